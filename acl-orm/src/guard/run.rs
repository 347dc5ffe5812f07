//! The way in for every statement of the caller's.

use sea_orm::{Statement, Value};

use super::{Session, atomically};
use crate::error::{Error, Result, unsupported};
use crate::rewrite::{Batch, Body, Plan};
use crate::sql::{Outcome, RawRows, Wanted};
use crate::write::{self, Care, Request};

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

    async fn write(
        self,
        plan: &Plan,
        batch: &Batch,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        write::refuse_hazards(self.registry(), batch)?;
        let writing = self.write_somehow(plan, batch, values, wanted);
        if !write::sets_links(self.registry(), batch) {
            return writing.await;
        }
        let request = Request { plan, batch, values, wanted, care: &Care::default() };
        // After such a write has failed, there may be no transaction left to look in.
        if self.db.is_transaction() && write::outlives_savepoints(self.registry(), batch) {
            let fault = match Box::pin(self.look_at_targets(request)).await {
                Err(error) if !write::may_be_for_a_target(&error) => return Err(error),
                Err(fault @ Error::NotFound(_)) => fault,
                _ => return writing.await,
            };
            return match writing.await {
                Err(error) if write::may_be_for_a_target(&error) => {
                    self.db.give_up().await;
                    Err(fault)
                }
                result => result,
            };
        }
        match writing.await {
            Err(error) if write::may_be_for_a_target(&error) => {
                match Box::pin(self.look_at_targets(request)).await {
                    // The failure may have ended the transaction, as SQLite's ROLLBACK clause does.
                    Ok(()) | Err(Error::Aborted(_)) => Err(error),
                    Err(fault) => Err(fault),
                }
            }
            result => result,
        }
    }

    async fn look_at_targets(self, request: Request<'_>) -> Result<()> {
        let scope = self.begin_atomic().await?;
        let seen = write::look_at_targets(scope.session(), request).await;
        scope.undo().await.and(seen)
    }

    /// Writes the rows whole, or else in portions.
    async fn write_somehow(
        self,
        plan: &Plan,
        batch: &Batch,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        let mut care = Care::new(self.registry(), batch, self.is_read_back);
        if self.db.is_transaction() {
            care.spare_transaction();
        }
        if !care.divides {
            let result = self.write_whole(plan, batch, values, wanted, &mut care).await;
            if !care.divides {
                return result;
            }
        }
        let request = Request { plan, batch, values, wanted, care: &care };
        atomically!(self, |session| Box::pin(write::run_in_portions(session, request)).await)
    }

    /// Tries a write with more and more care, short of dividing it.
    pub async fn write_whole(
        self,
        plan: &Plan,
        batch: &Batch,
        values: &[Value],
        wanted: Wanted,
        care: &mut Care,
    ) -> Result<Outcome> {
        loop {
            match self.attempt(Request { plan, batch, values, wanted, care }).await {
                Err(_) if care.increase() => {}
                settled => return settled,
            }
        }
    }

    async fn attempt(self, request: Request<'_>) -> Result<Outcome> {
        // Without a savepoint, a failure would end the caller's transaction on PostgreSQL alone.
        let needs_savepoint = self.db.is_transaction() && self.db.engine.fails_whole_transactions();
        if !needs_savepoint && let Some(outcome) = write::shortcut(self, request).await? {
            return Ok(outcome);
        }
        atomically!(self, |session| {
            if needs_savepoint && let Some(outcome) = write::shortcut(session, request).await? {
                return Ok(outcome);
            }
            write::run(session, request).await
        })
    }
}
