//! Filters a table in a subquery of its own, past which no engine moves the caller's conditions.
//!
//! On MySQL the conditions that cannot fail are put inside by hand, where they can use an index. A
//! full-text search has to be: outside it would find nothing.

use sqlparser::ast::{
    BinaryOperator, Expr, ObjectName, Query, Select, SetExpr, TableFactor, TableWithJoins,
};

use super::conditions::{bracket, few_enough, is_subquery, join, require};
use super::plan::Drift;
use super::relations::Clause;
use super::visit::{contains, count};
use super::walk::Rewriter;
use super::{drift, names, parse_own};
use crate::base::error::{Error, Result, unsupported};
use crate::schema::registry::Table;

/// What fences have done to a statement's full-text searches.
#[derive(Default)]
pub(super) struct Searches<'r> {
    /// The fenced tables that have a full-text index, each under its name in the statement.
    fenced: Vec<(String, &'r Table)>,
    moved: usize,
}

impl<'r> Rewriter<'r> {
    /// Swaps a table for `(SELECT * FROM table WHERE filter)`.
    pub(super) fn set_apart(
        &mut self,
        factor: &mut TableFactor,
        table: &'r Table,
        known_as: &str,
        filter: Expr,
        clause: &mut Clause<'_>,
    ) -> Result<()> {
        let unlisted = self.unlisted_columns(table, known_as, &clause.tables);
        if clause.takes_all_columns && !unlisted.is_empty() {
            return Err(unlisted_beside_all_columns(table));
        }
        let is_fenced = self.risk.is_risky
            || self.risk.fences_tables
            || self.risk.prover.types.mentions.may_index_computed(table);
        let narrowing = self.narrowing(&clause.parts, table, known_as, clause.is_joined);
        if is_fenced && table.physical.columns.iter().any(|column| column.is_searched) {
            let searches = narrowing.iter().filter(|part| contains(*part, is_search));
            clause.moved.extend(searches.cloned());
            self.searches.fenced.push((known_as.to_owned(), table));
        }
        let mut subquery =
            parse_own(self.engine, "SELECT * FROM t", |parser| parser.parse_query())?;
        if let SetExpr::Select(select) = subquery.body.as_mut() {
            select.from = vec![TableWithJoins { relation: factor.clone(), joins: Vec::new() }];
            select.selection = join(narrowing.iter().cloned().map(bracket), BinaryOperator::And);
            require(&mut select.selection, [filter]);
            if !table.hideable.is_empty() {
                select.projection = self.masked_columns(table, known_as);
            }
            select.projection.extend(unlisted);
        }
        if is_fenced {
            self.fence(&mut subquery)?;
        }
        // On MySQL a lock does not reach into a subquery.
        if self.engine.locks_only_own_tables() {
            subquery.locks = self.locks().to_vec();
        }
        *factor = TableFactor::Derived {
            lateral: false,
            subquery,
            alias: Some(self.alias(known_as)),
            sample: None,
        };
        Ok(())
    }

    /// Gives a subquery a limit that cuts nothing. No engine moves a condition past one.
    pub fn fence(&self, query: &mut Query) -> Result<()> {
        let is_select = matches!(
            *query.body,
            SetExpr::Select(_) | SetExpr::SetOperation { .. } | SetExpr::Query(_)
        );
        let fenced = self.engine.fenced_query();
        if is_select && query.limit_clause.is_none() && query.fetch.is_none() {
            query.limit_clause =
                parse_own(self.engine, fenced, |parser| parser.parse_query())?.limit_clause;
        }
        Ok(())
    }

    /// MariaDB swaps a subquery without clauses for its list, and a prepared statement then cannot find
    /// a fenced table's columns.
    pub fn keep_as_subquery(&self, select: &mut Select) -> Result<()> {
        if self.engine.evaluates_rejected_rows()
            && (self.risk.is_risky || self.risk.fences_tables)
            && select.from.is_empty()
            && select.selection.is_none()
            && contains(&select.projection, names::is_name)
        {
            select.selection = Some(parse_own(self.engine, "TRUE", |parser| parser.parse_expr())?);
        }
        Ok(())
    }

    /// The parts of a WHERE that a fence can take in.
    pub fn movable_parts(&self, condition: &Option<Expr>, is_strict: bool) -> Vec<Expr> {
        let prover = &self.risk.prover;
        if !self.engine.evaluates_rejected_rows()
            || !(self.risk.is_risky || self.risk.fences_tables)
        {
            return Vec::new();
        }
        let is_harmless = |part: &&Expr| match is_strict {
            true => prover.is_quiet(part) || is_search(part),
            false => {
                !contains(*part, is_subquery) && drift::of(self.engine, *part) == Drift::Unlikely
            }
        };
        let parts = self.parts_of(condition).into_iter().filter(is_harmless);
        few_enough(parts.filter(|part| !prover.can_fail(*part))).into_iter().cloned().collect()
    }

    /// Those of the movable `parts` that are about `table` alone, and about none of its secrets.
    pub fn narrowing(
        &self,
        parts: &[Expr],
        table: &Table,
        known_as: &str,
        is_joined: bool,
    ) -> Vec<Expr> {
        let is_its = |name: &Expr| {
            let column = names::column(self.registry, table, known_as, name);
            column.is_some_and(|column| !table.hideable.contains(column))
        };
        let is_name = |expr: &Expr| is_search(expr) || names::is_name(expr);
        let is_foreign = |expr: &Expr| match expr {
            Expr::MatchAgainst { columns, .. } => {
                !columns.iter().all(|name| is_its(&as_expression(name)))
            }
            // In a join, a bare name may stand for a column that two tables share.
            Expr::Identifier(_) if is_joined => true,
            other => is_name(other) && !is_its(other),
        };
        let own =
            parts.iter().filter(|part| contains(*part, is_name) && !contains(*part, is_foreign));
        own.cloned().collect()
    }

    /// Takes the searches that are now inside a fence out of the condition.
    pub fn drop_moved_searches(&mut self, condition: &mut Option<Expr>, moved: &[Expr]) {
        if moved.is_empty() {
            return;
        }
        let (gone, left): (Vec<_>, Vec<_>) =
            self.parts_of(condition).into_iter().cloned().partition(|part| moved.contains(part));
        self.searches.moved += count(&gone, is_search);
        *condition = join(left.into_iter().map(bracket), BinaryOperator::And);
    }

    pub fn refuse_searches_outside_fences(&self) -> Result<()> {
        let is_fenced = |name: &&ObjectName| {
            let name = as_expression(name);
            let mut fenced = self.searches.fenced.iter();
            fenced.any(|(known_as, table)| {
                names::column(self.registry, table, known_as, &name).is_some()
            })
        };
        match self.risk.prover.types.mentions.searched.iter().filter(is_fenced).count() {
            all if all > self.searches.moved => Err(search_outside_fence()),
            _ => Ok(()),
        }
    }
}

pub(super) fn unlisted_beside_all_columns(table: &Table) -> Error {
    unsupported(
        format!("a system or invisible column of `{}` beside a star or NATURAL", table.name),
        "name the columns one by one",
    )
}

pub(super) fn search_outside_fence() -> Error {
    unsupported(
        "a full-text search of a table that has to be filtered in a subquery",
        "search the table in a subquery of your own, and do the rest outside it",
    )
}

pub(super) fn is_search(expr: &Expr) -> bool {
    matches!(expr, Expr::MatchAgainst { .. })
}

fn as_expression(column: &ObjectName) -> Expr {
    let path: Vec<_> = column.0.iter().filter_map(|part| part.as_ident().cloned()).collect();
    match path.as_slice() {
        [name] => Expr::Identifier(name.clone()),
        // The schema's name may stand before the table's.
        _ => Expr::CompoundIdentifier(
            path.get(path.len().saturating_sub(2)..).unwrap_or_default().to_vec(),
        ),
    }
}
