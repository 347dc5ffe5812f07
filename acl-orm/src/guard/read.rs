//! Runs a query under a remembered keyring, and makes sure that the keyring was current.

use sea_orm::{Statement, Value};

use super::{Outcome, Session, Wanted};
use crate::error::Result;
use crate::filter::Filter;
use crate::keyring::Keyring;
use crate::rewrite::{Gaps, Plan, Template};
use crate::sql::{Lock, Predicate, sql};
use crate::store::State;

/// After this many changes of access under a running query, it runs as of its own start.
const MOST_RACES: usize = 2;

impl Session<'_> {
    pub(super) async fn read(
        self,
        plan: &Plan,
        query: &Template,
        values: &[Value],
        wanted: Wanted,
    ) -> Result<Outcome> {
        // Under an outdated keyring, an error could tell of a row that is hidden by now.
        let may_guess = !plan.is_risky && !self.has_changed_access();
        if self.needs_filters(plan) && !plan.calls_open_function && wanted != Wanted::Effect {
            let mut keyring = match self.remembered_keyring().filter(|_| may_guess) {
                Some(keyring) => keyring,
                None => self.keyring_at(&State::read(self.db, Lock::None).await?).await?,
            };
            for _ in 0..MOST_RACES {
                let statement = self.render(plan, query, values, Some(&keyring), true)?;
                let rows = match wanted.run(self.db, statement).await {
                    Ok(outcome) if plan.shows_stamp => match outcome.rows() {
                        rows if rows.is_empty() => Ok(rows),
                        rows => return Ok(Outcome::Rows(rows)),
                    },
                    other => other.map(Outcome::rows),
                };
                match (State::read(self.db, Lock::None).await, rows) {
                    (Ok(state), rows) if keyring.is_current(&state) => {
                        return rows.map(Outcome::Rows);
                    }
                    (Ok(state), _) => keyring = self.keyring_at(&state).await?,
                    (Err(_), Err(first)) | (Err(first), Ok(_)) => return Err(first),
                }
            }
        }
        wanted.run(self.db, self.as_of_now(plan, query, values).await?).await
    }

    /// The query for a run that cannot be repeated: it obeys every change committed before this call.
    pub(super) async fn as_of_now(
        self,
        plan: &Plan,
        query: &Template,
        values: &[Value],
    ) -> Result<Statement> {
        if !self.needs_filters(plan) {
            return self.render(plan, query, values, None, false);
        }
        let keyring = self.keyring_at(&State::read(self.db, Lock::None).await?).await?;
        self.render(plan, query, values, Some(&keyring), false)
    }

    fn needs_filters(self, plan: &Plan) -> bool {
        !plan.sites.is_empty() && self.actor.user != acl_core::PartyId::ROOT
    }

    fn render(
        self,
        plan: &Plan,
        query: &Template,
        values: &[Value],
        keyring: Option<&Keyring>,
        tests_stamp: bool,
    ) -> Result<Statement> {
        let always = || sql!(Predicate::Always);
        let sites = match keyring {
            Some(keyring) => Filter { registry: self.registry(), principal: &keyring.principal }
                .sites(&plan.sites),
            None => vec![always(); plan.sites.len()],
        };
        let stamp = keyring.filter(|_| tests_stamp).map_or_else(always, Keyring::stamp_test);
        query
            .fill(Gaps { sites: &sites, target: None, stamp: Some(&stamp) })
            .finish(self.db.engine, values)
    }
}
