//! The access model of acl as plain types and functions: no database, no async.
//!
//! Applications use these through `acl-orm`, which re-exports what they need.

mod change;
mod decision;
mod id;
mod key;
mod lattice;
mod permission;
mod system_key;

pub use change::{ProjectChange, granted_beyond, project_changes};
pub use decision::{Kind, RowAccess, Subject, TypeGrant, effective};
pub use id::{ItemKeyId, PartyId, ProjectId, ProjectKeyId, RoleId};
pub use key::{ItemGrant, ItemKey, ProjectKey, Share};
pub use lattice::{Atom, Lattice, ModelError, Privilege, PrivilegeRule, ToPermission};
pub use permission::Permission;
pub use system_key::SystemKey;
