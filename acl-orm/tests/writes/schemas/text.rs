//! What the engine runs means what the caller wrote, and a hidden column is hidden by any name.

use super::bench::*;

on_each_engine!(
    literals_and_operators_keep_their_meaning,
    a_hidden_column_is_masked_under_every_spelling
);
only_on!(MySql: pipes_may_mean_or);
only_on!(Postgres: names_are_cut_as_the_engine_cuts_them, an_overloaded_function_is_not_taken_for_a_built_in);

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
    let misread = match scratch.backend {
        DbBackend::Sqlite => "SELECT words ISNULL + 1 FROM file",
        DbBackend::Postgres => "SELECT E'\\xc3\\xa9'",
        _ => "SELECT 0x6g",
    };
    fails!(b.bob(misread), Unsupported);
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

async fn a_hidden_column_is_masked_under_every_spelling(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, words VARCHAR(99), gebühr VARCHAR(9), date VARCHAR(9), _pay VARCHAR(9), owner_id BIGINT)";
    let columns = ["gebühr", "date", "_pay"];
    let b = Bench::new(
        scratch,
        schema,
        [columns.into_iter().fold(owned("file"), Descriptor::hideable)],
    )
    .await;
    b.put("INSERT INTO file VALUES (1, '', 'private', 'private', 'private', BOB)").await;
    for column in columns {
        b.hide("file", column).await;
    }
    let spellings = [
        "gebühr",
        "GEBüHR",
        "GEBÜHR",
        "gebuhr",
        "\"gebühr\"",
        "`GEBÜHR`",
        "[gebühr]",
        "file.gebühr",
        "FILE.gebühr",
        "f.gebühr",
        "file.'gebühr'",
        "'file'.gebühr",
        "main.file.gebühr",
        "public.file.gebühr",
        "old.gebühr",
        "new.gebühr",
        "(old).gebühr",
        "old",
        "file",
        "concat(new.*)",
        "date 'x'",
        "_pay 'x'",
        "(SELECT gebühr)",
        "(SELECT old.gebühr)",
        "(SELECT GEBÜHR)",
    ];
    let mut masked = 0;
    for spelling in spellings {
        for target in ["file", "file AS f"] {
            for sql in [
                format!("UPDATE {target} SET words = {spelling}"),
                format!("UPDATE {target} SET words = '' RETURNING {spelling}"),
                format!("UPDATE {target} SET words = '' RETURNING CAST({spelling} AS CHAR(99))"),
                format!(
                    "INSERT INTO {target} (id) VALUES (1) {} RETURNING {spelling}",
                    b.on_clash("id", "words = ''")
                ),
                format!("SELECT {spelling} FROM {target}"),
            ] {
                let statement = sea_orm::Statement::from_string(scratch.backend, &sql);
                let outcome = b.bob.query_all_raw(statement).await.map(|rows| {
                    rows.iter()
                        .map(|row| row.try_get_by_index::<Option<String>>(0).ok())
                        .collect::<Vec<_>>()
                });
                assert!(!format!("{outcome:?}").contains(PRIVATE), "{sql}");
                gives!(b.stored("SELECT count(*) FROM file WHERE words LIKE '%private%'"), "0");
                masked += usize::from(outcome == Ok(vec![Some(None)]));
            }
        }
    }
    assert!(masked >= 10, "{masked} statements ran and gave NULL");
    if b.is_postgres_18().await {
        gives!(b.bob("UPDATE file SET words = 'now' RETURNING old.gebühr, new.words"), "- now");
    }
}

async fn names_are_cut_as_the_engine_cuts_them(scratch: &Scratch) {
    let long = "p".repeat(63);
    let schema = format!(
        "CREATE TABLE file (id BIGINT PRIMARY KEY, words TEXT, {long} TEXT, owner_id BIGINT)"
    );
    let b = Bench::new(scratch, &schema, [owned("file").hideable(long.as_str())]).await;
    b.put("INSERT INTO file VALUES (1, '', 'private', BOB), (2, '', '', ANN)").await;
    b.hide("file", &long).await;
    gives!(b.bob(&format!("UPDATE file SET words = {long}x RETURNING words, {long}y")), "- -");
    let alias = "f".repeat(63);
    gives!(
        b.bob(&format!("UPDATE file {alias}1 SET words = {alias}2.{long} RETURNING words")),
        "-"
    );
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
    ]
    .join("; ");
    let b = Bench::new(scratch, &schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 0, 0, 'private', ANN), (2, 0, 0, 'mine', BOB)").await;
    for call in ["lower(id)", "substr(id, id)", "upper(words, words)"] {
        fails!(
            b.bob(&format!("SELECT {call} FROM file")),
            Unsupported,
            "the application's own function"
        );
    }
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
