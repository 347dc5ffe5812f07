//! The three kinds of bit set that are stored. Each is a number, and none may pass for another.

use std::ops::{BitOr, BitOrAssign};

use crate::Permission;

macro_rules! bit_set {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name(pub(crate) u64);

        impl $name {
            /// The empty set.
            pub const NONE: Self = Self(0);

            /// The set that is stored as this number.
            pub const fn new(stored: i64) -> Self {
                Self(stored.cast_unsigned())
            }

            /// The number that it is stored as.
            pub const fn get(self) -> i64 {
                self.0.cast_signed()
            }

            /// Whether it has no member.
            pub const fn is_empty(self) -> bool {
                self.0 == 0
            }

            /// Its members that `other` lacks.
            #[must_use]
            pub const fn without(self, other: Self) -> Self {
                Self(self.0 & !other.0)
            }
        }

        impl BitOr for $name {
            type Output = Self;

            fn bitor(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }
        }

        impl BitOrAssign for $name {
            fn bitor_assign(&mut self, other: Self) {
                self.0 |= other.0;
            }
        }
    };
}

bit_set! {
    /// A permission as it was given. What it implies today is up to the [`Lattice`](crate::Lattice).
    Grant
}

bit_set! {
    /// What is denied, by each permission's own bit alone: 8 for WRITE.
    Denies
}

bit_set! {
    /// Access roles, by the bit that each was given when it was declared.
    AccessRoles
}

impl From<Permission> for Grant {
    fn from(permission: Permission) -> Self {
        Self(permission.0)
    }
}

impl Grant {
    /// The permission that was given; NONE for a number that is no permission's code.
    pub fn as_given(self) -> Permission {
        Permission::from_bits(self.0).unwrap_or_default()
    }

    /// Whether it is DENIED, which a role can give on a type.
    pub const fn denies_type(self) -> bool {
        self.0 & Permission::DENIED.0 != 0
    }

    /// The part of it that is about rows.
    #[must_use]
    pub const fn on_rows(self) -> Self {
        Self(self.0 & Permission::FULL.0)
    }
}

impl Denies {
    /// Denies the strongest members of `permission`. For FULL that is FULL alone.
    pub fn of_heads(permission: Permission) -> Self {
        Self(permission.heads())
    }

    /// Whether it takes away a permission that implies all of `implied`.
    pub const fn hit(self, implied: Permission) -> bool {
        self.0 & implied.0 != 0
    }

    /// The permissions that are denied, each with all that implies it.
    pub fn each(self) -> Vec<Permission> {
        Permission::of_own_bits(self.0)
    }
}

impl AccessRoles {
    /// The access role with this bit.
    pub fn of_bit(bit: u32) -> Self {
        Self(1_u64.checked_shl(bit).unwrap_or(0))
    }

    /// Whether the two have a member in common.
    pub const fn meet(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// How many there are.
    pub const fn count(self) -> usize {
        self.0.count_ones() as usize
    }
}
