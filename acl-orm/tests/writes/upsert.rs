//! Inserts that meet a row which is there already.

use sea_orm::sea_query::OnConflict;
use sea_orm::{Insert, Statement, TryInsertResult};

use crate::office::*;

on_each_engine!(upserts_are_checked_as_updates, skipped_and_replaced_rows);

fn upsert(
    key: doc::Column,
    row: doc::ActiveModel,
    also: &[doc::Column],
) -> Insert<doc::ActiveModel> {
    let columns = also.iter().copied().chain([doc::Column::Body]);
    doc::Entity::insert(doc::ActiveModel { body: Set(format!("by {key:?}")), ..row })
        .on_conflict(OnConflict::column(key).update_columns(columns).to_owned())
}

async fn upserts_are_checked_as_updates(scratch: &Scratch) {
    use doc::Column::{FolderId, Id, OwnerId, Title};
    let o = Office::open(scratch).await;
    let Office { ann, bob, dan, .. } = &o;
    let hidden = ann.add_doc("hidden", None).await;
    ann.set(hidden, doc::Column::Body, "secret").await.unwrap();
    let (read, write) =
        (o.lent("read", Permission::READ).await, o.lent("write", Permission::WRITE).await);
    let (own, folder) = (bob.add_doc("own", None).await, bob.add_folder(None).await);

    for key in [Id, Title] {
        let onto = |id, title| match key {
            Id => doc::ActiveModel { id: Set(id), ..new_doc("other", Some(folder)) },
            _ => new_doc(title, Some(folder)),
        };
        refused!(o, upsert(key, onto(hidden, "hidden"), &[]).exec(&bob.db), Conflict);
        let returning = upsert(key, onto(hidden, "hidden"), &[]).exec_with_returning(&bob.db);
        let error = refused!(o, returning);
        assert!(matches!(&error, Error::Conflict(text) if !text.contains("secret")), "{error:?}");
        denied!(o, "WRITE", upsert(key, onto(read, "read"), &[]).exec(&bob.db));
        denied!(o, "SET_OWNER", upsert(key, onto(write, "write"), &[OwnerId]).exec(&bob.db));
        denied!(o, "SET_PERMISSION", upsert(key, onto(write, "write"), &[FolderId]).exec(&bob.db));
        for (id, title, owner) in [(write, "write", ann.id), (own, "own", bob.id)] {
            let row = upsert(key, onto(id, title), &[]).exec_with_returning(&bob.db).await.unwrap();
            assert_eq!((row.id, row.body, row.owner_id), (id, format!("by {key:?}"), Some(owner)));
        }
    }
    let fresh = upsert(Title, new_doc("fresh", None), &[]).exec_with_returning(&bob.db).await;
    assert_eq!(fresh.unwrap().owner_id, Some(bob.id));
    let renumbered = doc::ActiveModel { id: Set(555), ..new_doc("own", None) };
    refused!(o, upsert(Title, renumbered, &[Id]).exec(&bob.db), Invalid);

    // An upsert that only updates needs no CREATE.
    ann.docs().share(write, dan.id, Permission::WRITE).await.unwrap();
    upsert(Title, new_doc("write", None), &[]).exec_without_returning(&dan.db).await.unwrap();
    denied!(o, "CREATE", upsert(Title, new_doc("dan's", None), &[]).exec(&dan.db));

    let many = |titles: [&str; 3]| {
        doc::Entity::insert_many(titles.map(|title| new_doc(title, Some(folder))))
            .on_conflict(OnConflict::column(Title).update_column(FolderId).to_owned())
    };
    refused!(o, many(["new", "own", "hidden"]).exec(&bob.db), Conflict);
    many(["new", "own", "fresh"]).exec_without_returning(&bob.db).await.unwrap();
    assert_eq!(doc::Entity::find().filter(FolderId.eq(folder)).count(&o.pool).await, Ok(3));
}

async fn skipped_and_replaced_rows(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, dan, .. } = &o;
    let hidden =
        doc::ActiveModel { id: Set(4_242), body: Set("secret".into()), ..new_doc("hidden", None) };
    hidden.insert(&ann.db).await.unwrap();
    let before = o.contents().await;
    let attempt = |title| {
        doc::Entity::insert(new_doc(title, None)).on_conflict_do_nothing_on([doc::Column::Title])
    };
    let skipped = attempt("hidden").exec(&bob.db).await;
    assert!(matches!(skipped, Ok(TryInsertResult::Conflicted)), "{skipped:?}");
    let skipped = attempt("hidden").exec_with_returning(&bob.db).await;
    assert!(!matches!(skipped, Ok(TryInsertResult::Inserted(_))), "{skipped:?}");
    denied!(o, "CREATE", attempt("new").exec(&dan.db));

    let into = "INTO doc (title) VALUES ('hidden')";
    let skips = match scratch.backend {
        DbBackend::MySql => vec![
            format!("INSERT IGNORE {into}"),
            format!("INSERT {into} ON DUPLICATE KEY UPDATE id = id"),
            format!("INSERT {into} ON DUPLICATE KEY UPDATE body = body"),
        ],
        DbBackend::Sqlite => {
            vec![
                format!("INSERT OR IGNORE {into}"),
                format!("INSERT {into} ON CONFLICT DO NOTHING"),
            ]
        }
        _ => vec![format!("INSERT {into} ON CONFLICT DO NOTHING")],
    };
    for sql in skips {
        let result = bob.db.execute_unprepared(&sql).await.unwrap();
        if scratch.backend == DbBackend::MySql {
            assert_ne!(result.last_insert_id(), 4_242, "{sql}");
        }
        let returning =
            Statement::from_string(scratch.backend, format!("{sql} RETURNING id, body"));
        match bob.db.query_all_raw(returning).await.map_err(Error::from) {
            Ok(rows) => assert_eq!(rows.len(), 0, "{sql}"),
            Err(error) => assert!(matches!(error, Error::Conflict(_)), "{sql}: {error:?}"),
        }
    }
    assert_eq!(o.contents().await, before);
    let TryInsertResult::Inserted(new) = attempt("new").exec(&bob.db).await.unwrap() else {
        panic!("a new row was skipped");
    };
    assert_eq!(bob.docs().get(new.last_insert_id).await.unwrap().title, "new");

    if scratch.backend == DbBackend::Postgres {
        return;
    }
    let verb = replace_verb(scratch);
    let replace = |title| format!("{verb} INTO doc (title, body) VALUES ('{title}', 'replaced')");
    refused!(o, bob.run(replace("hidden")), Database);
    let lent = o.lent("lent", Permission::WRITE).await;
    denied!(o, "DELETE", bob.run(replace("lent")));
    ann.docs().share(lent, dan.id, Permission::DELETE).await.unwrap();
    denied!(o, "CREATE", dan.run(replace("lent")));
    ann.docs().share(lent, bob.id, Permission::DELETE).await.unwrap();
    bob.run(replace("lent")).await.unwrap();
    let row = doc::Entity::find_by_title("lent").one(&o.pool).await.unwrap().unwrap();
    assert_eq!((row.body.as_str(), row.owner_id, row.item_key), ("replaced", Some(bob.id), None));
}

#[test]
fn sqlite_takes_replace_as_sea_query_spells_it() {
    acl_testkit::run(DbBackend::Sqlite, async |scratch| {
        let o = Office::open(scratch).await;
        let replace = |title: &str| {
            let mut insert =
                sea_orm::QueryTrait::into_query(doc::Entity::insert(new_doc(title, None)));
            insert.replace();
            insert
        };
        o.lent("lent", Permission::WRITE).await;
        let (lent, own) = (replace("lent"), replace("own"));
        denied!(o, "DELETE", o.bob.db.execute(&lent));
        o.bob.add_doc("own", None).await;
        assert_eq!(o.bob.db.execute(&own).await.unwrap().rows_affected(), 1);
    });
}
