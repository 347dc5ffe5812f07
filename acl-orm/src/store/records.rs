//! What the library's records that have a name and an id have in common.

use std::fmt;

use acl_core::{Grant, ItemKeyId, PartyId, Permission};

use super::state::Counter;
use super::{Store, parties};
use crate::base::error::{Error, Result};
use crate::base::sql::{Predicate, Sql, Stored, bind, sql};

/// A kind of record. It prints as its table, which is how the audit trail knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    Party,
    Role,
    Project,
    NamedKey,
    Delegate,
    Rule,
    Entitlement,
    Tier,
}

impl Record {
    fn table(self) -> &'static str {
        match self {
            Self::Party => "acl_party",
            Self::Role => "acl_role",
            Self::Project => "acl_project",
            Self::NamedKey => "acl_named_key",
            Self::Delegate => "acl_delegate",
            Self::Rule => "acl_rule",
            Self::Entitlement => "acl_entitlement",
            Self::Tier => "acl_tier",
        }
    }

    /// The columns whose rows go with it. Rows and keys keep a party's id, which then matches nobody.
    fn mentions(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Party => &[
                ("acl_membership", "member_id"),
                ("acl_membership", "group_id"),
                ("acl_role_member", "party_id"),
                ("acl_project_member", "party_id"),
                ("acl_named_key_member", "party_id"),
                ("acl_tier", "party_id"),
                ("acl_password", "party_id"),
                ("acl_token", "party_id"),
            ],
            Self::Role => &[("acl_role_member", "role_id"), ("acl_role_grant", "role_id")],
            Self::Project => &[("acl_project_member", "project_id")],
            Self::NamedKey => {
                &[("acl_named_key_member", "key_id"), ("acl_item_key_entry", "key_id")]
            }
            Self::Delegate => {
                &[("acl_token", "delegate_id"), ("acl_delegate_limit", "delegate_id")]
            }
            Self::Rule | Self::Entitlement | Self::Tier => &[],
        }
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.table())
    }
}

/// Which records of a kind to list.
#[derive(Clone, Copy)]
pub(crate) enum Which<'a, Id> {
    All,
    Named(&'a str),
    Among(&'a [Id]),
}

/// A record to add, without its name.
#[derive(Clone, Copy)]
pub(crate) enum NewRecord {
    User,
    Group,
    Role,
    Delegate,
    Project { owner: PartyId },
    NamedKey { id: ItemKeyId, owner: PartyId, ceiling: Grant },
}

impl NewRecord {
    /// Its kind, and what people call it.
    pub fn kind(self) -> (Record, &'static str) {
        match self {
            Self::User => (Record::Party, "user"),
            Self::Group => (Record::Party, "group"),
            Self::Role => (Record::Role, "role"),
            Self::Delegate => (Record::Delegate, "delegate"),
            Self::Project { .. } => (Record::Project, "project"),
            Self::NamedKey { .. } => (Record::NamedKey, "named key"),
        }
    }

    fn columns(self) -> Vec<(&'static str, Sql)> {
        match self {
            Self::User => vec![("kind", bind(parties::USER))],
            Self::Group => vec![("kind", bind(parties::GROUP))],
            Self::Role => Vec::new(),
            Self::Delegate => vec![("restricted", sql!("1"))],
            Self::Project { owner } => {
                vec![(
                    "owner_id, default_ceiling",
                    sql!("{owner}, {Grant::from(Permission::FULL)}"),
                )]
            }
            Self::NamedKey { owner, ceiling, .. } => {
                vec![("owner_id, ceiling", sql!("{owner}, {ceiling}"))]
            }
        }
    }
}

impl Store<'_> {
    /// The condition on a table of records that is known as `k`.
    pub(super) fn wanted<Id: Stored>(self, wanted: Which<'_, Id>) -> Predicate {
        match wanted {
            Which::All => Predicate::Always,
            Which::Named(name) => Predicate::When(sql!("k.name = {self.name(name)}")),
            Which::Among(ids) => self.among("k.id", ids),
        }
    }

    pub async fn find_record(self, record: Record, name: &str) -> Result<Option<i64>> {
        let query = sql!("SELECT id FROM {record.table()} WHERE name = {self.name(name)}");
        self.db.row(query, |row| row.integer()).await
    }

    pub async fn name_of(self, record: Record, id: i64) -> Result<Option<String>> {
        let query = sql!("SELECT name FROM {record.table()} WHERE id = {bind(id)}");
        self.db.row(query, |row| row.text()).await
    }

    /// Returns its id. The state row must be locked.
    pub async fn add_record(self, new: NewRecord, name: &str) -> Result<i64> {
        let (record, noun) = new.kind();
        let is_taken = match new {
            NewRecord::User => self.find_user(name).await?.is_some(),
            NewRecord::Group => self.find_group(name).await?.is_some(),
            _ => self.find_record(record, name).await?.is_some(),
        };
        if is_taken {
            return Err(Error::Conflict(format!("there is a {noun} called `{name}` already")));
        }
        let id = match new {
            NewRecord::NamedKey { id, .. } => id.get(),
            _ => self.next_id(Counter::Record).await?,
        };
        let mut row = new.columns();
        row.extend([("id", bind(id)), ("name", self.text(name))]);
        self.insert(record.table(), &row).await.map(|()| id)
    }

    pub async fn remove_record(self, record: Record, id: i64) -> Result<()> {
        let own_key = (record == Record::NamedKey).then_some(("acl_item_key", "id"));
        let own = [(record.table(), "id")].into_iter().chain(own_key);
        for (table, column) in Vec::from_iter(record.mentions().iter().copied().chain(own)) {
            self.run(sql!("DELETE FROM {table} WHERE {column} = {bind(id)}")).await?;
        }
        Ok(())
    }

    pub async fn set_owner(self, record: Record, id: i64, owner: PartyId) -> Result<()> {
        self.run(sql!("UPDATE {record.table()} SET owner_id = {owner} WHERE id = {bind(id)}")).await
    }
}
