//! An application's own permissions.

use acl_orm::{AclBuilder, Privilege};

use crate::office::*;

on_each_engine!(implications_reach_stored_grants_and_bits_stay);

const MODERATE: Privilege = Privilege::new("moderate");
const ADMIN: Privilege = Privilege::new("admin");

async fn implications_reach_stored_grants_and_bits_stay(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { ann, bob, cat, dan, .. } = &o;
    let id = o.lent("doc", Permission::FULL).await;
    refused!(o, ann.docs().share(id, cat.id, MODERATE), Invalid);
    let start = async |builder: AclBuilder| builder.build().await.unwrap().connect_as_root();
    let with_admin = || declare(&o.pool).privilege(ADMIN, MODERATE);

    let root = start(with_admin().privilege(MODERATE, Permission::USE)).await;
    let docs = root.repository::<doc::Entity>();
    docs.share(id, cat.id, ADMIN).await.unwrap();
    docs.share(id, dan.id, Permission::DELETE).await.unwrap();
    assert_eq!(docs.about(bob.id).can(id, ADMIN).await, Ok(true), "FULL has later privileges");
    assert_eq!(docs.about(cat.id).can(id, (MODERATE, Permission::USE)).await, Ok(true));
    assert_eq!(docs.about(cat.id).rows(MODERATE, Page::ALL).await, Ok(vec![id]));
    assert_eq!(docs.about(dan.id).can(id, MODERATE).await, Ok(false));
    denied!(o, "WRITE", cat.set(id, doc::Column::Body, "x"));
    denied!(o, "approve", dan.set(id, doc::Column::Approved, true));

    // Handles that were built before the change obey it too.
    start(with_admin().privilege(MODERATE, Permission::WRITE).imply(Permission::DELETE, APPROVE))
        .await;
    assert_eq!(cat.set(id, doc::Column::Body, "x").await, Ok(1));
    assert_eq!(dan.set(id, doc::Column::Approved, true).await, Ok(1));
    assert_eq!(docs.about(dan.id).rows(APPROVE, Page::ALL).await, Ok(vec![id]));
    start(with_admin().privilege(MODERATE, Permission::READ)).await;
    denied!(o, "WRITE", cat.set(id, doc::Column::Body, "y"));
    docs.deny(id, bob.id, MODERATE).await.unwrap();
    assert_eq!(docs.about(bob.id).can(id, ADMIN).await, Ok(false));
    assert_eq!(docs.about(bob.id).can(id, Permission::DELETE).await, Ok(true));

    let numbered = |n: u32| Privilege::named(format!("a{n:02}"));
    let with_more = |count| {
        (0..count).fold(declare(&o.pool), |all, n| all.privilege(numbered(n), Permission::READ))
    };
    let later = start(with_more(45)).await;
    for privilege in [APPROVE, MODERATE, ADMIN] {
        assert_eq!(later.permission(&privilege), root.permission(&privilege));
    }
    let docs = later.repository::<doc::Entity>();
    docs.share(id, cat.id, numbered(44)).await.unwrap();
    assert_eq!(docs.about(cat.id).rows(numbered(44), Page::ALL).await, Ok(vec![id]));
    assert_eq!(docs.about(cat.id).rows(numbered(43), Page::ALL).await, Ok(vec![]));
    refused!(o, with_more(46).build(), Invalid);
}
