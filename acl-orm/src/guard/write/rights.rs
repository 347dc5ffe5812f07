//! One user's rights at the start of a write, and the refusals that come of them.

use std::sync::Arc;

use super::{Changes, Effects, failures};
use crate::base::error::{Denial, Error, Result};
use crate::base::failure::overtaken;
use crate::decide::{AccessOnRow, Decider, OperationCheck, Principal, Rule};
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

    /// Refuses unless `check` passes on a row of `table`.
    pub fn require_operation(
        self,
        table: &Table,
        access: &AccessOnRow,
        check: &OperationCheck<'_>,
        resource: impl std::fmt::Display,
    ) -> Result<(), Denial> {
        let level = || self.principal.lattice.describe(check.level);
        if self.principal.allows(table, access, check) {
            return Ok(());
        }
        Err(match self.principal.decider(table, access, check) {
            Decider::Level => Denial::new(level(), resource),
            Decider::Delegate => {
                Denial::new(level(), resource).because("the delegate does not have it")
            }
            Decider::Rule(rule) => {
                let reason =
                    format!("by the rule that {}", Rule::of(self.session.registry(), rule));
                Denial::new(format!("{} operation", check.operation_name()), resource)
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
        if matches!(error, Error::Database(_)) {
            for (changes, effects) in parts {
                // A row that is not there and a row that is hidden must give the same error.
                let all = changes.iter().copied().chain(effects.changed());
                let unknown = all
                    .filter(|changes| failures::points_nowhere(&error, changes.table()))
                    .find_map(|changes| changes.unknown_reference());
                if let Some(instead) = effects.refusal_for_failure().or(unknown) {
                    return instead;
                }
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
