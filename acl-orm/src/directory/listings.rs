//! The lists that an administrator's screens need: searches, end times and limits.

use std::time::SystemTime;

use acl_core::{DelegateId, ItemKeyId, PartyId, Permission, ProjectId, RoleId, SystemKey};
use serde::Serialize;

use super::{Delegates, Groups, NamedKeys, Party, Projects, Role, Roles, Users};
use crate::clock;
use crate::error::{Error, Result};
use crate::guard::Session;
use crate::page::Page;
use crate::sql::{Reader, bind, sql};
use crate::store::{parties, registration};

/// A direct member of a group, a role, a project or a named key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Membership {
    /// A user or a group.
    pub party: Party,
    /// Its level in a project or on a named key; NONE in a group or a role.
    pub level: Permission,
    /// When the membership ends.
    pub ends: Option<SystemTime>,
}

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
        self.list_parties(sql!("WHERE p.kind = ", kind, " AND ", matches), page).await
    }

    /// `level` is the table's column for it, if it has one.
    pub(super) async fn memberships(
        self,
        [table, party, of]: [&str; 3],
        level: Option<&str>,
        id: i64,
        page: Page,
    ) -> Result<Vec<Membership>> {
        let query = sql!(
            "SELECT ",
            parties::COLUMNS,
            ", m.ends_at",
            level.map(|level| sql!(", m.", level)),
            " FROM acl_party p JOIN ",
            table,
            " m ON m.",
            party,
            " = p.id WHERE m.",
            of,
            " = ",
            bind(id),
            " AND ",
            clock::lasts("m", clock::now()),
            " ORDER BY p.name, p.id",
            page.clause()
        );
        let read = |row: &mut Reader<'_>| {
            let (party, ends) = (parties::read(row)?, clock::time(row.integer()?));
            let bits = if level.is_some() { row.bits()? } else { 0 };
            Ok(Membership { party, ends, level: Permission::from_bits(bits).unwrap_or_default() })
        };
        self.db.rows(query, read).await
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

    /// As [`members`](Self::members), with end times.
    pub async fn memberships(self, group: PartyId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        session
            .memberships(["acl_membership", "member_id", "group_id"], None, group.get(), page)
            .await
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
        let query = sql!("SELECT id, name FROM acl_role WHERE id = ", bind(role.get()));
        let found = session.db.row(query, read_role).await?;
        found.ok_or_else(|| Error::NotFound(format!("the role {role}")))
    }

    /// The roles that a user or a group holds directly, in the order of their names.
    pub async fn of(self, member: PartyId, page: Page) -> Result<Vec<Role>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        let query = sql!(
            "SELECT r.id, r.name FROM acl_role r JOIN acl_role_member m ON m.role_id = r.id ",
            "WHERE m.party_id = ",
            bind(member.get()),
            " AND ",
            clock::lasts("m", clock::now()),
            " ORDER BY r.name",
            page.clause()
        );
        session.db.rows(query, read_role).await
    }

    /// As [`members`](Self::members), with end times.
    pub async fn memberships(self, role: RoleId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ROLES).await?;
        session
            .memberships(["acl_role_member", "party_id", "role_id"], None, role.get(), page)
            .await
    }
}

impl Projects<'_> {
    /// As [`members`](Self::members), with end times.
    pub async fn memberships(self, project: ProjectId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        Projects(session).get(project).await?;
        let table = ["acl_project_member", "party_id", "project_id"];
        session.memberships(table, Some("granted"), project.get(), page).await
    }
}

impl NamedKeys<'_> {
    /// Those with a level on the key itself, in the order of their names.
    pub async fn memberships(self, key: ItemKeyId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        NamedKeys(session).get(key).await?;
        let table = ["acl_named_key_member", "party_id", "key_id"];
        session.memberships(table, Some("granted"), key.get(), page).await
    }
}

impl Delegates<'_> {
    /// What is open to a delegate while it is restricted.
    pub async fn limits(self, delegate: DelegateId) -> Result<Vec<DelegateLimit>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_DELEGATES).await?;
        let query = sql!(
            "SELECT k.kind, k.name, l.granted, l.denied FROM acl_delegate_limit l ",
            "JOIN acl_role_key k ON k.id = l.key_id WHERE l.delegate_id = ",
            bind(delegate.get()),
            " ORDER BY k.kind, k.name"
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
