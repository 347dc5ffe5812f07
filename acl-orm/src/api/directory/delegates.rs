//! Delegates: plug-ins, jobs and API clients that run for a user.

use acl_core::{DelegateId, Denies, Permission, SystemKey, ToPermission};

use crate::base::error::{Denial, Error, Result};
use crate::base::page::Page;
use crate::decide::{Limit, Principal};
use crate::guard::directory::Manager;
use crate::guard::session::{Session, atomically};
use crate::schema::descriptor::TableName;
use crate::schema::entity::Secured;
use crate::store::audit::Note;
use crate::store::delegates::{Delegate, DelegateLimit};
use crate::store::records::{NewRecord, Record};
use crate::store::roles::KeyGrant;

/// The delegates. Changes and lists need [`SystemKey::MANAGE_DELEGATES`], and nobody grants a
/// delegate more than their own roles give them.
#[derive(Clone, Copy)]
pub struct Delegates<'a>(pub(crate) Session<'a>);

impl Delegates<'_> {
    /// Adds a restricted delegate, to which every table and system key is closed.
    pub async fn create(self, name: &str) -> Result<DelegateId> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_DELEGATES).await?;
            session.add_record(NewRecord::Delegate, name).await.map(DelegateId::new)
        })
    }

    /// The delegate with this name. Anyone may ask.
    pub async fn find(self, name: &str) -> Result<Option<DelegateId>> {
        let (session, _gate) = self.0.enter().await;
        Ok(session.store().find_record(Record::Delegate, name).await?.map(DelegateId::new))
    }

    /// The delegates in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<Delegate>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_DELEGATES).await?;
        session.store().delegates(page).await
    }

    /// What is open to a delegate while it is restricted.
    pub async fn limits(self, delegate: DelegateId) -> Result<Vec<DelegateLimit>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_DELEGATES).await?;
        session.store().named_limits(delegate).await
    }

    /// Says whether the delegate's limits apply.
    pub async fn set_restricted(self, delegate: DelegateId, is_restricted: bool) -> Result<()> {
        atomically!(self.0, |session| {
            let was = start(session, delegate).await?.1;
            session.store().set_restricted(delegate, is_restricted).await?;
            session
                .note([Note::on(Record::Delegate, delegate, "restricted")
                    .changing(Some(was.to_string()), Some(is_restricted.to_string()))])
                .await
        })
    }

    /// Opens an entity to the delegate. It holds `granted` on every row whatever its user has, loses
    /// `denied` whatever its user has, and for the rest has what its user has.
    pub async fn limit<E: Secured>(
        self,
        delegate: DelegateId,
        granted: impl ToPermission,
        denied: impl ToPermission,
    ) -> Result<()> {
        self.limit_on(delegate, TableName::of::<E>(), granted, denied).await
    }

    /// As [`limit`](Self::limit), for a table by name.
    pub async fn limit_on(
        self,
        delegate: DelegateId,
        table: impl Into<TableName>,
        granted: impl ToPermission,
        denied: impl ToPermission,
    ) -> Result<()> {
        let registry = self.0.registry();
        let (granted, denied) =
            (granted.to_permission(&registry.lattice)?, denied.to_deny(&registry.lattice)?);
        if granted.contains(Permission::DENIED) || denied.hit(Permission::DENIED) {
            return Err(Error::Invalid(
                "DENIED is for roles: leave the table closed instead".to_owned(),
            ));
        }
        self.set(delegate, self.0.grant_on_table(&table.into(), granted)?, Some(denied)).await
    }

    /// Closes a table to the delegate again.
    pub async fn close(self, delegate: DelegateId, table: impl Into<TableName>) -> Result<()> {
        self.set(delegate, self.0.grant_on_table(&table.into(), Permission::NONE)?, None).await
    }

    /// Says whether the delegate may use a system key that its user holds.
    pub async fn pass_key(self, delegate: DelegateId, key: &SystemKey, passes: bool) -> Result<()> {
        self.set(delegate, self.0.grant_of_key(key, false)?, passes.then_some(Denies::NONE)).await
    }

    /// Removes a delegate and revokes its tokens. Its connections fail from then on.
    pub async fn remove(self, delegate: DelegateId) -> Result<()> {
        atomically!(self.0, |session| {
            start(session, delegate).await?;
            session.remove_record(Record::Delegate, delegate.get()).await
        })
    }

    async fn set(
        self,
        delegate: DelegateId,
        grant: KeyGrant,
        denied: Option<Denies>,
    ) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = start(session, delegate).await?.0;
            Manager { session, principal: &principal }.may_give(&grant)?;
            let became = denied.map(|denied| Limit { granted: grant.granted, denied });
            let was = session.store().set_limit(delegate, grant.role_key, became).await?;
            let describe = |Limit { granted, denied }| {
                let granted = principal.lattice.describe(granted.as_given());
                format!(
                    "{}: granted {granted}, denied {}",
                    grant.name,
                    principal.lattice.describe_denies(denied)
                )
            };
            session
                .note([Note::on(Record::Delegate, delegate, "limit")
                    .changing(was.map(describe), became.map(describe))])
                .await
        })
    }
}

/// Starts a change of a delegate. Returns the manager, and whether the delegate is restricted.
async fn start(
    session: Session<'_>,
    delegate: DelegateId,
) -> Result<(std::sync::Arc<Principal>, bool)> {
    let principal = session.manage(&SystemKey::MANAGE_DELEGATES).await?;
    if session.actor.identity.delegate.is_some() {
        return Err(Denial::new(SystemKey::MANAGE_DELEGATES, "system")
            .because("no delegate changes delegates")
            .into());
    }
    Ok((principal, session.store().limits(delegate).await?.is_some()))
}
