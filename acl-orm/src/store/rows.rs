//! Loads rows' access columns, with their ancestors and keys.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::PartyId;

use super::Store;
use crate::base::error::Result;
use crate::base::sql::{Alias, Column, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql};
use crate::decide::{LoadedRows, RowFacts};
use crate::schema::registry::{Reference, Registry, Table, TableId};

/// Selects a row's key and facts for [`read_facts`].
pub(crate) fn select_facts(registry: &Registry, table: &Table, alias: impl Alias) -> Sql {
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
            link.pairs().map(|(here, there)| as_spelled_there(registry, link, alias, there, here)),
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
        "COALESCE((SELECT {key_there} FROM {table} acl_there WHERE {joined}), {own_value})",
        key_there = there.select("acl_there"),
        joined = link.joins(alias, "acl_there"),
        own_value = there.as_cell(Sql::of(here.of(alias)))
    )
}

pub(crate) fn read_facts(table: &Table, row: &mut Reader<'_>) -> Result<(Key, RowFacts)> {
    let key = table.read_identity(row)?;
    let mut optional =
        |column: &Option<Column>| column.as_ref().map_or(Ok(None), |_| row.optional_integer());
    let facts = RowFacts {
        owner: optional(&table.owner)?.map(PartyId::new),
        item_key: optional(&table.item_key)?,
        project_key: optional(&table.project_key)?,
        inherit: optional(&table.inherit)? != Some(0),
        parent: table.context.as_ref().map_or(Ok(None), |context| row.link(&context.to_columns))?,
        ends: table.ends().iter().map(|end| row.link(&end.to_columns)).collect::<Result<_>>()?,
    };
    Ok((key, facts))
}

impl Store<'_> {
    /// Loads rows by their primary keys, and all that they depend on.
    pub async fn load_rows(
        self,
        loaded: &mut LoadedRows<'_>,
        table: &Table,
        keys: BTreeSet<Key>,
    ) -> Result<()> {
        self.follow(loaded, Needs { rows: BTreeMap::from([(table.id, keys)]), ..Needs::default() })
            .await
    }

    /// Loads all that rows with these facts depend on.
    pub async fn load_support(
        self,
        loaded: &mut LoadedRows<'_>,
        table: &Table,
        rows: &[&RowFacts],
    ) -> Result<()> {
        let mut needs = Needs::default();
        rows.iter().for_each(|facts| needs.add(table, facts));
        self.follow(loaded, needs).await
    }

    async fn follow(self, loaded: &mut LoadedRows<'_>, mut needs: Needs) -> Result<()> {
        while !needs.rows.is_empty() {
            for (table, keys) in std::mem::take(&mut needs.rows) {
                let table = loaded.registry.get(table);
                for keys in loaded.take_unknown(table.id, keys).chunks(LOOKUP_CHUNK) {
                    let query = with_ancestors(loaded, table, keys);
                    for (key, facts) in self.db.rows(query, |row| read_facts(table, row)).await? {
                        if loaded.row(table.id, &key).is_none() {
                            needs.add(table, &facts);
                            loaded.insert(table.id, key, facts);
                        }
                    }
                }
            }
        }
        // A locked row may point at a key that is newer than the snapshot.
        let looks_again = self.db.engine.reads_past_snapshots() && self.db.is_transaction();
        for lock in [Lock::None].into_iter().chain(looks_again.then_some(Lock::Share)) {
            let named = self.load_keys(&needs.item_keys, lock, &mut loaded.item_keys).await?;
            loaded.named_keys.extend(named);
            self.load_keys(&needs.project_keys, lock, &mut loaded.project_keys).await?;
        }
        Ok(())
    }
}

/// The rows with these keys; in a table that is its own parent, their ancestors too.
fn with_ancestors(loaded: &LoadedRows<'_>, table: &Table, keys: &[Key]) -> Sql {
    let (facts, wanted) =
        (select_facts(loaded.registry, table, "t"), in_keys("t", &table.key, keys));
    let own_parent = table.context.as_ref().filter(|context| context.table == table.id);
    let (Some(context), Lock::None) = (own_parent, loaded.lock) else {
        let lock = loaded.registry.engine().lock(loaded.lock);
        return sql!("SELECT {facts} FROM {table.sql()} t WHERE {wanted}{lock}");
    };
    let same_key = table.key.iter().map(|key| sql!("t.{key.quoted} = acl_up.{key.quoted}"));
    sql!(
        "WITH RECURSIVE acl_up AS (SELECT {key} FROM {table.sql()} t WHERE {wanted} \
         UNION SELECT {parent_key} FROM {rows} JOIN {table.sql()} p ON {is_parent}) \
         SELECT {facts} FROM {rows}",
        key = table.key_list("t"),
        parent_key = table.key_list("p"),
        rows = sql!("acl_up JOIN {table.sql()} t ON {}", Sql::join(same_key, " AND ")),
        is_parent = context.joins("t", "p"),
    )
}

#[derive(Default)]
struct Needs {
    rows: BTreeMap<TableId, BTreeSet<Key>>,
    item_keys: BTreeSet<i64>,
    project_keys: BTreeSet<i64>,
}

impl Needs {
    fn add(&mut self, table: &Table, facts: &RowFacts) {
        for (link, key) in facts.links(table) {
            self.rows.entry(link.table).or_default().insert(key.clone());
        }
        self.item_keys.extend(facts.item_key);
        self.project_keys.extend(facts.project_key);
    }
}
