//! The keyrings of all users, within a bound on their memory.

use std::sync::Arc;
use std::time::Duration;

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};

use super::Keyring;
use crate::decide::{Identity, Principal};

/// Writes that bypass the guard change no stamp. This bounds how long one goes unnoticed.
pub(super) const LONGEST_LIFE: Duration = Duration::from_secs(60);
/// Few, because one keyring must fit into one shard's share of the memory.
const SHARDS: usize = 4;

#[derive(Clone)]
struct Bytes;

impl Weighter<Identity, Arc<Keyring>> for Bytes {
    fn weight(&self, _: &Identity, keyring: &Arc<Keyring>) -> u64 {
        let Principal { subject, memberships, role_grants, rules, .. } = &*keyring.principal;
        let principal = 1_024
            + 16 * subject.parties.len()
            + 64 * memberships.len()
            + 32 * role_grants.len()
            + 192 * rules.len();
        let sets: usize = keyring.sets.values().map(|set| set.bytes()).sum();
        (principal + keyring.parties.bytes() + sets) as u64
    }
}

pub(crate) struct Keyrings(Cache<Identity, Arc<Keyring>, Bytes>);

impl Keyrings {
    pub fn new(bytes: usize) -> Self {
        let items = 1 + (bytes / 16_384).min(1 << 16);
        let options = OptionsBuilder::new()
            .shards(SHARDS)
            .estimated_items_capacity(items)
            .weight_capacity(bytes as u64)
            .build();
        Self(match options {
            Ok(options) => Cache::with_options(
                options,
                Bytes,
                DefaultHashBuilder::default(),
                DefaultLifecycle::default(),
            ),
            Err(_) => Cache::with_weighter(items, bytes as u64, Bytes),
        })
    }

    pub fn get(&self, identity: Identity) -> Option<Arc<Keyring>> {
        self.0.get(&identity).filter(|keyring| {
            keyring.loaded_at.elapsed() < LONGEST_LIFE
                && keyring.ends_at.is_none_or(|end| crate::base::clock::now() < end)
        })
    }

    pub fn keep(&self, identity: Identity, keyring: Arc<Keyring>) {
        self.0.insert(identity, keyring);
    }

    pub fn bytes(&self) -> u64 {
        self.0.weight()
    }
}
