//! Upserts: the statement decides on each row that it meets, as the engine has it in hand.
//!
//! It updates a row that was locked and checked beforehand, or a visible one on which the update
//! needs no check afterwards. On any other it aborts.

use std::collections::BTreeSet;

use acl_core::Permission;

use super::clashes::{Clashes, keeping};
use super::failures::Abort;
use super::insert::NewRows;
use super::targets::Others;
use super::{Changes, Context};
use crate::base::error::Result;
use crate::base::sql::{Column, Key, Lock, Predicate, Sql, in_keys, sql};
use crate::rewrite::{Assignment, Need, Upsert, Write};
use crate::schema::catalog::Feature;
use crate::schema::registry::Touch;

/// What a statement may do to the row that a new one clashes with.
pub(super) struct Gate<'c, 'a> {
    /// The rows that were checked.
    pub checked: &'c Changes<'a>,
    /// Holds on a visible row that may be written without having been.
    pub approved: Predicate,
    /// The caller's own condition.
    pub condition: Option<Sql>,
    /// A visible row that the condition skips need not have been checked.
    pub may_skip: bool,
}

impl<'a> Context<'a> {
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
        if let Some(column) = watch.assigned.first().filter(|_| self.care.probes) {
            let sure: BTreeSet<_> = found.met_by.iter().map(|met| met.1).collect();
            let unsure = rows.proposals.iter().enumerate().filter(|row| !sure.contains(&row.0));
            let unsure = Vec::from_iter(unsure.map(|(_, row)| row));
            self.check_links_to_probe(&watch, &unsure, &rows.proposals).await?;
            let clause = keeping(write, &head, column);
            let mut met = self.probe(write, &watch, rows, clause.clone()).await?;
            if let Some(condition) = &condition
                && may_skip
                && met.is_empty()
            {
                let visible = self.in_hand(table, &write.alias, Permission::READ.into());
                let clause = sql!("{clause} WHERE CASE WHEN {visible} THEN {condition} END");
                met = self.probe(write, &watch, rows, clause).await?;
            }
            found.images.extend(met.into_iter().map(|image| (image.key.clone(), image)));
        }
        let mut changes =
            Changes::new(self.rights, watch, found.images.into_values().collect()).await?;
        changes.check_beforehand().await?;
        let effects = changes.follow_update().await?;
        changes.note_unforeseen_links(&upsert.assignments, found.is_complete, Others::Proposed);
        // Otherwise only a hidden target would let the statement go on to a row that asks for one.
        if changes.has_unforeseen_link && !found.is_complete && !self.care.probes {
            return Err(self.care.for_want_of_probe(table));
        }
        let checked: BTreeSet<_> = changes.keys().collect();
        found.met_by.retain(|met| checked.contains(&met.0));
        let has_its_key = |(key, index): &&(Key, usize)| {
            rows.proposals.get(*index).and_then(|row| row.link(&table.key)).as_ref() == Some(key)
        };
        let clashes = Clashes {
            updating: found.met_by.iter().map(|met| met.1).collect(),
            updating_by_primary_key: found
                .met_by
                .iter()
                .filter(has_its_key)
                .map(|met| met.1)
                .collect(),
            ..Clashes::default()
        };

        let may_update = upsert
            .assignments
            .iter()
            .map(|assignment| self.needs_no_check_after(write, assignment));
        let mut approved = Predicate::all(may_update);
        let is_set =
            |column: &Column| upsert.assignments.iter().any(|set| set.columns.contains(column));
        if upsert
            .assignments
            .iter()
            .flat_map(|assignment| &assignment.columns)
            .all(|column| table.is_access_column(column))
        {
            approved = approved.and(self.in_hand(table, &write.alias, Permission::WRITE.into()));
        }
        if table.key.iter().any(|column| column.changes_by_itself)
            || self.sets_off_actions(write, Vec::new())
            || table
                .hideable
                .iter()
                .any(|column| is_set(column) && !changes.hiding(column).is_empty())
        {
            approved = Predicate::Never;
        }
        let set = self.set_list(write, &upsert.assignments, Some(&changes))?;
        let clause =
            self.gated(write, head, set, Gate { checked: &changes, approved, condition, may_skip });
        Ok(Clashes { clause, changes: Some(changes), effects, ..clashes })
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
    pub(super) fn gated(&self, write: &Write, head: Sql, set: Sql, gate: Gate<'_, '_>) -> Sql {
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
        let skipped = (gate.condition.as_ref())
            .filter(|_| gate.may_skip)
            .map(|condition| sql!(" WHEN ({condition}) IS NOT TRUE THEN 1 = 0"));
        let passes = sql!(
            "CASE WHEN {as_judged} THEN 1 = 1 WHEN {part} THEN {sql} WHEN \
             {was_checked.or(approved)} THEN 1 = 1{skipped} ELSE {sql2} END",
            part = !visible,
            sql = Abort::HiddenClash.sql(engine, &own),
            sql2 = Abort::UncheckedClash.sql(engine, &own)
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
