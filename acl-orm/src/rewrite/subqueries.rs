//! Whether a subquery can fail by something other than one of its expressions.
//!
//! It sees visible rows only, but a hidden row around it may decide whether it runs, and on which
//! of them.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Function, LimitClause, ObjectName, Query, Select, SelectItem, SetExpr, TableFactor,
    Value, Visit, Visitor,
};

use super::functions::{self, Behaviour};
use super::kinds::Kinds;
use super::mentions::Mentions;
use super::total::Prover;
use super::visit::{Flow, contains, look, stop};
use super::{Trust, names};
use crate::base::sql::Family;

impl Prover<'_> {
    pub fn runs_to_its_end(&self, query: &Query) -> bool {
        look(query, &mut Clauses(self)).is_ok()
    }

    /// MySQL gives a recursive query the types of its first part, which later values may not fit.
    pub fn can_outgrow(&self, query: &Query) -> bool {
        let with = query
            .with
            .iter()
            .filter(|with| with.recursive && self.engine.types_recursion_by_first_part());
        with.flat_map(|with| &with.cte_tables).any(|cte| {
            let name = |item: &SelectItem| match expression(item) {
                Some(expr) => Some(names::owner_and_name(expr)?.1.value.to_lowercase()),
                None => Some("*".to_owned()),
            };
            let lists = arms(&cte.query.body).into_iter().map(|arm| match arm {
                SetExpr::Select(select) => select.projection.iter().map(name).collect(),
                _ => None,
            });
            let lists: Vec<Option<Vec<_>>> = lists.collect();
            let mentions = Mentions::of(self.types.registry, &cte.query);
            let tables = Vec::from_iter(mentions.tables());
            let own = cte.alias.name.value.to_lowercase();
            let reads_subquery = mentions.subqueries.iter().any(|name| *name != own);
            let has_two_types = |name: &String| {
                let types = tables.iter().filter_map(|table| match name.as_str() {
                    "*" => Some(&**table.sql()),
                    name => Some(table.physical.column(name)?.full_type.as_str()),
                });
                types.collect::<BTreeSet<_>>().len() > 1
            };
            lists.windows(2).any(|pair| pair.contains(&None) || pair.first() != pair.last())
                || (lists.len() > 1 && reads_subquery)
                || lists.iter().skip(1).take(1).flatten().flatten().any(has_two_types)
        })
    }

    /// Whether PostgreSQL can bring each column of a set, or of VALUES, to one type.
    fn merges_columns(&self, query: &Query) -> bool {
        if !self.engine.has_static_types() || matches!(*query.body, SetExpr::Select(_)) {
            return true;
        }
        let rows = arms(&query.body).into_iter().flat_map(|arm| -> Vec<Option<Vec<&Expr>>> {
            match arm {
                SetExpr::Select(select) => vec![select.projection.iter().map(expression).collect()],
                SetExpr::Values(values) => {
                    values.rows.iter().map(|row| Some(row.iter().collect())).collect()
                }
                _ => vec![None],
            }
        });
        let mut columns = Vec::<Kinds>::new();
        for row in rows {
            let Some(row) = row else {
                columns = vec![self.types.given_by(query)];
                break;
            };
            columns.resize(columns.len().max(row.len()), Kinds::default());
            for (column, value) in columns.iter_mut().zip(row) {
                *column = *column | self.types.kinds(value);
            }
        }
        columns
            .into_iter()
            .all(|kinds| self.merges_kinds(kinds, kinds) && !self.cannot_compare(kinds, kinds))
    }

    /// PostgreSQL finds out that the fields of a row have no order only when it sorts by them.
    fn has_row(&self, part: &impl Visit) -> bool {
        self.engine.has_whole_row_values()
            && self.types.any.may_be(Family::Opaque)
            && contains(part, |expr| self.types.kinds(expr).may_be(Family::Opaque))
    }

    fn lists_a_row(&self, select: &Select) -> bool {
        let may_be_one =
            self.engine.has_whole_row_values() && self.types.any.may_be(Family::Opaque);
        self.has_row(&select.projection)
            || (may_be_one && select.projection.iter().any(functions::is_star))
    }

    fn can_overflow(&self, function: &Function) -> bool {
        functions::behaviour(self.engine, function) == Some(Behaviour::Aggregate)
            && match functions::bare_name(function).unwrap_or_default().as_str() {
                "count" | "min" | "max" | "bool_and" | "bool_or" | "row_number" | "rank" => {
                    // A frame can have an offset that is refused.
                    function.over.as_ref().is_some_and(|over| over.to_string().contains("ING"))
                }
                // The servers add integers up as decimals.
                "sum" | "avg" => {
                    self.engine.sums_integers_as_integers()
                        || function.over.is_some()
                        || !self
                            .kinds_of(functions::arguments(function))
                            .is_only(&[Family::Integer])
                }
                _ => true,
            }
    }
}

struct Clauses<'a, 'r>(&'a Prover<'r>);

fn stop_if(can_fail: bool) -> Flow {
    if can_fail { stop() } else { ControlFlow::Continue(()) }
}

impl Visitor for Clauses<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let prover = self.0;
        let is_count = |count: &Expr| match count {
            Expr::Value(value) if matches!(value.value, Value::Placeholder(_)) => {
                prover.trust == Trust::Usual
            }
            other => other
                .to_string()
                .parse::<i64>()
                .is_ok_and(|n| n >= 0 || prover.engine.takes_negative_limits()),
        };
        let lists_a_row = |arm: &&SetExpr| match arm {
            SetExpr::Select(select) => prover.lists_a_row(select),
            other => prover.has_row(*other),
        };
        stop_if(
            !row_counts(query).all(is_count)
                || !prover.merges_columns(query)
                || query.order_by.as_ref().is_some_and(|order| {
                    prover.has_row(order) || arms(&query.body).iter().any(lists_a_row)
                }),
        )
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let prover = self.0;
        let groups = select.distinct.is_some() || functions::is_grouped(select);
        stop_if(
            // A frame can have an offset that is refused.
            !select.named_window.is_empty()
                || prover.star_can_fail(select)
                || (groups
                    && (prover.lists_a_row(select)
                        || prover.has_row(&select.group_by)
                        || prover.has_row(&select.distinct))),
        )
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        stop_if(matches!(factor, TableFactor::Table { sample: Some(_), .. }))
    }

    fn pre_visit_relation(&mut self, name: &ObjectName) -> Flow {
        stop_if(self.0.can_fail_to_read(name))
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        let Expr::Function(function) = expr else { return ControlFlow::Continue(()) };
        let is_aggregate =
            functions::behaviour(self.0.engine, function) == Some(Behaviour::Aggregate);
        stop_if(self.0.can_overflow(function) || (is_aggregate && self.0.has_row(function)))
    }
}

/// The operands of a chain of set operations.
pub(super) fn arms(body: &SetExpr) -> Vec<&SetExpr> {
    let (mut found, mut rest) = (Vec::new(), vec![body]);
    while let Some(body) = rest.pop() {
        match body {
            SetExpr::SetOperation { left, right, .. } => rest.extend([&**right, &**left]),
            SetExpr::Query(query) => rest.push(&query.body),
            arm => found.push(arm),
        }
    }
    found
}

/// `None` for a star.
pub(super) fn expression(item: &SelectItem) -> Option<&Expr> {
    match item {
        SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => Some(expr),
        _ => None,
    }
}

/// A query's own LIMIT, OFFSET and FETCH.
pub(super) fn row_counts(query: &Query) -> impl Iterator<Item = &Expr> {
    let (limit, offset) = match &query.limit_clause {
        Some(LimitClause::LimitOffset { limit, offset, .. }) => {
            (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
        }
        Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
        None => (None, None),
    };
    [limit, offset, query.fetch.as_ref().and_then(|fetch| fetch.quantity.as_ref())]
        .into_iter()
        .flatten()
}
