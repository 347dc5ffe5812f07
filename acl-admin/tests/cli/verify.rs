//! `acl verify`, on a database that was damaged beneath the guard.

use acl_orm::{Page, Permission};
use acl_testkit::{DbBackend, Scratch, on_each_engine};
use sea_orm::ConnectionTrait;

use crate::office::{self, expect};

async fn finds_each_flaw_and_repairs_all_but_loops(scratch: &Scratch) {
    let acl = office::open(scratch).await;
    let (root, bob) = (acl.connect_as_root(), acl.connect_as("bob").await.unwrap());
    root.table("memo").share(1, bob.user(), Permission::READ).await.unwrap();
    let (inner, outer) = (
        root.groups().create("inner").await.unwrap(),
        root.groups().create("outer").await.unwrap(),
    );
    root.groups().add_member(outer, inner).await.unwrap();
    expect(scratch, "verify", 0, "nothing is wrong");
    expect(scratch, "verify --as ann", 3, "root");

    let on = |table: &str| {
        if scratch.backend == DbBackend::MySql { format!(" ON {table}") } else { String::new() }
    };
    for damage in [
        "UPDATE memo SET item_key = 77, project_key = 78, box_id = 2 WHERE id = 2".to_owned(),
        "INSERT INTO memo (id, owner_id) VALUES (3, 9999)".to_owned(),
        "UPDATE acl_item_key_entry SET granted = 15".to_owned(),
        "UPDATE acl_state SET last_item_key = 0".to_owned(),
        format!("DROP INDEX ix_acl_memo_owner_id{}", on("memo")),
        format!("DROP INDEX acl_audit_by_party_id{}", on("acl_audit")),
        "UPDATE box SET box_id = 2 WHERE id = 1".to_owned(),
        format!("INSERT INTO acl_membership (member_id, group_id) VALUES ({outer}, {inner})"),
    ] {
        scratch.pool.execute_unprepared(&damage).await.unwrap();
    }
    let found = expect(scratch, "verify", 1, "9 found, 0 repaired");
    for part in [
        "memo: `item_key` points at nothing in 1",
        "memo: `project_key` points at nothing in 1",
        "memo: `owner_id` points at nothing in 1",
        "the entries of key 1 were changed",
        "`last_item_key` is behind",
        "memo: no index begins with `owner_id`",
        "acl_audit: no index begins with `party_id`",
        "box: 2 rows are their own ancestors; clear the parent of one: 1; 2",
        "remove one membership: inner; outer",
    ] {
        assert!(found.contains(part), "`{part}` is missing in {found}");
    }
    expect(scratch, "verify --repair", 1, "9 found, 7 repaired");
    expect(scratch, "verify --json", 1, r#""flaw":"loop""#);
    root.groups().remove_member(inner, outer).await.unwrap();
    root.table("box").move_to(1, None).await.unwrap();
    expect(scratch, "verify", 0, "nothing is wrong");

    // The lost key might have denied Ann, who owns the box.
    let ann = acl.connect_as("ann").await.unwrap();
    assert_eq!(ann.table("memo").permissions(2).await.unwrap(), Permission::NONE);
    bob.table("memo").lift_deny(2, acl_orm::PartyId::PUBLIC).await.unwrap();
    assert_eq!(ann.table("memo").permissions(2).await.unwrap(), Permission::FULL);

    // The altered key must not be what a new share for READ gets.
    root.table("box").share(1, bob.user(), Permission::READ).await.unwrap();
    assert_eq!(bob.table("box").permissions(1).await.unwrap(), Permission::READ);
    assert_eq!(bob.table("memo").search("", Page::ALL).await.unwrap().len(), 2);
}

on_each_engine!(finds_each_flaw_and_repairs_all_but_loops);
