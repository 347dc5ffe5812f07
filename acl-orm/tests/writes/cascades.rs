//! Deletes that the database carries further.

use acl_orm::{Descriptor, Kind};

use crate::office::*;

on_each_engine!(a_cascade_needs_delete_on_all_that_it_removes);

async fn a_cascade_needs_delete_on_all_that_it_removes(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, .. } = &o;
    let top = bob.add_folder(None).await;
    let inner = bob.add_folder(Some(top)).await;
    bob.folders().share(top, ann.id, Permission::WRITE).await.unwrap();
    let id = ann.add_doc("ann's", Some(inner)).await;
    ann.add_note(id).await;
    ann.docs().set_inherit(id, false).await.unwrap();
    denied!(o, "DELETE", bob.folders().delete(top));
    denied!(o, "DELETE", folder::Entity::delete_many().exec(&bob.db));
    if scratch.backend != DbBackend::Postgres {
        let verb = replace_verb(scratch);
        denied!(o, "DELETE", bob.run(format!("{verb} INTO folder (id, name) VALUES ({top}, 'x')")));
    }
    ann.docs().set_inherit(id, true).await.unwrap();
    bob.folders().delete(top).await.unwrap();
    assert_eq!(o.contents().await, [""; 0]);

    // Rooms and shelves are open, and the bays between them are not declared.
    o.unguarded("INSERT INTO room (id, name) VALUES (1, 'full'), (2, 'empty')").await;
    o.unguarded("INSERT INTO bay (id, room_id) VALUES (1, 1), (2, 2)").await;
    o.unguarded("INSERT INTO shelf (id, bay_id) VALUES (1, 1), (2, 2)").await;
    let id = o.lent("shelved", Permission::WRITE).await;
    ann.set(id, doc::Column::ShelfId, 1_i64).await.unwrap();
    denied!(o, "DELETE", shelf::Entity::delete_by_id(1).exec(&bob.db));
    denied!(o, "DELETE", room::Entity::delete_many().exec(&bob.db));
    refused!(o, bob.run("DELETE FROM bay"), Unsupported);
    if scratch.backend == DbBackend::Postgres {
        // One write of a statement puts a row in the way of the other's cascade.
        for moved in ["UPDATE doc SET shelf_id = 2", "UPDATE shelf SET bay_id = 2"] {
            let both = format!("WITH moved AS ({moved}) DELETE FROM room WHERE id = 2");
            refused!(o, bob.run(both), Unsupported);
        }
    }
    assert_eq!(bob.run("DELETE FROM room WHERE id = 2").await, Ok(1));
    ann.docs().share(id, bob.id, Permission::DELETE).await.unwrap();
    assert_eq!(bob.run("DELETE FROM room").await, Ok(1));
    assert_eq!(o.contents().await, [""; 0]);
}

/// SQLite matches a foreign key by the collation of the column that it points at.
#[test]
fn a_cascade_is_followed_under_the_parents_collation() {
    acl_testkit::run(DbBackend::Sqlite, async |scratch| {
        let o = Office::open(scratch).await;
        o.unguarded(
            "CREATE TABLE site (code TEXT COLLATE NOCASE PRIMARY KEY, owner_id BIGINT);
             CREATE TABLE probe (id INTEGER PRIMARY KEY, owner_id BIGINT,
                 site TEXT REFERENCES site (code) ON DELETE CASCADE)",
        )
        .await;
        let ownable = |name, key| Descriptor::new(name, Kind::Ownable, &[key]).owner("owner_id");
        let tables = declare(&o.pool).secure_table(ownable("site", "code"));
        let acl = tables.secure_table(ownable("probe", "id")).build().await.unwrap();
        o.unguarded(format!("INSERT INTO site VALUES ('north', {})", o.bob.id)).await;
        o.unguarded(format!("INSERT INTO probe VALUES (1, {}, 'NORTH')", o.ann.id)).await;
        let bob = acl.connect_as(o.bob.id).await.unwrap();
        denied!(o, "DELETE", bob.execute_unprepared("DELETE FROM site"));
        acl.connect_as_root().table("probe").transfer(1, o.bob.id).await.unwrap();
        assert_eq!(bob.execute_unprepared("DELETE FROM site").await.unwrap().rows_affected(), 1);
    });
}
