//! The unguarded connection beneath a guarded one.

use futures_util::stream::{BoxStream, StreamExt};
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseExecutor, DatabaseTransaction, DbErr, ExecResult,
    QueryResult, Statement, StreamTrait,
};

use super::{Engine, Reader, Sql};
use crate::error::Result;

#[derive(Clone, Copy)]
pub(crate) struct Db<'a> {
    pub engine: Engine,
    pool: &'a DatabaseConnection,
    transaction: Option<&'a DatabaseTransaction>,
}

impl<'a> Db<'a> {
    pub fn new(engine: Engine, pool: &'a DatabaseConnection) -> Self {
        Self { engine, pool, transaction: None }
    }

    pub fn inside(self, transaction: &'a DatabaseTransaction) -> Self {
        Self { transaction: Some(transaction), ..self }
    }

    pub fn is_transaction(self) -> bool {
        self.transaction.is_some()
    }

    pub fn executor(self) -> DatabaseExecutor<'a> {
        self.transaction
            .map_or(DatabaseExecutor::Connection(self.pool), DatabaseExecutor::Transaction)
    }

    pub async fn query(self, statement: Statement) -> Result<Vec<QueryResult>> {
        Ok(match self.transaction {
            Some(transaction) => transaction.query_all_raw(statement).await?,
            None => self.pool.query_all_raw(statement).await?,
        })
    }

    pub async fn stream(
        self,
        statement: Statement,
    ) -> Result<BoxStream<'a, Result<QueryResult, DbErr>>> {
        Ok(match self.transaction {
            Some(transaction) => transaction.stream_raw(statement).await?.boxed(),
            None => self.pool.stream_raw(statement).await?.boxed(),
        })
    }

    pub async fn execute(self, sql: Sql) -> Result<ExecResult> {
        Ok(self.executor().execute_raw(sql.finish(self.engine, &[])?).await?)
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

    /// Up to `most` values of the column `id`. They come in one row where the engine has a way,
    /// since a row costs far more than a number.
    pub async fn packed_integers(self, query: Sql, most: usize) -> Result<Vec<i64>> {
        let limited = super::sql!(query, " LIMIT ", i64::try_from(most).unwrap_or(i64::MAX));
        let packed = match self.engine {
            Engine::Sqlite => "group_concat(id)",
            Engine::Postgres => "string_agg(CAST(id AS text), ',')",
            // GROUP_CONCAT cuts its result short without an error.
            Engine::MySql => return self.integers(limited).await,
        };
        let text = self
            .row(super::sql!("SELECT ", packed, " FROM (", limited, ") acl_ids"), |row| row.text())
            .await?;
        let ids = text.iter().flat_map(|text| text.split_terminator(',')).map(str::parse::<i64>);
        ids.collect::<Result<_, _>>().map_err(|error| {
            DbErr::Type(format!("an integer key holds something else: {error}")).into()
        })
    }

    pub async fn finds(self, sql: Sql) -> Result<bool> {
        Ok(self.row(super::sql!(sql, " LIMIT 1"), |_| Ok(())).await?.is_some())
    }
}
