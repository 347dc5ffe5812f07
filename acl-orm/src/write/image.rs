//! What a write is held to: the columns of a row as they are before it and after it.

use crate::error::Result;
use crate::registry::{Reference, Registry, Table};
use crate::sql::{Column, Db, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql};
use crate::store::Facts;

/// The columns that a write assigns.
#[derive(Clone)]
pub(crate) struct Watch<'a> {
    pub registry: &'a Registry,
    pub table: &'a Table,
    pub assigned: Vec<&'a Column>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Image {
    pub key: Key,
    pub facts: Facts,
    /// One for each of [`Watch::references`].
    pub references: Vec<Option<Key>>,
}

impl<'a> Watch<'a> {
    /// The assigned foreign keys to secured rows, besides the context.
    pub fn references(&self) -> impl Iterator<Item = &'a Reference> {
        self.table
            .references
            .iter()
            .filter(|link| link.columns.iter().any(|column| self.assigned.contains(&column)))
    }

    /// The assigned columns that do not decide access.
    pub fn plain_columns(&self) -> impl Iterator<Item = &'a Column> {
        self.assigned.iter().copied().filter(|column| !self.table.is_access_column(column))
    }

    pub fn assigns_links_or_access(&self) -> bool {
        self.references().next().is_some() || self.plain_columns().count() < self.assigned.len()
    }

    pub fn select(&self, alias: &str) -> Sql {
        let links =
            self.references().flat_map(|link| &link.columns).map(|column| column.select(alias));
        Sql::list(std::iter::once(Facts::select(self.registry, self.table, alias)).chain(links))
    }

    pub fn read(&self, row: &mut Reader<'_>) -> Result<Image> {
        let (key, facts) = Facts::read(self.table, row)?;
        let references =
            self.references().map(|link| row.link(&link.columns)).collect::<Result<_>>()?;
        Ok(Image { key, facts, references })
    }

    /// Locks the rows, if they are not locked yet, and reads them.
    pub async fn images(&self, db: Db<'_>, keys: &[&Key]) -> Result<Vec<Image>> {
        self.by_keys(db, self.select("t"), keys, |row| self.read(row)).await
    }

    /// For each row, a fingerprint of each plain column.
    pub async fn fingerprints(
        &self,
        db: Db<'_>,
        keys: &[&Key],
    ) -> Result<Vec<(Key, Vec<Option<Vec<u8>>>)>> {
        let key = self.table.key.iter().map(|column| column.select("t"));
        let list = Sql::list(key.chain(self.plain_columns().map(|column| column.fingerprint("t"))));
        let read = |row: &mut Reader<'_>| {
            Ok((
                row.key(&self.table.key)?,
                self.plain_columns().map(|_| row.bytes()).collect::<Result<_>>()?,
            ))
        };
        self.by_keys(db, list, keys, read).await
    }

    async fn by_keys<T>(
        &self,
        db: Db<'_>,
        list: Sql,
        keys: &[&Key],
        read: impl Fn(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut found = Vec::with_capacity(keys.len());
        for keys in keys.chunks(LOOKUP_CHUNK) {
            let wanted = in_keys("t", &self.table.key, keys.iter().copied());
            let query = sql!(
                "SELECT ",
                &list,
                " FROM ",
                self.table.sql(),
                " t WHERE ",
                wanted,
                db.engine.lock(Lock::Change)
            );
            found.extend(db.rows(query, &read).await?);
        }
        Ok(found)
    }
}
