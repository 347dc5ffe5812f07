//! REPLACE: the visible rows that are in the way are checked and deleted, and an INSERT follows.
//!
//! The engine's own REPLACE has no room for a filter. On SQLite it still has the last word, where a
//! rehearsal of the delete and the insert proves that it will meet checked rows only. Nobody else
//! writes in between there. A rehearsal that may move a row out of the way proves nothing.

use std::sync::atomic::Ordering;

use acl_core::Permission;
use sea_orm::TransactionOptions;

use super::clashes::{Clashes, keeping};
use super::failures::Abort;
use super::foresight::can_be_foreseen;
use super::insert::NewRows;
use super::upsert::ClashGate;
use super::{Changes, Effects, RowImage, WatchedColumns, WriteContext, failures};
use crate::base::error::{Result, unsupported};
use crate::base::sql::{Column, Lock, Predicate, RawTransaction, Sql, Wanted, sql};
use crate::rewrite::Write;
use crate::schema::catalog::{Feature, ForeignKey, UniqueKey};
use crate::schema::registry::{Table, Touch};

/// The deletes have been made in a savepoint, to be undone.
pub(super) struct Rehearsal {
    savepoint: RawTransaction,
    deletes: Vec<Sql>,
    /// SQLite's own REPLACE will meet the rows that it met, and no others.
    is_proof: bool,
}

/// What came of deleting the rows that were in the way.
#[derive(Default)]
struct Cleared<'a> {
    effects: Effects<'a>,
    /// The rows that could not go, because others point at them.
    kept: Vec<RowImage>,
    /// A hidden row is in the way.
    is_blocked: bool,
}

impl<'a> WriteContext<'a> {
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
        let images: Vec<_> = found.images.into_values().collect();
        let modifier = db.engine.has_conflict_clauses().then(|| insert_modifier(table));
        if images.is_empty() && !self.care.probes {
            return Ok(Clashes { modifier, ..Clashes::default() });
        }
        // The old row would be gone, whether or not the new one is then stored.
        if table.physical.has(Feature::SkipsByTrigger) {
            let construct = format!("a REPLACE in `{}`, whose trigger can skip a row", table.name);
            return Err(unsupported(construct, "use `ON CONFLICT … DO UPDATE`"));
        }
        let mut rehearsal = Rehearsal {
            savepoint: db.begin(TransactionOptions::default()).await?,
            deletes: Vec::new(),
            is_proof: db.engine.has_one_writer()
                && can_be_foreseen(self.rights.session.registry(), table, rows),
        };
        let Cleared { effects, kept, is_blocked } =
            self.clear_the_way(write, (&watch, rows), images, &mut rehearsal).await?;
        self.require_deletes_as_of_replace(write, rows, &rehearsal)?;
        rehearsal.is_proof &= !is_blocked;
        // To overwrite a row is only a way to rehearse: its foreign keys act as on an update.
        if !is_blocked && !kept.is_empty() && !rehearsal.is_proof {
            let construct =
                format!("a REPLACE of a row of `{}` that other rows point at", table.name);
            return Err(unsupported(construct, "use `ON CONFLICT … DO UPDATE`"));
        }
        let mut clashes = Clashes { modifier, effects, ..Clashes::default() };
        // With a hidden row in the way, a plain INSERT fails as on any unique key.
        if !is_blocked && (self.care.probes || !kept.is_empty()) {
            let kept = self.replaced_in_place(watch, &kept).await?;
            let head = Sql::of(db.engine.on_any_clash());
            clashes.clause = self.overwriting(write, rows, head, &kept, rehearsal.is_proof);
            clashes.changes = Some(kept);
        }
        Ok(Clashes { rehearsal: Some(rehearsal), ..clashes })
    }

    /// Checks and deletes the rows of `images`, and then whatever else a probe meets.
    async fn clear_the_way(
        &self,
        write: &'a Write,
        (watch, rows): (&WatchedColumns<'a>, &NewRows<'_>),
        mut images: Vec<RowImage>,
        rehearsal: &mut Rehearsal,
    ) -> Result<Cleared<'a>> {
        let mut cleared = Cleared::default();
        // A probe finds one row for each new one, which may clash with another under each key.
        for _ in 0..watch.table.physical.unique_keys.len() + 2 {
            let count = images.len();
            let visible = Changes::new(self.rights, watch.clone(), images).await?;
            cleared.is_blocked |= visible.rows.len() < count;
            if !self.delete_all(&visible, rehearsal, &mut cleared.effects).await? {
                for row in visible.rows {
                    let images = vec![row.image.clone()];
                    let alone = Changes::new(self.rights, watch.clone(), images).await?;
                    if !self.delete_all(&alone, rehearsal, &mut cleared.effects).await? {
                        cleared.effects.extend(alone.check_removal().await?);
                        cleared.kept.push(row.image);
                    }
                }
            }
            if !self.care.probes || cleared.is_blocked {
                break;
            }
            images = self.probe_past(write, (watch, rows), &cleared.kept).await?;
            if images.is_empty() {
                break;
            }
        }
        Ok(cleared)
    }

    /// Some rows that are still in the way, other than the `kept` ones.
    async fn probe_past(
        &self,
        write: &'a Write,
        (watch, rows): (&WatchedColumns<'a>, &NewRows<'_>),
        kept: &[RowImage],
    ) -> Result<Vec<RowImage>> {
        let Some(column) = watch.table.key.first() else { return Ok(Vec::new()) };
        let mut heads = vec![Sql::of(self.engine().on_any_clash())];
        // A kept row, or an earlier new one, stops a probe that meets it first. So each key gets a turn.
        if self.engine().has_conflict_clauses() {
            heads.extend(watch.table.physical.unique_keys.iter().filter_map(aimed_at));
        }
        for head in heads {
            let mut images = self.probe(write, watch, rows, keeping(write, &head, column)).await?;
            images.retain(|image| kept.iter().all(|other| other.key != image.key));
            if !images.is_empty() {
                return Ok(images);
            }
        }
        Ok(Vec::new())
    }

    /// Fails if the deletes would stand, and have other effects than REPLACE's own.
    fn require_deletes_as_of_replace(
        &self,
        write: &Write,
        rows: &NewRows<'_>,
        rehearsal: &Rehearsal,
    ) -> Result<()> {
        let (registry, table) = (self.rights.session.registry(), self.table(write));
        if rehearsal.is_proof || rehearsal.deletes.is_empty() {
            return Ok(());
        }
        if table.physical.has(Feature::MindsDeletes)
            && !registry.catalog.settings.has_recursive_triggers
        {
            let construct =
                format!("a REPLACE in `{}` that would fire its delete trigger", table.name);
            return Err(unsupported(
                construct,
                "use `ON CONFLICT … DO UPDATE`, or DELETE and INSERT",
            ));
        }
        // SQLite would not notice that a new row points at one which a later row was to replace.
        let mut reached = registry.reach(write.place(registry), Touch::Delete).into_iter();
        let acts_on_itself = reached.any(|(place, touch)| {
            registry.actions(place, &touch).iter().any(|(key, _)| key.from == table.physical.place)
        });
        if self.engine().checks_links_last() && acts_on_itself && rows.may_be_several(self.care) {
            self.care.ask_for_portions();
            return Err(Abort::UncheckedClash.error(table));
        }
        Ok(())
    }

    /// Checks and deletes the rows, unless other rows have to go on pointing at one of them. SQLite
    /// allows that for a key which the same statement puts back.
    async fn delete_all(
        &self,
        visible: &Changes<'a>,
        rehearsal: &mut Rehearsal,
        effects: &mut Effects<'a>,
    ) -> Result<bool> {
        if visible.rows.is_empty() {
            return Ok(true);
        }
        let (db, table) = (self.rights.session.db, visible.table());
        let mut removal = visible.check_removal().await?;
        if !db.engine.checks_links_last() || removal.orphans_by_cascade {
            removal = removal.without_orphans()?;
        }
        if removal.orphans.is_some() {
            return Ok(false);
        }
        let these = visible.these_if_visible(table.sql()).await?;
        let delete = sql!("DELETE FROM {table.sql()} WHERE {these}");
        match db.execute(delete.clone()).await {
            Err(error)
                if db.engine.checks_links_last() && failures::is_foreign_key_violation(&error) =>
            {
                return Ok(false);
            }
            deleted => deleted?,
        };
        self.has_written.store(true, Ordering::Relaxed);
        rehearsal.deletes.push(delete);
        effects.extend(removal);
        Ok(true)
    }

    /// A row that keeps its children is held to the rules for changing its access, too.
    async fn replaced_in_place(
        &self,
        watch: WatchedColumns<'a>,
        kept: &[RowImage],
    ) -> Result<Changes<'a>> {
        let watch = WatchedColumns { assigned: watch.table.access_columns().collect(), ..watch };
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
    fn overwriting(
        &self,
        write: &Write,
        rows: &NewRows<'_>,
        head: Sql,
        kept: &Changes<'_>,
        is_rehearsal: bool,
    ) -> Sql {
        let table = self.table(write);
        let proposed = |column: &Column| column.proposed(&write.alias);
        let is_made_up = |column: &Column| {
            table.key.contains(column)
                && !rows.columns.contains(&column)
                && column.default.is_none()
        };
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
        // An update fires other triggers, and leaves the row its old key.
        let differs = table.physical.has(Feature::Trigger) || table.key.iter().any(is_made_up);
        let approved = Predicate::all(
            fixed.map(|column| column.holds_already(&write.alias, &proposed(column))),
        )
        .and(self.in_hand(table, &write.alias, Permission::DELETE.into()))
        .and(self.has_no_followers(write))
        .and((is_rehearsal || !differs).into());
        let set = Sql::list(columns().map(|column| column.set_to(&write.alias, proposed(column))));
        self.gated(
            write,
            head,
            set,
            ClashGate { checked: kept, approved, condition: None, may_skip: false },
        )
    }

    /// Deleting the row in hand would set off no foreign key, so overwriting it comes to the same.
    fn has_no_followers(&self, write: &Write) -> Predicate {
        let registry = self.rights.session.registry();
        let is_unused = |(key, _): (&ForeignKey, Touch<'_>)| {
            let pairs = key
                .columns
                .iter()
                .zip(&key.to_columns)
                .map(|(here, there)| here.may_point_at("acl_follower", there, &write.alias));
            let rows = sql!("{key.from_sql} acl_follower WHERE {Predicate::all(pairs)}");
            Predicate::When(sql!("(NOT EXISTS (SELECT 1 FROM {rows}))"))
        };
        let actions = registry.actions(write.place(registry), &Touch::Delete);
        Predicate::all(actions.into_iter().map(is_unused))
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
        let Rehearsal { savepoint, deletes, is_proof } = rehearsal;
        if is_proof {
            db.run(self.statement(sql!("{self.with}{insert}"))?, Wanted::Effect).await?;
            savepoint.rollback().await?;
            return Ok(sql!("INSERT OR REPLACE INTO {write.target}{rows.clause(db.engine)}"));
        }
        // One compound statement counts the deleted rows as REPLACE does, but reports no generated id.
        let can_count = db.engine.has_compound_statements()
            && write.returning.is_empty()
            && !self.outlives_savepoints
            && !table.physical.columns.iter().any(|column| column.is_counter);
        if deletes.is_empty() || !can_count {
            return savepoint.commit().await.map(|()| insert);
        }
        savepoint.rollback().await?;
        Ok(sql!("BEGIN NOT ATOMIC {}; {insert}; END", Sql::join(deletes, "; ")))
    }
}

/// The head of a SQLite upsert that tries this key before any other.
fn aimed_at(key: &UniqueKey) -> Option<Sql> {
    let columns = Sql::list(key.columns.iter().map(|column| Sql::of(&column.quoted)));
    key.is_plain.then(|| sql!(" ON CONFLICT ({columns}) DO UPDATE SET "))
}

/// OR ABORT overrides the table's own ON CONFLICT, but also that of its triggers' statements.
fn insert_modifier(table: &Table) -> &'static str {
    let has = |feature| table.physical.has(feature);
    let own_clauses =
        [Feature::FailsHalfway, Feature::SkipsOnConflict, Feature::ReplacesOnConflict];
    let may_have_own_clause = own_clauses.into_iter().any(has) || has(Feature::Unreadable);
    if may_have_own_clause || !has(Feature::Trigger) { " OR ABORT" } else { "" }
}
