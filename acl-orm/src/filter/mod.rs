//! The decision as a SQL condition on a table's rows.
//!
//! One formula is written in several shapes, which differ in speed alone. Each part of it is a list
//! or a bitmap where the keyring has the set, and a subquery where it has not.

mod candidates;
mod shape;
mod test;
mod tree;

use std::cell::{Cell, RefCell};

use acl_core::{Atom, Permission, Request, TypeGrant};
pub use shape::FilterShape;
pub(crate) use shape::{Filters, Sets};
pub(crate) use test::Test;

use crate::catalog::Enforcement;
use crate::keyring::{Keyring, Members, SetId};
use crate::registry::{Reference, Registry, Table};
use crate::rewrite::{Access, Need, Site};
use crate::sql::{
    Column, Engine, IdSet, Predicate, SetForm, Snippet, Sql, bind, in_ids, in_keys, sql,
};
use crate::store::Principal;

/// A set with no bitmap is listed up to here, and past it left to a subquery.
const LONGEST_LIST: usize = 20_000;
/// Lists this short are as quick as a bitmap to test on many rows, and to send for one.
const SHORT_FOR_MANY_ROWS: usize = 4;
const SHORT_FOR_FEW_ROWS: usize = 8;

/// The alias of the table in a query of the filter's own.
pub(crate) const ROW: &Snippet = &Snippet::new("acl_p0");

/// Writes the conditions of one principal.
pub(crate) struct Filter<'a> {
    registry: &'a Registry,
    principal: &'a Principal,
    keyring: Option<&'a Keyring>,
    form: Cell<SetForm>,
    is_forced: bool,
    /// Keys that are newer than a set are looked up.
    looks_past_sets: bool,
    uses_sets: Cell<bool>,
    missing: RefCell<Vec<SetId>>,
}

/// A row that a condition is about.
#[derive(Clone, Copy)]
struct Row<'a> {
    table: &'a Table,
    alias: &'a Snippet,
    /// How many subqueries lie between it and the caller's table; keeps aliases apart.
    depth: usize,
    /// What `key IN (…)` picks it by, if the statement is about one row.
    key: Option<&'a Sql>,
    /// It is one of few, so its keys are looked up one by one.
    is_probed: bool,
    /// How many more parents to follow, within the definition of a tree.
    parents_left: Option<usize>,
}

impl<'a> Row<'a> {
    fn new(table: &'a Table, alias: &'a Snippet, depth: usize) -> Self {
        Self { table, alias, depth, key: None, is_probed: false, parents_left: None }
    }
}

impl<'a> Filter<'a> {
    /// Asks the database for everything but the principal.
    pub fn live(registry: &'a Registry, principal: &'a Principal) -> Self {
        let (form, uses_sets, missing) = Default::default();
        Self {
            registry,
            principal,
            keyring: None,
            form,
            is_forced: false,
            looks_past_sets: false,
            uses_sets,
            missing,
        }
    }

    pub fn with_sets(registry: &'a Registry, keyring: &'a Keyring) -> Self {
        Self { keyring: Some(keyring), ..Self::live(registry, &keyring.principal) }
    }

    /// What a site needs holds on its row.
    pub fn site(&self, site: &Site) -> Predicate {
        let table = self.registry.get(site.table);
        let key = if let Access::Point(key) = &site.access { Some(key) } else { None };
        let test = match &site.need {
            Need::Request(request) => Test::permits(self.registry, self.principal, table, request),
            Need::Column { column, .. } => Test::shows(self.principal, table, column),
            Need::Change(column) => Test::lets_change(self.principal, table, column),
        };
        self.write(Row { key, ..Row::new(table, &site.alias, 0) }, &test)
    }

    /// A query for the keys of the rows that the principal sees.
    pub fn rows_seen(&self, table: &Table) -> Sql {
        let sees = self.sees(Row::new(table, ROW, 0));
        sql!("SELECT {} FROM {table.sql()} acl_p0 WHERE {sees}", table.key_list("acl_p0"))
    }

    /// The row `acl_p0` is visible, and passes `test`.
    pub fn seen_and_passing(&self, table: &Table, test: &Test<'_>) -> Predicate {
        let row = Row::new(table, ROW, 0);
        self.sees(row).and(self.write(row, test))
    }

    fn sees(&self, row: Row<'_>) -> Predicate {
        self.write(
            row,
            &Test::permits(
                self.registry,
                self.principal,
                row.table,
                &Request::Permission(Permission::READ),
            ),
        )
    }

    /// A query for the keys of the rows on which the principal holds `atom`.
    pub fn rows_holding(&self, table: &Table, atom: Atom) -> Sql {
        if table.is_tree() {
            return self.downwards(table, atom, 1);
        }
        sql!(
            "SELECT {} FROM {table.sql()} acl_p0 WHERE {}",
            table.key_list("acl_p0"),
            self.holds(Row::new(table, ROW, 0), atom)
        )
    }

    fn holds(&self, row: Row<'_>, atom: Atom) -> Predicate {
        self.write(row, &Test::holds(self.principal, row.table, atom))
    }

    fn write(&self, row: Row<'_>, test: &Test<'_>) -> Predicate {
        let (table, alias) = (row.table, row.alias);
        let on = |column: &Option<Column>, otherwise: bool, test: &dyn Fn(Snippet) -> Predicate| {
            column.as_ref().map_or(otherwise.into(), |column| test(column.of(alias)))
        };
        match *test {
            Test::Known(known) => known.into(),
            Test::All(ref tests) => Predicate::all(tests.iter().map(|test| self.write(row, test))),
            Test::Any(ref tests) => Predicate::any(tests.iter().map(|test| self.write(row, test))),
            Test::Owned => on(&table.owner, false, &|owner| match self.keyring {
                Some(keyring) => self.among(&keyring.parties, &owner),
                None => self.principal.among_parties(self.registry.engine(), &owner),
            }),
            Test::Inherits => on(&table.inherit, true, &|flag| Predicate::When(Sql::of(flag))),
            Test::Shared(atom) => {
                on(&table.item_key, false, &|key| self.key_in(row, &key, SetId::Granted(atom)))
            }
            Test::InProject(atom) => {
                on(&table.project_key, false, &|key| self.key_in(row, &key, SetId::Projects(atom)))
            }
            Test::NotDenied(atom) => on(&table.item_key, true, &|key| {
                Predicate::When(sql!("{key} IS NULL")).or(self.key_in(
                    row,
                    &key,
                    SetId::Denied(atom),
                ))
            }),
            Test::Settled => {
                let key = on(&table.item_key, true, &|key| {
                    Predicate::When(sql!("{key} IS NULL")).or(self.sees_key(&key))
                });
                let parent = table.context.iter().map(|link| {
                    let (parents, found) =
                        (self.registry.get(link.table).sql(), link.joins(alias, "acl_up"));
                    link.is_unset(alias).or(Predicate::When(sql!(
                        "EXISTS (SELECT 1 FROM {parents} acl_up WHERE {found})"
                    )))
                });
                key.and(Predicate::all(parent))
            }
            Test::Inherited(link, atom) => self.linked(row, link, atom),
            Test::Linked(link, atom) => self.linked(Row { parents_left: None, ..row }, link, atom),
            Test::Not(ref test) => !self.write(row, test),
            Test::Sees(link) if self.principal.has_levels_only(self.registry.get(link.table)) => {
                let reads = self
                    .principal
                    .lattice
                    .atoms(Permission::READ)
                    .map(|read| self.linked(row, link, read));
                link.is_unset(alias).or(Predicate::all(reads))
            }
            Test::Sees(link) => {
                link.is_unset(alias).or(self.through(row, link, |end| self.sees(end)))
            }
        }
    }

    /// The keyring's set, if it has it and it is of use.
    fn set(&self, id: SetId) -> Option<&'a Members> {
        let Some(set) = self.keyring?.set(id) else {
            self.missing.borrow_mut().push(id);
            return None;
        };
        let is_usable = match &**set {
            Members::Ids(ids, _) => ids.has_bitmap() || ids.len() <= LONGEST_LIST,
            Members::Keys(_) => true,
            Members::TooMany => false,
        };
        self.uses_sets.set(self.uses_sets.get() || is_usable);
        is_usable.then_some(&**set)
    }

    fn among(&self, ids: &IdSet, column: &Snippet) -> Predicate {
        let short = match self.form.get() {
            SetForm::Packed if self.registry.engine().builds_tables_for_lists() => 2,
            SetForm::Packed => SHORT_FOR_FEW_ROWS,
            _ => SHORT_FOR_MANY_ROWS,
        };
        ids.test(
            column,
            if ids.len() <= short && !self.is_forced { SetForm::List } else { self.form.get() },
        )
    }

    /// `key` is in a set of keys; for denies, in the set of those that deny nothing.
    fn key_in(&self, row: Row<'_>, key: &Snippet, id: SetId) -> Predicate {
        match self.set(id) {
            Some(Members::Ids(ids, _)) if !self.looks_past_sets => self.among(ids, key),
            Some(Members::Ids(ids, last)) => {
                let is_newer = Predicate::When(sql!("{key} > {bind(*last)}"));
                self.among(ids, key).or(is_newer.and(self.key_in_table(row, key, id)))
            }
            _ => self.key_in_table(row, key, id),
        }
    }

    fn key_in_table(&self, row: Row<'_>, key: &Snippet, id: SetId) -> Predicate {
        let engine = self.registry.engine();
        let Some(entries) = key_entries(engine, self.principal, id, crate::clock::now()) else {
            return Predicate::Never;
        };
        let has_entry = match row.is_probed || row.key.is_some() {
            true => sql!("EXISTS (SELECT 1 {entries} AND acl_e.key_id = {key})"),
            false => sql!("{key} IN (SELECT acl_e.key_id {entries})"),
        };
        if !matches!(id, SetId::Denied(_)) {
            return Predicate::When(has_entry);
        }
        // A key that the statement cannot see might deny anything.
        Predicate::When(sql!("(NOT ({has_entry}) AND {self.sees_key(key)})"))
    }

    /// A locking read finds rows that are newer than the keys which the statement sees.
    fn sees_key(&self, key: &Snippet) -> Predicate {
        Predicate::When(sql!("EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = {key})"))
    }

    /// The principal holds `atom` on the row that `link` points at.
    fn linked(&self, row: Row<'_>, link: &Reference, atom: Atom) -> Predicate {
        let table = self.registry.get(link.table);
        // Only the context is sure to have a foreign key, which vouches that the row exists.
        let is_context =
            row.table.context.as_ref().is_some_and(|context| std::ptr::eq(context, link))
                && link.enforcement >= Enforcement::Deferred;
        match (self.principal.grant(table), row.parents_left) {
            (TypeGrant::Denied, _) | (_, Some(0)) => return Predicate::Never,
            (roles, _) if roles.gives_atom(atom) && is_context => {
                return link.is_set(row.alias);
            }
            (roles, None) if table.is_tree() && !roles.gives_atom(atom) => {
                return self.in_tree(row, link, atom);
            }
            _ => {}
        }
        self.through(row, link, |there| self.holds(there, atom))
    }

    /// The row that `link` points at passes `test`.
    fn through(
        &self,
        row: Row<'_>,
        link: &Reference,
        test: impl FnOnce(Row<'_>) -> Predicate,
    ) -> Predicate {
        let (table, depth) = (self.registry.get(link.table), row.depth + 1);
        let (alias, key) = (Snippet::numbered("acl_p", depth), self.pointed_at(row, link));
        let there = Row {
            key: key.as_ref(),
            parents_left: row.parents_left.map(|left| left - 1),
            ..Row::new(table, &alias, depth)
        };
        test(there).within(|holds| {
            sql!(
                "EXISTS (SELECT 1 FROM {table.sql()} {alias} WHERE \
                 {link.joins(row.alias, &alias)} AND {holds})"
            )
        })
    }

    /// A query for the key that `link` points at, if the statement is about one row.
    fn pointed_at(&self, row: Row<'_>, link: &Reference) -> Option<Sql> {
        let ([own], [column], [there]) =
            (row.table.key.as_slice(), link.columns.as_slice(), link.to_columns.as_slice())
        else {
            return None;
        };
        Some(sql!(
            "SELECT {} FROM {row.table.sql()} acl_one WHERE {} IN ({row.key?})",
            column.pointing_at(there, "acl_one"),
            own.of("acl_one")
        ))
    }

    fn in_tree(&self, row: Row<'_>, link: &Reference, atom: Atom) -> Predicate {
        let table = self.registry.get(link.table);
        let set = link.compares_alike().then(|| self.set(SetId::Rows(table.id, atom))).flatten();
        match (set, link.columns.as_slice()) {
            (Some(Members::Ids(ids, _)), _) if ids.len() == 0 => return Predicate::Never,
            (Some(Members::Ids(ids, _)), [column]) => {
                return self.among(ids, &column.of(row.alias));
            }
            (Some(Members::Keys(keys)), columns) if row.key.is_none() => {
                return in_keys(row.alias, columns, keys);
            }
            _ => {}
        }
        let upwards = self
            .pointed_at(row, link)
            .and_then(|start| self.upwards(table, atom, &start, row.depth + 1));
        let rows = upwards.unwrap_or_else(|| self.downwards(table, atom, row.depth + 1));
        Predicate::When(sql!(
            "({}) IN ({rows})",
            Sql::list(link.pairs().map(|(here, there)| here.pointing_at(there, row.alias)))
        ))
    }
}

/// `FROM … acl_e WHERE …` for the entries that put a key into a set; `None` if there can be none.
pub(crate) fn key_entries(
    engine: Engine,
    principal: &Principal,
    id: SetId,
    now: i64,
) -> Option<Sql> {
    let mine = || principal.among_parties(engine, "acl_e.party_id");
    let (table, whose, column, bits) = match id {
        SetId::Granted(atom) => {
            let (column, bits) = if atom.access_role == 0 {
                ("granted", atom.granted_by)
            } else {
                ("roles", atom.access_role)
            };
            (
                "acl_item_key_entry",
                mine().and(Predicate::When(crate::clock::lasts("acl_e", now))),
                column,
                bits,
            )
        }
        SetId::Denied(atom) => ("acl_item_key_entry", mine(), "denied", atom.permission.bits()),
        SetId::Projects(atom) => {
            let projects = principal
                .subject
                .projects
                .iter()
                .filter(|(_, level)| level.contains(atom.permission));
            let whose =
                in_ids(engine, "acl_e.project_id", projects.map(|(project, _)| project.get()));
            ("acl_project_key_entry", whose, "ceiling", atom.granted_by)
        }
        SetId::Rows(..) => return None,
    };
    let entries = whose.within(|whose| {
        sql!("FROM {table} acl_e WHERE {whose} AND (acl_e.{column} & {bits.cast_signed()}) <> 0")
    });
    if let Predicate::When(entries) = entries { Some(entries) } else { None }
}
