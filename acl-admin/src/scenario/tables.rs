//! A secured table for each type.
//!
//! Tables, columns and rows are numbered, and no name from the file reaches SQL as an identifier. So a name
//! means the same on every engine, whatever its length, case or script.

use std::collections::{BTreeMap, BTreeSet};

use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_orm::{
    Acl, AclBuilder, Descriptor, Entitlement, Kind, Permission, Privilege, RowKey, Step, SystemKey,
};
use sea_orm::{ConnectionTrait, DatabaseConnection, DbBackend};

use super::error::Result;
use super::model::{Model, Name, Type, split_row};
use super::suggest;
use super::target::{ACCESS_COLUMNS, Target, access_role};

/// Where the file's types and rows are in the database.
pub(super) struct Tables<'a> {
    tables: BTreeMap<&'a str, String>,
    /// A name is the same column in every table, since a rule may be about several.
    columns: BTreeMap<&'a str, String>,
    ids: BTreeMap<&'a str, i64>,
    rows: BTreeMap<i64, &'a str>,
}

impl<'a> Tables<'a> {
    pub fn of(model: &'a Model) -> Self {
        let types = model.types.keys().map(|name| name.text.as_str());
        let rows = || model.rows.keys().map(|name| name.text.as_str());
        let columns = model.types.values().flat_map(|declared| declared.columns.keys());
        let columns: BTreeSet<_> = columns.map(|name| name.text.as_str()).collect();
        Self {
            columns: columns
                .into_iter()
                .zip((1..).map(|number| format!("column_{number}")))
                .collect(),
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

    pub fn column(&self, name: &Name) -> Result<&str> {
        let column = self.columns.get(name.text.as_str()).map(String::as_str);
        column.ok_or_else(|| suggest::unknown("column", name, self.columns.keys().copied()))
    }

    /// What the engine calls a target.
    pub fn target<'t>(&'t self, name: &'t Name, target: Target) -> Result<&'t str> {
        match target {
            Target::Column => self.column(name),
            Target::Type => self.table(name),
            Target::AccessRole => Ok(&name.text),
            Target::AccessColumn(column) => Ok(column),
        }
    }

    /// Puts the file's own words for tables and columns into a sentence of the engine's.
    pub fn reword(&self, sentence: &str) -> String {
        let numbered = self.tables.iter().chain(&self.columns).map(|(own, sql)| (*own, &**sql));
        let own: BTreeMap<_, _> =
            numbered.chain(ACCESS_COLUMNS).map(|(own, sql)| (sql, own)).collect();
        let words = sentence.split(' ').map(|word| own.get(word).copied().unwrap_or(word));
        words.collect::<Vec<_>>().join(" ")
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

    /// Creates the library's tables and the types', and declares all that the file does.
    pub async fn create(&self, model: &Model, pool: DatabaseConnection) -> Result<Acl> {
        Migrator::up(&pool, None).await?;
        let backend = pool.get_database_backend();
        let mut builder =
            declare_policy(declare_privileges(Acl::builder(pool.clone()), model), model);
        let mut foreign_keys = Vec::new();
        for (name, declared) in &model.types {
            let table = self.table(name)?;
            let parent = declared.parent.as_ref().map(|parent| self.table(parent)).transpose()?;
            let (mut descriptor, mut columns) = shape(table, declared, parent);
            if let Some(wider) = &declared.kind_of {
                descriptor = descriptor.kind_of(self.table(wider)?);
            }
            for (name, column) in &declared.columns {
                let name = self.column(name)?;
                columns += &format!(", {name} BIGINT");
                if column.is_hideable {
                    descriptor = descriptor.hideable(name);
                }
                descriptor = match column.write.as_ref().map(|level| &level.text) {
                    Some(level) => descriptor.write_level(name, Privilege::named(level)),
                    None => descriptor,
                };
            }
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

fn declare_policy(mut builder: AclBuilder, model: &Model) -> AclBuilder {
    builder = model.access_roles.iter().map(access_role).fold(builder, AclBuilder::access_role);
    let keys = model.system_keys.iter().map(|key| SystemKey::named(&key.text));
    builder = keys.fold(builder, AclBuilder::system_key);
    let [users, resources] = [&model.tiers.users, &model.tiers.resources]
        .map(|ranking| ranking.iter().map(|tier| tier.text.as_str()).collect::<Vec<_>>());
    if !users.is_empty() {
        builder = builder.tiers(&users, &resources);
    }
    for (name, entries) in &model.entitlements {
        if let Some(first) = entries.first() {
            builder = builder.entitlement_like(&Entitlement::named(&name.text), &first.value);
        }
    }
    builder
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
