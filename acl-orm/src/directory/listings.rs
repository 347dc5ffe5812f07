//! The lists that an administrator's screens need: searches, roles and limits.

use acl_core::{DelegateId, PartyId, Permission, RoleId, SystemKey};
use serde::Serialize;

use super::{Delegates, Groups, Party, Role, Roles, Users};
use crate::clock;
use crate::error::{Error, Result};
use crate::guard::Session;
use crate::page::Page;
use crate::sql::{Reader, bind, sql};
use crate::store::{parties, registration};

/// One thing that is open to a restricted delegate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DelegateLimit {
    /// A table.
    Table {
        /// The table's name.
        table: String,
        /// What the delegate holds whatever its user has.
        granted: Permission,
        /// What it loses whatever its user has.
        denied: Vec<Permission>,
    },
    /// The system key of this name, if its user holds it.
    SystemKey(String),
}

impl Session<'_> {
    async fn search_parties(self, kind: i64, text: &str, page: Page) -> Result<Vec<Party>> {
        let columns = ["p.name", "p.display_name", "p.email"];
        let matches =
            crate::sql::Predicate::any(columns.map(|at| self.db.engine.contains(at, text)));
        self.list_parties(sql!("WHERE p.kind = {kind} AND {matches}"), page).await
    }
}

impl Users<'_> {
    /// As [`list`](Self::list), for the users whose identifier or contact details contain `text`.
    pub async fn search(self, text: &str, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_USERS).await?;
        session.search_parties(parties::USER, text, page).await
    }
}

impl Groups<'_> {
    /// As [`list`](Self::list), for the groups whose name contains `text`.
    pub async fn search(self, text: &str, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        session.search_parties(parties::GROUP, text, page).await
    }
}

fn read_role(row: &mut Reader<'_>) -> Result<Role> {
    Ok(Role { id: RoleId::new(row.integer()?), name: row.text()? })
}

impl Roles<'_> {
    /// The role with this id.
    pub async fn get(self, role: RoleId) -> Result<Role> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        let query = sql!("SELECT id, name FROM acl_role WHERE id = {bind(role.get())}");
        let found = session.db.row(query, read_role).await?;
        found.ok_or_else(|| Error::NotFound(format!("the role {role}")))
    }

    /// The roles that a user or a group holds directly, in the order of their names.
    pub async fn of(self, member: PartyId, page: Page) -> Result<Vec<Role>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        let query = sql!(
            "SELECT r.id, r.name FROM acl_role r JOIN acl_role_member m ON m.role_id = r.id \
             WHERE m.party_id = {bind(member.get())} AND {} ORDER BY r.name{page.clause()}",
            clock::lasts("m", clock::now())
        );
        session.db.rows(query, read_role).await
    }
}

impl Delegates<'_> {
    /// What is open to a delegate while it is restricted.
    pub async fn limits(self, delegate: DelegateId) -> Result<Vec<DelegateLimit>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_DELEGATES).await?;
        let query = sql!(
            "SELECT k.kind, k.name, l.granted, l.denied FROM acl_delegate_limit l JOIN \
             acl_role_key k ON k.id = l.key_id WHERE l.delegate_id = {bind(delegate.get())} \
             ORDER BY k.kind, k.name"
        );
        let read = |row: &mut Reader<'_>| {
            Ok(match (row.integer()?, row.text()?) {
                (registration::SYSTEM_KEY, name) => DelegateLimit::SystemKey(name),
                (_, table) => DelegateLimit::Table {
                    table,
                    granted: Permission::from_bits(row.bits()?).unwrap_or_default(),
                    denied: Permission::of_own_bits(row.bits()?),
                },
            })
        };
        session.db.rows(query, read).await
    }
}
