//! REPLACE: the visible rows that are in the way are checked and deleted, and an INSERT follows.
//!
//! The engine's own REPLACE has no room for a filter. On SQLite it still has the last word, once a
//! rehearsal of the delete and the insert has shown that it will meet checked rows only. Nobody
//! else writes in between there.

use acl_core::Permission;
use sea_orm::TransactionOptions;

use super::clashes::{Clashes, set_to};
use super::insert::NewRows;
use super::upsert::{Gate, keeps_its_value};
use super::{Changes, Context, Image, Watch, scrub};
use crate::error::Result;
use crate::rewrite::Write;
use crate::sql::{Column, Engine, Lock, Predicate, RawTransaction, Sql, Wanted, sql};

/// The deletes have been made in a savepoint, to be undone.
pub(super) struct Rehearsal {
    savepoint: RawTransaction,
    deletes: Vec<Sql>,
}

impl<'a> Context<'a> {
    pub(super) async fn replace(
        &self,
        write: &'a Write,
        rows: &NewRows<'_>,
    ) -> Result<Clashes<'a>> {
        let (db, table, watch) =
            (self.rights.session.db, self.table(write), self.watch(write, &[]));
        let found = self
            .look_up_clashes(&watch, &table.physical.unique_keys, rows, Lock::Exclusive)
            .await?;
        let mut images: Vec<_> = found.images.into_values().collect();
        let mut clashes = Clashes {
            modifier: (db.engine == Engine::Sqlite).then_some(" OR ABORT"),
            ..Clashes::default()
        };
        if images.is_empty() && !self.care.probes {
            return Ok(clashes);
        }
        let mut rehearsal = Rehearsal {
            savepoint: db.begin(TransactionOptions::default()).await?,
            deletes: Vec::new(),
        };
        let head = sql!(if db.engine == Engine::MySql {
            " ON DUPLICATE KEY UPDATE "
        } else {
            " ON CONFLICT DO UPDATE SET "
        });
        let (mut kept, mut is_blocked) = (Vec::<Image>::new(), false);
        // A probe finds one row for each new one, which may clash with another under each key.
        for _ in 0..table.physical.unique_keys.len() + 2 {
            let count = images.len();
            let visible = Changes::new(self.rights, watch.clone(), images).await?;
            is_blocked |= visible.rows.len() < count;
            if !visible.rows.is_empty() {
                clashes.effects.extend(visible.check_delete().await?);
                let delete = sql!(
                    "DELETE FROM ",
                    table.sql(),
                    " WHERE ",
                    visible.these_if_visible(table.sql()).await?
                );
                match db.execute(delete.clone()).await {
                    // SQLite lets rows go on pointing at a key that the same statement puts back.
                    Err(error)
                        if db.engine == Engine::Sqlite
                            && scrub::is_foreign_key_violation(&error) =>
                    {
                        kept.extend(visible.rows.into_iter().map(|row| row.image));
                    }
                    deleted => rehearsal.deletes.push(deleted.map(|_| delete)?),
                }
            }
            let Some(column) = table.key.first().filter(|_| self.care.probes && !is_blocked) else {
                break;
            };
            images = self.probe(write, &watch, rows, &head, column).await?;
            images.retain(|image| kept.iter().all(|other| other.key != image.key));
            if images.is_empty() {
                break;
            }
        }
        // With a hidden row in the way, a plain INSERT fails as on any unique key.
        if !is_blocked && (self.care.probes || !kept.is_empty()) {
            let kept = self.replaced_in_place(watch, &kept).await?;
            clashes.clause = self.overwriting(write, rows, head, &kept);
            clashes.changes = Some(kept);
        }
        Ok(Clashes { rehearsal: Some(rehearsal), ..clashes })
    }

    /// A row that keeps its children is held to the rules for changing its access, too.
    async fn replaced_in_place(&self, watch: Watch<'a>, kept: &[Image]) -> Result<Changes<'a>> {
        let watch = Watch { assigned: watch.table.access_columns().collect(), ..watch };
        let images = watch
            .images(
                self.rights.session.db,
                &kept.iter().map(|image| &image.key).collect::<Vec<_>>(),
            )
            .await?;
        Changes::new(self.rights, watch, images).await
    }

    /// Lets a new row take the place of a kept one, or of one that came after the search: an earlier
    /// row of the same statement, or a concurrent one with the same access.
    fn overwriting(&self, write: &Write, rows: &NewRows<'_>, head: Sql, kept: &Changes<'_>) -> Sql {
        let (table, engine) = (self.table(write), self.engine());
        let proposed = |column: &Column| match engine {
            Engine::MySql => sql!("VALUES(", column.of(&write.alias), ")"),
            _ => sql!(column.of("excluded")),
        };
        let is_made_up =
            |column: &Column| table.key.contains(column) && !rows.columns.contains(&column);
        let columns = || {
            table
                .physical
                .columns
                .iter()
                .filter(|column| !column.is_generated && !is_made_up(column))
        };
        // Rows that point at it would follow a new value, where REPLACE would have deleted them.
        let foreign_keys = &self.rights.session.registry().catalog.foreign_keys;
        let is_pointed_at = |column: &Column| {
            foreign_keys
                .iter()
                .any(|key| key.to == table.physical.place && key.to_columns.contains(column))
        };
        let fixed =
            columns().filter(|column| table.is_access_column(column) || is_pointed_at(column));
        let approved =
            Predicate::all(fixed.map(|column| keeps_its_value(write, column, &proposed(column))))
                .and(self.in_hand(table, &write.alias, Permission::DELETE.into()));
        let set = Sql::list(columns().map(|column| set_to(write, column, proposed(column))));
        self.gated(write, head, set, Gate { checked: kept, approved, condition: None })
    }

    /// Returns the statement to run in place of `insert`, which counts on the deletes.
    pub(super) async fn end_rehearsal(
        &self,
        write: &Write,
        rehearsal: Rehearsal,
        insert: Sql,
        rows: &NewRows<'_>,
    ) -> Result<Sql> {
        let (db, table) = (self.rights.session.db, self.table(write));
        let Rehearsal { savepoint, deletes } = rehearsal;
        if db.engine == Engine::Sqlite {
            db.run(sql!(&self.with, insert).finish(db.engine, self.values)?, Wanted::Effect)
                .await?;
            savepoint.rollback().await?;
            return Ok(sql!("INSERT OR REPLACE INTO ", &write.target, rows.clause(db.engine)));
        }
        // One compound statement counts the deleted rows as REPLACE does, but reports no generated id.
        let can_count = self.rights.session.registry().catalog.settings.is_mariadb
            && write.returning.is_empty()
            && !table.physical.columns.iter().any(|column| column.is_counter);
        if deletes.is_empty() || !can_count {
            return savepoint.commit().await.map(|()| insert);
        }
        savepoint.rollback().await?;
        Ok(sql!("BEGIN NOT ATOMIC ", Sql::join(deletes, "; "), "; ", insert, "; END"))
    }
}
