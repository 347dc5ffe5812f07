//! Finds out which query an aggregate belongs to, where that matters on MySQL.
//!
//! An aggregate over no rows still gives one. On MariaDB, a subquery or a window function in that row can
//! get the columns of the last row that was read, although the WHERE clause has rejected it.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::ptr;

use sqlparser::ast::{
    Expr, FromTable, Function, GroupByExpr, OrderBy, OrderByKind, Query, Select, SetExpr,
    Statement, Visit, Visitor,
};

use super::fences::is_search;
use super::functions::{self, Behaviour};
use super::names::{self, is_name};
use super::scope::Scope;
use super::subqueries::expression;
use super::total::Prover;
use super::visit::{Flow, contains, contains_outside_queries, look, stop};
use crate::base::error::{Result, unsupported};

/// Refuses an UPDATE or a DELETE with an aggregate of nothing but its own row, as the other engines do.
///
/// MySQL takes it for the subquery's. The checks repeat such an expression in a select list or an
/// ORDER BY, where it would gather all the rows that they look for into one.
pub(super) fn refuse_in_write(prover: &Prover<'_>, statement: &Statement) -> Result<()> {
    if !prover.engine.evaluates_rejected_rows() {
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
        uses.table = Some(Scope::of(prover, tables)).filter(Scope::knows_a_relation);
        assignments.iter().try_for_each(|assignment| look(&assignment.value, &mut uses))?;
        look(condition, &mut uses)?;
    }
    look(order, &mut uses)?;
    match uses.found.aggregate {
        true => Err(unsupported(
            "an aggregate that may be of the written row's own columns",
            "aggregate a subquery's columns, and write its table's alias before each",
        )),
        false => Ok(()),
    }
}

/// Whether one of the statement's queries aggregates, and may read its columns outside an aggregate.
pub(super) fn reads_beside_aggregate(prover: &Prover<'_>, statement: &Statement) -> bool {
    prover.engine.evaluates_rejected_rows() && look(statement, &mut Aggregating(prover)).is_err()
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
        let found = uses.found;
        let is_unsafe = match functions::is_grouped(select) {
            // A group's own columns are kept aside, but a subquery may get the next row's.
            true => found.column_in_subquery,
            false => {
                (found.aggregate && (found.column || has_star))
                    || (found.open_function && found.column_in_subquery)
                    // A window shows the row itself, so here nothing is left to the reading of names.
                    || (found.window && (found.any_aggregate || found.open_function))
            }
        };
        if is_unsafe { stop() } else { ControlFlow::Continue(()) }
    }
}

impl Visitor for Aggregating<'_, '_> {
    type Break = crate::base::error::Error;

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
    /// The subqueries that the walk is in.
    subqueries: Vec<Subquery<'r>>,
    /// The clause that each outermost expression of a subquery stands in, by its address.
    clauses: HashMap<*const Expr, Clause>,
    /// For each call that the walk is in, whether it is sure to be an aggregate of the query itself.
    calls: Vec<bool>,
    found: Found,
}

#[derive(Default)]
struct Found {
    /// An aggregate that may be the query's.
    aggregate: bool,
    /// An aggregate of any query.
    any_aggregate: bool,
    /// A function of the application's, which may be an aggregate.
    open_function: bool,
    window: bool,
    /// A column that may be the query's, outside its aggregates.
    column: bool,
    column_in_subquery: bool,
}

/// Where the walk is in one subquery.
struct Subquery<'r> {
    scope: Scope<'r>,
    clause: Clause,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clause {
    /// The select list or ORDER BY.
    List,
    /// WHERE or GROUP BY. An aggregate in them is that of a query further out.
    Condition,
    /// Outside an aggregate, it sees the select list and not the tables.
    Having,
    /// Nothing is sure here. An ON, for one, sees only some of the tables.
    Other,
}

impl<'a, 'r> Uses<'a, 'r> {
    fn new(prover: &'a Prover<'r>) -> Self {
        let (table, subqueries, clauses, calls, found) = Default::default();
        Self { prover, table, subqueries, clauses, calls, found }
    }

    fn place<'e>(&mut self, clause: Clause, exprs: impl IntoIterator<Item = &'e Expr>) {
        self.clauses.extend(exprs.into_iter().map(|expr| (ptr::from_ref(expr), clause)));
    }

    fn is_of_a_subquery(&self, name: &Expr) -> bool {
        self.subqueries.last().is_some_and(|Subquery { scope, clause }| {
            matches!(clause, Clause::List | Clause::Condition) && scope.has(name)
        })
    }

    /// An aggregate in a subquery is the outer query's if all the columns in it are.
    fn may_be_of_the_query(&self, aggregate: &Function) -> bool {
        let Some(Subquery { scope, clause: Clause::List | Clause::Having }) =
            self.subqueries.last()
        else {
            return true;
        };
        let may_be_outer = |expr: &Expr| {
            is_search(expr)
                || self.table.as_ref().map_or(is_name(expr), |table| table.may_have(expr))
        };
        // The unit in `TIMESTAMPDIFF(day, …)` is parsed as a name.
        let takes_unit = |expr: &Expr| {
            matches!(expr, Expr::Function(call)
            if matches!(functions::bare_name(call).as_deref(), Some("timestampdiff" | "timestampadd")))
        };
        let is_unit =
            |name: &Expr| matches!(name, Expr::Identifier(word) if names::is_unit_of_time(word));
        let has_unit = contains(&aggregate.args, takes_unit);
        let is_own = |name: &Expr| scope.has(name) && !(has_unit && is_unit(name));
        contains(&aggregate.args, may_be_outer)
            && !contains_outside_queries(&aggregate.args, is_own)
    }

    fn enter_call(&mut self, call: &Function) {
        let behaviour = functions::behaviour(self.prover.engine, call);
        let is_aggregate = behaviour == Some(Behaviour::Aggregate) && call.over.is_none();
        self.found.aggregate |= is_aggregate && self.may_be_of_the_query(call);
        self.found.any_aggregate |= is_aggregate;
        self.found.open_function |= behaviour.is_none();
        self.found.window |= call.over.is_some() && self.subqueries.is_empty();
        self.calls.push(is_aggregate && self.subqueries.is_empty());
    }
}

impl Visitor for Uses<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        if let (SetExpr::Select(_), Some(OrderBy { kind: OrderByKind::Expressions(order), .. })) =
            (query.body.as_ref(), &query.order_by)
        {
            self.place(Clause::List, order.iter().map(|item| &item.expr));
        }
        let scope = Scope::of(self.prover, &[]);
        self.subqueries.push(Subquery { scope, clause: Clause::Other });
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> Flow {
        self.subqueries.pop();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        self.place(Clause::List, select.projection.iter().filter_map(expression));
        self.place(Clause::Condition, &select.selection);
        if let GroupByExpr::Expressions(groups, _) = &select.group_by {
            self.place(Clause::Condition, groups);
        }
        self.place(Clause::Having, &select.having);
        if let Some(last) = self.subqueries.last_mut() {
            last.scope = Scope::of(self.prover, &select.from);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        if let (Some(last), Some(clause)) =
            (self.subqueries.last_mut(), self.clauses.get(&ptr::from_ref(expr)))
        {
            last.clause = *clause;
        }
        if let Expr::Function(call) = expr {
            self.enter_call(call);
        }
        // A full-text score is the current row's too.
        let reads_the_row = is_search(expr) || (is_name(expr) && !self.is_of_a_subquery(expr));
        if reads_the_row && !self.calls.contains(&true) {
            self.found.column = true;
            self.found.column_in_subquery |= !self.subqueries.is_empty();
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &Expr) -> Flow {
        if matches!(expr, Expr::Function(_)) {
            self.calls.pop();
        }
        if let (Some(last), Some(_)) =
            (self.subqueries.last_mut(), self.clauses.remove(&ptr::from_ref(expr)))
        {
            last.clause = Clause::Other;
        }
        ControlFlow::Continue(())
    }
}
