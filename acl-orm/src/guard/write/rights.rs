//! One user's rights at the start of a write, and the refusals that come of them.

use std::sync::Arc;

use super::{Changes, Effects, failures};
use crate::base::error::{Denial, Error, Result};
use crate::base::failure::overtaken;
use crate::decide::{Ask, Decider, Principal, Rule, Standing};
use crate::filter::keyring::Keyring;
use crate::guard::session::Session;
use crate::schema::catalog::Place;
use crate::schema::registry::Table;

#[derive(Clone, Copy)]
pub(crate) struct Rights<'a> {
    pub session: Session<'a>,
    pub principal: &'a Principal,
}

impl Rights<'_> {
    /// Rows that were waited for, or read since, may be newer than the principal, and the two
    /// together could allow what neither moment did.
    pub async fn require_current(self) -> Result<Arc<Keyring>> {
        let keyring = self.session.keyring().await?;
        match *keyring.principal == *self.principal {
            true => Ok(keyring),
            false => Err(Error::Contended(overtaken())),
        }
    }

    /// Refuses unless `ask` passes on a row of `table`.
    pub fn require_ask(
        self,
        table: &Table,
        standing: &Standing,
        ask: &Ask<'_>,
        resource: impl std::fmt::Display,
    ) -> Result<(), Denial> {
        let level = || self.principal.lattice.describe(ask.level);
        if self.principal.allows(table, standing, ask) {
            return Ok(());
        }
        Err(match self.principal.decider(table, standing, ask) {
            Decider::Level => Denial::new(level(), resource),
            Decider::Delegate => {
                Denial::new(level(), resource).because("the delegate does not have it")
            }
            Decider::Rule(rule) => {
                let reason =
                    format!("by the rule that {}", Rule::of(self.session.registry(), rule));
                Denial::new(format!("{} operation", ask.operation_name()), resource)
                    .because(&reason)
            }
        })
    }

    /// What the user may be told of an engine's error, in a write that may have changed rows of `reached`.
    pub fn scrub<'t>(
        self,
        error: Error,
        reached: impl IntoIterator<Item = &'t Place>,
        parts: &[(Option<&Changes<'t>>, &Effects<'t>)],
    ) -> Error {
        for (changes, effects) in parts.iter().filter(|_| matches!(error, Error::Database(_))) {
            // A row that is not there and a row that is hidden must give the same error.
            let mut all = changes.iter().copied().chain(effects.changed());
            let unknown = all.find_map(|changes| {
                changes
                    .unknown_reference()
                    .filter(|_| failures::points_nowhere(&error, changes.table()))
            });
            if let Some(instead) = effects.refusal_for_failure().or(unknown) {
                return instead;
            }
        }
        let registry = self.session.registry();
        let shows_all = |place| {
            registry.declared_at(place).is_some_and(|table| self.principal.has_levels_only(table))
        };
        crate::guard::scrub::scrub(
            error,
            registry,
            reached.into_iter().filter(|place| !shows_all(place)),
        )
    }

    /// Refuses unless `held` has `needed`.
    pub fn require(
        self,
        held: acl_core::Permission,
        needed: acl_core::Permission,
        resource: impl std::fmt::Display,
    ) -> Result<(), Denial> {
        if held.contains(needed) {
            Ok(())
        } else {
            Err(Denial::new(self.principal.lattice.describe(needed), resource))
        }
    }
}
