//! The public face of a session.

use std::fmt;
use std::sync::Arc;

use acl_core::{DelegateId, PartyId, Permission, ProjectId, SystemKey, ToPermission};
use sea_orm::{DbErr, IsolationLevel, TransactionOptions};

use super::session::{Actor, Open, Session};
use crate::acl::Acl;
use crate::audit::Audit;
use crate::declare::{Secured, TableName};
use crate::directory::{
    Delegates, Groups, NamedKeys, Projects, Roles, Rules, Users, missing_project,
};
use crate::entitlements::Entitlements;
use crate::error::Result;
use crate::repository::{ByName, Repository};
use crate::store::{Identity, ProjectScope};
use crate::write::scrub_commit;

/// A SeaORM connection or transaction on which every statement is filtered and checked for one
/// user. Use it as [`Connection`] or [`Transaction`].
#[derive(Clone)]
pub struct Guarded<L> {
    acl: Acl,
    actor: Actor,
    link: L,
}

/// A guarded connection. It borrows from the pool for each statement, and is cheap to clone.
pub type Connection = Guarded<sealed::Pool>;
/// A guarded transaction or savepoint. It is rolled back when dropped.
pub type Transaction = Guarded<sealed::Begun>;

/// What lies beneath a [`Guarded`]. Take `&Guarded<impl Link>` to accept either kind.
pub trait Link: sealed::Sealed + Send + Sync {}

impl Link for sealed::Pool {}
impl Link for sealed::Begun {}

mod sealed {
    use super::{Arc, Open};
    use crate::sql::RawTransaction;

    #[derive(Clone)]
    pub struct Pool;

    pub struct Begun {
        pub(super) transaction: RawTransaction,
        pub(super) open: Arc<Open>,
    }

    pub trait Sealed {
        fn begun(&self) -> Option<&Begun>;
    }

    impl Sealed for Pool {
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
    pub(crate) fn new(acl: Acl, actor: Actor) -> Self {
        Self { acl, actor, link: sealed::Pool }
    }

    /// A connection on which `project` counts, and new shareable rows join it. The user must be a
    /// member.
    pub async fn working_in(&self, project: ProjectId) -> Result<Self> {
        match self.projects().level(project).await? {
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

    /// A connection on which a [delegate](Delegates) runs for the user. There is no way back from it.
    /// A delegate may hold more than its user, so let your code choose it and not the user.
    pub async fn as_delegate(&self, delegate: DelegateId) -> Result<Self> {
        if self.actor.identity.delegate.is_some() {
            return Err(crate::Error::Invalid("a delegate cannot run as another".to_owned()));
        }
        let db = self.with_identity(Identity { delegate: Some(delegate), ..self.actor.identity });
        db.session().principal().await?;
        Ok(db)
    }

    /// A connection whose new shareable rows also grant `permission` to `party`.
    pub fn sharing_new_rows(&self, party: PartyId, permission: impl ToPermission) -> Result<Self> {
        let mut db = self.clone();
        Arc::make_mut(&mut db.actor.default_shares)
            .grant(party, self.acl.0.registry.row_permission(permission)?);
        Ok(db)
    }
}

impl Transaction {
    /// Waits for other transactions that have called this, or changed the directory, and holds them
    /// off until this one ends. Call it first, to read access and then change it without a race.
    pub async fn lock_access(&self) -> Result<()> {
        let (session, _gate) = self.session().enter().await;
        session.claim_sqlite().await?;
        session.lock_state().await.map(drop)
    }

    /// Commits the transaction, or releases the savepoint. If the database has given it up, as after
    /// a deadlock, this fails with [`Error::Aborted`](crate::Error::Aborted).
    pub async fn commit(self) -> Result<(), DbErr> {
        let sealed::Begun { transaction, open } = self.link;
        let _gate = open.wait().await;
        Ok(transaction.commit().await.map_err(|error| scrub_commit(error, &self.acl.0.registry))?)
    }

    /// Undoes everything since it began.
    pub async fn rollback(self) -> Result<(), DbErr> {
        let sealed::Begun { transaction, open } = self.link;
        let _gate = open.wait().await;
        Ok(transaction.rollback().await?)
    }
}

impl<L: Link> Guarded<L> {
    pub(crate) fn session(&self) -> Session<'_> {
        let (acl, begun) = (&*self.acl.0, self.link.begun());
        Session {
            acl,
            actor: &self.actor,
            db: begun.map_or(acl.db(), |begun| acl.db().inside(&begun.transaction)),
            open: begun.map(|begun| &*begun.open),
            has_gate: false,
            is_guest: begun.is_some(),
            is_read_back: false,
        }
    }

    pub(super) async fn begin_guarded(
        &self,
        mut options: TransactionOptions,
    ) -> Result<Transaction, DbErr> {
        // A grant that is never committed must never take effect.
        if options.isolation_level == Some(IsolationLevel::ReadUncommitted) {
            options.isolation_level = Some(IsolationLevel::ReadCommitted);
        }
        let (session, _gate) = self.session().enter().await;
        let transaction = session.db.begin(options).await?;
        let open = self.link.begun().map(|begun| begun.open.clone()).unwrap_or_default();
        Ok(Guarded {
            acl: self.acl.clone(),
            actor: self.actor.clone(),
            link: sealed::Begun { transaction, open },
        })
    }

    /// The user whom this is for.
    pub fn user(&self) -> PartyId {
        self.actor.user()
    }

    /// Which of the user's projects count.
    pub fn project_scope(&self) -> ProjectScope {
        self.actor.identity.scope
    }

    /// The typed calls for one entity: those that SQL has no word for, and typed errors.
    pub fn repository<E: Secured>(&self) -> Repository<'_, E> {
        Repository::new(self.session(), TableName::of::<E>())
    }

    /// The same calls for a secured table that is known only by name.
    pub fn table(&self, name: impl Into<TableName>) -> Repository<'_, ByName> {
        Repository::new(self.session(), name.into())
    }

    /// Users.
    pub fn users(&self) -> Users<'_> {
        Users(self.session())
    }

    /// Groups and their members.
    pub fn groups(&self) -> Groups<'_> {
        Groups(self.session())
    }

    /// Roles, their members and what they grant.
    pub fn roles(&self) -> Roles<'_> {
        Roles(self.session())
    }

    /// Projects and their members.
    pub fn projects(&self) -> Projects<'_> {
        Projects(self.session())
    }

    /// Named keys.
    pub fn named_keys(&self) -> NamedKeys<'_> {
        NamedKeys(self.session())
    }

    /// Delegates and their limits.
    pub fn delegates(&self) -> Delegates<'_> {
        Delegates(self.session())
    }

    /// Operation rules.
    pub fn rules(&self) -> Rules<'_> {
        Rules(self.session())
    }

    /// Entitlements and tiers.
    pub fn entitlements(&self) -> Entitlements<'_> {
        Entitlements(self.session())
    }

    /// The audit trail.
    pub fn audit(&self) -> Audit<'_> {
        Audit(self.session())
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
        Ok(permission.to_permission(&self.acl.0.registry.lattice)?)
    }

    /// The names of a permission's strongest members, privileges included.
    pub fn describe(&self, permission: Permission) -> String {
        self.acl.0.registry.lattice.describe(permission)
    }
}

impl<L: Link> fmt::Debug for Guarded<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guarded").field("actor", &self.actor).finish_non_exhaustive()
    }
}
