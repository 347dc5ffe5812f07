//! The access rules, written as plainly as possible. Nothing here may use the library.

mod admin;
mod decision;
mod key;
mod permissions;
mod policy;
mod rules;
mod sharing;
mod step;
mod writes;

use std::collections::{BTreeMap, BTreeSet};

pub use key::{Edit, End, Key};
pub use permissions::{Held, Name, implied};
pub use rules::{AccessRole, Operation, Part, Request, Rule};
pub use step::{Action, Admin, Assign, Reach, Route, Step, Target};
pub use writes::Refusal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    Root,
    Anonymous,
    Registered,
    Public,
    User(usize),
    Group(usize),
}

impl Party {
    pub const BUILT_IN: [Self; 4] = [Self::Root, Self::Anonymous, Self::Registered, Self::Public];

    pub fn users() -> impl Iterator<Item = Self> {
        (0..5).map(Self::User)
    }

    pub fn groups() -> impl Iterator<Item = Self> {
        (0..4).map(Self::Group)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        Self::BUILT_IN.into_iter().chain(Self::users()).chain(Self::groups())
    }

    pub fn is_user(self) -> bool {
        matches!(self, Self::Root | Self::Anonymous | Self::User(_))
    }

    pub fn is_open_to_all(self) -> bool {
        matches!(self, Self::Anonymous | Self::Registered | Self::Public)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    /// Role-only.
    Tag,
    /// Shareable, under a folder.
    Folder,
    /// Shareable, under a folder. Its `qty` has the level USE.
    Doc,
    /// Ownable, under a doc.
    Task,
    /// Dependent on a doc.
    Note,
    /// A junction from a doc to a task.
    Link,
}

impl Table {
    /// Each after those that it points at.
    pub const ALL: [Self; 6] =
        [Self::Tag, Self::Folder, Self::Doc, Self::Task, Self::Note, Self::Link];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Deleting a parent deletes its children.
    pub fn parent(self) -> Option<Self> {
        match self {
            Self::Tag => None,
            Self::Folder | Self::Doc => Some(Self::Folder),
            Self::Task | Self::Note | Self::Link => Some(Self::Doc),
        }
    }

    /// Deleting the row that is pointed at deletes a link, and sets any other reference to NULL.
    pub fn reference(self) -> Option<Self> {
        match self {
            Self::Doc => Some(Self::Tag),
            Self::Note => Some(Self::Folder),
            Self::Link => Some(Self::Task),
            _ => None,
        }
    }

    /// The table whose rules match this one too.
    pub fn kind_of(self) -> Option<Self> {
        match self {
            Self::Doc => Some(Self::Folder),
            Self::Task => Some(Self::Doc),
            _ => None,
        }
    }

    /// Whether `unit` can be hidden. The other tables are read by another path.
    pub fn has_hideable_column(self) -> bool {
        matches!(self, Self::Doc | Self::Task)
    }

    /// Itself, and what it is a kind of, nearest first.
    pub fn family(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |table| table.kind_of())
    }

    /// These have an inherit flag too.
    pub fn is_shareable(self) -> bool {
        matches!(self, Self::Folder | Self::Doc)
    }

    pub fn has_owner(self) -> bool {
        self.is_shareable() || self == Self::Task
    }

    pub fn is_dependent(self) -> bool {
        matches!(self, Self::Note | Self::Link)
    }
}

pub type RowId = (Table, i64);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub parent: Option<i64>,
    pub reference: Option<i64>,
    pub inherit: bool,
    pub val: i64,
    pub qty: i64,
    pub unit: Option<i64>,
    pub owner: Option<Party>,
    pub own_key: Key,
    /// Takes the place of `own_key`.
    pub named_key: Option<usize>,
    pub has_had_named_key: bool,
    pub ceilings: BTreeMap<usize, Held>,
}

#[derive(Clone, Debug, Default)]
pub struct Role {
    pub members: BTreeSet<Party>,
    pub grants: BTreeMap<Table, RoleGrant>,
    pub shares_publicly: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct RoleGrant {
    pub on_rows: Option<Name>,
    pub create: bool,
    pub denied: bool,
}

#[derive(Clone, Debug)]
pub struct Project {
    pub owner: Party,
    pub members: BTreeMap<Party, Name>,
    pub default_ceiling: Name,
}

#[derive(Clone, Debug)]
pub struct Delegate {
    pub is_restricted: bool,
    pub limits: BTreeMap<Table, Limit>,
}

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub granted: Option<Name>,
    pub denied: Option<Name>,
    /// Whether CREATE is granted or denied.
    pub create: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    None,
    One(usize),
    All,
}

/// Whom a decision is about, and which of their projects count.
#[derive(Clone, Copy, Debug)]
pub struct Actor {
    pub party: Party,
    pub scope: Scope,
    pub delegate: Option<usize>,
}

impl Actor {
    pub const ROOT: Self = Self { party: Party::Root, scope: Scope::None, delegate: None };
}

pub const ROLES: usize = 4;
pub const PROJECTS: usize = 2;
pub const NAMED_KEYS: usize = 2;
pub const DELEGATES: usize = 2;

#[derive(Clone, Debug)]
pub struct World {
    /// (group, member)
    pub memberships: BTreeSet<(Party, Party)>,
    /// Those that have ended. They give nothing, but are still stored.
    pub past_memberships: BTreeSet<(Party, Party)>,
    pub disabled: BTreeSet<Party>,
    pub expired: BTreeSet<Party>,
    pub named_keys: Vec<Key>,
    pub delegates: Vec<Delegate>,
    pub rules: BTreeSet<Rule>,
    pub roles: Vec<Role>,
    pub projects: Vec<Project>,
    pub rows: BTreeMap<RowId, Row>,
}

impl World {
    pub fn new() -> Self {
        let project =
            Project { owner: Party::Root, members: BTreeMap::new(), default_ceiling: Name::Full };
        Self {
            memberships: BTreeSet::new(),
            past_memberships: BTreeSet::new(),
            disabled: BTreeSet::new(),
            expired: BTreeSet::new(),
            named_keys: vec![Key::default(); NAMED_KEYS],
            delegates: vec![Delegate { is_restricted: true, limits: BTreeMap::new() }; DELEGATES],
            rules: BTreeSet::new(),
            roles: vec![Role::default(); ROLES],
            projects: vec![project; PROJECTS],
            rows: BTreeMap::new(),
        }
    }

    pub fn ids(&self, table: Table) -> Vec<i64> {
        self.rows.keys().filter(|id| id.0 == table).map(|id| id.1).collect()
    }

    pub fn parent(&self, id: RowId) -> Option<RowId> {
        id.0.parent().zip(self.rows[&id].parent)
    }

    pub fn reference(&self, id: RowId) -> Option<RowId> {
        id.0.reference().zip(self.rows[&id].reference)
    }

    pub fn key(&self, id: RowId) -> &Key {
        let row = &self.rows[&id];
        row.named_key.map_or(&row.own_key, |key| &self.named_keys[key])
    }

    pub fn can(&self, actor: Actor, id: RowId, name: Name) -> bool {
        match name {
            Name::Read => self.sees(actor, id),
            _ => self.effective(actor, id).contains(&name),
        }
    }

    pub fn rows_with(&self, actor: Actor, table: Table, name: Name) -> Vec<i64> {
        self.rows_for(actor, table, Request::Level(name))
    }

    pub fn rows_for(&self, actor: Actor, table: Table, request: Request) -> Vec<i64> {
        self.ids(table).into_iter().filter(|id| self.may(actor, (table, *id), request)).collect()
    }

    /// The parties that an owner column, a share, a role or a project names on the way to a row.
    pub fn named(&self, id: RowId, scope: Scope) -> BTreeSet<Party> {
        let row = &self.rows[&id];
        let key = self.key(id);
        let given = Party::all().filter(|party| key.gives_to(*party) && key.lasts(*party));
        let mut named: BTreeSet<_> = given.chain(row.owner).collect();
        for role in &self.roles {
            if role.grants.get(&id.0).is_some_and(|grant| grant.on_rows.is_some()) {
                named.extend(&role.members);
            }
        }
        for project in row.ceilings.keys().filter(|project| scope.counts(**project)) {
            let project = &self.projects[*project];
            named.extend(project.members.keys().chain([&project.owner]));
        }
        if let Some(parent) = self.parent(id).filter(|_| row.inherit) {
            named.extend(self.named(parent, scope));
        }
        named
    }
}
