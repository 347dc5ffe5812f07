//! What a write is held to: the columns of a row as they are before it and after it.

use std::collections::HashMap;

use super::carried::judged_columns;
use crate::base::error::Result;
use crate::base::sql::{
    Alias, Cell, Column, Db, Key, LOOKUP_CHUNK, Lock, Reader, Sql, in_keys, sql,
};
use crate::decide::RowFacts;
use crate::schema::registry::{Reference, Registry, Table};
use crate::store::rows::{read_facts, select_facts};

/// The columns that a write assigns.
#[derive(Clone)]
pub(crate) struct WatchedColumns<'a> {
    pub registry: &'a Registry,
    pub table: &'a Table,
    pub assigned: Vec<&'a Column>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RowImage {
    pub key: Key,
    pub facts: RowFacts,
    /// One for each of [`judged_columns`], as the row itself spells it.
    pub access: Key,
    /// One for each of [`WatchedColumns::references`].
    pub references: Vec<Option<Key>>,
}

/// For each row, a fingerprint of each of some columns.
pub(super) type Fingerprints = HashMap<Key, Vec<Option<Vec<u8>>>>;

impl<'a> WatchedColumns<'a> {
    /// The assigned foreign keys to secured rows, besides the context.
    pub fn references(&self) -> impl Iterator<Item = &'a Reference> {
        self.table.references.iter().filter(|link| link.may_change_with(&self.assigned))
    }

    /// The assigned columns that do not decide access.
    pub fn plain_columns(&self) -> impl Iterator<Item = &'a Column> {
        self.assigned.iter().copied().filter(|column| !self.table.is_access_column(column))
    }

    /// What the row holds in the columns of its context or of an assigned reference, unless one is NULL.
    pub fn value_of(&self, link: &Reference, image: &RowImage) -> Option<Key> {
        if let Some(at) = self.references().position(|other| std::ptr::eq(other, link)) {
            return image.references.get(at)?.clone();
        }
        let judged = judged_columns(self.table);
        let cell = |column| image.access.get(judged.iter().position(|other| *other == column)?);
        link.columns
            .iter()
            .map(|column| cell(column).filter(|cell| **cell != Cell::Null).cloned())
            .collect()
    }

    /// Whether the rows have to be looked at again after the write.
    pub fn needs_images_after(&self) -> bool {
        self.references().next().is_some()
            || self.plain_columns().count() < self.assigned.len()
            || (self.table.is_secured()
                && (self.table.key.iter())
                    .any(|key| key.changes_by_itself || self.assigned.contains(&key)))
    }

    pub fn select(&self, alias: impl Alias) -> Sql {
        let links = self.references().flat_map(|link| &link.columns);
        let columns =
            judged_columns(self.table).into_iter().chain(links).map(|column| column.select(alias));
        Sql::list(std::iter::once(select_facts(self.registry, self.table, alias)).chain(columns))
    }

    pub fn read(&self, row: &mut Reader<'_>) -> Result<RowImage> {
        let (key, facts) = read_facts(self.table, row)?;
        let access = judged_columns(self.table)
            .into_iter()
            .map(|column| row.cell(column))
            .collect::<Result<_>>()?;
        let references =
            self.references().map(|link| row.link(&link.columns)).collect::<Result<_>>()?;
        Ok(RowImage { key, facts, access, references })
    }

    /// Locks the rows, if they are not locked yet, and reads them.
    pub async fn images(&self, db: Db<'_>, keys: &[&Key]) -> Result<Vec<RowImage>> {
        self.by_keys(db, self.select("t"), keys, |row| self.read(row)).await
    }

    pub(super) async fn fingerprints(
        &self,
        db: Db<'_>,
        columns: &[&Column],
        keys: &[&Key],
    ) -> Result<Fingerprints> {
        let prints = columns.iter().map(|column| column.fingerprint("t"));
        let list = Sql::list(std::iter::once(self.table.select_identity("t")).chain(prints));
        let read = |row: &mut Reader<'_>| {
            let key = self.table.read_identity(row)?;
            Ok((key, columns.iter().map(|_| row.bytes()).collect::<Result<_>>()?))
        };
        Ok(self.by_keys(db, list, keys, read).await?.into_iter().collect())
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
            let from = sql!(" FROM {self.table.sql()} t WHERE {wanted}");
            found.extend(
                db.rows(sql!("SELECT {list}{from}{db.engine.lock(Lock::Change)}"), &read).await?,
            );
        }
        Ok(found)
    }
}
