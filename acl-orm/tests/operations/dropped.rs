//! Connections that are lost, at each message of a change and of a migration. SQLite has no
//! connection to lose: there the pool is closed, or the migration cancelled.

use acl_orm::Error;
use acl_testkit::relay::Relay;
use acl_testkit::{DbBackend, Scratch, connect, on_each_engine};
use sea_orm::TransactionTrait;

use crate::cancelled::cancel_after;
use crate::site::*;

on_each_engine!(in_a_change_of_access, in_a_migration);

fn cut_at(relay: &Relay, mut message: u64) {
    relay.cut_when(move |_| {
        message -= 1;
        message == 0
    });
}

#[track_caller]
fn assert_unavailable<T: std::fmt::Debug>(result: Result<T, impl Into<Error>>) {
    let result = result.map_err(Into::into);
    assert!(matches!(result, Err(Error::Unavailable(_))), "{result:?}");
}

async fn in_a_change_of_access(scratch: &Scratch) {
    let other = Node::first(&scratch.pool).await;
    if scratch.backend == DbBackend::Sqlite {
        let pool = scratch.another_pool(1).await;
        let node = Node::open(&pool).await;
        pool.close().await.unwrap();
        assert_unavailable(node.share_all(&node.ann, 0).await);
        assert_unavailable(numbers(&node.ann, "SELECT id FROM doc").await);
        return assert!(!other.is_all_shared(0).await);
    }
    let relay = Relay::to(&scratch.url);
    let (node, mut failures) = (Node::open(&connect(&relay.url, 1).await).await, 0);
    for message in 1.. {
        cut_at(&relay, message);
        let result = node.share_all(&node.ann, message).await;
        let (was_cut, is_shared) = (relay.has_cut(), other.is_all_shared(message).await);
        match result {
            Ok(()) => assert!(is_shared, "lost at message {message}"),
            Err(Error::Unavailable(_)) => failures += 1,
            Err(other) => panic!("at message {message}: {other:?}"),
        }
        if !was_cut {
            break;
        }
    }
    assert!(failures > 20, "{failures}");

    // The commit arrives and its answer does not. It must not be made a second time.
    let transaction = node.ann.begin().await.unwrap();
    relay.cut_when(|message| message.ends_with(b"COMMIT") || message.ends_with(b"COMMIT\0"));
    run(&transaction, "UPDATE doc SET n = n + 1").await.unwrap();
    assert_unavailable(transaction.commit().await);
    run(&other.ann, "UPDATE doc SET n = n + 10").await.unwrap();
    assert_eq!(numbers(&node.ann, "SELECT n FROM doc").await.unwrap(), [11, 11]);

    let transaction = node.ann.begin().await.unwrap();
    run(&transaction, "DELETE FROM doc WHERE id = 1").await.unwrap();
    cut_at(&relay, 4);
    assert_unavailable(run(&transaction, "DELETE FROM doc WHERE id > 1").await);
    assert!(matches!(transaction.commit().await.map_err(Error::from), Err(Error::Aborted(_))));

    // It missed nothing while it was away.
    assert_eq!(docs(&node.bob).await, [1, 2]);
    relay.switch_to(&scratch.url);
    other.ann.table("folder").subtree(1).unshare(other.bob.user()).await.unwrap();
    assert!(docs(&node.bob).await.is_empty());
    assert_verified(&scratch.url).await;
}

async fn in_a_migration(scratch: &Scratch) {
    create_tables(&scratch.pool).await;
    let relay = (scratch.backend != DbBackend::Sqlite).then(|| Relay::to(&scratch.url));
    let pool = connect(relay.as_ref().map_or(&scratch.url, |relay| &relay.url), 1).await;
    // MySQL keeps what each attempt has done, so there every step is worth a cut.
    let stride = if scratch.backend == DbBackend::MySql { 1 } else { 11 };
    let mut interruptions = 0;
    for point in (1..).step_by(stride) {
        let outcome = match &relay {
            Some(relay) => {
                cut_at(relay, point);
                let outcome = start(&pool).await;
                (!relay.has_cut()).then_some(outcome)
            }
            None => cancel_after(point, start(&pool)).await,
        };
        if outcome.transpose().unwrap().is_some() {
            break;
        }
        interruptions += 1;
        // Half a schema is never taken for a whole one.
        let opened = declare(&pool).build().await;
        assert!(matches!(opened, Ok(_) | Err(Error::Schema(_))), "at {point}: {opened:?}");
    }
    assert!(interruptions > 5, "{interruptions}");
    let root = declare(&pool).build().await.unwrap().connect_as_root();
    let ann = root.users().create("ann").await.unwrap();
    run(&root, "INSERT INTO doc (id) VALUES (1), (2)").await.unwrap();
    root.table("doc").share(2, ann, READ).await.unwrap();
    assert_eq!(
        docs(&declare(&pool).build().await.unwrap().connect_as(ann).await.unwrap()).await,
        [2]
    );
    assert_verified(&scratch.url).await;
}
