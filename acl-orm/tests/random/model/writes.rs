//! Whether a step is allowed, and what it leaves behind.

use std::collections::BTreeSet;

use super::{
    Action, Actor, Assign, Name, Operation, Part, Party, Reach, Request, Route, Row, RowId, Scope,
    Step, Table, Target, World, implied,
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

    pub(super) fn is_at_or_under(&self, id: RowId, top: RowId) -> bool {
        id == top || self.parent(id).is_some_and(|parent| self.is_at_or_under(parent, top))
    }

    /// What a junction row points at besides its parent.
    fn other_end(&self, id: RowId) -> Option<RowId> {
        self.reference(id).filter(|_| id.0 == Table::Link)
    }

    fn falls_with(&self, id: RowId, deleted: &[RowId]) -> bool {
        let linked = self.other_end(id);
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

    fn action(self) -> (Operation, Option<Part>) {
        match self {
            Self::Val(_) => (Operation::Set, Some(Part::Val)),
            Self::Qty(_) => (Operation::Set, Some(Part::Qty)),
            Self::Unit(_) => (Operation::Set, Some(Part::Unit)),
            Self::Reference(_) => (Operation::Set, None),
            Self::Parent(_) | Self::Inherit(_) | Self::Owner(_) => (Operation::Access, None),
        }
    }

    /// Whether that changed the row.
    fn write(self, row: &mut Row) -> bool {
        let before = row.clone();
        match self {
            Self::Val(val) => row.val = val,
            Self::Qty(qty) => row.qty = qty,
            Self::Unit(unit) => row.unit = unit,
            Self::Reference(reference) => row.reference = reference,
            Self::Parent(parent) => row.parent = parent,
            Self::Inherit(inherit) => row.inherit = inherit,
            Self::Owner(owner) => row.owner = owner,
        }
        *row != before
    }
}

pub(super) struct Judge<'a> {
    pub before: &'a World,
    pub after: World,
    pub actor: Actor,
    pub refusals: BTreeSet<Refusal>,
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
                    self.need_to_write((table, id), assigns[0]);
                }
                self.update(&rows, assigns);
            }
            Action::Delete(table, target) => {
                let rows = self.matching(table, target);
                self.delete(&rows);
            }
            Action::Edit(id, reach, party, ref edit) => {
                let rows = self.reached(id, reach, Table::is_shareable);
                self.edit_keys(&rows, party, edit);
            }
            Action::TransferSubtree(id, owner) => {
                let rows = self.reached(id, Reach::Subtree, Table::has_owner);
                rows.iter().for_each(|id| self.need_to_write(*id, Assign::Owner(owner)));
                self.update(&rows, &[Assign::Owner(owner)]);
            }
            Action::NamedKey(id, key) => self.use_named_key(id, key),
            Action::Ceiling(id, project, ceiling) => self.set_ceiling(id, project, ceiling),
            Action::Admin(ref admin) => self.administer(admin),
        }
    }

    pub fn check(&mut self, holds: bool, otherwise: Refusal) {
        if !holds {
            self.refusals.insert(otherwise);
        }
    }

    pub fn can(&self, id: RowId, name: Name) -> bool {
        self.before.can(self.actor, id, name)
    }

    pub fn need(&mut self, id: RowId, name: Name) {
        self.need_that(id, self.can(id, name));
    }

    pub fn need_that(&mut self, id: RowId, holds: bool) {
        self.check(self.can(id, Name::Read), Refusal::NotFound);
        self.check(holds || !self.can(id, Name::Read), Refusal::Denied);
    }

    fn may_write(&self, id: RowId, assign: Assign) -> bool {
        self.before.passes(self.actor, id, &[assign.level(id.0)], Some(assign.action()))
    }

    fn need_to_write(&mut self, id: RowId, assign: Assign) {
        self.need_that(id, self.may_write(id, assign));
    }

    pub fn need_to(&mut self, id: RowId, operation: Operation, part: Option<Part>) {
        self.need_that(id, self.before.may(self.actor, id, Request::Do(operation, part)));
    }

    /// For what no level is needed for.
    pub fn no_rule_refuses(&mut self, id: RowId, action: (Operation, Option<Part>)) {
        let party = self.actor.party;
        let is_refused =
            self.before.ruling(party, Some(id), id.0, action).is_some_and(|r| !r.allows);
        let is_exempt = party == Party::Root
            || self.before.above_rules(self.actor, id.0, &[Name::Read]) == Some(true)
                && action.0 == Operation::Remove;
        self.check(is_exempt || !is_refused, Refusal::Denied);
    }

    fn leave(&mut self, child: Table, from: Option<RowId>) {
        if let Some(from) = from {
            self.no_rule_refuses(from, (Operation::Remove, Some(Part::Child(child))));
        }
    }

    pub fn row(&mut self, id: RowId) -> &mut Row {
        self.after.rows.get_mut(&id).unwrap()
    }

    pub fn give_to(&mut self, party: Party) {
        let giver = self.actor.party;
        let has_key =
            giver == Party::Root || self.before.roles_of(giver).any(|r| r.shares_publicly);
        // System keys are closed to a restricted delegate.
        let has_key = has_key && !self.before.is_restricted(self.actor);
        self.check(has_key || !party.is_open_to_all(), Refusal::Denied);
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
        let parent = table.parent().zip(parent);
        self.check(self.before.may_create(self.actor, table, parent), Refusal::Denied);
        if let Some(parent) = parent {
            self.need_to(parent, Operation::Add, Some(Part::Child(table)));
        }
    }

    fn point(&mut self, table: Table, reference: Option<i64>) {
        if let Some(target) = table.reference().zip(reference) {
            self.need_to(target, Operation::Add, Some(Part::Child(table)));
        }
    }

    fn insert(&mut self, id: RowId, assigns: &[Assign]) {
        let owner = id.0.has_owner().then_some(self.before.acting(self.actor.party));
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
        // A rule that names a column binds the creator too.
        for assign in assigns.iter().filter(|assign| !matches!(assign, Assign::Unit(None))) {
            let (party, action) = (self.actor.party, assign.action());
            if action.1.is_none()
                || self.before.above_rules(self.actor, id.0, &[assign.level(id.0)]) == Some(true)
            {
                continue;
            }
            let rule = self.after.ruling(party, Some(id), id.0, action);
            let is_refused = rule.is_some_and(|rule| rule.part.is_some() && !rule.allows);
            self.check(party == Party::Root || !is_refused, Refusal::Denied);
        }
        self.matched = 1;
    }

    fn update(&mut self, rows: &[RowId], assigns: &[Assign]) {
        let mut rearranged = Vec::new();
        for &id in rows {
            let may_write_any = assigns.iter().any(|assign| self.may_write(id, *assign));
            self.need_that(id, may_write_any || self.can(id, Name::Write));
            for &assign in assigns {
                if let (Assign::Unit(unit), false) =
                    (assign, self.before.shows_unit(self.actor, id))
                {
                    self.check(unit.is_none(), Refusal::Denied);
                    continue;
                }
                if !assign.write(self.row(id)) {
                    continue;
                }
                self.need_to_write(id, assign);
                match assign {
                    Assign::Reference(reference) => {
                        self.point(id.0, reference);
                        self.leave(id.0, self.before.other_end(id));
                    }
                    Assign::Owner(Some(owner)) => self.give_to(owner),
                    Assign::Inherit(_) => rearranged.push(id),
                    Assign::Parent(parent) => {
                        self.create_under(id.0, parent);
                        self.leave(id.0, self.before.parent(id));
                        let parent = id.0.parent().zip(parent);
                        if parent.is_some_and(|parent| self.before.is_at_or_under(parent, id)) {
                            // A loop can cut the new parent off from what was held on it.
                            self.refusals.extend([
                                Refusal::Invalid,
                                Refusal::NotFound,
                                Refusal::Denied,
                            ]);
                            // The decision would not end on a loop.
                            self.row(id).parent = None;
                        }
                        if id.0.has_owner() {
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
                let action = Some((Operation::Delete, None));
                self.check(before.passes(self.actor, id, &[Name::Delete], action), Refusal::Denied);
                // No foreign key may delete a hidden row, but a link goes with either of its ends.
                self.check(before.reads(self.actor, id), Refusal::Denied);
                if rows.contains(&id) {
                    self.leave(id.0, before.parent(id));
                    self.leave(id.0, before.other_end(id));
                }
                self.after.rows.remove(&id);
            } else if before.reference(id).is_some_and(|target| before.falls_with(target, rows)) {
                // No foreign key may change a hidden row.
                self.check(self.can(id, Name::Read), Refusal::Denied);
                self.row(id).reference = None;
            }
        }
    }
}
