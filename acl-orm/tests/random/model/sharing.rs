//! Whether a change of a row's keys is allowed.

use super::writes::Judge;
use super::{
    AccessRole, Actor, Edit, End, Name, Operation, Party, Reach, Refusal, RowId, Scope, Table,
    World, implied,
};

impl World {
    fn roles_played(&self, party: Party, id: RowId) -> [bool; 2] {
        AccessRole::ASSIGNABLE.map(|role| self.plays(party, id, role))
    }

    fn once_shares_have_ended(&self) -> Self {
        let mut world = self.clone();
        let keys = world.rows.values_mut().map(|row| &mut row.own_key).chain(&mut world.named_keys);
        keys.flat_map(|key| key.ends.values_mut()).for_each(|end| *end = End::Past);
        world
    }
}

impl Judge<'_> {
    /// The rows that a change reaches, of the tables that have its column.
    pub fn reached(
        &mut self,
        top: RowId,
        reach: Reach,
        has_column: fn(Table) -> bool,
    ) -> Vec<RowId> {
        if !self.can(top, Name::Read) {
            self.refusals.insert(Refusal::NotFound);
            return Vec::new();
        }
        let is_reached = |id: &RowId| {
            *id == top || reach == Reach::Subtree && self.before.is_at_or_under(*id, top)
        };
        let rows =
            self.before.rows.keys().copied().filter(|id| has_column(id.0)).filter(is_reached);
        let (visible, hidden): (Vec<_>, Vec<_>) = rows.partition(|id| self.can(*id, Name::Read));
        self.check(hidden.is_empty(), Refusal::Denied);
        visible
    }

    pub fn no_gain(&mut self, id: RowId) {
        let (before, party) = (self.before, self.actor.party);
        if party == Party::Root {
            return;
        }
        for actor in [self.actor, Actor { scope: Scope::All, ..self.actor }] {
            let (old, new) = (before.effective(actor, id), self.after.effective(actor, id));
            self.check(new.is_subset(&old), Refusal::Denied);
        }
        let has_all = before.own_level(self.actor, id).contains(&Name::Full);
        for role in AccessRole::ASSIGNABLE {
            let is_burden = before.rules.iter().any(|rule| rule.role == Some(role) && !rule.allows);
            match (before.plays(party, id, role), self.after.plays(party, id, role)) {
                (false, true) => self.check(has_all, Refusal::Denied),
                (true, false) => self.check(!is_burden, Refusal::Denied),
                _ => {}
            }
        }
    }

    pub fn edit_keys(&mut self, rows: &[RowId], party: Party, edit: &Edit) {
        for &id in rows {
            self.need_to(id, Operation::Access, None);
            self.check(self.before.rows[&id].named_key.is_none(), Refusal::Invalid);
            self.row(id).own_key.edit(party, edit);
            self.hand_out(id, party);
        }
        for &id in rows {
            if self.before.key(id) != self.after.key(id) {
                self.no_gain(id);
            }
        }
    }

    /// Nobody gives more than they hold, and to prolong is to give.
    fn hand_out(&mut self, id: RowId, to: Party) {
        let (before, giver) = (self.before, self.actor.party);
        let (was, is) = (before.key(id), self.after.key(id).clone());
        let is_longer = is.end(to) > was.end(to);
        let is_own = giver != Party::Root && before.is_in(giver, to);
        let mut gains = false;
        for name in is.shares.get(&to).into_iter().flatten() {
            if is_longer || !was.shares.get(&to).is_some_and(|old| old.contains(name)) {
                gains = true;
                self.need(id, *name);
            }
        }
        for entry @ (_, role) in is.access_roles.iter().filter(|entry| entry.0 == to) {
            if is_longer || !was.access_roles.contains(entry) {
                gains = true;
                let may = before.plays(giver, id, *role) || !is_own && self.can(id, Name::Full);
                self.check(may, Refusal::Denied);
            }
        }
        for name in
            was.denies.get(&to).filter(|_| !is.denies.contains_key(&to)).into_iter().flatten()
        {
            // To deny FULL is to deny READ.
            self.need(id, if *name == Name::Full { Name::Read } else { *name });
        }
        if gains {
            self.give_to(to);
        }
        if gains && is_own {
            let standing =
                |world: &World| (world.own_level(self.actor, id), world.roles_played(giver, id));
            self.check(
                standing(before) == standing(&before.once_shares_have_ended()),
                Refusal::Denied,
            );
        }
    }

    pub fn use_named_key(&mut self, id: RowId, key: Option<usize>) {
        self.need_to(id, Operation::Access, None);
        let copy = self.before.key(id).clone();
        let row = self.row(id);
        (row.own_key, row.named_key) = (copy, key);
        row.has_had_named_key |= key.is_some();
    }

    pub fn set_ceiling(&mut self, id: RowId, project: usize, ceiling: Option<Name>) {
        self.need(id, Name::Read);
        if !self.refusals.is_empty() {
            return;
        }
        let level = self.before.level(self.actor.party, project);
        let old = self.row(id).ceilings.remove(&project).unwrap_or_default();
        let new = ceiling.map(implied).unwrap_or_default();
        if let Some(ceiling) = ceiling {
            self.row(id).ceilings.insert(project, new.clone());
            if !new.is_subset(&old) || new == old {
                self.check(level.contains(&Name::Use), Refusal::Denied);
                self.need(id, Name::Use);
                self.need(id, ceiling);
            }
        }
        if ceiling.is_none() || !old.is_subset(&new) {
            let manages = level.contains(&Name::SetPermission) || self.can(id, Name::SetPermission);
            self.check(manages, Refusal::Denied);
        }
        if new != old {
            // A project's administrator needs no level on the row, but limits and rules bind.
            let verdict = self.before.above_rules(self.actor, id.0, &[Name::Use]);
            match verdict {
                Some(passes) => self.check(passes, Refusal::Denied),
                None => self.no_rule_refuses(id, (Operation::Access, None)),
            }
        }
        self.no_gain(id);
    }
}
