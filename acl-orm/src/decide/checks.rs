//! Operations as the guard asks about them: each with the level that decides where no rule does.

use acl_core::{Action, OperationKind, Permission, Request, StoredRule, TypeGrant, in_precedence};

use super::principal::Principal;
use crate::base::sql::Column;
use crate::schema::descriptor::TableName;
use crate::schema::registry::{Reference, Registry, Table};

#[derive(Clone, Copy, Debug)]
pub(crate) struct OperationCheck<'a> {
    /// `None` for a permission that no operation stands for.
    pub operation: Option<OperationKind<'a>>,
    /// The names that the target goes by.
    pub targets: &'a [String],
    pub level: Permission,
    /// A level that does as well.
    or_level: Option<Permission>,
}

impl<'a> OperationCheck<'a> {
    pub fn new(operation: OperationKind<'a>, targets: &'a [String], level: Permission) -> Self {
        Self { operation: Some(operation), targets, level, or_level: None }
    }

    pub fn operation_name(&self) -> &str {
        self.operation.map_or("", OperationKind::name)
    }

    pub fn levels(&self) -> impl Iterator<Item = Permission> + Clone + use<> {
        std::iter::once(self.level).chain(self.or_level)
    }

    /// For one permission on its own, without what it implies.
    pub fn of_permission(level: Permission) -> Self {
        let operation = match level {
            Permission::RESTRICTED_WRITE | Permission::WRITE => Some(OperationKind::Set),
            Permission::DELETE => Some(OperationKind::Delete),
            Permission::SET_OWNER | Permission::SET_PERMISSION => Some(OperationKind::Access),
            Permission::ADD_CHILD => Some(OperationKind::Add),
            _ => None,
        };
        Self { operation, targets: &[], level, or_level: None }
    }

    pub fn to_get(column: &'a Column) -> Self {
        Self::new(OperationKind::Get, std::slice::from_ref(&column.name), Permission::READ)
    }

    pub fn to_change(table: &Table, column: &'a Column) -> Self {
        let (operation, level) = match Some(column) {
            _ if !table.is_access_column(column) => (OperationKind::Set, table.write_level(column)),
            // Which project changes are allowed depends on the projects too.
            key if key == table.project_key.as_ref() => (OperationKind::Access, Permission::USE),
            owner if owner == table.owner.as_ref() => {
                (OperationKind::Access, Permission::SET_OWNER)
            }
            _ if table.kind.is_some_and(acl_core::Kind::is_dependent) => {
                (OperationKind::Access, Permission::WRITE)
            }
            _ => (OperationKind::Access, Permission::SET_PERMISSION),
        };
        Self::new(operation, std::slice::from_ref(&column.name), level)
    }

    /// Asked of the parent.
    pub fn to_add_child(child: &'a Table) -> Self {
        Self {
            or_level: Some(Permission::ADD_CHILD),
            ..Self::new(OperationKind::Add, &child.family, Permission::WRITE)
        }
    }

    /// Asked of the row that is pointed at.
    pub fn to_point(from: &'a Table, link: &Reference) -> Self {
        Self::new(OperationKind::Add, &from.family, link.level)
    }

    /// A row is visible if it may be queried, and every column that cannot be hidden may be read.
    pub fn to_see(principal: &Principal, table: &'a Table) -> Vec<Self> {
        let mut checks = vec![Self::new(OperationKind::Query, &[], Permission::READ)];
        let rules = &principal.rules;
        if rules.iter().any(|rule| rule.kind() == Some(OperationKind::Get) && rule.target.is_none())
        {
            checks.push(Self::new(OperationKind::Get, &[], Permission::READ));
        }
        let fixed = table
            .physical
            .columns
            .iter()
            .filter(|column| !rules.is_empty() && !table.hideable.contains(column));
        checks.extend(
            fixed.map(Self::to_get).filter(|check| check.is_named_by_a_rule(principal, table)),
        );
        checks
    }

    /// Whether a rule is about this very target.
    pub fn is_named_by_a_rule(&self, principal: &Principal, table: &Table) -> bool {
        principal.grant(table) != TypeGrant::Denied
            && self.rules(principal, table).iter().any(|rule| rule.target.is_some())
    }

    /// The rules that match, strongest first.
    pub(super) fn rules<'p>(&self, principal: &'p Principal, table: &Table) -> Vec<&'p StoredRule> {
        match self.operation {
            Some(operation) if !principal.is_exempt_on(table) => {
                in_precedence(&principal.rules, &table.family, operation, self.targets)
            }
            _ => Vec::new(),
        }
    }

    /// All that the guard itself would ask for `request` on a visible row.
    pub fn of_request(
        principal: &Principal,
        registry: &'a Registry,
        table: &'a Table,
        request: &'a Request,
    ) -> Vec<Self> {
        match request {
            Request::Permission(permission) => {
                let members = principal.lattice.members(*permission);
                members
                    .filter(|member| *member != Permission::READ)
                    .map(Self::of_permission)
                    .collect()
            }
            Request::Action(action) => Self::to_do(principal, registry, table, action),
        }
    }

    /// A hidden column cannot be set either.
    fn to_do(
        principal: &Principal,
        registry: &'a Registry,
        table: &'a Table,
        action: &'a Action,
    ) -> Vec<Self> {
        let is_set = OperationKind::of(action.operation.name()) == OperationKind::Set;
        let get = (action.target.as_deref().and_then(|target| table.physical.column(target)))
            .filter(|column| is_set && table.hideable.contains(column))
            .map(Self::to_get)
            .filter(|check| check.is_named_by_a_rule(principal, table));
        get.into_iter().chain([Self::of_action(registry, table, action)]).collect()
    }

    fn of_action(registry: &'a Registry, table: &'a Table, action: &'a Action) -> Self {
        let (name, target) = (OperationKind::of(action.operation.name()), action.target.as_deref());
        let column = target.and_then(|target| table.physical.column(target));
        let other = target.and_then(|target| {
            registry
                .tables()
                .iter()
                .find(|other| other.family.first().is_some_and(|own| own == target))
                .or_else(|| registry.find(&TableName::new(target)))
        });
        match (name, column, other) {
            (OperationKind::Get, Some(column), _) => Self::to_get(column),
            (OperationKind::Set | OperationKind::Access, Some(column), _) => {
                Self::to_change(table, column)
            }
            (OperationKind::Add, _, Some(other)) => match other
                .references
                .iter()
                .find(|link| link.table == table.id)
            {
                Some(link)
                    if other.context.as_ref().is_none_or(|context| context.table != table.id) =>
                {
                    Self::to_point(other, link)
                }
                _ => Self::to_add_child(other),
            },
            (OperationKind::Add, ..) => Self {
                or_level: Some(Permission::ADD_CHILD),
                ..Self::new(name, action.target.as_slice(), Permission::WRITE)
            },
            (OperationKind::Remove, _, Some(other)) => {
                Self::new(name, &other.family, Permission::READ)
            }
            _ => Self::new(name, action.target.as_slice(), action.operation.level()),
        }
    }
}
