//! A transaction and its savepoints, whose commit succeeds only if all that they did is committed.
//!
//! The drivers do not promise that. After a deadlock MySQL carries on outside the transaction, and
//! PostgreSQL answers the commit of a failed one by rolling it back, both without an error.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::stream::{StreamExt, TryStreamExt};
use sea_orm::{
    ConnectionTrait, DatabaseTransaction, Statement, StreamTrait, TransactionOptions,
    TransactionTrait,
};
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::finish::{finish, finish_each};
use super::{Engine, Outcome, RawRows, Wanted};
use crate::base::error::{Error, Result};
use crate::base::failure::engine_error;

/// An unguarded transaction or savepoint. It is rolled back when dropped.
pub(crate) struct RawTransaction {
    stack: Arc<Mutex<Stack>>,
    is_dropped: Arc<AtomicBool>,
}

/// What is open on one connection, outermost first. Empty once the transaction is over.
struct Stack {
    engine: Engine,
    levels: Vec<Level>,
}

struct Level {
    driver: DatabaseTransaction,
    /// Its handle's own flag, by which it is also known.
    is_dropped: Arc<AtomicBool>,
    /// PostgreSQL will do nothing but roll it back.
    has_failed: bool,
}

impl RawTransaction {
    pub(super) fn new(engine: Engine, driver: DatabaseTransaction) -> Self {
        let is_dropped = Arc::<AtomicBool>::default();
        let levels = vec![Level { driver, is_dropped: Arc::clone(&is_dropped), has_failed: false }];
        Self { stack: Arc::new(Mutex::new(Stack { engine, levels })), is_dropped }
    }

    /// Waits for the connection. Returns it with this handle's place on it.
    async fn take_turn(&self) -> Result<(OwnedMutexGuard<Stack>, usize)> {
        let mut stack = self.stack.clone().lock_owned().await;
        stack.roll_back_dropped();
        let is_mine = |level: &Level| Arc::ptr_eq(&level.is_dropped, &self.is_dropped);
        let place = stack.levels.iter().position(is_mine).ok_or_else(aborted)?;
        Ok((stack, place))
    }

    pub(super) async fn run(&self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        let (mut stack, _) = self.take_turn().await?;
        finish(async move {
            let result = wanted.run(stack.innermost()?, statement).await;
            stack.after(result).await
        })
        .await
    }

    pub(super) async fn stream(&self, statement: Statement) -> Result<RawRows> {
        let (mut stack, _) = self.take_turn().await?;
        stack.innermost()?;
        Ok(finish_each(Box::pin(async_stream::try_stream! {
            let mut result = Ok(());
            {
                let mut rows = stack.innermost()?.stream_raw(statement).await?.boxed();
                while let Some(row) = rows.try_next().await.transpose() {
                    match row {
                        Ok(row) => yield row,
                        Err(error) => {
                            result = Err(error.into());
                            break;
                        }
                    }
                }
            }
            stack.after(result).await?;
        })))
    }

    pub(super) async fn savepoint(&self, options: TransactionOptions) -> Result<Self> {
        let (mut stack, _) = self.take_turn().await?;
        // Made here, so that cancelling this call drops it before anyone else gets a turn.
        let savepoint = Self { stack: self.stack.clone(), is_dropped: Arc::default() };
        let is_dropped = savepoint.is_dropped.clone();
        finish(async move {
            let begun = stack.innermost()?.begin_with_options(options).await;
            let driver = begun.inspect_err(|_| stack.levels.clear())?;
            stack.levels.push(Level { driver, is_dropped, has_failed: false });
            Ok::<_, Error>(())
        })
        .await?;
        Ok(savepoint)
    }

    pub async fn commit(self) -> Result<()> {
        let (stack, place) = self.take_turn().await?;
        if place + 1 < stack.levels.len() {
            drop(stack);
            return Err(Error::Aborted("one of its savepoints was still open".to_owned()));
        }
        let is_whole = stack.innermost().map(drop);
        Stack::end(stack, is_whole.is_ok()).await.and(is_whole)
    }

    /// The same rows, which commit this when they end.
    pub fn commit_after(self, mut rows: RawRows) -> RawRows {
        Box::pin(async_stream::try_stream! {
            while let Some(row) = rows.try_next().await? {
                yield row;
            }
            self.commit().await?;
        })
    }

    pub(super) async fn give_up(&self) {
        self.stack.lock().await.levels.clear();
    }

    pub async fn rollback(self) -> Result<()> {
        // One that is over without having been committed has been rolled back.
        let Ok((mut stack, place)) = self.take_turn().await else { return Ok(()) };
        stack.levels.truncate(place + 1);
        Stack::end(stack, false).await
    }
}

impl Drop for RawTransaction {
    fn drop(&mut self) {
        self.is_dropped.store(true, Ordering::SeqCst);
        // Otherwise whoever has the next turn sees to it, or the stack's own end.
        if let Ok(mut stack) = self.stack.try_lock() {
            stack.roll_back_dropped();
        }
    }
}

impl Stack {
    /// The driver queues a rollback for each level that it is made to drop.
    fn roll_back_dropped(&mut self) {
        let dropped = self.levels.iter().position(|level| level.is_dropped.load(Ordering::SeqCst));
        self.levels.truncate(dropped.unwrap_or(usize::MAX));
    }

    fn innermost(&self) -> Result<&DatabaseTransaction> {
        let usable = self.levels.last().filter(|level| !level.has_failed);
        usable.map(|level| &level.driver).ok_or_else(aborted)
    }

    /// Ends the innermost level. If that fails, nobody knows which levels are left, so none is.
    async fn end(mut stack: OwnedMutexGuard<Self>, commits: bool) -> Result<()> {
        finish(async move {
            let Level { driver, .. } = stack.levels.pop().ok_or_else(aborted)?;
            let ended = if commits { driver.commit().await } else { driver.rollback().await };
            Ok(ended.inspect_err(|_| stack.levels.clear())?)
        })
        .await
    }

    /// Notes what a statement's failure has done to the transaction.
    async fn after<T>(&mut self, result: Result<T>) -> Result<T> {
        match &result {
            Err(Error::Unavailable(_)) => self.levels.clear(),
            Err(Error::Contended(cause) | Error::Database(cause))
                if engine_error(cause).is_some() =>
            {
                match (self.engine, self.levels.last_mut()) {
                    (engine, Some(level)) if engine.fails_whole_transactions() => {
                        level.has_failed = true
                    }
                    (engine, Some(level)) if !is_still_open(engine, &level.driver).await => {
                        self.levels.clear();
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        result
    }
}

/// Which errors end a whole transaction depends on the server's settings, so it is asked.
async fn is_still_open(engine: Engine, driver: &DatabaseTransaction) -> bool {
    let works = async |sql| driver.execute_unprepared(sql).await.is_ok();
    if engine.begins_by_committing() {
        return works("SAVEPOINT acl_probe").await && works("RELEASE SAVEPOINT acl_probe").await;
    }
    let is_over = works("BEGIN").await;
    if is_over {
        works("ROLLBACK").await;
    }
    !is_over
}

fn aborted() -> Error {
    Error::Aborted("an earlier statement in it failed, or it has ended".to_owned())
}
