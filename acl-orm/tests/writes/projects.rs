//! Projects, their members and their ceilings.

use crate::office::*;

on_each_engine!(a_project_gives_its_ceiling_to_those_working_in_it);

async fn a_project_gives_its_ceiling_to_those_working_in_it(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, dan, .. } = &o;
    denied!(o, "create_projects", dan.db.projects().create("dan's"));
    let (projects, project) =
        (ann.db.projects(), ann.db.projects().create("kinases").await.unwrap());
    refused!(o, bob.db.working_in(project), NotFound);
    refused!(o, bob.db.projects().set_member(project, bob.id, Permission::READ), NotFound);
    projects.set_member(project, bob.id, Permission::WRITE).await.unwrap();
    projects.set_member(project, cat.id, Permission::READ).await.unwrap();
    let inside =
        async |who: &Person| Person { id: who.id, db: who.db.working_in(project).await.unwrap() };
    let (ann_in, bob_in, cat_in) = (inside(ann).await, inside(bob).await, inside(cat).await);

    let id = ann_in.add_doc("joined", None).await;
    assert_eq!(bob.holds_on(id).await, Permission::NONE);
    assert_eq!(bob.set(id, doc::Column::Body, "x").await, Ok(0));
    assert_eq!(bob_in.set(id, doc::Column::Body, "x").await, Ok(1));
    assert_eq!(cat_in.holds_on(id).await, Permission::READ);
    assert_eq!(doc::Entity::find().count(&bob.db.in_all_projects()).await, Ok(1));
    denied!(o, "USE", cat_in.docs().create(new_doc("no", None)));

    denied!(o, "SET_PERMISSION", bob.db.projects().set_default_ceiling(project, Permission::READ));
    projects.set_default_ceiling(project, Permission::USE).await.unwrap();
    ann_in.run("INSERT INTO doc (id, title) SELECT 50, 'capped'").await.unwrap();
    assert_eq!(bob_in.holds_on(50).await, Permission::USE);
    denied!(o, "WRITE", bob_in.docs().add_to_project(50, project, Permission::WRITE));
    denied!(o, "SET_PERMISSION", bob_in.docs().add_to_project(50, project, Permission::READ));
    denied!(o, "SET_PERMISSION", bob_in.docs().remove_from_project(50, project));
    denied!(o, "SET_PERMISSION", bob_in.run("UPDATE doc SET project_key = NULL WHERE id = 50"));
    let bobs = bob.db.projects().create("bob's").await.unwrap();
    denied!(o, "FULL", bob_in.docs().add_to_project(50, bobs, Permission::FULL));
    ann.docs().add_to_project(50, project, Permission::WRITE).await.unwrap();
    assert_eq!(bob_in.holds_on(50).await, Permission::WRITE);

    // Adding needs USE on both.
    let (read, used) =
        (o.lent("read", Permission::READ).await, o.lent("use", Permission::USE).await);
    denied!(o, "USE", bob.docs().add_to_project(read, project, Permission::READ));
    bob.docs().add_to_project(used, project, Permission::USE).await.unwrap();
    assert_eq!(cat_in.holds_on(used).await, Permission::READ);
    let cats = cat.add_doc("cat's", None).await;
    denied!(o, "USE", cat.docs().add_to_project(cats, project, Permission::READ));

    // SET_PERMISSION on the project is enough to take out a row that one can only read.
    for by_sql in [false, true] {
        let own = bob.add_doc(&format!("bob's {by_sql}"), None).await;
        bob.docs().add_to_project(own, project, Permission::READ).await.unwrap();
        match by_sql {
            true => assert_eq!(ann_in.set(own, doc::Column::ProjectKey, None::<i64>).await, Ok(1)),
            false => ann_in.docs().remove_from_project(own, project).await.unwrap(),
        }
        assert_eq!(ann_in.holds_on(own).await, Permission::NONE);
    }

    let as_bob = bob.db.projects();
    denied!(o, "SET_PERMISSION", as_bob.set_member(project, dan.id, Permission::READ));
    projects.set_member(project, bob.id, Permission::SET_PERMISSION).await.unwrap();
    denied!(o, "DELETE", as_bob.set_member(project, bob.id, Permission::DELETE));
    denied!(o, "share_publicly", as_bob.set_member(project, PartyId::PUBLIC, Permission::READ));
    denied!(o, "SET_OWNER", as_bob.transfer(project, bob.id));
    denied!(o, "DELETE", as_bob.remove(project));
    as_bob.remove_member(project, cat.id).await.unwrap();
    assert_eq!(cat_in.holds_on(id).await, Permission::NONE);
    assert_eq!(cat.db.projects().list(Page::ALL).await, Ok(vec![]));
    projects.transfer(project, bob.id).await.unwrap();
    assert_eq!(bob_in.holds_on(id).await, Permission::FULL);
    as_bob.remove(project).await.unwrap();
    assert_eq!(bob_in.holds_on(id).await, Permission::NONE);
    assert_eq!(ann.docs().sharing(id).await.unwrap().projects, []);
}
