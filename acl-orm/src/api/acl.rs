//! The handle that an application keeps: one for each database.

use std::fmt;
use std::sync::Arc;

use acl_core::PartyId;
use sea_orm::DatabaseConnection;

use crate::api::connection::Connection;
use crate::api::directory::UserRef;
use crate::base::error::Result;
use crate::decide::Identity;
use crate::guard::session::{Actor, Shared};
use crate::store::state::Change;

/// The secured tables of one database. Cheap to clone; take a connection from it for each user.
#[derive(Clone)]
pub struct Acl(pub(crate) Arc<Shared>);

impl Acl {
    /// A guarded connection for a user, named by the application's own identifier or by a
    /// [`PartyId`]. The application vouches for who the user is.
    ///
    /// No identifier names a built-in user: `"root"` is an ordinary user, if there is one.
    pub async fn connect_as(&self, user: impl Into<UserRef>) -> Result<Connection> {
        let user = user.into().resolve(self.0.store()).await?;
        Ok(Connection::new(self.0.clone(), Actor::new(Identity::of(user))))
    }

    /// A guarded connection for someone who has not logged in.
    pub fn connect_anonymous(&self) -> Connection {
        Connection::new(self.0.clone(), Actor::new(Identity::of(PartyId::ANONYMOUS)))
    }

    /// A guarded connection that may do everything: for set-up and for trusted jobs.
    pub fn connect_as_root(&self) -> Connection {
        Connection::new(self.0.clone(), Actor::new(Identity::of(PartyId::ROOT)))
    }

    /// Tells every process that owner, key, parent or inherit columns were written unguarded, or rows
    /// inserted or deleted, in a table that is its own ancestor. Until then, or for a minute, the
    /// rows below those may be filtered as before.
    pub async fn announce_unguarded_changes(&self) -> Result<()> {
        self.0.store().announce(Change::Tree).await
    }

    /// About how much memory the caches hold now.
    pub fn cached_bytes(&self) -> u64 {
        self.0.cached_bytes()
    }

    /// The pool beneath the guard. **Nothing on it is filtered or checked.**
    pub fn dangerously_unguarded(&self) -> &DatabaseConnection {
        self.0.database.dangerously_unguarded()
    }
}

impl fmt::Debug for Acl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Acl").field("engine", &self.0.registry.engine()).finish_non_exhaustive()
    }
}
