//! Rows' access columns in memory, with their ancestors and keys.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use acl_core::{ItemKey, PartyId, ProjectKey};

use super::{Judge, Principal, keys};
use crate::error::Result;
use crate::registry::{Reference, Registry, Table, TableId};
use crate::sql::{Alias, Column, Db, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql};

/// The access columns of one row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    pub owner: Option<PartyId>,
    pub item_key: Option<i64>,
    pub project_key: Option<i64>,
    pub inherit: bool,
    pub parent: Option<Key>,
    /// One for each of [`Table::ends`].
    pub ends: Vec<Option<Key>>,
}

impl Facts {
    /// Selects a row's key and facts for [`read`](Self::read).
    pub fn select(registry: &Registry, table: &Table, alias: impl Alias) -> Sql {
        let ids = [&table.owner, &table.item_key, &table.project_key].into_iter().flatten();
        let engine = registry.engine();
        let id = |column: &Column| match column.is_unsigned() {
            true => engine.integer(Sql::of(column.of(alias))),
            false => column.select(alias),
        };
        let mut list = vec![table.select_identity(alias)];
        list.extend(ids.map(id));
        list.extend(
            table
                .inherit
                .iter()
                .map(|flag| engine.integer(sql!("CASE WHEN {flag.of(alias)} THEN 1 ELSE 0 END"))),
        );
        for link in table.context.iter().chain(table.ends()) {
            list.extend(
                link.pairs().map(|(here, there)| {
                    Self::as_spelled_there(registry, link, alias, there, here)
                }),
            );
        }
        Sql::list(list)
    }

    /// Under some types and collations a foreign key is spelled differently from the key that it points at.
    fn as_spelled_there(
        registry: &Registry,
        link: &Reference,
        alias: impl Alias,
        there: &Column,
        here: &Column,
    ) -> Sql {
        if link.is_spelled_alike() {
            return there.as_cell(Sql::of(here.of(alias)));
        }
        let table = registry.get(link.table).sql();
        sql!(
            "COALESCE((SELECT {columns} FROM {table} acl_there WHERE {joined}), {as_cell})",
            columns = there.select("acl_there"),
            joined = link.joins(alias, "acl_there"),
            as_cell = there.as_cell(Sql::of(here.of(alias)))
        )
    }

    pub fn read(table: &Table, row: &mut Reader<'_>) -> Result<(Key, Self)> {
        let key = table.read_identity(row)?;
        let mut optional =
            |column: &Option<Column>| column.as_ref().map_or(Ok(None), |_| row.optional_integer());
        let facts = Self {
            owner: optional(&table.owner)?.map(PartyId::new),
            item_key: optional(&table.item_key)?,
            project_key: optional(&table.project_key)?,
            inherit: optional(&table.inherit)? != Some(0),
            parent: table
                .context
                .as_ref()
                .map_or(Ok(None), |context| row.link(&context.to_columns))?,
            ends: table
                .ends()
                .iter()
                .map(|end| row.link(&end.to_columns))
                .collect::<Result<_>>()?,
        };
        Ok((key, facts))
    }
}

/// Some rows, with everything that the decision needs about them.
pub(crate) struct World<'r> {
    pub registry: &'r Registry,
    /// `None` for a row that was looked for and is not there.
    rows: HashMap<TableId, HashMap<Key, Option<Facts>>>,
    pub item_keys: HashMap<i64, ItemKey>,
    /// Those of the item keys that are named.
    pub named_keys: BTreeSet<i64>,
    pub project_keys: HashMap<i64, ProjectKey>,
    /// One moment for all decisions about it.
    pub now: i64,
    /// How ancestors are read.
    pub lock: Lock,
}

impl<'r> World<'r> {
    pub fn new(registry: &'r Registry) -> Self {
        let (rows, item_keys, named_keys, project_keys) = Default::default();
        Self {
            registry,
            rows,
            item_keys,
            named_keys,
            project_keys,
            now: crate::clock::now(),
            lock: Lock::None,
        }
    }

    pub fn row(&self, table: TableId, key: &Key) -> Option<&Facts> {
        self.rows.get(&table)?.get(key)?.as_ref()
    }

    pub fn all_rows(&self) -> impl Iterator<Item = (&'r Table, &Facts)> {
        self.rows.iter().flat_map(|(table, rows)| {
            rows.values().flatten().map(|facts| (self.registry.get(*table), facts))
        })
    }

    pub fn insert(&mut self, table: TableId, key: Key, facts: Facts) {
        self.rows.entry(table).or_default().insert(key, Some(facts));
    }

    /// Loads rows by their primary keys, and all that they depend on.
    pub async fn load(&mut self, db: Db<'_>, table: &Table, keys: BTreeSet<Key>) -> Result<()> {
        self.follow(db, BTreeMap::from([(table.id, keys)]), Needs::default()).await
    }

    /// Loads all that rows with these facts depend on.
    pub async fn support(&mut self, db: Db<'_>, table: &Table, rows: &[&Facts]) -> Result<()> {
        let mut needs = Needs::default();
        rows.iter().for_each(|facts| needs.add(table, facts));
        self.follow(db, std::mem::take(&mut needs.rows), needs).await
    }

    async fn follow(
        &mut self,
        db: Db<'_>,
        mut wanted: BTreeMap<TableId, BTreeSet<Key>>,
        mut needs: Needs,
    ) -> Result<()> {
        while !wanted.is_empty() {
            for (table, keys) in wanted {
                let table = self.registry.get(table);
                let known = self.rows.entry(table.id).or_default();
                let keys: Vec<_> =
                    keys.into_iter().filter(|key| !known.contains_key(key)).collect();
                known.extend(keys.iter().map(|key| (key.clone(), None)));
                for keys in keys.chunks(LOOKUP_CHUNK) {
                    for (key, facts) in
                        db.rows(self.query(table, keys), |row| Facts::read(table, row)).await?
                    {
                        if self.row(table.id, &key).is_none() {
                            needs.add(table, &facts);
                            self.insert(table.id, key, facts);
                        }
                    }
                }
            }
            wanted = std::mem::take(&mut needs.rows);
        }
        // In a MySQL transaction a locked row may point at a key that is newer than the snapshot.
        let looks_again = db.engine.reads_past_snapshots() && db.is_transaction();
        for lock in [Lock::None].into_iter().chain(looks_again.then_some(Lock::Share)) {
            self.named_keys
                .extend(keys::load(db, &needs.item_keys, lock, &mut self.item_keys).await?);
            keys::load(db, &needs.project_keys, lock, &mut self.project_keys).await?;
        }
        Ok(())
    }

    /// The rows with these keys; in a table that is its own parent, their ancestors too.
    fn query(&self, table: &Table, keys: &[Key]) -> Sql {
        let (facts, wanted) =
            (Facts::select(self.registry, table, "t"), in_keys("t", &table.key, keys));
        let Some(context) =
            table.context.as_ref().filter(|c| c.table == table.id && self.lock == Lock::None)
        else {
            let lock = self.registry.engine().lock(self.lock);
            return sql!("SELECT {facts} FROM {table.sql()} t WHERE {wanted}{lock}");
        };
        let same_row = Sql::join(
            table.key.iter().map(|c| sql!("{} = {}", c.of("t"), c.of("acl_up"))),
            " AND ",
        );
        let rows = sql!(" FROM acl_up JOIN {table.sql()} t ON {same_row}");
        sql!(
            "WITH RECURSIVE acl_up AS (SELECT {key} FROM {table.sql()} t WHERE {wanted} UNION \
             SELECT {key2}{rows} JOIN {table.sql()} p ON {joined}) SELECT {facts}{rows}",
            key = table.key_list("t"),
            key2 = table.key_list("p"),
            joined = context.joins("t", "p")
        )
    }

    /// A row's parent, that row's parent and so on. It stops before a row would come twice.
    pub fn ancestors<'w>(
        &'w self,
        table: &'r Table,
        facts: &'w Facts,
    ) -> impl Iterator<Item = (&'r Table, &'w Key, &'w Facts)> {
        let mut seen = HashSet::new();
        let mut step = move |table: &'r Table, facts: &'w Facts| {
            let (parent, key) =
                (self.registry.get(table.context.as_ref()?.table), facts.parent.as_ref()?);
            let facts = self.row(parent.id, key)?;
            seen.insert((parent.id, key)).then_some((parent, key, facts))
        };
        std::iter::successors(step(table, facts), move |(table, _, facts)| step(table, facts))
    }

    pub fn judge<'w>(&'w self, principal: &'w Principal) -> Judge<'w> {
        Judge::new(self, principal, self.now)
    }
}

#[derive(Default)]
struct Needs {
    rows: BTreeMap<TableId, BTreeSet<Key>>,
    item_keys: BTreeSet<i64>,
    project_keys: BTreeSet<i64>,
}

impl Needs {
    fn add(&mut self, table: &Table, facts: &Facts) {
        let links =
            table.context.iter().zip([&facts.parent]).chain(table.ends().iter().zip(&facts.ends));
        for (link, key) in links {
            if let Some(key) = key {
                self.rows.entry(link.table).or_default().insert(key.clone());
            }
        }
        self.item_keys.extend(facts.item_key);
        self.project_keys.extend(facts.project_key);
    }
}
