//! Statements as a user writes them, beside all that the guard sends for each.
//!
//! After a change that is meant, run these with `UPDATE_EXPECT=1` and read the difference.

use std::sync::{Arc, Mutex};

use sea_orm::Statement;

use crate::fixtures::*;

on_each_engine!(statements_are_rewritten_as_recorded);

const EVERYWHERE: [&str; 27] = [
    "SELECT name FROM tag",
    "SELECT name FROM tag WHERE id = 1",
    "SELECT id FROM tag WHERE name = 'red' OR id > 1 ORDER BY id LIMIT 5",
    "SELECT COUNT(*) FROM folder",
    "SELECT name FROM protocol",
    "SELECT name FROM room",
    "SELECT words FROM note",
    "SELECT doc_id, tag_id FROM doc_tag",
    "SELECT id, price FROM doc WHERE price > 10",
    "SELECT t.id FROM tag t JOIN memo m ON m.id = t.id",
    "SELECT t.id, m.id FROM tag t LEFT JOIN memo m ON m.id = t.id",
    "SELECT t.id, m.id FROM tag t RIGHT JOIN memo m ON m.id = t.id",
    "SELECT id FROM tag LEFT JOIN memo USING (id)",
    "SELECT id FROM tag WHERE id NOT IN (SELECT id FROM memo)",
    "SELECT (SELECT MAX(m.id) FROM memo m WHERE m.id <= t.id) FROM tag t",
    "WITH mine AS (SELECT id FROM tag) SELECT id FROM mine UNION SELECT id FROM memo",
    "SELECT id FROM tag WHERE ABS(id * 2) > 1",
    "SELECT id FROM tag WHERE acl_permitted(tag.id, 15)",
    "INSERT INTO tag (id, name) VALUES (3, 'green')",
    "INSERT INTO note (id, doc_id) VALUES (2, 1)",
    "INSERT INTO memo (id) SELECT id + 10 FROM tag",
    "UPDATE tag SET name = 'blue' WHERE id = 1",
    "UPDATE tag SET name = 'blue' WHERE name = 'red'",
    "UPDATE doc SET price = price + 1 WHERE id = 1",
    "UPDATE doc SET folder_id = NULL WHERE id = 1",
    "DELETE FROM memo WHERE id = 1",
    "DELETE FROM tag WHERE id = 1",
];

fn particular_to(backend: DbBackend) -> [&'static str; 3] {
    let upsert = "INSERT INTO tag (id, name) VALUES (1, 'blue') \
                  ON CONFLICT (id) DO UPDATE SET name = excluded.name";
    match backend {
        DbBackend::Sqlite => [
            upsert,
            "INSERT OR REPLACE INTO memo (id) VALUES (1)",
            "SELECT t.id, m.id FROM tag t FULL JOIN memo m ON m.id = t.id",
        ],
        DbBackend::Postgres => [
            upsert,
            "WITH gone AS (DELETE FROM memo RETURNING id) SELECT id FROM gone",
            "SELECT t.id, m.id FROM tag t FULL JOIN memo m ON m.id = t.id",
        ],
        _ => [
            "INSERT INTO tag (id, name) VALUES (1, 'blue') ON DUPLICATE KEY UPDATE name = VALUES(name)",
            "REPLACE INTO memo (id) VALUES (1)",
            "SELECT name FROM tag WHERE name < NOW()",
        ],
    }
}

/// Bob owns one row of each table, and Ann shares a tag and a folder with him.
async fn fill(o: &Office) {
    for sql in [
        "INSERT INTO folder (id) VALUES (1)",
        "INSERT INTO doc (id, folder_id, price) VALUES (1, 1, 20)",
        "INSERT INTO note (id, doc_id) VALUES (1, 1)",
        "INSERT INTO memo (id) VALUES (1)",
        "INSERT INTO tag (id, name) VALUES (1, 'red')",
    ] {
        ok!(o.bob.run(sql));
    }
    for table in ["tag", "folder"] {
        ok!(o.ann.run(format!("INSERT INTO {table} (id) VALUES (2)")));
        ok!(o.ann.table(table).share(2, o.bob.id, READ));
    }
    o.rule(Rule::refuse(Operation::GET).on::<doc::Entity>().target("price")).await;
    o.rule(Rule::allow(Operation::GET).to(AccessRole::OWNER).on::<doc::Entity>().target("price"))
        .await;
}

async fn statements_are_rewritten_as_recorded(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    fill(&o).await;
    let (mut pool, sent) = (scratch.another_pool(1).await, Arc::new(Mutex::new(Vec::new())));
    let log = sent.clone();
    pool.set_metric_callback(move |info| log.lock().unwrap().push(info.statement.sql.clone()));
    let bob = ok!(ok!(declare(&pool).build()).connect_as(o.bob.id));
    let mut text = String::new();
    for sql in EVERYWHERE.into_iter().chain(particular_to(scratch.backend)) {
        // The earlier runs load what is cached, and only the last is recorded.
        for _ in 0..3 {
            let transaction = ok!(bob.begin());
            sent.lock().unwrap().clear();
            let statement = Statement::from_string(scratch.backend, sql);
            Box::pin(transaction.query_all_raw(statement)).await.expect(sql);
            ok!(transaction.rollback());
        }
        text += &format!("\n-- {sql}\n");
        for statement in sent.lock().unwrap().iter() {
            // A comment names the types of the values, and is no part of the rewriting.
            let statement = statement.split(" /* ").next().unwrap();
            text += &wrapped(&statement.replace(&scratch.name, "app"));
        }
    }
    let engine = format!("{:?}", scratch.backend).to_lowercase();
    let path = format!("{}/tests/design/snapshots/{engine}.sql", env!("CARGO_MANIFEST_DIR"));
    expect_test::expect_file![path].assert_eq(text.trim_start());
}

/// Breaks a statement into lines that a difference can be read in.
fn wrapped(statement: &str) -> String {
    let (mut text, mut width) = (String::new(), 0);
    for word in statement.split_whitespace() {
        if width > 0 && width + word.len() > 100 {
            (text, width) = (text + "\n   ", 3);
        }
        text += if width > 0 { " " } else { "" };
        text += word;
        width += word.len() + 1;
    }
    text + ";\n"
}
