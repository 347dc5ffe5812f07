//! The tables that statements may name: descriptors, checked against the database.

mod closures;
mod partitions;
mod reach;
mod resolve;

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{
    AccessRole, AccessRoles, Denies, Kind, Lattice, ModelError, Permission, Request, ToPermission,
    ToRequest,
};
use closures::Closure;
pub(crate) use closures::Verb;
pub(crate) use reach::Touch;
pub(crate) use resolve::Declarations;

use crate::base::error::{Error, Result};
use crate::base::sql::{
    Alias, Cell, Class, Column, Engine, Key, Predicate, Reader, Snippet, Sql, sql,
};
use crate::schema::catalog::{Catalog, Enforcement, Feature, Physical, Place};
use crate::schema::descriptor::TableName;

/// Table and alias names that begin like this are the library's.
pub(crate) const RESERVED_PREFIX: &str = "acl_";

/// A position in [`Registry::tables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TableId(usize);

#[derive(Debug)]
pub(crate) struct Registry {
    pub catalog: Catalog,
    tables: Vec<Table>,
    /// As of start-up: good for names and bits, which never change, but not for implications.
    pub lattice: Lattice,
    /// The bit of each access role, as of start-up.
    pub access_roles: BTreeMap<String, u32>,
    pub open_functions: BTreeSet<String>,
    /// Some statements have to be examined in report-only mode.
    pub has_report_only: bool,
    /// Even what the guard cannot vouch for runs.
    pub enforces_nothing: bool,
}

/// A secured table, or one that the application declared open.
#[derive(Debug)]
pub(crate) struct Table {
    pub id: TableId,
    pub name: TableName,
    pub physical: Physical,
    /// `None` for an open table.
    pub kind: Option<Kind>,
    pub is_writable: bool,
    pub is_report_only: bool,
    pub role_key: i64,
    pub key: Vec<Column>,
    pub owner: Option<Column>,
    pub item_key: Option<Column>,
    pub project_key: Option<Column>,
    pub inherit: Option<Column>,
    pub context: Option<Reference>,
    /// Foreign keys to secured tables, besides the context.
    pub references: Vec<Reference>,
    pub write_levels: BTreeMap<String, Permission>,
    pub hideable: Vec<Column>,
    pub label: Option<Column>,
    /// Its own name, then the names of the tables that it is a kind of.
    pub family: Vec<String>,
    /// If its chain of parent types comes back to it: that chain, from its parent to itself.
    pub cycle: Vec<TableId>,
    closures: Vec<Closure>,
}

/// Columns that point at a row of a secured table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reference {
    pub columns: Vec<Column>,
    pub table: TableId,
    /// In the order of the target's primary key, if that is what they are.
    pub to_columns: Vec<Column>,
    pub level: Permission,
    /// That of its foreign key, if it is a context.
    pub enforcement: Enforcement,
}

impl Reference {
    /// The row `from` points at the row `to`.
    pub fn joins(&self, from: impl Alias, to: impl Alias) -> Sql {
        let pair = |(here, there): (&Column, &Column)| {
            sql!("{there.of(to)} = {here.pointing_at(there, from)}")
        };
        Sql::join(self.pairs().map(pair), " AND ")
    }

    /// Each column, with the one that it points at.
    pub fn pairs(&self) -> impl Iterator<Item = (&Column, &Column)> {
        self.columns.iter().zip(&self.to_columns)
    }

    /// Whether its columns can be tested against a list of the keys that they point at.
    pub fn compares_alike(&self) -> bool {
        self.pairs().all(|(here, there)| here.compares_like(there))
    }

    /// Whether its values are spelled just as the keys that they point at are.
    pub fn is_spelled_alike(&self) -> bool {
        self.compares_alike() && self.to_columns.iter().all(Column::has_one_spelling)
    }

    /// Whether writing `columns` can change it.
    pub fn may_change_with(&self, columns: &[&Column]) -> bool {
        let changes = |own: &Column| own.changes_by_itself || columns.contains(&own);
        !columns.is_empty() && self.columns.iter().any(changes)
    }

    pub fn is_set(&self, from: impl Alias) -> Predicate {
        Predicate::all(
            self.columns.iter().map(|c| Predicate::When(sql!("{c.of(from)} IS NOT NULL"))),
        )
    }
}

impl Table {
    /// Quoted and qualified.
    pub fn sql(&self) -> &Snippet {
        &self.physical.sql
    }

    pub fn is_secured(&self) -> bool {
        self.kind.is_some()
    }

    pub fn has_integer_key(&self) -> bool {
        matches!(self.key.as_slice(), [column] if column.class == Class::Integer)
    }

    /// Whether its rows can be their own type's ancestors.
    pub fn is_tree(&self) -> bool {
        !self.cycle.is_empty()
    }

    /// The rows besides its parent that a junction row links.
    pub fn ends(&self) -> &[Reference] {
        if self.kind == Some(Kind::Junction) { &self.references } else { &[] }
    }

    /// The columns that decide who reaches a row.
    pub fn access_columns(&self) -> impl Iterator<Item = &Column> {
        let own = [&self.owner, &self.item_key, &self.project_key, &self.inherit];
        own.into_iter().flatten().chain(self.context.iter().flat_map(|context| &context.columns))
    }

    pub fn is_access_column(&self, column: &Column) -> bool {
        self.access_columns().any(|access| access == column)
    }

    /// The context and the other references.
    pub fn links(&self) -> impl Iterator<Item = &Reference> {
        self.context.iter().chain(&self.references)
    }

    pub fn write_level(&self, column: &Column) -> Permission {
        self.write_levels.get(&column.name).copied().unwrap_or(Permission::WRITE)
    }

    pub fn key_list(&self, alias: impl Alias) -> Sql {
        Sql::list(self.key.iter().map(|column| column.of(alias)))
    }

    pub fn has_nullable_key(&self) -> bool {
        self.key.iter().any(|column| column.is_nullable)
    }

    /// A column that is never NULL in a row of the table, under `alias`.
    pub fn never_null(&self, alias: impl Alias) -> Option<Snippet> {
        let column =
            self.key.iter().chain(&self.physical.columns).find(|column| !column.is_nullable);
        column.map(|column| column.of(alias)).or_else(|| self.rowid(alias))
    }

    fn rowid(&self, alias: impl Alias) -> Option<Snippet> {
        self.physical.has(Feature::Rowid).then(|| Snippet::new("_rowid_").under(alias))
    }

    /// Selects what tells a row from all others, for [`read_identity`](Self::read_identity).
    pub fn select_identity(&self, alias: impl Alias) -> Sql {
        let rowid = if self.has_nullable_key() { self.rowid(alias).map(Sql::of) } else { None };
        Sql::list(self.key.iter().map(|column| column.select(alias)).chain(rowid))
    }

    /// A row's key; on SQLite, its rowid if the key has a NULL in it.
    pub fn read_identity(&self, row: &mut Reader<'_>) -> Result<Key> {
        let key = row.key(&self.key)?;
        if !(self.has_nullable_key() && self.physical.has(Feature::Rowid)) {
            return Ok(key);
        }
        let rowid = row.integer()?;
        Ok(if key.contains(&Cell::Null) { vec![Cell::Rowid(rowid)] } else { key })
    }

    /// A unique key takes any number of NULLs, so such a row cannot be told from others.
    pub fn require_whole_key(&self, key: &Key) -> Result<()> {
        if key.contains(&Cell::Null) {
            let construct =
                format!("a write that reaches a row of `{}` whose key is NULL", self.name);
            return Err(crate::base::error::unsupported(
                construct,
                "give the row a key, and make the column NOT NULL",
            ));
        }
        Ok(())
    }

    pub fn missing_row(&self) -> Error {
        Error::NotFound(format!("the row of `{}`", self.name))
    }
}

/// It never changes, whatever the refusals in it might. `NewRows` borrows it, and was released with this trait.
impl std::panic::RefUnwindSafe for Registry {}

impl Registry {
    pub fn engine(&self) -> Engine {
        self.catalog.engine
    }

    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    #[expect(clippy::indexing_slicing, reason = "only this registry makes its table ids")]
    pub fn get(&self, id: TableId) -> &Table {
        &self.tables[id.0]
    }

    pub fn find(&self, name: &TableName) -> Option<&Table> {
        self.tables.iter().find(|table| self.catalog.is_named(&table.physical, name))
    }

    pub fn secured(&self, name: &TableName) -> Result<&Table> {
        self.find(name).filter(|table| table.is_secured()).ok_or_else(|| {
            Error::Invalid(format!(
                "`{name}` is not secured: register it with `AclBuilder::secure`"
            ))
        })
    }

    /// A permission that can be held on a row.
    pub fn row_permission(&self, permission: impl ToPermission) -> Result<Permission> {
        match permission.to_permission(&self.lattice)? {
            permission if permission.on_rows() == permission => Ok(permission),
            _ => Err(Error::Invalid(
                "CREATE and DENIED are about a type: give them to a role".to_owned(),
            )),
        }
    }

    /// The bits that a deny on a row stores.
    pub fn row_deny(&self, permission: impl ToPermission) -> Result<Denies> {
        self.row_permission(&permission)?;
        Ok(permission.to_deny(&self.lattice)?)
    }

    /// Something that can be asked about a row.
    pub fn request(&self, request: impl ToRequest) -> Result<Request> {
        match request.to_request(&self.lattice)? {
            Request::Permission(permission) => {
                Ok(Request::Permission(self.row_permission(permission)? | Permission::READ))
            }
            Request::Action(action)
                if action.operation.level().on_rows() != action.operation.level() =>
            {
                Err(Error::Invalid(
                    "creating is not done to a row: ask `can_create` or `can_create_under`"
                        .to_owned(),
                ))
            }
            action => Ok(action),
        }
    }

    pub fn access_role(&self, role: &AccessRole) -> Result<u32> {
        let unknown = || ModelError::UnknownAccessRole(role.name().to_owned()).into();
        self.access_roles.get(role.name()).copied().ok_or_else(unknown)
    }

    pub fn access_roles_in(&self, roles: AccessRoles) -> impl Iterator<Item = AccessRole> {
        let held =
            self.access_roles.iter().filter(move |(_, bit)| roles.meet(AccessRoles::of_bit(**bit)));
        held.map(|(name, _)| AccessRole::named(name))
    }

    pub fn declared_at(&self, place: &Place) -> Option<&Table> {
        self.tables.iter().find(|table| table.physical.place == *place)
    }

    pub fn secured_at(&self, place: &Place) -> Option<&Table> {
        self.declared_at(place).filter(|table| table.is_secured())
    }
}
