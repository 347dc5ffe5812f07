//! Keeps what an engine says about a failed write from telling of hidden rows and columns.
//!
//! It goes by codes, since servers translate their words.

use sea_orm::sqlx::error::ErrorKind;
use sea_orm::{DbErr, RuntimeErr};

use crate::catalog::{Feature, Place, UniqueKey};
use crate::error::{Denial, Error};
use crate::registry::{Registry, Table};
use crate::sql::failure::{EngineError, engine_error, is_contention};
use crate::sql::{Column, Engine, Hole, Sql};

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
        engine.abort(self.tag(), &Sql::of(column))
    }

    pub fn of(error: &Error) -> Option<Self> {
        let error = raised(error)?;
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

fn raised(error: &Error) -> Option<EngineError<'_>> {
    if let Error::Database(cause) = error { engine_error(cause) } else { None }
}

pub(super) fn is_unique_violation(error: &Error) -> bool {
    raised(error).is_some_and(|error| error.cause.kind() == ErrorKind::UniqueViolation)
}

pub(super) fn is_foreign_key_violation(error: &Error) -> bool {
    raised(error).is_some_and(|error| error.cause.kind() == ErrorKind::ForeignKeyViolation)
}

/// A foreign key or an exclusion constraint has failed on PostgreSQL.
pub(super) fn may_wait_for_all_rows(error: &Error) -> bool {
    raised(error).is_some_and(|error| matches!(error.code.as_str(), "23001" | "23503" | "23P01"))
}

/// The statement was cancelled, ran out of time or lost to another, whatever its rows hold.
pub(super) fn is_interruption(error: &Error) -> bool {
    matches!(error, Error::Database(cause) if is_contention(cause))
        || raised(error).is_some_and(|error| {
            matches!(error.code.as_str(), "57014" | "9")
                || matches!(error.mysql_number(), Some(1317 | 1969 | 3024))
        })
}

/// The engine found fault with the text, before it came to any row.
pub(super) fn is_in_the_text(error: &Error) -> bool {
    raised(error).is_some_and(|error| match error.mysql_number() {
        Some(number) => matches!(number, 1052 | 1054 | 1064 | 1111 | 1305 | 1582),
        None if error.code == "1" => error.is_mistake_on_sqlite(),
        None => {
            matches!(error.code.as_str(), "42702" | "42703" | "42803" | "42804" | "42883" | "42P10")
        }
    })
}

/// Whether a row was refused for pointing at one that is not there.
pub(super) fn points_nowhere(error: &Error, table: &Table) -> bool {
    raised(error).is_some_and(|error| match (error.code.as_str(), error.cause.table()) {
        ("787", _) => true,
        // It names the table that the key is on, which may be a partition of this one.
        ("23503", named) => named.is_none_or(|name| {
            name == table.physical.place.1 || table.physical.has(Feature::Partitioned)
        }),
        _ => matches!(error.mysql_number(), Some(1216 | 1452)),
    })
}

/// Takes the values out of an error that may quote a hidden one. `places` are the tables whose
/// existing rows the statement may have handled, and of which the user may not read every column.
pub(super) fn scrub<'p>(
    error: Error,
    registry: &Registry,
    places: impl IntoIterator<Item = &'p Place>,
) -> Error {
    let Some(raised) = raised(&error) else { return error };
    let (engine, code) = (registry.engine(), raised.code.as_str());
    let may_quote = places.into_iter().any(|place| may_quote(registry, place, &raised));
    let Some(text) = raised.without_values(engine, may_quote) else { return error };
    Error::Database(DbErr::Exec(RuntimeErr::Internal(format!("{text} (SQLSTATE {code})"))))
}

/// Applications tell clashes by the driver's own error, so that is kept wherever it is safe.
fn may_quote(registry: &Registry, place: &Place, error: &EngineError<'_>) -> bool {
    let Some(physical) = registry.catalog.tables.get(place) else { return true };
    // Nothing of a table that is not declared may be read.
    let hideable = registry.declared_at(place).map_or(&physical.columns, |table| &table.hideable);
    let is_secret = |column: &Column| hideable.contains(column) || column.is_generated;
    // A partition's constraints have names of their own.
    let is_named = |name: &str| error.cause.constraint().is_none_or(|named| named == name);
    !hideable.is_empty()
        && match error.cause.kind() {
            ErrorKind::UniqueViolation => {
                let has_secret =
                    |key: &UniqueKey| !key.is_plain || key.columns.iter().any(is_secret);
                physical.has(Feature::Partitioned)
                    || physical.unique_keys.iter().any(|key| is_named(&key.name) && has_secret(key))
            }
            ErrorKind::ForeignKeyViolation => registry.catalog.foreign_keys.iter().any(|key| {
                let is_on_partitions = [&key.from, &key.to].into_iter().any(|end| {
                    registry
                        .catalog
                        .tables
                        .get(end)
                        .is_some_and(|end| end.has(Feature::Partitioned))
                });
                (is_named(&key.name) || is_on_partitions)
                    && ((key.from == *place && key.columns.iter().any(is_secret))
                        || (key.to == *place && key.to_columns.iter().any(is_secret)))
            }),
            _ => true,
        }
}

/// A deferred constraint fails at the commit, on any row that the transaction may have written.
pub(crate) fn scrub_commit(error: Error, registry: &Registry) -> Error {
    let reached =
        registry.catalog.foreign_keys.iter().filter(|key| key.acts()).map(|key| &key.from);
    scrub(
        error,
        registry,
        registry.tables().iter().map(|table| &table.physical.place).chain(reached),
    )
}
