//! Users, groups and the memberships between them.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::PartyId;

use crate::clock;
use crate::directory::Party;
use crate::error::{Error, Result};
use crate::sql::{Db, Engine, Hole, Predicate, Reader, Sql, in_ids, sql};

/// The codes in `acl_party.kind`. The built-in parties have kinds of their own, so that an
/// application's user who is called `root` is nobody special.
pub(crate) const USER: i64 = 1;
pub(crate) const GROUP: i64 = 2;
const BUILT_IN_USER: i64 = 3;
pub(crate) const BUILT_IN_GROUP: i64 = 4;
pub(crate) const IS_USER: &str = "kind IN (1, 3)";
/// Selects, from `acl_party p`, what [`read`] reads.
pub(crate) const COLUMNS: &str = "p.id, p.kind, p.name, p.disabled, p.ends_at";

pub(crate) fn is_user(kind: i64) -> bool {
    kind == USER || kind == BUILT_IN_USER
}

pub(crate) fn read(row: &mut Reader<'_>) -> Result<Party> {
    let (id, kind, name) = (PartyId::new(row.integer()?), row.integer()?, row.text()?);
    let (is_disabled, ends_at) = (row.integer()? != 0, row.integer()?);
    Ok(Party::new(
        id,
        !is_user(kind),
        name,
        !is_disabled && (ends_at == 0 || clock::now() < ends_at),
    ))
}

pub(crate) fn among<'a>(
    engine: Engine,
    column: impl Hole,
    parties: impl IntoIterator<Item = &'a PartyId>,
) -> Predicate {
    in_ids(engine, column, parties.into_iter().map(|party| party.get()))
}

pub(crate) async fn find(db: Db<'_>, kind: i64, name: &str) -> Result<Option<PartyId>> {
    if name.contains('\0') {
        return Ok(None);
    }
    let query =
        sql!("SELECT id FROM acl_party WHERE kind = {kind} AND name = {db.engine.text(name)}");
    db.row(query, |row| row.integer().map(PartyId::new)).await
}

/// The users among `names`, which have been checked.
pub(crate) async fn find_users(
    db: Db<'_>,
    names: &BTreeSet<&str>,
) -> Result<BTreeMap<String, PartyId>> {
    if names.is_empty() {
        return Ok(BTreeMap::new());
    }
    let names = Sql::list(names.iter().map(|name| db.engine.text(name)));
    let query = sql!("SELECT name, id FROM acl_party WHERE kind = {USER} AND name IN ({names})");
    let found = db.rows(query, |row| Ok((row.text()?, PartyId::new(row.integer()?)))).await?;
    Ok(found.into_iter().collect())
}

/// Those of `ids` that exist.
pub(crate) async fn load(db: Db<'_>, ids: &BTreeSet<PartyId>) -> Result<BTreeMap<PartyId, Party>> {
    if ids.is_empty() {
        return Ok(BTreeMap::new());
    }
    let query = sql!("SELECT {COLUMNS} FROM acl_party p WHERE {}", among(db.engine, "p.id", ids));
    Ok(db.rows(query, read).await?.into_iter().map(|party| (party.id(), party)).collect())
}

pub(crate) async fn get(db: Db<'_>, id: PartyId) -> Result<Party> {
    load(db, &BTreeSet::from([id])).await?.remove(&id).ok_or_else(|| missing(id))
}

pub(crate) fn missing(id: PartyId) -> Error {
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
    sql!(
        " JOIN acl_membership m ON m.member_id = acl_above.id{}",
        now.map(|now| sql!(" AND {}", clock::lasts("m", now)))
    )
}

/// Defines `acl_above(id)`: the parties that `start` picks, and every group that they are in.
pub(crate) fn with_groups(start: Sql, now: Option<i64>) -> Sql {
    sql!(
        "WITH RECURSIVE acl_above(id) AS ({start} UNION SELECT m.group_id FROM \
         acl_above{memberships(now)}) "
    )
}

/// The (member, group) edges that lead up from `party`.
pub(crate) async fn edges_above(
    db: Db<'_>,
    party: PartyId,
    now: Option<i64>,
) -> Result<Vec<(PartyId, PartyId)>> {
    let start = sql!("SELECT id FROM acl_party WHERE id = {crate::sql::bind(party.get())}");
    let query = sql!(
        "{with_groups(start, now)}SELECT m.member_id, m.group_id FROM \
         acl_above{memberships(now)} ORDER BY 1, 2"
    );
    db.rows(query, |row| Ok((PartyId::new(row.integer()?), PartyId::new(row.integer()?)))).await
}
