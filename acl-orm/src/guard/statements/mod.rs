//! The way in for every statement of the caller's.

mod read;
pub(crate) mod read_back;
mod report_only;
mod sea_orm_trait;

use sea_orm::{Statement, Value};
pub(crate) use sea_orm_trait::connection_trait;

use super::session::Session;
use crate::base::error::{Result, unsupported};
use crate::base::sql::{Outcome, RawRows, Wanted};
use crate::rewrite::{Body, Plan};

impl Session<'_> {
    pub(super) fn prepare(
        self,
        statement: Statement,
    ) -> Result<(std::sync::Arc<Plan>, Vec<Value>)> {
        if statement.db_backend != self.db.engine.backend() {
            let construct = format!("it was built for {:?}", statement.db_backend);
            return Err(unsupported(construct, "build it for the connection's own backend"));
        }
        let values = statement.values.map(|values| values.0).unwrap_or_default();
        Ok((self.acl.plan(&statement.sql, &values)?, values))
    }

    pub async fn run(self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        let (plan, values) = self.prepare(statement)?;
        // What the guard has planned is one statement, with values.
        let wanted = if wanted == Wanted::Script { Wanted::Effect } else { wanted };
        match &plan.body {
            Body::Read(template) => {
                let (session, _gate) = self.enter().await;
                session.read(&plan, template, &values, wanted).await
            }
            // Boxed, so that reads do not carry the state of a write around.
            Body::Write(batch) => Box::pin(self.write(&plan, batch, &values, wanted)).await,
        }
    }

    /// The caller holds the gate.
    pub(super) async fn stream(self, statement: Statement) -> Result<RawRows> {
        let (plan, values) = self.prepare(statement.clone())?;
        match &plan.body {
            Body::Read(query) => self.read_as_stream(&plan, query, &values).await,
            // No row of a write may be shown before its checks have passed.
            Body::Write(_) => Ok(self.run(statement, Wanted::Rows).await?.into_stream()),
        }
    }
}
