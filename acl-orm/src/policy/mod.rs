//! What stands above levels: a delegate's limits, and operation rules.
//!
//! The order of authority is: limits, root, DENIED, a deny on the row, rules, levels.
//! [`Principal::verdict`] follows it in memory, and `filter::Test` in SQL.

mod ask;

use std::collections::BTreeMap;

use acl_core::{Holder, Permission, Request, StoredRule, TypeGrant, in_precedence};
pub(crate) use ask::Ask;

use crate::error::Result;
use crate::registry::{Registry, Table};
use crate::sql::{Db, bind, sql};
use crate::store::Principal;

/// The codes in `acl_rule.holder`, besides the bits of access roles.
pub(crate) const ANY_HOLDER: i64 = -1;
pub(crate) const OWNER_HOLDER: i64 = -2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Policy {
    pub rules: Vec<StoredRule>,
    /// Under a restricted delegate: by role key, the code that is granted and the bits that are denied.
    pub limits: Option<BTreeMap<i64, (u64, u64)>>,
}

/// What one row says about one principal, before limits and rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Standing {
    pub level: Permission,
    /// The own bits of what the row denies.
    pub denied: u64,
    pub access_roles: u64,
    pub is_owner: bool,
}

impl Standing {
    fn fits(&self, rule: &StoredRule) -> bool {
        match rule.holder {
            Holder::Any => true,
            Holder::Owner => self.is_owner,
            Holder::Role(bit) => {
                self.access_roles.checked_shr(bit).is_some_and(|roles| roles & 1 == 1)
            }
        }
    }
}

/// Who had the last word.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Verdict<'a> {
    Delegate(bool),
    Rule(&'a StoredRule),
    Level(bool),
}

impl Verdict<'_> {
    pub fn allows(self) -> bool {
        match self {
            Self::Delegate(allows) | Self::Level(allows) => allows,
            Self::Rule(rule) => rule.allows,
        }
    }
}

pub(crate) async fn load_rules(db: Db<'_>) -> Result<Vec<StoredRule>> {
    let query =
        sql!("SELECT id, holder, table_name, operation, target, allows FROM acl_rule ORDER BY id");
    db.rows(query, |row| {
        let (id, holder) = (row.integer()?, row.integer()?);
        let holder = match holder {
            ANY_HOLDER => Holder::Any,
            OWNER_HOLDER => Holder::Owner,
            bit => Holder::Role(u32::try_from(bit).unwrap_or(u32::MAX)),
        };
        let (table, operation, target) =
            (row.optional_text()?, row.optional_text()?, row.optional_text()?);
        Ok(StoredRule { id, holder, table, operation, target, allows: row.integer()? != 0 })
    })
    .await
}

/// `None` for a delegate that is not restricted.
pub(crate) async fn load_limits(
    db: Db<'_>,
    delegate: acl_core::DelegateId,
) -> Result<Option<BTreeMap<i64, (u64, u64)>>> {
    let query = sql!(
        "SELECT d.restricted, COALESCE(l.key_id, 0), COALESCE(l.granted, 0), \
         COALESCE(l.denied, 0) FROM acl_delegate d LEFT JOIN acl_delegate_limit l ON \
         l.delegate_id = d.id WHERE d.id = {bind(delegate.get())}"
    );
    let rows = db
        .rows(query, |row| Ok((row.integer()? != 0, row.integer()?, (row.bits()?, row.bits()?))))
        .await?;
    let is_restricted = rows.first().ok_or_else(|| crate::directory::missing_delegate(delegate))?.0;
    Ok(is_restricted
        .then(|| rows.into_iter().filter(|row| row.1 != 0).map(|row| (row.1, row.2)).collect()))
}

impl Principal {
    /// Whether levels alone decide on `table`.
    pub fn has_levels_only(&self, table: &Table) -> bool {
        let applies =
            |rule: &StoredRule| rule.table.as_ref().is_none_or(|name| table.family.contains(name));
        !table.is_secured()
            || (self.policy.limits.is_none()
                && (self.is_exempt_on(table) || !self.policy.rules.iter().any(applies)))
    }

    /// Root, under no restricted delegate.
    pub fn is_unbounded(&self) -> bool {
        self.is_root && self.policy.limits.is_none()
    }

    /// What a delegate says about one permission on a type or a system key, if anything.
    pub fn limit(&self, role_key: i64, level: Permission) -> Option<bool> {
        let Some((granted, denied)) = self.policy.limits.as_ref()?.get(&role_key) else {
            return Some(false);
        };
        if self.lattice.complete(level.bits()).bits() & denied != 0 {
            return Some(false);
        }
        self.lattice.complete(*granted).contains(level).then_some(true)
    }

    /// Whether the roles give `permission` on all of a type, or give a system key, within the limits.
    pub fn has_by_role(&self, role_key: i64, permission: Permission) -> bool {
        let roles = self.grant_on_key(role_key);
        self.lattice
            .members(permission)
            .all(|member| self.limit(role_key, member).unwrap_or(roles.gives(member)))
    }

    /// The rules that could decide, strongest first.
    pub fn rules_for(&self, table: &Table, ask: &Ask<'_>) -> Vec<&StoredRule> {
        match ask
            .operation
            .filter(|_| !self.is_exempt_on(table) && self.grant(table) != TypeGrant::Denied)
        {
            Some(operation) => {
                in_precedence(&self.policy.rules, &table.family, operation, ask.targets)
            }
            None => Vec::new(),
        }
    }

    pub fn verdict(&self, table: &Table, standing: &Standing, ask: &Ask<'_>) -> Verdict<'_> {
        let by_level = |level: Permission| standing.level.contains(level);
        if !table.is_secured() {
            return Verdict::Level(true);
        }
        let limits = || ask.levels().map(|level| (level, self.limit(table.role_key, level)));
        if limits().any(|(_, limit)| limit == Some(true)) {
            return Verdict::Delegate(true);
        }
        let open = || limits().filter(|(_, limit)| limit.is_none()).map(|(level, _)| level);
        if open().next().is_none() {
            return Verdict::Delegate(false);
        }
        let is_denied =
            open().all(|level| self.lattice.complete(level.bits()).bits() & standing.denied != 0);
        match self.rules_for(table, ask).into_iter().find(|rule| standing.fits(rule)) {
            Some(rule) if !(rule.allows && is_denied) => Verdict::Rule(rule),
            _ => Verdict::Level(open().any(by_level)),
        }
    }

    /// The strongest fitting rule, if it refuses. For what only rules can refuse: a limit or DENIED
    /// outranks the rule in a verdict, but must not free anyone from it.
    pub fn refusing_rule(
        &self,
        table: &Table,
        standing: &Standing,
        ask: &Ask<'_>,
    ) -> Option<&StoredRule> {
        let operation = ask.operation.filter(|_| !self.is_exempt_on(table))?;
        let rules = in_precedence(&self.policy.rules, &table.family, operation, ask.targets);
        rules.into_iter().find(|rule| standing.fits(rule)).filter(|rule| !rule.allows)
    }

    pub fn sees(&self, table: &Table, standing: &Standing) -> bool {
        Ask::to_see(self, table).iter().all(|ask| self.verdict(table, standing, ask).allows())
    }

    /// Whether `column` reads as NULL on a visible row.
    pub fn hides(&self, table: &Table, standing: &Standing, column: &crate::sql::Column) -> bool {
        let ask = Ask::to_get(column);
        table.hideable.contains(column)
            && ask.is_named_by_a_rule(self, table)
            && !self.verdict(table, standing, &ask).allows()
    }

    /// Each permission that passes, along with all that it implies.
    pub fn permissions(&self, table: &Table, standing: &Standing) -> Permission {
        if self.has_levels_only(table) {
            return standing.level;
        }
        if !self.sees(table, standing) {
            return Permission::NONE;
        }
        let fails = |member: &Permission| {
            *member != Permission::READ
                && !self.verdict(table, standing, &Ask::of_permission(*member)).allows()
        };
        let failing = self.lattice.members(Permission::FULL).filter(fails);
        self.lattice
            .without(Permission::FULL, failing.fold(0, |bits, member| bits | member.heads()))
    }

    pub fn grants(
        &self,
        registry: &Registry,
        table: &Table,
        standing: &Standing,
        request: &Request,
    ) -> bool {
        match request {
            Request::Permission(permission) => {
                self.permissions(table, standing).contains(*permission | Permission::READ)
            }
            Request::Action(action) => {
                self.sees(table, standing)
                    && Ask::to_do(self, registry, table, action)
                        .iter()
                        .all(|ask| self.verdict(table, standing, ask).allows())
            }
        }
    }
}
