//! Operation rules.

use acl_core::{Permission, RuleId, SystemKey};

use crate::base::error::{Denial, Error, Result};
use crate::decide::{Principal, Rule};
use crate::guard::session::{Session, atomically};
use crate::schema::descriptor::TableName;
use crate::store::audit::Note;
use crate::store::records::Record;

/// Each rule that can match lengthens its table's filter.
const MOST_RULES: usize = 500;

/// The operation rules. Changes need [`SystemKey::MANAGE_RULES`] and, since rules outrank levels, FULL
/// and CREATE through roles on each table that the rule can match. Listing needs that key or
/// [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Rules<'a>(pub(crate) Session<'a>);

impl Rules<'_> {
    /// Adds a rule, unless it is there already.
    pub async fn add(self, rule: Rule) -> Result<RuleId> {
        let registry = self.0.registry();
        let new = rule.to_store(registry)?;
        atomically!(self.0, |session| {
            require_authority(session, &*session.manage(&SystemKey::MANAGE_RULES).await?, &rule)
                .await?;
            let stored = session.store().rules().await?;
            if let Some(same) = stored.iter().find(|stored| Rule::of(registry, stored) == rule) {
                return Ok(RuleId::new(same.id));
            }
            if stored.len() >= MOST_RULES {
                return Err(Error::Invalid(format!(
                    "there are {MOST_RULES} rules already; use `any` and type families"
                )));
            }
            let id = session.store().add_rule(&new).await?;
            session.note([Note::on(Record::Rule, id, "rule").becoming(&rule)]).await?;
            Ok(id)
        })
    }

    /// Removes a rule.
    pub async fn remove(self, id: RuleId) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_RULES).await?;
            let stored =
                session.store().rules().await?.into_iter().find(|rule| rule.id == id.get());
            let rule = Rule::of(
                session.registry(),
                &stored.ok_or_else(|| Error::NotFound(format!("the rule {id}")))?,
            );
            require_authority(session, &principal, &rule).await?;
            session.store().remove_record(Record::Rule, id.get()).await?;
            session.note([Note::on(Record::Rule, id, "rule").ending(&rule)]).await
        })
    }

    /// The rules, oldest first.
    pub async fn list(self) -> Result<Vec<(RuleId, Rule)>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_RULES).await?;
        let rules = session.store().rules().await?;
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
    let registered = session.store().registered().await?;
    let stored = registered.descriptors()?;
    let unknown = stored
        .iter()
        .filter(|table| registry.secured(&table.name).is_err() && rule.may_match(table));
    let unknown: Vec<_> = unknown.map(|table| &table.name).collect();
    if unknown.is_empty() {
        return Ok(());
    }
    // The descriptor of a table that has been dropped stays behind.
    let catalog = session.store().catalog(&unknown).await?;
    unknown
        .into_iter()
        .filter(|name| catalog.find(name).is_some())
        .try_for_each(|name| require(name, registered.type_key(name).unwrap_or_default()))
}
