//! What is wanted of a statement, and what it gives.

use futures_util::stream::{self, BoxStream, StreamExt};
use sea_orm::{ConnectionTrait, ExecResult, QueryResult, Statement};

use crate::base::error::{Error, Result};

/// The rows of a streamed query.
pub(crate) type RawRows = BoxStream<'static, Result<QueryResult>>;

/// What the caller asked SeaORM for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Effect,
    /// The effect of text that is not prepared, and so may hold several statements.
    Script,
    FirstRow,
    Rows,
}

pub(crate) enum Outcome {
    Effect(ExecResult),
    Rows(Vec<QueryResult>),
}

impl Wanted {
    /// Stopping at the first row could leave a write unfinished.
    pub fn to_the_end(self) -> Self {
        if self == Self::FirstRow { Self::Rows } else { self }
    }

    pub(super) async fn run(
        self,
        db: &impl ConnectionTrait,
        statement: Statement,
    ) -> Result<Outcome> {
        Ok(match self {
            Self::Effect => Outcome::Effect(db.execute_raw(statement).await?),
            Self::Script => Outcome::Effect(db.execute_unprepared(&statement.sql).await?),
            Self::FirstRow => Outcome::Rows(Vec::from_iter(db.query_one_raw(statement).await?)),
            Self::Rows => Outcome::Rows(db.query_all_raw(statement).await?),
        })
    }
}

impl Outcome {
    pub fn effect(self) -> Result<ExecResult> {
        match self {
            Self::Effect(effect) => Ok(effect),
            Self::Rows(_) => Err(Error::Invalid("the statement gave rows and no count".to_owned())),
        }
    }

    pub fn rows(self) -> Vec<QueryResult> {
        match self {
            Self::Effect(_) => Vec::new(),
            Self::Rows(rows) => rows,
        }
    }

    pub fn into_stream(self) -> RawRows {
        stream::iter(self.rows()).map(Ok).boxed()
    }

    /// How many rows it changed or gave.
    pub fn count(&self) -> u64 {
        match self {
            Self::Effect(effect) => effect.rows_affected(),
            Self::Rows(rows) => rows.len() as u64,
        }
    }
}
