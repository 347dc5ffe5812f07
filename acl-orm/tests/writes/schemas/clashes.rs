//! Upserts do to one's own rows what they do unguarded, and nothing to a stranger's.

use futures_util::future::join_all;

use super::bench::*;

on_each_engine!(
    simultaneous_upserts_all_count,
    an_upsert_finds_its_row_under_any_unique_key,
    an_upsert_that_only_updates_needs_no_right_to_create,
    an_upsert_beside_a_trigger_on_the_parent,
    a_query_may_offer_a_row_its_own_hidden_link,
);
only_on!(Sqlite: a_row_whose_clash_is_moved_away_is_checked_as_new);
only_on!(MySql: doing_nothing_does_nothing_to_a_hidden_row, an_upsert_goes_by_the_value_that_is_stored, a_link_that_is_not_stored_tells_of_no_hidden_row);
only_on!(Postgres: a_trigger_on_the_key_lets_no_refused_row_in, a_row_may_be_skipped_twice);

async fn simultaneous_upserts_all_count(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE hits (id BIGINT PRIMARY KEY, up BIGINT, n BIGINT, FOREIGN KEY (up) REFERENCES zone (id))";
    let b = Bench::new(scratch, schema, [owned("zone"), under("hits", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB)").await;
    for id in 0..25 {
        let sql = format!(
            "INSERT INTO hits VALUES ({id}, 1, 1) {}",
            b.on_clash("id", "n = hits.n + 1 , up = new.up")
        );
        for outcome in join_all([(); 4].map(|()| b.bob(&sql))).await {
            outcome.unwrap();
        }
    }
    gives!(b.stored("SELECT count(*) FROM hits WHERE n = 4"), "25");
}

async fn an_upsert_finds_its_row_under_any_unique_key(scratch: &Scratch) {
    let mut schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, name VARCHAR(9), words VARCHAR(9), up BIGINT, owner_id BIGINT,
            short VARCHAR(9) GENERATED ALWAYS AS (substr(name, 1, 2)) STORED, shelf INT NOT NULL DEFAULT 1,
            UNIQUE (short, shelf), FOREIGN KEY (up) REFERENCES zone (id))"
        .to_owned();
    let mut targets = vec!["short, shelf"];
    if scratch.backend != DbBackend::MySql {
        schema += "; CREATE UNIQUE INDEX by_name ON file (lower(name))";
        targets.push("lower(name)");
    }
    let b =
        Bench::new(scratch, &schema, [owned("zone"), owned("file").context("up", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, ANN); INSERT INTO file (id, name, words, owner_id) VALUES (1, 'mine', '', BOB), (2, 'hers', 'private', ANN)").await;
    for target in targets {
        let upsert = |name: &str, up: &str, set: &str| {
            format!(
                "INSERT INTO file (id, name, words, up) VALUES (9, '{name}', 'new', {up}) {}",
                b.on_clash(target, set)
            )
        };
        b.bob(&upsert("mine", "NULL", "words = new.words")).await.unwrap();
        b.bob(&upsert("mine", "1", "up = new.up")).await.unwrap();
        fails!(b.bob(&upsert("mine", "NULL", "up = 1 + 1")), NotFound);
        fails!(b.bob(&upsert("hers", "1", "words = new.words")), Conflict);
        gives!(b.stored("SELECT id, words, up FROM file ORDER BY id"), "1 new 1, 2 private -");
        b.put("UPDATE file SET up = NULL, words = '' WHERE id = 1").await;
    }
    b.lend("file", b.bob.user(), Permission::READ).await;
    let onto_hers = format!(
        "INSERT INTO file (id, name) VALUES (9, 'hers') {}",
        b.on_clash("short, shelf", "words = 'x'")
    );
    fails!(b.bob(&onto_hers), Denied, "WRITE");
    if !b.is(DbBackend::Postgres) {
        b.bob(&format!(
            "INSERT INTO file (id, words) VALUES (5, 'a'), (5, 'b') {}",
            b.on_clash("id", "words = new.words")
        ))
        .await
        .unwrap();
        gives!(b.bob("SELECT words FROM file WHERE id = 5"), "b");
    }
}

async fn an_upsert_that_only_updates_needs_no_right_to_create(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, n BIGINT, FOREIGN KEY (up) REFERENCES zone (id))";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    let guest = b.guest().await;
    b.put(&format!(
        "INSERT INTO zone VALUES (1, {}), (2, ANN); INSERT INTO plot VALUES (1, 1, 0), (2, 2, 0)",
        guest.user()
    ))
    .await;
    let upsert = async |rows: &str| {
        run(
            &guest,
            &format!("INSERT INTO plot (id, up) {rows} {}", b.on_clash("id", "n = plot.n + 1")),
            [],
        )
        .await
    };
    for rows in [
        "VALUES (1, NULL)",
        "VALUES (3 - 2, NULL)",
        "SELECT 1, NULL WHERE true",
        "VALUES (0 + 1, NULL), (5, 1)",
    ] {
        upsert(rows).await.expect(rows);
    }
    for rows in [
        "VALUES (3, NULL)",
        "VALUES (2, NULL)",
        "SELECT 3, NULL WHERE true",
        "VALUES (0 + 1, NULL), (1 + 2, NULL)",
    ] {
        fails!(upsert(rows), Denied, "CREATE");
    }
    gives!(b.stored("SELECT id, n FROM plot ORDER BY id"), "1 4, 2 0, 5 -");
}

/// MySQL lets no trigger change a table that the statement reads, as a filter would the parent.
async fn an_upsert_beside_a_trigger_on_the_parent(scratch: &Scratch) {
    let count = "UPDATE zone SET edits = edits + 1 WHERE id = OLD.up";
    let trigger = |event: &str| {
        match scratch.backend {
        DbBackend::Sqlite => format!("CREATE TRIGGER on_{event} AFTER {event} ON plot BEGIN {count}; END"),
        DbBackend::MySql => format!("CREATE TRIGGER on_{event} AFTER {event} ON plot FOR EACH ROW {count}"),
        _ => format!(
            "CREATE FUNCTION on_{event}() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {count}; RETURN NULL; END';
            CREATE TRIGGER on_{event} AFTER {event} ON plot FOR EACH ROW EXECUTE FUNCTION on_{event}()"
        ),
    }
    };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, edits BIGINT, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, n BIGINT, FOREIGN KEY (up) REFERENCES zone (id)); {}; {}",
        trigger("update"),
        trigger("delete")
    );
    let b = Bench::new(scratch, &schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, 0, BOB), (2, 0, ANN); INSERT INTO plot VALUES (1, 1, 0), (2, 2, 0)").await;
    let upsert = |id| {
        format!("INSERT INTO plot VALUES (0 + {id}, 1, 0) {}", b.on_clash("id", "n = plot.n + 1"))
    };
    b.bob(&upsert(1)).await.unwrap();
    fails!(b.bob(&upsert(2)), Conflict);
    gives!(b.bob("UPDATE plot SET n = 7"), "1");
    gives!(b.bob("DELETE FROM plot"), "1");
    gives!(b.stored("SELECT edits FROM zone ORDER BY id"), "3, 0");
}

async fn doing_nothing_does_nothing_to_a_hidden_row(scratch: &Scratch) {
    let table = |name| {
        format!(
            "CREATE TABLE {name} (id BIGINT PRIMARY KEY AUTO_INCREMENT, name VARCHAR(9) UNIQUE, n INT, owner_id BIGINT)"
        )
    };
    let schema = format!(
        "{}; {}; {} WITH SYSTEM VERSIONING; CREATE TRIGGER touch BEFORE UPDATE ON note FOR EACH ROW SET NEW.n = OLD.n + 1",
        table("file"),
        table("note"),
        table("log")
    );
    let b = Bench::new(scratch, &schema, [owned("file"), owned("note"), owned("log")]).await;
    b.put("INSERT INTO log VALUES (1, 'hers', 0, ANN); INSERT INTO file VALUES (808, 'hers', 0, ANN); INSERT INTO note VALUES (1, 'hers', 0, ANN)").await;
    let insert = |table| {
        format!(
            "INSERT INTO {table} (id, name) VALUES (5, 'new'), (6, 'hers') ON DUPLICATE KEY UPDATE id = id"
        )
    };
    assert_ne!(b.bob.execute_unprepared(&insert("file")).await.unwrap().last_insert_id(), 808);
    fails!(b.bob(&insert("note")), Conflict);
    fails!(b.bob(&insert("log")), Conflict);
    gives!(b.stored("SELECT n FROM note UNION ALL SELECT n FROM log FOR SYSTEM_TIME ALL"), "0, 0");
}

async fn a_row_whose_clash_is_moved_away_is_checked_as_new(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE tally (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, code BIGINT UNIQUE, twin BIGINT UNIQUE REFERENCES plot (code) ON UPDATE CASCADE,
            up BIGINT REFERENCES zone, tally BIGINT REFERENCES tally ON UPDATE CASCADE)";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, ANN); INSERT INTO tally VALUES (1, 1); INSERT INTO plot VALUES (1, 5, 5, 1, NULL)").await;
    for sql in [
        "INSERT INTO plot (id, code, twin, up) VALUES (8, 8, 5, 1), (9, 5, 5, 2) ON CONFLICT (twin) DO UPDATE SET code = 6",
        "INSERT INTO tally VALUES (1, 1), (1, 2) ON CONFLICT (id) DO UPDATE SET id = 9",
    ] {
        fails!(b.bob(sql), NotFound);
    }
    gives!(b.stored("SELECT up FROM plot UNION ALL SELECT up FROM tally"), "1, 1");
}

async fn an_upsert_goes_by_the_value_that_is_stored(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); CREATE TABLE tag (id ENUM('a', 'b') PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id ENUM('x', 'y') PRIMARY KEY, up BIGINT REFERENCES zone (id), tag ENUM('a', 'b') REFERENCES tag (id), n INT)";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("tag"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (49, ANN); INSERT INTO tag VALUES ('a', ANN), ('b', BOB)").await;
    let upsert = |row: &str, set: &str| {
        format!("INSERT INTO plot (id, up, tag) VALUES ({row}) ON DUPLICATE KEY UPDATE {set}")
    };
    // A number is a position among the labels, and `0x31` is 49 in a column of numbers.
    fails!(b.bob(&upsert("'x', 1, 1", "n = 1")), Invalid, "does not fit");
    fails!(b.bob(&upsert("'1', 49, NULL", "n = 1")), NotFound);
    gives!(b.bob(&upsert("'x', 1, 'B'", "n = 1")), "1");
    fails!(b.bob(&upsert("concat('x'), 1, NULL", "up = 0x31")), NotFound);
    gives!(b.stored("SELECT up FROM plot"), "1");
}

async fn a_trigger_on_the_key_lets_no_refused_row_in(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id TEXT PRIMARY KEY, up BIGINT REFERENCES zone, n BIGINT);
        CREATE FUNCTION tidy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.id = lower(NEW.id); RETURN NEW; END';
        CREATE TRIGGER tidy BEFORE INSERT ON plot FOR EACH ROW EXECUTE FUNCTION tidy()";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, ANN); INSERT INTO plot VALUES ('a', 1, 0), ('b', 1, 0); UPDATE plot SET id = 'B' WHERE id = 'b'").await;
    let upsert = |id: &str| {
        format!("INSERT INTO plot VALUES ('{id}', 2) ON CONFLICT (id) DO UPDATE SET n = 1")
    };
    fails!(b.bob(&upsert("C")), NotFound);
    fails!(b.bob(&upsert("B")), NotFound);
    gives!(b.bob(&upsert("A")), "1");
}

/// InnoDB fills the indexes in the order in which they were made, so it checks `up` before `name`.
async fn a_link_that_is_not_stored_tells_of_no_hidden_row(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, name VARCHAR(9), up BIGINT, n BIGINT, owner_id BIGINT, FOREIGN KEY (up) REFERENCES zone (id));
        CREATE UNIQUE INDEX by_name ON file (name)";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("file")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, ANN), (4, ANN); INSERT INTO file VALUES (1, 'a', 1, 0, BOB), (2, 'b', 4, 0, BOB)").await;
    let upsert = async |rows: &str, set: &str| {
        b.bob(&format!("INSERT INTO file (id, name, up, n) {rows} ON DUPLICATE KEY UPDATE {set}"))
            .await
    };
    for (rows, set) in [
        ("VALUES (9, 'a', GUESS, 0)", "n = 1"),
        ("VALUES (9, concat('a'), GUESS, 0)", "n = 1"),
        ("SELECT 9, 'a', GUESS, 0 AS zero", "n = 1"),
        ("VALUES (1, 'a', GUESS, 0), (1, 'a', 1, 0)", "up = VALUES(up)"),
        ("VALUES (1, 'a', GUESS, 0), (1, 'a', 1, 0)", "up = VALUES(up), n = (SELECT 1)"),
        ("VALUES (1, 'a', 1, GUESS), (1, 'a', 1, 1)", "up = VALUES(n)"),
    ] {
        let outcome = async |guess| upsert(&rows.replace("GUESS", guess), set).await;
        let (hidden, missing) = (outcome("2").await, outcome("3").await);
        assert!(matches!(hidden, Err(Error::NotFound(_))), "{rows}: {hidden:?}");
        assert_eq!(hidden, missing, "{rows}");
        outcome("1").await.expect(rows);
    }
    b.put("INSERT INTO file VALUES (7, 'hers', NULL, 0, ANN)").await;
    for guess in [2, 3] {
        let rows = format!("VALUES (1, 'a', {guess}, 0), (7, 'hers', 1, 0)");
        fails!(upsert(&rows, "up = VALUES(up)"), NotFound);
    }
    // The user knows of the row that `b` points at, and a clash on the primary key is found first.
    for rows in [
        "VALUES (9, 'b', 4, 0)",
        "VALUES (9, concat('b'), 4, 0)",
        "VALUES (2, 'b', 2, 0)",
        "VALUES (2, 'b', 3, 0)",
    ] {
        gives!(upsert(rows, "n = n + 1"), "2");
    }
}

async fn a_row_may_be_skipped_twice(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone, n BIGINT)";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put(
        "INSERT INTO zone VALUES (1, BOB), (2, BOB), (9, ANN);
        INSERT INTO plot VALUES (1, 1, 1), (2, 1, 2), (9, 9, 0)",
    )
    .await;
    let upsert = |ids: &str, up: i64| {
        format!(
            "INSERT INTO plot (id, up) SELECT id, {up} FROM (VALUES {ids}) v (id)
            ON CONFLICT (id) DO UPDATE SET up = excluded.up WHERE 2 / plot.n = 1"
        )
    };
    fails!(b.bob(&upsert("(1), (1), (2)", 9)), NotFound);
    fails!(b.bob(&upsert("(1), (1), (9)", 2)), Conflict);
    gives!(b.bob(&upsert("(1), (1)", 2)), "0");
    gives!(b.bob(&upsert("(1), (1), (2)", 2)), "1");
    gives!(b.stored("SELECT up FROM plot ORDER BY id"), "1, 2, 9");
}

async fn a_query_may_offer_a_row_its_own_hidden_link(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE road (id BIGINT PRIMARY KEY, one BIGINT, other BIGINT, owner_id BIGINT,
        FOREIGN KEY (one) REFERENCES zone (id), FOREIGN KEY (other) REFERENCES zone (id))";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("road")]).await;
    b.put(
        "INSERT INTO zone VALUES (1, BOB), (4, ANN), (9, ANN);
        INSERT INTO road VALUES (1, 4, NULL, BOB), (2, 9, 9, ANN)",
    )
    .await;
    let upsert = async |other: i64| {
        let rows = format!(
            "SELECT id, one, other FROM road UNION ALL SELECT 20, 1, {other} FROM zone WHERE id = 1"
        );
        let clash = b.on_clash("id", "one = 1");
        b.bob(&format!("INSERT INTO road (id, one, other) {rows} {clash}")).await
    };
    fails!(upsert(9), NotFound);
    assert_eq!(upsert(9).await, upsert(8).await);
    upsert(1).await.unwrap();
    gives!(b.stored("SELECT one FROM road ORDER BY id"), "1, 9, 1");
}
