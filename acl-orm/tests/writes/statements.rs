//! Writes that read other tables, writes in common table expressions, and row locks.

use sea_orm::{QuerySelect, Statement};

use crate::office::*;

on_each_engine!(writes_read_through_the_filter);

async fn writes_read_through_the_filter(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, dan, .. } = &o;
    let hidden = ann.add_doc("hidden", None).await;
    let (read, own) = (o.lent("read", Permission::READ).await, bob.add_doc("own", None).await);

    assert_eq!(bob.run("INSERT INTO tag (name) SELECT title FROM doc").await, Ok(2));
    let tags = tag::Entity::find().all(&o.pool).await.unwrap();
    assert!(tags.iter().all(|tag| tag.name != "hidden" && tag.owner_id == Some(bob.id)));
    denied!(o, "CREATE", dan.run("INSERT INTO tag (name) SELECT 'x'"));
    denied!(
        o,
        "SET_OWNER",
        bob.run("INSERT INTO tag (name, owner_id) SELECT title, owner_id FROM doc")
    );
    let notes = "INSERT INTO note (words, doc_id) SELECT title, id FROM doc";
    denied!(o, "WRITE", bob.run(notes));
    refused!(
        o,
        bob.run(format!("INSERT INTO note (words, doc_id) SELECT 'x', {hidden}")),
        NotFound
    );
    assert_eq!(bob.run(format!("{notes} WHERE id <> {read}")).await, Ok(1));
    assert_eq!(bob.run(format!("{notes} WHERE id = {hidden}")).await, Ok(0));

    let joined = |set: &str, on: String| match scratch.backend {
        DbBackend::MySql => format!("UPDATE doc JOIN doc AS other ON {on} SET doc.{set}"),
        _ => format!("UPDATE doc SET {set} FROM doc AS other WHERE {on}"),
    };
    let copy =
        |from, to| joined("body = other.title", format!("other.id = {from} AND doc.id = {to}"));
    assert_eq!(bob.run(copy(hidden, own)).await, Ok(0));
    assert_eq!(bob.run(copy(own, hidden)).await, Ok(0));
    denied!(o, "WRITE", bob.run(copy(own, read)));
    assert_eq!(bob.run(copy(read, own)).await, Ok(1));
    assert_eq!(o.stored(own).await.unwrap().body, "read");
    let write = o.lent("write", Permission::WRITE).await;
    let seize =
        joined("owner_id = other.owner_id", format!("other.id = {own} AND doc.id = {write}"));
    denied!(o, "SET_OWNER", bob.run(seize));

    let transaction = bob.db.begin().await.unwrap();
    for locking in [doc::Entity::find().lock_exclusive(), doc::Entity::find().lock_shared()] {
        let mut ids: Vec<_> =
            locking.all(&transaction).await.unwrap().iter().map(|d| d.id).collect();
        ids.sort();
        assert_eq!(ids, [read, own, write]);
    }
    if scratch.backend != DbBackend::Sqlite {
        let probe = format!("SELECT id FROM doc WHERE id = {own} FOR UPDATE NOWAIT");
        o.pool.execute_unprepared(&probe).await.expect_err("the row is locked");
    }
    transaction.commit().await.unwrap();

    if scratch.backend == DbBackend::Postgres {
        writes_in_common_table_expressions(&o, own).await;
    }
}

async fn writes_in_common_table_expressions(o: &Office, own: i64) {
    let titles = async |write: &str| {
        let sql = format!("WITH w AS ({write} RETURNING title) SELECT title FROM w ORDER BY 1");
        let rows = o.bob.db.query_all_raw(Statement::from_string(DbBackend::Postgres, sql)).await?;
        rows.iter().map(|row| row.try_get_by_index(0)).collect::<Result<Vec<String>, DbErr>>()
    };
    let updated = titles("UPDATE doc SET body = 'x' WHERE title <> 'read'").await;
    assert_eq!(updated.unwrap(), ["own", "write"]);
    denied!(o, "WRITE", titles("UPDATE doc SET body = 'y'"));
    denied!(o, "SET_OWNER", titles("UPDATE doc SET owner_id = NULL WHERE title = 'write'"));
    denied!(o, "DELETE", titles("DELETE FROM doc"));
    denied!(o, "DELETE", o.bob.run("DELETE FROM doc USING tag WHERE tag.name = doc.title"));
    assert_eq!(titles("INSERT INTO doc (title) VALUES ('new')").await.unwrap(), ["new"]);
    let archive = "WITH gone AS (DELETE FROM doc WHERE title IN ('own', 'hidden') RETURNING title) \
        INSERT INTO journal (words) SELECT title FROM gone";
    assert_eq!(o.bob.run(archive).await, Ok(1));
    assert_eq!(o.stored(own).await, None);
    let chained = "WITH made AS (INSERT INTO doc (title) VALUES ('made') RETURNING id) \
        INSERT INTO note (words, doc_id) SELECT 'x', id FROM made";
    refused!(o, o.bob.run(chained), Unsupported);
}
