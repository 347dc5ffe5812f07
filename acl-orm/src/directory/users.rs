//! Users.

use acl_core::{PartyId, SystemKey};

use super::{Party, UserName};
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::sql;
use crate::store::parties;

/// The users. Changes and lists need [`SystemKey::MANAGE_USERS`].
#[derive(Clone, Copy)]
pub struct Users<'a>(pub(crate) Session<'a>);

impl Users<'_> {
    /// Adds the user whom the application knows by `name`.
    pub async fn create(self, name: impl Into<UserName>) -> Result<PartyId> {
        let UserName(name) = name.into();
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_USERS).await?;
            session.add_party(parties::USER, "user", &name).await
        })
    }

    /// The user with this identifier. Anyone but `anonymous` may ask.
    pub async fn find(self, name: impl Into<UserName>) -> Result<Option<PartyId>> {
        let UserName(name) = name.into();
        self.0.require_login()?;
        let (session, _gate) = self.0.enter().await;
        parties::find(session.db, parties::USER, &name).await
    }

    /// A user or a group by its id. Anyone but `anonymous` may ask.
    pub async fn party(self, id: PartyId) -> Result<Party> {
        self.0.require_login()?;
        let (session, _gate) = self.0.enter().await;
        parties::get(session.db, id).await
    }

    /// The users in the order of their identifiers, without the built-in ones.
    pub async fn list(self, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_USERS).await?;
        session.list_parties(sql!("WHERE p.kind = ", parties::USER), page).await
    }

    /// Removes a user. Their rows stay, owned by nobody, and a new user of the same name gets none
    /// of their access.
    pub async fn remove(self, user: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_USERS).await?;
            if parties::get(session.db, user).await?.is_group() {
                return Err(Error::Invalid(format!("the party {user} is a group, not a user")));
            }
            session.remove_party(user).await
        })
    }
}
