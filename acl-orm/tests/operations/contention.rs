//! Deadlocks, serialization failures and busy databases.

use acl_orm::{Error, Transaction};
use acl_testkit::{DbBackend, Scratch, log, on_each_engine};
use futures_util::future::join;
use sea_orm::{ConnectionTrait, Statement, TransactionTrait};

use crate::site::*;

on_each_engine!(
    is_retried_five_times,
    commits_all_or_says_so_after_a_deadlock,
    commits_all_or_says_so_after_an_error,
    the_server_s_defaults_do_not_weaken_checks,
    a_statement_s_values_may_change_their_types,
);

async fn is_retried_five_times(scratch: &Scratch) {
    let (holder, pool) = (Node::first(&scratch.pool).await, scratch.another_pool(1).await);
    let impatience = match scratch.backend {
        DbBackend::Postgres => "SET lock_timeout = 1",
        DbBackend::MySql => "SET innodb_lock_wait_timeout = 0",
        _ => "PRAGMA busy_timeout = 0",
    };
    run(&pool, impatience).await.unwrap();
    let node = Node::open(&pool).await;
    // One runs in a transaction of the library's, and the other is a single statement.
    for step in 0..2 {
        let change = async || match step {
            0 => node.share_all(&node.ann, 0).await,
            _ => run(&node.acl.connect_as_root(), "UPDATE doc SET n = n + 1 WHERE id = 1")
                .await
                .map(drop),
        };
        let locks = holder.ann.begin().await.unwrap();
        locks.lock_access().await.unwrap();
        run(&locks, "UPDATE doc SET n = n + 10").await.unwrap();
        log::take("acl::retry");
        let result = change().await;
        assert!(matches!(result, Err(Error::Contended(_))), "{result:?}");
        assert_eq!(log::take("acl::retry").len(), 4);

        let release = async {
            while log::take("acl::retry").is_empty() {
                tokio::task::yield_now().await;
            }
            locks.rollback().await.unwrap();
        };
        join(change(), release).await.0.unwrap();
    }
    assert!(holder.is_all_shared(0).await);
    assert_eq!(numbers(&holder.ann, "SELECT n FROM doc ORDER BY id").await.unwrap(), [1, 0]);
}

async fn add_doc(transaction: &Transaction, id: i64) -> Result<(), Error> {
    run(transaction, &format!("INSERT INTO doc (id) VALUES ({id})")).await.map(drop)
}

/// Code that swallows an error, goes on and commits must learn if its transaction is gone.
/// `earlier` is a doc that it has added. Returns whether it was committed.
async fn carry_on(node: &Node, transaction: Transaction, earlier: i64) -> bool {
    let added = add_doc(&transaction, earlier + 1).await;
    let committed = transaction.commit().await.map_err(Error::from);
    assert!(matches!(committed, Ok(()) | Err(Error::Aborted(_))), "{committed:?}");
    let stored = docs(&node.ann).await;
    let expected = [committed.is_ok(), committed.is_ok() && added.is_ok()];
    assert_eq!([earlier, earlier + 1].map(|id| stored.contains(&id)), expected);
    committed.is_ok()
}

async fn commits_all_or_says_so_after_a_deadlock(scratch: &Scratch) {
    let node = Node::first(&scratch.pool).await;
    let touch = async |db: &Transaction, id| {
        run(db, &format!("UPDATE doc SET n = 7 WHERE id = {id}")).await
    };

    // A write from an old snapshot. MariaDB lets it pass, unless it is set not to.
    let late = begin_snapshot(&node.ann).await;
    docs(&late).await;
    run(&node.ann, "UPDATE doc SET n = 1").await.unwrap();
    log::take("acl::retry");
    match touch(&late, 1).await {
        Err(Error::Contended(_)) => assert_eq!(log::take("acl::retry"), [""; 0]),
        other => assert_eq!((scratch.backend, other), (DbBackend::MySql, Ok(1))),
    }
    late.rollback().await.unwrap();
    // Its writers never hold locks at the same time.
    if scratch.backend == DbBackend::Sqlite {
        return;
    }

    let ways = ["UPDATE doc SET n = 7 WHERE id = #", "SELECT id FROM doc WHERE id = # FOR UPDATE"];
    for (first, way) in [10, 20].into_iter().zip(ways) {
        let (one, other) = (node.ann.begin().await.unwrap(), node.ann.begin().await.unwrap());
        for (transaction, id) in [(&one, 1), (&other, 2)] {
            touch(transaction, id).await.unwrap();
            add_doc(transaction, first + 2 * id).await.unwrap();
        }
        let cross = async |transaction, id: i64| {
            let crossed = run(&transaction, &way.replace('#', &(3 - id).to_string())).await;
            assert!(matches!(crossed, Ok(_) | Err(Error::Contended(_))), "{crossed:?}");
            (crossed.is_ok(), carry_on(&node, transaction, first + 2 * id).await)
        };
        let mut outcomes = <[_; 2]>::from(join(cross(one, 1), cross(other, 2)).await);
        outcomes.sort();
        // Only a write on PostgreSQL has a savepoint that the loser can go back to.
        let survives = scratch.backend == DbBackend::Postgres && way.starts_with("UPDATE");
        assert_eq!(outcomes, [(false, survives), (true, true)]);
    }
    assert_verified(&scratch.url).await;
}

async fn commits_all_or_says_so_after_an_error(scratch: &Scratch) {
    let node = Node::first(&scratch.pool).await;
    let begin = async |id| {
        let transaction = node.ann.begin().await.unwrap();
        add_doc(&transaction, id).await.map(|()| transaction).unwrap()
    };
    let failing = "SELECT no_such_column FROM doc";
    let survives_a_query = scratch.backend != DbBackend::Postgres;

    let transaction = begin(10).await;
    add_doc(&transaction, 10).await.unwrap_err();
    assert!(carry_on(&node, transaction, 10).await);

    let transaction = begin(20).await;
    numbers(&transaction, failing).await.unwrap_err();
    assert_eq!(transaction.commit().await.is_ok(), survives_a_query);
    assert_eq!(docs(&node.ann).await.contains(&20), survives_a_query);

    let transaction = begin(30).await;
    streamed(&transaction, failing).await.unwrap_err();
    assert_eq!(carry_on(&node, transaction, 30).await, survives_a_query);

    let transaction = begin(40).await;
    let savepoint = transaction.begin().await.unwrap();
    numbers(&savepoint, failing).await.unwrap_err();
    savepoint.rollback().await.unwrap();
    assert!(carry_on(&node, transaction, 40).await);

    // The driver would release the savepoint, call that a commit, and roll everything back later.
    let transaction = begin(50).await;
    let savepoint = transaction.begin().await.unwrap();
    assert!(!carry_on(&node, transaction, 50).await);
    assert!(matches!(add_doc(&savepoint, 52).await, Err(Error::Aborted(_))));

    if scratch.backend == DbBackend::Sqlite {
        let trigger = "CREATE TRIGGER ends BEFORE INSERT ON doc WHEN new.id = 99 \
                       BEGIN SELECT RAISE(ROLLBACK, 'no'); END";
        run(&scratch.pool, trigger).await.unwrap();
        let transaction = begin(60).await;
        add_doc(&transaction, 99).await.unwrap_err();
        assert!(!carry_on(&node, transaction, 60).await);
    }
}

async fn the_server_s_defaults_do_not_weaken_checks(scratch: &Scratch) {
    let (sharer, pool) = (Node::first(&scratch.pool).await, scratch.another_pool(1).await);
    if scratch.backend == DbBackend::MySql {
        for (setting, remedy) in [
            ("SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED", "READ-COMMITTED"),
            (
                "SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ; SET autocommit = 0",
                "autocommit",
            ),
        ] {
            run(&pool, &format!("SET {setting}")).await.unwrap();
            let refusal = declare(&pool).build().await;
            assert!(
                matches!(&refusal, Err(Error::Schema(text)) if text.contains(remedy)),
                "{refusal:?}"
            );
        }
        run(&pool, "SET autocommit = 1").await.unwrap();
    } else if scratch.backend == DbBackend::Postgres {
        run(&pool, "SET default_transaction_isolation = 'repeatable read'").await.unwrap();
    }
    // A sweep waits for a key that was unused when it looked, and is in use when its turn comes.
    let (sweeper, cat) = (Node::open(&pool).await.acl.connect_as_root(), sharer.cat.user());
    sharer.ann.table("doc").share(1, cat, READ).await.unwrap();
    sharer.ann.table("doc").unshare(1, cat).await.unwrap();
    let sharing = sharer.ann.begin().await.unwrap();
    sharing.table("doc").share(2, cat, READ).await.unwrap();
    let commit = async {
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        sharing.commit().await.unwrap();
    };
    assert_eq!(join(sweeper.sweep(), commit).await.0.unwrap().item_keys, 0);
    assert_eq!(docs(&sharer.cat).await, [2]);
}

async fn a_statement_s_values_may_change_their_types(scratch: &Scratch) {
    let node = Node::first(&scratch.another_pool(1).await).await;
    let mark = if scratch.backend == DbBackend::Postgres { "$1" } else { "?" };
    for value in [sea_orm::Value::from(2_i32), 2_i64.into(), 2_f64.into()] {
        let sql = format!("SELECT id FROM doc WHERE n + id = {mark}");
        let query = Statement::from_sql_and_values(scratch.backend, sql, [value]);
        assert_eq!(node.ann.query_all_raw(query).await.unwrap().len(), 1);
    }
}
