//! Upserts and REPLACE do to one's own rows what they do unguarded, and nothing to a stranger's.

use futures_util::future::join_all;

use super::bench::*;

on_each_engine!(
    simultaneous_upserts_all_count,
    an_upsert_finds_its_row_under_any_unique_key,
    an_upsert_that_only_updates_needs_no_right_to_create,
    an_upsert_beside_a_trigger_on_the_parent,
);
only_on!(Sqlite: replace_does_what_it_does_unguarded, replace_keeps_the_children_of_its_row);
only_on!(MySql: replace_deletes_no_row_that_does_not_clash, doing_nothing_does_nothing_to_a_hidden_row);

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

async fn replace_does_what_it_does_unguarded(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id INTEGER PRIMARY KEY, name TEXT, words TEXT NOT NULL DEFAULT 'none', owner_id BIGINT);
        CREATE UNIQUE INDEX by_name ON file (lower(name))";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 'hers', 'private', ANN), (2, 'a', 'old', BOB), (3, 'b', 'b', BOB)").await;
    gives!(b.bob("REPLACE INTO file (id, name, words) VALUES (2, 'B', (SELECT group_concat(words) FROM file)) RETURNING words"), "old,b");
    gives!(
        b.bob("REPLACE INTO file (name, words) VALUES ('b', NULL) RETURNING id, words"),
        "3 none"
    );
    gives!(b.bob("REPLACE INTO file (id, name) VALUES (7, 'x'), (7, 'y')"), "2");
    gives!(
        b.bob("REPLACE INTO file (id, name, words) SELECT id, name, name || words FROM file"),
        "2"
    );
    for rows in ["(3, 'HERS')", "(1, 'z')", "(8, 'z'), (8, 'hers')"] {
        fails!(b.bob(&format!("REPLACE INTO file (id, name) VALUES {rows}")), Database);
    }
    gives!(b.stored("SELECT id, words FROM file"), "1 private, 3 bnone, 7 ynone");
}

async fn replace_keeps_the_children_of_its_row(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone, name TEXT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("zone").context("up", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, NULL, '', BOB), (2, 1, '', BOB), (3, NULL, '', ANN), (4, 3, '', ANN)").await;
    gives!(b.bob("REPLACE INTO zone (id, name) VALUES (1, 'new')"), "1");
    b.bob("REPLACE INTO zone (id, up) VALUES (1, 2)").await.expect_err("it would be a loop");
    b.lend("zone", b.bob.user(), Permission::DELETE).await;
    fails!(b.bob("REPLACE INTO zone (id) VALUES (3)"), Denied, "SET_OWNER");
    gives!(
        b.stored("SELECT id, up, name FROM zone WHERE owner_id = BOB ORDER BY id"),
        "1 - new, 2 1 "
    );
}

async fn replace_deletes_no_row_that_does_not_clash(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, name VARCHAR(9), owner_id BIGINT, UNIQUE (name(2)))";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 'hers', ANN), (2, 'oak', BOB), (3, 'elm', BOB), (4, 'ash', BOB)").await;
    gives!(run(&b.bob, "REPLACE INTO file (id, name) VALUES (5, ?)", [0.into()]), "1");
    gives!(b.bob("REPLACE INTO file (id, name) VALUES (2, 'elder')"), "3");
    gives!(b.bob("REPLACE INTO file (id, name) VALUES (6, 'x'), (6, 'y')"), "3");
    gives!(b.bob("REPLACE INTO file (id, name) SELECT id, 'asp' FROM file WHERE id = 4"), "2");
    fails!(b.bob("REPLACE INTO file (id, name) VALUES (2, 'hemp')"), Database);
    gives!(b.stored("SELECT name FROM file ORDER BY id"), "hers, elder, asp, 0, y");
}

async fn doing_nothing_does_nothing_to_a_hidden_row(scratch: &Scratch) {
    let table = |name| {
        format!(
            "CREATE TABLE {name} (id BIGINT PRIMARY KEY AUTO_INCREMENT, name VARCHAR(9) UNIQUE, n INT, owner_id BIGINT)"
        )
    };
    let schema = format!(
        "{}; {}; CREATE TRIGGER touch BEFORE UPDATE ON note FOR EACH ROW SET NEW.n = OLD.n + 1",
        table("file"),
        table("note")
    );
    let b = Bench::new(scratch, &schema, [owned("file"), owned("note")]).await;
    b.put("INSERT INTO file VALUES (808, 'hers', 0, ANN); INSERT INTO note VALUES (1, 'hers', 0, ANN)").await;
    let insert = |table| {
        format!(
            "INSERT INTO {table} (id, name) VALUES (5, 'new'), (6, 'hers') ON DUPLICATE KEY UPDATE id = id"
        )
    };
    assert_ne!(b.bob.execute_unprepared(&insert("file")).await.unwrap().last_insert_id(), 808);
    fails!(b.bob(&insert("note")), Conflict);
    gives!(b.stored("SELECT n FROM note"), "0");
}
