//! What applications have declared, for tools that have none of their code.

use acl_core::{AccessRole, Kind, Permission, SystemKey};
use serde::Serialize;

use crate::api::connection::{Guarded, Link};
use crate::base::error::Result;
use crate::schema::descriptor::TableName;

/// The names that grants and rules can speak of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Declarations {
    /// The secured tables, in the order of their names.
    pub tables: Vec<SecuredTable>,
    /// The application's own permissions.
    pub privileges: Vec<DeclaredPrivilege>,
    /// The access roles besides `owner`.
    pub access_roles: Vec<AccessRole>,
    /// The built-in system keys and the application's.
    pub system_keys: Vec<SystemKey>,
}

/// How one table is secured.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SecuredTable {
    /// Its name.
    pub name: TableName,
    /// Its kind.
    pub kind: Kind,
    /// The table of its rows' context parents.
    pub parent: Option<TableName>,
    /// Whether its rows can stop inheriting.
    pub has_inherit_flag: bool,
    /// Whether its rows can be put in projects.
    pub has_projects: bool,
}

/// A privilege with its implications.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DeclaredPrivilege {
    /// Its name.
    pub name: String,
    /// What it was declared to imply.
    pub implies: Permission,
    /// The built-in permissions that were declared to imply it.
    pub implied_by: Vec<Permission>,
}

impl<L: Link> Guarded<L> {
    /// The secured tables, privileges, access roles and system keys. Anyone but `anonymous` may ask.
    #[doc(hidden)]
    pub async fn declarations(&self) -> Result<Declarations> {
        let (session, _gate) = self.session().enter().await;
        session.require_login().await?;
        let registry = session.registry();
        let mut tables: Vec<_> = (registry.tables().iter())
            .filter_map(|table| {
                Some(SecuredTable {
                    name: table.name.clone(),
                    kind: table.kind?,
                    parent: table.context.as_ref().map(|up| registry.get(up.table).name.clone()),
                    has_inherit_flag: table.inherit.is_some(),
                    has_projects: table.project_key.is_some(),
                })
            })
            .collect();
        tables.sort_by(|one, other| one.name.cmp(&other.name));
        let privileges = session.store().registered().await?.privileges.into_iter().map(|rule| {
            DeclaredPrivilege {
                name: rule.name,
                implies: Permission::from_bits(rule.implies).unwrap_or_default() | Permission::READ,
                implied_by: Permission::of_own_bits(rule.implied_by),
            }
        });
        Ok(Declarations {
            tables,
            privileges: privileges.collect(),
            access_roles: registry.access_roles.keys().map(AccessRole::named).collect(),
            system_keys: session.acl.system_keys.keys().map(SystemKey::named).collect(),
        })
    }
}
