//! Random steps, leaning towards those that come close to being allowed.

use crate::dice::Dice;
use crate::model::{
    AccessRole, Action, Actor, Admin, Assign, DELEGATES, Edit, End, Key, NAMED_KEYS, Name,
    PROJECTS, Party, ROLES, Reach, RoleGrant, Route, RowId, Scope, Step, Table, Target, World,
};

/// Few, so that conditions match and a value is often written again.
pub const VALUES: i64 = 4;

pub struct Generator<'a> {
    pub dice: &'a mut Dice,
    pub world: &'a World,
    /// Whether there are to be rules and delegates.
    pub has_policy: bool,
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
        let delegate =
            (self.has_policy && self.dice.percent(25)).then(|| self.dice.pick(0..DELEGATES));
        let party = match self.dice.below(25) {
            0 => Party::Root,
            3..=5 if delegate.is_some() => Party::Root,
            1 | 2 => Party::Anonymous,
            _ => self.dice.pick(Party::users()),
        };
        let scope = match self.scope() {
            Scope::One(project) if self.world.level(party, project).is_empty() => Scope::None,
            scope => scope,
        };
        Actor { party, scope, delegate }
    }

    fn end(&mut self) -> End {
        match self.dice.below(8) {
            0 => End::Past,
            1 => End::Future,
            _ => End::Never,
        }
    }

    fn unit(&mut self) -> Assign {
        Assign::Unit(Some(self.dice.below(VALUES)).filter(|_| self.dice.percent(70)))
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
        let mut assigns = vec![Assign::Val(self.dice.below(VALUES)), self.unit()];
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
        let mut choices = vec![
            Assign::Val(self.dice.below(VALUES)),
            Assign::Qty(self.dice.below(2)),
            self.unit(),
        ];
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
        if let (Assign::Owner(owner), true) = (assign, self.dice.percent(30)) {
            return Some(Action::TransferSubtree((table, id), owner));
        }
        let (target, route) = match self.dice.percent(50) {
            true => (Target::Id(id), Route::Repository),
            false => (self.target(id, 40), Route::Sql),
        };
        Some(Action::Update(table, target, vec![assign], route))
    }

    fn edit(&mut self, key: &Key, editor: Party) -> Option<(Party, Edit)> {
        let party = if self.dice.percent(10) { editor } else { self.party() };
        Some(match self.dice.below(17) {
            0..=3 => (party, Edit::Share(vec![self.strong_name()], self.end())),
            4 => (party, Edit::Share(vec![self.name(), self.name()], self.end())),
            5 => (*self.dice.any(key.shares.keys())?, Edit::Share(vec![self.name()], self.end())),
            6 | 7 => (*self.dice.any(key.shares.keys().chain(key.denies.keys()))?, Edit::Unshare),
            8..=10 => (party, Edit::Deny(self.name())),
            11 | 12 => (*self.dice.any(key.denies.keys())?, Edit::LiftDeny),
            13..=15 => {
                let ending =
                    self.dice.any(key.ends.keys().copied()).filter(|_| self.dice.percent(50));
                (ending.unwrap_or(party), Edit::Assign(self.dice.pick(AccessRole::ASSIGNABLE)))
            }
            _ => self.dice.any(&key.access_roles).map(|(of, role)| (*of, Edit::Unassign(*role)))?,
        })
    }

    pub fn access(&mut self, actor: Actor) -> Option<Action> {
        let id = self.row(actor, &[Table::Folder, Table::Doc], Name::SetPermission)?;
        let (row, project) = (&self.world.rows[&id], self.dice.pick(0..PROJECTS));
        Some(match self.dice.below(20) {
            0 | 1 => Action::Ceiling(id, project, Some(self.strong_name())),
            2 => Action::Ceiling(id, *self.dice.any(row.ceilings.keys())?, None),
            3..=9 if row.named_key.is_some() => Action::NamedKey(id, None),
            _ => {
                let (party, edit) = self.edit(self.world.key(id), actor.party)?;
                let reach = if self.dice.percent(15) { Reach::Subtree } else { Reach::Row };
                Action::Edit(id, reach, party, edit)
            }
        })
    }

    pub fn apply_named_key(&mut self) -> Option<Action> {
        let id = self.row(Actor::ROOT, &[Table::Folder, Table::Doc], Name::Read)?;
        Some(Action::NamedKey(id, Some(self.dice.pick(0..NAMED_KEYS))))
    }

    pub fn edit_named_key(&mut self) -> Option<Admin> {
        let key = self.dice.pick(0..NAMED_KEYS);
        let (party, edit) = self.edit(&self.world.named_keys[key], Party::User(0))?;
        Some(Admin::EditNamedKey(key, party, edit))
    }

    /// Bars one user at a time, or too few steps would be allowed.
    fn bar_or_readmit(&mut self) -> Admin {
        let user = self.dice.pick(Party::users());
        match (self.world.disabled.first(), self.world.expired.first()) {
            (Some(user), _) => Admin::Disable(*user, false),
            (_, Some(user)) => Admin::Expire(*user, self.dice.pick([End::Future, End::Never])),
            _ if self.dice.percent(50) => Admin::Disable(user, true),
            _ => Admin::Expire(user, End::Past),
        }
    }

    pub fn admin(&mut self) -> Option<Admin> {
        let world = self.world;
        // The first role keeps CREATE on everything, or too few inserts would be allowed.
        let (role, project) = (self.dice.pick(1..ROLES), self.dice.pick(0..PROJECTS));
        Some(match self.dice.below(24) {
            20 | 21 => self.bar_or_readmit(),
            22 | 23 => self.edit_named_key()?,
            0..=4 => {
                let (group, member) = (self.dice.pick(Party::groups()), self.party());
                Admin::Join { group, member, end: self.end() }
            }
            5 => {
                let (group, member) = *self.dice.any(&world.memberships)?;
                Admin::Leave { group, member }
            }
            6 | 7 => Admin::GiveRole(role, self.party(), self.end()),
            8 => Admin::TakeRole(role, *self.dice.any(&world.roles[role].members)?),
            9..=12 => {
                let denied = self.dice.percent(20);
                let on_rows = Some(self.name()).filter(|_| !denied && self.dice.percent(85));
                let grant = RoleGrant { on_rows, create: !denied && self.dice.percent(40), denied };
                Admin::Grant(role, self.dice.pick(Table::ALL), grant)
            }
            13 => Admin::SharePublicly(role, !world.roles[role].shares_publicly),
            14..=16 => {
                Admin::ProjectMember(project, self.party(), Some((self.strong_name(), self.end())))
            }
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
            let action = match self.dice.below(if self.has_policy { 115 } else { 105 }) {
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
                roll => {
                    actor = Actor::ROOT;
                    match roll {
                        ..101 => self.admin().map(Action::Admin),
                        101..103 => self.edit_named_key().map(Action::Admin),
                        103..105 => self.apply_named_key(),
                        _ => self.policy().map(Action::Admin),
                    }
                }
            };
            if let Some(action) = action {
                return Step { actor, action };
            }
        }
    }
}
