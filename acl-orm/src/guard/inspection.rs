//! Loads the rows that a question is about, and checks that the user may ask it.

use std::collections::BTreeSet;
use std::sync::Arc;

use acl_core::{Permission, SystemKey};

use crate::base::error::{Error, Result};
use crate::base::sql::Key;
use crate::decide::{LoadedRows, Principal, RowFacts};
use crate::guard::session::Session;
use crate::guard::write::Rights;
use crate::schema::registry::Table;
use crate::schema::row_key::KeyForm;

/// Rows that a user asks about, with all that decides access to them.
pub(crate) struct Inspection<'a> {
    pub table: &'a Table,
    pub keys: Vec<Key>,
    pub loaded: LoadedRows<'a>,
    pub asker: Arc<Principal>,
    /// The asker may ask about any row.
    pub sees_all: bool,
}

impl<'a> Inspection<'a> {
    /// A question `about_others` needs SET_PERMISSION on each row, or the system key.
    pub async fn of(
        session: Session<'a>,
        table: &'a Table,
        ids: &[KeyForm],
        about_others: bool,
    ) -> Result<Self> {
        let asker = session.principal().await?;
        let sees_all = session.holds_key(&asker, &SystemKey::INSPECT_ACCESS);
        let keys = session.store().resolve_keys(table, ids).await?;
        let mut loaded = LoadedRows::new(session.registry());
        session
            .store()
            .load_rows(&mut loaded, table, BTreeSet::from_iter(keys.iter().cloned()))
            .await?;
        if about_others && !sees_all {
            let (rights, mut judge) = (Rights { session, principal: &asker }, loaded.judge(&asker));
            for key in &keys {
                match judge.on_key(table.id, key) {
                    Permission::NONE => return Err(table.missing_row()),
                    held => session.actor.span().in_scope(|| {
                        rights
                            .require(held, Permission::SET_PERMISSION, &table.name)
                            .map_err(Error::from)
                    })?,
                }
            }
        }
        Ok(Self { table, keys, loaded, asker, sees_all })
    }

    pub async fn of_one(
        session: Session<'a>,
        table: &'a Table,
        id: &KeyForm,
        about_others: bool,
    ) -> Result<Self> {
        Self::of(session, table, std::slice::from_ref(id), about_others).await
    }

    /// The first row, if the asker may know of it.
    pub fn first(&self) -> Result<(&Key, &RowFacts)> {
        let key = self.keys.first().filter(|key| self.shows(self.table, key));
        key.and_then(|key| Some((key, self.loaded.row(self.table.id, key)?)))
            .ok_or_else(|| self.table.missing_row())
    }

    pub fn shows(&self, table: &Table, key: &Key) -> bool {
        self.sees_all || !self.loaded.judge(&self.asker).on_key(table.id, key).is_empty()
    }
}
