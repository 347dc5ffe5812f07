//! Which entry of an entitlement applies.

/// A user tier and a resource tier, each as its place in its ranking, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ranks {
    /// The user's tier.
    pub user: usize,
    /// The resource's tier.
    pub resource: usize,
}

impl Ranks {
    /// Of the entries for a user tier no higher and a resource tier no lower, the one with the
    /// nearest user tier, and then the nearest resource tier.
    pub fn nearest<T>(self, entries: impl IntoIterator<Item = (Self, T)>) -> Option<T> {
        let applying = entries
            .into_iter()
            .filter(|(entry, _)| entry.user <= self.user && self.resource <= entry.resource);
        applying
            .min_by_key(|(entry, _)| (self.user - entry.user, entry.resource))
            .map(|(_, value)| value)
    }
}
