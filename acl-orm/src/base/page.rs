//! One page of a long answer.

use crate::base::sql::{Hole, Sql, bind, sql};

/// Which part of an ordered list to return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Page {
    offset: u64,
    size: u64,
}

/// Offset and size together fit every engine's integers.
const FARTHEST: u64 = 1 << 61;

impl Page {
    /// The whole list, however long.
    pub const ALL: Self = Self { offset: 0, size: FARTHEST };

    /// The page with this index, counted from 0, of pages that hold `size` entries.
    pub fn new(index: u64, size: u64) -> Self {
        Self { offset: index.saturating_mul(size).min(FARTHEST), size: size.min(FARTHEST) }
    }

    /// The page after this one.
    #[must_use]
    pub fn next(self) -> Self {
        Self { offset: self.end().min(FARTHEST), ..self }
    }

    pub(crate) fn offset(self) -> u64 {
        self.offset
    }

    pub(crate) fn size(self) -> u64 {
        self.size
    }

    pub(crate) fn end(self) -> u64 {
        self.offset + self.size
    }

    pub(crate) fn cut<T>(self, all: impl IntoIterator<Item = T>) -> Vec<T> {
        let count = |count: u64| usize::try_from(count).unwrap_or(usize::MAX);
        all.into_iter().skip(count(self.offset)).take(count(self.size)).collect()
    }
}

/// The LIMIT and the OFFSET, with a space before them.
impl Hole for Page {
    fn write_to(&self, sql: &mut Sql) {
        sql.push(sql!(
            " LIMIT {bind(self.size.cast_signed())} OFFSET {bind(self.offset.cast_signed())}"
        ));
    }
}
