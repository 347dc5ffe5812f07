//! Users, groups, roles and projects, changed on a user's behalf.

use crate::api::connection::{Guarded, Link};
mod delegates;
mod groups;
mod named_keys;
mod projects;
mod roles;
mod rules;
mod user_names;
mod users;

pub use delegates::Delegates;
pub use groups::Groups;
pub use named_keys::NamedKeys;
pub use projects::Projects;
pub use roles::{RoleGrant, Roles};
pub use rules::Rules;
pub use user_names::{UserName, UserRef};
pub use users::Users;

impl<L: Link> Guarded<L> {
    /// Users.
    pub fn users(&self) -> Users<'_> {
        Users(self.session())
    }

    /// Groups and their members.
    pub fn groups(&self) -> Groups<'_> {
        Groups(self.session())
    }

    /// Roles, their members and what they grant.
    pub fn roles(&self) -> Roles<'_> {
        Roles(self.session())
    }

    /// Projects and their members.
    pub fn projects(&self) -> Projects<'_> {
        Projects(self.session())
    }

    /// Named keys.
    pub fn named_keys(&self) -> NamedKeys<'_> {
        NamedKeys(self.session())
    }

    /// Delegates and their limits.
    pub fn delegates(&self) -> Delegates<'_> {
        Delegates(self.session())
    }

    /// Operation rules.
    pub fn rules(&self) -> Rules<'_> {
        Rules(self.session())
    }
}
