//! Roles: what their holders may do to whole types, and which system keys they hold.

use std::time::SystemTime;

use acl_core::{Grant, PartyId, Permission, RoleId, SystemKey, ToPermission};
use serde::Serialize;

use crate::base::clock;
use crate::base::error::Result;
use crate::base::page::Page;
use crate::guard::directory::Manager;
use crate::guard::session::{Session, atomically};
use crate::schema::descriptor::TableName;
use crate::schema::entity::Secured;
use crate::store::audit::Note;
use crate::store::members::{Members, Membership};
use crate::store::records::{NewRecord, Record};
use crate::store::roles::{KeyGrant, Role};

/// One thing that a role gives.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RoleGrant {
    /// A permission on every row of a table.
    Table {
        /// The table's name.
        table: String,
        /// As it was granted.
        permission: Permission,
    },
    /// The system key of this name.
    SystemKey(String),
}

/// The roles. Changes need [`SystemKey::MANAGE_ROLES`], and nobody hands out more than their own
/// roles give them. Looking needs that key or [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Roles<'a>(pub(crate) Session<'a>);

impl Roles<'_> {
    /// Adds a role that gives nothing.
    pub async fn create(self, name: &str) -> Result<RoleId> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_ROLES).await?;
            session.add_record(NewRecord::Role, name).await.map(RoleId::new)
        })
    }

    /// The role with this name.
    pub async fn find(self, name: &str) -> Result<Option<RoleId>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        Ok(session.store().find_record(Record::Role, name).await?.map(RoleId::new))
    }

    /// The roles in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<Role>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session.store().roles(page).await
    }

    /// The role with this id.
    pub async fn get(self, role: RoleId) -> Result<Role> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session.store().role(role).await
    }

    /// The roles that a user or a group holds directly, in the order of their names.
    pub async fn of(self, member: PartyId, page: Page) -> Result<Vec<Role>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session.store().roles_of(member, page).await
    }

    /// The users and groups that hold `role` directly.
    pub async fn members(self, role: RoleId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session.store().members(Members::OF_ROLE, role.get(), page).await
    }

    /// What `role` gives.
    pub async fn grants(self, role: RoleId) -> Result<Vec<RoleGrant>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        let grants = session.store().grants_of_role(role).await?;
        let public = |grant: KeyGrant| match grant.is_system {
            true => RoleGrant::SystemKey(grant.name),
            false => RoleGrant::Table { table: grant.name, permission: grant.granted.as_given() },
        };
        Ok(grants.into_iter().map(public).collect())
    }

    /// Gives `role` to a user or a group.
    pub async fn add_member(self, role: RoleId, member: PartyId) -> Result<()> {
        self.admit(role, member, 0).await
    }

    /// As [`add_member`](Self::add_member), until `end`.
    pub async fn add_member_until(
        self,
        role: RoleId,
        member: PartyId,
        end: SystemTime,
    ) -> Result<()> {
        self.admit(role, member, clock::millis(end)).await
    }

    async fn admit(self, role: RoleId, member: PartyId, ends_at: i64) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
            let manager = Manager { session, principal: &principal };
            for grant in &session.store().grants_of_role(role).await? {
                manager.may_give(grant)?;
                if ends_at != 0 {
                    manager.may_take_away(grant)?;
                }
            }
            manager.may_set_end_for(member)?;
            session.require_receiver(&principal, member).await?;
            session.set_member(Members::OF_ROLE, role.get(), member, Some(ends_at)).await
        })
    }

    /// Takes `role` from a user or a group that holds it directly.
    pub async fn remove_member(self, role: RoleId, member: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            require_may_withdraw(session, role).await?;
            session.set_member(Members::OF_ROLE, role.get(), member, None).await
        })
    }

    /// Removes a role.
    pub async fn remove(self, role: RoleId) -> Result<()> {
        atomically!(self.0, |session| {
            require_may_withdraw(session, role).await?;
            session.remove_record(Record::Role, role.get()).await
        })
    }

    /// Sets what `role` may do to every row of an entity. [`Permission::NONE`] takes the grant back.
    pub async fn grant<E: Secured>(
        self,
        role: RoleId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.grant_on(role, TableName::of::<E>(), permission).await
    }

    /// As [`grant`](Self::grant), for a table by name.
    pub async fn grant_on(
        self,
        role: RoleId,
        table: impl Into<TableName>,
        permission: impl ToPermission,
    ) -> Result<()> {
        let permission = permission.to_permission(&self.0.registry().lattice)?;
        self.set(role, self.0.grant_on_table(&table.into(), permission)?).await
    }

    /// Gives `role` a system key.
    pub async fn grant_key(self, role: RoleId, key: &SystemKey) -> Result<()> {
        self.set(role, self.0.grant_of_key(key, true)?).await
    }

    /// Takes a system key from `role`.
    pub async fn revoke_key(self, role: RoleId, key: &SystemKey) -> Result<()> {
        self.set(role, self.0.grant_of_key(key, false)?).await
    }

    async fn set(self, role: RoleId, grant: KeyGrant) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
            let manager = Manager { session, principal: &principal };
            let grants = session.store().grants_of_role(role).await?;
            let old = grants.into_iter().find(|old| old.role_key == grant.role_key);
            old.iter().try_for_each(|old| manager.may_take_away(old))?;
            let was = old.map(|old| old.granted).unwrap_or_default();
            // What DENIED overrode was never given, so it does not count as held already.
            let added = if was.denies_type() { grant.granted } else { grant.granted.without(was) };
            if !added.is_empty() {
                manager.may_give(&grant)?;
                for holder in session.store().built_in_holders(role).await? {
                    session.require_may_give_to(&principal, holder)?;
                }
            }
            session.store().set_grant(role, &grant).await?;
            let describe = |granted: Grant| match grant.is_system {
                _ if granted.is_empty() => None,
                true => Some(grant.name.clone()),
                false => Some(format!(
                    "{} on {}",
                    principal.lattice.describe(granted.as_given()),
                    grant.name
                )),
            };
            let note = Note::on(Record::Role, role, "grant");
            session.note([note.changing(describe(was), describe(grant.granted))]).await
        })
    }
}

async fn require_may_withdraw(session: Session<'_>, role: RoleId) -> Result<()> {
    let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
    let manager = Manager { session, principal: &principal };
    Ok(session
        .store()
        .grants_of_role(role)
        .await?
        .iter()
        .try_for_each(|grant| manager.may_take_away(grant))?)
}
