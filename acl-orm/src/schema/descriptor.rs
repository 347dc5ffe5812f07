//! Plain data that says how a table is secured.

use std::collections::BTreeMap;
use std::fmt;

use acl_core::{Kind, Lattice, Permission, Privilege};
use sea_orm::sea_query::TableRef;
use sea_orm::{EntityName, EntityTrait, IdenStatic, Iterable, PrimaryKeyToColumn, RelationTrait};
use serde::{Deserialize, Serialize};

/// A table's name, with its schema if the entity declares one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TableName {
    pub(crate) schema: Option<String>,
    pub(crate) table: String,
}

impl TableName {
    /// A table in the connection's default schema.
    pub fn new(table: impl Into<String>) -> Self {
        Self { schema: None, table: table.into() }
    }

    /// A table in a named schema (on MySQL, a database).
    pub fn in_schema(schema: impl Into<String>, table: impl Into<String>) -> Self {
        Self { schema: Some(schema.into()), table: table.into() }
    }

    /// The table of an entity.
    pub fn of<E: EntityName>() -> Self {
        let entity = E::default();
        Self {
            schema: entity.schema_name().map(str::to_owned),
            table: entity.table_name().to_owned(),
        }
    }

    fn of_ref(table: &TableRef) -> Option<Self> {
        let TableRef::Table(name, _) = table else {
            return None;
        };
        let schema = name.0.as_ref().map(|schema| schema.1.to_string());
        Some(Self { schema, table: name.1.to_string() })
    }
}

impl From<&str> for TableName {
    fn from(table: &str) -> Self {
        Self::new(table)
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.schema {
            Some(schema) => write!(f, "{schema}.{}", self.table),
            None => f.write_str(&self.table),
        }
    }
}

/// The permission that a column asks for: a [`Permission`] or a [`Privilege`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Level(LevelName);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum LevelName {
    Code(Permission),
    Privilege(String),
}

impl Level {
    pub(crate) fn resolve(&self, lattice: &Lattice) -> Result<Permission, acl_core::ModelError> {
        match &self.0 {
            LevelName::Code(permission) => Ok(*permission),
            LevelName::Privilege(name) => lattice.parse(name),
        }
    }
}

impl From<Permission> for Level {
    fn from(permission: Permission) -> Self {
        Self(LevelName::Code(permission))
    }
}

impl From<Privilege> for Level {
    fn from(privilege: Privilege) -> Self {
        Self(LevelName::Privilege(privilege.name().to_owned()))
    }
}

/// Columns that point at a row of another table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Relation {
    pub columns: Vec<String>,
    pub table: TableName,
    pub to_columns: Vec<String>,
}

/// How one table is secured: what `#[derive(Secured)]` writes, and all that the engine knows of an
/// entity. Build one by hand for a table that has no entity. Its serialized form is the library's own,
/// and may change with the format of the database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Descriptor {
    pub(crate) name: TableName,
    /// `None` for an open table.
    pub(crate) kind: Option<Kind>,
    pub(crate) key: Vec<String>,
    pub(crate) columns: Vec<String>,
    pub(crate) owner: Option<String>,
    pub(crate) item_key: Option<String>,
    pub(crate) project_key: Option<String>,
    pub(crate) inherit: Option<String>,
    pub(crate) context: BTreeMap<String, TableName>,
    pub(crate) relations: Vec<Relation>,
    pub(crate) write_levels: BTreeMap<String, Level>,
    pub(crate) reference_levels: BTreeMap<String, Level>,
    pub(crate) hideable: Vec<String>,
    pub(crate) label: Option<String>,
    pub(crate) kind_of: Option<TableName>,
}

impl Descriptor {
    /// A table with these primary key columns.
    pub fn new(name: impl Into<TableName>, kind: Kind, key: &[&str]) -> Self {
        Self::blank(
            name.into(),
            Some(kind),
            key.iter().map(|column| (*column).to_owned()).collect(),
        )
    }

    /// The table of an entity, with its columns, primary key and relations.
    pub fn of<E: EntityTrait>(kind: Kind) -> Self {
        Self { kind: Some(kind), ..Self::open::<E>() }
    }

    pub(crate) fn open<E: EntityTrait>() -> Self {
        let key = E::PrimaryKey::iter().map(|key| key.into_column().as_str().to_owned());
        let names = |columns: &sea_orm::Identity| columns.iter().map(|c| c.to_string()).collect();
        // The owner of a relation is the side that is pointed at; with a condition, it may not be.
        let pointing = E::Relation::iter()
            .map(|relation| relation.def())
            .filter(|def| !def.is_owner && def.on_condition.is_none());
        let relations = pointing.filter_map(|def| {
            let table = TableName::of_ref(&def.to_tbl)?;
            Some(Relation { columns: names(&def.from_col), table, to_columns: names(&def.to_col) })
        });
        Self {
            columns: E::Column::iter().map(|column| column.as_str().to_owned()).collect(),
            relations: relations.collect(),
            ..Self::blank(TableName::of::<E>(), None, key.collect())
        }
    }

    fn blank(name: TableName, kind: Option<Kind>, key: Vec<String>) -> Self {
        Self {
            name,
            kind,
            key,
            columns: Vec::new(),
            owner: None,
            item_key: None,
            project_key: None,
            inherit: None,
            context: BTreeMap::new(),
            relations: Vec::new(),
            write_levels: BTreeMap::new(),
            reference_levels: BTreeMap::new(),
            hideable: Vec::new(),
            label: None,
            kind_of: None,
        }
    }

    /// Names the column that holds the owner.
    #[must_use]
    pub fn owner(self, column: &str) -> Self {
        Self { owner: Some(column.to_owned()), ..self }
    }

    /// Names the column that holds the item key.
    #[must_use]
    pub fn item_key(self, column: &str) -> Self {
        Self { item_key: Some(column.to_owned()), ..self }
    }

    /// Names the column that holds the project key.
    #[must_use]
    pub fn project_key(self, column: &str) -> Self {
        Self { project_key: Some(column.to_owned()), ..self }
    }

    /// Names the column that says whether a row inherits from its parent.
    #[must_use]
    pub fn inherit(self, column: &str) -> Self {
        Self { inherit: Some(column.to_owned()), ..self }
    }

    /// Names the column that points at the context parent; once for each column of a composite key.
    #[must_use]
    pub fn context(mut self, column: &str, parent: impl Into<TableName>) -> Self {
        self.context.insert(column.to_owned(), parent.into());
        self
    }

    /// Names the column by which people know a row.
    #[must_use]
    pub fn label(self, column: &str) -> Self {
        Self { label: Some(column.to_owned()), ..self }
    }

    /// Lets rules hide `column`, which then reads as NULL.
    #[must_use]
    pub fn hideable(mut self, column: &str) -> Self {
        self.hideable.push(column.to_owned());
        self
    }

    /// Makes the rules about another secured table match this one too.
    #[must_use]
    pub fn kind_of(self, table: impl Into<TableName>) -> Self {
        Self { kind_of: Some(table.into()), ..self }
    }

    /// Makes a change of `column` need `level` on the row, in place of WRITE.
    #[must_use]
    pub fn write_level(mut self, column: &str, level: impl Into<Level>) -> Self {
        self.write_levels.insert(column.to_owned(), level.into());
        self
    }

    /// Makes pointing `column` at a secured row need `level` on that row, in place of USE.
    #[must_use]
    pub fn reference_level(mut self, column: &str, level: impl Into<Level>) -> Self {
        self.reference_levels.insert(column.to_owned(), level.into());
        self
    }
}
