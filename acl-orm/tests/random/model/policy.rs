//! What outranks a level: a delegate's limits and the operation rules.

use super::{
    AccessRole, Actor, Held, Limit, Name, Operation, Part, Party, Request, RowId, Rule, Table,
    World, implied,
};

impl World {
    pub fn is_restricted(&self, actor: Actor) -> bool {
        actor.delegate.is_some_and(|delegate| self.delegates[delegate].is_restricted)
    }

    /// `None` if the actor is not restricted, and `Some(None)` if the table is closed.
    pub fn limit(&self, actor: Actor, table: Table) -> Option<Option<Limit>> {
        let delegate = &self.delegates[actor.delegate?];
        delegate.is_restricted.then(|| delegate.limits.get(&table).copied())
    }

    /// What the delegate, being root or DENIED says about one of `levels`, if anything.
    pub fn above_rules(&self, actor: Actor, table: Table, levels: &[Name]) -> Option<bool> {
        if let Some(limit) = self.limit(actor, table) {
            let Some(limit) = limit else { return Some(false) };
            let is_left = |level: &&Name| !limit.denied.is_some_and(|deny| deny.removes(**level));
            let mut left = levels.iter().filter(is_left).peekable();
            if left.peek().is_none() {
                return Some(false);
            }
            if left.any(|level| limit.granted.is_some_and(|name| implied(name).contains(level))) {
                return Some(true);
            }
        }
        if actor.party == Party::Root {
            return Some(true);
        }
        self.is_denied(actor.party, table).then_some(false)
    }

    pub fn plays(&self, party: Party, id: RowId, role: AccessRole) -> bool {
        let row = &self.rows[&id];
        // DENIED takes away what is held, and frees no owner from a rule that refuses.
        if role == AccessRole::Owner {
            return row.owner.is_some_and(|owner| self.is_in(party, owner));
        }
        if self.is_denied(party, id.0) {
            return false;
        }
        let key = self.key(id);
        let is_named = (key.access_roles.iter())
            .any(|(to, given)| *given == role && key.lasts(*to) && self.is_in(party, *to));
        let parent = self.parent(id).filter(|_| row.inherit);
        !self.row_denies(party, id, Name::Read)
            && (is_named || parent.is_some_and(|parent| self.plays(party, parent, role)))
    }

    /// The strongest rule that fits someone with the access roles that `party` has on `place`.
    pub fn ruling(
        &self,
        party: Party,
        place: Option<RowId>,
        table: Table,
        (operation, part): (Operation, Option<Part>),
    ) -> Option<&Rule> {
        let fits = |rule: &Rule| {
            // A row that is yet to be created has no owner.
            let can_be_held =
                rule.role != Some(AccessRole::Owner) || operation != Operation::Create;
            can_be_held
                && rule.role.is_none_or(|role| place.is_some_and(|id| self.plays(party, id, role)))
        };
        let matching =
            self.rules.iter().filter_map(|r| Some((r.strength(table, operation, part)?, r)));
        matching.filter(|(_, rule)| fits(rule)).max_by(|a, b| a.0.cmp(&b.0)).map(|(_, rule)| rule)
    }

    /// Whether an operation for which any of `levels` is enough passes, visible or not.
    pub fn passes(
        &self,
        actor: Actor,
        id: RowId,
        levels: &[Name],
        action: Option<(Operation, Option<Part>)>,
    ) -> bool {
        self.passes_with(&self.own_level(actor, id), actor, id, levels, action)
    }

    fn passes_with(
        &self,
        own_level: &Held,
        actor: Actor,
        id: RowId,
        levels: &[Name],
        action: Option<(Operation, Option<Part>)>,
    ) -> bool {
        if let Some(verdict) = self.above_rules(actor, id.0, levels) {
            return verdict;
        }
        let lost = self.limit(actor, id.0).flatten().and_then(|limit| limit.denied);
        let mut levels = levels.iter().filter(|l| !lost.is_some_and(|deny| deny.removes(**l)));
        let rule = action.and_then(|action| self.ruling(actor.party, Some(id), id.0, action));
        levels.any(|level| match rule {
            Some(rule) if !rule.allows => false,
            Some(_) if !self.row_denies(actor.party, id, *level) => true,
            _ => own_level.contains(level),
        })
    }

    /// Whether a row may be read, leaving aside the ends of a junction row.
    pub fn reads(&self, actor: Actor, id: RowId) -> bool {
        let own = self.own_level(actor, id);
        let reads = |action| self.passes_with(&own, actor, id, &[Name::Read], Some(action));
        reads((Operation::Query, None))
            && [None, Some(Part::Val), Some(Part::Qty)].iter().all(|c| reads((Operation::Get, *c)))
    }

    pub fn sees(&self, actor: Actor, id: RowId) -> bool {
        let ends = || self.parent(id).into_iter().chain(self.reference(id));
        self.rows.contains_key(&id)
            && self.reads(actor, id)
            && (id.0 != Table::Link || ends().all(|end| self.sees(actor, end)))
    }

    /// The largest consistent set whose every member passes.
    pub fn effective(&self, actor: Actor, id: RowId) -> Held {
        if !self.sees(actor, id) {
            return Held::new();
        }
        let own = self.own_level(actor, id);
        let passes = |name: &Name| {
            let operation = match name {
                Name::Read => return true,
                Name::RestrictedWrite | Name::Write => Some(Operation::Set),
                Name::Delete => Some(Operation::Delete),
                Name::SetOwner | Name::SetPermission => Some(Operation::Access),
                Name::AddChild => Some(Operation::Add),
                _ => None,
            };
            self.passes_with(
                &own,
                actor,
                id,
                &[*name],
                operation.map(|operation| (operation, None)),
            )
        };
        let passing: Held = Name::ALL.into_iter().filter(passes).collect();
        passing.iter().copied().filter(|name| implied(*name).is_subset(&passing)).collect()
    }

    pub fn may(&self, actor: Actor, id: RowId, request: Request) -> bool {
        let (operation, part) = match request {
            Request::Level(name) => return self.can(actor, id, name),
            Request::Do(operation, part) => (operation, part),
        };
        if (operation, part) == (Operation::Set, Some(Part::Unit)) && !self.shows_unit(actor, id) {
            return false;
        }
        let levels: &[_] = match operation {
            Operation::Query | Operation::Get | Operation::Remove => &[Name::Read],
            Operation::Set if (id.0, part) == (Table::Doc, Some(Part::Qty)) => &[Name::Use],
            Operation::Modify | Operation::Set => &[Name::Write],
            Operation::Add if matches!(part, Some(Part::Child(from)) if from.reference() == Some(id.0)) => {
                &[Name::Use]
            }
            Operation::Add => &[Name::Write, Name::AddChild],
            Operation::Delete => &[Name::Delete],
            Operation::Access => &[Name::SetPermission],
            Operation::Approve => &[Name::RestrictedWrite],
            Operation::Create => panic!("creating is not asked of a row"),
        };
        self.sees(actor, id) && self.passes(actor, id, levels, Some((operation, part)))
    }

    /// Leaves out what is asked of the parent itself.
    pub fn may_create(&self, actor: Actor, table: Table, parent: Option<RowId>) -> bool {
        match self.limit(actor, table) {
            Some(None) => return false,
            Some(Some(Limit { create: Some(verdict), .. })) => return verdict,
            _ => {}
        }
        if actor.party == Party::Root || self.is_denied(actor.party, table) {
            return actor.party == Party::Root;
        }
        match self.ruling(actor.party, parent, table, (Operation::Create, None)) {
            Some(rule) => rule.allows,
            None => table.is_dependent() && parent.is_some() || self.has_create(actor.party, table),
        }
    }

    /// The hideable column as `actor` reads it.
    pub fn unit(&self, actor: Actor, id: RowId) -> Option<i64> {
        self.rows[&id].unit.filter(|_| self.shows_unit(actor, id))
    }

    pub fn shows_unit(&self, actor: Actor, id: RowId) -> bool {
        self.may(actor, id, Request::Do(Operation::Get, Some(Part::Unit)))
    }
}
