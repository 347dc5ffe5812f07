//! What the guard refuses, and what an application can declare open.

use acl_orm::Error;
use acl_testkit::{Scratch, on_each_engine};
use sea_orm::{ConnectionTrait, DbBackend, Statement, StreamTrait};

use crate::world::{World, declare, for_engine, rows, run};

on_each_engine!(refusals_name_the_construct, size_and_nesting);

const UNDECLARED: &str = "neither secured nor declared open";

/// Each statement with a part of its error.
const REFUSED: &[(&str, (&str, &str))] = &[
    ("spm", ("SELECT 1; SELECT * FROM doc", "several statements")),
    ("spm", ("", "begins with")),
    ("spm", ("SELECT * FROM doc WHERE", "cannot parse")),
    ("spm", ("SELECT 'open", "cannot parse")),
    ("spm", ("SELECT '\0'", "NUL")),
    ("p", ("SELECT E'\\0'", "cannot parse")),
    ("spm", ("DROP TABLE note", "schema changes")),
    ("spm", ("CREATE TABLE copy AS SELECT * FROM doc", "schema changes")),
    ("spm", ("CREATE VIEW copy AS SELECT * FROM doc", "`CREATE`")),
    ("spm", ("TRUNCATE note", "`TRUNCATE`")),
    ("spm", ("EXPLAIN SELECT * FROM doc", "`EXPLAIN`")),
    ("spm", ("COMMIT", "`COMMIT`")),
    ("s", ("PRAGMA table_info(doc)", "`PRAGMA`")),
    ("pm", ("SHOW WARNINGS", "`SHOW`")),
    ("p", ("SELECT * INTO copy FROM doc", "INTO")),
    ("spm", ("SELECT * FROM vault", "`vault` is neither")),
    ("spm", ("SELECT * FROM sizes", "`sizes` is neither")),
    ("spm", ("SELECT id FROM doc WHERE id IN (SELECT id FROM vault)", UNDECLARED)),
    ("spm", ("SELECT * FROM elsewhere.doc", UNDECLARED)),
    ("p", ("SELECT * FROM \"DOC\"", UNDECLARED)),
    ("s", ("SELECT * FROM sqlite_master", UNDECLARED)),
    ("p", ("SELECT * FROM pg_stats", UNDECLARED)),
    ("pm", ("SELECT * FROM information_schema.tables", UNDECLARED)),
    ("spm", ("SELECT * FROM a.b.doc", "`a.b.doc`")),
    ("spm", ("SELECT * FROM acl_item_key_entry", "library's tables")),
    ("spm", ("SELECT * FROM doc acl_e", "`acl_`")),
    ("spm", ("WITH acl_item_key AS (SELECT 1) SELECT * FROM doc", "`acl_`")),
    ("spm", ("WITH doc AS (SELECT 1) SELECT * FROM doc", "named like a secured table")),
    ("sp", ("WITH DOC AS (SELECT 1) SELECT * FROM note", "named like a secured table")),
    ("pm", ("WITH a AS (SELECT * FROM vault), vault AS (SELECT 1) SELECT * FROM a", UNDECLARED)),
    ("spm", ("SELECT * FROM (WITH vault AS (SELECT 1) SELECT * FROM vault) x, vault", UNDECLARED)),
    (
        "sp",
        (
            "SELECT SCHEMA.doc.id FROM doc WHERE EXISTS (SELECT 1 FROM note doc)",
            "give each an alias",
        ),
    ),
    ("sp", ("SELECT elsewhere.doc.id FROM doc", UNDECLARED)),
    ("spm", ("SELECT * FROM doc, note doc", "two tables")),
    ("p", ("SELECT * FROM doc d (a, b, owner_id)", "new column names")),
    ("s", ("SELECT * FROM pragma_table_info('doc')", "table function")),
    ("p", ("SELECT * FROM generate_series(1, 3)", "table function")),
    ("p", ("SELECT * FROM unnest(ARRAY[1])", "table function")),
    ("m", ("SELECT * FROM JSON_TABLE('[]', '$[*]' COLUMNS (a INT PATH '$')) j", "table function")),
    ("spm", ("SELECT doc_count()", "`doc_count`")),
    ("spm", ("SELECT id FROM doc ORDER BY other.lower(body)", "`other.lower`")),
    ("p", ("SELECT query_to_xml('SELECT 1', true, true, '')", "`query_to_xml`")),
    ("m", ("SELECT 1 /*! , (SELECT body FROM doc) */", "executable comment")),
    ("m", ("SELECT 1 /*M! , (SELECT body FROM doc) */", "executable comment")),
    ("m", ("SELECT @kept", "variable")),
    ("m", ("SELECT SQL_CALC_FOUND_ROWS id FROM doc", "clause")),
    ("s", ("SELECT (3, 1) IN doc_tag", "`IN table`")),
    ("s", ("SELECT (3, 1) NOT IN main.doc_tag", "`IN table`")),
    ("spm", ("TABLE doc", "TABLE")),
    ("spm", ("SELECT * FROM (TABLE doc) x", "TABLE")),
];

async fn refusals_name_the_construct(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let pool = world.pool();
    run(pool, "CREATE TABLE vault (id BIGINT)").await;
    run(pool, "CREATE VIEW sizes AS SELECT MAX(size) AS most FROM doc").await;
    let mut faults = Vec::new();
    for (sql, part) in for_engine(world.backend, REFUSED) {
        let sql = &sql.replace("SCHEMA", &world.schema);
        let errors = [
            world.bob.query_all_raw(world.sql(sql)).await.err(),
            world.bob.execute_unprepared(sql).await.err(),
            world.bob.stream_raw(world.sql(sql)).await.err(),
        ];
        let is_named = |error: &Option<Error>| matches!(error, Some(Error::Unsupported(text)) if text.contains(part));
        let errors = errors.map(|error| error.map(Error::from));
        faults.extend(errors.iter().find(|e| !is_named(e)).map(|e| format!("{sql}: {e:?}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    let other =
        if world.backend == DbBackend::MySql { DbBackend::Sqlite } else { DbBackend::MySql };
    let foreign = rows(&world.bob, Statement::from_string(other, "SELECT 1")).await.unwrap_err();
    assert!(foreign.to_string().contains("built for"), "{foreign}");

    let (function, call, result) = match world.backend {
        DbBackend::Sqlite => ("sqlite_version", "SELECT sqlite_version() LIKE '3.%' FROM tag", "1"),
        backend => {
            let body = "(SELECT COUNT(*) FROM doc)";
            let traits = if backend == DbBackend::MySql { "READS SQL DATA" } else { "STABLE" };
            run(
                pool,
                &format!("CREATE FUNCTION doc_count() RETURNS BIGINT {traits} RETURN {body}"),
            )
            .await;
            ("doc_count", "SELECT doc_count() FROM tag", "8")
        }
    };
    assert!(rows(&world.bob, world.sql(call)).await.is_err());
    let acl = declare(pool.clone()).open_read_only("sizes").open_read_only("vault");
    let acl = acl.open_function(function).build().await.unwrap();
    let bob = acl.connect_as(world.bob.user()).await.unwrap();
    assert_eq!(rows(&bob, world.sql(call)).await.unwrap(), [result]);
    let open =
        world.sql("SELECT most, name FROM sizes, tag WHERE NOT EXISTS (SELECT 1 FROM vault)");
    assert_eq!(rows(&bob, open).await.unwrap(), ["700 red"]);
    let digits = rows(&acl.connect_anonymous(), world.sql("SELECT n FROM digit")).await;
    assert_eq!(digits.unwrap().len(), 10);
    let write = bob.execute_unprepared("INSERT INTO vault (id) VALUES (1)").await.unwrap_err();
    assert!(write.to_string().contains("vault"), "{write}");
}

fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

async fn size_and_nesting(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let refusal =
        async |sql: String| match rows(&world.bob, world.sql(sql)).await.map_err(Error::from) {
            Err(Error::Unsupported(text)) => text,
            other => panic!("not refused: {other:?}"),
        };
    let filter = |condition: String| format!("SELECT id FROM doc WHERE {condition}");
    let too_much = [
        (filter(nest("", "id = 1", " OR id = 3", 50_000)), "20,000 tokens"),
        (nest("", "SELECT 1", " UNION SELECT 1, 2", 25_000), "20,000 tokens"),
        (filter(nest("(", "id = 1", ")", 50_000)), "100 deep"),
        (filter(nest("(", "", "", 50_000)), "100 deep"),
        (filter(nest("NOT ", "id", "", 5_000)), "100 deep"),
        (filter(nest("CASE WHEN 1 THEN ", "1", " END", 1_000)), "100 deep"),
        (filter(nest("- ", "id", "", 5_000)), "too deeply"),
        (filter(format!("body = '{}'", "x".repeat(4 << 20))), "4 MiB"),
    ];
    for (sql, part) in too_much {
        let text = refusal(sql).await;
        assert!(text.contains(part), "expected {part}: {text}");
    }

    // A missing value is noticed only once the plan is whole, and spares the server the statement.
    let value = if world.backend == DbBackend::Postgres { "$1" } else { "?" };
    let nestings = [
        ("(", ")"),
        ("COALESCE(", ", 1)"),
        ("ABS(", ")"),
        ("CAST(", " AS CHAR)"),
        ("TRIM(", ")"),
        ("SUBSTRING(", ", 1)"),
        ("id IN (", ")"),
        ("(1, ", ")"),
        ("CASE WHEN 1 = 1 THEN (", ") END"),
        ("(SELECT ", " FROM doc)"),
        ("id IN (SELECT id FROM doc WHERE size / 2 > 0 AND ", ")"),
        ("EXISTS (WITH c AS (SELECT 1) SELECT 1 FROM c WHERE ", ")"),
    ];
    for (open, close) in nestings {
        let depth = if open.contains("WITH") { 98 } else { 99 };
        let whole = refusal(filter(nest(open, value, close, depth))).await;
        assert!(whole.contains("bind a value"), "{open}: {whole}");
        let broken = refusal(filter(nest(open, "1 1 +", close, depth))).await;
        assert!(broken.contains("cannot parse"), "{open}: {broken}");
    }
    let core = format!("SELECT id FROM doc WHERE id = {value}");
    let just_under = [
        filter(nest("", value, " OR id = 3", 4_990)),
        filter(nest("", value, " / id", 9_990)),
        nest("", &core, " UNION SELECT 1", 4_990),
        nest("SELECT id FROM (", &core, ") x", 99),
        format!("SELECT {value} FROM {}", nest("(", "doc CROSS JOIN note", ")", 99)),
    ];
    for sql in just_under {
        let text = refusal(sql).await;
        assert!(text.contains("bind a value"), "{text}");
    }
    let long_list = filter(format!("id IN ({})", nest("", "1", ", 3", 30_000)));
    for sql in [filter(nest("", "id = 1", " OR id = 3", 500)), long_list] {
        assert_eq!(rows(&world.bob, world.sql(sql)).await.unwrap(), ["1"]);
    }
}
