//! The library's migrations, and what start-up says about a database that does not fit.

use acl_orm::migrations::{
    AccessColumns, FORMAT_VERSION, MigrationTrait, Migrator, MigratorTrait, SchemaManager,
};
use acl_orm::prelude::*;
use acl_orm::{AclBuilder, Descriptor, Error, Kind};
use acl_testkit::{Scratch, on_each_engine};
use sea_orm::{DbBackend, DbErr, Statement};
use sea_orm_migration::MigrationName;

use crate::entities::{author, note};
use crate::world::{for_engine, new_user, rows, run};

on_each_engine!(up_and_down, start_up_errors);

struct CreateThings;

impl MigrationName for CreateThings {
    fn name(&self) -> &str {
        "m0001_things"
    }
}

fn thing_columns() -> AccessColumns {
    AccessColumns::shareable("thing").inherit("inherit").context("parent_id")
}

#[async_trait::async_trait]
impl MigrationTrait for CreateThings {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let columns = "id BIGINT PRIMARY KEY, parent_id BIGINT, \
                       FOREIGN KEY (parent_id) REFERENCES thing (id)";
        run(manager.get_connection(), &format!("CREATE TABLE thing ({columns})")).await;
        run(manager.get_connection(), "INSERT INTO thing (id) VALUES (1)").await;
        thing_columns().up(manager).await
    }

    async fn down(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        thing_columns().down(manager).await?;
        run(manager.get_connection(), "DROP TABLE thing").await;
        Ok(())
    }
}

struct Application;

impl MigratorTrait for Application {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        let mut all = acl_orm::migrations::migrations();
        all.push(Box::new(CreateThings));
        all
    }
}

async fn assert_mismatch(builder: AclBuilder, parts: &[&str]) {
    match builder.build().await {
        Err(Error::Schema(text)) if parts.iter().all(|part| text.contains(part)) => {}
        other => panic!("expected {parts:?}: {other:?}"),
    }
}

async fn up_and_down(scratch: &Scratch) {
    // SQLite's other connections would answer from the schema that they last saw.
    let pool = &scratch.another_pool(1).await;
    let (manager, builder) = (SchemaManager::new(pool), || Acl::builder(pool.clone()));
    let library_tables = async || {
        let listings = [
            ("s", "SELECT name FROM sqlite_master WHERE type = 'table'"),
            ("p", "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'"),
            (
                "m",
                "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()",
            ),
        ];
        let listing =
            Statement::from_string(scratch.backend, for_engine(scratch.backend, &listings)[0]);
        let mut names = rows(pool, listing).await.unwrap();
        names.retain(|name| name.starts_with("acl_"));
        names
    };
    Migrator::up(pool, None).await.unwrap();
    new_user(&builder().build().await.unwrap(), "ann").await;
    Migrator::up(pool, None).await.unwrap();
    // Merged, the same migration runs again over the tables that are there.
    Application::up(pool, None).await.unwrap();
    builder().build().await.unwrap().connect_as("ann").await.expect("the user is kept");

    let has_index = async || manager.has_index("thing", "ix_acl_thing_item_key").await.unwrap();
    let access = || Statement::from_string(scratch.backend, "SELECT * FROM thing");
    let yes = if scratch.backend == DbBackend::Postgres { "true" } else { "1" };
    thing_columns().up(&manager).await.unwrap();
    assert_eq!(rows(pool, access()).await.unwrap(), [format!("1 NULL NULL NULL NULL {yes}")]);
    assert!(has_index().await);
    for _ in 0..2 {
        thing_columns().down(&manager).await.unwrap();
        for column in ["owner_id", "item_key", "project_key", "inherit"] {
            assert!(!manager.has_column("thing", column).await.unwrap(), "{column}");
        }
        assert!(!has_index().await);
    }
    thing_columns().up(&manager).await.unwrap();
    assert!(has_index().await);

    Application::down(pool, None).await.unwrap();
    assert_eq!(library_tables().await, ["acl_migrations"]);
    Migrator::down(pool, None).await.unwrap();
    assert_mismatch(builder(), &["`acl_state` is missing"]).await;
    Migrator::up(pool, None).await.unwrap();
    let gone = builder().build().await.unwrap().connect_as("ann").await.unwrap_err();
    assert!(gone.is_not_found(), "{gone}");
    Migrator::down(pool, None).await.unwrap();
    assert_eq!(library_tables().await, ["acl_migrations"]);
    pool.close_by_ref().await.unwrap();
}

async fn start_up_errors(scratch: &Scratch) {
    let pool = &scratch.pool;
    let builder = || Acl::builder(pool.clone());
    assert_mismatch(builder(), &["`acl_state` is missing", "Migrator::up"]).await;
    Migrator::up(pool, None).await.unwrap();
    for (format, age) in [(FORMAT_VERSION - 1, "older"), (FORMAT_VERSION + 1, "newer")] {
        run(pool, &format!("UPDATE acl_state SET format = {format}")).await;
        assert_mismatch(builder(), &[&format!("format {format}"), age]).await;
    }
    run(pool, &format!("UPDATE acl_state SET format = {FORMAT_VERSION}")).await;

    let authors = || builder().secure::<author::Entity>();
    assert_mismatch(authors(), &["`author`", "no such table"]).await;
    assert_mismatch(builder().open_read_only("sizes"), &["`sizes`", "no such table"]).await;
    run(pool, "CREATE TABLE author (id BIGINT PRIMARY KEY)").await;
    assert_mismatch(authors(), &["`author`", "no column `name`"]).await;
    run(pool, "ALTER TABLE author ADD name TEXT").await;
    assert_mismatch(authors(), &["`author`", "no column `owner_id`"]).await;
    AccessColumns::ownable("author").up(&SchemaManager::new(pool)).await.unwrap();
    run(pool, "INSERT INTO author (id, owner_id) VALUES (1, 999)").await;
    assert_mismatch(authors(), &["`owner_id`", "never issued"]).await;
    run(pool, "DELETE FROM author").await;
    authors().build().await.unwrap();
    assert_mismatch(authors().open::<author::Entity>(), &["`author`", "declared twice"]).await;
    assert_mismatch(builder().open_read_only("acl_party"), &["`acl_party`", "library's"]).await;

    run(pool, "CREATE TABLE note (id BIGINT PRIMARY KEY, body TEXT, size BIGINT, doc_id BIGINT)")
        .await;
    assert_mismatch(builder().secure::<note::Entity>(), &["`note`", "`doc` is not secured"]).await;
    let loose = Descriptor::new("note", Kind::Dependent, &["id"]).context("doc_id", "author");
    assert_mismatch(authors().secure_table(loose), &["`note`", "foreign key", "doc_id"]).await;
    let keyless = Descriptor::new("note", Kind::RoleOnly, &["size"]);
    assert_mismatch(builder().secure_table(keyless), &["`note`", "not a unique key"]).await;
    run(pool, "CREATE VIEW names AS SELECT id FROM author").await;
    let view = Descriptor::new("names", Kind::RoleOnly, &["id"]);
    assert_mismatch(builder().secure_table(view), &["`names`", "view"]).await;

    run(pool, "DROP TABLE acl_role_grant").await;
    assert_mismatch(authors(), &["`acl_role_grant` is missing"]).await;
}
