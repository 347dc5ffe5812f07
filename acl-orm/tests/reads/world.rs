//! A small database of which Bob reads a part. Every text that is hidden from him says "secret",
//! and every hidden size is at least 300.

use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_orm::prelude::*;
use acl_orm::{AclBuilder, Connection, Privilege};
use acl_testkit::Scratch;
use sea_orm::prelude::Decimal;
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DbBackend, DbErr, EntityTrait, QueryOrder, QueryResult,
    Select, Statement, TryGetable,
};

use crate::entities::{author, digit, doc, doc_tag, folder, note, tag};

pub const REVIEW: Privilege = Privilege::new("review");
pub const BOBS_DOCS: [i64; 4] = [1, 2, 6, 8];

struct Table {
    name: &'static str,
    columns: &'static str,
    foreign_keys: &'static str,
    /// `ANN` and `BOB` stand for their ids.
    visible: &'static str,
    hidden: &'static str,
}

const TABLES: [Table; 6] = [
    Table {
        name: "folder",
        columns: "id BIGINT PRIMARY KEY, name VARCHAR(40) NOT NULL, parent_id BIGINT, \
                  owner_id BIGINT, item_key BIGINT, project_key BIGINT",
        foreign_keys: ", FOREIGN KEY (parent_id) REFERENCES folder (id)",
        visible: "(1, 'shared', NULL, ANN, NULL, NULL), (3, 'inner', 1, ANN, NULL, NULL), \
                  (4, 'mine', 2, BOB, NULL, NULL)",
        hidden: "(2, 'secret', NULL, ANN, NULL, NULL)",
    },
    Table {
        name: "author",
        columns: "id BIGINT PRIMARY KEY, name VARCHAR(40) NOT NULL, owner_id BIGINT",
        foreign_keys: "",
        visible: "(2, 'Bob', BOB)",
        hidden: "(1, 'secret', ANN)",
    },
    Table {
        name: "doc",
        columns: "id BIGINT PRIMARY KEY, body VARCHAR(40) NOT NULL UNIQUE, size BIGINT NOT NULL, \
                  folder_id BIGINT, author_id BIGINT, owner_id BIGINT, item_key BIGINT, \
                  project_key BIGINT",
        foreign_keys: ", FOREIGN KEY (folder_id) REFERENCES folder (id), \
                       FOREIGN KEY (author_id) REFERENCES author (id)",
        visible: "(1, '1', 10, 1, 1, ANN, NULL, NULL), (2, '2', 20, 1, 2, ANN, NULL, NULL), \
                  (6, '6', 40, 2, NULL, ANN, NULL, NULL), (8, '8', 80, 3, 2, BOB, NULL, NULL)",
        hidden: "(3, 'secret 3', 300, 1, 2, ANN, NULL, NULL), \
                 (4, 'secret 4', 400, 1, 1, ANN, NULL, NULL), \
                 (5, 'secret 5', 500, 1, 1, ANN, NULL, NULL), \
                 (7, 'secret 7', 700, 2, 2, ANN, NULL, NULL)",
    },
    Table {
        name: "note",
        columns: "id BIGINT PRIMARY KEY, body VARCHAR(40) NOT NULL, size BIGINT NOT NULL, \
                  doc_id BIGINT NOT NULL",
        foreign_keys: ", FOREIGN KEY (doc_id) REFERENCES doc (id)",
        visible: "(1, '1', 1, 1), (2, '2', 2, 1), (4, '4', 4, 6)",
        hidden: "(3, 'secret', 300, 3), (5, 'secret', 500, 7)",
    },
    Table {
        name: "tag",
        columns: "id BIGINT PRIMARY KEY, name VARCHAR(40) NOT NULL, owner_id BIGINT",
        foreign_keys: "",
        visible: "(1, 'red', BOB)",
        hidden: "(2, 'secret', ANN)",
    },
    Table {
        name: "doc_tag",
        columns: "doc_id BIGINT NOT NULL, tag_id BIGINT NOT NULL, PRIMARY KEY (doc_id, tag_id)",
        foreign_keys: ", FOREIGN KEY (doc_id) REFERENCES doc (id), \
                       FOREIGN KEY (tag_id) REFERENCES tag (id)",
        visible: "(1, 1), (8, 1)",
        hidden: "(1, 2), (3, 1), (7, 2)",
    },
];

pub struct World {
    pub acl: Acl,
    pub ann: Connection,
    pub bob: Connection,
    pub backend: DbBackend,
    /// The schema that its tables are in.
    pub schema: String,
}

pub fn declare(pool: DatabaseConnection) -> AclBuilder {
    Acl::builder(pool)
        .secure::<folder::Entity>()
        .secure::<author::Entity>()
        .secure::<doc::Entity>()
        .secure::<note::Entity>()
        .secure::<tag::Entity>()
        .secure::<doc_tag::Entity>()
        .open::<digit::Entity>()
        .privilege(REVIEW, Permission::USE)
}

impl World {
    pub async fn new(scratch: &Scratch) -> Self {
        let pool = &scratch.pool;
        Migrator::up(pool, None).await.unwrap();
        for Table { name, columns, foreign_keys, .. } in &TABLES {
            run(pool, &format!("CREATE TABLE {name} ({columns}{foreign_keys})")).await;
        }
        run(pool, "CREATE TABLE digit (n BIGINT PRIMARY KEY)").await;
        run(pool, "INSERT INTO digit VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)")
            .await;
        let acl = declare(pool.clone()).build().await.unwrap();
        let (ann, bob) = (new_user(&acl, "ann").await, new_user(&acl, "bob").await);
        let schema = match scratch.backend {
            DbBackend::Sqlite => "main",
            DbBackend::Postgres => "public",
            _ => &scratch.name,
        };
        let world = Self { acl, ann, bob, backend: scratch.backend, schema: schema.to_owned() };
        for table in &TABLES {
            world.insert(table.name, &format!("{}, {}", table.hidden, table.visible)).await;
        }

        let (root, bob) = (world.acl.connect_as_root(), world.bob.user());
        let (folders, docs) =
            (root.repository::<folder::Entity>(), root.repository::<doc::Entity>());
        for name in ["readers", "writers"] {
            let group = root.groups().create(name).await.unwrap();
            root.groups().add_member(group, bob).await.unwrap();
            folders.share(1, group, Permission::READ).await.unwrap();
            docs.share(8, group, Permission::READ).await.unwrap();
        }
        for id in 3..=5 {
            docs.deny(id, bob, Permission::READ).await.unwrap();
        }
        docs.share(2, bob, REVIEW).await.unwrap();
        docs.share(6, bob, Permission::WRITE).await.unwrap();
        docs.share(8, bob, Permission::READ).await.unwrap();
        world
    }

    pub fn pool(&self) -> &DatabaseConnection {
        self.acl.dangerously_unguarded()
    }

    /// Runs unguarded SQL in which `ANN` and `BOB` stand for their ids.
    pub async fn seed(&self, sql: &str) {
        let (ann, bob) = (self.ann.user().to_string(), self.bob.user().to_string());
        run(self.pool(), &sql.replace("ANN", &ann).replace("BOB", &bob)).await;
    }

    /// After seeding in bulk, as autovacuum would.
    pub async fn analyze(&self) {
        if self.backend == DbBackend::Postgres {
            let ours = TABLES.iter().map(|table| table.name).collect::<Vec<_>>().join(", ");
            run(self.pool(), &format!("ANALYZE {ours}, digit, acl_item_key, acl_item_key_entry"))
                .await;
        }
    }

    async fn insert(&self, table: &str, rows: &str) {
        self.seed(&format!("INSERT INTO {table} VALUES {rows}")).await;
    }

    pub fn sql(&self, sql: impl Into<String>) -> Statement {
        Statement::from_string(self.backend, sql)
    }

    /// Each statement must give Bob what it gives unguarded once his hidden rows are gone.
    pub async fn assert_as_if_hidden_rows_were_gone(self, statements: Vec<Statement>) {
        let mut guarded = Vec::new();
        for statement in &statements {
            guarded.push(rows(&self.bob, statement.clone()).await);
        }
        for table in TABLES.iter().rev() {
            run(self.pool(), &format!("DROP TABLE {}", table.name)).await;
        }
        for Table { name, columns, visible, .. } in &TABLES {
            run(self.pool(), &format!("CREATE TABLE {name} ({columns})")).await;
            self.insert(name, visible).await;
        }
        let mut faults = Vec::new();
        for (statement, guarded) in statements.into_iter().zip(guarded) {
            let sql = statement.sql.clone();
            match (guarded, rows(self.pool(), statement).await) {
                (Ok(guarded), Ok(expected)) if guarded == expected => {}
                (_, Err(error)) => faults.push(format!("{sql}\n  is not valid: {error}")),
                (got, Ok(expected)) => faults.push(format!("{sql}\n  {got:?}\n  not {expected:?}")),
            }
        }
        assert!(faults.is_empty(), "{}", faults.join("\n"));
    }
}

pub async fn new_user(acl: &Acl, name: &str) -> Connection {
    acl.connect_as(acl.connect_as_root().users().create(name).await.unwrap()).await.unwrap()
}

pub async fn run(db: &impl ConnectionTrait, sql: &str) {
    db.execute_unprepared(sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"));
}

pub async fn doc_ids(query: Select<doc::Entity>, db: &impl ConnectionTrait) -> Vec<i64> {
    let docs = query.order_by_asc(doc::Column::Id).all(db).await.unwrap();
    docs.iter().map(|doc| doc.id).collect()
}

pub async fn all_doc_ids(db: &impl ConnectionTrait) -> Vec<i64> {
    doc_ids(doc::Entity::find(), db).await
}

/// The rows as text, sorted.
pub async fn rows(db: &impl ConnectionTrait, statement: Statement) -> Result<Vec<String>, DbErr> {
    let line = |row: &QueryResult| {
        (0..row.column_names().len()).map(|at| cell(row, at)).collect::<Vec<_>>().join(" ")
    };
    let mut lines: Vec<_> = db.query_all_raw(statement).await?.iter().map(line).collect();
    lines.sort();
    Ok(lines)
}

fn cell(row: &QueryResult, at: usize) -> String {
    fn read<T: TryGetable + ToString>(row: &QueryResult, at: usize) -> Option<String> {
        let value = row.try_get_by_index::<Option<T>>(at).ok()?;
        Some(value.map_or("NULL".to_owned(), |value| value.to_string()))
    }
    let readers =
        [read::<i64>, read::<i32>, read::<String>, read::<f64>, read::<Decimal>, read::<bool>];
    readers.iter().find_map(|read| read(row, at)).expect("a column of a simple type")
}

/// The SQL of those `cases` that name this engine among their letters: `s`, `p` or `m`.
pub fn for_engine<T: Copy>(backend: DbBackend, cases: &[(&str, T)]) -> Vec<T> {
    let letter = match backend {
        DbBackend::Sqlite => 's',
        DbBackend::Postgres => 'p',
        _ => 'm',
    };
    cases.iter().filter(|case| case.0.contains(letter)).map(|case| case.1).collect()
}
