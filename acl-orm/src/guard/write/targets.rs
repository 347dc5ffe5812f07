//! Makes an update or an upsert fail alike whether a foreign key's new target is hidden or missing.
//!
//! The engine stops at a missing target. It gets past a hidden one, to the statement's next fault or to
//! the check afterwards. So when such a write has failed, its targets are looked at, without writing
//! anything. If one is not visible, that is the error, whichever way the write went. Where only the
//! write can compute a target, every failure that a missing one could have come before is reported as one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;

use super::create::Proposal;
use super::failures::Abort;
use super::rows::LinkTargets;
use super::{Changes, Request, WriteContext, failures, keyring_for};
use crate::base::error::{Error, Result};
use crate::base::sql::{Cell, Column, Family, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql};
use crate::decide::LoadedRows;
use crate::guard::session::Session;
use crate::rewrite::{
    Assignment, Batch, Conflict, Form, Insert, Matching, Upsert, Write, assigned,
};
use crate::schema::catalog::{Feature, Physical};
use crate::schema::registry::{Reference, Registry, Touch};

/// Whether the statement assigns to a foreign key whose target is secured.
pub(super) fn sets_links(registry: &Registry, batch: &Batch) -> bool {
    batch.writes().any(|write| write_sets_links(registry, write))
}

fn write_sets_links(registry: &Registry, write: &Write) -> bool {
    let assignments = match &write.form {
        Form::Update(_, assignments) => assignments,
        Form::Insert(Insert { conflict: Conflict::Update(upsert), .. }) => &upsert.assignments,
        Form::Insert(_) | Form::Delete(_) => return false,
    };
    let columns = assigned(assignments);
    registry.get(write.table).links().any(|link| link.may_change_with(&columns))
}

/// A lost race or a lost connection says nothing of any row, and the caller has to hear of it.
pub(super) fn may_be_for_a_target(error: &Error) -> bool {
    !matches!(error, Error::Contended(_) | Error::Unavailable(_) | Error::Aborted(_))
        && !failures::is_interruption(error)
}

/// Gives `NotFound` if the statement would point a row at a target that is not visible. No outcome of
/// it depends on whether that target exists.
pub(super) async fn look_at_targets(session: Session<'_>, request: Request<'_>) -> Result<()> {
    let keyring = keyring_for(session, request.batch).await?;
    let mut context = WriteContext::new(session, request, &keyring).await?;
    let result = context.look_at_all_targets(request.batch).await;
    context.conclude(result, request.batch, &[]).await
}

/// The rows beside the written one that an assignment can read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowsBeside {
    None,
    Joined,
    Proposed,
}

impl RowsBeside {
    pub fn of(matching: &Matching) -> Self {
        if matching.rejoins { Self::Joined } else { Self::None }
    }
}

impl Changes<'_> {
    /// Notes whether a look at the targets could miss one. With `finds_same_rows`, it finds every row
    /// that the write is about.
    pub(super) fn note_unforeseen_links(
        &mut self,
        assignments: &[Assignment],
        finds_same_rows: bool,
        others: RowsBeside,
    ) {
        let is_foreseen = |link: &Reference| {
            let sets = || link.columns.iter().map(|column| assignment_to(assignments, column));
            let is_plain =
                |set: &Assignment| set.columns.len() == 1 && set.stands_alone && !set.has_subquery;
            let is_constant = |set: &Assignment| is_plain(set) && set.names_no_column;
            let is_offer = |set: &Assignment| others == RowsBeside::Proposed && set.takes_offer;
            // An upsert can meet one row twice, and then reads what it has stored there.
            let follows_from_row = |set: &Assignment| match others {
                RowsBeside::None => is_plain(set),
                RowsBeside::Joined => is_plain(set) && !set.may_read_other_rows,
                RowsBeside::Proposed => is_constant(set) || is_offer(set),
            };
            // The look passes over a row with a hidden column, which keeps its value whatever is assigned.
            let is_partly_hidden = link.columns.len() > 1
                && link.columns.iter().any(|column| !self.hiding(column).is_empty());
            !is_partly_hidden
                && !link.columns.iter().any(|column| column.changes_by_itself)
                && (sets().any(|set| set.is_some_and(|set| set.is_null))
                    || sets().all(|set| set.is_some_and(is_constant))
                    || sets().all(|set| set.is_some_and(is_offer))
                    || (finds_same_rows && sets().all(|set| set.is_none_or(follows_from_row))))
        };
        self.has_unforeseen_link = !self.rows.is_empty() && !self.links_set().all(is_foreseen);
    }

    /// The error to give for a failure that the engine would not have reached, had an unforeseen
    /// target been missing. The statement has this many `writes`.
    pub(super) fn in_place_of(&self, error: &Error, writes: usize) -> Option<Error> {
        let (registry, physical) = (self.watch.registry, &self.table().physical);
        let touch = Touch::Update(self.watch.assigned.clone());
        let runs_more =
            physical.has(Feature::Trigger) || !registry.actions(&physical.place, &touch).is_empty();
        let defers = |table: &Physical| table.unique_keys.iter().any(|key| key.is_deferrable);
        let may_follow_the_check = match registry.engine() {
            engine if engine.checks_links_at_once() => true,
            // It looks at the count even after a FAIL.
            engine if engine.checks_links_last() => {
                runs_more || physical.has(Feature::FailsHalfway)
            }
            // It checks links when all rows are written, in turn with whatever else waits until then.
            _ => {
                runs_more
                    || writes > 1
                    || failures::may_wait_for_all_rows(error)
                    || defers(physical)
                    || (physical.has(Feature::Partitioned)
                        && registry
                            .catalog
                            .tables
                            .values()
                            .any(|table| table.has(Feature::Partition) && defers(table)))
            }
        };
        let is_about_rows = !failures::is_interruption(error) && !failures::is_in_the_text(error);
        if self.has_unforeseen_link && may_follow_the_check && is_about_rows {
            return self.unknown_reference();
        }
        None
    }
}

fn assignment_to<'s>(assignments: &'s [Assignment], column: &Column) -> Option<&'s Assignment> {
    assignments.iter().rfind(|set| set.columns.contains(column))
}

/// The assignments of one write, and the rows that they are made to.
struct Assigned<'r, 'a> {
    write: &'r Write,
    assignments: &'r [Assignment],
    others: RowsBeside,
    changes: Changes<'a>,
    /// The rows that an upsert proposes.
    proposals: &'r [Proposal<'a>],
    /// For each of `changes`, the positions of the proposals that have one of its keys.
    met_by: BTreeMap<Key, Vec<usize>>,
}

/// Where one column of a foreign key gets its new value.
enum Origin {
    /// A query of the row gives it.
    Selected(Sql),
    /// It may be the proposed row's.
    Offered,
    Unknown,
}

impl<'a> WriteContext<'a> {
    async fn look_at_all_targets(&mut self, batch: &'a Batch) -> Result<()> {
        self.prepare_ctes(batch).await?;
        let registry = self.rights.session.registry();
        for write in batch.writes().filter(|write| write_sets_links(registry, write)) {
            match &write.form {
                Form::Update(matching, assignments) => {
                    let changes = self.rows_to_update(write, matching, assignments).await?;
                    let (others, proposals, met_by) =
                        (RowsBeside::of(matching), &[], BTreeMap::new());
                    self.require_targets(Assigned {
                        write,
                        assignments,
                        others,
                        changes,
                        proposals,
                        met_by,
                    })
                    .await?;
                }
                Form::Insert(insert @ Insert { conflict: Conflict::Update(upsert), .. }) => {
                    self.look_at_upsert(write, insert, upsert).await?;
                }
                Form::Insert(_) | Form::Delete(_) => {}
            }
        }
        Ok(())
    }

    /// It makes no probe, which could itself stop at a missing target.
    async fn look_at_upsert(
        &self,
        write: &'a Write,
        insert: &'a Insert,
        upsert: &'a Upsert,
    ) -> Result<()> {
        let rows = self.new_rows(&self.layout(write, insert).await?).await?;
        let (assignments, watch) = (&upsert.assignments, self.watch(write, &upsert.assignments));
        let found = self.look_up_clashes(&watch, &upsert.arbiters, &rows, Lock::Change).await?;
        let changes =
            Changes::new(self.rights, watch, found.images.into_values().collect()).await?;
        let mut met_by = BTreeMap::<Key, Vec<usize>>::new();
        found.matches.into_iter().for_each(|(key, at)| met_by.entry(key).or_default().push(at));
        let proposals = &rows.proposals;
        self.require_targets(Assigned {
            write,
            assignments,
            others: RowsBeside::Proposed,
            changes,
            proposals,
            met_by,
        })
        .await
    }

    async fn require_targets(&self, mut assigned: Assigned<'_, 'a>) -> Result<()> {
        assigned.changes.check_beforehand().await?;
        let (session, table) = (self.rights.session, assigned.changes.table());
        let mut outcome = Ok(());
        for link in Vec::from_iter(assigned.changes.links_set()) {
            let mut values = match self.new_targets(&assigned, link).await {
                // The transaction's fate may still hang on another link, which the write stores first.
                Err(error) if self.outlives_savepoints && may_be_for_a_target(&error) => {
                    let is_about_rows = !failures::is_in_the_text(&error);
                    self.care.has_unknown_target.fetch_or(is_about_rows, Ordering::Relaxed);
                    outcome = Err(error);
                    continue;
                }
                values => values?,
            };
            // A row may point at another of the same statement.
            if link.table == table.id {
                for key in assigned.proposals.iter().filter_map(|row| row.link(&link.to_columns)) {
                    values.remove(&key);
                }
            }
            let mut loaded = LoadedRows::new(session.registry());
            let targets = LinkTargets::load(session.db, &mut loaded, link, values).await?;
            if !targets.are_visible(&mut loaded.judge(self.rights.principal)) {
                let unknown = assigned.changes.unknown_reference();
                return Err(unknown.unwrap_or_else(|| table.missing_row()));
            }
        }
        outcome
    }

    /// The values that `link` may be given, as far as they can be known.
    async fn new_targets(
        &self,
        assigned: &Assigned<'_, 'a>,
        link: &Reference,
    ) -> Result<BTreeSet<Key>> {
        let Assigned { write, changes, proposals, .. } = assigned;
        let new =
            Vec::from_iter(link.columns.iter().map(|column| self.origin_of(assigned, column)));
        if new.iter().any(|value| matches!(value, Origin::Unknown)) {
            return Ok(BTreeSet::new());
        }
        let takes_offers = new.iter().any(|value| matches!(value, Origin::Offered));
        let old = || link.columns.iter().map(|column| column.select(&write.alias));
        let selected = new.iter().zip(old()).map(|(value, old)| match value {
            Origin::Selected(value) => value.clone(),
            Origin::Offered | Origin::Unknown => old,
        });
        let (table, list) = (changes.table(), Sql::list(old().chain(selected)));
        let read = |row: &mut Reader<'_>| {
            Ok((table.read_identity(row)?, row.key(&link.columns)?, row.key(&link.columns)?))
        };
        // A hidden column can be given no value, and nothing may be compared with the one that it has.
        let hiding: BTreeSet<_> =
            link.columns.iter().flat_map(|column| changes.hiding(column)).collect();
        let keys = Vec::from_iter(changes.keys().filter(|key| !hiding.contains(key)));
        let (mut values, mut placed) = (BTreeSet::new(), BTreeSet::new());
        for keys in keys.chunks(LOOKUP_CHUNK) {
            let these = in_keys(&write.alias, &table.key, keys.iter().copied());
            let identity = table.select_identity(&write.alias);
            let query = sql!("SELECT {identity}, {list} FROM {write.target} WHERE {these}");
            for (key, old, selected) in self.query(write, query, read).await? {
                let met_by = assigned.met_by.get(&key).map_or(&[][..], Vec::as_slice);
                placed.extend(met_by.iter().copied());
                let offers = met_by.iter().filter_map(|at| proposals.get(*at));
                let offered = offers.map(|row| with_offers(link, &new, &selected, row));
                values.extend(offered.chain([selected.clone()]).filter(|value| *value != old));
            }
        }
        // Any other proposal may meet a row that only the engine can find, and a volatile condition
        // may have matched one that it does not match now.
        let others = proposals.iter().enumerate().filter(|(at, _)| !placed.contains(at));
        if takes_offers {
            values.extend(others.filter_map(|(_, row)| row.link(&link.columns)));
        } else if others.count() > 0 || changes.rows.is_empty() {
            values.extend(self.constant_target(assigned, link).await?);
        }
        values.retain(|value| !value.contains(&Cell::Null));
        Ok(values)
    }

    fn origin_of(&self, assigned: &Assigned<'_, 'a>, column: &Column) -> Origin {
        match assignment_to(assigned.assignments, column) {
            None => Origin::Selected(column.select(&assigned.write.alias)),
            Some(set) if assigned.others != RowsBeside::None && set.may_read_other_rows => {
                if assigned.proposals.is_empty() {
                    Origin::Unknown
                } else {
                    Origin::Offered
                }
            }
            Some(set) if set.columns.len() == 1 && set.stands_alone => {
                let value = column.offered(sql!("({self.fill(&set.value)})"));
                let stored = column.as_cell(column.converted(&value));
                if !column.engine.has_lenient_conversions() || column.family != Family::Integer {
                    return Origin::Selected(stored);
                }
                // Which way it rounds a half depends on a type that the text no longer shows.
                let abort = Abort::Fraction.sql(column.engine, &value);
                let is_whole = sql!("{value} + 0 <=> FLOOR({value} + 0)");
                let whole = sql!("CASE WHEN {is_whole} THEN {stored} WHEN {abort} THEN NULL END");
                // A CASE makes a decimal of an unsigned integer.
                Origin::Selected(column.as_cell(whole))
            }
            Some(_) => Origin::Unknown,
        }
    }

    /// The value of a link whose columns are all set to constants.
    async fn constant_target(
        &self,
        assigned: &Assigned<'_, 'a>,
        link: &Reference,
    ) -> Result<Vec<Key>> {
        let constant = |column: &Column| match self.origin_of(assigned, column) {
            Origin::Selected(value)
                if assignment_to(assigned.assignments, column)?.names_no_column =>
            {
                Some(value)
            }
            _ => None,
        };
        let Some(list) = link.columns.iter().map(constant).collect::<Option<Vec<_>>>() else {
            return Ok(Vec::new());
        };
        self.query(assigned.write, sql!("SELECT {Sql::list(list)}"), |row| row.key(&link.columns))
            .await
    }
}

/// The `selected` value of a link, with those of its columns that are offered taken from `row`.
fn with_offers(link: &Reference, new: &[Origin], selected: &Key, row: &Proposal<'_>) -> Key {
    let parts = link.columns.iter().zip(new).zip(selected);
    let cell = |((column, new), selected): ((&Column, &Origin), &Cell)| match new {
        Origin::Offered => row.cell(column).clone(),
        Origin::Selected(_) | Origin::Unknown => selected.clone(),
    };
    parts.map(cell).collect()
}
