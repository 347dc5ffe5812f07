//! Finds out what a statement needs so that none of its expressions fails on a hidden row.
//!
//! An engine may evaluate a caller's condition before the filter. If it fails on a hidden row, the
//! error quotes that row, or at least shows that it exists.

use std::collections::{BTreeSet, HashSet};
use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Ident, InTarget, JoinConstraint, OrderBy, Query, Select, SelectItem, SetExpr, Statement,
    TableFactor, TableWithJoins, UpdateTableFromKind, Value, Visitor,
};

use super::kinds::Types;
use super::plan::Expectations;
use super::relations::Side;
use super::subqueries::row_counts;
use super::template::Marker;
use super::total::{Prover, like_pattern};
use super::visit::{Flow, contains, look, stop};
use super::{Trust, aggregates, constants, functions, names, planned_rows, relations};
use crate::base::sql::Family;
use crate::schema::registry::Registry;

pub(super) struct Assessment<'r> {
    pub prover: Prover<'r>,
    pub is_risky: bool,
    /// Something can fail once a row has got past its table, so no filter may be put off until a join.
    pub filters_first: bool,
    /// Nothing less than filtering each table on its own keeps hidden rows from its expressions.
    pub fences_tables: bool,
    /// MySQL can fail on a row that it fetches while it plans a subquery.
    pub can_fail_in_planning: bool,
    /// The constants to evaluate before any row is read.
    pub constants: BTreeSet<String>,
    pub expectations: Expectations,
}

pub(super) fn assess<'r>(
    registry: &'r Registry,
    statement: &Statement,
    is_write: bool,
    trust: Trust,
) -> Assessment<'r> {
    let engine = registry.engine();
    let constants =
        engine.evaluates_constants_late().then(|| constants::to_hoist(statement)).flatten();
    let (types, hoists_constants) = (Types::of(registry, statement, trust), constants.is_some());
    let mut prover = Prover { engine, types, trust, hoists_constants, has_failing_cte: false };
    prover.has_failing_cte = look(statement, &mut FailingCte(&prover)).is_err();
    let found = Assessor::of(&prover, statement, is_write);
    Assessment {
        is_risky: found.is_risky(),
        filters_first: found.needs_filters_first(),
        fences_tables: found.needs_fences(is_write),
        can_fail_in_planning: found.can_fail_in_planning,
        constants: constants.unwrap_or_default(),
        expectations: found.expectations,
        prover,
    }
}
/// Stops at a common table expression that can fail.
struct FailingCte<'a, 'r>(&'a Prover<'r>);

impl Visitor for FailingCte<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let mut ctes = query.with.iter().flat_map(|with| &with.cte_tables);
        match self.0.can_outgrow(query)
            || ctes.any(|cte| self.0.can_fail(&cte.query) || !self.0.runs_to_its_end(&cte.query))
        {
            true => stop(),
            false => ControlFlow::Continue(()),
        }
    }
}

/// Collects the ways in which a statement can fail.
struct Assessor<'a, 'r> {
    prover: &'a Prover<'r>,
    depth: usize,
    /// A condition can fail, or the select list of a subquery.
    has_failing_expression: bool,
    can_fail_in_planning: bool,
    /// Something that can fail is evaluated on a row that its conditions have rejected.
    reads_rejected_rows: bool,
    has_inner_set: bool,
    has_failing_sort: bool,
    /// Rows are matched by a conversion that stands in no condition which could be shielded.
    has_failing_match: bool,
    /// A subquery, a view or a common table expression in FROM can fail.
    has_failing_relation: bool,
    /// A RIGHT or FULL JOIN puts off the filters of the tables before it.
    has_late_filter: bool,
    expectations: Expectations,
}

impl<'a, 'r> Assessor<'a, 'r> {
    fn of(prover: &'a Prover<'r>, statement: &Statement, is_write: bool) -> Self {
        let (has_types, types) = (prover.engine.has_static_types(), &prover.types);
        let can_fail_in_planning = planned_rows::can_fail_in_planning(prover, statement);
        let mut assessor = Self {
            prover,
            depth: usize::from(is_write),
            has_failing_expression: false,
            can_fail_in_planning,
            reads_rejected_rows: can_fail_in_planning
                || aggregates::reads_beside_aggregate(prover, statement),
            has_inner_set: false,
            has_failing_sort: false,
            has_failing_match: false,
            has_failing_relation: false,
            has_late_filter: false,
            expectations: Expectations {
                minds_floats: has_types && types.has_wide_decimal,
                minds_decimals: has_types && types.any.may_be(Family::Float),
                ..Expectations::default()
            },
        };
        // It refuses nothing.
        let _ = look(statement, &mut assessor);
        assessor
    }

    fn is_risky(&self) -> bool {
        self.has_failing_expression
            || self.has_failing_match
            || self.reads_rejected_rows
            || (self.has_failing_sort && self.prover.engine.evaluates_rejected_rows())
    }

    fn needs_filters_first(&self) -> bool {
        // Below an outer join, PostgreSQL computes a column as it reads the table.
        let computes_early = self.prover.engine.computes_columns_as_it_reads()
            && self.prover.types.has_computed_column();
        self.is_risky() || self.has_failing_sort || self.has_failing_relation || computes_early
    }

    fn needs_fences(&self, is_write: bool) -> bool {
        let engine = self.prover.engine;
        let fails_before_a_late_filter = self.has_failing_relation
            && self.has_late_filter
            && !engine.keeps_opaque_filters_first();
        // In a write, MySQL turns a failed conversion into an error that quotes the value. It may sort
        // a table before its filter, and MariaDB moves a condition past the limit of a union.
        let may_fail_early = engine.evaluates_rejected_rows()
            && (is_write || self.has_failing_sort || (self.is_risky() && self.has_inner_set));
        self.has_failing_match
            || self.reads_rejected_rows
            || fails_before_a_late_filter
            || may_fail_early
    }

    fn note_joins(&mut self, item: &TableWithJoins) {
        let (prover, any) = (self.prover, self.prover.types.any);
        let merges = |kinds| {
            !prover.engine.has_static_types()
                || (prover.compares_kinds(kinds, kinds) && prover.merges_kinds(kinds, kinds))
        };
        for join in &item.joins {
            self.has_late_filter |=
                matches!(relations::side(&join.join_operator), Side::Right | Side::Full);
            self.has_failing_match |= match relations::constraint(&join.join_operator) {
                Some(JoinConstraint::Using(names) | JoinConstraint::UsingAlias(names, _)) => {
                    let mut named = names.iter().filter_map(|name| name.0.last()?.as_ident());
                    named.any(|Ident { value, .. }| {
                        prover.types.may_be_computed(value) || !merges(prover.types.named(value))
                    })
                }
                Some(JoinConstraint::Natural) => prover.types.has_computed_column() || !merges(any),
                _ => false,
            };
        }
    }
}

impl Visitor for Assessor<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        self.depth += 1;
        self.has_inner_set |= self.depth > 1 && matches!(*query.body, SetExpr::SetOperation { .. });
        // SQLite sorts only rows that have passed every condition.
        self.has_failing_sort |= !self.prover.engine.sorts_only_passing_rows()
            && self.prover.sorts_by_failing(&query.body, query.order_by.as_ref());
        self.expectations.counts.extend(row_counts(query).filter_map(Marker::value_in));
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> Flow {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_statement(&mut self, statement: &Statement) -> Flow {
        let prover = self.prover;
        self.has_failing_expression |= match statement {
            Statement::Update(update) => {
                let others = update.from.iter().flat_map(|from| match from {
                    UpdateTableFromKind::BeforeSet(tables)
                    | UpdateTableFromKind::AfterSet(tables) => tables,
                });
                others.chain([&update.table]).for_each(|item| self.note_joins(item));
                prover.can_fail(&update.selection)
                    || prover.can_fail(&update.table)
                    || prover.can_fail(&update.from)
            }
            Statement::Delete(delete) => {
                delete.using.iter().flatten().for_each(|item| self.note_joins(item));
                prover.can_fail(&delete.selection) || prover.can_fail(&delete.using)
            }
            _ => false,
        };
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let prover = self.prover;
        // The outermost select list is computed from rows that have passed every filter.
        self.has_failing_expression = self.has_failing_expression
            || prover.can_fail(&select.selection)
            || prover.can_fail(&select.from)
            || prover.can_fail(&select.having)
            || prover.filters_by_failing_alias(select)
            || (self.depth > 1 && prover.list_can_fail(select));
        select.from.iter().for_each(|item| self.note_joins(item));
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        match factor {
            TableFactor::NestedJoin { table_with_joins, .. } => self.note_joins(table_with_joins),
            TableFactor::Derived { lateral, subquery, .. } => {
                let can_fail = !self.prover.runs_to_its_end(subquery);
                self.has_failing_expression |= can_fail && *lateral;
                self.has_failing_relation |= can_fail;
            }
            TableFactor::Table { name, sample, .. } => {
                self.has_failing_relation |= sample.is_some() || self.prover.can_fail_to_read(name);
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        let (parts, escape) = like_pattern(self.prover.engine, expr).unwrap_or_default();
        for part in parts {
            if let Value::Placeholder(marker) = part
                && let Some(Marker::Value(index)) = Marker::read(marker)
            {
                self.expectations.patterns.push((index, escape));
            }
        }
        // A subquery that becomes a join has its rows converted wherever the planner likes.
        self.has_failing_match |= match expr {
            Expr::In { expr, target: InTarget::Subquery(query), .. } => {
                !self.prover.compares_with_rows(expr, query)
            }
            Expr::AnyOp { left, right, .. } | Expr::AllOp { left, right, .. } => {
                matches!(&**right, Expr::Subquery(query) if !self.prover.compares_with_rows(left, query))
            }
            _ => false,
        };
        ControlFlow::Continue(())
    }
}

impl Prover<'_> {
    /// Whether rows are ordered or grouped by something that can fail, directly or by naming it.
    fn sorts_by_failing(&self, body: &SetExpr, order: Option<&OrderBy>) -> bool {
        let select = match body {
            SetExpr::Select(select) => select,
            SetExpr::Query(query) if order.is_some() => {
                return self.sorts_by_failing(&query.body, order);
            }
            // The order of a set applies to its result, but PostgreSQL may sort each side by all its columns.
            SetExpr::SetOperation { .. } => {
                return (self.engine.sorts_by_whole_rows()
                    && (self.can_fail(body) || self.types.has_computed_column()))
                    || self.a_side_sorts_by_failing(body);
            }
            _ => return false,
        };
        let (failing, list_can_fail) = (self.failing_aliases(select), self.list_can_fail(select));
        let engine = self.engine;
        let is_failing = |expr: &Expr| match expr {
            _ if !self.is_total(expr) => true,
            // PostgreSQL names an item after a column that is in it.
            Expr::Identifier(name) => {
                list_can_fail && (engine.labels_items_by_column() || self.may_name(&failing, name))
            }
            // A position in the select list.
            Expr::Value(_) => list_can_fail,
            _ => false,
        };
        let sorts_its_rows = |expr: &Expr| matches!(expr, Expr::Function(function) if functions::sorts(function) && self.can_fail(expr));
        order.is_some_and(|order| contains(order, is_failing))
            || contains(&select.group_by, is_failing)
            || (engine.sorts_by_whole_rows()
                && (select.distinct.as_ref().is_some_and(|on| list_can_fail || self.can_fail(on))
                    || self.can_fail(&select.named_window)
                    || contains(&select.projection, sorts_its_rows)))
    }

    fn a_side_sorts_by_failing(&self, body: &SetExpr) -> bool {
        match body {
            SetExpr::SetOperation { left, right, .. } => {
                self.a_side_sorts_by_failing(left) || self.a_side_sorts_by_failing(right)
            }
            side => self.sorts_by_failing(side, None),
        }
    }

    /// Whether `name` may be one of the `failing` items of a select list. MySQL trims and cuts their names.
    fn may_name(&self, failing: &HashSet<String>, name: &Ident) -> bool {
        let is_it = |alias: &String| {
            let alias = alias.trim_start_matches(|c: char| c.is_whitespace() || c.is_control());
            names::may_be_alike(self.engine, alias, &name.value.to_lowercase())
        };
        !failing.is_empty() && (failing.iter().any(is_it) || !self.types.is_known(&name.value))
    }

    /// The lower-case names of the items of the select list that can fail.
    fn failing_aliases(&self, select: &Select) -> HashSet<String> {
        let failing = select.projection.iter().filter_map(|item| match item {
            SelectItem::ExprWithAlias { expr, alias } if self.can_fail(expr) => {
                Some(alias.value.to_lowercase())
            }
            SelectItem::UnnamedExpr(expr)
                if self.engine.labels_items_by_text() && self.can_fail(expr) =>
            {
                Some(expr.to_string().to_lowercase())
            }
            _ => None,
        });
        failing.collect()
    }

    /// SQLite and MySQL let a condition name an item of the select list.
    pub fn filters_by_failing_alias(&self, select: &Select) -> bool {
        if !self.engine.lets_conditions_name_aliases() {
            return false;
        }
        let failing = self.failing_aliases(select);
        let names_one =
            |expr: &Expr| matches!(expr, Expr::Identifier(name) if self.may_name(&failing, name));
        !failing.is_empty()
            && (contains(&select.selection, names_one)
                || contains(&select.from, names_one)
                || contains(&select.having, names_one))
    }
}
