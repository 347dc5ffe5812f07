//! Lock clauses are filtered, and still lock.

use acl_testkit::{Scratch, on_each_engine};
use sea_orm::sea_query::{LockBehavior, LockType};
use sea_orm::{DbBackend, EntityTrait, QuerySelect, QueryTrait, TransactionTrait};

use crate::entities::{author, doc};
use crate::world::{BOBS_DOCS, World, doc_ids, for_engine, rows};

on_each_engine!(every_lock_clause_works);

async fn every_lock_clause_works(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let is_locked = async || {
        let probe = world.sql("SELECT id FROM doc WHERE id = 1 FOR UPDATE SKIP LOCKED");
        rows(world.pool(), probe).await.unwrap().is_empty()
    };
    let kinds = [
        ("spm", LockType::Update),
        ("spm", LockType::Share),
        ("sp", LockType::NoKeyUpdate),
        ("sp", LockType::KeyShare),
    ];
    let mut queries = Vec::new();
    for kind in for_engine(world.backend, &kinds) {
        queries.push(doc::Entity::find().lock(kind));
        for behavior in [LockBehavior::Nowait, LockBehavior::SkipLocked] {
            queries.push(doc::Entity::find().lock_with_behavior(kind, behavior));
            if world.backend == DbBackend::Postgres {
                let mut joined = doc::Entity::find().left_join(author::Entity);
                QueryTrait::query(&mut joined).lock_with_tables_behavior(kind, ["doc"], behavior);
                queries.push(joined);
            }
        }
    }
    for query in queries {
        let (sql, transaction) = (query.build(world.backend).sql, world.bob.begin().await.unwrap());
        assert_eq!(doc_ids(query, &transaction).await, BOBS_DOCS, "{sql}");
        // SQLite has no row locks, and sea-query leaves the clause out.
        assert!(world.backend == DbBackend::Sqlite || is_locked().await, "{sql}");
        transaction.rollback().await.unwrap();
    }

    // In these the table is read through a subquery, or the condition is shielded.
    let reshaped = [
        ("pm", "SELECT id FROM doc WHERE size / 2 > 0 FOR UPDATE"),
        ("m", "SELECT id FROM doc LEFT JOIN tag USING (id) FOR UPDATE"),
        ("m", "SELECT id FROM doc LEFT JOIN tag USING (id) WHERE size / 2 > 0 FOR UPDATE"),
        ("p", "SELECT id FROM doc LEFT JOIN tag USING (id) WHERE size / 2 > 0 FOR UPDATE OF doc"),
        ("pm", "SELECT id FROM (SELECT id, size / 2 AS half FROM doc FOR UPDATE) x"),
        ("pm", "SELECT id FROM doc ORDER BY size / 2 FOR UPDATE"),
    ];
    for sql in for_engine(world.backend, &reshaped) {
        let transaction = world.bob.begin().await.unwrap();
        assert_eq!(
            rows(&transaction, world.sql(sql)).await.unwrap(),
            ["1", "2", "6", "8"],
            "{sql}"
        );
        assert!(is_locked().await, "{sql}");
        transaction.rollback().await.unwrap();
    }
    assert!(world.backend == DbBackend::Sqlite || !is_locked().await);
}
