//! Users.

use std::time::SystemTime;

use acl_core::{PartyId, SystemKey};

use super::UserName;
use crate::base::clock;
use crate::base::error::{Denial, Result};
use crate::base::names::check_name;
use crate::base::page::Page;
use crate::guard::session::{Session, atomically};
use crate::store::audit::Note;
use crate::store::parties::{Account, AccountEdit, Party};
use crate::store::records::{NewRecord, Record};

/// The users. Changes and lists need [`SystemKey::MANAGE_USERS`], except that users hold
/// RESTRICTED_WRITE on their own record: its contact details, and their password.
#[derive(Clone, Copy)]
pub struct Users<'a>(pub(crate) Session<'a>);

impl Users<'_> {
    /// Adds the user whom the application knows by `name`.
    pub async fn create(self, name: impl Into<UserName>) -> Result<PartyId> {
        let UserName(name) = name.into();
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_USERS).await?;
            session.add_record(NewRecord::User, &name).await.map(PartyId::new)
        })
    }

    /// The user with this identifier. Anyone but `anonymous` may ask.
    pub async fn find(self, name: impl Into<UserName>) -> Result<Option<PartyId>> {
        let UserName(name) = name.into();
        let (session, _gate) = self.0.enter().await;
        session.require_login().await?;
        session.store().find_user(&name).await
    }

    /// A user or a group by its id. Anyone but `anonymous` may ask.
    pub async fn party(self, id: PartyId) -> Result<Party> {
        let (session, _gate) = self.0.enter().await;
        session.require_login().await?;
        session.store().party(id).await
    }

    /// The users in the order of their identifiers, without the built-in ones.
    pub async fn list(self, page: Page) -> Result<Vec<Party>> {
        self.search("", page).await
    }

    /// As [`list`](Self::list), for the users whose identifier or contact details contain `text`.
    pub async fn search(self, text: &str, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_USERS).await?;
        session.store().search_parties(false, text, page).await
    }

    /// A user's record. Users may read their own.
    pub async fn account(self, user: PartyId) -> Result<Account> {
        let (session, _gate) = self.0.enter().await;
        session.require_self_or_manager(user).await?;
        session.store().account(user).await
    }

    /// Sets a user's contact details. Users may set their own.
    pub async fn set_contact(
        self,
        user: PartyId,
        display_name: Option<&str>,
        email: Option<&str>,
    ) -> Result<()> {
        [display_name, email]
            .into_iter()
            .flatten()
            .try_for_each(|text| check_name("contact detail", text))?;
        atomically!(self.0, |session| {
            if session.require_self_or_manager(user).await? {
                session.store().account(user).await?;
            } else {
                // An address is often the way to a new password.
                session.manage_user(user).await?;
            }
            session.store().edit_account(user, AccountEdit::Contact { display_name, email }).await
        })
    }

    /// Disables a user, or enables them again. A disabled user has what `anonymous` has.
    pub async fn set_disabled(self, user: PartyId, is_disabled: bool) -> Result<()> {
        atomically!(self.0, |session| {
            let was = session.manage_user(user).await?.is_disabled;
            session.store().edit_account(user, AccountEdit::Disabled(is_disabled)).await?;
            let note = Note::on(Record::Party, user, "disabled").about(user);
            session
                .note([note.changing(Some(was.to_string()), Some(is_disabled.to_string()))])
                .await
        })
    }

    /// Sets the time from which a user has what `anonymous` has. Nobody sets their own.
    pub async fn set_expiry(self, user: PartyId, expires: Option<SystemTime>) -> Result<()> {
        atomically!(self.0, |session| {
            let was = session.manage_user(user).await?.expires;
            if user == session.actor.user() {
                return Err(Denial::new("another manager", "user")
                    .because("nobody sets their own expiry")
                    .into());
            }
            session.store().edit_account(user, AccountEdit::Expiry(expires)).await?;
            let describe = |end| format!("active{}", clock::until(clock::millis(end)));
            session
                .note([Note::on(Record::Party, user, "expiry")
                    .about(user)
                    .changing(was.map(describe), expires.map(describe))])
                .await
        })
    }

    /// Removes a user with their password and tokens. Their rows stay, owned by nobody, and a new
    /// user of the same name gets none of their access.
    pub async fn remove(self, user: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_USERS).await?;
            session.store().account(user).await?;
            session.remove_record(Record::Party, user.get()).await
        })
    }

    #[cfg(feature = "logins")]
    pub(crate) async fn require_manager(self) -> Result<()> {
        let (session, _gate) = self.0.enter().await;
        session.require_key(&*session.principal().await?, &SystemKey::MANAGE_USERS)
    }
}
