//! The shares that new rows start with.

use std::sync::Arc;

use acl_core::{AccessRole, ItemKey, PartyId, ToPermission};

use crate::base::error::Result;
use crate::decide::ProjectScope;
use crate::schema::descriptor::TableName;
use crate::schema::registry::Registry;

pub(crate) type Hook = Arc<dyn Fn(&mut NewRows<'_>) -> Result<()> + Send + Sync>;

/// The rows that one statement is about to create in a shareable table, as the hook of
/// [`AclBuilder::on_new_rows`](crate::AclBuilder::on_new_rows) sees them.
pub struct NewRows<'a> {
    pub(crate) registry: &'a Registry,
    pub(crate) table: &'a TableName,
    pub(crate) creator: PartyId,
    pub(crate) scope: ProjectScope,
    pub(crate) key: ItemKey,
}

impl NewRows<'_> {
    /// Their table.
    pub fn table(&self) -> &TableName {
        self.table
    }

    /// The user who creates them.
    pub fn creator(&self) -> PartyId {
        self.creator
    }

    /// The projects that count on the creator's connection.
    pub fn project_scope(&self) -> ProjectScope {
        self.scope
    }

    /// Shares them with a party, on top of the connection's default shares.
    pub fn share(&mut self, party: PartyId, permission: impl ToPermission) -> Result<()> {
        let granted = self.key.get(party).granted.as_given();
        self.key.grant(party, granted | self.registry.row_permission(permission)?);
        Ok(())
    }

    /// Gives a party an access role on them.
    pub fn assign(&mut self, party: PartyId, role: &AccessRole) -> Result<()> {
        self.key.assign(party, self.registry.access_role(role)?, true);
        Ok(())
    }
}
