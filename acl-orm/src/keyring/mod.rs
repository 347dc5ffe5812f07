//! What is remembered about each user between statements, with the stamp that it was true at.

use std::sync::Arc;

use acl_core::PartyId;
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::error::Result;
use crate::sql::{Db, Sql, bind, sql};
use crate::store::{Principal, ProjectScope, State};

pub(crate) type Holder = (PartyId, ProjectScope);

#[derive(Debug)]
pub(crate) struct Keyring {
    pub principal: Arc<Principal>,
    directory_stamp: i64,
}

impl Keyring {
    pub async fn load(db: Db<'_>, (party, scope): Holder) -> Result<Self> {
        let (principal, directory_stamp) = Principal::load(db, party, scope).await?;
        Ok(Self { principal: Arc::new(principal), directory_stamp })
    }

    pub fn is_current(&self, state: &State) -> bool {
        self.directory_stamp == state.directory_stamp
    }

    /// The same test, for a statement to make on its own snapshot.
    pub fn stamp_test(&self) -> Sql {
        sql!("(SELECT directory_stamp FROM acl_state WHERE id = 1) = ", bind(self.directory_stamp))
    }
}

#[derive(Clone)]
struct KeyringBytes;

impl Weighter<Holder, Arc<Keyring>> for KeyringBytes {
    fn weight(&self, _: &Holder, keyring: &Arc<Keyring>) -> u64 {
        let Principal { subject, memberships, role_grants, .. } = &*keyring.principal;
        (2_048 + 16 * subject.parties.len() + 64 * memberships.len() + 32 * role_grants.len())
            as u64
    }
}

pub(crate) struct Keyrings(Cache<Holder, Arc<Keyring>, KeyringBytes>);

impl Keyrings {
    pub fn new(bytes: usize) -> Self {
        Self(Cache::with_weighter(1 + bytes / 16_384, bytes as u64, KeyringBytes))
    }

    pub fn get(&self, holder: Holder) -> Option<Arc<Keyring>> {
        self.0.get(&holder)
    }

    pub fn keep(&self, holder: Holder, keyring: Arc<Keyring>) {
        self.0.insert(holder, keyring);
    }
}
