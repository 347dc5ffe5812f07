//! A session's keyring, and the filters that are made from it.

use std::sync::Arc;

use super::Session;
use crate::base::error::Result;
use crate::base::sql::Lock;
use crate::decide::Principal;
use crate::filter::keyring::{Keyring, SetId};
use crate::filter::{Filters, Sets};
use crate::rewrite::Site;
use crate::store::state::State;

impl Session<'_> {
    /// The user's keyring as last seen. It may be out of date.
    fn remembered_keyring(self) -> Option<Arc<Keyring>> {
        self.acl.keyrings.get(self.actor.identity)
    }

    fn remember(self, keyring: Keyring) -> Arc<Keyring> {
        let keyring = Arc::new(keyring);
        if !self.has_changed_access() && !keyring.is_private {
            self.acl.keyrings.keep(self.actor.identity, keyring.clone());
        }
        keyring
    }

    /// The user's keyring as of `state` or later.
    pub async fn keyring_at(self, state: &State) -> Result<Arc<Keyring>> {
        match self.remembered_keyring() {
            Some(keyring) if keyring.state.stamp == state.stamp => Ok(keyring),
            old => Ok(self.remember(
                Keyring::load(self.db, self.actor.identity, old.as_deref(), Some(*state)).await?,
            )),
        }
    }

    /// The user's keyring as of now.
    pub async fn keyring(self) -> Result<Arc<Keyring>> {
        match self.remembered_keyring() {
            Some(_) => self.keyring_at(&self.store().state(Lock::None).await?).await,
            None => {
                Ok(self.remember(Keyring::load(self.db, self.actor.identity, None, None).await?))
            }
        }
    }

    /// The user as of now.
    pub async fn principal(self) -> Result<Arc<Principal>> {
        Ok(self.keyring().await?.principal.clone())
    }

    /// The user's keyring without asking whether it is current, if there is one.
    pub async fn likely_keyring(self) -> Result<Arc<Keyring>> {
        match self.remembered_keyring() {
            Some(keyring) if !self.has_changed_access() => Ok(keyring),
            _ => self.keyring().await,
        }
    }

    pub async fn with_sets(self, keyring: &Keyring, sets: &[SetId]) -> Result<Arc<Keyring>> {
        // What such a transaction sees of the keys is not for others.
        let census = (!self.has_changed_access()).then_some(&self.acl.census);
        Ok(self
            .remember(Box::pin(keyring.with_sets(self.db, self.registry(), sets, census)).await?))
    }

    /// Filters for `sites`, after loading the sets that are worth it.
    pub async fn filters(self, keyring: &Keyring, sites: &[Site], sets: Sets) -> Result<Filters> {
        // After writing the state row, such a transaction sees it beside an older snapshot of the rest.
        let is_torn = self.has_changed_access() && self.db.engine.reads_past_snapshots();
        let sets = if is_torn { Sets::Unused } else { sets };
        let of = |keyring: &Keyring| {
            Filters::of(self.registry(), keyring, sites, sets, self.acl.forced_shape)
        };
        let (mut filters, mut loaded) = (of(keyring), None);
        if !filters.missing.is_empty()
            && (!filters.can_probe || keyring.is_worth_loading(&filters.missing))
        {
            filters = of(loaded.insert(self.with_sets(keyring, &filters.missing).await?));
        }
        if !filters.uncounted.is_empty() && sets != Sets::Unused {
            let keyring = loaded.as_deref().unwrap_or(keyring);
            let counting = keyring.with_counts(self.db, self.registry(), &filters.uncounted);
            filters = of(&self.remember(Box::pin(counting).await?));
        }
        Ok(filters)
    }
}
