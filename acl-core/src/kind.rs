//! The kinds of secured type.

/// How the rows of a secured type are reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// Through roles alone.
    RoleOnly,
    /// Through an owner, roles and a context parent.
    Ownable,
    /// As an ownable row, and through shares and projects.
    Shareable,
    /// Through its context parent and roles.
    Dependent,
    /// As a dependent row, by those who can read every row that it links.
    Junction,
}

impl Kind {
    /// Whether rows have an owner.
    #[doc(hidden)]
    pub const fn has_owner(self) -> bool {
        matches!(self, Self::Ownable | Self::Shareable)
    }

    /// Whether rows are a part of their parent.
    #[doc(hidden)]
    pub const fn is_dependent(self) -> bool {
        matches!(self, Self::Dependent | Self::Junction)
    }
}
