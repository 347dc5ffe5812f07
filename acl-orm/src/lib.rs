//! Row-level access control for SeaORM.

mod descriptor;
mod entity;

pub use acl_core::{
    ItemKeyId, Kind, PartyId, Permission, Privilege, ProjectId, ProjectKeyId, RoleId, SystemKey,
    ToPermission,
};
pub use acl_derive::Secured;
pub use acl_migrations as migrations;
pub use descriptor::{Descriptor, Level, TableName};
pub use entity::{HasContext, HasInherit, Ownable, Secured, Shareable};
pub use sea_orm;
