//! Users, groups, roles and projects, changed on a user's behalf.

mod delegates;
mod escalation;
mod groups;
mod listings;
mod members;
mod named_keys;
mod party;
mod projects;
mod records;
mod roles;
mod rules;
mod users;

use std::sync::Arc;

use acl_core::{PartyId, SystemKey};
pub(crate) use delegates::missing_delegate;
pub use delegates::{Delegate, Delegates};
pub use groups::Groups;
pub use listings::DelegateLimit;
use members::Member;
pub use members::Membership;
pub(crate) use named_keys::named_keys;
pub use named_keys::{NamedKey, NamedKeys};
pub use party::{Party, UserName, UserRef};
pub use projects::{Project, Projects};
pub(crate) use projects::{missing_project, project_names};
pub use roles::{Role, RoleGrant, Roles};
pub use rules::{Rule, Rules};
pub use users::{Account, Users};

use crate::error::{Denial, Error, Result};
use crate::guard::Session;
use crate::page::Page;
use crate::sql::{Db, Sql, sql};
use crate::store::{Principal, parties};

const LONGEST_NAME: usize = 255;

/// Names compare byte for byte, on every engine.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    if name.is_empty() || name.chars().count() > LONGEST_NAME || name.contains(char::is_control) {
        return Err(Error::Invalid(format!(
            "the name of a {what} has 1 to {LONGEST_NAME} characters, and no control characters"
        )));
    }
    Ok(())
}

fn taken(what: &str, name: &str) -> Error {
    Error::Conflict(format!("there is a {what} called `{name}` already"))
}

/// The id of the record of `table` with this name.
async fn find_named(db: Db<'_>, table: &'static str, name: &str) -> Result<Option<i64>> {
    if name.contains('\0') {
        return Ok(None);
    }
    db.row(sql!("SELECT id FROM {table} WHERE name = {db.engine.text(name)}"), |row| row.integer())
        .await
}

impl Session<'_> {
    /// Starts a change of the directory that needs a system key.
    pub(crate) async fn manage(self, key: &SystemKey) -> Result<Arc<Principal>> {
        let principal = self.lock_directory().await?;
        self.require_key(&principal, key)?;
        Ok(principal)
    }

    /// Anyone who has logged in may look up a name, as one must to share.
    pub(crate) async fn require_login(self) -> Result<PartyId> {
        match self.principal().await?.acting(self.actor.user()) {
            PartyId::ANONYMOUS => Err(Denial::new("a login", "system").into()),
            user => Ok(user),
        }
    }

    /// Looking through a list needs the key that changes it, or the one that inspects.
    pub(crate) async fn require_overview(self, key: &SystemKey) -> Result<()> {
        let principal = self.principal().await?;
        if self.holds_key(&principal, &SystemKey::INSPECT_ACCESS) {
            Ok(())
        } else {
            self.require_key(&principal, key)
        }
    }

    /// Rows and keys keep the id, which from now on matches nobody.
    async fn remove_party(self, party: PartyId) -> Result<()> {
        if party.is_built_in() {
            return Err(Error::Invalid("a built-in party cannot be removed".to_owned()));
        }
        let mentions = [
            ("acl_membership", "member_id"),
            ("acl_membership", "group_id"),
            ("acl_role_member", "party_id"),
            ("acl_project_member", "party_id"),
            ("acl_named_key_member", "party_id"),
            ("acl_tier", "party_id"),
            ("acl_password", "party_id"),
            ("acl_token", "party_id"),
        ];
        self.remove_named("acl_party", &mentions, party.get()).await
    }

    /// The parties that `rest`, which follows `FROM acl_party p`, picks, in the order of their names.
    async fn list_parties(self, rest: Sql, page: Page) -> Result<Vec<Party>> {
        let query = sql!(
            "SELECT {parties::COLUMNS} FROM acl_party p {rest} ORDER BY p.name, \
             p.id{page.clause()}"
        );
        self.db.rows(query, parties::read).await
    }
}
