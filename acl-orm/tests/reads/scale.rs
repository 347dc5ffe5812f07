//! Pages are full, lists are complete, and no list of keys or groups is too long.

use acl_orm::prelude::*;
use acl_testkit::{Scratch, on_each_engine};
use futures_util::TryStreamExt;
use sea_orm::{EntityTrait, PaginatorTrait, QueryOrder};

use crate::entities::doc;
use crate::world::{World, all_doc_ids, doc_ids, new_user, rows};

on_each_engine!(pages_and_long_lists, many_keys_and_groups);

/// A table `numbers` whose column `i` counts from 0 to below `count`.
fn numbers(count: u32) -> String {
    let places = 0..(count - 1).ilog10() + 1;
    let sum: Vec<_> = places.clone().map(|at| format!("d{at}.n * {}", 10_u32.pow(at))).collect();
    let digits: Vec<_> = places.map(|at| format!("digit d{at}")).collect();
    let (sum, digits) = (sum.join(" + "), digits.join(", "));
    format!("(SELECT {sum} AS i FROM {digits} WHERE {sum} < {count}) numbers")
}

async fn pages_and_long_lists(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let (cat, dan) = (new_user(&world.acl, "cat").await, new_user(&world.acl, "dan").await);
    let insert = "INSERT INTO doc (id, body, size, owner_id) SELECT";
    let owner = format!("CASE WHEN i % 10 = 0 THEN {} ELSE ANN END", cat.user());
    world.seed(&format!("{insert} 1000 + i, 1000 + i, 1, {owner} FROM {}", numbers(1_000))).await;
    let readable: Vec<i64> = (1000..2000).step_by(10).collect();
    let ids = |docs: Vec<doc::Model>| docs.iter().map(|doc| doc.id).collect::<Vec<_>>();
    let pages = doc::Entity::find().order_by_asc(doc::Column::Id).paginate(&cat, 20);
    let totals = pages.num_items_and_pages().await.unwrap();
    assert_eq!((totals.number_of_items, totals.number_of_pages), (100, 5));
    let (mut cursor, repository) =
        (doc::Entity::find().cursor_by(doc::Column::Id), cat.repository::<doc::Entity>());
    for (index, page) in (0..).zip(readable.chunks(20)) {
        assert_eq!(ids(pages.fetch_page(index).await.unwrap()), page);
        assert_eq!(ids(repository.list(Page::new(index, 20)).await.unwrap()), page);
        assert_eq!(ids(cursor.first(20).all(&cat).await.unwrap()), page);
        cursor.after(page[19]);
    }
    assert!(cursor.all(&cat).await.unwrap().is_empty());
    let last = doc::Entity::find().cursor_by(doc::Column::Id).last(20).all(&cat).await.unwrap();
    assert_eq!(ids(last), readable[80..]);

    let insert = "INSERT INTO doc (id, body, size, folder_id) SELECT";
    world.seed(&format!("{insert} 2000 + i, 2000 + i, 1, 4 FROM {}", numbers(5_000))).await;
    world.bob.table("folder").share(4, dan.user(), Permission::READ).await.unwrap();
    assert_eq!(all_doc_ids(&dan).await, (2000..7000).collect::<Vec<_>>());
    assert_eq!(dan.repository::<doc::Entity>().list(Page::ALL).await.unwrap().len(), 5_000);
    let stream = doc::Entity::find().stream(&dan).await.unwrap();
    assert_eq!(stream.try_collect::<Vec<_>>().await.unwrap().len(), 5_000);
}

async fn many_keys_and_groups(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let (cat, dan) = (new_user(&world.acl, "cat").await, new_user(&world.acl, "dan").await);
    let (keys, groups, few) = (numbers(100_000), numbers(40_000), numbers(100));
    let (cat_id, dan_id) = (cat.user(), dan.user());
    for sql in [
        format!("INSERT INTO acl_item_key (id, digest) SELECT 1000 + i, i FROM {keys}"),
        format!(
            "INSERT INTO acl_item_key_entry (key_id, party_id, granted, denied) \
             SELECT 1000 + i, {cat_id}, 1, 0 FROM {keys}"
        ),
        format!(
            "INSERT INTO doc (id, body, size, item_key) \
             SELECT 100 + i, 100 + i, 1, 1999 + 1000 * i FROM {few}"
        ),
        format!("INSERT INTO acl_party (id, kind, name) SELECT 1000 + i, 2, i FROM {groups}"),
        format!(
            "INSERT INTO acl_membership (member_id, group_id) \
             SELECT {dan_id}, 1000 + i FROM {groups}"
        ),
        "UPDATE acl_state SET last_item_key = 100999, last_id = 40999, stamp = 1, \
         directory_stamp = 1"
            .to_owned(),
    ] {
        world.seed(&sql).await;
    }
    world.analyze().await;
    assert_eq!(all_doc_ids(&cat).await, (100..200).collect::<Vec<_>>());

    let root = world.acl.connect_as_root();
    root.table("folder").share(2, PartyId::new(40_999), Permission::READ).await.unwrap();
    root.table("doc").deny(6, PartyId::new(21_000), Permission::READ).await.unwrap();
    root.table("doc").transfer(3, PartyId::new(1_000)).await.unwrap();
    assert_eq!(all_doc_ids(&dan).await, [3, 7]);
    assert_eq!(doc_ids(doc::Entity::find().permitted(&dan, Permission::WRITE), &dan).await, [3]);
    let joined = world.sql("SELECT note.id FROM note JOIN doc ON doc.id = doc_id");
    assert_eq!(rows(&dan, joined).await.unwrap(), ["3", "5"]);
}
