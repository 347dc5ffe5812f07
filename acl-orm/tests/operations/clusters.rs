//! PgBouncer, and a PostgreSQL replica, which these tests start themselves.

use std::time::Duration;

use acl_orm::{Error, Page, Privilege};
use acl_testkit::cluster::Server;
use acl_testkit::relay::Relay;
use acl_testkit::{block_on, connect};
use sea_orm::{DatabaseConnection, TransactionTrait};

use crate::site::*;
use crate::{processes, storm};

/// A server, the pooler in front of it, and the URL by way of that.
fn pooled() -> Option<(Server, Server, String)> {
    let server = Server::primary()?;
    let pooler = server.pgbouncer()?;
    let url = format!("{}?statement-cache-capacity=0", pooler.url());
    Some((server, pooler, url))
}

#[test]
fn a_storm_through_pgbouncer() {
    let Some((_server, _pooler, url)) = pooled() else { return };
    block_on(async {
        let nodes =
            [Node::first(&connect(&url, 6).await).await, Node::open(&connect(&url, 6).await).await];
        storm::storm(&nodes).await;
    });
    block_on(assert_verified(&url));
}

#[test]
fn processes_through_pgbouncer() {
    let Some((_server, _pooler, url)) = pooled() else { return };
    block_on(async { drop(Node::first(&connect(&url, 2).await).await) });
    processes::take_turns(&url);
    block_on(assert_verified(&url));
}

async fn catch_up(primary: &DatabaseConnection, replica: &DatabaseConnection) {
    let position = async |db, function| {
        numbers(db, &format!("SELECT ({function}() - '0/0')::bigint")).await.unwrap()
    };
    let written = position(primary, "pg_current_wal_lsn").await;
    while position(replica, "pg_last_wal_replay_lsn").await < written {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

#[test]
fn reads_on_a_replica() {
    let Some(primary) = Server::primary() else { return };
    let replica = primary.replica();
    block_on(async {
        let (writes, reads) = (connect(&primary.url(), 2).await, connect(&replica.url(), 2).await);
        let main = Node::first(&writes).await;
        let (shared, bob) = (main.ann.table("folder"), main.bob.user());
        shared.share(1, bob, READ).await.unwrap();
        main.ann.table("doc").deny(2, bob, READ).await.unwrap();
        catch_up(&writes, &reads).await;

        let copy = Node::open(&reads).await;
        for (user, seen) in [(&copy.ann, &[1, 2][..]), (&copy.bob, &[1]), (&copy.cat, &[])] {
            assert_eq!(docs(user).await, seen);
            assert_eq!(docs(&user.begin().await.unwrap()).await, seen);
            assert_eq!(streamed(user, "SELECT id FROM doc ORDER BY id").await.unwrap(), seen);
            assert_eq!(
                numbers(user, "SELECT COUNT(*) FROM doc").await.unwrap(),
                [seen.len() as i64]
            );
            assert_eq!(user.table("doc").can(1, READ).await.unwrap(), !seen.is_empty());
        }
        assert!(!copy.ann.table("doc").explain(2, bob, READ).await.unwrap().allowed);
        let readers = copy.ann.table("doc").who_can(1, READ).users(Page::ALL).await.unwrap();
        assert!(readers.iter().any(|reader| reader.id() == bob));
        assert_verified(&replica.url()).await;

        let refusal = copy.share_all(&copy.ann, 0).await.unwrap_err();
        assert!(refusal.to_string().contains("read-only"), "{refusal}");
        let unrecorded = declare(&reads).privilege(Privilege::new("new"), READ).build().await;
        assert!(
            matches!(&unrecorded, Err(Error::Schema(text)) if text.contains("primary")),
            "{unrecorded:?}"
        );

        // Access is as old as the rows, and no older.
        run(&reads, "SELECT pg_wal_replay_pause()").await.unwrap();
        let paused = "SELECT 1::bigint WHERE pg_get_wal_replay_pause_state() = 'paused'";
        while numbers(&reads, paused).await.unwrap().is_empty() {}
        shared.unshare(1, bob).await.unwrap();
        run(&main.ann, "INSERT INTO doc (id, folder_id) VALUES (3, 1)").await.unwrap();
        assert_eq!((docs(&main.bob).await, docs(&copy.bob).await), (vec![], vec![1]));
        run(&reads, "SELECT pg_wal_replay_resume()").await.unwrap();
        catch_up(&writes, &reads).await;
        assert_eq!((docs(&copy.ann).await, docs(&copy.bob).await), (vec![1, 2, 3], vec![]));
    });
}

#[test]
fn a_failover_that_loses_the_last_changes() {
    let Some(primary) = Server::primary() else { return };
    let (replica, relay) = (primary.replica(), Relay::to(&primary.url()));
    block_on(async {
        let (pool, standby) = (connect(&relay.url, 2).await, connect(&replica.url(), 1).await);
        let node = Node::first(&pool).await;
        catch_up(&pool, &standby).await;
        run(&standby, "SELECT pg_promote()").await.unwrap();
        node.ann.table("doc").share(1, node.bob.user(), READ).await.unwrap();
        assert_eq!(docs(&node.bob).await, [1]);

        relay.switch_to(&replica.url());
        node.ann.table("doc").share(2, node.cat.user(), READ).await.unwrap();
        assert_eq!((docs(&node.bob).await, docs(&node.cat).await), (vec![], vec![2]));
    });
    block_on(assert_verified(&replica.url()));
}
