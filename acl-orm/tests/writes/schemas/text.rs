//! What the engine runs means what the caller wrote.

use super::bench::*;

on_each_engine!(
    literals_and_operators_keep_their_meaning,
    no_word_after_a_table_takes_its_filter_away,
    system_and_invisible_columns_stay_with_their_table
);
only_on!(MySql: pipes_may_mean_or);
only_on!(Postgres: an_overloaded_function_is_not_taken_for_a_built_in);

const FILES: &str = "CREATE TABLE file (id BIGINT PRIMARY KEY, a BIGINT, b BIGINT, words VARCHAR(9), owner_id BIGINT)";
const ROWS: &str =
    "INSERT INTO file VALUES (1, 0, 6, 'x', BOB), (2, 1, 1, NULL, BOB), (3, 1, 6, 'é', BOB)";

/// All rows are Bob's, so the engine itself says what is right.
async fn assert_as_unguarded(b: &Bench, conditions: &[&str]) {
    for condition in conditions {
        // The sum can fail, so the condition is taken apart.
        for sql in [
            format!("SELECT id FROM file WHERE {condition} ORDER BY id"),
            format!("SELECT id FROM file WHERE abs(id + 1) > 2 AND {condition} ORDER BY id"),
            format!("SELECT {condition} FROM file ORDER BY id"),
        ] {
            assert_eq!(b.bob(&sql).await, Ok(b.stored(&sql).await.expect(&sql)), "{sql}");
        }
    }
}

async fn literals_and_operators_keep_their_meaning(scratch: &Scratch) {
    let b = Bench::new(scratch, FILES, [owned("file")]).await;
    b.put(ROWS).await;
    let conditions: &[&str] = match scratch.backend {
        DbBackend::Sqlite => &[
            "b & 0x02 = 2",
            "b = 0X6",
            "words ISNULL",
            "words NOTNULL",
            "b < 1_0",
            "a IS 1 OR b = 6",
        ],
        DbBackend::Postgres => &[
            "words ISNULL",
            "words NOTNULL",
            "a IS DISTINCT FROM 1 OR b = 1",
            "words = E'\\u00e9'",
            "words = E'\\x78'",
        ],
        _ => &[
            "b & 0x02 = 2",
            "b = 0b110",
            "words = x'78'",
            "a = 1 XOR b = 6",
            "a = 0 AND b * 1 = 1 XOR b = 6",
            "a = 0 && b = 1 OR b = 6",
        ],
    };
    assert_as_unguarded(&b, conditions).await;
    if b.is_postgres_18().await {
        assert_as_unguarded(&b, &["b & 0x02 = 2", "b = 0b110", "b = 0o6", "b < 1_0"]).await;
    }
    let misread: &[&str] = match scratch.backend {
        DbBackend::Sqlite => &["SELECT words ISNULL + 1 FROM file", "SELECT ?1, ?"],
        DbBackend::Postgres => &["SELECT E'\\xc3\\xa9'", "SELECT 'abc'::nchar varying"],
        _ => &["SELECT 0x6g", "SELECT _utf8mb4'a' 'b'"],
    };
    for sql in misread {
        fails!(run(&b.bob, sql, [1.into(), 2.into()]), Unsupported);
    }
}

async fn pipes_may_mean_or(scratch: &Scratch) {
    let schema = format!("{FILES}; SET sql_mode = 'HIGH_NOT_PRECEDENCE'");
    let b = Bench::with(scratch.another_pool(1).await, &schema, |builder| {
        builder.secure_table(owned("file"))
    })
    .await
    .unwrap();
    b.put(ROWS).await;
    assert_as_unguarded(&b, &["a = 1 || b = 6", "NOT a BETWEEN 1 AND 2"]).await;
}

async fn an_overloaded_function_is_not_taken_for_a_built_in(scratch: &Scratch) {
    let function = |head: &str| {
        format!(
            "CREATE FUNCTION {head} RETURNS text LANGUAGE sql RETURN (SELECT max(words) FROM file)"
        )
    };
    let schema = [
        FILES.to_owned(),
        function("lower(bigint)"),
        function("substr(bigint, bigint)"),
        function("upper(text, text)"),
        function("md5(record)").replace(
            "sql RETURN (SELECT max(words) FROM file)",
            "plpgsql AS 'BEGIN RETURN max(words) FROM file; END'",
        ),
    ]
    .join("; ");
    let b = Bench::new(scratch, &schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 0, 0, 'private', ANN), (2, 0, 0, 'mine', BOB)").await;
    for call in ["lower(id)", "substr(id, id)", "upper(words, words)", "md5(file.*)"] {
        fails!(
            b.bob(&format!("SELECT {call} FROM file")),
            Unsupported,
            "the application's own function"
        );
    }
    fails!(b.bob("SELECT file.md5 FROM file"), Unsupported, "a function of the row");
    gives!(b.bob("SELECT upper(words), substr(words, 1, 2) FROM file"), "MINE mi");
    let trusting = Acl::builder(b.pool.clone())
        .secure_table(owned("file"))
        .open_function("lower")
        .build()
        .await
        .unwrap();
    gives!(
        run(&trusting.connect_as("bob").await.unwrap(), "SELECT lower(words) FROM file", []),
        "mine"
    );
}

async fn no_word_after_a_table_takes_its_filter_away(scratch: &Scratch) {
    let b = Bench::new(
        scratch,
        &format!("{FILES}; CREATE TABLE tally (id BIGINT PRIMARY KEY)"),
        [owned("file")],
    )
    .await;
    b.put("INSERT INTO file VALUES (1, 0, 0, 'private', ANN), (2, 0, 0, 'mine', BOB); INSERT INTO tally VALUES (1)").await;
    // Under an alias that the guard overlooked, the filter would be about the outer row.
    let query = |after: &str| {
        format!("SELECT (SELECT max(words) FROM file {after} JOIN tally ON 1 = 1) FROM file")
    };
    gives!(b.bob(&query("AS global LEFT")), "mine");
    for after in ["global", "sample LEFT", "tablesample LEFT"] {
        let outcome = b.bob(&query(after)).await;
        assert!(outcome.is_err() || outcome.as_deref() == Ok("mine"), "{after}: {outcome:?}");
    }
}

async fn system_and_invisible_columns_stay_with_their_table(scratch: &Scratch) {
    let (more, names): (_, &[&str]) = match scratch.backend {
        DbBackend::Sqlite => ("", &["rowid", "oid"]),
        DbBackend::Postgres => ("", &["ctid"]),
        _ => (", tag BIGINT INVISIBLE DEFAULT (id)", &["_rowid", "tag"]),
    };
    let schema =
        format!("CREATE TABLE file (id BIGINT PRIMARY KEY, pay BIGINT, owner_id BIGINT{more})");
    let b = Bench::new(scratch, &schema, [owned("file").hideable("pay")]).await;
    b.put(
        "INSERT INTO file (id, pay) VALUES (1, 0), (2, 0), (3, 0); UPDATE file SET owner_id = BOB",
    )
    .await;
    for name in names {
        gives!(
            b.bob(&format!(
                "SELECT id FROM file WHERE {name} IN (SELECT {name} FROM file WHERE id = 2)"
            )),
            "2"
        );
        gives!(
            b.bob(&format!(
                "UPDATE file SET pay = 1 WHERE {name} IN (SELECT {name} FROM file WHERE id = 2)"
            )),
            "1"
        );
        fails!(b.bob(&format!("SELECT * FROM file ORDER BY {name}")), Unsupported, "beside a star");
    }
    assert_eq!(
        b.bob("SELECT * FROM file ORDER BY id").await,
        b.stored("SELECT * FROM file ORDER BY id").await
    );
}
