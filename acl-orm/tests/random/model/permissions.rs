//! Permissions as sets of names.

use std::collections::BTreeSet;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    Read,
    Use,
    RestrictedWrite,
    Write,
    Delete,
    SetOwner,
    SetPermission,
    AddChild,
    /// A privilege that WRITE implies.
    Comment,
    /// A privilege.
    Moderate,
    /// A privilege.
    Admin,
    /// Every permission, those that are yet to be declared too.
    Full,
}

use Name::*;

/// Holds all that its members imply.
pub type Held = BTreeSet<Name>;

impl Name {
    pub const ALL: [Self; 12] = [
        Read,
        Use,
        RestrictedWrite,
        Write,
        Delete,
        SetOwner,
        SetPermission,
        AddChild,
        Comment,
        Moderate,
        Admin,
        Full,
    ];

    fn implies(self, other: Self) -> bool {
        static TABLE: LazyLock<[[bool; 12]; 12]> =
            LazyLock::new(|| Name::ALL.map(|name| Name::ALL.map(|other| name.leads_to(other))));
        TABLE[self as usize][other as usize]
    }

    fn leads_to(self, other: Self) -> bool {
        let directly: &[Self] = match self {
            Read => &[],
            Use | Comment => &[Read],
            Full => return true,
            RestrictedWrite | AddChild => &[Use],
            Write => &[RestrictedWrite, Comment],
            Delete | SetOwner | SetPermission => &[Write],
            Moderate => &[Comment, Use],
            Admin => &[Moderate, Delete],
        };
        self == other || directly.iter().any(|name| name.leads_to(other))
    }

    /// Whether a deny of this takes `other` away.
    pub fn removes(self, other: Self) -> bool {
        self == Full || other.implies(self)
    }
}

/// What a grant of `name` gives.
pub fn implied(name: Name) -> Held {
    Name::ALL.into_iter().filter(|other| name.implies(*other)).collect()
}
