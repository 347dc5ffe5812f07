//! A statement obeys every change that was committed before it, and no other.

use acl_orm::prelude::*;
use acl_orm::{Guarded, Link};
use acl_testkit::{Scratch, on_each_engine};
use futures_util::TryStreamExt;
use sea_orm::{EntityTrait, PaginatorTrait, TransactionTrait};

use crate::entities::{doc, folder};
use crate::world::{World, all_doc_ids, declare, new_user, rows};

on_each_engine!(no_stale_answers);

/// Each way of reading learns of a change on its own, so each has to be the first after one.
#[derive(Clone, Copy, Debug)]
enum Way {
    List,
    Count,
    Union,
    Stream,
}

impl Way {
    async fn count(self, world: &World, db: &Guarded<impl Link>) -> usize {
        let docs = doc::Entity::find();
        match self {
            Self::List => all_doc_ids(db).await.len(),
            Self::Count => docs.count(db).await.unwrap().try_into().unwrap(),
            Self::Union => {
                let sql = world.sql("SELECT id FROM doc UNION SELECT id FROM doc");
                rows(db, sql).await.unwrap().len()
            }
            Self::Stream => {
                docs.stream(db).await.unwrap().try_collect::<Vec<_>>().await.unwrap().len()
            }
        }
    }
}

async fn no_stale_answers(scratch: &Scratch) {
    let world = World::new(scratch).await;
    changes_from_another_process(scratch, &world).await;
    rolled_back_grants(&world).await;
    a_rolled_back_keys_id_is_used_again(&world).await;
}

async fn changes_from_another_process(scratch: &Scratch, world: &World) {
    let other = declare(scratch.another_pool(2).await).build().await.unwrap();
    let (root, cat) = (other.connect_as_root(), new_user(&world.acl, "cat").await);
    let (folders, docs) = (root.repository::<folder::Entity>(), root.repository::<doc::Entity>());
    let (group, role) =
        (root.groups().create("late").await.unwrap(), root.roles().create("all").await.unwrap());
    folders.share(2, group, Permission::READ).await.unwrap();
    root.roles().add_member(role, cat.user()).await.unwrap();
    for way in [Way::List, Way::Count, Way::Union, Way::Stream] {
        let expect = async |count, after| {
            assert_eq!(way.count(world, &cat).await, count, "{way:?} after {after}");
        };
        expect(0, "nothing").await;
        docs.share(3, cat.user(), Permission::READ).await.unwrap();
        expect(1, "a share").await;
        root.groups().add_member(group, cat.user()).await.unwrap();
        expect(3, "joining a group").await;
        folders.deny(2, cat.user(), Permission::READ).await.unwrap();
        expect(1, "a deny on the parent").await;
        folders.lift_deny(2, cat.user()).await.unwrap();
        expect(3, "lifting it").await;
        root.groups().remove_member(group, cat.user()).await.unwrap();
        expect(1, "leaving the group").await;
        root.roles().grant::<doc::Entity>(role, Permission::READ).await.unwrap();
        expect(8, "a role's grant").await;
        root.roles().grant::<doc::Entity>(role, Permission::DENIED).await.unwrap();
        expect(0, "DENIED").await;
        root.roles().grant::<doc::Entity>(role, Permission::NONE).await.unwrap();
        expect(1, "taking it back").await;
        docs.unshare(3, cat.user()).await.unwrap();
        expect(0, "unsharing").await;
    }
    other.dangerously_unguarded().close_by_ref().await.unwrap();
}

async fn rolled_back_grants(world: &World) {
    let (root, dan) = (world.acl.connect_as_root(), new_user(&world.acl, "dan").await);
    let transaction = root.begin().await.unwrap();
    transaction.repository::<doc::Entity>().share(3, dan.user(), Permission::READ).await.unwrap();
    assert!(all_doc_ids(&dan).await.is_empty(), "not committed");
    transaction.rollback().await.unwrap();
    // This takes the id that the rolled-back key had.
    root.repository::<doc::Entity>().share(7, world.ann.user(), Permission::USE).await.unwrap();
    assert!(all_doc_ids(&dan).await.is_empty(), "rolled back");

    // Dan gives his own documents away inside transactions that he reads through.
    for id in [3, 4] {
        root.repository::<doc::Entity>().transfer(id, dan.user()).await.unwrap();
    }
    let role = root.roles().create("managers").await.unwrap();
    root.roles().grant_key(role, &acl_orm::SystemKey::MANAGE_GROUPS).await.unwrap();
    root.roles().add_member(role, dan.user()).await.unwrap();
    let group = root.groups().create("leaving").await.unwrap();
    root.groups().add_member(group, dan.user()).await.unwrap();
    root.repository::<doc::Entity>().share(5, group, Permission::READ).await.unwrap();
    for way in [Way::List, Way::Count, Way::Union, Way::Stream] {
        let transaction = dan.begin().await.unwrap();
        transaction.repository::<doc::Entity>().transfer(3, world.ann.user()).await.unwrap();
        let savepoint = transaction.begin().await.unwrap();
        savepoint.groups().remove_member(group, dan.user()).await.unwrap();
        assert_eq!(way.count(world, &savepoint).await, 1, "{way:?} in the savepoint");
        assert_eq!(way.count(world, &dan).await, 3, "{way:?} outside");
        savepoint.rollback().await.unwrap();
        assert_eq!(way.count(world, &transaction).await, 2, "{way:?} after the savepoint");
        transaction.rollback().await.unwrap();
        assert_eq!(way.count(world, &dan).await, 3, "{way:?} after the transaction");
    }
}

/// What a user's own transaction learnt about a key must not outlive the key.
async fn a_rolled_back_keys_id_is_used_again(world: &World) {
    let (root, eve) = (world.acl.connect_as_root(), new_user(&world.acl, "eve").await);
    let docs = root.repository::<doc::Entity>();
    docs.transfer(4, eve.user()).await.unwrap();
    let transaction = eve.begin().await.unwrap();
    transaction.repository::<doc::Entity>().share(4, eve.user(), Permission::READ).await.unwrap();
    assert_eq!(all_doc_ids(&transaction).await, [4]);
    transaction.rollback().await.unwrap();
    docs.share(7, world.ann.user(), Permission::DELETE).await.unwrap();
    assert_eq!(all_doc_ids(&eve).await, [4]);
}
