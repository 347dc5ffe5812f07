//! Keeps the query of an INSERT from losing anything when it is read as a subquery.
//!
//! An engine gives a subquery's column one type, and converts each value to it. An INSERT takes the
//! values as they are computed.

use sqlparser::ast::{
    self, BinaryOperator as Op, Expr, GroupByExpr, OrderBy, OrderByKind, SelectItem, SetExpr,
    SetOperator, SetQuantifier, UnaryOperator, Value,
};

use super::conditions::{bracket, is_subquery};
use super::subqueries::arms;
use super::visit::contains;
use super::writes::WrittenTable;
use super::{functions, parse_own};
use crate::base::error::Result;
use crate::base::sql::{Column, Engine, Family};

/// How many digits after the point a quotient is given, if its column has fewer and has room.
const QUOTIENT_SCALE: usize = 18;
/// The most digits that a decimal has after the point on MySQL.
const LARGEST_SCALE: usize = 30;
/// The most digits that a decimal has on MySQL.
const DECIMAL_DIGITS: usize = 65;
/// The most parts that a union has on SQLite.
const MOST_UNION_PARTS: usize = 500;

impl WrittenTable<'_> {
    pub fn keep_values_whole(&self, insert: &ast::Insert, query: &mut ast::Query) -> Result<()> {
        let columns = match insert.columns.as_slice() {
            [] => self.table.physical.columns.iter().filter(|c| c.is_implied).cloned().collect(),
            names => names.iter().map(|name| self.column(name)).collect::<Result<Vec<_>>>()?,
        };
        let engine = self.rewriter.engine;
        if engine.has_lenient_conversions() {
            self.keep_digits(&columns, query);
        } else if engine.has_affinities() {
            keep_storage_classes(engine, columns.len(), query)?;
        }
        Ok(())
    }

    /// MySQL stores a quotient with more digits than it shows. Adding a long zero shows them. That would
    /// also change how rows are grouped, sorted or picked by it, so such a quotient is left alone.
    fn keep_digits(&self, columns: &[Column], query: &mut ast::Query) {
        let written = query.clone();
        let select = match query.body.as_mut() {
            SetExpr::Select(select) => select,
            SetExpr::Query(inner) if written.order_by.is_none() => {
                return self.keep_digits(columns, inner);
            }
            _ => return,
        };
        let keys = sorted_or_grouped_by(&written, &select.group_by);
        let is_window = |expr: &Expr| matches!(expr, Expr::Function(call) if call.over.is_some());
        // With a window, the engine itself passes the rows through a table.
        if select.distinct.is_some()
            || select.projection.iter().any(functions::is_star)
            || contains(&select.projection, is_window)
            || contains(&keys, divides)
        {
            return;
        }
        let has_subquery = contains(&select.projection, is_subquery);
        for ((item, column), position) in select.projection.iter_mut().zip(columns).zip(1_usize..) {
            let expr = match item {
                _ if keys.iter().any(|key| is_position(key, position)) => continue,
                SelectItem::UnnamedExpr(expr) => expr,
                SelectItem::ExprWithAlias { expr, alias }
                    if !self.may_refer_to(&written, alias, has_subquery) =>
                {
                    expr
                }
                _ => continue,
            };
            if let Some(zero) = long_zero(column)
                && self.is_quotient(expr)
            {
                let zero = Expr::value(Value::Number(zero, false));
                let (left, right) = (Box::new(bracket(expr.clone())), Box::new(zero));
                *expr = Expr::BinaryOp { left, op: Op::Plus, right };
            }
        }
    }

    /// Whether it is sure to be a number, and comes from a division without being rounded.
    fn is_quotient(&self, expr: &Expr) -> bool {
        match expr {
            Expr::UnaryOp { op: UnaryOperator::Minus, expr } => self.is_quotient(expr),
            Expr::BinaryOp {
                left,
                op: Op::Plus | Op::Minus | Op::Multiply | Op::Modulo,
                right,
            } => self.is_quotient(left) || self.is_quotient(right),
            // One text among the choices would make all of them texts.
            other => {
                let (quotients, others): (Vec<_>, Vec<_>) =
                    choices(other).into_iter().partition(|choice| self.is_quotient(choice));
                divides(other)
                    || (!quotients.is_empty()
                        && others.into_iter().all(|choice| self.is_number(choice)))
            }
        }
    }

    fn is_number(&self, expr: &Expr) -> bool {
        let (choices, numbers) = (choices(expr), [Family::Integer, Family::Decimal, Family::Float]);
        match expr {
            _ if !choices.is_empty() => choices.into_iter().all(|choice| self.is_number(choice)),
            Expr::UnaryOp { op: UnaryOperator::Minus, .. } => true,
            Expr::Value(value) => matches!(value.value, Value::Number(..) | Value::Null),
            other => self.rewriter.risk.prover.types.kinds(other).is_proven(&numbers),
        }
    }
}

/// The expressions from which `expr` takes its value without rounding it.
fn choices(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::Nested(inner) | Expr::UnaryOp { op: UnaryOperator::Plus, expr: inner } => vec![inner],
        Expr::Case { conditions, else_result, .. } => {
            conditions.iter().map(|when| &when.result).chain(else_result.as_deref()).collect()
        }
        Expr::Function(call) => match functions::bare_name(call).as_deref() {
            Some("if") => functions::arguments(call).skip(1).collect(),
            Some("nullif") => functions::arguments(call).take(1).collect(),
            Some(
                "abs" | "coalesce" | "greatest" | "ifnull" | "least" | "max" | "min" | "mod"
                | "sum",
            ) => functions::arguments(call).collect(),
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

fn sorted_or_grouped_by(query: &ast::Query, groups: &GroupByExpr) -> Vec<Expr> {
    let mut keys = Vec::new();
    if let GroupByExpr::Expressions(groups, _) = groups {
        keys.extend(groups.iter().cloned());
    }
    if let Some(OrderBy { kind: OrderByKind::Expressions(order), .. }) = &query.order_by {
        keys.extend(order.iter().map(|key| key.expr.clone()));
    }
    keys
}

fn is_position(key: &Expr, position: usize) -> bool {
    key.to_string().trim_matches(['(', ')', '+']).parse() == Ok(position)
}

fn divides(expr: &Expr) -> bool {
    match expr {
        Expr::Function(call) => functions::bare_name(call).as_deref() == Some("avg"),
        other => matches!(other, Expr::BinaryOp { op: Op::Divide, .. }),
    }
}

/// The zero takes its digits from those before the point. The column must be too small to miss them.
fn long_zero(column: &Column) -> Option<String> {
    let size = |at| column.full_type.split(['(', ',', ')']).nth(at)?.parse::<usize>().ok();
    let scale = match column.family {
        Family::Float => return Some("0e0".to_owned()),
        Family::Integer => QUOTIENT_SCALE,
        Family::Decimal => {
            let room = (DECIMAL_DIGITS - 1 + size(2)?).saturating_sub(size(1)?);
            // With only one more digit than its column, a quotient would often be rounded twice.
            (size(2)? + QUOTIENT_SCALE / 2)
                .clamp(QUOTIENT_SCALE, LARGEST_SCALE)
                .max(size(2)?)
                .min(room)
        }
        _ => return None,
    };
    (scale > 0).then(|| format!("0.{}", "0".repeat(scale)))
}

/// The columns of a union take their affinity from its first part, so it gets one that converts nothing.
fn keep_storage_classes(engine: Engine, width: usize, query: &mut ast::Query) -> Result<()> {
    if width > 0 && (2..MOST_UNION_PARTS).contains(&arms(&query.body).len()) {
        let no_rows = format!("SELECT {} WHERE 0", vec!["CAST(NULL AS BLOB)"; width].join(", "));
        let left = parse_own(engine, &no_rows, |parser| parser.parse_query())?.body;
        // It is printed without brackets, and SQLite reads a union from left to right.
        let (op, set_quantifier) = (SetOperator::Union, SetQuantifier::All);
        *query.body = SetExpr::SetOperation { left, op, set_quantifier, right: query.body.clone() };
    }
    Ok(())
}
