//! May P do O on T, on which rows, who may, and why.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use acl_orm::{Outcome, Party, ProjectScope, RowKey, Source};

use crate::office::*;

on_each_engine!(answers_agree_and_are_explained, who_can_is_complete_at_a_fixed_cost);

fn names(parties: &[Party]) -> Vec<&str> {
    parties.iter().map(Party::name).collect()
}

async fn answers_agree_and_are_explained(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, dan, root, .. } = &o;
    let students = o.group("students", &[cat.id]).await;
    let bench = o.group("bench", &[bob.id, students]).await;
    let folder = ann.add_folder(None).await;
    let (id, other) = (ann.add_doc("doc", Some(folder)).await, ann.add_doc("other", None).await);
    let (docs, project) = (ann.docs(), ann.db.projects().create("kinases").await.unwrap());
    ann.folders().share(folder, bench, Permission::WRITE).await.unwrap();
    docs.deny(id, students, Permission::USE).await.unwrap();
    ann.db.projects().set_member(project, dan.id, Permission::WRITE).await.unwrap();
    docs.add_to_project(id, project, Permission::USE).await.unwrap();

    for (person, held) in [
        (ann, Permission::FULL),
        (bob, Permission::WRITE),
        (cat, Permission::READ),
        (dan, Permission::NONE),
    ] {
        assert_eq!(person.holds_on(id).await, held);
        assert_eq!(docs.about(person.id).permissions(id).await, Ok(held));
        for asked in [Permission::READ, Permission::USE, Permission::WRITE, Permission::DELETE] {
            let users = docs.who_can(id, asked).users(Page::ALL).await.unwrap();
            let filtered = doc::Entity::find_by_id(id).permitted(&person.db, asked);
            let answers = [
                person.docs().can(id, asked).await.unwrap(),
                docs.about(person.id).rows(asked, Page::ALL).await.unwrap().contains(&id),
                docs.explain(id, person.id, asked).await.unwrap().allowed,
                users.iter().any(|user| user.id() == person.id),
                filtered.one(&person.db).await.unwrap().is_some(),
            ];
            assert_eq!(answers, [held.contains(asked); 5], "{} {asked}", person.id);
        }
    }
    let each = bob.docs().can_each([other, id, MISSING, id], Permission::WRITE).await;
    assert_eq!(each.unwrap(), [false, true, false, true]);
    assert_eq!(
        (bob.docs().can_create().await, dan.docs().can_create().await),
        (Ok(true), Ok(false))
    );
    assert_eq!(docs.about(students).permissions(id).await, Ok(Permission::READ));
    assert_eq!(docs.about(ann.id).rows(Permission::READ, Page::new(1, 1)).await.unwrap(), [other]);
    let by_name = bob.db.table("doc").about(bob.id).rows(Permission::READ, Page::ALL).await;
    assert_eq!(by_name.unwrap(), [RowKey::from(id)]);
    let dan_in = docs.about(dan.id).with_projects(ProjectScope::One(project));
    assert_eq!(dan_in.permissions(id).await, Ok(Permission::USE));

    let readers = docs.who_can(id, Permission::READ);
    assert_eq!(names(&readers.direct(Page::ALL).await.unwrap()), ["ann", "bench"]);
    assert_eq!(names(&readers.users(Page::new(0, 3)).await.unwrap()), ["root", "ann", "bob"]);
    assert_eq!(names(&readers.users(Page::new(1, 3)).await.unwrap()), ["cat"]);
    let readers = readers.with_projects(ProjectScope::All);
    assert_eq!(names(&readers.direct(Page::ALL).await.unwrap()), ["ann", "dan", "bench"]);

    let why = docs.explain(id, cat.id, Permission::WRITE).await.unwrap();
    let paths: Vec<_> = (why.paths.iter())
        .map(|path| (path.source.clone(), path.outcome, names(&path.groups), path.ancestors.len()))
        .collect();
    let deny = (Source::Deny, Outcome::Denies, vec!["students"], 0);
    assert_eq!(paths, [deny, (Source::Share, Outcome::Denied, vec!["students", "bench"], 1)]);
    assert_eq!(
        why.to_string(),
        "cat does not have WRITE on doc 1\n  \
         - denies it: doc 1 denies USE to students; cat is in students\n  \
         - cut off by a deny: folder 1 is shared with bench for WRITE; \
         cat is in students, in bench; doc 1 is under folder 1"
    );
    let why = docs.explain(id, dan.id, Permission::READ).await.unwrap();
    assert_eq!(why.paths[0].outcome, Outcome::ProjectInactive);

    let sharing = docs.sharing(id).await.unwrap();
    assert_eq!((sharing.owner.unwrap().id(), sharing.parent), (ann.id, Some(folder.into())));
    let (share, entry) = (&sharing.shares[0], &sharing.projects[0]);
    assert_eq!(
        (share.party.id(), share.denied.as_slice()),
        (students, [Permission::USE].as_slice())
    );
    assert_eq!((entry.name.as_str(), entry.ceiling), ("kinases", Permission::USE));

    let asked = bob.docs();
    denied!(o, "SET_PERMISSION", asked.about(cat.id).can(id, Permission::READ));
    denied!(o, "SET_PERMISSION", asked.explain(id, cat.id, Permission::READ));
    denied!(o, "SET_PERMISSION", asked.who_can(id, Permission::READ).direct(Page::ALL));
    denied!(o, "SET_PERMISSION", asked.sharing(id));
    assert_eq!(asked.about(ann.id).rows(Permission::READ, Page::ALL).await, Ok(vec![]));
    assert!(asked.explain(id, bob.id, Permission::WRITE).await.unwrap().allowed);

    // An ancestor that the asker cannot read is not named.
    docs.share(id, dan.id, Permission::SET_PERMISSION).await.unwrap();
    let why = dan.docs().explain(id, bob.id, Permission::READ).await.unwrap();
    assert_eq!(why.paths[0].ancestors[0].key, None);
    o.grant_key(bob.id, &SystemKey::INSPECT_ACCESS).await;
    assert_eq!(asked.about(ann.id).rows(Permission::FULL, Page::ALL).await, Ok(vec![id, other]));
    assert!(asked.get(other).await.unwrap_err().is_not_found());

    root.docs().share(other, PartyId::REGISTERED, Permission::READ).await.unwrap();
    docs.deny(other, students, Permission::READ).await.unwrap();
    let readers = asked.who_can(other, Permission::READ).users(Page::ALL).await.unwrap();
    assert_eq!(names(&readers), ["root", "ann", "bob", "dan"]);
}

async fn who_can_is_complete_at_a_fixed_cost(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let (id, readers) = (o.ann.add_doc("doc", None).await, o.group("readers", &[]).await);
    o.ann.docs().share(id, readers, Permission::READ).await.unwrap();
    let (statements, mut pool) = (Arc::new(AtomicUsize::new(0)), scratch.another_pool(2).await);
    let counter = statements.clone();
    pool.set_metric_callback(move |_| {
        counter.fetch_add(1, Ordering::SeqCst);
    });
    let ann = declare(&pool).build().await.unwrap().connect_as(o.ann.id).await.unwrap();
    let docs = ann.repository::<doc::Entity>();
    assert_eq!(docs.can(id, Permission::READ).await, Ok(true));

    let mut costs = Vec::new();
    for (from, to) in [(0, 5), (5, 500), (500, 5_000)] {
        // One call for each user would take minutes.
        let values = |row: &dyn Fn(usize) -> String| {
            (10_000 + from..10_000 + to).map(row).collect::<Vec<_>>().join(", ")
        };
        let users = values(&|id| format!("({id}, 1, 'user {id}')"));
        o.unguarded(format!("INSERT INTO acl_party (id, kind, name) VALUES {users}")).await;
        let members = values(&|id| format!("({id}, {readers})"));
        o.unguarded(format!("INSERT INTO acl_membership (member_id, group_id) VALUES {members}"))
            .await;
        statements.store(0, Ordering::SeqCst);
        let users = docs.who_can(id, Permission::READ).users(Page::ALL).await.unwrap();
        assert_eq!(users.len(), to + 2, "the readers, Ann and root");
        costs.push(statements.load(Ordering::SeqCst));
    }
    assert!(costs[0] > 0 && costs == [costs[0]; 3], "{costs:?}");
    let last = docs.who_can(id, Permission::READ).users(Page::new(5, 1_000)).await.unwrap();
    assert_eq!(names(&last), ["user 14998", "user 14999"]);

    let many = (1..5_000).map(|n| new_doc(&format!("doc {n}"), None));
    doc::Entity::insert_many(many).exec(&ann).await.unwrap();
    let ids = docs.about(o.ann.id).rows(Permission::READ, Page::ALL).await.unwrap();
    assert_eq!(docs.can_each(ids, Permission::WRITE).await.unwrap(), [true; 5_000]);
    assert_eq!(docs.list(Page::ALL).await.unwrap().len(), 5_000);
    assert_eq!(o.ann.run("UPDATE doc SET body = 'x'").await, Ok(5_000));
    assert_eq!(o.ann.run("DELETE FROM doc").await, Ok(5_000));
    pool.close().await.unwrap();
}
