//! A database in memory, with a few people and what they share.

use std::time::{Duration, SystemTime};

use acl_orm::migrations::{AccessColumns, Migrator, MigratorTrait, SchemaManager};
use acl_orm::prelude::*;
use acl_orm::{Connection, Result, SystemKey};
use sea_orm::{ActiveModelTrait, ConnectOptions, Database, Schema, Set};

use crate::entities::{document, folder};

pub const USERS: [&str; 5] = ["ann", "bob", "cat", "dan", "admin"];

pub async fn open() -> Result<Acl> {
    // The database lives as long as its one connection.
    let (mut options, a_year) =
        (ConnectOptions::new("sqlite::memory:"), Duration::from_secs(365 * 86_400));
    options.max_connections(1).idle_timeout(a_year).max_lifetime(a_year);
    let pool = Database::connect(options).await?;
    Migrator::up(&pool, None).await?;
    let (manager, schema) = (SchemaManager::new(&pool), Schema::new(pool.get_database_backend()));
    manager.create_table(schema.create_table_from_entity(folder::Entity)).await?;
    manager.create_table(schema.create_table_from_entity(document::Entity)).await?;
    AccessColumns::shareable("folder").context("parent_id").up(&manager).await?;
    AccessColumns::shareable("document").context("folder_id").up(&manager).await?;
    let acl = Acl::builder(pool.clone())
        .secure::<folder::Entity>()
        .secure::<document::Entity>()
        .build()
        .await?;
    fill(&acl).await?;
    Ok(acl)
}

async fn fill(acl: &Acl) -> Result<()> {
    let root = acl.connect_as_root();
    let join = async |name| acl.connect_as(root.users().create(name).await?).await;
    let (ann, bob, cat) = (join("ann").await?, join("bob").await?, join("cat").await?);
    let (dan, admin) = (join("dan").await?, join("admin").await?);
    let (staff, design) =
        (root.groups().create("staff").await?, root.groups().create("design").await?);
    for (group, member) in
        [(staff, ann.user()), (staff, bob.user()), (staff, design), (design, cat.user())]
    {
        root.groups().add_member(group, member).await?;
    }
    let roles = root.roles();
    for (name, holder, permission, keys) in [
        ("author", staff, Permission::CREATE, &[SystemKey::CREATE_PROJECTS][..]),
        ("administrator", admin.user(), Permission::FULL | Permission::CREATE, SystemKey::BUILT_IN),
    ] {
        let role = roles.create(name).await?;
        roles.grant::<folder::Entity>(role, permission).await?;
        roles.grant::<document::Entity>(role, permission).await?;
        for key in keys {
            roles.grant_key(role, key).await?;
        }
        roles.add_member(role, holder).await?;
    }

    let company = add_folder(&ann, "Company", None).await?;
    let plans = add_folder(&ann, "Plans", Some(company)).await?;
    ann.repository::<folder::Entity>().share(company, staff, Permission::READ).await?;
    ann.repository::<folder::Entity>().share(plans, design, Permission::WRITE).await?;
    add_document(&ann, "Handbook", "Be kind, and write things down.", Some(company)).await?;
    let launch = add_document(&ann, "Launch plan", "We launch in spring.", Some(plans)).await?;
    let salaries = add_document(&ann, "Salaries", "Not for sharing.", Some(company)).await?;
    add_document(&bob, "Reading list", "Three books about bridges.", None).await?;

    let (documents, in_a_month) = (
        ann.repository::<document::Entity>(),
        SystemTime::now() + Duration::from_secs(30 * 86_400),
    );
    documents.set_inherit(salaries, false).await?;
    documents.share_until(launch, dan.user(), Permission::READ, in_a_month).await?;
    documents.deny(launch, cat.user(), Permission::WRITE).await?;
    let website = ann.projects().create("Website").await?;
    ann.projects().set_member(website, bob.user(), Permission::WRITE).await?;
    documents.add_to_project(launch, website, Permission::WRITE).await
}

async fn add_folder(db: &Connection, name: &str, parent: Option<i64>) -> Result<i64> {
    let folder = folder::ActiveModel {
        name: Set(name.to_owned()),
        parent_id: Set(parent),
        ..Default::default()
    };
    Ok(folder.insert(db).await?.id)
}

async fn add_document(
    db: &Connection,
    title: &str,
    body: &str,
    folder: Option<i64>,
) -> Result<i64> {
    let (title, body) = (Set(title.to_owned()), Set(body.to_owned()));
    Ok(document::ActiveModel { title, body, folder_id: Set(folder), ..Default::default() }
        .insert(db)
        .await?
        .id)
}
