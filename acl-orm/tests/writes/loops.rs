//! Loops and long chains, of parents and of groups.

use crate::office::*;

on_each_engine!(loops_are_refused_and_depth_is_followed, two_halves_of_a_loop_never_both_commit);

async fn loops_are_refused_and_depth_is_followed(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, root, .. } = &o;
    let chain = (100..=160)
        .map(|id| folder::ActiveModel { id: Set(id), ..new_folder((id > 100).then_some(id - 1)) });
    folder::Entity::insert_many(chain).exec(&ann.db).await.unwrap();
    for below in [100, 102, 160] {
        refused!(o, ann.folders().move_to(100, Some(below)), Invalid);
        refused!(
            o,
            root.run(format!("UPDATE folder SET parent_id = {below} WHERE id = 100")),
            Invalid
        );
    }
    let error = refused!(o, ann.folders().move_to(100, Some(102)));
    assert!(error.to_string().contains("its own ancestor"), "{error}");
    refused!(o, ann.run("UPDATE folder SET parent_id = 201 - id WHERE id < 102"), Invalid);
    for rows in ["(1, 'a', 1)", "(1, 'a', 2), (2, 'b', 1)"] {
        refused!(
            o,
            ann.run(format!("INSERT INTO folder (id, name, parent_id) VALUES {rows}")),
            NotFound
        );
    }

    let mut groups = vec![o.group("g0", &[bob.id]).await];
    for level in 1..=60 {
        groups.push(o.group(&format!("g{level}"), &[groups[level - 1]]).await);
    }
    for above in [0, 2, 60] {
        refused!(o, root.db.groups().add_member(groups[0], groups[above]), Invalid);
    }
    let id = ann.add_doc("deep", Some(160)).await;
    ann.folders().share(100, bob.id, Permission::WRITE).await.unwrap();
    assert_eq!(bob.set(id, doc::Column::Body, "x").await, Ok(1));
    ann.folders().deny(100, groups[60], Permission::WRITE).await.unwrap();
    denied!(o, "WRITE", bob.set(id, doc::Column::Body, "y"));
    ann.docs().share(id, bob.id, Permission::WRITE).await.unwrap();
    assert_eq!(bob.set(id, doc::Column::Body, "y").await, Ok(1), "a share beats a deny above it");

    let (left, right) = (o.group("left", &[cat.id]).await, o.group("right", &[cat.id]).await);
    let top = o.group("top", &[left, right]).await;
    ann.docs().share(id, top, Permission::READ).await.unwrap();
    for (path, held) in [(left, Permission::READ), (right, Permission::NONE)] {
        root.db.groups().remove_member(top, path).await.unwrap();
        assert_eq!(cat.holds_on(id).await, held);
    }
}

async fn two_halves_of_a_loop_never_both_commit(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, root, .. } = &o;
    let (folders, groups) = (ann.folders(), root.db.groups());
    for round in 0..5 {
        let (a, b) = (ann.add_folder(None).await, ann.add_folder(None).await);
        let by_sql = ann.run(format!("UPDATE folder SET parent_id = {a} WHERE id = {b}"));
        let (one, other) = tokio::join!(folders.move_to(a, Some(b)), by_sql);
        assert_ne!(one.is_ok(), other.is_ok(), "{one:?} {other:?}");
        let (a, b) =
            (o.group(&format!("a{round}"), &[]).await, o.group(&format!("b{round}"), &[]).await);
        let (one, other) = tokio::join!(groups.add_member(a, b), groups.add_member(b, a));
        assert_ne!(one.is_ok(), other.is_ok(), "{one:?} {other:?}");
    }

    // The second half runs on a snapshot from before the first.
    let level =
        (scratch.backend != DbBackend::Sqlite).then_some(sea_orm::IsolationLevel::RepeatableRead);
    let snapshot = async || {
        let transaction = root.db.begin_with_config(level, None).await.unwrap();
        folder::Entity::find().count(&transaction).await.unwrap();
        transaction
    };
    let is_refusal = |error: &Error| {
        matches!(error, Error::Invalid(_) | Error::Conflict(_) | Error::Contended(_))
    };
    let (a, b) = (ann.add_folder(None).await, ann.add_folder(None).await);
    let under_a = ann.add_folder(Some(a)).await;
    let late = snapshot().await;
    folders.move_to(a, Some(b)).await.unwrap();
    let error = late.repository::<folder::Entity>().move_to(b, Some(under_a)).await.unwrap_err();
    assert!(is_refusal(&error), "{error:?}");
    late.rollback().await.unwrap();

    let (a, b) = (o.group("a", &[]).await, o.group("b", &[]).await);
    let late = snapshot().await;
    groups.add_member(a, b).await.unwrap();
    let error = late.groups().add_member(b, a).await.unwrap_err();
    assert!(is_refusal(&error), "{error:?}");
    late.rollback().await.unwrap();
}
