//! Rows' access columns in memory, with their ancestors and keys.

use std::collections::{BTreeSet, HashMap, HashSet};

use acl_core::{ItemKey, PartyId, ProjectKey};

use crate::base::sql::{Key, Lock};
use crate::schema::registry::{Reference, Registry, Table, TableId};

/// The access columns of one row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RowFacts {
    pub owner: Option<PartyId>,
    pub item_key: Option<i64>,
    pub project_key: Option<i64>,
    pub inherit: bool,
    pub parent: Option<Key>,
    /// One for each of [`Table::ends`].
    pub ends: Vec<Option<Key>>,
}

impl RowFacts {
    /// The parent, and the other ends of a junction row, as far as they are set.
    pub fn links<'a>(&'a self, table: &'a Table) -> impl Iterator<Item = (&'a Reference, &'a Key)> {
        let links =
            table.context.iter().zip([&self.parent]).chain(table.ends().iter().zip(&self.ends));
        links.filter_map(|(link, key)| Some((link, key.as_ref()?)))
    }
}

/// Some rows, with everything that the decision needs about them.
pub(crate) struct LoadedRows<'r> {
    pub registry: &'r Registry,
    /// `None` for a row that was looked for and is not there.
    rows: HashMap<TableId, HashMap<Key, Option<RowFacts>>>,
    pub item_keys: HashMap<i64, ItemKey>,
    /// Those of the item keys that are named.
    pub named_keys: BTreeSet<i64>,
    pub project_keys: HashMap<i64, ProjectKey>,
    /// One moment for all decisions about it.
    pub now: i64,
    /// How ancestors are read.
    pub lock: Lock,
}

impl<'r> LoadedRows<'r> {
    pub fn new(registry: &'r Registry) -> Self {
        let (rows, item_keys, named_keys, project_keys) = Default::default();
        Self {
            registry,
            rows,
            item_keys,
            named_keys,
            project_keys,
            now: crate::base::clock::now(),
            lock: Lock::None,
        }
    }

    pub fn row(&self, table: TableId, key: &Key) -> Option<&RowFacts> {
        self.rows.get(&table)?.get(key)?.as_ref()
    }

    pub fn all_rows(&self) -> impl Iterator<Item = (&'r Table, &RowFacts)> {
        self.rows.iter().flat_map(|(table, rows)| {
            rows.values().flatten().map(|facts| (self.registry.get(*table), facts))
        })
    }

    pub fn insert(&mut self, table: TableId, key: Key, facts: RowFacts) {
        self.rows.entry(table).or_default().insert(key, Some(facts));
    }

    /// A row's parent, that row's parent and so on. It stops before a row would come twice.
    pub fn ancestors<'w>(
        &'w self,
        table: &'r Table,
        facts: &'w RowFacts,
    ) -> impl Iterator<Item = (&'r Table, &'w Key, &'w RowFacts)> {
        let mut seen = HashSet::new();
        let mut step = move |table: &'r Table, facts: &'w RowFacts| {
            let (parent, key) =
                (self.registry.get(table.context.as_ref()?.table), facts.parent.as_ref()?);
            let facts = self.row(parent.id, key)?;
            seen.insert((parent.id, key)).then_some((parent, key, facts))
        };
        std::iter::successors(step(table, facts), move |(table, _, facts)| step(table, facts))
    }

    /// Returns those of `keys` that have not been looked for, and notes that now they have.
    pub fn take_unknown(&mut self, table: TableId, keys: BTreeSet<Key>) -> Vec<Key> {
        let known = self.rows.entry(table).or_default();
        let keys: Vec<_> = keys.into_iter().filter(|key| !known.contains_key(key)).collect();
        known.extend(keys.iter().map(|key| (key.clone(), None)));
        keys
    }
}
