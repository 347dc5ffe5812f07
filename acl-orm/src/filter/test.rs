//! The decision for one principal and one table, as a formula over the columns of a row.

use acl_core::{Atom, Kind, Permission, TypeGrant};

use crate::registry::{Reference, Table};
use crate::store::Principal;

#[derive(Clone, Debug)]
pub(crate) enum Test<'a> {
    Known(bool),
    All(Vec<Self>),
    Any(Vec<Self>),
    Owned,
    Inherits,
    Shared(Atom),
    NotDenied(Atom),
    InProject(Atom),
    /// The principal holds the atom on the parent, from which the row inherits that same atom.
    Inherited(&'a Reference, Atom),
    /// The principal holds the atom on the row that is pointed at.
    Linked(&'a Reference, Atom),
    Unset(&'a Reference),
}

impl<'a> Test<'a> {
    /// The principal holds `permission` on the row.
    pub fn permits(principal: &Principal, table: &'a Table, permission: Permission) -> Self {
        let lattice = &principal.lattice;
        let mut all: Vec<_> = lattice
            .atoms(permission | Permission::READ)
            .map(|atom| Self::holds(principal, table, atom))
            .collect();
        if table.kind == Some(Kind::Junction) && !principal.is_root {
            all.extend(table.context.iter().chain(table.ends()).map(|end| {
                let reads = lattice.atoms(Permission::READ).map(|read| Self::Linked(end, read));
                Self::Any(std::iter::once(Self::Unset(end)).chain(reads).collect())
            }));
        }
        Self::All(all)
    }

    pub fn holds(principal: &Principal, table: &'a Table, atom: Atom) -> Self {
        match principal.grant(table) {
            TypeGrant::Denied => return Self::Known(false),
            roles if roles.gives(atom.permission) => return Self::Known(true),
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
        reached.extend([Self::Shared(atom), Self::InProject(atom)]);
        Self::Any(vec![Self::All(vec![Self::Any(reached), Self::NotDenied(atom)]), Self::Owned])
    }
}
