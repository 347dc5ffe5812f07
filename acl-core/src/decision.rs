//! The decision: what one party holds on one row.

use std::ops::Not;
use std::sync::LazyLock;

use crate::{AccessRoles, Atom, Formula, ItemGrant, Kind, Lattice, Logic, Permission, TypeGrant};

/// When a party holds a permission, or an access role, on a row. It is written nowhere else.
pub static HOLDS: LazyLock<Formula<Fact>> = LazyLock::new(|| {
    use AccessSource::{Owner, Parent, Project, Role, Share, WritableParent};
    use Formula::Term;
    let from = |source| Term(Fact::From(source));

    let of_parent = Formula::any([from(Parent), from(WritableParent)]);
    let inherited = Formula::all([of_parent, Term(Fact::Inherits)]);
    let reached = Formula::any([inherited, from(Share), from(Project)]);
    let kept = Formula::all([reached, Term(Fact::NotDenied)]);
    Formula::all([Term(Fact::TypeIsOpen), Formula::any([from(Role), kept, from(Owner)])])
});

/// Something that is true or false of one party, one row and one [`Atom`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    /// This source gives the atom.
    From(AccessSource),
    /// No role of the party's is DENIED the row's type.
    TypeIsOpen,
    /// The row takes what is held on its parent.
    Inherits,
    /// The row's item key can be found, and does not deny the atom.
    NotDenied,
}

/// Where access comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessSource {
    /// A role's grant on the row's type.
    Role,
    /// What the party holds on the row's parent.
    Parent,
    /// WRITE on the parent of a dependent row, which gives DELETE on the row.
    WritableParent,
    /// An entry in the row's item key.
    Share,
    /// A level in a project that the row is in, up to the row's ceiling there.
    Project,
    /// Owning the row, which gives FULL and no access role.
    Owner,
}

impl AccessSource {
    /// Each one that [`HOLDS`] names.
    pub fn each() -> impl Iterator<Item = Self> {
        HOLDS.terms().into_iter().filter_map(|fact| match fact {
            Fact::From(source) => Some(*source),
            Fact::TypeIsOpen | Fact::Inherits | Fact::NotDenied => None,
        })
    }
}

/// The atoms of which something is true. With these, a formula is evaluated for all atoms at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Holding {
    /// The permissions, with all that they imply.
    pub level: Permission,
    /// The access roles.
    pub access_roles: AccessRoles,
}

impl Holding {
    /// Whether `atom` is among them.
    pub fn has(self, atom: Atom) -> bool {
        match atom.access_role {
            AccessRoles::NONE => self.level.contains(atom.permission),
            role => self.access_roles.meet(role),
        }
    }
}

impl From<Permission> for Holding {
    fn from(level: Permission) -> Self {
        Self { level, access_roles: AccessRoles::NONE }
    }
}

impl From<bool> for Holding {
    fn from(is_true_of_all: bool) -> Self {
        if is_true_of_all { !Self::default() } else { Self::default() }
    }
}

impl Not for Holding {
    type Output = Self;

    fn not(self) -> Self {
        let level = Permission(!self.level.0).on_rows();
        Self { level, access_roles: AccessRoles(!self.access_roles.0) }
    }
}

impl Logic for Holding {
    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        !Self::any(parts.into_iter().map(Self::not))
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(Self::default(), |all, part| Self {
            level: all.level | part.level,
            access_roles: all.access_roles | part.access_roles,
        })
    }
}

/// What one row says about one subject.
#[derive(Clone, Copy, Debug, Default)]
pub struct RowAccess {
    /// The subject is the owner, or is in the group that is.
    pub owned: bool,
    /// What the row's item key says.
    pub item: ItemGrant,
    /// What the row's project key gives.
    pub projects: Permission,
    /// What the subject holds on the parent; `None` with `inherit` off.
    pub parent: Option<Holding>,
}

/// All that a subject holds on a row: [`HOLDS`], interpreted in memory.
pub fn effective(lattice: &Lattice, kind: Kind, roles: TypeGrant, row: RowAccess) -> Holding {
    let (parent, only_if) =
        (
            row.parent.unwrap_or_default(),
            |is_given, level: Permission| {
                if is_given { level.into() } else { Holding::default() }
            },
        );
    HOLDS.evaluate(&|fact| match *fact {
        Fact::From(AccessSource::Role) => match roles {
            TypeGrant::Granted(level) => level.on_rows().into(),
            TypeGrant::Denied => Holding::default(),
        },
        Fact::From(AccessSource::Parent) => parent,
        Fact::From(AccessSource::WritableParent) => only_if(
            kind.is_dependent() && parent.level.contains(Permission::WRITE),
            lattice.complete(Permission::DELETE),
        ),
        Fact::From(AccessSource::Share) => {
            Holding { level: row.item.granted, access_roles: row.item.roles }
        }
        Fact::From(AccessSource::Project) => row.projects.into(),
        Fact::From(AccessSource::Owner) => only_if(row.owned, Permission::FULL),
        Fact::TypeIsOpen => (roles != TypeGrant::Denied).into(),
        Fact::Inherits => row.parent.is_some().into(),
        // An access role goes with READ.
        Fact::NotDenied => {
            let level = lattice.without(Permission::FULL, row.item.denied);
            Holding { level, ..Holding::from(!level.is_empty()) }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decide(kind: Kind, roles: Permission, row: RowAccess) -> Permission {
        let lattice = Lattice::default();
        effective(&lattice, kind, TypeGrant::from_roles(&lattice, roles.into()), row).level
    }

    #[test]
    fn denied_on_the_type_beats_the_owner() {
        let owned = RowAccess { owned: true, ..RowAccess::default() };
        let roles = Permission::DENIED | Permission::WRITE;
        assert_eq!(decide(Kind::Ownable, roles, owned), Permission::NONE);
    }

    #[test]
    fn a_deny_binds_shares_projects_and_the_parent_but_no_owner_or_role() {
        let row = RowAccess {
            owned: false,
            item: ItemGrant {
                granted: Permission::DELETE,
                denied: Permission::USE.as_deny(),
                roles: AccessRoles::NONE,
            },
            projects: Permission::FULL,
            parent: Some(Permission::FULL.into()),
        };
        assert_eq!(decide(Kind::Shareable, Permission::CREATE, row), Permission::READ);
        assert_eq!(decide(Kind::Shareable, Permission::WRITE, row), Permission::WRITE);
        let owned = RowAccess { owned: true, ..row };
        assert_eq!(decide(Kind::Shareable, Permission::NONE, owned), Permission::FULL);
    }

    #[test]
    fn write_on_the_parent_gives_delete_on_dependent_rows_only() {
        let under = |kind, parent: Permission| {
            decide(
                kind,
                Permission::NONE,
                RowAccess { parent: Some(Holding::from(parent)), ..RowAccess::default() },
            )
        };
        assert_eq!(under(Kind::Dependent, Permission::WRITE), Permission::DELETE);
        assert_eq!(under(Kind::Junction, Permission::WRITE), Permission::DELETE);
        assert_eq!(under(Kind::Dependent, Permission::USE), Permission::USE);
        assert_eq!(under(Kind::Ownable, Permission::WRITE), Permission::WRITE);
    }

    #[test]
    fn a_key_that_cannot_be_found_denies_everything() {
        let row = RowAccess {
            item: ItemGrant::UNKNOWN,
            parent: Some(Permission::FULL.into()),
            ..RowAccess::default()
        };
        assert_eq!(decide(Kind::Shareable, Permission::NONE, row), Permission::NONE);
    }
}
