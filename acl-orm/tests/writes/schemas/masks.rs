//! A hidden column is hidden by any name, and one that may be read is just what it is unguarded.

use acl_orm::{AccessRole, Operation, Rule};

use super::bench::*;

on_each_engine!(
    a_hidden_column_is_masked_under_every_spelling,
    a_column_that_may_be_read_compares_as_itself,
    a_hidden_value_is_kept_to_the_last_digit,
    a_change_of_access_lifts_no_mask_before_it_is_checked
);
only_on!(Sqlite: a_mask_changes_no_collation, a_column_called_oid_is_a_column, no_name_of_the_callers_stands_for_true, no_index_hint_orders_by_a_hidden_column);
only_on!(Postgres: names_are_cut_as_the_engine_cuts_them, a_column_called_interval_is_a_column);

const FILES: &str =
    "CREATE TABLE file (id BIGINT PRIMARY KEY, words VARCHAR(9), pay VARCHAR(9), owner_id BIGINT)";

/// Bob may write every row, and read `columns` on his own.
async fn show_to_owners(b: &Bench, columns: &[&str]) {
    b.lend("file", b.bob.user(), Permission::WRITE).await;
    for column in columns {
        b.hide("file", column).await;
        let rule =
            Rule::allow(Operation::GET).on_table("file").target(*column).to(AccessRole::OWNER);
        b.acl.connect_as_root().rules().add(rule).await.unwrap();
    }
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

async fn a_column_that_may_be_read_compares_as_itself(scratch: &Scratch) {
    let (kind, test) = match scratch.backend {
        DbBackend::Sqlite => ("INTEGER COLLATE NOCASE", "pay = 'HIGH' OR pay = '5'"),
        DbBackend::Postgres => ("CHAR(6)", "pay = 'high ' OR pay = '5 '"),
        _ => ("ENUM('high', '5')", "pay IN (1, 2)"),
    };
    let schema =
        format!("CREATE TABLE file (id BIGINT PRIMARY KEY, n BIGINT, pay {kind}, owner_id BIGINT)");
    let b = Bench::new(scratch, &schema, [owned("file").hideable("pay")]).await;
    b.put("INSERT INTO file VALUES (1, 0, 'high', BOB), (2, 0, '5', BOB), (3, 0, '5', ANN)").await;
    let finds_both = async || {
        gives!(b.bob(&format!("SELECT id FROM file WHERE {test} ORDER BY id")), "1, 2");
        gives!(b.bob(&format!("UPDATE file SET n = n + 1 WHERE {test}")), "2");
    };
    finds_both().await;
    // On MySQL, an ENUM that is hidden on some rows is text on the others.
    if !b.is(DbBackend::MySql) {
        show_to_owners(&b, &["pay"]).await;
        finds_both().await;
    }
}

async fn a_hidden_value_is_kept_to_the_last_digit(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, pay BIGINT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file").hideable("pay")]).await;
    b.put("INSERT INTO file VALUES (1, 9007199254740993, ANN), (2, 2, BOB)").await;
    show_to_owners(&b, &["pay"]).await;
    let factor = if b.is(DbBackend::Postgres) { "2::float8" } else { "2e0" };
    gives!(b.bob(&format!("UPDATE file SET pay = pay * {factor} WHERE id = 1")), "1");
    let both = b.bob(&format!("UPDATE file SET pay = pay * {factor}")).await;
    // MySQL has no cast that keeps the two kinds of row apart, so the change is found afterwards.
    assert_eq!(both.is_ok(), !b.is(DbBackend::MySql), "{both:?}");
    gives!(b.stored("SELECT pay FROM file WHERE id = 1"), "9007199254740993");
}

async fn a_change_of_access_lifts_no_mask_before_it_is_checked(scratch: &Scratch) {
    let b = Bench::new(scratch, FILES, [owned("file").hideable("pay")]).await;
    b.put("INSERT INTO file VALUES (1, '', 'private', ANN)").await;
    show_to_owners(&b, &["pay"]).await;
    let sql = match scratch.backend {
        DbBackend::MySql => "UPDATE file SET owner_id = BOB, words = pay, owner_id = ANN",
        DbBackend::Postgres => "UPDATE file SET owner_id = BOB RETURNING CAST(pay AS integer)",
        _ => "UPDATE file SET owner_id = BOB RETURNING json(pay)",
    };
    fails!(b.bob(sql), Unsupported, "after it has changed access");
    if b.is(DbBackend::Postgres) {
        let sql = "WITH u AS (UPDATE file SET owner_id = BOB RETURNING pay) SELECT CAST(pay AS integer) FROM u";
        fails!(b.bob(sql), Unsupported, "after it has changed access");
    }
    gives!(b.bob("UPDATE file SET words = pay, owner_id = ANN"), "1");
    gives!(b.stored("SELECT words FROM file"), "-");
}

async fn no_name_of_the_callers_stands_for_true(scratch: &Scratch) {
    let schema =
        r#"CREATE TABLE file (id BIGINT PRIMARY KEY, pay TEXT, "false" TEXT, owner_id BIGINT)"#;
    let b = Bench::new(scratch, schema, [owned("file").hideable("pay").hideable("false")]).await;
    b.put("INSERT INTO file VALUES (1, 'private', 'private', BOB), (2, 'a', 'b', ANN)").await;
    b.lend("file", b.bob.user(), Permission::READ).await;
    let rule = Rule::refuse(Operation::GET).on_table("file").target("pay").to(AccessRole::OWNER);
    b.acl.connect_as_root().rules().add(rule).await.unwrap();
    gives!(b.bob(r#"SELECT (SELECT group_concat(pay) FROM file) FROM (SELECT 2 AS "true")"#), "a");
    fails!(b.bob("UPDATE file SET id = id RETURNING false"), Unsupported, "TRUE or FALSE");
}

async fn no_index_hint_orders_by_a_hidden_column(scratch: &Scratch) {
    let schema = format!("{FILES}; CREATE INDEX by_pay ON file (owner_id, pay)");
    let b = Bench::new(scratch, &schema, [owned("file").hideable("pay")]).await;
    fails!(b.bob("SELECT id FROM file INDEXED BY by_pay"), Unsupported, "index hint");
}

async fn a_column_called_interval_is_a_column(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id BIGINT PRIMARY KEY, n BIGINT, interval BIGINT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file").hideable("interval")]).await;
    b.put("INSERT INTO file VALUES (1, 0, 7, BOB)").await;
    b.hide("file", "interval").await;
    fails!(b.bob("UPDATE file SET n = 1 RETURNING interval + 0"), Unsupported);
    gives!(
        b.bob(r#"UPDATE file SET n = 1 RETURNING "interval", (interval '1 day')::text"#),
        "- 1 day"
    );
}

async fn a_mask_changes_no_collation(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, words TEXT, pay TEXT COLLATE NOCASE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file").hideable("pay")]).await;
    b.put("INSERT INTO file VALUES (1, 'A', 'a', BOB)").await;
    show_to_owners(&b, &["pay"]).await;
    for condition in [
        "words = pay",
        "lower(pay) = 'A'",
        "(pay) = 'A' COLLATE BINARY",
        "CASE WHEN pay = 'a' THEN words END = 'a'",
    ] {
        fails!(b.bob(&format!("DELETE FROM file WHERE {condition}")), Unsupported, "collation");
        gives!(b.bob(&format!("SELECT id FROM file WHERE {condition}")), "");
    }
    gives!(b.bob("UPDATE file SET words = pay WHERE pay IN ('A') RETURNING words, pay"), "a a");
    gives!(b.bob("UPDATE file SET words = coalesce(pay, '') || '!' RETURNING words"), "a!");
}

async fn a_column_called_oid_is_a_column(scratch: &Scratch) {
    let schema = format!("{FILES}; CREATE TABLE tally (id BIGINT PRIMARY KEY, oid BIGINT)");
    let b = Bench::new(scratch, &schema, [owned("file").hideable("pay")]).await;
    b.put("INSERT INTO file VALUES (5, 'a', 'b', BOB); INSERT INTO tally VALUES (5, 7)").await;
    gives!(b.bob("SELECT oid, file.rowid FROM file JOIN tally ON tally.id = file.id"), "7 1");
    b.bob("SELECT file.* FROM file JOIN tally ON tally.oid = 7").await.unwrap();
}
