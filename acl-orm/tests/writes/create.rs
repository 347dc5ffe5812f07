//! Creating rows, and pointing foreign keys at them.

use crate::office::*;

on_each_engine!(
    creating_needs_the_type_and_the_parent,
    references_need_their_level,
    many_inserts_are_checked_like_the_first
);

async fn creating_needs_the_type_and_the_parent(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, dan, root, .. } = &o;

    let made = new_doc("made", None).insert(&ann.db).await.unwrap();
    assert_eq!((made.owner_id, made.item_key, made.project_key), (Some(ann.id), None, None));
    assert_eq!(o.stored(made.id).await.as_ref(), Some(&made));
    let saved = new_doc("saved", None).save(&ann.db).await.unwrap();
    assert_eq!(saved.owner_id.unwrap(), Some(ann.id));
    let returned = doc::Entity::insert(new_doc("back", None)).exec_with_returning(&ann.db).await;
    assert_eq!(returned.unwrap().owner_id, Some(ann.id));
    assert_eq!(ann.docs().list(Page::new(1, 2)).await.unwrap()[0].title, "back");
    denied!(o, "CREATE", new_doc("no", None).insert(&dan.db));
    denied!(o, "CREATE", dan.docs().create(new_doc("no", None)));
    denied!(o, "CREATE", new_doc("no", None).insert(&o.acl.connect_anonymous()));

    let folder = ann.add_folder(None).await;
    ann.folders().share(folder, bob.id, Permission::RESTRICTED_WRITE).await.unwrap();
    denied!(o, "WRITE", new_doc("no", Some(folder)).insert(&bob.db));
    denied!(o, "WRITE", bob.folders().create(new_folder(Some(folder))));
    for level in [Permission::ADD_CHILD, Permission::WRITE] {
        ann.folders().share(folder, bob.id, level).await.unwrap();
        bob.add_doc(&level.to_string(), Some(folder)).await;
    }
    ann.folders().share(folder, dan.id, Permission::WRITE).await.unwrap();
    denied!(o, "CREATE", new_doc("no", Some(folder)).insert(&dan.db));

    // A dependent row needs its parent alone.
    ann.docs().share(made.id, dan.id, Permission::USE).await.unwrap();
    denied!(o, "WRITE", new_note(made.id).insert(&dan.db));
    ann.docs().share(made.id, dan.id, Permission::ADD_CHILD).await.unwrap();
    dan.add_note(made.id).await;
    o.grant(dan.id, "note", Permission::DENIED).await;
    denied!(o, "CREATE", new_note(made.id).insert(&dan.db));

    let for_bob = || doc::ActiveModel { owner_id: Set(Some(bob.id)), ..new_doc("gift", None) };
    denied!(o, "SET_OWNER", for_bob().insert(&ann.db));
    let gift = format!("INSERT INTO doc (title, owner_id) VALUES ('gift', {} + 0)", bob.id);
    denied!(o, "SET_OWNER", ann.run(&gift));
    o.grant(ann.id, "doc", Permission::SET_OWNER).await;
    assert_eq!(for_bob().insert(&ann.db).await.unwrap().owner_id, Some(bob.id));

    // A row that its creator could not read back is not left behind.
    let protocol = || protocol::ActiveModel { name: Set("lysis".into()), ..Default::default() };
    o.grant(dan.id, "protocol", Permission::CREATE).await;
    denied!(o, "READ", dan.db.repository::<protocol::Entity>().create(protocol()));
    o.grant(dan.id, "protocol", Permission::READ).await;
    dan.db.repository::<protocol::Entity>().create(protocol()).await.unwrap();

    let closed = root.add_folder(None).await;
    root.folders().share(closed, bob.id, Permission::READ).await.unwrap();
    let batch = |odd| {
        let parent = move |n| if n == 700 { odd } else { folder };
        doc::Entity::insert_many((0..1_000).map(|n| new_doc(&format!("b{n}"), Some(parent(n)))))
    };
    denied!(o, "WRITE", batch(closed).exec(&bob.db));
    assert_eq!(batch(folder).exec_without_returning(&bob.db).await.unwrap(), 1_000);
    let bobs = doc::Entity::find().filter(doc::Column::OwnerId.eq(bob.id));
    assert_eq!(bobs.count(&o.pool).await.unwrap(), 1_003);

    if scratch.backend != DbBackend::MySql {
        let pair = |a, b| doc::Entity::insert_many([new_doc(a, None), new_doc(b, None)]);
        let rows = pair("r1", "r2").exec_with_returning(&bob.db).await.unwrap();
        assert_eq!(rows.iter().map(|row| row.owner_id).collect::<Vec<_>>(), [Some(bob.id); 2]);
        assert_eq!(pair("k1", "k2").exec_with_returning_keys(&bob.db).await.unwrap().len(), 2);
        denied!(o, "CREATE", pair("n1", "n2").exec_with_returning(&dan.db));
    }
    o.grant(bob.id, "tag", Permission::DENIED).await;
    denied!(o, "CREATE", bob.run("INSERT INTO tag (name) VALUES ('no')"));
}

async fn references_need_their_level(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, root, .. } = &o;
    let (doc, tag) = (bob.add_doc("bob's", None).await, ann.add_tag("ann's").await);
    let note = bob.add_note(doc).await;
    let tagged = || note::ActiveModel { tag_id: Set(Some(tag)), ..new_note(doc) };
    let retagged = || note::ActiveModel { id: Unchanged(note), ..tagged() };

    ann.tags().share(tag, bob.id, Permission::READ).await.unwrap();
    denied!(o, "USE", tagged().insert(&bob.db));
    denied!(o, "USE", bob.notes().update(retagged()));
    denied!(o, "USE", bob.run("UPDATE note SET tag_id = (SELECT MAX(id) FROM tag)"));
    ann.tags().share(tag, bob.id, Permission::USE).await.unwrap();
    tagged().insert(&bob.db).await.unwrap();
    let kept = bob.notes().update(retagged()).await.unwrap();

    // A reference that is there already is no change, and clearing it needs nothing.
    ann.tags().unshare(tag, bob.id).await.unwrap();
    kept.into_active_model().reset_all().update(&bob.db).await.unwrap();
    assert_eq!(bob.run("UPDATE note SET tag_id = NULL").await.unwrap(), 2);

    root.run("INSERT INTO protocol (id, name) VALUES (1, 'lysis')").await.unwrap();
    let citing = || note::ActiveModel { protocol_id: Set(Some(1)), ..new_note(doc) };
    refused!(o, citing().insert(&bob.db), NotFound);
    o.grant(bob.id, "protocol", Permission::READ).await;
    citing().insert(&bob.db).await.unwrap();
    assert_eq!(bob.run("UPDATE note SET protocol_id = 1 WHERE protocol_id IS NULL").await, Ok(2));

    // An open table is held to the same rule.
    let read = o.lent("read", Permission::READ).await;
    let entry = |id| format!("INSERT INTO journal (words, doc_id) VALUES ('seen', {id})");
    denied!(o, "USE", bob.run(entry(read)));
    assert_eq!(bob.run(entry(doc)).await, Ok(1));
    denied!(o, "USE", bob.run(format!("UPDATE journal SET doc_id = {read}")));
}

/// After a few inserts the guard answers from what it remembers of the user's folders.
async fn many_inserts_are_checked_like_the_first(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, .. } = &o;
    let (open, shown, hidden) =
        (ann.add_folder(None).await, ann.add_folder(None).await, ann.add_folder(None).await);
    ann.folders().share(open, bob.id, Permission::ADD_CHILD).await.unwrap();
    ann.folders().share(shown, bob.id, Permission::USE).await.unwrap();
    for number in 0..12 {
        new_doc(&format!("doc {number}"), Some(open)).insert(&bob.db).await.unwrap();
    }
    refused!(o, new_doc("in shown", Some(shown)).insert(&bob.db), Denied);
    refused!(o, new_doc("in hidden", Some(hidden)).insert(&bob.db), NotFound);
    ann.folders().unshare(open, bob.id).await.unwrap();
    refused!(o, new_doc("too late", Some(open)).insert(&bob.db), NotFound);
}
