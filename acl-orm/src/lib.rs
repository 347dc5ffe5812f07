#![doc = include_str!("../README.md")]

mod acl;
mod builder;
mod catalog;
mod descriptor;
mod directory;
mod entity;
mod error;
mod filter;
mod guard;
mod keyring;
mod page;
mod permitted;
mod questions;
mod registry;
mod repository;
mod rewrite;
mod sql;
mod store;
#[cfg(feature = "test-hooks")]
#[doc(hidden)]
pub mod test_hooks;
mod write;

pub use acl::Acl;
pub use acl_core::{
    ItemKeyId, Kind, PartyId, Permission, Privilege, ProjectId, ProjectKeyId, RoleId, SystemKey,
    ToPermission,
};
pub use acl_derive::Secured;
pub use acl_migrations as migrations;
pub use builder::AclBuilder;
pub use descriptor::{Descriptor, Level, TableName};
pub use directory::{
    Groups, Party, Project, Projects, Role, RoleGrant, Roles, UserName, UserRef, Users,
};
pub use entity::{HasContext, HasInherit, Ownable, Secured, Shareable};
pub use error::{Denial, Error, Result};

pub use guard::{Connection, Guarded, Link, RowStream, Transaction};
pub use page::Page;
pub use permitted::Permitted;
pub use questions::{Checker, Explanation, Inquiry, Outcome, Path, Source, Step, WhoCan};
pub use repository::{ByName, ProjectEntry, Repository, RowKey, Rows, ShareEntry, Sharing};
pub use sea_orm;
pub use store::ProjectScope;

/// What entities and everyday code need: `use acl_orm::prelude::*;`.
pub mod prelude {
    pub use crate::{Acl, ItemKeyId, Page, PartyId, Permission, Permitted, ProjectKeyId, Secured};
}
