//! Plug-ins that run for a user, within limits.

use crate::office::*;

on_each_engine!(a_delegate_binds_everyone_root_included);

async fn a_delegate_binds_everyone_root_included(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, dan, .. } = &o;
    ok!(ann.run("INSERT INTO doc (id) VALUES (1)"));
    ok!(ann.run("INSERT INTO tag (id) VALUES (1)"));
    let delegates = root.db.delegates();
    fails!(Denied, ann.db.delegates().create("import"));
    let import = ok!(delegates.create("import"));
    let through = async |person: &Person| Person::on(ok!(person.db.as_delegate(import)));
    let (for_root, for_ann, for_dan) =
        (through(root).await, through(ann).await, through(dan).await);
    assert!(for_root.sees("doc").await.is_empty());
    fails!(Denied, for_root.run("INSERT INTO doc (id) VALUES (2)"));

    ok!(delegates.limit::<doc::Entity>(import, Permission::CREATE, WRITE));
    ok!(for_root.run("INSERT INTO doc (id) VALUES (2)"));
    ok!(for_dan.run("INSERT INTO doc (id) VALUES (3)"));
    assert_eq!((for_root.sees("doc").await, for_ann.sees("doc").await), (vec![1, 2, 3], vec![1]));
    for person in [&for_root, &for_ann] {
        fails!(Denied, person.run("UPDATE doc SET title = 'x'"));
        fails!(Denied, person.run("DELETE FROM doc"));
        fails!(Denied, person.run("INSERT INTO tag (id) VALUES (2)"));
        fails!(Denied, person.docs().share(1, bob.id, READ));
        fails!(Denied, person.docs().transfer(1, bob.id));
        fails!(Denied, person.db.users().create("eve"));
        fails!(Denied, person.db.named_keys().create("key", READ));
        fails!(Denied, person.db.projects().create("project"));
        fails!(Denied, person.db.delegates().set_restricted(import, false));
        fails!(Denied, person.db.require(&EXPORT));
        fails!(Invalid, person.db.as_delegate(import));
        assert!(person.sees("tag").await.is_empty());
        assert_eq!(ok!(person.run("DELETE FROM tag")), 0);
        let row = ok!(person.docs().get(1));
        assert!(
            !ok!(person.docs().can(1, WRITE)) && !ok!(person.docs().checker(WRITE)).allows(&row)
        );
    }
    let explanation = ok!(root.docs().about(ann.id).through(import).explain(1, WRITE));
    assert!(!explanation.allowed && explanation.to_string().contains("delegate"), "{explanation}");
    assert_eq!(ok!(root.docs().who_can(1, WRITE).through(import).users(Page::ALL)), []);

    ok!(delegates.limit::<tag::Entity>(import, READ, NONE));
    assert_eq!((for_dan.sees("tag").await, dan.sees("tag").await), (vec![1], vec![]));
    ok!(delegates.pass_key(import, &EXPORT, true));
    assert!(ok!(for_root.db.holds(&EXPORT)) && !ok!(for_ann.db.holds(&EXPORT)));
    ok!(delegates.pass_key(import, &SystemKey::MANAGE_DELEGATES, true));
    fails!(Denied, for_root.db.delegates().set_restricted(import, false));

    o.grant_key(bob.id, &SystemKey::MANAGE_DELEGATES).await;
    fails!(Denied, bob.db.delegates().limit::<folder::Entity>(import, READ, NONE));
    ok!(bob.db.delegates().limit::<folder::Entity>(import, Permission::CREATE, NONE));

    ok!(delegates.close(import, "doc"));
    assert!(for_ann.sees("doc").await.is_empty());
    ok!(delegates.set_restricted(import, false));
    assert_eq!(ok!(for_ann.run("UPDATE doc SET title = 'x'")), 1);
    assert!(for_dan.sees("tag").await.is_empty(), "an unrestricted delegate is simply its user");
    ok!(delegates.remove(import));
    fails!(NotFound, for_root.column("SELECT id FROM doc"));
}
