//! No expression fails on a hidden row, and no hidden row decides whether one fails elsewhere.

use super::bench::*;

on_each_engine!(
    a_condition_fails_on_no_hidden_row,
    no_hidden_row_sets_off_a_failure_elsewhere,
    a_computed_column_fails_on_no_hidden_row,
    no_hidden_row_is_sorted,
    one_test_shields_the_next_as_it_does_unguarded
);
only_on!(Sqlite: no_index_of_the_engines_computes_a_hidden_row);
only_on!(MySql: a_pattern_in_parts_keeps_its_index, a_zero_date_is_null_beside_what_can_fail);
only_on!(Postgres: a_constant_fails_whatever_is_hidden, no_type_passes_for_a_harmless_one, no_hidden_row_picks_a_constant_that_fails, a_join_on_harmless_columns_keeps_its_primary_key);

/// The filter of `plot` is a lone subquery, which a planner may well test last.
pub async fn plots(pool: sea_orm::DatabaseConnection, before: &str, columns: &str) -> Bench {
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
                "amount BETWEEN 1::float8 AND 2::float8",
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
                "n = 2 AND id IN (SELECT 1 FROM tally WHERE tally.id = plot.n LIMIT 'x')",
            ],
        ),
        _ => ("words TEXT", "-9223372036854775808, 'private'", &["-n > 0", "abs(n) > 0"]),
    };
    let b = plots(scratch.pool.clone(), "", columns).await;
    b.put(&format!(
        "INSERT INTO plot VALUES (1, 1, {hidden}); INSERT INTO plot (id, up, n) VALUES (2, 2, 1)"
    ))
    .await;
    assert_shielded(&b, conditions).await;
    if b.is(DbBackend::Postgres) {
        gives!(run(&b.bob, "SELECT id FROM plot WHERE amount > $1", [1.5.into()]), "");
        gives!(b.bob("SELECT id FROM plot JOIN (SELECT 1::float8 AS amount) x USING (amount)"), "");
    }
}

async fn a_constant_fails_whatever_is_hidden(scratch: &Scratch) {
    let before = "SET plan_cache_mode = force_generic_plan; CREATE TYPE crop AS ENUM ('rye');
        CREATE DOMAIN yield AS INT CHECK (VALUE > 0); CREATE DOMAIN tinyint AS yield; CREATE DOMAIN \"Integer\" AS yield;";
    let b = plots(scratch.another_pool(1).await, before, "crop crop").await;
    b.put("INSERT INTO plot VALUES (1, 1, 500, 'rye'), (2, 2, 1, 'rye')").await;
    let first = "WITH first AS (SELECT id FROM tally ORDER BY CAST(-1 AS yield) LIMIT 1)";
    for test in [
        "crop = CAST($1 AS crop)",
        "CASE WHEN n > 1 THEN crop = CAST($1 AS crop) END",
        "(n = 7 OR CAST(-1 AS yield) IS NULL)",
        "(n = 7 OR yield '-1' IS NULL)",
        "(n = 7 OR CAST(-1 AS tinyint) IS NULL)",
        r#"(n = 7 OR CAST(-1 AS "Integer") IS NULL)"#,
        "(n = 7 OR id NOT IN (SELECT id FROM first))",
    ] {
        let first = if test.contains("first") { first } else { "" };
        let mut outcomes = Vec::new();
        for guess in [500, 501] {
            outcomes.push(
                run(
                    &b.bob,
                    &format!("{first} SELECT id FROM plot WHERE n = {guess} AND {test}"),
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

/// Each must fail unguarded, and neither in a guarded query nor in a guarded write.
async fn assert_shielded(b: &Bench, conditions: &[&str]) {
    for condition in conditions {
        let query = format!("SELECT count(*) FROM plot WHERE {condition}");
        b.stored(&query).await.expect_err(&query);
        for sql in [
            query,
            format!("UPDATE plot SET n = 1 WHERE {condition}"),
            format!("UPDATE plot SET n = 1 WHERE id = 1 AND {condition}"),
        ] {
            b.bob(&sql).await.expect(&sql);
        }
    }
}

async fn no_type_passes_for_a_harmless_one(scratch: &Scratch) {
    let columns = r#"sums NUMERIC[], span NUMRANGE, share FLOAT8, bytes BYTEA, host INET, edge LSEG, day DATE,
        one TEXT COLLATE "C", other TEXT COLLATE "POSIX", some_of TEXT[] COLLATE "C", rest TEXT[] COLLATE "POSIX", raw json"#;
    let b = plots(scratch.pool.clone(), "", columns).await;
    b.put("INSERT INTO plot VALUES (1, 1, 500, '{1e999}', '[1e999,)', 1, 'private', '::1', '[(-1e308,0),(1e308,1)]', '400000-01-01', 'a', 'b', '{a}', '{b}', '1')").await;
    let conditions = [
        "share = ANY(sums)",
        "lower(span) > share",
        r"bytes LIKE 'pri\134'",
        "host & '255.0.0.0' = '10.0.0.0'",
        "length(edge) > 0",
        "one || other = 'x'",
        "CASE WHEN n > 1 THEN one ELSE other END > 'x'",
        "EXISTS (SELECT plot.day UNION SELECT now())",
        "EXISTS (SELECT 1 FROM tally WHERE now() IN (plot.day, plot.day))",
        "((id, n), 1) = ((1, 2), 1)",
        "some_of @> rest",
        "plot.hash_record = 1",
        "plot.hash_record = (SELECT 1 AS hash_record)",
    ];
    assert_shielded(&b, &conditions).await;
    gives!(b.bob("SELECT count(*) FROM plot LEFT JOIN (SELECT now() AS day) x USING (day) WHERE day > now()"), "0");
    gives!(run(&b.bob, "SELECT count(*) FROM plot WHERE $1 = ANY(sums)", [1.5.into()]), "0");
}

async fn no_hidden_row_picks_a_constant_that_fails(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT").await;
    b.put("INSERT INTO plot VALUES (1, 1, 500, 'private'), (2, 2, 1, '')").await;
    let conditions = [
        "CASE WHEN n > 1 THEN 1e999 ELSE 1 END > 1.5::float8",
        "CASE WHEN n > 1 THEN '1e999' ELSE 1.5 END > 1.5::float8",
        "coalesce(CASE WHEN n > 1 THEN DATE '400000-01-01' END, now()) > now()",
    ];
    assert_shielded(&b, &conditions).await;
}

async fn a_join_on_harmless_columns_keeps_its_primary_key(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT").await;
    b.put("INSERT INTO plot VALUES (1, 1, 500, 'private'), (2, 2, 1, 'his')").await;
    gives!(
        b.bob("SELECT plot.words, count(*) FROM plot JOIN tally USING (id) GROUP BY plot.id"),
        "his 1"
    );
}

async fn no_hidden_row_sets_off_a_failure_elsewhere(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT").await;
    b.put("INSERT INTO plot VALUES (1, 1, 500, 'private'), (2, 2, 1, '$'); CREATE INDEX by_n ON plot (n)").await;
    let (failing, pair) = match scratch.backend {
        DbBackend::Sqlite => ("sum(n)", "json('x' || a.id || c.id) > 0"),
        _ => ("n + 1", "a.n + c.n > 0"),
    };
    let pattern = "%a".repeat(5_000);
    let mut statements = vec![
        format!(
            "WITH x AS (SELECT {failing} AS v FROM tally) UPDATE plot SET n = 1 WHERE n = GUESS AND id NOT IN (SELECT v FROM x)"
        ),
        format!(
            "WITH x AS (SELECT {failing} AS v FROM tally) SELECT id FROM plot WHERE n = GUESS AND id NOT IN (SELECT v FROM x)"
        ),
        format!(
            "SELECT a.id FROM tally a JOIN tally c ON a.id = c.id AND {pair} JOIN plot ON plot.n = GUESS AND plot.id = a.id"
        ),
        format!(
            "SELECT id FROM plot WHERE n = GUESS AND concat(words, '{}') LIKE '{pattern}'",
            "a".repeat(5_000)
        ),
    ];
    if b.is(DbBackend::Sqlite) {
        let on = "json_extract('{}', plot.words) IS NULL";
        statements.extend([
            "SELECT id FROM plot WHERE n = GUESS AND id IN (SELECT count(*) OVER w FROM tally WINDOW w AS (ORDER BY id ROWS -1 PRECEDING))".to_owned(),
            format!("SELECT plot.id FROM plot, tally JOIN tally t ON {on} WHERE plot.n = GUESS"),
            format!("SELECT plot.id FROM tally JOIN tally t ON {on} JOIN plot ON plot.n = GUESS"),
            format!("UPDATE plot SET n = 1 FROM tally JOIN tally t ON {on} WHERE plot.n = GUESS"),
        ]);
    }
    let plot_is = |test: &str| format!("SELECT id FROM plot WHERE n = GUESS AND (n = 7 OR {test})");
    statements.extend(match scratch.backend {
        DbBackend::Sqlite => vec![
            "SELECT 1 FROM plot JOIN zone ON plot.n = GUESS LEFT JOIN (SELECT sum(n) AS v FROM tally) x ON plot.id = x.v RIGHT JOIN tally ON 1 = 1".to_owned(),
            "UPDATE plot SET n = 1 FROM tally JOIN tally t ON json_extract('{}', plot.rowid) IS NULL WHERE plot.n = GUESS".to_owned(),
        ],
        DbBackend::Postgres => vec![
            plot_is("id NOT IN (SELECT 1 FROM tally TABLESAMPLE SYSTEM (200))"),
            plot_is("id NOT IN (SELECT 1 FROM tally ORDER BY (json '1', id) LIMIT 1)"),
            plot_is("id NOT IN (SELECT 1 FROM (SELECT DISTINCT * FROM (SELECT (json '1', 1) AS r FROM tally) x) y)"),
            plot_is("CASE WHEN n > 1 THEN '1e 999' ELSE 1.5 END > 1.5::float8"),
        ],
        _ => Vec::from([
            "SELECT 'a' AS words UNION ALL SELECT concat(words, 'a') FROM x WHERE length(words) < 3",
            "SELECT words FROM (SELECT '' AS words) s UNION SELECT p.words FROM x, plot p",
        ].map(|body| format!("WITH RECURSIVE x AS ({body}) {}", plot_is("words NOT IN (SELECT words FROM x)")))),
    });
    for statement in statements {
        let outcome = async |guess| b.bob(&statement.replace("GUESS", guess)).await.ok();
        assert_eq!(outcome("500").await, outcome("501").await, "{statement:.200}");
    }
}

async fn a_computed_column_fails_on_no_hidden_row(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT").await;
    let formula = match scratch.backend {
        DbBackend::Sqlite => "json_extract(words, '$')",
        DbBackend::Postgres => "coalesce(CAST(words AS bigint), 0)",
        _ => "words + 0",
    };
    b.put("INSERT INTO plot VALUES (1, 1, 0, 'private'), (2, 2, 0, '7')").await;
    let add = format!("ALTER TABLE plot ADD number BIGINT GENERATED ALWAYS AS ({formula}) VIRTUAL");
    if b.is(DbBackend::Postgres) && !b.is_postgres_18().await {
        // Earlier versions have no such column.
        fails!(b.stored(&add), Database, "syntax error");
        return;
    }
    b.put(&add).await;
    let acl = Acl::builder(b.pool.clone())
        .secure_table(owned("zone"))
        .secure_table(under("plot", "zone"))
        .open::<tally::Entity>();
    let bob = acl.build().await.unwrap().connect_as("bob").await.unwrap();
    for sql in [
        "SELECT id FROM plot WHERE number = 7",
        "SELECT id FROM (SELECT * FROM plot) p WHERE p.number = 7",
        "SELECT id FROM plot JOIN (SELECT 7 AS number) x USING (number)",
    ] {
        gives!(run(&bob, sql, []), "2");
    }
    gives!(run(&bob, "UPDATE plot SET n = 1 WHERE id = 1 AND number = 7", []), "0");
    let joined = "SELECT plot.number FROM tally LEFT JOIN plot ON plot.n = tally.n";
    gives!(run(&bob, joined, []), "-, -");
    if b.is(DbBackend::Sqlite) {
        let sql = "UPDATE plot SET n = number FROM tally WHERE plot.n = tally.n";
        fails!(run(&bob, sql, []), Unsupported, "generated column");
    } else if b.is(DbBackend::Postgres) {
        for sql in [
            "SELECT id FROM plot WHERE concat(plot.*) <> ''",
            "SELECT id FROM plot WHERE plot.to_jsonb IS NOT NULL",
            "SELECT id FROM plot owner_id WHERE concat(owner_id) <> '' AND EXISTS (SELECT 1 FROM zone)",
        ] {
            gives!(run(&bob, sql, []), "2");
        }
    }
}

async fn no_hidden_row_is_sorted(scratch: &Scratch) {
    // A parallel plan sorts a table before it joins another.
    let (before, number) = match scratch.backend {
        DbBackend::Postgres => (
            "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;",
            "CAST(words AS integer)",
        ),
        DbBackend::Sqlite => ("", "json_extract(words, '$')"),
        _ => ("", "length(words) * 1500000000000000000"),
    };
    let b = plots(scratch.another_pool(1).await, before, "words TEXT").await;
    b.put("INSERT INTO plot VALUES (1, 1, 0, 'private'), (2, 2, 0, '2')").await;
    let mut queries = vec![
        format!("SELECT id FROM plot ORDER BY {number} LIMIT 1"),
        format!("SELECT {number} AS k, count(*) FROM plot GROUP BY 1 ORDER BY 1 LIMIT 1"),
        format!("SELECT DISTINCT {number} FROM plot ORDER BY 1 LIMIT 1"),
        format!("SELECT rank() OVER (ORDER BY {number}) FROM plot LIMIT 1"),
    ];
    if b.is(DbBackend::Postgres) {
        b.put("INSERT INTO zone SELECT g, BOB FROM generate_series(3, 3000) g;
            INSERT INTO plot SELECT g, 2 + g % 2900, 1, g FROM generate_series(3, 20000) g; ANALYZE").await;
        queries.push(format!("SELECT DISTINCT ON ({number}) id FROM plot LIMIT 1"));
    } else if b.is(DbBackend::MySql) {
        b.put("INSERT INTO zone SELECT seq, BOB FROM seq_3_to_300").await;
        queries.push(format!("SELECT {number} AS ` k` FROM plot ORDER BY k LIMIT 1"));
    }
    for query in queries {
        b.stored(&query).await.expect_err(&query);
        b.bob(&query).await.expect(&query);
    }
}

async fn a_pattern_in_parts_keeps_its_index(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id BIGINT PRIMARY KEY, name VARCHAR(20), owner_id BIGINT, KEY (name))";
    let pool = scratch.another_pool(1).await;
    let b = Bench::with(pool, schema, |builder| builder.secure_table(owned("file"))).await.unwrap();
    b.put("INSERT INTO file SELECT seq, concat('f', seq), BOB FROM seq_1_to_5000; FLUSH STATUS")
        .await;
    gives!(
        run(&b.bob, "SELECT id FROM file WHERE name LIKE CONCAT(?, '%')", ["f4999".into()]),
        "4999"
    );
    let read = "SELECT CAST(sum(variable_value) AS SIGNED) FROM information_schema.session_status
        WHERE variable_name IN ('HANDLER_READ_NEXT', 'HANDLER_READ_RND_NEXT')";
    assert!(b.stored(read).await.unwrap().parse::<u32>().unwrap() < 1_000);
}

async fn no_index_of_the_engines_computes_a_hidden_row(scratch: &Scratch) {
    let columns: String = (0..70).map(|at| format!("c{at} INT, ")).collect();
    let b = plots(scratch.pool.clone(), "", &format!("{columns} words TEXT")).await;
    b.put(
        "INSERT INTO plot (id, up, n, words) VALUES (1, 1, 0, 'private'), (2, 2, 1, '7');
        ALTER TABLE plot ADD number BIGINT AS (json_extract(words, '$'))",
    )
    .await;
    let acl = Acl::builder(b.pool.clone())
        .secure_table(owned("zone"))
        .secure_table(under("plot", "zone"))
        .open::<tally::Entity>();
    let bob = acl.build().await.unwrap().connect_as("bob").await.unwrap();
    let sql = "SELECT plot.words FROM tally LEFT JOIN plot ON plot.n = tally.n ORDER BY tally.id";
    gives!(run(&bob, sql, []), "-, 7");
}

async fn one_test_shields_the_next_as_it_does_unguarded(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT").await;
    b.put("INSERT INTO plot VALUES (1, 1, 0, 'private'), (2, 2, 0, '7'), (3, 2, 0, 'junk')").await;
    let (fits, number) = match scratch.backend {
        DbBackend::Sqlite => {
            ("json(json_valid(plot.words)) = '1'", "json_extract(plot.words, '$')")
        }
        DbBackend::Postgres => ("plot.words ~ '^[0-9]+$'", "CAST(plot.words AS integer)"),
        _ => ("plot.words REGEXP '^[0-9]+$'", "length(plot.words) * 5000000000000000000"),
    };
    gives!(b.bob(&format!("SELECT id FROM plot WHERE {fits} AND {number} > 1")), "2");
    gives!(b.bob(&format!("SELECT id FROM plot WHERE NOT ({fits}) OR {number} < 1")), "3");
    gives!(b.bob(&format!("UPDATE plot SET n = 1 WHERE {fits} AND {number} > 1")), "1");
    if !b.is(DbBackend::MySql) {
        let clause = format!("ON CONFLICT (id) DO UPDATE SET n = 2 WHERE {fits} AND {number} > 1");
        gives!(b.bob(&format!("INSERT INTO plot (id, up) VALUES (2, 2), (3, 2) {clause}")), "1");
    }
}

async fn a_zero_date_is_null_beside_what_can_fail(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id BIGINT PRIMARY KEY, due DATE NOT NULL, n BIGINT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put(
        "SET STATEMENT sql_mode = '' FOR INSERT INTO file VALUES (1, '0000-00-00', 1, BOB),
        (2, '2020-01-01', 1, BOB), (3, '2020-01-01', 0, BOB), (4, '0000-00-00', 5000, ANN)",
    )
    .await;
    let failing = "n * 9223372036854775807";
    for (condition, ids) in [
        (format!("{failing} = 0 OR due IS NULL"), "1, 3"),
        (format!("NOT NOT (due IS NULL AND {failing} > 0)"), "1"),
        (format!("NOT (due IS NOT NULL AND {failing} <> 0)"), "1, 3"),
        ("n = 0 OR (due IS NOT NULL AND CAST(n AS UNSIGNED) - 1 = 0)".to_owned(), "1, 2, 3"),
        (format!("(due IS NULL AND {failing} > 0) OR id = 2"), "1, 2"),
        (
            format!("id > 0 AND ({failing} < 0 OR (id < 5 AND (due IS NULL OR {failing} = 0)))"),
            "1, 3",
        ),
    ] {
        gives!(b.bob(&format!("SELECT id FROM file WHERE {condition} ORDER BY id")), ids);
        gives!(
            b.stored(&format!("SELECT id FROM file WHERE id < 4 AND ({condition}) ORDER BY id")),
            ids
        );
        let changed = b.bob(&format!("UPDATE file SET n = n WHERE {condition}")).await;
        assert_eq!(changed, Ok(ids.split(',').count().to_string()), "{condition}");
    }
}
