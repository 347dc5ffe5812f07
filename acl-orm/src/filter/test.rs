//! The decision for one principal and one table, as a formula over the columns of a row.

use acl_core::{Atom, Holder, Kind, Permission, Request, TypeGrant};

use crate::policy::Ask;
use crate::registry::{Reference, Registry, Table};
use crate::sql::Column;
use crate::store::Principal;

#[derive(Clone, Debug)]
pub(crate) enum Test<'a> {
    Known(bool),
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Owned,
    Inherits,
    Shared(Atom),
    NotDenied(Atom),
    /// The row's key and parent are known, so an access role that is not found is not held.
    Settled,
    InProject(Atom),
    /// The principal holds the atom on the parent, from which the row inherits that same atom.
    Inherited(&'a Reference, Atom),
    /// The principal holds the atom on the parent.
    Linked(&'a Reference, Atom),
    /// The row that is pointed at is visible, or there is none.
    Sees(&'a Reference),
}

impl<'a> Test<'a> {
    /// The row is visible, and the principal may do what is requested.
    pub fn permits(
        registry: &Registry,
        principal: &Principal,
        table: &'a Table,
        request: &Request,
    ) -> Self {
        let (lattice, passes) =
            (&principal.lattice, |ask: Ask<'_>| Self::passes(principal, table, &ask));
        let visible = || Ask::to_see(principal, table).into_iter().map(passes);
        let mut all: Vec<_> = match request {
            Request::Permission(permission) if principal.has_levels_only(table) => lattice
                .atoms(*permission | Permission::READ)
                .map(|atom| Self::holds(principal, table, atom))
                .collect(),
            Request::Permission(permission) => {
                let members =
                    lattice.members(*permission).filter(|member| *member != Permission::READ);
                visible().chain(members.map(Ask::of_permission).map(passes)).collect()
            }
            Request::Action(action) => {
                let asks = Ask::to_do(principal, registry, table, action);
                visible().chain(asks.into_iter().map(passes)).collect()
            }
        };
        if table.kind == Some(Kind::Junction) && !principal.is_unbounded() {
            all.extend(table.context.iter().chain(table.ends()).map(Self::Sees));
        }
        Self::All(all)
    }

    /// On a visible row, the principal may read `column`.
    pub fn shows(principal: &Principal, table: &'a Table, column: &Column) -> Self {
        let ask = Ask::to_get(column);
        if ask.is_named_by_a_rule(principal, table) {
            Self::passes(principal, table, &ask)
        } else {
            Self::Known(true)
        }
    }

    /// On a visible row, the principal may give `column` another value.
    pub fn lets_change(principal: &Principal, table: &'a Table, column: &Column) -> Self {
        let may_set = Self::passes(principal, table, &Ask::to_change(table, column));
        match table.hideable.contains(column) {
            true => Self::All(vec![may_set, Self::shows(principal, table, column)]),
            false => may_set,
        }
    }

    /// The counterpart of `Principal::verdict`.
    fn passes(principal: &Principal, table: &'a Table, ask: &Ask<'_>) -> Self {
        let limits = || ask.levels().map(|level| (level, principal.limit(table.role_key, level)));
        let open = || limits().filter(|(_, limit)| limit.is_none()).map(|(level, _)| level);
        if !table.is_secured() || limits().any(|(_, limit)| limit == Some(true)) {
            return Self::Known(true);
        }
        let of_any_level = |test: &dyn Fn(Atom) -> Self| {
            Self::Any(
                open()
                    .map(|level| Self::All(principal.lattice.atoms(level).map(test).collect()))
                    .collect(),
            )
        };
        let by_level = of_any_level(&|atom| Self::holds(principal, table, atom));
        let rules = principal.rules_for(table, ask).into_iter().filter(|_| open().next().is_some());
        rules.rev().fold(by_level.clone(), |weaker, rule| {
            let fits = match rule.holder {
                Holder::Any => Self::Known(true),
                Holder::Owner => Self::Owned,
                Holder::Role(bit) => Self::holds(principal, table, Atom::of_access_role(bit)),
            };
            let otherwise = Self::All(vec![Self::Not(Box::new(fits.clone())), weaker]);
            let allowed = Self::Any(vec![of_any_level(&Self::NotDenied), by_level.clone()]);
            if rule.allows {
                Self::Any(vec![Self::All(vec![fits, allowed]), otherwise])
            } else if matches!(rule.holder, Holder::Role(_)) {
                Self::All(vec![otherwise, Self::Settled])
            } else {
                otherwise
            }
        })
    }

    /// The principal's own level, or access roles, have `atom`.
    pub fn holds(principal: &Principal, table: &'a Table, atom: Atom) -> Self {
        match principal.grant(table) {
            TypeGrant::Denied => return Self::Known(false),
            roles if roles.gives_atom(atom) => return Self::Known(true),
            TypeGrant::Granted(_) => {}
        }
        let mut reached = Vec::with_capacity(3);
        if let Some(context) = &table.context {
            let mut from_parent = vec![Self::Inherited(context, atom)];
            // On a dependent row, WRITE on the parent gives DELETE.
            let gives = |permission: Permission| {
                principal.lattice.complete(permission.bits()).contains(atom.permission)
            };
            if table.kind.is_some_and(Kind::is_dependent)
                && gives(Permission::DELETE)
                && !gives(Permission::WRITE)
            {
                from_parent.extend(
                    principal
                        .lattice
                        .atoms(Permission::WRITE)
                        .map(|write| Self::Linked(context, write)),
                );
            }
            reached.push(Self::All(vec![Self::Any(from_parent), Self::Inherits]));
        }
        reached.push(Self::Shared(atom));
        if atom.access_role != 0 {
            return Self::All(vec![Self::Any(reached), Self::NotDenied(atom)]);
        }
        reached.push(Self::InProject(atom));
        Self::Any(vec![Self::All(vec![Self::Any(reached), Self::NotDenied(atom)]), Self::Owned])
    }
}
