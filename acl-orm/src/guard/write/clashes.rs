//! Finds the rows that new ones will clash with, for an upsert or a REPLACE to check.
//!
//! A look-up finds them under plain keys and known values, and never finds a row that would not
//! clash. For all other keys the engine is asked, by an insert that is then undone.

use std::collections::{BTreeMap, BTreeSet};

use sea_orm::TransactionOptions;

use super::actions::Effects;
use super::insert::{Body, NewRows};
use super::replace::Rehearsal;
use super::{Changes, RowImage, WatchedColumns, WriteContext};
use crate::base::error::{Error, Result};
use crate::base::sql::{Cell, Column, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql};
use crate::rewrite::{Conflict, Write};
use crate::schema::catalog::{Feature, UniqueKey};
use crate::schema::registry::Touch;

#[derive(Default)]
pub(super) struct Clashes<'a> {
    /// What follows the word INSERT, if not the caller's own words.
    pub modifier: Option<&'static str>,
    /// What follows the rows.
    pub clause: Sql,
    pub changes: Option<Changes<'a>>,
    pub effects: Effects<'a>,
    /// The new rows that are sure to update a checked row, and so create nothing.
    pub updating: BTreeSet<usize>,
    /// Those of them that have that row's primary key.
    pub updating_by_primary_key: BTreeSet<usize>,
    pub rehearsal: Option<Rehearsal>,
}

/// Locked rows that new ones clash with, by their keys. Some may be hidden.
#[derive(Default)]
pub(super) struct FoundClashes {
    pub images: BTreeMap<Key, RowImage>,
    /// Each with a new row that is sure to meet it.
    pub met_by: Vec<(Key, usize)>,
    /// Each with a new row that has one of its keys now.
    pub matches: Vec<(Key, usize)>,
    /// Those of which it is not known which new rows will meet them.
    pub met_by_unknown: BTreeSet<Key>,
    /// No new row will meet any other, unless a trigger sees to that.
    pub is_complete: bool,
}

impl<'a> WriteContext<'a> {
    pub(super) async fn clashes(
        &self,
        write: &'a Write,
        conflict: &'a Conflict,
        rows: &NewRows<'_>,
    ) -> Result<Clashes<'a>> {
        let clause = match conflict {
            Conflict::Fail => Sql::default(),
            Conflict::Skip(clause) => self.fill(clause),
            Conflict::Keep(column) => {
                // Otherwise the id of the last row that was met, hidden or not, may be reported.
                let own = column.of(&write.alias);
                sql!(" ON DUPLICATE KEY UPDATE {own} = IF(LAST_INSERT_ID(0), {own}, {own})")
            }
            Conflict::Update(upsert) => return self.upsert(write, upsert, rows).await,
            Conflict::Replace => return self.replace(write, rows).await,
        };
        Ok(Clashes { clause, ..Clashes::default() })
    }

    pub(super) async fn look_up_clashes(
        &self,
        watch: &WatchedColumns<'_>,
        keys: &[UniqueKey],
        rows: &NewRows<'_>,
        lock: Lock,
    ) -> Result<FoundClashes> {
        let (db, table, mut found) = (self.rights.session.db, watch.table, FoundClashes::default());
        let Body::Values(listed) = &rows.body else { return Ok(found) };
        found.is_complete = !keys.is_empty()
            && keys.iter().all(|key| {
                let is_assigned = |column| watch.assigned.contains(&column);
                let may_move = listed.len() > 1 && key.columns.iter().any(is_assigned);
                key.is_plain && !may_move && key.columns.iter().all(|column| rows.knows(column))
            });
        for key in keys.iter().filter(|key| key.is_plain) {
            let position =
                |column: &Column| rows.columns.iter().position(|listed| *listed == column);
            let Some(positions) = key.columns.iter().map(position).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let mut wanted = BTreeMap::<Key, Vec<usize>>::new();
            for (index, row) in listed.iter().enumerate() {
                let stored =
                    |at: &usize| row.get(*at)?.stored.clone().filter(|cell| *cell != Cell::Null);
                if let Some(values) = positions.iter().map(stored).collect() {
                    wanted.entry(values).or_default().push(index);
                }
            }
            let stays = self.key_stays(watch, key);
            let list = sql!(
                "{}, {}",
                watch.select("t"),
                Sql::list(key.columns.iter().map(|column| column.select("t")))
            );
            for chunk in Vec::from_iter(wanted.keys()).chunks(LOOKUP_CHUNK) {
                let these = in_keys("t", &key.columns, chunk.iter().copied());
                let query =
                    sql!("SELECT {list} FROM {table.sql()} t WHERE {these}{db.engine.lock(lock)}");
                for (image, values) in
                    db.rows(query, |row| Ok((watch.read(row)?, row.key(&key.columns)?))).await?
                {
                    // Under a collation, a row may be found by a key that is spelled otherwise.
                    let alike = wanted.get(&values).map_or(&[][..], Vec::as_slice);
                    let is_sure = key.columns.iter().all(Column::has_one_spelling)
                        || (listed.len() == 1 && !alike.is_empty());
                    if !is_sure {
                        found.met_by_unknown.insert(image.key.clone());
                    }
                    let pairs = || alike.iter().map(|index| (image.key.clone(), *index));
                    found.matches.extend(pairs());
                    if stays {
                        found.met_by.extend(pairs());
                    }
                    found.images.insert(image.key.clone(), image);
                }
            }
        }
        Ok(found)
    }

    /// Whether a row that has a new one's `key` now is sure to have it still when its turn comes.
    fn key_stays(&self, watch: &WatchedColumns<'_>, key: &UniqueKey) -> bool {
        let WatchedColumns { registry, table, assigned } = watch;
        let is_fixed = |column: &Column| {
            !column.changes_by_itself
                && ((table.is_secured() && table.key.contains(column))
                    || !assigned.contains(&column))
        };
        !table.physical.has(Feature::Trigger)
            && key.columns.iter().all(is_fixed)
            && registry.actions(&table.physical.place, &Touch::Update(assigned.clone())).is_empty()
    }

    /// Runs the insert with a `clause` that changes nothing, and undoes it. Returns the rows that it met.
    pub(super) async fn probe(
        &self,
        write: &Write,
        watch: &WatchedColumns<'_>,
        rows: &NewRows<'_>,
        clause: Sql,
    ) -> Result<Vec<RowImage>> {
        let (db, table, engine) = (self.rights.session.db, watch.table, self.engine());
        if !engine.has_returning() {
            return Ok(Vec::new());
        }
        let returned = if engine.returns_by_table_name() {
            engine.quote(&table.physical.place.1)
        } else {
            write.alias.clone()
        };
        let insert = sql!(
            "INSERT INTO {write.target}{rows.clause(engine)}{clause} RETURNING \
             {table.select_identity(&returned)}"
        );
        let savepoint = db.begin(TransactionOptions::default()).await?;
        let keys = self.query(write, insert, |row: &mut Reader<'_>| table.read_identity(row)).await;
        savepoint.rollback().await?;
        match keys {
            // The rows that it inserted are gone again.
            Ok(keys) => {
                watch.images(db, &BTreeSet::from_iter(&keys).into_iter().collect::<Vec<_>>()).await
            }
            // The statement itself will fail in the same way, and say so with due care.
            Err(Error::Database(_)) => Ok(Vec::new()),
            Err(other) => Err(other),
        }
    }
}

/// A conflict clause that begins with `head`, and leaves `column` as it is.
pub(super) fn keeping(write: &Write, head: &Sql, column: &Column) -> Sql {
    sql!("{head}{}", column.set_to(&write.alias, Sql::of(column.of(&write.alias))))
}
