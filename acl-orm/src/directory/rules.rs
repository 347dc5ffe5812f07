//! Operation rules.

use std::fmt;

use acl_core::{AccessRole, Holder, Operation, Permission, RuleId, StoredRule, SystemKey};
use serde::Serialize;

use super::check_name;
use crate::catalog::Catalog;
use crate::declare::{Descriptor, Secured, TableName};
use crate::error::{Denial, Error, Result};
use crate::guard::{Session, atomically};
use crate::policy::{ANY_HOLDER, OWNER_HOLDER, load_rules};
use crate::registry::{Registry, Table};
use crate::sql::{Sql, bind, sql};
use crate::store::audit::Note;
use crate::store::registration::{Registered, TYPE_KEY};
use crate::store::{Counter, Principal, State};

/// Each rule that can match lengthens its table's filter.
const MOST_RULES: usize = 500;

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
                let known = registry.access_roles_in(1_u64.checked_shl(bit).unwrap_or(0)).next();
                Some(known.unwrap_or_else(|| AccessRole::named(format!("access role {bit}"))))
            }
        };
        let StoredRule { table, operation, target, allows, .. } = stored.clone();
        Self { allows, role, table, operation, target }
    }

    fn tables<'r>(&self, registry: &'r Registry) -> impl Iterator<Item = &'r Table> {
        registry.tables().iter().filter(|table| {
            table.is_secured() && self.table.as_ref().is_none_or(|name| table.family.contains(name))
        })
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
        let operation = self.operation.as_deref();
        let exists = match operation {
            Some("query" | "get") => named().next().is_some(),
            Some("set") => named().any(|(table, column)| !table.is_access_column(column)),
            Some("add" | "remove") => is_table,
            Some("access") => {
                is_role || named().any(|(table, column)| table.is_access_column(column))
            }
            Some("create" | "delete") => false,
            Some("modify") | None => is_table || is_role || named().next().is_some(),
            Some(_) => true,
        };
        if !exists {
            return fail(format!("`{target}` is no target of that operation"));
        }
        let hides = matches!(operation, None | Some("query" | "get"));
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

/// The operation rules. Changes need [`SystemKey::MANAGE_RULES`] and, since rules outrank levels, FULL
/// and CREATE through roles on each table that the rule can match. Listing needs that key or
/// [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Rules<'a>(pub(crate) Session<'a>);

impl Rules<'_> {
    /// Adds a rule, unless it is there already.
    pub async fn add(self, rule: Rule) -> Result<RuleId> {
        let registry = self.0.registry();
        rule.validate(registry)?;
        let holder = match &rule.role {
            None => ANY_HOLDER,
            Some(role) if *role == AccessRole::OWNER => OWNER_HOLDER,
            Some(role) => registry.access_role(role)?.into(),
        };
        atomically!(self.0, |session| {
            let (db, principal) = (session.db, session.manage(&SystemKey::MANAGE_RULES).await?);
            require_authority(session, &principal, &rule).await?;
            let stored = load_rules(db).await?;
            if let Some(same) = stored.iter().find(|stored| Rule::of(registry, stored) == rule) {
                return Ok(RuleId::new(same.id));
            }
            if stored.len() >= MOST_RULES {
                return Err(Error::Invalid(format!(
                    "there are {MOST_RULES} rules already; use `any` and type families"
                )));
            }
            let id = State::next_id(db, Counter::Record).await?;
            let names = [&rule.table, &rule.operation, &rule.target]
                .map(|name| name.as_deref().map_or(sql!("NULL"), |name| db.engine.text(name)));
            let values =
                Sql::list([id, holder, rule.allows.into()].map(bind).into_iter().chain(names));
            db.execute(sql!(
                "INSERT INTO acl_rule (id, holder, allows, table_name, operation, target) \
                 VALUES ({values})"
            ))
            .await?;
            session.note([Note::on("acl_rule", id, "rule").becoming(&rule)]).await?;
            Ok(RuleId::new(id))
        })
    }

    /// Removes a rule.
    pub async fn remove(self, id: RuleId) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_RULES).await?;
            let stored = load_rules(session.db).await?.into_iter().find(|rule| rule.id == id.get());
            let rule = Rule::of(
                session.registry(),
                &stored.ok_or_else(|| Error::NotFound(format!("the rule {id}")))?,
            );
            require_authority(session, &principal, &rule).await?;
            session.delete_all(&[("acl_rule", "id")], id.get()).await?;
            session.note([Note::on("acl_rule", id, "rule").ending(&rule)]).await
        })
    }

    /// The rules, oldest first.
    pub async fn list(self) -> Result<Vec<(RuleId, Rule)>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_RULES).await?;
        let rules = load_rules(session.db).await?;
        Ok(rules
            .iter()
            .map(|rule| (RuleId::new(rule.id), Rule::of(session.registry(), rule)))
            .collect())
    }
}

async fn require_authority(session: Session<'_>, principal: &Principal, rule: &Rule) -> Result<()> {
    let (registry, needed) = (session.registry(), Permission::FULL | Permission::CREATE);
    let require = |name: &TableName, role_key| match principal.has_by_role(role_key, needed) {
        true => Ok(()),
        false => Err(Error::from(Denial::new(needed, name).because("a rule outranks every level"))),
    };
    rule.tables(registry).try_for_each(|table| require(&table.name, table.role_key))?;
    if principal.is_unbounded() {
        return Ok(());
    }
    // The rule also holds in processes that have tables which this one has not.
    let registered = Registered::read(session.db).await?;
    let stored = registered.descriptors()?;
    let may_match = |table: &&Descriptor| {
        registry.secured(&table.name).is_err()
            && (table.kind_of.is_some()
                || rule.table.as_ref().is_none_or(|name| *name == table.name.to_string()))
    };
    let unknown: Vec<_> = stored.iter().filter(may_match).map(|table| &table.name).collect();
    if unknown.is_empty() {
        return Ok(());
    }
    // The descriptor of a table that has been dropped stays behind.
    let catalog = Catalog::read(session.db, &unknown).await?;
    unknown.into_iter().filter(|name| catalog.find(name).is_some()).try_for_each(|name| {
        require(name, registered.role_key(TYPE_KEY, &name.to_string()).unwrap_or_default())
    })
}
