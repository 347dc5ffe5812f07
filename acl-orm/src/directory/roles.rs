//! Roles: what their holders may do to whole types, and which system keys they hold.

use std::time::SystemTime;

use acl_core::{PartyId, Permission, RoleId, SystemKey, ToPermission};
use serde::Serialize;

use super::escalation::{KeyGrant, Manager};
use super::{Member, Membership};
use crate::clock;
use crate::declare::{Secured, TableName};
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::{bind, sql};
use crate::store::audit::Note;
use crate::store::parties;

/// A role.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Role {
    /// Its id.
    pub id: RoleId,
    /// Its name.
    pub name: String,
}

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
            session.add_named("acl_role", "role", name, None, &[]).await.map(RoleId::new)
        })
    }

    /// The role with this name.
    pub async fn find(self, name: &str) -> Result<Option<RoleId>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        Ok(super::find_named(session.db, "acl_role", name).await?.map(RoleId::new))
    }

    /// The roles in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<Role>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        let query = sql!("SELECT id, name FROM acl_role ORDER BY name{page.clause()}");
        session
            .db
            .rows(query, |row| Ok(Role { id: RoleId::new(row.integer()?), name: row.text()? }))
            .await
    }

    /// The users and groups that hold `role` directly.
    pub async fn members(self, role: RoleId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session.members(Member::OF_ROLE, role.get(), page).await
    }

    /// What `role` gives.
    pub async fn grants(self, role: RoleId) -> Result<Vec<RoleGrant>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        let grants =
            grants_of(Manager { session, principal: &*session.principal().await? }, role).await?;
        let public = |grant: KeyGrant| match grant.is_system {
            true => RoleGrant::SystemKey(grant.name),
            false => RoleGrant::Table {
                table: grant.name,
                permission: Permission::from_bits(grant.granted).unwrap_or_default(),
            },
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
            for grant in &grants_of(manager, role).await? {
                manager.may_give(grant)?;
                if ends_at != 0 {
                    manager.may_take_away(grant)?;
                }
            }
            manager.may_set_end_for(member)?;
            parties::get(session.db, member).await?;
            session.require_may_give_to(&principal, member)?;
            session.set_member(Member::OF_ROLE, role.get(), member, Some(ends_at)).await
        })
    }

    /// Takes `role` from a user or a group that holds it directly.
    pub async fn remove_member(self, role: RoleId, member: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            require_may_withdraw(session, role).await?;
            session.set_member(Member::OF_ROLE, role.get(), member, None).await
        })
    }

    /// Removes a role.
    pub async fn remove(self, role: RoleId) -> Result<()> {
        atomically!(self.0, |session| {
            require_may_withdraw(session, role).await?;
            let mentions = [("acl_role_member", "role_id"), ("acl_role_grant", "role_id")];
            session.remove_named("acl_role", &mentions, role.get()).await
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
        let registry = self.0.registry();
        let permission = permission.to_permission(&registry.lattice)?;
        self.set(role, KeyGrant::on_table(registry.secured(&table.into())?, permission)).await
    }

    /// Gives `role` a system key.
    pub async fn grant_key(self, role: RoleId, key: &SystemKey) -> Result<()> {
        self.set(role, KeyGrant::of_key(self.0, key, true)?).await
    }

    /// Takes a system key from `role`.
    pub async fn revoke_key(self, role: RoleId, key: &SystemKey) -> Result<()> {
        self.set(role, KeyGrant::of_key(self.0, key, false)?).await
    }

    async fn set(self, role: RoleId, grant: KeyGrant) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
            let manager = Manager { session, principal: &principal };
            let old = grants_of(manager, role).await?.into_iter().find(|old| old.key == grant.key);
            old.iter().try_for_each(|old| manager.may_take_away(old))?;
            let was = old.map_or(0, |old| old.granted);
            // What DENIED overrode was never given, so it does not count as held already.
            let is_more = grant.granted & !was != 0
                || (was & Permission::DENIED.bits() != 0 && grant.granted != 0);
            if is_more {
                manager.may_give(&grant)?;
                let holders = sql!(
                    "SELECT party_id FROM acl_role_member WHERE party_id <= 4 AND role_id = \
                     {bind(role.get())}"
                );
                for holder in session.db.integers(holders).await? {
                    session.require_may_give_to(&principal, PartyId::new(holder))?;
                }
            }
            let (pair, granted) =
                ([("role_id", role.get()), ("key_id", grant.key)], [grant.granted.cast_signed()]);
            let (was, became) = session
                .relate(
                    "acl_role_grant",
                    pair,
                    ["granted"],
                    (grant.granted != 0).then_some(granted),
                )
                .await?;
            let describe =
                |[granted]: [i64; 1]| match Permission::from_bits(granted.cast_unsigned())
                    .filter(|_| !grant.is_system)
                {
                    Some(granted) => {
                        format!("{} on {}", principal.lattice.describe(granted), grant.name)
                    }
                    None => grant.name.clone(),
                };
            session
                .note([Note::on("acl_role", role, "grant")
                    .changing(was.map(describe), became.map(describe))])
                .await
        })
    }
}

async fn grants_of(manager: Manager<'_>, role: RoleId) -> Result<Vec<KeyGrant>> {
    if !manager
        .session
        .db
        .finds(sql!("SELECT 1 FROM acl_role WHERE id = {bind(role.get())}"))
        .await?
    {
        return Err(Error::NotFound(format!("the role {role}")));
    }
    manager.grants(sql!("g.role_id = {bind(role.get())}")).await
}

async fn require_may_withdraw(session: Session<'_>, role: RoleId) -> Result<()> {
    let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
    let manager = Manager { session, principal: &principal };
    Ok(grants_of(manager, role).await?.iter().try_for_each(|grant| manager.may_take_away(grant))?)
}
