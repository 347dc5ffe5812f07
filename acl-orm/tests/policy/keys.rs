//! Named keys, the sweep and the application's own system keys.

use acl_orm::test_hooks::FilterShape::{Bits, Bytes, Indexed, Lists, Subqueries};

use crate::office::*;

on_each_engine!(
    a_missing_key_denies,
    a_key_that_is_newer_than_a_snapshot_hides_no_row_from_a_write,
    named_keys_reach_every_row_within_their_ceiling,
    the_sweep_loses_no_key_in_use
);

async fn named_keys_reach_every_row_within_their_ceiling(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, dan, .. } = &o;
    let elsewhere = ok!(declare(&scratch.another_pool(2).await).build());
    let far_bob = Person::on(ok!(elsewhere.connect_as(bob.id)));
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (2, 1)"));
    ok!(ann.run("INSERT INTO doc (id, folder_id) VALUES (1, NULL), (2, 2), (3, NULL)"));
    let keys = ann.db.named_keys();
    let key = ok!(keys.create("team", WRITE));
    fails!(Conflict, keys.create("team", READ));
    fails!(Denied, o.acl.connect_anonymous().named_keys().create("other", READ));
    ok!(ann.docs().apply_key(1, key));
    ok!(ann.folders().apply_key(1, key));
    assert!(far_bob.sees("doc").await.is_empty());

    ok!(keys.share(key, bob.id, WRITE));
    assert_eq!(far_bob.sees("doc").await, [1, 2]);
    assert_eq!(ok!(far_bob.run("UPDATE doc SET title = 'x'")), 2);
    o.expect(2, WRITE, "ann bob", "a named key on an ancestor").await;
    o.explains(1, bob, WRITE, "uses the key team").await;
    assert_eq!(ok!(ann.docs().sharing(1)).named_key, Some(key));
    ok!(keys.deny(key, bob.id, WRITE));
    fails!(Denied, far_bob.run("UPDATE doc SET title = 'y'"));
    ok!(keys.lift_deny(key, bob.id));
    ok!(keys.unshare(key, bob.id));
    assert!(far_bob.sees("doc").await.is_empty());

    fails!(Denied, keys.share(key, bob.id, Permission::DELETE));
    fails!(Denied, keys.share(key, PartyId::PUBLIC, READ));
    fails!(Denied, keys.set_access_role(key, bob.id, &REVIEWER, true));
    fails!(Invalid, ann.docs().share(1, dan.id, READ));
    fails!(NotFound, cat.db.named_keys().share(key, cat.id, READ));
    ok!(cat.run("INSERT INTO doc (id) VALUES (4)"));
    fails!(NotFound, cat.docs().apply_key(4, key));
    fails!(NotFound, cat.run(&format!("UPDATE doc SET item_key = {key} WHERE id = 4")));
    ok!(keys.set_member(key, cat.id, Permission::USE));
    ok!(cat.docs().apply_key(4, key));
    fails!(Denied, cat.db.named_keys().share(key, cat.id, READ));
    fails!(Denied, cat.db.named_keys().set_member(key, cat.id, WRITE));

    // An empty key of one's own could be filled afterwards.
    ok!(ann.docs().share(3, bob.id, Permission::SET_PERMISSION));
    let wide = ok!(bob.db.named_keys().create("wide", FULL));
    fails!(Denied, bob.docs().apply_key(3, wide));
    fails!(Denied, bob.run(&format!("UPDATE doc SET item_key = {wide} WHERE id = 3")));

    ok!(keys.share(key, dan.id, READ));
    ok!(ann.docs().detach_key(1));
    ok!(keys.unshare(key, dan.id));
    assert_eq!(dan.sees("doc").await, [1], "a detached row keeps its copy");
    fails!(Conflict, keys.remove(key));
    ok!(ann.folders().detach_key(1));
    ok!(cat.docs().detach_key(4));
    ok!(keys.remove(key));
    assert_eq!(ok!(keys.find("team")), None);

    fails!(Denied, dan.db.require(&EXPORT));
    o.grant_key(dan.id, &EXPORT).await;
    ok!(dan.db.require(&EXPORT));
    assert!(!ok!(dan.db.holds(&SystemKey::named("undeclared"))));
}

async fn the_sweep_loses_no_key_in_use(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, cat, dan, .. } = &o;
    ok!(ann.run("INSERT INTO doc (id) VALUES (1), (2), (3)"));
    let named = ok!(ann.db.named_keys().create("unused", READ));
    ok!(ann.docs().share(1, bob.id, READ));
    ok!(ann.docs().share(1, cat.id, READ));
    let project = ok!(root.db.projects().create("project"));
    ok!(root.docs().add_to_project(1, project, READ));
    ok!(root.docs().remove_from_project(1, project));
    fails!(Denied, dan.db.sweep());
    o.grant_key(dan.id, &SystemKey::SWEEP_KEYS).await;
    let swept = ok!(dan.db.sweep());
    assert_eq!((swept.item_keys, swept.project_keys), (1, 1));
    assert_eq!(bob.sees("doc").await, [1]);
    ok!(ann.db.named_keys().get(named));

    let sharers = [2, 3].map(|id| {
        let (ann, bob) = (ann.clone(), bob.clone());
        tokio::spawn(async move {
            for _ in 0..15 {
                ok!(ann.docs().share(id, bob.id, WRITE));
                assert!(bob.sees("doc").await.contains(&id), "the key was swept while in use");
                ok!(ann.docs().unshare(id, bob.id));
                assert!(!bob.sees("doc").await.contains(&id));
            }
        })
    });
    while !sharers.iter().all(|sharer| sharer.is_finished()) {
        ok!(dan.db.sweep());
    }
    for sharer in sharers {
        sharer.await.unwrap();
    }
    o.expect(1, READ, "ann bob cat", "after many sweeps").await;
}

async fn a_missing_key_denies(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, .. } = &o;
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (2, 1)"));
    ok!(ann.run("INSERT INTO doc (id, folder_id) VALUES (1, 1), (2, 1), (3, 1), (4, 2), (5, 1)"));
    ok!(ann.folders().share(1, bob.id, WRITE));
    ok!(ann.docs().deny(2, bob.id, READ));
    ok!(ann.folders().deny(2, bob.id, READ));
    ok!(ann.docs().share(3, cat.id, READ));
    let lost = ok!(o.root.docs().get(2)).item_key.unwrap();
    o.unguarded(format!("DELETE FROM acl_item_key_entry WHERE key_id = {lost}")).await;
    o.unguarded(format!("DELETE FROM acl_item_key WHERE id = {lost}")).await;
    o.unguarded("UPDATE doc SET item_key = 9000 WHERE id = 5").await;
    // As if sweeps had removed many more, which must cost no user anything.
    o.unguarded("UPDATE acl_state SET last_item_key = 600000, edit_stamp = 1, stamp = 1").await;

    for shape in [None, Some(Subqueries), Some(Lists), Some(Indexed), Some(Bits), Some(Bytes)] {
        let acl = ok!(declare(&o.pool).force_filter_shape(shape).build());
        let bob = Person::on(ok!(acl.connect_as(bob.id)));
        for _cold_then_warm in 0..2 {
            assert_eq!(bob.sees("doc").await, [1, 3], "{shape:?}");
            assert_eq!(bob.sees("folder").await, [1], "{shape:?}");
            for id in [2, 4, 5] {
                assert_eq!(bob.ids(&format!("SELECT id FROM doc WHERE id = {id}")).await, [0; 0]);
                assert_eq!(ok!(bob.run(format!("DELETE FROM doc WHERE id = {id}"))), 0);
            }
        }
        assert!(acl.cached_bytes() < 100_000, "{shape:?}");
    }
    o.expect(3, READ, "ann bob cat", "a key that is there").await;
    for id in [2, 4, 5] {
        o.expect(id, READ, "ann", "a key that is missing").await;
    }
}

async fn a_key_that_is_newer_than_a_snapshot_hides_no_row_from_a_write(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, .. } = &o;
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (2, 1), (3, 1)"));
    ok!(ann.folders().share(1, bob.id, FULL));
    // Bob reaches folder 4 through a project alone.
    ok!(ann.run("INSERT INTO folder (id) VALUES (4)"));
    let (one, other) =
        (ok!(ann.db.projects().create("one")), ok!(ann.db.projects().create("other")));
    ok!(ann.db.projects().set_member(one, bob.id, FULL));
    ok!(ann.folders().add_to_project(4, one, FULL));
    let transaction = ok!(bob.db.in_all_projects().begin());
    // On SQLite, a transaction that has read could not write after this.
    if scratch.backend != DbBackend::Sqlite {
        ok!(transaction.execute_unprepared("SELECT id FROM folder"));
        ok!(ann.folders().share(2, cat.id, READ));
        ok!(ann.folders().add_to_project(4, other, READ));
    }
    assert_eq!(
        ok!(transaction.execute_unprepared("DELETE FROM folder WHERE id > 1")).rows_affected(),
        3
    );
    ok!(transaction.commit());
}
