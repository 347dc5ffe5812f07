//! How much a write does to find out, before it runs, which rows it will meet.
//!
//! The first attempt does little, and the statement aborts itself on any row that it cannot vouch
//! for. Everything is then undone, and it runs again with more care.

use std::sync::atomic::{AtomicBool, Ordering};

use super::failures::Abort;
use super::{is_replace, outlives_savepoints, portions};
use crate::base::error::Error;
use crate::rewrite::Batch;
use crate::schema::registry::{Registry, Table};

/// Each attempt after the second has lost a race with another writer.
const MOST_ATTEMPTS: u32 = 5;

#[derive(Default)]
pub(crate) struct Precautions {
    /// SeaORM will read the row back, and report a failure if it is hidden by then.
    pub is_read_back: bool,
    /// The engine is asked which rows the new ones clash with.
    pub(super) probes: bool,
    /// Subqueries are evaluated once, into temporary tables.
    pub(super) stages: bool,
    /// It is a portion that is known to have no second row.
    pub(super) is_one_row: bool,
    /// It is a portion, so rows that it meets may be gone when its targets are looked at.
    pub(super) is_portion: bool,
    /// A look at the targets has failed to work one out.
    pub(super) has_unknown_target: AtomicBool,
    /// It would do the same in portions.
    may_divide: bool,
    /// Its rows have to be written in portions.
    pub divides: bool,
    attempts: u32,
    wants_portions: AtomicBool,
    wants_probe: AtomicBool,
    wants_stage: AtomicBool,
}

impl Precautions {
    pub fn new(registry: &Registry, batch: &Batch, is_read_back: bool) -> Self {
        // The deletes of a first attempt could not be undone for a second.
        let probes = batch.writes().any(is_replace) && outlives_savepoints(registry, batch);
        let may_divide = portions::divisible(registry, batch).is_some();
        Self { is_read_back, probes, may_divide, ..Self::default() }
    }

    pub(super) fn for_portion(registry: &Registry, batch: &Batch, rows: usize) -> Self {
        let care = Self::new(registry, batch, false);
        Self {
            is_portion: true,
            is_one_row: rows <= 1,
            may_divide: care.may_divide && rows > 1,
            ..care
        }
    }

    /// Divides the rows from the start, if trying them whole could end the caller's transaction.
    pub fn spare_transaction(&mut self) {
        self.divides = self.probes && self.may_divide;
    }

    pub(super) fn ask_for_probe(&self) {
        self.wants_probe.store(true, Ordering::Relaxed);
    }

    /// Ends this attempt before it has written anything, for one that probes.
    pub(super) fn for_want_of_probe(&self, table: &Table) -> Error {
        self.ask_for_probe();
        Abort::UncheckedClash.error(table)
    }

    pub(super) fn ask_for_stage(&self) {
        self.wants_stage.store(true, Ordering::Relaxed);
    }

    pub(super) fn ask_for_portions(&self) {
        self.wants_portions.store(self.may_divide, Ordering::Relaxed);
    }

    /// Whether the failure of this attempt will be followed by another, whole or in portions.
    pub(super) fn will_go_on(&self) -> bool {
        let wants = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        wants(&self.wants_portions)
            || ((wants(&self.wants_probe) || wants(&self.wants_stage))
                && self.attempts + 1 < MOST_ATTEMPTS)
    }

    /// After a failure, whether to try the whole statement again.
    pub fn increase(&mut self) -> bool {
        self.divides = std::mem::take(self.wants_portions.get_mut());
        let probes = std::mem::take(self.wants_probe.get_mut());
        let stages = std::mem::take(self.wants_stage.get_mut());
        self.probes |= probes;
        self.stages |= stages;
        self.attempts += 1;
        !self.divides && (probes || stages) && self.attempts < MOST_ATTEMPTS
    }
}
