//! Users.

use std::time::SystemTime;

use acl_core::{PartyId, SystemKey};
use serde::Serialize;

use super::escalation::Manager;
use super::{Party, UserName, check_name};
use crate::clock;
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::{Sql, bind, sql};
use crate::store::audit::Note;
use crate::store::parties;

/// The users. Changes and lists need [`SystemKey::MANAGE_USERS`], except that users hold
/// RESTRICTED_WRITE on their own record: its contact details, and their password.
#[derive(Clone, Copy)]
pub struct Users<'a>(pub(crate) Session<'a>);

/// A user's record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// The name to show.
    pub display_name: Option<String>,
    /// Where to write to.
    pub email: Option<String>,
    /// Whether the user has only what `anonymous` has.
    pub is_disabled: bool,
    /// From when on the user has only what `anonymous` has.
    pub expires: Option<SystemTime>,
}

impl Users<'_> {
    /// Adds the user whom the application knows by `name`.
    pub async fn create(self, name: impl Into<UserName>) -> Result<PartyId> {
        let UserName(name) = name.into();
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_USERS).await?;
            session
                .add_named("acl_party", "user", &name, None, &[("kind", parties::USER)])
                .await
                .map(PartyId::new)
        })
    }

    /// The user with this identifier. Anyone but `anonymous` may ask.
    pub async fn find(self, name: impl Into<UserName>) -> Result<Option<PartyId>> {
        let UserName(name) = name.into();
        let (session, _gate) = self.0.enter().await;
        session.require_login().await?;
        parties::find(session.db, parties::USER, &name).await
    }

    /// A user or a group by its id. Anyone but `anonymous` may ask.
    pub async fn party(self, id: PartyId) -> Result<Party> {
        let (session, _gate) = self.0.enter().await;
        session.require_login().await?;
        parties::get(session.db, id).await
    }

    /// The users in the order of their identifiers, without the built-in ones.
    pub async fn list(self, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_USERS).await?;
        session.list_parties(sql!("WHERE p.kind = {parties::USER}"), page).await
    }

    /// A user's record. Users may read their own.
    pub async fn account(self, user: PartyId) -> Result<Account> {
        let (session, _gate) = self.0.enter().await;
        session.require_self_or_manager(user).await?;
        account(session, user).await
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
                account(session, user).await?;
            } else {
                // An address is often the way to a new password.
                session.manage_user(user).await?;
            }
            let text =
                |text: Option<&str>| text.map_or(sql!("NULL"), |text| session.db.engine.text(text));
            update(
                session,
                user,
                sql!("display_name = {text(display_name)}, email = {text(email)}"),
            )
            .await
        })
    }

    /// Disables a user, or enables them again. A disabled user has what `anonymous` has.
    pub async fn set_disabled(self, user: PartyId, is_disabled: bool) -> Result<()> {
        atomically!(self.0, |session| {
            let was = session.manage_user(user).await?.is_disabled;
            update(session, user, sql!("disabled = {i64::from(is_disabled)}")).await?;
            let note = Note::on("acl_party", user, "disabled").about(user);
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
                return Err(crate::Denial::new("another manager", "user")
                    .because("nobody sets their own expiry")
                    .into());
            }
            update(session, user, sql!("ends_at = {}", bind(expires.map_or(0, clock::millis))))
                .await?;
            let describe = |end| format!("active{}", clock::until(clock::millis(end)));
            session
                .note([Note::on("acl_party", user, "expiry")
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
            account(session, user).await?;
            session.remove_party(user).await
        })
    }

    #[cfg(feature = "logins")]
    pub(crate) async fn require_manager(self) -> Result<()> {
        let (session, _gate) = self.0.enter().await;
        session.require_key(&*session.principal().await?, &SystemKey::MANAGE_USERS)
    }
}

impl Session<'_> {
    /// Returns whether `user` is the connection's own.
    pub(crate) async fn require_self_or_manager(self, user: PartyId) -> Result<bool> {
        let principal = self.principal().await?;
        let is_own =
            user == self.actor.user() && principal.is(user) && principal.policy.limits.is_none();
        if is_own {
            Ok(true)
        } else {
            self.require_key(&principal, &SystemKey::MANAGE_USERS).map(|()| false)
        }
    }

    /// Starts a change that could put a user's access into the manager's hands.
    pub(crate) async fn manage_user(self, user: PartyId) -> Result<Account> {
        let principal = self.manage(&SystemKey::MANAGE_USERS).await?;
        let account = account(self, user).await?;
        let manager = Manager { session: self, principal: &principal };
        manager.may_give_roles_of(&manager.with_groups_above(user).await?).await?;
        Ok(account)
    }
}

async fn account(session: Session<'_>, user: PartyId) -> Result<Account> {
    let query = sql!(
        "SELECT kind, display_name, email, disabled, ends_at FROM acl_party WHERE id = \
         {bind(user.get())}"
    );
    let found = session.db.row(query, |row| {
        let (kind, display_name, email) =
            (row.integer()?, row.optional_text()?, row.optional_text()?);
        Ok((
            kind,
            Account {
                display_name,
                email,
                is_disabled: row.integer()? != 0,
                expires: clock::time(row.integer()?),
            },
        ))
    });
    match found.await?.ok_or_else(|| parties::missing(user))? {
        (parties::USER, account) => Ok(account),
        _ => Err(Error::Invalid(format!(
            "the party {user} is a group or is built in, and has no account"
        ))),
    }
}

async fn update(session: Session<'_>, user: PartyId, set: Sql) -> Result<()> {
    session
        .db
        .execute(sql!("UPDATE acl_party SET {set} WHERE id = {bind(user.get())}"))
        .await
        .map(drop)
}
