//! Futures that are dropped, at each of the points where they wait. The pools have one connection,
//! so whatever a call leaves on it meets the next one.

use std::future::poll_fn;
use std::task::Poll;

use acl_orm::SystemKey;
use acl_testkit::{DbBackend, Scratch, on_each_engine};
use sea_orm::TransactionTrait;

use crate::site::*;

on_each_engine!(
    a_change_of_access,
    a_query,
    a_query_in_an_old_snapshot,
    a_call_in_a_transaction,
    a_begin_or_a_commit
);

/// `None` if `work` was dropped, having been polled this often.
pub async fn cancel_after<T>(mut polls: u64, work: impl Future<Output = T>) -> Option<T> {
    let mut work = Box::pin(work);
    poll_fn(|context| match work.as_mut().poll(context) {
        Poll::Pending if polls > 1 => {
            polls -= 1;
            Poll::Pending
        }
        Poll::Pending => Poll::Ready(None),
        Poll::Ready(output) => Poll::Ready(Some(output)),
    })
    .await
}

/// Calls `attempt` with a new number and more and more polls, until it says that its work was not cut
/// short. Where work waits depends on how quick the database is, so this is done several times.
pub async fn at_each_point(mut attempt: impl AsyncFnMut(u64, u64) -> bool) {
    let (mut polls, mut finished) = (0, 0);
    for n in 1..1_000 {
        polls += 1;
        if attempt(n, polls).await {
            (polls, finished) = (0, finished + 1);
        }
        if finished >= 3 && n - finished >= 20 {
            return;
        }
    }
    panic!("{finished} attempts were not cancelled");
}

async fn two_nodes(scratch: &Scratch) -> (Node, Node) {
    (Node::first(&scratch.another_pool(1).await).await, Node::open(&scratch.pool).await)
}

/// What `node` writes is committed, and it reads what `other` has committed.
async fn assert_in_step(node: &Node, other: &Node, n: u64) {
    let (n, value) = (n as i64, "SELECT n FROM doc WHERE id = 1");
    for (writer, reader, n) in [(node, other, n), (other, node, -n)] {
        assert_eq!(run(&writer.ann, &format!("UPDATE doc SET n = {n} WHERE id = 1")).await, Ok(1));
        assert_eq!(numbers(&reader.ann, value).await.unwrap(), [n]);
    }
}

async fn a_change_of_access(scratch: &Scratch) {
    let (node, other) = two_nodes(scratch).await;
    at_each_point(async |n, polls| {
        let done = cancel_after(polls, node.share_all(&node.ann, n)).await.transpose().unwrap();
        assert_in_step(&node, &other, n).await;
        assert!(other.is_all_shared(n).await || done.is_none());
        done.is_some()
    })
    .await;
    assert_verified(&scratch.url).await;
}

async fn a_query(scratch: &Scratch) {
    let (node, other) = two_nodes(scratch).await;
    // Rows that take several reads to arrive.
    let wide = if scratch.backend == DbBackend::Sqlite { "n" } else { "REPEAT('x', 2000000)" };
    for streams in [false, true] {
        at_each_point(async |n, polls| {
            // Text that is new, so that the statement has to be prepared.
            let sql = format!("SELECT id, {wide}, {n}{} FROM doc", u8::from(streams));
            let done = match streams {
                true => cancel_after(polls, streamed(&node.ann, &sql)).await,
                false => cancel_after(polls, numbers(&node.ann, &sql)).await,
            };
            assert!(docs(&node.bob).await.is_empty(), "Bob got Ann's answer");
            assert_in_step(&node, &other, n).await;
            done.transpose().unwrap().is_some()
        })
        .await;
    }
}

/// What the snapshot loads must not be remembered as if it were current.
async fn a_query_in_an_old_snapshot(scratch: &Scratch) {
    let Node { ann, bob, cat, .. } = Node::first(&scratch.pool).await;
    let (folders, shared_docs) = (ann.table("folder"), ann.table("doc"));
    at_each_point(async |n, polls| {
        folders.share(1, bob.user(), READ).await.unwrap();
        shared_docs.lift_deny(1, bob.user()).await.unwrap();
        let old = begin_snapshot(&bob).await;
        assert_eq!(docs(&old).await, [1, 2]);
        let expected: &[i64] = if n % 2 == 0 {
            shared_docs.share_until(1, cat.user(), READ, far_off(n)).await.unwrap();
            shared_docs.deny(1, bob.user(), READ).await.unwrap();
            &[2]
        } else {
            folders.unshare(1, bob.user()).await.unwrap();
            &[]
        };
        // This brings what is remembered of Bob up to date, and loads none of his sets.
        bob.holds(&SystemKey::MANAGE_USERS).await.unwrap();
        let seen = cancel_after(polls, docs(&old)).await;
        assert_eq!(docs(&bob).await, expected, "after {polls} polls");
        seen.inspect(|seen| assert_eq!(seen, &[1, 2])).is_some()
    })
    .await;
}

async fn a_call_in_a_transaction(scratch: &Scratch) {
    let (node, other) = two_nodes(scratch).await;
    at_each_point(async |n, polls| {
        let (transaction, commits) = (node.ann.begin().await.unwrap(), n % 3 != 0);
        let (before, after) = (1_000 + n as i64, 2_000 + n as i64);
        let insert =
            async |id| run(&transaction, &format!("INSERT INTO doc (id) VALUES ({id})")).await;
        insert(before).await.unwrap();
        let done = cancel_after(polls, node.share_all(&transaction, n)).await.transpose().unwrap();
        insert(after).await.unwrap();
        if commits { transaction.commit().await } else { transaction.rollback().await }.unwrap();

        let stored = docs(&other.ann).await;
        assert_eq!(
            [before, after].map(|id| stored.contains(&id)),
            [commits; 2],
            "after {polls} polls"
        );
        let is_shared = other.is_all_shared(n).await;
        assert!(is_shared == commits || (commits && done.is_none()));
        done.is_some()
    })
    .await;
    assert_verified(&scratch.url).await;
}

async fn a_begin_or_a_commit(scratch: &Scratch) {
    let (node, other) = two_nodes(scratch).await;
    at_each_point(async |n, polls| {
        let outer = cancel_after(polls, async { node.ann.begin().await?.commit().await }).await;
        assert_in_step(&node, &other, n).await;

        let (transaction, id) = (node.ann.begin().await.unwrap(), 1_000 + n as i64);
        run(&transaction, &format!("INSERT INTO doc (id) VALUES ({id})")).await.unwrap();
        let inner = cancel_after(polls, async { transaction.begin().await?.commit().await }).await;
        transaction.commit().await.unwrap();
        assert!(docs(&other.ann).await.contains(&id), "after {polls} polls");
        outer.transpose().unwrap().and(inner.transpose().unwrap()).is_some()
    })
    .await;
}
