//! How a caller names a row.

use std::fmt;

use sea_orm::sea_query::IntoValueTuple;
use sea_orm::{PrimaryKeyTrait, QueryResult, Value};

use crate::declare::{HasContext, HasInherit, Ownable, Secured, Shareable};
use crate::error::Result;
use crate::registry::Table;
use crate::sql::{Cell, Column, Db, Key, Sql, bind, sql};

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

/// A primary key as text, one part for each column. Bytes are written as a UUID or in hex.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(transparent)]
pub struct RowKey(Vec<String>);

impl RowKey {
    /// The key with these parts.
    pub fn new(parts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(parts.into_iter().map(Into::into).collect())
    }

    /// One part for each column of the primary key.
    pub fn parts(&self) -> &[String] {
        &self.0
    }

    pub(crate) fn of(key: &Key) -> Self {
        Self::new(key.iter().map(Cell::to_string))
    }
}

impl From<&str> for RowKey {
    fn from(key: &str) -> Self {
        Self::new([key])
    }
}

impl From<i64> for RowKey {
    fn from(key: i64) -> Self {
        Self::new([key.to_string()])
    }
}

impl From<&RowKey> for RowKey {
    fn from(key: &RowKey) -> Self {
        key.clone()
    }
}

impl fmt::Display for RowKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(", "))
    }
}

mod sealed {
    use super::{QueryResult, Result, RowKey, Value};

    #[derive(Clone, Debug)]
    pub enum KeyForm {
        Values(Vec<Value>),
        Text(RowKey),
    }

    pub trait Sealed<K> {
        const IS_TYPED: bool;

        fn form(key: K) -> KeyForm;

        fn read_form(row: &QueryResult) -> Result<KeyForm> {
            Self::read(row, || Ok(RowKey(Vec::new()))).map(Self::form)
        }
        fn read(row: &QueryResult, as_text: impl FnOnce() -> Result<RowKey>) -> Result<K>;
    }
}
pub(crate) use sealed::KeyForm;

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

/// How many values one query converts; engines limit the width of a row.
const WIDEST_QUERY: usize = 500;

/// A key that fits no row of the table has NULLs in it, and so matches none.
pub(crate) async fn resolve_keys(db: Db<'_>, table: &Table, forms: &[KeyForm]) -> Result<Vec<Key>> {
    let mut keys: Vec<Key> = Vec::with_capacity(forms.len());
    let mut open: Vec<(usize, usize, &Column, &Value)> = Vec::new();
    for (row, form) in forms.iter().enumerate() {
        let cell = |(at, column): (usize, _)| match form {
            KeyForm::Text(RowKey(parts)) if parts.len() == table.key.len() => {
                Column::parse(column, parts.get(at)?)
            }
            KeyForm::Text(_) => None,
            KeyForm::Values(values) => {
                let value = values.get(at)?;
                let cell = column.cell(value);
                open.extend(cell.is_none().then_some((row, at, column, value)));
                cell
            }
        };
        keys.push(
            table.key.iter().enumerate().map(cell).map(|cell| cell.unwrap_or(Cell::Null)).collect(),
        );
    }
    // Only the engine knows how it spells a date or a decimal.
    for open in open.chunks(WIDEST_QUERY) {
        let list = Sql::list(
            open.iter().map(|(_, _, column, value)| column.select_value(bind((*value).clone()))),
        );
        db.row(sql!("SELECT {list}"), |found| {
            for (row, at, column, _) in open {
                let cell = found.cell(column)?;
                keys.get_mut(*row)
                    .and_then(|key| key.get_mut(*at))
                    .into_iter()
                    .for_each(|slot| slot.clone_from(&cell));
            }
            Ok(())
        })
        .await?;
    }
    Ok(keys)
}

pub(crate) async fn resolve_key(db: Db<'_>, table: &Table, form: &KeyForm) -> Result<Key> {
    resolve_keys(db, table, std::slice::from_ref(form))
        .await?
        .pop()
        .ok_or_else(|| table.missing_row())
}

pub(crate) fn form<E: Rows>(key: E::Key) -> KeyForm {
    E::form(key)
}
