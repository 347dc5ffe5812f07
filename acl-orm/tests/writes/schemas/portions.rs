//! The rows of one upsert or REPLACE may meet each other, wherever the engine allows that.

use super::bench::*;

on_each_engine!(rows_that_meet_each_other_do_what_they_do_unguarded, one_refused_row_undoes_all);
only_on!(Sqlite: no_row_sees_what_an_earlier_one_wrote, a_later_row_takes_an_earlier_one_with_it, a_union_keeps_the_type_of_each_value);
only_on!(MySql: the_first_generated_id_is_reported, an_earlier_row_is_deleted_and_not_updated, a_later_row_points_at_an_earlier_one, a_quotient_keeps_its_digits);

/// The table `twin` is like `file`, and not declared.
async fn files(scratch: &Scratch) -> Bench {
    let table = |name| {
        format!(
            "CREATE TABLE {name} (id BIGINT PRIMARY KEY, name VARCHAR(9) UNIQUE, up BIGINT, n BIGINT DEFAULT 0,
                owner_id BIGINT, FOREIGN KEY (up) REFERENCES zone (id))"
        )
    };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); {}; {}",
        table("file"),
        table("twin")
    );
    let b =
        Bench::new(scratch, &schema, [owned("zone"), owned("file").context("up", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, BOB), (3, BOB), (4, ANN); INSERT INTO file VALUES (99, 'hers', 4, 0, ANN)").await;
    b
}

async fn rows_that_meet_each_other_do_what_they_do_unguarded(scratch: &Scratch) {
    let b = files(scratch).await;
    let moving = |key| b.on_clash(key, "up = new.up , n = @.n + 1");
    let many: Vec<_> =
        (0..60).map(|n| format!("({}, 'n{}', {})", 10 + n % 50, n % 50, 1 + n % 3)).collect();
    let into = "INTO @ (id, name, up)";
    let mut statements = vec![
        format!(
            "INSERT {into} VALUES (1, 'a', 1), (1, 'a', 2), (2, 'b', 1), (1, 'a', 3) {}",
            moving("id")
        ),
        format!(
            "INSERT {into} VALUES (3, 'c', 1), (4, 'c', 2) {} RETURNING id, up",
            moving("name")
        ),
        format!(
            "INSERT {into} VALUES (5, 'e', (SELECT min(id) FROM zone)), (5, 'e', 2) {}",
            moving("id")
        ),
        format!(
            "INSERT {into} SELECT 6, 'f', id FROM zone WHERE id < 4 ORDER BY id DESC {}",
            moving("id")
        ),
        format!("INSERT {into} VALUES {} {}", many.join(", "), moving("id")),
    ];
    if !b.is(DbBackend::Postgres) {
        statements.extend([
            format!("REPLACE {into} VALUES (70, 'x', 1), (71, 'y', 2), (70, 'y', 3)"),
            format!("REPLACE {into} VALUES (72, 'z', 1), (72, 'a', 2) RETURNING name"),
            format!(
                "REPLACE {into} SELECT 80 + id % 2, 'w', id FROM zone WHERE id < 4 ORDER BY id"
            ),
        ]);
    }
    let transaction = async |sql: &str| {
        let transaction = b.bob.begin().await.unwrap();
        let outcome = run(&transaction, sql, []).await;
        transaction.commit().await.map_err(Error::from).and(outcome)
    };
    for (at, sql) in statements.iter().enumerate() {
        let (guarded, unguarded) = (sql.replace('@', "file"), sql.replace('@', "twin"));
        let outcome = if at % 2 == 0 { b.bob(&guarded).await } else { transaction(&guarded).await };
        let expected = b.stored(&unguarded).await;
        assert_eq!(expected.is_err(), b.is(DbBackend::Postgres), "{sql}: {expected:?}");
        assert_eq!(outcome.as_ref().ok(), expected.as_ref().ok(), "{sql}: {outcome:?}");
        let rows = |table| format!("SELECT id, name, up, n FROM {table} ORDER BY id");
        assert_eq!(b.bob(&rows("file")).await, b.stored(&rows("twin")).await, "{sql}");
    }
}

async fn one_refused_row_undoes_all(scratch: &Scratch) {
    let b = files(scratch).await;
    let transaction = b.bob.begin().await.unwrap();
    for last in ["(1, 'a', 4)", "(99, 'b', 1)", "(2, 'hers', 1)"] {
        let into = format!("INTO file (id, name, up) VALUES (1, 'a', 1), (1, 'a', 2), {last}");
        let upsert = format!("INSERT {into} {}", b.on_clash("id", "up = new.up"));
        for sql in [upsert, format!("REPLACE {into}")] {
            run(&transaction, &sql, []).await.expect_err(&sql);
        }
    }
    transaction.commit().await.unwrap();
    gives!(b.stored("SELECT id, name, up FROM file"), "99 hers 4");
}

/// SQLite works out all the rows first, which one statement for each would not.
async fn no_row_sees_what_an_earlier_one_wrote(scratch: &Scratch) {
    let b = files(scratch).await;
    let sql = "INSERT INTO file (id, up, n) VALUES (1, 1, 0), (1, 2, (SELECT count(*) FROM file))
        ON CONFLICT (id) DO UPDATE SET up = excluded.up, n = excluded.n";
    fails!(b.bob(sql), Conflict, "one at a time");
}

async fn the_first_generated_id_is_reported(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY AUTO_INCREMENT, name VARCHAR(9) UNIQUE, up BIGINT REFERENCES zone (id),
            words TEXT, owner_id BIGINT, FULLTEXT (words))";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("file")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, BOB)").await;
    let sql = "INSERT INTO file (name, up, words) VALUES ('a', 1, 'rye'), ('b', 1, 'oats'), ('a', 2, 'wheat')
        ON DUPLICATE KEY UPDATE up = VALUES(up), words = VALUES(words)";
    let result = b.bob.execute_unprepared(sql).await.unwrap();
    let expected = format!("{} 2 wheat", result.last_insert_id());
    gives!(b.bob("SELECT id, up, words FROM file WHERE name = 'a'"), expected.as_str());
    assert_eq!(result.rows_affected(), 4);
    // What a first attempt did to the full-text index could not be undone.
    let transaction = b.bob.begin().await.unwrap();
    let twice = "REPLACE INTO file (name, up, words) VALUES ('b', 1, 'spelt'), ('b', 2, 'barley')";
    run(&transaction, twice, []).await.unwrap();
    transaction.commit().await.unwrap();
    gives!(
        b.bob("SELECT up FROM file WHERE MATCH (words) AGAINST ('barley' IN BOOLEAN MODE)"),
        "2"
    );
}

async fn an_earlier_row_is_deleted_and_not_updated(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, owner_id BIGINT); CREATE TABLE log (id SERIAL, event TEXT);
        CREATE TRIGGER gone AFTER DELETE ON file FOR EACH ROW INSERT INTO log (event) VALUES ('deleted');
        CREATE TRIGGER changed AFTER UPDATE ON file FOR EACH ROW INSERT INTO log (event) VALUES ('updated');
        CREATE TABLE note (id BIGINT PRIMARY KEY AUTO_INCREMENT, name VARCHAR(9) UNIQUE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, ["file", "note"].map(owned)).await;
    gives!(b.bob("REPLACE INTO file (id) VALUES (1), (1)"), "3");
    gives!(b.stored("SELECT event FROM log"), "deleted");
    b.bob("REPLACE INTO note (name) VALUES ('a'), ('b'), ('a')").await.unwrap();
    gives!(b.stored("SELECT name FROM note ORDER BY id"), "b, a");
}

async fn a_later_row_points_at_an_earlier_one(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, name VARCHAR(9) UNIQUE, up BIGINT REFERENCES zone (id), owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("zone").context("up", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, 'a', NULL, BOB)").await;
    let sql = "INSERT INTO zone (id, name, up) VALUES (10, 'new', NULL), (11, 'a', 10) ON DUPLICATE KEY UPDATE up = VALUES(up)";
    gives!(b.bob(sql), "3");
    gives!(b.stored("SELECT up FROM zone WHERE id = 1"), "10");
}

async fn a_quotient_keeps_its_digits(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); CREATE TABLE tally (id BIGINT PRIMARY KEY);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone (id), exact DECIMAL(20, 8), rough DOUBLE, wide DECIMAL(65, 30), widest DECIMAL(65, 8), cents DECIMAL(60, 2), fine DECIMAL(40, 17));
        CREATE TABLE twin LIKE plot";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, BOB); INSERT INTO tally VALUES (1), (2)").await;
    for sql in [
        "INSERT INTO @ (id, up, exact, rough) SELECT id, id, id / 3, id / 7 FROM tally ON DUPLICATE KEY UPDATE up = VALUES(up)",
        "INSERT INTO @ (id, up, exact, rough) SELECT 5, id, id / 3, id / 7 FROM tally ON DUPLICATE KEY UPDATE up = VALUES(up)",
        "REPLACE INTO @ (id, up, exact) SELECT id, id, id / 9 FROM tally WHERE id = 1",
        "REPLACE INTO @ (id, up, exact) SELECT id, id, -(id / 3) % 1 FROM tally ORDER BY 1",
        "REPLACE INTO @ (id, up, exact) SELECT 6, 1, avg(id * id) / 7 + 1 FROM tally",
        "REPLACE INTO @ (id, up, exact) SELECT 8, 1, COALESCE(sum(id / 7), 0) FROM tally",
        "REPLACE INTO @ (id, up, exact, rough) SELECT id, id, IF(id > 1, id / 3, NULL),
            CASE id WHEN 1 THEN abs(id / 7) ELSE 2 END FROM tally",
        "REPLACE INTO @ (id, up, exact) SELECT id, id, COALESCE(id / 3, -1, (0), id) FROM tally",
        "REPLACE INTO @ (id, up, exact) SELECT id, id, MOD(NULLIF(id / 7, 'x' = ''), 1) FROM tally",
        "REPLACE INTO @ (id, up, rough) SELECT id, id, CAST(1e55 AS DECIMAL(65)) / id FROM tally",
        "REPLACE INTO @ (id, up, wide) SELECT id, id, id / 3 / 7 / 11 FROM tally",
        "REPLACE INTO @ (id, up, cents, fine) SELECT id, id, id / 201, id / 3 / 7 / 11 FROM tally",
        "REPLACE INTO @ (id, up, exact) (SELECT id, id, +(id / 3) FROM tally)",
        "REPLACE INTO @ (id, up, exact) SELECT id, id, COALESCE(id / 7, IF(id = 1, 0, 1)) FROM tally",
        "REPLACE INTO @ (id, up, exact) SELECT 7, id, id / 3 * 3 AS whole FROM tally HAVING whole = 1",
        "REPLACE INTO @ (id, up, exact) SELECT 7 + min(id), 1, id / 900000 * 0 FROM tally GROUP BY 3",
        "REPLACE INTO @ (id, up) SELECT IF(id / 3, '9007199254740993', 0), id FROM tally WHERE id = 1",
        "INSERT INTO @ (id, up) VALUES (20, 1), (20, 2) ON DUPLICATE KEY UPDATE up = VALUES(up),
            exact = TIMESTAMPDIFF(DAY, '2020-01-01', '2020-01-03')",
    ] {
        assert_eq!(
            b.bob(&sql.replace('@', "plot")).await,
            b.stored(&sql.replace('@', "twin")).await
        );
        let rows = |table| {
            format!(
                "SELECT id, exact, CAST(rough AS CHAR), CONCAT_WS(' ', wide, widest, cents, fine) FROM {table} ORDER BY id"
            )
        };
        assert_eq!(b.stored(&rows("plot")).await, b.stored(&rows("twin")).await, "{sql}");
    }
    let too_large = "SELECT id, id, CAST(1e60 AS DECIMAL(65)) / id FROM tally";
    let upsert = format!(
        "INSERT INTO plot (id, up, widest) {too_large} ON DUPLICATE KEY UPDATE up = VALUES(up)"
    );
    b.put("DELETE FROM plot").await;
    fails!(b.bob(&upsert), Database);
}

/// With a random default in a unique key, SQLite's own REPLACE is not used.
async fn a_later_row_takes_an_earlier_one_with_it(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id BIGINT PRIMARY KEY, token TEXT UNIQUE DEFAULT (hex(randomblob(8))),
        after BIGINT REFERENCES file ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file (id, owner_id) VALUES (1, BOB)").await;
    gives!(b.bob("REPLACE INTO file (id, after) VALUES (2, 1), (1, NULL)"), "2");
    gives!(b.stored("SELECT id FROM file"), "1");
}

async fn a_union_keeps_the_type_of_each_value(scratch: &Scratch) {
    let b = files(scratch).await;
    let sql = "INSERT INTO @ (id, name, up) SELECT 1, id, 1 FROM zone WHERE id = 1 UNION ALL SELECT 1, 2.0, 2 WHERE true
        ON CONFLICT (id) DO UPDATE SET up = excluded.up, name = excluded.name RETURNING name";
    assert_eq!(b.bob(&sql.replace('@', "file")).await, b.stored(&sql.replace('@', "twin")).await);
}
