//! What could defeat a check closes the statements that it affects, and no others.

use super::bench::*;

on_each_engine!(
    a_context_that_is_not_enforced_closes_inserts_of_parents,
    settings_under_which_nothing_is_safe_refuse_start_up
);
only_on!(Sqlite: a_constraint_that_replaces_closes_inserts_and_updates, a_database_without_a_journal_is_only_read);
only_on!(MySql: a_table_that_cannot_roll_back_is_only_read, history_stays_hidden);
only_on!(Postgres: a_context_counts_once_it_is_valid, a_generated_owner_closes_inserts_and_updates);

const ZONES: &str = "CREATE TABLE zone (id BIGINT PRIMARY KEY, n BIGINT, owner_id BIGINT)";
const PLOTS: &str =
    "CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, FOREIGN KEY (up) REFERENCES zone (id))";

fn zones_and_plots(builder: AclBuilder) -> AclBuilder {
    builder.secure_table(owned("zone")).secure_table(under("plot", "zone"))
}

async fn a_context_that_is_not_enforced_closes_inserts_of_parents(scratch: &Scratch) {
    let schema = match scratch.backend {
        DbBackend::Sqlite => format!("{ZONES}; {PLOTS}; PRAGMA foreign_keys = OFF"),
        DbBackend::MySql => format!("{ZONES}; {PLOTS}; SET foreign_key_checks = 0"),
        // Only a superuser can switch the checks off, but anyone can leave a partition without them.
        _ => format!(
            "{ZONES}; CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT) PARTITION BY LIST (id);
            CREATE TABLE plot_a (id BIGINT PRIMARY KEY, up BIGINT REFERENCES zone); ALTER TABLE plot ATTACH PARTITION plot_a FOR VALUES IN (2);
            CREATE TABLE plot_b PARTITION OF plot DEFAULT"
        ),
    };
    let b = Bench::with(scratch.another_pool(1).await, &schema, zones_and_plots).await.unwrap();
    b.put("INSERT INTO zone VALUES (2, 0, BOB); INSERT INTO plot VALUES (1, 1)").await;
    fails!(
        b.bob("INSERT INTO zone (id) VALUES (1)"),
        Unsupported,
        "context of `plot` is not enforced"
    );
    gives!(b.bob("INSERT INTO plot VALUES (2, 2)"), "1");
    gives!(b.bob("UPDATE zone SET n = 1"), "1");
    fails!(b.bob("DELETE FROM zone"), Conflict, "without their parent");
    b.lend("zone", b.bob.user(), Permission::READ).await;
    gives!(b.bob("SELECT id FROM plot"), "2");
}

async fn a_context_counts_once_it_is_valid(scratch: &Scratch) {
    let schema = format!(
        "{ZONES}; CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT); ALTER TABLE plot ADD CONSTRAINT up FOREIGN KEY (up) REFERENCES zone NOT VALID"
    );
    let b = Bench::with(scratch.pool.clone(), &schema, zones_and_plots).await.unwrap();
    let insert_after = async |change: &str| {
        b.put(&format!("ALTER TABLE plot {change}")).await;
        let acl = zones_and_plots(Acl::builder(b.pool.clone())).build().await.unwrap();
        run(&acl.connect_as("bob").await.unwrap(), "INSERT INTO zone (id) VALUES (1)", []).await
    };
    fails!(b.bob("INSERT INTO zone (id) VALUES (1)"), Unsupported, "NOT VALID");
    gives!(insert_after("VALIDATE CONSTRAINT up"), "1");
    if b.is_postgres_18().await {
        fails!(insert_after("ALTER CONSTRAINT up NOT ENFORCED"), Unsupported, "not enforced");
    }
}

async fn settings_under_which_nothing_is_safe_refuse_start_up(scratch: &Scratch) {
    let settings: &[(&str, &str)] = match scratch.backend {
        DbBackend::Sqlite => &[("PRAGMA encoding", "'UTF-16'")],
        DbBackend::Postgres => {
            &[("SET standard_conforming_strings", "off"), ("SET extra_float_digits", "0")]
        }
        _ => &[
            ("SET sql_select_limit", "3"),
            ("SET max_recursive_iterations", "50"),
            ("SET sql_mode", "'EMPTY_STRING_IS_NULL'"),
            ("SET sql_auto_is_null", "ON"),
            ("SET character_set_client", "gbk"),
            ("SET completion_type", "CHAIN"),
        ],
    };
    for (setting, value) in settings {
        let pool = match scratch.backend {
            DbBackend::Sqlite => acl_testkit::connect("sqlite::memory:", 1).await,
            _ => scratch.another_pool(1).await,
        };
        pool.execute_unprepared(&format!("{setting} = {value}")).await.unwrap();
        fails!(Acl::builder(pool).build(), Schema, setting.split(' ').nth(1).unwrap());
    }
}

async fn a_constraint_that_replaces_closes_inserts_and_updates(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, n BIGINT UNIQUE ON -- the last one wins
            conflict REPLACE, owner_id BIGINT);
        CREATE TABLE note (id BIGINT PRIMARY KEY, words TEXT DEFAULT 'ON CONFLICT REPLACE', owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file"), owned("note")]).await;
    b.put("INSERT INTO file VALUES (1, 1, ANN), (2, 2, BOB)").await;
    fails!(b.bob("INSERT INTO file (id, n) VALUES (3, 1)"), Unsupported, "ON CONFLICT REPLACE");
    fails!(b.bob("UPDATE file SET n = 1"), Unsupported, "ON CONFLICT REPLACE");
    fails!(b.bob.table("file").transfer(2, b.ann.user()), Unsupported);
    gives!(b.bob("DELETE FROM file RETURNING id"), "2");
    gives!(b.bob("INSERT INTO note (id) VALUES (1)"), "1");
}

async fn a_table_that_cannot_roll_back_is_only_read(scratch: &Scratch) {
    let b = Bench::new(scratch, &format!("{ZONES} ENGINE = MyISAM"), [owned("zone")]).await;
    b.put("INSERT INTO zone VALUES (1, 0, ANN), (2, 0, BOB)").await;
    gives!(b.bob("SELECT id FROM zone"), "2");
    for sql in ["INSERT INTO zone (id) VALUES (3)", "UPDATE zone SET n = 1", "DELETE FROM zone"] {
        fails!(b.bob(sql), Unsupported, "InnoDB");
    }
}

async fn history_stays_hidden(scratch: &Scratch) {
    let b = Bench::new(scratch, &format!("{ZONES} WITH SYSTEM VERSIONING"), [owned("zone")]).await;
    b.put("INSERT INTO zone VALUES (1, 0, BOB), (2, 0, BOB); UPDATE zone SET owner_id = ANN WHERE id = 1").await;
    gives!(b.bob("UPDATE zone SET n = 1"), "1");
    fails!(b.bob("SELECT id FROM zone FOR SYSTEM_TIME ALL"), Unsupported);
    gives!(b.bob("DELETE FROM zone"), "1");
}

async fn a_generated_owner_closes_inserts_and_updates(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, n BIGINT, owner_id BIGINT GENERATED ALWAYS AS (n) STORED)";
    let b = Bench::new(scratch, schema, [owned("zone")]).await;
    b.put("INSERT INTO zone VALUES (1, ANN), (2, BOB)").await;
    fails!(b.bob("UPDATE zone SET n = ANN"), Unsupported, "`owner_id`");
    fails!(b.bob("INSERT INTO zone VALUES (3, ANN)"), Unsupported, "`owner_id`");
    gives!(b.bob("DELETE FROM zone RETURNING id"), "2");
}

async fn a_database_without_a_journal_is_only_read(_: &Scratch) {
    let pool = acl_testkit::connect("sqlite::memory:", 1).await;
    let b =
        Bench::with(pool, &format!("{ZONES}; {PLOTS}; PRAGMA journal_mode = OFF"), zones_and_plots)
            .await
            .unwrap();
    b.put("INSERT INTO zone VALUES (1, 0, BOB)").await;
    gives!(b.bob("SELECT id FROM zone"), "1");
    fails!(b.bob("UPDATE zone SET n = 1"), Unsupported, "journal_mode");
}
