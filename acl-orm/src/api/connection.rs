//! The public face of a session.

use std::fmt;
use std::sync::Arc;

use acl_core::{DelegateId, PartyId, Permission, ProjectId, SystemKey, ToPermission};
use sea_orm::{DbErr, TransactionOptions};

use crate::base::error::{Error, Result};
use crate::decide::{Identity, ProjectScope};
use crate::guard::session::{Actor, Session, Shared};
use crate::store::projects::missing_project;

/// A SeaORM connection or transaction on which every statement is filtered and checked for one
/// user. Use it as [`Connection`] or [`Transaction`].
#[derive(Clone)]
pub struct Guarded<L> {
    acl: Arc<Shared>,
    actor: Actor,
    link: L,
}

/// A guarded connection. It borrows from the pool for each statement, and is cheap to clone.
pub type Connection = Guarded<sealed::Pooled>;
/// A guarded transaction or savepoint. It is rolled back when dropped.
pub type Transaction = Guarded<sealed::Begun>;

/// What lies beneath a [`Guarded`]. Take `&Guarded<impl Link>` to accept either kind.
pub trait Link: sealed::Sealed + Send + Sync {}

impl Link for sealed::Pooled {}
impl Link for sealed::Begun {}

mod sealed {
    pub use crate::guard::session::Begun;

    #[derive(Clone)]
    pub struct Pooled;

    pub trait Sealed {
        fn begun(&self) -> Option<&Begun>;
    }

    impl Sealed for Pooled {
        fn begun(&self) -> Option<&Begun> {
            None
        }
    }

    impl Sealed for Begun {
        fn begun(&self) -> Option<&Begun> {
            Some(self)
        }
    }
}

impl Connection {
    pub(crate) fn new(acl: Arc<Shared>, actor: Actor) -> Self {
        Self { acl, actor, link: sealed::Pooled }
    }

    /// A connection on which `project` counts, and new shareable rows join it. The user must be a
    /// member.
    pub async fn working_in(&self, project: ProjectId) -> Result<Self> {
        match self.session().visible_project(project).await?.level {
            Permission::NONE => Err(missing_project(project)),
            _ => Ok(self.with_scope(ProjectScope::One(project))),
        }
    }

    /// A connection on which all of the user's projects count. New rows join none.
    #[must_use]
    pub fn in_all_projects(&self) -> Self {
        self.with_scope(ProjectScope::All)
    }

    /// A connection on which no project counts, as on a new one.
    #[must_use]
    pub fn outside_projects(&self) -> Self {
        self.with_scope(ProjectScope::None)
    }

    fn with_scope(&self, scope: ProjectScope) -> Self {
        self.with_identity(Identity { scope, ..self.actor.identity })
    }

    fn with_identity(&self, identity: Identity) -> Self {
        Self::new(self.acl.clone(), Actor { identity, ..self.actor.clone() })
    }

    /// A connection on which a [delegate](crate::Delegates) runs for the user. There is no way back from it.
    /// A delegate may hold more than its user, so let your code choose it and not the user.
    pub async fn as_delegate(&self, delegate: DelegateId) -> Result<Self> {
        if self.actor.identity.delegate.is_some() {
            return Err(Error::Invalid("a delegate cannot run as another".to_owned()));
        }
        let db = self.with_identity(Identity { delegate: Some(delegate), ..self.actor.identity });
        db.session().principal().await?;
        Ok(db)
    }

    /// A connection whose new shareable rows also grant `permission` to `party`.
    pub fn sharing_new_rows(&self, party: PartyId, permission: impl ToPermission) -> Result<Self> {
        let mut db = self.clone();
        Arc::make_mut(&mut db.actor.default_shares)
            .grant(party, self.acl.registry.row_permission(permission)?);
        Ok(db)
    }
}

impl Transaction {
    /// Waits for other transactions that have called this, or changed the directory, and holds them
    /// off until this one ends. Call it first, to read access and then change it without a race.
    pub async fn lock_access(&self) -> Result<()> {
        let (session, _gate) = self.session().enter().await;
        session.become_writer().await?;
        session.lock_state().await.map(drop)
    }

    /// Commits the transaction, or releases the savepoint. If the database has given it up, as after
    /// a deadlock, this fails with [`Error::Aborted`](crate::Error::Aborted).
    pub async fn commit(self) -> Result<(), DbErr> {
        Ok(self.link.commit(&self.acl.registry).await?)
    }

    /// Undoes everything since it began.
    pub async fn rollback(self) -> Result<(), DbErr> {
        Ok(self.link.rollback().await?)
    }
}

impl<L: Link> Guarded<L> {
    pub(crate) fn session(&self) -> Session<'_> {
        Session::new(&self.acl, &self.actor, self.link.begun())
    }

    pub(super) async fn begin_guarded(
        &self,
        options: TransactionOptions,
    ) -> Result<Transaction, DbErr> {
        let link = sealed::Begun::new(self.session(), self.link.begun(), options).await?;
        Ok(Guarded { acl: self.acl.clone(), actor: self.actor.clone(), link })
    }

    /// The user whom this is for.
    pub fn user(&self) -> PartyId {
        self.actor.user()
    }

    /// Which of the user's projects count.
    pub fn project_scope(&self) -> ProjectScope {
        self.actor.identity.scope
    }

    /// Fails with a denial unless the user holds a system key.
    pub async fn require(&self, key: &SystemKey) -> Result<()> {
        let (session, _gate) = self.session().enter().await;
        session.require_key(&*session.principal().await?, key)
    }

    /// Whether the user holds a system key.
    pub async fn holds(&self, key: &SystemKey) -> Result<bool> {
        let (session, _gate) = self.session().enter().await;
        Ok(session.holds_key(&*session.principal().await?, key))
    }

    /// The code of a privilege in this database, to test a [`Permission`] for it.
    pub fn permission(&self, permission: impl ToPermission) -> Result<Permission> {
        Ok(permission.to_permission(&self.acl.registry.lattice)?)
    }

    /// The names of a permission's strongest members, privileges included.
    pub fn describe(&self, permission: Permission) -> String {
        self.acl.registry.lattice.describe(permission)
    }
}

impl<L: Link> fmt::Debug for Guarded<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guarded").field("actor", &self.actor).finish_non_exhaustive()
    }
}
