//! What is checked is what is stored.

use super::bench::*;

on_each_engine!(
    rows_of_one_insert_point_at_each_other,
    a_batch_that_fits_unguarded_fits_guarded,
    columns_are_implied_as_the_engine_does,
    a_query_stores_what_it_stores_unguarded,
    rows_of_one_insert_point_at_each_other_by_any_key
);
only_on!(Postgres: a_query_may_give_fewer_values_than_there_are_columns);
only_on!(MySql: spaces_past_the_end_of_a_link_are_cut);
only_on!(Postgres: a_link_is_checked_as_its_column_cuts_and_rounds_it, a_domains_default_and_length_count);
only_on!(MySql: a_link_is_never_made_to_fit);
only_on!(Sqlite: a_failed_insert_keeps_no_row, no_part_of_a_union_converts_another);

async fn a_link_is_checked_as_its_column_cuts_and_rounds_it(scratch: &Scratch) {
    let schema = "CREATE TABLE area (id TEXT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE rate (id NUMERIC PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up VARCHAR(2) REFERENCES area, rate NUMERIC(3, 1) REFERENCES rate)";
    let b =
        Bench::new(scratch, schema, [owned("area"), owned("rate"), under("plot", "area")]).await;
    b.put("INSERT INTO area VALUES ('nw', ANN), ('nw  ', BOB), ('se', BOB), ('sea', BOB); INSERT INTO rate VALUES (1.5, ANN), (1.54, BOB), (2.5, BOB)").await;
    for rows in [
        "VALUES (1, 'nw  ', NULL)",
        "SELECT 1, 'nw  ', NULL",
        "VALUES (1, 'se', 1.54)",
        "SELECT 1, 'se', 1.54",
    ] {
        fails!(b.bob(&format!("INSERT INTO plot {rows}")), NotFound);
    }
    fails!(b.bob("INSERT INTO plot VALUES (1, 'sea', NULL)"), Database, "too long");
    gives!(b.bob("INSERT INTO plot VALUES (1, 'se ', 2.46) RETURNING up, rate"), "se 2.5");
    gives!(b.bob("INSERT INTO plot SELECT 2, 'se ', 2.54 RETURNING up, rate"), "se 2.5");
}

async fn a_domains_default_and_length_count(scratch: &Scratch) {
    let schema = "CREATE DOMAIN pointer AS BIGINT DEFAULT 1; CREATE DOMAIN initials AS VARCHAR(2);
        CREATE TABLE area (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, area pointer REFERENCES area, signed initials, seen initials[], owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("area"), owned("file")]).await;
    b.put("INSERT INTO area VALUES (1, ANN), (2, BOB)").await;
    for rest in ["(id) VALUES (1)", "(id, area) VALUES (1, DEFAULT)", "(id) SELECT 1"] {
        fails!(b.bob(&format!("INSERT INTO file {rest}")), Unsupported, "through its default");
    }
    fails!(b.bob("INSERT INTO file (id, area, signed) SELECT 1, 2, 'abc'"), Database, "too long");
    fails!(b.bob("INSERT INTO file (id, area, seen) SELECT 1, 2, '{abc}'"), Database, "too long");
    fails!(b.bob("INSERT INTO file (id, area) SELECT 1, 2, 'ab'"), Database, "number of columns");
    gives!(b.bob("INSERT INTO file (id, area, signed, seen) SELECT 1, 2, 'ab', '{ab}'"), "1");
}

async fn a_link_is_never_made_to_fit(scratch: &Scratch) {
    let schema = "CREATE TABLE area (id VARCHAR(9) COLLATE utf8mb4_bin PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE rank_ (id TINYINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up VARCHAR(2) COLLATE utf8mb4_bin REFERENCES area (id), r TINYINT REFERENCES rank_ (id))";
    let b =
        Bench::new(scratch, schema, [owned("area"), owned("rank_"), under("plot", "area")]).await;
    b.put("INSERT INTO area VALUES ('nw', ANN), ('nwx', BOB), ('NW', BOB); INSERT INTO rank_ VALUES (127, ANN), (2, ANN), (1, BOB)").await;
    for row in ["1, 'nwx', NULL", "1, 'NW', 300", "1, 'NW', 1.5", "1, 'NW', '1x'"] {
        fails!(b.bob(&format!("INSERT IGNORE INTO plot VALUES ({row})")), Invalid, "does not fit");
        fails!(b.bob(&format!("INSERT IGNORE INTO plot SELECT {row}")), Invalid, "does not fit");
    }
    // Under the connection's collation these two are one value.
    fails!(b.bob("INSERT INTO plot (id, up) SELECT 1, 'NW' UNION ALL SELECT 2, 'nw'"), NotFound);
    gives!(b.bob("INSERT IGNORE INTO plot VALUES (1, 'NW', '1.0')"), "1");
}

async fn a_failed_insert_keeps_no_row(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY ON CONFLICT FAIL, owner_id BIGINT);
        CREATE TABLE note (id BIGINT PRIMARY KEY ON CONFLICT IGNORE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file"), owned("note")]).await;
    fails!(b.bob("INSERT INTO file (id) VALUES (1), (2), (1)"), Database);
    gives!(b.stored("SELECT count(*) FROM file"), "0");
    gives!(b.bob("INSERT INTO note (id) VALUES (1), (1)"), "1");
    fails!(b.bob("INSERT OR ABORT INTO note (id) VALUES (1)"), Database);
}

async fn rows_of_one_insert_point_at_each_other(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, up BIGINT, owner_id BIGINT, FOREIGN KEY (up) REFERENCES zone (id))";
    let b = Bench::new(scratch, schema, [owned("zone").context("up", "zone")]).await;
    b.put("INSERT INTO zone VALUES (9, NULL, ANN)").await;
    let child_first = b.bob("INSERT INTO zone (id, up) VALUES (3, 2), (2, 1), (1, NULL)");
    if b.is(DbBackend::MySql) {
        fails!(child_first, Database);
    } else {
        gives!(child_first, "3");
    }
    gives!(b.bob("INSERT INTO zone (id, up) SELECT 4, NULL UNION ALL SELECT 5, 4"), "2");
    fails!(b.bob("INSERT INTO zone (id, up) SELECT 6, 7 UNION ALL SELECT 7, 6"), NotFound);
    let skipping = if b.is(DbBackend::MySql) {
        "ON DUPLICATE KEY UPDATE id = id"
    } else {
        "ON CONFLICT DO NOTHING"
    };
    fails!(
        b.bob(&format!("INSERT INTO zone (id, up) VALUES (9, NULL), (8, 9) {skipping}")),
        NotFound
    );
}

async fn a_batch_that_fits_unguarded_fits_guarded(scratch: &Scratch) {
    let b = Bench::new(
        scratch,
        "CREATE TABLE file (id BIGINT PRIMARY KEY, owner_id BIGINT)",
        [owned("file")],
    )
    .await;
    let count: i64 = if b.is(DbBackend::Sqlite) { 32_766 } else { 65_535 };
    let row = |at| if b.is(DbBackend::Postgres) { format!("(${at})") } else { "(?)".to_owned() };
    let sql = format!(
        "INSERT INTO file (id) VALUES {}",
        (1..=count).map(row).collect::<Vec<_>>().join(",")
    );
    gives!(run(&b.bob, &sql, (1..=count).map(Value::from)), count.to_string().as_str());
    gives!(b.stored("SELECT count(*) FROM file WHERE owner_id = BOB"), count.to_string().as_str());
}

async fn columns_are_implied_as_the_engine_does(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id BIGINT PRIMARY KEY, next BIGINT GENERATED ALWAYS AS (id + 1) STORED,
        words VARCHAR(9), owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    let values = match scratch.backend {
        DbBackend::Sqlite => "1, 'w', NULL",
        DbBackend::Postgres => "1, DEFAULT, 'w'",
        _ => "1, DEFAULT, 'w', NULL",
    };
    gives!(b.bob(&format!("INSERT INTO file VALUES ({values})")), "1");
    gives!(b.stored("SELECT next, words FROM file WHERE owner_id = BOB"), "2 w");
}

async fn rows_of_one_insert_point_at_each_other_by_any_key(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, code BIGINT UNIQUE, twin BIGINT, owner_id BIGINT, FOREIGN KEY (twin) REFERENCES file (code))";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (9, 90, NULL, ANN)").await;
    gives!(b.bob("INSERT INTO file (id, code, twin) VALUES (1, 10, NULL), (2, 20, 10)"), "2");
    fails!(b.bob("INSERT INTO file (id, code, twin) VALUES (3, 90, NULL), (4, 40, 90)"), NotFound);
}

/// Each statement runs guarded on `plot`, and unguarded on its twin.
async fn a_query_stores_what_it_stores_unguarded(scratch: &Scratch) {
    let (counter, odd_type, odd_value) = match scratch.backend {
        DbBackend::Sqlite => ("INTEGER PRIMARY KEY", "TEXT", "0x31"),
        DbBackend::Postgres => ("SERIAL PRIMARY KEY", "INTERVAL DAY", "'30'"),
        _ => ("BIGINT PRIMARY KEY AUTO_INCREMENT", "BIGINT", "0x31"),
    };
    let table = |name| {
        format!(
            "CREATE TABLE {name} (id {counter}, up BIGINT, share DECIMAL(12, 8), odd {odd_type}, FOREIGN KEY (up) REFERENCES zone (id))"
        )
    };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, n BIGINT, owner_id BIGINT); {}; {}",
        table("plot"),
        table("twin")
    );
    let b = Bench::new(scratch, &schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, 10, BOB), (2, 31, BOB), (49, 20, BOB)").await;
    let mut inserts = vec![
        format!("(up, share, odd) SELECT id, n / 3, {odd_value} FROM zone ORDER BY n DESC"),
        "(up, share) SELECT z.id AS up, z.n AS k FROM zone z WHERE z.n > 10 ORDER BY k".to_owned(),
        "(up, share) SELECT DISTINCT id, n FROM zone ORDER BY 2 DESC".to_owned(),
        "(up, share) SELECT id, n FROM zone UNION ALL SELECT 1, 99 ORDER BY 2 DESC".to_owned(),
    ];
    if b.is(DbBackend::MySql) {
        inserts.push("(up) VALUES (0x31)".to_owned());
        inserts.push("(id, up) SELECT 1, z.id FROM zone z WHERE z.id = 2 ON DUPLICATE KEY UPDATE share = z.n".to_owned());
    }
    for insert in inserts {
        b.put("DELETE FROM plot WHERE id > 1; DELETE FROM twin WHERE id > 1").await;
        let count = b.bob(&format!("INSERT INTO plot {insert}")).await;
        assert_eq!(count, Ok(b.stored(&format!("INSERT INTO twin {insert}")).await.unwrap()));
        let rows = async |table| {
            b.stored(&format!("SELECT concat(up, ' ', COALESCE(share, 0)), concat(odd, '') FROM {table} ORDER BY id")).await.unwrap()
        };
        assert_eq!(rows("plot").await, rows("twin").await, "{insert}");
    }
    if b.is(DbBackend::Postgres) {
        fails!(
            b.bob("INSERT INTO plot (up) VALUES (unnest(ARRAY[1, 2]))"),
            Unsupported,
            "a set of keys"
        );
    }
}

async fn a_query_may_give_fewer_values_than_there_are_columns(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, words TEXT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    gives!(b.bob("INSERT INTO file SELECT 1, 'a'"), "1");
    gives!(b.stored("SELECT words FROM file WHERE owner_id = BOB"), "a");
}

async fn spaces_past_the_end_of_a_link_are_cut(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id VARCHAR(3) COLLATE utf8mb4_nopad_bin PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up VARCHAR(2) COLLATE utf8mb4_nopad_bin REFERENCES zone (id))";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES ('ab', BOB), ('cd', ANN), ('cd ', BOB)").await;
    gives!(b.bob("INSERT INTO plot VALUES (1, 'ab ')"), "1");
    fails!(b.bob("INSERT INTO plot VALUES (2, 'cd ')"), NotFound);
    fails!(b.bob("INSERT INTO plot SELECT 2, id FROM zone WHERE id = 'cd '"), NotFound);
    gives!(b.stored("SELECT id, up FROM plot"), "1 ab");
}

async fn no_part_of_a_union_converts_another(scratch: &Scratch) {
    let columns = "id INTEGER PRIMARY KEY, up BIGINT REFERENCES zone (id), anything, words TEXT";
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, size REAL, name TEXT COLLATE NOCASE, owner_id BIGINT);
        CREATE TABLE plot ({columns}); CREATE TABLE twin ({columns})"
    );
    let b = Bench::new(scratch, &schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, 1, 'a', BOB)").await;
    for sql in [
        "INSERT INTO @ SELECT 1, id, size, size FROM zone UNION ALL SELECT 2, 1, 9007199254740993, 7",
        "REPLACE INTO @ SELECT 3, id, size, size FROM zone UNION SELECT 2, 1, 8, 8 ORDER BY size LIMIT 2",
        "INSERT INTO @ SELECT NULL, id, id, name FROM zone UNION SELECT NULL, 1, 1, 'A'",
        "INSERT INTO @ SELECT 9, id, size, name FROM zone EXCEPT SELECT 9, 1, 1, 'A'",
    ] {
        let (guarded, bare) = (sql.replace('@', "plot"), sql.replace('@', "twin"));
        assert_eq!(b.bob(&guarded).await.unwrap(), b.stored(&bare).await.unwrap(), "{sql}");
        let rows = |table| format!("SELECT id, quote(anything), words FROM {table}");
        assert_eq!(b.stored(&rows("plot")).await, b.stored(&rows("twin")).await, "{sql}");
    }
}
