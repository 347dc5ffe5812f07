//! What kind of failure a driver's error is. It goes by codes, since servers translate their words.

use sea_orm::sqlx::error::{DatabaseError, ErrorKind};
use sea_orm::{DbErr, RuntimeErr, SqlxError};

use super::Engine;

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

    /// What to say in its place, if it could quote a hidden row. With `hides_columns`, the rows that
    /// the statement handled have values that the user may not read either.
    pub fn without_values(&self, engine: Engine, hides_columns: bool) -> Option<&str> {
        let code = self.code.as_str();
        Some(match engine {
            // The detail quotes whole rows, which an action or an exclusion may have picked.
            Engine::Postgres if matches!(code, "23502" | "23514" | "23P01") => self.cause.message(),
            // The value may be from a joined row that was then filtered out.
            Engine::MySql | Engine::MariaDb if self.mysql_number() == Some(1292) => {
                "a value could not be converted"
            }
            _ if !hides_columns || self.quotes_no_value(engine) => return None,
            // The values are in the detail alone.
            Engine::Postgres if code.starts_with("23") => self.cause.message(),
            _ if self.cause.kind() == ErrorKind::UniqueViolation => {
                "a row has a duplicate value for a unique key"
            }
            _ => "the engine's own words are withheld, since they may quote a hidden value",
        })
    }

    /// The errors that name only parts of the statement or the schema, or come from a trusted trigger.
    fn quotes_no_value(&self, engine: Engine) -> bool {
        const ON_POSTGRES: &[&str] = &[
            "21000", "22001", "22012", "25006", "42501", "42702", "42703", "42803", "42804",
            "42P10", "57014", "P0001",
        ];
        const ON_MYSQL: &[u16] = &[
            1048, 1052, 1054, 1064, 1142, 1216, 1217, 1242, 1264, 1290, 1364, 1365, 1406, 1451,
            1452, 1644, 1792, 1836, 1969, 3819, 4025,
        ];
        match engine {
            Engine::Sqlite => self.code != "1" || self.is_mistake_on_sqlite(),
            Engine::Postgres => ON_POSTGRES.contains(&self.code.as_str()),
            Engine::MySql | Engine::MariaDb => {
                self.mysql_number().is_some_and(|number| ON_MYSQL.contains(&number))
            }
        }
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
pub(super) fn is_not_utf8(error: &DbErr) -> bool {
    matches!(driver_error(error), Some(SqlxError::ColumnDecode { source, .. })
        if source.is::<std::str::Utf8Error>())
}

const OVERTAKEN: &str = "acl: the user's access changed while the write was being checked";

/// The library's own serialization failure.
pub(crate) fn overtaken() -> DbErr {
    DbErr::Custom(OVERTAKEN.to_owned())
}

pub(crate) fn is_contention(error: &DbErr) -> bool {
    matches!(error, DbErr::Custom(text) if text == OVERTAKEN)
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
