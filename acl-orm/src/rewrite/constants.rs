//! Constants that can fail on PostgreSQL, such as a bound value that is cast to an enum.
//!
//! The engine may put one off until a row gets as far as it, and then the error tells of that row.
//! Shielding it would cost the index that it is compared with. So each is evaluated once before any
//! row is read, after which it cannot fail.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use sqlparser::ast::{
    BinaryOperator, DataType, Expr, Query, Select, SetExpr, Statement, TypedString, UnaryOperator,
    Value, Visit, Visitor,
};

use super::visit::{Flow, contains, look};
use super::{functions, names};

/// Each query of the statement repeats them, so past this many they are shielded instead.
const MOST_COPIES: usize = 20_000;
/// A constant is looked for in expressions no taller than this.
const DEEPEST: usize = 8;
/// These give the same for the same arguments throughout a statement.
const STABLE: [&str; 9] = [
    "now",
    "current_date",
    "current_timestamp",
    "localtimestamp",
    "to_tsquery",
    "plainto_tsquery",
    "phraseto_tsquery",
    "websearch_to_tsquery",
    "date_trunc",
];

/// The engine reads it while it parses or plans the statement.
pub(super) fn is_literal(expr: &Expr) -> bool {
    match expr {
        Expr::Value(value) => !matches!(value.value, Value::Placeholder(_)),
        Expr::Nested(inner) => is_literal(inner),
        Expr::UnaryOp { expr, .. } => matches!(**expr, Expr::Value(_)) && is_literal(expr),
        _ => false,
    }
}

pub(super) fn is_constant(expr: &Expr) -> bool {
    is_constant_within(expr, DEEPEST)
}

fn is_constant_within(expr: &Expr, depth: usize) -> bool {
    let is_too = |part: &Expr| depth > 0 && is_constant_within(part, depth - 1);
    match expr {
        Expr::Value(_) | Expr::TypedString(_) => true,
        Expr::Nested(inner) | Expr::Cast { expr: inner, .. } => is_too(inner),
        Expr::UnaryOp { op: UnaryOperator::Minus | UnaryOperator::Plus, expr } => is_too(expr),
        Expr::Interval(interval) => is_too(&interval.value),
        Expr::BinaryOp { left, op: BinaryOperator::Plus | BinaryOperator::Minus, right } => {
            matches!(**right, Expr::Interval(_)) && is_too(left) && is_too(right)
        }
        Expr::Function(function) => {
            functions::bare_name(function).is_some_and(|name| STABLE.contains(&name.as_str()))
                && functions::arguments(function).all(is_too)
        }
        _ => false,
    }
}

/// Whether this node is a constant that can fail after the statement has begun to read rows.
pub(super) fn can_fail_late(expr: &Expr) -> bool {
    let can_fail = match expr {
        // A domain checks even a literal only when a row gets there.
        Expr::Cast { data_type, .. } | Expr::TypedString(TypedString { data_type, .. })
            if may_be_domain(data_type) =>
        {
            true
        }
        Expr::Cast { expr: inner, .. } | Expr::UnaryOp { expr: inner, .. } => !is_literal(inner),
        Expr::Function(function) => functions::arguments(function).next().is_some(),
        Expr::BinaryOp { .. } => true,
        _ => false,
    };
    can_fail && is_constant(expr)
}

/// The parser also knows the types of other engines, whose names a domain is free to take.
fn may_be_domain(data_type: &DataType) -> bool {
    const BUILT_IN: &str = "bigint bit bool boolean bytea char character date dec decimal double \
        float float4 float8 int int2 int4 int8 integer interval json jsonb numeric real regclass \
        smallint text time timestamp timestamptz timetz tsquery tsvector uuid varbit varchar";
    let name = names::of_type(data_type);
    matches!(data_type, DataType::Custom(..) | DataType::Array(_))
        || name == "double"
        || !BUILT_IN.split_whitespace().any(|word| Some(word) == name.split(' ').next())
}

/// The text of each such constant that a hidden row could get to. `None` if they cannot be evaluated
/// beforehand, because the statement may count on skipping one.
pub(super) fn to_hoist(statement: &Statement) -> Option<BTreeSet<String>> {
    let mut finder = Finder::default();
    // It refuses nothing.
    let _ = look(statement, &mut finder);
    let is_too_many = finder.found.len() * finder.selects > MOST_COPIES;
    (!finder.may_skip_one && !is_too_many).then_some(finder.found)
}

#[derive(Default)]
struct Finder {
    found: BTreeSet<String>,
    selects: usize,
    depth: usize,
    may_skip_one: bool,
}

impl Finder {
    fn search(&mut self, part: &impl Visit) {
        let found = std::cell::RefCell::new(&mut self.found);
        self.may_skip_one |= contains(part, |expr| {
            if can_fail_late(expr) {
                found.borrow_mut().insert(expr.to_string());
            }
            guards_a_constant(expr)
        });
    }
}

/// `CASE WHEN $1 <> '' THEN CAST($1 AS date) END`, and the same with AND, OR or COALESCE.
fn guards_a_constant(expr: &Expr) -> bool {
    let is_name = |part: &Expr| matches!(part, Expr::Identifier(_) | Expr::CompoundIdentifier(_));
    let is_bound = |part: &Expr| matches!(part, Expr::Value(_)) && !is_literal(part);
    match expr {
        Expr::Case { .. } => contains(expr, can_fail_late),
        Expr::Function(function)
            if functions::bare_name(function).as_deref() == Some("coalesce") =>
        {
            contains(expr, can_fail_late)
        }
        Expr::BinaryOp { left, op: BinaryOperator::And | BinaryOperator::Or, .. } => {
            // In a chain, the operand that was added last is the one still to be looked at.
            let last = match &**left {
                Expr::BinaryOp { op: BinaryOperator::And | BinaryOperator::Or, right, .. } => right,
                other => other,
            };
            !contains(last, is_name) && contains(last, is_bound)
        }
        _ => false,
    }
}

impl Visitor for Finder {
    type Break = crate::base::error::Error;

    fn pre_visit_statement(&mut self, statement: &Statement) -> Flow {
        match statement {
            Statement::Update(update) => {
                self.search(&update.selection);
                self.search(&update.from);
            }
            Statement::Delete(delete) => {
                self.search(&delete.selection);
                self.search(&delete.using);
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        self.depth += 1;
        // A hidden row can decide whether any part of an inner query runs.
        let is_write =
            matches!(*query.body, SetExpr::Insert(_) | SetExpr::Update(_) | SetExpr::Delete(_));
        if self.depth > 1 && !is_write {
            self.search(query);
        }
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> Flow {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        self.selects += 1;
        if self.depth <= 1 {
            self.search(&select.selection);
            self.search(&select.from);
            self.search(&select.having);
        }
        ControlFlow::Continue(())
    }
}
