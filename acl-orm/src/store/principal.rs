//! Loads all that the directory says about one party.

use acl_core::{Lattice, PartyId, Permission, PrivilegeRule, ProjectId};

use super::state::{State, no_state};
use super::{Store, lasts, parties};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::sql::{Engine, Lock, Reader, Sql, Stored, sql};
use crate::decide::{Identity, Principal, ProjectScope};

/// What a row of the principal's query holds, besides an end time and a name.
const PRIVILEGE: i64 = 0;
const STAMPS: i64 = 1;
const COUNTERS: i64 = 2;
const ACCOUNT: i64 = 3;
const GROUP: i64 = 4;
const ROLE_GRANT: i64 = 5;
const PROJECT: i64 = 6;
const KEY_STAMP: i64 = 7;

impl Store<'_> {
    /// The party as of one moment, with that moment's state. A disabled or expired user is `anonymous`.
    pub async fn principal(self, identity: Identity) -> Result<(Principal, State)> {
        let (mut principal, mut state, has_rules) = match self
            .active(identity.party, identity.scope)
            .await?
        {
            Some(loaded) => loaded,
            None => self.active(PartyId::ANONYMOUS, identity.scope).await?.ok_or_else(no_state)?,
        };
        principal.is_lenient = identity.is_lenient;
        if has_rules {
            principal.rules = self.rules().await?;
        }
        if let Some(delegate) = identity.delegate {
            principal.limits = self.limits(delegate).await?;
        }
        // Those may be newer than the rest, and then no stamp vouches for the whole.
        if (has_rules || identity.delegate.is_some())
            && self.state(Lock::None).await?.directory_stamp != state.directory_stamp
        {
            (state.stamp, state.directory_stamp) =
                (state.stamp.spoilt(), state.directory_stamp.spoilt());
        }
        Ok((principal, state))
    }

    /// With whether there are rules. `None` for a user who is not active.
    async fn active(
        self,
        party: PartyId,
        scope: ProjectScope,
    ) -> Result<Option<(Principal, State, bool)>> {
        let now = clock::now();
        let mut principal = Principal { is_root: party == PartyId::ROOT, ..Principal::default() };
        let (mut state, mut account) = (State::default(), None);
        let (mut privileges, mut levels, mut has_state) = (Vec::new(), Vec::new(), false);
        let add = |row: &mut Reader<'_>| {
            let (tag, ends_at, first) = (row.integer()?, row.integer()?, row.integer()?);
            principal.changes_at =
                principal.changes_at.into_iter().chain((ends_at > now).then_some(ends_at)).min();
            match tag {
                STAMPS => {
                    (state.stamp, has_state) = (Stored::from_stored(first), true);
                    (state.directory_stamp, state.tree_stamp) = (row.get()?, row.get()?);
                }
                COUNTERS => {
                    (state.last_item_key, state.last_project_key) = (first, row.integer()?);
                    state.edit_stamp = row.get()?;
                }
                KEY_STAMP => state.key_stamp = Stored::from_stored(first),
                ACCOUNT => {
                    let groups = parties::implied_groups(party, parties::is_user(first));
                    principal.subject.parties.extend(groups.iter().chain([&party]));
                    let is_active = row.integer()? == 0 && (ends_at == 0 || now < ends_at);
                    account = Some((is_active, row.get()?));
                }
                GROUP => principal.subject.parties.extend([PartyId::new(first)]),
                ROLE_GRANT => *principal.role_grants.entry(first).or_default() |= row.get()?,
                PROJECT => levels.push((ProjectId::new(first), row.get()?)),
                _ => privileges.push(privilege(first, row)?),
            }
            Ok(())
        };
        self.db.rows(query(self.db.engine, party, now), add).await?;
        let (is_active, has_rules) = account.ok_or_else(|| parties::missing_party(party))?;
        if !has_state {
            return Err(no_state());
        }
        privileges.sort_by_key(|rule| rule.bit);
        principal.lattice = Lattice::new(privileges);
        for (project, level) in levels {
            principal.add_level(project, level, scope);
        }
        Ok(is_active.then_some((principal, state, has_rules)))
    }
}

/// It is one statement, so that all of it is from one snapshot.
fn query(engine: Engine, party: PartyId, now: i64) -> Sql {
    let start = sql!(
        "SELECT id FROM acl_party WHERE id = {party} UNION SELECT b.id FROM acl_party p, acl_party b \
         WHERE p.id = {party} AND b.id IN (3, 4) \
         AND (p.kind = 1 OR p.id = 1 OR (p.id IN (2, 3) AND b.id = 4))"
    );
    let mine = |table: &'static str, column: &'static str| {
        sql!("FROM acl_above JOIN {table} m ON m.{column} = acl_above.id AND {}", lasts("m", now))
    };
    let groups = mine("acl_membership", "member_id");
    let (roles, projects) =
        (mine("acl_role_member", "party_id"), mine("acl_project_member", "party_id"));
    let grants = sql!("{roles} JOIN acl_role_grant g ON g.role_id = m.role_id");
    let (account, rules) =
        (sql!("FROM acl_party WHERE id = {party}"), "(SELECT COUNT(*) FROM acl_rule)");
    let owned = "FROM acl_above JOIN acl_project p ON p.owner_id = acl_above.id";
    let parts = [
        (PRIVILEGE, sql!("0, bit_index, implies, implied_by, name FROM acl_privilege")),
        (STAMPS, sql!("0, stamp, directory_stamp, tree_stamp, NULL FROM acl_state")),
        (COUNTERS, sql!("0, last_item_key, last_project_key, edit_stamp, NULL FROM acl_state")),
        (KEY_STAMP, sql!("0, key_stamp, 0, 0, NULL FROM acl_state")),
        (ACCOUNT, sql!("ends_at, kind, disabled, {rules}, NULL {account}")),
        (GROUP, sql!("m.ends_at, m.group_id, 0, 0, NULL {groups}")),
        (ROLE_GRANT, sql!("m.ends_at, g.key_id, g.granted, 0, NULL {grants}")),
        (PROJECT, sql!("m.ends_at, m.project_id, m.granted, 0, NULL {projects}")),
        (PROJECT, sql!("0, p.id, {Permission::FULL.bits()}, 0, NULL {owned}")),
    ];
    let selects = parts.map(|(tag, rest)| sql!("SELECT {engine.integer(Sql::of(tag))}, {rest}"));
    sql!("{parties::with_groups(start, Some(now))} {}", Sql::join(selects, " UNION ALL "))
}

/// Reads the rest of a row that began with the bit: implies, implied by, name.
pub(super) fn privilege(bit: i64, row: &mut Reader<'_>) -> Result<PrivilegeRule> {
    let bit = u32::try_from(bit).unwrap_or(u32::MAX);
    let (implies, implied_by) = (row.integer()?.cast_unsigned(), row.integer()?.cast_unsigned());
    Ok(PrivilegeRule { bit, implies, implied_by, name: row.text()? })
}
