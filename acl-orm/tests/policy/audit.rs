//! The audit trail, and the events that tell of denials.

use acl_orm::AuditEntry;

use crate::office::*;

on_each_engine!(the_trail_tells_where_access_came_from, denials_are_events_without_row_data);

fn changes(entries: &[AuditEntry]) -> Vec<(&str, Option<&str>, Option<&str>)> {
    entries.iter().map(|e| (&*e.action, e.before.as_deref(), e.after.as_deref())).collect()
}

async fn the_trail_tells_where_access_came_from(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, cat, dan, .. } = &o;
    let start = SystemTime::now() - Duration::from_secs(1);
    let sharing = ann.db.sharing_new_rows(bob.id, READ).unwrap();
    let id =
        ok!(doc::ActiveModel { price: Set(Some(1)), ..Default::default() }.insert(&sharing)).id;
    ok!(ann.docs().share(id, bob.id, WRITE));
    let history = ok!(ann.docs().history(id, Page::ALL));
    assert_eq!(changes(&history[..1]), [("share", Some("READ"), Some("WRITE"))]);
    assert!(changes(&history).contains(&("share", None, Some("READ"))), "{history:?}");
    assert_eq!((history[0].actor, history[0].party), (ann.id, Some(bob.id)));
    assert!((start..=SystemTime::now()).contains(&history[0].at));
    fails!(Denied, bob.docs().history(id, Page::ALL));
    fails!(NotFound, cat.docs().history(id, Page::ALL));
    fails!(Denied, bob.db.audit().of_party(bob.id, Page::ALL));

    let before = ok!(root.db.audit().all(Page::ALL));
    let transaction = ok!(ann.db.begin());
    ok!(transaction.repository::<doc::Entity>().share(id, cat.id, READ));
    ok!(transaction.rollback());
    fails!(Denied, ann.docs().share(id, PartyId::PUBLIC, READ));
    ok!(ann.run("UPDATE doc SET title = 'no change of access'"));
    assert_eq!(ok!(root.db.audit().all(Page::ALL)), before);

    let group = ok!(root.db.groups().create("group"));
    ok!(root.db.groups().add_member(group, dan.id));
    ok!(ann.run(&format!("UPDATE doc SET owner_id = {}", dan.id)));
    o.grant_key(cat.id, &SystemKey::INSPECT_ACCESS).await;
    let of_dan = ok!(cat.db.audit().of_party(dan.id, Page::new(0, 2)));
    let told: Vec<_> = of_dan.iter().map(|entry| (&*entry.action, entry.actor)).collect();
    assert_eq!(told, [("owner", ann.id), ("member", root.id)]);

    ok!(dan.docs().delete(id));
    ok!(bob.run("INSERT INTO folder (id) VALUES (1)"));
    let again = format!("INSERT INTO doc (id, folder_id) VALUES ({id}, 1)");
    ok!(bob.run(&again));
    assert_eq!(ok!(bob.docs().history(id, Page::ALL)), [], "after a delete");
    ok!(bob.docs().share(id, ann.id, READ));
    ok!(bob.folders().delete(1));
    ok!(bob.run("INSERT INTO folder (id) VALUES (1)"));
    ok!(bob.run(&again));
    assert_eq!(ok!(bob.docs().history(id, Page::ALL)), [], "after a cascade");
    assert!(ok!(root.db.audit().all(Page::ALL)).contains(&history[0]), "the trail itself stays");

    // Keys below the highest one, which the statement works out.
    ok!(ann.run("INSERT INTO doc (id) VALUES (500)"));
    for (id, source) in [(100, "VALUES (100)"), (101, "VALUES (100 + 1)"), (102, "SELECT 102")] {
        ok!(sharing.execute_unprepared(&format!("INSERT INTO doc (id) {source}")));
        let history = ok!(ann.docs().history(id, Page::ALL));
        assert!(changes(&history).contains(&("share", None, Some("READ"))), "{source}");
    }
}

async fn denials_are_events_without_row_data(scratch: &Scratch) {
    let Office { ann, bob, .. } = &Office::open(scratch).await;
    let take = || acl_testkit::log::take("acl::denied");
    ok!(ann.run("INSERT INTO doc (id, title) VALUES (777777, 'secret')"));
    ok!(ann.docs().share(777_777, bob.id, READ));
    assert!(!take().iter().any(|line| line.starts_with("event")), "nothing was denied");

    let expect = |missing: &str| {
        let heard = take();
        let events: Vec<_> = heard.iter().filter(|line| line.starts_with("event")).collect();
        assert!(events.len() == 1 && events[0].contains(missing), "{heard:?}");
        assert!(heard.contains(&format!("span user={}", bob.id.get())), "{heard:?}");
        assert!(!heard.iter().any(|line| line.contains("secret") || line.contains("777777")));
    };
    fails!(Denied, bob.run("UPDATE doc SET title = 'secret too' WHERE id = 777777"));
    expect("WRITE");
    fails!(Denied, bob.docs().delete(777_777));
    expect("DELETE");
    fails!(Denied, bob.docs().share(777_777, ann.id, READ));
    expect("SET_PERMISSION");
    fails!(Denied, bob.db.require(&EXPORT));
    expect("export");
}
