//! All that the directory says about one party.

use std::collections::BTreeMap;

use acl_core::{
    DelegateId, Denies, Grant, Lattice, PartyId, Permission, ProjectId, StoredRule, Subject,
    TypeGrant,
};

use crate::schema::registry::Table;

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

impl ProjectScope {
    pub(crate) fn counts(self, project: ProjectId) -> bool {
        self == Self::All || self == Self::One(project)
    }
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

/// What a restricted delegate holds and loses on one type or system key, whatever its user has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Limit {
    pub granted: Grant,
    pub denied: Denies,
}

/// A restricted delegate's limits, by role key. Whatever has none is closed to it.
pub(crate) type Limits = BTreeMap<i64, Limit>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Principal {
    pub is_root: bool,
    pub is_lenient: bool,
    pub lattice: Lattice,
    pub subject: Subject,
    /// Its level in each of its projects, whether or not that counts.
    pub memberships: BTreeMap<ProjectId, Permission>,
    /// The union of its roles' grants, by role key.
    pub role_grants: BTreeMap<i64, Grant>,
    pub rules: Vec<StoredRule>,
    /// `None` unless it runs through a restricted delegate.
    pub limits: Option<Limits>,
    /// When the first of its memberships, or its account, ends.
    pub changes_at: Option<i64>,
}

impl Principal {
    pub fn add_level(&mut self, project: ProjectId, level: Grant, scope: ProjectScope) {
        let level = self.lattice.complete(level).on_rows();
        *self.memberships.entry(project).or_default() |= level;
        if scope.counts(project) {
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
        let granted = self.role_grants.get(&role_key).copied().unwrap_or_default();
        TypeGrant::from_roles(&self.lattice, granted)
    }

    pub fn level_in(&self, project: ProjectId) -> Permission {
        let level = self.memberships.get(&project).copied().unwrap_or_default();
        if self.is_root { Permission::FULL } else { level }
    }

    /// Its level on a named key of `owner`'s, on which its parties were `granted` this much.
    pub fn level_on_named_key(&self, owner: PartyId, granted: Grant) -> Permission {
        if self.is_root || self.is(owner) {
            Permission::FULL
        } else {
            self.lattice.complete(granted)
        }
    }

    pub fn is(&self, party: PartyId) -> bool {
        self.subject.parties.contains(&party)
    }

    /// Whom `user` acts as: themselves, unless they are disabled or expired.
    pub fn acting(&self, user: PartyId) -> PartyId {
        if self.is(user) { user } else { PartyId::ANONYMOUS }
    }

    /// Whether levels alone decide on `table`.
    pub fn has_levels_only(&self, table: &Table) -> bool {
        let applies =
            |rule: &StoredRule| rule.table.as_ref().is_none_or(|name| table.family.contains(name));
        !table.is_secured()
            || (self.limits.is_none()
                && (self.is_exempt_on(table) || !self.rules.iter().any(applies)))
    }

    /// Whether it is root, under no restricted delegate.
    pub fn is_unbounded(&self) -> bool {
        self.is_root && self.limits.is_none()
    }

    /// What a delegate says about one permission on a type or a system key, if anything.
    pub fn limit(&self, role_key: i64, level: Permission) -> Option<bool> {
        match self.limits.as_ref()?.get(&role_key) {
            Some(limit) if !limit.denied.hit(self.lattice.complete(level)) => {
                self.lattice.complete(limit.granted).contains(level).then_some(true)
            }
            _ => Some(false),
        }
    }

    /// Whether the roles give `permission` on all of a type, or give a system key, within the limits.
    pub fn has_by_role(&self, role_key: i64, permission: Permission) -> bool {
        let roles = self.grant_on_key(role_key);
        let has = |member| self.limit(role_key, member).unwrap_or(roles.gives(member));
        self.lattice.members(permission).all(has)
    }
}
