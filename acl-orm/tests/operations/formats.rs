//! Databases that earlier versions wrote. See `formats/README.md`.

use std::path::Path;
use std::time::Duration;

use acl_orm::migrations::{FORMAT_VERSION, Migrator, MigratorTrait};
use acl_orm::{
    AccessRole, Acl, AclBuilder, Entitlement, Error, Operation, Page, Permission, Privilege, Rule,
    SystemKey, Token, TokenTerms,
};
use acl_testkit::{DbBackend, Scratch, on_each_engine};
use sea_orm::DatabaseConnection;

use crate::site::*;

on_each_engine!(format_1_opens_whole, a_new_database_answers_the_same);

const PUBLISH: Privilege = Privilege::new("publish");
const REVIEWER: AccessRole = AccessRole::new("reviewer");
const EXPORT: SystemKey = SystemKey::new("export");
const QUOTA: Entitlement<u32> = Entitlement::new("quota");
const PASSWORD: &str = "bob's password";

fn declare_policy(pool: &DatabaseConnection) -> AclBuilder {
    let policy = declare(pool).privilege(PUBLISH, Permission::USE).access_role(REVIEWER);
    policy.system_key(EXPORT).tiers(&["guest", "member"], &["open", "closed"]).entitlement(&QUOTA)
}

async fn format_1_opens_whole(scratch: &Scratch) {
    let dump = match scratch.backend {
        DbBackend::Postgres => include_str!("formats/1/postgres.sql"),
        DbBackend::MySql => include_str!("formats/1/mysql.sql"),
        _ => include_str!("formats/1/sqlite.sql"),
    };
    // On a pool of its own, since a dump changes its session's settings.
    run(&scratch.another_pool(1).await, dump).await.unwrap();
    Migrator::up(&scratch.pool, None).await.unwrap();
    // As a tool does, by the stored descriptors alone; and as the application does.
    assert_verified(&scratch.url).await;
    check(&declare_policy(&scratch.pool).build().await.unwrap()).await.unwrap();
    assert_verified(&scratch.url).await;
}

async fn a_new_database_answers_the_same(scratch: &Scratch) {
    Node::first(&scratch.pool).await;
    let acl = declare_policy(&scratch.pool).build().await.unwrap();
    fill(&acl).await.unwrap();
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/operations/formats");
    assert!(kept.join(FORMAT_VERSION.to_string()).is_dir(), "keep a database of this format");
    if std::env::var_os("ACL_TEST_KEEP_FORMAT").is_some() {
        let mut dump = std::process::Command::new(kept.join("dump"));
        assert!(dump.arg(FORMAT_VERSION.to_string()).arg(&scratch.url).status().unwrap().success());
    }
    check(&acl).await.unwrap();
}

/// Leaves a row in each of the library's tables.
async fn fill(acl: &Acl) -> Result<(), Error> {
    let (root, ann) = (acl.connect_as_root(), acl.connect_as("ann").await?);
    let (bob, cat) = (acl.connect_as("bob").await?.user(), acl.connect_as("cat").await?.user());
    let (team, staff) =
        (root.groups().create("tëam ").await?, root.groups().create("staff").await?);
    root.groups().add_member(staff, team).await?;
    root.groups().add_member_until(team, bob, far_off(0)).await?;
    let exporter = root.roles().create("exporter").await?;
    root.roles().grant_key(exporter, &EXPORT).await?;
    root.roles().add_member(exporter, staff).await?;

    let docs = ann.table("doc");
    run(&ann, "INSERT INTO doc (id) VALUES (3), (4), (5), (6), (7)").await?;
    ann.table("folder").share(1, staff, PUBLISH).await?;
    docs.deny(2, team, READ).await?;
    docs.share_until(3, bob, READ, std::time::UNIX_EPOCH + Duration::from_secs(1)).await?;
    let project = root.projects().create("apollo").await?;
    root.projects().set_member(project, cat, Permission::WRITE).await?;
    root.table("doc").add_to_project(4, project, Permission::USE).await?;
    let key = ann.named_keys().create("press", Permission::WRITE).await?;
    ann.named_keys().share(key, bob, Permission::WRITE).await?;
    ann.named_keys().set_member(key, cat, Permission::USE).await?;
    docs.apply_key(5, key).await?;
    docs.share(6, cat, READ).await?;
    docs.assign(6, cat, &REVIEWER).await?;
    root.rules().add(Rule::allow(Operation::SET).to(REVIEWER).on_table("doc").target("n")).await?;
    let gone = root.users().create("gone").await?;
    docs.transfer(7, gone).await?;
    root.users().remove(gone).await?;

    let script = root.delegates().create("script").await?;
    root.delegates().limit_on(script, "doc", Permission::NONE, Permission::WRITE).await?;
    root.entitlements().set(&QUOTA, "member", "closed", &50).await?;
    root.entitlements().set_party_tier(team, None, Some("member")).await?;
    root.users().set_password(bob, Some(PASSWORD)).await?;
    let for_ever = TokenTerms::default().lasting(Duration::MAX).through(script);
    let token = acl.logins().log_in("bob", PASSWORD, for_ever).await?;
    acl.logins().log_in("cat", PASSWORD, TokenTerms::default()).await.unwrap_err();
    run(acl.dangerously_unguarded(), "CREATE TABLE kept (secret TEXT)").await?;
    run(acl.dangerously_unguarded(), &format!("INSERT INTO kept VALUES ('{}')", token.secret()))
        .await
        .map(drop)
}

/// What every version must make of that database.
async fn check(acl: &Acl) -> Result<(), Error> {
    use sea_orm::{ConnectionTrait, Statement};
    let (root, pool) = (acl.connect_as_root(), acl.dangerously_unguarded());
    let (ann, bob, cat) =
        (acl.connect_as("ann").await?, acl.connect_as("bob").await?, acl.connect_as("cat").await?);
    assert_eq!(docs(&ann).await, [1, 2, 3, 4, 5, 6]);
    assert_eq!(docs(&bob).await, [1, 5]);
    assert_eq!((docs(&cat).await, docs(&cat.in_all_projects()).await), (vec![6], vec![4, 6]));
    assert_eq!(cat.in_all_projects().table("doc").permissions(4).await?, Permission::USE);
    assert!(bob.table("doc").can(1, PUBLISH).await? && !bob.table("doc").can(5, PUBLISH).await?);
    assert!(bob.holds(&EXPORT).await? && !cat.holds(&EXPORT).await?);
    assert_eq!(bob.groups().of(bob.user(), Page::ALL).await?[0].name(), "tëam ");
    assert_eq!(cat.named_keys().list(Page::ALL).await?.len(), 1);
    assert_eq!(bob.entitlements().for_user(&QUOTA, bob.user(), "any").await?, Some(50));
    assert_eq!(ann.table("doc").history(6, Page::ALL).await?.len(), 2);

    let kept = Statement::from_string(pool.get_database_backend(), "SELECT secret FROM kept");
    let secret: String = pool.query_one_raw(kept).await?.unwrap().try_get_by_index(0)?;
    let script = acl.logins().connect(&Token::from_secret(secret)).await?;
    assert_eq!(docs(&script).await, [1, 5]);
    acl.logins().log_in("bob", PASSWORD, TokenTerms::default()).await?;
    for (user, id, may) in [(&bob, 5, true), (&script, 5, false), (&bob, 1, false), (&cat, 6, true)]
    {
        let written = run(user, &format!("UPDATE doc SET n = 9 WHERE id = {id}")).await;
        assert_eq!(
            written.map_err(|error| error.denial().is_some()),
            if may { Ok(1) } else { Err(true) }
        );
    }

    // It goes on where it stopped: no id comes twice, and an old key is found by its digest.
    assert!(docs(&acl.connect_as(root.users().create("gone").await?).await?).await.is_empty());
    let team = root.groups().find("tëam ").await?.unwrap();
    ann.table("doc").deny(1, team, READ).await?;
    assert_eq!(numbers(pool, "SELECT DISTINCT item_key FROM doc WHERE id < 3").await?.len(), 1);
    ann.table("doc").share(3, bob.user(), READ).await?;
    assert_eq!(docs(&bob).await, [3, 5]);
    Ok(())
}
