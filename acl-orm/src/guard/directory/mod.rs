//! The checks that changes and lists of the directory have in common.

mod escalation;
mod records;

use std::sync::Arc;

use acl_core::{ItemKeyId, PartyId, Permission, ProjectId, SystemKey};
pub(crate) use escalation::Manager;

use crate::base::error::{Denial, Error, Result};
use crate::base::page::Page;
use crate::decide::Principal;
use crate::guard::session::Session;
use crate::schema::descriptor::TableName;
use crate::schema::registry::Table;
use crate::store::named_keys::NamedKey;
use crate::store::parties::Account;
use crate::store::projects::{Project, missing_project};
use crate::store::records::Which;
use crate::store::roles::KeyGrant;

impl Session<'_> {
    /// Starts a change of the directory that needs a system key.
    pub async fn manage(self, key: &SystemKey) -> Result<Arc<Principal>> {
        let principal = self.lock_directory().await?;
        self.require_key(&principal, key)?;
        Ok(principal)
    }

    /// Anyone who has logged in may look up a name, as one must to share.
    pub async fn require_login(self) -> Result<PartyId> {
        match self.principal().await?.acting(self.actor.user()) {
            PartyId::ANONYMOUS => Err(Denial::new("a login", "system").into()),
            user => Ok(user),
        }
    }

    /// Looking through a list needs the key that changes it, or the one that inspects.
    pub async fn require_overview(self, key: &SystemKey) -> Result<()> {
        let principal = self.principal().await?;
        if self.holds_key(&principal, &SystemKey::INSPECT_ACCESS) {
            Ok(())
        } else {
            self.require_key(&principal, key)
        }
    }

    /// Returns whether `user` is the connection's own.
    pub async fn require_self_or_manager(self, user: PartyId) -> Result<bool> {
        let principal = self.principal().await?;
        let is_own = user == self.actor.user() && principal.is(user) && principal.limits.is_none();
        if is_own {
            Ok(true)
        } else {
            self.require_key(&principal, &SystemKey::MANAGE_USERS).map(|()| false)
        }
    }

    /// Starts a change that could put a user's access into the manager's hands.
    pub async fn manage_user(self, user: PartyId) -> Result<Account> {
        let principal = self.manage(&SystemKey::MANAGE_USERS).await?;
        let account = self.store().account(user).await?;
        let manager = Manager { session: self, principal: &principal };
        manager.may_give_roles_of(&manager.with_groups_above(user).await?).await?;
        Ok(account)
    }

    /// The projects that the user is in, or with the right to inspect, any.
    pub async fn visible_projects(
        self,
        which: Which<'_, ProjectId>,
        page: Page,
    ) -> Result<Vec<Project>> {
        let (session, _gate) = self.enter().await;
        let principal = session.principal().await?;
        let lists_all = session.holds_key(&principal, &SystemKey::INSPECT_ACCESS);
        session.store().projects(&principal, lists_all, which, page).await
    }

    pub async fn visible_project(self, project: ProjectId) -> Result<Project> {
        let found = self.visible_projects(Which::Among(&[project]), Page::ALL).await?.pop();
        found.ok_or_else(|| missing_project(project))
    }

    /// The named keys on which the user has a level, or with the right to inspect, any.
    pub async fn visible_named_keys(self, which: Which<'_, ItemKeyId>) -> Result<Vec<NamedKey>> {
        let (session, _gate) = self.enter().await;
        let principal = session.principal().await?;
        let lists_all = session.holds_key(&principal, &SystemKey::INSPECT_ACCESS);
        let found = session.store().named_keys(&principal, which).await?;
        Ok(found.into_iter().filter(|key| lists_all || !key.level.is_empty()).collect())
    }

    pub async fn visible_named_key(self, key: ItemKeyId) -> Result<NamedKey> {
        let found = self.visible_named_keys(Which::Among(&[key])).await?.pop();
        found.ok_or_else(|| Error::NotFound(format!("the named key {key}")))
    }

    /// A grant of a system key, or of nothing on it.
    pub fn grant_of_key(self, key: &SystemKey, is_granted: bool) -> Result<KeyGrant> {
        let unknown = || {
            Error::NotFound(format!(
                "the system key `{key}`; declare it with `AclBuilder::system_key`"
            ))
        };
        let role_key = *self.acl.system_keys.get(key.name()).ok_or_else(unknown)?;
        let granted = if is_granted { Permission::USE } else { Permission::NONE }.into();
        Ok(KeyGrant { role_key, name: key.to_string(), is_system: true, granted })
    }

    pub fn grant_on_table(self, table: &TableName, permission: Permission) -> Result<KeyGrant> {
        let Table { role_key, name, .. } = self.registry().secured(table)?;
        Ok(KeyGrant {
            role_key: *role_key,
            name: name.to_string(),
            is_system: false,
            granted: permission.into(),
        })
    }
}
