//! Tells where a mask in a SQLite write would compare otherwise than its column.
//!
//! SQLite ranks a column's collation below a COLLATE and above none. A mask has one of those two,
//! and a COLLATE also passes through functions.

use sqlparser::ast::{Expr, InTarget};

use super::functions;
use super::total::is_comparison;
use crate::base::sql::Column;

/// What an expression does with the collations of its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    /// It is that of its operand, even if that is a column's.
    Passes,
    /// It compares its one operand with plain values.
    TestsAgainstValues,
    Compares,
    Computes,
}

impl Use {
    pub fn by(expr: &Expr) -> Self {
        use sqlparser::ast::BinaryOperator as Op;
        let is_value = |expr: &Expr| matches!(expr, Expr::Value(_));
        let compares = |only_with_values| match only_with_values {
            true => Self::TestsAgainstValues,
            false => Self::Compares,
        };
        match expr {
            Expr::Nested(_) | Expr::Cast { .. } | Expr::UnaryOp { .. } => Self::Passes,
            Expr::BinaryOp { left, op, right } if is_comparison(op) => {
                compares(is_value(left) || is_value(right))
            }
            Expr::Between { low, high, .. } => compares(is_value(low) && is_value(high)),
            Expr::In { target: InTarget::List(list), .. } => compares(list.iter().all(is_value)),
            Expr::Function(function) => match functions::bare_name(function).as_deref() {
                Some("min" | "max" | "nullif") => Self::Compares,
                _ => Self::Computes,
            },
            Expr::IsNull(_)
            | Expr::IsNotNull(_)
            | Expr::Like { .. }
            | Expr::Trim { .. }
            | Expr::Substring { .. }
            | Expr::Case { operand: None, .. }
            | Expr::BinaryOp {
                op:
                    Op::And
                    | Op::Or
                    | Op::StringConcat
                    | Op::Plus
                    | Op::Minus
                    | Op::Multiply
                    | Op::Divide,
                ..
            } => Self::Computes,
            _ => Self::Compares,
        }
    }
}

/// `around` is what the expressions around the mask do, from the outermost inwards.
pub(super) fn may_differ(column: &Column, around: &[Use]) -> bool {
    let mut outwards = around.iter().rev().filter(|how| **how != Use::Passes);
    match outwards.next() {
        Some(Use::Compares) => true,
        Some(_) if column.collation.is_some() => outwards.any(|how| *how != Use::Computes),
        _ => false,
    }
}
