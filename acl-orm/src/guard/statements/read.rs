//! Runs a query under a remembered keyring, and makes sure that the keyring was current.

use acl_core::PartyId;
use sea_orm::{Statement, Value};

use super::Session;
use crate::base::error::{Error, Result};
use crate::base::sql::{Attempts, Lock, Outcome, Predicate, RawRows, Sql, Wanted};
use crate::filter::{Filters, Sets};
use crate::rewrite::{Gaps, Plan, Template};

/// After this many changes of access under a running query, it runs in a snapshot.
const MOST_RACES: usize = 3;

impl Session<'_> {
    pub(super) async fn read(
        self,
        plan: &Plan,
        query: &Template,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        if !self.needs_filters(plan) {
            return self.db.run(self.as_of_now(plan, query, values).await?, wanted).await;
        }
        if !plan.calls_open_function && wanted != Wanted::Effect {
            // Under an outdated keyring, an error could tell of a row that is hidden by now.
            let mut keyring =
                if plan.is_risky { self.keyring().await? } else { self.likely_keyring().await? };
            for _ in 0..MOST_RACES {
                let Filters { sites, freshness, .. } =
                    self.filters(&keyring, &plan.sites, Sets::Verified).await?;
                let statement =
                    self.render(query, values, &sites, freshness.test_early(self.db.engine))?;
                let rows = match self.db.run(statement, wanted).await.map(Outcome::rows) {
                    Ok(rows) if plan.shows_stamp && !rows.is_empty() => {
                        return Ok(Outcome::Rows(rows));
                    }
                    Err(error @ (Error::Contended(_) | Error::Unavailable(_))) => {
                        return Err(error);
                    }
                    unproven => unproven,
                };
                match (self.store().state(Lock::None).await, rows) {
                    (Ok(state), rows) if freshness.holds_in(&state) => {
                        return rows.map(Outcome::Rows);
                    }
                    (Ok(state), _) => keyring = self.keyring_at(&state).await?,
                    (Err(_), Err(first)) | (Err(first), Ok(_)) => return Err(first),
                }
            }
        }
        let mut attempts = Attempts::default();
        loop {
            let result = Box::pin(self.read_in_snapshot(plan, query, values, wanted)).await;
            if let Some(result) = attempts.settle(!self.db.is_transaction(), result).await {
                return result;
            }
        }
    }

    async fn read_in_snapshot(
        self,
        plan: &Plan,
        query: &Template,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        let snapshot = self.snapshot().await?;
        let session = snapshot.session();
        let outcome = session.db.run(session.as_of_now(plan, query, values).await?, wanted).await?;
        snapshot.finish().await.map(|()| outcome)
    }

    pub(super) async fn read_as_stream(
        self,
        plan: &Plan,
        query: &Template,
        values: &[Value],
    ) -> Result<RawRows> {
        if !self.needs_filters(plan) {
            return self.db.stream(self.as_of_now(plan, query, values).await?).await;
        }
        let snapshot = self.snapshot().await?;
        let session = snapshot.session();
        let rows = session.db.stream(session.as_of_now(plan, query, values).await?).await?;
        snapshot.finish_after(rows).await
    }

    /// The query for a run that is not repeated: it obeys every change committed before this call.
    async fn as_of_now(self, plan: &Plan, query: &Template, values: &[Value]) -> Result<Statement> {
        let sites = match self.needs_filters(plan) {
            true => self.filters(&*self.keyring().await?, &plan.sites, Sets::Extended).await?.sites,
            false => plan.sites.iter().map(|site| site.filling(Predicate::Always)).collect(),
        };
        self.render(query, values, &sites, Sql::of(Predicate::Always))
    }

    fn needs_filters(self, plan: &Plan) -> bool {
        !plan.sites.is_empty()
            && (self.actor.user() != PartyId::ROOT || self.actor.identity.delegate.is_some())
    }

    fn render(
        self,
        query: &Template,
        values: &[Value],
        sites: &[Sql],
        stamp: Sql,
    ) -> Result<Statement> {
        query
            .fill(Gaps { sites, stamp: Some(&stamp), ..Gaps::default() })
            .finish(self.db.engine, values)
    }
}
