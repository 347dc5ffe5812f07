//! A write with its checks, all or nothing.

use std::time::Duration;

use sea_orm::{
    DatabaseTransaction, IsolationLevel, SqliteTransactionMode, TransactionOptions,
    TransactionTrait,
};
use tokio::sync::MutexGuard;

use super::session::{Open, Session};
use crate::error::{Error, Result};
use crate::sql::{Engine, sql};

/// How often a write in a transaction of our own is tried when the database is contended.
const MOST_ATTEMPTS: u32 = 5;

/// Runs `$body` in a transaction, or in a savepoint of the application's, and undoes it if it
/// fails. The body may run more than once.
macro_rules! atomically {
    ($outer:expr, |$session:ident| $body:expr) => {{
        let mut attempts = $crate::guard::Attempts::default();
        loop {
            let result = async {
                let scope = $outer.begin_atomic().await?;
                let $session = scope.session();
                let result: $crate::error::Result<_> = async { $body }.await;
                scope.finish(result).await
            };
            if let Some(result) = attempts
                .settle($outer, tracing::Instrument::instrument(result, $outer.actor.span()).await)
                .await
            {
                break result;
            }
        }
    }};
}
pub(crate) use atomically;

/// Checks must see what was committed before their locks were granted.
pub(crate) fn own_transaction_options(engine: Engine) -> TransactionOptions {
    TransactionOptions {
        isolation_level: (engine == Engine::MySql).then_some(IsolationLevel::ReadCommitted),
        sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
        access_mode: None,
    }
}

pub(crate) struct Atomic<'a> {
    outer: Session<'a>,
    // Before the gate, so that a cancelled call is rolled back before the next one starts.
    transaction: DatabaseTransaction,
    open: Open,
    _gate: Option<MutexGuard<'a, ()>>,
}

impl<'a> Session<'a> {
    /// A SQLite transaction that writes first waits its turn, where one that reads first fails at
    /// once. So the checks of a write must not be the first thing that it does.
    pub async fn claim_sqlite(self) -> Result<()> {
        if self.is_guest && self.db.engine == Engine::Sqlite {
            self.db.execute(sql!("UPDATE acl_state SET id = id WHERE 0")).await?;
        }
        Ok(())
    }

    pub async fn begin_atomic(self) -> Result<Atomic<'a>> {
        let (outer, gate) = self.enter().await;
        let options = match self.db.is_transaction() {
            true => TransactionOptions::default(),
            false => own_transaction_options(self.db.engine),
        };
        self.claim_sqlite().await?;
        let transaction = self.db.executor().begin_with_options(options).await?;
        Ok(Atomic { outer, transaction, open: Open::default(), _gate: gate })
    }
}

impl Atomic<'_> {
    pub fn session(&self) -> Session<'_> {
        let open = self.outer.open.or(Some(&self.open));
        Session { db: self.outer.db.inside(&self.transaction), open, has_gate: true, ..self.outer }
    }

    pub async fn finish<T>(self, result: Result<T>) -> Result<T> {
        match result {
            Ok(value) => self.transaction.commit().await.map(|()| value).map_err(Error::from),
            Err(error) => {
                // If this fails the connection is lost, and the transaction with it.
                let _ = self.transaction.rollback().await;
                Err(error)
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Attempts(u32);

impl Attempts {
    /// The final result, or `None` to try again. Inside the application's transaction only the
    /// application can try again.
    pub async fn settle<T>(&mut self, outer: Session<'_>, result: Result<T>) -> Option<Result<T>> {
        self.0 += 1;
        if !matches!(result, Err(Error::Contended(_)))
            || outer.db.is_transaction()
            || self.0 == MOST_ATTEMPTS
        {
            return Some(result);
        }
        let jitter = getrandom::u32().unwrap_or_default() % (4 << self.0);
        futures_timer::Delay::new(Duration::from_millis(jitter.into())).await;
        None
    }
}
