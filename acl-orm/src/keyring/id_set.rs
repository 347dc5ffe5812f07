//! A set of ids, ready to be bound as a list or as a bitmap.

use std::collections::HashSet;
use std::sync::Arc;

use sea_orm::Value;

use crate::sql::{Cell, Engine, Key, Predicate, Snippet, Sql, bind, in_ids, sql};

/// A bitmap is sent with each statement, so there is none larger than this.
const LARGEST_BITMAP_BYTES: usize = 512 << 10;

/// How a set is written into a statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Form {
    /// As a list, which an index can answer.
    List,
    /// As a bit for each id: the least to send, for a statement that tests few rows.
    Packed,
    /// As a byte for each id where that is quicker to test, for one that tests many.
    #[default]
    Wide,
}

#[derive(Debug)]
pub(crate) struct IdSet {
    engine: Engine,
    /// Sorted.
    ids: Vec<i64>,
    /// The highest id that the bitmaps have a place for.
    last: i64,
    packed: Option<Arc<Value>>,
    wide: Option<Arc<Value>>,
    bitmap_bytes: usize,
    /// This is the set of all ids up to `last` that are not in `ids`.
    is_inverted: bool,
}

impl IdSet {
    pub fn new(engine: Engine, ids: Vec<i64>) -> Self {
        let last = ids.iter().copied().max().unwrap_or(0);
        Self::build(engine, ids, last, false)
    }

    /// The ids from 1 to `last` without `ids`.
    pub fn all_but(engine: Engine, ids: Vec<i64>, last: i64) -> Self {
        Self::build(engine, ids, last, true)
    }

    fn build(engine: Engine, mut ids: Vec<i64>, last: i64, is_inverted: bool) -> Self {
        ids.sort_unstable();
        ids.dedup();
        // SQLite reads a byte as a character, which has seven bits.
        let packed = bitmap(&ids, last, if engine == Engine::Sqlite { 7 } else { 8 }, is_inverted);
        let wide =
            (engine != Engine::Postgres).then(|| bitmap(&ids, last, 1, is_inverted)).flatten();
        let bitmap_bytes = packed.iter().chain(&wide).map(Vec::len).sum();
        let [packed, wide] = [packed, wide].map(|bytes| bytes.map(|bytes| Arc::new(bytes.into())));
        Self { engine, ids, last, packed, wide, bitmap_bytes, is_inverted }
    }

    /// The ids that a list has to name.
    pub fn listed(&self) -> &[i64] {
        &self.ids
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn bytes(&self) -> usize {
        128 + 8 * self.ids.capacity() + self.bitmap_bytes
    }

    pub fn has_bitmap(&self) -> bool {
        self.packed.is_some()
    }

    pub fn contains(&self, id: i64) -> bool {
        let is_listed = self.ids.binary_search(&id).is_ok();
        if self.is_inverted { id <= self.last && !is_listed } else { is_listed }
    }

    /// `column` is in the set. It is listed if it has no bitmap.
    pub fn test(&self, column: &Snippet, form: Form) -> Predicate {
        let (engine, shared) = (self.engine, |bitmap: &Arc<Value>| Sql::shared(bitmap.clone()));
        let (wide, packed) = (self.wide.as_ref().map(shared), self.packed.as_ref().map(shared));
        let last = bind(self.last);
        let is_set = match (form, wide, packed, engine) {
            (Form::List, ..) | (_, _, None, _) => return self.as_list(column),
            (_, _, Some(bits), Engine::Postgres) => {
                let bit = sql!("CAST(get_bit({bits}, {column}) AS boolean)");
                let known = sql!("{column} BETWEEN 1 AND {last}");
                return Predicate::When(sql!("CASE WHEN {known} THEN {bit} END"));
            }
            (Form::Wide, Some(bytes), _, Engine::Sqlite) => {
                sql!("substr({bytes}, {column}, 1) = x'01'")
            }
            (Form::Wide, Some(bytes), _, Engine::MySql) => {
                sql!("ASCII(SUBSTRING({bytes}, {column}, 1))")
            }
            (_, _, Some(bits), Engine::Sqlite) => {
                sql!("unicode(substr({bits}, {column} / 7 + 1, 1)) >> ({column} % 7) & 1")
            }
            (_, _, Some(bits), Engine::MySql) => {
                sql!("ASCII(SUBSTRING({bits}, ({column} >> 3) + 1, 1)) >> ({column} & 7) & 1")
            }
        };
        // A position that is negative, huge or no integer would be taken for another. Few rows
        // pass the first test, so the others cost little.
        let is_known = match engine {
            Engine::Sqlite => sql!("typeof({column}) = 'integer' AND +{column}"),
            _ => sql!("{column} + 0"),
        };
        Predicate::When(sql!("({is_set} AND {is_known} BETWEEN 1 AND {last})"))
    }

    fn as_list(&self, column: &Snippet) -> Predicate {
        let listed = in_ids(self.engine, column, self.ids.iter().copied());
        if !self.is_inverted {
            return listed;
        }
        // The sum keeps planners from taking this for a range to scan.
        let is_known = Predicate::When(sql!("{column} + 0 <= {bind(self.last)}"));
        match listed {
            Predicate::Never => is_known,
            listed => is_known.and(Predicate::When(sql!("NOT ({listed})"))),
        }
    }
}

/// With one id to a byte, the first byte is that of 1; with more, the first bit is that of 0.
fn bitmap(ids: &[i64], last: i64, per_byte: usize, is_inverted: bool) -> Option<Vec<u8>> {
    ids.first().filter(|first| **first > 0)?;
    let place = |id: usize| {
        if per_byte == 1 { (id - 1, 1) } else { (id / per_byte, 1_u8 << (id % per_byte)) }
    };
    let last = usize::try_from(last)
        .ok()
        .filter(|last| *last > 0 && place(*last).0 < LARGEST_BITMAP_BYTES)?;
    let (last_byte, last_bit) = place(last);
    let mut bytes = vec![if is_inverted { u8::MAX >> (8 - per_byte) } else { 0 }; last_byte + 1];
    // Nothing is known of the ids after the last.
    *bytes.last_mut()? &= last_bit | (last_bit - 1);
    for (byte, bit) in
        ids.iter().filter_map(|id| usize::try_from(*id).ok().filter(|id| *id <= last)).map(place)
    {
        *bytes.get_mut(byte)? ^= bit;
    }
    Some(bytes)
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bitmaps_have_exactly_the_members() {
        assert_eq!(bitmap(&[1, 7, 9], 9, 8, false), Some(vec![0b1000_0010, 0b10]));
        assert_eq!(bitmap(&[1, 7, 9], 9, 7, false), Some(vec![0b10, 0b101]));
        assert_eq!(bitmap(&[1, 3], 3, 1, false), Some(vec![1, 0, 1]));
    }

    #[test]
    fn an_inverted_bitmap_ends_at_the_last_known_id() {
        assert_eq!(bitmap(&[2], 10, 8, true), Some(vec![0b1111_1011, 0b111]));
        assert_eq!(bitmap(&[2], 8, 7, true), Some(vec![0b111_1011, 0b11]));
        assert_eq!(bitmap(&[2], 4, 1, true), Some(vec![1, 0, 1, 1]));
    }

    #[test]
    fn ids_out_of_range_get_no_bitmap() {
        assert_eq!(bitmap(&[0, 3], 3, 1, false), None);
        assert_eq!(bitmap(&[i64::MAX], i64::MAX, 8, false), None);
    }
}
