//! Which item keys exist. It is the same for every user, so a process finds it out once.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Instant;

use super::cache::LONGEST_LIFE;
use crate::base::error::Result;
use crate::base::sql::{Db, IdSet, Lock};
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
    /// An idle keyring must not keep an outdated set in memory.
    Only(Weak<ExistingKeys>),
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

/// A count of the keys, with their ids if some are missing.
#[derive(Clone)]
struct Taken {
    count: KeyCount,
    at: Instant,
    existing: Option<Arc<ExistingKeys>>,
}

impl Taken {
    fn census(&self) -> Census {
        self.existing.as_ref().map_or(Census::All, |keys| Census::Only(Arc::downgrade(keys)))
    }
}

#[derive(Default)]
pub(crate) struct LatestCensus {
    latest: Mutex<Option<Taken>>,
    /// One caller counts, and the others do without meanwhile.
    counting: tokio::sync::Mutex<()>,
}

impl LatestCensus {
    /// The census as of `edit_stamp`, if `db` shows that. It must have changed no access itself.
    pub async fn at(&self, db: Db<'_>, edit_stamp: Stamp) -> Result<Census> {
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().clone().filter(|known| known.count.edit_stamp == edit_stamp);
        if let Some(known) = &known
            && known.at.elapsed() < LONGEST_LIFE
        {
            return Ok(known.census());
        }
        let Ok(_turn) = self.counting.try_lock() else { return Ok(Census::Unknown) };
        let count = Store::on(db).count_keys().await?;
        let Some(count) = count.filter(|count| count.edit_stamp == edit_stamp) else {
            return Ok(Census::Unknown);
        };
        let existing = match known {
            Some(known) if known.count.missing == count.missing => known.existing,
            _ if count.missing == (0, 0) => None,
            _ => {
                let keys = ExistingKeys::load(db, count.last).await?;
                // A sweep may have come in between.
                if Store::on(db).state(Lock::None).await?.edit_stamp != edit_stamp {
                    return Ok(Census::Unknown);
                }
                Some(keys)
            }
        };
        Ok(latest().insert(Taken { count, at: Instant::now(), existing }).census())
    }
}
