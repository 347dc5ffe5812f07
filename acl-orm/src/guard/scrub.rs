//! Keeps what an engine says about a failed write from quoting hidden rows and columns.

use sea_orm::sqlx::error::ErrorKind;
use sea_orm::{DbErr, RuntimeErr};

use crate::base::error::Error;
use crate::base::failure::EngineError;
use crate::base::sql::Column;
use crate::schema::catalog::{Feature, Place, UniqueKey};
use crate::schema::registry::Registry;

/// Takes the values out of an error that may quote a hidden one. `places` are the tables whose
/// existing rows the statement may have handled, and of which the user may not read every column.
pub(crate) fn scrub<'p>(
    error: Error,
    registry: &Registry,
    places: impl IntoIterator<Item = &'p Place>,
) -> Error {
    let Some(raised) = error.raised() else { return error };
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
