//! What implies what, once an application has declared privileges of its own.

use std::borrow::Cow;

use crate::name::known_by_name;
use crate::permission::{BUILT_IN, FULL_BIT, PRIVILEGE_BITS, built_in_name, each_bit};
use crate::{AccessRoles, Denies, Grant, Permission};

/// A permission of the application's own, stored by its name. It implies READ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Privilege(Cow<'static, str>);

known_by_name!(Privilege);

/// A permission that does not fit the model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A code that lacks something it implies.
    #[error("{0} is not a permission code: it lacks a permission that it implies")]
    Inconsistent(u64),
    /// A privilege that nobody declared.
    #[error("no permission is named `{0}`: declare it with `AclBuilder::privilege`")]
    UnknownPrivilege(String),
    /// A privilege with a built-in permission's name.
    #[error("`{0}` is a built-in permission: give the privilege another name")]
    ReservedName(String),
    /// An access role that nobody declared.
    #[error("no access role is named `{0}`: declare it with `AclBuilder::access_role`")]
    UnknownAccessRole(String),
    /// More privileges than there are bits.
    #[error("there is no room for the privilege `{0}`: a database holds at most 48")]
    TooManyPrivileges(String),
    /// An implication that involves CREATE, DENIED or FULL.
    #[error("an implication of `{0}` names CREATE, DENIED or FULL: list permissions on a row")]
    BadImplication(String),
}

/// A [`Permission`], a [`Privilege`], or an array, slice or pair of them. Not for other
/// crates to implement.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a permission",
    note = "pass a `Permission`, a `Privilege`, or an array or pair of them"
)]
pub trait ToPermission: Send + Sync {
    /// The bits that stand for this permission in one database.
    #[doc(hidden)]
    fn to_permission(&self, lattice: &Lattice) -> Result<Permission, ModelError>;

    /// The bits that a deny of it stores. Each member of a list is denied on its own: the union of
    /// USE and WRITE is WRITE, which would deny less than USE alone.
    #[doc(hidden)]
    fn to_deny(&self, lattice: &Lattice) -> Result<Denies, ModelError> {
        Ok(self.to_permission(lattice)?.as_deny())
    }
}

impl ToPermission for Permission {
    fn to_permission(&self, _: &Lattice) -> Result<Permission, ModelError> {
        Ok(*self)
    }
}

impl ToPermission for Privilege {
    fn to_permission(&self, lattice: &Lattice) -> Result<Permission, ModelError> {
        lattice.parse(self.name())
    }
}

impl<P: ToPermission + ?Sized> ToPermission for &P {
    fn to_permission(&self, lattice: &Lattice) -> Result<Permission, ModelError> {
        (**self).to_permission(lattice)
    }

    fn to_deny(&self, lattice: &Lattice) -> Result<Denies, ModelError> {
        (**self).to_deny(lattice)
    }
}

impl<P: ToPermission> ToPermission for [P] {
    fn to_permission(&self, lattice: &Lattice) -> Result<Permission, ModelError> {
        self.iter().try_fold(Permission::NONE, |all, one| Ok(all | one.to_permission(lattice)?))
    }

    fn to_deny(&self, lattice: &Lattice) -> Result<Denies, ModelError> {
        self.iter().try_fold(Denies::NONE, |all, one| Ok(all | one.to_deny(lattice)?))
    }
}

impl<P: ToPermission, const N: usize> ToPermission for [P; N] {
    fn to_permission(&self, lattice: &Lattice) -> Result<Permission, ModelError> {
        self.as_slice().to_permission(lattice)
    }

    fn to_deny(&self, lattice: &Lattice) -> Result<Denies, ModelError> {
        self.as_slice().to_deny(lattice)
    }
}

impl<A: ToPermission, B: ToPermission> ToPermission for (A, B) {
    fn to_permission(&self, lattice: &Lattice) -> Result<Permission, ModelError> {
        Ok(self.0.to_permission(lattice)? | self.1.to_permission(lattice)?)
    }

    fn to_deny(&self, lattice: &Lattice) -> Result<Denies, ModelError> {
        Ok(self.0.to_deny(lattice)? | self.1.to_deny(lattice)?)
    }
}

/// A privilege as it is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PrivilegeRule {
    /// Its name.
    pub name: String,
    /// Its bit, which it keeps for ever.
    pub bit: u32,
    /// The code of what it implies directly.
    pub implies: u64,
    /// The own bits of the built-in permissions that imply it.
    pub implied_by: u64,
}

impl PrivilegeRule {
    /// Replaces the implications.
    pub fn set(
        &mut self,
        implies: Permission,
        implied_by: &[Permission],
    ) -> Result<(), ModelError> {
        let is_plain = |p: &Permission| p.on_rows() == *p && *p != Permission::FULL;
        if !is_plain(&implies) || !implied_by.iter().all(is_plain) {
            return Err(ModelError::BadImplication(self.name.clone()));
        }
        self.implies = implies.bits();
        self.implied_by = implied_by.iter().fold(0, |all, one| all | one.heads());
        Ok(())
    }
}

/// One permission that is not a union of others, in the form that tests stored codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    /// The atom with all that it implies. A stored deny removes it when the two share a bit.
    pub permission: Permission,
    /// A stored grant gives it when the two share a bit.
    pub granted_by: Grant,
    /// For an access role, its bit. No grant gives one, and a deny of READ removes it.
    pub access_role: AccessRoles,
}

impl Atom {
    /// The access role with this bit.
    pub fn of_access_role(bit: u32) -> Self {
        Self {
            permission: Permission::READ,
            granted_by: Grant::NONE,
            access_role: AccessRoles::of_bit(bit),
        }
    }
}

/// The permissions of one database and their implications.
///
/// Grants are stored as they were given and completed here, so a changed implication reaches them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lattice {
    privileges: Vec<PrivilegeRule>,
    /// For each bit, all that it implies; nothing for a bit that stands for no permission yet.
    implied: [u64; 64],
}

impl Default for Lattice {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Lattice {
    /// The built-in permissions and these privileges.
    pub fn new(mut privileges: Vec<PrivilegeRule>) -> Self {
        privileges.retain(|rule| PRIVILEGE_BITS.contains(&rule.bit));
        let mut implied = [0; 64];
        let mut add = |bit: u32, more: u64| {
            if let Some(slot) = implied.get_mut(bit as usize) {
                *slot |= more;
            }
        };
        for (_, bit, permission) in BUILT_IN {
            add(bit, permission.0);
        }
        for rule in &privileges {
            add(rule.bit, Permission::of_bit(rule.bit).0 | rule.implies);
            each_bit(rule.implied_by).for_each(|bit| add(bit, 1 << rule.bit));
        }
        let mut lattice = Self { privileges, implied };
        loop {
            let next = lattice.implied.map(|bits| lattice.complete(Grant(bits)).0);
            if next == lattice.implied {
                return lattice;
            }
            lattice.implied = next;
        }
    }

    /// Gives `name` the lowest free bit, unless it has one.
    pub fn reserve(rules: &mut Vec<PrivilegeRule>, name: &str) -> Result<(), ModelError> {
        if Permission::from_name(name).is_some() {
            return Err(ModelError::ReservedName(name.to_owned()));
        }
        if rules.iter().all(|rule| rule.name != name) {
            let free = PRIVILEGE_BITS.into_iter().find(|bit| rules.iter().all(|r| r.bit != *bit));
            let bit = free.ok_or_else(|| ModelError::TooManyPrivileges(name.to_owned()))?;
            rules.push(PrivilegeRule { name: name.to_owned(), bit, implies: 0, implied_by: 0 });
        }
        Ok(())
    }

    /// The built-in permission or privilege with this name.
    pub fn parse(&self, name: &str) -> Result<Permission, ModelError> {
        let privilege = || self.privileges.iter().find(|rule| rule.name == name);
        Permission::from_name(name)
            .or_else(|| privilege().map(|rule| Permission::of_bit(rule.bit)))
            .ok_or_else(|| ModelError::UnknownPrivilege(name.to_owned()))
    }

    /// The names of the strongest members, as in `DELETE | moderate`.
    pub fn describe(&self, permission: Permission) -> String {
        self.name_bits(permission.heads())
    }

    /// The names of the permissions whose own bits these are.
    pub fn name_bits(&self, bits: u64) -> String {
        let name = |bit| {
            let privilege = self.privileges.iter().find(|rule| rule.bit == bit);
            built_in_name(bit)
                .or(privilege.map(|rule| rule.name.as_str()))
                .map_or_else(|| format!("privilege {bit}"), str::to_owned)
        };
        match bits {
            0 => "NONE".to_owned(),
            _ => each_bit(bits).map(name).collect::<Vec<_>>().join(" | "),
        }
    }

    /// The names of what is denied.
    pub fn describe_denies(&self, denied: Denies) -> String {
        self.name_bits(denied.0)
    }

    /// All that a stored grant gives.
    pub fn complete(&self, granted: impl Into<Grant>) -> Permission {
        Permission(each_bit(granted.into().0).fold(0, |all, bit| all | self.implied_by_bit(bit)))
    }

    /// What is left of `held` after a stored deny: each member that implies nothing denied.
    pub fn without(&self, held: Permission, denied: Denies) -> Permission {
        if denied.is_empty() {
            return held;
        }
        let kept = each_bit(held.0).map(|bit| self.implied_by_bit(bit));
        Permission(kept.filter(|implied| implied & denied.0 == 0).fold(0, |all, one| all | one))
    }

    /// Each permission that `permission` is or implies, on its own.
    pub fn members(&self, permission: Permission) -> impl Iterator<Item = Permission> {
        let bits = each_bit(self.complete(permission).0);
        bits.filter(|bit| self.implied_by_bit(*bit) != 0).map(Permission::of_bit)
    }

    /// The atoms that together make up `permission`.
    pub fn atoms(&self, permission: Permission) -> impl Iterator<Item = Atom> {
        each_bit(permission.heads()).map(|head| {
            // An undeclared bit is held only as a part of FULL.
            let head = if self.implied_by_bit(head) == 0 { FULL_BIT } else { head };
            let sources = (0..63).filter(|bit| self.implied_by_bit(*bit) >> head & 1 == 1);
            Atom {
                permission: Permission(self.implied_by_bit(head)),
                granted_by: Grant(sources.fold(0, |all, bit| all | 1 << bit)),
                access_role: AccessRoles::NONE,
            }
        })
    }

    /// The atom of the access role with this bit.
    pub fn access_role(&self, bit: u32) -> Atom {
        Atom { permission: self.complete(Permission::READ), ..Atom::of_access_role(bit) }
    }

    fn implied_by_bit(&self, bit: u32) -> u64 {
        self.implied.get(bit as usize).copied().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::{Denies, Lattice, ModelError, Permission};

    /// DELETE implies `moderate`, and `admin` implies `moderate`, which implies USE.
    fn forum() -> (Lattice, Permission, Permission) {
        let mut rules = Vec::new();
        Lattice::reserve(&mut rules, "moderate").unwrap();
        Lattice::reserve(&mut rules, "admin").unwrap();
        let names = Lattice::new(rules.clone());
        let (moderate, admin) = (names.parse("moderate").unwrap(), names.parse("admin").unwrap());
        rules[0].set(Permission::USE, &[Permission::DELETE]).unwrap();
        rules[1].set(moderate, &[]).unwrap();
        (Lattice::new(rules), moderate, admin)
    }

    #[test]
    fn implications_are_transitive() {
        let (lattice, moderate, admin) = forum();
        assert_eq!(lattice.complete(admin), admin | moderate | Permission::USE);
        assert_eq!(lattice.complete(Permission::DELETE), Permission::DELETE | moderate);
        assert_eq!(lattice.complete(Permission::WRITE), Permission::WRITE);
    }

    #[test]
    fn a_deny_removes_all_that_implies_it() {
        let (lattice, moderate, admin) = forum();
        let left = |held, denied: Permission| lattice.without(held, denied.as_deny());
        assert_eq!(left(Permission::SET_OWNER, Permission::WRITE), Permission::RESTRICTED_WRITE);
        assert_eq!(left(Permission::FULL, Permission::READ), Permission::NONE);
        let rest = left(Permission::FULL, moderate);
        assert!(rest.contains(Permission::SET_OWNER));
        assert!(!rest.contains(admin) && !rest.contains(Permission::DELETE));
    }

    #[test]
    fn atoms_test_stored_codes_as_the_lattice_does() {
        let (lattice, moderate, admin) = forum();
        let built_in = super::BUILT_IN.map(|entry| entry.2.on_rows());
        let all: Vec<_> = built_in.into_iter().chain([moderate, admin]).collect();
        for (granted, asked) in all.iter().flat_map(|a| all.iter().map(move |b| (*a, *b))) {
            for denied in [Denies::NONE, Permission::WRITE.as_deny(), moderate.as_deny()] {
                let by_atoms = lattice.atoms(asked).all(|atom| {
                    atom.granted_by.0 & granted.bits() != 0 && !denied.hit(atom.permission)
                });
                let held = lattice.without(lattice.complete(granted), denied);
                assert_eq!(by_atoms, held.contains(asked), "{granted}, {denied:?}, {asked}");
            }
        }
    }

    #[test]
    fn forty_eight_privileges_fit_and_full_has_them_all() {
        let mut rules = Vec::new();
        for n in (0..48).chain(0..48) {
            Lattice::reserve(&mut rules, &format!("p{n}")).unwrap();
        }
        let extra = Lattice::reserve(&mut rules, "extra");
        assert_eq!(extra, Err(ModelError::TooManyPrivileges("extra".into())));
        let lattice = Lattice::new(rules);
        let all =
            (0..48).fold(Permission::NONE, |all, n| all | lattice.parse(&format!("p{n}")).unwrap());
        assert_eq!(all.bits().count_ones(), 49);
        assert!(Permission::FULL.contains(all));
    }

    #[test]
    fn built_in_names_and_type_permissions_are_refused() {
        let mut rules = Vec::new();
        assert_eq!(
            Lattice::reserve(&mut rules, "write"),
            Err(ModelError::ReservedName("write".into()))
        );
        Lattice::reserve(&mut rules, "p").unwrap();
        for bad in [Permission::CREATE, Permission::DENIED, Permission::FULL] {
            assert_eq!(rules[0].set(bad, &[]), Err(ModelError::BadImplication("p".into())));
            assert_eq!(
                rules[0].set(Permission::READ, &[bad]),
                Err(ModelError::BadImplication("p".into()))
            );
        }
    }
}
