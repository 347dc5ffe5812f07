//! A database that exists for one run.

use std::time::Duration;

use sea_orm::{
    ConnectOptions, ConnectionTrait, Database, DatabaseConnection, DbBackend, DbErr, RuntimeErr,
    Statement,
};
use tokio::time::timeout;

use super::error::{Error, Result};
use crate::DatabaseUrl;

const TIME_TO_CONNECT: Duration = Duration::from_secs(15);
const TIME_TO_CLOSE: Duration = Duration::from_secs(5);
const TIME_TO_REMOVE: Duration = Duration::from_secs(120);
const POSTGRES_NOT_ALLOWED: &str = "42501";

pub(super) struct Scratch<'a> {
    url: &'a DatabaseUrl,
    /// Made of letters, digits and underscores, so it needs no quotes.
    name: String,
    /// `None` for SQLite, which works in memory and never opens the URL's file.
    server: Option<DatabaseConnection>,
    /// It is a schema in the URL's database, for a PostgreSQL user who may not create databases.
    is_schema: bool,
    pool: Option<DatabaseConnection>,
}

impl<'a> Scratch<'a> {
    /// Connects to the server, and changes nothing yet.
    pub async fn reach(url: &'a DatabaseUrl) -> Result<Self> {
        let random = getrandom::u64().map_err(|error| Error::Database(error.to_string()))?;
        let name = format!("acl_scratch_{}_{random:016x}", std::process::id());
        let server = match url.backend() {
            DbBackend::Sqlite => None,
            _ => Some(connect(options(url)).await?),
        };
        Ok(Self { url, name, server, is_schema: false, pool: None })
    }

    pub async fn create(&mut self) -> Result<()> {
        let (Some(server), name) = (&self.server, &self.name) else {
            return Ok(());
        };
        let is_postgres = self.url.backend() == DbBackend::Postgres;
        let blank = if is_postgres { "TEMPLATE template0" } else { "CHARACTER SET utf8mb4" };
        let mut created =
            server.execute_unprepared(&format!("CREATE DATABASE {name} {blank}")).await;
        if is_postgres && created.as_ref().is_err_and(is_not_allowed) {
            self.is_schema = true;
            created = server.execute_unprepared(&format!("CREATE SCHEMA {name}")).await;
        }
        created.map(drop).map_err(|error| {
            Error::Database(format!(
                "cannot create the scratch database {name}: {error}; connect as a user who may \
                 create databases named acl_scratch_*"
            ))
        })
    }

    pub async fn open(&mut self) -> Result<DatabaseConnection> {
        let name = self.name.clone();
        let mut options = options(self.url);
        let place = match self.url.backend() {
            DbBackend::Sqlite => return self.keep(self::options(&DatabaseUrl::default())).await,
            DbBackend::Postgres if self.is_schema => {
                options.map_sqlx_postgres_opts(move |all| all.options([("search_path", &name)]));
                "SELECT current_schema()::text"
            }
            DbBackend::Postgres => {
                options.map_sqlx_postgres_opts(move |all| {
                    all.database(&name).options([("search_path", "public")])
                });
                "SELECT current_database()::text"
            }
            _ => {
                options.map_sqlx_mysql_opts(move |all| all.database(&name));
                "SELECT DATABASE()"
            }
        };
        let pool = self.keep(options).await?;
        // A proxy may ignore what was asked for, and hand over the application's own database.
        let row = pool.query_one_raw(Statement::from_string(self.url.backend(), place)).await?;
        let place = row.and_then(|row| row.try_get_by_index::<String>(0).ok());
        if place.as_ref() != Some(&self.name) {
            let problem = "the connection does not lead to the scratch database; \
                           connect to the server itself, not through a proxy";
            return Err(Error::Database(problem.to_owned()));
        }
        Ok(pool)
    }

    async fn keep(&mut self, options: ConnectOptions) -> Result<DatabaseConnection> {
        Ok(self.pool.insert(connect(options).await?).clone())
    }

    pub async fn remove(self) -> Result<()> {
        if let Some(pool) = self.pool {
            // The database goes whether or not its connection closes in good order.
            let _ = timeout(TIME_TO_CLOSE, pool.close()).await;
        }
        let (Some(server), name) = (self.server, self.name) else {
            return Ok(());
        };
        let removal = match self.url.backend() {
            DbBackend::Postgres if self.is_schema => format!("DROP SCHEMA {name} CASCADE"),
            DbBackend::Postgres => format!("DROP DATABASE {name} WITH (FORCE)"),
            _ => format!("DROP DATABASE {name}"),
        };
        let cause = match timeout(TIME_TO_REMOVE, server.execute_unprepared(&removal)).await {
            Ok(Ok(_)) => {
                let _ = timeout(TIME_TO_CLOSE, server.close()).await;
                return Ok(());
            }
            Ok(Err(error)) => error.to_string(),
            Err(_) => "the server does not answer".to_owned(),
        };
        Err(Error::Database(format!(
            "cannot remove the scratch database: {cause}; run `{removal}` on the server"
        )))
    }
}

/// One connection that is never renewed, since a database in memory would go with it.
fn options(url: &DatabaseUrl) -> ConnectOptions {
    let mut options = ConnectOptions::new(url.with_password());
    options.max_connections(1).idle_timeout(None).max_lifetime(None);
    options.acquire_timeout(TIME_TO_CONNECT).sqlx_logging(false);
    options
}

async fn connect(options: ConnectOptions) -> Result<DatabaseConnection> {
    Database::connect(options).await.map_err(|error| {
        Error::Database(format!("cannot connect to the database: {error}; check the database URL"))
    })
}

fn is_not_allowed(error: &DbErr) -> bool {
    let DbErr::Exec(RuntimeErr::SqlxError(cause)) = error else {
        return false;
    };
    let code = cause.as_database_error().and_then(|cause| cause.code());
    code.as_deref() == Some(POSTGRES_NOT_ALLOWED)
}
