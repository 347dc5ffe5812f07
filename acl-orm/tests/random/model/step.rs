//! The changes that a round makes.

use super::{Actor, Name, Party, RoleGrant, RowId, Table};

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
    Share(RowId, Party, Vec<Name>),
    Unshare(RowId, Party),
    Deny(RowId, Party, Name),
    LiftDeny(RowId, Party),
    /// `None` takes the row out of the project.
    Ceiling(RowId, usize, Option<Name>),
    Admin(Admin),
}

/// What only root does.
#[derive(Clone, Copy, Debug)]
pub enum Admin {
    Join {
        group: Party,
        member: Party,
    },
    Leave {
        group: Party,
        member: Party,
    },
    GiveRole(usize, Party),
    TakeRole(usize, Party),
    Grant(usize, Table, RoleGrant),
    SharePublicly(usize, bool),
    /// `None` takes the member out.
    ProjectMember(usize, Party, Option<Name>),
    ProjectOwner(usize, Party),
    DefaultCeiling(usize, Name),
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
            Self::Share(..) => "share",
            Self::Unshare(..) => "unshare",
            Self::Deny(..) => "deny",
            Self::LiftDeny(..) => "lift deny",
            Self::Ceiling(..) => "ceiling",
            Self::Admin(_) => "admin",
        }
    }
}
