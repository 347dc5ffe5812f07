//! Checks, apart from the rewriting and after it, that each secured table has its filter.

use std::ops::ControlFlow;

use acl_core::{Permission, Request};
use sqlparser::ast::{
    Expr, FromTable, JoinConstraint, ObjectName, Select, Statement, TableFactor, TableWithJoins,
    UpdateTableFromKind, Visitor,
};

use super::conditions::conjuncts;
use super::functions::{self, PERMITTED};
use super::names;
use super::plan::Need;
use super::relations::{Side, constraint, side};
use super::survey::foreign;
use super::template::Marker;
use super::visit::{Flow, flow, look};
use super::walk::Rewriter;
use crate::base::error::{Error, Result, unsupported};

pub(super) fn all_filters_placed(rewriter: &Rewriter<'_>, statement: &Statement) -> Result<()> {
    look(statement, &mut Audit(rewriter))
}

struct Audit<'a, 'r>(&'a Rewriter<'r>);

impl Audit<'_, '_> {
    /// The gaps that a condition cannot hold without.
    fn required_by(&self, condition: Option<&Expr>) -> Vec<Marker> {
        let parts = condition.map(|condition| conjuncts(self.0.registry, condition));
        parts.into_iter().flatten().filter_map(Marker::of).collect()
    }

    /// Whether a table needs no filter, or has its own among `gaps`.
    fn is_filtered(&self, factor: &TableFactor, gaps: &[Marker]) -> bool {
        let Rewriter { registry, printer, sites, engine, .. } = self.0;
        let (name, alias) = match factor {
            TableFactor::Table { name, alias, .. } => (printer.name(name), alias),
            // Its tables are all read through subqueries, so no gap outside is theirs.
            TableFactor::NestedJoin { table_with_joins, .. } => {
                return self.is_chain_filtered(table_with_joins, &[], false);
            }
            _ => return true,
        };
        let mut tables = registry.tables().iter().filter(|table| table.is_secured());
        let Some(table) = tables.find(|table| Some(&**table.sql()) == name) else {
            return true;
        };
        let known_as = alias.as_ref().map(|alias| names::fold(*engine, &alias.name));
        let alias = engine.quote(known_as.as_ref().unwrap_or(&table.physical.place.1));
        gaps.iter().any(|gap| {
            matches!(gap, Marker::Site(index) if sites.get(*index).is_some_and(|site| {
                matches!(site.need, Need::Request(Request::Permission(Permission::READ)))
                    && (site.table, &site.alias) == (table.id, &alias)
            }))
        })
    }

    /// A table's filter counts in WHERE, and in the ON of a join that may drop its rows.
    fn is_chain_filtered(
        &self,
        item: &TableWithJoins,
        in_where: &[Marker],
        is_target: bool,
    ) -> bool {
        let factors =
            std::iter::once(&item.relation).chain(item.joins.iter().map(|join| &join.relation));
        factors.enumerate().skip(usize::from(is_target)).all(|(position, factor)| {
            let mut gaps = in_where.to_vec();
            for (join, joined) in item.joins.iter().zip(1..) {
                let drops_its_rows = match side(&join.join_operator) {
                    Side::Left => joined == position,
                    Side::Right => joined > position,
                    Side::Inner | Side::Full => false,
                };
                if let (true, Some(JoinConstraint::On(on))) =
                    (drops_its_rows, constraint(&join.join_operator))
                {
                    gaps.extend(self.required_by(Some(on)));
                }
            }
            self.is_filtered(factor, &gaps)
        })
    }

    fn check<'t>(
        &self,
        from: impl IntoIterator<Item = &'t TableWithJoins>,
        condition: &Option<Expr>,
        has_target: bool,
    ) -> Result<()> {
        let gaps = self.required_by(condition.as_ref());
        let is_whole = (!has_target || gaps.contains(&Marker::Target))
            && (from.into_iter().enumerate()).all(|(position, item)| {
                self.is_chain_filtered(item, &gaps, has_target && position == 0)
            });
        if is_whole {
            Ok(())
        } else {
            Err(foreign("a table stands where the guard cannot filter it"))
        }
    }
}

impl Visitor for Audit<'_, '_> {
    type Break = Error;

    /// The rewriter renames each relation that it deals with, so any other was missed.
    fn pre_visit_relation(&mut self, name: &ObjectName) -> Flow {
        match self.0.printer.name(name) {
            Some(_) => ControlFlow::Continue(()),
            None => ControlFlow::Break(foreign(&format!(
                "`{name}` stands where the guard cannot filter it"
            ))),
        }
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        flow(self.check(&select.from, &select.selection, false))
    }

    fn pre_visit_statement(&mut self, statement: &Statement) -> Flow {
        flow(match statement {
            Statement::Update(update) => {
                let others = update.from.iter().flat_map(|from| match from {
                    UpdateTableFromKind::BeforeSet(tables)
                    | UpdateTableFromKind::AfterSet(tables) => tables,
                });
                self.check(std::iter::once(&update.table).chain(others), &update.selection, true)
            }
            Statement::Delete(delete) => {
                let (FromTable::WithFromKeyword(tables) | FromTable::WithoutKeyword(tables)) =
                    &delete.from;
                self.check(
                    tables.iter().chain(delete.using.iter().flatten()),
                    &delete.selection,
                    true,
                )
            }
            _ => Ok(()),
        })
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        match expr {
            Expr::Function(function)
                if functions::bare_name(function).as_deref() == Some(PERMITTED) =>
            {
                ControlFlow::Break(unsupported(
                    "`permitted` has no secured table in this query, or no known permission",
                    "call it on a secured entity's own query, with a declared permission on rows",
                ))
            }
            _ => ControlFlow::Continue(()),
        }
    }
}
