//! The application's pool, and statements outside any transaction.

use futures_util::stream::{StreamExt, TryStreamExt};
use sea_orm::{DatabaseConnection, Statement, StreamTrait, TransactionOptions, TransactionTrait};

use super::finish::{finish, finish_each};
use super::{Attempts, Db, Engine, Outcome, RawRows, RawTransaction, Sql, Wanted, sql};
use crate::base::error::{Error, Result};

pub(crate) struct Pool {
    pub connection: DatabaseConnection,
    pub engine: Engine,
    /// With its statement cache off, as behind PgBouncer, the PostgreSQL driver prepares an unnamed
    /// statement and then runs it. Between the two a pooler may change servers, and so run another
    /// client's statement, unless a transaction holds them together.
    needs_transactions: bool,
}

impl Pool {
    pub async fn examine(connection: DatabaseConnection) -> Result<Self> {
        let engine = Engine::of(connection.get_database_backend())?;
        let mut pool =
            Self { connection, engine, needs_transactions: engine.may_prepare_unnamed() };
        if pool.needs_transactions {
            let itself = "SELECT 1 FROM pg_prepared_statements WHERE statement = current_query()";
            pool.needs_transactions = !pool.db().finds(Sql::of(itself)).await?;
        }
        if let Engine::MySql = engine
            && pool.db().finds(sql!("SELECT 1 FROM DUAL WHERE VERSION() LIKE '%MariaDB%'")).await?
        {
            pool.engine = Engine::MariaDb;
        }
        Ok(pool)
    }

    pub fn db(&self) -> Db<'_> {
        Db::new(self)
    }

    pub(super) async fn begin(&self, options: TransactionOptions) -> Result<RawTransaction> {
        let connection = self.connection.clone();
        let begin = async move { connection.begin_with_options(options).await };
        let begun =
            if self.engine.must_finish_each_call() { finish(begin).await } else { begin.await };
        Ok(RawTransaction::new(self.engine, begun?))
    }

    /// One statement that fails by itself has changed nothing, so it can be tried again.
    pub(super) async fn run(&self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        let mut attempts = Attempts::default();
        loop {
            let result = self.run_once(statement.clone(), wanted).await;
            if let Some(result) = attempts.settle(true, result).await {
                return result;
            }
        }
    }

    pub(super) async fn run_once(&self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        if self.engine.must_finish_each_call() {
            let connection = self.connection.clone();
            finish(async move { wanted.run(&connection, statement).await }).await
        } else if self.needs_transactions && wanted != Wanted::Script {
            Box::pin(self.run_in_transaction(statement, wanted)).await
        } else {
            wanted.run(&self.connection, statement).await
        }
    }

    async fn run_in_transaction(&self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        let transaction = self.begin(TransactionOptions::default()).await?;
        let outcome = transaction.run(statement, wanted).await?;
        transaction.commit().await.map(|()| outcome)
    }

    pub(super) async fn stream(&self, statement: Statement) -> Result<RawRows> {
        if !self.needs_transactions {
            let rows = self.connection.stream_raw(statement).await?.map_err(Error::from).boxed();
            return Ok(if self.engine.must_finish_each_call() { finish_each(rows) } else { rows });
        }
        let transaction = self.begin(TransactionOptions::default()).await?;
        let rows = transaction.stream(statement).await?;
        Ok(transaction.commit_after(rows))
    }
}
