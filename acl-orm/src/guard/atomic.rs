//! A write with its checks, all or nothing.

use tokio::sync::MutexGuard;

use super::session::{Open, Session};
use crate::error::Result;
use crate::sql::{RawTransaction, sql};
use crate::write::scrub_commit;

/// Runs `$body` in a transaction, or in a savepoint of the application's, and undoes it if it
/// fails. The body may run more than once, except in the application's transaction, which only the
/// application can try again.
macro_rules! atomically {
    ($outer:expr, |$session:ident| $body:expr) => {{
        let mut attempts = $crate::sql::Attempts::default();
        loop {
            let result = async {
                let scope = $outer.begin_atomic().await?;
                let $session = scope.session();
                let result: $crate::error::Result<_> = async { $body }.await;
                scope.finish(result).await
            };
            let result = tracing::Instrument::instrument(result, $outer.actor.span()).await;
            if let Some(result) = attempts.settle(!$outer.db.is_transaction(), result).await {
                break result;
            }
        }
    }};
}
pub(crate) use atomically;

pub(crate) struct Atomic<'a> {
    outer: Session<'a>,
    // Before the gate, so that a cancelled call is rolled back before the next one starts.
    transaction: RawTransaction,
    open: Open,
    _gate: Option<MutexGuard<'a, ()>>,
}

impl<'a> Session<'a> {
    /// A SQLite transaction that writes first waits its turn, where one that reads first fails at
    /// once. So the checks of a write must not be the first thing that it does.
    pub async fn claim_sqlite(self) -> Result<()> {
        if self.is_guest && self.db.engine.has_one_writer() {
            self.db.execute(sql!("UPDATE acl_state SET id = id WHERE 0")).await?;
        }
        Ok(())
    }

    pub async fn begin_atomic(self) -> Result<Atomic<'a>> {
        let (outer, gate) = self.enter().await;
        self.claim_sqlite().await?;
        let transaction = self.db.begin_own().await?;
        Ok(Atomic { outer, transaction, open: Open::default(), _gate: gate })
    }
}

impl Atomic<'_> {
    pub fn session(&self) -> Session<'_> {
        let open = self.outer.open.or(Some(&self.open));
        Session { db: self.outer.db.inside(&self.transaction), open, has_gate: true, ..self.outer }
    }

    pub async fn undo(self) -> Result<()> {
        self.transaction.rollback().await
    }

    pub async fn finish<T>(self, result: Result<T>) -> Result<T> {
        match result {
            Ok(value) => {
                let committed = self.transaction.commit().await;
                committed
                    .map(|()| value)
                    .map_err(|error| scrub_commit(error, self.outer.registry()))
            }
            Err(error) => {
                // If this fails the connection is lost, and the transaction with it.
                let _ = self.undo().await;
                Err(error)
            }
        }
    }
}
