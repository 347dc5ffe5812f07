//! The address of a database, kept from showing its password.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use sea_orm::{ConnectOptions, Database, DatabaseConnection, DbBackend, DbErr};
use url::Url;

/// A `postgres://`, `mysql://` or `sqlite:` URL. The default is SQLite in memory.
#[derive(Clone)]
pub struct DatabaseUrl {
    backend: DbBackend,
    text: String,
    secrets: Vec<String>,
}

/// Why a text is no [`DatabaseUrl`]. It never repeats the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UrlError {
    /// It names no engine that acl supports.
    #[error("the database URL must begin with postgres://, mysql:// or sqlite:")]
    UnknownEngine,
    /// Its parts cannot be told apart.
    #[error(
        "the database URL is malformed; write ENGINE://USER:PASSWORD@HOST:PORT/DATABASE, \
         and percent-encode any @, /, ? or # inside a part"
    )]
    Malformed,
}

impl DatabaseUrl {
    pub(crate) fn backend(&self) -> DbBackend {
        self.backend
    }

    /// Whether it holds a password.
    pub fn has_password(&self) -> bool {
        !self.secrets.is_empty()
    }

    /// Opens a pool. A SQLite file that is not there is made only if `may_create`. Pass an error
    /// through [`redact`](Self::redact) before printing it.
    pub async fn connect(&self, may_create: bool) -> Result<DatabaseConnection, DbErr> {
        let mut options = ConnectOptions::new(&self.text);
        options.sqlx_logging(false).acquire_timeout(Duration::from_secs(15));
        options.map_sqlx_sqlite_opts(move |sqlite| sqlite.create_if_missing(may_create));
        Database::connect(options).await
    }

    /// For the driver alone.
    pub(crate) fn with_password(&self) -> &str {
        &self.text
    }

    /// A driver's message, which may quote the URL, made fit to print.
    pub fn redact(&self, message: &str) -> String {
        let message = message.replace(&self.text, "...");
        self.secrets.iter().fold(message, |message, secret| message.replace(secret, "***"))
    }
}

impl Default for DatabaseUrl {
    fn default() -> Self {
        Self { backend: DbBackend::Sqlite, text: "sqlite::memory:".to_owned(), secrets: Vec::new() }
    }
}

impl FromStr for DatabaseUrl {
    type Err = UrlError;

    fn from_str(text: &str) -> Result<Self, UrlError> {
        let (scheme, rest) = text.trim().split_once(':').ok_or(UrlError::UnknownEngine)?;
        let (backend, scheme) = match scheme.to_ascii_lowercase().as_str() {
            "sqlite" => return Ok(Self { text: format!("sqlite:{rest}"), ..Self::default() }),
            "postgres" | "postgresql" => (DbBackend::Postgres, "postgres"),
            "mysql" | "mariadb" => (DbBackend::MySql, "mysql"),
            _ => return Err(UrlError::UnknownEngine),
        };
        let url = Url::parse(&format!("{scheme}:{rest}")).map_err(|_| UrlError::Malformed)?;
        // With a bare `/`, `?` or `#` in a password, pieces of it would pass for other parts.
        let is_cut = url.path().contains('@')
            || url.fragment().is_some()
            || (url.path().is_empty() && url.query().is_some_and(|query| query.contains('@')));
        if is_cut || !rest.starts_with("//") {
            return Err(UrlError::Malformed);
        }
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let options = url.query_pairs().filter(|(key, _)| key.contains("password"));
        let secrets = (url.password().into_iter())
            .flat_map(|password| [password.to_owned(), decoded(password)])
            .chain(options.map(|(_, value)| value.into_owned()))
            .filter(|secret| !secret.is_empty())
            .collect();
        Ok(Self { backend, text: url.into(), secrets })
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DatabaseUrl").field("backend", &self.backend).finish_non_exhaustive()
    }
}
