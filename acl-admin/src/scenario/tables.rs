//! A secured table for each type.
//!
//! Tables and rows are numbered, and no name from the file reaches SQL as an identifier. So a name
//! means the same on every engine, whatever its length, case or script.

use std::collections::BTreeMap;

use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_orm::{Acl, AclBuilder, Descriptor, Kind, Permission, Privilege, RowKey, Step};
use sea_orm::{ConnectionTrait, DatabaseConnection, DbBackend};

use super::error::Result;
use super::model::{Model, Name, Type, split_row};
use super::suggest;

/// Where the file's types and rows are in the database.
pub(super) struct Tables<'a> {
    tables: BTreeMap<&'a str, String>,
    ids: BTreeMap<&'a str, i64>,
    rows: BTreeMap<i64, &'a str>,
}

impl<'a> Tables<'a> {
    pub fn of(model: &'a Model) -> Self {
        let types = model.types.keys().map(|name| name.text.as_str());
        let rows = || model.rows.keys().map(|name| name.text.as_str());
        Self {
            tables: types.zip((1..).map(|number| format!("type_{number}"))).collect(),
            ids: rows().zip(1..).collect(),
            rows: (1..).zip(rows()).collect(),
        }
    }

    /// The table of a type, or of a row.
    pub fn table(&self, name: &Name) -> Result<&str> {
        let table = self.tables.get(split_row(&name.text).0).map(String::as_str);
        table.ok_or_else(|| suggest::unknown("type", name, self.tables.keys().copied()))
    }

    pub fn id(&self, row: &Name) -> Result<i64> {
        let id = self.ids.get(row.text.as_str()).copied();
        id.ok_or_else(|| suggest::unknown("row", row, self.ids.keys().copied()))
    }

    /// Puts the file's own words into a step of an explanation.
    pub fn translate(&self, step: &mut Step) {
        let id = step.key.as_ref().and_then(|key| key.to_string().parse().ok());
        if let Some((of_type, key)) = id.and_then(|id| self.rows.get(&id)).map(|row| split_row(row))
        {
            (step.table, step.key) = (of_type.to_owned(), Some(RowKey::from(key)));
        }
    }

    /// Creates the library's tables and the types', and declares these and the privileges.
    pub async fn create(&self, model: &Model, pool: DatabaseConnection) -> Result<Acl> {
        Migrator::up(&pool, None).await?;
        let backend = pool.get_database_backend();
        let mut builder = declare_privileges(Acl::builder(pool.clone()), model);
        let mut foreign_keys = Vec::new();
        for (name, declared) in &model.types {
            let table = self.table(name)?;
            let parent = declared.parent.as_ref().map(|parent| self.table(parent)).transpose()?;
            let (descriptor, mut columns) = shape(table, declared, parent);
            if let Some(parent) = parent {
                // Types may be each other's parents. SQLite can point at a table to come, and only
                // the others can add a key afterwards.
                let key = format!("FOREIGN KEY (parent_id) REFERENCES {parent} (id)");
                match backend {
                    DbBackend::Sqlite => columns += &format!(", {key}"),
                    _ => foreign_keys.push(format!("ALTER TABLE {table} ADD {key}")),
                }
            }
            let engine = if backend == DbBackend::MySql { " ENGINE = InnoDB" } else { "" };
            pool.execute_unprepared(&format!("CREATE TABLE {table} ({columns}){engine}")).await?;
            builder = builder.secure_table(descriptor);
        }
        for statement in foreign_keys {
            pool.execute_unprepared(&statement).await?;
        }
        Ok(builder.build().await?)
    }
}

/// A table's descriptor, and the definitions of its columns.
fn shape(table: &str, declared: &Type, parent: Option<&str>) -> (Descriptor, String) {
    let mut columns = "id BIGINT NOT NULL PRIMARY KEY".to_owned();
    let mut descriptor = if declared.is_dependent {
        Descriptor::new(table, Kind::Dependent, &["id"])
    } else {
        columns += ", owner_id BIGINT, item_key BIGINT, project_key BIGINT";
        let descriptor = Descriptor::new(table, Kind::Shareable, &["id"]);
        descriptor.owner("owner_id").item_key("item_key").project_key("project_key")
    };
    if let Some(parent) = parent {
        columns += ", parent_id BIGINT";
        descriptor = descriptor.context("parent_id", parent);
        if !declared.is_dependent {
            columns += ", is_inheriting BOOLEAN NOT NULL DEFAULT TRUE";
            descriptor = descriptor.inherit("is_inheriting");
        }
    }
    (descriptor, columns)
}

fn declare_privileges(mut builder: AclBuilder, model: &Model) -> AclBuilder {
    let privilege = |name: &Name| Privilege::named(&name.text);
    for (name, implied) in &model.privileges {
        builder = match Permission::from_name(&name.text) {
            Some(built_in) => (implied.iter())
                .filter(|one| Permission::from_name(&one.text).is_none())
                .fold(builder, |builder, one| builder.imply(built_in, privilege(one))),
            None => implied
                .iter()
                .fold(builder.privilege(privilege(name), Permission::NONE), |builder, one| {
                    builder.privilege(privilege(name), privilege(one))
                }),
        };
    }
    builder
}
