//! How a caller names a row.

use std::fmt;

use sea_orm::Value;

use crate::base::sql::{Cell, Key};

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

/// A primary key as the caller gave it. It is public only to stand in a sealed trait.
#[derive(Clone, Debug)]
pub enum KeyForm {
    Values(Vec<Value>),
    Text(RowKey),
}
