//! Operation rules and access roles.

use crate::office::*;

on_each_engine!(
    the_creator_of_a_row_without_an_owner_is_no_owner,
    the_strongest_rule_decides,
    rules_bind_relations_and_the_checker_agrees
);

const PUBLISH: Operation = Operation::new("publish", Permission::DELETE);

async fn the_strongest_rule_decides(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, cat, dan, .. } = &o;
    ok!(ann.run("INSERT INTO folder (id, parent_id) VALUES (1, NULL), (2, 1)"));
    ok!(ann.run("INSERT INTO doc (id, folder_id) VALUES (1, 2), (2, 2)"));
    ok!(ann.run("INSERT INTO memo (id) VALUES (1)"));
    ok!(ann.folders().share(1, bob.id, Permission::DELETE));
    ok!(ann.folders().share(1, cat.id, READ));
    ok!(ann.folders().assign(1, cat.id, &REVIEWER));
    o.expect(1, PUBLISH, "ann bob", "without a rule, the level").await;

    o.rule(Rule::refuse(PUBLISH)).await;
    o.expect(1, PUBLISH, "", "a rule for anyone").await;
    o.rule(Rule::allow(PUBLISH).to(REVIEWER)).await;
    o.expect(1, PUBLISH, "cat", "an inherited access role beats anyone").await;
    o.explains(1, cat, PUBLISH, "reviewer may publish").await;
    let narrow = o.rule(Rule::refuse(PUBLISH).to(REVIEWER).on::<doc::Entity>()).await;
    o.expect(1, PUBLISH, "", "a named table beats any").await;
    ok!(root.db.rules().remove(narrow));
    ok!(ann.docs().set_inherit(2, false));
    o.expect(2, PUBLISH, "", "an access role stops where inheritance does").await;

    o.rule(Rule::refuse(Operation::DELETE).on::<doc::Entity>()).await;
    fails!(Denied, ann.run("DELETE FROM memo"));
    o.rule(Rule::allow(Operation::DELETE).on::<memo::Entity>()).await;
    assert_eq!(ok!(ann.run("DELETE FROM memo")), 1, "the nearer type wins");
    o.rule(Rule::allow(Operation::DELETE).to(AccessRole::OWNER).on::<doc::Entity>()).await;
    o.expect(1, Permission::DELETE, "ann", "only the owner deletes").await;
    fails!(Denied, bob.run("DELETE FROM doc WHERE id = 1"));
    assert_eq!(ok!(ann.run("DELETE FROM doc WHERE id = 2")), 1);

    let title = || Operation::SET.on("title");
    fails!(Denied, cat.run("UPDATE doc SET title = 'cat'"));
    o.rule(Rule::allow(Operation::SET).to(REVIEWER).on::<doc::Entity>().target("title")).await;
    o.expect(1, title(), "ann bob cat", "a rule for one column").await;
    assert_eq!(ok!(cat.run("UPDATE doc SET title = 'cat'")), 1);
    fails!(Denied, cat.run("UPDATE doc SET price = 1"));
    o.rule(Rule::refuse(Operation::SET).on::<doc::Entity>().target("title")).await;
    fails!(Denied, bob.run("UPDATE doc SET title = 'bob'"));
    fails!(Denied, bob.run("INSERT INTO doc (id, title) VALUES (3, 'bob')"));
    ok!(bob.run("INSERT INTO doc (id, price) VALUES (3, 1)"));
    assert_eq!(ok!(root.run("UPDATE doc SET title = 'root' WHERE id = 1")), 1);
    ok!(ann.docs().deny(1, cat.id, WRITE));
    o.expect(1, title(), "", "a deny voids an allowing rule").await;
    fails!(Denied, cat.run("UPDATE doc SET title = 'again'"));

    ok!(ann.docs().assign(1, dan.id, &REVIEWER));
    assert!(dan.sees("doc").await.is_empty(), "an access role alone gives nothing");
    o.rule(Rule::allow(Operation::QUERY).to(REVIEWER).on::<doc::Entity>()).await;
    assert_eq!(dan.sees("doc").await, [1]);
    o.rule(Rule::refuse(Operation::QUERY).on::<doc::Entity>()).await;
    o.expect(1, READ, "cat dan", "only reviewers see it").await;
    assert_eq!(ok!(bob.run("UPDATE doc SET price = 2")), 0);

    fails!(Denied, ann.folders().assign(2, ann.id, &REVIEWER));
    ok!(ann.folders().share(1, bob.id, Permission::SET_PERMISSION));
    fails!(Denied, bob.folders().assign(1, dan.id, &REVIEWER));
    ok!(ann.folders().assign(1, bob.id, &REVIEWER));
    o.rule(Rule::refuse(Operation::SET).to(REVIEWER).on::<folder::Entity>()).await;
    fails!(Denied, bob.folders().unassign(1, bob.id, &REVIEWER));
    let opening = || Rule::allow(None).on::<tag::Entity>();
    fails!(Denied, bob.db.rules().add(opening()));
    let role = o.grant_key(bob.id, &SystemKey::MANAGE_RULES).await;
    fails!(Denied, bob.db.rules().add(opening()));
    ok!(root.db.roles().grant_on(role, "tag", FULL));
    ok!(bob.db.rules().add(opening()));
    fails!(Invalid, root.db.rules().add(Rule::refuse(Operation::SET).target("titel")));
    fails!(Invalid, root.db.rules().add(Rule::refuse(Operation::GET).target("title")));
    fails!(Invalid, root.db.rules().add(Rule::refuse(None).on_table("dock")));
}

async fn rules_bind_relations_and_the_checker_agrees(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, .. } = &o;
    ok!(ann.run("INSERT INTO doc (id) VALUES (1), (2)"));
    ok!(ann.run("INSERT INTO tag (id) VALUES (1), (2), (3)"));
    ok!(ann.run("INSERT INTO note (id, doc_id) VALUES (1, 1), (2, 2)"));
    ok!(ann.run("INSERT INTO doc_tag (doc_id, tag_id) VALUES (1, 1), (1, 2), (2, 1)"));
    ok!(ann.docs().share(1, bob.id, WRITE));
    ok!(ann.docs().share(1, cat.id, READ));
    for tag in [1, 3] {
        ok!(ann.table("tag").share(tag, bob.id, Permission::USE));
    }
    checker_agrees(&o).await;

    let may_add =
        async |person: &Person| ok!(person.db.repository::<note::Entity>().can_create_under(1));
    assert!(may_add(bob).await && !may_add(cat).await);
    let of_notes = |rule: Rule| rule.on::<doc::Entity>().target("note");
    o.rule(of_notes(Rule::refuse(Operation::ADD))).await;
    o.rule(of_notes(Rule::allow(Operation::ADD).to(AccessRole::OWNER))).await;
    o.expect(1, Operation::ADD.on("note"), "ann", "only the owner adds notes").await;
    assert!(may_add(ann).await && !may_add(bob).await);
    fails!(Denied, bob.run("INSERT INTO note (id, doc_id) VALUES (3, 1)"));
    ok!(ann.run("INSERT INTO note (id, doc_id) VALUES (3, 1)"));
    ok!(bob.run("INSERT INTO doc (id) VALUES (3)"));
    ok!(bob.run("INSERT INTO note (id, doc_id) VALUES (4, 3)"));
    fails!(Denied, bob.run("UPDATE note SET doc_id = 1 WHERE id = 4"));

    assert_eq!(ok!(bob.run("DELETE FROM note WHERE id = 3")), 1);
    o.rule(of_notes(Rule::refuse(Operation::REMOVE))).await;
    fails!(Denied, bob.run("DELETE FROM note WHERE id = 1"));
    fails!(Denied, bob.run("UPDATE note SET doc_id = 3 WHERE id = 1"));

    ok!(bob.run("INSERT INTO doc_tag (doc_id, tag_id) VALUES (1, 3)"));
    o.rule(Rule::refuse(Operation::MODIFY).on::<tag::Entity>().target("doc_tag")).await;
    fails!(Denied, bob.run("INSERT INTO doc_tag (doc_id, tag_id) VALUES (3, 3)"));
    fails!(Denied, bob.run("DELETE FROM doc_tag WHERE tag_id = 3"));

    o.rule(Rule::refuse(Operation::CREATE).on::<memo::Entity>()).await;
    assert!(!ok!(bob.table("memo").can_create()) && ok!(bob.docs().can_create()));
    fails!(Denied, bob.run("INSERT INTO memo (id) VALUES (1)"));

    ok!(ann.docs().assign(1, cat.id, &REVIEWER));
    ok!(ann.table("tag").assign(1, bob.id, &REVIEWER));
    o.rule(Rule::allow(Operation::SET).to(REVIEWER).on::<note::Entity>()).await;
    o.rule(Rule::refuse(Operation::QUERY).to(REVIEWER).on::<tag::Entity>()).await;
    assert_eq!(
        bob.ids("SELECT tag_id FROM doc_tag").await,
        [3],
        "a link to a hidden end is hidden"
    );
    checker_agrees(&o).await;
}

async fn checker_agrees(o: &Office) {
    for person in [&o.root, &o.ann, &o.bob, &o.cat, &o.dan] {
        for level in [READ, WRITE, Permission::DELETE] {
            let notes = person.db.repository::<note::Entity>();
            let checker = ok!(notes.checker(level));
            for row in ok!(note::Entity::find().all(&o.pool)) {
                let can = ok!(notes.can(row.id, level));
                assert_eq!(checker.allows(&row), can, "{} {level} {row:?}", person.id);
                assert_eq!(ok!(notes.permissions(row.id)).contains(level), can);
            }
            let links = person.db.repository::<doc_tag::Entity>();
            let checker = ok!(links.checker(level));
            for row in ok!(doc_tag::Entity::find().all(&o.pool)) {
                let can = ok!(links.can((row.doc_id, row.tag_id), level));
                assert_eq!(checker.allows(&row), can, "{} {level} {row:?}", person.id);
                assert_eq!(ok!(links.permissions((row.doc_id, row.tag_id))).contains(level), can);
            }
        }
    }
}

async fn the_creator_of_a_row_without_an_owner_is_no_owner(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    ok!(o.ann.run("INSERT INTO doc (id) VALUES (1)"));
    o.rule(Rule::refuse(Operation::SET).to(AccessRole::OWNER).target("words")).await;
    ok!(o.ann.run("INSERT INTO note (id, doc_id, words) VALUES (1, 1, 'free')"));
    o.rule(Rule::refuse(Operation::SET).target("words")).await;
    o.rule(Rule::allow(Operation::SET).to(AccessRole::OWNER).on::<note::Entity>().target("words"))
        .await;
    fails!(Denied, o.ann.run("INSERT INTO note (id, doc_id, words) VALUES (2, 1, 'bound')"));
}
