//! Access to many rows at once: subtrees, queries, and the shares that new rows start with.

use crate::office::*;

on_each_engine!(selections_change_all_or_nothing_and_new_rows_get_defaults);

async fn selections_change_all_or_nothing_and_new_rows_get_defaults(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, cat, dan, .. } = &o;
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (2, 1)"));
    ok!(ann.run("INSERT INTO doc (id, folder_id) VALUES (1, 1), (2, 2), (3, NULL)"));
    ok!(ann.run("INSERT INTO note (id, doc_id) VALUES (1, 2)"));
    ok!(ann.docs().set_inherit(2, false));
    ok!(ann.folders().subtree(1).share(dan.id, READ));
    assert_eq!(dan.sees("doc").await, [1, 2]);
    fails!(Denied, dan.folders().subtree(1).share(cat.id, READ));
    fails!(NotFound, cat.folders().subtree(1).share(cat.id, READ));

    ok!(ann.docs().transfer(2, cat.id));
    for level in [NONE, WRITE] {
        ok!(cat.docs().share(2, ann.id, level));
        fails!(Denied, ann.folders().subtree(1).transfer(bob.id));
        fails!(Denied, ann.folders().subtree(1).share(bob.id, READ));
        assert!(bob.sees("folder").await.is_empty() && bob.sees("doc").await.is_empty());
    }
    fails!(Denied, ann.docs().matching(doc::Entity::find()).share(bob.id, READ));
    assert!(bob.sees("doc").await.is_empty());
    ok!(cat.docs().transfer(2, ann.id));
    ok!(ann.folders().subtree(1).unshare(ann.id));
    ok!(ann.folders().subtree(1).transfer(bob.id));
    assert_eq!((ann.sees("doc").await, bob.sees("doc").await), (vec![3], vec![1, 2]));
    o.expect(2, FULL, "bob", "handed over").await;

    ok!(bob.docs().matching(doc::Entity::find().filter(doc::Column::Id.gt(1))).share(cat.id, READ));
    assert_eq!(cat.sees("doc").await, [2], "a query picks among the rows that its user sees");
    ok!(bob.docs().matching(doc::Entity::find_by_id(3)).share(cat.id, READ));

    let sharing = |party| Person::on(ann.db.sharing_new_rows(party, READ).unwrap());
    ok!(sharing(cat.id).run("INSERT INTO doc (id) VALUES (4)"));
    o.expect(4, READ, "ann cat", "a default share").await;
    fails!(Denied, sharing(PartyId::PUBLIC).run("INSERT INTO doc (id) VALUES (5)"));
    let reviewer = dan.id;
    let hooked = declare(&o.pool).on_new_rows(move |rows| {
        if *rows.table() == acl_orm::TableName::of::<tag::Entity>() {
            return Err(Error::Invalid("no more tags".to_owned()));
        }
        rows.share(reviewer, WRITE)?;
        rows.assign(reviewer, &REVIEWER)
    });
    let hooked = ok!(hooked.build());
    let hooked = Person::on(ok!(hooked.connect_as(ann.id)).sharing_new_rows(cat.id, READ).unwrap());
    ok!(hooked.run("INSERT INTO doc (id) VALUES (5)"));
    o.expect(5, READ, "ann cat dan", "the hook adds to the default shares").await;
    assert_eq!(ok!(ann.docs().sharing(5)).shares[1].access_roles, [REVIEWER]);
    fails!(Invalid, hooked.run("INSERT INTO tag (id) VALUES (1)"));
    assert!(root.sees("tag").await.is_empty());
}
