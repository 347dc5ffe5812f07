//! What a failed write says, and what it leaves behind.

use acl_orm::ErrorCode;

use crate::office::*;

on_each_engine!(hidden_rows_look_missing, failures_are_typed_and_leave_a_transaction_usable);

async fn hidden_rows_look_missing(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, .. } = &o;
    let hidden = 500;
    ann.run("INSERT INTO folder (id, name) VALUES (500, 'hidden')").await.unwrap();
    ann.run("INSERT INTO doc (id, title) VALUES (500, 'hidden')").await.unwrap();
    ann.run("INSERT INTO tag (id, name) VALUES (500, 'hidden')").await.unwrap();
    let (own, folder) = (bob.add_doc("own", None).await, bob.add_folder(None).await);
    let (note, read) = (bob.add_note(own).await, ann.add_folder(None).await);
    ann.folders().share(read, bob.id, Permission::READ).await.unwrap();
    bob.run("INSERT INTO journal (words) VALUES ('entry')").await.unwrap();

    macro_rules! alike {
        ($id:ident => $($call:expr),* $(,)?) => {$(
            let mut errors = Vec::new();
            for $id in [hidden, MISSING] {
                errors.push(refused!(o, $call));
            }
            assert_eq!(errors[0], errors[1], "{}", stringify!($call));
            assert!(errors[0].is_not_found(), "{}: {}", stringify!($call), errors[0]);
        )*};
    }
    alike!(id =>
        bob.docs().get(id),
        bob.docs().update(new_body(id, "x")),
        bob.docs().delete(id),
        bob.docs().share(id, bob.id, Permission::READ),
        bob.docs().transfer(id, bob.id),
        bob.docs().set_inherit(id, false),
        bob.docs().move_to(id, None),
        bob.docs().move_to(own, Some(id)),
        bob.docs().sharing(id),
        bob.docs().explain(id, bob.id, Permission::READ),
        bob.docs().about(ann.id).permissions(id),
        bob.docs().who_can(id, Permission::READ).users(Page::ALL),
        new_body(id, "x").update(&bob.db),
        new_doc("new", Some(id)).insert(&bob.db),
        new_folder(Some(id)).insert(&bob.db),
        folder::Entity::insert_many([new_folder(Some(read)), new_folder(Some(id))]).exec(&bob.db),
        new_note(id).insert(&bob.db),
        bob.set(own, doc::Column::FolderId, id),
        bob.run(format!("UPDATE folder SET parent_id = {id} WHERE id = {folder}")),
        bob.run(format!("UPDATE note SET tag_id = {id} WHERE id = {note}")),
        bob.run(format!("UPDATE note SET tag_id = {id}, doc_id = {own}")),
        bob.run(format!("UPDATE journal SET doc_id = {id}")),
        bob.run(format!("INSERT INTO journal (words, doc_id) VALUES ('x', {id})")),
        bob.run(format!("INSERT INTO doc_tag (doc_id, tag_id) SELECT {own}, {id}")),
    );
    for id in [hidden, MISSING] {
        assert_eq!(bob.set(id, doc::Column::Body, "x").await, Ok(0));
        assert_eq!(doc::Entity::delete_by_id(id).exec(&bob.db).await.unwrap().rows_affected, 0);
        assert_eq!(bob.holds_on(id).await, Permission::NONE);
    }
}

async fn failures_are_typed_and_leave_a_transaction_usable(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, .. } = &o;
    let hidden = ann.add_doc("hidden", None).await;
    ann.set(hidden, doc::Column::Body, "secret").await.unwrap();
    let lent = o.lent("lent", Permission::USE).await;

    let raw = bob.set(lent, doc::Column::Phone, "1").await.unwrap_err();
    assert!(matches!(raw, DbErr::AccessDenied { .. }), "{raw:?}");
    let error = Error::from(raw);
    let denial = error.denial().unwrap();
    assert_eq!(
        (denial.permission(), denial.resource()),
        (Some(Permission::RESTRICTED_WRITE), "doc.phone")
    );
    let errors = [
        error.clone(),
        refused!(
            o,
            bob.docs().add_to_project(lent, acl_orm::ProjectId::new(MISSING), Permission::READ)
        ),
        refused!(o, bob.notes().create(new_note(lent))),
        refused!(o, bob.docs().get(hidden)),
        refused!(o, bob.run("DROP TABLE doc")),
        refused!(o, bob.docs().share(lent, bob.id, Permission::DENIED)),
        refused!(o, bob.docs().create(new_doc("hidden", None))),
    ];
    let [denied, .., missing, refused, invalid, clash] = &errors;
    assert_eq!(
        [denied, missing, refused, invalid, clash].map(|error| error.code().as_str()),
        ["denied", "not_found", "unsupported", "invalid", "database"]
    );
    let (construct, remedy) = (refused.construct().unwrap(), refused.remedy().unwrap());
    assert!(
        construct == "the keyword TABLE" && refused.detail().unwrap().ends_with(remedy),
        "{refused}"
    );
    assert!(clash.database_error().is_some() && clash.detail().is_none());
    assert_eq!((invalid.remedy(), invalid.database_error()), (None, None));
    for error in errors {
        assert_eq!(Error::from(DbErr::from(error.clone())), error);
    }
    // Words that look like another kind of error do not make it one.
    let quoting = Error::Invalid("acl: conflict: a name [conflict]".to_owned());
    assert_eq!(Error::from(DbErr::from(quoting.clone())), quoting);
    let foreign = DbErr::Custom(Error::Conflict("a name".to_owned()).to_string());
    assert_eq!(Error::from(foreign).code(), ErrorCode::Database);
    let clash = new_doc("hidden", None).insert(&bob.db).await.unwrap_err();
    assert!(matches!(clash.sql_err(), Some(SqlErr::UniqueConstraintViolation(_))), "{clash:?}");
    assert!(!format!("{clash:?}").contains("secret"));
    assert!(matches!(Error::from(clash), Error::Database(_)));

    // Each of these would fail on the hidden row's value, and on no other.
    let trap = match scratch.backend {
        DbBackend::Sqlite => "abs(-9223372036854775802 - length(body)) = 1",
        DbBackend::Postgres => "CAST('0' || body AS integer) = 1",
        _ => "LENGTH(body) + 18446744073709551615 = 1",
    };
    o.pool.execute_unprepared(&format!("DELETE FROM doc WHERE {trap}")).await.unwrap_err();
    for rest in [format!("WHERE {trap}"), format!("WHERE id = {hidden} AND {trap}")] {
        assert_eq!(bob.run(format!("UPDATE doc SET remaining = 1 {rest}")).await, Ok(0));
        assert_eq!(bob.run(format!("DELETE FROM doc {rest}")).await, Ok(0));
    }

    let before = o.stored(lent).await;
    let transaction = bob.db.begin().await.unwrap();
    let kept = new_doc("kept", None).insert(&transaction).await.unwrap().id;
    for sql in [
        "UPDATE doc SET body = 'x'",
        "UPDATE doc SET remaining = 1, body = 'x'",
        "UPDATE doc SET id = 900 WHERE title = 'kept'",
        "UPDATE doc SET folder_id = 900 WHERE title = 'kept'",
        "INSERT INTO doc (title) VALUES ('lost'), ('hidden')",
        "DELETE FROM doc",
    ] {
        transaction.execute_unprepared(sql).await.expect_err(sql);
        assert_eq!(doc::Entity::find().count(&transaction).await, Ok(2), "{sql}");
    }
    transaction.repository::<doc::Entity>().share(kept, ann.id, Permission::READ).await.unwrap();
    transaction.commit().await.unwrap();
    assert_eq!(o.stored(lent).await, before);
    let kept = ann.docs().get(kept).await.unwrap();
    assert_eq!((kept.body.as_str(), kept.remaining), ("", 10));

    let transaction = ann.db.begin().await.unwrap();
    transaction.repository::<doc::Entity>().share(hidden, bob.id, Permission::FULL).await.unwrap();
    transaction.rollback().await.unwrap();
    ann.docs().share(lent, o.cat.id, Permission::READ).await.unwrap();
    assert_eq!(bob.holds_on(hidden).await, Permission::NONE, "a grant that was rolled back");
}
