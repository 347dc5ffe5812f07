//! Runs a test on each engine, in a database of its own.
//!
//! SQLite always runs. PostgreSQL and MySQL run when `ACL_TEST_POSTGRES_URL` and
//! `ACL_TEST_MYSQL_URL` name a server on which databases may be created.

#![allow(clippy::expect_used, reason = "a test that cannot get its database has failed")]

pub mod browser;
pub mod web;

use std::io::Write;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::Once;

use futures_util::FutureExt;
pub use sea_orm::DbBackend;
use sea_orm::sqlx::sqlite::{SqliteJournalMode, SqliteSynchronous};
use sea_orm::{ConnectOptions, ConnectionTrait, Database, DatabaseConnection};

/// Declares the tests `name::sqlite`, `name::postgres` and `name::mysql` for each
/// `async fn name(scratch: &Scratch)`.
#[macro_export]
macro_rules! on_each_engine {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn sqlite() {
                $crate::run($crate::DbBackend::Sqlite, super::$name);
            }

            #[test]
            fn postgres() {
                $crate::run($crate::DbBackend::Postgres, super::$name);
            }

            #[test]
            fn mysql() {
                $crate::run($crate::DbBackend::MySql, super::$name);
            }
        }
    )*};
}

/// An empty database that is removed after the test.
#[derive(Debug)]
pub struct Scratch {
    /// Its engine.
    pub backend: DbBackend,
    /// Its address.
    pub url: String,
    /// A pool of connections to it.
    pub pool: DatabaseConnection,
    /// Its name on its server.
    pub name: String,
    server: Option<DatabaseConnection>,
    _folder: tempfile::TempDir,
}

/// The server for `backend`, if its variable is set. Says so once if it is not.
pub fn server_url(backend: DbBackend) -> Option<String> {
    static TOLD: [Once; 2] = [Once::new(), Once::new()];
    let (variable, told) = match backend {
        DbBackend::Postgres => ("ACL_TEST_POSTGRES_URL", &TOLD[0]),
        _ => ("ACL_TEST_MYSQL_URL", &TOLD[1]),
    };
    let url = std::env::var(variable).ok().filter(|url| !url.is_empty());
    if url.is_none() {
        // Past the test harness, which would swallow it.
        told.call_once(|| {
            drop(writeln!(std::io::stderr(), "skipping {backend:?}: {variable} is not set"))
        });
    }
    url
}

impl Scratch {
    /// `None` if the engine needs a server and none is named.
    pub async fn create(backend: DbBackend) -> Option<Self> {
        let name = format!("acl_test_{:016x}", getrandom::u64().expect("random numbers"));
        let folder = tempfile::tempdir().expect("a temporary folder");
        let (url, server) = if backend == DbBackend::Sqlite {
            (format!("sqlite://{}?mode=rwc", folder.path().join("test.db").display()), None)
        } else {
            let server_url = server_url(backend)?;
            let server = connect(&server_url, 1).await;
            server
                .execute_unprepared(&format!("CREATE DATABASE {name}"))
                .await
                .expect("a new database");
            (with_database(&server_url, &name), Some(server))
        };
        Some(Self { backend, pool: connect(&url, 8).await, url, name, server, _folder: folder })
    }

    /// Another pool, as another process would have.
    pub async fn another_pool(&self, connections: u32) -> DatabaseConnection {
        connect(&self.url, connections).await
    }

    /// Removes the database.
    pub async fn remove(self) {
        // A test that failed may have left a connection out of the pool for ever.
        let _ = tokio::time::timeout(std::time::Duration::from_secs(2), self.pool.close()).await;
        if let Some(server) = self.server {
            let force = if self.backend == DbBackend::Postgres { " WITH (FORCE)" } else { "" };
            server
                .execute_unprepared(&format!("DROP DATABASE {}{force}", self.name))
                .await
                .expect("removal");
        }
    }
}

/// `url` with another database on the same server.
pub fn with_database(url: &str, name: &str) -> String {
    let (address, options) = url.split_at(url.find('?').unwrap_or(url.len()));
    let host_start = address.find("://").map_or(0, |at| at + 3);
    let host_end = address.match_indices('/').map(|found| found.0).find(|at| *at >= host_start);
    format!("{}/{name}{options}", address.split_at(host_end.unwrap_or(address.len())).0)
}

async fn connect(url: &str, connections: u32) -> DatabaseConnection {
    let mut options = ConnectOptions::new(url);
    options.max_connections(connections).sqlx_logging(false);
    options.map_sqlx_sqlite_opts(|sqlite| {
        let patience = std::time::Duration::from_secs(30);
        sqlite
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Off)
            .busy_timeout(patience)
    });
    Database::connect(options).await.expect("the test database must be reachable")
}

/// Runs `test` in a scratch database, and removes that even if the test fails.
pub fn run(backend: DbBackend, test: impl AsyncFnOnce(&Scratch)) {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    let outcome = runtime.expect("a runtime").block_on(async {
        let scratch = Scratch::create(backend).await?;
        let outcome = AssertUnwindSafe(Box::pin(test(&scratch))).catch_unwind().await;
        scratch.remove().await;
        outcome.err()
    });
    if let Some(panic) = outcome {
        resume_unwind(panic);
    }
}
