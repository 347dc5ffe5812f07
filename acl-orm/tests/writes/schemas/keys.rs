//! A key names the same row to the guard as to the engine.

use super::bench::*;

on_each_engine!(
    a_key_that_is_null_names_one_row_or_is_refused,
    large_ids_do_not_pass_for_small_ones
);
only_on!(Sqlite: each_storage_class_is_a_key_of_its_own, a_link_is_compared_as_its_foreign_key_does);
only_on!(MySql: a_key_of_two_columns_is_found_in_any_character_set, a_value_is_not_rounded_to_fit_an_index, a_malformed_time_matches_what_it_does_unguarded, unsigned_keys_do_not_wrap, long_decimal_keys_are_not_rounded, a_key_that_its_text_would_garble_is_refused);
only_on!(Postgres: a_deferred_key_is_checked_at_once, a_link_goes_by_its_parents_collation);

async fn each_storage_class_is_a_key_of_its_own(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id uuid PRIMARY KEY NOT NULL, words TEXT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (x'6162', 'private', ANN), (x'ff', 'private', ANN), ('c', 'private', ANN), (1, 'private', ANN)").await;
    let keys = ["'ab'", "CAST(x'ff' AS TEXT)", "CAST(x'630064' AS TEXT)", "1.5", "x'63'"];
    for key in keys {
        gives!(b.bob(&format!("INSERT INTO file (id) VALUES ({key})")), "1");
        gives!(
            b.bob(&format!("UPDATE file SET words = 'one', owner_id = BOB WHERE id = {key}")),
            "1"
        );
    }
    gives!(b.bob("UPDATE file SET words = 'all'"), "5");
    gives!(b.bob("DELETE FROM file RETURNING words"), "all, all, all, all, all");
    gives!(b.stored("SELECT count(*) FROM file WHERE words = 'private'"), "4");
}

async fn a_link_is_compared_as_its_foreign_key_does(scratch: &Scratch) {
    let schema =
        "CREATE TABLE area (id TEXT PRIMARY KEY, up TEXT REFERENCES area, owner_id BIGINT);
        CREATE TABLE by_case (id INTEGER PRIMARY KEY, up TEXT COLLATE NOCASE REFERENCES area);
        CREATE TABLE by_number (id INTEGER PRIMARY KEY, up INTEGER REFERENCES area);
        CREATE TABLE zone (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone, owner_id BIGINT);
        CREATE TABLE plot (id INTEGER PRIMARY KEY, up BIGINT REFERENCES zone)";
    let trees = ["area", "zone"].map(|tree| owned(tree).context("up", tree));
    let parts = [under("by_case", "area"), under("by_number", "area"), under("plot", "zone")];
    let b = Bench::new(scratch, schema, trees.into_iter().chain(parts)).await;
    b.put("INSERT INTO area (id, owner_id) VALUES ('n', ANN), ('7', ANN); INSERT INTO zone (id, owner_id) VALUES (1, ANN), (3.5, ANN);
        INSERT INTO by_case VALUES (1, 'n'); INSERT INTO by_number VALUES (1, 7); INSERT INTO plot VALUES (1, 1), (2, 3.5)").await;
    gives!(b.bob("INSERT INTO area (id) VALUES ('N'), ('07'), ('8')"), "3");
    gives!(b.bob("INSERT INTO zone (id) VALUES (3), (4), (5), (6), (7), (8)"), "6");
    gives!(b.bob("SELECT id FROM plot LIMIT 9"), "");
    gives!(b.bob("INSERT INTO zone (id) VALUES ('1,2')"), "1");
    for table in ["by_case", "by_number", "plot"] {
        for rest in ["", "LIMIT 9", "WHERE id = 1"] {
            gives!(b.bob(&format!("SELECT id FROM {table} {rest}")), "");
        }
    }
    // The column stores 7, which points at Ann's row.
    fails!(b.bob("INSERT INTO by_number VALUES (2, '07')"), NotFound);
    gives!(b.bob("INSERT INTO by_number VALUES (2, '08')"), "1");
    gives!(b.bob("INSERT INTO by_case VALUES (2, 'N')"), "1");
    gives!(b.bob("SELECT id FROM by_number UNION ALL SELECT id FROM by_case"), "2, 2");
}

async fn a_link_goes_by_its_parents_collation(scratch: &Scratch) {
    let schema = "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        CREATE TABLE area (id TEXT COLLATE loose PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up TEXT COLLATE loose REFERENCES area)";
    let b = Bench::new(scratch, schema, [owned("area"), under("plot", "area")]).await;
    b.put("INSERT INTO area VALUES ('north', BOB), ('south', ANN)").await;
    gives!(b.bob("INSERT INTO plot VALUES (1, 'NORTH')"), "1");
    fails!(b.bob("INSERT INTO plot VALUES (2, 'SOUTH')"), NotFound);
    gives!(b.bob("UPDATE plot SET up = 'North' RETURNING up"), "North");
    fails!(b.bob("UPDATE area SET id = 'NORTH'"), Invalid, "primary key");
}

async fn unsigned_keys_do_not_wrap(scratch: &Scratch) {
    let schema = "CREATE TABLE disk (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE block (id BIGINT UNSIGNED PRIMARY KEY, up BIGINT REFERENCES disk (id) ON DELETE CASCADE, n INT);
        CREATE TABLE remark (id BIGINT PRIMARY KEY, owner_id BIGINT,
            block BIGINT UNSIGNED REFERENCES block (id) ON DELETE CASCADE)";
    let b =
        Bench::new(scratch, schema, [owned("disk"), under("block", "disk"), owned("remark")]).await;
    b.put("INSERT INTO disk VALUES (1, BOB)").await;
    let insert = "INSERT INTO block (id, up) VALUES (?, 1), (9223372036854775808, 1), (5, 1)";
    gives!(run(&b.bob, insert, [u64::MAX.into()]), "3");
    b.put("INSERT INTO remark VALUES (1, ANN, 18446744073709551615)").await;
    gives!(b.bob("UPDATE block SET n = 1"), "3");
    fails!(b.bob("DELETE FROM disk"), Denied);
    gives!(b.bob("INSERT INTO remark (id, block) VALUES (2, 9223372036854775808)"), "1");
    assert_eq!(
        b.bob.table("block").can(u64::MAX.to_string().as_str(), Permission::WRITE).await,
        Ok(true)
    );
    b.put("DELETE FROM remark WHERE id = 1").await;
    gives!(b.bob("DELETE FROM block"), "3");
    gives!(b.stored("SELECT count(*) FROM remark"), "0");
}

async fn long_decimal_keys_are_not_rounded(scratch: &Scratch) {
    let schema = "CREATE TABLE entry (id DECIMAL(28, 2), part INT, n INT, owner_id BIGINT, PRIMARY KEY (id, part))";
    let entry = Descriptor::new("entry", Kind::Ownable, &["id", "part"]).owner("owner_id");
    let b = Bench::new(scratch, schema, [entry]).await;
    b.put(
        "INSERT INTO entry VALUES (7e19 + 0, 1, 0, BOB), (70000000000000000000.01, 1, 1, BOB),
        (70000000000000000000.02, 1, 1, BOB), (70000000000000000000.03, 1, 1, ANN)",
    )
    .await;
    gives!(b.bob("DELETE FROM entry WHERE n = 1"), "2");
    gives!(b.stored("SELECT n FROM entry ORDER BY id"), "0, 1");
}

async fn a_deferred_key_is_checked_at_once(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, words TEXT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 'private', ANN)").await;
    let transaction = b.bob.begin().await.unwrap();
    for _ in 0..2 {
        fails!(run(&transaction, "INSERT INTO file (id) VALUES (1)", []), Database, "file_pkey");
    }
    gives!(run(&transaction, "INSERT INTO file VALUES (2, 'mine')", []), "1");
    gives!(run(&transaction, "DELETE FROM file RETURNING words", []), "mine");
    transaction.commit().await.unwrap();
    gives!(b.stored("SELECT words FROM file"), "private");
}

async fn a_key_that_is_null_names_one_row_or_is_refused(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id VARCHAR(9) UNIQUE, n INT, words VARCHAR(9), owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (NULL, 1, '1', BOB), (NULL, 2, '2', BOB), (NULL, 1, 'private', ANN), ('k', 3, '3', BOB)").await;
    let number = match scratch.backend {
        DbBackend::Sqlite => "json_extract(words, '$')",
        DbBackend::Postgres => "CAST(words AS integer)",
        _ => "LENGTH(words) * 2000000000000000000",
    };
    gives!(b.bob(&format!("SELECT n FROM file WHERE {number} > 0 ORDER BY n")), "1, 2, 3");
    gives!(b.bob("DELETE FROM file WHERE n = 3"), "1");
    if b.is(DbBackend::Sqlite) {
        gives!(b.bob("DELETE FROM file WHERE n = 1"), "1");
        gives!(b.stored("SELECT words FROM file ORDER BY n"), "private, 2");
    } else {
        fails!(b.bob("DELETE FROM file WHERE n = 1"), Unsupported, "key is NULL");
    }
}

async fn large_ids_do_not_pass_for_small_ones(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone (id), owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone (id))";
    let b =
        Bench::new(scratch, schema, [owned("zone").context("up", "zone"), under("plot", "zone")])
            .await;
    let mine = (1..=12).map(|id| format!("({id}, BOB)"));
    let far = [-3, (1 << 32) + 2, (7 << 32) + 2, (8 << 32) + 2, i64::MAX];
    let rows: Vec<_> = mine.chain(far.map(|id| format!("({id}, ANN)"))).collect();
    b.put(&format!(
        "INSERT INTO zone (id, owner_id) VALUES {}; INSERT INTO plot SELECT id, id FROM zone",
        rows.join(", ")
    ))
    .await;
    let listed = far.map(|id| id.to_string()).join(", ");
    gives!(b.bob(&format!("SELECT id FROM plot WHERE id IN (2, {listed})")), "2");
    gives!(b.bob("SELECT id FROM plot ORDER BY id DESC LIMIT 1"), "12");
}

async fn a_key_that_its_text_would_garble_is_refused(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id BIGINT PRIMARY KEY, code VARCHAR(5) CHARACTER SET cp932 UNIQUE);
        CREATE TABLE file (id BIGINT PRIMARY KEY, code VARCHAR(5) CHARACTER SET cp932 REFERENCES tally (code) ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    // Two codes of this character set are one letter in Unicode.
    b.put("INSERT INTO tally VALUES (1, x'8790'), (2, '字'); INSERT INTO file VALUES (1, x'8790', ANN), (2, '字', BOB)").await;
    fails!(b.bob("DELETE FROM tally WHERE id = 1"), Unsupported, "as text");
    gives!(b.bob("DELETE FROM tally WHERE id = 2"), "1");
    gives!(b.stored("SELECT id FROM file"), "1");
}

async fn a_value_is_not_rounded_to_fit_an_index(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, n INT, words TEXT, owner_id BIGINT, day DATE NOT NULL DEFAULT 0, KEY (n));
        CREATE TABLE tally (id BIGINT PRIMARY KEY, n INT, share DECIMAL(2, 1)); INSERT INTO tally VALUES (1, 1, 1.6)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file SELECT seq, seq, '', BOB, 0 FROM seq_1_to_9").await;
    for condition in [
        "n = 1.04",
        "'1.04' = n AND words = ''",
        "n IN (1.04, 1.04)",
        "NOT (n) <> 1.04",
        "n IN ((SELECT 1.6))",
        "n = (SELECT n + 0.6 FROM tally WHERE id = 1)",
        "n IN (SELECT n * 16 / 10 FROM tally WHERE id = 1)",
        "EXISTS (SELECT 1 FROM tally WHERE tally.id = 1 AND tally.share = file.n)",
    ] {
        gives!(b.bob(&format!("UPDATE file SET words = 'x' WHERE {condition}")), "0");
        gives!(b.bob(&format!("DELETE FROM file WHERE {condition}")), "0");
    }
    let long = format!("DELETE FROM file WHERE id NOT IN (?{}) AND n = ?", ", ?".repeat(199));
    let values: Vec<_> = (100..300).map(Into::into).chain([1.04.into()]).collect();
    gives!(run(&b.bob, &long, values.clone()), "0");
    for (n, test) in [(1, "day IS NULL"), (2, "ISNULL(day)"), (3, "NOT (day IS NOT NULL)")] {
        gives!(b.bob(&format!("DELETE FROM file WHERE n = {n}.0 AND {test}")), "1");
    }
}

async fn a_malformed_time_matches_what_it_does_unguarded(scratch: &Scratch) {
    let table = |name| {
        format!(
            "CREATE TABLE {name} (id BIGINT PRIMARY KEY, due DATETIME, n INT, owner_id BIGINT, KEY (due))"
        )
    };
    let schema = format!("{}; {}", table("file"), table("twin"));
    let b = Bench::new(scratch, &schema, [owned("file")]).await;
    b.put("INSERT INTO file SELECT seq, TIMESTAMP '2020-01-01 10:00:00' + INTERVAL seq DAY, 0, BOB FROM seq_1_to_200;
        INSERT INTO twin SELECT * FROM file").await;
    let zoned = "2020-01-02T10:00:00Z";
    for (sql, count) in [
        ("DELETE FROM @ WHERE due = ?", "0"),
        ("UPDATE @ SET n = 1 WHERE due IN (?, '2020-01-03x')", "0"),
        ("DELETE FROM @ WHERE NOT (due <> ?)", "0"),
        ("DELETE FROM @ WHERE due = ? OR id = 5", "1"),
        ("DELETE FROM @ WHERE due = '2020-01-04 10:00:00' AND ? <> ''", "1"),
    ] {
        gives!(run(&b.pool, &sql.replace('@', "twin"), [zoned.into()]), count);
        gives!(run(&b.bob, &sql.replace('@', "file"), [zoned.into()]), count);
    }
}

async fn a_key_of_two_columns_is_found_in_any_character_set(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (n INT, name VARCHAR(3) CHARACTER SET latin1, owner_id BIGINT, PRIMARY KEY (n, name));
        CREATE TABLE area (n INT, name VARCHAR(3) CHARACTER SET utf16, owner_id BIGINT, PRIMARY KEY (n, name));
        CREATE TABLE note (id BIGINT PRIMARY KEY, n INT, name VARCHAR(3) CHARACTER SET latin1, owner_id BIGINT,
            FOREIGN KEY (n, name) REFERENCES zone (n, name) ON DELETE CASCADE)";
    let keyed = |table| Descriptor::new(table, Kind::Ownable, &["n", "name"]).owner("owner_id");
    let b = Bench::new(scratch, schema, [keyed("zone"), keyed("area"), owned("note")]).await;
    b.put("INSERT INTO zone VALUES (1, 'é', BOB), (1, 'ü', BOB), (1, 'x', BOB), (1, 'ü?', BOB); INSERT INTO area SELECT * FROM zone;
        INSERT INTO note VALUES (1, 1, 'é', ANN)").await;
    fails!(b.bob("DELETE FROM zone"), Denied);
    gives!(b.bob("DELETE FROM zone WHERE name <> 'é'"), "3");
    gives!(b.bob("DELETE FROM area"), "4");
}
