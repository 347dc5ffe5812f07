//! Evaluates the parts of a condition that can fail on visible rows only.

use sqlparser::ast::{BinaryOperator as Op, Expr, UnaryOperator};

use super::conditions::{bracket, conjuncts, disjuncts, join, only_when};
use super::functions;
use super::kinds::Kinds;
use super::total::Prover;
use super::visit::contains_outside_queries;
use crate::base::sql::Family;

pub(super) struct Shield<'a, 'r> {
    pub prover: &'a Prover<'r>,
    /// Together they hold where all the rows in hand are visible.
    pub guards: &'a [Expr],
    /// What would only warn in a query fails here.
    pub is_strict: bool,
}

impl Shield<'_, '_> {
    /// The parts that cannot fail stay where the planner can use an index for them.
    pub fn cover(&self, condition: &mut Expr) {
        if !self.guards.is_empty() && self.can_fail(condition) {
            self.covered(condition).into_iter().for_each(|whole| *condition = whole);
        }
    }

    fn covered(&self, condition: &Expr) -> Option<Expr> {
        let parts = conjuncts(self.prover.types.registry, condition).into_iter();
        let (risky, safe): (Vec<_>, Vec<_>) = parts.partition(|part| self.can_fail(part));
        let risky = self.in_order(&risky, Op::And, |part| self.opened(part));
        join(safe.into_iter().cloned().map(bracket).chain(risky), Op::And)
    }

    /// Covers what is inside a NOT or an OR that has a date test, so that the test stays in the condition.
    fn opened(&self, part: &Expr) -> Option<Expr> {
        match (part, disjuncts(part).as_slice()) {
            _ if !self.has_date_test(part) => None,
            (Expr::UnaryOp { op: op @ UnaryOperator::Not, expr }, _) if is_negated_whole(expr) => {
                let expr = Box::new(bracket(self.covered(expr)?));
                Some(Expr::UnaryOp { op: *op, expr })
            }
            (_, [_]) => None,
            (_, sides) => {
                let open = |side: &Expr| self.has_date_test(side).then(|| self.covered(side))?;
                join(self.in_order(sides, Op::Or, open), Op::Or)
            }
        }
    }

    /// Each part as `open` gives it. Neighbours that it leaves closed are covered together.
    fn in_order(&self, parts: &[&Expr], op: Op, open: impl Fn(&Expr) -> Option<Expr>) -> Vec<Expr> {
        let (mut done, mut closed) = (Vec::new(), Vec::new());
        for part in parts {
            match open(part) {
                None => closed.push(*part),
                Some(opened) => {
                    done.extend(self.on_visible_rows(&std::mem::take(&mut closed), op.clone()));
                    done.push(bracket(opened));
                }
            }
        }
        done.extend(self.on_visible_rows(&closed, op));
        done
    }

    fn on_visible_rows(&self, parts: &[&Expr], op: Op) -> Option<Expr> {
        let test = join(parts.iter().map(|part| bracket((*part).clone())), op)?;
        Some(only_when(self.prover.engine, join(self.guards.iter().cloned(), Op::And)?, test))
    }

    fn can_fail(&self, part: &Expr) -> bool {
        self.prover.can_fail(part) || (self.is_strict && !self.prover.is_quiet(part))
    }

    fn has_date_test(&self, part: &Expr) -> bool {
        self.prover.engine.has_zero_dates()
            && contains_outside_queries(part, |expr| self.prover.tests_zero_date(expr))
    }
}

/// Whether a NOT before it applies to all of it, however tightly the session makes NOT bind.
fn is_negated_whole(operand: &Expr) -> bool {
    match operand {
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => is_negated_whole(expr),
        other => matches!(other, Expr::Nested(_)),
    }
}

impl Prover<'_> {
    /// On MySQL the date 0000-00-00 is NULL in a condition, but not inside any other expression.
    pub fn tests_zero_date(&self, expr: &Expr) -> bool {
        let dates = Kinds::of(&[Family::Date, Family::Timestamp, Family::ZonedTimestamp]);
        let may_be_date = |expr: &Expr| self.types.kinds(expr).meets(dates);
        match expr {
            Expr::IsNull(inner) | Expr::IsNotNull(inner) => may_be_date(inner),
            Expr::Function(call) if functions::bare_name(call).as_deref() == Some("isnull") => {
                functions::arguments(call).any(may_be_date)
            }
            _ => false,
        }
    }
}
