//! The model's tables and privileges in a real database.

use acl_orm::migrations::{AccessColumns, Migrator, MigratorTrait, SchemaManager};
use acl_orm::test_hooks::FilterShape;
use acl_orm::{Acl, Descriptor, Entitlement, Kind, Permission, Privilege};
use acl_testkit::Scratch;
use sea_orm::prelude::Decimal;
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DbBackend, DbErr, QueryResult, Statement, TryGetable,
};

use crate::model::{AccessRole, Name, Operation, Part, Table};

const COMMENT: Privilege = Privilege::new("comment");
const MODERATE: Privilege = Privilege::new("moderate");
const ADMIN: Privilege = Privilege::new("admin");

pub const QUOTA: Entitlement<i64> = Entitlement::new("quota");
pub const USER_TIERS: [&str; 4] = ["guest", "registered", "subscribed", "admin"];
pub const RESOURCE_TIERS: [&str; 3] = ["public", "paid", "any"];

/// Every `Acl` of these tests is built here.
async fn build_acl(
    pool: DatabaseConnection,
    shape: Option<FilterShape>,
    cache_bytes: usize,
) -> Acl {
    let builder = Acl::builder(pool)
        .force_filter_shape(shape)
        .cache_bytes(cache_bytes)
        .access_role(access_role(AccessRole::Reviewer))
        .access_role(access_role(AccessRole::Leader))
        .tiers(&USER_TIERS, &RESOURCE_TIERS)
        .entitlement(&QUOTA)
        .imply(Permission::WRITE, COMMENT)
        .privilege(MODERATE, COMMENT)
        .privilege(MODERATE, Permission::USE)
        .privilege(ADMIN, MODERATE)
        .privilege(ADMIN, Permission::DELETE);
    let builder = Table::ALL.map(descriptor).into_iter().fold(builder, |b, d| b.secure_table(d));
    builder.build().await.unwrap()
}

/// Handles that share nothing but the database, so that each outdates the others' keyrings: one
/// for each filter shape, one that chooses its shapes, and one whose keyrings are always cold.
pub async fn install(scratch: &Scratch) -> Vec<Acl> {
    Migrator::up(&scratch.pool, None).await.unwrap();
    create_tables(&scratch.pool, true).await;
    let mut handles = vec![build_acl(scratch.pool.clone(), None, 1 << 24).await];
    let other = scratch.another_pool(2).await;
    handles.push(build_acl(other.clone(), None, 0).await);
    for shape in [
        FilterShape::Subqueries,
        FilterShape::Lists,
        FilterShape::Indexed,
        FilterShape::Bits,
        FilterShape::Bytes,
    ] {
        handles.push(build_acl(other.clone(), Some(shape), 1 << 24).await);
    }
    handles
}

pub fn descriptor(table: Table) -> Descriptor {
    let kind = match table {
        Table::Tag => Kind::RoleOnly,
        Table::Folder | Table::Doc => Kind::Shareable,
        Table::Task => Kind::Ownable,
        Table::Note => Kind::Dependent,
        Table::Link => Kind::Junction,
    };
    let mut descriptor = Descriptor::new(table.name().as_str(), kind, &["id"]);
    if table.has_hideable_column() {
        descriptor = descriptor.hideable("unit");
    }
    if let Some(kind) = table.kind_of() {
        descriptor = descriptor.kind_of(kind.name().as_str());
    }
    if let Some(parent) = table.parent() {
        descriptor = descriptor.context("parent_id", parent.name().as_str());
    }
    if table.has_owner() {
        descriptor = descriptor.owner("owner_id");
    }
    if table.is_shareable() {
        descriptor = descriptor.item_key("item_key").project_key("project_key").inherit("inherit");
    }
    if table == Table::Doc {
        descriptor = descriptor.write_level("qty", Permission::USE);
    }
    descriptor
}

/// All tables have the same plain columns, so that a statement can put any table anywhere.
pub async fn create_tables(pool: &DatabaseConnection, with_foreign_keys: bool) {
    for table in Table::ALL {
        let (name, is_link) = (table.name(), table == Table::Link);
        let end = if is_link { "BIGINT NOT NULL" } else { "BIGINT" };
        let mut columns = format!(
            "id BIGINT PRIMARY KEY, parent_id {end}, ref_id {end}, val BIGINT NOT NULL, \
             qty BIGINT NOT NULL DEFAULT 0, unit BIGINT, digits VARCHAR(20)"
        );
        let on_reference = if is_link { "CASCADE" } else { "SET NULL" };
        for (column, target, action) in
            [("parent_id", table.parent(), "CASCADE"), ("ref_id", table.reference(), on_reference)]
        {
            if let Some(target) = target.filter(|_| with_foreign_keys).map(Table::name) {
                columns += &format!(
                    ", FOREIGN KEY ({column}) REFERENCES {target} (id) ON DELETE {action}"
                );
            }
        }
        pool.execute_unprepared(&format!("CREATE TABLE {name} ({columns})")).await.unwrap();
        let mut access = match table {
            Table::Tag => continue,
            Table::Folder | Table::Doc => AccessColumns::shareable(&name).inherit("inherit"),
            Table::Task => AccessColumns::ownable(&name),
            Table::Note | Table::Link => AccessColumns::on(&name),
        };
        access = access.context("parent_id");
        access.up(&SchemaManager::new(pool)).await.unwrap();
    }
}

pub fn code(acl: &Acl, name: Name) -> Permission {
    let privilege = |privilege| acl.connect_as_root().permission(privilege).unwrap();
    match name {
        Name::Read => Permission::READ,
        Name::Use => Permission::USE,
        Name::RestrictedWrite => Permission::RESTRICTED_WRITE,
        Name::Write => Permission::WRITE,
        Name::Delete => Permission::DELETE,
        Name::SetOwner => Permission::SET_OWNER,
        Name::SetPermission => Permission::SET_PERMISSION,
        Name::AddChild => Permission::ADD_CHILD,
        Name::Full => Permission::FULL,
        Name::Comment => privilege(COMMENT),
        Name::Moderate => privilege(MODERATE),
        Name::Admin => privilege(ADMIN),
    }
}

pub fn access_role(role: AccessRole) -> acl_orm::AccessRole {
    acl_orm::AccessRole::named(format!("{role:?}").to_lowercase())
}

pub fn operation(operation: Operation) -> acl_orm::Operation {
    let name = format!("{operation:?}").to_lowercase();
    let built_in = acl_orm::Operation::BUILT_IN.iter().find(|known| known.name() == name).cloned();
    built_in.unwrap_or_else(|| acl_orm::Operation::named(name, Permission::RESTRICTED_WRITE))
}

pub fn target(part: Part) -> String {
    match part {
        Part::Child(table) => table.name(),
        column => format!("{column:?}").to_lowercase(),
    }
}

/// Binds each number that `sql` has in braces.
pub fn statement(backend: DbBackend, sql: &str) -> Statement {
    let (mut text, mut values) = (String::new(), Vec::new());
    for (index, part) in sql.split(['{', '}']).enumerate() {
        if index % 2 == 0 {
            text += part;
            continue;
        }
        values.push(part.parse::<i64>().unwrap().into());
        match backend {
            DbBackend::Postgres => text += &format!("${}", values.len()),
            _ => text += "?",
        }
    }
    Statement::from_sql_and_values(backend, text, values)
}

/// The rows in sorted order, each as a list of SQL literals.
pub async fn query(db: &impl ConnectionTrait, sql: &str) -> Result<Vec<String>, DbErr> {
    let rows = db.query_all_raw(statement(db.get_database_backend(), sql)).await?;
    let line = |row: &QueryResult| {
        (0..row.column_names().len()).map(|at| literal(row, at)).collect::<Vec<_>>().join(", ")
    };
    let mut lines: Vec<_> = rows.iter().map(line).collect();
    lines.sort();
    Ok(lines)
}

fn literal(row: &QueryResult, at: usize) -> String {
    fn read<T: TryGetable + ToString>(row: &QueryResult, at: usize) -> Option<String> {
        row.try_get_by_index::<Option<T>>(at).ok().map(or_null)
    }
    (read::<i64>(row, at).or_else(|| read::<i32>(row, at)))
        .or_else(|| read::<String>(row, at).map(|s| if s == "NULL" { s } else { format!("'{s}'") }))
        .or_else(|| read::<u64>(row, at))
        .or_else(|| read::<Decimal>(row, at))
        .or_else(|| read::<bool>(row, at))
        .expect("a number, a text or a boolean")
}

pub fn or_null(value: Option<impl ToString>) -> String {
    value.map_or("NULL".to_owned(), |value| value.to_string())
}
