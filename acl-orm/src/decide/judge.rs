//! The formula, interpreted on rows that are in memory. Checks of writes and questions go by this.

use std::collections::HashMap;

use acl_core::{
    AccessRoles, Denies, Formula, Holding, ItemGrant, Kind, Permission, Request, RowAccess,
    StoredRule,
};

use super::checks::OperationCheck;
use super::formula::Term;
use super::principal::Principal;
use super::rows::{LoadedRows, RowFacts};
use crate::base::sql::{Column, Key};
use crate::schema::registry::{Table, TableId};

/// The answer to each [`Term`], for one principal on one row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct AccessOnRow {
    pub level: Permission,
    pub access_roles: AccessRoles,
    pub denied: Denies,
    pub is_owner: bool,
    pub is_unsettled: bool,
    pub has_hidden_end: bool,
}

impl AccessOnRow {
    pub fn satisfies(&self, formula: &Formula<Term>) -> bool {
        formula.evaluate(&|term| match *term {
            Term::Holds(atom) => self.holding().has(atom),
            Term::Owned => self.is_owner,
            Term::NotDenied(atom) => !self.denied.hit(atom.permission),
            Term::Settled => !self.is_unsettled,
            Term::SeesEnds => !self.has_hidden_end,
        })
    }

    fn holding(&self) -> Holding {
        Holding { level: self.level, access_roles: self.access_roles }
    }
}

/// Who had the last word on an operation. It explains an answer, and never gives one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Decider<'a> {
    Delegate,
    Rule(&'a StoredRule),
    Level,
}

impl Principal {
    pub fn allows(&self, table: &Table, access: &AccessOnRow, check: &OperationCheck<'_>) -> bool {
        access.satisfies(&self.passes(table, check))
    }

    pub fn decider(
        &self,
        table: &Table,
        access: &AccessOnRow,
        check: &OperationCheck<'_>,
    ) -> Decider<'_> {
        if table.is_secured() && self.word_of_delegate(table, check).is_some() {
            return Decider::Delegate;
        }
        let is_denied = || !access.satisfies(&self.at_any_level(table, check, Term::NotDenied));
        let mut rules = self.deciding_rules(table, check).into_iter();
        match rules.find(|rule| access.satisfies(&self.fits(rule))) {
            Some(rule) if !(rule.allows && is_denied()) => Decider::Rule(rule),
            _ => Decider::Level,
        }
    }

    /// The strongest fitting rule, if it refuses. It is for what only rules can refuse: a limit or
    /// DENIED outranks the rule, but must not free anyone from it.
    pub fn refusing_rule(
        &self,
        table: &Table,
        access: &AccessOnRow,
        check: &OperationCheck<'_>,
    ) -> Option<&StoredRule> {
        let mut rules = check.rules(self, table).into_iter();
        rules.find(|rule| access.satisfies(&self.fits(rule))).filter(|rule| !rule.allows)
    }

    /// Whether the row is visible, leaving aside the ends of a junction row.
    pub fn sees(&self, table: &Table, access: &AccessOnRow) -> bool {
        OperationCheck::to_see(self, table).iter().all(|check| self.allows(table, access, check))
    }

    /// Whether `column` reads as NULL on a visible row.
    pub fn hides(&self, table: &Table, access: &AccessOnRow, column: &Column) -> bool {
        !access.satisfies(&self.shows(table, column))
    }

    /// Each permission that passes, along with all that it implies.
    pub fn permissions(&self, table: &Table, access: &AccessOnRow) -> Permission {
        if self.has_levels_only(table) && !access.has_hidden_end {
            return access.level;
        }
        if access.has_hidden_end || !self.sees(table, access) {
            return Permission::NONE;
        }
        let mut failing = Denies::NONE;
        for member in self.lattice.members(Permission::FULL) {
            if member != Permission::READ
                && !self.allows(table, access, &OperationCheck::of_permission(member))
            {
                failing |= Denies::of_heads(member);
            }
        }
        self.lattice.without(Permission::FULL, failing)
    }

    /// Whether it may create rows of `table`, and is sure to see none of them.
    pub fn is_blind_to_what_it_creates(&self, table: &Table) -> bool {
        table.kind == Some(Kind::RoleOnly)
            && self.has_levels_only(table)
            && self.grant(table).gives(Permission::CREATE)
            && !self.sees_what_it_creates(table)
    }

    /// Whether it is sure to see each row of `table` that it is allowed to create.
    pub fn sees_what_it_creates(&self, table: &Table) -> bool {
        let kind = table.kind.unwrap_or(Kind::RoleOnly);
        let parent = kind.is_dependent().then(|| Permission::READ.into());
        let row = RowAccess { owned: kind.has_owner(), parent, ..RowAccess::default() };
        let held = acl_core::effective(&self.lattice, kind, self.grant(table), row);
        self.has_levels_only(table) && !held.level.is_empty()
    }
}

/// Decides for one principal, deciding each ancestor once.
pub(crate) struct Judge<'w> {
    loaded: &'w LoadedRows<'w>,
    principal: &'w Principal,
    /// The time at which shares are looked at.
    now: i64,
    decided: HashMap<(TableId, &'w Key), AccessOnRow>,
}

impl LoadedRows<'_> {
    pub fn judge<'w>(&'w self, principal: &'w Principal) -> Judge<'w> {
        Judge::new(self, principal, self.now)
    }
}

impl<'w> Judge<'w> {
    pub fn new(loaded: &'w LoadedRows<'w>, principal: &'w Principal, now: i64) -> Self {
        Self { loaded, principal, now, decided: HashMap::new() }
    }

    /// What the principal holds on a loaded row; nothing on one that is hidden or not there.
    pub fn on_key(&mut self, table: TableId, key: &Key) -> Permission {
        let loaded = self.loaded;
        loaded
            .row(table, key)
            .map_or(Permission::NONE, |facts| self.on(loaded.registry.get(table), facts))
    }

    pub fn on(&mut self, table: &'w Table, facts: &'w RowFacts) -> Permission {
        self.principal.permissions(table, &self.access_on(table, facts))
    }

    /// Whether a loaded row is visible, and the principal may do what is requested to it.
    pub fn grants(&mut self, table: &'w Table, key: &Key, request: &Request) -> bool {
        let (loaded, principal) = (self.loaded, self.principal);
        loaded.row(table.id, key).is_some_and(|facts| {
            self.access_on(table, facts).satisfies(&principal.permits(
                loaded.registry,
                table,
                request,
            ))
        })
    }

    pub fn access_by_key(&mut self, table: TableId, key: &Key) -> AccessOnRow {
        let loaded = self.loaded;
        let facts = loaded.row(table, key);
        facts.map(|facts| self.access_on(loaded.registry.get(table), facts)).unwrap_or_default()
    }

    pub fn access_on(&mut self, table: &'w Table, facts: &'w RowFacts) -> AccessOnRow {
        let (mut undecided, mut above) = (Vec::new(), AccessOnRow::default());
        for (table, key, facts) in self.loaded.ancestors(table, facts) {
            if let Some(decided) = self.decided.get(&(table.id, key)) {
                above = *decided;
                break;
            }
            undecided.push((table, key, facts));
        }
        for (table, key, facts) in undecided.into_iter().rev() {
            above = self.under(above, table, facts);
            self.decided.insert((table.id, key), above);
        }
        let has_hidden_end = table.kind == Some(Kind::Junction)
            && !self.principal.is_unbounded()
            && facts.links(table).any(|(end, key)| self.on_key(end.table, key).is_empty());
        AccessOnRow { has_hidden_end, ..self.under(above, table, facts) }
    }

    /// The access on a row, given that on its parent.
    fn under(&self, parent: AccessOnRow, table: &Table, facts: &RowFacts) -> AccessOnRow {
        let (principal, loaded) = (self.principal, self.loaded);
        let Principal { lattice, subject, .. } = principal;
        let item_key = facts.item_key.map(|id| loaded.item_keys.get(&id));
        let project_key = facts.project_key.and_then(|id| loaded.project_keys.get(&id));
        let row = RowAccess {
            owned: facts.owner.is_some_and(|owner| principal.is(owner)),
            item: match item_key {
                Some(Some(key)) => subject.item_grant(lattice, key, self.now),
                Some(None) => ItemGrant::UNKNOWN,
                None => ItemGrant::default(),
            },
            projects: project_key
                .map(|key| subject.project_grant(lattice, key))
                .unwrap_or_default(),
            parent: facts.inherit.then(|| parent.holding()),
        };
        let kind = table.kind.unwrap_or(Kind::RoleOnly);
        let Holding { level, access_roles } =
            acl_core::effective(lattice, kind, principal.grant(table), row);
        let mut parents = table.context.iter().zip(&facts.parent);
        AccessOnRow {
            level,
            access_roles,
            denied: row.item.denied,
            is_owner: row.owned,
            is_unsettled: matches!(item_key, Some(None))
                || parents.any(|(context, key)| loaded.row(context.table, key).is_none()),
            has_hidden_end: false,
        }
    }
}
