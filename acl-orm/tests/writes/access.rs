//! Owners, shares, denies, inheritance and parents, by the repository and by plain SeaORM.

use futures_util::future::join_all;
use serde_json::json;

use crate::office::*;

on_each_engine!(
    access_columns_obey_by_every_route,
    nobody_escalates,
    keys_are_interned_and_ids_carry_nothing_over,
);

async fn access_columns_obey_by_every_route(scratch: &Scratch) {
    use doc::Column::{FolderId, Inherit, ItemKey, OwnerId, ProjectKey};
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, dan, .. } = &o;
    let id = o.lent("doc", Permission::WRITE).await;
    let lend = async |level| ann.docs().share(id, bob.id, level).await.unwrap();
    let (own, bobs_folder) = (bob.add_doc("own", None).await, bob.add_folder(None).await);
    let project = bob.db.projects().create("bob's").await.unwrap();
    bob.docs().share(own, bob.id, Permission::FULL).await.unwrap();
    bob.docs().add_to_project(own, project, Permission::FULL).await.unwrap();
    let keys = o.stored(own).await.unwrap();
    let (item_key, project_key) = (keys.item_key.unwrap(), keys.project_key.unwrap());

    let attempts: [(_, Value, _, _); 5] = [
        (OwnerId, bob.id.into(), json!(bob.id), "SET_OWNER"),
        (ItemKey, item_key.into(), json!(item_key), "SET_PERMISSION"),
        (ProjectKey, project_key.into(), json!(project_key), "FULL"),
        (FolderId, bobs_folder.into(), json!(bobs_folder), "SET_PERMISSION"),
        (Inherit, false.into(), json!(false), "SET_PERMISSION"),
    ];
    for (column, value, text, missing) in attempts {
        let (name, mut model) = (column.as_str(), new_body(id, "changed"));
        model.set(column, value.clone());
        denied!(o, missing, model.clone().update(&bob.db));
        denied!(o, missing, bob.docs().update(model.clone()));
        denied!(o, missing, model.into_ex().save(&bob.db));
        denied!(o, missing, bob.set(id, column, value));
        let computed = format!("UPDATE doc SET {name} = COALESCE({text}, {name}) WHERE id = {id}");
        denied!(o, missing, bob.run(computed));
        let mut document = serde_json::to_value(o.stored(id).await).unwrap();
        document[name] = text;
        let mut model = doc_with(id);
        model.set_from_json(document).unwrap();
        denied!(o, missing, model.update(&bob.db));
    }
    let folder = bob.folders().get(bobs_folder).await.unwrap().into_active_model().into_ex();
    denied!(o, "SET_PERMISSION", folder.add_doc(doc_with(id)).save(&bob.db));
    denied!(o, "SET_OWNER", bob.docs().transfer(id, bob.id));
    denied!(o, "SET_PERMISSION", bob.docs().share(id, cat.id, Permission::READ));
    denied!(o, "SET_PERMISSION", bob.docs().unshare(id, cat.id));
    denied!(o, "SET_PERMISSION", bob.docs().deny(id, cat.id, Permission::READ));
    denied!(o, "SET_PERMISSION", bob.docs().lift_deny(id, cat.id));
    denied!(o, "SET_PERMISSION", bob.docs().set_inherit(id, false));
    denied!(o, "SET_PERMISSION", bob.docs().move_to(id, Some(bobs_folder)));

    lend(Permission::SET_PERMISSION).await;
    let folder = ann.add_folder(None).await;
    ann.folders().share(folder, cat.id, Permission::USE).await.unwrap();
    ann.folders().share(folder, bob.id, Permission::USE).await.unwrap();
    denied!(o, "WRITE", bob.docs().move_to(id, Some(folder)));
    denied!(o, "WRITE", bob.set(id, FolderId, folder));
    ann.folders().share(folder, bob.id, Permission::WRITE).await.unwrap();
    assert_eq!(bob.set(id, FolderId, folder).await, Ok(1));
    assert_eq!(cat.holds_on(id).await, Permission::USE);
    bob.docs().set_inherit(id, false).await.unwrap();
    assert_eq!(cat.holds_on(id).await, Permission::NONE);
    assert_eq!(bob.set(id, Inherit, true).await, Ok(1));
    bob.docs().deny(id, cat.id, Permission::USE).await.unwrap();
    assert_eq!(cat.holds_on(id).await, Permission::READ);
    bob.docs().lift_deny(id, cat.id).await.unwrap();
    assert_eq!(cat.holds_on(id).await, Permission::USE);
    bob.docs().move_to(id, None).await.unwrap();
    assert_eq!(cat.holds_on(id).await, Permission::NONE);

    // Moving needs CREATE on the type, but for a dependent row.
    bob.docs().share(id, dan.id, Permission::SET_PERMISSION).await.unwrap();
    ann.folders().share(folder, dan.id, Permission::WRITE).await.unwrap();
    denied!(o, "CREATE", dan.docs().move_to(id, Some(folder)));
    let note = ann.add_note(id).await;
    bob.docs().share(own, dan.id, Permission::ADD_CHILD).await.unwrap();
    dan.notes().move_to(note, Some(own)).await.unwrap();
    denied!(o, "WRITE", dan.notes().move_to(note, Some(id)));
    denied!(o, "WRITE", dan.run(format!("UPDATE note SET doc_id = {id}")));

    lend(Permission::SET_OWNER).await;
    refused!(o, bob.docs().transfer(id, PartyId::new(MISSING)), NotFound);
    assert_eq!(bob.set(id, OwnerId, cat.id).await, Ok(1));
    assert_eq!(
        (ann.holds_on(id).await, cat.holds_on(id).await),
        (Permission::NONE, Permission::FULL)
    );
    bob.docs().transfer(id, o.group("team", &[ann.id]).await).await.unwrap();
    assert_eq!(
        (ann.holds_on(id).await, cat.holds_on(id).await),
        (Permission::FULL, Permission::NONE)
    );
    assert_eq!(ann.set(id, ItemKey, item_key).await, Ok(1));
    assert_eq!(bob.holds_on(id).await, Permission::FULL);
}

async fn nobody_escalates(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, .. } = &o;
    let id = o.lent("doc", Permission::SET_PERMISSION).await;
    denied!(o, "DELETE", bob.docs().share(id, cat.id, Permission::DELETE));
    denied!(o, "SET_OWNER", bob.docs().share(id, bob.id, Permission::SET_OWNER));
    denied!(o, "approve", bob.docs().share(id, cat.id, APPROVE));
    refused!(o, ann.docs().share(id, cat.id, Permission::CREATE), Invalid);
    refused!(o, ann.docs().share(id, PartyId::new(MISSING), Permission::READ), NotFound);
    refused!(o, ann.set(id, doc::Column::ItemKey, MISSING), NotFound);

    let bobs_folder = bob.add_folder(None).await;
    denied!(o, "FULL", bob.docs().move_to(id, Some(bobs_folder)));
    denied!(o, "FULL", bob.set(id, doc::Column::FolderId, bobs_folder));
    bob.docs().set_inherit(id, false).await.unwrap();
    bob.docs().move_to(id, Some(bobs_folder)).await.unwrap();
    denied!(o, "FULL", bob.docs().set_inherit(id, true));

    let team = o.group("team", &[bob.id]).await;
    ann.docs().share(id, team, Permission::DELETE).await.unwrap();
    ann.docs().deny(id, bob.id, Permission::DELETE).await.unwrap();
    denied!(o, "DELETE", bob.docs().lift_deny(id, bob.id));
    denied!(o, "DELETE", bob.run("UPDATE doc SET item_key = NULL"));
    ann.docs().lift_deny(id, bob.id).await.unwrap();
    assert!(bob.holds_on(id).await.contains(Permission::DELETE));
    ann.docs().deny(id, ann.id, Permission::FULL).await.unwrap();
    assert_eq!(ann.holds_on(id).await, Permission::FULL, "an owner is never locked out");

    for everyone in [PartyId::PUBLIC, PartyId::REGISTERED, PartyId::ANONYMOUS] {
        denied!(o, "share_publicly", ann.docs().share(id, everyone, Permission::READ));
        denied!(o, "share_publicly", ann.docs().transfer(id, everyone));
    }
    o.grant_key(cat.id, &SystemKey::SHARE_PUBLICLY).await;
    let (notice, anonymous) = (cat.add_doc("notice", None).await, o.acl.connect_anonymous());
    cat.docs().share(notice, PartyId::REGISTERED, Permission::READ).await.unwrap();
    assert_eq!(o.dan.holds_on(notice).await, Permission::READ);
    assert_eq!(doc::Entity::find().count(&anonymous).await, Ok(0));
    cat.docs().share(notice, PartyId::PUBLIC, Permission::READ).await.unwrap();
    assert_eq!(doc::Entity::find().count(&anonymous).await, Ok(1));
    let public = o.stored(notice).await.unwrap().item_key;
    denied!(o, "share_publicly", ann.set(id, doc::Column::ItemKey, public));
    let born_public = doc::ActiveModel { item_key: Set(public), ..new_doc("public", None) };
    denied!(o, "share_publicly", born_public.insert(&ann.db));

    for sql in ["DELETE FROM acl_item_key_entry", "UPDATE acl_role_grant SET granted = 31"] {
        refused!(o, o.root.run(sql), Unsupported);
    }
}

async fn keys_are_interned_and_ids_carry_nothing_over(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, dan, root, .. } = &o;
    let (mut ids, docs) = (Vec::new(), ann.docs());
    for n in 0..6 {
        ids.push(ann.add_doc(&format!("doc {n}"), None).await);
    }
    let shares = join_all(ids.iter().map(|id| docs.share(*id, bob.id, Permission::USE))).await;
    shares.into_iter().for_each(Result::unwrap);
    let key = o.stored(ids[0]).await.unwrap().item_key;
    let sharing_it = doc::Entity::find().filter(doc::Column::ItemKey.eq(key.unwrap()));
    assert_eq!(sharing_it.count(&o.pool).await, Ok(6));

    // Shares of one row at once lose none, and their order makes no other key.
    let at_once = [cat.id, dan.id].map(|party| docs.share(ids[0], party, Permission::READ));
    join_all(at_once).await.into_iter().for_each(Result::unwrap);
    for party in [dan.id, cat.id] {
        docs.share(ids[1], party, Permission::READ).await.unwrap();
    }
    assert_eq!(o.stored(ids[0]).await.unwrap().item_key, o.stored(ids[1]).await.unwrap().item_key);
    docs.unshare(ids[2], bob.id).await.unwrap();
    assert_eq!(o.stored(ids[2]).await.unwrap().item_key, None);

    let seven = |folder| doc::ActiveModel { id: Set(777), ..new_doc("seven", folder) };
    for way in ["singly", "in bulk", "by cascade", "unguarded"] {
        let folder = ann.add_folder(None).await;
        seven(Some(folder)).insert(&ann.db).await.unwrap();
        docs.share(777, bob.id, Permission::FULL).await.unwrap();
        assert_eq!(bob.docs().get(777).await.unwrap().title, "seven");
        match way {
            "singly" => docs.delete(777).await.unwrap(),
            "in bulk" => assert_eq!(ann.run("DELETE FROM doc WHERE id > 700").await, Ok(1)),
            "by cascade" => ann.folders().delete(folder).await.unwrap(),
            _ => o.unguarded("DELETE FROM doc WHERE id = 777").await,
        }
        seven(None).insert(&cat.db).await.unwrap();
        assert!(bob.docs().get(777).await.unwrap_err().is_not_found(), "{way}");
        assert_eq!(ann.holds_on(777).await, Permission::NONE, "{way}");
        cat.docs().delete(777).await.unwrap();
    }

    for (name, person) in [("ann", ann), ("dan", dan)] {
        root.db.users().remove(person.id).await.unwrap();
        assert_ne!(root.db.users().create(name).await.unwrap(), person.id);
        let namesake = o.acl.connect_as(name).await.unwrap();
        assert_eq!(doc::Entity::find().count(&namesake).await, Ok(0));
        refused!(o, person.run("DELETE FROM doc"), NotFound);
    }
    assert_eq!(bob.holds_on(ids[0]).await, Permission::USE);
    assert_eq!(root.docs().sharing(ids[0]).await.unwrap().owner, None);
}
