//! The relations and the names that a statement mentions, in any of its scopes and in lower case.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Ident, ObjectName, Query, Select, TableAlias, TableFactor, Visit, Visitor,
};

use super::visit::{Flow, look};
use super::{functions, names};
use crate::base::sql::Column;
use crate::schema::catalog::Feature;
use crate::schema::registry::{Registry, Table};

pub(super) struct Mentions<'r> {
    registry: &'r Registry,
    all: BTreeSet<String>,
    bare: BTreeSet<String>,
    qualified: BTreeSet<(String, String)>,
    /// The tables that go by each name. A subquery has a name, and no table.
    relations: HashMap<String, Vec<&'r Table>>,
    /// The names under which a relation may have other columns than one of those tables.
    renamed: BTreeSet<String>,
    /// The first column of each full-text search.
    pub searched: Vec<ObjectName>,
    /// The names of the common table expressions that it reads, and an empty one for any subquery in FROM.
    pub subqueries: BTreeSet<String>,
    /// How many relations it reads. A subquery that is alone in its FROM adds none.
    factors: isize,
    pub has_star: bool,
    /// The names of the common table expressions that it defines.
    ctes: BTreeSet<String>,
    /// A star may stand for the columns of a secured table.
    has_secured_star: bool,
}

impl<'r> Mentions<'r> {
    pub fn of(registry: &'r Registry, part: &impl Visit) -> Self {
        let (all, bare, qualified, relations, renamed, searched, subqueries) = Default::default();
        let mut mentions = Self {
            registry,
            all,
            bare,
            qualified,
            relations,
            renamed,
            searched,
            subqueries,
            factors: 0,
            has_star: false,
            ctes: BTreeSet::new(),
            has_secured_star: false,
        };
        // It refuses nothing.
        let _ = look(part, &mut mentions);
        mentions
    }

    pub fn has(&self, name: &str) -> bool {
        self.all.contains(&name.to_lowercase())
    }

    pub fn has_bare(&self, name: &str) -> bool {
        self.bare.contains(&name.to_lowercase())
    }

    pub fn has_qualified(&self, owner: &str, name: &str) -> bool {
        self.qualified.contains(&(owner.to_lowercase(), name.to_lowercase()))
    }

    pub fn relations(&self) -> impl Iterator<Item = &String> {
        self.relations.keys()
    }

    /// A table that has several names comes once for each.
    pub fn tables(&self) -> impl Iterator<Item = &'r Table> {
        self.relations.values().flatten().copied()
    }

    /// All that `owner` may stand for, unless that may be a subquery.
    pub fn tables_called(&self, owner: &Ident) -> Option<&[&'r Table]> {
        let owner = owner.value.to_lowercase();
        let tables = self.relations.get(&owner)?;
        let are_sure = !self.renamed.contains(&owner)
            && !tables.is_empty()
            && !tables.iter().any(|table| self.may_hide(table));
        are_sure.then_some(tables)
    }

    /// Whether the table's name may stand for a common table expression.
    pub fn may_hide(&self, table: &Table) -> bool {
        self.ctes.contains(&table.physical.place.1.to_lowercase())
    }

    pub fn has_view(&self) -> bool {
        self.tables().any(|table| table.physical.has(Feature::NotATable))
    }

    /// Whether some table that is known as `name` has no column that is so called.
    pub fn names_a_table_only(&self, name: &Ident) -> bool {
        let mut tables = self.relations.get(&name.value.to_lowercase()).into_iter().flatten();
        let name = names::fold(self.registry.engine(), name);
        tables.any(|table| table.physical.column(&name).is_none())
    }

    /// Whether SQLite may compute a virtual column of every row, for an index that it makes itself.
    /// It computes them all if any generated column is read, and takes the later columns for one.
    pub fn may_index_computed(&self, table: &Table) -> bool {
        const COLUMNS_TOLD_APART: usize = 63;
        let columns = || table.physical.columns.iter();
        let is_read = |column: &Column| {
            self.has(&column.name)
                || table.is_access_column(column)
                || table.links().any(|link| link.columns.contains(column))
        };
        self.registry.engine().computes_columns_for_joins()
            && self.factors > 1
            && columns().any(|column| column.can_fail_to_read)
            && (self.has_secured_star
                || columns().skip(COLUMNS_TOLD_APART).any(|column| column.can_fail_to_read)
                || columns().any(|column| column.is_generated && is_read(column)))
    }

    fn add(&mut self, name: &ObjectName, alias: Option<&TableAlias>) {
        let own = || names::parts(self.registry.engine(), name).pop().unwrap_or_default();
        let known_as = alias.map_or_else(own, |alias| alias.name.value.clone());
        let tables = self.relations.entry(known_as.to_lowercase()).or_default();
        let table = names::table(self.registry, name).ok();
        if table.is_none() || alias.is_some_and(|alias| !alias.columns.is_empty()) {
            self.renamed.insert(known_as.to_lowercase());
        }
        self.subqueries.extend(table.is_none().then(|| own().to_lowercase()));
        tables.extend(table.filter(|table| tables.iter().all(|known| known.id != table.id)));
    }
}

impl Visitor for Mentions<'_> {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let ctes = query.with.iter().flat_map(|with| &with.cte_tables);
        let engine = self.registry.engine();
        self.ctes.extend(ctes.map(|cte| names::fold(engine, &cte.alias.name).to_lowercase()));
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        self.factors += 1;
        self.subqueries.extend(matches!(factor, TableFactor::Derived { .. }).then(String::new));
        match (factor, alias_of(factor)) {
            (TableFactor::Table { name, .. }, alias) => self.add(name, alias),
            (_, Some(alias)) => {
                self.relations.entry(alias.name.value.to_lowercase()).or_default();
                self.renamed.insert(alias.name.value.to_lowercase());
            }
            (_, None) => {}
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_relation(&mut self, name: &ObjectName) -> Flow {
        let own = names::parts(self.registry.engine(), name).pop().unwrap_or_default();
        self.relations.entry(own.to_lowercase()).or_default();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        let factors: Vec<_> = (select.from.iter())
            .flat_map(|item| item.joins.iter().map(|join| &join.relation).chain([&item.relation]))
            .collect();
        let may_be_secured = |factor: &&TableFactor| match factor {
            TableFactor::Table { name, .. } => {
                names::table(self.registry, name).is_ok_and(Table::is_secured)
            }
            other => !matches!(other, TableFactor::Derived { .. }),
        };
        let has_star = select.projection.iter().any(functions::is_star);
        self.has_secured_star |= has_star && factors.iter().any(may_be_secured);
        self.has_star |= has_star;
        self.factors -= isize::from(matches!(factors.as_slice(), [TableFactor::Derived { .. }]));
        ControlFlow::Continue(())
    }

    fn pre_visit_ident(&mut self, name: &Ident) -> Flow {
        self.all.insert(name.value.to_lowercase());
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        if let Expr::MatchAgainst { columns, .. } = expr {
            self.searched.extend(columns.first().cloned());
        }
        match names::owner_and_name(expr) {
            Some((Some(owner), name)) => {
                self.qualified.insert((owner.value.to_lowercase(), name.value.to_lowercase()))
            }
            Some((None, name)) => self.bare.insert(name.value.to_lowercase()),
            None => false,
        };
        ControlFlow::Continue(())
    }
}

pub(super) fn alias_of(factor: &TableFactor) -> Option<&TableAlias> {
    match factor {
        TableFactor::Table { alias, .. }
        | TableFactor::Derived { alias, .. }
        | TableFactor::NestedJoin { alias, .. } => alias.as_ref(),
        _ => None,
    }
}
