//! What one principal may do to the rows of one table, as a formula.
//!
//! The order of authority is: a delegate's limits, root, DENIED, a deny on the row, rules, levels.

use acl_core::{Atom, Formula, Holder, Kind, Logic, Permission, Request, StoredRule, TypeGrant};

use super::checks::OperationCheck;
use super::principal::Principal;
use crate::base::sql::Column;
use crate::schema::registry::{Registry, Table};

/// Something that is true or false of the principal and one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Term {
    /// [`acl_core::HOLDS`] is true of the atom.
    Holds(Atom),
    Owned,
    NotDenied(Atom),
    /// The row's key and parent can be found, so an access role that is not found is not held.
    Settled,
    /// Each row that a junction row links is visible.
    SeesEnds,
}

impl Principal {
    /// The row is visible, and the principal may do what is requested.
    pub fn permits(&self, registry: &Registry, table: &Table, request: &Request) -> Formula<Term> {
        let on_the_row = match request {
            Request::Permission(permission) if self.has_levels_only(table) => {
                self.each_atom(*permission | Permission::READ, Term::Holds)
            }
            _ => {
                let checks = OperationCheck::of_request(self, registry, table, request);
                let checks = OperationCheck::to_see(self, table).into_iter().chain(checks);
                Formula::all(checks.map(|check| self.passes(table, &check)))
            }
        };
        let has_ends = table.kind == Some(Kind::Junction) && !self.is_unbounded();
        Formula::all([
            on_the_row,
            if has_ends { Formula::Term(Term::SeesEnds) } else { true.into() },
        ])
    }

    /// On a visible row, the principal may read `column`.
    pub fn shows(&self, table: &Table, column: &Column) -> Formula<Term> {
        let check = OperationCheck::to_get(column);
        match table.hideable.contains(column) && check.is_named_by_a_rule(self, table) {
            true => self.passes(table, &check),
            false => true.into(),
        }
    }

    /// On a visible row, the principal may give `column` another value.
    pub fn lets_change(&self, table: &Table, column: &Column) -> Formula<Term> {
        Formula::all([
            self.passes(table, &OperationCheck::to_change(table, column)),
            self.shows(table, column),
        ])
    }

    /// One operation is allowed on the row.
    pub fn passes(&self, table: &Table, check: &OperationCheck<'_>) -> Formula<Term> {
        if let Some(allows) = self.word_of_delegate(table, check) {
            return allows.into();
        }
        let by_level = self.at_any_level(table, check, Term::Holds);
        let rules = self.deciding_rules(table, check);
        // Each rule overrides the weaker ones on the rows where it fits.
        let by_rules =
            rules.iter().rev().fold(by_level.clone(), |weaker, rule| match rule.allows {
                true => Formula::any([self.fits(rule), weaker]),
                false => Formula::all([!self.fits(rule), weaker]),
            });
        if rules.iter().all(|rule| !rule.allows) {
            return by_rules;
        }
        // No rule lifts a deny, but a deny does not bind an owner or a role.
        let is_undenied = self.at_any_level(table, check, Term::NotDenied);
        Formula::all([by_rules, Formula::any([is_undenied, by_level])])
    }

    /// The answer, if the limits leave nothing to the row. An open table has no limits, and allows all.
    pub(super) fn word_of_delegate(
        &self,
        table: &Table,
        check: &OperationCheck<'_>,
    ) -> Option<bool> {
        let mut limits = check.levels().map(|level| self.limit(table.role_key, level));
        if !table.is_secured() || limits.clone().any(|limit| limit == Some(true)) {
            return Some(true);
        }
        limits.all(|limit| limit.is_some()).then_some(false)
    }

    /// `term` is true of one of the levels that would do, and that the limits leave open.
    pub(super) fn at_any_level(
        &self,
        table: &Table,
        check: &OperationCheck<'_>,
        term: fn(Atom) -> Term,
    ) -> Formula<Term> {
        let open = check.levels().filter(|level| self.limit(table.role_key, *level).is_none());
        Formula::any(open.map(|level| self.each_atom(level, term)))
    }

    fn each_atom(&self, level: Permission, term: fn(Atom) -> Term) -> Formula<Term> {
        Formula::all(self.lattice.atoms(level).map(term).map(Formula::Term))
    }

    /// The strongest rule for each holder, strongest first. DENIED outranks them all.
    pub(super) fn deciding_rules(
        &self,
        table: &Table,
        check: &OperationCheck<'_>,
    ) -> Vec<&StoredRule> {
        let (mut rules, mut holders) = (check.rules(self, table), Vec::new());
        rules.retain(|rule| {
            let is_first = !holders.contains(&rule.holder);
            holders.extend(is_first.then_some(rule.holder));
            is_first && self.grant(table) != TypeGrant::Denied
        });
        rules
    }

    /// The rule is about the principal on this row. In doubt, one that refuses is.
    pub(super) fn fits(&self, rule: &StoredRule) -> Formula<Term> {
        match rule.holder {
            Holder::Any => true.into(),
            Holder::Owner => Formula::Term(Term::Owned),
            Holder::Role(bit) => Formula::any([
                Formula::Term(Term::Holds(self.lattice.access_role(bit))),
                if rule.allows { false.into() } else { !Formula::Term(Term::Settled) },
            ]),
        }
    }
}
