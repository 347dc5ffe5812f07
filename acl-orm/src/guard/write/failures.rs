//! Why a write failed: by an abort of its own, or by which kind of error.
//!
//! It goes by codes, since servers translate their words.

use sea_orm::sqlx::error::ErrorKind;

use crate::base::error::{Denial, Error};
use crate::base::failure::is_contention;
use crate::base::sql::{Engine, Hole, Sql};
use crate::schema::catalog::Feature;
use crate::schema::registry::Table;

/// Why a statement aborts itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Abort {
    KeyChanged,
    HiddenColumn,
    HiddenClash,
    UncheckedClash,
    UncheckedSource,
    Fraction,
}

impl Abort {
    /// It is quoted in the error as a value, which no server translates.
    fn tag(self) -> &'static str {
        match self {
            Self::KeyChanged => "acl_key_changed",
            Self::HiddenColumn => "acl_hidden_column",
            Self::HiddenClash => "acl_hidden_clash",
            Self::UncheckedClash => "acl_unchecked_clash",
            Self::UncheckedSource => "acl_unchecked_source",
            Self::Fraction => "acl_fraction",
        }
    }

    pub fn sql(self, engine: Engine, column: impl Hole) -> Sql {
        engine.abort(self.tag(), Sql::of(column))
    }

    pub fn of(error: &Error) -> Option<Self> {
        let error = error.raised()?;
        let all = [
            Self::KeyChanged,
            Self::HiddenColumn,
            Self::HiddenClash,
            Self::UncheckedClash,
            Self::UncheckedSource,
            Self::Fraction,
        ];
        // The code rules out a constraint's error that quotes a value like a tag.
        let is_abort = matches!(error.code.as_str(), "1" | "22P02" | "22003");
        all.into_iter().find(|abort| is_abort && error.cause.message().contains(abort.tag()))
    }

    pub fn error(self, table: &Table) -> Error {
        let conflict = |text: &str| Error::Conflict(text.to_owned());
        match self {
            Self::KeyChanged => key_changed(),
            Self::Fraction => Error::Invalid(format!(
                "a foreign key of `{}` was given a fraction; round it first",
                table.name
            )),
            Self::HiddenColumn => hidden_column(table).into(),
            Self::HiddenClash => {
                conflict("a row to upsert has the unique key of another row that cannot be updated")
            }
            Self::UncheckedClash => conflict(
                "a row would change the links of a concurrent one, or of an earlier row of a \
                 statement that cannot be divided; write the rows one at a time",
            ),
            Self::UncheckedSource => {
                conflict("the rows to write changed while they were checked; run it again")
            }
        }
    }
}

pub(super) fn hidden_column(table: &Table) -> Denial {
    Denial::new("get operation", &table.name).because("a hidden column cannot be given a value")
}

pub(super) fn key_changed() -> Error {
    Error::Invalid(
        "the primary key of a guarded row cannot be changed; insert a new row".to_owned(),
    )
}

pub(super) fn is_unique_violation(error: &Error) -> bool {
    error.raised().is_some_and(|error| error.cause.kind() == ErrorKind::UniqueViolation)
}

pub(super) fn is_foreign_key_violation(error: &Error) -> bool {
    error.raised().is_some_and(|error| error.cause.kind() == ErrorKind::ForeignKeyViolation)
}

/// A foreign key or an exclusion constraint has failed on PostgreSQL.
pub(super) fn may_wait_for_all_rows(error: &Error) -> bool {
    error.raised().is_some_and(|error| matches!(error.code.as_str(), "23001" | "23503" | "23P01"))
}

/// The statement was cancelled, ran out of time or lost to another, whatever its rows hold.
pub(super) fn is_interruption(error: &Error) -> bool {
    matches!(error, Error::Database(cause) if is_contention(cause))
        || error.raised().is_some_and(|error| {
            matches!(error.code.as_str(), "57014" | "9")
                || matches!(error.mysql_number(), Some(1317 | 1969 | 3024))
        })
}

/// The engine found fault with the text, before it came to any row.
pub(super) fn is_in_the_text(error: &Error) -> bool {
    error.raised().is_some_and(|error| match error.mysql_number() {
        Some(number) => matches!(number, 1052 | 1054 | 1064 | 1111 | 1305 | 1582),
        None if error.code == "1" => error.is_mistake_on_sqlite(),
        None => {
            matches!(error.code.as_str(), "42702" | "42703" | "42803" | "42804" | "42883" | "42P10")
        }
    })
}

/// Whether a row was refused for pointing at one that is not there.
pub(super) fn points_nowhere(error: &Error, table: &Table) -> bool {
    error.raised().is_some_and(|error| match (error.code.as_str(), error.cause.table()) {
        ("787", _) => true,
        // It names the table that the key is on, which may be a partition of this one.
        ("23503", named) => named.is_none_or(|name| {
            name == table.physical.place.1 || table.physical.has(Feature::Partitioned)
        }),
        _ => matches!(error.mysql_number(), Some(1216 | 1452)),
    })
}
