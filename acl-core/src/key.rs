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
}

impl Share {
    /// The permissions that are denied, each with all that implies it.
    pub fn denials(self) -> Vec<Permission> {
        crate::permission::each_bit(self.denied).map(Permission::of_bit).collect()
    }
}

/// What an item key says about all of one user's parties together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ItemGrant {
    /// What is granted, with all that it implies.
    pub granted: Permission,
    /// The own bits of what is denied.
    pub denied: u64,
}

impl ItemGrant {
    /// Stands for a key that cannot be found: it might deny anything, so it denies everything.
    pub const UNKNOWN: Self = Self { granted: Permission::NONE, denied: Permission::READ.bits() };

    /// Takes in the entry of one more party.
    pub fn add(&mut self, lattice: &Lattice, share: Share) {
        self.granted |= lattice.complete(share.granted).on_rows();
        self.denied |= share.denied;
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
    pub fn set(&mut self, party: PartyId, share: Share) {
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

    /// Adds to what is denied to `party`.
    pub fn deny(&mut self, party: PartyId, permission: Permission) {
        let everything = permission.contains(Permission::FULL);
        let mut share = self.get(party);
        share.denied |= if everything { Permission::READ } else { permission }.heads();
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
