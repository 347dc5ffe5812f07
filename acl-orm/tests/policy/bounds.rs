//! The bounds on statements, memory and depth.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::office::*;

on_each_engine!(statements_and_memory_are_bounded, depth_is_bounded);

fn values(ids: Range<i64>, row: impl Fn(i64) -> String) -> String {
    ids.map(|id| format!("({})", row(id))).collect::<Vec<_>>().join(", ")
}

async fn statements_and_memory_are_bounded(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let (statements, mut pool) = (Arc::new(AtomicUsize::new(0)), scratch.another_pool(2).await);
    let counter = statements.clone();
    pool.set_metric_callback(move |_| {
        counter.fetch_add(1, Ordering::SeqCst);
    });
    let counted = ok!(declare(&pool).build());
    let ann =
        Person::on(ok!(counted.connect_as(o.ann.id)).sharing_new_rows(o.bob.id, READ).unwrap());
    let folders = values(1..300, |id| id.to_string());
    ok!(ann.run(&format!("INSERT INTO folder (id) VALUES {folders}")));
    let mut costs = Vec::new();
    // The first round fills the caches.
    for ids in [1..5, 5..10, 10..300] {
        let rows = ids.clone().map(|id| doc::ActiveModel {
            id: Set(id),
            folder_id: Set(Some(id)),
            ..Default::default()
        });
        statements.store(0, Ordering::SeqCst);
        ok!(doc::Entity::insert_many(rows).exec_without_returning(&ann.db));
        let inserting = statements.swap(0, Ordering::SeqCst);
        assert!(ok!(ann.docs().can_each(ids, WRITE)).into_iter().all(|can| can));
        costs.push((inserting, statements.load(Ordering::SeqCst)));
    }
    assert!(costs[1].0 > 0 && costs[1] == costs[2], "{costs:?}");

    const BYTES: usize = 64 << 10;
    let users = values(5_000..5_150, |id| format!("{id}, 1, 'user {id}'"));
    ok!(o
        .pool
        .execute_unprepared(&format!("INSERT INTO acl_party (id, kind, name) VALUES {users}")));
    ok!(o.root.docs().share(1, PartyId::REGISTERED, READ));
    let small = ok!(declare(&o.pool).cache_bytes(BYTES).build());
    for id in 5_000..5_150 {
        let user = Person::on(ok!(small.connect_as(PartyId::new(id))));
        assert_eq!(user.ids(&format!("SELECT id FROM doc WHERE id < {id}")).await, [1]);
        assert!(small.cached_bytes() <= BYTES as u64, "{}", small.cached_bytes());
    }
    assert!(small.cached_bytes() > 0);
}

async fn depth_is_bounded(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, .. } = &o;
    let unguarded = async |sql: String| ok!(o.pool.execute_unprepared(&sql));
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (900, NULL), (901, 900)"));
    ok!(ann.folders().share(1, bob.id, READ));
    assert_eq!(bob.sees("folder").await, [1]);
    let chain = values(2..501, |id| format!("{id}, {}", id - 1));
    unguarded(format!("INSERT INTO folder (id, parent_id) VALUES {chain}")).await;
    ok!(o.acl.announce_unguarded_changes());
    assert_eq!(bob.sees("folder").await.len(), 500);
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (501, 500)"));
    assert!(ok!(bob.folders().can(501, READ)) && bob.sees("folder").await.contains(&501));
    fails!(Invalid, ann.run("INSERT INTO folder (id, parent_id) VALUES (502, 501)"));
    fails!(Invalid, ann.folders().move_to(900, Some(500)));
    ok!(ann.folders().move_to(900, Some(499)));
    unguarded("UPDATE folder SET parent_id = NULL WHERE id = 2".to_owned()).await;
    ok!(o.acl.announce_unguarded_changes());
    assert_eq!(bob.sees("folder").await, [1]);

    // Each group is a member of the next.
    let parties = values(5_001..5_202, |id| format!("{id}, 2, 'group {id}'"));
    unguarded(format!("INSERT INTO acl_party (id, kind, name) VALUES {parties}")).await;
    let nesting = values(5_001..5_199, |id| format!("{id}, {}", id + 1));
    unguarded(format!("INSERT INTO acl_membership (member_id, group_id) VALUES {nesting}")).await;
    let (groups, group) = (root.db.groups(), |depth: i64| PartyId::new(5_000 + depth));
    ok!(groups.add_member(group(1), bob.id));
    ok!(groups.add_member(group(200), group(199)));
    ok!(ann.run("INSERT INTO doc (id) VALUES (1)"));
    ok!(ann.docs().share(1, group(200), READ));
    o.expect(1, READ, "ann bob", "through 200 groups").await;
    fails!(Invalid, groups.add_member(group(201), group(200)));
}
