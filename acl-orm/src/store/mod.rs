//! Every statement on the library's tables, and the reading of rows' access columns.
//!
//! It records and reports, and decides nothing: whoever calls it has checked the permission.

pub(crate) mod adoption;
pub(crate) mod audit;
pub(crate) mod columns;
pub(crate) mod delegates;
pub(crate) mod entitlements;
pub(crate) mod key_sets;
pub(crate) mod keys;
#[cfg(feature = "logins")]
pub(crate) mod logins;
pub(crate) mod members;
pub(crate) mod named_keys;
pub(crate) mod parties;
mod principal;
pub(crate) mod projects;
pub(crate) mod records;
pub(crate) mod registration;
pub(crate) mod roles;
mod row_keys;
pub(crate) mod rows;
mod rules;
pub(crate) mod state;
mod sweep;
pub(crate) mod verify;

use crate::base::error::Result;
use crate::base::sql::{Db, Engine, Hole, Predicate, Reader, Sql, Stored, bind, in_ids, sql};

/// The library's tables, on the pool or in a transaction. It runs no SQL but its own.
#[derive(Clone, Copy)]
pub(crate) struct Store<'a> {
    db: Db<'a>,
}

impl<'a> Store<'a> {
    pub fn on(db: Db<'a>) -> Self {
        Self { db }
    }

    fn text(self, text: &str) -> Sql {
        self.db.engine.text(text)
    }

    fn optional_text(self, text: Option<&str>) -> Sql {
        text.map_or(sql!("NULL"), |text| self.text(text))
    }

    /// A name to look for. PostgreSQL takes no NUL character, and no name has either of the two.
    fn name(self, name: &str) -> Sql {
        self.text(&name.replace('\0', "\u{1}"))
    }

    fn among<'i, T: Stored + 'i>(
        self,
        column: impl Hole,
        ids: impl IntoIterator<Item = &'i T>,
    ) -> Predicate {
        among(self.db.engine, column, ids)
    }

    async fn run(self, statement: Sql) -> Result<()> {
        self.db.execute(statement).await.map(drop)
    }

    async fn insert(self, table: &'static str, row: &[(&'static str, Sql)]) -> Result<()> {
        let columns = Sql::list(row.iter().map(|cell| cell.0));
        let values = Sql::list(row.iter().map(|cell| &cell.1));
        self.run(sql!("INSERT INTO {table} ({columns}) VALUES ({values})")).await
    }

    /// Replaces the row with this `key` by one with `values` in its other `columns`, or with `None`
    /// removes it. Returns what `read` makes of those columns as they were.
    async fn replace<T>(
        self,
        table: &'static str,
        key: &[(&'static str, Sql)],
        (columns, values): (&'static str, Option<Sql>),
        read: impl FnMut(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let row = Sql::join(key.iter().map(|(column, value)| sql!("{column} = {value}")), " AND ");
        let was = self.db.row(sql!("SELECT {columns} FROM {table} WHERE {row}"), read).await?;
        self.run(sql!("DELETE FROM {table} WHERE {row}")).await?;
        if let Some(values) = values {
            self.insert(table, &[key, &[(columns, values)]].concat()).await?;
        }
        Ok(was)
    }
}

/// `column` holds one of these ids.
pub(crate) fn among<'i, T: Stored + 'i>(
    engine: Engine,
    column: impl Hole,
    ids: impl IntoIterator<Item = &'i T>,
) -> Predicate {
    in_ids(engine, column, ids.into_iter().map(|id| id.stored()))
}

/// The row `alias`, which has an `ends_at`, has not ended.
fn lasts(alias: &'static str, now: i64) -> Sql {
    sql!("({alias}.ends_at = 0 OR {alias}.ends_at > {bind(now)})")
}
