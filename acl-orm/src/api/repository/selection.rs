//! Changing access to many rows at once, all or nothing.

use std::time::SystemTime;

use acl_core::{AccessRole, ItemKeyId, PartyId, Permission, ProjectId, ToPermission};
use sea_orm::sea_query::Expr;
use sea_orm::{Iterable, PrimaryKeyToColumn, QuerySelect, QueryTrait, Select};

use super::{Repository, Rows};
use crate::base::clock;
use crate::base::error::Result;
use crate::guard::edit::{self, Edit, Picked, ShareEdit};
use crate::guard::session::atomically;
use crate::schema::entity::{Ownable, Secured, Shareable};
use crate::schema::row_key::KeyForm;

/// Some rows whose access is to change. Each call is that of [`Repository`], on every one of them;
/// if one row refuses it, none changes.
#[derive(Debug)]
#[must_use = "call the change to make"]
pub struct Selection<'a, E> {
    repository: Repository<'a, E>,
    picked: Picked,
}

impl<'a, E: Rows> Repository<'a, E> {
    pub(super) fn one(&self, id: impl Into<E::Key>) -> Selection<'a, E> {
        Selection { repository: self.clone(), picked: Picked::One(E::form(id.into())) }
    }

    /// A row and everything under it, in every table, whether or not it inherits. A descendant that
    /// the user cannot see refuses the change. One without the column in question is passed over.
    pub fn subtree(&self, id: impl Into<E::Key>) -> Selection<'a, E> {
        Selection { repository: self.clone(), picked: Picked::Subtree(E::form(id.into())) }
    }
}

impl<'a, E: Secured> Repository<'a, E> {
    /// The rows that a query gives the user.
    pub fn matching(&self, query: Select<E>) -> Selection<'a, E> {
        let key = E::PrimaryKey::iter().map(|key| Expr::col((E::default(), key.into_column())));
        let statement =
            query.select_only().exprs(key).build(self.session.registry().engine().backend());
        Selection { repository: self.clone(), picked: Picked::Query(statement, read_form::<E>) }
    }
}

impl<E: Rows + Shareable> Selection<'_, E> {
    /// See [`Repository::share`].
    pub async fn share(&self, party: PartyId, permission: impl ToPermission) -> Result<()> {
        self.edit(Edit::Share(party, ShareEdit::Grant(self.on_rows(permission)?, 0))).await
    }

    /// See [`Repository::share_until`].
    pub async fn share_until(
        &self,
        party: PartyId,
        permission: impl ToPermission,
        end: SystemTime,
    ) -> Result<()> {
        self.edit(Edit::Share(
            party,
            ShareEdit::Grant(self.on_rows(permission)?, clock::millis(end)),
        ))
        .await
    }

    /// See [`Repository::unshare`].
    pub async fn unshare(&self, party: PartyId) -> Result<()> {
        self.share(party, Permission::NONE).await
    }

    /// See [`Repository::deny`].
    pub async fn deny(&self, party: PartyId, permission: impl ToPermission) -> Result<()> {
        self.edit(Edit::Share(
            party,
            ShareEdit::Deny(self.repository.session.registry().row_deny(permission)?),
        ))
        .await
    }

    /// See [`Repository::lift_deny`].
    pub async fn lift_deny(&self, party: PartyId) -> Result<()> {
        self.edit(Edit::Share(party, ShareEdit::LiftDeny)).await
    }

    /// See [`Repository::assign`].
    pub async fn assign(&self, party: PartyId, role: &AccessRole) -> Result<()> {
        self.edit(Edit::Share(
            party,
            ShareEdit::Role(self.repository.session.registry().access_role(role)?, true),
        ))
        .await
    }

    /// See [`Repository::unassign`].
    pub async fn unassign(&self, party: PartyId, role: &AccessRole) -> Result<()> {
        self.edit(Edit::Share(
            party,
            ShareEdit::Role(self.repository.session.registry().access_role(role)?, false),
        ))
        .await
    }

    /// See [`Repository::apply_key`].
    pub async fn apply_key(&self, key: ItemKeyId) -> Result<()> {
        self.edit(Edit::NamedKey(Some(key))).await
    }

    /// See [`Repository::detach_key`].
    pub async fn detach_key(&self) -> Result<()> {
        self.edit(Edit::NamedKey(None)).await
    }

    /// See [`Repository::add_to_project`]. A ceiling of [`Permission::NONE`] takes the rows out.
    pub async fn add_to_project(
        &self,
        project: ProjectId,
        ceiling: impl ToPermission,
    ) -> Result<()> {
        self.edit(Edit::Ceiling(project, self.on_rows(ceiling)?)).await
    }
}

impl<E: Rows + Ownable> Selection<'_, E> {
    /// See [`Repository::transfer`].
    pub async fn transfer(&self, owner: impl Into<Option<PartyId>>) -> Result<()> {
        self.edit(Edit::Owner(owner.into())).await
    }
}

impl<E: Rows> Selection<'_, E> {
    fn on_rows(&self, permission: impl ToPermission) -> Result<Permission> {
        self.repository.session.registry().row_permission(permission)
    }

    pub(super) async fn edit(&self, edit: Edit) -> Result<()> {
        let table = self.repository.table()?;
        atomically!(self.repository.session, |session| Box::pin(edit::apply(
            session,
            table,
            &self.picked,
            &edit
        ))
        .await)
    }
}

fn read_form<E: Rows>(row: &sea_orm::QueryResult) -> Result<KeyForm> {
    E::read_form(row)
}
