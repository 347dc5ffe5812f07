//! A few tables of a test's own, with two users who may create rows of each.

use acl_orm::migrations::{Migrator, MigratorTrait};
pub use acl_orm::{Acl, AclBuilder, Connection, Descriptor, Error, Kind, Permission};
use acl_orm::{Operation, PartyId, Rule};
pub use acl_testkit::{DbBackend, Scratch, on_each_engine};
pub use sea_orm::{ConnectionTrait, TransactionTrait, Value};
use sea_orm::{DatabaseConnection, QueryResult, Statement, TryGetable};

/// The statement must give these rows, each as its values with spaces between, or this count.
macro_rules! gives {
    ($call:expr, $expected:expr) => {
        assert_eq!($call.await.as_deref(), Ok($expected), "{}", stringify!($call))
    };
}

/// The statement must fail in this way, with an error that has this text in it.
macro_rules! fails {
    ($call:expr, $variant:ident $(, $text:expr)?) => {{
        let error = $call.await.expect_err(stringify!($call));
        assert!(matches!(error, Error::$variant(_)), "{}: {error:?}", stringify!($call));
        $(assert!(error.to_string().contains($text), "{}: {error}", stringify!($call));)?
        assert!(!format!("{error:?}").contains(PRIVATE), "{error:?}");
    }};
}

/// Declares tests that are about one engine.
macro_rules! only_on {
    ($backend:ident: $($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn on_its_engine() {
                acl_testkit::run(acl_testkit::DbBackend::$backend, super::$name);
            }
        }
    )*};
}

/// What hidden rows and columns hold. No error may have it.
pub const PRIVATE: &str = "private";

pub mod tally {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "tally")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}
    impl ActiveModelBehavior for ActiveModel {}
}

pub fn owned(table: &str) -> Descriptor {
    Descriptor::new(table, Kind::Ownable, &["id"]).owner("owner_id")
}

/// A dependent table whose column `up` points at `parent`.
pub fn under(table: &str, parent: &str) -> Descriptor {
    Descriptor::new(table, Kind::Dependent, &["id"]).context("up", parent)
}

pub struct Bench {
    pub acl: Acl,
    pub pool: DatabaseConnection,
    pub ann: Connection,
    pub bob: Connection,
}

impl Bench {
    /// The table `tally` is declared open, if `schema` makes it.
    pub async fn new(
        scratch: &Scratch,
        schema: &str,
        tables: impl IntoIterator<Item = Descriptor>,
    ) -> Self {
        Self::with(scratch.pool.clone(), schema, |builder| {
            tables.into_iter().fold(builder, AclBuilder::secure_table)
        })
        .await
        .unwrap()
    }

    pub async fn with(
        pool: DatabaseConnection,
        schema: &str,
        declare: impl FnOnce(AclBuilder) -> AclBuilder,
    ) -> Result<Self, Error> {
        Migrator::up(&pool, None).await?;
        pool.execute_unprepared(schema).await?;
        let mut builder = declare(Acl::builder(pool.clone()));
        if schema.contains("TABLE tally") {
            builder = builder.open::<tally::Entity>();
        }
        let acl = builder.build().await?;
        let root = acl.connect_as_root();
        let makers = root.roles().create("makers").await?;
        for table in root.declarations().await?.tables {
            root.roles().grant_on(makers, table.name, Permission::CREATE).await?;
        }
        let user = async |name: &str| {
            let id = root.users().create(name).await?;
            root.roles().add_member(makers, id).await?;
            acl.connect_as(id).await
        };
        let (ann, bob) = (user("ann").await?, user("bob").await?);
        Ok(Self { acl, pool, ann, bob })
    }

    /// A user who may create nothing.
    pub async fn guest(&self) -> Connection {
        let id = self.acl.connect_as_root().users().create("guest").await.unwrap();
        self.acl.connect_as(id).await.unwrap()
    }

    pub async fn lend(&self, table: &str, to: PartyId, permission: Permission) {
        let root = self.acl.connect_as_root();
        let role =
            root.roles().create(format!("{table} {to} {permission}").as_str()).await.unwrap();
        root.roles().add_member(role, to).await.unwrap();
        root.roles().grant_on(role, table, permission).await.unwrap();
    }

    pub async fn hide(&self, table: &str, column: &str) {
        let rule = Rule::refuse(Operation::GET).on_table(table).target(column);
        self.acl.connect_as_root().rules().add(rule).await.unwrap();
    }

    /// Runs statements unguarded, with the users' ids for `ANN` and `BOB`.
    pub async fn put(&self, sql: &str) {
        self.pool.execute_unprepared(&self.with_ids(sql)).await.unwrap();
        self.acl.announce_unguarded_changes().await.unwrap();
    }

    pub async fn bob(&self, sql: &str) -> Result<String, Error> {
        run(&self.bob, &self.with_ids(sql), []).await
    }

    pub async fn stored(&self, sql: &str) -> Result<String, Error> {
        run(&self.pool, &self.with_ids(sql), []).await
    }

    fn with_ids(&self, sql: &str) -> String {
        sql.replace("ANN", &self.ann.user().to_string())
            .replace("BOB", &self.bob.user().to_string())
    }

    pub fn is(&self, backend: DbBackend) -> bool {
        self.pool.get_database_backend() == backend
    }

    pub async fn is_postgres_18(&self) -> bool {
        self.is(DbBackend::Postgres)
            && self
                .stored("SELECT current_setting('server_version_num')::int >= 180000")
                .await
                .unwrap()
                == "true"
    }

    /// The clause of an upsert on `target`. In `set`, `new.c` is a column of the proposed row.
    pub fn on_clash(&self, target: &str, set: &str) -> String {
        if !self.is(DbBackend::MySql) {
            return format!(
                "ON CONFLICT ({target}) DO UPDATE SET {}",
                set.replace("new.", "excluded.")
            );
        }
        let spell = |word: &str| {
            word.strip_prefix("new.").map_or(word.to_owned(), |column| format!("VALUES({column})"))
        };
        format!(
            "ON DUPLICATE KEY UPDATE {}",
            set.split(' ').map(spell).collect::<Vec<_>>().join(" ")
        )
    }
}

/// Gives the rows of a statement that has any, and otherwise its count.
pub async fn run(
    db: &impl ConnectionTrait,
    sql: &str,
    values: impl IntoIterator<Item = Value>,
) -> Result<String, Error> {
    let statement = Statement::from_sql_and_values(db.get_database_backend(), sql, values);
    if !(sql.starts_with("SELECT") || sql.contains("RETURNING")) {
        return Ok(db.execute_raw(statement).await?.rows_affected().to_string());
    }
    let rows = db.query_all_raw(statement).await?;
    let line = |row: &QueryResult| {
        (0..row.column_names().len()).map(|at| shown(row, at)).collect::<Vec<_>>().join(" ")
    };
    Ok(rows.iter().map(line).collect::<Vec<_>>().join(", "))
}

fn shown(row: &QueryResult, at: usize) -> String {
    fn read<T: TryGetable + ToString>(row: &QueryResult, at: usize) -> Option<String> {
        Some(
            row.try_get_by_index::<Option<T>>(at)
                .ok()?
                .map_or("-".to_owned(), |value| value.to_string()),
        )
    }
    let readers = [
        read::<i64>,
        read::<i32>,
        read::<u64>,
        read::<String>,
        read::<bool>,
        read::<sea_orm::prelude::Decimal>,
    ];
    readers.iter().find_map(|read| read(row, at)).expect("a number or a text")
}
