//! No error of a write, a cascade or a commit quotes a hidden row or column, or depends on one.

use super::bench::*;
use super::conditions::plots;

on_each_engine!(a_clash_quotes_no_hidden_column, no_code_of_error_quotes_a_hidden_column);
only_on!(Postgres: a_cancelled_write_is_not_run_again);
only_on!(MySql: a_write_converts_no_hidden_value_in_any_language, a_search_takes_no_words_from_hidden_rows);
only_on!(Postgres: a_cascade_quotes_no_undeclared_table, a_commit_quotes_no_hidden_row, a_session_that_timed_out_is_unavailable);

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

async fn no_code_of_error_quotes_a_hidden_column(scratch: &Scratch) {
    let test = match scratch.backend {
        DbBackend::Sqlite => "json_extract('{}', pay)",
        DbBackend::Postgres => "to_tsquery('simple', pay)",
        _ => "STR_TO_DATE(pay, '%Y-%m-%d')",
    };
    let schema = format!(
        "CREATE TABLE file (id BIGINT PRIMARY KEY, n BIGINT, pay TEXT, owner_id BIGINT, CHECK (n = 1 OR {test} IS NOT NULL))"
    );
    let b = Bench::new(scratch, &schema, [owned("file").hideable("pay")]).await;
    b.put("INSERT INTO file VALUES (1, 1, 'private words', BOB)").await;
    let shown = b.bob("UPDATE file SET n = 2").await.unwrap_err();
    assert!(shown.to_string().contains(PRIVATE), "{shown}");
    b.hide("file", "pay").await;
    fails!(b.bob("UPDATE file SET n = 2"), Database, "withheld");
    fails!(b.bob("UPDATE file SET n = nonesuch"), Database, "nonesuch");
}

async fn a_cascade_quotes_no_undeclared_table(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE ledger (file BIGINT REFERENCES file ON DELETE CASCADE, pay TEXT UNIQUE);
        CREATE TABLE slip (pay TEXT REFERENCES ledger (pay), file BIGINT REFERENCES file)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, BOB), (2, BOB); INSERT INTO ledger VALUES (1, 'private'); INSERT INTO slip VALUES ('private', 2)").await;
    fails!(b.bob("DELETE FROM file WHERE id = 1"), Database, "slip_pay_fkey");
    // This one quotes only the user's own row, so the driver's error comes through.
    let held = b.bob.execute_unprepared("DELETE FROM file WHERE id = 2").await.unwrap_err();
    assert!(
        matches!(held.sql_err(), Some(sea_orm::SqlErr::ForeignKeyConstraintViolation(_))),
        "{held:?}"
    );
}

async fn a_cancelled_write_is_not_run_again(scratch: &Scratch) {
    let b = plots(scratch.pool.clone(), "", "words TEXT").await;
    b.put("INSERT INTO zone VALUES (3, BOB); INSERT INTO plot VALUES (1, 2, 0, ''); CREATE SEQUENCE tries;
        CREATE FUNCTION once() RETURNS trigger LANGUAGE plpgsql AS
            'BEGIN IF nextval(''tries'') = 1 THEN RAISE query_canceled; END IF; RETURN NEW; END';
        CREATE TRIGGER once BEFORE UPDATE ON plot FOR EACH ROW EXECUTE FUNCTION once()").await;
    fails!(b.bob("UPDATE plot SET up = 3"), Database);
    gives!(b.stored("SELECT up FROM plot"), "2");
    gives!(b.bob("UPDATE plot SET up = 3"), "1");
}
