//! No error quotes a hidden row or column, or depends on one.

use super::bench::*;

on_each_engine!(a_condition_fails_on_no_hidden_row, a_clash_quotes_no_hidden_column);
only_on!(MySql: a_write_converts_no_hidden_value_in_any_language, a_search_takes_no_words_from_hidden_rows);
only_on!(Postgres: a_constant_fails_whatever_is_hidden, a_commit_quotes_no_hidden_row, a_session_that_timed_out_is_unavailable);

/// The filter of `plot` is a lone subquery, which a planner may well test last.
async fn plots(pool: sea_orm::DatabaseConnection, before: &str, columns: &str) -> Bench {
    let schema = format!(
        "{before} CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); CREATE TABLE tally (id BIGINT PRIMARY KEY, n BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, n BIGINT, {columns}, FOREIGN KEY (up) REFERENCES zone (id))"
    );
    let b = Bench::with(pool, &schema, |builder| {
        builder.secure_table(owned("zone")).secure_table(under("plot", "zone"))
    })
    .await
    .unwrap();
    b.put("INSERT INTO zone VALUES (1, ANN), (2, BOB); INSERT INTO tally VALUES (1, 9223372036854775807), (2, 1)").await;
    b
}

async fn a_condition_fails_on_no_hidden_row(scratch: &Scratch) {
    let (columns, hidden, conditions): (_, _, &[&str]) = match scratch.backend {
        DbBackend::Postgres => (
            "amount NUMERIC, raw json, bytes BYTEA, bits VARBIT, grid INT[], day DATE, share FLOAT8",
            r#"-5, 1e999, '{"private":"\u0000"}', '\xff', '101', '{{1},{2}}', '400000-01-01', 1"#,
            &[
                "amount > share",
                "amount IN (share, 1)",
                "amount BETWEEN 1::float8 AND 2",
                "coalesce(amount, share) > 0",
                "amount IN (SELECT share FROM plot)",
                "1.5::float8 IN (SELECT amount FROM plot)",
                "amount = (SELECT max(share) FROM plot)",
                "EXISTS (SELECT 1 FROM (SELECT 1::float8 AS id) x WHERE amount > x.id)",
                "raw ->> 'a' = ''",
                "raw #> '{a}' IS NULL",
                "length(bytes, 'UTF8') > 0",
                "bits & B'1' = B'1'",
                "grid || grid || 1 IS NULL",
                "coalesce(day, now()) > now()",
                "n = 1::oid",
                "EXISTS (SELECT 1 FROM tally LIMIT plot.n)",
                "EXISTS (SELECT ntile(plot.n::int) OVER () FROM tally OFFSET 0)",
            ],
        ),
        DbBackend::Sqlite => (
            "words TEXT",
            "2, 'private'",
            &[
                "(SELECT sum(n) FROM tally WHERE tally.id <= plot.n) > 0",
                "n = 2 AND EXISTS (SELECT 1 FROM tally WHERE tally.id = plot.n LIMIT 'x')",
            ],
        ),
        _ => ("words TEXT", "-9223372036854775808, 'private'", &["-n > 0", "abs(n) > 0"]),
    };
    let b = plots(scratch.pool.clone(), "", columns).await;
    b.put(&format!(
        "INSERT INTO plot VALUES (1, 1, {hidden}); INSERT INTO plot (id, up, n) VALUES (2, 2, 1)"
    ))
    .await;
    let mut tripping = 0;
    for condition in conditions {
        let query = format!("SELECT count(*) FROM plot WHERE {condition}");
        tripping += usize::from(b.stored(&query).await.is_err());
        for sql in [
            query,
            format!("UPDATE plot SET n = 1 WHERE {condition}"),
            format!("UPDATE plot SET n = 1 WHERE id = 1 AND {condition}"),
        ] {
            b.bob(&sql).await.expect(&sql);
        }
    }
    assert_eq!(tripping, conditions.len(), "each must fail unguarded");
    if b.is(DbBackend::Postgres) {
        gives!(run(&b.bob, "SELECT id FROM plot WHERE amount > $1", [1.5.into()]), "");
        gives!(b.bob("SELECT id FROM plot JOIN (SELECT 1::float8 AS amount) x USING (amount)"), "");
    }
}

async fn a_constant_fails_whatever_is_hidden(scratch: &Scratch) {
    let before = "SET plan_cache_mode = force_generic_plan; CREATE TYPE crop AS ENUM ('rye');";
    let b = plots(scratch.another_pool(1).await, before, "crop crop").await;
    b.put("INSERT INTO plot VALUES (1, 1, 500, 'rye'), (2, 2, 1, 'rye')").await;
    for test in ["crop = CAST($1 AS crop)", "CASE WHEN n > 1 THEN crop = CAST($1 AS crop) END"] {
        let mut outcomes = Vec::new();
        for guess in [500, 501] {
            outcomes.push(
                run(
                    &b.bob,
                    &format!("SELECT id FROM plot WHERE n = {guess} AND {test}"),
                    ["oats".into()],
                )
                .await
                .is_ok(),
            );
        }
        assert_eq!(outcomes[0], outcomes[1], "{test}");
    }
    gives!(run(&b.bob, "SELECT id FROM plot WHERE crop = CAST($1 AS crop)", ["rye".into()]), "2");
    gives!(
        run(&b.bob, "SELECT id FROM plot WHERE $1 = '' OR crop = CAST($1 AS crop)", ["".into()]),
        "2"
    );
}

async fn a_write_converts_no_hidden_value_in_any_language(scratch: &Scratch) {
    let b = plots(scratch.another_pool(1).await, "SET lc_messages = 'fr_FR';", "words TEXT").await;
    b.put("INSERT INTO plot VALUES (1, 1, 0, 'private'), (2, 2, 0, '1'); ALTER TABLE zone ADD words TEXT DEFAULT 'private'").await;
    for sql in [
        "UPDATE zone SET owner_id = owner_id WHERE id = 1 AND words > 0",
        "UPDATE plot SET n = 1 WHERE id = 1 AND words < NOW()",
        "UPDATE plot JOIN tally ON tally.n = plot.words AND tally.id = 1 SET plot.n = tally.id",
        "UPDATE plot JOIN tally ON tally.id = plot.id SET plot.n = tally.id WHERE NOT plot.words",
        "UPDATE tally SET n = 0 WHERE id IN (SELECT id FROM plot WHERE words = 7)",
        "INSERT INTO tally SELECT 9, n FROM plot WHERE words = 7",
    ] {
        gives!(b.bob(sql), "0");
    }
    gives!(b.bob("UPDATE plot JOIN tally ON tally.n = plot.words SET plot.n = tally.id"), "1");
    // As unguarded, text that is no number fails the update, and does not pass for 0.
    b.put("UPDATE plot SET words = 'mine' WHERE id = 2").await;
    fails!(b.bob("UPDATE plot SET n = 9 WHERE words = 0"), Database);
    assert_eq!(b.bob("UPDATE plot SET up = 1").await, b.bob("UPDATE plot SET up = 77").await);
    fails!(b.bob("UPDATE plot SET id = 3"), Invalid);
}

async fn a_search_takes_no_words_from_hidden_rows(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT, FULLTEXT (words)").await;
    b.put("INSERT INTO plot VALUES (1, 1, 0, 'barley private'), (2, 2, 0, 'barley')").await;
    let search = |how| format!("SELECT id FROM plot WHERE MATCH (words) AGAINST ('barley' {how})");
    gives!(b.bob(&search("IN BOOLEAN MODE")), "2");
    for how in ["WITH QUERY EXPANSION", "IN NATURAL LANGUAGE MODE WITH QUERY EXPANSION"] {
        fails!(b.bob(&search(how)), Unsupported, "QUERY EXPANSION");
    }
}

async fn a_clash_quotes_no_hidden_column(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, n BIGINT CHECK (n > 0), pay VARCHAR(9), owner_id BIGINT, UNIQUE (pay, owner_id, n));
        CREATE TABLE note (id BIGINT PRIMARY KEY, n BIGINT UNIQUE, pay VARCHAR(9), owner_id BIGINT)";
    let b = Bench::new(scratch, schema, ["file", "note"].map(|table| owned(table).hideable("pay")))
        .await;
    for table in ["file", "note"] {
        b.put(&format!(
            "INSERT INTO {table} VALUES (1, 1, 'private', BOB), (2, 2, 'private', BOB)"
        ))
        .await;
        b.hide(table, "pay").await;
    }
    b.put("INSERT INTO file VALUES (3, 1, 'private', ANN)").await;
    let upsert = format!("INSERT INTO file (id) VALUES (1) {}", b.on_clash("id", "n = 2"));
    for sql in [
        "UPDATE file SET n = 2 WHERE id = 1",
        "UPDATE file SET n = 7",
        "UPDATE file SET n = 0",
        &upsert,
    ] {
        fails!(b.bob(sql), Database);
    }
    fails!(b.bob.table("file").transfer(1, b.ann.user()), Database);
    // Where no hidden column is in the key, the driver's own error comes through.
    let clash = b.bob.execute_unprepared("UPDATE note SET n = 2 WHERE id = 1").await.unwrap_err();
    assert!(
        matches!(clash.sql_err(), Some(sea_orm::SqlErr::UniqueConstraintViolation(_))),
        "{clash:?}"
    );
}

async fn a_commit_quotes_no_hidden_row(scratch: &Scratch) {
    let columns = "span int8range, EXCLUDE USING gist (span WITH &&) DEFERRABLE INITIALLY DEFERRED";
    let b = plots(scratch.pool.clone(), "", columns).await;
    b.put("INSERT INTO plot VALUES (1, 1, 0, '[31337,31338)'), (2, 2, 0, '[0,1)')").await;
    let (widen, transaction) = ("UPDATE plot SET span = '[0,)'", b.bob.begin().await.unwrap());
    gives!(run(&transaction, widen, []), "1");
    for error in [transaction.commit().await.unwrap_err().into(), b.bob(widen).await.unwrap_err()] {
        let text = format!("{error:?}");
        assert!(text.contains("23P01") && !text.contains("31337"), "{text}");
    }
}

async fn a_session_that_timed_out_is_unavailable(scratch: &Scratch) {
    let b = plots(scratch.another_pool(1).await, "", "words TEXT").await;
    let setting = if b.is_postgres_18().await {
        "transaction_timeout"
    } else {
        "idle_in_transaction_session_timeout"
    };
    b.put(&format!("SET {setting} = 200")).await;
    let transaction = b.bob.begin().await.unwrap();
    tokio::time::sleep(std::time::Duration::from_millis(600)).await;
    fails!(run(&transaction, "SELECT id FROM plot", []), Unavailable);
}
