//! Key values in a form that can be compared in memory and bound again without loss.

use std::fmt;

use sea_orm::{DbErr, QueryResult, TryGetable};
use uuid::Uuid;

use super::column::GARBLED;
use super::{Class, Column, Engine, Stored};
use crate::base::error::{Error, Result, unsupported};
use crate::base::failure;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cell {
    Null,
    Integer(i64),
    /// An integer that is too large for [`Integer`](Self::Integer).
    Unsigned(u64),
    /// The bits of a floating-point number on SQLite.
    Real(u64),
    Text(String),
    /// Text on SQLite that is not UTF-8. It is another value than a blob of the same bytes.
    RawText(Vec<u8>),
    Bytes(Vec<u8>),
    /// Stands in a key that is NULL on SQLite, which many rows can have, for the rowid of its row.
    Rowid(i64),
}

/// The values of a primary or foreign key.
pub(crate) type Key = Vec<Cell>;

impl Cell {
    /// `None` for a number that no integer column holds.
    pub fn of_integer(number: i128) -> Option<Self> {
        let unsigned = || number.try_into().ok().map(Self::Unsigned);
        number.try_into().ok().map(Self::Integer).or_else(unsigned)
    }

    pub fn integer(&self) -> Option<i128> {
        match self {
            Self::Integer(number) => Some((*number).into()),
            Self::Unsigned(number) => Some((*number).into()),
            _ => None,
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null | Self::Rowid(_) => f.write_str("NULL"),
            Self::Integer(number) => number.fmt(f),
            Self::Unsigned(number) => number.fmt(f),
            Self::Real(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Self::Text(text) => f.write_str(text),
            Self::RawText(bytes) | Self::Bytes(bytes) => match Uuid::from_slice(bytes) {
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

    pub fn get<T: Stored>(&mut self) -> Result<T> {
        self.integer().map(T::from_stored)
    }

    pub fn optional<T: Stored>(&mut self) -> Result<Option<T>> {
        Ok(self.optional_integer()?.map(T::from_stored))
    }

    pub fn bytes(&mut self) -> Result<Option<Vec<u8>>> {
        self.take()
    }

    pub fn optional_text(&mut self) -> Result<Option<String>> {
        if !self.engine.has_binary_own_text() {
            return self.take();
        }
        let text = self.bytes()?.map(String::from_utf8).transpose();
        text.map_err(|error| Error::Database(DbErr::Type(error.to_string())))
    }

    pub fn text(&mut self) -> Result<String> {
        Ok(self.optional_text()?.unwrap_or_default())
    }

    /// Reads what [`Column::select`] selected.
    pub fn cell(&mut self, column: &Column) -> Result<Cell> {
        let cell = match column.class {
            _ if self.engine.has_affinities() => return self.stored_by_sqlite(column.class),
            Class::Integer if column.is_unsigned() => {
                self.take::<Option<u64>>()?.and_then(|number| Cell::of_integer(number.into()))
            }
            Class::Integer => self.optional_integer()?.map(Cell::Integer),
            Class::Text => self.optional_text()?.map(Cell::Text),
            Class::Bytes => self.bytes()?.map(Cell::Bytes),
        };
        if matches!(&cell, Some(Cell::Text(text)) if *text == *GARBLED) {
            return Err(unsupported(
                format!(
                    "a value of `{}` changes when it is written as text and read again",
                    column.name
                ),
                "use utf8mb4 for the column and the connection, or an ISO `DateStyle`",
            ));
        }
        Ok(cell.unwrap_or(Cell::Null))
    }

    /// A SQLite column holds values of any storage class, whatever it is declared as.
    fn stored_by_sqlite(&mut self, likely: Class) -> Result<Cell> {
        let (row, at) = (self.row, self.next);
        self.next += 1;
        let integer = || {
            let number = row.try_get_by_index::<Option<i64>>(at);
            number.map(|number| number.map_or(Cell::Null, Cell::Integer))
        };
        if likely == Class::Integer
            && let Ok(cell) = integer()
        {
            return Ok(cell);
        }
        // The driver hands text out as bytes too, so text has to be tried first.
        let bytes = || row.try_get_by_index::<Vec<u8>>(at);
        Ok(match row.try_get_by_index::<Option<String>>(at) {
            Ok(text) => text.map_or(Cell::Null, Cell::Text),
            Err(error) if failure::is_not_utf8(&error) => Cell::RawText(bytes()?),
            Err(_) => bytes().map(Cell::Bytes).or_else(|_| integer()).or_else(|_| {
                row.try_get_by_index::<f64>(at).map(|number| Cell::Real(number.to_bits()))
            })?,
        })
    }

    pub fn key(&mut self, columns: &[Column]) -> Result<Key> {
        columns.iter().map(|column| self.cell(column)).collect()
    }

    /// A foreign key, which points at nothing if any part of it is NULL.
    pub fn link(&mut self, columns: &[Column]) -> Result<Option<Key>> {
        Ok(Some(self.key(columns)?).filter(|key| !key.contains(&Cell::Null)))
    }
}
