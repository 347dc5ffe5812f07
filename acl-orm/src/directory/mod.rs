//! Users, groups, roles and projects, changed on a user's behalf.

mod escalation;
mod groups;
mod party;
mod projects;
mod roles;
mod users;

use std::sync::Arc;

use acl_core::{PartyId, SystemKey};

pub use groups::Groups;
pub use party::{Party, UserName, UserRef};
pub use projects::{Project, Projects};
pub(crate) use projects::{missing_project, project_names};
pub use roles::{Role, RoleGrant, Roles};
pub use users::Users;

use crate::error::{Denial, Error, Result};
use crate::guard::Session;
use crate::page::Page;
use crate::sql::{Db, Sql, bind, sql};
use crate::store::{Counter, Principal, State, parties};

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
async fn find_named(db: Db<'_>, table: &str, name: &str) -> Result<Option<i64>> {
    if name.contains('\0') {
        return Ok(None);
    }
    db.row(sql!("SELECT id FROM ", table, " WHERE name = ", db.engine.text(name)), |row| {
        row.integer()
    })
    .await
}

impl Session<'_> {
    /// Starts a change of the directory that needs a system key.
    async fn manage(self, key: &SystemKey) -> Result<Arc<Principal>> {
        let principal = self.lock_directory().await?;
        self.require_key(&principal, key)?;
        Ok(principal)
    }

    /// Anyone who has logged in may look up a name, as one must to share.
    fn require_login(self) -> Result<()> {
        if self.actor.user == PartyId::ANONYMOUS {
            Err(Denial::new("a login", "system").into())
        } else {
            Ok(())
        }
    }

    /// Looking through a list needs the key that changes it, or the one that inspects.
    async fn require_overview(self, key: &SystemKey) -> Result<()> {
        let principal = self.principal().await?;
        if self.holds_key(&principal, &SystemKey::INSPECT_ACCESS) {
            Ok(())
        } else {
            self.require_key(&principal, key)
        }
    }

    async fn add_party(self, kind: i64, what: &str, name: &str) -> Result<PartyId> {
        check_name(what, name)?;
        if parties::find(self.db, kind, name).await?.is_some() {
            return Err(taken(what, name));
        }
        let id = State::next_id(self.db, Counter::Record).await?;
        let name = self.db.engine.text(name);
        self.db
            .execute(sql!(
                "INSERT INTO acl_party (id, kind, name) VALUES (",
                bind(id),
                ", ",
                kind,
                ", ",
                name,
                ")"
            ))
            .await?;
        Ok(PartyId::new(id))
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
            ("acl_party", "id"),
        ];
        self.delete_all(&mentions, party.get()).await
    }

    /// Deletes, from each table in turn, the rows whose column holds `id`.
    async fn delete_all(self, mentions: &[(&str, &str)], id: i64) -> Result<()> {
        for (table, column) in mentions {
            self.db
                .execute(sql!("DELETE FROM ", *table, " WHERE ", *column, " = ", bind(id)))
                .await?;
        }
        Ok(())
    }

    /// Replaces the row of a table that relates two records. `rest` are its other columns, and
    /// `None` removes the row.
    async fn relate(
        self,
        table: &str,
        pair: [(&str, i64); 2],
        rest: Option<&[(&str, i64)]>,
    ) -> Result<()> {
        let same =
            Sql::join(pair.iter().map(|(column, id)| sql!(*column, " = ", bind(*id))), " AND ");
        self.db.execute(sql!("DELETE FROM ", table, " WHERE ", same)).await?;
        if let Some(rest) = rest {
            let columns = Sql::list(pair.iter().chain(rest).map(|column| column.0));
            let values = Sql::list(pair.iter().chain(rest).map(|column| bind(column.1)));
            self.db
                .execute(sql!("INSERT INTO ", table, " (", columns, ") VALUES (", values, ")"))
                .await?;
        }
        Ok(())
    }

    /// The parties that `rest`, which follows `FROM acl_party p`, picks, in the order of their names.
    async fn list_parties(self, rest: Sql, page: Page) -> Result<Vec<Party>> {
        let query = sql!(
            "SELECT ",
            parties::COLUMNS,
            " FROM acl_party p ",
            rest,
            " ORDER BY p.name, p.id",
            page.clause()
        );
        self.db.rows(query, parties::read).await
    }
}
