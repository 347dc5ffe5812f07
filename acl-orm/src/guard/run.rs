//! The way in for every statement of the caller's.

use sea_orm::{ConnectionTrait, ExecResult, QueryResult, Statement, Value};

use super::{Session, atomically};
use crate::error::{Error, Result, unsupported};
use crate::rewrite::{Batch, Body, Plan};
use crate::sql::{Db, Engine};
use crate::write;

/// What the caller asked SeaORM for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Effect,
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
    pub async fn run(self, db: Db<'_>, statement: Statement) -> Result<Outcome> {
        Ok(match self {
            Self::Effect => Outcome::Effect(db.executor().execute_raw(statement).await?),
            Self::FirstRow => {
                Outcome::Rows(Vec::from_iter(db.executor().query_one_raw(statement).await?))
            }
            Self::Rows => Outcome::Rows(db.query(statement).await?),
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
}

impl Session<'_> {
    pub(super) fn prepare(
        self,
        statement: Statement,
    ) -> Result<(std::sync::Arc<Plan>, Vec<Value>)> {
        if statement.db_backend != self.db.engine.backend() {
            let construct = format!("it was built for {:?}", statement.db_backend);
            return Err(unsupported(construct, "build it for the connection's own backend"));
        }
        let plan = self.acl.plan(&statement.sql)?;
        let values = statement.values.map(|values| values.0).unwrap_or_default();
        plan.check_values(&values)?;
        Ok((plan, values))
    }

    pub async fn run(self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        let (plan, values) = self.prepare(statement)?;
        match &plan.body {
            Body::Read(template) => {
                let (session, _gate) = self.enter().await;
                session.read(&plan, template, &values, wanted).await
            }
            // Boxed, so that reads do not carry the state of a write around.
            Body::Write(batch) => Box::pin(self.write(&plan, batch, &values, wanted)).await,
        }
    }

    async fn write(
        self,
        plan: &Plan,
        batch: &Batch,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        // Without a savepoint, a failure would end the caller's transaction on PostgreSQL alone.
        let needs_savepoint = self.db.is_transaction() && self.db.engine == Engine::Postgres;
        if !needs_savepoint
            && let Some(outcome) = write::shortcut(self, plan, batch, values, wanted).await?
        {
            return Ok(outcome);
        }
        atomically!(self, |session| {
            if needs_savepoint
                && let Some(outcome) = write::shortcut(session, plan, batch, values, wanted).await?
            {
                return Ok(outcome);
            }
            write::run(session, plan, batch, values, wanted).await
        })
    }
}
