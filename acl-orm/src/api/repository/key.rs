//! The two ways to name a table and its rows: by an entity, or by text.

use sea_orm::sea_query::IntoValueTuple;
use sea_orm::{PrimaryKeyTrait, QueryResult};

use crate::base::error::Result;
use crate::schema::entity::{HasContext, HasInherit, Ownable, Secured, Shareable};
use crate::schema::row_key::{KeyForm, RowKey};

/// Stands for the entity in the [`Repository`](crate::Repository) of a table that is known only by
/// name. A call that does not fit the table's kind fails when it is made.
#[derive(Clone, Copy, Debug)]
pub struct ByName;

impl Ownable for ByName {}
impl Shareable for ByName {}
impl HasInherit for ByName {}
impl HasContext for ByName {
    type Parent = Self;
}

mod sealed {
    use super::{KeyForm, QueryResult, Result, RowKey};

    pub trait Sealed<K> {
        const IS_TYPED: bool;

        fn form(key: K) -> KeyForm;

        fn read_form(row: &QueryResult) -> Result<KeyForm> {
            Self::read(row, || Ok(RowKey::new([""; 0]))).map(Self::form)
        }
        fn read(row: &QueryResult, as_text: impl FnOnce() -> Result<RowKey>) -> Result<K>;
    }
}

/// A secured entity, or [`ByName`].
pub trait Rows: sealed::Sealed<Self::Key> {
    /// What names one of its rows: the entity's primary key, or a [`RowKey`].
    type Key: Send;
}

type PrimaryKey<E> = <<E as sea_orm::EntityTrait>::PrimaryKey as PrimaryKeyTrait>::ValueType;

impl<E: Secured> Rows for E {
    type Key = PrimaryKey<E>;
}

impl<E: Secured> sealed::Sealed<PrimaryKey<E>> for E {
    const IS_TYPED: bool = true;

    fn form(key: PrimaryKey<E>) -> KeyForm {
        KeyForm::Values(key.into_value_tuple().into_iter().collect())
    }

    fn read(row: &QueryResult, _: impl FnOnce() -> Result<RowKey>) -> Result<PrimaryKey<E>> {
        Ok(row.try_get_many_by_index()?)
    }
}

impl Rows for ByName {
    type Key = RowKey;
}

impl sealed::Sealed<RowKey> for ByName {
    const IS_TYPED: bool = false;

    fn form(key: RowKey) -> KeyForm {
        KeyForm::Text(key)
    }

    fn read(_: &QueryResult, as_text: impl FnOnce() -> Result<RowKey>) -> Result<RowKey> {
        as_text()
    }
}

pub(crate) fn form<E: Rows>(key: E::Key) -> KeyForm {
    E::form(key)
}
