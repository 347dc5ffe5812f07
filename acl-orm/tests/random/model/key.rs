//! What an item key says, whether a row's own or a named one.

use std::collections::{BTreeMap, BTreeSet};

use super::{AccessRole, Held, Name, Party, implied};

/// In the order of time. No end comes while a test runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Past,
    Future,
    Never,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Key {
    pub shares: BTreeMap<Party, Held>,
    pub denies: BTreeMap<Party, BTreeSet<Name>>,
    pub access_roles: BTreeSet<(Party, AccessRole)>,
    /// For a party's share and access roles together.
    pub ends: BTreeMap<Party, End>,
}

/// A change to one party's entry.
#[derive(Clone, Debug)]
pub enum Edit {
    Share(Vec<Name>, End),
    Unshare,
    Deny(Name),
    LiftDeny,
    Assign(AccessRole),
    Unassign(AccessRole),
}

impl Key {
    pub fn end(&self, party: Party) -> End {
        self.ends.get(&party).copied().unwrap_or(End::Never)
    }

    pub fn lasts(&self, party: Party) -> bool {
        self.end(party) != End::Past
    }

    pub fn gives_to(&self, party: Party) -> bool {
        self.shares.contains_key(&party) || self.access_roles.iter().any(|(to, _)| *to == party)
    }

    pub fn edit(&mut self, party: Party, edit: &Edit) {
        // What has ended does not come back with what is added.
        if matches!(edit, Edit::Share(..) | Edit::Deny(_) | Edit::Assign(_)) && !self.lasts(party) {
            self.shares.remove(&party);
            self.access_roles.retain(|(to, _)| *to != party);
            self.ends.remove(&party);
        }
        match *edit {
            Edit::Share(ref names, end) => {
                self.shares.insert(party, names.iter().copied().flat_map(implied).collect());
                self.ends.insert(party, end);
            }
            Edit::Unshare => _ = self.shares.remove(&party),
            Edit::Deny(name) => _ = self.denies.entry(party).or_default().insert(name),
            Edit::LiftDeny => _ = self.denies.remove(&party),
            Edit::Assign(role) => _ = self.access_roles.insert((party, role)),
            Edit::Unassign(role) => _ = self.access_roles.remove(&(party, role)),
        }
        if !self.gives_to(party) || self.end(party) == End::Never {
            self.ends.remove(&party);
        }
    }
}
