//! Takes conditions apart and puts them together, without changing what the engine makes of them.

use std::ops::ControlFlow;

use sqlparser::ast::helpers::attached_token::AttachedToken;
use sqlparser::ast::{BinaryOperator, CaseWhen, Expr, InTarget, Query, Value, Visitor};

use super::template::Marker;
use super::visit::{Flow, count, look, stop};
use crate::base::sql::Engine;
use crate::schema::registry::Registry;

/// The parts of a condition that the engine joins by AND.
pub(super) fn conjuncts<'e>(registry: &Registry, condition: &'e Expr) -> Vec<&'e Expr> {
    let (mut parts, mut rest) = (Vec::new(), vec![condition]);
    while let Some(expr) = rest.pop() {
        match expr {
            Expr::Nested(inner) => rest.push(inner),
            Expr::BinaryOp { op: BinaryOperator::And, .. }
                if !has_looser_operator(registry, expr) =>
            {
                let mut chain = expr;
                while let Expr::BinaryOp { left, op: BinaryOperator::And, right } = chain {
                    rest.push(right);
                    chain = left;
                }
                rest.push(chain);
            }
            part => parts.push(part),
        }
    }
    parts
}

/// The sides of a condition that the engine joins by OR. Nothing binds more loosely.
pub(super) fn disjuncts(condition: &Expr) -> Vec<&Expr> {
    let (mut sides, mut rest) = (Vec::new(), vec![condition]);
    while let Some(expr) = rest.pop() {
        match expr {
            Expr::Nested(inner) => rest.push(inner),
            Expr::BinaryOp { left, op: BinaryOperator::Or, right } => rest.extend([&**right, left]),
            side => sides.push(side),
        }
    }
    sides
}

/// As many of `parts` as can be written a second time, the shortest first. Each binds its values
/// again, and the statement has to stay within the engine's limit.
pub(super) fn few_enough<'e>(parts: impl Iterator<Item = &'e Expr>) -> Vec<&'e Expr> {
    const MOST_VALUES: usize = 200;
    let values_in = |part: &Expr| count(part, |expr| Marker::value_in(expr).is_some());
    let mut counted: Vec<_> = parts.map(|part| (values_in(part), part)).collect();
    counted.sort_by_key(|(values, _)| *values);
    let mut total = 0;
    let fitting = counted.into_iter().map_while(|(values, part)| {
        total += values;
        (total <= MOST_VALUES).then_some(part)
    });
    fitting.collect()
}

pub(super) fn is_subquery(expr: &Expr) -> bool {
    matches!(
        expr,
        Expr::Subquery(_) | Expr::Exists { .. } | Expr::In { target: InTarget::Subquery(_), .. }
    )
}

/// Whether an operator that binds more loosely than AND stands outside all brackets. The parser does
/// not rank operators as each engine does, so the shape of its tree is no proof that there is none.
fn has_looser_operator(registry: &Registry, expr: &Expr) -> bool {
    struct Finder {
        brackets: usize,
        pipes_mean_or: bool,
    }

    fn is_bracketed(expr: &Expr) -> bool {
        matches!(expr, Expr::Nested(_) | Expr::Function(_) | Expr::Case { .. } | Expr::Tuple(_))
    }

    impl Visitor for Finder {
        type Break = crate::base::error::Error;

        fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
            self.brackets += usize::from(is_bracketed(expr));
            match expr {
                _ if self.brackets > 0 => ControlFlow::Continue(()),
                Expr::BinaryOp { op: BinaryOperator::Or | BinaryOperator::Xor, .. } => stop(),
                Expr::BinaryOp { op: BinaryOperator::StringConcat, .. } if self.pipes_mean_or => {
                    stop()
                }
                _ => ControlFlow::Continue(()),
            }
        }

        fn post_visit_expr(&mut self, expr: &Expr) -> Flow {
            self.brackets -= usize::from(is_bracketed(expr));
            ControlFlow::Continue(())
        }

        fn pre_visit_query(&mut self, _: &Query) -> Flow {
            self.brackets += 1;
            ControlFlow::Continue(())
        }

        fn post_visit_query(&mut self, _: &Query) -> Flow {
            self.brackets -= 1;
            ControlFlow::Continue(())
        }
    }

    let pipes_mean_or = !registry.catalog.settings.pipes_concatenate;
    look(expr, &mut Finder { brackets: 0, pipes_mean_or }).is_err()
}

/// Brackets the caller's condition, so that an OR in it cannot reach past the filters.
pub(super) fn require(condition: &mut Option<Expr>, filters: impl IntoIterator<Item = Expr>) {
    let mut filters = filters.into_iter().peekable();
    if filters.peek().is_some() {
        *condition =
            join(condition.take().map(bracket).into_iter().chain(filters), BinaryOperator::And);
    }
}

/// A condition that evaluates `test` only where `gate` holds, and passes where both do.
pub(super) fn only_when(engine: Engine, gate: Expr, test: Expr) -> Expr {
    match engine.evaluates_both_sides_for_a_value() {
        true => case(gate, case(test, Expr::value(Value::Number("1".into(), false)))),
        false => case(gate, test),
    }
}

fn case(condition: Expr, result: Expr) -> Expr {
    Expr::Case {
        case_token: AttachedToken::empty(),
        end_token: AttachedToken::empty(),
        operand: None,
        conditions: vec![CaseWhen { condition, result }],
        else_result: None,
    }
}

pub(super) fn bracket(expr: Expr) -> Expr {
    Expr::Nested(Box::new(expr))
}

pub(super) fn join(parts: impl IntoIterator<Item = Expr>, op: BinaryOperator) -> Option<Expr> {
    let pair = |left, right| Expr::BinaryOp {
        left: Box::new(left),
        op: op.clone(),
        right: Box::new(right),
    };
    parts.into_iter().reduce(pair)
}
