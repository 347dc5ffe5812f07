//! Questions about what one party may do.

use std::sync::Arc;

use acl_core::{DelegateId, PartyId, Permission, Request, SystemKey, ToRequest};

use super::{Explanation, explain};
use crate::api::repository::{Repository, Rows, form};
use crate::base::error::Result;
use crate::base::page::Page;
use crate::base::sql::{Key, Reader};
use crate::decide::{Identity, Judge, LoadedRows, Principal, ProjectScope, RowFacts};
use crate::guard::inspection::Inspection;
use crate::guard::session::{Actor, Session};
use crate::guard::write::Rights;
use crate::schema::entity::HasContext;
use crate::schema::registry::Table;
use crate::schema::row_key::{KeyForm, RowKey};

/// Questions about one user or group and the rows of one table.
///
/// Asking about anyone but oneself needs SET_PERMISSION on the row, or the system key
/// [`INSPECT_ACCESS`](SystemKey::INSPECT_ACCESS).
#[derive(Debug)]
pub struct Inquiry<'a, E> {
    repository: Repository<'a, E>,
    identity: Identity,
}

impl<'a, E: Rows> Repository<'a, E> {
    /// Questions about a user or a group. None of its projects count, unless
    /// [`with_projects`](Inquiry::with_projects) says so.
    pub fn about(&self, party: PartyId) -> Inquiry<'a, E> {
        Inquiry { repository: self.clone(), identity: Identity::of(party) }
    }

    fn about_me(&self) -> Inquiry<'a, E> {
        Inquiry { repository: self.clone(), identity: self.session.actor.identity }
    }

    /// What the user may do to a row: nothing, if it is hidden or not there.
    pub async fn permissions(&self, id: impl Into<E::Key>) -> Result<Permission> {
        self.about_me().permissions(id).await
    }

    /// Whether the user holds a permission, or may do an operation, on a row.
    pub async fn can(&self, id: impl Into<E::Key>, request: impl ToRequest) -> Result<bool> {
        let (table, id) = (self.table()?, E::form(id.into()));
        let request = self.session.registry().request(request)?;
        let (session, _gate) = self.session.enter().await;
        match session.can_at_once(table, &id, request.clone()).await? {
            Some(answer) => Ok(answer),
            None => {
                let snapshot = session.snapshot().await?;
                let inspection = Inspection::of_one(snapshot.session(), table, &id, false).await?;
                let mut judge = inspection.loaded.judge(&inspection.asker);
                Ok(inspection.keys.iter().all(|key| judge.grants(table, key, &request)))
            }
        }
    }

    /// For each row in turn, whether the user holds a permission, or may do an operation, on it.
    pub async fn can_each(
        &self,
        ids: impl IntoIterator<Item: Into<E::Key>>,
        request: impl ToRequest,
    ) -> Result<Vec<bool>> {
        self.about_me().can_each(ids, request).await
    }

    /// Whether the user may create a row that has no parent.
    pub async fn can_create(&self) -> Result<bool> {
        self.can_create_in(None).await
    }

    async fn can_create_in(&self, parent: Option<KeyForm>) -> Result<bool> {
        let (table, (session, _gate)) = (self.table()?, self.session.enter().await);
        let (principal, mut loaded, mut facts) =
            (session.principal().await?, LoadedRows::new(session.registry()), RowFacts::default());
        if let Some((context, parent)) = table.context.as_ref().zip(parent) {
            facts.parent = Some(
                session.store().resolve_key(session.registry().get(context.table), &parent).await?,
            );
            session.store().load_support(&mut loaded, table, &[&facts]).await?;
        }
        Ok(Rights { session, principal: &principal }
            .may_create(table, &facts, &mut loaded.judge(&principal))
            .is_ok())
    }

    /// Why `party` holds a permission, or may do an operation, on a row, or why not. For the user, the connection's projects
    /// count; for anyone else, none.
    pub async fn explain(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        request: impl ToRequest,
    ) -> Result<Explanation> {
        let inquiry =
            if party == self.session.actor.user() { self.about_me() } else { self.about(party) };
        inquiry.explain(id, request).await
    }
}

impl<E: Rows + HasContext<Parent: Rows>> Repository<'_, E> {
    /// Whether the user may create a row under this parent.
    pub async fn can_create_under(
        &self,
        parent: impl Into<<E::Parent as Rows>::Key>,
    ) -> Result<bool> {
        self.can_create_in(Some(form::<E::Parent>(parent.into()))).await
    }
}

impl<E: Rows> Inquiry<'_, E> {
    /// Asks about a delegate that runs for the party.
    #[must_use]
    pub fn through(self, delegate: DelegateId) -> Self {
        Self { identity: Identity { delegate: Some(delegate), ..self.identity }, ..self }
    }
    /// Says which of the party's projects count.
    #[must_use]
    pub fn with_projects(self, scope: ProjectScope) -> Self {
        Self { identity: Identity { scope, ..self.identity }, ..self }
    }

    /// What the party may do to a row.
    pub async fn permissions(&self, id: impl Into<E::Key>) -> Result<Permission> {
        let id = vec![E::form(id.into())];
        Ok(self
            .judge_each(id, |judge, table, key| judge.on_key(table.id, key))
            .await?
            .pop()
            .unwrap_or_default())
    }

    /// Whether the party holds a permission, or may do an operation, on a row.
    pub async fn can(&self, id: impl Into<E::Key>, request: impl ToRequest) -> Result<bool> {
        Ok(self.can_each([id.into()], request).await?.pop().unwrap_or_default())
    }

    /// For each row in turn, whether the party holds a permission, or may do an operation, on it.
    pub async fn can_each(
        &self,
        ids: impl IntoIterator<Item: Into<E::Key>>,
        request: impl ToRequest,
    ) -> Result<Vec<bool>> {
        let (wanted, ids) =
            (self.wanted(request)?, ids.into_iter().map(|id| E::form(id.into())).collect());
        self.judge_each(ids, |judge, table, key| judge.grants(table, key, &wanted)).await
    }

    /// The keys, in order, of the rows on which the party may do what is requested. Rows that the user
    /// may not ask about are left out.
    pub async fn rows(&self, request: impl ToRequest, page: Page) -> Result<Vec<E::Key>> {
        let (table, wanted) = (self.repository.table()?, self.wanted(request)?);
        let snapshot = self.repository.session.snapshot().await?;
        let session = snapshot.session();
        let (asker, other) = (session.principal().await?, Actor::new(self.identity));
        let theirs = if self.is_own() { session } else { session.asking_about(&other) };
        let (permitted, mut may_ask) = (theirs.row_filter(table, wanted).await?, None);
        if self.is_about_others() && !session.holds_key(&asker, &SystemKey::INSPECT_ACCESS) {
            may_ask = Some(
                session.row_filter(table, Request::Permission(Permission::SET_PERMISSION)).await?,
            );
        }
        let read =
            |row: &mut Reader<'_>| E::read(row.row, || Ok(RowKey::of(&row.key(&table.key)?)));
        session.keys_passing(table, (permitted, may_ask), (page, E::IS_TYPED), read).await
    }

    /// Why the party holds a permission, or may do an operation, on a row, or why not.
    pub async fn explain(
        &self,
        id: impl Into<E::Key>,
        request: impl ToRequest,
    ) -> Result<Explanation> {
        let (id, wanted) = (E::form(id.into()), self.wanted(request)?);
        let snapshot = self.repository.session.snapshot().await?;
        let session = snapshot.session();
        let inspection =
            Inspection::of_one(session, self.repository.table()?, &id, self.is_about_others())
                .await?;
        let principal = self.principal(session, &inspection.asker).await?;
        explain::explain(session.store(), &inspection, self.identity.party, &principal, &wanted)
            .await
    }

    fn wanted(&self, request: impl ToRequest) -> Result<Request> {
        self.repository.session.registry().request(request)
    }

    fn is_own(&self) -> bool {
        self.identity == self.repository.session.actor.identity
    }

    /// A delegate and its user see different rows, so neither may freely ask as the other.
    fn is_about_others(&self) -> bool {
        let own = self.repository.session.actor.identity;
        (self.identity.party, self.identity.delegate) != (own.party, own.delegate)
    }

    async fn principal(
        &self,
        session: Session<'_>,
        asker: &Arc<Principal>,
    ) -> Result<Arc<Principal>> {
        if self.is_own() {
            return Ok(asker.clone());
        }
        Ok(Arc::new(session.store().principal(self.identity).await?.0))
    }

    async fn judge_each<T>(
        &self,
        ids: Vec<KeyForm>,
        answer: impl for<'w> Fn(&mut Judge<'w>, &'w Table, &Key) -> T,
    ) -> Result<Vec<T>> {
        let snapshot = self.repository.session.snapshot().await?;
        let session = snapshot.session();
        let inspection =
            Inspection::of(session, self.repository.table()?, &ids, self.is_about_others()).await?;
        let principal = self.principal(session, &inspection.asker).await?;
        let mut judge = inspection.loaded.judge(&principal);
        Ok(inspection.keys.iter().map(|key| answer(&mut judge, inspection.table, key)).collect())
    }
}
