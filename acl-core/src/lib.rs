//! The access model of acl as plain types and functions: no database, no async.
//!
//! Applications use these through `acl-orm`, which re-exports what they need. Only that is
//! promised to last; the rest may change in any release.

mod bit_sets;
mod change;
mod decision;
mod formula;
mod id;
mod key;
mod kind;
mod lattice;
mod name;
mod permission;
mod rule;
mod subject;
mod system_key;
mod tier;

pub use bit_sets::{AccessRoles, Denies, Grant};
pub use change::{ProjectChange, granted_beyond, project_changes};
pub use decision::{AccessSource, Fact, HOLDS, Holding, RowAccess, effective};
pub use formula::{Formula, Logic};
pub use id::{DelegateId, ItemKeyId, PartyId, ProjectId, ProjectKeyId, RoleId, RuleId};
pub use key::{ItemGrant, ItemKey, ProjectKey, Share};
pub use kind::Kind;
pub use lattice::{Atom, Lattice, ModelError, Privilege, PrivilegeRule, ToPermission};
pub use permission::Permission;
pub use rule::{
    AccessRole, Action, Holder, Operation, OperationKind, Request, StoredRule, ToRequest,
    in_precedence,
};
pub use subject::{Subject, TypeGrant};
pub use system_key::SystemKey;
pub use tier::Ranks;
