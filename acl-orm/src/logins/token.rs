//! Login tokens: random, and stored as their digests.

use std::fmt;
use std::time::Duration;

use acl_core::{DelegateId, PartyId};
use sha2::{Digest, Sha256};

use super::DEFAULT_LIFETIME;
use crate::clock;
use crate::directory::{Users, check_name};
use crate::error::{Denial, Error, Result};
use crate::guard::atomically;
use crate::sql::{Db, Sql, bind, sql};
use crate::store::audit::Note;
use crate::store::{Identity, parties, random_bytes};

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

    fn digest(&self, db: Db<'_>) -> Sql {
        db.engine.text(&hex::encode(Sha256::digest(&self.0)))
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

pub(super) async fn issue(db: Db<'_>, user: PartyId, terms: &TokenTerms) -> Result<Token> {
    terms.resource.iter().try_for_each(|resource| check_name("resource", resource))?;
    if let Some(delegate) = terms.delegate {
        crate::policy::load_limits(db, delegate).await?;
    }
    let token = Token(hex::encode(random_bytes::<32>()?));
    let lifetime =
        i64::try_from(terms.lifetime.unwrap_or(DEFAULT_LIFETIME).as_millis()).unwrap_or(i64::MAX);
    let resource =
        terms.resource.as_deref().map_or(sql!("NULL"), |resource| db.engine.text(resource));
    let values = [
        token.digest(db),
        bind(user.get()),
        bind(terms.delegate.map(DelegateId::get)),
        resource,
        bind(clock::now().saturating_add(lifetime)),
    ];
    db.execute(sql!(
        "INSERT INTO acl_token (digest, party_id, delegate_id, resource, ends_at) VALUES \
         ({Sql::list(values)})"
    ))
    .await?;
    Ok(token)
}

/// Whom a valid token stands for, and its resource.
pub(super) async fn look_up(db: Db<'_>, token: &Token) -> Result<(Identity, Option<String>)> {
    let query = sql!(
        "SELECT {parties::COLUMNS}, t.delegate_id, t.resource FROM acl_token t JOIN acl_party \
         p ON p.id = t.party_id WHERE t.digest = {token.digest(db)} AND t.ends_at > \
         {bind(clock::now())}"
    );
    let found = db
        .row(query, |row| Ok((parties::read(row)?, row.optional_integer()?, row.optional_text()?)))
        .await?;
    let (user, delegate, resource) =
        found.filter(|found| found.0.is_active()).ok_or_else(|| {
            Error::Unauthenticated("the token is unknown, expired or revoked".to_owned())
        })?;
    Ok((Identity { delegate: delegate.map(DelegateId::new), ..Identity::of(user.id()) }, resource))
}

pub(super) async fn revoke(db: Db<'_>, token: &Token) -> Result<()> {
    db.execute(sql!("DELETE FROM acl_token WHERE digest = {token.digest(db)}")).await.map(drop)
}

pub(super) async fn set_resource(db: Db<'_>, token: &Token, resource: &str) -> Result<()> {
    check_name("resource", resource)?;
    look_up(db, token).await?;
    db.execute(sql!(
        "UPDATE acl_token SET resource = {db.engine.text(resource)} WHERE digest = \
         {token.digest(db)}"
    ))
    .await
    .map(drop)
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
            super::password::lock(session.db, user).await?;
            session
                .note([Note::on("acl_party", user, "token").about(user).becoming("issued")])
                .await?;
            issue(session.db, user, &terms).await
        })
    }

    /// Revokes every token of a user. Users may do this for themselves.
    pub async fn revoke_tokens(self, user: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            session.require_self_or_manager(user).await?;
            super::password::lock(session.db, user).await?;
            session.delete_all(&[("acl_token", "party_id")], user.get()).await?;
            session
                .note([Note::on("acl_party", user, "token").about(user).becoming("all revoked")])
                .await
        })
    }
}
