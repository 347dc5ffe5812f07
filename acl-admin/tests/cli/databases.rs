//! What the command does to the server that it is given: nothing that lasts.

use acl_testkit::{DbBackend, Scratch, on_each_engine};
use sea_orm::{ConnectionTrait, Statement};
use url::Url;

use crate::command::{Run, manual, start, test_on};

on_each_engine!(nothing_is_touched_or_left_behind);

async fn texts(scratch: &Scratch, query: &str) -> Vec<String> {
    let rows = scratch.pool.query_all_raw(Statement::from_string(scratch.backend, query)).await;
    rows.unwrap().iter().map(|row| row.try_get_by_index(0).unwrap()).collect()
}

/// The scratch databases and schemas of one process.
async fn leftovers(scratch: &Scratch, pid: u32) -> Vec<String> {
    let query = match scratch.backend {
        DbBackend::Sqlite => "SELECT name FROM sqlite_master",
        DbBackend::Postgres => {
            "SELECT datname::text FROM pg_database UNION SELECT nspname::text FROM pg_namespace"
        }
        _ => "SELECT CAST(schema_name AS CHAR) FROM information_schema.schemata",
    };
    let mut names = texts(scratch, query).await;
    names.retain(|name| name.starts_with(&format!("acl_scratch_{pid}_")));
    names
}

/// Tables with the names that the command uses for its own.
async fn furnish(scratch: &Scratch) {
    for table in ["acl_state", "type_1"] {
        let create = format!("CREATE TABLE {table} AS SELECT 'mine' AS note");
        scratch.pool.execute_unprepared(&create).await.unwrap();
    }
}

async fn assert_untouched(scratch: &Scratch, run: &Run) {
    assert_eq!(leftovers(scratch, run.pid).await, [""; 0], "{run:?}");
    let tables = match scratch.backend {
        DbBackend::Sqlite => "SELECT name FROM sqlite_master ORDER BY 1",
        DbBackend::Postgres => {
            "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"
        }
        _ => {
            "SELECT CAST(table_name AS CHAR) FROM information_schema.tables \
             WHERE table_schema = DATABASE() ORDER BY 1"
        }
    };
    assert_eq!(texts(scratch, tables).await, ["acl_state", "type_1"]);
    let notes = "SELECT note FROM acl_state UNION ALL SELECT note FROM type_1";
    assert_eq!(texts(scratch, notes).await, ["mine", "mine"]);
}

async fn nothing_is_touched_or_left_behind(scratch: &Scratch) {
    furnish(scratch).await;
    let run = test_on(&scratch.url, manual("toml")[0]);
    run.assert_passed(5);
    assert_untouched(scratch, &run).await;

    // Only the engine knows how deep groups may nest, so this fails half-way.
    let groups: String = (0..210).map(|n| format!("g{n:03} = [\"g{:03}\"]\n", n + 1)).collect();
    let run = test_on(&scratch.url, &format!("[groups]\n{groups}g210 = []"));
    run.assert_refused("error: news.toml:20");
    assert_untouched(scratch, &run).await;

    #[cfg(unix)]
    if scratch.backend != DbBackend::Sqlite {
        for signal in ["INT", "TERM"] {
            let run = interrupted(scratch, signal).await;
            assert_eq!((run.code, &*run.out), (Some(130), ""), "{run:?}");
            assert_untouched(scratch, &run).await;
        }
    }
}

/// Signals a long run once its scratch database is there.
#[cfg(unix)]
async fn interrupted(scratch: &Scratch, signal: &str) -> Run {
    let rows: String = (0..20_000).map(|n| format!("\"box:{n}\" = {{}}\n")).collect();
    let file = format!("[types]\nbox = {{}}\n[rows]\n{rows}");
    let mut running =
        start(&[("long", file.as_bytes())], &["test", "long", "--database-url", &scratch.url]);
    let pid = running.child.id();
    while leftovers(scratch, pid).await.is_empty() {
        assert!(running.child.try_wait().unwrap().is_none(), "it ended before it was signalled");
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
    let kill = format!("kill -s {signal} {pid}");
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    running.finish()
}

#[test]
fn a_postgres_user_who_may_not_create_databases_gets_a_schema() {
    acl_testkit::run(DbBackend::Postgres, async |scratch: &Scratch| {
        furnish(scratch).await;
        let sql = async |text: String| scratch.pool.execute_unprepared(&text).await.unwrap();
        let (name, mut url) = (&scratch.name, Url::parse(&scratch.url).unwrap());
        url.set_username(name).unwrap();
        url.set_password(Some("hunter2")).unwrap();
        sql(format!("CREATE ROLE {name} LOGIN PASSWORD 'hunter2'")).await;
        let refused = test_on(url.as_str(), manual("toml")[0]);
        sql(format!("GRANT CREATE ON DATABASE {name} TO {name}")).await;
        let allowed = test_on(url.as_str(), manual("toml")[0]);
        sql(format!("REVOKE ALL ON DATABASE {name} FROM {name}; DROP ROLE {name}")).await;

        refused.assert_refused("cannot create the scratch database");
        allowed.assert_passed(5);
        assert_untouched(scratch, &allowed).await;
    });
}

#[test]
fn a_sqlite_url_creates_no_file() {
    test_on("sqlite://new.db?mode=rwc", manual("toml")[0]).assert_passed(5);
}

#[test]
fn no_message_shows_the_password() {
    let refuses = |arguments: &[&str], message: &str| {
        let run = start(&[("empty", b"")], arguments).finish();
        run.assert_refused(message);
        assert!(!run.err.contains("hunter"), "{run:?}");
    };
    let with = |url: &str, message| refuses(&["test", "empty", "--database-url", url], message);
    with("oracle://me:hunter2@/db", "must begin with");
    with("postgres://me:hunter/2@/db", "malformed");
    refuses(&["test", "empty", "oracle://me:hunter2@/db"], "put --database-url before it");
    refuses(&["oracle://me:hunter2@/db"], "unrecognized subcommand");
    refuses(&["test", "empty", "--database=oracle://me:hunter2@/db"], "unexpected argument");

    let servers = [DbBackend::Postgres, DbBackend::MySql].map(acl_testkit::server_url);
    for server in servers.into_iter().flatten() {
        // The server repeats the name of a user whom it does not know.
        let mut url = Url::parse(&server).unwrap();
        url.set_username("hunter@2").unwrap();
        url.set_password(Some("hunter@2")).unwrap();
        with(url.as_str(), "cannot connect");
        url.set_query(Some("sslmode=nonsense"));
        with(url.as_str(), "cannot connect");
    }
}
