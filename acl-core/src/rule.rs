//! Operation rules: policy that a level cannot say.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::fmt;

use crate::name::known_by_name;
use crate::{Lattice, ModelError, Permission, ToPermission};

/// A named part that a party plays on a row, such as `reviewer`. It is inherited like a share, and
/// means only what rules say about it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(transparent)]
pub struct AccessRole(Cow<'static, str>);

impl AccessRole {
    /// Held by a row's owner, on that row alone.
    pub const OWNER: Self = Self::new("owner");
}

known_by_name!(AccessRole);

/// Something that is done to a row.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    name: Cow<'static, str>,
    level: Permission,
}

impl Operation {
    /// Seeing the row at all. Includes [`GET`](Self::GET).
    pub const QUERY: Self = Self::new(OperationKind::Query.name(), Permission::READ);
    /// Reading a column.
    pub const GET: Self = Self::new(OperationKind::Get.name(), Permission::READ);
    /// [`SET`](Self::SET), [`ADD`](Self::ADD) and [`REMOVE`](Self::REMOVE).
    pub const MODIFY: Self = Self::new(OperationKind::Modify.name(), Permission::WRITE);
    /// Changing a column.
    pub const SET: Self = Self::new(OperationKind::Set.name(), Permission::WRITE);
    /// Putting a row of the target table under this one, or pointing one at it.
    pub const ADD: Self = Self::new(OperationKind::Add.name(), Permission::ADD_CHILD);
    /// Taking a child or a junction row of the target table away from this one.
    pub const REMOVE: Self = Self::new(OperationKind::Remove.name(), Permission::READ);
    /// Creating the row. The access roles that count are those on its parent.
    pub const CREATE: Self = Self::new(OperationKind::Create.name(), Permission::CREATE);
    /// Deleting the row.
    pub const DELETE: Self = Self::new(OperationKind::Delete.name(), Permission::DELETE);
    /// Changing the owner, keys, parent or inherit flag. The target is that column, or an access role.
    pub const ACCESS: Self = Self::new(OperationKind::Access.name(), Permission::SET_PERMISSION);

    /// Every built-in operation.
    pub const BUILT_IN: &'static [Self] = &[
        Self::QUERY,
        Self::GET,
        Self::MODIFY,
        Self::SET,
        Self::ADD,
        Self::REMOVE,
        Self::CREATE,
        Self::DELETE,
        Self::ACCESS,
    ];

    /// An operation of the application's own. Where no rule matches, it needs `level`.
    pub const fn new(name: &'static str, level: Permission) -> Self {
        Self { name: Cow::Borrowed(name), level }
    }

    /// As [`new`](Self::new), for a name that is known only at run time.
    pub fn named(name: impl Into<String>, level: Permission) -> Self {
        Self { name: Cow::Owned(name.into()), level }
    }

    /// The stored name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it needs where no rule matches, and the target asks for nothing else.
    pub fn level(&self) -> Permission {
        self.level
    }

    /// The operation on one column, child table or access role.
    pub fn on(self, target: impl Into<String>) -> Action {
        Action { operation: self, target: Some(target.into()) }
    }
}

/// An operation as rules tell it from others: by its name alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is the constant of `Operation` with that name")]
pub enum OperationKind<'a> {
    Query,
    Get,
    Modify,
    Set,
    Add,
    Remove,
    Create,
    Delete,
    Access,
    /// One of the application's.
    Own(&'a str),
}

impl<'a> OperationKind<'a> {
    /// The one that is stored under this name.
    pub fn of(name: &'a str) -> Self {
        use OperationKind::{Access, Add, Create, Delete, Get, Modify, Query, Remove, Set};
        let built_in = [Query, Get, Modify, Set, Add, Remove, Create, Delete, Access];
        built_in.into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Own(name))
    }

    /// The stored name.
    pub const fn name(self) -> &'a str {
        match self {
            Self::Query => "query",
            Self::Get => "get",
            Self::Modify => "modify",
            Self::Set => "set",
            Self::Add => "add",
            Self::Remove => "remove",
            Self::Create => "create",
            Self::Delete => "delete",
            Self::Access => "access",
            Self::Own(name) => name,
        }
    }

    /// The operation that includes this one.
    fn wider(self) -> Option<Self> {
        match self {
            Self::Get => Some(Self::Query),
            Self::Set | Self::Add | Self::Remove => Some(Self::Modify),
            _ => None,
        }
    }
}

/// An operation, on a target or on the row as a whole.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Action {
    /// What is done.
    pub operation: Operation,
    /// To what.
    pub target: Option<String>,
}

impl From<Operation> for Action {
    fn from(operation: Operation) -> Self {
        Self { operation, target: None }
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.operation.name())?;
        self.target.iter().try_for_each(|target| write!(f, " {target}"))
    }
}

/// What a question is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    /// A permission, with all that it implies.
    Permission(Permission),
    /// One operation.
    Action(Action),
}

/// A permission, a privilege, an [`Operation`] or an [`Action`]. Not for other crates to implement.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not something that a user may or may not do",
    note = "pass a `Permission`, a `Privilege`, an `Operation` or `operation.on(target)`"
)]
pub trait ToRequest: Send + Sync {
    /// What it stands for in one database.
    #[doc(hidden)]
    fn to_request(&self, lattice: &Lattice) -> Result<Request, ModelError>;
}

impl<P: ToPermission> ToRequest for P {
    fn to_request(&self, lattice: &Lattice) -> Result<Request, ModelError> {
        self.to_permission(lattice).map(Request::Permission)
    }
}

impl ToRequest for Request {
    fn to_request(&self, _: &Lattice) -> Result<Request, ModelError> {
        Ok(self.clone())
    }
}

impl ToRequest for Operation {
    fn to_request(&self, _: &Lattice) -> Result<Request, ModelError> {
        Ok(Request::Action(self.clone().into()))
    }
}

impl ToRequest for Action {
    fn to_request(&self, _: &Lattice) -> Result<Request, ModelError> {
        Ok(Request::Action(self.clone()))
    }
}

/// Whom a rule is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// Everyone, with or without an access role.
    Any,
    /// The row's owner.
    Owner,
    /// Those with the access role that has this bit.
    Role(u32),
}

/// A rule as it is stored. `None` is `any`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredRule {
    /// Its id.
    pub id: i64,
    /// Whom it is about.
    pub holder: Holder,
    /// The table's name.
    pub table: Option<String>,
    /// The operation's name.
    pub operation: Option<String>,
    /// A column, a table or an access role.
    pub target: Option<String>,
    /// Whether it allows or refuses.
    pub allows: bool,
}

impl StoredRule {
    /// The operation that it is about.
    pub fn kind(&self) -> Option<OperationKind<'_>> {
        self.operation.as_deref().map(OperationKind::of)
    }
}

/// The rules that may match, strongest first. The first whose holder fits decides.
///
/// `family` is the table and then the tables that it is a kind of, nearest first. `targets` are the
/// names that the target goes by.
pub fn in_precedence<'r>(
    rules: &'r [StoredRule],
    family: &[String],
    operation: OperationKind<'_>,
    targets: &[String],
) -> Vec<&'r StoredRule> {
    let rank = |rule: &StoredRule| {
        let distance = rule
            .table
            .as_ref()
            .map_or(Some(0), |table| family.iter().position(|kind| kind == table))?;
        let width = match rule.kind() {
            named if named.is_none() || named == Some(operation) => 0,
            named => (named == operation.wider()).then_some(1)?,
        };
        let named = [
            rule.holder != Holder::Any,
            rule.table.is_some(),
            rule.operation.is_some(),
            rule.target.is_some(),
        ];
        rule.target.as_ref().is_none_or(|target| targets.contains(target)).then_some((
            Reverse(named),
            distance,
            width,
            rule.allows,
        ))
    };
    let mut ranked: Vec<_> = rules.iter().filter_map(|rule| Some((rank(rule)?, rule))).collect();
    ranked.sort_by_key(|(rank, rule)| (*rank, rule.id));
    ranked.into_iter().map(|(_, rule)| rule).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rule(id: i64, holder: Holder, fields: [Option<&str>; 3], allows: bool) -> StoredRule {
        let [table, operation, target] = fields.map(|field| field.map(str::to_owned));
        StoredRule { id, holder, table, operation, target, allows }
    }

    #[test]
    fn the_first_any_loses_then_the_farther_type_then_the_wider_operation_then_allowing() {
        let (role, reference, sample) = (Holder::Role(0), Some("reference"), Some("sample"));
        let rules = [
            rule(8, Holder::Any, [reference, Some("set"), Some("name")], false),
            rule(7, role, [None, Some("set"), Some("name")], false),
            rule(6, role, [reference, None, Some("name")], false),
            rule(5, role, [reference, Some("set"), None], false),
            rule(4, role, [sample, Some("set"), Some("name")], false),
            rule(3, role, [reference, Some("modify"), Some("name")], false),
            rule(1, role, [reference, Some("set"), Some("name")], true),
            rule(2, role, [reference, Some("set"), Some("name")], false),
            rule(20, role, [Some("folder"), None, None], true),
            rule(21, role, [None, Some("query"), None], true),
            rule(22, role, [None, None, Some("size")], true),
        ];
        let family = ["reference", "sample"].map(str::to_owned);
        let found = in_precedence(&rules, &family, OperationKind::Set, &["name".to_owned()]);
        assert_eq!(found.iter().map(|rule| rule.id).collect::<Vec<_>>(), [2, 1, 3, 4, 5, 6, 7, 8]);
    }
}
