//! Follows `ON DELETE CASCADE` ahead of the database, through tables of every kind.

use std::collections::{BTreeSet, HashSet};

use acl_core::Permission;

use super::Rights;
use crate::catalog::{ForeignKey, Place};
use crate::error::{Denial, Result};
use crate::registry::{Registry, Table};
use crate::sql::{Column, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql};
use crate::store::{Facts, World};

/// Rows that a delete removes: those of `place` whose `columns` hold one of `keys`.
struct Doomed<'a> {
    place: &'a Place,
    columns: &'a [Column],
    keys: Vec<Key>,
    is_cascade: bool,
}

/// The cascades out of `place` that lead to a secured table.
fn onward<'a>(registry: &'a Registry, place: &'a Place) -> Vec<&'a ForeignKey> {
    registry.cascades(place).filter(|key| registry.delete_reaches(&key.from, |_| true)).collect()
}

impl Rights<'_> {
    /// Locks what deleting these rows takes along, and requires DELETE on the secured ones.
    /// Returns whether they include rows of a tree.
    pub(super) async fn check_cascades(self, table: &Table, keys: Vec<Key>) -> Result<bool> {
        let (db, registry) = (self.session.db, self.session.registry());
        let (mut world, mut seen, mut reaches_tree) = (World::new(registry), HashSet::new(), false);
        let first =
            Doomed { place: &table.physical.place, columns: &table.key, keys, is_cascade: false };
        let mut pending = vec![first];
        while let Some(doomed) = pending.pop() {
            let secured = registry.secured_at(doomed.place).filter(|_| doomed.is_cascade);
            let onward = onward(registry, doomed.place);
            let Some(physical) = registry
                .catalog
                .tables
                .get(doomed.place)
                .filter(|_| secured.is_some() || !onward.is_empty())
            else {
                continue;
            };
            let pointed_at =
                onward.iter().flat_map(|key| &key.to_columns).map(|column| column.select("t"));
            let list = Sql::list(
                secured
                    .map(|table| Facts::select(registry, table, "t"))
                    .into_iter()
                    .chain(pointed_at),
            );
            let (mut facts, mut next) = (Vec::new(), vec![BTreeSet::new(); onward.len()]);
            let mut read = |row: &mut Reader<'_>| {
                facts.extend(
                    secured.map(|table| Facts::read(table, row)).transpose()?.map(|row| row.1),
                );
                for (key, values) in onward.iter().zip(&mut next) {
                    values.extend(row.link(&key.to_columns)?);
                }
                Ok(())
            };
            for keys in doomed.keys.chunks(LOOKUP_CHUNK) {
                let wanted = in_keys("t", doomed.columns, keys);
                let query = sql!(
                    "SELECT ",
                    &list,
                    " FROM ",
                    &physical.sql,
                    " t WHERE ",
                    wanted,
                    db.engine.lock(Lock::Exclusive)
                );
                db.rows(query, &mut read).await?;
            }
            if let Some(table) = secured {
                world.support(db, table, &facts.iter().collect::<Vec<_>>()).await?;
                let mut judge = world.judge(self.principal);
                if facts
                    .iter()
                    .any(|facts| !judge.apart_from_ends(table, facts).contains(Permission::DELETE))
                {
                    return Err(Denial::new(Permission::DELETE, &table.name)
                        .because("the delete would cascade to it")
                        .into());
                }
                reaches_tree |= table.is_tree() && !facts.is_empty();
            }
            for (key, values) in onward.into_iter().zip(next) {
                let is_new =
                    |value: &Key| seen.insert((&key.from, key.name.as_str(), value.clone()));
                let keys: Vec<_> = values.into_iter().filter(is_new).collect();
                if !keys.is_empty() {
                    pending.push(Doomed {
                        place: &key.from,
                        columns: &key.columns,
                        keys,
                        is_cascade: true,
                    });
                }
            }
        }
        Ok(reaches_tree)
    }
}
