//! Whether a rehearsal of a REPLACE on SQLite meets every row that the statement itself will.
//!
//! The two differ in the order of their deletes, in the triggers that they fire, and in the values
//! that the engine makes up. None of that may bear on a unique key of the table, or on a foreign key
//! that its deletes set off.

use std::collections::BTreeSet;

use super::insert::NewRows;
use crate::catalog::{Action, Catalog, Feature, ForeignKey, Physical, Place};
use crate::registry::Table;
use crate::sql::{Column, Family};

pub(super) fn can_be_foreseen(catalog: &Catalog, table: &Table, rows: &NewRows<'_>) -> bool {
    let scene =
        Scene { catalog, table: &table.physical, reached: reached(catalog, &table.physical.place) };
    clashes_alike_each_time(table, rows) && scene.actions_are_inert() && scene.triggers_are_inert()
}

fn acts(key: &ForeignKey) -> bool {
    key.on_delete != Action::Refuse || key.on_update != Action::Refuse
}

/// A table, and all that any action can lead to from it.
fn reached<'c>(catalog: &'c Catalog, first: &'c Place) -> BTreeSet<&'c Place> {
    let (mut seen, mut next) = (BTreeSet::new(), vec![first]);
    while let Some(place) = next.pop() {
        if seen.insert(place) {
            let keys = catalog.foreign_keys.iter().filter(|key| key.to == *place && acts(key));
            next.extend(keys.map(|key| &key.from));
        }
    }
    seen
}

struct Scene<'c> {
    catalog: &'c Catalog,
    /// The table that the REPLACE writes.
    table: &'c Physical,
    reached: BTreeSet<&'c Place>,
}

impl Scene<'_> {
    fn actions_are_inert(&self) -> bool {
        let keys = self.catalog.foreign_keys.iter().filter(|key| self.reached.contains(&key.to));
        let writes = |key: &&ForeignKey| {
            key.on_update != Action::Refuse
                || matches!(key.on_delete, Action::SetNull | Action::SetDefault)
        };
        keys.filter(writes)
            .all(|key| key.columns.iter().all(|column| self.is_inert(&key.from, column, Some(key))))
    }

    /// Whether changing a column can alter neither what clashes nor what another action reaches.
    fn is_inert(&self, place: &Place, column: &Column, by: Option<&ForeignKey>) -> bool {
        let has_it =
            |columns: &[Column]| columns.iter().any(|own| own.is_generated || own == column);
        let is_unique = *place == self.table.place
            && self.table.unique_keys.iter().any(|key| !key.is_plain || has_it(&key.columns));
        let mut others = self
            .catalog
            .foreign_keys
            .iter()
            .filter(|key| acts(key) && by.is_none_or(|by| !std::ptr::eq(by, *key)));
        !is_unique
            && !others.any(|key| {
                (key.from == *place && self.reached.contains(&key.to) && has_it(&key.columns))
                    || (key.to == *place && has_it(&key.to_columns))
            })
    }

    /// Each may only set inert columns, or write rows from which no action leads back here.
    fn triggers_are_inert(&self) -> bool {
        let tables = &self.catalog.tables;
        let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(self.reached.iter().copied()));
        while let Some(place) = next.pop() {
            let Some(table) = tables.get(place).filter(|_| seen.insert(place)) else { continue };
            if table.has(Feature::SkipsByTrigger) {
                return false;
            }
            for write in &table.trigger_writes {
                let is_it = |table: &&Physical| table.place.1.eq_ignore_ascii_case(&write.table);
                let targets: Vec<_> = tables.values().filter(is_it).collect();
                let is_inert = |target: &&Physical| {
                    let is_plain = |name: &String| {
                        target
                            .column(name)
                            .is_some_and(|column| self.is_inert(&target.place, column, None))
                    };
                    write.columns.as_ref().is_some_and(|names| names.iter().all(is_plain))
                        || reached(self.catalog, &target.place).is_disjoint(&self.reached)
                };
                if targets.is_empty() || !targets.iter().all(is_inert) {
                    return false;
                }
                next.extend(targets.iter().flat_map(|target| reached(self.catalog, &target.place)));
            }
        }
        true
    }
}

/// Whether SQLite makes up no value on which a unique key could depend, such as a random default.
fn clashes_alike_each_time(table: &Table, rows: &NewRows<'_>) -> bool {
    let has_steady_default = |column: &Column| {
        let varies = |text: &String| text.contains('(') || text.to_lowercase().contains("current_");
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
    table.physical.unique_keys.iter().all(|key| {
        match key.is_plain && key.columns.iter().all(|column| !column.is_generated) {
            true => key.columns.iter().all(has_steady_default),
            false => table.physical.columns.iter().all(|c| has_steady_default(c) && is_known(c)),
        }
    })
}
