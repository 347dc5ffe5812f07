//! Keeps those who manage groups and roles from becoming stronger by it.

use std::collections::BTreeSet;

use acl_core::{AccessRoles, Holder, PartyId, Permission, TypeGrant};

use crate::base::error::{Denial, Error, Result};
use crate::decide::Principal;
use crate::guard::session::Session;
use crate::guard::write::NO_MORE_THAN_HELD;
use crate::store::roles::KeyGrant;

/// A user who holds the system key for the change at hand.
#[derive(Clone, Copy)]
pub(crate) struct Manager<'a> {
    pub session: Session<'a>,
    pub principal: &'a Principal,
}

impl Manager<'_> {
    /// Someone whose own access will end could otherwise put that end off.
    pub fn may_set_end_for(self, member: PartyId) -> Result<()> {
        if self.principal.is(member)
            && self.principal.changes_at.is_some()
            && !self.principal.is_root
        {
            return Err(own_membership("nobody prolongs their own access; ask another manager"));
        }
        Ok(())
    }

    pub async fn may_give_roles_of(self, parties: &BTreeSet<PartyId>) -> Result<()> {
        Ok(self
            .session
            .store()
            .grants_of_parties(parties)
            .await?
            .iter()
            .try_for_each(|grant| self.may_give(grant))?)
    }
    pub async fn with_groups_above(self, party: PartyId) -> Result<BTreeSet<PartyId>> {
        let edges = self.session.store().edges_above(party, None).await?;
        Ok(edges.into_iter().map(|edge| edge.1).chain([party]).collect())
    }

    /// Handing out a role's grant takes holding it through one's own roles.
    pub fn may_give(self, grant: &KeyGrant) -> Result<(), Denial> {
        let lattice = &self.principal.lattice;
        let TypeGrant::Granted(given) = TypeGrant::from_roles(lattice, grant.granted) else {
            return Ok(());
        };
        if given.is_empty() || self.principal.has_by_role(grant.role_key, given) {
            return Ok(());
        }
        let denial = match grant.is_system {
            true => Denial::new(&grant.name, "system"),
            false => Denial::new(lattice.describe(grant.granted.as_given()), &grant.name),
        };
        Err(denial.because(NO_MORE_THAN_HELD))
    }

    /// Someone who is denied a type lifts that deny for nobody.
    pub fn may_take_away(self, grant: &KeyGrant) -> Result<(), Denial> {
        if grant.granted.denies_type()
            && self.principal.grant_on_key(grant.role_key) == TypeGrant::Denied
        {
            return Err(Denial::new(Permission::READ, &grant.name)
                .because("nobody lifts a deny on themselves"));
        }
        Ok(())
    }

    /// `member` is about to be in all of `joined`.
    pub async fn may_admit(self, member: PartyId, joined: &BTreeSet<PartyId>) -> Result<()> {
        if self.principal.is_unbounded() {
            return Ok(());
        }
        self.may_give_roles_of(joined).await?;
        self.may_set_end_for(member)?;
        if !self.principal.is(member) {
            return Ok(());
        }
        self.session.require_newest_keys()?;
        let new = joined - &self.principal.subject.parties;
        if self.session.store().hold_anything(&new).await? {
            return Err(own_membership(
                "nobody joins a group that holds anything; ask another manager",
            ));
        }
        Ok(())
    }

    /// `member` is about to leave `group`.
    pub async fn may_release(self, member: PartyId, group: PartyId) -> Result<()> {
        if !self.principal.is_root && self.principal.is(member) && self.restricts(group).await? {
            return Err(own_membership("nobody lifts a deny on themselves; ask another manager"));
        }
        Ok(())
    }

    /// Whether being in `group` can cost a member anything.
    pub async fn restricts(self, group: PartyId) -> Result<bool> {
        self.session.require_newest_keys()?;
        let groups = self.with_groups_above(group).await?;
        let refusals = self.principal.rules.iter().filter(|rule| !rule.allows);
        let burdens = refusals.fold(AccessRoles::NONE, |roles, rule| match rule.holder {
            Holder::Role(bit) => roles | AccessRoles::of_bit(bit),
            Holder::Any | Holder::Owner => roles,
        });
        let store = self.session.store();
        Ok(store.are_burdened(&groups, burdens).await?
            || store
                .grants_of_parties(&groups)
                .await?
                .iter()
                .any(|grant| grant.granted.denies_type()))
    }
}

fn own_membership(reason: &str) -> Error {
    Denial::new("another manager", "group").because(reason).into()
}
