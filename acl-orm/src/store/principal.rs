//! All that the directory says about one party.

use std::collections::BTreeMap;

use acl_core::{
    DelegateId, Lattice, PartyId, Permission, PrivilegeRule, ProjectId, Subject, TypeGrant,
};

use super::{State, parties, state};
use crate::clock;
use crate::error::Result;
use crate::policy::{self, Policy};
use crate::registry::Table;
use crate::sql::{Db, Engine, Hole, Lock, Predicate, Reader, Sql, bind, sql};

/// Which of a user's projects count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProjectScope {
    /// None of them.
    #[default]
    None,
    /// The project that the user is working in.
    One(ProjectId),
    /// Every project that the user is a member of.
    All,
}

/// All that a decision depends on, besides the database and the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity {
    pub party: PartyId,
    pub scope: ProjectScope,
    pub delegate: Option<DelegateId>,
    /// It holds everything on the tables that are report-only.
    pub is_lenient: bool,
}

impl Identity {
    pub fn of(party: PartyId) -> Self {
        Self { party, scope: ProjectScope::None, delegate: None, is_lenient: false }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Principal {
    pub is_root: bool,
    pub is_lenient: bool,
    pub lattice: Lattice,
    pub subject: Subject,
    /// Its level in each of its projects, whether or not that counts.
    pub memberships: BTreeMap<ProjectId, Permission>,
    /// The union of its roles' stored grants, by role key.
    pub role_grants: BTreeMap<i64, u64>,
    pub policy: Policy,
    /// When the first of its memberships, or its account, ends.
    pub changes_at: Option<i64>,
}

/// What a row of the principal's query holds, besides an end time and a name.
const PRIVILEGE: i64 = 0;
const STAMPS: i64 = 1;
const COUNTERS: i64 = 2;
const ACCOUNT: i64 = 3;
const GROUP: i64 = 4;
const ROLE_GRANT: i64 = 5;
const PROJECT: i64 = 6;
const KEY_STAMP: i64 = 7;

impl Principal {
    /// The party as of one moment, with that moment's state. A disabled or expired user is `anonymous`.
    pub async fn load(db: Db<'_>, identity: Identity) -> Result<(Self, State)> {
        let (mut principal, mut state, has_rules) =
            match Self::read(db, identity.party, identity.scope).await? {
                Some(loaded) => loaded,
                None => Self::read(db, PartyId::ANONYMOUS, identity.scope)
                    .await?
                    .ok_or_else(state::no_state)?,
            };
        principal.is_lenient = identity.is_lenient;
        if has_rules {
            principal.policy.rules = policy::load_rules(db).await?;
        }
        if let Some(delegate) = identity.delegate {
            principal.policy.limits = policy::load_limits(db, delegate).await?;
        }
        // Those may be newer than the rest, and then no stamp vouches for the whole.
        if (has_rules || identity.delegate.is_some())
            && State::read(db, Lock::None).await?.directory_stamp != state.directory_stamp
        {
            (state.stamp, state.directory_stamp) = (!state.stamp, !state.directory_stamp);
        }
        Ok((principal, state))
    }

    /// `None` for a user who is not active.
    async fn read(
        db: Db<'_>,
        party: PartyId,
        scope: ProjectScope,
    ) -> Result<Option<(Self, State, bool)>> {
        let now = clock::now();
        let mut principal = Self { is_root: party == PartyId::ROOT, ..Self::default() };
        let (mut state, mut account) = (State::default(), None);
        let (mut privileges, mut levels, mut has_state) = (Vec::new(), Vec::new(), false);
        db.rows(Self::query(db.engine, party, now), |row| {
            let (tag, ends_at, first) = (row.integer()?, row.integer()?, row.integer()?);
            principal.changes_at =
                principal.changes_at.into_iter().chain((ends_at > now).then_some(ends_at)).min();
            match tag {
                STAMPS => {
                    (state.stamp, state.directory_stamp, state.tree_stamp, has_state) =
                        (first, row.integer()?, row.integer()?, true)
                }
                COUNTERS => {
                    (state.last_item_key, state.last_project_key, state.edit_stamp) =
                        (first, row.integer()?, row.integer()?)
                }
                KEY_STAMP => state.key_stamp = first,
                ACCOUNT => {
                    let is_active = row.integer()? == 0 && (ends_at == 0 || now < ends_at);
                    principal.subject.parties.extend(
                        parties::implied_groups(party, parties::is_user(first))
                            .iter()
                            .chain([&party]),
                    );
                    account = Some((is_active, row.integer()? != 0));
                }
                GROUP => principal.subject.parties.extend([PartyId::new(first)]),
                ROLE_GRANT => *principal.role_grants.entry(first).or_default() |= row.bits()?,
                PROJECT => levels.push((ProjectId::new(first), row.bits()?)),
                _ => privileges.push(privilege(first, row)?),
            }
            Ok(())
        })
        .await?;
        let (is_active, has_rules) = account.ok_or_else(|| parties::missing(party))?;
        has_state.then_some(()).ok_or_else(state::no_state)?;
        privileges.sort_by_key(|rule| rule.bit);
        principal.lattice = Lattice::new(privileges);
        levels.into_iter().for_each(|(project, level)| principal.add_level(project, level, scope));
        Ok(is_active.then_some((principal, state, has_rules)))
    }

    /// One statement, so that all of it is from one snapshot.
    fn query(engine: Engine, party: PartyId, now: i64) -> Sql {
        let id = || bind(party.get());
        let start = sql!(
            "SELECT id FROM acl_party WHERE id = {id()} UNION SELECT b.id FROM acl_party p, \
             acl_party b WHERE p.id = {id()} AND b.id IN (3, 4) AND (p.kind = 1 OR p.id = 1 \
             OR (p.id IN (2, 3) AND b.id = 4))"
        );
        let mine = |table: &'static str, column: &'static str| {
            sql!(
                " FROM acl_above JOIN {table} m ON m.{column} = acl_above.id AND {}",
                clock::lasts("m", now)
            )
        };
        let parts = [
            (PRIVILEGE, sql!("0, bit_index, implies, implied_by, name FROM acl_privilege")),
            (STAMPS, sql!("0, stamp, directory_stamp, tree_stamp, NULL FROM acl_state")),
            (COUNTERS, sql!("0, last_item_key, last_project_key, edit_stamp, NULL FROM acl_state")),
            (KEY_STAMP, sql!("0, key_stamp, 0, 0, NULL FROM acl_state")),
            (
                ACCOUNT,
                sql!(
                    "ends_at, kind, disabled, (SELECT COUNT(*) FROM acl_rule), NULL FROM \
                     acl_party WHERE id = {id()}"
                ),
            ),
            (
                GROUP,
                sql!("m.ends_at, m.group_id, 0, 0, NULL{}", mine("acl_membership", "member_id")),
            ),
            (
                ROLE_GRANT,
                sql!(
                    "m.ends_at, g.key_id, g.granted, 0, NULL{} JOIN acl_role_grant g ON \
                     g.role_id = m.role_id",
                    mine("acl_role_member", "party_id")
                ),
            ),
            (
                PROJECT,
                sql!(
                    "m.ends_at, m.project_id, m.granted, 0, NULL{}",
                    mine("acl_project_member", "party_id")
                ),
            ),
            (
                PROJECT,
                sql!(
                    "0, p.id, {}, 0, NULL FROM acl_above JOIN acl_project p ON p.owner_id = \
                     acl_above.id",
                    Permission::FULL.bits().cast_signed()
                ),
            ),
        ];
        let selects =
            parts.map(|(tag, rest)| sql!("SELECT {engine.integer(Sql::of(tag))}, {rest}"));
        sql!("{}{}", parties::with_groups(start, Some(now)), Sql::join(selects, " UNION ALL "))
    }

    pub fn add_level(&mut self, project: ProjectId, level: u64, scope: ProjectScope) {
        let level = self.lattice.complete(level).on_rows();
        *self.memberships.entry(project).or_default() |= level;
        if scope == ProjectScope::All || scope == ProjectScope::One(project) {
            *self.subject.projects.entry(project).or_default() |= level;
        }
    }

    /// The same party with all of its projects counting.
    pub fn in_all_projects(&self) -> Self {
        let subject =
            Subject { parties: self.subject.parties.clone(), projects: self.memberships.clone() };
        Self { subject, ..self.clone() }
    }

    /// What its own roles give, whatever a delegate says.
    pub fn grant(&self, table: &Table) -> TypeGrant {
        match table.is_secured() && !self.is_exempt_on(table) {
            true => self.grant_on_key(table.role_key),
            false => TypeGrant::EVERYTHING,
        }
    }

    /// Whether it holds everything on `table`, whatever roles and rules say.
    pub fn is_exempt_on(&self, table: &Table) -> bool {
        self.is_root || self.is_lenient_on(table)
    }

    pub fn is_lenient_on(&self, table: &Table) -> bool {
        self.is_lenient && table.is_report_only
    }

    pub fn grant_on_key(&self, role_key: i64) -> TypeGrant {
        if self.is_root {
            return TypeGrant::EVERYTHING;
        }
        TypeGrant::from_roles(&self.lattice, self.role_grants.get(&role_key).copied().unwrap_or(0))
    }

    pub fn level_in(&self, project: ProjectId) -> Permission {
        let level = self.memberships.get(&project).copied().unwrap_or_default();
        if self.is_root { Permission::FULL } else { level }
    }

    pub fn is(&self, party: PartyId) -> bool {
        self.subject.parties.contains(&party)
    }

    /// Whom `user` acts as: themselves, unless they are disabled or expired.
    pub fn acting(&self, user: PartyId) -> PartyId {
        if self.is(user) { user } else { PartyId::ANONYMOUS }
    }

    /// `column` holds one of its parties.
    pub fn among_parties(&self, engine: Engine, column: impl Hole) -> Predicate {
        parties::among(engine, column, &self.subject.parties)
    }
}

/// Reads the rest of a row that began with the bit: implies, implied by, name.
pub(super) fn privilege(bit: i64, row: &mut Reader<'_>) -> Result<PrivilegeRule> {
    let bit = u32::try_from(bit).unwrap_or(u32::MAX);
    Ok(PrivilegeRule { bit, implies: row.bits()?, implied_by: row.bits()?, name: row.text()? })
}
