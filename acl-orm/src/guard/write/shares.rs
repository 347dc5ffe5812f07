//! The rules for pointing a row at other keys.

use std::collections::{BTreeSet, HashMap};

use acl_core::{
    ItemKey, ItemKeyId, OperationKind, PartyId, Permission, ProjectKey, granted_beyond,
    project_changes,
};

use super::rows::unknown_reference;
use super::{NO_MORE_THAN_HELD, Rights};
use crate::base::error::{Denial, Result};
use crate::base::sql::Column;
use crate::decide::{AccessOnRow, LoadedRows, OperationCheck, RowFacts};
use crate::schema::registry::Table;
use crate::store::Store;
use crate::store::named_keys::NamedKey;
use crate::store::records::Which;

/// What the user has on the row before the change.
pub(super) struct RightsOnRow<'a> {
    pub held: Permission,
    pub access: AccessOnRow,
    /// The named keys among those that rows now point at.
    pub named: &'a HashMap<i64, NamedKey>,
}

impl Rights<'_> {
    /// Keeps the sweep away from the keys that `rows` now point at. Returns the named ones.
    pub(super) async fn hold_keys<'f>(
        self,
        table: &Table,
        loaded: &LoadedRows<'_>,
        rows: impl Iterator<Item = &'f RowFacts>,
    ) -> Result<HashMap<i64, NamedKey>> {
        let (db, mut items, mut projects) = (self.session.db, BTreeSet::new(), BTreeSet::new());
        for facts in rows {
            items.extend(facts.item_key);
            projects.extend(facts.project_key);
        }
        if !Store::on(db).hold_keys::<ItemKey>(&items).await? {
            return Err(unknown_reference(table, table.item_key.iter()));
        }
        if !Store::on(db).hold_keys::<ProjectKey>(&projects).await? {
            return Err(unknown_reference(table, table.project_key.iter()));
        }
        items.retain(|id| loaded.named_keys.contains(id));
        if items.is_empty() {
            return Ok(HashMap::new());
        }
        let ids = Vec::from_iter(items.into_iter().map(ItemKeyId::new));
        let named = Store::on(db).named_keys(self.principal, Which::Among(&ids)).await?;
        Ok(named.into_iter().map(|key| (key.id.get(), key)).collect())
    }

    pub(super) fn require_keys(
        self,
        table: &Table,
        holding: &RightsOnRow<'_>,
        (old, before): (&RowFacts, &LoadedRows<'_>),
        (new, after): (&RowFacts, &LoadedRows<'_>),
    ) -> Result<()> {
        let unknown = |column: &Option<Column>| unknown_reference(table, column.iter());
        if old.item_key != new.item_key {
            let none = ItemKey::default();
            let was = old.item_key.and_then(|id| before.item_keys.get(&id)).unwrap_or(&none);
            let is = new
                .item_key
                .map_or(Some(&none), |id| after.item_keys.get(&id))
                .ok_or_else(|| unknown(&table.item_key))?;
            if let Some(id) = new.item_key.filter(|id| after.named_keys.contains(id)) {
                let named = holding
                    .named
                    .get(&id)
                    .filter(|key| !key.level.is_empty())
                    .ok_or_else(|| unknown(&table.item_key))?;
                self.require(named.level, Permission::USE, "named key")?;
                // Its editors may one day grant up to its ceiling, and deny nothing.
                let mut at_most = ItemKey::default();
                at_most.grant(PartyId::new(0), named.ceiling);
                self.require_held(table, holding.held, was, &at_most)?;
            }
            self.require_held(table, holding.held, was, is)?;
            self.require_public_gains(was, is)?;
            self.require_access_roles(table, holding, was, is)?;
        }
        if old.project_key != new.project_key {
            let none = ProjectKey::default();
            let was = old.project_key.and_then(|id| before.project_keys.get(&id)).unwrap_or(&none);
            let is = new.project_key.map_or(Some(&none), |id| after.project_keys.get(&id));
            self.require_ceilings(
                table,
                holding.held,
                was,
                is.ok_or_else(|| unknown(&table.project_key))?,
            )?;
        }
        Ok(())
    }

    fn require_held(
        self,
        table: &Table,
        held: Permission,
        was: &ItemKey,
        is: &ItemKey,
    ) -> Result<(), Denial> {
        let lattice = &self.principal.lattice;
        let beyond = granted_beyond(lattice, held, was, is);
        beyond.map_or(Ok(()), |beyond| {
            Err(Denial::new(lattice.describe(beyond), &table.name).because(NO_MORE_THAN_HELD))
        })
    }

    pub fn require_public_gains(self, was: &ItemKey, is: &ItemKey) -> Result<()> {
        self.gaining(was, is)
            .try_for_each(|party| self.session.require_may_give_to(self.principal, party))
    }

    /// The parties that get more, or keep it for longer.
    pub(super) fn gaining(self, was: &ItemKey, is: &ItemKey) -> impl Iterator<Item = PartyId> {
        let lattice = &self.principal.lattice;
        let gains = is.entries().filter(move |(party, new)| {
            let old = was.get(*party);
            let lasts_longer = new.outlasts(old) && new.gives_anything();
            lasts_longer
                || !new.roles.without(old.roles).is_empty()
                || !lattice.complete(old.granted).contains(lattice.complete(new.granted))
        });
        gains.map(|entry| entry.0)
    }

    fn require_access_roles(
        self,
        table: &Table,
        RightsOnRow { held, access, .. }: &RightsOnRow<'_>,
        was: &ItemKey,
        is: &ItemKey,
    ) -> Result<(), Denial> {
        let registry = self.session.registry();
        for party in was.entries().chain(is.entries()).map(|entry| entry.0) {
            let (old, new) = (was.get(party), is.get(party));
            let given = if new.outlasts(old) { new.roles } else { new.roles.without(old.roles) };
            let changed = given | old.roles.without(new.roles);
            if registry.access_roles_in(changed).count() < changed.count() {
                return Err(Denial::new("an access role", &table.name)
                    .because("it was declared after this process started"));
            }
            for role in registry.access_roles_in(changed) {
                let name = [role.name().to_owned()];
                self.require_operation(
                    table,
                    access,
                    &OperationCheck::new(OperationKind::Access, &name, Permission::SET_PERMISSION),
                    &table.name,
                )?;
            }
            let is_own = self.principal.is(party) && !self.principal.is_root;
            let unheld = given.without(access.access_roles);
            if !unheld.is_empty() && (is_own || *held != Permission::FULL) {
                let reason = if is_own {
                    "nobody gives themselves an access role"
                } else {
                    NO_MORE_THAN_HELD
                };
                let role = registry.access_roles_in(unheld).next();
                return Err(Denial::new(
                    role.as_ref().map_or("an access role", |role| role.name()),
                    &table.name,
                )
                .because(reason));
            }
        }
        Ok(())
    }

    pub fn require_ceilings(
        self,
        table: &Table,
        held: Permission,
        was: &ProjectKey,
        is: &ProjectKey,
    ) -> Result<()> {
        for change in project_changes(&self.principal.lattice, was, is) {
            let level = self.principal.level_in(change.project);
            if let Some(ceiling) = change.raised_to {
                self.require(held, Permission::USE, &table.name)?;
                self.require(level, Permission::USE, "project")?;
                self.require(held, ceiling, &table.name)
                    .map_err(|denial| denial.because(NO_MORE_THAN_HELD))?;
            }
            if change.lowered {
                self.require(held | level, Permission::SET_PERMISSION, &table.name).map_err(
                    |denial| denial.because("it is needed on the row or on the project"),
                )?;
            }
        }
        Ok(())
    }
}
