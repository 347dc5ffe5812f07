//! Several reads that have to agree.
//!
//! Access as of one moment must not meet rows as of a later one: a folder that was unshared and then
//! filled would show rows that the user could at no time read.

use futures_util::{StreamExt, TryStreamExt, stream};
use sea_orm::{IsolationLevel, TransactionOptions};
use tokio::sync::MutexGuard;

use super::Session;
use crate::base::error::Result;
use crate::base::sql::{RawRows, RawTransaction};

/// A transaction of the library's, or else a turn on the application's, whose isolation stands.
/// It need not be finished if it has only read.
pub(crate) struct Snapshot<'a> {
    outer: Session<'a>,
    transaction: Option<RawTransaction>,
    _gate: Option<MutexGuard<'a, ()>>,
}

impl<'a> Session<'a> {
    pub async fn snapshot(self) -> Result<Snapshot<'a>> {
        let (outer, gate) = self.enter().await;
        let isolation_level =
            (!self.db.engine.has_one_writer()).then_some(IsolationLevel::RepeatableRead);
        let transaction = match self.db.is_transaction() {
            true => None,
            false => Some(
                self.db.begin(TransactionOptions { isolation_level, ..Default::default() }).await?,
            ),
        };
        Ok(Snapshot { outer, transaction, _gate: gate })
    }
}

impl Snapshot<'_> {
    pub fn session(&self) -> Session<'_> {
        let db = self.transaction.as_ref().map_or(self.outer.db, |own| self.outer.db.inside(own));
        Session { db, ..self.outer }
    }

    pub async fn finish(self) -> Result<()> {
        match self.transaction {
            Some(transaction) => transaction.commit().await,
            None => Ok(()),
        }
    }

    /// The same rows, which finish it when they end.
    pub async fn finish_after(self, mut rows: RawRows) -> Result<RawRows> {
        if let Some(transaction) = self.transaction {
            return Ok(transaction.commit_after(rows));
        }
        // A stream starts when it is first polled, and that could be much later.
        let first = rows.try_next().await?;
        Ok(stream::iter(first.map(Ok)).chain(rows).boxed())
    }
}
