//! Named keys: item keys that can be edited.

use acl_core::{Grant, ItemKey, ItemKeyId, PartyId, Permission};
use serde::Serialize;
use std::collections::HashMap;

use super::columns::StoredColumns;
use super::records::Which;
use super::{Store, lasts};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::sql::{Lock, Reader, sql};
use crate::decide::Principal;

/// A named key, as one user sees it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NamedKey {
    /// Its id, which is what a row's item key column holds.
    pub id: ItemKeyId,
    /// Its name.
    pub name: String,
    /// A user or a group, whose level on it is FULL.
    pub owner: PartyId,
    /// The most that it can ever grant.
    pub ceiling: Permission,
    /// The user's own level on it: USE to apply it, WRITE to edit it.
    pub level: Permission,
}

impl Store<'_> {
    /// In the order of their names, whether or not the principal has a level on them.
    pub async fn named_keys(
        self,
        principal: &Principal,
        wanted: Which<'_, ItemKeyId>,
    ) -> Result<Vec<NamedKey>> {
        let (mine, lasts) =
            (self.among("m.party_id", &principal.subject.parties), lasts("m", clock::now()));
        let query = sql!(
            "SELECT k.id, k.name, k.owner_id, k.ceiling, COALESCE(m.granted, 0) FROM acl_named_key k \
             LEFT JOIN acl_named_key_member m ON m.key_id = k.id AND {mine} AND {lasts} \
             WHERE {self.wanted(wanted)} ORDER BY k.name"
        );
        let mut found: Vec<NamedKey> = Vec::new();
        let add = |row: &mut Reader<'_>| {
            let (id, name, owner) = (row.get()?, row.text()?, row.get()?);
            let ceiling = row.get::<Grant>()?.as_given();
            let level = principal.level_on_named_key(owner, row.get()?);
            match found.last_mut().filter(|last| last.id == id) {
                Some(last) => last.level |= level,
                None => found.push(NamedKey { id, name, owner, ceiling, level }),
            }
            Ok(())
        };
        self.db.rows(query, add).await?;
        Ok(found)
    }

    /// A key that is not there has none.
    pub async fn entries(self, key: ItemKeyId) -> Result<ItemKey> {
        let mut found = HashMap::new();
        self.load_keys(&[key.get()].into(), Lock::None, &mut found).await?;
        Ok(found.remove(&key.get()).unwrap_or_default())
    }

    pub async fn replace_entries(self, key: ItemKeyId, entries: &ItemKey) -> Result<()> {
        self.run(sql!("DELETE FROM acl_item_key_entry WHERE key_id = {key}")).await?;
        self.insert_entries(key.get(), entries).await
    }

    /// Waits for those who are pointing a row at the key, and says whether none of `columns` holds it.
    /// The state row must be locked.
    pub async fn is_key_unused(self, key: ItemKeyId, columns: &StoredColumns) -> Result<bool> {
        let this = sql!("SELECT k.id FROM acl_item_key k WHERE k.id = {key}");
        self.db.integers(sql!("{this}{self.db.engine.lock(Lock::Exclusive)}")).await?;
        let unused = self.newer_columns(columns).await?.as_ref().unwrap_or(columns).unused("k.id");
        self.db.finds(sql!("{this} AND {unused}")).await
    }
}
