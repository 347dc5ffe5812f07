//! A small application, of which a test can open any number of nodes on one database.

use acl_orm::migrations::{AccessColumns, Migrator, MigratorTrait, SchemaManager};
use acl_orm::{Acl, AclBuilder, Connection, Descriptor, Error, Kind, Permission, Result};
use futures_util::TryStreamExt;
use sea_orm::{ConnectionTrait, DatabaseConnection, Statement, StreamTrait, TransactionTrait};

pub const READ: Permission = Permission::READ;
const TABLES: [&str; 2] = ["folder", "doc"];

pub struct Node {
    pub acl: Acl,
    /// She may create folders and docs.
    pub ann: Connection,
    pub bob: Connection,
    pub cat: Connection,
}

pub async fn create_tables(pool: &DatabaseConnection) {
    for table in TABLES {
        let columns = "id BIGINT PRIMARY KEY, n BIGINT, folder_id BIGINT, \
                       FOREIGN KEY (folder_id) REFERENCES folder (id) ON DELETE CASCADE";
        run(pool, &format!("CREATE TABLE {table} ({columns})")).await.unwrap();
    }
}

/// What each node does when it starts.
pub async fn start(pool: &DatabaseConnection) -> Result<Acl> {
    Migrator::up(pool, None).await?;
    for table in TABLES {
        AccessColumns::shareable(table).context("folder_id").up(&SchemaManager::new(pool)).await?;
    }
    declare(pool).build().await
}

pub fn declare(pool: &DatabaseConnection) -> AclBuilder {
    let descriptor = |table| {
        let owned = Descriptor::new(table, Kind::Shareable, &["id"]).owner("owner_id");
        owned.item_key("item_key").project_key("project_key").context("folder_id", "folder")
    };
    TABLES.map(descriptor).into_iter().fold(Acl::builder(pool.clone()), AclBuilder::secure_table)
}

impl Node {
    /// Makes the tables, the users, and Ann's folder 1 with her docs 1 and 2 in it.
    pub async fn first(pool: &DatabaseConnection) -> Self {
        create_tables(pool).await;
        let root = start(pool).await.unwrap().connect_as_root();
        let author = root.roles().create("author").await.unwrap();
        for table in TABLES {
            root.roles().grant_on(author, table, Permission::CREATE).await.unwrap();
        }
        for name in ["ann", "bob", "cat"] {
            root.users().create(name).await.unwrap();
        }
        let node = Self::open(pool).await;
        root.roles().add_member(author, node.ann.user()).await.unwrap();
        run(&node.ann, "INSERT INTO folder (id) VALUES (1)").await.unwrap();
        run(&node.ann, "INSERT INTO doc (id, n, folder_id) VALUES (1, 0, 1), (2, 0, 1)")
            .await
            .unwrap();
        node
    }

    pub async fn open(pool: &DatabaseConnection) -> Self {
        let acl = declare(pool).build().await.unwrap();
        let user = async |name| acl.connect_as(name).await.unwrap();
        Self { ann: user("ann").await, bob: user("bob").await, cat: user("cat").await, acl }
    }

    /// Grants Bob `permission` on folder 1 and both of its docs, with a key that is new for each `n`.
    pub async fn share_all(
        &self,
        ann: &acl_orm::Guarded<impl acl_orm::Link>,
        n: u64,
    ) -> Result<()> {
        ann.table("folder").subtree(1).share_until(self.bob.user(), READ, far_off(n)).await
    }

    /// Whether that share is on all three rows. It panics if it is on only some.
    pub async fn is_all_shared(&self, n: u64) -> bool {
        // A transaction that has lost its client may still be ending.
        let settled = self.ann.begin().await.unwrap();
        settled.lock_access().await.unwrap();
        let mut found = Vec::new();
        for (table, id) in [("folder", 1), ("doc", 1), ("doc", 2)] {
            let shares = settled.table(table).sharing(id).await.unwrap().shares;
            found.push(shares.iter().any(|share| share.ends == Some(far_off(n))));
        }
        settled.rollback().await.unwrap();
        assert!(found == [true; 3] || found == [false; 3], "half of a change: {found:?}");
        found[0]
    }
}

/// A transaction that keeps seeing what it sees first.
pub async fn begin_snapshot(db: &Connection) -> acl_orm::Transaction {
    let is_sqlite = ConnectionTrait::get_database_backend(db) == sea_orm::DbBackend::Sqlite;
    db.begin_with_config((!is_sqlite).then_some(sea_orm::IsolationLevel::RepeatableRead), None)
        .await
        .unwrap()
}

pub fn far_off(n: u64) -> std::time::SystemTime {
    std::time::UNIX_EPOCH + std::time::Duration::from_secs(100_000_000_000 + n)
}

pub async fn run(db: &impl ConnectionTrait, sql: &str) -> Result<u64> {
    Ok(db.execute_unprepared(sql).await?.rows_affected())
}

/// The first column of each row.
pub async fn numbers(db: &impl ConnectionTrait, sql: &str) -> Result<Vec<i64>> {
    let rows = db.query_all_raw(Statement::from_string(db.get_database_backend(), sql)).await?;
    rows.iter().map(|row| Ok(row.try_get_by_index(0)?)).collect()
}

pub async fn streamed(db: &impl StreamTrait, sql: &str) -> Result<Vec<i64>> {
    let rows = db.stream_raw(Statement::from_string(db.get_database_backend(), sql)).await?;
    rows.and_then(async |row| row.try_get_by_index::<i64>(0))
        .try_collect()
        .await
        .map_err(Error::from)
}

pub async fn docs(db: &impl ConnectionTrait) -> Vec<i64> {
    numbers(db, "SELECT id FROM doc ORDER BY id").await.unwrap()
}

/// Checks the database as a tool would, which knows only the stored declarations.
pub async fn assert_verified(url: &str) {
    let pool = acl_testkit::connect(url, 2).await;
    let acl = Acl::builder(pool.clone()).secure_stored().await.unwrap().build().await.unwrap();
    let findings = Box::pin(acl.connect_as_root().verify(|_| {})).await.unwrap();
    assert!(findings.is_empty(), "{findings:?}");
    pool.close().await.unwrap();
}
