//! Operations that concern no row.

use std::borrow::Cow;
use std::fmt;

/// A named operation that concerns no row, held through roles. Root holds them all.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SystemKey(Cow<'static, str>);

impl SystemKey {
    /// Create, list and remove users.
    pub const MANAGE_USERS: Self = Self(Cow::Borrowed("manage_users"));
    /// Create and remove groups, and change their members.
    pub const MANAGE_GROUPS: Self = Self(Cow::Borrowed("manage_groups"));
    /// Create and remove roles, and change their members and grants.
    pub const MANAGE_ROLES: Self = Self(Cow::Borrowed("manage_roles"));
    /// Create projects.
    pub const CREATE_PROJECTS: Self = Self(Cow::Borrowed("create_projects"));
    /// Give anything to `public`, `registered` or `anonymous`.
    pub const SHARE_PUBLICLY: Self = Self(Cow::Borrowed("share_publicly"));
    /// Ask what other parties may do, on any row.
    pub const INSPECT_ACCESS: Self = Self(Cow::Borrowed("inspect_access"));

    /// Every built-in system key.
    pub const BUILT_IN: &'static [Self] = &[
        Self::MANAGE_USERS,
        Self::MANAGE_GROUPS,
        Self::MANAGE_ROLES,
        Self::CREATE_PROJECTS,
        Self::SHARE_PUBLICLY,
        Self::INSPECT_ACCESS,
    ];

    /// The stored name.
    pub fn name(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SystemKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
