//! Create, get, list, update and delete, with typed errors.

use acl_core::Permission;
use sea_orm::{
    ActiveModelBehavior, ActiveModelTrait, ColumnTrait, IntoActiveModel, Iterable, ModelTrait,
    PrimaryKeyToColumn, QueryFilter, QueryOrder, QuerySelect,
};

use super::{Repository, Rows};
use crate::base::error::{Denial, Error, Result};
use crate::base::page::Page;
use crate::guard::session::atomically;
use crate::schema::entity::Secured;

impl<E: Secured> Repository<'_, E> {
    /// Inserts a row and returns it. The user becomes its owner. If the call fails, for instance
    /// because the user may not read the new row, there is no row.
    pub async fn create<A>(&self, row: A) -> Result<E::Model>
    where
        A: ActiveModelTrait<Entity = E> + ActiveModelBehavior + Send + Sync,
        E::Model: IntoActiveModel<A>,
    {
        let table = self.table()?;
        atomically!(self.session, |session| {
            // The entity's hooks should not hear of a row that is sure to be taken back.
            if session.principal().await?.is_blind_to_what_it_creates(table) {
                return Err(Denial::new(Permission::READ, &table.name).into());
            }
            let created = row.clone().insert(&session).await?;
            // RETURNING would show the row to its creator on some engines only.
            if !session.principal().await?.sees_what_it_creates(table) {
                let key = E::PrimaryKey::iter()
                    .map(|key| (key.into_column(), created.get(key.into_column())));
                let query =
                    key.fold(E::find(), |query, (column, value)| query.filter(column.eq(value)));
                query
                    .one(&session)
                    .await?
                    .ok_or_else(|| Denial::new(Permission::READ, &table.name))?;
            }
            Ok(created)
        })
    }

    /// The row with this primary key.
    pub async fn get(&self, id: impl Into<<E as Rows>::Key>) -> Result<E::Model> {
        let table = self.table()?;
        E::find_by_id(id.into()).one(&self.session).await?.ok_or_else(|| table.missing_row())
    }

    /// The rows that the user may read, in the order of their primary keys.
    pub async fn list(&self, page: Page) -> Result<Vec<E::Model>> {
        let ordered = E::PrimaryKey::iter()
            .fold(E::find(), |query, key| query.order_by_asc(key.into_column()));
        Ok(ordered.limit(page.size()).offset(page.offset()).all(&self.session).await?)
    }

    /// Saves the changed columns of a row and returns it. If the user could no longer read the row
    /// afterwards, use [`transfer`](Self::transfer) or [`move_to`](Self::move_to) instead.
    pub async fn update<A>(&self, row: A) -> Result<E::Model>
    where
        A: ActiveModelTrait<Entity = E> + ActiveModelBehavior + Send + Sync,
        E::Model: IntoActiveModel<A>,
    {
        let table = self.table()?;
        atomically!(self.session, |session| row.clone().update(&session).await.map_err(|error| {
            match error {
                sea_orm::DbErr::RecordNotUpdated => table.missing_row(),
                other => Error::from(other),
            }
        }))
    }

    /// Deletes the row with this primary key.
    pub async fn delete(&self, id: impl Into<<E as Rows>::Key>) -> Result<()> {
        let table = self.table()?;
        match E::delete_by_id(id.into()).exec(&self.session).await?.rows_affected {
            0 => Err(table.missing_row()),
            _ => Ok(()),
        }
    }
}
