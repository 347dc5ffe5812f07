//! Item and project keys: the sets that rows point at.

use std::collections::BTreeMap;

use crate::{AccessRoles, Denies, Grant, Lattice, PartyId, Permission, ProjectId};

/// What an item key says about one party, as it is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Share {
    /// What is granted.
    pub granted: Grant,
    /// What is denied.
    pub denied: Denies,
    /// Its access roles.
    pub roles: AccessRoles,
    /// When the grant and the access roles end, in milliseconds since 1970; 0 for never.
    pub ends_at: i64,
}

impl Share {
    /// What is left of it at `now`. A deny does not end.
    pub fn at(self, now: i64) -> Self {
        if self.ends_at == 0 || now < self.ends_at {
            self
        } else {
            Self { denied: self.denied, ..Self::default() }
        }
    }

    /// Whether it has a grant or an access role.
    pub fn gives_anything(self) -> bool {
        !self.granted.is_empty() || !self.roles.is_empty()
    }

    /// Whether it lasts longer than `other`.
    pub fn outlasts(self, other: Self) -> bool {
        other.ends_at != 0 && (self.ends_at == 0 || self.ends_at > other.ends_at)
    }
    /// The permissions that are denied, each with all that implies it.
    pub fn denials(self) -> Vec<Permission> {
        self.denied.each()
    }
}

/// What an item key says about all of one user's parties together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ItemGrant {
    /// What is granted, with all that it implies.
    pub granted: Permission,
    /// What is denied.
    pub denied: Denies,
    /// The access roles.
    pub roles: AccessRoles,
}

impl ItemGrant {
    /// Stands for a key that cannot be found: it might deny anything, so it denies everything.
    pub const UNKNOWN: Self = Self {
        granted: Permission::NONE,
        denied: Denies(Permission::READ.0),
        roles: AccessRoles::NONE,
    };

    /// Takes in the entry of one more party.
    pub fn add(&mut self, lattice: &Lattice, share: Share) {
        self.granted |= lattice.complete(share.granted).on_rows();
        self.denied |= share.denied;
        self.roles |= share.roles;
    }
}

/// A set of (party, granted, denied).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ItemKey(BTreeMap<PartyId, Share>);

impl ItemKey {
    /// The entries, in the order of their parties.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (PartyId, Share)> {
        self.0.iter().map(|(party, share)| (*party, *share))
    }

    /// The entry of `party`; empty if it has none.
    pub fn get(&self, party: PartyId) -> Share {
        self.0.get(&party).copied().unwrap_or_default()
    }

    /// Replaces the entry of `party`. An empty one is left out, so equal sets compare equal.
    pub fn set(&mut self, party: PartyId, mut share: Share) {
        if !share.gives_anything() {
            share.ends_at = 0;
        }
        if share == Share::default() {
            self.0.remove(&party);
        } else {
            self.0.insert(party, share);
        }
    }

    /// Replaces what is granted to `party`.
    pub fn grant(&mut self, party: PartyId, permission: Permission) {
        self.set(party, Share { granted: permission.into(), ..self.get(party) });
    }

    /// Sets when the grant and the access roles of `party` end.
    pub fn end(&mut self, party: PartyId, ends_at: i64) {
        self.set(party, Share { ends_at, ..self.get(party) });
    }

    /// Gives `party` the access role with this bit, or takes it away.
    pub fn assign(&mut self, party: PartyId, bit: u32, holds: bool) {
        let (share, role) = (self.get(party), AccessRoles::of_bit(bit));
        self.set(
            party,
            Share {
                roles: if holds { share.roles | role } else { share.roles.without(role) },
                ..share
            },
        );
    }

    /// Adds to what is denied to `party`.
    pub fn deny(&mut self, party: PartyId, denied: Denies) {
        let mut share = self.get(party);
        share.denied |= denied;
        self.set(party, share);
    }

    /// Removes what is denied to `party`.
    pub fn lift_deny(&mut self, party: PartyId) {
        self.set(party, Share { denied: Denies::NONE, ..self.get(party) });
    }
}

/// A set of (project, ceiling).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProjectKey(BTreeMap<ProjectId, Grant>);

impl ProjectKey {
    /// The projects in order, each with its ceiling.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (ProjectId, Grant)> {
        self.0.iter().map(|(project, ceiling)| (*project, *ceiling))
    }

    /// The ceiling in `project`; none outside it.
    pub fn get(&self, project: ProjectId) -> Grant {
        self.0.get(&project).copied().unwrap_or_default()
    }

    /// Replaces the ceiling in `project`; none leaves the project.
    pub fn set(&mut self, project: ProjectId, ceiling: Grant) {
        if ceiling.is_empty() {
            self.0.remove(&project);
        } else {
            self.0.insert(project, ceiling);
        }
    }
}
