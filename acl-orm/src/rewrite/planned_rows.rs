//! Finds the statements in which MariaDB's planner evaluates a condition on a row that is rejected later.
//!
//! It fetches the row that a unique key names, and the rows which that one names in turn. It takes their
//! columns for constants, and evaluates each condition that has no others. The shield of a condition
//! covers the tables that it can name in its own FROM. It does not cover those of a later join, of a view,
//! of a subquery that becomes a join, or of the query around it. Each table then has to be filtered in a
//! subquery of its own.

use std::ops::ControlFlow;
use std::slice;

use sqlparser::ast::{
    Expr, InTarget, ObjectName, Query, Select, Statement, TableFactor, TableWithJoins, Visitor,
};

use super::conditions::is_subquery;
use super::names;
use super::relations::{joins_in, relations_in};
use super::scope::Scope;
use super::total::Prover;
use super::visit::{Flow, contains, look, stop};
use crate::schema::catalog::Feature;

/// Whether a condition in one scope can fail on a row that is fetched for another.
pub(super) fn can_fail_in_planning(prover: &Prover<'_>, statement: &Statement) -> bool {
    prover.engine.evaluates_rejected_rows()
        && (a_subquery_can_fail(prover, statement) || look(statement, &mut Merged(prover)).is_err())
}

/// Stops at a query whose conditions can fail, and into which the planner may merge other tables.
struct Merged<'a, 'r>(&'a Prover<'r>);

impl Merged<'_, '_> {
    /// With more than two relations, an ON may be unable to name one of them.
    fn has_failing_on(&self, from: &[TableWithJoins]) -> bool {
        relations_in(from).len() > 2 && joins_in(from).any(|join| self.0.can_fail(join))
    }
}

impl Visitor for Merged<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_statement(&mut self, statement: &Statement) -> Flow {
        match statement {
            Statement::Update(update) if self.has_failing_on(slice::from_ref(&update.table)) => {
                stop()
            }
            _ => ControlFlow::Continue(()),
        }
    }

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
        if (merges && can_fail) || self.has_failing_on(from) {
            stop()
        } else {
            ControlFlow::Continue(())
        }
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
    type Break = crate::base::error::Error;

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let prover = self.0;
        let scope = Scope::of(prover, &select.from);
        let is_outer = |expr: &Expr| names::is_name(expr) && !scope.has(expr);
        let can_fail = prover.can_fail(&select.selection)
            || prover.can_fail(&select.from)
            || prover.can_fail(&select.having)
            || (prover.can_fail(&select.projection)
                && (select.having.is_some() || contains(&select.projection, is_outer)));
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
