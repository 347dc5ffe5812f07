//! No error of a write, a cascade or a commit quotes a hidden row or column, or depends on one.

use super::bench::*;
use super::conditions::plots;

on_each_engine!(
    a_link_to_a_key_that_is_never_stored_fails_alike,
    a_computed_link_fails_alike_beside_a_second_fault,
    a_clash_quotes_no_hidden_column,
    no_code_of_error_quotes_a_hidden_column,
    a_hidden_parent_fails_as_a_missing_one_beside_other_faults,
    one_of_two_links_fails_alike_whether_hidden_or_missing,
    no_way_through_a_write_tells_a_hidden_target_from_a_missing_one
);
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

async fn a_hidden_parent_fails_as_a_missing_one_beside_other_faults(scratch: &Scratch) {
    let when = if scratch.backend == DbBackend::Postgres { "DEFERRABLE" } else { "" };
    let b = plots(scratch.pool.clone(), "", &format!("UNIQUE (n) {when}")).await;
    b.put("INSERT INTO plot VALUES (2, 2, 2), (3, 2, 3)").await;
    for parent in [1, 77] {
        fails!(b.bob(&format!("UPDATE plot SET up = {parent}, n = 9")), NotFound);
        let upsert = b.on_clash("id", "up = new.up , n = 9");
        fails!(
            b.bob(&format!(
                "INSERT INTO plot (id, up) VALUES (2, {parent}), (3, {parent}) {upsert}"
            )),
            NotFound
        );
    }
    fails!(b.bob("UPDATE plot SET up = 2, n = 9"), Database);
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

async fn a_computed_link_fails_alike_beside_a_second_fault(scratch: &Scratch) {
    let when = if scratch.backend == DbBackend::Postgres { "DEFERRABLE" } else { "" };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE road (id BIGINT PRIMARY KEY, zone BIGINT, n INT, owner_id BIGINT,
        UNIQUE (n) {when}, FOREIGN KEY (zone) REFERENCES zone (id))"
    );
    let b = Bench::new(scratch, &schema, ["zone", "road"].map(owned)).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (9, ANN); INSERT INTO road VALUES (1, NULL, 1, BOB), (2, NULL, 2, BOB)").await;
    let upsert = |set: &str| {
        format!("INSERT INTO road (id, n) VALUES (1, 11), (2, 12) {}", b.on_clash("id", set))
    };
    let mut statements = vec![
        upsert("zone = new.n * 0 + ZONE, n = NUMBER"),
        "UPDATE road SET zone = (SELECT ZONE), n = NUMBER".to_owned(),
    ];
    statements.extend(
        match scratch.backend {
            DbBackend::MySql => vec![
                "UPDATE road JOIN (SELECT ZONE AS z) s SET zone = s.z, n = NUMBER",
                "UPDATE road SET zone = ZONE + FLOOR(RAND()), n = NUMBER",
                "UPDATE road SET n = NUMBER, zone = n - n + ZONE",
            ],
            _ => vec!["UPDATE road SET zone = s.z, n = NUMBER FROM (SELECT ZONE AS z) s"],
        }
        .into_iter()
        .map(str::to_owned),
    );
    for sql in statements {
        let outcome = async |zone, n| b.bob(&sql.replace("ZONE", zone).replace("NUMBER", n)).await;
        // With 7, the second row clashes with the first.
        for n in ["7", "road.id"] {
            let (hidden, missing) = (outcome("9", n).await, outcome("8", n).await);
            assert!(hidden.is_err() && hidden == missing, "{sql}: {hidden:?} {missing:?}");
        }
        fails!(outcome("9", "road.id"), NotFound);
        match scratch.backend {
            DbBackend::Sqlite => fails!(outcome("1", "7"), Database),
            _ => fails!(outcome("1", "7"), NotFound, "assign a plain value"),
        }
        fails!(outcome("1", "nonesuch"), Database);
        outcome("1", "road.id").await.unwrap();
        b.put("UPDATE road SET zone = NULL").await;
    }
    // A plain value shows the other fault.
    fails!(b.bob("UPDATE road SET zone = 1, n = 7"), Database);
    fails!(b.bob(&upsert("zone = new.zone , n = 7")), Database);
}

async fn one_of_two_links_fails_alike_whether_hidden_or_missing(scratch: &Scratch) {
    let table = |name, more| {
        format!(
            "CREATE TABLE {name} (id BIGINT PRIMARY KEY, one BIGINT, other BIGINT, words TEXT, n INT UNIQUE, owner_id BIGINT,
            FOREIGN KEY (one) REFERENCES zone (id), FOREIGN KEY (other) REFERENCES zone (id) {more})"
        )
    };
    // On MySQL, a refusal can end the transaction if the table has such an index.
    let index = if scratch.backend == DbBackend::MySql { ", FULLTEXT (words)" } else { "" };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); {}; {}",
        table("road", ""),
        table("lane", index)
    );
    let b = Bench::new(scratch, &schema, ["zone", "road", "lane"].map(owned)).await;
    let guest = b.guest().await;
    b.put(&format!("INSERT INTO zone VALUES (1, BOB), (2, {}), (9, ANN)", guest.user())).await;
    for name in ["road", "lane"] {
        for (user, own) in [(&b.bob, 1), (&guest, 2)] {
            let row = format!(
                "({own}, NULL, NULL, 'a', NULL, {0}), (1{own}, NULL, NULL, 'a', {own}, {0})",
                user.user()
            );
            b.put(&format!("INSERT INTO {name} VALUES {row}")).await;
            let (head, row) =
                (format!("INSERT INTO {name} (id, one, other)"), format!("{own}, ZONE, {own}"));
            let joined = match b.is(DbBackend::MySql) {
                true => {
                    format!("UPDATE {name} r JOIN zone z SET one = ZONE, other = z.id, REST WHERE")
                }
                false => format!(
                    "UPDATE {name} AS r SET one = ZONE, other = z.id, REST FROM zone z WHERE"
                ),
            };
            let upsert = b.on_clash("id", "one = new.one , other = new.other , REST");
            for sql in [
                format!("{head} VALUES ({row}) {upsert}"),
                format!("{head} SELECT {row} FROM zone WHERE id = {own} {upsert}"),
                format!(
                    "{head} VALUES ({own}, NULL, NULL) {}",
                    b.on_clash("id", "one = ZONE, REST")
                ),
                format!("UPDATE {name} SET one = ZONE, other = {own}, REST WHERE id = {own}"),
                format!("{joined} r.id = {own} AND z.id = {own}"),
            ] {
                let outcome = async |zone: i64, rest: &str| {
                    let sql = sql.replace("ZONE", &zone.to_string()).replace("REST", rest);
                    let transaction = user.begin().await.unwrap();
                    let result = run(&transaction, &sql, []).await;
                    (result, transaction.commit().await.is_ok())
                };
                // The second of these clashes with another row.
                for rest in ["words = 'b'".to_owned(), format!("words = 'b', n = {own}")] {
                    let (hidden, missing) = (outcome(9, &rest).await, outcome(8, &rest).await);
                    assert!(
                        hidden.0.is_err() && hidden == missing,
                        "{sql}: {hidden:?} {missing:?}"
                    );
                }
                assert!(matches!(outcome(own, "words = 'b'").await, (Ok(_), true)), "{sql}");
                let clash = outcome(own, &format!("words = 'c', n = {own}")).await;
                assert!(matches!(clash, (Err(_), true)), "{sql}: {clash:?}");
            }
        }
    }
}

async fn no_way_through_a_write_tells_a_hidden_target_from_a_missing_one(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, site BIGINT, owner_id BIGINT, UNIQUE (site, id));
        CREATE TABLE road (id BIGINT PRIMARY KEY, site BIGINT, zone BIGINT, secret BIGINT, n INT UNIQUE, owner_id BIGINT,
        FOREIGN KEY (site, zone) REFERENCES zone (site, id), FOREIGN KEY (secret) REFERENCES zone (id))";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("road").hideable("secret")]).await;
    b.hide("road", "secret").await;
    b.put(
        "INSERT INTO zone VALUES (1, 1, BOB), (2, 1, BOB), (9, 1, ANN);
        INSERT INTO road VALUES (1, 1, 1, 9, 1, BOB), (2, 1, 1, 9, 2, BOB), (3, 1, 1, 9, 3, ANN)",
    )
    .await;
    let upsert = |rows: &str, set: &str| {
        format!("INSERT INTO road (id, zone) VALUES {rows} {}", b.on_clash("id", set))
    };
    for sql in [
        upsert("(1, ZONE)", "zone = new.zone , n = 2"),
        upsert("(1, NULL), (3, NULL)", "zone = ZONE"),
        upsert("(1, NULL), ((SELECT 2), NULL)", "zone = ZONE, n = 7"),
        upsert("(1 + 0, NULL), (2 + 0, NULL)", "site = 1, zone = (+ZONE), n = 7"),
        format!(
            "INSERT INTO road (id, site, zone, n) VALUES (10, 1, 1, 1 + 0), (20, 1, ZONE, 5 + 0) {}",
            b.on_clash("n", "n = (SELECT 5), site = 1, zone = 2")
        ),
        upsert("(1, NULL)", "secret = ZONE"),
        format!(
            "INSERT INTO road (id, site, zone) VALUES (1 + 0, 1, 1), (20, 1, ZONE) {}",
            b.on_clash("id", "site = 1, zone = 2")
        ),
        "UPDATE road SET secret = ZONE".to_owned(),
        match b.is(DbBackend::MySql) {
            true => "UPDATE road SET zone = ZONE, n = 7".to_owned(),
            false => "UPDATE road SET (zone, n) = (ZONE, 7)".to_owned(),
        },
    ] {
        let outcome = async |zone| b.bob(&sql.replace("ZONE", zone)).await;
        let (hidden, missing) = (outcome("9").await, outcome("8").await);
        assert!(hidden.is_err() && hidden == missing, "{sql}: {hidden:?} {missing:?}");
    }
    b.bob(&upsert("(1, 1)", "zone = new.zone , n = 7")).await.unwrap();
    if !b.is(DbBackend::MySql) {
        gives!(
            b.bob("UPDATE road SET (zone, n) = (site, zone + 7) WHERE id = 1 RETURNING n + id"),
            "9"
        );
    }
    fails!(b.bob(&upsert("(1, 1)", "zone = new.zone , n = 2")), Database);
    if b.is(DbBackend::Postgres) {
        fails!(b.bob("UPDATE road SET (zone, n) = ROW(9, 7)"), NotFound);
        gives!(b.bob("UPDATE road SET (n) = ROW(5) WHERE id = 1 RETURNING n + id"), "6");
        fails!(b.bob("UPDATE road SET (zone, n) = ROW(n => 1, zone => 1) WHERE id = 1"), Database);
        fails!(b.bob("UPDATE road SET (n) = (ROW(5))"), Unsupported, "one column");
        let starred =
            "UPDATE zone SET (site, owner_id) = (k.*, BOB) FROM (SELECT 6) k WHERE id = 2";
        gives!(b.bob(&format!("{starred} RETURNING site")), "6");
    }
}

async fn a_link_to_a_key_that_is_never_stored_fails_alike(scratch: &Scratch) {
    let schema =
        "CREATE TABLE step (id BIGINT PRIMARY KEY, n INT UNIQUE, prior BIGINT, owner_id BIGINT,
        FOREIGN KEY (prior) REFERENCES step (id))";
    let b = Bench::new(scratch, schema, [owned("step")]).await;
    b.put("INSERT INTO step VALUES (1, 1, NULL, BOB), (2, 2, NULL, BOB), (9, 9, NULL, ANN)").await;
    let upsert = async |key: i64| {
        let rows = format!("({key}, 1, 1), (21, 1 + 1, 1), (20, 5, {key})");
        let clash = b.on_clash("n", "prior = 2");
        b.bob(&format!("INSERT INTO step (id, n, prior) VALUES {rows} {clash}")).await
    };
    // On MySQL the first row clashes with the hidden one by its primary key too.
    let (hidden, missing) = (upsert(9).await, upsert(8).await);
    assert!(hidden.is_err() && missing.is_err(), "{hidden:?} {missing:?}");
    assert!(hidden == missing || b.is(DbBackend::MySql), "{hidden:?} {missing:?}");
    upsert(1).await.unwrap();
}
