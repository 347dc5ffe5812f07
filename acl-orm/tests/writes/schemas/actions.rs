//! What a foreign key does in the user's name.

use super::bench::*;

on_each_engine!(
    a_delete_passes_over_no_row_that_it_has_changed,
    a_delete_takes_a_row_whose_parent_it_has_just_cleared,
    an_update_cascades_onto_rows_that_the_user_may_change,
    an_action_on_an_access_column_is_a_change_of_access,
    a_reference_is_cleared_on_visible_rows_only,
    a_deferred_context_leaves_no_orphans,
    no_action_changes_the_key_of_a_secured_row,
    each_foreign_key_on_a_column_counts,
    an_action_reaches_rows_across_unlike_types,
);
only_on!(Postgres: keys_on_and_to_partitions_count, a_default_is_a_new_reference, row_security_closes_what_it_hides,
    inheritance_shares_no_foreign_key, no_row_moves_past_the_key_of_a_partition, no_action_moves_a_row_by_a_generated_parent);

async fn an_update_cascades_onto_rows_that_the_user_may_change(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id BIGINT PRIMARY KEY, code VARCHAR(9) NOT NULL UNIQUE);
        CREATE TABLE relay (code VARCHAR(9) PRIMARY KEY, FOREIGN KEY (code) REFERENCES tally (code) ON UPDATE CASCADE);
        CREATE TABLE file (id BIGINT PRIMARY KEY, code VARCHAR(9), owner_id BIGINT,
            FOREIGN KEY (code) REFERENCES relay (code) ON UPDATE CASCADE)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO tally VALUES (1, 'a'), (2, 'b'); INSERT INTO relay VALUES ('a'), ('b'); INSERT INTO file VALUES (1, 'a', ANN), (2, 'b', BOB)").await;
    let upsert = |id| {
        format!("INSERT INTO tally VALUES ({id}, 'z') {}", b.on_clash("id", "code = new.code"))
    };
    fails!(b.bob("UPDATE tally SET code = 'z' WHERE id = 1"), Denied);
    fails!(b.bob(&upsert(1)), Denied);
    gives!(b.bob("UPDATE tally SET code = 'a' WHERE id = 1"), "1");
    gives!(b.bob("UPDATE tally SET id = 3, code = 'c' WHERE id = 2"), "1");
    b.lend("file", b.bob.user(), Permission::READ).await;
    fails!(b.bob("UPDATE tally SET code = 'z' WHERE id = 1"), Denied, "WRITE");
    gives!(b.stored("SELECT code FROM file ORDER BY id"), "a, c");
    b.lend("file", b.bob.user(), Permission::WRITE).await;
    b.bob(&upsert(1)).await.unwrap();
    gives!(b.stored("SELECT code FROM file ORDER BY id"), "z, c");
}

async fn an_action_on_an_access_column_is_a_change_of_access(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id BIGINT PRIMARY KEY);
        CREATE TABLE zone (id BIGINT PRIMARY KEY, up BIGINT, owner_id BIGINT, UNIQUE (id, up), FOREIGN KEY (up) REFERENCES zone (id),
            FOREIGN KEY (owner_id) REFERENCES tally (id) ON UPDATE CASCADE ON DELETE SET NULL);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, beside BIGINT, FOREIGN KEY (up) REFERENCES zone (id),
            FOREIGN KEY (beside, up) REFERENCES zone (id, up) ON UPDATE CASCADE)";
    let b =
        Bench::new(scratch, schema, [owned("zone").context("up", "zone"), under("plot", "zone")])
            .await;
    b.put("INSERT INTO tally VALUES (ANN), (BOB); INSERT INTO zone VALUES (1, NULL, ANN), (2, NULL, BOB), (3, 1, BOB);
        INSERT INTO plot VALUES (1, 1, 3), (2, 2, NULL)").await;
    // Ann's plot would follow the zone to Bob's.
    fails!(b.bob("UPDATE zone SET up = 2 WHERE id = 3"), Denied);
    let moved = b.bob.table("zone").move_to(3, Some(2.into())).await;
    assert!(moved.is_err_and(|error| error.denial().is_some()));
    fails!(b.bob("DELETE FROM tally WHERE id = ANN"), Denied);
    gives!(b.bob("SELECT id FROM plot"), "2");
    gives!(b.bob("DELETE FROM tally WHERE id = BOB"), "1");
    gives!(b.bob("SELECT id FROM plot"), "");
    b.lend("zone", b.bob.user(), Permission::WRITE).await;
    fails!(b.bob("UPDATE tally SET id = BOB"), Denied, "SET_OWNER");
    let trail = b.acl.connect_as_root().table("zone").history(2, acl_orm::Page::ALL).await.unwrap();
    assert_eq!(trail.len(), 1, "{trail:?}");
}

async fn a_reference_is_cleared_on_visible_rows_only(scratch: &Scratch) {
    let schema = "CREATE TABLE tag (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, tag BIGINT, owner_id BIGINT, FOREIGN KEY (tag) REFERENCES tag (id) ON DELETE SET NULL)";
    let b = Bench::new(scratch, schema, [owned("tag"), owned("file")]).await;
    b.put("INSERT INTO tag VALUES (1, BOB); INSERT INTO file VALUES (1, 1, ANN)").await;
    fails!(b.bob("DELETE FROM tag"), Denied, "a foreign key would change it");
    b.lend("file", b.bob.user(), Permission::READ).await;
    gives!(b.bob("DELETE FROM tag"), "1");
    gives!(b.stored("SELECT tag FROM file"), "-");
}

async fn a_deferred_context_leaves_no_orphans(scratch: &Scratch) {
    let when =
        if scratch.backend == DbBackend::MySql { "" } else { "DEFERRABLE INITIALLY DEFERRED" };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, FOREIGN KEY (up) REFERENCES zone (id) {when})"
    );
    let b = Bench::new(scratch, &schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, ANN); INSERT INTO plot VALUES (1, 1)").await;
    b.lend("zone", b.bob.user(), Permission::DELETE).await;
    // Making the zone anew would hand its plots to Bob.
    let transaction = b.bob.begin().await.unwrap();
    run(&transaction, "DELETE FROM zone", []).await.unwrap_err();
    gives!(run(&transaction, "DELETE FROM plot", []), "1");
    gives!(run(&transaction, "DELETE FROM zone", []), "1");
    transaction.commit().await.unwrap();
}

async fn keys_on_and_to_partitions_count(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT) PARTITION BY LIST (id);
        CREATE TABLE zone_a PARTITION OF zone FOR VALUES IN (1, 2, 3);
        CREATE TABLE file (id BIGINT PRIMARY KEY, zone BIGINT, owner_id BIGINT) PARTITION BY LIST (id);
        CREATE TABLE file_a PARTITION OF file FOR VALUES IN (1, 2) PARTITION BY LIST (id);
        CREATE TABLE file_aa PARTITION OF file_a DEFAULT;
        CREATE TABLE file_b PARTITION OF file DEFAULT;
        ALTER TABLE file_aa ADD FOREIGN KEY (zone) REFERENCES zone_a ON DELETE CASCADE";
    let declare = |builder: AclBuilder| {
        builder.secure_table(owned("zone")).secure_table(owned("file")).open_read_only("file_b")
    };
    let b = Bench::with(scratch.pool.clone(), schema, declare).await.unwrap();
    b.put("INSERT INTO zone VALUES (1, BOB), (2, BOB), (3, ANN); INSERT INTO file VALUES (1, 1, ANN), (7, 2, ANN)").await;
    fails!(b.bob("DELETE FROM zone WHERE id = 1"), Denied);
    fails!(b.bob("INSERT INTO file (id, zone) VALUES (2, 3)"), NotFound);
    fails!(
        b.bob("SELECT id FROM file_b"),
        Unsupported,
        "shares rows with the secured table `file`"
    );
    gives!(b.bob("DELETE FROM zone WHERE id = 2"), "1");
}

async fn a_default_is_a_new_reference(scratch: &Scratch) {
    let schema = "CREATE TABLE tag (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, tag BIGINT DEFAULT 7 REFERENCES tag ON DELETE SET DEFAULT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("tag"), owned("file")]).await;
    b.put("INSERT INTO tag VALUES (1, BOB); INSERT INTO file VALUES (1, 1, BOB)").await;
    let missing = b.bob("DELETE FROM tag").await;
    b.put("INSERT INTO tag VALUES (7, ANN)").await;
    assert_eq!(b.bob("DELETE FROM tag").await, missing);
    assert!(missing.is_err_and(|error| error.is_not_found()));
    b.put("UPDATE tag SET owner_id = BOB").await;
    gives!(b.bob("DELETE FROM tag WHERE id = 1"), "1");
}

async fn row_security_closes_what_it_hides(scratch: &Scratch) {
    // No policy binds a superuser, so the one connection takes another role.
    let (pool, role) = (scratch.another_pool(1).await, &scratch.name);
    let as_role = format!(
        "CREATE ROLE {role}; GRANT {role} TO CURRENT_USER; GRANT ALL ON SCHEMA public TO {role}; SET ROLE {role}"
    );
    pool.execute_unprepared(&as_role).await.unwrap();
    let schema = "CREATE TABLE tag (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, tag BIGINT REFERENCES tag ON DELETE CASCADE, owner_id BIGINT);
        ALTER TABLE file ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY";
    let b = Bench::with(pool.clone(), schema, |builder| {
        builder.secure_table(owned("tag")).secure_table(owned("file"))
    })
    .await
    .unwrap();
    let (inserted, deleted) =
        (b.bob("INSERT INTO tag (id) VALUES (1)").await, b.bob("DELETE FROM tag").await);
    pool.execute_unprepared(&format!(
        "DROP OWNED BY {role}; RESET ROLE; DROP OWNED BY {role}; DROP ROLE {role}"
    ))
    .await
    .unwrap();
    assert_eq!(inserted.as_deref(), Ok("1"));
    assert!(
        matches!(&deleted, Err(Error::Unsupported(text)) if text.contains("row security")),
        "{deleted:?}"
    );
}

async fn no_action_changes_the_key_of_a_secured_row(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id BIGINT PRIMARY KEY);
        CREATE TABLE zone (id BIGINT NULL UNIQUE, owner_id BIGINT, FOREIGN KEY (id) REFERENCES tally (id) ON UPDATE CASCADE ON DELETE SET NULL);
        CREATE TABLE file (id BIGINT PRIMARY KEY, zone BIGINT, owner_id BIGINT, FOREIGN KEY (zone) REFERENCES zone (id) ON UPDATE CASCADE)";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("file")]).await;
    b.put("INSERT INTO tally VALUES (1); INSERT INTO zone VALUES (1, BOB); INSERT INTO file VALUES (1, 1, ANN)").await;
    fails!(b.bob("UPDATE tally SET id = 2"), Invalid, "primary key");
    fails!(b.bob("DELETE FROM tally"), Invalid, "primary key");
    gives!(b.bob("UPDATE tally SET id = 1"), "1");
    gives!(b.stored("SELECT zone FROM file"), "1");
}

async fn each_foreign_key_on_a_column_counts(scratch: &Scratch) {
    let schema = "CREATE TABLE tag (id BIGINT PRIMARY KEY, code BIGINT UNIQUE, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, tag BIGINT, owner_id BIGINT,
            FOREIGN KEY (tag) REFERENCES tag (id), FOREIGN KEY (tag) REFERENCES tag (code))";
    let b = Bench::new(scratch, schema, [owned("tag"), owned("file")]).await;
    b.put("INSERT INTO tag VALUES (1, 2, BOB), (2, 1, ANN), (3, 3, BOB)").await;
    fails!(b.bob("INSERT INTO file (id, tag) VALUES (1, 1)"), NotFound);
    fails!(b.bob("INSERT INTO file (id, tag) VALUES (1, 2)"), NotFound);
    gives!(b.bob("INSERT INTO file (id, tag) VALUES (1, 3)"), "1");
}

async fn an_action_reaches_rows_across_unlike_types(scratch: &Scratch) {
    let (there, key, here, pointer) = match scratch.backend {
        DbBackend::Sqlite => ("TEXT COLLATE NOCASE", "'a'", "TEXT", "'A'"),
        DbBackend::Postgres => ("REAL", "0.1", "NUMERIC", "0.1"),
        _ => ("YEAR", "2024", "TINYINT UNSIGNED", "124"),
    };
    let schema = format!(
        "CREATE TABLE tag (id {there} PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE file (id BIGINT PRIMARY KEY, tag {here}, owner_id BIGINT, FOREIGN KEY (tag) REFERENCES tag (id) ON DELETE CASCADE)"
    );
    let b = Bench::new(scratch, &schema, [owned("tag"), owned("file")]).await;
    b.put(&format!(
        "INSERT INTO tag VALUES ({key}, BOB); INSERT INTO file VALUES (1, {pointer}, ANN)"
    ))
    .await;
    if b.is(DbBackend::MySql) {
        fails!(b.bob("DELETE FROM tag"), Unsupported, "across two types");
    } else {
        fails!(b.bob("DELETE FROM tag"), Denied);
        b.put("UPDATE file SET owner_id = BOB").await;
        gives!(b.bob("DELETE FROM tag"), "1");
    }
}

async fn inheritance_shares_no_foreign_key(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE base (id BIGINT, up BIGINT REFERENCES zone);
        CREATE TABLE shelf (zone BIGINT REFERENCES zone ON DELETE CASCADE, PRIMARY KEY (id)) INHERITS (base);
        CREATE TABLE file (id BIGINT PRIMARY KEY, shelf BIGINT REFERENCES shelf ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("zone"), owned("file")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, BOB); INSERT INTO shelf VALUES (1, NULL, 1); INSERT INTO file VALUES (1, 1, ANN)").await;
    fails!(b.bob("DELETE FROM zone WHERE id = 1"), Denied);
    gives!(b.bob("DELETE FROM zone WHERE id = 2"), "1");
    let builder = Acl::builder(b.pool.clone()).secure_table(owned("zone"));
    fails!(builder.secure_table(under("shelf", "zone")).build(), Schema, "add a foreign key");
}

async fn no_row_moves_past_the_key_of_a_partition(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id BIGINT PRIMARY KEY, code BIGINT, n BIGINT) PARTITION BY LIST (id);
        CREATE TABLE first PARTITION OF tally (UNIQUE (code)) FOR VALUES IN (1);
        CREATE TABLE rest PARTITION OF tally DEFAULT;
        CREATE TABLE file (id BIGINT PRIMARY KEY, code BIGINT REFERENCES first (code) ON DELETE CASCADE, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO tally VALUES (1, 7); INSERT INTO file VALUES (1, 7, ANN)").await;
    fails!(b.bob("UPDATE tally SET id = 2"), Unsupported, "between partitions");
    gives!(b.bob("UPDATE tally SET n = 2"), "1");
}

async fn no_action_moves_a_row_by_a_generated_parent(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT); CREATE TABLE tally (id BIGINT PRIMARY KEY);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, code BIGINT REFERENCES tally ON UPDATE CASCADE,
            up BIGINT GENERATED ALWAYS AS (code / 10) STORED REFERENCES zone)";
    let b = Bench::new(scratch, schema, [owned("zone"), under("plot", "zone")]).await;
    b.put("INSERT INTO zone VALUES (1, BOB), (2, ANN); INSERT INTO tally VALUES (10), (11); INSERT INTO plot VALUES (1, 10)").await;
    fails!(b.bob("UPDATE tally SET id = 20 WHERE id = 10"), Unsupported, "`up`");
    gives!(b.bob("UPDATE tally SET id = 21 WHERE id = 11"), "1");
}

async fn a_delete_takes_a_row_whose_parent_it_has_just_cleared(scratch: &Scratch) {
    let schema = "CREATE TABLE node (id BIGINT PRIMARY KEY, up BIGINT, owner_id BIGINT,
        FOREIGN KEY (up) REFERENCES node (id) ON DELETE SET NULL)";
    let b = Bench::new(scratch, schema, [owned("node").context("up", "node")]).await;
    b.put("INSERT INTO node VALUES (1, NULL, BOB), (2, 1, BOB), (3, 2, ANN), (4, NULL, ANN)").await;
    gives!(b.bob("DELETE FROM node"), "3");
    gives!(b.stored("SELECT id FROM node"), "4");
}

async fn a_delete_passes_over_no_row_that_it_has_changed(scratch: &Scratch) {
    let schema = "CREATE TABLE person (id BIGINT PRIMARY KEY, owner_id BIGINT,
        FOREIGN KEY (owner_id) REFERENCES person (id) ON DELETE SET NULL);
        CREATE TABLE node (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE label (code BIGINT UNIQUE, FOREIGN KEY (code) REFERENCES node (id) ON DELETE SET NULL)";
    let mut schema = schema.to_owned();
    if scratch.backend == DbBackend::MySql {
        schema += "; ALTER TABLE node ADD FOREIGN KEY (owner_id) REFERENCES label (code) ON UPDATE CASCADE";
    }
    let b = Bench::new(scratch, &schema, ["person", "node"].map(owned)).await;
    b.put("INSERT INTO person VALUES (BOB, BOB), (9000, BOB)").await;
    gives!(b.bob("DELETE FROM person"), "2");
    if b.is(DbBackend::MySql) {
        b.put(
            "INSERT INTO node VALUES (BOB, NULL), (9000, NULL); INSERT INTO label VALUES (BOB);
            UPDATE node SET owner_id = BOB",
        )
        .await;
        fails!(b.bob("DELETE FROM node"), Unsupported, "before it gets to it");
        gives!(b.stored("SELECT COUNT(owner_id) FROM node"), "2");
        gives!(b.bob("DELETE FROM node WHERE id = 9000"), "1");
    }
}
