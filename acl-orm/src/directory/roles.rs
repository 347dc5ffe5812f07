//! Roles: what their holders may do to whole types, and which system keys they hold.

use acl_core::{PartyId, Permission, RoleId, SystemKey, ToPermission};
use serde::Serialize;

use super::Party;
use super::escalation::{KeyGrant, Manager};
use crate::descriptor::TableName;
use crate::entity::Secured;
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::{bind, sql};
use crate::store::{Counter, State, parties};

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

/// The roles. Everything here needs [`SystemKey::MANAGE_ROLES`], and nobody hands out more than
/// their own roles give them.
#[derive(Clone, Copy)]
pub struct Roles<'a>(pub(crate) Session<'a>);

impl Roles<'_> {
    /// Adds a role that gives nothing.
    pub async fn create(self, name: &str) -> Result<RoleId> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_ROLES).await?;
            super::check_name("role", name)?;
            if super::find_named(session.db, "acl_role", name).await?.is_some() {
                return Err(super::taken("role", name));
            }
            let id = State::next_id(session.db, Counter::Record).await?;
            let name = session.db.engine.text(name);
            session
                .db
                .execute(sql!(
                    "INSERT INTO acl_role (id, name) VALUES (",
                    bind(id),
                    ", ",
                    name,
                    ")"
                ))
                .await?;
            Ok(RoleId::new(id))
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
        let query = sql!("SELECT id, name FROM acl_role ORDER BY name", page.clause());
        session
            .db
            .rows(query, |row| Ok(Role { id: RoleId::new(row.integer()?), name: row.text()? }))
            .await
    }

    /// The users and groups that hold `role` directly.
    pub async fn members(self, role: RoleId, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session
            .list_parties(
                sql!(
                    "JOIN acl_role_member m ON m.party_id = p.id WHERE m.role_id = ",
                    bind(role.get())
                ),
                page,
            )
            .await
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
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
            let manager = Manager { session, principal: &principal };
            grants_of(manager, role).await?.iter().try_for_each(|grant| manager.may_give(grant))?;
            parties::get(session.db, member).await?;
            session.require_may_give_to(&principal, member)?;
            session
                .relate(
                    "acl_role_member",
                    [("party_id", member.get()), ("role_id", role.get())],
                    Some(&[]),
                )
                .await
        })
    }

    /// Takes `role` from a user or a group that holds it directly.
    pub async fn remove_member(self, role: RoleId, member: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            require_may_withdraw(session, role).await?;
            session
                .relate(
                    "acl_role_member",
                    [("party_id", member.get()), ("role_id", role.get())],
                    None,
                )
                .await
        })
    }

    /// Removes a role.
    pub async fn remove(self, role: RoleId) -> Result<()> {
        atomically!(self.0, |session| {
            require_may_withdraw(session, role).await?;
            let mentions =
                [("acl_role_member", "role_id"), ("acl_role_grant", "role_id"), ("acl_role", "id")];
            session.delete_all(&mentions, role.get()).await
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
        let (table, granted) =
            (registry.secured(&table.into())?, permission.to_permission(&registry.lattice)?.bits());
        self.set(
            role,
            KeyGrant {
                key: table.role_key,
                name: table.name.to_string(),
                is_system: false,
                granted,
            },
        )
        .await
    }

    /// Gives `role` a system key.
    pub async fn grant_key(self, role: RoleId, key: &SystemKey) -> Result<()> {
        self.set_key(role, key, Permission::USE).await
    }

    /// Takes a system key from `role`.
    pub async fn revoke_key(self, role: RoleId, key: &SystemKey) -> Result<()> {
        self.set_key(role, key, Permission::NONE).await
    }

    async fn set_key(self, role: RoleId, key: &SystemKey, level: Permission) -> Result<()> {
        let id = self
            .0
            .acl
            .system_keys
            .get(key.name())
            .ok_or_else(|| Error::NotFound(format!("the system key `{key}`")))?;
        self.set(
            role,
            KeyGrant { key: *id, name: key.to_string(), is_system: true, granted: level.bits() },
        )
        .await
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
                    "SELECT party_id FROM acl_role_member WHERE party_id <= 4 AND role_id = ",
                    bind(role.get())
                );
                for holder in session.db.integers(holders).await? {
                    session.require_may_give_to(&principal, PartyId::new(holder))?;
                }
            }
            let granted = [("granted", grant.granted.cast_signed())];
            let rest = (grant.granted != 0).then_some(granted.as_slice());
            session
                .relate("acl_role_grant", [("role_id", role.get()), ("key_id", grant.key)], rest)
                .await
        })
    }
}

async fn grants_of(manager: Manager<'_>, role: RoleId) -> Result<Vec<KeyGrant>> {
    if !manager
        .session
        .db
        .finds(sql!("SELECT 1 FROM acl_role WHERE id = ", bind(role.get())))
        .await?
    {
        return Err(Error::NotFound(format!("the role {role}")));
    }
    manager.grants(sql!("g.role_id = ", bind(role.get()))).await
}

async fn require_may_withdraw(session: Session<'_>, role: RoleId) -> Result<()> {
    let principal = session.manage(&SystemKey::MANAGE_ROLES).await?;
    let manager = Manager { session, principal: &principal };
    Ok(grants_of(manager, role).await?.iter().try_for_each(|grant| manager.may_take_away(grant))?)
}
