#![doc = include_str!("../README.md")]

mod acl;
mod audit;
mod builder;
mod catalog;
mod clock;
mod declared;
mod descriptor;
mod directory;
mod entitlements;
mod entity;
mod error;
mod filter;
mod guard;
mod keyring;
#[cfg(feature = "logins")]
mod logins;
mod new_rows;
mod page;
mod permitted;
mod policy;
mod questions;
mod registry;
mod repository;
mod rewrite;
mod sql;
mod store;
mod sweep;
#[cfg(feature = "test-hooks")]
#[doc(hidden)]
pub mod test_hooks;
mod verify;
#[cfg(feature = "axum")]
mod web;
mod write;

pub use acl::Acl;
pub use acl_core::{
    AccessRole, Action, DelegateId, ItemKeyId, Kind, Operation, PartyId, Permission, Privilege,
    ProjectId, ProjectKeyId, Request, RoleId, RuleId, SystemKey, ToPermission, ToRequest,
};
pub use acl_derive::Secured;
pub use acl_migrations as migrations;
pub use audit::{Audit, AuditEntry};
pub use builder::AclBuilder;
pub use declared::{Declarations, DeclaredPrivilege, SecuredTable};
pub use descriptor::{Descriptor, Level, TableName};
pub use directory::{
    Account, Delegate, DelegateLimit, Delegates, Groups, Membership, NamedKey, NamedKeys, Party,
    Project, Projects, Role, RoleGrant, Roles, Rule, Rules, UserName, UserRef, Users,
};
pub use entitlements::{
    DeclaredEntitlement, Entitled, Entitlement, EntitlementOverview, Entitlements, TierEntry, Tiers,
};
pub use entity::{HasContext, HasInherit, Ownable, Secured, Shareable};
pub use error::{Denial, Error, Result};
#[cfg(feature = "logins")]
pub use logins::{Authenticator, Logins, Token, TokenTerms};
pub use new_rows::NewRows;
pub use sweep::Swept;
pub use verify::{Finding, Flaw};
#[cfg(feature = "axum")]
pub use web::Identify;

pub use guard::{Connection, Guarded, Link, RowStream, Transaction};
pub use page::Page;
pub use permitted::Permitted;
pub use questions::{
    Authority, Checker, Explanation, Inquiry, Outcome, Override, Path, Source, Step, WhoCan,
};
pub use repository::{
    ByName, LabelledRow, ProjectEntry, Repository, RowKey, Rows, Selection, ShareEntry, Sharing,
};
pub use sea_orm;
pub use store::ProjectScope;

/// What entities and everyday code need: `use acl_orm::prelude::*;`.
pub mod prelude {
    pub use crate::{Acl, ItemKeyId, Page, PartyId, Permission, Permitted, ProjectKeyId, Secured};
}
