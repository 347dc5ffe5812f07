//! Gives each secured table of one FROM clause its filter.
//!
//! A filter goes into the first ON or WHERE that is evaluated before the table's rows can be padded
//! with NULLs or cause padding. Where there is none, the table is swapped for a filtered subquery.

use std::collections::HashSet;

use acl_core::Permission;
use sqlparser::ast::{
    BinaryOperator, Expr, Ident, JoinConstraint, JoinOperator, TableAlias, TableFactor,
    TableWithJoins,
};

use super::conditions::{bracket, join, require};
use super::permitted::permitted_call;
use super::plan::{Access, Need, Site};
use super::shield::Shield;
use super::template::Marker;
use super::visit::{contains, edit_expressions};
use super::walk::Rewriter;
use super::{names, survey};
use crate::base::error::{Result, unsupported};
use crate::schema::registry::{Table, Verb};

#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// Every table is filtered in a subquery of its own.
    pub apart: bool,
    /// The first table is the one being written, and stays in place.
    pub has_target: bool,
    /// The query has a star in its select list.
    pub has_star: bool,
}

/// What is known of one FROM clause so far.
#[derive(Default)]
pub(super) struct Clause<'r> {
    names: HashSet<String>,
    secured: Vec<(String, &'r Table)>,
    /// For each table filtered in place: its row is visible, or is padding.
    guards: Vec<Expr>,
    /// MySQL evaluates its conditions in a write, where a warning is an error.
    is_strict: bool,
    pub is_joined: bool,
    has_outer_join: bool,
    /// A star or a NATURAL join takes every column that its tables show.
    pub takes_all_columns: bool,
    /// All of its tables, but those in brackets.
    pub tables: Vec<&'r Table>,
    /// The parts of its WHERE that a fence can take in.
    pub parts: Vec<Expr>,
    /// Those that must not stay outside it as well.
    pub moved: Vec<Expr>,
}

pub(super) enum Side {
    Inner,
    Left,
    Right,
    Full,
}

pub(super) fn side(operator: &JoinOperator) -> Side {
    use JoinOperator as J;
    match operator {
        J::Join(_) | J::Inner(_) | J::CrossJoin(_) | J::StraightJoin(_) => Side::Inner,
        J::Left(_) | J::LeftOuter(_) => Side::Left,
        J::Right(_) | J::RightOuter(_) => Side::Right,
        _ => Side::Full,
    }
}

/// Gives the constraint of each kind of join that the survey lets through.
macro_rules! constraint_of {
    ($operator:expr) => {{
        use JoinOperator as J;
        match $operator {
            J::Join(on) | J::Inner(on) | J::CrossJoin(on) | J::StraightJoin(on) => Some(on),
            J::Left(on) | J::LeftOuter(on) | J::Right(on) | J::RightOuter(on) => Some(on),
            J::FullOuter(on) => Some(on),
            _ => None,
        }
    }};
}

pub(super) fn constraint(operator: &JoinOperator) -> Option<&JoinConstraint> {
    constraint_of!(operator)
}

/// Each item of a FROM, and each join in brackets within it.
fn chains_in(from: &[TableWithJoins]) -> Vec<&TableWithJoins> {
    let mut chains = Vec::from_iter(from);
    let mut next = 0;
    while let Some(chain) = chains.get(next).copied() {
        chains.extend(factors_of(chain).filter_map(|factor| match factor {
            TableFactor::NestedJoin { table_with_joins, .. } => Some(&**table_with_joins),
            _ => None,
        }));
        next += 1;
    }
    chains
}

fn factors_of(chain: &TableWithJoins) -> impl Iterator<Item = &TableFactor> {
    std::iter::once(&chain.relation).chain(chain.joins.iter().map(|join| &join.relation))
}

/// The tables and subqueries of a FROM, in brackets or not.
pub(super) fn relations_in(from: &[TableWithJoins]) -> Vec<&TableFactor> {
    let factors = chains_in(from).into_iter().flat_map(factors_of);
    factors.filter(|factor| !matches!(factor, TableFactor::NestedJoin { .. })).collect()
}

/// The joins of a FROM, in brackets or not.
pub(super) fn joins_in(from: &[TableWithJoins]) -> impl Iterator<Item = &JoinOperator> {
    chains_in(from).into_iter().flat_map(|chain| &chain.joins).map(|join| &join.join_operator)
}

/// The kind of a join, and its ON condition if it has one.
fn side_and_condition(operator: &mut JoinOperator) -> (Side, Option<&mut Expr>) {
    match (side(operator), constraint_of!(operator)) {
        (side, Some(JoinConstraint::On(condition))) => (side, Some(condition)),
        (side, _) => (side, None),
    }
}

/// Whether some table has no condition that its filter could join.
fn lacks_places(from: &mut [&mut TableWithJoins]) -> bool {
    let (mut has_right, mut has_bare_join) = (false, from.len() > 1);
    for join in from.iter_mut().flat_map(|item| &mut item.joins) {
        match side_and_condition(&mut join.join_operator) {
            (Side::Full, _) | (Side::Left | Side::Right, None) => return true,
            (Side::Right, _) => has_right = true,
            (Side::Inner, None) => has_bare_join = true,
            _ => {}
        }
    }
    // The engines disagree on how far back a RIGHT JOIN reaches past a comma or a bare join.
    has_right && has_bare_join
}

impl<'r> Rewriter<'r> {
    pub fn secure(
        &mut self,
        mut from: Vec<&mut TableWithJoins>,
        condition: &mut Option<Expr>,
        placement: Placement,
    ) -> Result<()> {
        let prover = &self.risk.prover;
        let factors = || {
            let joined = from.iter().flat_map(|item| &item.joins).map(|join| &join.relation);
            from.iter().map(|item| &item.relation).chain(joined)
        };
        let can_fail = |factor: &TableFactor| match factor {
            TableFactor::Derived { subquery, .. } => {
                prover.can_fail(factor) || !prover.runs_to_its_end(subquery)
            }
            _ => prover.can_fail(factor),
        };
        let sees_its_neighbours = |factor: &&TableFactor| {
            matches!(
                factor,
                TableFactor::Derived { lateral: true, .. } | TableFactor::NestedJoin { .. }
            )
        };
        let has_failing_lateral = factors().filter(sees_its_neighbours).any(can_fail);
        let is_joined = factors().count() > 1;
        let mut clause = Clause {
            is_strict: self.engine.fails_conversions_in_writes()
                && placement.has_target
                && is_joined,
            is_joined,
            has_outer_join: (from.iter().flat_map(|item| &item.joins))
                .any(|join| !matches!(side(&join.join_operator), Side::Inner)),
            takes_all_columns: placement.has_star,
            tables: Vec::from_iter(factors().filter_map(|factor| match factor {
                TableFactor::Table { name, .. } => names::table(self.registry, name).ok(),
                _ => None,
            })),
            ..Clause::default()
        };
        if !clause.has_outer_join {
            clause.parts = self.movable_parts(condition, self.is_write);
        }
        // On SQLite an ON can name every table of its FROM, and not only those whose guards it gets.
        let has_failing_on = self.engine.lets_on_name_any_table()
            && (from.len() > 1 || from.iter().any(|item| item.joins.len() > 1))
            && from
                .iter()
                .flat_map(|item| &item.joins)
                .any(|join| prover.can_fail(&join.join_operator));
        if has_failing_on && placement.has_target {
            self.refuse_target_in_on(&from)?;
        }
        let apart =
            placement.apart || has_failing_lateral || has_failing_on || lacks_places(&mut from);
        let mut filters = Vec::new();
        for (position, item) in from.into_iter().enumerate() {
            let is_target = placement.has_target && position == 0;
            // An ON condition cannot name the tables before a comma.
            let earlier = std::mem::take(&mut clause.guards);
            filters.extend(self.chain(item, &mut clause, apart, is_target)?);
            clause.guards.extend(earlier);
        }
        self.drop_moved_searches(condition, &clause.moved);
        if let Some(condition) = condition {
            self.resolve_permitted(condition, &clause)?;
            self.shield(&clause).cover(condition);
        }
        if !clause.names.is_empty() {
            filters.extend(self.constants_first());
        }
        require(condition, filters);
        Ok(())
    }

    fn refuse_target_in_on(&self, from: &[&mut TableWithJoins]) -> Result<()> {
        let Some(TableFactor::Table { name, alias, .. }) = from.first().map(|item| &item.relation)
        else {
            return Ok(());
        };
        let table = names::table(self.registry, name)?;
        let known_as = alias.as_ref().map_or(&table.physical.place.1, |alias| &alias.name.value);
        let is_its = |expr: &Expr| match names::owner_and_name(expr) {
            Some((Some(owner), _)) => owner.value.eq_ignore_ascii_case(known_as),
            Some((None, name)) => {
                table.physical.column(&name.value).is_some()
                    || names::SYSTEM_ON_SQLITE.contains(&name.value.to_lowercase().as_str())
            }
            None => false,
        };
        let mut joins = from.iter().flat_map(|item| &item.joins);
        match joins.any(|join| contains(&join.join_operator, is_its)) {
            true => Err(unsupported("an ON that names the table to update", "move that to WHERE")),
            false => Ok(()),
        }
    }

    /// Secures a table and its joins. Returns the filters that belong in WHERE.
    fn chain(
        &mut self,
        item: &mut TableWithJoins,
        clause: &mut Clause<'r>,
        apart: bool,
        is_target: bool,
    ) -> Result<Vec<Expr>> {
        clause.takes_all_columns |= (item.joins.iter())
            .any(|join| matches!(constraint(&join.join_operator), Some(JoinConstraint::Natural)));
        let mut pending =
            Vec::from_iter(self.factor(&mut item.relation, clause, apart, is_target)?);
        for join in &mut item.joins {
            survey::check_join(join)?;
            let filter = self.factor(&mut join.relation, clause, apart, false)?;
            let (side, on) = side_and_condition(&mut join.join_operator);
            let in_on = match side {
                Side::Right | Side::Full if is_target => {
                    return Err(unsupported(
                        "a RIGHT or FULL JOIN on the table to update",
                        "use a subquery",
                    ));
                }
                Side::Left => Vec::from_iter(filter),
                Side::Right => std::mem::replace(&mut pending, Vec::from_iter(filter)),
                Side::Inner | Side::Full => {
                    pending.extend(filter);
                    Vec::new()
                }
            };
            match on {
                Some(on) => {
                    self.shield(clause).cover(on);
                    let mut condition = Some(std::mem::replace(on, Marker::Target.expr()));
                    require(&mut condition, in_on);
                    condition.into_iter().for_each(|whole| *on = whole);
                }
                None if in_on.is_empty() => {}
                None => return Err(unsupported("an outer join without ON", "give it one")),
            }
        }
        Ok(pending)
    }

    /// Returns the table's filter, unless it needs none or has been given it already.
    fn factor(
        &mut self,
        factor: &mut TableFactor,
        clause: &mut Clause<'r>,
        apart: bool,
        is_target: bool,
    ) -> Result<Option<Expr>> {
        let (name, alias, names_an_index) = match factor {
            TableFactor::Table { name, alias, index_directives, .. } => {
                (name, alias, !index_directives.is_empty())
            }
            _ if is_target => {
                return Err(unsupported("a write to a subquery or a join", "name the table"));
            }
            TableFactor::Derived { subquery, alias, .. } => {
                self.declare(alias, clause)?;
                return if self.risk.is_risky {
                    self.fence(subquery).map(|()| None)
                } else {
                    Ok(None)
                };
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                // Outside the brackets its tables' names may mean something else.
                let mut inner = Clause { takes_all_columns: true, ..Clause::default() };
                self.chain(table_with_joins, &mut inner, true, false)?;
                inner.names.iter().try_for_each(|name| claim(name, clause))?;
                return self.declare(alias, clause).map(|_| None);
            }
            _ => return Err(unsupported("a table function", "wrap it in a view declared open")),
        };
        if let [written] = names::parts(self.engine, name).as_slice()
            && !is_target
            && let Some(cte) = self.cte(written)
        {
            alias.get_or_insert_with(|| self.alias(written));
            *name = self.printer.handled(&cte);
            return self.declare(alias, clause).map(|_| None);
        }
        let table = names::table(self.registry, name)?;
        table.require_open_for(Verb::Read)?;
        *name = self.printer.handled(table.sql());
        let known_as = match self.declare(alias, clause)? {
            Some(alias) => alias,
            None => {
                claim(&table.physical.place.1, clause).map(|()| table.physical.place.1.clone())?
            }
        };
        if alias.as_ref().is_some_and(|alias| !alias.columns.is_empty())
            && (is_target || table.is_secured())
        {
            return Err(unsupported(
                format!("new column names for `{}`", table.name),
                "rename them in a subquery",
            ));
        }
        if names_an_index && !table.hideable.is_empty() {
            let construct =
                format!("an index hint on `{}`, which has a hideable column", table.name);
            return Err(unsupported(construct, "leave it out"));
        }
        if table.is_secured() {
            clause.secured.push((known_as.clone(), table));
        } else if !is_target {
            return Ok(None);
        }
        if !is_target {
            // Otherwise the engine might take a word that follows for its alias.
            alias.get_or_insert_with(|| self.alias(&known_as));
        }
        let filter = if is_target {
            Marker::Target.expr()
        } else {
            self.site(table, &known_as, Permission::READ.into())
        };
        // An outer join pads with NULLs, which only a column that has none of its own can show.
        let never_null = table.never_null(&self.engine.quote(&known_as));
        let is_unclear = never_null.is_none() && self.risk.is_risky && clause.has_outer_join;
        let is_computed =
            table.is_secured() && self.risk.prover.types.mentions.may_index_computed(table);
        if is_computed && is_target && clause.is_joined {
            let construct =
                format!("a join in a write that reads a generated column of `{}`", table.name);
            return Err(unsupported(construct, "use a subquery in WHERE"));
        }
        if (apart || is_unclear || is_computed || !table.hideable.is_empty()) && !is_target {
            return self.set_apart(factor, table, &known_as, filter, clause).map(|()| None);
        }
        if table.is_secured() {
            let never_null = if is_target { None } else { never_null };
            let is_padding = never_null
                .map(|column| Expr::IsNull(Box::new(Expr::Identifier(Ident::new(&column)))));
            let guard = join(is_padding.into_iter().chain([filter.clone()]), BinaryOperator::Or);
            clause.guards.extend(guard.map(bracket));
        }
        Ok(Some(filter))
    }

    /// A condition that always holds, and has PostgreSQL evaluate the statement's constants first.
    fn constants_first(&self) -> Option<Expr> {
        let tests: Vec<_> =
            self.risk.constants.iter().map(|text| format!("({text}) IS NULL")).collect();
        let condition = format!("pg_catalog.cardinality(ARRAY[{}]) > 0", tests.join(", "));
        (!tests.is_empty()).then(|| Expr::Identifier(Ident::new(condition)))
    }

    fn site(&mut self, table: &Table, known_as: &str, need: Need) -> Expr {
        let site = Site::new(table, &self.engine.quote(known_as), need, Access::Scan);
        self.sites.push(Site { comes_first: self.risk.filters_first, ..site });
        Marker::Site(self.sites.len() - 1).expr()
    }

    pub fn alias(&self, name: &str) -> TableAlias {
        let mark = self.engine.quote_mark();
        TableAlias {
            explicit: true,
            name: Ident::with_quote(mark, name),
            columns: Vec::new(),
            at: None,
        }
    }

    /// Takes note of an alias, and respells it so that the engine cannot take it for a keyword.
    fn declare(
        &self,
        alias: &mut Option<TableAlias>,
        clause: &mut Clause<'_>,
    ) -> Result<Option<String>> {
        let Some(alias) = alias else {
            return Ok(None);
        };
        let name = names::own_name(self.engine, &alias.name)?;
        claim(&name, clause)?;
        *alias = TableAlias { columns: std::mem::take(&mut alias.columns), ..self.alias(&name) };
        Ok(Some(name))
    }

    fn shield<'c>(&'c self, clause: &'c Clause<'_>) -> Shield<'c, 'r> {
        Shield { prover: &self.risk.prover, guards: &clause.guards, is_strict: clause.is_strict }
    }

    /// Turns `acl_permitted(table.column, code)` into that table's filter for that permission.
    fn resolve_permitted(&mut self, condition: &mut Expr, clause: &Clause<'r>) -> Result<()> {
        edit_expressions(condition, |expr| {
            if let Some((column, request)) = permitted_call(expr)
                && let Some((known_as, table)) =
                    (clause.secured.iter()).find(|(known_as, table)| {
                        names::column(self.registry, table, known_as, column).is_some()
                    })
            {
                *expr = bracket(self.site(table, known_as, Need::Request(request)));
            }
        })
    }
}

/// With two tables under one name, a filter might test the wrong one.
fn claim(name: &str, clause: &mut Clause<'_>) -> Result<()> {
    if clause.names.insert(name.to_lowercase()) {
        return Ok(());
    }
    Err(unsupported(format!("two tables in one FROM are called `{name}`"), "give one an alias"))
}
