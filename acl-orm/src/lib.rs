//! Row-level access control for SeaORM, on SQLite, PostgreSQL and MariaDB.
//!
//! 1. Derive [`Secured`](macro@Secured) on your entities, and run the [`migrations`].
//! 2. Declare them with [`Acl::builder`].
//! 3. Take a [`Connection`] for a user with [`Acl::connect_as`]. Ordinary SeaORM code on it sees only
//!    the rows that the user may read, and every write is checked.
//! 4. Share rows, and ask who may do what and why, through a [`Repository`].
//!
//! The README has a quick start, and leads to the manual.
//!
//! | feature | adds |
//! |---|---|
//! | `axum` | a [`Connection`] as an extractor, and an [`Error`] as a response |
//! | `logins` | passwords and login tokens |

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

// The layers, from the bottom up. Each imports only those before it.
mod base;

mod schema;

// These two do not know each other.
mod decide;
mod rewrite;

mod store;

mod filter;

mod guard;

mod api;

#[cfg(feature = "test-hooks")]
#[doc(hidden)]
pub mod test_hooks;

pub use acl_core::{
    AccessRole, Action, DelegateId, ItemKeyId, Kind, Operation, PartyId, Permission, Privilege,
    ProjectId, ProjectKeyId, RoleId, RuleId, SystemKey, ToPermission, ToRequest,
};
pub use acl_derive::Secured;
pub use acl_migrations as migrations;
pub use api::acl::Acl;
pub use api::audit::Audit;
pub use api::builder::AclBuilder;
pub use api::connection::{Connection, Guarded, Link, Transaction};
pub use api::directory::{
    Delegates, Groups, NamedKeys, Projects, RoleGrant, Roles, Rules, UserName, UserRef, Users,
};
pub use api::entitlements::{Entitled, Entitlement, Entitlements};
#[cfg(feature = "logins")]
pub use api::logins::{Authenticator, Logins, Token, TokenTerms};
pub use api::permitted::Permitted;
pub use api::questions::{
    Authority, Checker, Explanation, Inquiry, Outcome, Override, Path, Source, Step, WhoCan,
};
pub use api::repository::{
    ByName, LabelledRow, ProjectEntry, Repository, Rows, Selection, ShareEntry, Sharing,
};
pub use api::traits::RowStream;
pub use api::upkeep::{Batches, Progress, Swept};
#[cfg(feature = "axum")]
pub use api::web::Identify;
pub use base::error::{Denial, Error, Result};
pub use base::error_code::ErrorCode;
pub use base::page::Page;
pub use decide::{ProjectScope, Rule};
pub use guard::new_rows::NewRows;
pub use schema::descriptor::{Descriptor, Level, TableName};
pub use schema::entity::{HasContext, HasInherit, Ownable, Secured, Shareable};
pub use schema::row_key::RowKey;
pub use sea_orm;
pub use store::audit::AuditEntry;
pub use store::delegates::{Delegate, DelegateLimit};
pub use store::entitlements::Tiers;
pub use store::members::Membership;
pub use store::named_keys::NamedKey;
pub use store::parties::{Account, Party};
pub use store::projects::Project;
pub use store::roles::Role;
pub use store::verify::{Finding, Flaw};

/// For the console and the command, which have the same version; no part of the API.
#[doc(hidden)]
pub mod tools {
    pub use acl_core::Request;

    pub use crate::api::declarations::{Declarations, DeclaredPrivilege, SecuredTable};
    pub use crate::api::entitlements::{DeclaredEntitlement, EntitlementOverview};
    pub use crate::store::entitlements::TierEntry;
}

/// What entities and everyday code need: `use acl_orm::prelude::*;`.
pub mod prelude {
    pub use crate::{Acl, ItemKeyId, Page, PartyId, Permission, Permitted, ProjectKeyId, Secured};
}
