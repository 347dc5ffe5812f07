//! The changes that a round makes.

use super::{Actor, Edit, End, Limit, Name, Party, RoleGrant, RowId, Rule, Table};

#[derive(Clone, Debug)]
pub struct Step {
    pub actor: Actor,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub enum Action {
    /// The columns that are not assigned keep their defaults.
    Insert(RowId, Vec<Assign>),
    Update(Table, Target, Vec<Assign>, Route),
    Delete(Table, Target),
    Edit(RowId, Reach, Party, Edit),
    TransferSubtree(RowId, Option<Party>),
    /// Only root applies one. `None` detaches it.
    NamedKey(RowId, Option<usize>),
    /// `None` takes the row out of the project.
    Ceiling(RowId, usize, Option<Name>),
    Admin(Admin),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Row,
    Subtree,
}

/// What only root does.
#[derive(Clone, Debug)]
pub enum Admin {
    Join {
        group: Party,
        member: Party,
        end: End,
    },
    Leave {
        group: Party,
        member: Party,
    },
    GiveRole(usize, Party, End),
    TakeRole(usize, Party),
    Grant(usize, Table, RoleGrant),
    SharePublicly(usize, bool),
    /// `None` takes the member out.
    ProjectMember(usize, Party, Option<(Name, End)>),
    ProjectOwner(usize, Party),
    DefaultCeiling(usize, Name),
    EditNamedKey(usize, Party, Edit),
    Disable(Party, bool),
    Expire(Party, End),
    Restrict(usize, bool),
    /// `None` closes the table.
    Limit(usize, Table, Option<Limit>),
    AddRule(Rule),
    RemoveRule(Rule),
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Id(i64),
    WithVal(i64),
    Between(i64, i64),
}

#[derive(Clone, Copy, Debug)]
pub enum Assign {
    Val(i64),
    Qty(i64),
    Unit(Option<i64>),
    Reference(Option<i64>),
    Parent(Option<i64>),
    Inherit(bool),
    Owner(Option<Party>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Sql,
    /// `transfer`, `move_to` or `set_inherit`.
    Repository,
}

impl Action {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Insert(..) => "insert",
            Self::Update(_, target, assigns, _) => match (assigns[0], target) {
                (Assign::Owner(_), _) => "transfer",
                (Assign::Parent(_), _) => "move",
                (Assign::Inherit(_), _) => "set inherit",
                (_, Target::Id(_)) => "update",
                _ => "bulk update",
            },
            Self::Delete(..) => "delete",
            Self::Edit(_, Reach::Subtree, ..) => "subtree edit",
            Self::Edit(.., Edit::Share(..)) => "share",
            Self::Edit(.., Edit::Unshare) => "unshare",
            Self::Edit(.., Edit::Deny(_)) => "deny",
            Self::Edit(.., Edit::LiftDeny) => "lift deny",
            Self::Edit(.., Edit::Assign(_) | Edit::Unassign(_)) => "access role",
            Self::TransferSubtree(..) => "subtree transfer",
            Self::NamedKey(..) => "named key",
            Self::Ceiling(..) => "ceiling",
            Self::Admin(_) => "admin",
        }
    }
}
