//! Which item keys exist. It is the same for every user, so a process finds it out once.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use tokio::sync::OnceCell;

use super::cache::LONGEST_LIFE;
use crate::base::error::Result;
use crate::store::Store;
use crate::store::state::{Stamp, State};

/// It stays true until a key is edited or removed, because new keys leave no id out.
#[derive(Debug)]
pub(crate) struct Census {
    edit_stamp: Stamp,
    taken_at: Instant,
    /// Some id that has been given out belongs to no key.
    pub has_gaps: bool,
    existing: OnceCell<Arc<ExistingKeys>>,
}

#[derive(Debug)]
pub(crate) struct ExistingKeys {
    /// Sorted.
    ids: Vec<i64>,
    /// The ids after this one are newer than the list.
    last: i64,
}

impl ExistingKeys {
    /// `store` reads one snapshot, whose state is `state`.
    pub async fn load(store: Store<'_>, state: &State) -> Result<Arc<Self>> {
        let mut ids = store.item_key_ids().await?;
        ids.sort_unstable();
        Ok(Arc::new(Self { ids, last: state.last_item_key }))
    }

    pub fn may_have(&self, id: i64) -> bool {
        id > self.last || self.ids.binary_search(&id).is_ok()
    }
}

impl Census {
    pub async fn existing(&self, store: Store<'_>, state: &State) -> Result<Arc<ExistingKeys>> {
        self.existing.get_or_try_init(|| ExistingKeys::load(store, state)).await.cloned()
    }
}

#[derive(Default)]
pub(crate) struct LatestCensus(Mutex<Option<Arc<Census>>>);

impl LatestCensus {
    /// The census that is true of `state`. If `store` no longer shows that, it is one that fears gaps.
    pub async fn at(&self, store: Store<'_>, state: &State) -> Result<Arc<Census>> {
        let latest = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().clone();
        if let Some(known) = known
            && known.edit_stamp == state.edit_stamp
            && known.taken_at.elapsed() < LONGEST_LIFE
        {
            return Ok(known);
        }
        let (edit_stamp, taken_at) = (state.edit_stamp, Instant::now());
        let found = store.has_removed_keys().await?;
        let has_gaps = found != Some((edit_stamp, false));
        let census = Arc::new(Census { edit_stamp, taken_at, has_gaps, existing: OnceCell::new() });
        if found == Some((edit_stamp, has_gaps)) {
            *latest() = Some(census.clone());
        }
        Ok(census)
    }
}
