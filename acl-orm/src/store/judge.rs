//! The decision, over rows that are in memory.

use std::collections::HashMap;

use acl_core::{ItemGrant, Kind, Permission, Request, RowAccess, TypeGrant};

use super::{Facts, Principal, World};
use crate::policy::Standing;
use crate::registry::{Table, TableId};
use crate::sql::Key;

/// Decides for one principal, deciding each ancestor once.
pub(crate) struct Judge<'w> {
    world: &'w World<'w>,
    pub principal: &'w Principal,
    /// The time at which shares are looked at.
    now: i64,
    decided: HashMap<(TableId, &'w Key), Standing>,
}

impl<'w> Judge<'w> {
    pub fn new(world: &'w World<'w>, principal: &'w Principal, now: i64) -> Self {
        Self { world, principal, now, decided: HashMap::new() }
    }

    /// What the principal holds on a loaded row; nothing on one that is hidden or not there.
    pub fn on_key(&mut self, table: TableId, key: &Key) -> Permission {
        let world = self.world;
        world
            .row(table, key)
            .map_or(Permission::NONE, |facts| self.on(world.registry.get(table), facts))
    }

    pub fn on(&mut self, table: &'w Table, facts: &'w Facts) -> Permission {
        if !self.reads_ends(table, facts) {
            return Permission::NONE;
        }
        self.principal.permissions(table, &self.standing(table, facts))
    }

    /// Whether a loaded row is visible, and the principal may do what is requested to it.
    pub fn grants(&mut self, table: &'w Table, key: &Key, request: &Request) -> bool {
        let world = self.world;
        world.row(table.id, key).is_some_and(|facts| {
            self.reads_ends(table, facts)
                && self.principal.grants(
                    world.registry,
                    table,
                    &self.standing(table, facts),
                    request,
                )
        })
    }

    /// Whether every row that a junction row links is visible.
    pub fn reads_ends(&mut self, table: &Table, facts: &Facts) -> bool {
        let mut ends =
            table.context.iter().zip([&facts.parent]).chain(table.ends().iter().zip(&facts.ends));
        table.kind != Some(Kind::Junction)
            || self.principal.is_unbounded()
            || ends.all(|(end, key)| {
                key.as_ref().is_none_or(|key| !self.on_key(end.table, key).is_empty())
            })
    }

    pub fn standing_on(&mut self, table: TableId, key: &Key) -> Standing {
        let world = self.world;
        world
            .row(table, key)
            .map(|facts| self.standing(world.registry.get(table), facts))
            .unwrap_or_default()
    }

    pub fn standing(&mut self, table: &'w Table, facts: &'w Facts) -> Standing {
        let (mut undecided, mut above) = (Vec::new(), Standing::default());
        for (table, key, facts) in self.world.ancestors(table, facts) {
            if let Some(decided) = self.decided.get(&(table.id, key)) {
                above = *decided;
                break;
            }
            undecided.push((table, key, facts));
        }
        for (table, key, facts) in undecided.into_iter().rev() {
            above = self.decide(table, facts, above);
            self.decided.insert((table.id, key), above);
        }
        self.decide(table, facts, above)
    }

    fn decide(&self, table: &Table, facts: &Facts, parent: Standing) -> Standing {
        let (Principal { lattice, subject, .. }, roles) =
            (self.principal, self.principal.grant(table));
        let item = |id| {
            self.world
                .item_keys
                .get(&id)
                .map_or(ItemGrant::UNKNOWN, |key| subject.item_grant(lattice, key, self.now))
        };
        let project_key = facts.project_key.and_then(|id| self.world.project_keys.get(&id));
        let parent = if facts.inherit { parent } else { Standing::default() };
        let row = RowAccess {
            owned: facts.owner.is_some_and(|owner| self.principal.is(owner)),
            item: facts.item_key.map(item).unwrap_or_default(),
            projects: project_key
                .map(|key| subject.project_grant(lattice, key))
                .unwrap_or_default(),
            parent: parent.level,
        };
        let keeps_roles = roles != TypeGrant::Denied
            && !lattice.without(Permission::READ, row.item.denied).is_empty();
        Standing {
            level: acl_core::effective(lattice, table.kind.unwrap_or(Kind::RoleOnly), roles, row),
            denied: row.item.denied,
            access_roles: if keeps_roles { row.item.roles | parent.access_roles } else { 0 },
            is_owner: row.owned,
        }
    }
}
