//! Work that goes by what it saw a while ago, beside changes of access.

use acl_orm::{
    AccessRole, Authenticator, Connection, Error, Operation, Page, PartyId, Permission, Result,
    Rule, TokenTerms,
};
use acl_testkit::{Scratch, on_each_engine};
use futures_util::future::join;
use sea_orm::TransactionTrait;

use crate::cancelled::{at_each_point, cancel_after};
use crate::site::*;

on_each_engine!(
    a_deny_outlasts_the_removal_of_its_key,
    a_later_share_opens_nothing_that_has_left,
    a_group_is_not_removed_past_a_new_deny,
    a_detached_key_brings_no_share_back,
    a_login_does_not_outlast_a_reset,
    a_reset_misses_no_token,
    a_stream_shows_nothing_that_came_after_an_unshare,
    a_write_that_waits_goes_by_what_it_waited_for,
    a_refusing_rule_holds_on_a_newer_row,
    a_deleted_row_leaves_no_history,
);

async fn a_deny_outlasts_the_removal_of_its_key(scratch: &Scratch) {
    let Node { acl, ann, bob, .. } = Node::first(&scratch.pool).await;
    let named = ann.named_keys().create("named", Permission::FULL).await.unwrap();
    ann.named_keys().deny(named, bob.user(), READ).await.unwrap();
    ann.table("folder").share(1, bob.user(), READ).await.unwrap();
    ann.table("doc").deny(1, bob.user(), READ).await.unwrap();
    ann.table("doc").apply_key(2, named).await.unwrap();
    for id in [1, 2] {
        let Node { bob, .. } = Node::open(&scratch.pool).await;
        let old = begin_snapshot(&bob).await;
        old.users().party(bob.user()).await.unwrap();
        run(&ann, &format!("DELETE FROM doc WHERE id = {id}")).await.unwrap();
        match id {
            1 => assert_eq!(acl.connect_as_root().sweep().await.unwrap().item_keys, 1),
            _ => ann.named_keys().remove(named).await.unwrap(),
        }
        assert_eq!((docs(&bob).await, docs(&old).await), (vec![], vec![]));
    }
}

/// At no time could Bob read doc 1: it left the folder before he got that.
async fn a_later_share_opens_nothing_that_has_left(scratch: &Scratch) {
    let Node { ann, bob, .. } = Node::first(&scratch.pool).await;
    let (folders, doc) = (ann.table("folder"), ann.table("doc"));
    folders.share(1, bob.user(), READ).await.unwrap();
    at_each_point(async |n, polls| {
        folders.unshare(1, bob.user()).await.unwrap();
        doc.move_to(1, Some(1.into())).await.unwrap();
        let old = begin_snapshot(&bob).await;
        old.users().party(bob.user()).await.unwrap();
        let mut loading = Box::pin(docs(&bob));
        let has_ended = cancel_after(polls, &mut loading).await.is_some();
        doc.move_to(1, None).await.unwrap();
        folders.share(1, bob.user(), READ).await.unwrap();
        // It goes on for a little, and is dropped before it can learn that it is outdated.
        if !has_ended {
            cancel_after(1 + n % 4, &mut loading).await;
        }
        drop(loading);
        assert_eq!(docs(&old).await, [0; 0], "after {polls} polls");
        has_ended
    })
    .await;
}

#[track_caller]
fn assert_outdated(result: Result<()>) {
    assert!(matches!(result, Err(Error::Conflict(_) | Error::Contended(_))), "{result:?}");
}

async fn a_group_is_not_removed_past_a_new_deny(scratch: &Scratch) {
    let Node { acl, ann, bob, .. } = Node::first(&scratch.pool).await;
    let root = acl.connect_as_root();
    let interns = root.groups().create("interns").await.unwrap();
    root.groups().add_member(interns, bob.user()).await.unwrap();
    let old = begin_snapshot(&root).await;
    docs(&old).await;
    ann.table("doc").deny(1, interns, READ).await.unwrap();
    assert_outdated(old.groups().remove(interns).await);
}

async fn a_detached_key_brings_no_share_back(scratch: &Scratch) {
    let Node { ann, bob, .. } = Node::first(&scratch.pool).await;
    let key = ann.named_keys().create("named", Permission::FULL).await.unwrap();
    ann.named_keys().share(key, bob.user(), READ).await.unwrap();
    ann.table("doc").apply_key(1, key).await.unwrap();
    ann.table("doc").share(2, bob.user(), READ).await.unwrap();
    let old = begin_snapshot(&ann).await;
    docs(&old).await;
    ann.named_keys().unshare(key, bob.user()).await.unwrap();
    assert_outdated(old.table("doc").detach_key(1).await);
    old.rollback().await.unwrap();
    ann.table("doc").detach_key(1).await.unwrap();
    assert_eq!(docs(&bob).await, [2]);
}

/// Accepts the secret, by which time the password has been reset.
struct Overtaken(Connection, PartyId);

#[sea_orm::prelude::async_trait::async_trait]
impl Authenticator for Overtaken {
    async fn verify(&self, _: &str, _: &str) -> Result<bool> {
        self.0.users().set_password(self.1, Some("a new password")).await.map(|()| true)
    }
}

async fn a_login_does_not_outlast_a_reset(scratch: &Scratch) {
    let Node { acl, bob, .. } = Node::first(&scratch.another_pool(1).await).await;
    let (overtaken, terms) = (Overtaken(acl.connect_as_root(), bob.user()), TokenTerms::default);
    let login = acl.logins().log_in_with(&overtaken, "bob", "an old password", terms()).await;
    assert!(matches!(login, Err(Error::Unauthenticated(_))), "{login:?}");
    acl.logins().log_in("bob", "a new password", terms()).await.unwrap();
}

async fn a_reset_misses_no_token(scratch: &Scratch) {
    let Node { acl, bob, .. } = Node::first(&scratch.pool).await;
    let old = begin_snapshot(&acl.connect_as_root()).await;
    docs(&old).await;
    let token = bob.users().issue_token(TokenTerms::default()).await.unwrap();
    match old.users().revoke_tokens(bob.user()).await {
        Ok(()) => {
            old.commit().await.unwrap();
            acl.logins().connect(&token).await.unwrap_err();
        }
        refused => assert_outdated(refused),
    }
}

async fn a_stream_shows_nothing_that_came_after_an_unshare(scratch: &Scratch) {
    let Node { ann, bob, .. } = Node::first(&scratch.pool).await;
    at_each_point(async |_, polls| {
        run(&ann, "DELETE FROM doc WHERE id = 3").await.unwrap();
        ann.table("folder").share(1, bob.user(), READ).await.unwrap();
        assert_eq!(docs(&bob).await, [1, 2]);
        let mut stream = Box::pin(streamed(&bob, "SELECT id FROM doc ORDER BY id"));
        let early = cancel_after(polls, &mut stream).await;
        ann.table("folder").unshare(1, bob.user()).await.unwrap();
        run(&ann, "INSERT INTO doc (id, folder_id) VALUES (3, 1)").await.unwrap();
        let has_ended = early.is_some();
        let seen = if let Some(seen) = early { seen } else { stream.await }.unwrap();
        assert!(seen == [1, 2] || seen.is_empty(), "{seen:?} after {polls} polls");
        has_ended
    })
    .await;
}

/// One transaction takes Bob out of the team, and gives the team the doc.
async fn a_write_that_waits_goes_by_what_it_waited_for(scratch: &Scratch) {
    let Node { acl, bob, .. } = Node::first(&scratch.pool).await;
    let root = acl.connect_as_root();
    let team = root.groups().create("team").await.unwrap();
    root.groups().add_member(team, bob.user()).await.unwrap();
    let change = root.begin().await.unwrap();
    change.groups().remove_member(team, bob.user()).await.unwrap();
    change.table("doc").share(1, team, Permission::DELETE).await.unwrap();
    let commit = async {
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        change.commit().await.unwrap();
    };
    assert_eq!(join(run(&bob, "DELETE FROM doc WHERE id = 1"), commit).await.0, Ok(0));
}

/// A locking read on MySQL finds the row with a key that its snapshot lacks.
async fn a_refusing_rule_holds_on_a_newer_row(scratch: &Scratch) {
    let Node { bob, cat, .. } = Node::first(&scratch.pool).await;
    let blocked = AccessRole::new("blocked");
    let acl = declare(&scratch.pool).access_role(blocked.clone()).build().await.unwrap();
    let (root, bob) = (acl.connect_as_root(), acl.connect_as(bob.user()).await.unwrap());
    root.table("folder").share(1, bob.user(), READ).await.unwrap();
    root.table("doc").transfer(1, bob.user()).await.unwrap();
    root.table("doc").assign(1, bob.user(), &blocked).await.unwrap();
    root.rules().add(Rule::refuse(Operation::QUERY).to(blocked)).await.unwrap();
    let old = begin_snapshot(&bob).await;
    assert_eq!(docs(&old).await, [2]);
    root.table("doc").share(1, cat.user(), READ).await.unwrap();
    let lock = if scratch.backend == acl_testkit::DbBackend::Sqlite { "" } else { "FOR UPDATE" };
    assert_eq!(numbers(&old, &format!("SELECT id FROM doc {lock}")).await.unwrap(), [2]);
}

async fn a_deleted_row_leaves_no_history(scratch: &Scratch) {
    let Node { ann, bob, .. } = Node::first(&scratch.pool).await;
    let old = begin_snapshot(&ann).await;
    docs(&old).await;
    ann.table("doc").share(1, bob.user(), READ).await.unwrap();
    match run(&old, "DELETE FROM doc WHERE id = 1").await {
        Ok(_) => old.commit().await.unwrap(),
        refused => return assert_outdated(refused.map(drop)),
    }
    run(&ann, "INSERT INTO doc (id) VALUES (1)").await.unwrap();
    assert_eq!(ann.table("doc").history(1, Page::ALL).await.unwrap(), []);
}
