//! Keeps what an engine says about a failed write from telling of hidden rows and columns.
//!
//! It goes by codes, since servers translate their words.

use sea_orm::sqlx::error::ErrorKind;
use sea_orm::{DbErr, RuntimeErr};

use crate::catalog::{Feature, UniqueKey};
use crate::error::Error;
use crate::registry::{Registry, Table};
use crate::sql::failure::{EngineError, engine_error};
use crate::sql::{Column, Engine, Sql};

/// Why a statement aborts itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Abort {
    KeyChanged,
    HiddenColumn,
    HiddenClash,
    UncheckedClash,
    UncheckedSource,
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
        }
    }

    pub fn sql(self, engine: Engine, column: &str) -> Sql {
        engine.abort(self.tag(), column)
    }

    pub fn of(error: &Error) -> Option<Self> {
        let error = raised(error)?;
        let all = [
            Self::KeyChanged,
            Self::HiddenColumn,
            Self::HiddenClash,
            Self::UncheckedClash,
            Self::UncheckedSource,
        ];
        // The code rules out a constraint's error that quotes a value like a tag.
        let is_abort = matches!(error.code.as_str(), "1" | "22P02" | "22003");
        all.into_iter().find(|abort| is_abort && error.cause.message().contains(abort.tag()))
    }

    pub fn error(self, table: &Table) -> Error {
        let conflict = |text: &str| Error::Conflict(text.to_owned());
        match self {
            Self::KeyChanged => key_changed(),
            Self::HiddenColumn => crate::Denial::new("get operation", &table.name)
                .because("a hidden column cannot be given a value")
                .into(),
            Self::HiddenClash | Self::UncheckedClash => {
                conflict("a row to upsert has the unique key of another row that cannot be updated")
            }
            Self::UncheckedSource => {
                conflict("the rows to write changed while they were checked; run it again")
            }
        }
    }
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

/// Takes the values out of an error that may quote a hidden one. `tables` are those whose existing
/// rows the statement handled, and of which the user may not read every column.
pub(super) fn scrub(error: Error, registry: &Registry, tables: &[&Table]) -> Error {
    let Some(raised) = raised(&error) else { return error };
    let (engine, code) = (registry.engine(), raised.code.as_str());
    let is_about_values = code.starts_with("22")
        || code.starts_with("23")
        || raised.mysql_number().is_some_and(|_| code.starts_with("01"));
    let quotes_hidden_column = || tables.iter().any(|table| may_quote(registry, table, &raised));
    let text = match engine {
        // Its errors name constraints and columns, and never a value.
        Engine::Sqlite => return error,
        // The detail quotes whole rows, which an action or an exclusion may have picked.
        Engine::Postgres if matches!(code, "23502" | "23514" | "23P01") => raised.cause.message(),
        // The value may be from a joined row that was then filtered out.
        Engine::MySql if raised.mysql_number() == Some(1292) => "a value could not be converted",
        _ if !is_about_values || !quotes_hidden_column() => return error,
        // The values are in the detail alone.
        Engine::Postgres if code.starts_with("23") => raised.cause.message(),
        _ if raised.cause.kind() == ErrorKind::UniqueViolation => {
            "a row has a duplicate value for a unique key"
        }
        _ => {
            "a value was refused; the engine's own words are withheld, since they may quote a hidden column"
        }
    };
    Error::Database(DbErr::Exec(RuntimeErr::Internal(format!("{text} (SQLSTATE {code})"))))
}

/// Applications tell clashes by the driver's own error, so that is kept wherever it is safe.
fn may_quote(registry: &Registry, table: &Table, error: &EngineError<'_>) -> bool {
    let is_secret = |column: &Column| table.hideable.contains(column) || column.is_generated;
    let has_secret = |key: &UniqueKey| !key.is_plain || key.columns.iter().any(is_secret);
    let keys = &table.physical.unique_keys;
    !table.hideable.is_empty()
        && match error.cause.kind() {
            ErrorKind::UniqueViolation => {
                match keys.iter().find(|key| Some(key.name.as_str()) == error.cause.constraint()) {
                    Some(key) => has_secret(key),
                    None => keys.iter().any(has_secret) || table.physical.has(Feature::Partitioned),
                }
            }
            ErrorKind::ForeignKeyViolation => {
                registry.engine() == Engine::Postgres
                    && registry.catalog.foreign_keys.iter().any(|key| {
                        (key.from == table.physical.place && key.columns.iter().any(is_secret))
                            || (key.to == table.physical.place
                                && key.to_columns.iter().any(is_secret))
                    })
            }
            _ => true,
        }
}

/// A deferred constraint fails at the commit, on any row that the transaction has written.
pub(crate) fn scrub_commit(error: Error, registry: &Registry) -> Error {
    scrub(error, registry, &registry.tables().iter().collect::<Vec<_>>())
}
