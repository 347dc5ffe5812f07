//! Password hashes, login tokens and failed logins. Tokens and typed names are kept as their digests.

use acl_core::{DelegateId, PartyId};
use sha2::{Digest, Sha256};

use super::Store;
use super::parties::{self, Party};
use crate::base::clock;
use crate::base::error::Result;
use crate::base::sql::{Reader, Sql, bind, sql};

/// What a token stands for.
pub(crate) struct StoredToken {
    pub user: Party,
    pub delegate: Option<DelegateId>,
    pub resource: Option<String>,
}

impl Store<'_> {
    fn digest(self, secret: &str) -> Sql {
        self.text(&hex::encode(Sha256::digest(secret)))
    }

    /// Orders what is done to one user's password and tokens. It is a write, so that PostgreSQL fails a
    /// snapshot that has missed a token.
    pub async fn lock_user(self, user: PartyId) -> Result<()> {
        self.run(sql!("UPDATE acl_party SET disabled = disabled WHERE id = {user}")).await
    }

    pub async fn password_hash(self, user: &str) -> Result<Option<String>> {
        let query = sql!(
            "SELECT w.hash FROM acl_password w JOIN acl_party p ON p.id = w.party_id \
             WHERE p.kind = {parties::USER} AND p.name = {self.name(user)}"
        );
        self.db.row(query, |row| row.text()).await
    }

    pub async fn set_password_hash(self, user: PartyId, hash: Option<&str>) -> Result<()> {
        let (key, value) = ([("party_id", Sql::of(user))], hash.map(|hash| self.text(hash)));
        self.replace("acl_password", &key, ("hash", value), |_| Ok(())).await.map(drop)
    }

    pub async fn add_token(
        self,
        secret: &str,
        (user, delegate): (PartyId, Option<DelegateId>),
        resource: Option<&str>,
        ends_at: i64,
    ) -> Result<()> {
        let row = [
            ("digest", self.digest(secret)),
            ("party_id", Sql::of(user)),
            ("delegate_id", bind(delegate.map(DelegateId::get))),
            ("resource", self.optional_text(resource)),
            ("ends_at", bind(ends_at)),
        ];
        self.insert("acl_token", &row).await
    }

    /// `None` if it is unknown or has expired.
    pub async fn token(self, secret: &str) -> Result<Option<StoredToken>> {
        let query = sql!(
            "SELECT {parties::COLUMNS}, t.delegate_id, t.resource FROM acl_token t \
             JOIN acl_party p ON p.id = t.party_id \
             WHERE t.digest = {self.digest(secret)} AND t.ends_at > {bind(clock::now())}"
        );
        let read = |row: &mut Reader<'_>| {
            let (user, delegate) = (parties::read(row)?, row.optional()?);
            Ok(StoredToken { user, delegate, resource: row.optional_text()? })
        };
        self.db.row(query, read).await
    }

    pub async fn set_token_resource(self, secret: &str, resource: &str) -> Result<()> {
        self.run(sql!("UPDATE acl_token SET resource = {self.text(resource)} WHERE digest = {self.digest(secret)}")).await
    }

    pub async fn remove_token(self, secret: &str) -> Result<()> {
        self.run(sql!("DELETE FROM acl_token WHERE digest = {self.digest(secret)}")).await
    }

    pub async fn remove_tokens_of(self, user: PartyId) -> Result<()> {
        self.run(sql!("DELETE FROM acl_token WHERE party_id = {user}")).await
    }

    /// How many logins under `name` have failed, and when the last did. That is locked until the commit.
    pub async fn lock_failures(self, name: &str) -> Result<(i64, i64)> {
        let (digest, clash) = match self.db.engine.has_on_duplicate_key() {
            true => (self.digest(name), "ON DUPLICATE KEY UPDATE"),
            false => (self.digest(name), "ON CONFLICT (digest) DO UPDATE SET"),
        };
        self.run(sql!(
            "INSERT INTO acl_login_attempt (digest, failures, last_at) VALUES ({digest}, 0, 0) \
             {clash} failures = acl_login_attempt.failures"
        ))
        .await?;
        let query = sql!("SELECT failures, last_at FROM acl_login_attempt WHERE digest = {digest}");
        Ok(self
            .db
            .row(query, |row| Ok((row.integer()?, row.integer()?)))
            .await?
            .unwrap_or_default())
    }

    pub async fn count_failure(self, name: &str, now: i64) -> Result<()> {
        self.run(sql!(
            "UPDATE acl_login_attempt SET failures = failures + 1, last_at = {bind(now)} \
             WHERE digest = {self.digest(name)}"
        ))
        .await
    }

    pub async fn forget_failures(self, name: &str) -> Result<()> {
        self.run(sql!("DELETE FROM acl_login_attempt WHERE digest = {self.digest(name)}")).await
    }
}
