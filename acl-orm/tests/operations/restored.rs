//! A database that goes back in time under a running process.

use acl_testkit::{Scratch, on_each_engine};

use crate::site::*;

on_each_engine!(what_was_lost_opens_nothing_else);

async fn what_was_lost_opens_nothing_else(scratch: &Scratch) {
    let (node, pool) = (Node::first(&scratch.pool).await, &scratch.pool);
    let (bob, cat) = (node.bob.user(), node.cat.user());
    run(pool, "CREATE TABLE backup AS SELECT * FROM acl_state").await.unwrap();
    // The new keys may be as many as the lost ones, or more.
    for new_keys in 1..=2 {
        node.ann.table("doc").share(1, bob, READ).await.unwrap();
        assert_eq!(docs(&node.bob).await, [1]);
        let restore = async || {
            for table in ["acl_item_key_entry", "acl_item_key", "acl_state"] {
                run(pool, &format!("DELETE FROM {table}")).await.unwrap();
            }
            run(pool, "INSERT INTO acl_state SELECT * FROM backup").await.unwrap();
            run(pool, "UPDATE doc SET item_key = NULL").await.unwrap();
        };
        restore().await;
        for key in 0..new_keys {
            node.ann
                .table("doc")
                .share_until(2 - key, cat, READ, far_off(key as u64))
                .await
                .unwrap();
        }
        assert_eq!(docs(&node.bob).await, [0; 0], "Cat's key has the id that Bob's had");
        assert!(docs(&node.cat).await.contains(&2));
        restore().await;
    }
    assert_verified(&scratch.url).await;
}
