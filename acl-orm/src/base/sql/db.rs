//! The unguarded connection beneath a guarded one.

use sea_orm::{
    DatabaseConnection, ExecResult, IsolationLevel, QueryResult, SqliteTransactionMode, Statement,
    TransactionOptions,
};

use super::{Engine, Outcome, Pool, RawRows, RawTransaction, Reader, Sql, Wanted, sql};
use crate::base::error::Result;

#[derive(Clone, Copy)]
pub(crate) struct Db<'a> {
    pub engine: Engine,
    pool: &'a Pool,
    transaction: Option<&'a RawTransaction>,
}

impl<'a> Db<'a> {
    pub(super) fn new(pool: &'a Pool) -> Self {
        Self { engine: pool.engine, pool, transaction: None }
    }

    pub fn inside(self, transaction: &'a RawTransaction) -> Self {
        Self { transaction: Some(transaction), ..self }
    }

    /// The pool, whether or not this is a transaction.
    pub fn pool(self) -> &'a DatabaseConnection {
        &self.pool.connection
    }

    pub fn is_transaction(self) -> bool {
        self.transaction.is_some()
    }

    /// A transaction, or in one a savepoint.
    pub async fn begin(self, options: TransactionOptions) -> Result<RawTransaction> {
        match self.transaction {
            Some(transaction) => transaction.savepoint(options).await,
            None => self.pool.begin(options).await,
        }
    }

    /// As [`begin`](Self::begin), for checks, which must see all that was committed before their
    /// locks were granted, whatever the server's default is.
    pub async fn begin_own(self) -> Result<RawTransaction> {
        let own = TransactionOptions {
            isolation_level: (!self.engine.has_one_writer())
                .then_some(IsolationLevel::ReadCommitted),
            sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
            access_mode: None,
        };
        self.begin(if self.is_transaction() { TransactionOptions::default() } else { own }).await
    }

    /// Rolls back the whole transaction, whatever its savepoints.
    pub async fn give_up(self) {
        if let Some(transaction) = self.transaction {
            transaction.give_up().await;
        }
    }

    pub async fn run(self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        match self.transaction {
            Some(transaction) => transaction.run(statement, wanted).await,
            None => self.pool.run(statement, wanted).await,
        }
    }

    /// For a statement that is not the library's, and may have done something when it fails.
    pub async fn run_once(self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        match self.transaction {
            Some(transaction) => transaction.run(statement, wanted).await,
            None => self.pool.run_once(statement, wanted).await,
        }
    }

    pub async fn query(self, statement: Statement) -> Result<Vec<QueryResult>> {
        self.run(statement, Wanted::Rows).await.map(Outcome::rows)
    }

    pub async fn stream(self, statement: Statement) -> Result<RawRows> {
        match self.transaction {
            Some(transaction) => transaction.stream(statement).await,
            None => self.pool.stream(statement).await,
        }
    }

    pub async fn execute(self, sql: Sql) -> Result<ExecResult> {
        self.run(sql.finish(self.engine, &[])?, Wanted::Effect).await?.effect()
    }

    /// Runs `sql` and reads each row with `read`.
    pub async fn rows<T>(
        self,
        sql: Sql,
        read: impl FnMut(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let rows = self.query(sql.finish(self.engine, &[])?).await?;
        Reader::each(self.engine, &rows, read)
    }

    pub async fn row<T>(
        self,
        sql: Sql,
        read: impl FnMut(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.rows(sql, read).await?.into_iter().next())
    }

    /// The first column of each row.
    pub async fn integers(self, sql: Sql) -> Result<Vec<i64>> {
        self.rows(sql, |row| row.integer()).await
    }

    /// Up to `most` values of the column `id`; `None` if one is no integer, as it may be on SQLite.
    /// They come in one row where the engine has a way, since a row costs far more than a number.
    pub async fn packed_integers(self, query: Sql, most: usize) -> Result<Option<Vec<i64>>> {
        let limited = sql!("{query} LIMIT {}", i64::try_from(most).unwrap_or(i64::MAX));
        let packed = match self.engine {
            // Text such as `1,2` must not pass for two ids.
            Engine::Sqlite => "group_concat(CASE typeof(id) WHEN 'integer' THEN id ELSE '?' END)",
            Engine::Postgres => "string_agg(CAST(id AS text), ',')",
            // GROUP_CONCAT cuts its result short without an error.
            Engine::MySql | Engine::MariaDb => return self.integers(limited).await.map(Some),
        };
        let text =
            self.row(sql!("SELECT {packed} FROM ({limited}) acl_ids"), |row| row.text()).await?;
        Ok(text
            .iter()
            .flat_map(|text| text.split_terminator(','))
            .map(|id| id.parse().ok())
            .collect())
    }

    pub async fn finds(self, sql: Sql) -> Result<bool> {
        Ok(self.row(sql!("{sql} LIMIT 1"), |_| Ok(())).await?.is_some())
    }
}
