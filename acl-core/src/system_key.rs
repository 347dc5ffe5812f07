//! Operations that concern no row.

use std::borrow::Cow;
use std::fmt;

/// A named operation that concerns no row, held through roles. Root holds them all.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SystemKey(Cow<'static, str>);

impl SystemKey {
    /// Create, list and remove users.
    pub const MANAGE_USERS: Self = Self::new("manage_users");
    /// Create and remove groups, and change their members.
    pub const MANAGE_GROUPS: Self = Self::new("manage_groups");
    /// Create and remove roles, and change their members and grants.
    pub const MANAGE_ROLES: Self = Self::new("manage_roles");
    /// Create projects.
    pub const CREATE_PROJECTS: Self = Self::new("create_projects");
    /// Give anything to `public`, `registered` or `anonymous`.
    pub const SHARE_PUBLICLY: Self = Self::new("share_publicly");
    /// Ask what other parties may do, on any row.
    pub const INSPECT_ACCESS: Self = Self::new("inspect_access");

    /// Add and remove operation rules.
    pub const MANAGE_RULES: Self = Self::new("manage_rules");
    /// Create delegates and set their limits.
    pub const MANAGE_DELEGATES: Self = Self::new("manage_delegates");
    /// Set entitlements, and the tiers of users and resources.
    pub const MANAGE_ENTITLEMENTS: Self = Self::new("manage_entitlements");
    /// Remove the keys that no row uses.
    pub const SWEEP_KEYS: Self = Self::new("sweep_keys");

    /// Every built-in system key.
    pub const BUILT_IN: &'static [Self] = &[
        Self::MANAGE_USERS,
        Self::MANAGE_GROUPS,
        Self::MANAGE_ROLES,
        Self::CREATE_PROJECTS,
        Self::SHARE_PUBLICLY,
        Self::INSPECT_ACCESS,
        Self::MANAGE_RULES,
        Self::MANAGE_DELEGATES,
        Self::MANAGE_ENTITLEMENTS,
        Self::SWEEP_KEYS,
    ];

    /// A system key of the application's own, for a `const`.
    pub const fn new(name: &'static str) -> Self {
        Self(Cow::Borrowed(name))
    }

    /// A system key whose name is known only at run time.
    pub fn named(name: impl Into<String>) -> Self {
        Self(Cow::Owned(name.into()))
    }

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
