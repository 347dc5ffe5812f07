//! One user on one connection or transaction.

mod atomic;
mod keyrings;
mod shared;
mod snapshot;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use acl_core::{DelegateId, ItemKey, PartyId, Permission, SystemKey};
pub use atomic::Begun;
pub(crate) use atomic::atomically;
pub(crate) use shared::{Database, Shared, ValueCheck};
use tokio::sync::{Mutex, MutexGuard};

use crate::base::error::{Denial, Error, Result};
use crate::base::sql::{Db, Lock};
use crate::decide::{Identity, Principal};
use crate::schema::registry::Registry;
use crate::store::Store;
use crate::store::audit::Note;
use crate::store::keys::StoredKey;
use crate::store::state::{Change, State};

/// On whose behalf statements run.
#[derive(Clone, Debug)]
pub(crate) struct Actor {
    pub identity: Identity,
    /// What its new shareable rows grant.
    pub default_shares: Arc<ItemKey>,
}

impl Actor {
    pub fn new(identity: Identity) -> Self {
        Self { identity, default_shares: Arc::default() }
    }

    pub fn user(&self) -> PartyId {
        self.identity.party
    }

    /// Tells whose denials the events within it are.
    pub fn span(&self) -> tracing::Span {
        tracing::info_span!(target: "acl::denied", "acl", user = self.user().get(), delegate = self.identity.delegate.map(DelegateId::get))
    }
}

/// What a transaction and its savepoints have in common.
#[derive(Debug, Default)]
pub(crate) struct Open {
    /// Held through each call, so that two calls' checks and savepoints cannot interleave.
    gate: Mutex<()>,
    /// What it reads about access may yet be rolled back, so nobody else may be told.
    has_changed_access: AtomicBool,
    /// Its snapshot of the directory is older than the directory.
    is_behind: AtomicBool,
    /// Its snapshot lacks the newest keys.
    lacks_keys: AtomicBool,
}

impl Open {
    pub async fn wait(&self) -> MutexGuard<'_, ()> {
        self.gate.lock().await
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Session<'a> {
    pub acl: &'a Shared,
    pub actor: &'a Actor,
    /// Nothing on it is guarded, so it does not leave this layer.
    pub(in crate::guard) db: Db<'a>,
    pub(super) open: Option<&'a Open>,
    /// It runs inside a call that holds the gate.
    pub(super) has_gate: bool,
    /// Its transaction is the application's, whose isolation level we did not choose.
    pub(super) is_guest: bool,
    /// SeaORM will read back the row that this statement writes.
    pub is_read_back: bool,
}

impl<'a> Session<'a> {
    /// A session on the pool, or in a transaction that the application has begun.
    pub fn new(acl: &'a Shared, actor: &'a Actor, begun: Option<&'a Begun>) -> Self {
        let db = acl.database.0.db();
        Self {
            acl,
            actor,
            db: begun.map_or(db, |begun| db.inside(&begun.transaction)),
            open: begun.map(|begun| &*begun.open),
            has_gate: false,
            is_guest: begun.is_some(),
            is_read_back: false,
        }
    }

    pub fn store(self) -> Store<'a> {
        Store::on(self.db)
    }

    pub fn is_in_transaction(self) -> bool {
        self.db.is_transaction()
    }

    pub fn registry(self) -> &'a Registry {
        &self.acl.registry
    }

    /// The same connection with another party's keyring, to answer a question about that party.
    pub fn asking_about(self, actor: &'a Actor) -> Self {
        Self { actor, ..self }
    }

    /// Whether plain reads may show an older state than locks and writes meet, as on MySQL.
    pub fn is_in_callers_snapshot(self) -> bool {
        self.is_guest && self.db.engine.reads_past_snapshots()
    }

    /// Waits for other calls on the same transaction to end.
    pub async fn enter(self) -> (Self, Option<MutexGuard<'a, ()>>) {
        match self.open {
            Some(open) if !self.has_gate => {
                (Self { has_gate: true, ..self }, Some(open.wait().await))
            }
            _ => (self, None),
        }
    }

    pub fn has_changed_access(self) -> bool {
        self.open.is_some_and(|open| open.has_changed_access.load(Ordering::SeqCst))
    }

    pub fn holds_key(self, principal: &Principal, key: &SystemKey) -> bool {
        let id = self.acl.system_keys.get(key.name());
        principal.is_unbounded() || id.is_some_and(|id| principal.has_by_role(*id, Permission::USE))
    }

    pub fn require_key(self, principal: &Principal, key: &SystemKey) -> Result<()> {
        if self.holds_key(principal, key) {
            Ok(())
        } else {
            self.actor.span().in_scope(|| Err(Denial::new(key, "system").into()))
        }
    }

    /// A delegate's limits are about tables and system keys, so all else is closed to it.
    pub fn require_no_limits(self, principal: &Principal, resource: &str) -> Result<()> {
        match principal.limits {
            Some(_) => Err(Denial::new("an unrestricted delegate", resource).into()),
            None => Ok(()),
        }
    }

    /// Giving anything to a party that takes in everyone is a right of its own.
    pub fn require_may_give_to(self, principal: &Principal, party: PartyId) -> Result<()> {
        if party.is_open_to_all() {
            self.require_key(principal, &SystemKey::SHARE_PUBLICLY)
        } else {
            Ok(())
        }
    }

    /// Waits for other changes of access to commit, and holds off new ones.
    pub async fn lock_state(self) -> Result<State> {
        let state = self.store().state(Lock::Change).await?;
        // PostgreSQL fails the lock if the snapshot is older. MySQL carries on with the snapshot.
        if let Some(open) = self.open
            && self.is_in_callers_snapshot()
        {
            let seen = self.store().state(Lock::None).await?;
            open.is_behind
                .fetch_or(seen.directory_stamp != state.directory_stamp, Ordering::SeqCst);
            open.lacks_keys.fetch_or(seen.key_stamp != state.key_stamp, Ordering::SeqCst);
        }
        Ok(state)
    }

    /// As [`lock_state`](Self::lock_state), for a change that goes by what the directory says.
    pub async fn lock_newest_state(self) -> Result<State> {
        let state = self.lock_state().await?;
        self.refuse_if(|open| &open.is_behind).map(|()| state)
    }

    /// For a change that goes by what keys there are. The state row is locked.
    pub fn require_newest_keys(self) -> Result<()> {
        self.refuse_if(|open| &open.lacks_keys)
    }

    fn refuse_if(self, is_outdated: fn(&Open) -> &AtomicBool) -> Result<()> {
        if self.open.is_some_and(|open| is_outdated(open).load(Ordering::SeqCst)) {
            return Err(Error::Conflict(
                "access has changed since this transaction's snapshot; run it again, or begin it with `lock_access`".to_owned(),
            ));
        }
        Ok(())
    }

    /// Starts a change of the directory. Returns the user as of now.
    pub async fn lock_directory(self) -> Result<Arc<Principal>> {
        let principal = self.keyring_at(&self.lock_newest_state().await?).await?.principal.clone();
        self.announce(Change::Directory).await?;
        Ok(principal)
    }

    /// Outdates, on commit, whatever any process remembers about this kind of thing.
    pub async fn announce(self, change: Change) -> Result<()> {
        self.open.iter().for_each(|open| open.has_changed_access.store(true, Ordering::SeqCst));
        self.store().announce(change).await
    }

    pub async fn note(self, notes: impl IntoIterator<Item = Note> + Send) -> Result<()> {
        self.store().write_notes(self.actor.identity, notes).await
    }

    /// The id of the key with these entries, made if there is none. The empty set has no key.
    pub async fn intern_key<K: StoredKey>(self, key: &K) -> Result<Option<i64>> {
        let store = self.store();
        if key.rows().is_empty() {
            return Ok(None);
        }
        if let Some(id) = store.find_key(key, Lock::None).await?
            && store.hold_keys::<K>(&[id].into()).await?
        {
            return Ok(Some(id));
        }
        self.lock_state().await?;
        // Someone else may have made it while we waited.
        if let Some(id) = store.find_key(key, Lock::Share).await? {
            return Ok(Some(id));
        }
        let id = store.add_key(key, false).await?;
        self.announce(Change::NewKey).await.map(|()| Some(id))
    }
}
