//! The formula, interpreted as a SQL condition on a table's rows.
//!
//! Each part of it is a list or a bitmap where the keyring has the set, and a subquery where it has not.

mod candidates;
mod tree;

use std::cell::{Cell, RefCell};

use acl_core::{Atom, Formula, Permission, Request};

use super::keyring::{Census, Keyring, Members, SetId};
use crate::base::sql::{IdSet, Predicate, SetForm, Snippet, Sql, bind, in_keys, sql};
use crate::decide::{ColumnTest, KeySet, Principal, Term};
use crate::rewrite::{Access, Need, Site};
use crate::schema::catalog::Enforcement;
use crate::schema::registry::{Reference, Registry, Table};
use crate::store::among;
use crate::store::key_sets::{key_exists, key_is_in};

/// A set with no bitmap is listed up to here, and past it left to a subquery.
const LONGEST_LIST: usize = 20_000;
/// Lists this short are as quick as a bitmap to test on many rows, and to send for one.
const SHORT_FOR_MANY_ROWS: usize = 4;
const SHORT_FOR_FEW_ROWS: usize = 8;
/// No index helps with the ids that a set lacks, so past this many they are a bitmap in any shape.
const MOST_LISTED_GAPS: usize = 200;

/// Past this, looking up the keys of a few rows beats sending a bit for each key that exists.
const MOST_KEYS_FOR_FEW_ROWS: i64 = 250_000;

/// The alias of the table in a query of the filter's own.
const ROW: &Snippet = &Snippet::new("acl_p0");

/// Writes the conditions of one principal.
pub(crate) struct Filter<'a> {
    pub(super) registry: &'a Registry,
    pub(super) principal: &'a Principal,
    pub(super) keyring: Option<&'a Keyring>,
    pub(super) form: Cell<SetForm>,
    pub(super) is_forced: bool,
    /// Keys that are newer than a set are looked up.
    pub(super) looks_past_sets: bool,
    pub(super) uses_sets: Cell<bool>,
    pub(super) missing: RefCell<Vec<SetId>>,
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
        let formula = match &site.need {
            Need::Request(request) => self.principal.permits(self.registry, table, request),
            Need::Column { column, .. } => self.principal.shows(table, column),
            Need::Change(column) => self.principal.lets_change(table, column),
        };
        self.write(
            Row { key, ..Row::new(table, &site.alias, 0) },
            &self.principal.on_columns(table, &formula),
        )
    }

    /// A query for the keys of the rows that the principal sees.
    pub fn rows_seen(&self, table: &Table) -> Sql {
        let sees = self.sees(Row::new(table, ROW, 0));
        sql!("SELECT {} FROM {table.sql()} acl_p0 WHERE {sees}", table.key_list("acl_p0"))
    }

    /// The row `acl_p0` is visible, and passes `test`.
    pub fn seen_and_passing(&self, table: &Table, test: ColumnTest<'_>) -> Predicate {
        let row = Row::new(table, ROW, 0);
        self.sees(row).and(self.test(row, test))
    }

    fn visible<'t>(&self, table: &'t Table) -> Formula<ColumnTest<'t>> {
        let read = Request::Permission(Permission::READ);
        self.principal.on_columns(table, &self.principal.permits(self.registry, table, &read))
    }

    fn sees(&self, row: Row<'_>) -> Predicate {
        self.write(row, &self.visible(row.table))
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
        self.write(row, &self.principal.holds(row.table, atom))
    }

    fn write(&self, row: Row<'_>, formula: &Formula<ColumnTest<'_>>) -> Predicate {
        formula.evaluate(&|test| self.test(row, *test))
    }

    fn test(&self, row: Row<'_>, test: ColumnTest<'_>) -> Predicate {
        match test {
            ColumnTest::IsNull(column) => Predicate::When(sql!("{column.of(row.alias)} IS NULL")),
            ColumnTest::IsTrue(column) => Predicate::When(Sql::of(column.of(row.alias))),
            ColumnTest::IsMine(column) => match self.keyring {
                Some(keyring) => self.among(&keyring.parties, &column.of(row.alias)),
                None => among(
                    self.registry.engine(),
                    column.of(row.alias),
                    &self.principal.subject.parties,
                ),
            },
            ColumnTest::KeyIn(column, set) => self.key_in(row, &column.of(row.alias), set),
            ColumnTest::Inherited(link, atom) => self.linked(row, link, atom),
            ColumnTest::OnParent(link, atom) => {
                self.linked(Row { parents_left: None, ..row }, link, atom)
            }
            ColumnTest::Exists(link) => self.through(row, link, |_| Predicate::Always),
            ColumnTest::Sees(link) => {
                let end = self.registry.get(link.table);
                // Where seeing is no more than holding, the sets of a tree can answer.
                match self.principal.permits(
                    self.registry,
                    end,
                    &Request::Permission(Permission::READ),
                ) {
                    Formula::Term(Term::Holds(read)) => self.linked(row, link, read),
                    _ => self.through(row, link, |end| self.sees(end)),
                }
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
        let form = match self.form.get() {
            form if self.is_forced => form,
            _ if ids.len() <= short => SetForm::List,
            SetForm::List if ids.is_inverted() && ids.len() > MOST_LISTED_GAPS => SetForm::Packed,
            form => form,
        };
        ids.test(column, form)
    }

    fn key_in(&self, row: Row<'_>, key: &Snippet, set: KeySet) -> Predicate {
        let is_probed = row.is_probed || row.key.is_some();
        let looked_up = || key_is_in(self.registry.engine(), self.principal, (key, set), is_probed);
        let Some(Members::Ids(ids, last)) = self.set(SetId::Keys(set)) else { return looked_up() };
        let mut is_in = self.among(ids, key);
        if ids.is_inverted() {
            is_in = is_in.and(self.has_its_key(key));
        }
        if !self.looks_past_sets {
            return is_in;
        }
        is_in.or(Predicate::When(sql!("{key} > {bind(*last)}")).and(looked_up()))
    }

    /// An id that has been given out still belongs to an item key.
    fn has_its_key(&self, key: &Snippet) -> Predicate {
        let keys = match self.keyring.map(|keyring| &keyring.census) {
            Some(Census::All) => return Predicate::Always,
            Some(Census::Only(keys)) => keys.upgrade().filter(|keys| keys.ids.has_bitmap()),
            Some(Census::Unknown) | None => None,
        };
        let Some(keys) = keys else { return key_exists(key) };
        // No index helps with this test, so it is never a list.
        let form = match self.form.get() {
            SetForm::Packed if keys.last > MOST_KEYS_FOR_FEW_ROWS => return key_exists(key),
            SetForm::List | SetForm::Packed => SetForm::Packed,
            SetForm::Wide => SetForm::Wide,
        };
        keys.ids.test(key, form).or(Predicate::When(sql!("{key} + 0 > {bind(keys.last)}")))
    }

    /// The principal holds `atom` on the row that `link` points at.
    fn linked(&self, row: Row<'_>, link: &Reference, atom: Atom) -> Predicate {
        let table = self.registry.get(link.table);
        // Only the context is sure to have a foreign key, which vouches that the row exists.
        let is_context =
            row.table.context.as_ref().is_some_and(|context| std::ptr::eq(context, link))
                && link.enforcement >= Enforcement::Deferred;
        match (self.principal.holds(table, atom), row.parents_left) {
            (Formula::Known(false), _) | (_, Some(0)) => Predicate::Never,
            (Formula::Known(true), _) if is_context => link.is_set(row.alias),
            (Formula::Known(true), _) => self.through(row, link, |_| Predicate::Always),
            (_, None) if table.is_tree() => self.in_tree(row, link, atom),
            (holds, _) => self.through(row, link, |there| self.write(there, &holds)),
        }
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
