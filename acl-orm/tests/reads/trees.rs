//! Inheritance through deep trees, and through parents of two types in turn.

use acl_orm::migrations::{AccessColumns, Migrator, MigratorTrait, SchemaManager};
use acl_orm::prelude::*;
use acl_orm::{Connection, Descriptor, Kind};
use acl_testkit::{Scratch, on_each_engine};
use sea_orm::{DbBackend, Statement};

use crate::world::{World, all_doc_ids, new_user, rows, run};

on_each_engine!(a_deny_sixty_levels_up, a_cycle_of_two_types);

async fn a_deny_sixty_levels_up(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let cat = new_user(&world.acl, "cat").await;
    let below: String = (101..=161).map(|id| format!(", ({id}, '', {}, ANN)", id - 1)).collect();
    let insert = "INSERT INTO folder (id, name, parent_id, owner_id) VALUES (100, '', NULL, ANN)";
    world.seed(&format!("{insert}{below}")).await;
    world.seed("INSERT INTO doc (id, body, size, folder_id) VALUES (9, '9', 1, 161)").await;
    let folders = world.ann.table("folder");
    let seen = async || {
        (
            rows(&cat, world.sql("SELECT id FROM folder")).await.unwrap().len(),
            all_doc_ids(&cat).await,
        )
    };
    folders.share(100, cat.user(), Permission::READ).await.unwrap();
    assert_eq!(seen().await, (62, vec![9]));
    folders.deny(101, cat.user(), Permission::READ).await.unwrap();
    assert_eq!(seen().await, (1, vec![]));
    folders.share(160, cat.user(), Permission::READ).await.unwrap();
    assert_eq!(seen().await, (3, vec![9]), "a share below beats the deny");
}

async fn a_cycle_of_two_types(scratch: &Scratch) {
    let pool = &scratch.pool;
    Migrator::up(pool, None).await.unwrap();
    // Only SQLite lets a foreign key name a table that is yet to come, and only it cannot add one.
    let to_crate = "FOREIGN KEY (above) REFERENCES crate (id)";
    let columns = "id BIGINT PRIMARY KEY, above BIGINT";
    let is_sqlite = scratch.backend == DbBackend::Sqlite;
    let early = if is_sqlite { format!(", {to_crate}") } else { String::new() };
    run(pool, &format!("CREATE TABLE shelf ({columns}{early})")).await;
    run(
        pool,
        &format!("CREATE TABLE crate ({columns}, FOREIGN KEY (above) REFERENCES shelf (id))"),
    )
    .await;
    if !is_sqlite {
        run(pool, &format!("ALTER TABLE shelf ADD {to_crate}")).await;
    }
    let mut builder = Acl::builder(pool.clone());
    for (table, parent) in [("shelf", "crate"), ("crate", "shelf")] {
        let access = AccessColumns::shareable(table).inherit("inherit").context("above");
        access.up(&SchemaManager::new(pool)).await.unwrap();
        let descriptor = Descriptor::new(table, Kind::Shareable, &["id"]).owner("owner_id");
        let descriptor = descriptor.item_key("item_key").project_key("project_key");
        builder = builder.secure_table(descriptor.inherit("inherit").context("above", parent));
    }
    // Shelf 1 holds crate 1, which holds shelf 2, and so on down to crate 4.
    for id in 1..=4 {
        run(pool, &format!("INSERT INTO shelf (id, above) VALUES ({id}, NULLIF({}, 0))", id - 1))
            .await;
        run(pool, &format!("INSERT INTO crate (id, above) VALUES ({id}, {id})")).await;
    }
    let acl = builder.build().await.unwrap();
    let (root, bob) = (acl.connect_as_root(), new_user(&acl, "bob").await);
    let seen = async |db: &Connection| {
        let ids = async |table: &str| {
            let query = Statement::from_string(scratch.backend, format!("SELECT id FROM {table}"));
            rows(db, query).await.unwrap().concat()
        };
        format!("shelves {} crates {}", ids("shelf").await, ids("crate").await)
    };
    assert_eq!(seen(&bob).await, "shelves  crates ");
    root.table("crate").share(1, bob.user(), Permission::READ).await.unwrap();
    assert_eq!(seen(&bob).await, "shelves 234 crates 1234");
    root.table("crate").set_inherit(4, false).await.unwrap();
    assert_eq!(seen(&bob).await, "shelves 234 crates 123");
    root.table("shelf").deny(3, bob.user(), Permission::READ).await.unwrap();
    assert_eq!(seen(&bob).await, "shelves 2 crates 12");
    root.table("crate").transfer(3, bob.user()).await.unwrap();
    assert_eq!(seen(&bob).await, "shelves 24 crates 123");
    let role = root.roles().create("no shelves").await.unwrap();
    root.roles().grant_on(role, "shelf", Permission::DENIED).await.unwrap();
    root.roles().add_member(role, bob.user()).await.unwrap();
    assert_eq!(seen(&bob).await, "shelves  crates 13");
}
