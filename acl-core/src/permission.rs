//! Permissions as bit sets.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign};

use crate::Denies;

/// A set of permissions. Combine with `|`, test with [`contains`](Self::contains).
///
/// Every value holds the built-in permissions that its members imply, so WRITE without READ
/// cannot be built.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct Permission(pub(crate) u64);

/// Bits 10 to 13 are kept for built-in permissions to come.
pub(crate) const PRIVILEGE_BITS: std::ops::Range<u32> = 14..62;
/// Set in FULL alone, so that no union of lesser grants is taken for it.
pub(crate) const FULL_BIT: u32 = 62;

/// Each built-in permission with the one bit that is its own.
pub(crate) const BUILT_IN: [(&str, u32, Permission); 11] = [
    ("READ", 0, Permission::READ),
    ("USE", 1, Permission::USE),
    ("RESTRICTED_WRITE", 2, Permission::RESTRICTED_WRITE),
    ("WRITE", 3, Permission::WRITE),
    ("DELETE", 4, Permission::DELETE),
    ("SET_OWNER", 5, Permission::SET_OWNER),
    ("SET_PERMISSION", 6, Permission::SET_PERMISSION),
    ("CREATE", 7, Permission::CREATE),
    ("DENIED", 8, Permission::DENIED),
    ("ADD_CHILD", 9, Permission::ADD_CHILD),
    ("FULL", FULL_BIT, Permission::FULL),
];

impl Permission {
    /// No permission.
    pub const NONE: Self = Self(0);
    /// See the row.
    pub const READ: Self = Self(1);
    /// Point other rows at it. Implies READ.
    pub const USE: Self = Self(3);
    /// Change the columns that ask for no more. Implies USE.
    pub const RESTRICTED_WRITE: Self = Self(7);
    /// Change the row. Implies RESTRICTED_WRITE.
    pub const WRITE: Self = Self(15);
    /// Delete the row. Implies WRITE.
    pub const DELETE: Self = Self(31);
    /// Change its owner. Implies WRITE.
    pub const SET_OWNER: Self = Self(47);
    /// Change its shares, denies, inheritance and parent. Implies WRITE.
    pub const SET_PERMISSION: Self = Self(79);
    /// Create rows of a type. For role keys only.
    pub const CREATE: Self = Self(128);
    /// Overrides every grant on a type. For role keys only.
    pub const DENIED: Self = Self(256);
    /// Create rows under this one without WRITE on it. Implies USE.
    pub const ADD_CHILD: Self = Self(512 | 3);
    /// Every permission on a row, privileges declared later included.
    pub const FULL: Self = Self((u64::MAX >> 1) & !(Self::CREATE.0 | Self::DENIED.0));

    /// The stored code.
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// The set with this stored code, unless it lacks something that it implies.
    pub fn from_bits(bits: u64) -> Option<Self> {
        let consistent = bits >> 63 == 0 && Self::completing(bits).0 == bits;
        consistent.then_some(Self(bits))
    }

    /// The built-in permission with this name, in either case.
    pub fn from_name(name: &str) -> Option<Self> {
        let found = BUILT_IN.iter().find(|entry| entry.0.eq_ignore_ascii_case(name));
        found.map(|entry| entry.2)
    }

    /// Whether all of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether this is [`NONE`](Self::NONE).
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// `self | other`, for constants.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// This set without CREATE and DENIED, which are about a type.
    #[doc(hidden)]
    pub const fn on_rows(self) -> Self {
        Self(self.0 & Self::FULL.0)
    }

    /// The bits that a deny of this set stores. Denying FULL is denying READ.
    #[doc(hidden)]
    pub fn as_deny(self) -> Denies {
        if self.contains(Self::FULL) {
            Denies(Self::READ.0 | (self.0 & Self::CREATE.0))
        } else {
            Denies::of_heads(self)
        }
    }

    /// The permissions whose own bits these are.
    #[doc(hidden)]
    pub fn of_own_bits(bits: u64) -> Vec<Self> {
        each_bit(bits).map(Self::of_bit).collect()
    }

    pub(crate) fn completing(bits: u64) -> Self {
        Self(each_bit(bits).fold(0, |all, bit| all | Self::of_bit(bit).0))
    }

    pub(crate) fn of_bit(bit: u32) -> Self {
        let built_in = BUILT_IN.iter().find(|entry| entry.1 == bit);
        built_in.map_or(Self(1 << bit | Self::READ.0), |entry| entry.2)
    }

    /// The own bits of the members that no other member implies: 8 for WRITE.
    #[doc(hidden)]
    pub fn heads(self) -> u64 {
        each_bit(self.0).fold(self.0, |heads, bit| heads & !(Self::of_bit(bit).0 & !(1 << bit)))
    }
}

pub(crate) fn each_bit(mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(lowest)
    })
}

pub(crate) fn built_in_name(bit: u32) -> Option<&'static str> {
    BUILT_IN.iter().find(|entry| entry.1 == bit).map(|entry| entry.0)
}

impl BitOr for Permission {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.union(other)
    }
}

impl BitOrAssign for Permission {
    fn bitor_assign(&mut self, other: Self) {
        *self = self.union(other);
    }
}

impl BitAnd for Permission {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl From<Permission> for u64 {
    fn from(permission: Permission) -> Self {
        permission.0
    }
}

impl TryFrom<u64> for Permission {
    type Error = crate::ModelError;

    fn try_from(bits: u64) -> Result<Self, Self::Error> {
        Self::from_bits(bits).ok_or(crate::ModelError::Inconsistent(bits))
    }
}

/// The strongest members, as in `DELETE | SET_OWNER`. A privilege shows as its bit, since only a
/// database knows its name: ask a connection's `describe`.
impl fmt::Display for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::Lattice::default().describe(*self))
    }
}

impl fmt::Debug for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::{BUILT_IN, Permission};

    #[test]
    fn stored_codes_never_change() {
        let codes: Vec<_> = BUILT_IN.iter().map(|entry| entry.2.bits()).collect();
        assert_eq!(codes, [1, 3, 7, 15, 31, 47, 79, 128, 256, 515, 0x7fff_ffff_ffff_fe7f]);
    }

    #[test]
    fn an_inconsistent_code_is_refused() {
        for code in [2, 8, 14, 16 | 7, 512 | 1, 1 << 14, 1 << 62 | 1, u64::MAX] {
            assert_eq!(Permission::from_bits(code), None, "{code}");
        }
        for (_, _, permission) in BUILT_IN {
            assert_eq!(Permission::from_bits(permission.bits()), Some(permission));
        }
    }

    #[test]
    fn a_higher_code_need_not_contain_a_lower_one() {
        assert!(!Permission::SET_PERMISSION.contains(Permission::DELETE));
        assert!(!Permission::ADD_CHILD.contains(Permission::WRITE));
        assert!(!Permission::FULL.contains(Permission::CREATE));
        assert_eq!(Permission::DELETE & Permission::SET_OWNER, Permission::WRITE);
    }

    #[test]
    fn names_are_those_of_the_strongest_members() {
        for (name, _, permission) in BUILT_IN {
            assert_eq!(permission.to_string(), name);
            assert_eq!(Permission::from_name(&name.to_lowercase()), Some(permission));
        }
        assert_eq!((Permission::DELETE | Permission::SET_OWNER).to_string(), "DELETE | SET_OWNER");
    }
}
