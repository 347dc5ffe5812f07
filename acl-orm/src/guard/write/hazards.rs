//! What the foreign keys would do to a statement that its checks cannot follow.

use crate::base::error::{Result, unsupported};
use crate::rewrite::{Batch, Write};
use crate::schema::registry::{Registry, Table, Touch};

pub(crate) fn refuse_hazards(registry: &Registry, batch: &Batch) -> Result<()> {
    batch.writes().try_for_each(|write| {
        refuse_writes_in_the_way(registry, batch, write)?;
        refuse_moves_between_partitions(registry, write)
    })
}

/// Actions are followed before the statement runs, so they would miss a row that another of its
/// writes puts in their way.
fn refuse_writes_in_the_way(registry: &Registry, batch: &Batch, write: &Write) -> Result<()> {
    let is_written = |table: &Table, _: &Touch<'_>| {
        let mut others = batch.writes().filter(|other| other.table != write.table);
        others.any(|other| other.table == table.id && other.touch() != Touch::Delete)
    };
    let actions = registry.checked_actions(write.place(registry), &write.touch());
    if actions.into_iter().any(|(key, touch)| registry.reaches(&key.from, touch, is_written)) {
        return Err(unsupported(
            "a write that cascades to a table which the same statement writes",
            "run the two one after the other in a transaction",
        ));
    }
    Ok(())
}

fn refuse_moves_between_partitions(registry: &Registry, write: &Write) -> Result<()> {
    for (place, touch) in registry.reach(write.place(registry), write.touch()) {
        if let Touch::Update(columns) = touch
            && let Some(key) = registry.key_across_partitions(place, &columns)
        {
            let construct = format!(
                "rows of `{}` could move between partitions, and the foreign key `{}` is about only one",
                place.1, key.name
            );
            return Err(unsupported(construct, "delete the row, and insert it anew"));
        }
    }
    Ok(())
}

/// Whether a rollback to a savepoint would leave some of the statement behind.
pub(crate) fn outlives_savepoints(registry: &Registry, batch: &Batch) -> bool {
    batch.writes().any(|write| registry.outlives_savepoints(write.place(registry), write.touch()))
}
