//! What kind of failure a driver's error is. It goes by codes, since servers translate their words.

use sea_orm::sqlx::error::DatabaseError;
use sea_orm::{DbErr, RuntimeErr, SqlxError};

use super::error_code::ErrorCode;

fn driver_error(error: &DbErr) -> Option<&SqlxError> {
    match error {
        DbErr::Exec(RuntimeErr::SqlxError(cause))
        | DbErr::Query(RuntimeErr::SqlxError(cause))
        | DbErr::Conn(RuntimeErr::SqlxError(cause)) => Some(cause),
        _ => None,
    }
}

/// An error that the engine itself raised.
pub(crate) struct EngineError<'a> {
    /// The SQLSTATE; on SQLite, the extended result code.
    pub code: String,
    pub cause: &'a dyn DatabaseError,
}

impl EngineError<'_> {
    /// MySQL's own number, which tells apart the many errors of one SQLSTATE. The driver's type is
    /// behind a feature, but it prints the number first.
    pub fn mysql_number(&self) -> Option<u16> {
        let text = self.cause.to_string();
        let tail = format!(" ({}): {}", self.code, self.cause.message());
        text.strip_suffix(&tail)?.parse().ok()
    }

    /// It has one code for mistakes in a statement and failures of a function, and one language.
    pub fn is_mistake_on_sqlite(&self) -> bool {
        let mistakes =
            ["no such ", "near ", "ambiguous ", "ON CONFLICT clause ", "wrong number of arg"];
        mistakes.iter().any(|start| self.cause.message().starts_with(start))
    }
}

pub(crate) fn engine_error(error: &DbErr) -> Option<EngineError<'_>> {
    let cause = driver_error(error)?.as_database_error()?;
    Some(EngineError { code: cause.code()?.into_owned(), cause })
}

/// A value is text, but no string can hold it.
pub(crate) fn is_not_utf8(error: &DbErr) -> bool {
    matches!(driver_error(error), Some(SqlxError::ColumnDecode { source, .. })
        if source.is::<std::str::Utf8Error>())
}

/// The library's own serialization failure.
pub(crate) fn overtaken() -> DbErr {
    ErrorCode::Contended
        .wrap("overtaken: the user's access changed while the write was being checked")
}

pub(crate) fn is_contention(error: &DbErr) -> bool {
    ErrorCode::Contended.detail_in(error).is_some()
        || engine_error(error).is_some_and(|error| match error.code.as_str() {
            // Serialization failure (MySQL: deadlock), deadlock, lock not available.
            "40001" | "40P01" | "55P03" => true,
            // SQLITE_BUSY and SQLITE_LOCKED with their extended codes.
            "5" | "261" | "517" | "773" | "6" | "262" => true,
            // A lock wait timed out, or a row has changed since the snapshot.
            _ => matches!(error.mysql_number(), Some(1205 | 1020)),
        })
}

pub(crate) fn is_outage(error: &DbErr) -> bool {
    use SqlxError::{Io, PoolClosed, PoolTimedOut, WorkerCrashed};
    let is_said = |error: EngineError<'_>| match error.code.as_str() {
        // The server shuts down, has crashed, is starting, ended the session, or has no room.
        "57P01" | "57P02" | "57P03" | "57P04" | "57P05" | "25P03" | "25P04" | "53300" => true,
        // Also the code of a statement that timed out.
        "70100" => error.mysql_number() == Some(1927),
        // PgBouncer has this one for every failure, and PostgreSQL for values that do not fit. Only
        // PostgreSQL names the routine that raised it.
        "08P01" => format!("{:?}", error.cause).ends_with("routine: None }"),
        connection => connection.starts_with("08"),
    };
    matches!(error, DbErr::ConnectionAcquire(_))
        || matches!(driver_error(error), Some(Io(_) | PoolClosed | PoolTimedOut | WorkerCrashed))
        || engine_error(error).is_some_and(is_said)
}

pub(crate) fn is_read_only(error: &DbErr) -> bool {
    engine_error(error).is_some_and(|error| {
        matches!(error.code.as_str(), "25006" | "8")
            || matches!(error.mysql_number(), Some(1290 | 1836))
    })
}
