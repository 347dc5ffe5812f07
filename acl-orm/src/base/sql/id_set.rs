//! A set of ids, ready to be bound as a list or as a bitmap.

use std::sync::Arc;

use sea_orm::Value;

use super::{Engine, Predicate, Snippet, Sql, bind, in_ids, sql};

/// A bitmap is sent with each statement, so there is none larger than this.
const LARGEST_BITMAP_BYTES: usize = 512 << 10;

/// How a set is written into a statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SetForm {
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
        let with = |per_byte| bitmap(&ids, last, per_byte, is_inverted);
        let (packed, wide) = match engine {
            // It reads a byte as a character, which has seven bits.
            Engine::Sqlite => (with(7), with(1)),
            Engine::Postgres => (with(8), None),
            Engine::MySql | Engine::MariaDb => (with(8), with(1)),
        };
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

    pub fn is_inverted(&self) -> bool {
        self.is_inverted
    }

    pub fn has_bitmap(&self) -> bool {
        self.packed.is_some()
    }

    pub fn contains(&self, id: i64) -> bool {
        let is_listed = self.ids.binary_search(&id).is_ok();
        if self.is_inverted { (1..=self.last).contains(&id) && !is_listed } else { is_listed }
    }

    /// `column` is in the set. It is listed if it has no bitmap.
    pub fn test(&self, column: &Snippet, form: SetForm) -> Predicate {
        let (engine, shared) = (self.engine, |bitmap: &Arc<Value>| Sql::shared(bitmap.clone()));
        let (wide, packed) = (self.wide.as_ref().map(shared), self.packed.as_ref().map(shared));
        let last = bind(self.last);
        let is_set = match (form, wide, packed, engine) {
            (SetForm::List, ..) | (_, _, None, _) => return self.as_list(column),
            (_, _, Some(bits), Engine::Postgres) => {
                let bit = sql!("CAST(get_bit({bits}, {column}) AS boolean)");
                let known = sql!("{column} BETWEEN 1 AND {last}");
                return Predicate::When(sql!("CASE WHEN {known} THEN {bit} END"));
            }
            (SetForm::Wide, Some(bytes), _, Engine::Sqlite) => {
                sql!("substr({bytes}, {column}, 1) = x'01'")
            }
            (SetForm::Wide, Some(bytes), _, Engine::MySql | Engine::MariaDb) => {
                sql!("ASCII(SUBSTRING({bytes}, {column}, 1))")
            }
            (_, _, Some(bits), Engine::Sqlite) => {
                sql!("unicode(substr({bits}, {column} / 7 + 1, 1)) >> ({column} % 7) & 1")
            }
            (_, _, Some(bits), Engine::MySql | Engine::MariaDb) => {
                sql!("ASCII(SUBSTRING({bits}, ({column} >> 3) + 1, 1)) >> ({column} & 7) & 1")
            }
        };
        // A position that is negative, huge or no integer would be taken for another. Few rows
        // pass the first test, so the others cost little.
        Predicate::When(sql!("({is_set} AND {self.is_known(column)})"))
    }

    /// The sum and the sign keep planners from taking this for a range to scan.
    fn is_known(&self, column: &Snippet) -> Predicate {
        let range = sql!("BETWEEN 1 AND {bind(self.last)}");
        Predicate::When(match self.engine {
            Engine::Sqlite => sql!("(typeof({column}) = 'integer' AND +{column} {range})"),
            Engine::Postgres | Engine::MySql | Engine::MariaDb => sql!("{column} + 0 {range}"),
        })
    }

    fn as_list(&self, column: &Snippet) -> Predicate {
        let listed = in_ids(self.engine, column, self.ids.iter().copied());
        if !self.is_inverted {
            return listed;
        }
        let is_known = self.is_known(column);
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
