//! All that the directory says about one party.

use std::collections::BTreeMap;

use acl_core::{Lattice, PartyId, Permission, PrivilegeRule, ProjectId, Subject, TypeGrant};

use super::{State, parties, state};
use crate::error::Result;
use crate::registry::Table;
use crate::sql::{Db, Predicate, bind, sql};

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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Principal {
    pub is_root: bool,
    pub lattice: Lattice,
    pub subject: Subject,
    /// Its level in each of its projects, whether or not that counts.
    pub memberships: BTreeMap<ProjectId, Permission>,
    /// The union of its roles' stored grants, by role key.
    pub role_grants: BTreeMap<i64, u64>,
}

const STAMP: i64 = 0;
const PARTY: i64 = 1;
const ROLE_GRANT: i64 = 2;
const PROJECT: i64 = 3;
const LAST_KEYS: i64 = 5;
const PRIVILEGE: i64 = 4;

impl Principal {
    /// The party as of one moment, with that moment's state. One statement reads both.
    pub async fn load(db: Db<'_>, party: PartyId, scope: ProjectScope) -> Result<(Self, State)> {
        let id = || bind(party.get());
        let start = sql!(
            "SELECT id FROM acl_party WHERE id = ",
            id(),
            " UNION SELECT b.id FROM acl_party p, acl_party b WHERE p.id = ",
            id(),
            " AND b.id IN (3, 4) AND (p.kind = 1 OR p.id = 1 OR (p.id IN (2, 3) AND b.id = 4))"
        );
        let tag = |tag: i64| db.engine.integer(sql!(tag));
        let query = sql!(
            parties::with_groups(start),
            "SELECT ",
            tag(PRIVILEGE),
            ", bit_index, implies, implied_by, name FROM acl_privilege \
             UNION ALL SELECT ",
            tag(STAMP),
            ", stamp, directory_stamp, tree_stamp, NULL FROM acl_state UNION ALL SELECT ",
            tag(LAST_KEYS),
            ", last_item_key, last_project_key, 0, NULL FROM acl_state \
             UNION ALL SELECT ",
            tag(PARTY),
            ", id, 0, 0, NULL FROM acl_above \
             UNION ALL SELECT ",
            tag(ROLE_GRANT),
            ", g.key_id, g.granted, 0, NULL FROM acl_above \
             JOIN acl_role_member m ON m.party_id = acl_above.id JOIN acl_role_grant g ON g.role_id = m.role_id \
             UNION ALL SELECT ",
            tag(PROJECT),
            ", m.project_id, m.granted, 0, NULL FROM acl_above \
             JOIN acl_project_member m ON m.party_id = acl_above.id \
             UNION ALL SELECT ",
            tag(PROJECT),
            ", p.id, ",
            Permission::FULL.bits().cast_signed(),
            ", 0, NULL FROM acl_above JOIN acl_project p ON p.owner_id = acl_above.id"
        );
        let mut principal = Self { is_root: party == PartyId::ROOT, ..Self::default() };
        let (mut stamps, mut last_keys) = (None, (0, 0));
        let (mut privileges, mut levels) = (Vec::new(), Vec::new());
        db.rows(query, |row| {
            match (row.integer()?, row.integer()?) {
                (STAMP, stamp) => stamps = Some((stamp, row.integer()?, row.integer()?)),
                (LAST_KEYS, item) => last_keys = (item, row.integer()?),
                (PARTY, id) => principal.subject.parties.extend([PartyId::new(id)]),
                (ROLE_GRANT, key) => {
                    *principal.role_grants.entry(key).or_default() |= row.bits()?
                }
                (PROJECT, id) => levels.push((ProjectId::new(id), row.bits()?)),
                (_, bit) => privileges.push(privilege(bit, row)?),
            }
            Ok(())
        })
        .await?;
        if !principal.subject.parties.contains(&party) {
            return Err(parties::missing(party));
        }
        privileges.sort_by_key(|rule| rule.bit);
        principal.lattice = Lattice::new(privileges);
        levels.into_iter().for_each(|(project, level)| principal.add_level(project, level, scope));
        let (stamp, directory_stamp, tree_stamp) = stamps.ok_or_else(state::no_state)?;
        let (last_item_key, last_project_key) = last_keys;
        Ok((
            principal,
            State { stamp, directory_stamp, tree_stamp, last_item_key, last_project_key },
        ))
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

    pub fn grant(&self, table: &Table) -> TypeGrant {
        if table.is_secured() { self.grant_on_key(table.role_key) } else { TypeGrant::EVERYTHING }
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

    /// `column` holds one of its parties.
    pub fn among_parties(&self, engine: crate::sql::Engine, column: &str) -> Predicate {
        parties::among(engine, column, &self.subject.parties)
    }
}

/// Reads the rest of a row that began with the bit: implies, implied by, name.
pub(super) fn privilege(bit: i64, row: &mut crate::sql::Reader<'_>) -> Result<PrivilegeRule> {
    let bit = u32::try_from(bit).unwrap_or(u32::MAX);
    Ok(PrivilegeRule { bit, implies: row.bits()?, implied_by: row.bits()?, name: row.text()? })
}
