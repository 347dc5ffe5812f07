//! The relations and the names that a statement mentions, in any of its scopes and in lower case.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Ident, ObjectName, Select, Statement, TableAlias, TableFactor, Visitor,
};

use super::visit::{Flow, look};
use super::{functions, names};
use crate::catalog::Feature;
use crate::registry::{Registry, Table};
use crate::sql::Engine;

pub(super) struct Mentions<'r> {
    registry: &'r Registry,
    all: BTreeSet<String>,
    bare: BTreeSet<String>,
    qualified: BTreeSet<(String, String)>,
    /// The tables that go by each name. A subquery has a name, and no table.
    relations: HashMap<String, Vec<&'r Table>>,
    factors: usize,
    has_star: bool,
}

impl<'r> Mentions<'r> {
    pub fn of(registry: &'r Registry, statement: &Statement) -> Self {
        let (all, bare, qualified, relations) = Default::default();
        let mut mentions =
            Self { registry, all, bare, qualified, relations, factors: 0, has_star: false };
        // It refuses nothing.
        let _ = look(statement, &mut mentions);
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

    pub fn has_view(&self) -> bool {
        self.relations.values().flatten().any(|table| table.physical.has(Feature::NotATable))
    }

    /// Whether some table that is known as `owner` has no such column.
    pub fn lacks(&self, owner: &Ident, name: &Ident) -> bool {
        let name = names::fold(self.registry.engine(), name);
        let mut tables = self.relations.get(&owner.value.to_lowercase()).into_iter().flatten();
        tables.any(|table| table.physical.column(&name).is_none())
    }

    /// Whether SQLite may compute a virtual column of every row, for an index that it makes itself.
    /// It computes them all if any generated column is read.
    pub fn may_index_computed(&self, table: &Table) -> bool {
        let mut generated = table.physical.columns.iter().filter(|column| column.is_generated);
        self.registry.engine() == Engine::Sqlite
            && self.factors > 1
            && table.physical.columns.iter().any(|column| column.can_fail_to_read)
            && (self.has_star || generated.any(|column| self.has(&column.name)))
    }

    fn add(&mut self, name: &ObjectName, alias: Option<&TableAlias>) {
        let own = || names::parts(self.registry.engine(), name).pop().unwrap_or_default();
        let known_as = alias.map_or_else(own, |alias| alias.name.value.clone());
        let tables = self.relations.entry(known_as.to_lowercase()).or_default();
        let table = names::table(self.registry, name).ok();
        tables.extend(table.filter(|table| tables.iter().all(|known| known.id != table.id)));
    }
}

impl Visitor for Mentions<'_> {
    type Break = crate::Error;

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        self.factors += 1;
        match (factor, alias_of(factor)) {
            (TableFactor::Table { name, .. }, alias) => self.add(name, alias),
            (_, Some(alias)) => {
                self.relations.entry(alias.name.value.to_lowercase()).or_default();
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
        self.has_star |= select.projection.iter().any(functions::is_star);
        ControlFlow::Continue(())
    }

    fn pre_visit_ident(&mut self, name: &Ident) -> Flow {
        self.all.insert(name.value.to_lowercase());
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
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
