//! Argon2id passwords. A hash is read only to verify it, and never leaves this module.

use acl_core::PartyId;
use argon2::password_hash::SaltString;
use argon2::{Argon2, PasswordHash, PasswordHasher, PasswordVerifier};

use super::{Authenticator, refused};
use crate::api::acl::Acl;
use crate::api::directory::Users;
use crate::base::error::{Denial, Error, Result};
use crate::base::random::random_bytes;
use crate::guard::session::{Session, atomically};
use crate::store::Store;
use crate::store::audit::Note;
use crate::store::records::Record;

const SHORTEST: usize = 8;
const LONGEST_BYTES: usize = 1_024;

/// Verifies against the stored hash.
pub(super) struct Stored<'a>(pub &'a Acl);

#[async_trait::async_trait]
impl Authenticator for Stored<'_> {
    async fn verify(&self, user: &str, password: &str) -> Result<bool> {
        matches(self.0.0.store().password_hash(user).await?, password).await
    }
}

/// Verifying takes a while, and a password that has been reset meanwhile proves nothing.
pub(super) async fn require_still(
    store: Store<'_>,
    user: PartyId,
    verified: &Option<String>,
) -> Result<()> {
    store.lock_user(user).await?;
    let user = store.parties(&[user].into()).await?.remove(&user).ok_or_else(refused)?;
    if store.password_hash(user.name()).await? == *verified { Ok(()) } else { Err(refused()) }
}

/// Takes as long without a hash as with one.
async fn matches(stored: Option<String>, password: &str) -> Result<bool> {
    if password.len() > LONGEST_BYTES {
        return Ok(false);
    }
    let Some(stored) = stored else {
        return hash(password).await.map(|_| false);
    };
    let password = password.to_owned();
    let verify = move || {
        PasswordHash::new(&stored)
            .and_then(|hash| Argon2::default().verify_password(password.as_bytes(), &hash))
    };
    Ok(blocking::unblock(verify).await.is_ok())
}

/// With the crate's defaults: Argon2id, 19 MiB, two passes.
async fn hash(password: &str) -> Result<String> {
    let (salt, password) = (random_bytes::<16>()?, password.to_owned());
    let hash = move || {
        Ok(Argon2::default()
            .hash_password(password.as_bytes(), &SaltString::encode_b64(&salt)?)?
            .to_string())
    };
    blocking::unblock(hash)
        .await
        .map_err(|error: argon2::password_hash::Error| Error::Invalid(error.to_string()))
}

async fn hash_new(password: &str) -> Result<String> {
    if password.chars().count() < SHORTEST || password.len() > LONGEST_BYTES {
        return Err(Error::Invalid(format!(
            "a password has at least {SHORTEST} characters and at most {LONGEST_BYTES} bytes"
        )));
    }
    hash(password).await
}

async fn set_hash(session: Session<'_>, user: PartyId, hash: Option<&str>) -> Result<()> {
    session.store().lock_user(user).await?;
    session.store().remove_tokens_of(user).await?;
    session.store().set_password_hash(user, hash).await?;
    session
        .note([Note::on(Record::Party, user, "password").about(user).becoming(if hash.is_some() {
            "set"
        } else {
            "removed"
        })])
        .await
}

impl Users<'_> {
    /// Sets or removes a user's password, and revokes their tokens. Needs
    /// [`MANAGE_USERS`](crate::SystemKey::MANAGE_USERS), and all that the user's roles give.
    pub async fn set_password(self, user: PartyId, password: Option<&str>) -> Result<()> {
        // Before the costly part.
        self.require_manager().await?;
        let hash = match password {
            Some(password) => Some(hash_new(password).await?),
            None => None,
        };
        atomically!(self.0, |session| {
            session.manage_user(user).await?;
            set_hash(session, user, hash.as_deref()).await
        })
    }

    /// Changes the connection's own user's password, and revokes their tokens. A wrong `old`
    /// password counts as a failed login.
    pub async fn change_password(self, old: &str, new: &str) -> Result<()> {
        let session = self.0;
        if session.actor.identity.delegate.is_some() || session.is_in_transaction() {
            // A rollback would forget the failure.
            return Err(Denial::new("a login", "system")
                .because("not through a delegate, nor in a transaction")
                .into());
        }
        let user = session.store().party(session.require_login().await?).await?;
        super::throttle::count_attempt(session, user.name()).await?;
        let verified = session.store().password_hash(user.name()).await?;
        if !matches(verified.clone(), old).await? {
            return Err(refused());
        }
        session.store().forget_failures(user.name()).await?;
        let hash = hash_new(new).await?;
        atomically!(session, |session| {
            require_still(session.store(), user.id(), &verified).await?;
            set_hash(session, user.id(), Some(&hash)).await
        })
    }
}
