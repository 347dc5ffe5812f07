//! Transactions: the application's, and those that make a write with its checks all or nothing.

use std::sync::Arc;

use sea_orm::{IsolationLevel, TransactionOptions};
use tokio::sync::MutexGuard;

use super::{Open, Session};
use crate::base::error::Result;
use crate::base::sql::RawTransaction;
use crate::guard::scrub::scrub_commit;
use crate::schema::registry::Registry;

/// Runs `$body` in a transaction, or in a savepoint of the application's, and undoes it if it
/// fails. The body may run more than once, except in the application's transaction, which only the
/// application can try again.
macro_rules! atomically {
    ($outer:expr, |$session:ident| $body:expr) => {{
        let mut attempts = $crate::base::sql::Attempts::default();
        loop {
            let result = async {
                let scope = $outer.begin_atomic().await?;
                let $session = scope.session();
                let result: $crate::base::error::Result<_> = async { $body }.await;
                scope.finish(result).await
            };
            let result = tracing::Instrument::instrument(result, $outer.actor.span()).await;
            if let Some(result) = attempts.settle(!$outer.is_in_transaction(), result).await {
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

/// A transaction or a savepoint of the application's. It is public only to stand in a sealed trait.
pub struct Begun {
    pub(super) transaction: RawTransaction,
    pub(super) open: Arc<Open>,
}

impl Begun {
    /// Begins a transaction, or in `outer` a savepoint.
    pub(crate) async fn new(
        session: Session<'_>,
        outer: Option<&Self>,
        mut options: TransactionOptions,
    ) -> Result<Self> {
        // A grant that is never committed must never take effect.
        if options.isolation_level == Some(IsolationLevel::ReadUncommitted) {
            options.isolation_level = Some(IsolationLevel::ReadCommitted);
        }
        let (session, _gate) = session.enter().await;
        let open = outer.map(|outer| outer.open.clone()).unwrap_or_default();
        Ok(Self { transaction: session.db.begin(options).await?, open })
    }

    pub(crate) async fn commit(self, registry: &Registry) -> Result<()> {
        let _gate = self.open.wait().await;
        self.transaction.commit().await.map_err(|error| scrub_commit(error, registry))
    }

    pub(crate) async fn rollback(self) -> Result<()> {
        let _gate = self.open.wait().await;
        self.transaction.rollback().await
    }
}

impl<'a> Session<'a> {
    /// A SQLite transaction that writes first waits its turn, where one that reads first fails at
    /// once. So the checks of a write must not be the first thing that it does.
    pub async fn become_writer(self) -> Result<()> {
        if self.is_guest && self.db.engine.has_one_writer() {
            self.store().write_nothing().await?;
        }
        Ok(())
    }

    pub async fn begin_atomic(self) -> Result<Atomic<'a>> {
        let (outer, gate) = self.enter().await;
        self.become_writer().await?;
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
