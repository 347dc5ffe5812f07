//! Whether a rehearsal of a REPLACE on SQLite meets every row that the statement itself will.
//!
//! The two differ in the order of their deletes, in the triggers that they fire, and in the values
//! that the engine makes up. None of that may bear on a unique key of the table, or on a foreign key
//! that its deletes set off.

use std::collections::BTreeSet;

use super::insert::NewRows;
use crate::base::sql::{Column, Family, Snippet};
use crate::schema::catalog::{Action, Catalog, Feature, ForeignKey, Physical, Place};
use crate::schema::registry::{Registry, Table};

pub(super) fn can_be_foreseen(registry: &Registry, table: &Table, rows: &NewRows<'_>) -> bool {
    let catalog = &registry.catalog;
    let scene = Scene {
        registry,
        table: &table.physical,
        reached: reached(catalog, &table.physical.place),
    };
    clashes_alike_each_time(table, rows) && scene.actions_are_inert() && scene.triggers_are_inert()
}

/// Whether one of `columns` may change when `column` does.
fn may_follow(columns: &[Column], column: &Column) -> bool {
    columns.iter().any(|own| own.is_generated || own == column)
}

fn may_be_unique(table: &Physical, column: &Column) -> bool {
    table.unique_keys.iter().any(|key| !key.is_plain || may_follow(&key.columns, column))
}

/// A table, and all that any action can lead to from it.
fn reached<'c>(catalog: &'c Catalog, first: &'c Place) -> BTreeSet<&'c Place> {
    let (mut seen, mut next) = (BTreeSet::new(), vec![first]);
    while let Some(place) = next.pop() {
        if seen.insert(place) {
            let keys = catalog.foreign_keys.iter().filter(|key| key.to == *place && key.acts());
            next.extend(keys.map(|key| &key.from));
        }
    }
    seen
}

struct Scene<'c> {
    registry: &'c Registry,
    /// The table that the REPLACE writes.
    table: &'c Physical,
    reached: BTreeSet<&'c Place>,
}

impl Scene<'_> {
    /// No action may change what clashes, or what another action reaches.
    fn actions_are_inert(&self) -> bool {
        let keys = || {
            self.registry.catalog.foreign_keys.iter().filter(|key| self.reached.contains(&key.to))
        };
        let writes = |key: &&ForeignKey| {
            key.on_update != Action::Refuse
                || matches!(key.on_delete, Action::SetNull | Action::SetDefault)
        };
        let matters = |key: &ForeignKey, column: &Column| {
            let is_shared = |other: &ForeignKey| {
                (other.from == key.from && may_follow(&other.columns, column))
                    || (other.to == key.from && may_follow(&other.to_columns, column))
            };
            (key.from == self.table.place && may_be_unique(self.table, column))
                || keys().filter(|other| other.acts() && !std::ptr::eq(*other, key)).any(is_shared)
        };
        !keys().filter(writes).any(|key| key.columns.iter().any(|column| matters(key, column)))
    }

    /// Whether a column is in no key of any kind, and has no say in access.
    fn is_plain(&self, table: &Physical, name: &str) -> bool {
        let Some(column) = table.column(name) else { return false };
        let is_linked = |key: &ForeignKey| {
            (key.from == table.place && may_follow(&key.columns, column))
                || (key.to == table.place && may_follow(&key.to_columns, column))
        };
        let decides =
            |own: &Table| own.access_columns().any(|own| own.is_generated || own == column);
        !may_be_unique(table, column)
            && !self.registry.catalog.foreign_keys.iter().any(is_linked)
            && !self.registry.secured_at(&table.place).is_some_and(decides)
    }

    /// Whether its rows may come and go unnoticed. The statements of a trigger replace rows too, when
    /// a REPLACE fires it.
    fn is_aside(&self, table: &Physical) -> bool {
        reached(&self.registry.catalog, &table.place).into_iter().all(|place| {
            let points_here =
                |key: &ForeignKey| key.from == *place && self.reached.contains(&key.to);
            !self.reached.contains(place)
                && self.registry.secured_at(place).is_none()
                && !self.registry.catalog.foreign_keys.iter().any(points_here)
        })
    }

    /// Each may only set plain columns, or write tables that stand aside.
    fn triggers_are_inert(&self) -> bool {
        let tables = &self.registry.catalog.tables;
        let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(self.reached.iter().copied()));
        while let Some(place) = next.pop() {
            let (Some(table), true) = (tables.get(place), seen.insert(place)) else { continue };
            if table.has(Feature::SkipsByTrigger) {
                return false;
            }
            for write in &table.trigger_writes {
                let is_it = |table: &&Physical| table.place.1.eq_ignore_ascii_case(&write.table);
                let targets: Vec<_> = tables.values().filter(is_it).collect();
                let is_inert = |target: &&Physical| {
                    let are_plain =
                        |names: &Vec<String>| names.iter().all(|name| self.is_plain(target, name));
                    write.columns.as_ref().is_some_and(are_plain) || self.is_aside(target)
                };
                if targets.is_empty() || !targets.iter().all(is_inert) {
                    return false;
                }
                next.extend(
                    targets
                        .iter()
                        .flat_map(|target| reached(&self.registry.catalog, &target.place)),
                );
            }
        }
        true
    }
}

/// Whether SQLite makes up no value on which a unique key could depend, such as a random default.
fn clashes_alike_each_time(table: &Table, rows: &NewRows<'_>) -> bool {
    let has_steady_default = |column: &Column| {
        let varies =
            |text: &Snippet| text.contains('(') || text.to_lowercase().contains("current_");
        !column.default.as_ref().is_some_and(varies)
            || (column.is_nullable && rows.columns.contains(&column))
    };
    // Only a rowid is made up without a default. It clashes with no other, but an expression of it can.
    let is_known = |column: &Column| {
        column.is_generated
            || column.is_nullable
            || column.default.is_some()
            || column.family != Family::Integer
            || rows.always_gives(column)
    };
    !table.physical.has(Feature::IndexesRowid)
        && table.physical.unique_keys.iter().all(|key| {
            match key.is_plain && key.columns.iter().all(|column| !column.is_generated) {
                true => key.columns.iter().all(has_steady_default),
                false => {
                    table.physical.columns.iter().all(|c| has_steady_default(c) && is_known(c))
                }
            }
        })
}
