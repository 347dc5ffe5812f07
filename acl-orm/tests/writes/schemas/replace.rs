//! REPLACE does to one's own rows what it does unguarded, and nothing to a stranger's.

use super::bench::*;

only_on!(Sqlite: no_trigger_replaces_a_hidden_row, no_delete_trigger_hands_children_over, no_new_rowid_meets_a_hidden_row, no_cascade_reaches_a_row_that_the_rehearsal_missed, no_trigger_skips_a_row_that_is_replaced, no_trigger_moves_a_row_into_the_way, harmless_triggers_fire_as_they_do_unguarded, a_default_key_meets_no_unchecked_row, no_rehearsal_moves_a_row_out_of_the_way, no_row_is_overwritten_in_place_of_its_delete, defaults_are_those_that_the_engine_takes, replace_leaves_no_orphan_below_a_cascade);
only_on!(MySql: a_random_key_is_drawn_once, a_subquery_is_stored_as_it_is_unguarded);
only_on!(Sqlite: replace_does_what_it_does_unguarded, replace_keeps_the_children_of_its_row, replace_keeps_one_row_and_deletes_another, no_value_that_the_engine_makes_up_meets_a_hidden_row);
only_on!(MySql: replace_deletes_no_row_that_does_not_clash, replace_skips_no_cascade, nothing_is_undone_and_repeated_under_a_full_text_index);

async fn replace_does_what_it_does_unguarded(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id INTEGER PRIMARY KEY, name TEXT, words TEXT NOT NULL DEFAULT 'none', owner_id BIGINT);
        CREATE UNIQUE INDEX by_name ON file (lower(name))";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 'hers', 'private', ANN), (2, 'a', 'old', BOB), (3, 'b', 'b', BOB)").await;
    gives!(b.bob("REPLACE INTO file (id, name, words) VALUES (2, 'B', (SELECT group_concat(words) FROM file)) RETURNING words"), "old,b");
    gives!(
        b.bob("REPLACE INTO file (id, name, words) VALUES (3, 'b', NULL) RETURNING id, words"),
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
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone, name TEXT, owner_id BIGINT);
        CREATE TABLE area (id BIGINT PRIMARY KEY, name TEXT UNIQUE, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT REFERENCES area DEFERRABLE INITIALLY DEFERRED)";
    let b = Bench::new(
        scratch,
        schema,
        [owned("zone").context("up", "zone"), owned("area"), under("plot", "area")],
    )
    .await;
    b.put("INSERT INTO area VALUES (1, 'a', BOB); INSERT INTO plot VALUES (1, 1)").await;
    gives!(b.bob("REPLACE INTO area (id, name) VALUES (1, 'b')"), "1");
    let transaction = b.bob.begin().await.unwrap();
    run(&transaction, "REPLACE INTO area (id, name) VALUES (2, 'b')", [])
        .await
        .expect_err("it would leave an orphan");
    transaction.commit().await.unwrap();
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

async fn replace_keeps_one_row_and_deletes_another(scratch: &Scratch) {
    let schema = "CREATE TABLE area (id BIGINT PRIMARY KEY, name TEXT UNIQUE, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT REFERENCES area);
        CREATE TABLE zone (id TEXT NOT NULL, name TEXT, owner_id BIGINT, folded TEXT AS (lower(name)) STORED UNIQUE, PRIMARY KEY (id));
        CREATE TABLE sign (id BIGINT PRIMARY KEY, up TEXT REFERENCES zone)";
    let tables = [owned("area"), under("plot", "area"), owned("zone"), under("sign", "zone")];
    let b = Bench::new(scratch, schema, tables).await;
    b.put("INSERT INTO area VALUES (1, 'a', BOB), (2, 'b', BOB), (3, 'c', ANN); INSERT INTO plot VALUES (1, 1)").await;
    gives!(b.bob("REPLACE INTO area (id, name) VALUES (1, 'b')"), "1");
    fails!(b.bob("REPLACE INTO area (id, name) VALUES (1, 'c')"), Database);
    gives!(b.stored("SELECT id, name FROM area ORDER BY id"), "1 b, 3 c");
    gives!(b.stored("SELECT up FROM plot"), "1");
    b.put("INSERT INTO zone VALUES ('x', 'a', BOB), ('y', 'b', BOB), ('z', 'c', ANN); INSERT INTO sign VALUES (1, 'x')").await;
    gives!(b.bob("REPLACE INTO zone (id, name) VALUES ('x', 'B')"), "1");
    fails!(b.bob("REPLACE INTO zone (id, name) VALUES ('x', 'C')"), Database);
    gives!(b.stored("SELECT id, name FROM zone ORDER BY id"), "x B, z c");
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

async fn no_value_that_the_engine_makes_up_meets_a_hidden_row(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id INTEGER PRIMARY KEY, code BIGINT UNIQUE, slot BIGINT AS (id % 10) STORED UNIQUE, owner_id BIGINT);
        CREATE TABLE note (id BIGINT PRIMARY KEY, slot BIGINT UNIQUE DEFAULT (abs(random()) % 2), owner_id BIGINT);
        CREATE TABLE page (id INTEGER PRIMARY KEY, code BIGINT UNIQUE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, ["file", "note", "page"].map(owned)).await;
    b.put(
        "INSERT INTO file (id, code, owner_id) VALUES (4, 4, ANN), (11, 11, BOB), (13, 13, BOB);
        INSERT INTO note VALUES (1, 0, ANN), (2, 1, BOB); INSERT INTO page VALUES (1, 1, BOB)",
    )
    .await;
    gives!(b.bob("REPLACE INTO file (code) VALUES (13)"), "1");
    let mut replaced = 0;
    for _ in 0..40 {
        replaced += usize::from(b.bob("REPLACE INTO note (id) VALUES (2)").await.is_ok());
    }
    assert!(replaced > 0);
    gives!(b.stored("SELECT id FROM file WHERE owner_id = ANN UNION ALL SELECT id FROM note WHERE owner_id = ANN"), "4, 1");
    // Where no unique key depends on it, the new rowid is the one that the engine would give.
    gives!(b.bob("REPLACE INTO page (code) VALUES (1) RETURNING id"), "2");
}

async fn replace_skips_no_cascade(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, up BIGINT REFERENCES file (id) ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    gives!(b.bob("REPLACE INTO file (id, up) VALUES (1, NULL), (2, 1), (1, NULL)"), "4");
    gives!(b.stored("SELECT id FROM file"), "1");
    b.bob("REPLACE INTO file (id, up) VALUES (1, NULL), (1, NULL), (2, 1)").await.unwrap();
    b.bob("REPLACE INTO file (id) VALUES (1)").await.unwrap();
    gives!(b.stored("SELECT id FROM file"), "1");
}

/// MariaDB aborts if a row's words are changed, rolled back to a savepoint, and changed again.
async fn nothing_is_undone_and_repeated_under_a_full_text_index(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, zone BIGINT REFERENCES zone (id), words TEXT, owner_id BIGINT, FULLTEXT (words))";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("file")]).await;
    b.put("INSERT INTO zone VALUES (1, ANN); INSERT INTO file VALUES (1, NULL, 'barley', BOB)")
        .await;
    b.bob("REPLACE INTO file (id, words) VALUES (1, 'wheat')").await.unwrap();
    let transaction = b.bob.begin().await.unwrap();
    let twice = "REPLACE INTO file (id, words) VALUES (1, 'wheat'), (2, 'rye'), (2, 'oats')";
    run(&transaction, twice, []).await.unwrap();
    transaction.commit().await.unwrap();
    gives!(b.bob("DELETE FROM file WHERE words = 'oats'"), "1");
    let transaction = b.bob.begin().await.unwrap();
    fails!(run(&transaction, "UPDATE file SET zone = 1", []), NotFound);
    let malformed = "UPDATE file SET zone = NULL, words = 'spelt' WHERE words REGEXP '('";
    fails!(run(&transaction, malformed, []), Database);
    gives!(run(&transaction, "SELECT words FROM file FOR UPDATE", []), "wheat");
    fails!(run(&transaction, "UPDATE file SET zone = 1, words = 'spelt'", []), NotFound);
    fails!(run(&transaction, "SELECT words FROM file", []), Aborted);
    drop(transaction);
    gives!(b.bob("SELECT id FROM file WHERE MATCH (words) AGAINST ('wheat' IN BOOLEAN MODE)"), "1");
}

async fn no_rehearsal_moves_a_row_out_of_the_way(scratch: &Scratch) {
    let schema = "CREATE TABLE step (id INTEGER PRIMARY KEY, after BIGINT REFERENCES step ON DELETE SET NULL, owner_id BIGINT);
        CREATE UNIQUE INDEX one_next ON step (after) WHERE after IS NOT NULL;
        CREATE TABLE note (id BIGINT PRIMARY KEY, step BIGINT REFERENCES step ON DELETE CASCADE, owner_id BIGINT);
        CREATE TABLE link (id INTEGER PRIMARY KEY, code TEXT UNIQUE, after TEXT REFERENCES link (code) ON UPDATE CASCADE, owner_id BIGINT);
        CREATE UNIQUE INDEX one_link ON link (after) WHERE after IS NOT NULL;
        CREATE TABLE seat (id INTEGER PRIMARY KEY, place INT UNIQUE, owner_id BIGINT);
        CREATE TABLE rank (id INTEGER PRIMARY KEY, place INT, owner_id BIGINT);
        CREATE UNIQUE INDEX one_rank ON rank (place) WHERE place > 0;
        CREATE TRIGGER next_seat AFTER DELETE ON seat BEGIN UPDATE seat SET place = place - 1 WHERE place > old.place; END;
        CREATE TEMP TRIGGER next_rank AFTER DELETE ON rank BEGIN UPDATE rank SET place = place - 1 WHERE place > old.place; END";
    let tables = ["step", "note", "link", "seat", "rank"].map(owned);
    let declare = |builder| tables.into_iter().fold(builder, acl_orm::AclBuilder::secure_table);
    let b = Bench::with(scratch.another_pool(1).await, schema, declare).await.unwrap();
    b.put(
        "INSERT INTO step VALUES (1, NULL, BOB), (2, 1, BOB); INSERT INTO note VALUES (1, 2, ANN);
        INSERT INTO link VALUES (1, 'a', NULL, BOB), (2, 'b', 'a', ANN);
        INSERT INTO seat VALUES (1, 1, BOB), (2, 2, ANN); INSERT INTO rank SELECT * FROM seat",
    )
    .await;
    for (sql, table) in [
        ("step (id, after) VALUES (3, 1), (1, NULL)", "note"),
        ("link (id, code, after) VALUES (1, 'z', NULL), (3, 'a', 'a')", "link"),
        ("seat (id, place) VALUES (1, 2)", "seat"),
        ("rank (id, place) VALUES (1, 2)", "rank"),
    ] {
        let outcome = b.bob(&format!("REPLACE INTO {sql}")).await;
        let left = b.stored(&format!("SELECT count(*) FROM {table} WHERE owner_id = ANN")).await;
        assert_eq!(left.unwrap(), "1", "{sql}: {outcome:?}");
    }
}

async fn no_row_is_overwritten_in_place_of_its_delete(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id INTEGER PRIMARY KEY, code TEXT UNIQUE, token TEXT UNIQUE DEFAULT (hex(randomblob(8))), owner_id BIGINT);
        CREATE TABLE note (id BIGINT PRIMARY KEY, code TEXT REFERENCES file (code) ON UPDATE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, ["file", "note"].map(owned)).await;
    b.put("INSERT INTO file (id, code, owner_id) VALUES (1, 'old', BOB), (2, 'free', BOB); INSERT INTO note VALUES (1, 'old', ANN)").await;
    fails!(b.bob("REPLACE INTO file (id, code) VALUES (1, 'new')"), Unsupported, "point at");
    gives!(b.stored("SELECT code FROM note"), "old");
    gives!(b.bob("REPLACE INTO file (id, code) VALUES (2, 'new')"), "1");
}

async fn defaults_are_those_that_the_engine_takes(scratch: &Scratch) {
    let schema = r#"CREATE TABLE file (id INTEGER PRIMARY KEY NOT NULL DEFAULT 0, state TEXT NOT NULL DEFAULT draft, kind TEXT NOT NULL DEFAULT "name", owner_id BIGINT);
        CREATE TABLE page (id INTEGER PRIMARY KEY DEFAULT 0, code TEXT UNIQUE, slug TEXT, owner_id BIGINT);
        CREATE UNIQUE INDEX address ON page (coalesce(slug, '' || id));
        CREATE TABLE tally (id BIGINT PRIMARY KEY, name TEXT COLLATE NOCASE)"#;
    let b = Bench::new(scratch, schema, ["file", "page"].map(owned)).await;
    b.put("INSERT INTO tally VALUES (1, 'a'), (2, 'A'), (3, NULL); INSERT INTO page VALUES (1, 'hers', '3', ANN), (2, 'his', NULL, BOB)").await;
    let fill = "REPLACE INTO file (id, state, kind) SELECT NULL, NULL, NULL FROM tally WHERE id < 3 RETURNING id, state, kind";
    gives!(b.bob(fill), "1 draft name, 2 draft name");
    gives!(b.bob("REPLACE INTO file (state) SELECT name AS n FROM tally WHERE n IS NOT NULL"), "2");
    gives!(b.bob("REPLACE INTO file (state) SELECT DISTINCT name FROM tally WHERE id < 3"), "1");
    gives!(b.bob("REPLACE INTO page (code) VALUES ('his')"), "1");
    gives!(b.stored("SELECT code FROM page ORDER BY id"), "hers, his");
}

async fn replace_leaves_no_orphan_below_a_cascade(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id INTEGER PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id INTEGER PRIMARY KEY, up BIGINT NOT NULL REFERENCES zone ON DELETE CASCADE);
        CREATE TABLE tree (id INTEGER PRIMARY KEY, up BIGINT NOT NULL REFERENCES plot DEFERRABLE INITIALLY DEFERRED)";
    let tables = [owned("zone"), under("plot", "zone"), under("tree", "plot")];
    let b = Bench::new(scratch, schema, tables).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, BOB); INSERT INTO plot VALUES (1, 1), (2, 2); INSERT INTO tree VALUES (1, 1)").await;
    let transaction = b.bob.begin().await.unwrap();
    fails!(run(&transaction, "REPLACE INTO zone (id) VALUES (1)", []), Conflict, "their parent");
    gives!(run(&transaction, "REPLACE INTO zone (id) VALUES (2)", []), "1");
    transaction.commit().await.unwrap();
}

async fn a_subquery_is_stored_as_it_is_unguarded(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, n BIGINT, code UUID, owner_id BIGINT);
        CREATE TABLE tally (id BIGINT PRIMARY KEY, share DOUBLE, name TEXT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO tally VALUES (1, 2.5, 'junk')").await;
    gives!(
        b.bob("REPLACE INTO file (id, n) VALUES (1, (SELECT share FROM tally)) RETURNING n"),
        "2"
    );
    gives!(
        b.bob(
            "REPLACE INTO file (id, n) VALUES (1, (SELECT max(f.n) + 1 FROM file f)) RETURNING n"
        ),
        "3"
    );
    fails!(b.bob("REPLACE INTO file (id, code) VALUES (2, (SELECT name FROM tally))"), Database);
}

async fn no_trigger_moves_a_row_into_the_way(scratch: &Scratch) {
    let schema = "CREATE TABLE seat (id INTEGER PRIMARY KEY, place INT UNIQUE, owner_id BIGINT);
        CREATE TABLE tally (id INTEGER PRIMARY KEY);
        CREATE TRIGGER count_seat AFTER INSERT ON seat WHEN new.place = 1 BEGIN INSERT INTO tally VALUES (NULL); END;
        CREATE TRIGGER push AFTER INSERT ON tally BEGIN UPDATE 'Seat' SET [place] = 6 WHERE place = 5; END;
        CREATE TRIGGER undo AFTER DELETE ON seat BEGIN UPDATE seat SET place = 4 WHERE place = 5; END";
    let b = Bench::new(scratch, schema, [owned("seat")]).await;
    b.put("INSERT INTO seat VALUES (1, 2, BOB), (2, 5, ANN)").await;
    fails!(
        b.bob("REPLACE INTO seat (id, place) VALUES (1, 1), (3, 6)"),
        Unsupported,
        "delete trigger"
    );
    gives!(b.stored("SELECT id FROM seat WHERE owner_id = ANN"), "2");
}

async fn harmless_triggers_fire_as_they_do_unguarded(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id INTEGER PRIMARY KEY, day DATE UNIQUE, n INT, owner_id BIGINT);
        CREATE UNIQUE INDEX avoids_twins ON zone (day, id);
        CREATE TABLE plot (id INTEGER PRIMARY KEY, up BIGINT REFERENCES zone);
        CREATE TABLE tally (id INTEGER PRIMARY KEY, event TEXT);
        CREATE TRIGGER born AFTER INSERT ON zone BEGIN INSERT OR REPLACE INTO tally VALUES (1, 'born');
            UPDATE zone SET n = (SELECT 7 WHERE id = new.id) WHERE id = new.id; END;
        CREATE TRIGGER gone AFTER DELETE ON zone BEGIN INSERT INTO tally VALUES (NULL, 'gone'); END";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, NULL, 0, BOB), (2, NULL, 0, BOB); INSERT INTO plot VALUES (1, 1)").await;
    gives!(b.bob("REPLACE INTO zone (id, day) SELECT id, '2020-01-0' || id FROM zone"), "2");
    gives!(b.stored("SELECT day, n FROM zone ORDER BY id"), "2020-01-01 7, 2020-01-02 7");
    gives!(b.stored("SELECT event FROM tally"), "born");
}

async fn a_default_key_meets_no_unchecked_row(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id TEXT PRIMARY KEY DEFAULT 'main', name TEXT UNIQUE);
        CREATE TABLE sign (name TEXT REFERENCES tally (name));
        CREATE TABLE note (id BIGINT PRIMARY KEY, tally TEXT REFERENCES tally ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("note")]).await;
    b.put("INSERT INTO tally VALUES ('main', 'a'), ('side', 'b'); INSERT INTO sign VALUES ('b'); INSERT INTO note VALUES (1, 'main', ANN)").await;
    fails!(b.bob("REPLACE INTO tally (name) VALUES ('b')"), Denied);
    gives!(b.stored("SELECT id FROM note"), "1");
    b.put("UPDATE note SET owner_id = BOB").await;
    gives!(b.bob("REPLACE INTO tally (name) VALUES ('b')"), "1");
    gives!(b.stored("SELECT id, name FROM tally"), "main b");
}

async fn a_random_key_is_drawn_once(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, owner_id BIGINT); CREATE TABLE tally (id BIGINT PRIMARY KEY)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO tally SELECT seq FROM seq_1_to_100; INSERT INTO file SELECT id, BOB FROM tally").await;
    gives!(
        b.bob("REPLACE INTO file (id) VALUES ((SELECT id FROM tally ORDER BY RAND() LIMIT 1))"),
        "2"
    );
    gives!(b.stored("SELECT count(*) FROM file"), "100");
}

async fn no_cascade_reaches_a_row_that_the_rehearsal_missed(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id INTEGER PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE note (id INTEGER PRIMARY KEY, file BIGINT REFERENCES file ON DELETE CASCADE, owner_id BIGINT);
        CREATE TRIGGER adopt BEFORE INSERT ON file BEGIN UPDATE note SET file = (SELECT max(id) FROM file); END;
        CREATE TABLE zone (id INTEGER PRIMARY KEY, site INT, code INT UNIQUE, owner_id BIGINT, UNIQUE (site, id));
        CREATE TABLE tally (id INTEGER PRIMARY KEY, site INT, one INT, other INT,
            FOREIGN KEY (site, one) REFERENCES zone (site, id) ON DELETE SET NULL,
            FOREIGN KEY (site, other) REFERENCES zone (site, id) ON DELETE CASCADE);
        CREATE TABLE sign (id INTEGER PRIMARY KEY, tally BIGINT REFERENCES tally ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, ["file", "note", "zone", "sign"].map(owned)).await;
    b.put("INSERT INTO file VALUES (1, BOB); INSERT INTO note VALUES (1, NULL, ANN);
        INSERT INTO zone VALUES (1, 1, 1, BOB), (2, 1, 2, BOB); INSERT INTO tally VALUES (1, 1, 1, 2);
        INSERT INTO sign VALUES (1, 1, ANN); CREATE UNIQUE INDEX by_code ON zone (code + 0)").await;
    gives!(b.bob("REPLACE INTO file (id) VALUES (1)"), "1");
    let outcome = b.bob("REPLACE INTO zone (id, site, code) VALUES (5, 1, 1 + 1), (1, 1, 9)").await;
    let left = b.stored("SELECT id FROM note UNION ALL SELECT id FROM sign").await;
    assert_eq!(left.unwrap(), "1, 1", "{outcome:?}");
}

async fn no_trigger_skips_a_row_that_is_replaced(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id INTEGER PRIMARY KEY, name TEXT UNIQUE, owner_id BIGINT);
        CREATE TRIGGER frozen BEFORE UPDATE ON file BEGIN SELECT RAISE(IGNORE); END";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 'his', BOB), (2, 'hers', ANN)").await;
    fails!(b.bob("REPLACE INTO file (id, name) SELECT 1, 'hers'"), Unsupported, "skip a row");
    gives!(b.bob("REPLACE INTO file (id, name) VALUES (3, 'new')"), "1");
    gives!(b.stored("SELECT name FROM file ORDER BY id"), "his, hers, new");
}

async fn no_trigger_replaces_a_hidden_row(scratch: &Scratch) {
    let schema = "CREATE TABLE tag (id INTEGER PRIMARY KEY, name TEXT UNIQUE, owner_id BIGINT);
        CREATE TABLE file (id INTEGER PRIMARY KEY, name TEXT, owner_id BIGINT);
        CREATE TABLE note (id INTEGER PRIMARY KEY, name TEXT, owner_id BIGINT);
        CREATE TRIGGER add_tag AFTER INSERT ON file BEGIN INSERT OR IGNORE INTO tag (name) VALUES (new.name); END;
        CREATE TRIGGER rename_tag AFTER INSERT ON note BEGIN UPDATE tag SET name = new.name WHERE id = 2; END";
    let b = Bench::new(scratch, schema, ["tag", "file", "note"].map(owned)).await;
    b.put(
        "INSERT INTO tag VALUES (1, 'hers', ANN), (2, 'his', BOB);
        INSERT INTO file VALUES (1, 'his', BOB); INSERT INTO note VALUES (1, 'his', BOB)",
    )
    .await;
    gives!(b.bob("REPLACE INTO file (id, name) VALUES (1, 'hers')"), "1");
    fails!(b.bob("REPLACE INTO note (id, name) VALUES (1, 'hers')"), Database);
    gives!(b.stored("SELECT id, name FROM tag ORDER BY id"), "1 hers, 2 his");
}

async fn no_delete_trigger_hands_children_over(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id INTEGER PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id INTEGER PRIMARY KEY, up BIGINT REFERENCES zone);
        CREATE TRIGGER clear BEFORE DELETE ON zone BEGIN DELETE FROM plot WHERE up = old.id; END";
    let declare = |builder: AclBuilder| {
        builder.secure_table(owned("zone")).secure_table(under("plot", "zone"))
    };
    let b = Bench::with(scratch.another_pool(1).await, schema, declare).await.unwrap();
    b.put("INSERT INTO zone VALUES (1, ANN); INSERT INTO plot VALUES (1, 1)").await;
    b.lend("zone", b.bob.user(), Permission::DELETE).await;
    fails!(b.bob("REPLACE INTO zone (id) VALUES (1)"), Unsupported, "delete trigger");
    gives!(b.bob("REPLACE INTO zone (id) VALUES (2)"), "1");
    // Under this setting the trigger fires unguarded too.
    b.put("PRAGMA recursive_triggers = ON").await;
    let acl = declare(Acl::builder(b.pool.clone())).build().await.unwrap();
    let bob = acl.connect_as("bob").await.unwrap();
    gives!(run(&bob, "REPLACE INTO zone (id) VALUES (1)", []), "1");
    gives!(b.stored("SELECT id FROM plot"), "");
}

async fn no_new_rowid_meets_a_hidden_row(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id TEXT NOT NULL PRIMARY KEY, name TEXT, owner_id BIGINT);
        CREATE UNIQUE INDEX by_name ON zone (name) WHERE rowid > 1;
        CREATE TABLE plot (id INTEGER PRIMARY KEY, up TEXT REFERENCES zone)";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES ('a', 'his', BOB), ('b', 'hers', ANN); INSERT INTO plot VALUES (1, 'a')").await;
    fails!(b.bob("REPLACE INTO zone (id, name) VALUES ('a', 'hers')"), Unsupported, "point at");
    gives!(b.stored("SELECT name FROM zone ORDER BY id"), "his, hers");
}
