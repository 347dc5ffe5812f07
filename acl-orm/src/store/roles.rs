//! Roles and what they grant.

use std::collections::BTreeSet;

use acl_core::{Grant, PartyId, RoleId};
use serde::Serialize;

use super::registration::SYSTEM_KEY;
use super::{Store, lasts};
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::page::Page;
use crate::base::sql::{Reader, Sql, bind, in_ids, sql};

/// A role.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Role {
    /// Its id.
    pub id: RoleId,
    /// Its name.
    pub name: String,
}

/// One grant on a type or of a system key.
pub(crate) struct KeyGrant {
    pub role_key: i64,
    pub name: String,
    pub is_system: bool,
    pub granted: Grant,
}

/// A grant that one party has through one of its roles.
pub(crate) struct HeldGrant {
    pub role: String,
    pub holder: PartyId,
    pub role_key: i64,
    pub granted: Grant,
}

impl Store<'_> {
    async fn roles_where(self, rest: Sql) -> Result<Vec<Role>> {
        let read = |row: &mut Reader<'_>| Ok(Role { id: row.get()?, name: row.text()? });
        self.db.rows(sql!("SELECT r.id, r.name FROM acl_role r {rest}"), read).await
    }

    pub async fn role(self, role: RoleId) -> Result<Role> {
        let found = self.roles_where(sql!("WHERE r.id = {role}")).await?.pop();
        found.ok_or_else(|| Error::NotFound(format!("the role {role}")))
    }

    pub async fn roles(self, page: Page) -> Result<Vec<Role>> {
        self.roles_where(sql!("ORDER BY r.name{page}")).await
    }

    /// The roles that `member` holds directly.
    pub async fn roles_of(self, member: PartyId, page: Page) -> Result<Vec<Role>> {
        let lasts = lasts("m", clock::now());
        self.roles_where(sql!(
            "JOIN acl_role_member m ON m.role_id = r.id WHERE m.party_id = {member} AND {lasts} \
             ORDER BY r.name{page}"
        ))
        .await
    }

    async fn grants_where(self, condition: Sql) -> Result<Vec<KeyGrant>> {
        let query = sql!(
            "SELECT k.id, k.name, k.kind, g.granted FROM acl_role_grant g \
             JOIN acl_role_key k ON k.id = g.key_id WHERE {condition} ORDER BY k.kind, k.name"
        );
        let read = |row: &mut Reader<'_>| {
            let (role_key, name, kind) = (row.integer()?, row.text()?, row.integer()?);
            Ok(KeyGrant { role_key, name, is_system: kind == SYSTEM_KEY, granted: row.get()? })
        };
        self.db.rows(query, read).await
    }

    pub async fn grants_of_role(self, role: RoleId) -> Result<Vec<KeyGrant>> {
        self.role(role).await?;
        self.grants_where(sql!("g.role_id = {role}")).await
    }

    /// The grants of the roles that these parties hold directly, or once did.
    pub async fn grants_of_parties(self, parties: &BTreeSet<PartyId>) -> Result<Vec<KeyGrant>> {
        let theirs = self.among("party_id", parties);
        self.grants_where(sql!("g.role_id IN (SELECT role_id FROM acl_role_member WHERE {theirs})"))
            .await
    }

    /// The grants on these role keys that last at `now`: everyone's, or those of some `holders`.
    pub async fn held_grants(
        self,
        role_keys: BTreeSet<i64>,
        holders: Option<&BTreeSet<PartyId>>,
        now: i64,
    ) -> Result<Vec<HeldGrant>> {
        let theirs = holders.map_or(true.into(), |holders| self.among("m.party_id", holders));
        let (wanted, lasts) =
            (in_ids(self.db.engine, "g.key_id", role_keys).and(theirs), lasts("m", now));
        let query = sql!(
            "SELECT r.name, m.party_id, g.key_id, g.granted FROM acl_role_grant g \
             JOIN acl_role_member m ON m.role_id = g.role_id JOIN acl_role r ON r.id = g.role_id \
             WHERE {wanted} AND {lasts} ORDER BY 1, 2, 3"
        );
        let read = |row: &mut Reader<'_>| {
            let (role, holder) = (row.text()?, row.get()?);
            Ok(HeldGrant { role, holder, role_key: row.integer()?, granted: row.get()? })
        };
        self.db.rows(query, read).await
    }

    pub async fn built_in_holders(self, role: RoleId) -> Result<Vec<PartyId>> {
        let query =
            sql!("SELECT party_id FROM acl_role_member WHERE party_id <= 4 AND role_id = {role}");
        self.db.rows(query, |row| row.get()).await
    }

    /// An empty grant removes the one that is there.
    pub async fn set_grant(self, role: RoleId, grant: &KeyGrant) -> Result<()> {
        let key = [("role_id", Sql::of(role)), ("key_id", bind(grant.role_key))];
        let value = (!grant.granted.is_empty()).then(|| Sql::of(grant.granted));
        self.replace("acl_role_grant", &key, ("granted", value), |_| Ok(())).await.map(drop)
    }
}
