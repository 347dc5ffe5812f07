//! Questions about what one party may do.

use std::sync::Arc;

use acl_core::{PartyId, Permission, SystemKey, ToPermission};

use super::{Explanation, Inspection, explain};
use crate::error::Result;
use crate::filter::{Filters, Sets};
use crate::guard::{Actor, Session};
use crate::page::Page;
use crate::repository::{KeyForm, Repository, RowKey, Rows, resolve_key};
use crate::rewrite::{Access, Site};
use crate::sql::{Sql, in_keys, sql};
use crate::store::{Principal, ProjectScope};

/// Questions about one user or group and the rows of one table.
///
/// Asking about anyone but oneself needs SET_PERMISSION on the row, or the system key
/// [`INSPECT_ACCESS`](SystemKey::INSPECT_ACCESS).
#[derive(Debug)]
pub struct Inquiry<'a, E> {
    repository: Repository<'a, E>,
    party: PartyId,
    scope: ProjectScope,
}

impl<'a, E: Rows> Repository<'a, E> {
    /// Questions about a user or a group. None of its projects count, unless
    /// [`with_projects`](Inquiry::with_projects) says so.
    pub fn about(&self, party: PartyId) -> Inquiry<'a, E> {
        Inquiry { repository: self.clone(), party, scope: ProjectScope::None }
    }

    fn about_me(&self) -> Inquiry<'a, E> {
        self.about(self.session.actor.user).with_projects(self.session.actor.scope)
    }

    /// What the user may do to a row: nothing, if it is hidden or not there.
    pub async fn permissions(&self, id: impl Into<E::Key>) -> Result<Permission> {
        self.about_me().permissions(id).await
    }

    /// Whether the user holds `permission` on a row.
    pub async fn can(&self, id: impl Into<E::Key>, permission: impl ToPermission) -> Result<bool> {
        let (table, id) = (self.table()?, E::form(id.into()));
        let permission = self.session.registry().row_permission(permission)? | Permission::READ;
        let (session, _gate) = self.session.enter().await;
        match can_in_one_statement(session, table, &id, permission).await? {
            Some(answer) => Ok(answer),
            None => {
                let inspection = Inspection::of_one(session, table, &id, false).await?;
                let mut judge = inspection.world.judge(&inspection.asker);
                Ok(inspection
                    .keys
                    .iter()
                    .all(|key| judge.on_key(table.id, key).contains(permission)))
            }
        }
    }

    /// For each row in turn, whether the user holds `permission` on it.
    pub async fn can_each(
        &self,
        ids: impl IntoIterator<Item: Into<E::Key>>,
        permission: impl ToPermission,
    ) -> Result<Vec<bool>> {
        self.about_me().can_each(ids, permission).await
    }

    /// Whether one of the user's roles gives CREATE on the table.
    pub async fn can_create(&self) -> Result<bool> {
        let (session, _gate) = self.session.enter().await;
        Ok(session.principal().await?.grant(self.table()?).gives(Permission::CREATE))
    }

    /// Why `party` holds `permission` on a row, or why not. For the user, the connection's projects
    /// count; for anyone else, none.
    pub async fn explain(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<Explanation> {
        let inquiry =
            if party == self.session.actor.user { self.about_me() } else { self.about(party) };
        inquiry.explain(id, permission).await
    }
}

impl<E: Rows> Inquiry<'_, E> {
    /// Says which of the party's projects count.
    #[must_use]
    pub fn with_projects(self, scope: ProjectScope) -> Self {
        Self { scope, ..self }
    }

    /// What the party may do to a row.
    pub async fn permissions(&self, id: impl Into<E::Key>) -> Result<Permission> {
        Ok(self.held(vec![E::form(id.into())]).await?.pop().unwrap_or_default())
    }

    /// Whether the party holds `permission` on a row.
    pub async fn can(&self, id: impl Into<E::Key>, permission: impl ToPermission) -> Result<bool> {
        let wanted = self.wanted(permission)?;
        Ok(self.permissions(id).await?.contains(wanted))
    }

    /// For each row in turn, whether the party holds `permission` on it.
    pub async fn can_each(
        &self,
        ids: impl IntoIterator<Item: Into<E::Key>>,
        permission: impl ToPermission,
    ) -> Result<Vec<bool>> {
        let (wanted, ids) =
            (self.wanted(permission)?, ids.into_iter().map(|id| E::form(id.into())).collect());
        Ok(self.held(ids).await?.into_iter().map(|held| held.contains(wanted)).collect())
    }

    /// The keys, in order, of the rows on which the party holds `permission`. Rows that the user
    /// may not ask about are left out.
    pub async fn rows(&self, permission: impl ToPermission, page: Page) -> Result<Vec<E::Key>> {
        let (table, wanted) = (self.repository.table()?, self.wanted(permission)?);
        let (session, _gate) = self.repository.session.enter().await;
        let asker = session.keyring().await?;
        let site = |permission| {
            [Site { table: table.id, alias: "t".to_owned(), permission, access: Access::Scan }]
        };
        let other = Actor { scope: self.scope, ..Actor::new(self.party) };
        let theirs = if self.is_own() { session } else { session.asking_about(&other) };
        let mut filters =
            theirs.filters(&*theirs.keyring().await?, &site(wanted), Sets::Extended).await?.sites;
        if self.is_about_others()
            && !session.holds_key(&asker.principal, &SystemKey::INSPECT_ACCESS)
        {
            filters.extend(
                session
                    .filters(&asker, &site(Permission::SET_PERMISSION), Sets::Extended)
                    .await?
                    .sites,
            );
        }
        let list = if E::IS_TYPED {
            table.key_list("t")
        } else {
            Sql::list(table.key.iter().map(|key| key.select("t")))
        };
        let query = sql!(
            "SELECT ",
            list,
            " FROM ",
            table.sql(),
            " t WHERE ",
            Sql::join(filters, " AND "),
            " ORDER BY ",
            table.key_list("t"),
            page.clause()
        );
        session
            .db
            .rows(query, |row| E::read(row.row, || Ok(RowKey::of(&row.key(&table.key)?))))
            .await
    }

    /// Why the party holds `permission` on a row, or why not.
    pub async fn explain(
        &self,
        id: impl Into<E::Key>,
        permission: impl ToPermission,
    ) -> Result<Explanation> {
        let (id, wanted) = (E::form(id.into()), self.wanted(permission)?);
        let (session, _gate) = self.repository.session.enter().await;
        let inspection =
            Inspection::of_one(session, self.repository.table()?, &id, self.is_about_others())
                .await?;
        let principal = self.principal(session, &inspection.asker).await?;
        explain::explain(session.db, &inspection, self.party, &principal, wanted).await
    }

    fn wanted(&self, permission: impl ToPermission) -> Result<Permission> {
        Ok(self.repository.session.registry().row_permission(permission)? | Permission::READ)
    }

    fn is_own(&self) -> bool {
        !self.is_about_others() && self.scope == self.repository.session.actor.scope
    }

    fn is_about_others(&self) -> bool {
        self.party != self.repository.session.actor.user
    }

    async fn principal(
        &self,
        session: Session<'_>,
        asker: &Arc<Principal>,
    ) -> Result<Arc<Principal>> {
        if self.is_own() {
            return Ok(asker.clone());
        }
        Ok(Arc::new(Principal::load(session.db, self.party, self.scope).await?.0))
    }

    async fn held(&self, ids: Vec<KeyForm>) -> Result<Vec<Permission>> {
        let (session, _gate) = self.repository.session.enter().await;
        let inspection =
            Inspection::of(session, self.repository.table()?, &ids, self.is_about_others()).await?;
        let principal = self.principal(session, &inspection.asker).await?;
        let mut judge = inspection.world.judge(&principal);
        Ok(inspection.keys.iter().map(|key| judge.on_key(inspection.table.id, key)).collect())
    }
}

/// `None` if the remembered keyring turns out to be outdated.
async fn can_in_one_statement(
    session: Session<'_>,
    table: &crate::registry::Table,
    id: &KeyForm,
    permission: Permission,
) -> Result<Option<bool>> {
    let (db, key) = (session.db, resolve_key(session.db, table, id).await?);
    let ([column], [cell]) = (table.key.as_slice(), key.as_slice()) else {
        return Ok(None);
    };
    let site = Site {
        table: table.id,
        alias: "t".to_owned(),
        permission,
        access: Access::Point(column.bind(cell)),
    };
    let Filters { sites, stamp, .. } =
        session.filters(&*session.likely_keyring().await?, &[site], Sets::Verified).await?;
    let query = sql!(
        "SELECT s.",
        stamp.column,
        ", ",
        db.engine.integer(sql!(
            "CASE WHEN ",
            column.of("t"),
            " IS NOT NULL AND ",
            Sql::join(sites, ""),
            " THEN 1 ELSE 0 END"
        )),
        " FROM acl_state s LEFT JOIN ",
        table.sql(),
        " t ON ",
        in_keys("t", &table.key, [&key]),
        " WHERE s.id = 1"
    );
    let answer = db.row(query, |row| Ok((row.integer()?, row.integer()? == 1))).await?;
    Ok(answer.filter(|(current, _)| *current == stamp.value).map(|(_, answer)| answer))
}
