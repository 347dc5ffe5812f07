//! Delegates: plug-ins, jobs and API clients that run for a user.

use acl_core::{DelegateId, Permission, SystemKey, ToPermission};
use serde::Serialize;

use super::escalation::{KeyGrant, Manager};
use crate::declare::{Secured, TableName};
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::{bind, sql};
use crate::store::audit::Note;

/// A delegate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Delegate {
    /// Its id.
    pub id: DelegateId,
    /// Its name.
    pub name: String,
    /// Whether its limits apply. If not, it is simply its user.
    pub is_restricted: bool,
}

/// The delegates. Changes and lists need [`SystemKey::MANAGE_DELEGATES`], and nobody grants a
/// delegate more than their own roles give them.
#[derive(Clone, Copy)]
pub struct Delegates<'a>(pub(crate) Session<'a>);

pub(crate) fn missing_delegate(delegate: DelegateId) -> Error {
    Error::NotFound(format!("the delegate {delegate}"))
}

impl Delegates<'_> {
    /// Adds a restricted delegate, to which every table and system key is closed.
    pub async fn create(self, name: &str) -> Result<DelegateId> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_DELEGATES).await?;
            session
                .add_named("acl_delegate", "delegate", name, None, &[("restricted", 1)])
                .await
                .map(DelegateId::new)
        })
    }

    /// The delegate with this name. Anyone may ask.
    pub async fn find(self, name: &str) -> Result<Option<DelegateId>> {
        let (session, _gate) = self.0.enter().await;
        Ok(super::find_named(session.db, "acl_delegate", name).await?.map(DelegateId::new))
    }

    /// The delegates in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<Delegate>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_DELEGATES).await?;
        let query =
            sql!("SELECT id, name, restricted FROM acl_delegate ORDER BY name{page.clause()}");
        session
            .db
            .rows(query, |row| {
                Ok(Delegate {
                    id: DelegateId::new(row.integer()?),
                    name: row.text()?,
                    is_restricted: row.integer()? != 0,
                })
            })
            .await
    }

    /// Says whether the delegate's limits apply.
    pub async fn set_restricted(self, delegate: DelegateId, is_restricted: bool) -> Result<()> {
        atomically!(self.0, |session| {
            let was = start(session, delegate).await?.1;
            session
                .db
                .execute(sql!(
                    "UPDATE acl_delegate SET restricted = {i64::from(is_restricted)} WHERE id \
                     = {bind(delegate.get())}"
                ))
                .await?;
            session
                .note([Note::on("acl_delegate", delegate, "restricted")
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
        if (granted.bits() | denied) & Permission::DENIED.bits() != 0 {
            return Err(Error::Invalid(
                "DENIED is for roles: leave the table closed instead".to_owned(),
            ));
        }
        self.set(
            delegate,
            KeyGrant::on_table(registry.secured(&table.into())?, granted),
            Some(denied),
        )
        .await
    }

    /// Closes a table to the delegate again.
    pub async fn close(self, delegate: DelegateId, table: impl Into<TableName>) -> Result<()> {
        self.set(
            delegate,
            KeyGrant::on_table(self.0.registry().secured(&table.into())?, Permission::NONE),
            None,
        )
        .await
    }

    /// Says whether the delegate may use a system key that its user holds.
    pub async fn pass_key(self, delegate: DelegateId, key: &SystemKey, passes: bool) -> Result<()> {
        self.set(delegate, KeyGrant::of_key(self.0, key, false)?, passes.then_some(0)).await
    }

    /// Removes a delegate and revokes its tokens. Its connections fail from then on.
    pub async fn remove(self, delegate: DelegateId) -> Result<()> {
        atomically!(self.0, |session| {
            start(session, delegate).await?;
            let mentions = [("acl_token", "delegate_id"), ("acl_delegate_limit", "delegate_id")];
            session.remove_named("acl_delegate", &mentions, delegate.get()).await
        })
    }

    async fn set(self, delegate: DelegateId, grant: KeyGrant, denied: Option<u64>) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = start(session, delegate).await?.0;
            Manager { session, principal: &principal }.may_give(&grant)?;
            let rest = denied.map(|denied| [grant.granted.cast_signed(), denied.cast_signed()]);
            let pair = [("delegate_id", delegate.get()), ("key_id", grant.key)];
            let (was, became) =
                session.relate("acl_delegate_limit", pair, ["granted", "denied"], rest).await?;
            let lattice = &principal.lattice;
            let describe = |[granted, denied]: [i64; 2]| {
                let granted = lattice
                    .describe(Permission::from_bits(granted.cast_unsigned()).unwrap_or_default());
                format!(
                    "{}: granted {granted}, denied {}",
                    grant.name,
                    lattice.name_bits(denied.cast_unsigned())
                )
            };
            session
                .note([Note::on("acl_delegate", delegate, "limit")
                    .changing(was.map(describe), became.map(describe))])
                .await
        })
    }
}

/// Starts a change of a delegate. Returns the manager, and whether the delegate is restricted.
async fn start(
    session: Session<'_>,
    delegate: DelegateId,
) -> Result<(std::sync::Arc<crate::store::Principal>, bool)> {
    let principal = session.manage(&SystemKey::MANAGE_DELEGATES).await?;
    if session.actor.identity.delegate.is_some() {
        return Err(crate::Denial::new(SystemKey::MANAGE_DELEGATES, "system")
            .because("no delegate changes delegates")
            .into());
    }
    Ok((principal, crate::policy::load_limits(session.db, delegate).await?.is_some()))
}
