//! What is remembered about each user between statements, with the state that it was true at.
//!
//! Nothing here is trusted on its own: each statement compares a stamp with the database's.

mod cache;
mod load;
mod members;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use acl_core::Atom;
pub(crate) use cache::Keyrings;
pub(crate) use load::load_rows;
pub(crate) use members::Members;

use crate::registry::TableId;
use crate::sql::{Engine, IdSet, Sql, bind, sql};
use crate::store::{Principal, State};

/// One of the sets that stand in for subqueries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SetId {
    /// The item keys that grant the atom to the user.
    Granted(Atom),
    /// The item keys that deny it.
    Denied(Atom),
    /// The project keys that give it.
    Projects(Atom),
    /// The rows of a tree on which the user holds it.
    Rows(TableId, Atom),
}

impl SetId {
    fn atom(self) -> Atom {
        let (Self::Granted(atom) | Self::Denied(atom) | Self::Projects(atom) | Self::Rows(_, atom)) =
            self;
        atom
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Keyring {
    pub principal: Arc<Principal>,
    pub parties: Arc<IdSet>,
    pub state: State,
    /// Keys never change, so a set of them stays true of the keys that it was loaded for.
    sets: HashMap<SetId, Arc<Members>>,
    /// The state whose keys those are known to be.
    sets_as_of: State,
    /// Some of its sets were read in an older or a newer state than its own. It serves one call.
    pub is_private: bool,
    /// For some tables, whether the user sees so few rows that indexes should find them. Only a hint.
    sees_few: HashMap<TableId, bool>,
    /// How many statements have managed without a set that would have helped.
    probes: Arc<AtomicU32>,
    loaded_at: Instant,
    /// When the first share or membership that it counts on ends.
    ends_at: Option<i64>,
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
    fn newest(&self, id: SetId) -> i64 {
        match id {
            SetId::Granted(_) | SetId::Denied(_) => self.state.last_item_key,
            SetId::Projects(_) => self.state.last_project_key,
            SetId::Rows(..) => 0,
        }
    }

    pub fn sees_few(&self, table: TableId) -> Option<bool> {
        self.sees_few.get(&table).copied()
    }

    /// How many ids a filter for `atom` would list.
    pub fn size(&self, atom: Atom) -> usize {
        let sets = self.sets.iter().filter(|(id, _)| id.atom() == atom);
        self.parties.len() + sets.map(|(_, set)| set.len()).sum::<usize>()
    }

    /// Whether a statement that could do without the `missing` sets should load them all the same.
    pub fn is_worth_loading(&self, missing: &[SetId]) -> bool {
        missing.iter().all(|id| self.sets.contains_key(id))
            || self.probes.fetch_add(1, Ordering::Relaxed) >= PROBES_BEFORE_LOADING
    }

    /// What a statement depends on: everything if it uses sets, and otherwise the directory alone.
    pub fn stamp(&self, uses_sets: bool) -> Stamp {
        match uses_sets {
            true => Stamp { column: "stamp", value: self.state.stamp },
            false => Stamp { column: "directory_stamp", value: self.state.directory_stamp },
        }
    }
}

/// One of the stamps in `acl_state`, as a keyring has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub column: &'static str,
    pub value: i64,
}

impl Stamp {
    pub fn is_current(self, state: &State) -> bool {
        self.value == if self.column == "stamp" { state.stamp } else { state.directory_stamp }
    }

    /// The same test, for a statement to make on its own snapshot.
    pub fn test(self) -> Sql {
        sql!("(SELECT {self.column} FROM acl_state WHERE id = 1) = {bind(self.value)}")
    }

    /// As [`test`](Self::test), for a query that is run again after an error too. SQLite tests it row
    /// by row, and would read a whole table to find that no row passes; there it aborts the query.
    pub fn test_early(self, engine: Engine) -> Sql {
        if !engine.tests_constants_row_by_row() {
            return self.test();
        }
        sql!(
            "(SELECT CASE WHEN {self.column} = {bind(self.value)} THEN 1 ELSE {} END FROM \
             acl_state WHERE id = 1)",
            engine.abort("outdated keyring", &sql!("id"))
        )
    }
}
