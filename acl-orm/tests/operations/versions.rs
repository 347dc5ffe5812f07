//! An older version of an application beside a newer one, which has declared more.

use acl_orm::migrations::{AccessColumns, SchemaManager};
use acl_orm::{AccessRole, Acl, Descriptor, Error, Kind, Operation, Permission, Rule, SystemKey};
use acl_testkit::{Scratch, on_each_engine};

use crate::cancelled::cancel_after;
use crate::site::*;

on_each_engine!(
    the_older_cannot_start_without_a_key_column,
    the_older_opens_nothing_of_the_newer_s,
    a_sweep_spares_a_table_that_is_new
);

fn ownable(table: &str) -> Descriptor {
    Descriptor::new(table, Kind::Ownable, &["id"]).owner("owner_id")
}

/// A version that also has this shareable table, with the row 1.
async fn newer(scratch: &Scratch, table: &str) -> Acl {
    run(&scratch.pool, &format!("CREATE TABLE {table} (id BIGINT PRIMARY KEY)")).await.unwrap();
    run(&scratch.pool, &format!("INSERT INTO {table} VALUES (1)")).await.unwrap();
    AccessColumns::shareable(table).up(&SchemaManager::new(&scratch.pool)).await.unwrap();
    let owned = Descriptor::new(table, Kind::Shareable, &["id"]).owner("owner_id");
    let declared =
        declare(&scratch.pool).secure_table(owned.item_key("item_key").project_key("project_key"));
    declared.access_role(AccessRole::new("reviewer")).build().await.unwrap()
}

async fn the_older_cannot_start_without_a_key_column(scratch: &Scratch) {
    Node::first(&scratch.pool).await;
    newer(scratch, "memo").await;
    let start = || declare(&scratch.pool).secure_table(ownable("memo")).build();
    let refusal = start().await;
    assert!(
        matches!(&refusal, Err(Error::Schema(text)) if text.contains("`item_key` has been deciding")),
        "{refusal:?}"
    );
    let keys = AccessColumns::on("memo").item_key("item_key").project_key("project_key");
    keys.down(&SchemaManager::new(&scratch.pool)).await.unwrap();
    start().await.unwrap();
}

async fn the_older_opens_nothing_of_the_newer_s(scratch: &Scratch) {
    let Node { acl, ann, bob, .. } = Node::first(&scratch.pool).await;
    let root = acl.connect_as_root();
    let (manager, board) = (
        root.roles().create("manager").await.unwrap(),
        root.groups().create("board").await.unwrap(),
    );
    root.roles().add_member(manager, ann.user()).await.unwrap();
    for table in ["folder", "doc"] {
        root.roles().grant_on(manager, table, Permission::FULL | Permission::CREATE).await.unwrap();
    }
    for key in [SystemKey::MANAGE_RULES, SystemKey::MANAGE_GROUPS] {
        root.roles().grant_key(manager, &key).await.unwrap();
    }
    let newer = newer(scratch, "memo").await.connect_as_root();
    newer.table("memo").transfer(1, board).await.unwrap();
    newer.table("doc").assign(1, bob.user(), &AccessRole::new("reviewer")).await.unwrap();

    let everywhere = || ann.rules().add(Rule::allow(Operation::QUERY));
    assert_eq!(everywhere().await.unwrap_err().denial().unwrap().resource(), "memo");
    assert!(ann.groups().add_member(board, ann.user()).await.unwrap_err().denial().is_some());
    let stripped = run(&ann, "UPDATE doc SET item_key = NULL").await.unwrap_err();
    assert!(stripped.to_string().contains("declared after this process started"), "{stripped}");

    ann.rules().add(Rule::allow(Operation::QUERY).on_table("doc")).await.unwrap();
    ann.groups().add_member(board, bob.user()).await.unwrap();
    ann.table("doc").share(1, bob.user(), READ).await.unwrap();
    newer.roles().grant_on(manager, "memo", Permission::FULL | Permission::CREATE).await.unwrap();
    everywhere().await.unwrap();

    // A table that is gone asks for nothing.
    self::newer(scratch, "draft").await;
    assert_eq!(everywhere().await.unwrap_err().denial().unwrap().resource(), "draft");
    run(&scratch.pool, "DROP TABLE draft").await.unwrap();
    everywhere().await.unwrap();
}

async fn a_sweep_spares_a_table_that_is_new(scratch: &Scratch) {
    let Node { acl, bob, .. } = Node::first(&scratch.pool).await;
    let sweeper = acl.connect_as_root();
    for polls in [4, 8, 12, 16] {
        let (mut sweep, table) = (Box::pin(sweeper.sweep()), format!("memo{polls}"));
        let has_ended = cancel_after(polls, &mut sweep).await.is_some();
        let newer = newer(scratch, &table).await.connect_as_root();
        newer.table(table.as_str()).share_until(1, bob.user(), READ, far_off(polls)).await.unwrap();
        if !has_ended {
            assert_eq!(sweep.await.unwrap().item_keys, 0);
        }
    }
    assert_verified(&scratch.url).await;
}
