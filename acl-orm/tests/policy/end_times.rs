//! Shares and memberships that end, and users who are disabled or expired.

use crate::office::*;

on_each_engine!(access_ends_on_time_and_with_the_account);

async fn access_ends_on_time_and_with_the_account(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, cat, dan, .. } = &o;
    let (past, future) = (SystemTime::now() - HOUR, SystemTime::now() + HOUR);
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (2, 1)"));
    ok!(ann.run("INSERT INTO doc (id, folder_id) VALUES (1, NULL), (2, 2), (3, NULL)"));
    ok!(ann.docs().share_until(1, bob.id, Permission::SET_PERMISSION, future));
    ok!(ann.docs().share_until(1, cat.id, READ, past));
    o.expect(1, READ, "ann bob", "one share lasts and one has ended").await;
    o.explains(1, cat, READ, "has ended").await;
    fails!(Denied, bob.docs().share(1, bob.id, Permission::SET_PERMISSION));
    fails!(Denied, bob.docs().share_until(1, bob.id, READ, future + HOUR));
    let own = ok!(bob.db.named_keys().create("own", READ));
    fails!(Denied, bob.docs().apply_key(1, own));
    ok!(bob.docs().share(1, cat.id, READ));

    let (groups, roles) = (root.db.groups(), root.db.roles());
    let (group, role) = (ok!(groups.create("group")), ok!(roles.create("readers")));
    let project = ok!(root.db.projects().create("project"));
    ok!(ann.docs().share(3, group, READ));
    ok!(root.docs().add_to_project(3, project, READ));
    ok!(roles.grant_on(role, "doc", READ));
    for (end, names) in [(future, "ann cat dan"), (past, "ann")] {
        ok!(groups.add_member_until(group, cat.id, end));
        ok!(roles.add_member_until(role, dan.id, end));
        ok!(root.db.projects().set_member_until(project, bob.id, READ, end));
        o.expect(3, READ, names, "memberships").await;
        let in_projects = Person::on(bob.db.in_all_projects());
        assert_eq!(in_projects.sees("doc").await.contains(&3), end == future);
    }

    // Nothing is written between the two looks, so only the clock can outdate the keyrings.
    let soon = SystemTime::now() + Duration::from_secs(2);
    ok!(ann.folders().share_until(1, bob.id, WRITE, soon));
    ok!(groups.add_member_until(group, dan.id, soon));
    ok!(root.db.users().set_expiry(cat.id, Some(soon)));
    let look = async || [bob.sees("doc").await, cat.sees("doc").await, dan.sees("doc").await];
    let before = look().await;
    assert!(before == [vec![1, 2], vec![1], vec![3]] || SystemTime::now() >= soon, "{before:?}");
    let left = soon.duration_since(SystemTime::now()).unwrap_or_default();
    tokio::time::sleep(left + Duration::from_millis(20)).await;
    assert_eq!(look().await, [vec![1], vec![], vec![]]);
    assert_eq!(ok!(bob.run("UPDATE doc SET title = 'late' WHERE id = 2")), 0);

    ok!(root.docs().share(3, PartyId::PUBLIC, READ));
    fails!(Denied, bob.db.users().set_disabled(ann.id, true));
    ok!(root.db.users().set_disabled(ann.id, true));
    assert_eq!(ann.sees("doc").await, [3], "a disabled owner has what anonymous has");
    o.expect(1, READ, "bob", "the owner is disabled and Cat has expired").await;
    o.explains(1, ann, READ, "disabled").await;
    fails!(Denied, ann.run("INSERT INTO doc (id) VALUES (9)"));
    fails!(Denied, ann.db.users().set_disabled(ann.id, false));
    fails!(Denied, ann.db.named_keys().create("late", READ));
    ok!(root.db.users().set_disabled(ann.id, false));
    assert_eq!(ann.sees("doc").await, [1, 2, 3]);
    o.grant_key(bob.id, &SystemKey::MANAGE_USERS).await;
    fails!(Denied, bob.db.users().set_expiry(bob.id, None));
}
