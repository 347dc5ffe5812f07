//! The codes by which errors are told apart, in a `DbErr` too.

use sea_orm::DbErr;

/// Which kind of [`Error`](crate::Error) something is. Unlike an error's words, a code never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorCode {
    /// [`Error::Denied`](crate::Error::Denied).
    Denied,
    /// [`Error::Unauthenticated`](crate::Error::Unauthenticated).
    Unauthenticated,
    /// [`Error::NotFound`](crate::Error::NotFound).
    NotFound,
    /// [`Error::Unsupported`](crate::Error::Unsupported).
    Unsupported,
    /// [`Error::Invalid`](crate::Error::Invalid).
    Invalid,
    /// [`Error::Conflict`](crate::Error::Conflict).
    Conflict,
    /// [`Error::Schema`](crate::Error::Schema).
    Schema,
    /// [`Error::Contended`](crate::Error::Contended).
    Contended,
    /// [`Error::Aborted`](crate::Error::Aborted).
    Aborted,
    /// [`Error::Unavailable`](crate::Error::Unavailable).
    Unavailable,
    /// [`Error::Database`](crate::Error::Database).
    Database,
}

impl ErrorCode {
    /// Its name, such as `not_found`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Denied => "denied",
            Self::Unauthenticated => "unauthenticated",
            Self::NotFound => "not_found",
            Self::Unsupported => "unsupported",
            Self::Invalid => "invalid",
            Self::Conflict => "conflict",
            Self::Schema => "schema",
            Self::Contended => "contended",
            Self::Aborted => "aborted",
            Self::Unavailable => "unavailable",
            Self::Database => "database",
        }
    }

    /// SeaORM has no variant for most of the library's errors, so they travel as
    /// `acl: <title>: <detail> [<code>]`. The title is for people alone.
    pub(crate) fn wrap(self, titled: &str) -> DbErr {
        DbErr::Custom(format!("acl: {titled} [{}]", self.as_str()))
    }

    /// The detail of an error that was wrapped with this code.
    pub(crate) fn detail_in(self, error: &DbErr) -> Option<&str> {
        let DbErr::Custom(text) = error else { return None };
        let (titled, code) = text.strip_prefix("acl: ")?.strip_suffix(']')?.rsplit_once(" [")?;
        (code == self.as_str()).then_some(titled.split_once(": ")?.1)
    }
}
