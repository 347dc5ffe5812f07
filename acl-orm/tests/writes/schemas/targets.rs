//! A link to a hidden row fails just as one to a missing row does, whatever else is wrong.

use super::bench::*;
use super::conditions::plots;

on_each_engine!(
    a_link_to_a_key_that_is_never_stored_fails_alike,
    a_computed_link_fails_alike_beside_a_second_fault,
    a_hidden_parent_fails_as_a_missing_one_beside_other_faults,
    one_of_two_links_fails_alike_whether_hidden_or_missing,
    no_way_through_a_write_tells_a_hidden_target_from_a_missing_one,
    no_late_fault_tells_a_hidden_target_from_a_missing_one,
    an_upsert_of_part_of_a_link_keeps_its_own_errors,
    care_for_computed_links_lets_ordinary_upserts_through,
    rows_that_no_look_finds_fail_alike,
    an_unsigned_link_keeps_its_errors
);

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
                // Behind a joined link, the clash has to end it as a missing target would.
                let is_ended = b.is(DbBackend::MySql) && sql.starts_with("UPDATE lane r JOIN");
                assert!(clash.0.is_err() && clash.1 != is_ended, "{sql}: {clash:?}");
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

/// In each table Bob owns the rows 1 and 2, and may read Ann's row 3. Zone 9 is his.
async fn roads(scratch: &Scratch) -> Bench {
    let table = |name, more| {
        format!(
        "CREATE TABLE {name} (id BIGINT PRIMARY KEY, zone BIGINT, n INT, words TEXT, owner_id BIGINT,
        {more}, FOREIGN KEY (zone) REFERENCES zone (id))"
    )
    };
    let odd = match scratch.backend {
        DbBackend::Sqlite => "UNIQUE (n) ON CONFLICT FAIL",
        DbBackend::Postgres => "EXCLUDE (n WITH =) DEFERRABLE",
        _ => "UNIQUE (n), FULLTEXT (words)",
    };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); {}; {}",
        table("road", "UNIQUE (n)"),
        table("lane", odd)
    );
    let b = Bench::new(scratch, &schema, ["zone", "road", "lane"].map(owned)).await;
    let rows = "VALUES (1, NULL, 1, 'a', BOB), (2, NULL, 2, 'b', BOB), (3, NULL, 3, 'c', ANN)";
    b.put(&format!(
        "INSERT INTO zone VALUES (9, BOB); INSERT INTO road {rows}; INSERT INTO lane {rows}"
    ))
    .await;
    b.lend("road", b.bob.user(), Permission::READ).await;
    b
}

async fn no_late_fault_tells_a_hidden_target_from_a_missing_one(scratch: &Scratch) {
    let b = roads(scratch).await;
    let clash = b.on_clash("id", "zone = new.n * 0 + 8");
    let upsert = format!("INSERT INTO road (id, n) VALUES (1, 11), (1 + 2, 12) {clash}");
    let joined = "UPDATE lane SET zone = s.z, n = 7 FROM (SELECT 8 AS z) s";
    let others = match scratch.backend {
        DbBackend::Sqlite => vec![joined],
        DbBackend::Postgres => vec![
            joined,
            "WITH u AS (UPDATE road SET zone = s.z FROM (SELECT 9 AS z) s WHERE id = 1)
            UPDATE lane SET zone = s.z FROM (SELECT 8 AS z) s",
        ],
        _ => vec![
            "UPDATE road SET zone = 8.5e0, n = 7 WHERE id < 3",
            "UPDATE lane SET zone = 8.2, n = 7, words = 'q'",
            "UPDATE lane SET zone = IF(id = 1, 8, 9223372036854775807 + id), words = 'q'",
            "UPDATE lane JOIN (SELECT 8 AS z) s SET zone = s.z, words = 'q', n = 7",
        ],
    };
    for sql in others.into_iter().chain([upsert.as_str()]) {
        let outcome = async || {
            let transaction = b.bob.begin().await.unwrap();
            (run(&transaction, sql, []).await, transaction.commit().await.is_ok())
        };
        let missing = outcome().await;
        b.put("INSERT INTO zone VALUES (8, ANN)").await;
        assert!(missing.0.is_err(), "{sql}");
        assert_eq!(outcome().await, missing, "{sql}");
        b.put("DELETE FROM zone WHERE id = 8").await;
    }
    fails!(b.bob("UPDATE lane SET zone = (SELECT 9), n = abs(1, 2)"), Database);
    if !b.is(DbBackend::Sqlite) {
        fails!(b.bob("UPDATE lane SET zone = DEFAULT, n = 7"), Database);
    }
}

async fn an_upsert_of_part_of_a_link_keeps_its_own_errors(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, site BIGINT, code BIGINT, owner_id BIGINT, UNIQUE (site, code));
        CREATE TABLE road (id BIGINT PRIMARY KEY, site BIGINT, code BIGINT, n INT UNIQUE, m INT CHECK (m > 0), owner_id BIGINT,
        FOREIGN KEY (site, code) REFERENCES zone (site, code))";
    let b = Bench::new(scratch, schema, ["zone", "road"].map(owned)).await;
    b.put("INSERT INTO zone VALUES (1, 2, 5, BOB);
        INSERT INTO road VALUES (1, 1, NULL, 1, 1, BOB), (2, 2, NULL, 2, 2, BOB), (3, 2, NULL, 3, 3, BOB)").await;
    let upsert = async |rows: &str, set: &str| {
        b.bob(&format!("INSERT INTO road (id, code, n, m) VALUES {rows} {}", b.on_clash("id", set)))
            .await
    };
    for code in ["new.code", "5", "NULL"] {
        fails!(
            upsert("(2, 5, 2, 1), (8, 5, 8, -1)", &format!("code = {code} , m = new.m")),
            Database
        );
    }
    // The first of these has the `n` of row 2, and yet meets row 1.
    let elsewhere =
        async || upsert("(1 + 0, 5, 2, 1), (3, 5, 3, 9)", "code = new.code , m = 5 - new.m").await;
    let missing = elsewhere().await;
    b.put("INSERT INTO zone VALUES (2, 1, 5, ANN)").await;
    assert!(missing.is_err());
    assert_eq!(elsewhere().await, missing);
}

async fn care_for_computed_links_lets_ordinary_upserts_through(scratch: &Scratch) {
    let b = roads(scratch).await;
    b.put("UPDATE road SET zone = 9").await;
    let (table, rows, target, set) = match scratch.backend {
        DbBackend::MySql => {
            ("lane", "(1, 9, 1), (1, 9, 1)", "id", "zone = COALESCE( new.zone , zone), words = 'x'")
        }
        _ => (
            "road",
            "(1, 8, 1), (2, 8, 2)",
            "n",
            "zone = COALESCE(road.zone, new.zone ), n = new.n",
        ),
    };
    let upsert =
        format!("INSERT INTO {table} (id, zone, n) VALUES {rows} {}", b.on_clash(target, set));
    let transaction = b.bob.begin().await.unwrap();
    run(&transaction, &upsert, []).await.unwrap();
    transaction.commit().await.unwrap();
    gives!(b.stored(&format!("SELECT zone FROM {table} WHERE id = 1")), "9");
}

async fn rows_that_no_look_finds_fail_alike(scratch: &Scratch) {
    let is_postgres = scratch.backend == DbBackend::Postgres;
    let link = "FOREIGN KEY (site, zone) REFERENCES zone (site, id)";
    let columns =
        "id BIGINT PRIMARY KEY, site BIGINT, zone BIGINT, n INT CHECK (n > 0), owner_id BIGINT";
    let mut schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, site BIGINT, owner_id BIGINT, UNIQUE (site, id));
        CREATE TABLE road ({columns}, name VARCHAR(9) UNIQUE, UNIQUE (n) {when}, {link});
        CREATE TABLE lane ({columns}, UNIQUE (n) {when}, {link});
        CREATE TABLE area (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE path (id BIGINT PRIMARY KEY, area BIGINT, owner_id BIGINT, FOREIGN KEY (area) REFERENCES area (id));
        CREATE TABLE track ({columns}, {link})",
        when = if is_postgres { "DEFERRABLE" } else { "" }
    );
    if is_postgres {
        schema += " PARTITION BY RANGE (id); CREATE UNIQUE INDEX ON road (lower(name));
            CREATE TABLE all_tracks PARTITION OF track (UNIQUE (n) DEFERRABLE) DEFAULT";
    }
    let tables = ["zone", "road", "area", "path", "track"].map(owned).into_iter();
    let b = Bench::new(scratch, &schema, tables.chain([owned("lane").hideable("site")])).await;
    b.hide("lane", "site").await;
    b.lend("area", b.bob.user(), Permission::READ).await;
    let rows = "VALUES (1, 1, NULL, 1, BOB), (2, 1, NULL, 2, BOB)";
    b.put(&format!(
        "INSERT INTO zone VALUES (9, 1, BOB); INSERT INTO area VALUES (5, ANN); INSERT INTO path VALUES (1, NULL, BOB);
        INSERT INTO road VALUES (1, 1, NULL, 1, BOB, 'a'), (2, 1, NULL, 2, BOB, 'b'), (3, 1, NULL, 3, ANN, 'SeCret');
        INSERT INTO lane {rows}; INSERT INTO track {rows}"
    ))
    .await;
    let others = match scratch.backend {
        DbBackend::Sqlite => vec![],
        DbBackend::Postgres => vec![
            "INSERT INTO road (id, name) VALUES (30, 'A') ON CONFLICT (lower(name)) DO UPDATE SET zone = 8, n = 2",
            "UPDATE track SET zone = s.z, n = 7 FROM (SELECT 8 AS z) s",
            "WITH u AS (UPDATE path SET area = s.z FROM (SELECT 5 AS z) s)
            UPDATE road SET zone = s.z FROM (SELECT 8 AS z) s",
        ],
        _ => vec![
            "INSERT INTO track (id, site, n) VALUES (30, 1, 1), (31, 1, 9), (30, NULL, 1), (31, NULL, 9)
            ON DUPLICATE KEY UPDATE zone = 8, n = 5 - VALUES(n)",
"INSERT INTO track (id, n, owner_id) VALUES (1, 8, BOB), (1, 9, BOB), (31, 9, ANN)
            ON DUPLICATE KEY UPDATE zone = VALUES(n)",
"INSERT INTO track (id, site, n, owner_id) VALUES (40, 1, 1, BOB), (41, 1, 1, BOB), (42, 1, 1, BOB),
            (40, 1, 8, BOB), (40, 1, 9, BOB), (31, 1, 9, ANN) ON DUPLICATE KEY UPDATE zone = VALUES(n)",
        ],
    };
    let masked = [
        "UPDATE lane SET zone = 8, n = 7",
        "UPDATE lane SET site = NULL, zone = (SELECT 8), n = 7",
    ];
    for sql in others.into_iter().chain(masked) {
        let missing = b.bob(sql).await;
        b.put("INSERT INTO zone VALUES (8, 1, ANN)").await;
        assert!(missing.is_err(), "{sql}");
        assert_eq!(b.bob(sql).await, missing, "{sql}");
        b.put("DELETE FROM zone WHERE id = 8").await;
    }
    if b.is(DbBackend::MySql) {
        let guess = async |name| {
            let set = "ON DUPLICATE KEY UPDATE zone = 9, n = -1";
            b.bob(&format!("INSERT INTO road (id, name) VALUES (1, '{name}') {set}")).await
        };
        assert_eq!(guess("secret").await, guess("SeCret").await);
    }
}

async fn an_unsigned_link_keeps_its_errors(scratch: &Scratch) {
    let id = if scratch.backend == DbBackend::MySql { "BIGINT UNSIGNED" } else { "BIGINT" };
    let schema = format!(
        "CREATE TABLE step (id {id} PRIMARY KEY, n INT UNIQUE, prior {id}, owner_id BIGINT,
        FOREIGN KEY (prior) REFERENCES step (id))"
    );
    let b = Bench::new(scratch, &schema, [owned("step")]).await;
    b.put("INSERT INTO step VALUES (1, 1, NULL, BOB), (2, 2, NULL, BOB), (9, 9, NULL, ANN)").await;
    for prior in [8, 9] {
        fails!(b.bob(&format!("UPDATE step SET prior = {prior}")), NotFound);
    }
    let clash = b.bob("UPDATE step SET prior = 1, n = 7").await.unwrap_err();
    assert!(clash.database_error().is_some_and(|error| error.sql_err().is_some()), "{clash}");
}
