//! Passwords and login tokens. Access is decided the same with them and without.

mod password;
mod throttle;
mod token;

use std::time::Duration;

use acl_core::PartyId;
use serde::de::DeserializeOwned;
pub use token::{Token, TokenTerms};

use crate::api::acl::Acl;
use crate::api::connection::Connection;
use crate::api::directory::UserName;
use crate::api::entitlements::Entitlement;
use crate::base::error::{Error, Result};
use crate::guard::session::{Actor, atomically};

/// How long a token lasts unless its terms say otherwise.
const DEFAULT_LIFETIME: Duration = Duration::from_secs(12 * 60 * 60);

/// Checks a secret somewhere else: in a directory service, or with an identity provider.
#[async_trait::async_trait]
pub trait Authenticator: Send + Sync {
    /// Whether `secret` proves that the caller is the user with this identifier. It is asked about
    /// unknown users too, so that the time it takes gives nothing away.
    async fn verify(&self, user: &str, secret: &str) -> Result<bool>;
}

/// Logging in and out. Every failure to do so is the same [`Error::Unauthenticated`], whether or not
/// the user exists.
#[derive(Clone, Copy, Debug)]
pub struct Logins<'a>(&'a Acl);

impl Acl {
    /// Logging in and out.
    pub fn logins(&self) -> Logins<'_> {
        Logins(self)
    }
}

fn refused() -> Error {
    Error::Unauthenticated("the name or the password is wrong".to_owned())
}

impl Logins<'_> {
    /// Checks a user's stored password, and issues a token.
    pub async fn log_in(
        self,
        user: impl Into<UserName>,
        password: &str,
        terms: TokenTerms,
    ) -> Result<Token> {
        self.log_in_with(&password::Stored(self.0), user, password, terms).await
    }

    /// As [`log_in`](Self::log_in), with the secret checked by the application.
    pub async fn log_in_with(
        self,
        authenticator: &impl Authenticator,
        user: impl Into<UserName>,
        secret: &str,
        terms: TokenTerms,
    ) -> Result<Token> {
        let (UserName(name), root) = (user.into(), self.0.connect_as_root());
        let hash = self.0.0.store().password_hash(&name).await?;
        let user = self.authenticate(authenticator, &name, secret).await?;
        atomically!(root.session(), |session| {
            password::require_still(session.store(), user, &hash).await?;
            token::issue(session.store(), user, &terms).await
        })
    }

    async fn authenticate(
        self,
        authenticator: &impl Authenticator,
        name: &str,
        secret: &str,
    ) -> Result<PartyId> {
        let (root, store) = (self.0.connect_as_root(), self.0.0.store());
        throttle::count_attempt(root.session(), name).await?;
        let is_verified = authenticator.verify(name, secret).await?;
        let user = store.find_user(name).await?.ok_or_else(refused)?;
        if !is_verified || !store.party(user).await?.is_active() {
            return Err(refused());
        }
        store.forget_failures(name).await?;
        Ok(user)
    }

    /// A guarded connection for a token's user, through its delegate if it has one. Call this for
    /// each request: the connection outlives a revocation.
    pub async fn connect(self, token: &Token) -> Result<Connection> {
        Ok(Connection::new(
            self.0.0.clone(),
            Actor::new(token::look_up(self.0.0.store(), token).await?.0),
        ))
    }

    /// Revokes a token. It need not be valid.
    pub async fn log_out(self, token: &Token) -> Result<()> {
        self.0.0.store().remove_token(token.secret()).await
    }

    /// Sets the resource that a token's user is working with.
    pub async fn switch_resource(self, token: &Token, resource: &str) -> Result<()> {
        token::set_resource(self.0.0.store(), token, resource).await
    }

    /// The value for a token's user on the token's resource; both are taken from the database.
    pub async fn entitlement<T: DeserializeOwned>(
        self,
        entitlement: &Entitlement<T>,
        token: &Token,
    ) -> Result<Option<T>> {
        let (identity, resource) = token::look_up(self.0.0.store(), token).await?;
        let db = Connection::new(self.0.0.clone(), Actor::new(identity));
        db.entitlements().for_user(entitlement, identity.party, &resource.unwrap_or_default()).await
    }
}
