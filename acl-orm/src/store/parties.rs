//! Users, groups and the memberships between them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::SystemTime;

use acl_core::PartyId;
use serde::Serialize;

use super::{Store, lasts};
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::page::Page;
use crate::base::sql::{Predicate, Reader, Sql, bind, sql};

/// The codes in `acl_party.kind`. The built-in parties have kinds of their own, so that an
/// application's user who is called `root` is nobody special.
pub(super) const USER: i64 = 1;
pub(super) const GROUP: i64 = 2;
const BUILT_IN_USER: i64 = 3;
const BUILT_IN_GROUP: i64 = 4;

/// Selects, from `acl_party p`, what [`read`] reads.
pub(super) const COLUMNS: &str = "p.id, p.kind, p.name, p.disabled, p.ends_at";

/// A user or a group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Party {
    id: PartyId,
    is_group: bool,
    name: String,
    is_active: bool,
}

impl Party {
    /// False for a user who is disabled or expired.
    pub fn is_active(&self) -> bool {
        self.is_active
    }

    /// Its id.
    pub fn id(&self) -> PartyId {
        self.id
    }

    /// Whether it is a group.
    pub fn is_group(&self) -> bool {
        self.is_group
    }

    /// A group's name, or the application's identifier of a user.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// A user's record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// The name to show.
    pub display_name: Option<String>,
    /// Where to write to.
    pub email: Option<String>,
    /// Whether the user has only what `anonymous` has.
    pub is_disabled: bool,
    /// From when on the user has only what `anonymous` has.
    pub expires: Option<SystemTime>,
}

/// A change to a user's record.
pub(crate) enum AccountEdit<'a> {
    Contact { display_name: Option<&'a str>, email: Option<&'a str> },
    Disabled(bool),
    Expiry(Option<SystemTime>),
}

pub(super) fn is_user(kind: i64) -> bool {
    kind == USER || kind == BUILT_IN_USER
}

pub(super) fn read(row: &mut Reader<'_>) -> Result<Party> {
    let (id, kind, name) = (row.get()?, row.integer()?, row.text()?);
    let (is_disabled, ends_at) = (row.get::<bool>()?, row.integer()?);
    let is_active = !is_disabled && (ends_at == 0 || clock::now() < ends_at);
    Ok(Party { id, is_group: !is_user(kind), name, is_active })
}

pub(crate) fn missing_party(id: PartyId) -> Error {
    Error::NotFound(format!("the party {id}"))
}

/// The built-in groups that a party is in without being a member.
pub(crate) fn implied_groups(party: PartyId, is_user: bool) -> &'static [PartyId] {
    match party {
        PartyId::ANONYMOUS | PartyId::REGISTERED => &[PartyId::PUBLIC],
        _ if is_user => &[PartyId::REGISTERED, PartyId::PUBLIC],
        _ => &[],
    }
}

/// Follows `FROM acl_above`: its parties' memberships `m`; with a time, those that last till then.
fn memberships(now: Option<i64>) -> Sql {
    let lasts = now.map(|now| sql!(" AND {}", lasts("m", now)));
    sql!("JOIN acl_membership m ON m.member_id = acl_above.id{lasts}")
}

/// Defines `acl_above(id)`: the parties that `start` picks, and every group that they are in.
pub(super) fn with_groups(start: Sql, now: Option<i64>) -> Sql {
    sql!(
        "WITH RECURSIVE acl_above(id) AS ({start} UNION SELECT m.group_id FROM acl_above {memberships(now)})"
    )
}

impl Store<'_> {
    async fn parties_where(self, rest: Sql) -> Result<Vec<Party>> {
        self.db.rows(sql!("SELECT {COLUMNS} FROM acl_party p WHERE {rest}"), read).await
    }

    async fn find_party(self, kind: i64, name: &str) -> Result<Option<PartyId>> {
        let query =
            sql!("SELECT id FROM acl_party WHERE kind = {kind} AND name = {self.name(name)}");
        self.db.row(query, |row| row.get()).await
    }

    pub async fn find_user(self, name: &str) -> Result<Option<PartyId>> {
        self.find_party(USER, name).await
    }

    /// It finds the built-in groups too.
    pub async fn find_group(self, name: &str) -> Result<Option<PartyId>> {
        match self.find_party(GROUP, name).await? {
            None => self.find_party(BUILT_IN_GROUP, name).await,
            found => Ok(found),
        }
    }

    pub async fn find_users(self, names: &BTreeSet<&str>) -> Result<BTreeMap<String, PartyId>> {
        if names.is_empty() {
            return Ok(BTreeMap::new());
        }
        let names = Sql::list(names.iter().map(|name| self.name(name)));
        let found = self.parties_where(sql!("p.kind = {USER} AND p.name IN ({names})")).await?;
        Ok(found.into_iter().map(|user| (user.name, user.id)).collect())
    }

    /// Those of `ids` that exist.
    pub async fn parties(self, ids: &BTreeSet<PartyId>) -> Result<BTreeMap<PartyId, Party>> {
        if ids.is_empty() {
            return Ok(BTreeMap::new());
        }
        let found = self.parties_where(Sql::of(self.among("p.id", ids))).await?;
        Ok(found.into_iter().map(|party| (party.id, party)).collect())
    }

    pub async fn party(self, id: PartyId) -> Result<Party> {
        self.parties(&BTreeSet::from([id])).await?.remove(&id).ok_or_else(|| missing_party(id))
    }

    /// The application's groups, or its users, whose name or contact details contain `text`.
    pub async fn search_parties(
        self,
        are_groups: bool,
        text: &str,
        page: Page,
    ) -> Result<Vec<Party>> {
        let (kind, columns) =
            (if are_groups { GROUP } else { USER }, ["p.name", "p.display_name", "p.email"]);
        let matches = Predicate::any(columns.map(|column| self.db.engine.contains(column, text)));
        self.parties_where(sql!("p.kind = {kind} AND {matches} ORDER BY p.name, p.id{page}")).await
    }

    /// The first `count` users by id, among the built-in ones and, as asked, the active and the inactive.
    pub async fn first_users(
        self,
        (active, inactive): (bool, bool),
        count: u64,
        now: i64,
    ) -> Result<Vec<Party>> {
        let is_active = Predicate::When(sql!("(p.disabled = 0 AND {})", lasts("p", now)));
        let wanted = Predicate::any([
            Predicate::When(sql!("p.id <= {PartyId::ANONYMOUS.get()}")),
            is_active.clone().and(active.into()),
            (!is_active).and(inactive.into()),
        ]);
        let count = bind(count.cast_signed());
        self.parties_where(sql!(
            "p.kind IN ({USER}, {BUILT_IN_USER}) AND {wanted} ORDER BY p.id LIMIT {count}"
        ))
        .await
    }

    pub async fn account(self, user: PartyId) -> Result<Account> {
        let query = sql!(
            "SELECT kind, display_name, email, disabled, ends_at FROM acl_party WHERE id = {user}"
        );
        let read = |row: &mut Reader<'_>| {
            if row.integer()? != USER {
                let problem =
                    format!("the party {user} is a group or is built in, and has no account");
                return Err(Error::Invalid(problem));
            }
            let (display_name, email) = (row.optional_text()?, row.optional_text()?);
            Ok(Account {
                display_name,
                email,
                is_disabled: row.get()?,
                expires: clock::time(row.integer()?),
            })
        };
        self.db.row(query, read).await?.ok_or_else(|| missing_party(user))
    }

    pub async fn edit_account(self, user: PartyId, edit: AccountEdit<'_>) -> Result<()> {
        let set = match edit {
            AccountEdit::Contact { display_name, email } => {
                sql!(
                    "display_name = {self.optional_text(display_name)}, email = {self.optional_text(email)}"
                )
            }
            AccountEdit::Disabled(is_disabled) => sql!("disabled = {i64::from(is_disabled)}"),
            AccountEdit::Expiry(end) => sql!("ends_at = {bind(end.map_or(0, clock::millis))}"),
        };
        self.run(sql!("UPDATE acl_party SET {set} WHERE id = {user}")).await
    }

    /// The (member, group) edges that lead up from `party`.
    pub async fn edges_above(
        self,
        party: PartyId,
        now: Option<i64>,
    ) -> Result<Vec<(PartyId, PartyId)>> {
        let with = with_groups(sql!("SELECT id FROM acl_party WHERE id = {party}"), now);
        let query = sql!(
            "{with} SELECT m.member_id, m.group_id FROM acl_above {memberships(now)} ORDER BY 1, 2"
        );
        self.db.rows(query, |row| Ok((row.get()?, row.get()?))).await
    }

    /// Each party at or below `tops`, with each of `tops` that it is or is in. Without `expands`, only
    /// those that are among `tops` themselves.
    pub async fn members_below(
        self,
        tops: &BTreeSet<PartyId>,
        expands: bool,
        now: i64,
    ) -> Result<Vec<(Party, PartyId)>> {
        let query = sql!(
            "WITH RECURSIVE acl_below(top, id) AS (SELECT id, id FROM acl_party WHERE {start} \
             UNION SELECT top, m.member_id FROM acl_below \
             JOIN acl_membership m ON m.group_id = acl_below.id AND {lasts}) \
             SELECT {COLUMNS}, top FROM acl_below JOIN acl_party p ON p.id = acl_below.id WHERE {wanted}",
            start = self.among("id", tops),
            lasts = lasts("m", now),
            wanted = self.among("p.id", tops).or(expands.into()),
        );
        self.db.rows(query, |row| Ok((read(row)?, row.get()?))).await
    }

    /// Whether a group has a member, even one whose membership has ended.
    pub async fn has_members(self, group: PartyId) -> Result<bool> {
        self.db.finds(sql!("SELECT 1 FROM acl_membership WHERE group_id = {group}")).await
    }

    /// How many groups the longest chain through a new membership would have. It stops counting each
    /// side past `most`.
    pub async fn longest_chain(self, group: PartyId, member: PartyId, most: i64) -> Result<i64> {
        let (longest, mut length) = (self.db.engine.integer(sql!("MAX(steps)")), 0);
        for (start, from, to) in
            [(group, "member_id", "group_id"), (member, "group_id", "member_id")]
        {
            let query = sql!(
                "WITH RECURSIVE acl_chain(id, steps) AS (SELECT id, 1 FROM acl_party WHERE id = {start} \
                 UNION SELECT p.id, steps + 1 FROM acl_chain JOIN acl_membership m ON m.{from} = acl_chain.id \
                 JOIN acl_party p ON p.id = m.{to} WHERE p.kind = {GROUP} AND steps <= {most}) \
                 SELECT {longest} FROM acl_chain"
            );
            length += self.db.integers(query).await?.into_iter().sum::<i64>();
        }
        Ok(length)
    }
}
