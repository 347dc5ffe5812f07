//! A hidden column is NULL wherever a statement names it.

use sea_orm::sea_query::{ExprTrait, OnConflict};

use crate::office::*;

on_each_engine!(a_hidden_column_reads_as_null_and_keeps_its_value);

async fn a_hidden_column_reads_as_null_and_keeps_its_value(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, .. } = &o;
    ok!(ann.run("INSERT INTO doc (id, price) VALUES (1, 900), (2, 100)"));
    ok!(bob.run("INSERT INTO doc (id, price) VALUES (3, 500)"));
    ok!(ann.run("INSERT INTO note (id, doc_id) VALUES (1, 1)"));
    ok!(ann.docs().matching(doc::Entity::find()).share(bob.id, Permission::DELETE));
    let prices = "SELECT price FROM doc ORDER BY id";
    assert_eq!(bob.ids(prices).await, [900, 100, 500]);
    let of_price = |rule: Rule| rule.on::<doc::Entity>().target("price");
    o.rule(of_price(Rule::refuse(Operation::GET))).await;
    o.rule(of_price(Rule::allow(Operation::GET).to(AccessRole::OWNER))).await;
    o.expect(1, Operation::GET.on("price"), "ann", "only the owner gets the price").await;
    assert_eq!(ann.ids(prices).await, [900, 100]);

    for (sql, expected) in [
        (prices, &[500][..]),
        ("SELECT id FROM doc WHERE price > 0", &[3]),
        ("SELECT id FROM doc WHERE price IS NULL ORDER BY id", &[1, 2]),
        ("SELECT id FROM doc WHERE id < 3 ORDER BY price, id", &[1, 2]),
        ("SELECT MAX(price) FROM doc", &[500]),
        ("SELECT COUNT(*) FROM doc WHERE id < 3 GROUP BY price", &[2]),
        ("SELECT id FROM doc GROUP BY id HAVING MIN(price) > 0", &[3]),
        ("SELECT n.id FROM note n JOIN doc d ON d.id = n.doc_id AND d.price = 900", &[]),
        ("SELECT d.price FROM note n LEFT JOIN doc d ON d.id = n.doc_id", &[]),
        ("SELECT a.id FROM doc a JOIN doc b USING (price)", &[3]),
        ("SELECT id FROM note WHERE doc_id IN (SELECT id FROM doc WHERE price = 900)", &[]),
        ("SELECT (SELECT price FROM doc WHERE doc.id = note.doc_id) FROM note", &[]),
        ("SELECT price FROM (SELECT * FROM doc) d", &[500]),
        ("WITH d AS (SELECT doc.* FROM doc) SELECT price FROM d", &[500]),
        ("SELECT price FROM doc WHERE id = 1 UNION SELECT price FROM doc WHERE id = 3", &[500]),
    ] {
        assert_eq!(bob.ids(sql).await, expected, "{sql}");
    }
    for sql in [
        "UPDATE doc SET title = 'guessed' WHERE price = 900",
        "UPDATE doc SET title = 'guessed' WHERE doc.PRICE = 900",
        "DELETE FROM doc WHERE price = 900",
        "DELETE FROM note WHERE doc_id IN (SELECT id FROM doc WHERE price = 900)",
        "INSERT INTO tag (id) SELECT price FROM doc WHERE price = 900",
    ] {
        assert_eq!(bob.run(sql).await, Ok(0), "{sql}");
    }
    fails!(
        Unsupported,
        bob.run("DELETE FROM doc WHERE EXISTS (SELECT 1 FROM note WHERE price = 900)")
    );
    ok!(bob.run("UPDATE doc SET title = CAST(price AS CHAR(9)) WHERE id = 1"));
    assert_eq!(ok!(root.docs().get(1)).title, None, "copied into another column");
    for guess in [900, 901] {
        fails!(Denied, bob.run(&format!("UPDATE doc SET price = {guess} WHERE id = 1")));
    }
    assert_eq!(ok!(bob.run("UPDATE doc SET price = price + 1 WHERE id = 3")), 1);

    let mut whole = ok!(bob.docs().get(1)).into_active_model().reset_all();
    assert_eq!(whole.price, Set(None));
    whole.title = Set(Some("saved".to_owned()));
    let saved = ok!(whole.update(&bob.db));
    assert_eq!((saved.title.as_deref(), saved.price), (Some("saved"), None));

    let upsert = |price: Option<i64>, conflict: &mut OnConflict| {
        let row = doc::ActiveModel { id: Set(1), price: Set(price), ..Default::default() };
        doc::Entity::insert(row).on_conflict(conflict.clone()).exec_without_returning(&bob.db)
    };
    let conflict = || OnConflict::column(doc::Column::Id);
    for guess in [900, 901] {
        fails!(Denied, upsert(Some(guess), conflict().update_column(doc::Column::Price)));
    }
    ok!(upsert(None, conflict().update_column(doc::Column::Price)));
    let copy = Expr::col((doc::Entity, doc::Column::Price)).cast_as("CHAR(9)");
    ok!(upsert(None, conflict().value(doc::Column::Title, copy)));
    assert_eq!(ok!(root.docs().get(1)).title, None, "copied by an upsert");
    assert_eq!(root.ids(prices).await, [900, 100, 501]);

    if scratch.backend != DbBackend::MySql {
        assert_eq!(bob.ids("UPDATE doc SET title = 'x' RETURNING price").await, [501]);
        fails!(Unsupported, bob.column("UPDATE doc SET title = 'y' RETURNING *"));
    }
    assert_eq!(bob.ids("DELETE FROM doc WHERE id > 1 RETURNING price").await, [501]);
}
