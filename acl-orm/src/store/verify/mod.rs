//! Finds, and where that takes no decision mends, what was broken beneath the guard.

mod derived;
mod indexes;
mod loops;

use std::fmt;

use serde::Serialize;

use super::Store;
use crate::base::error::Result;
use crate::base::sql::{Column, Sql, bind, sql};
use crate::schema::registry::Table;

/// Something that is wrong in the database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What kind of thing.
    pub flaw: Flaw,
    /// The table where it is.
    pub table: String,
    /// What it is, in words.
    pub detail: String,
    /// Whether this call has mended it.
    pub is_repaired: bool,
}

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Flaw {
    /// Rows hold a key that is not there, or an owner that was never issued. A repair sets NULL,
    /// or for an item key, which may have held denies, a key that denies READ to `public`.
    DanglingKey,
    /// A group or a row is its own ancestor. Only a person can say where to cut the loop.
    Loop,
    /// A column that the filter searches has no index. A repair adds one.
    MissingIndex,
    /// A key's digest or an id counter does not match what it is derived from.
    OutOfStep,
}

impl Finding {
    pub(crate) fn new(flaw: Flaw, table: impl ToString, detail: String, is_repaired: bool) -> Self {
        Self { flaw, table: table.to_string(), detail, is_repaired }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}{}",
            self.table,
            self.detail,
            if self.is_repaired { " (repaired)" } else { "" }
        )
    }
}

/// Picks the rows whose `column`, which holds an owner or a key, holds one that was never issued or is
/// gone. The id of a user who was removed is no flaw: it matches nobody, for ever.
fn dangles(table: &Table, column: &Column) -> Sql {
    let issued = match Some(column) {
        owner if owner == table.owner.as_ref() => "acl_state k WHERE k.last_id >=",
        key if key == table.item_key.as_ref() => "acl_item_key k WHERE k.id =",
        _ => "acl_project_key k WHERE k.id =",
    };
    let held = column.of(table.sql());
    sql!("{held} IS NOT NULL AND NOT EXISTS (SELECT 1 FROM {issued} {held})")
}

impl Store<'_> {
    pub async fn count_dangling(self, table: &Table, column: &Column) -> Result<i64> {
        let query = sql!("SELECT COUNT(*) FROM {table.sql()} WHERE {dangles(table, column)}");
        Ok(self.db.integers(query).await?.iter().sum())
    }

    pub async fn repoint_dangling(
        self,
        table: &Table,
        column: &Column,
        id: Option<i64>,
    ) -> Result<()> {
        self.run(sql!(
            "UPDATE {table.sql()} SET {column.quoted} = {bind(id)} WHERE {dangles(table, column)}"
        ))
        .await
    }
}
