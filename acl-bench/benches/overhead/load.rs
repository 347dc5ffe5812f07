//! Puts the workload into a database. It writes the tables directly: a million guarded calls would
//! take longer than everything that is measured.

use std::fmt::Display;

use acl_orm::Connection;
use acl_orm::migrations::{AccessColumns, Migrator, MigratorTrait, SchemaManager};
use acl_orm::prelude::*;
use sea_orm::sqlx::sqlite::SqliteJournalMode;
use sea_orm::{ConnectOptions, ConnectionTrait, Database, DatabaseConnection, Schema};

use crate::entities::{doc, folder};
use crate::workload::{GROUPS, PROJECTS, Row, USERS, User, Workload};
use crate::{Engine, Result, Run};

/// The workload on one engine.
pub struct Site {
    pub engine: Engine,
    pub url: String,
    pub pool: DatabaseConnection,
    pub acl: Acl,
    name: String,
    server: Option<DatabaseConnection>,
}

/// SeaORM's own defaults, without logging; on SQLite, with a write-ahead log.
pub async fn connect(url: &str) -> Result<DatabaseConnection> {
    let mut options = ConnectOptions::new(url);
    options
        .sqlx_logging(false)
        .map_sqlx_sqlite_opts(|sqlite| sqlite.journal_mode(SqliteJournalMode::Wal));
    Ok(Database::connect(options).await?)
}

pub async fn guard(pool: &DatabaseConnection) -> Result<Acl> {
    Ok(Acl::builder(pool.clone())
        .secure::<folder::Entity>()
        .secure::<doc::Entity>()
        .build()
        .await?)
}

impl Site {
    /// `None` if the engine needs a server and none is named.
    pub async fn open(run: &Run, engine: Engine) -> Result<Option<Self>> {
        let name = format!("acl_bench_{}", run.options.rows);
        let (url, server) = match engine {
            Engine::Sqlite => (
                format!("sqlite://{}?mode=rwc", run.folder.join(format!("{name}.db")).display()),
                None,
            ),
            _ => match acl_testkit::server_url(engine.backend()) {
                Some(url) => (acl_testkit::with_database(&url, &name), Some(connect(&url).await?)),
                None => return Ok(None),
            },
        };
        let mut kept = None;
        if let Some(pool) = connect(&url).await.ok().filter(|_| run.options.keep) {
            kept = pool.execute_unprepared("SELECT 1 FROM loaded").await.is_ok().then_some(pool);
        }
        let pool = match kept {
            Some(pool) => pool,
            None => {
                remove(run, &name, server.as_ref()).await?;
                if let Some(server) = &server {
                    server.execute_unprepared(&format!("CREATE DATABASE {name}")).await?;
                }
                let pool = connect(&url).await?;
                fill(run, engine, &pool).await?;
                pool
            }
        };
        Ok(Some(Self { engine, url, acl: guard(&pool).await?, pool, name, server }))
    }

    pub async fn connect_as(&self, user: &User) -> Result<Connection> {
        Ok(self.acl.connect_as(PartyId::new(user.id)).await?.in_all_projects())
    }

    pub async fn close(self, run: &Run) -> Result<()> {
        self.pool.close().await?;
        if run.options.keep { Ok(()) } else { remove(run, &self.name, self.server.as_ref()).await }
    }
}

async fn remove(run: &Run, name: &str, server: Option<&DatabaseConnection>) -> Result<()> {
    let Some(server) = server else {
        for ending in ["db", "db-wal", "db-shm"] {
            // It need not be there.
            let _ = std::fs::remove_file(run.folder.join(format!("{name}.{ending}")));
        }
        return Ok(());
    };
    let force = if server.get_database_backend() == Engine::Postgres.backend() {
        " WITH (FORCE)"
    } else {
        ""
    };
    Ok(server
        .execute_unprepared(&format!("DROP DATABASE IF EXISTS {name}{force}"))
        .await
        .map(drop)?)
}

async fn insert(
    pool: &DatabaseConnection,
    table: &str,
    rows: impl Iterator<Item = String>,
) -> Result<()> {
    let mut rows = rows.peekable();
    while rows.peek().is_some() {
        let values = rows.by_ref().take(20_000).collect::<Vec<_>>().join("),(");
        pool.execute_unprepared(&format!("INSERT INTO {table} VALUES ({values})")).await?;
    }
    Ok(())
}

fn nullable(value: Option<impl Display>) -> String {
    value.map_or("NULL".to_owned(), |value| value.to_string())
}

async fn fill(run: &Run, engine: Engine, pool: &DatabaseConnection) -> Result<()> {
    Migrator::up(pool, None).await?;
    let (manager, schema) = (SchemaManager::new(pool), Schema::new(engine.backend()));
    pool.execute(&schema.create_table_from_entity(folder::Entity)).await?;
    pool.execute(&schema.create_table_from_entity(doc::Entity)).await?;
    let root = guard(pool).await?.connect_as_root();
    let author = root.roles().create("author").await?;
    root.roles().grant::<doc::Entity>(author, Permission::CREATE).await?;
    root.roles().add_member(author, PartyId::REGISTERED).await?;
    fill_directory(&run.workload, pool).await?;
    for (table, rows) in [("folder", &run.workload.folders), ("doc", &run.workload.docs)] {
        run.step(format!("{}: loading {} rows of {table}", engine.name(), rows.len()));
        let values = |Row { id, folder, inherit, owner, item_key, project_key }: &Row| {
            let (folder, item_key, project_key) =
                (nullable(*folder), nullable(*item_key), nullable(*project_key));
            format!(
                "{id}, 'the {table} with the number {id}', {folder}, {inherit}, {owner}, {item_key}, {project_key}"
            )
        };
        insert(pool, table, rows.iter().map(values)).await?;
        AccessColumns::shareable(table).context("folder_id").up(&manager).await?;
    }
    run.step(format!("{}: gathering statistics", engine.name()));
    let statements: &[&str] = match engine {
        Engine::Postgres => &[
            "SELECT setval(pg_get_serial_sequence('doc', 'id'), max(id)) FROM doc",
            "SELECT setval(pg_get_serial_sequence('folder', 'id'), max(id)) FROM folder",
            "VACUUM ANALYZE",
        ],
        Engine::Sqlite => &["ANALYZE", "PRAGMA wal_checkpoint(TRUNCATE)"],
        Engine::Mysql => &[
            "ANALYZE TABLE doc, folder, acl_item_key_entry, acl_project_key_entry, acl_membership, acl_party",
        ],
    };
    for statement in statements.iter().chain(&["CREATE TABLE loaded (id INT)"]) {
        pool.execute_unprepared(statement).await?;
    }
    Ok(())
}

async fn fill_directory(workload: &Workload, pool: &DatabaseConnection) -> Result<()> {
    let parties = USERS
        .map(|id| format!("{id}, 1, 'user {id}'"))
        .chain(GROUPS.map(|id| format!("{id}, 2, 'group {id}'")));
    insert(pool, "acl_party (id, kind, name)", parties).await?;
    let memberships = workload
        .memberships
        .iter()
        .flat_map(|(member, groups)| groups.iter().map(move |group| format!("{member}, {group}")));
    insert(pool, "acl_membership (member_id, group_id)", memberships).await?;
    let projects = PROJECTS.map(|id| format!("{id}, 'project {id}', 1, 15"));
    insert(pool, "acl_project (id, name, owner_id, default_ceiling)", projects).await?;
    let triples = |map: &std::collections::BTreeMap<i64, std::collections::BTreeMap<i64, i64>>| -> Vec<String> {
        map.iter().flat_map(|(outer, inner)| inner.iter().map(move |(id, code)| format!("{outer}, {id}, {code}"))).collect()
    };
    insert(
        pool,
        "acl_project_member (project_id, party_id, granted)",
        triples(&workload.projects).into_iter(),
    )
    .await?;
    insert(
        pool,
        "acl_project_key (id, digest)",
        workload.project_keys.keys().map(|id| format!("{id}, '{id}'")),
    )
    .await?;
    insert(
        pool,
        "acl_project_key_entry (key_id, project_id, ceiling)",
        triples(&workload.project_keys).into_iter(),
    )
    .await?;
    insert(
        pool,
        "acl_item_key (id, digest)",
        workload.item_keys.keys().map(|id| format!("{id}, '{id}'")),
    )
    .await?;
    let entries = workload.item_keys.iter().flat_map(|(key, entries)| {
        entries.iter().map(move |entry| {
            format!("{key}, {}, {}, {}", entry.party, entry.granted, entry.denied)
        })
    });
    insert(pool, "acl_item_key_entry (key_id, party_id, granted, denied)", entries).await?;
    let (items, projects) = (workload.item_keys.len(), workload.project_keys.len());
    let counters = format!(
        "UPDATE acl_state SET last_id = {}, last_item_key = {items}, last_project_key = {projects}",
        USERS.end
    );
    Ok(pool.execute_unprepared(&counters).await.map(drop)?)
}
