//! What one of a keyring's sets has in it.

use std::collections::HashSet;

use crate::base::sql::{Cell, Engine, IdSet, Key};

/// What a set has in it.
#[derive(Debug)]
pub(crate) enum Members {
    /// Ids, and for a set of keys the highest key that was looked at.
    Ids(IdSet, i64),
    /// Primary keys that are not one integer.
    Keys(HashSet<Key>),
    /// Too many to keep.
    TooMany,
}

impl Members {
    pub fn of_rows(engine: Engine, keys: Vec<Key>) -> Self {
        let id = |key: &Key| match key.as_slice() {
            [Cell::Integer(id)] => Some(*id),
            _ => None,
        };
        match keys.iter().map(id).collect() {
            Some(ids) => Self::Ids(IdSet::new(engine, ids), 0),
            None => Self::Keys(keys.into_iter().collect()),
        }
    }

    pub fn covers(&self, newest: i64) -> bool {
        !matches!(self, Self::Ids(_, last) if *last < newest)
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Ids(ids, _) => ids.len(),
            Self::Keys(keys) => keys.len(),
            Self::TooMany => 0,
        }
    }

    pub fn bytes(&self) -> usize {
        let cell = |cell: &Cell| match cell {
            Cell::Text(text) => 48 + text.len(),
            Cell::Bytes(bytes) | Cell::RawText(bytes) => 48 + bytes.len(),
            _ => 32,
        };
        match self {
            Self::Ids(ids, _) => ids.bytes(),
            Self::Keys(keys) => {
                keys.iter().map(|key| 64 + key.iter().map(cell).sum::<usize>()).sum()
            }
            Self::TooMany => 128,
        }
    }

    pub fn contains(&self, key: &[Cell]) -> bool {
        match (self, key) {
            (Self::Ids(ids, _), [Cell::Integer(id)]) => ids.contains(*id),
            (Self::Keys(keys), key) => keys.contains(key),
            _ => false,
        }
    }
}
