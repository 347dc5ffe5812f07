//! Finds the statements in which MariaDB reads a row that the WHERE clause has rejected.
//!
//! A filter in that clause is then not enough, and each table has to be filtered in a subquery of its
//! own. There are two ways:
//!
//! - While it plans, it fetches the row that a unique key names, and the rows which that one names in
//!   turn. It takes their columns for constants, and evaluates each condition that has no others. The
//!   shield of a condition covers the tables of its own FROM, but not those of a view, of a subquery
//!   that becomes a join, or of the query around it.
//! - An aggregate over no rows still gives one. A subquery or a window function in it can get the
//!   columns of the last row that was read.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Function, InTarget, ObjectName, Query, Select, SetExpr, Statement, TableFactor, Visit,
    Visitor,
};

use super::conditions::is_subquery;
use super::functions::{self, Behaviour};
use super::names;
use super::total::Prover;
use super::visit::{Flow, contains, look, stop};
use crate::catalog::Feature;
use crate::registry::{Registry, Table};
use crate::sql::Engine;

/// Whether a condition in one scope can fail on a row that is fetched for another.
pub(super) fn can_fail_in_planning(prover: &Prover<'_>, statement: &Statement) -> bool {
    prover.engine == Engine::MySql
        && (a_subquery_can_fail(prover, statement) || look(statement, &mut Merged(prover)).is_err())
}

/// Stops at a query whose conditions can fail, and into which the planner may merge other tables.
struct Merged<'a, 'r>(&'a Prover<'r>);

impl Visitor for Merged<'_, '_> {
    type Break = crate::Error;

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let may_become_join = |expr: &Expr| match expr {
            Expr::Exists { .. } | Expr::In { .. } | Expr::AnyOp { .. } => {
                contains(expr, is_subquery)
            }
            _ => false,
        };
        let Select { from, selection, having, .. } = select;
        let merges = contains(selection, may_become_join) || contains(from, may_become_join);
        let can_fail =
            self.0.can_fail(selection) || self.0.can_fail(from) || self.0.can_fail(having);
        if merges && can_fail { stop() } else { ControlFlow::Continue(()) }
    }

    fn pre_visit_relation(&mut self, name: &ObjectName) -> Flow {
        let table = names::table(self.0.types.registry, name);
        match table.is_ok_and(|table| table.physical.has(Feature::NotATable)) {
            true => stop(),
            false => ControlFlow::Continue(()),
        }
    }
}

fn a_subquery_can_fail(prover: &Prover<'_>, statement: &Statement) -> bool {
    let fails = |query: &Query| look(query, &mut FailingPlan(prover)).is_err();
    // The operand and the select list become a condition of the subquery.
    let fails_to_compare = |operand: &Expr, query: &Query| {
        prover.can_fail(operand) || prover.can_fail(query) || fails(query)
    };
    contains(statement, |expr| match expr {
        Expr::Subquery(query) | Expr::Exists { subquery: query, .. } => fails(query),
        Expr::In { expr, target: InTarget::Subquery(query), .. } => fails_to_compare(expr, query),
        Expr::AnyOp { left, right, .. } | Expr::AllOp { left, right, .. } => {
            prover.can_fail(left)
                || matches!(&**right, Expr::Subquery(query) if prover.can_fail(query))
        }
        // With a list of one subquery, the brackets may be that subquery's own.
        Expr::In { expr: operand, target: InTarget::List(list), .. } => {
            contains(list, is_subquery) && (prover.can_fail(operand) || prover.can_fail(list))
        }
        _ => false,
    })
}

/// Stops at a part of a subquery that the planner may evaluate, and that can fail.
struct FailingPlan<'a, 'r>(&'a Prover<'r>);

impl Visitor for FailingPlan<'_, '_> {
    type Break = crate::Error;

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let prover = self.0;
        let tables = Tables::of(prover, select);
        let is_outer = |expr: &Expr| is_name(expr) && !tables.have(prover.types.registry, expr);
        // One that is only a list is replaced by that list.
        let has_rows =
            !select.from.is_empty() || functions::may_aggregate_all(Engine::MySql, select, None);
        let can_fail = prover.can_fail(&select.selection)
            || prover.can_fail(&select.from)
            || prover.can_fail(&select.having)
            || (prover.can_fail(&select.projection)
                && (select.having.is_some()
                    || (has_rows && contains(&select.projection, is_outer))));
        if can_fail { stop() } else { ControlFlow::Continue(()) }
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        let can_fail = match factor {
            TableFactor::Table { name, .. } => self.0.can_fail_to_read(name),
            TableFactor::Derived { subquery, .. } => !self.0.runs_to_its_end(subquery),
            _ => false,
        };
        if can_fail { stop() } else { ControlFlow::Continue(()) }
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
    /// The subqueries that the walk is in, each with the tables of the SELECT that it is in.
    subqueries: Vec<Tables<'r>>,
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
            subqueries,
            calls,
            has_aggregate: false,
            has_column: false,
            has_column_in_subquery: false,
        }
    }

    fn is_of_a_subquery(&self, name: &Expr) -> bool {
        self.subqueries.last().is_some_and(|tables| tables.have(self.prover.types.registry, name))
    }

    /// An aggregate in a subquery is the outer query's if all the columns in it are.
    fn may_aggregate_the_query(&self, call: &Function) -> bool {
        let has_own_column = contains(&call.args, |expr| self.is_of_a_subquery(expr));
        let is_aggregate = functions::behaviour(Engine::MySql, call) == Some(Behaviour::Aggregate);
        is_aggregate
            && call.over.is_none()
            && (self.subqueries.is_empty() || (contains(&call.args, is_name) && !has_own_column))
    }
}

impl Visitor for Uses<'_, '_> {
    type Break = crate::Error;

    fn pre_visit_query(&mut self, _: &Query) -> Flow {
        self.subqueries.push(Tables::default());
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> Flow {
        self.subqueries.pop();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let tables = Tables::of(self.prover, select);
        self.subqueries.last_mut().into_iter().for_each(|last| *last = tables.clone());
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

/// Those relations of one FROM whose columns are known, each under its name there.
#[derive(Clone, Default)]
struct Tables<'r>(Vec<(String, &'r Table)>);

impl<'r> Tables<'r> {
    fn of(prover: &Prover<'r>, select: &Select) -> Self {
        let registry = prover.types.registry;
        let joined = select.from.iter().flat_map(|item| &item.joins).map(|join| &join.relation);
        let factors = select.from.iter().map(|item| &item.relation).chain(joined);
        let known = factors.filter_map(|factor| {
            let TableFactor::Table { name, alias, .. } = factor else { return None };
            // A common table expression may hide a table that is not secured.
            let table = names::table(registry, name)
                .ok()
                .filter(|table| table.is_secured() || !prover.types.mentions.has_cte)?;
            let known_as =
                alias.as_ref().map_or(&table.physical.place.1, |alias| &alias.name.value);
            Some((known_as.clone(), table))
        });
        Self(known.collect())
    }

    /// Whether `name` is sure to be a column of one of them.
    fn have(&self, registry: &Registry, name: &Expr) -> bool {
        (self.0.iter())
            .any(|(known_as, table)| names::column(registry, table, known_as, name).is_some())
    }
}

fn is_name(expr: &Expr) -> bool {
    names::owner_and_name(expr).is_some()
}
