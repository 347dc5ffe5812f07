//! Random steps, leaning towards those that come close to being allowed.

use crate::dice::Dice;
use crate::model::{
    Action, Actor, Admin, Assign, Name, PROJECTS, Party, ROLES, RoleGrant, Route, RowId, Scope,
    Step, Table, Target, World,
};

/// Few, so that conditions match and a value is often written again.
pub const VALUES: i64 = 4;

pub struct Generator<'a> {
    pub dice: &'a mut Dice,
    pub world: &'a World,
}

impl Generator<'_> {
    pub fn name(&mut self) -> Name {
        self.dice.pick(Name::ALL)
    }

    fn strong_name(&mut self) -> Name {
        match self.dice.percent(40) {
            true => self.dice.pick([Name::SetPermission, Name::Full]),
            false => self.name(),
        }
    }

    pub fn scope(&mut self) -> Scope {
        let project = self.dice.pick(0..PROJECTS);
        self.dice.pick([Scope::None, Scope::One(project), Scope::All])
    }

    /// Someone who can connect.
    pub fn actor(&mut self) -> Actor {
        let party = match self.dice.below(25) {
            0 => Party::Root,
            1 | 2 => Party::Anonymous,
            _ => self.dice.pick(Party::users()),
        };
        let scope = match self.scope() {
            Scope::One(project) if self.world.level(party, project).is_empty() => Scope::None,
            scope => scope,
        };
        Actor { party, scope }
    }

    fn ordinary_party(&mut self) -> Party {
        self.dice.pick(Party::users().chain(Party::groups()))
    }

    fn party(&mut self) -> Party {
        match self.dice.percent(15) {
            true => self.dice.pick([Party::Public, Party::Registered, Party::Anonymous]),
            false => self.ordinary_party(),
        }
    }

    /// Mostly a row on which `actor` holds `name`, or at least READ.
    fn row(&mut self, actor: Actor, tables: &[Table], name: Name) -> Option<RowId> {
        let all = self.world.rows.keys().copied().filter(|id| tables.contains(&id.0));
        let wanted = if self.dice.percent(70) { name } else { Name::Read };
        let likely = self.dice.any(all.clone().filter(|id| self.world.can(actor, *id, wanted)));
        likely.filter(|_| self.dice.percent(90)).or_else(|| self.dice.any(all))
    }

    /// A value for a foreign key of `from`. `None` if a link would lack an end.
    fn pointer(&mut self, actor: Actor, from: Table, to: Table) -> Option<Option<i64>> {
        let id = self.row(actor, &[to], Name::Use).map(|id| id.1);
        match from {
            Table::Link => id.map(Some),
            _ => Some(id.filter(|_| self.dice.percent(80))),
        }
    }

    pub fn insert(&mut self, actor: Actor, id: RowId) -> Option<Action> {
        let table = id.0;
        let mut assigns = vec![Assign::Val(self.dice.below(VALUES))];
        if let Some(parent) = table.parent() {
            assigns.push(Assign::Parent(self.pointer(actor, table, parent)?));
        }
        if let Some(target) =
            table.reference().filter(|_| table == Table::Link || self.dice.percent(50))
        {
            assigns.push(Assign::Reference(self.pointer(actor, table, target)?));
        }
        if table.is_shareable() && self.dice.percent(40) {
            assigns.push(Assign::Inherit(self.dice.percent(50)));
        }
        Some(Action::Insert(id, assigns))
    }

    pub fn owner(&mut self) -> Assign {
        Assign::Owner(match self.dice.below(12) {
            0 => None,
            1 => Some(self.party()),
            _ => Some(self.ordinary_party()),
        })
    }

    fn target(&mut self, id: i64, bulk_percent: i64) -> Target {
        match self.dice.percent(bulk_percent) {
            false => Target::Id(id),
            true if self.dice.percent(50) => Target::WithVal(self.dice.below(VALUES)),
            true => Target::Between(id - self.dice.below(4), id + self.dice.below(4)),
        }
    }

    fn update(&mut self, actor: Actor) -> Option<Action> {
        let tables: &[_] = if self.dice.percent(40) { &[Table::Doc] } else { &Table::ALL };
        let (table, id) = self.row(actor, tables, Name::Use)?;
        let mut choices =
            vec![Assign::Val(self.dice.below(VALUES)), Assign::Qty(self.dice.below(2))];
        if let Some(target) = table.reference() {
            choices.push(Assign::Reference(self.pointer(actor, table, target)?));
        }
        choices.retain(|_| self.dice.percent(50));
        (!choices.is_empty())
            .then(|| Action::Update(table, self.target(id, 40), choices, Route::Sql))
    }

    /// A transfer, a move or a change of the inherit flag.
    fn rearrange(&mut self, actor: Actor) -> Option<Action> {
        let (table, id) = self.row(actor, &Table::ALL, Name::SetPermission)?;
        let assign = match self.dice.below(3) {
            0 if table.has_owner() => self.owner(),
            1 if table.is_shareable() => {
                Assign::Inherit(self.world.rows[&(table, id)].inherit ^ self.dice.percent(80))
            }
            2 => Assign::Parent(self.pointer(actor, table, table.parent()?)?),
            _ => return None,
        };
        let (target, route) = match self.dice.percent(50) {
            true => (Target::Id(id), Route::Repository),
            false => (self.target(id, 40), Route::Sql),
        };
        Some(Action::Update(table, target, vec![assign], route))
    }

    pub fn access(&mut self, actor: Actor) -> Option<Action> {
        let id = self.row(actor, &[Table::Folder, Table::Doc], Name::SetPermission)?;
        let (row, project) = (&self.world.rows[&id], self.dice.pick(0..PROJECTS));
        let party = if self.dice.percent(10) { actor.party } else { self.party() };
        Some(match self.dice.below(16) {
            0..=3 => Action::Share(id, party, vec![self.strong_name()]),
            4 => Action::Share(id, party, vec![self.name(), self.name()]),
            5 => Action::Share(id, *self.dice.any(row.shares.keys())?, vec![self.name()]),
            6 | 7 => {
                Action::Unshare(id, *self.dice.any(row.shares.keys().chain(row.denies.keys()))?)
            }
            8..=10 => Action::Deny(id, party, self.name()),
            11 | 12 => Action::LiftDeny(id, *self.dice.any(row.denies.keys())?),
            13 | 14 => Action::Ceiling(id, project, Some(self.strong_name())),
            _ => Action::Ceiling(id, *self.dice.any(row.ceilings.keys())?, None),
        })
    }

    pub fn admin(&mut self) -> Option<Admin> {
        let world = self.world;
        // The first role keeps CREATE on everything, or too few inserts would be allowed.
        let (role, project) = (self.dice.pick(1..ROLES), self.dice.pick(0..PROJECTS));
        Some(match self.dice.below(20) {
            0..=4 => {
                let (group, member) = (self.dice.pick(Party::groups()), self.party());
                let is_new = !world.memberships.contains(&(group, member));
                is_new.then_some(Admin::Join { group, member })?
            }
            5 => {
                let (group, member) = *self.dice.any(&world.memberships)?;
                Admin::Leave { group, member }
            }
            6 | 7 => Admin::GiveRole(role, self.party()),
            8 => Admin::TakeRole(role, *self.dice.any(&world.roles[role].members)?),
            9..=12 => {
                let denied = self.dice.percent(20);
                let on_rows = Some(self.name()).filter(|_| !denied && self.dice.percent(85));
                let grant = RoleGrant { on_rows, create: !denied && self.dice.percent(40), denied };
                Admin::Grant(role, self.dice.pick(Table::ALL), grant)
            }
            13 => Admin::SharePublicly(role, !world.roles[role].shares_publicly),
            14..=16 => Admin::ProjectMember(project, self.party(), Some(self.strong_name())),
            17 => {
                let member = *self.dice.any(world.projects[project].members.keys())?;
                Admin::ProjectMember(project, member, None)
            }
            18 => Admin::ProjectOwner(project, self.ordinary_party()),
            _ => Admin::DefaultCeiling(project, self.name()),
        })
    }

    /// An insert uses `new_id`.
    pub fn step(&mut self, new_id: i64) -> Step {
        loop {
            let mut actor = self.actor();
            let action = match self.dice.below(100) {
                0..13 => {
                    let table = self.dice.pick(Table::ALL);
                    self.insert(actor, (table, new_id))
                }
                13..28 => self.update(actor),
                28..55 => self.rearrange(actor),
                55..62 => self
                    .row(actor, &Table::ALL, Name::Delete)
                    .map(|(table, id)| Action::Delete(table, self.target(id, 25))),
                62..91 => self.access(actor),
                _ => {
                    actor = Actor::ROOT;
                    self.admin().map(Action::Admin)
                }
            };
            if let Some(action) = action {
                return Step { actor, action };
            }
        }
    }
}
