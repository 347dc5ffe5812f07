//! The members of groups, roles, projects and named keys.

use std::time::SystemTime;

use acl_core::Permission;
use serde::Serialize;

use super::Party;
use crate::clock;
use crate::error::Result;
use crate::guard::Session;
use crate::page::Page;
use crate::sql::{Reader, bind, sql};
use crate::store::parties;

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

/// A table of memberships.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub table: &'static str,
    pub party_column: &'static str,
    /// The table and the column of what one is a member of.
    pub of: (&'static str, &'static str),
    has_levels: bool,
}

impl Member {
    pub const OF_GROUP: Self = Self::new("acl_membership", "member_id", ("acl_party", "group_id"));
    /// The same table read the other way: it lists a party's groups.
    pub const HOLDING: Self = Self::new("acl_membership", "group_id", ("acl_party", "member_id"));
    pub const OF_ROLE: Self = Self::new("acl_role_member", "party_id", ("acl_role", "role_id"));
    pub const OF_PROJECT: Self =
        Self::new("acl_project_member", "party_id", ("acl_project", "project_id")).with_levels();
    pub const OF_NAMED_KEY: Self =
        Self::new("acl_named_key_member", "party_id", ("acl_named_key", "key_id")).with_levels();

    const fn new(
        table: &'static str,
        party_column: &'static str,
        of: (&'static str, &'static str),
    ) -> Self {
        Self { table, party_column, of, has_levels: false }
    }

    const fn with_levels(self) -> Self {
        Self { has_levels: true, ..self }
    }
}

impl Session<'_> {
    /// Those whose membership has not ended, in the order of their names.
    pub(super) async fn members(
        self,
        kind: Member,
        id: i64,
        page: Page,
    ) -> Result<Vec<Membership>> {
        let query = sql!(
            "SELECT {parties::COLUMNS}, m.ends_at{} FROM acl_party p JOIN {kind.table} m ON \
             m.{kind.party_column} = p.id WHERE m.{kind.of.1} = {bind(id)} AND {} ORDER BY \
             p.name, p.id{page.clause()}",
            kind.has_levels.then_some(", m.granted"),
            clock::lasts("m", clock::now())
        );
        let read = |row: &mut Reader<'_>| {
            let (party, ends) = (parties::read(row)?, clock::time(row.integer()?));
            let bits = if kind.has_levels { row.bits()? } else { 0 };
            Ok(Membership { party, ends, level: Permission::from_bits(bits).unwrap_or_default() })
        };
        self.db.rows(query, read).await
    }
}
