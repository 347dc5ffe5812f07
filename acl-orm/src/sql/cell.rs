//! Key values in a form that can be compared in memory and bound again.

use std::fmt;

use sea_orm::{DbErr, QueryResult, TryGetable, Value};
use uuid::Uuid;

use super::{Engine, Sql, bind, sql};
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Bytes(Vec<u8>),
}

/// The values of a primary or foreign key.
pub(crate) type Key = Vec<Cell>;

/// Which [`Cell`] a column's values become. Whatever is not a number or bytes travels as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Integer,
    Text,
    Bytes,
}

/// A column as the database describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub engine: Engine,
    pub name: String,
    pub quoted: String,
    /// As the engine spells it, without a length.
    pub type_name: String,
    pub class: Class,
    pub has_default: bool,
    pub is_generated: bool,
    pub is_nullable: bool,
}

impl Column {
    /// The column under a table's quoted name or alias.
    pub fn of(&self, table: &str) -> String {
        format!("{table}.{}", self.quoted)
    }

    /// Selects the column for [`Reader::cell`].
    pub fn select(&self, table: &str) -> Sql {
        self.as_cell(sql!(self.of(table)))
    }

    /// Selects, for [`Reader::cell`], what the column would hold after being given `value`.
    pub fn select_value(&self, value: Sql) -> Sql {
        self.as_cell(self.typed(sql!("(", value, ")")))
    }

    pub fn as_cell(&self, value: Sql) -> Sql {
        match (self.engine, self.class) {
            (Engine::Sqlite, _) => value,
            (engine, Class::Integer) => engine.integer(value),
            (Engine::Postgres, _) => sql!("CAST(", value, " AS text)"),
            (Engine::MySql, Class::Text) => sql!("CAST(", value, " AS CHAR)"),
            (Engine::MySql, Class::Bytes) => sql!("CAST(", value, " AS BINARY)"),
        }
    }

    /// Selects, for [`Reader::bytes`], something that differs whenever the column's value does.
    pub fn fingerprint(&self, table: &str) -> Sql {
        let column = self.of(table);
        match self.engine {
            // `quote` alone would stop at a NUL character.
            Engine::Sqlite => sql!("CAST(quote(", &column, ") || hex(", &column, ") AS BLOB)"),
            Engine::Postgres => sql!("sha256(convert_to(CAST(", column, " AS text), 'UTF8'))"),
            // A FLOAT prints with too few digits to tell all of its values apart.
            Engine::MySql if self.type_name == "float" => {
                sql!("CAST(", column, " + 0e0 AS BINARY)")
            }
            Engine::MySql => sql!("UNHEX(SHA2(CAST(", column, " AS BINARY), 256))"),
        }
    }

    pub fn typed(&self, value: Sql) -> Sql {
        match self.engine {
            Engine::Postgres => sql!("CAST(", value, " AS ", &self.type_name, ")"),
            _ => value,
        }
    }

    pub fn bind(&self, cell: &Cell) -> Sql {
        match cell {
            Cell::Null => sql!("NULL"),
            Cell::Integer(number) => bind(*number),
            Cell::Text(text) => self.typed(bind(text.as_str())),
            Cell::Bytes(bytes) => bind(bytes.clone()),
        }
    }

    /// The cell for `value`, where that is plain without asking the database.
    pub fn cell(&self, value: &Value) -> Option<Cell> {
        let is_uuid = self.type_name == "uuid";
        match (self.class, value) {
            _ if *value == value.as_null() => Some(Cell::Null),
            (Class::Integer, _) => integer_value(value).map(Cell::Integer),
            (_, Value::Uuid(Some(id))) if is_uuid && self.engine != Engine::Sqlite => {
                Some(Cell::Text(id.to_string()))
            }
            (Class::Bytes, Value::Uuid(Some(id))) => Some(Cell::Bytes(id.as_bytes().to_vec())),
            (Class::Bytes, Value::Bytes(Some(bytes))) => Some(Cell::Bytes(bytes.clone())),
            (Class::Text, Value::String(Some(text))) if self.holds_text_as_given() => {
                Some(Cell::Text(text.clone()))
            }
            _ => None,
        }
    }

    /// Whether `cell` is of the kind that the column's values become.
    pub fn holds(&self, cell: &Cell) -> bool {
        matches!(
            (self.class, cell),
            (Class::Integer, Cell::Integer(_))
                | (Class::Text, Cell::Text(_))
                | (Class::Bytes, Cell::Bytes(_))
        )
    }

    fn holds_text_as_given(&self) -> bool {
        self.engine != Engine::Postgres
            || matches!(self.type_name.as_str(), "text" | "character varying")
    }

    /// The cell that prints as `text`.
    pub fn parse(&self, text: &str) -> Option<Cell> {
        match self.class {
            Class::Integer => text.parse().ok().map(Cell::Integer),
            Class::Text if self.type_name == "uuid" => {
                Uuid::parse_str(text).ok().map(|id| Cell::Text(id.to_string()))
            }
            Class::Text => (!text.contains('\0')).then(|| Cell::Text(text.to_owned())),
            Class::Bytes => hex::decode(text.replace('-', "")).ok().map(Cell::Bytes),
        }
    }
}

fn integer_value(value: &Value) -> Option<i64> {
    match *value {
        Value::Bool(flag) => flag.map(i64::from),
        Value::TinyInt(number) => number.map(i64::from),
        Value::SmallInt(number) => number.map(i64::from),
        Value::Int(number) => number.map(i64::from),
        Value::BigInt(number) => number,
        Value::TinyUnsigned(number) => number.map(i64::from),
        Value::SmallUnsigned(number) => number.map(i64::from),
        Value::Unsigned(number) => number.map(i64::from),
        Value::BigUnsigned(number) => number?.try_into().ok(),
        _ => None,
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Integer(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Bytes(bytes) => match Uuid::from_slice(bytes) {
                Ok(id) => id.fmt(f),
                Err(_) => f.write_str(&hex::encode(bytes)),
            },
        }
    }
}

/// Reads the columns of one result row from left to right.
pub(crate) struct Reader<'a> {
    engine: Engine,
    pub row: &'a QueryResult,
    next: usize,
}

impl Reader<'_> {
    pub fn each<T>(
        engine: Engine,
        rows: &[QueryResult],
        mut read: impl FnMut(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        rows.iter().map(|row| read(&mut Reader { engine, row, next: 0 })).collect()
    }

    fn take<T: TryGetable>(&mut self) -> Result<T> {
        self.next += 1;
        Ok(self.row.try_get_by_index(self.next - 1)?)
    }

    pub fn integer(&mut self) -> Result<i64> {
        self.take()
    }

    pub fn optional_integer(&mut self) -> Result<Option<i64>> {
        self.take()
    }

    /// A stored permission code.
    pub fn bits(&mut self) -> Result<u64> {
        self.integer().map(i64::cast_unsigned)
    }

    pub fn bytes(&mut self) -> Result<Option<Vec<u8>>> {
        self.take()
    }

    pub fn optional_text(&mut self) -> Result<Option<String>> {
        if self.engine != Engine::MySql {
            return self.take();
        }
        let text = self.bytes()?.map(String::from_utf8).transpose();
        text.map_err(|error| Error::Database(DbErr::Type(error.to_string())))
    }

    pub fn text(&mut self) -> Result<String> {
        Ok(self.optional_text()?.unwrap_or_default())
    }

    pub fn cell(&mut self, column: &Column) -> Result<Cell> {
        let cell = self.cell_as(column.class);
        if cell.is_ok() || self.engine != Engine::Sqlite {
            return cell;
        }
        // A SQLite column holds whatever it was given.
        let other = [Class::Integer, Class::Text, Class::Bytes].into_iter().find_map(|class| {
            self.next -= 1;
            self.cell_as(class).ok()
        });
        other.ok_or_else(|| {
            Error::Invalid(format!(
                "the key column `{}` cannot hold a floating-point number",
                column.name
            ))
        })
    }

    fn cell_as(&mut self, class: Class) -> Result<Cell> {
        let cell = match class {
            Class::Integer => self.optional_integer()?.map(Cell::Integer),
            Class::Text => self.optional_text()?.map(Cell::Text),
            Class::Bytes => self.bytes()?.map(Cell::Bytes),
        };
        Ok(cell.unwrap_or(Cell::Null))
    }

    pub fn key(&mut self, columns: &[Column]) -> Result<Key> {
        columns.iter().map(|column| self.cell(column)).collect()
    }

    /// A foreign key, which points at nothing if any part of it is NULL.
    pub fn link(&mut self, columns: &[Column]) -> Result<Option<Key>> {
        Ok(Some(self.key(columns)?).filter(|key| !key.contains(&Cell::Null)))
    }
}
