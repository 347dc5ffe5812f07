//! Typed errors, and their way through SeaORM's `DbErr` and back.

use std::fmt;

use acl_core::{ModelError, Permission};
use sea_orm::{DbErr, TransactionError};

use super::error_code::ErrorCode;
use super::failure::{EngineError, engine_error, is_contention, is_outage};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
///
/// Ordinary SeaORM calls return it inside a `DbErr`; `Error::from` gets it out again.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The user lacks a permission. Nothing was changed.
    #[error("{0}")]
    Denied(Denial),
    /// A login or a token was not accepted.
    #[error("not logged in: {0}")]
    Unauthenticated(String),
    /// There is no such row or party. A row that the user may not read gives the same error.
    #[error("not found: {0}")]
    NotFound(String),
    /// The guard cannot vouch for a statement, so it did not run. The text says what to do.
    #[error("statement refused: {0}")]
    Unsupported(String),
    /// The request breaks a rule of the model, whoever makes it.
    #[error("invalid request: {0}")]
    Invalid(String),
    /// The request clashes with a record that exists, or with a concurrent change.
    #[error("conflict: {0}")]
    Conflict(String),
    /// The database does not match the library or the entities.
    #[error("schema mismatch: {0}")]
    Schema(String),
    /// A deadlock, a serialization failure or a busy database. Run the transaction again.
    #[error("the database is contended; run the transaction again: {0}")]
    Contended(#[source] DbErr),
    /// The transaction was given up, and none of it is committed. Run it again.
    #[error("transaction aborted; run it again: {0}")]
    Aborted(String),
    /// The database cannot be reached, or the connection was lost. A write or a commit that was under
    /// way has happened either wholly or not at all.
    #[error("the database is unavailable: {0}")]
    Unavailable(#[source] DbErr),
    /// Any other failure of the database.
    #[error(transparent)]
    Database(DbErr),
}

/// The permission that a refused request lacked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Denial {
    permission: String,
    resource: String,
    reason: Option<String>,
}

/// Parts a denial's resource from its reason inside `DbErr::AccessDenied`.
const REASON_MARK: &str = ": ";
/// Comes before the remedy of a refusal, which therefore has none in it.
const REMEDY_MARK: &str = "; ";

impl Denial {
    /// The name of the missing permission, privilege or system key.
    pub fn permission_name(&self) -> &str {
        &self.permission
    }

    /// The missing permission, if it is made of built-in ones.
    pub fn permission(&self) -> Option<Permission> {
        let mut names = self.permission.split(" | ");
        names.try_fold(Permission::NONE, |all, name| Some(all | Permission::from_name(name)?))
    }

    /// What it was missing on: a table, `table.column`, a project or the system. Never row data.
    pub fn resource(&self) -> &str {
        &self.resource
    }

    /// Why it is missing, where the permission's name does not say it all.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    pub(crate) fn new(permission: impl fmt::Display, resource: impl fmt::Display) -> Self {
        Self { permission: permission.to_string(), resource: resource.to_string(), reason: None }
    }

    /// Keeps the reason that it has, if any.
    pub(crate) fn or_because(self, reason: &str) -> Self {
        if self.reason.is_some() { self } else { self.because(reason) }
    }

    pub(crate) fn because(self, reason: &str) -> Self {
        Self { reason: Some(reason.to_owned()), ..self }
    }
}

impl fmt::Display for Denial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "access denied: {} is missing on `{}`", self.permission, self.resource)?;
        self.reason.iter().try_for_each(|reason| write!(f, " ({reason})"))
    }
}

impl Error {
    /// Which kind of error it is.
    ///
    /// ```
    /// use acl_orm::sea_orm::DbErr;
    /// use acl_orm::{Error, ErrorCode};
    ///
    /// let from_sea_orm = DbErr::from(Error::Conflict("the name is taken".to_owned()));
    /// let error = Error::from(from_sea_orm);
    /// assert_eq!((error.code(), error.detail()), (ErrorCode::Conflict, Some("the name is taken")));
    /// ```
    pub fn code(&self) -> ErrorCode {
        match self {
            Self::Denied(_) => ErrorCode::Denied,
            Self::Unauthenticated(_) => ErrorCode::Unauthenticated,
            Self::NotFound(_) => ErrorCode::NotFound,
            Self::Unsupported(_) => ErrorCode::Unsupported,
            Self::Invalid(_) => ErrorCode::Invalid,
            Self::Conflict(_) => ErrorCode::Conflict,
            Self::Schema(_) => ErrorCode::Schema,
            Self::Contended(_) => ErrorCode::Contended,
            Self::Aborted(_) => ErrorCode::Aborted,
            Self::Unavailable(_) => ErrorCode::Unavailable,
            Self::Database(_) => ErrorCode::Database,
        }
    }

    /// The library's own words, without the kind of error before them. A [denial](Self::denial) and a
    /// [database's error](Self::database_error) have none.
    pub fn detail(&self) -> Option<&str> {
        match self {
            Self::Unauthenticated(text)
            | Self::NotFound(text)
            | Self::Unsupported(text)
            | Self::Invalid(text)
            | Self::Conflict(text)
            | Self::Schema(text)
            | Self::Aborted(text) => Some(text),
            Self::Denied(_) | Self::Contended(_) | Self::Unavailable(_) | Self::Database(_) => None,
        }
    }

    /// What the guard could not vouch for, if it has refused a statement.
    pub fn construct(&self) -> Option<&str> {
        self.refusal().map(|(construct, _)| construct)
    }

    /// What to do instead, if the guard has refused a statement.
    pub fn remedy(&self) -> Option<&str> {
        self.refusal().map(|(_, remedy)| remedy)
    }

    fn refusal(&self) -> Option<(&str, &str)> {
        if let Self::Unsupported(text) = self { text.rsplit_once(REMEDY_MARK) } else { None }
    }

    /// The error of the database or its driver, if this is one.
    pub fn database_error(&self) -> Option<&DbErr> {
        match self {
            Self::Contended(cause) | Self::Unavailable(cause) | Self::Database(cause) => {
                Some(cause)
            }
            _ => None,
        }
    }

    /// The denial, if this is one.
    pub fn denial(&self) -> Option<&Denial> {
        match self {
            Self::Denied(denial) => Some(denial),
            _ => None,
        }
    }

    /// The engine's own error, if this is one that says nothing of the connection.
    pub(crate) fn raised(&self) -> Option<EngineError<'_>> {
        if let Self::Database(cause) = self { engine_error(cause) } else { None }
    }

    /// Whether the row or party does not exist for this user.
    pub fn is_not_found(&self) -> bool {
        matches!(self, Self::NotFound(_))
    }
}

impl From<Denial> for Error {
    fn from(denial: Denial) -> Self {
        let Denial { permission, resource, reason } = &denial;
        tracing::info!(target: "acl::denied", permission, resource, reason, "access denied");
        Self::Denied(denial)
    }
}

#[doc(hidden)]
impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        Self::Invalid(error.to_string())
    }
}

type WithText = fn(String) -> Error;

/// The variants that travel as `DbErr::Custom`.
const WRAPPED: [(ErrorCode, WithText); 6] = [
    (ErrorCode::Aborted, Error::Aborted),
    (ErrorCode::Unsupported, Error::Unsupported),
    (ErrorCode::Invalid, Error::Invalid),
    (ErrorCode::Conflict, Error::Conflict),
    (ErrorCode::Schema, Error::Schema),
    (ErrorCode::Unauthenticated, Error::Unauthenticated),
];

impl From<Error> for DbErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Denied(Denial { permission, resource, reason }) => {
                let reason = reason.map(|text| format!("{REASON_MARK}{text}")).unwrap_or_default();
                Self::AccessDenied { permission, resource: resource + &reason }
            }
            Error::NotFound(what) => Self::RecordNotFound(what),
            Error::Contended(error) | Error::Unavailable(error) | Error::Database(error) => error,
            other => other.code().wrap(&other.to_string()),
        }
    }
}

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        for (code, variant) in WRAPPED {
            if let Some(detail) = code.detail_in(&error) {
                return variant(detail.to_owned());
            }
        }
        match error {
            DbErr::AccessDenied { permission, resource } => {
                match resource.split_once(REASON_MARK) {
                    Some((resource, reason)) => {
                        Self::Denied(Denial::new(permission, resource).because(reason))
                    }
                    None => Self::Denied(Denial::new(permission, resource)),
                }
            }
            DbErr::RecordNotFound(what) => Self::NotFound(what),
            DbErr::RecordNotUpdated => Self::NotFound("the row to update".to_owned()),
            error if is_contention(&error) => Self::Contended(error),
            error if is_outage(&error) => Self::Unavailable(error),
            error => Self::Database(error),
        }
    }
}

impl<E: Into<Error>> From<TransactionError<E>> for Error {
    fn from(error: TransactionError<E>) -> Self {
        match error {
            TransactionError::Connection(error) => error.into(),
            TransactionError::Transaction(error) => error.into(),
        }
    }
}

/// Refuses a statement, naming the construct and what to do instead.
pub(crate) fn unsupported(construct: impl fmt::Display, instead: &str) -> Error {
    Error::Unsupported(format!(
        "{construct}{REMEDY_MARK}{}",
        instead.replace(REMEDY_MARK, ", and ")
    ))
}
