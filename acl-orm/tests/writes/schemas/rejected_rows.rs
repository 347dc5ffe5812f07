//! A row that the filter has rejected reaches no subquery, window function or aggregate's row.

use super::bench::*;

on_each_engine!(
    no_subquery_is_planned_with_a_hidden_row,
    no_outer_condition_is_planned_with_a_hidden_row,
    no_earlier_join_is_planned_with_a_hidden_row,
    no_row_gets_the_result_of_a_subquery_for_another,
    an_aggregate_over_no_rows_shows_none
);
only_on!(MySql: a_table_that_is_filtered_apart_keeps_its_index, a_joined_update_is_planned_with_no_hidden_row, a_search_goes_behind_the_fence, a_write_aggregates_only_its_subqueries, a_name_is_found_where_the_engine_finds_it, a_fence_keeps_the_meaning_of_names);

/// Ann's file has a size at which [`overflow`] fails, and Bob's has not.
async fn files(scratch: &Scratch) -> Bench {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, size BIGINT NOT NULL, n BIGINT, owner_id BIGINT);
        CREATE TABLE tally (id BIGINT PRIMARY KEY, n BIGINT)";
    let declare = |builder: AclBuilder| builder.secure_table(owned("file"));
    let b = Bench::with(scratch.another_pool(1).await, schema, declare).await.unwrap();
    b.put("INSERT INTO file VALUES (1, 1, 0, BOB), (2, 5000, 1, ANN); INSERT INTO tally VALUES (1, 1), (5000, 5000)").await;
    b
}

fn overflow(b: &Bench, size: &str) -> String {
    match b.is(DbBackend::Sqlite) {
        true => format!("abs(-9223372036854775807 - ({size} = 5000))"),
        false => format!("{size} * 9223372036854775807"),
    }
}

async fn no_subquery_is_planned_with_a_hidden_row(scratch: &Scratch) {
    let b = files(scratch).await;
    let (outer, inner) = (overflow(&b, "file.size"), overflow(&b, "tally.n"));
    for test in [
        format!("EXISTS (SELECT 1 FROM tally WHERE {outer} > 0)"),
        format!("NOT EXISTS (SELECT 1 FROM tally WHERE tally.id = {outer})"),
        format!("EXISTS (SELECT 1 FROM tally WHERE tally.id = file.size AND {inner} > 0)"),
        format!("(SELECT max({outer} + tally.id * 0) FROM tally) > 0"),
        format!("{outer} NOT IN (SELECT id FROM tally)"),
        format!("({outer} IN (SELECT id FROM tally) OR n = 0)"),
    ] {
        for sql in [
            format!("SELECT id FROM file WHERE id = ID AND {test}"),
            format!("SELECT id FROM (SELECT * FROM file) file WHERE id = ID AND {test}"),
            format!("SELECT CASE WHEN {test} THEN id END FROM file WHERE id = ID"),
            format!("SELECT id FROM file WHERE id = ID GROUP BY id, size, n HAVING {test}"),
            format!("UPDATE file SET n = 0 WHERE id = ID AND {test}"),
        ] {
            let outcome = async |id| b.bob(&sql.replace("ID", id)).await;
            assert_eq!(outcome("2").await, outcome("3").await, "{sql}");
        }
        gives!(b.bob(&format!("SELECT id FROM file WHERE id = 1 AND {test}")), "1");
        gives!(b.bob(&format!("UPDATE file SET n = 0 WHERE id = 1 AND {test}")), "1");
        gives!(b.bob(&format!("DELETE FROM file WHERE id = 2 AND {test}")), "0");
    }
    gives!(
        b.bob(&format!("DELETE FROM file WHERE id = 1 AND {outer} IN (SELECT id FROM tally)")),
        "0"
    );
    gives!(
        b.bob(&format!("DELETE FROM file WHERE id = 1 AND {outer} NOT IN (SELECT id FROM tally)")),
        "1"
    );
}

async fn an_aggregate_over_no_rows_shows_none(scratch: &Scratch) {
    let b = files(scratch).await;
    let looked_up = "(SELECT tally.n FROM tally WHERE tally.id = file.size)";
    for list in [
        format!("count(*), {looked_up}"),
        "count(*), max(size) OVER ()".to_owned(),
        "max(count(*)) OVER (), size".to_owned(),
        "(SELECT count(file.id) FROM tally LIMIT 1), size, row_number() OVER ()".to_owned(),
        "count(*), file.*, row_number() OVER ()".to_owned(),
    ] {
        let query = |condition| format!("SELECT {list} FROM file WHERE {condition}");
        let shown = async |condition| b.bob(&query(condition)).await.ok();
        assert_eq!(shown("id = 2").await, shown("id = 3").await, "{list}");
        assert_eq!(shown("n = 1").await, shown("id = 3").await, "{list}");
        assert_eq!(shown("id = 1").await, b.stored(&query("id = 1")).await.ok(), "{list}");
    }
    let sorted = "SELECT size, row_number() OVER () FROM file WHERE id = 2 ORDER BY count(*)";
    assert!(!format!("{:?}", b.bob(sorted).await).contains("5000"));
    gives!(b.bob(&format!("SELECT count(*), {looked_up} FROM file GROUP BY size")), "1 1");
}

async fn a_table_that_is_filtered_apart_keeps_its_index(scratch: &Scratch) {
    let b = files(scratch).await;
    b.put("INSERT INTO file SELECT seq, 1, 0, BOB FROM seq_3_to_2000; ANALYZE TABLE file; FLUSH STATUS").await;
    let test = "EXISTS (SELECT 1 FROM tally WHERE tally.id = file.size * 1)";
    gives!(run(&b.bob, &format!("SELECT id FROM file WHERE id = ? AND {test}"), [7.into()]), "7");
    gives!(run(&b.bob, &format!("DELETE FROM file WHERE id = ? AND {test}"), [7.into()]), "1");
    let read = "SELECT variable_value + 0 < 1000 FROM information_schema.session_status WHERE variable_name = 'Rows_read'";
    gives!(b.stored(read), "1");
}

async fn a_joined_update_is_planned_with_no_hidden_row(scratch: &Scratch) {
    let b = files(scratch).await;
    let update = |id| {
        format!(
            "UPDATE file JOIN tally t ON file.id = {id} AND t.id = 1 SET file.n = t.n
            WHERE EXISTS (SELECT 1 FROM tally WHERE file.size * 9223372036854775807 > 0)"
        )
    };
    gives!(b.bob(&update(2)), "0");
    gives!(b.bob(&update(1)), "1");
}

async fn no_outer_condition_is_planned_with_a_hidden_row(scratch: &Scratch) {
    let b = files(scratch).await;
    let failing = overflow(&b, "tally.n");
    for test in [
        "tally.id IN (SELECT size FROM file WHERE file.id = ID)",
        "EXISTS (SELECT 1 FROM file WHERE file.id = ID AND file.size = tally.id)",
    ] {
        let sql = format!("SELECT tally.id FROM tally WHERE {test} AND {failing} > 0");
        let outcome = async |id| b.bob(&sql.replace("ID", id)).await;
        assert_eq!(outcome("2").await, outcome("3").await, "{sql}");
    }
}

async fn a_search_goes_behind_the_fence(scratch: &Scratch) {
    let schema =
        "CREATE TABLE file (id BIGINT PRIMARY KEY, words TEXT, owner_id BIGINT, FULLTEXT (words));
        CREATE TABLE tally (id BIGINT PRIMARY KEY, n BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put(
        "INSERT INTO file VALUES (1, 'wheat', BOB), (2, 'wheat', ANN), (3, 'oats', BOB);
        INSERT INTO tally VALUES (1, 0), (2, 0), (3, 0)",
    )
    .await;
    let search = "MATCH (words) AGAINST ('wheat' IN BOOLEAN MODE)";
    let failing = "EXISTS (SELECT 1 FROM tally WHERE tally.id = file.id * 1)";
    gives!(b.bob(&format!("SELECT id FROM file WHERE {search} ORDER BY id * 2")), "1");
    gives!(b.bob(&format!("SELECT id FROM file WHERE {search} > 0 AND {failing}")), "1");
    gives!(
        b.bob(&format!("UPDATE tally SET n = 1 WHERE id IN (SELECT id FROM file WHERE {search})")),
        "1"
    );
    for sql in [
        format!("SELECT id FROM file WHERE {search} OR {failing}"),
        format!("SELECT {search} FROM file WHERE {search} AND {failing}"),
        format!("DELETE FROM file WHERE {search} OR {failing}"),
    ] {
        fails!(b.bob(&sql), Unsupported, "full-text");
    }
    gives!(b.bob(&format!("DELETE FROM file WHERE {search} AND {failing}")), "1");
}

async fn a_write_aggregates_only_its_subqueries(scratch: &Scratch) {
    let b = files(scratch).await;
    for sql in [
        "UPDATE file SET n = 9 WHERE size = (SELECT max(file.id) FROM tally)",
        "DELETE FROM file WHERE id = (SELECT max(size) FROM (SELECT id FROM tally) t)",
        "UPDATE file SET n = (SELECT sum(_rowid) FROM (SELECT 1) t)",
        "DELETE FROM file ORDER BY (SELECT count(size) FROM tally) LIMIT 1",
        "DELETE FROM file ORDER BY count(*) LIMIT 1",
        "DELETE FROM file ORDER BY (SELECT max(TIMESTAMPDIFF(day, size, 0)) FROM (SELECT 1 AS day) t)",
        "DELETE FROM file ORDER BY (SELECT max(size + (SELECT min(id) FROM tally)) FROM tally)",
        "DELETE FROM file ORDER BY (WITH FILE AS (SELECT 1 AS x) SELECT max(n) FROM file)",
        "UPDATE file JOIN tally t ON t.id = 1 SET file.n = 9 ORDER BY (SELECT max(t.n)) LIMIT 1",
    ] {
        fails!(b.bob(sql), Unsupported, "aggregate");
    }
    for rows in [
        "max(id) FROM (SELECT id FROM file) t",
        "max(id) FROM (SELECT * FROM (SELECT * FROM file) u) t",
        "min(size) FROM (SELECT id AS size FROM tally UNION SELECT 7) t",
        "min(tally.n + file.size) - 1 FROM tally",
        "count(*) FROM file",
        "min(id) FROM (SELECT file.* FROM file) file",
        "max(id) FROM file WHERE id IN (WITH c AS (SELECT 1 AS k) SELECT k FROM c)",
        "min(size) FROM (file JOIN tally USING (id)) GROUP BY size HAVING count(size) = 1",
    ] {
        gives!(b.bob(&format!("UPDATE file SET n = n + 1 WHERE id = (SELECT {rows})")), "1");
    }
    gives!(b.stored("SELECT n FROM file WHERE id = 1"), "8");
}

async fn no_earlier_join_is_planned_with_a_hidden_row(scratch: &Scratch) {
    let b = files(scratch).await;
    let pair = format!("tally a JOIN tally b ON b.id = {}", overflow(&b, "a.id"));
    let mut statements = vec![
        format!("SELECT a.id FROM {pair} JOIN file ON file.id = ID AND file.size = a.id"),
        format!("SELECT a.id FROM file, {pair} WHERE file.id = ID AND file.size = a.id"),
    ];
    statements.extend(b.is(DbBackend::MySql).then(|| {
        format!("UPDATE file JOIN ({pair}) ON a.id = file.size SET file.n = 0 WHERE file.id = ID")
    }));
    for sql in statements {
        let outcome = async |id| b.bob(&sql.replace("ID", id)).await;
        assert_eq!(outcome("2").await, outcome("3").await, "{sql}");
    }
    let pair = "tally a JOIN tally b ON b.id = a.id * 1";
    gives!(b.bob(&format!("SELECT a.id FROM {pair} JOIN file ON file.size = a.id")), "1");
}

/// Each of these has a name or an aggregate that looks like a subquery's, and is the outer query's.
async fn a_name_is_found_where_the_engine_finds_it(scratch: &Scratch) {
    let b = files(scratch).await;
    let looked_up = "(SELECT t.n FROM tally t WHERE t.id = f.size)";
    let counts = [
        "(SELECT count(coalesce(f.id, (SELECT max(id) FROM tally))) FROM tally WHERE id = 1)",
        "(SELECT 1 FROM tally WHERE id = 1 AND count(*) >= 0)",
        "(SELECT 1 FROM tally a JOIN tally b ON count(size) >= 0 JOIN file LIMIT 1)",
    ];
    let readers = [
        "EXISTS (SELECT 1 FROM file HAVING size = 5000)",
        "(SELECT max(b.n) FROM tally a JOIN tally b ON b.id = size JOIN file ON file.id = 1)",
        "(SELECT max(b.n) FROM file f, tally a JOIN tally b ON b.id = f.size)",
        "EXISTS (WITH FILE AS (SELECT 1 AS x) SELECT 1 FROM file WHERE size = 5000)",
    ];
    let lists = (counts.iter().map(|count| (*count, looked_up)))
        .chain(readers.iter().map(|reader| ("count(*)", *reader)));
    for (count, reader) in lists {
        for list in [format!("{count}, {reader}"), format!("{count}, max({reader}) OVER ()")] {
            let shown =
                async |id| b.bob(&format!("SELECT {list} FROM file f WHERE id = {id}")).await;
            assert_eq!(shown(2).await.unwrap(), shown(3).await.unwrap(), "{list}");
        }
    }
}

async fn a_fence_keeps_the_meaning_of_names(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, size BIGINT, n BIGINT INVISIBLE, owner_id BIGINT);
        CREATE TABLE tally (id BIGINT PRIMARY KEY, n BIGINT)";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put("INSERT INTO file VALUES (1, 1, BOB), (2, 1, ANN); INSERT INTO tally VALUES (1, 1)")
        .await;
    let failing = "EXISTS (SELECT 1 FROM tally t WHERE t.id = file.id * 1)";
    gives!(b.bob("SELECT (SELECT f.size + 1) FROM file f GROUP BY id"), "2");
    gives!(b.bob("SELECT * FROM (SELECT (SELECT f.size + 1) AS more FROM file f) g"), "2");
    gives!(b.bob("INSERT INTO tally SELECT 9, (SELECT f.size + 1) FROM file f"), "1");
    gives!(b.bob("UPDATE file f SET n = 5 WHERE (SELECT f.id * 1) IN (SELECT id FROM tally)"), "1");
    gives!(b.bob(&format!("UPDATE file SET n = 6 WHERE file._rowid + n = 6 AND {failing}")), "1");
    let natural = format!("UPDATE file NATURAL JOIN tally SET size = 2 WHERE {failing}");
    fails!(b.bob(&natural), Unsupported, "invisible");
}

async fn no_row_gets_the_result_of_a_subquery_for_another(scratch: &Scratch) {
    let schema = "CREATE TABLE file (id BIGINT PRIMARY KEY, name VARCHAR(9), owner_id BIGINT);
        CREATE TABLE tally (id BIGINT PRIMARY KEY, name VARCHAR(9))";
    let b = Bench::new(scratch, schema, [owned("file")]).await;
    b.put(
        "INSERT INTO file VALUES (1, 'alice', ANN), (2, 'ALICE', BOB), (3, 'Alice', BOB);
        INSERT INTO tally VALUES (1, 'alice'), (2, 'ALICE')",
    )
    .await;
    // MySQL takes the three names for equal, unless it is told otherwise.
    let exact = if b.is(DbBackend::MySql) { "COLLATE utf8mb4_bin" } else { "" };
    let is_like = |id| {
        format!(
            "EXISTS (SELECT 1 FROM tally t WHERE t.id = {id} AND file.name {exact} = t.name LIMIT 5)"
        )
    };
    for (id, count) in [(1, "0"), (2, "1")] {
        gives!(b.bob(&format!("SELECT count(*) FROM file WHERE {} OR id = 0", is_like(id))), count);
        gives!(
            b.bob(&format!("UPDATE file SET name = name WHERE {} OR id = 0", is_like(id))),
            count
        );
    }
    let guess =
        "SELECT count(*) FROM (SELECT CASE WHEN id = 1 THEN 'a' ELSE 'A' END AS id FROM file) f
        WHERE EXISTS (SELECT 1 FROM tally WHERE replace(f.id, 'a', 'hit') = 'hit')";
    gives!(b.bob(guess), "0");
    b.bob("INSERT INTO tally SELECT id + 10, (SELECT concat(f.name, '!')) FROM file f")
        .await
        .unwrap();
    gives!(b.stored("SELECT name FROM tally WHERE id > 10 ORDER BY id"), "ALICE!, Alice!");
    if b.is(DbBackend::MySql) {
        let name = "(SELECT max(name) FROM tally WHERE id = 1)";
        gives!(b.bob(&format!("REPLACE INTO file (id, name) VALUES (2, {name})")), "2");
        gives!(b.bob(&format!("REPLACE INTO file (id, name) SELECT 3 + 0 * rand(), {name}")), "2");
    }
}
