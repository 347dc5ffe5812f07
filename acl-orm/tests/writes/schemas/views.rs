//! A view's formula fails whether or not a hidden row is joined to it.

use super::bench::*;

on_each_engine!(
    no_hidden_row_sets_off_the_formula_of_a_view,
    no_hidden_row_sets_off_the_condition_of_a_view
);
only_on!(Sqlite: a_broken_view_closes_nothing_else);
only_on!(MySql: a_stored_column_of_a_view_keeps_its_index);

async fn with_views(scratch: &Scratch) -> Bench {
    let formula = if scratch.backend == DbBackend::Sqlite { "abs(n)" } else { "n - 1" };
    let schema = format!(
        "CREATE TABLE zone (id BIGINT PRIMARY KEY, owner_id BIGINT);
        CREATE TABLE plot (id BIGINT PRIMARY KEY, up BIGINT, size BIGINT, FOREIGN KEY (up) REFERENCES zone (id));
        CREATE TABLE total (id BIGINT PRIMARY KEY, n BIGINT);
        CREATE VIEW direct AS SELECT id, {formula} AS k FROM total;
        CREATE VIEW renamed (id, k) AS SELECT id, {formula} FROM total;
        CREATE VIEW starred AS SELECT *, {formula} AS k FROM total;
        CREATE VIEW picky AS SELECT id FROM total WHERE {formula} > 0;
        CREATE VIEW layered AS SELECT * FROM direct;
        CREATE VIEW nested AS SELECT id, j AS k FROM (SELECT id, k AS j FROM layered) x"
    );
    let declare = |builder: AclBuilder| {
        let builder = builder.secure_table(owned("zone")).secure_table(under("plot", "zone"));
        VIEWS.into_iter().chain(["picky"]).fold(builder, AclBuilder::open_read_only)
    };
    let b = Bench::with(scratch.another_pool(1).await, &schema, declare).await.unwrap();
    b.put("INSERT INTO zone VALUES (1, ANN), (2, BOB); INSERT INTO plot VALUES (1, 1, 500), (2, 2, 7);
        INSERT INTO total VALUES (1, -9223372036854775807 - 1), (2, 5)").await;
    b
}

const VIEWS: [&str; 5] = ["direct", "renamed", "starred", "layered", "nested"];

async fn no_hidden_row_sets_off_the_formula_of_a_view(scratch: &Scratch) {
    let b = with_views(scratch).await;
    let test = "plot.id = v.id AND CASE WHEN plot.size = GUESS THEN v.k > 0 END";
    for view in VIEWS {
        for query in [
            format!("SELECT plot.id FROM {view} v JOIN plot ON {test}"),
            format!("SELECT plot.id FROM {view} v CROSS JOIN plot WHERE {test}"),
            format!(
                "SELECT plot.id FROM (SELECT * FROM {view} WHERE id = 2) v JOIN plot ON {test}"
            ),
            format!("SELECT v.id FROM {view} v WHERE EXISTS (SELECT 1 FROM plot WHERE {test})"),
        ] {
            let outcome = async |guess| b.bob(&query.replace("GUESS", guess)).await;
            assert_eq!(outcome("500").await, outcome("501").await, "{query}");
        }
        let query = format!("SELECT plot.id FROM {view} v JOIN plot ON {test}");
        gives!(b.bob(&query.replace("GUESS", "7")), "2");
        b.stored(&query.replace("GUESS", "500")).await.expect_err("it fails unguarded");
    }
}

async fn no_hidden_row_sets_off_the_condition_of_a_view(scratch: &Scratch) {
    let b = with_views(scratch).await;
    let exists = "EXISTS (SELECT 1 FROM picky v WHERE v.id = plot.id)";
    let joined = match scratch.backend {
        DbBackend::MySql => {
            "UPDATE plot JOIN picky v ON v.id = plot.id SET size = 7 WHERE plot.id = ID"
        }
        _ => "UPDATE plot SET size = 7 FROM picky v WHERE v.id = plot.id AND plot.id = ID",
    };
    for sql in [
        format!("SELECT id FROM plot WHERE id = ID AND {exists}"),
        format!("SELECT id FROM plot WHERE id = ID AND NOT {exists}"),
        format!("DELETE FROM plot WHERE id = ID AND {exists}"),
        "SELECT plot.id FROM plot JOIN picky v ON v.id = plot.id WHERE plot.id = ID".to_owned(),
        joined.to_owned(),
    ] {
        let outcome = async |id| b.bob(&sql.replace("ID", id)).await;
        let with_hidden_row = outcome("1").await;
        b.put("DELETE FROM plot WHERE id = 1").await;
        assert_eq!(with_hidden_row, outcome("1").await, "{sql}");
        b.put("INSERT INTO plot VALUES (1, 1, 500)").await;
    }
}

async fn a_stored_column_of_a_view_keeps_its_index(scratch: &Scratch) {
    let b = with_views(scratch).await;
    b.put(
        "INSERT INTO total SELECT seq, seq FROM seq_3_to_2000; ANALYZE TABLE total; FLUSH STATUS",
    )
    .await;
    gives!(b.bob("SELECT v.k FROM plot JOIN direct v ON v.id = plot.id WHERE v.k > 0"), "4");
    let read = "SELECT variable_value + 0 < 1000 FROM information_schema.session_status WHERE variable_name = 'Rows_read'";
    gives!(b.stored(read), "1");
}

async fn a_broken_view_closes_nothing_else(scratch: &Scratch) {
    let schema = "CREATE VIEW broken AS SELECT n FROM gone; CREATE VIEW sound AS SELECT 1 + 1 AS n";
    let declare = |builder: AclBuilder| builder.open_read_only("sound");
    let b = Bench::with(scratch.pool.clone(), schema, declare).await.unwrap();
    gives!(b.bob("SELECT n FROM sound"), "2");
}
