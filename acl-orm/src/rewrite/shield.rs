//! Evaluates the parts of a condition that can fail on visible rows only.

use sqlparser::ast::{BinaryOperator as Op, Expr};

use super::conditions::{bracket, conjuncts, disjuncts, join, only_when};
use super::functions;
use super::kinds::Kinds;
use super::total::Prover;
use super::visit::contains_outside_queries;
use crate::sql::{Engine, Family};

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
        let (opened, whole): (Vec<_>, Vec<_>) = risky
            .into_iter()
            .partition(|part| self.has_date_test(part) && disjuncts(part).len() > 1);
        let safe = safe.into_iter().cloned().map(bracket);
        let opened = opened.into_iter().filter_map(|part| self.around_date_tests(part));
        join(safe.chain(self.on_visible_rows(&whole, Op::And)).chain(opened), Op::And)
    }

    /// Covers each side of an OR that has a date test on its own, so that the test stays in the condition.
    fn around_date_tests(&self, condition: &Expr) -> Option<Expr> {
        let (dated, rest): (Vec<_>, Vec<_>) =
            disjuncts(condition).into_iter().partition(|side| self.has_date_test(side));
        let dated = dated.into_iter().filter_map(|side| self.covered(side)).map(bracket);
        join(dated.chain(self.on_visible_rows(&rest, Op::Or)), Op::Or).map(bracket)
    }

    fn on_visible_rows(&self, parts: &[&Expr], op: Op) -> Option<Expr> {
        let test = join(parts.iter().map(|part| bracket((*part).clone())), op)?;
        Some(only_when(self.prover.engine, join(self.guards.iter().cloned(), Op::And)?, test))
    }

    fn can_fail(&self, part: &Expr) -> bool {
        if self.is_strict { !self.prover.is_quiet(part) } else { self.prover.can_fail(part) }
    }

    fn has_date_test(&self, part: &Expr) -> bool {
        self.prover.engine == Engine::MySql
            && contains_outside_queries(part, |expr| self.prover.tests_zero_date(expr))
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
