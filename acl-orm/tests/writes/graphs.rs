//! Object graphs and many-to-many links.

use crate::office::*;

on_each_engine!(graphs_are_saved_whole_or_not_at_all);

async fn graphs_are_saved_whole_or_not_at_all(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, .. } = &o;
    let a_note = |words: &str| note::ActiveModel::builder().set_words(words);
    let a_tag = |name: &str| tag::ActiveModel::builder().set_name(name);
    let graph = doc::ActiveModel::builder().set_title("doc").add_note(a_note("first"));
    let graph =
        graph.add_tag(a_tag("open")).add_tag(a_tag("private")).insert(&ann.db).await.unwrap();
    let (id, open, private) = (graph.id, graph.tags[0].id, graph.tags[1].id);
    assert_eq!(o.links().await, [(id, open), (id, private)]);
    ann.docs().share(id, bob.id, Permission::USE).await.unwrap();
    ann.tags().share(open, bob.id, Permission::READ).await.unwrap();
    assert_eq!(doc_tag::Entity::find().count(&bob.db).await, Ok(1));

    // The change to the doc itself is allowed, and must be rolled back with the rest.
    let drawn = || doc::ActiveModel { remaining: Set(3), ..doc_with(id) }.into_ex();
    let with_notes = |notes: Vec<note::ActiveModelEx>| {
        let mut doc = drawn();
        doc.notes.replace_all(notes);
        doc
    };
    let with_tags = |tags: Vec<tag::ActiveModelEx>| {
        let mut doc = drawn();
        doc.tags.replace_all(tags);
        doc
    };
    denied!(o, "WRITE", drawn().add_note(a_note("more")).save(&bob.db));
    denied!(o, "WRITE", drawn().add_tag(a_tag("more")).save(&bob.db));
    denied!(o, "DELETE", with_notes(vec![a_note("other")]).save(&bob.db));
    denied!(o, "DELETE", with_notes(vec![]).save(&bob.db));
    refused!(o, with_tags(vec![a_tag("other")]).save(&bob.db), Denied);
    denied!(o, "DELETE", with_tags(vec![]).save(&bob.db));
    denied!(o, "DELETE", drawn().delete(&bob.db));

    // An editor may delete the parts, but not the doc, so the parts come back.
    ann.docs().share(id, bob.id, Permission::WRITE).await.unwrap();
    denied!(o, "DELETE", o.stored(id).await.unwrap().cascade_delete(&bob.db));
    with_notes(vec![a_note("other")]).save(&bob.db).await.unwrap();
    let notes = note::Entity::find().all(&o.pool).await.unwrap();
    assert_eq!(notes.iter().map(|note| note.words.as_str()).collect::<Vec<_>>(), ["other"]);
    let saved = with_tags(vec![a_tag("bob's")]).save(&bob.db).await.unwrap();
    let bobs = *saved.tags[0].id.as_ref();
    assert_eq!(o.links().await, [(id, private), (id, bobs)], "a hidden link is not replaced");

    let cats = cat.add_tag("cat's").await;
    let link = || doc_tag::ActiveModel { doc_id: Set(id), tag_id: Set(cats) };
    refused!(o, link().insert(&bob.db), NotFound);
    cat.tags().share(cats, bob.id, Permission::READ).await.unwrap();
    denied!(o, "USE", link().insert(&bob.db));
    cat.tags().share(cats, bob.id, Permission::USE).await.unwrap();
    let existing = bob.tags().get(cats).await.unwrap().into_active_model();
    drawn().add_tag(existing).save(&bob.db).await.unwrap();
    assert_eq!(o.links().await, [(id, private), (id, bobs), (id, cats)]);
    denied!(o, "DELETE", cat.tags().delete(cats));
    bob.db.repository::<doc_tag::Entity>().delete((id, cats)).await.unwrap();
    cat.tags().delete(cats).await.unwrap();

    // Links to tags that the owner cannot see go with the doc.
    o.stored(id).await.unwrap().cascade_delete(&ann.db).await.unwrap();
    assert_eq!((o.stored(id).await, o.links().await), (None, vec![]));
}
