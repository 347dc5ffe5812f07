//! What the database says about its tables. Reading it takes several queries.

mod load;
mod queries;
mod settings;
mod sqlite_ddl;
mod sqlite_triggers;
mod types;
mod views;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use settings::Settings;

use crate::base::sql::{Column, Engine, Snippet};
use crate::schema::descriptor::TableName;

/// How many ancestors a row may have. A connection must allow recursion this deep.
pub(crate) const DEEPEST_ROW: usize = 500;

/// A table's schema and name, as the database spells them.
pub(crate) type Place = (String, String);

#[derive(Clone, Debug)]
pub(crate) struct Catalog {
    pub engine: Engine,
    pub settings: Settings,
    pub tables: BTreeMap<Place, Physical>,
    pub foreign_keys: Vec<ForeignKey>,
    /// The functions that are not the engine's own, and that a bare name can find.
    pub functions: Vec<Routine>,
    /// The functions that PostgreSQL calls for `row.name`, if the row has no such field.
    pub row_functions: BTreeSet<String>,
}

/// A table or a view.
#[derive(Clone, Debug, Default)]
pub(crate) struct Physical {
    pub place: Place,
    /// Quoted and qualified, so that it means this table wherever it stands.
    pub sql: Snippet,
    /// Whether its bare name finds it.
    pub is_visible: bool,
    pub features: BTreeSet<Feature>,
    /// The tables that show its rows as their own, through partitioning or inheritance.
    pub parents: Vec<Place>,
    pub columns: Vec<Column>,
    /// The lower-case names of the columns that a view may compute as they are read.
    pub formulas: BTreeSet<String>,
    pub unique_keys: Vec<UniqueKey>,
    /// What its triggers write, on SQLite.
    pub trigger_writes: Vec<sqlite_triggers::TriggerWrite>,
}

/// Something about a table that the guard has to allow for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Feature {
    /// A view, a foreign table or a virtual one.
    NotATable,
    /// Other tables inherit from it on PostgreSQL, and its keys do not cover their rows.
    Inherited,
    /// Its rows are in partitions, which PostgreSQL's errors name in its place.
    Partitioned,
    /// It is a partition, and not only a table that inherits.
    Partition,
    /// It is not an InnoDB table, or SQLite keeps no journal.
    CannotRollBack,
    /// A constraint on SQLite says ON CONFLICT REPLACE.
    ReplacesOnConflict,
    /// A constraint on SQLite says ON CONFLICT FAIL, which keeps the rows that were written before.
    FailsHalfway,
    /// A constraint on SQLite says ON CONFLICT IGNORE.
    SkipsOnConflict,
    /// Its definition on SQLite could not be read.
    Unreadable,
    /// It is a SQLite table whose rows are found by `_rowid_`.
    Rowid,
    /// A unique index on SQLite may name the rowid.
    IndexesRowid,
    Trigger,
    /// A trigger on SQLite fires for a delete, which it does not for a row that is replaced.
    MindsDeletes,
    /// A trigger on SQLite may skip a row without an error, by `RAISE(IGNORE)`.
    SkipsByTrigger,
    /// A trigger or MariaDB's system versioning takes note even of an update that changes nothing.
    NotesUpdates,
    /// PostgreSQL's own row security hides rows from this connection.
    RowSecurity,
}

#[derive(Clone, Debug)]
pub(crate) struct UniqueKey {
    pub name: String,
    pub columns: Vec<Column>,
    /// It covers every row, and two rows whose columns are equal under `=` always clash.
    pub is_plain: bool,
    /// It is not checked until the end of the statement, or the commit.
    pub is_deferrable: bool,
}

/// What a foreign key does to the rows that point at a row which is deleted or changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Refuse,
    Cascade,
    SetNull,
    SetDefault,
}

/// How far a foreign key vouches that the rows which it points at are there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Enforcement {
    /// It is not checked at all, or only for some of the rows.
    Lacking,
    /// It is checked from now on, but older rows may point at nothing.
    NotValidated,
    /// It is checked at the commit.
    Deferred,
    Immediate,
}

#[derive(Clone, Debug)]
pub(crate) struct ForeignKey {
    pub name: String,
    pub from: Place,
    /// The table or the partition on which it is declared, whichever has fewer rows.
    pub from_sql: Snippet,
    pub columns: Vec<Column>,
    pub to: Place,
    pub to_columns: Vec<Column>,
    pub on_delete: Action,
    pub on_update: Action,
    pub enforcement: Enforcement,
    /// It is on only a partition of `from`.
    pub is_from_partition: bool,
    /// It points at only a partition of `to`.
    pub is_to_partition: bool,
}

/// A function of the application's, or of an extension.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    pub name: String,
    pub arguments: std::ops::RangeInclusive<usize>,
    pub is_of_extension: bool,
    /// Its first argument may be a row of any type.
    pub takes_any_row: bool,
}

impl Physical {
    /// The column that the engine would take `name` for.
    pub fn column(&self, name: &str) -> Option<&Column> {
        let find = |is_same: &dyn Fn(&str) -> bool| self.columns.iter().find(|c| is_same(&c.name));
        match self.columns.first()?.engine {
            Engine::Postgres => find(&|own| own == name),
            Engine::MySql | Engine::MariaDb if !name.is_ascii() => find(&|own| own == name)
                .or_else(|| find(&|own| own.to_lowercase() == name.to_lowercase())),
            Engine::MySql | Engine::MariaDb | Engine::Sqlite => {
                find(&|own| own.eq_ignore_ascii_case(name))
            }
        }
    }

    /// The lower-case names of the columns that can fail when they are read.
    pub fn computed_columns(&self) -> impl Iterator<Item = String> {
        let computed = self.columns.iter().filter(|column| column.can_fail_to_read);
        computed.map(|column| column.name.to_lowercase()).chain(self.formulas.iter().cloned())
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }
}

impl ForeignKey {
    /// Whether it ever changes or deletes the rows that point with it.
    pub fn acts(&self) -> bool {
        self.on_delete != Action::Refuse || self.on_update != Action::Refuse
    }
}

impl Catalog {
    pub fn new(engine: Engine, settings: Settings) -> Self {
        let (tables, foreign_keys, functions, row_functions) = Default::default();
        Self { engine, settings, tables, foreign_keys, functions, row_functions }
    }

    pub fn same_name(&self, one: &str, other: &str) -> bool {
        if self.settings.ignores_case { one.eq_ignore_ascii_case(other) } else { one == other }
    }

    /// The table that the engine would take `name` for.
    pub fn find(&self, name: &TableName) -> Option<&Physical> {
        self.tables.values().find(|table| self.is_named(table, name))
    }

    pub fn is_named(&self, table: &Physical, name: &TableName) -> bool {
        let in_schema = |schema: &String| self.same_name(&table.place.0, schema);
        self.same_name(&table.place.1, &name.table)
            && name.schema.as_ref().map_or(table.is_visible, in_schema)
    }

    pub fn add_table(&mut self, place: Place, is_visible: bool) -> &mut Physical {
        let sql = self.engine.quote(&place.1).under(&self.engine.quote(&place.0));
        let table = Physical { place: place.clone(), sql, is_visible, ..Physical::default() };
        self.tables.entry(place).or_insert(table)
    }

    /// The table itself, and then all that show its rows as their own.
    pub fn line_of<'a>(&'a self, place: &'a Place) -> Vec<&'a Place> {
        let (mut line, mut next) = (Vec::new(), vec![place]);
        while let Some(place) = next.pop() {
            if !line.contains(&place) {
                line.push(place);
                next.extend(self.tables.get(place).into_iter().flat_map(|table| &table.parents));
            }
        }
        line
    }

    /// The table itself, and then all of which it is a partition. Only those share foreign keys.
    pub fn wholes_of<'a>(&'a self, place: &'a Place) -> Vec<&'a Place> {
        match self.tables.get(place).is_some_and(|table| table.has(Feature::Partition)) {
            true => self.line_of(place),
            false => vec![place],
        }
    }
}
