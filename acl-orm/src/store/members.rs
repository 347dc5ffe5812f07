//! The members of groups, roles, projects and named keys.

use std::time::SystemTime;

use acl_core::{Grant, PartyId, Permission};
use serde::Serialize;

use super::parties::{self, Party};
use super::records::Record;
use super::{Store, lasts};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::page::Page;
use crate::base::sql::{Reader, Sql, bind, sql};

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
pub(crate) struct Members {
    table: &'static str,
    party_column: &'static str,
    /// What one is a member of, and its column.
    pub of: (Record, &'static str),
}

impl Members {
    pub const OF_GROUP: Self =
        Self::new("acl_membership", "member_id", (Record::Party, "group_id"));
    /// The same table read the other way: it lists a party's groups.
    pub const GROUPS: Self = Self::new("acl_membership", "group_id", (Record::Party, "member_id"));
    pub const OF_ROLE: Self = Self::new("acl_role_member", "party_id", (Record::Role, "role_id"));
    pub const OF_PROJECT: Self =
        Self::new("acl_project_member", "party_id", (Record::Project, "project_id"));
    pub const OF_NAMED_KEY: Self =
        Self::new("acl_named_key_member", "party_id", (Record::NamedKey, "key_id"));

    const fn new(
        table: &'static str,
        party_column: &'static str,
        of: (Record, &'static str),
    ) -> Self {
        Self { table, party_column, of }
    }

    fn has_levels(self) -> bool {
        matches!(self.of.0, Record::Project | Record::NamedKey)
    }

    fn read_terms(self, row: &mut Reader<'_>) -> Result<MemberTerms> {
        Ok(MemberTerms {
            ends_at: row.integer()?,
            level: if self.has_levels() { row.get()? } else { Grant::NONE },
        })
    }
}

/// What one membership gives, and for how long.
#[derive(Clone, Copy)]
pub(crate) struct MemberTerms {
    /// It is empty in a group or a role.
    pub level: Grant,
    pub ends_at: i64,
}

impl Store<'_> {
    /// Those whose membership has not ended, in the order of their names.
    pub async fn members(self, members: Members, id: i64, page: Page) -> Result<Vec<Membership>> {
        let Members { table, party_column, of: (_, of) } = members;
        let (level, lasts) =
            (members.has_levels().then_some(", m.granted"), lasts("m", clock::now()));
        let query = sql!(
            "SELECT {parties::COLUMNS}, m.ends_at{level} FROM acl_party p \
             JOIN {table} m ON m.{party_column} = p.id WHERE m.{of} = {bind(id)} AND {lasts} \
             ORDER BY p.name, p.id{page}"
        );
        let read = |row: &mut Reader<'_>| {
            let (party, terms) = (parties::read(row)?, members.read_terms(row)?);
            Ok(Membership {
                party,
                level: terms.level.as_given(),
                ends: clock::time(terms.ends_at),
            })
        };
        self.db.rows(query, read).await
    }

    /// With `None`, the party is no member. Returns the terms that it had.
    pub async fn set_member(
        self,
        members: Members,
        id: i64,
        party: PartyId,
        terms: Option<MemberTerms>,
    ) -> Result<Option<MemberTerms>> {
        let key = [(members.party_column, Sql::of(party)), (members.of.1, bind(id))];
        let rest = match members.has_levels() {
            true => (
                "ends_at, granted",
                terms.map(|terms| sql!("{bind(terms.ends_at)}, {terms.level}")),
            ),
            false => ("ends_at", terms.map(|terms| bind(terms.ends_at))),
        };
        self.replace(members.table, &key, rest, |row| members.read_terms(row)).await
    }
}
