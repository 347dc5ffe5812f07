//! Who is asking, and what roles and keys say about them.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Grant, ItemGrant, ItemKey, Lattice, PartyId, Permission, ProjectId, ProjectKey};

/// What a party's roles say about a whole type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeGrant {
    /// Nothing, whatever a row says.
    Denied,
    /// At least this on every row, and CREATE if it is there.
    Granted(Permission),
}

impl TypeGrant {
    /// Root's grant on every type.
    pub const EVERYTHING: Self = Self::Granted(Permission::FULL.union(Permission::CREATE));

    /// Reads the union of the stored grants of a party's roles.
    pub fn from_roles(lattice: &Lattice, granted: Grant) -> Self {
        match lattice.complete(granted) {
            all if all.contains(Permission::DENIED) => Self::Denied,
            all => Self::Granted(all),
        }
    }

    /// Whether it gives `atom` on the whole type. No role gives an access role.
    pub fn gives_atom(self, atom: crate::Atom) -> bool {
        atom.access_role.is_empty() && self.gives(atom.permission)
    }

    /// Whether it gives `permission` on the whole type.
    pub fn gives(self, permission: Permission) -> bool {
        matches!(self, Self::Granted(held) if held.contains(permission))
    }
}

/// Who is asking.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Subject {
    /// The party and every group that it is in, directly or not.
    pub parties: BTreeSet<PartyId>,
    /// Its level in each project that counts, with all that the level implies.
    pub projects: BTreeMap<ProjectId, Permission>,
}

impl Subject {
    /// What `key` grants and denies to this subject at the time `now`.
    pub fn item_grant(&self, lattice: &Lattice, key: &ItemKey, now: i64) -> ItemGrant {
        let mut grant = ItemGrant::default();
        for (_, share) in key.entries().filter(|(party, _)| self.parties.contains(party)) {
            grant.add(lattice, share.at(now));
        }
        grant
    }

    /// What the subject gets through one project from a row with this stored ceiling.
    pub fn through_project(
        &self,
        lattice: &Lattice,
        project: ProjectId,
        ceiling: Grant,
    ) -> Permission {
        self.projects.get(&project).map_or(Permission::NONE, |l| *l & lattice.complete(ceiling))
    }

    /// What `key` gives this subject through the projects that count.
    pub fn project_grant(&self, lattice: &Lattice, key: &ProjectKey) -> Permission {
        key.entries().fold(Permission::NONE, |all, (project, ceiling)| {
            all | self.through_project(lattice, project, ceiling)
        })
    }
}
