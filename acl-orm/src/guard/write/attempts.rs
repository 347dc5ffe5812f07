//! The attempts at one write: by a shortcut, whole, in portions, and the look at its targets after a failure.

use std::sync::atomic::Ordering;

use sea_orm::Value;

use super::hazards::{outlives_savepoints, refuse_hazards};
use super::portions::last_word;
use super::shortcut::shortcut;
use super::targets::{self, may_be_for_a_target, sets_links};
use super::{Precautions, Request, run, run_in_portions};
use crate::base::error::{Error, Result};
use crate::base::sql::{Outcome, Wanted};
use crate::guard::session::{Session, atomically};
use crate::rewrite::{Batch, Plan};

impl Session<'_> {
    pub async fn write(
        self,
        plan: &Plan,
        batch: &Batch,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        refuse_hazards(self.registry(), batch)?;
        let writing = self.write_somehow(plan, batch, values, wanted);
        if !sets_links(self.registry(), batch) {
            return writing.await;
        }
        let request = Request { plan, batch, values, wanted, care: &Precautions::default() };
        // After such a write has failed, there may be no transaction left to look in.
        if self.db.is_transaction() && outlives_savepoints(self.registry(), batch) {
            let fault = match Box::pin(self.look_at_targets(request)).await {
                Err(error) if !may_be_for_a_target(&error) => return Err(error),
                Err(fault @ Error::NotFound(_)) => fault,
                Err(fault) if request.care.has_unknown_target.load(Ordering::Relaxed) => fault,
                _ => return writing.await,
            };
            return match writing.await {
                Err(error) if may_be_for_a_target(&error) => {
                    self.db.give_up().await;
                    Err(fault)
                }
                result => result,
            };
        }
        match writing.await {
            Err(error) if may_be_for_a_target(&error) => {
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
        let seen = targets::look_at_targets(scope.session(), request).await;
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
        let mut care = Precautions::new(self.registry(), batch, self.is_read_back);
        if self.db.is_transaction() {
            care.spare_transaction();
        }
        let mut verdict_on_whole = None;
        if !care.divides {
            let result = self.write_whole(plan, batch, values, wanted, &mut care).await;
            if !care.divides {
                return result;
            }
            verdict_on_whole = result.err();
        }
        let request = Request { plan, batch, values, wanted, care: &care };
        let result = atomically!(self, |session| Box::pin(run_in_portions(session, request)).await);
        result.map_err(|error| last_word(verdict_on_whole, error))
    }

    /// Tries a write with more and more care, short of dividing it.
    pub(super) async fn write_whole(
        self,
        plan: &Plan,
        batch: &Batch,
        values: &[Value],
        wanted: Wanted,
        care: &mut Precautions,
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
        if !needs_savepoint && let Some(outcome) = shortcut(self, request).await? {
            return Ok(outcome);
        }
        atomically!(self, |session| {
            if needs_savepoint && let Some(outcome) = shortcut(session, request).await? {
                return Ok(outcome);
            }
            run(session, request).await
        })
    }
}
