//! `acl migrate` and `acl init`.

use acl_orm::migrations::{FORMAT_VERSION, Migrator, MigratorTrait, SchemaManager};
use acl_orm::{Acl, Error, Page, Permission, Result};
use sea_orm::TransactionTrait;
use serde_json::json;

use super::context::{Context, guard, new_password, spinner};
use super::report::{Report, in_command_terms};

const ADMINISTRATOR: &str = "administrator";

#[derive(clap::Subcommand)]
pub enum Migrate {
    /// Create the library's tables, or bring them up to date
    Up,
    /// Drop the library's tables, and with them every user, role and share
    Down {
        /// Confirm that all of it is to be lost
        #[arg(long)]
        yes: bool,
    },
    /// Say whether the tables are up to date; exit with 1 if not
    Status,
}

pub async fn migrate(context: &Context, command: Migrate) -> Result<Report> {
    let pool = context.pool(matches!(command, Migrate::Up)).await?;
    let _spinner = spinner("migrating");
    match command {
        Migrate::Up => Migrator::up(&pool, None).await?,
        Migrate::Status => {}
        Migrate::Down { yes: false } => {
            return Err(Error::Invalid(
                "this drops every user, role and share; add --yes to go on".to_owned(),
            ));
        }
        Migrate::Down { yes: true } => {
            Migrator::down(&pool, None).await?;
            return match SchemaManager::new(&pool).has_table("acl_state").await? {
                true => Err(Error::Invalid(
                    "the application's migrator made these tables; roll back with that".to_owned(),
                )),
                false => Ok(Report::done("dropped the library's tables")),
            };
        }
    }
    // By the tables themselves, since an application's own migrator may have made them.
    match Acl::builder(pool).secure_stored().await {
        Ok(_) => Ok(Report::new(
            format!("up to date, at format {FORMAT_VERSION}"),
            json!({ "up_to_date": true, "format": FORMAT_VERSION }),
        )),
        Err(error @ Error::Schema(_)) => {
            let problem = in_command_terms(&error);
            Ok(Report::new(&problem, json!({ "up_to_date": false, "problem": problem }))
                .succeeding_if(false))
        }
        Err(error) => Err(error),
    }
}

pub async fn init(context: &Context, name: &str) -> Result<Report> {
    let root = guard(context.pool(false).await?).await?.connect_as_root();
    let password = new_password()?;
    let db = root.begin().await?;
    db.lock_access().await?;
    let (roles, declared) = (db.roles(), db.declarations().await?);
    let role = match roles.find(ADMINISTRATOR).await? {
        Some(role) if roles.members(role, Page::new(0, 1)).await?.is_empty() => role,
        Some(_) => {
            return Err(Error::Conflict(format!(
                "there is an administrator already; use `acl role add-member {ADMINISTRATOR} USER` or `acl user password USER`"
            )));
        }
        None => roles.create(ADMINISTRATOR).await?,
    };
    for key in &declared.system_keys {
        roles.grant_key(role, key).await?;
    }
    for table in &declared.tables {
        roles.grant_on(role, table.name.clone(), Permission::FULL | Permission::CREATE).await?;
    }
    let user = match db.users().find(name).await? {
        Some(user) if db.users().party(user).await?.is_active() => user,
        Some(_) => {
            return Err(Error::Invalid(format!(
                "{name} is disabled or expired; use `acl user enable` or `acl user expire` first"
            )));
        }
        None => db.users().create(name).await?,
    };
    roles.add_member(role, user).await?;
    db.users().set_password(user, Some(&password)).await?;
    db.commit().await?;
    let tables = declared.tables.len();
    Ok(Report::done(format!(
        "{name} has the role {ADMINISTRATOR}: every system key, and everything on {tables} secured tables"
    )))
}
