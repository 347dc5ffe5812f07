//! Whether a step is allowed, and what it leaves behind.

use std::collections::BTreeSet;

use super::{
    Action, Actor, Admin, Assign, Held, Name, Party, Route, Row, RowId, Scope, Step, Table, Target,
    World, implied,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    Denied,
    NotFound,
    Invalid,
}

pub struct Prediction {
    /// Empty if the step is allowed. The rules do not say which of several reasons is reported.
    pub refusals: BTreeSet<Refusal>,
    /// The rows that a statement names and the user sees.
    pub matched: usize,
    pub after: World,
}

impl World {
    pub fn predict(&self, step: &Step) -> Prediction {
        let mut judge = Judge {
            before: self,
            after: self.clone(),
            actor: step.actor,
            refusals: BTreeSet::new(),
            matched: 0,
        };
        judge.act(&step.action);
        let after = if judge.refusals.is_empty() { judge.after } else { self.clone() };
        Prediction { refusals: judge.refusals, matched: judge.matched, after }
    }

    fn is_at_or_under(&self, id: RowId, top: RowId) -> bool {
        id == top || self.parent(id).is_some_and(|parent| self.is_at_or_under(parent, top))
    }

    fn falls_with(&self, id: RowId, deleted: &[RowId]) -> bool {
        let linked = self.reference(id).filter(|_| id.0 == Table::Link);
        deleted.contains(&id)
            || self.parent(id).into_iter().chain(linked).any(|up| self.falls_with(up, deleted))
    }
}

impl Assign {
    fn level(self, table: Table) -> Name {
        match self {
            Self::Qty(_) if table == Table::Doc => Name::Use,
            Self::Parent(_) if table.is_dependent() => Name::Write,
            Self::Parent(_) | Self::Inherit(_) => Name::SetPermission,
            Self::Owner(_) => Name::SetOwner,
            _ => Name::Write,
        }
    }

    /// Whether that changed the row.
    fn write(self, row: &mut Row) -> bool {
        let before = row.clone();
        match self {
            Self::Val(val) => row.val = val,
            Self::Qty(qty) => row.qty = qty,
            Self::Reference(reference) => row.reference = reference,
            Self::Parent(parent) => row.parent = parent,
            Self::Inherit(inherit) => row.inherit = inherit,
            Self::Owner(owner) => row.owner = owner,
        }
        *row != before
    }
}

struct Judge<'a> {
    before: &'a World,
    after: World,
    actor: Actor,
    refusals: BTreeSet<Refusal>,
    matched: usize,
}

impl Judge<'_> {
    fn act(&mut self, action: &Action) {
        match *action {
            Action::Insert(id, ref assigns) => self.insert(id, assigns),
            Action::Update(table, target, ref assigns, route) => {
                let rows = self.matching(table, target);
                if let (Route::Repository, Target::Id(id)) = (route, target) {
                    // These calls need their permission even where they change nothing.
                    self.need((table, id), assigns[0].level(table));
                }
                self.update(&rows, assigns);
            }
            Action::Delete(table, target) => {
                let rows = self.matching(table, target);
                self.delete(&rows);
            }
            Action::Share(id, party, ref names) => self.change_access(id, |judge| {
                let granted: Held = names.iter().copied().flat_map(implied).collect();
                judge.need(id, Name::SetPermission);
                let old = judge.row(id).shares.insert(party, granted.clone()).unwrap_or_default();
                for name in granted.difference(&old) {
                    judge.need(id, *name);
                    judge.give_to(party);
                }
            }),
            Action::Unshare(id, party) => self.change_access(id, |judge| {
                judge.need(id, Name::SetPermission);
                judge.row(id).shares.remove(&party);
            }),
            Action::Deny(id, party, name) => self.change_access(id, |judge| {
                judge.need(id, Name::SetPermission);
                judge.row(id).denies.entry(party).or_default().insert(name);
            }),
            Action::LiftDeny(id, party) => self.change_access(id, |judge| {
                judge.need(id, Name::SetPermission);
                for name in judge.row(id).denies.remove(&party).unwrap_or_default() {
                    // To deny FULL is to deny READ.
                    judge.need(id, if name == Name::Full { Name::Read } else { name });
                }
            }),
            Action::Ceiling(id, project, ceiling) => {
                self.change_access(id, |judge| judge.set_ceiling(id, project, ceiling));
            }
            Action::Admin(admin) => self.administer(admin),
        }
    }

    fn check(&mut self, holds: bool, otherwise: Refusal) {
        if !holds {
            self.refusals.insert(otherwise);
        }
    }

    fn can(&self, id: RowId, name: Name) -> bool {
        self.before.can(self.actor, id, name)
    }

    fn need(&mut self, id: RowId, name: Name) {
        self.need_one_of(id, &[name]);
    }

    fn need_one_of(&mut self, id: RowId, names: &[Name]) {
        let otherwise = if self.can(id, Name::Read) { Refusal::Denied } else { Refusal::NotFound };
        self.check(names.iter().any(|name| self.can(id, *name)), otherwise);
    }

    fn row(&mut self, id: RowId) -> &mut Row {
        self.after.rows.get_mut(&id).unwrap()
    }

    fn give_to(&mut self, party: Party) {
        let giver = self.actor.party;
        let has_key =
            giver == Party::Root || self.before.roles_of(giver).any(|r| r.shares_publicly);
        self.check(has_key || !party.is_open_to_all(), Refusal::Denied);
    }

    fn no_gain(&mut self, id: RowId) {
        for actor in [self.actor, Actor { scope: Scope::All, ..self.actor }] {
            let (old, new) = (self.before.effective(actor, id), self.after.effective(actor, id));
            self.check(new.is_subset(&old), Refusal::Denied);
        }
    }

    fn matching(&mut self, table: Table, target: Target) -> Vec<RowId> {
        let visible = self.before.rows_with(self.actor, table, Name::Read);
        let rows: Vec<_> = (visible.into_iter().map(|id| (table, id)))
            .filter(|id| match target {
                Target::Id(wanted) => id.1 == wanted,
                Target::WithVal(val) => self.before.rows[id].val == val,
                Target::Between(first, last) => (first..=last).contains(&id.1),
            })
            .collect();
        self.matched = rows.len();
        rows
    }

    fn create_under(&mut self, table: Table, parent: Option<i64>) {
        let (party, parent) = (self.actor.party, table.parent().zip(parent));
        self.check(!self.before.is_denied(party, table), Refusal::Denied);
        if !table.is_dependent() || parent.is_none() {
            self.check(self.before.has_create(party, table), Refusal::Denied);
        }
        if let Some(parent) = parent {
            self.need_one_of(parent, &[Name::Write, Name::AddChild]);
        }
    }

    fn point(&mut self, table: Table, reference: Option<i64>) {
        if let Some(target) = table.reference().zip(reference) {
            self.need(target, Name::Use);
        }
    }

    fn insert(&mut self, id: RowId, assigns: &[Assign]) {
        let owner = id.0.has_owner().then_some(self.actor.party);
        let mut row = Row { inherit: true, owner, ..Row::default() };
        for assign in assigns {
            assign.write(&mut row);
        }
        self.create_under(id.0, row.parent);
        self.point(id.0, row.reference);
        if let (Scope::One(project), true) = (self.actor.scope, id.0.is_shareable()) {
            let level = self.before.level(self.actor.party, project);
            self.check(level.contains(&Name::Use), Refusal::Denied);
            row.ceilings.insert(project, implied(self.before.projects[project].default_ceiling));
        }
        self.after.rows.insert(id, row);
        self.matched = 1;
    }

    fn update(&mut self, rows: &[RowId], assigns: &[Assign]) {
        let mut rearranged = Vec::new();
        for &id in rows {
            let levels: Vec<_> =
                assigns.iter().map(|a| a.level(id.0)).chain([Name::Write]).collect();
            self.need_one_of(id, &levels);
            for &assign in assigns {
                if !assign.write(self.row(id)) {
                    continue;
                }
                self.need(id, assign.level(id.0));
                match assign {
                    Assign::Reference(reference) => self.point(id.0, reference),
                    Assign::Owner(Some(owner)) => self.give_to(owner),
                    Assign::Inherit(_) => rearranged.push(id),
                    Assign::Parent(parent) => {
                        self.create_under(id.0, parent);
                        let parent = id.0.parent().zip(parent);
                        if parent.is_some_and(|parent| self.before.is_at_or_under(parent, id)) {
                            // A loop can cut the new parent off from what made it visible.
                            self.refusals.extend([Refusal::Invalid, Refusal::NotFound]);
                            // The decision would not end on a loop.
                            self.row(id).parent = None;
                        } else if id.0.has_owner() {
                            rearranged.push(id);
                        }
                    }
                    _ => {}
                }
            }
        }
        rearranged.into_iter().for_each(|id| self.no_gain(id));
    }

    fn delete(&mut self, rows: &[RowId]) {
        let before = self.before;
        for &id in before.rows.keys() {
            if before.falls_with(id, rows) {
                let held = before.whatever_the_ends(self.actor, id);
                self.check(held.contains(&Name::Delete), Refusal::Denied);
                self.after.rows.remove(&id);
            } else if before.reference(id).is_some_and(|target| before.falls_with(target, rows)) {
                self.row(id).reference = None;
            }
        }
    }

    fn change_access(&mut self, id: RowId, change: impl FnOnce(&mut Self)) {
        self.need(id, Name::Read);
        if self.refusals.is_empty() {
            change(self);
            self.no_gain(id);
        }
    }

    fn set_ceiling(&mut self, id: RowId, project: usize, ceiling: Option<Name>) {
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
    }

    fn administer(&mut self, admin: Admin) {
        let World { memberships, roles, projects, .. } = &mut self.after;
        match admin {
            Admin::Join { group, member } => {
                memberships.insert((group, member));
                let is_loop = self.before.is_in(group, member);
                self.check(!is_loop && !Party::BUILT_IN.contains(&member), Refusal::Invalid);
            }
            Admin::Leave { group, member } => _ = memberships.remove(&(group, member)),
            Admin::GiveRole(role, party) => _ = roles[role].members.insert(party),
            Admin::TakeRole(role, party) => _ = roles[role].members.remove(&party),
            Admin::Grant(role, table, grant) => _ = roles[role].grants.insert(table, grant),
            Admin::SharePublicly(role, may) => roles[role].shares_publicly = may,
            Admin::ProjectMember(project, party, Some(level)) => {
                projects[project].members.insert(party, level);
            }
            Admin::ProjectMember(project, party, None) => {
                projects[project].members.remove(&party);
            }
            Admin::ProjectOwner(project, owner) => projects[project].owner = owner,
            Admin::DefaultCeiling(project, ceiling) => projects[project].default_ceiling = ceiling,
        }
    }
}
