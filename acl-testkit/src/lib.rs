//! Runs a test on each engine, in a database of its own.
//!
//! SQLite always runs. PostgreSQL and MySQL run when `ACL_TEST_POSTGRES_URL` and
//! `ACL_TEST_MYSQL_URL` name a server on which databases may be created.

#![allow(clippy::expect_used, reason = "a test that cannot get its database has failed")]

pub mod browser;
#[cfg(unix)]
pub mod cluster;
pub mod log;
pub mod relay;
pub mod web;

use std::collections::BTreeSet;
use std::io::Write;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::Mutex;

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

/// Creates the tables of these entities, in this order.
#[macro_export]
macro_rules! create_tables {
    ($scratch:expr, $($entity:expr),* $(,)?) => {{
        let schema = sea_orm::Schema::new($scratch.backend);
        for table in [$(schema.create_table_from_entity($entity)),*] {
            sea_orm::ConnectionTrait::execute(&$scratch.pool, &table).await.unwrap();
        }
    }};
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

/// The value of a variable that switches some tests on. Says so once if it is not set, or fails
/// if `ACL_TEST_NO_SKIPS` is.
pub fn switch(variable: &'static str, tests: &str) -> Option<String> {
    static TOLD: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let value = std::env::var(variable).ok().filter(|value| !value.is_empty());
    let may_skip = std::env::var_os("ACL_TEST_NO_SKIPS").is_none();
    assert!(value.is_some() || may_skip, "{tests} may not be skipped: set {variable}");
    if value.is_none() && TOLD.lock().is_ok_and(|mut told| told.insert(variable)) {
        // Past the test harness, which would swallow it.
        let _ = writeln!(std::io::stderr(), "skipping {tests}: {variable} is not set");
    }
    value
}

/// The server for `backend`, if its variable is set.
pub fn server_url(backend: DbBackend) -> Option<String> {
    match backend {
        DbBackend::Postgres => switch("ACL_TEST_POSTGRES_URL", "Postgres"),
        _ => switch("ACL_TEST_MYSQL_URL", "MySql"),
    }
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

/// A pool of at most this many connections.
pub async fn connect(url: &str, connections: u32) -> DatabaseConnection {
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

/// Runs `work` on a runtime of its own, with the library's events going to the [`log`].
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    log::listen();
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    runtime.expect("a runtime").block_on(Box::pin(work))
}

/// Runs `test` in a scratch database, and removes that even if the test fails.
pub fn run(backend: DbBackend, test: impl AsyncFnOnce(&Scratch)) {
    let outcome = block_on(async {
        let scratch = Scratch::create(backend).await?;
        let outcome = AssertUnwindSafe(Box::pin(test(&scratch))).catch_unwind().await;
        scratch.remove().await;
        outcome.err()
    });
    if let Some(panic) = outcome {
        resume_unwind(panic);
    }
}

/// Asserts that each of a page's `count` blocks of Rust stands in one of the tested `sources`.
pub fn assert_shows_only(page: &str, count: usize, sources: &[&str]) {
    let fenced = page.split("```").skip(1).step_by(2);
    let blocks: Vec<_> = fenced.filter_map(|block| block.strip_prefix("rust")).collect();
    assert_eq!(blocks.len(), count);
    for block in blocks {
        assert!(sources.iter().any(|source| source.contains(block)), "this is not tested:{block}");
    }
}
