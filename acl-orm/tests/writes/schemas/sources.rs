//! What a write reads is evaluated once, and locks no more than it would unguarded.

use super::bench::*;

on_each_engine!(a_random_source_is_drawn_once, workers_each_get_their_own_jobs);
only_on!(Sqlite: a_views_random_column_is_drawn_once);
only_on!(Postgres: a_sequence_is_drawn_once);
only_on!(Sqlite: a_source_keeps_its_collations);

async fn hundred_jobs(scratch: &Scratch) -> Bench {
    let schema = "CREATE TABLE job (id BIGINT PRIMARY KEY, due BIGINT, n BIGINT, owner_id BIGINT);
        CREATE INDEX by_due ON job (due); CREATE INDEX by_owner ON job (owner_id);
        CREATE TABLE run (id BIGINT PRIMARY KEY, up BIGINT, FOREIGN KEY (up) REFERENCES job (id))";
    let declare = |builder: AclBuilder| {
        builder
            .secure_table(owned("job"))
            .secure_table(under("run", "job"))
            .open_function("nextval")
    };
    let b = Bench::with(scratch.pool.clone(), schema, declare).await.unwrap();
    let rows: Vec<_> = (1..=1000)
        .map(|id| format!("({id}, {id}, 0, {})", if id <= 100 { "BOB" } else { "ANN" }))
        .collect();
    b.put(&format!("INSERT INTO job VALUES {}", rows.join(", "))).await;
    b
}

async fn a_random_source_is_drawn_once(scratch: &Scratch) {
    let b = hundred_jobs(scratch).await;
    let random = if b.is(DbBackend::MySql) { "rand()" } else { "random()" };
    let ten = format!("(SELECT id, due FROM job ORDER BY {random} LIMIT 10)");
    let joined = |set: &str, from: &str, on: &str| match scratch.backend {
        DbBackend::MySql => format!("UPDATE job JOIN {from} d ON {on} SET job.n = {set}"),
        _ => format!("UPDATE job SET n = {set} FROM {from} d WHERE {on}"),
    };
    let mut updates =
        vec![joined("job.id", &ten, "d.id = job.id"), joined("d.due", &ten, "d.id = job.id")];
    if !b.is(DbBackend::MySql) {
        updates.push(format!("WITH ten AS {ten} {}", joined("d.due", "ten", "d.id = job.id")));
        updates.push(format!("WITH d AS {ten} UPDATE job SET n = (SELECT due FROM d WHERE d.id = job.id) WHERE id IN (SELECT id FROM d)"));
    }
    for update in updates.iter().cycle().take(2 * updates.len()) {
        gives!(b.bob(update), "10");
        gives!(b.stored("SELECT count(*) FROM job WHERE n = id"), "10");
        b.put("UPDATE job SET n = 0").await;
    }
    fails!(
        b.bob(&joined("d.due", "job", &format!("d.id = job.id AND {random} > 0"))),
        Unsupported,
        "volatile"
    );
    gives!(b.bob(&format!("INSERT INTO run SELECT id, id FROM {ten} d")), "10");
    gives!(b.bob("SELECT count(*) FROM run"), "10");
    b.lend("job", b.bob.user(), Permission::READ).await;
    fails!(
        b.bob(&format!(
            "INSERT INTO run SELECT id, id FROM job WHERE id > 100 ORDER BY {random} LIMIT 10"
        )),
        Denied
    );
}

async fn a_sequence_is_drawn_once(scratch: &Scratch) {
    let b = hundred_jobs(scratch).await;
    let twins = "(SELECT id, random(), random() FROM job WHERE id < 3) d (id, x, y)";
    gives!(b.bob(&format!("UPDATE job SET n = d.x + d.y FROM {twins} WHERE d.id = job.id")), "2");
    b.put("CREATE SEQUENCE next").await;
    gives!(
        b.bob("INSERT INTO run SELECT nextval('next'), id FROM job WHERE id < 3 RETURNING id"),
        "1, 2"
    );
    gives!(
        b.bob("INSERT INTO run VALUES (nextval('next'), nextval('next')) RETURNING id + up"),
        "7"
    );
    gives!(b.bob("INSERT INTO run VALUES (nextval('next'), 1) ON CONFLICT (id) DO UPDATE SET up = 1 RETURNING id"), "5");
}

async fn workers_each_get_their_own_jobs(scratch: &Scratch) {
    let b = hundred_jobs(scratch).await;
    if b.is(DbBackend::Sqlite) {
        // It has no row locks: a worker takes its jobs in one statement.
        gives!(b.bob("UPDATE job SET n = 1 WHERE id IN (SELECT id FROM job WHERE n = 0 ORDER BY due LIMIT 2)"), "2");
        return;
    }
    b.put(if b.is(DbBackend::MySql) { "ANALYZE TABLE job" } else { "ANALYZE job" }).await;
    let (one, other) = (b.bob.begin().await.unwrap(), b.bob.begin().await.unwrap());
    let next = "SELECT id FROM job ORDER BY due LIMIT 2 FOR UPDATE SKIP LOCKED";
    gives!(run(&one, next, []), "1, 2");
    gives!(run(&other, next, []), "3, 4");
    if b.is(DbBackend::Postgres) {
        let take = format!(
            "WITH next AS ({next}) UPDATE job SET n = 1 FROM next WHERE job.id = next.id RETURNING"
        );
        gives!(b.bob(&format!("{take} job.id")), "5, 6");
        gives!(b.bob(&format!("{take} next.id")), "5, 6");
    }
}

async fn a_source_keeps_its_collations(scratch: &Scratch) {
    let schema = "CREATE TABLE tally (id BIGINT PRIMARY KEY, name TEXT COLLATE NOCASE);
        CREATE TABLE file (id BIGINT PRIMARY KEY, name TEXT, n BIGINT, owner_id BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO tally VALUES (7, 'OAK'); INSERT INTO file VALUES (1, 'oak', 0, BOB)").await;
    let drawn = "(SELECT id, name FROM tally ORDER BY random() LIMIT 1)";
    gives!(
        b.bob(&format!("UPDATE file SET n = d.id FROM {drawn} d WHERE d.name = file.name")),
        "1"
    );
    gives!(
        b.bob(&format!(
            "WITH d AS {drawn} UPDATE file SET n = d.id FROM d WHERE d.name = file.name"
        )),
        "1"
    );
}

async fn a_views_random_column_is_drawn_once(scratch: &Scratch) {
    let schema = "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id INTEGER PRIMARY KEY, up BIGINT REFERENCES zone);
        CREATE TABLE lot (id INTEGER PRIMARY KEY); CREATE VIEW tally AS SELECT 1 + (random() & 1) AS id FROM lot";
    let b = Bench::with(scratch.pool.clone(), schema, |builder| {
        let builder = builder.secure_table(owned("zone")).secure_table(under("plot", "zone"));
        builder.open_read_only("tally")
    });
    let b = b.await.unwrap();
    b.put("INSERT INTO zone VALUES (1, BOB), (2, ANN); INSERT INTO lot VALUES (1)").await;
    let mut stored = 0;
    for _ in 0..100 {
        stored += usize::from(b.bob("INSERT INTO plot (up) SELECT id FROM tally").await.is_ok());
    }
    assert!(stored > 0);
    gives!(b.stored("SELECT up, count(*) FROM plot GROUP BY up"), format!("1 {stored}").as_str());
}
