//! Item and project keys: the sets that rows point at.

use std::collections::BTreeMap;

use crate::{Lattice, PartyId, Permission, ProjectId};

/// What an item key says about one party, as it is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Share {
    /// The code of what is granted.
    pub granted: u64,
    /// The own bits of what is denied: 8 for WRITE.
    pub denied: u64,
    /// The bits of its access roles.
    pub roles: u64,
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

    /// Whether it lasts longer than `other`.
    pub fn outlasts(self, other: Self) -> bool {
        other.ends_at != 0 && (self.ends_at == 0 || self.ends_at > other.ends_at)
    }
    /// The permissions that are denied, each with all that implies it.
    pub fn denials(self) -> Vec<Permission> {
        Permission::of_own_bits(self.denied)
    }
}

/// What an item key says about all of one user's parties together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ItemGrant {
    /// What is granted, with all that it implies.
    pub granted: Permission,
    /// The own bits of what is denied.
    pub denied: u64,
    /// The bits of the access roles.
    pub roles: u64,
}

impl ItemGrant {
    /// Stands for a key that cannot be found: it might deny anything, so it denies everything.
    pub const UNKNOWN: Self =
        Self { granted: Permission::NONE, denied: Permission::READ.bits(), roles: 0 };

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
        if share.granted == 0 && share.roles == 0 {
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
        self.set(party, Share { granted: permission.bits(), ..self.get(party) });
    }

    /// Sets when the grant and the access roles of `party` end.
    pub fn end(&mut self, party: PartyId, ends_at: i64) {
        self.set(party, Share { ends_at, ..self.get(party) });
    }

    /// Gives `party` the access role with this bit, or takes it away.
    pub fn assign(&mut self, party: PartyId, bit: u32, holds: bool) {
        let (share, role) = (self.get(party), 1_u64.checked_shl(bit).unwrap_or(0));
        self.set(
            party,
            Share { roles: if holds { share.roles | role } else { share.roles & !role }, ..share },
        );
    }

    /// Adds the own bits of some permissions to what is denied to `party`.
    pub fn deny(&mut self, party: PartyId, denied: u64) {
        let mut share = self.get(party);
        share.denied |= denied;
        self.set(party, share);
    }

    /// Removes what is denied to `party`.
    pub fn lift_deny(&mut self, party: PartyId) {
        self.set(party, Share { denied: 0, ..self.get(party) });
    }
}

/// A set of (project, ceiling).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProjectKey(BTreeMap<ProjectId, u64>);

impl ProjectKey {
    /// The projects in order, each with the code of its ceiling.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (ProjectId, u64)> {
        self.0.iter().map(|(project, ceiling)| (*project, *ceiling))
    }

    /// The code of the ceiling in `project`; 0 outside it.
    pub fn get(&self, project: ProjectId) -> u64 {
        self.0.get(&project).copied().unwrap_or(0)
    }

    /// Replaces the ceiling in `project`; 0 leaves the project.
    pub fn set(&mut self, project: ProjectId, ceiling: u64) {
        if ceiling == 0 {
            self.0.remove(&project);
        } else {
            self.0.insert(project, ceiling);
        }
    }
}
