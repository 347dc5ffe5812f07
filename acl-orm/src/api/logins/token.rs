//! Login tokens: random, and stored as their digests.

use std::fmt;
use std::time::Duration;

use acl_core::{DelegateId, PartyId};

use super::DEFAULT_LIFETIME;
use crate::api::directory::Users;
use crate::base::clock;
use crate::base::error::{Denial, Error, Result};
use crate::base::names::check_name;
use crate::base::random::random_bytes;
use crate::decide::Identity;
use crate::guard::session::atomically;
use crate::store::Store;
use crate::store::audit::Note;
use crate::store::logins::StoredToken;
use crate::store::records::Record;

/// The secret that a client holds after logging in. It does not print.
#[derive(Clone, PartialEq, Eq)]
pub struct Token(String);

impl Token {
    /// A token as a client sent it.
    pub fn from_secret(secret: impl Into<String>) -> Self {
        Self(secret.into())
    }

    /// The text to hand to the client: 64 hex digits.
    pub fn secret(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// What a new token is good for. By default: 12 hours, no delegate and no resource.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TokenTerms {
    lifetime: Option<Duration>,
    delegate: Option<DelegateId>,
    resource: Option<String>,
}

impl TokenTerms {
    /// How long it lasts.
    pub fn lasting(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    /// The delegate through which its connections run.
    pub fn through(self, delegate: DelegateId) -> Self {
        Self { delegate: Some(delegate), ..self }
    }

    /// The resource that its entitlements are about.
    pub fn on_resource(self, resource: &str) -> Self {
        Self { resource: Some(resource.to_owned()), ..self }
    }
}

pub(super) async fn issue(store: Store<'_>, user: PartyId, terms: &TokenTerms) -> Result<Token> {
    terms.resource.iter().try_for_each(|resource| check_name("resource", resource))?;
    if let Some(delegate) = terms.delegate {
        store.limits(delegate).await?;
    }
    let token = Token(hex::encode(random_bytes::<32>()?));
    let lifetime =
        i64::try_from(terms.lifetime.unwrap_or(DEFAULT_LIFETIME).as_millis()).unwrap_or(i64::MAX);
    let ends_at = clock::now().saturating_add(lifetime);
    store.add_token(&token.0, (user, terms.delegate), terms.resource.as_deref(), ends_at).await?;
    Ok(token)
}

/// Whom a valid token stands for, and its resource.
pub(super) async fn look_up(store: Store<'_>, token: &Token) -> Result<(Identity, Option<String>)> {
    let found = store.token(&token.0).await?.filter(|found| found.user.is_active());
    let refused = || Error::Unauthenticated("the token is unknown, expired or revoked".to_owned());
    let StoredToken { user, delegate, resource } = found.ok_or_else(refused)?;
    Ok((Identity { delegate, ..Identity::of(user.id()) }, resource))
}

pub(super) async fn set_resource(store: Store<'_>, token: &Token, resource: &str) -> Result<()> {
    check_name("resource", resource)?;
    look_up(store, token).await?;
    store.set_token_resource(&token.0, resource).await
}

impl Users<'_> {
    /// Issues a token for the connection's own user, such as one for an API client. A delegate on
    /// the terms may give more than the user has, so let your code choose it and not the user.
    pub async fn issue_token(self, terms: TokenTerms) -> Result<Token> {
        atomically!(self.0, |session| {
            let user = session.require_login().await?;
            if session.actor.identity.delegate.is_some() || user.is_built_in() {
                return Err(Denial::new("a login", "system")
                    .because("delegates and built-in users get no tokens")
                    .into());
            }
            session.store().lock_user(user).await?;
            session
                .note([Note::on(Record::Party, user, "token").about(user).becoming("issued")])
                .await?;
            issue(session.store(), user, &terms).await
        })
    }

    /// Revokes every token of a user. Users may do this for themselves.
    pub async fn revoke_tokens(self, user: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            session.require_self_or_manager(user).await?;
            session.store().lock_user(user).await?;
            session.store().remove_tokens_of(user).await?;
            session
                .note([Note::on(Record::Party, user, "token").about(user).becoming("all revoked")])
                .await
        })
    }
}
