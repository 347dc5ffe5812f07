//! What is remembered about each user between statements, with the state that it was true at.
//!
//! Nothing here is trusted on its own: each statement compares a stamp with the database's.

mod cache;
mod census;
mod members;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use acl_core::Atom;
pub(crate) use cache::Keyrings;
pub(crate) use census::{Census, ExistingKeys, LatestCensus};
pub(crate) use members::Members;

use crate::base::sql::IdSet;
use crate::decide::{KeySet, Principal};
use crate::schema::registry::TableId;
use crate::store::state::{Freshness, State};

/// One of the sets that stand in for subqueries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SetId {
    Keys(KeySet),
    /// The rows of a tree on which the user holds the atom.
    Rows(TableId, Atom),
}

#[derive(Clone, Debug)]
pub(crate) struct Keyring {
    pub principal: Arc<Principal>,
    pub parties: Arc<IdSet>,
    pub state: State,
    /// Keys never change, so a set of them stays true of the keys that it was loaded for.
    pub(super) sets: HashMap<SetId, Arc<Members>>,
    /// The state whose keys those are known to be.
    pub(super) sets_as_of: State,
    /// A set that is given by the keys that it lacks also takes in the ids that belong to no key.
    pub census: Census,
    /// Some of its sets were read in an older or a newer state than its own. It serves one call.
    pub is_private: bool,
    /// For some tables, whether the user sees so few rows that indexes should find them. Only a hint.
    pub(super) sees_few: HashMap<TableId, bool>,
    /// How many statements have managed without a set that would have helped.
    pub(super) probes: Arc<AtomicU32>,
    pub(super) loaded_at: Instant,
    /// When the first share or membership that it counts on ends.
    pub(super) ends_at: Option<i64>,
}

/// Loading a user's sets costs about as much as this many look-ups without them.
const PROBES_BEFORE_LOADING: u32 = 8;

impl Keyring {
    /// The set, if it is whole.
    pub fn set(&self, id: SetId) -> Option<&Arc<Members>> {
        let is_known =
            matches!(id, SetId::Rows(..)) || self.sets_as_of.key_stamp == self.state.key_stamp;
        self.sets.get(&id).filter(|set| is_known && set.covers(self.newest(id)))
    }

    /// The highest key that a set must know of.
    pub(super) fn newest(&self, id: SetId) -> i64 {
        match id {
            SetId::Keys(KeySet::Projects(_)) => self.state.last_project_key,
            SetId::Keys(_) => self.state.last_item_key,
            SetId::Rows(..) => 0,
        }
    }

    pub fn sees_few(&self, table: TableId) -> Option<bool> {
        self.sees_few.get(&table).copied()
    }

    /// How many ids a filter for `atom` would list.
    pub fn size(&self, atom: Atom) -> usize {
        let gives_it = |id: &SetId| matches!(*id, SetId::Keys(KeySet::Granting(own) | KeySet::Projects(own)) | SetId::Rows(_, own) if own == atom);
        let sets = self.sets.iter().filter(|(id, _)| gives_it(id));
        self.parties.len() + sets.map(|(_, set)| set.len()).sum::<usize>()
    }

    /// Whether a statement that could do without the `missing` sets should load them all the same.
    pub fn is_worth_loading(&self, missing: &[SetId]) -> bool {
        missing.iter().all(|id| self.sets.contains_key(id))
            || self.probes.fetch_add(1, Ordering::Relaxed) >= PROBES_BEFORE_LOADING
    }

    /// What a statement depends on: everything if it uses sets, and otherwise the directory alone.
    pub fn freshness(&self, uses_sets: bool) -> Freshness {
        match uses_sets {
            true => Freshness::Everything(self.state.stamp),
            false => Freshness::Directory(self.state.directory_stamp),
        }
    }
}
