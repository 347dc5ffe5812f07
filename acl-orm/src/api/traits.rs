//! SeaORM's connection traits for a guarded connection.

use std::fmt::{Debug, Display};
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use futures_util::stream::{BoxStream, Stream, StreamExt, TryStreamExt};
use sea_orm::{
    AccessMode, ConnectionTrait, DbBackend, DbErr, ExecResult, IsolationLevel, QueryResult,
    Statement, StreamTrait, TransactionError, TransactionOptions, TransactionSession,
    TransactionTrait,
};

use super::connection::{Guarded, Link, Transaction};
use crate::base::sql::Wanted;
use crate::guard::statements::connection_trait;
use crate::guard::statements::read_back::{self, Question};

connection_trait!(submit, impl<L: Link> ConnectionTrait for Guarded<L>);

/// The rows of a streamed query.
pub struct RowStream<'a>(BoxStream<'a, Result<QueryResult, DbErr>>);

impl Stream for RowStream<'_> {
    type Item = Result<QueryResult, DbErr>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl Debug for RowStream<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("RowStream")
    }
}

impl<L: Link> StreamTrait for Guarded<L> {
    type Stream<'a>
        = RowStream<'a>
    where
        Self: 'a;

    fn get_database_backend(&self) -> DbBackend {
        self.session().registry().engine().backend()
    }

    fn stream_raw(&self, statement: Statement) -> BoxFuture<'_, Result<RowStream<'_>, DbErr>> {
        Box::pin(async move {
            let rows = self.session().submit_stream(statement).await?;
            Ok(RowStream(rows.map_err(DbErr::from).boxed()))
        })
    }
}

#[async_trait::async_trait]
impl<L: Link> TransactionTrait for Guarded<L> {
    type Transaction = Transaction;

    async fn begin(&self) -> Result<Transaction, DbErr> {
        self.begin_guarded(TransactionOptions::default()).await
    }

    async fn begin_with_config(
        &self,
        isolation_level: Option<IsolationLevel>,
        access_mode: Option<AccessMode>,
    ) -> Result<Transaction, DbErr> {
        self.begin_guarded(TransactionOptions {
            isolation_level,
            access_mode,
            ..Default::default()
        })
        .await
    }

    async fn begin_with_options(&self, options: TransactionOptions) -> Result<Transaction, DbErr> {
        self.begin_guarded(options).await
    }

    async fn transaction<F, T, E>(&self, callback: F) -> Result<T, TransactionError<E>>
    where
        F: for<'c> FnOnce(
                &'c Transaction,
            ) -> Pin<Box<dyn Future<Output = Result<T, E>> + Send + 'c>>
            + Send,
        T: Send,
        E: Display + Debug + Send,
    {
        self.transaction_with_config(callback, None, None).await
    }

    async fn transaction_with_config<F, T, E>(
        &self,
        callback: F,
        isolation_level: Option<IsolationLevel>,
        access_mode: Option<AccessMode>,
    ) -> Result<T, TransactionError<E>>
    where
        F: for<'c> FnOnce(
                &'c Transaction,
            ) -> Pin<Box<dyn Future<Output = Result<T, E>> + Send + 'c>>
            + Send,
        T: Send,
        E: Display + Debug + Send,
    {
        let transaction = self.begin_with_config(isolation_level, access_mode).await?;
        let result = callback(&transaction).await;
        match result {
            Ok(_) => transaction.commit().await?,
            // The callback's error says more than that a lost connection cannot roll back.
            Err(_) => drop(transaction.rollback().await),
        }
        result.map_err(TransactionError::Transaction)
    }
}

#[async_trait::async_trait]
impl TransactionSession for Transaction {
    async fn commit(self) -> Result<(), DbErr> {
        Self::commit(self).await
    }

    async fn rollback(self) -> Result<(), DbErr> {
        Self::rollback(self).await
    }
}
