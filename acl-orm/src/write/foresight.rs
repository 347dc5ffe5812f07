//! Whether a rehearsal of a REPLACE on SQLite meets every row that the statement itself will.
//!
//! The two differ in the order of their deletes, in the triggers that they fire, and in the values
//! that the engine makes up. None of that may bear on a unique key.

use super::insert::NewRows;
use crate::catalog::{Feature, Physical, Place};
use crate::registry::{Registry, Table, Touch};
use crate::sql::{Column, Family};

pub(super) fn can_be_foreseen(registry: &Registry, table: &Table, rows: &NewRows<'_>) -> bool {
    clashes_alike_each_time(table, rows) && !may_move_rows(registry, &table.physical)
}

/// Whether an action or a trigger can take a row out of a new one's way, or put one there.
fn may_move_rows(registry: &Registry, table: &Physical) -> bool {
    let may_be_unique = |column: &&Column| {
        table.unique_keys.iter().any(|key| {
            !key.is_plain || key.columns.iter().any(|own| own.is_generated || own == *column)
        })
    };
    let moves = |(place, touch): &(&Place, Touch<'_>)| {
        **place == table.place
            && matches!(touch, Touch::Update(columns) if columns.iter().any(may_be_unique))
    };
    let first =
        any_change(table).into_iter().flat_map(|touch| registry.actions(&table.place, &touch));
    let reached: Vec<_> = first.flat_map(|(key, touch)| registry.reach(&key.from, touch)).collect();
    let tables = &registry.catalog.tables;
    let fires = |place: &Place| tables.get(place).is_some_and(|table| table.has(Feature::Trigger));
    // One trigger can fire another, so each of them counts.
    let by_triggers = tables.values().flat_map(|written| {
        let touches = match written.has(Feature::RowsByTrigger) {
            true => Vec::from(any_change(written)),
            false if written.set_by_triggers.is_empty() => Vec::new(),
            false => vec![Touch::Update(written.set_by_triggers.iter().collect())],
        };
        touches.into_iter().flat_map(|touch| registry.reach(&written.place, touch))
    });
    reached.iter().any(moves)
        || ((fires(&table.place) || reached.iter().any(|step| fires(step.0))) && { by_triggers }
            .any(|step| moves(&step) || step == (&table.place, Touch::Delete)))
}

fn any_change(table: &Physical) -> [Touch<'_>; 2] {
    [Touch::Delete, Touch::Update(table.columns.iter().collect())]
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
