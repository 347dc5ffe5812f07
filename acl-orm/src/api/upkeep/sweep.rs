//! Removes the keys that no row uses, while others go on sharing.

use acl_core::{ItemKey, ProjectKey, SystemKey};

use crate::api::connection::Connection;
use crate::base::clock;
use crate::base::error::Result;
use crate::guard::session::{Session, atomically};
use crate::store::columns::Pick;
use crate::store::keys::StoredKey;
use crate::store::state::Change;

/// Few enough for a sharer not to notice waiting for them.
const KEYS_PER_TRANSACTION: i64 = 500;
/// A failed login is forgotten after a day.
const DAY_MILLIS: i64 = 86_400_000;

/// How many keys a sweep removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Swept {
    /// Item keys. Named keys are never swept.
    pub item_keys: u64,
    /// Project keys.
    pub project_keys: u64,
}

impl Connection {
    /// Removes the keys that no row uses, login tokens that have expired, and old failed logins.
    /// Needs [`SystemKey::SWEEP_KEYS`]. It is safe to run at any time.
    pub async fn sweep(&self) -> Result<Swept> {
        let session = self.session();
        session.require_key(&*session.principal().await?, &SystemKey::SWEEP_KEYS)?;
        let now = clock::now();
        session.store().forget_old_logins(now, now - DAY_MILLIS).await?;
        Ok(Swept {
            item_keys: sweep::<ItemKey>(session, |table| &table.item_key).await?,
            project_keys: sweep::<ProjectKey>(session, |table| &table.project_key).await?,
        })
    }
}

async fn sweep<K: StoredKey>(session: Session<'_>, pick: Pick) -> Result<u64> {
    let columns = session.store().stored_columns(pick).await?;
    let (mut removed, mut after) = (0, 0);
    loop {
        let candidates =
            session.store().unused_keys::<K>(&columns, after, KEYS_PER_TRANSACTION).await?;
        let Some(last) = candidates.last() else { return Ok(removed) };
        after = *last;
        removed += atomically!(session, |session| {
            session.lock_state().await?;
            let count = session.store().remove_unused_keys::<K>(&columns, &candidates).await?;
            if count > 0 {
                session.announce(Change::KeyEdit).await?;
            }
            Ok(count)
        })?;
    }
}
