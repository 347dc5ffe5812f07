//! Finds out which query an aggregate belongs to, where that matters on MySQL.
//!
//! An aggregate over no rows still gives one. On MariaDB, a subquery or a window function in that row can
//! get the columns of the last row that was read, although the WHERE clause has rejected it.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, FromTable, Function, Query, Select, SetExpr, Statement, Visit, Visitor,
};

use super::functions::{self, Behaviour};
use super::names::is_name;
use super::scope::Scope;
use super::total::Prover;
use super::visit::{Flow, contains, look, stop};
use crate::error::{Result, unsupported};
use crate::sql::Engine;

/// Refuses an UPDATE or a DELETE with an aggregate of nothing but its own row, as the other engines do.
///
/// MySQL takes it for the subquery's. The checks repeat such an expression in a select list or an
/// ORDER BY, where it would gather all the rows that they look for into one.
pub(super) fn refuse_in_write(prover: &Prover<'_>, statement: &Statement) -> Result<()> {
    if prover.engine != Engine::MySql {
        return Ok(());
    }
    let (tables, assignments, condition, order) = match statement {
        Statement::Update(update) => {
            let tables = std::slice::from_ref(&update.table);
            (tables, update.assignments.as_slice(), &update.selection, &update.order_by)
        }
        Statement::Delete(delete) => {
            let (FromTable::WithFromKeyword(tables) | FromTable::WithoutKeyword(tables)) =
                &delete.from;
            (tables.as_slice(), &[][..], &delete.selection, &delete.order_by)
        }
        Statement::Query(query) => {
            return match query.body.as_ref() {
                SetExpr::Update(write) | SetExpr::Delete(write) => refuse_in_write(prover, write),
                _ => Ok(()),
            };
        }
        _ => return Ok(()),
    };
    let mut uses = Uses::new(prover);
    // Of a joined write, only the order is moved.
    if tables.iter().all(|table| table.joins.is_empty()) {
        uses.table = Some(Scope::of(prover, tables));
        assignments.iter().try_for_each(|assignment| look(&assignment.value, &mut uses))?;
        look(condition, &mut uses)?;
    }
    look(order, &mut uses)?;
    match uses.has_aggregate {
        true => Err(unsupported(
            "an aggregate that may be of the written row's own columns",
            "aggregate a subquery's columns, and write its table's alias before each",
        )),
        false => Ok(()),
    }
}

/// Whether one of the statement's queries aggregates, and may read its columns outside an aggregate.
pub(super) fn reads_beside_aggregate(prover: &Prover<'_>, statement: &Statement) -> bool {
    prover.engine == Engine::MySql && look(statement, &mut Aggregating(prover)).is_err()
}

struct Aggregating<'a, 'r>(&'a Prover<'r>);

impl Aggregating<'_, '_> {
    /// `order` is the ORDER BY that goes with `select`.
    fn check(&self, select: &Select, order: &impl Visit) -> Flow {
        let mut uses = Uses::new(self.0);
        // It refuses nothing.
        let _ = (look(&select.projection, &mut uses), look(&select.having, &mut uses));
        let _ = (look(&select.named_window, &mut uses), look(order, &mut uses));
        let has_star = select.projection.iter().any(functions::is_star);
        let is_unsafe = match functions::is_grouped(select) {
            // A group's own columns are kept aside, but a subquery may get the next row's.
            true => uses.has_column_in_subquery,
            false => uses.has_aggregate && (uses.has_column || has_star),
        };
        if is_unsafe { stop() } else { ControlFlow::Continue(()) }
    }
}

impl Visitor for Aggregating<'_, '_> {
    type Break = crate::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let mut body = query.body.as_ref();
        while let SetExpr::Query(inner) = body {
            body = &inner.body;
        }
        match body {
            SetExpr::Select(select) if query.order_by.is_some() => {
                self.check(select, &query.order_by)
            }
            _ => ControlFlow::Continue(()),
        }
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        self.check(select, &None::<Expr>)
    }
}

/// What the expressions that follow a query's grouping do with that query's rows.
struct Uses<'a, 'r> {
    prover: &'a Prover<'r>,
    /// The query's only table. Without it, any name may be one of the query's columns.
    table: Option<Scope<'r>>,
    /// The subqueries that the walk is in, each with the tables of the SELECT that it is in.
    subqueries: Vec<Scope<'r>>,
    /// For each call that the walk is in, whether it is sure to be an aggregate of the query itself.
    calls: Vec<bool>,
    has_aggregate: bool,
    /// A column that may be the query's stands outside its aggregates.
    has_column: bool,
    has_column_in_subquery: bool,
}

impl<'a, 'r> Uses<'a, 'r> {
    fn new(prover: &'a Prover<'r>) -> Self {
        let (subqueries, calls) = Default::default();
        Self {
            prover,
            table: None,
            subqueries,
            calls,
            has_aggregate: false,
            has_column: false,
            has_column_in_subquery: false,
        }
    }

    fn is_of_a_subquery(&self, name: &Expr) -> bool {
        self.subqueries.last().is_some_and(|scope| scope.has(name))
    }

    /// An aggregate in a subquery is the outer query's if all the columns in it are.
    fn may_aggregate_the_query(&self, call: &Function) -> bool {
        let has_own_column = contains(&call.args, |expr| self.is_of_a_subquery(expr));
        let may_be_outer =
            |expr: &Expr| self.table.as_ref().map_or(is_name(expr), |table| table.may_have(expr));
        let is_aggregate = functions::behaviour(Engine::MySql, call) == Some(Behaviour::Aggregate);
        is_aggregate
            && call.over.is_none()
            && (self.subqueries.is_empty()
                || (contains(&call.args, may_be_outer) && !has_own_column))
    }
}

impl Visitor for Uses<'_, '_> {
    type Break = crate::Error;

    fn pre_visit_query(&mut self, _: &Query) -> Flow {
        self.subqueries.push(Scope::of(self.prover, &[]));
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> Flow {
        self.subqueries.pop();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        if let Some(last) = self.subqueries.last_mut() {
            *last = Scope::of(self.prover, &select.from);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        if let Expr::Function(call) = expr {
            let may_aggregate = self.may_aggregate_the_query(call);
            self.has_aggregate |= may_aggregate;
            self.calls.push(may_aggregate && self.subqueries.is_empty());
        }
        // A full-text score is the current row's too.
        let reads_the_row = matches!(expr, Expr::MatchAgainst { .. })
            || (is_name(expr) && !self.is_of_a_subquery(expr));
        if reads_the_row && !self.calls.contains(&true) {
            self.has_column = true;
            self.has_column_in_subquery |= !self.subqueries.is_empty();
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &Expr) -> Flow {
        if matches!(expr, Expr::Function(_)) {
            self.calls.pop();
        }
        ControlFlow::Continue(())
    }
}
