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
use super::writes::Target;
use super::{functions, parse_own};
use crate::error::Result;
use crate::sql::{Column, Engine, Family};

/// How many digits after the point a quotient is given.
const QUOTIENT_SCALE: usize = 18;
/// The most digits that a decimal has on MySQL.
const DECIMAL_DIGITS: usize = 65;
/// The most parts that a union has on SQLite.
const MOST_UNION_PARTS: usize = 500;

impl Target<'_> {
    pub fn keep_values_whole(&self, insert: &ast::Insert, query: &mut ast::Query) -> Result<()> {
        let columns = match insert.columns.as_slice() {
            [] => self.table.physical.columns.iter().filter(|c| c.is_implied).cloned().collect(),
            names => names.iter().map(|name| self.column(name)).collect::<Result<Vec<_>>>()?,
        };
        match self.rewriter.engine {
            Engine::MySql => self.keep_digits(&columns, query),
            Engine::Sqlite => keep_storage_classes(columns.len(), query)?,
            Engine::Postgres => {}
        }
        Ok(())
    }

    /// MySQL stores a quotient with more digits than it shows. Adding a long zero shows them. That would
    /// also change how rows are grouped, sorted or picked by it, so such a quotient is left alone.
    fn keep_digits(&self, columns: &[Column], query: &mut ast::Query) {
        let written = query.clone();
        let SetExpr::Select(select) = query.body.as_mut() else { return };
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
            if has_room_for_digits(column) && is_quotient(expr) {
                let zero = Value::Number(format!("0.{}", "0".repeat(QUOTIENT_SCALE)), false);
                let (left, right) = (Box::new(bracket(expr.clone())), Box::new(Expr::value(zero)));
                *expr = Expr::BinaryOp { left, op: Op::Plus, right };
            }
        }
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

/// Whether it is sure to be a number, and comes from a division without being rounded.
fn is_quotient(expr: &Expr) -> bool {
    match expr {
        Expr::Nested(inner) | Expr::UnaryOp { op: UnaryOperator::Minus, expr: inner } => {
            is_quotient(inner)
        }
        Expr::BinaryOp { left, op: Op::Plus | Op::Minus | Op::Multiply | Op::Modulo, right } => {
            is_quotient(left) || is_quotient(right)
        }
        Expr::Case { conditions, else_result, .. } => is_one_of_quotients(
            conditions.iter().map(|when| &when.result).chain(else_result.as_deref()),
        ),
        Expr::Function(call) => match functions::bare_name(call).as_deref() {
            Some("if") => is_one_of_quotients(functions::arguments(call).skip(1)),
            Some(
                "abs" | "coalesce" | "greatest" | "ifnull" | "least" | "max" | "min" | "nullif"
                | "sum",
            ) => is_one_of_quotients(functions::arguments(call)),
            _ => divides(expr),
        },
        other => divides(other),
    }
}

/// Whether some of these are quotients, and the others plain numbers. A text would make all of them texts.
fn is_one_of_quotients<'e>(choices: impl Iterator<Item = &'e Expr>) -> bool {
    let is_number = |expr: &&Expr| matches!(expr, Expr::Value(value) if matches!(value.value, Value::Number(..) | Value::Null));
    let mut others = choices.filter(|expr| !is_number(expr)).peekable();
    others.peek().is_some() && others.all(is_quotient)
}

/// The zero takes its digits from those before the point. The column must be too small to miss them.
fn has_room_for_digits(column: &Column) -> bool {
    let digits = || column.full_type.split(['(', ',', ')']).nth(1)?.parse::<usize>().ok();
    match column.family {
        Family::Integer | Family::Float => true,
        Family::Decimal => digits().is_some_and(|digits| digits + QUOTIENT_SCALE < DECIMAL_DIGITS),
        _ => false,
    }
}

/// The columns of a union take their affinity from its first part, so it gets one that converts nothing.
fn keep_storage_classes(width: usize, query: &mut ast::Query) -> Result<()> {
    if width > 0 && (2..MOST_UNION_PARTS).contains(&arms(&query.body).len()) {
        let no_rows = format!("SELECT {} WHERE 0", vec!["CAST(NULL AS BLOB)"; width].join(", "));
        let left = parse_own(Engine::Sqlite, &no_rows, |parser| parser.parse_query())?.body;
        // It is printed without brackets, and SQLite reads a union from left to right.
        let (op, set_quantifier) = (SetOperator::Union, SetQuantifier::All);
        *query.body = SetExpr::SetOperation { left, op, set_quantifier, right: query.body.clone() };
    }
    Ok(())
}
