//! Every call can run in a spawned task.

use acl_orm::TokenTerms;

use crate::office::*;

on_each_engine!(all_futures_are_send);

async fn all_futures_are_send(scratch: &Scratch) {
    let Office { acl, root, ann, bob, .. } = Office::open(scratch).await;
    ok!(ann.run("INSERT INTO doc (id) VALUES (1)"));
    tokio::spawn(rows(root.db, bob.id)).await.unwrap().unwrap();
    tokio::spawn(directory(acl, bob.id)).await.unwrap().unwrap();
}

async fn rows(db: Connection, bob: PartyId) -> acl_orm::Result<()> {
    let (docs, keys) = (db.repository::<doc::Entity>(), db.named_keys());
    let key = keys.create("key", FULL).await?;
    keys.share_until(key, bob, READ, SystemTime::now() + HOUR).await?;
    keys.set_access_role(key, bob, &REVIEWER, true).await?;
    keys.set_member(key, bob, WRITE).await?;
    keys.transfer(key, bob).await?;
    assert_eq!((keys.entries(key).await?.len(), keys.list(Page::ALL).await?.len()), (1, 1));
    docs.subtree(1).apply_key(key).await?;
    docs.matching(doc::Entity::find()).detach_key().await?;
    docs.unassign(1, bob, &REVIEWER).await?;
    keys.remove(key).await?;
    assert!(docs.checker(Operation::DELETE).await?.allows(&docs.get(1).await?));
    assert!(!docs.can_create_under(1).await?);
    assert!(docs.history(1, Page::ALL).await?.len() < db.audit().all(Page::ALL).await?.len());
    assert_eq!(db.sweep().await?.item_keys, 1);
    Ok(())
}

async fn directory(acl: Acl, bob: PartyId) -> acl_orm::Result<()> {
    let db = acl.connect_as_root();
    let rule = db.rules().add(Rule::refuse(Operation::DELETE)).await?;
    assert_eq!(db.rules().list().await?, [(rule, Rule::refuse(Operation::DELETE))]);
    db.rules().remove(rule).await?;
    let delegate = db.delegates().create("job").await?;
    db.delegates().limit::<doc::Entity>(delegate, READ, NONE).await?;
    assert_eq!(db.delegates().list(Page::ALL).await?.len(), 1);
    db.as_delegate(delegate).await?;
    db.delegates().remove(delegate).await?;
    db.entitlements().set(&GENES, "member", "paid", &7).await?;
    db.entitlements().set_party_tier(bob, None, Some("member")).await?;
    db.users().set_password(bob, Some("correct horse")).await?;
    let token = acl.logins().log_in("bob", "correct horse", TokenTerms::default()).await?;
    assert_eq!(acl.logins().entitlement(&GENES, &token).await?, Some(7));
    acl.logins().connect(&token).await?.users().revoke_tokens(bob).await?;
    db.users().set_disabled(bob, true).await?;
    acl.announce_unguarded_changes().await
}
