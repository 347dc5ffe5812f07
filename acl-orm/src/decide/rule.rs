//! An operation rule, as an application writes it.

use std::fmt;

use acl_core::{AccessRole, AccessRoles, Holder, Operation, OperationKind, StoredRule};
use serde::Serialize;

use crate::base::error::{Error, Result};
use crate::base::names::check_name;
use crate::schema::descriptor::{Descriptor, TableName};
use crate::schema::entity::Secured;
use crate::schema::registry::{Registry, Table};

/// (access role, table, operation, target) → allow or refuse. What is not named is `any`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[must_use]
pub struct Rule {
    allows: bool,
    role: Option<AccessRole>,
    table: Option<String>,
    operation: Option<String>,
    target: Option<String>,
}

impl Rule {
    /// Allows an operation, or with `None` every operation, whatever the level.
    pub fn allow(operation: impl Into<Option<Operation>>) -> Self {
        let operation = operation.into().map(|operation| operation.name().to_owned());
        Self { allows: true, role: None, table: None, operation, target: None }
    }

    /// Refuses an operation, or with `None` every operation, whatever the level.
    pub fn refuse(operation: impl Into<Option<Operation>>) -> Self {
        Self { allows: false, ..Self::allow(operation) }
    }

    /// Only for those who hold an access role on the row.
    pub fn to(self, role: AccessRole) -> Self {
        Self { role: Some(role), ..self }
    }

    /// Only on an entity, and on those that are a kind of it.
    pub fn on<E: Secured>(self) -> Self {
        self.on_table(TableName::of::<E>())
    }

    /// As [`on`](Self::on), for a table by name.
    pub fn on_table(self, table: impl Into<TableName>) -> Self {
        Self { table: Some(table.into().to_string()), ..self }
    }

    /// Only for one column, child or relating table, or access role.
    pub fn target(self, target: impl Into<String>) -> Self {
        Self { target: Some(target.into()), ..self }
    }

    /// Whether it allows or refuses.
    pub fn allows(&self) -> bool {
        self.allows
    }

    pub(crate) fn of(registry: &Registry, stored: &StoredRule) -> Self {
        let role = match stored.holder {
            Holder::Any => None,
            Holder::Owner => Some(AccessRole::OWNER),
            Holder::Role(bit) => {
                let known = registry.access_roles_in(AccessRoles::of_bit(bit)).next();
                Some(known.unwrap_or_else(|| AccessRole::named(format!("access role {bit}"))))
            }
        };
        let StoredRule { table, operation, target, allows, .. } = stored.clone();
        Self { allows, role, table, operation, target }
    }

    pub(crate) fn tables<'r>(&self, registry: &'r Registry) -> impl Iterator<Item = &'r Table> {
        registry.tables().iter().filter(|table| {
            table.is_secured() && self.table.as_ref().is_none_or(|name| table.family.contains(name))
        })
    }

    /// Whether it could match a table that another process has secured as `table` says.
    pub(crate) fn may_match(&self, table: &Descriptor) -> bool {
        table.kind_of.is_some()
            || self.table.as_ref().is_none_or(|name| *name == table.name.to_string())
    }

    /// The rule as it would be stored, without an id, if it makes sense in this registry.
    pub(crate) fn to_store(&self, registry: &Registry) -> Result<StoredRule> {
        self.validate(registry)?;
        let Self { allows, role, table, operation, target } = self.clone();
        let holder = match role {
            None => Holder::Any,
            Some(role) if role == AccessRole::OWNER => Holder::Owner,
            Some(role) => Holder::Role(registry.access_role(&role)?),
        };
        Ok(StoredRule { id: 0, holder, table, operation, target, allows })
    }

    /// A refusal with a misspelt name would match nothing, and nobody would notice.
    fn validate(&self, registry: &Registry) -> Result<()> {
        [&self.table, &self.operation, &self.target]
            .into_iter()
            .flatten()
            .try_for_each(|name| check_name("rule's part", name))?;
        let fail = |problem: String| Err(Error::Invalid(format!("the rule `{self}`: {problem}")));
        if self.table.is_some() && self.tables(registry).next().is_none() {
            return fail("no secured table has that name".to_owned());
        }
        let Some(target) = &self.target else {
            return Ok(());
        };
        let columns = || {
            self.tables(registry)
                .flat_map(|table| table.physical.columns.iter().map(move |column| (table, column)))
        };
        let named = || columns().filter(|(_, column)| column.name == *target);
        let is_table = registry.tables().iter().any(|table| table.family.contains(target));
        let is_role = registry.access_role(&AccessRole::named(target)).is_ok();
        let operation = self.operation.as_deref().map(OperationKind::of);
        let exists = match operation {
            Some(OperationKind::Query | OperationKind::Get) => named().next().is_some(),
            Some(OperationKind::Set) => {
                named().any(|(table, column)| !table.is_access_column(column))
            }
            Some(OperationKind::Add | OperationKind::Remove) => is_table,
            Some(OperationKind::Access) => {
                is_role || named().any(|(table, column)| table.is_access_column(column))
            }
            Some(OperationKind::Create | OperationKind::Delete) => false,
            Some(OperationKind::Modify) | None => is_table || is_role || named().next().is_some(),
            Some(OperationKind::Own(_)) => true,
        };
        if !exists {
            return fail(format!("`{target}` is no target of that operation"));
        }
        let hides = matches!(operation, None | Some(OperationKind::Query | OperationKind::Get));
        match named().find(|(table, column)| hides && !table.hideable.contains(column)) {
            Some((table, _)) => fail(format!(
                "mark `{}.{target}` as `#[secured(hideable)]`, or name the operation `set`",
                table.name
            )),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (role, verb) = (
            self.role.as_ref().map_or("anyone", AccessRole::name),
            if self.allows { "may" } else { "may not" },
        );
        write!(f, "{role} {verb} {}", self.operation.as_deref().unwrap_or("do anything"))?;
        self.target.iter().try_for_each(|target| write!(f, " {target}"))?;
        write!(f, " on {}", self.table.as_deref().unwrap_or("any table"))
    }
}
