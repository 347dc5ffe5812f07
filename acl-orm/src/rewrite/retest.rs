//! Makes a query for a write's rows agree with the write itself, on MySQL.
//!
//! To search an index, MariaDB converts a value to its column's type. A query and a write differ in
//! what they do when that loses something. A query takes 1.6 for 2, and does not look again. A write
//! finds no row for a time that ends in `Z`.

use sqlparser::ast::{BinaryOperator as Op, Expr, InTarget, UnaryOperator};

use super::conditions::{few_enough, is_subquery};
use super::drift;
use super::fences::is_search;
use super::plan::Drift;
use super::template::{Marker, Template};
use super::total::is_comparison;
use super::visit::contains;
use super::writes::WrittenTable;
use crate::base::error::Result;
use crate::base::sql::{Column, Family};

impl WrittenTable<'_> {
    /// Those `parts` of a condition that the query is to test again on each row that it finds.
    pub fn to_test_again(&self, parts: &[&Expr]) -> Result<Template> {
        self.copy_of(parts, |part| match contains(part, is_subquery) {
            true => self.may_round_a_subquery(part),
            false => !contains(part, |expr| self.rewriter.risk.prover.tests_zero_date(expr)),
        })
    }

    /// Those `parts` that the write is to state beside the keys of the rows that were found.
    pub fn to_state_again(&self, parts: &[&Expr]) -> Result<Template> {
        let names_a_time = |expr: &Expr| self.named_by(expr).is_some_and(is_time);
        self.copy_of(parts, |part| self.converts_no_row(part) && contains(part, names_a_time))
    }

    /// The shortest of the `parts` that are `wanted`, joined by AND.
    fn copy_of(&self, parts: &[&Expr], wanted: impl Fn(&Expr) -> bool) -> Result<Template> {
        if !self.rewriter.engine.has_lenient_conversions() {
            return Ok(Template::default());
        }
        let is_fit = |part: &&Expr| {
            drift::of(self.rewriter.engine, *part) == Drift::Unlikely
                && !contains(*part, |expr| Marker::of(expr) == Some(Marker::Target))
                && !contains(*part, is_search)
                && wanted(part)
        };
        let fit = few_enough(parts.iter().copied().filter(is_fit));
        let tests = fit.into_iter().map(|part| format!("({part})"));
        self.print(Vec::from_iter(tests).join(" AND "))
    }

    /// Whether an index of the table may be searched for a value of another type that a subquery gives.
    fn may_round_a_subquery(&self, part: &Expr) -> bool {
        let types = &self.rewriter.risk.prover.types;
        let (one, other) = match part {
            Expr::Exists { negated, .. } => return !negated,
            Expr::In { expr, target: InTarget::Subquery(query), negated: false, .. } => {
                (types.compared(expr), types.given_by(query))
            }
            Expr::In { expr, target: InTarget::List(list), negated: false, .. } => {
                (types.compared(expr), self.rewriter.risk.prover.kinds_of(list.iter()))
            }
            Expr::BinaryOp { left, op: Op::Eq, right }
            | Expr::AnyOp { left, compare_op: Op::Eq, right, .. } => {
                (types.compared(left), types.compared(right))
            }
            _ => return false,
        };
        // Arithmetic has the kinds of its operands here, although a quotient of integers is none.
        let computes = |expr: &Expr| match expr {
            Expr::BinaryOp { op, .. } => !is_comparison(op) && !matches!(op, Op::And | Op::Or),
            Expr::Function(_) | Expr::Case { .. } => true,
            _ => false,
        };
        let are_both = |family| one.is_proven(&[family]) && other.is_proven(&[family]);
        contains(part, computes)
            || ![Family::Integer, Family::Text, Family::Bytes, Family::Uuid]
                .into_iter()
                .any(are_both)
    }

    /// Whether it only compares stored numbers and times with values. The write may evaluate it on a
    /// hidden row, where a failed conversion of that row would be an error.
    fn converts_no_row(&self, part: &Expr) -> bool {
        let is_plain = |expr: &Expr| {
            self.named_by(expr).is_some_and(|column| {
                let is_number = matches!(column.family, Family::Integer | Family::Decimal);
                !column.is_generated && (is_number || is_time(column))
            })
        };
        let is_value = |expr: &Expr| {
            matches!(expr, Expr::Value(_))
                && (Marker::of(expr).is_none() || Marker::value_in(expr).is_some())
        };
        match part {
            Expr::Nested(inner) | Expr::UnaryOp { op: UnaryOperator::Not, expr: inner } => {
                self.converts_no_row(inner)
            }
            Expr::BinaryOp { left, op: Op::And | Op::Or, right } => {
                self.converts_no_row(left) && self.converts_no_row(right)
            }
            Expr::BinaryOp { left, op, right } if is_comparison(op) || *op == Op::Spaceship => {
                (is_plain(left) && is_value(right)) || (is_value(left) && is_plain(right))
            }
            Expr::In { expr, target: InTarget::List(list), .. } => {
                is_plain(expr) && list.iter().all(is_value)
            }
            Expr::Between { expr, low, high, .. } => {
                is_plain(expr) && is_value(low) && is_value(high)
            }
            _ => false,
        }
    }
}

fn is_time(column: &Column) -> bool {
    matches!(column.type_name.as_str(), "date" | "datetime" | "timestamp" | "time")
}
