//! An expression that would fail on a hidden row is never evaluated on it.

use acl_testkit::{Scratch, on_each_engine};
use sea_orm::DbBackend;

use crate::world::{World, for_engine, rows};

on_each_engine!(hidden_rows_cause_no_errors);

/// `FAILS` is an integer made from a row of `t`, and `ROWS` a table.
const POSITIONS: &[(&str, &str)] = &[
    ("spm", "SELECT FAILS FROM ROWS t"),
    ("spm", "SELECT DISTINCT FAILS FROM ROWS t"),
    ("spm", "SELECT MAX(FAILS) FROM ROWS t"),
    ("spm", "SELECT id FROM ROWS t WHERE FAILS > 0"),
    ("spm", "SELECT id FROM ROWS t WHERE id = 3 AND FAILS > 0"),
    ("spm", "SELECT id FROM ROWS t WHERE id = 1 OR FAILS > 0"),
    ("spm", "SELECT id FROM ROWS t ORDER BY FAILS LIMIT 2"),
    ("spm", "SELECT id FROM ROWS t WHERE id = 3 ORDER BY FAILS"),
    ("spm", "SELECT id, FAILS AS v FROM ROWS t ORDER BY v"),
    ("spm", "SELECT id, FAILS FROM ROWS t ORDER BY 2"),
    ("spm", "SELECT t.id FROM ROWS t JOIN digit ON n = t.id ORDER BY FAILS"),
    ("spm", "SELECT COUNT(*) FROM ROWS t GROUP BY FAILS"),
    ("spm", "SELECT FAILS AS v FROM ROWS t GROUP BY v"),
    ("pm", "(SELECT id, FAILS AS v FROM ROWS t) ORDER BY v"),
    ("spm", "SELECT id FROM (SELECT id FROM ROWS t ORDER BY FAILS LIMIT 2) x"),
    (
        "spm",
        "WITH t AS (SELECT body, size FROM ROWS UNION SELECT body, size FROM note LIMIT 99) SELECT body FROM t WHERE FAILS > 0",
    ),
    ("spm", "SELECT RANK() OVER (ORDER BY FAILS) FROM ROWS t"),
    ("spm", "SELECT n FROM digit JOIN ROWS t ON FAILS > n"),
    ("spm", "SELECT n FROM digit JOIN ROWS t ON FAILS = n"),
    ("spm", "SELECT n, id FROM digit LEFT JOIN ROWS t ON id = n AND FAILS > 0"),
    ("spm", "SELECT n, id FROM ROWS t LEFT JOIN digit ON id = n AND FAILS > 0"),
    ("spm", "SELECT n, id FROM ROWS t RIGHT JOIN digit ON id = n AND FAILS > 0"),
    ("spm", "SELECT n, id FROM digit LEFT JOIN ROWS t ON id = n WHERE FAILS > 0"),
    ("sp", "SELECT n, id FROM digit FULL JOIN ROWS t ON id = n WHERE FAILS > 0"),
    ("spm", "SELECT n FROM digit LEFT JOIN (ROWS t CROSS JOIN tag) ON FAILS > 0 AND t.id = n"),
    ("spm", "SELECT body FROM ROWS t GROUP BY body, size HAVING FAILS > 0"),
    ("m", "SELECT body, size FROM ROWS t HAVING FAILS > 0"),
    ("spm", "SELECT id FROM (SELECT * FROM ROWS) t WHERE FAILS > 0"),
    ("spm", "SELECT id FROM (SELECT * FROM ROWS) t ORDER BY FAILS"),
    ("spm", "SELECT v FROM (SELECT FAILS AS v FROM ROWS t) x WHERE v > 0"),
    ("spm", "SELECT v FROM (SELECT FAILS AS v FROM ROWS t GROUP BY body, size) x WHERE v > 0"),
    (
        "spm",
        "SELECT body FROM (SELECT body, size FROM ROWS UNION ALL SELECT body, size FROM note) t WHERE FAILS > 0",
    ),
    ("spm", "WITH t AS (SELECT * FROM ROWS) SELECT id FROM t WHERE FAILS > 0"),
    ("spm", "WITH x AS (SELECT FAILS AS v FROM ROWS t) SELECT v FROM x WHERE v > 0"),
    ("spm", "WITH RECURSIVE t AS (SELECT * FROM ROWS) SELECT id FROM t WHERE FAILS > 0"),
    ("spm", "SELECT n FROM digit WHERE n IN (SELECT FAILS FROM ROWS t)"),
    ("spm", "SELECT n FROM digit WHERE n NOT IN (SELECT FAILS FROM ROWS t)"),
    ("spm", "SELECT n FROM digit WHERE EXISTS (SELECT 1 FROM ROWS t WHERE id = n AND FAILS > 0)"),
    ("spm", "SELECT (SELECT FAILS FROM ROWS t WHERE id = n) FROM digit"),
    ("spm", "SELECT id FROM ROWS t WHERE EXISTS (SELECT 1 FROM digit WHERE n < FAILS)"),
    ("spm", "SELECT id FROM ROWS t WHERE (SELECT FAILS) > 0"),
    ("p", "SELECT v FROM ROWS t, LATERAL (SELECT FAILS AS v) x WHERE v > 0"),
    ("s", "SELECT FAILS AS v FROM ROWS t WHERE v > 0"),
    ("s", "SELECT FAILS AS v FROM ROWS t JOIN digit ON v = n"),
    ("sm", "SELECT FAILS AS v FROM ROWS t GROUP BY v HAVING v > 0"),
    ("m", "SELECT FAILS AS v FROM ROWS t HAVING v > 0"),
    ("pm", "SELECT id FROM ROWS t WHERE (SELECT n FROM digit WHERE t.size > 99) IS NULL"),
];

async fn hidden_rows_cause_no_errors(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let fails = match world.backend {
        DbBackend::Sqlite => "json_extract(t.body, '$')",
        DbBackend::Postgres => "CAST(t.body AS BIGINT)",
        _ => "(t.size * 90000000000000000)",
    };
    let mut statements = Vec::new();
    // The filter of a dependent table is a lone EXISTS, which planners turn into a join.
    for table in ["doc", "note"] {
        let statement = |sql: &str| world.sql(sql.replace("FAILS", fails).replace("ROWS", table));
        let control = rows(&world.ann, statement("SELECT FAILS FROM ROWS t")).await;
        assert!(control.is_err(), "it must fail for one who reads every row of {table}");
        statements.extend(for_engine(world.backend, POSITIONS).into_iter().map(statement));
    }
    world.assert_as_if_hidden_rows_were_gone(statements).await;
}
