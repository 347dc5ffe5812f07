//! Updating and deleting rows.

use sea_orm::Condition;

use crate::office::*;

on_each_engine!(columns_need_their_levels, bulk_writes_match_visible_rows_only);

async fn columns_need_their_levels(scratch: &Scratch) {
    use doc::Column::{Approved, Body, Id, Phone, Remaining};
    let o = Office::open(scratch).await;
    let Office { ann, bob, .. } = &o;
    let id = o.lent("doc", Permission::READ).await;
    let lend = async |level| ann.docs().share(id, bob.id, level).await.unwrap();
    let whole = async || o.stored(id).await.unwrap().into_active_model().reset_all();

    denied!(o, "USE", bob.set(id, Remaining, 9));
    denied!(o, "WRITE", bob.docs().update(new_body(id, "bob's")));
    denied!(o, "WRITE", bob.set(id, Body, ""));
    denied!(o, "WRITE", whole().await.update(&bob.db));
    denied!(o, "USE", bob.run("UPDATE doc SET project_key = project_key"));

    lend(Permission::USE).await;
    assert_eq!(bob.run("UPDATE doc SET remaining = remaining - 1").await, Ok(1));
    let drawn = doc::ActiveModel { remaining: Set(5), ..whole().await }.update(&bob.db).await;
    assert_eq!(drawn.unwrap().remaining, 5, "the other columns are written but do not change");
    denied!(o, "RESTRICTED_WRITE", bob.set(id, Phone, "1"));
    denied!(o, "RESTRICTED_WRITE", bob.run("UPDATE doc SET remaining = 4, phone = ''"));
    // Some collations call these equal to what is there.
    denied!(o, "WRITE", bob.run("UPDATE doc SET remaining = 4, title = 'DOC'"));
    denied!(o, "WRITE", bob.run("UPDATE doc SET remaining = 4, title = 'doc '"));

    lend(Permission::RESTRICTED_WRITE).await;
    assert_eq!(bob.set(id, Phone, "1").await, Ok(1));
    denied!(o, "WRITE", new_body(id, "bob's").save(&bob.db));

    lend(Permission::WRITE).await;
    assert_eq!(bob.docs().update(new_body(id, "bob's")).await.unwrap().body, "bob's");
    new_body(id, "again").save(&bob.db).await.unwrap();
    whole().await.update(&bob.db).await.unwrap();
    denied!(o, "approve", bob.set(id, Approved, true));
    ann.docs().share(id, bob.id, APPROVE).await.unwrap();
    assert_eq!(bob.set(id, Approved, true).await, Ok(1));
    denied!(o, "WRITE", bob.set(id, Body, "approver's"));

    refused!(o, ann.set(id, Id, 77), Invalid);
    assert_eq!(ann.set(id, Id, id).await, Ok(1));

    // WRITE on a parent gives DELETE on its parts, and not on itself.
    let note = ann.add_note(id).await;
    denied!(o, "DELETE", bob.notes().delete(note));
    lend(Permission::WRITE).await;
    bob.notes().delete(note).await.unwrap();
    denied!(o, "DELETE", bob.docs().delete(id));
    denied!(o, "DELETE", doc::Entity::delete_by_id(id).exec(&bob.db));
    denied!(o, "DELETE", doc_with(id).delete(&bob.db));
    lend(Permission::DELETE).await;
    assert_eq!(doc_with(id).delete(&bob.db).await.unwrap().rows_affected, 1);
    assert_eq!(o.stored(id).await, None);
}

async fn bulk_writes_match_visible_rows_only(scratch: &Scratch) {
    use doc::Column::{Body, Title};
    let o = Office::open(scratch).await;
    let Office { ann, bob, .. } = &o;
    let hidden = ann.add_doc("hidden", None).await;
    let untouched = o.stored(hidden).await;
    let conditions = [
        Condition::any().add(Title.eq("hidden")).add(Title.eq("mine")),
        Condition::all().add(Expr::cust("title = 'hidden' OR title = 'mine'")),
        Condition::all().add(Expr::cust("id IN (SELECT id FROM doc UNION SELECT 1) OR 1 = 1")),
        Condition::all(),
    ];
    for condition in conditions {
        let mine = bob.add_doc("mine", None).await;
        let update = doc::Entity::update_many().col_expr(Body, Expr::value("x"));
        let updated = update.filter(condition.clone()).exec(&bob.db).await.unwrap();
        assert_eq!((updated.rows_affected, o.stored(mine).await.unwrap().body), (1, "x".into()));
        let deleted = doc::Entity::delete_many().filter(condition).exec(&bob.db).await.unwrap();
        assert_eq!((deleted.rows_affected, o.stored(mine).await), (1, None));
        assert_eq!(o.stored(hidden).await, untouched);
    }

    let mine = bob.add_doc("mine", None).await;
    bob.run("UPDATE doc SET body = COALESCE((SELECT MIN(title) FROM doc), '')").await.unwrap();
    assert_eq!(o.stored(mine).await.unwrap().body, "mine", "a subquery in SET is filtered");
    let everything = || doc::Entity::update_many().col_expr(Body, Expr::value("y"));
    if scratch.backend != DbBackend::MySql {
        let rows = everything().exec_with_returning(&bob.db).await.unwrap();
        assert_eq!(rows.iter().map(|row| row.id).collect::<Vec<_>>(), [mine]);
        let rows = doc::Entity::delete_many().exec_with_returning(&bob.db).await.unwrap();
        assert_eq!(rows.iter().map(|row| row.id).collect::<Vec<_>>(), [mine]);
    }

    // One visible row that may not change fails the whole statement.
    bob.add_doc("more", None).await;
    o.lent("read", Permission::READ).await;
    denied!(o, "WRITE", everything().exec(&bob.db));
    denied!(o, "DELETE", doc::Entity::delete_many().exec(&bob.db));
    assert_eq!(o.stored(hidden).await, untouched);
}
