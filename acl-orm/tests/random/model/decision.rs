//! What a party holds on a row.

use super::{Actor, Held, Name, Party, Role, RoleGrant, RowId, Scope, Table, World, implied};

impl Scope {
    pub fn counts(self, project: usize) -> bool {
        self == Self::All || self == Self::One(project)
    }
}

impl World {
    /// A disabled or expired user acts as `anonymous`.
    pub fn acting(&self, party: Party) -> Party {
        let is_barred = self.disabled.contains(&party) || self.expired.contains(&party);
        if is_barred { Party::Anonymous } else { party }
    }

    /// Whether `party` is `other`, or is in it.
    pub fn is_in(&self, party: Party, other: Party) -> bool {
        let party = self.acting(party);
        let through =
            |(group, member): &(Party, Party)| *member == party && self.is_in(*group, other);
        party == other
            || match other {
                Party::Public => party.is_user() || party == Party::Registered,
                Party::Registered => party.is_user() && party != Party::Anonymous,
                _ => self.memberships.iter().any(through),
            }
    }

    pub fn roles_of(&self, party: Party) -> impl Iterator<Item = &Role> {
        self.roles.iter().filter(move |role| role.members.iter().any(|m| self.is_in(party, *m)))
    }

    fn role_grants(&self, party: Party, table: Table) -> impl Iterator<Item = RoleGrant> {
        self.roles_of(party).filter_map(move |role| role.grants.get(&table).copied())
    }

    pub fn is_denied(&self, party: Party, table: Table) -> bool {
        party != Party::Root && self.role_grants(party, table).any(|grant| grant.denied)
    }

    pub fn has_create(&self, party: Party, table: Table) -> bool {
        let granted = party == Party::Root || self.role_grants(party, table).any(|g| g.create);
        granted && !self.is_denied(party, table)
    }

    pub fn level(&self, party: Party, project: usize) -> Held {
        let project = &self.projects[project];
        if party == Party::Root || self.is_in(party, project.owner) {
            return implied(Name::Full);
        }
        let own = project.members.iter().filter(|(member, _)| self.is_in(party, **member));
        own.flat_map(|(_, level)| implied(*level)).collect()
    }

    pub fn row_denies(&self, party: Party, id: RowId, name: Name) -> bool {
        let own = self.key(id).denies.iter().filter(|(to, _)| self.is_in(party, **to));
        own.flat_map(|(_, denied)| denied).any(|deny| deny.removes(name))
    }

    /// Before limits and rules, and whether or not the ends of a junction row are readable.
    pub fn own_level(&self, actor: Actor, id: RowId) -> Held {
        let (party, row) = (actor.party, &self.rows[&id]);
        if self.is_denied(party, id.0) {
            return Held::new();
        }
        if party == Party::Root || row.owner.is_some_and(|owner| self.is_in(party, owner)) {
            return implied(Name::Full);
        }

        let mut held = Held::new();
        let key = self.key(id);
        for (_, granted) in
            key.shares.iter().filter(|(to, _)| key.lasts(**to) && self.is_in(party, **to))
        {
            held.extend(granted);
        }
        for (project, ceiling) in row.ceilings.iter().filter(|(p, _)| actor.scope.counts(**p)) {
            held.extend(ceiling.intersection(&self.level(party, *project)));
        }
        if let Some(parent) = self.parent(id).filter(|_| row.inherit) {
            held.extend(self.own_level(actor, parent));
            if id.0.is_dependent() && held.contains(&Name::Write) {
                held.extend(implied(Name::Delete));
            }
        }
        held.retain(|name| !self.row_denies(party, id, *name));
        held.extend(self.role_grants(party, id.0).filter_map(|g| g.on_rows).flat_map(implied));
        held
    }
}
