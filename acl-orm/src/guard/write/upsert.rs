//! Upserts: the statement decides on each row that it meets, as the engine has it in hand.
//!
//! It updates a row that was locked and checked beforehand, or a visible one on which the update
//! needs no check afterwards. On any other it aborts.

use std::collections::BTreeSet;

use acl_core::Permission;

use super::clashes::{Clashes, FoundClashes, keeping};
use super::failures::Abort;
use super::insert::NewRows;
use super::targets::RowsBeside;
use super::{Changes, WatchedColumns, WriteContext};
use crate::base::error::Result;
use crate::base::sql::{Column, Key, Lock, Predicate, Sql, in_keys, sql};
use crate::rewrite::{Assignment, Need, Upsert, Write, assigned};
use crate::schema::catalog::Feature;
use crate::schema::registry::Touch;

/// What a statement may do to the row that a new one clashes with.
pub(super) struct ClashGate<'c, 'a> {
    /// The rows that were checked.
    pub checked: &'c Changes<'a>,
    /// Holds on a visible row that may be written without having been.
    pub approved: Predicate,
    /// The caller's own condition.
    pub condition: Option<Sql>,
    /// A visible row that the condition skips need not have been checked.
    pub may_skip: bool,
}

impl<'a> WriteContext<'a> {
    pub(super) async fn upsert(
        &self,
        write: &'a Write,
        upsert: &'a Upsert,
        rows: &NewRows<'_>,
    ) -> Result<Clashes<'a>> {
        let (table, watch) = (self.table(write), self.watch(write, &upsert.assignments));
        let (head, condition) =
            (self.fill(&upsert.head), upsert.condition.as_ref().map(|test| self.fill(test)));
        if !self.is_checked(write) {
            let set = self.set_list(write, &upsert.assignments, None)?;
            let clause =
                sql!("{head}{set}{}", condition.map(|condition| sql!(" WHERE {condition}")));
            return Ok(Clashes { clause, ..Clashes::default() });
        }
        let mut found = self.look_up_clashes(&watch, &upsert.arbiters, rows, Lock::Change).await?;
        // PostgreSQL fails a probe that updates a row twice, but lets a condition skip it twice.
        let may_skip =
            self.care.probes && self.engine().writes_each_row_once() && upsert.has_steady_condition;
        if self.care.probes {
            let skipping = if may_skip { condition.as_ref() } else { None };
            self.probe_for_clashes(write, &watch, rows, (&head, skipping), &mut found).await?;
        }
        let mut changes =
            Changes::new(self.rights, watch, found.images.into_values().collect()).await?;
        changes.check_beforehand().await?;
        let effects = changes.follow_update().await?;
        // How a hidden row's key is spelled must not make a difference.
        let is_complete =
            found.is_complete && !changes.keys().any(|key| found.met_by_unknown.contains(key));
        let finds_same_rows = is_complete && !self.care.is_portion;
        changes.note_unforeseen_links(&upsert.assignments, finds_same_rows, RowsBeside::Proposed);
        // Otherwise only a hidden target would let MySQL go on to a row that asks for one.
        let needs_probe =
            changes.has_unforeseen_link && !is_complete && self.engine().checks_links_at_once();
        if needs_probe && !self.care.probes {
            return Err(self.care.for_want_of_probe(table));
        }
        let clashes = rows_that_update(&changes, &found.met_by, rows);
        let approved = self.may_update_unchecked(write, &upsert.assignments, &changes);
        let set = self.set_list(write, &upsert.assignments, Some(&changes))?;
        let clause = self.gated(
            write,
            head,
            set,
            ClashGate { checked: &changes, approved, condition, may_skip },
        );
        Ok(Clashes { clause, changes: Some(changes), effects, ..clashes })
    }

    /// Has the engine show the clashes that a lookup cannot find. If that shows none, it is tried
    /// again without the rows that the condition `skipping` leaves alone.
    async fn probe_for_clashes(
        &self,
        write: &'a Write,
        watch: &WatchedColumns<'a>,
        rows: &NewRows<'_>,
        (head, skipping): (&Sql, Option<&Sql>),
        found: &mut FoundClashes,
    ) -> Result<()> {
        let Some(column) = watch.assigned.first() else { return Ok(()) };
        let sure: BTreeSet<_> = found.met_by.iter().map(|met| met.1).collect();
        let unsure = rows.proposals.iter().enumerate().filter(|row| !sure.contains(&row.0));
        let unsure = Vec::from_iter(unsure.map(|(_, row)| row));
        self.check_links_to_probe(watch, &unsure, &rows.proposals).await?;
        let clause = keeping(write, head, column);
        let mut met = self.probe(write, watch, rows, clause.clone()).await?;
        if let Some(condition) = skipping
            && met.is_empty()
        {
            let visible = self.in_hand(watch.table, &write.alias, Permission::READ.into());
            let clause = sql!("{clause} WHERE CASE WHEN {visible} THEN {condition} END");
            met = self.probe(write, watch, rows, clause).await?;
        }
        found.is_complete &= met.iter().all(|image| found.images.contains_key(&image.key));
        found.images.extend(met.into_iter().map(|image| (image.key.clone(), image)));
        Ok(())
    }

    /// Holds on a visible row that the assignments may be made to, though it is not among the `checked`.
    fn may_update_unchecked(
        &self,
        write: &Write,
        assignments: &[Assignment],
        checked: &Changes<'_>,
    ) -> Predicate {
        let (table, columns) = (self.table(write), assigned(assignments));
        let is_hidden_somewhere = |column: &&Column| {
            table.hideable.contains(column) && !checked.hiding(column).is_empty()
        };
        if table.key.iter().any(|column| column.changes_by_itself)
            || self.sets_off_actions(write, Vec::new())
            || columns.iter().any(is_hidden_somewhere)
        {
            return Predicate::Never;
        }
        let approved = Predicate::all(
            assignments.iter().map(|assignment| self.needs_no_check_after(write, assignment)),
        );
        match columns.iter().all(|column| table.is_access_column(column)) {
            true => approved.and(self.in_hand(table, &write.alias, Permission::WRITE.into())),
            false => approved,
        }
    }

    /// The user may change a plain column, and a column that is looked at afterwards stays as it is.
    fn needs_no_check_after(&self, write: &Write, assignment: &Assignment) -> Predicate {
        let table = self.table(write);
        Predicate::all(assignment.columns.iter().map(|column| {
            // A new key aborts the statement by itself.
            let is_watched = !(table.is_secured() && table.key.contains(column))
                && (table.is_access_column(column)
                    || table.links().any(|link| link.columns.contains(column))
                    || self.sets_off_actions(write, vec![column]));
            let stays = match assignment.columns.len() {
                _ if !is_watched => Predicate::Always,
                1 if assignment.is_fixed => {
                    column.holds_already(&write.alias, &self.fill(&assignment.value))
                }
                _ => Predicate::Never,
            };
            match table.is_access_column(column) {
                true => stays,
                false => stays.and(self.in_hand(table, &write.alias, Need::Change(column.clone()))),
            }
        }))
    }

    pub(super) fn sets_off_actions(&self, write: &Write, columns: Vec<&Column>) -> bool {
        let place = &self.table(write).physical.place;
        !self.rights.session.registry().checked_actions(place, &Touch::Update(columns)).is_empty()
    }

    /// The clause that begins with `head`, and makes the assignments `set` as far as `gate` lets it.
    pub(super) fn gated(&self, write: &Write, head: Sql, set: Sql, gate: ClashGate<'_, '_>) -> Sql {
        let (table, engine) = (self.table(write), self.engine());
        let mut stored =
            table.key.iter().chain(&table.physical.columns).filter(|column| !column.is_generated);
        let first = stored.next();
        let own = first.map(|column| column.of(&write.alias)).unwrap_or_default();
        let (mut visible, mut approved) =
            (self.in_hand(table, &write.alias, Permission::READ.into()), gate.approved);
        // MySQL lets no trigger change a table that the statement reads.
        if engine.locks_what_it_reads()
            && table.physical.has(Feature::Trigger)
            && (visible.has_subquery() || approved.has_subquery())
        {
            (visible, approved) = (Predicate::Always, Predicate::Never);
        }
        // MySQL checks a link at once, and the guard only the last that a row is given.
        let is_met_first = match engine.checks_links_at_once() {
            true => gate.checked.links_as_they_were(&write.alias),
            false => Predicate::Always,
        };
        let as_judged = gate.checked.these_as_judged(&write.alias).and(is_met_first.clone());
        let was_checked = match visible {
            Predicate::Always if table.is_secured() => Predicate::Never,
            _ => in_keys(&write.alias, &table.key, gate.checked.keys()).and(is_met_first),
        };
        let skipped = match &gate.condition {
            Some(condition) if gate.may_skip => sql!(" WHEN ({condition}) IS NOT TRUE THEN 1 = 0"),
            _ => Sql::default(),
        };
        let passes = sql!(
            "CASE WHEN {as_judged} THEN 1 = 1 WHEN {is_hidden} THEN {hidden_clash} WHEN \
             {was_checked.or(approved)} THEN 1 = 1{skipped} ELSE {unchecked_clash} END",
            is_hidden = !visible,
            hidden_clash = Abort::HiddenClash.sql(engine, &own),
            unchecked_clash = Abort::UncheckedClash.sql(engine, &own)
        );
        match first {
            // It has no condition, but makes its assignments in order.
            Some(first) if engine.has_on_duplicate_key() => {
                sql!(
                    "{head}{}, {set}",
                    first.set_to(&write.alias, sql!("IF({passes}, {own}, {own})"))
                )
            }
            _ => {
                let condition = gate.condition.unwrap_or_else(|| Sql::of(Predicate::Always));
                // Only in a WHEN does SQLite stop as early in the condition as it does in a WHERE.
                let condition = sql!("CASE WHEN {condition} THEN 1 = 1 END");
                sql!("{head}{set} WHERE CASE WHEN {passes} THEN {condition} END")
            }
        }
    }
}

/// Says which of the new rows will update one of the `checked` rows, and so create nothing.
fn rows_that_update<'a>(
    checked: &Changes<'_>,
    met_by: &[(Key, usize)],
    rows: &NewRows<'_>,
) -> Clashes<'a> {
    let (primary_key, checked) = (&checked.table().key, BTreeSet::from_iter(checked.keys()));
    let met_by = met_by.iter().filter(|met| checked.contains(&met.0));
    let has_its_key = |(key, index): &&(Key, usize)| {
        rows.proposals.get(*index).and_then(|row| row.link(primary_key)).as_ref() == Some(key)
    };
    Clashes {
        updating: met_by.clone().map(|met| met.1).collect(),
        updating_by_primary_key: met_by.filter(has_its_key).map(|met| met.1).collect(),
        ..Clashes::default()
    }
}
