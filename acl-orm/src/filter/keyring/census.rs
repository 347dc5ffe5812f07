//! Which item keys exist. It is the same for every user, so a process finds it out once.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use super::cache::LONGEST_LIFE;
use crate::base::error::Result;
use crate::base::sql::{Db, IdSet};
use crate::store::Store;
use crate::store::key_sets::KeyCount;
use crate::store::state::Stamp;

/// It stays true until a key is edited or removed, because new keys leave no id out.
#[derive(Clone, Debug, Default)]
pub(crate) enum Census {
    #[default]
    Unknown,
    /// Each id that has been given out belongs to a key.
    All,
    Only(Arc<ExistingKeys>),
}

#[derive(Debug)]
pub(crate) struct ExistingKeys {
    pub ids: IdSet,
    /// The ids after this one are newer than the set.
    pub last: i64,
}

impl ExistingKeys {
    pub async fn load(db: Db<'_>, last: i64) -> Result<Arc<Self>> {
        let ids = IdSet::new(db.engine, Store::on(db).item_key_ids().await?);
        Ok(Arc::new(Self { ids, last }))
    }

    pub fn may_have(&self, id: i64) -> bool {
        id > self.last || self.ids.contains(id)
    }
}

#[derive(Default)]
pub(crate) struct LatestCensus(Mutex<Option<(KeyCount, Instant, Census)>>);

impl LatestCensus {
    /// The census as of `edit_stamp`, if `db` shows that. It must have changed no access itself.
    pub async fn at(&self, db: Db<'_>, edit_stamp: Stamp) -> Result<Census> {
        let latest = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().clone().filter(|(count, ..)| count.edit_stamp == edit_stamp);
        if let Some((_, counted_at, census)) = &known
            && counted_at.elapsed() < LONGEST_LIFE
        {
            return Ok(census.clone());
        }
        let count = Store::on(db).count_keys().await?;
        let Some(count) = count.filter(|count| count.edit_stamp == edit_stamp) else {
            return Ok(Census::Unknown);
        };
        let census = match known {
            Some((earlier, _, census)) if earlier.missing == count.missing => census,
            _ if count.missing == 0 => Census::All,
            _ => Census::Only(ExistingKeys::load(db, count.last).await?),
        };
        *latest() = Some((count, Instant::now(), census.clone()));
        Ok(census)
    }
}
