//! Checks of named keys, rules, delegates and entitlements.

use std::collections::BTreeSet;

use acl_orm::{AccessRole, Operation, SystemKey};

use super::{at_most, require, require_text};
use crate::scenario::error::Result;
use crate::scenario::model::{ANY, Delegate, Model, Name, Named, Names, Rule};
use crate::scenario::target::{Target, access_role, built_in_operation};

const MOST_ACCESS_ROLES: usize = 63;

impl Model {
    pub(super) fn check_policy(&self) -> Result<()> {
        at_most(MOST_ACCESS_ROLES, "access roles", self.access_roles.iter())?;
        let roles = self.access_roles.iter().filter(|name| access_role(name) == AccessRole::OWNER);
        let operations = (self.operations.keys())
            .filter(|name| name.text == ANY || built_in_operation(name).is_some());
        let keys = (self.system_keys.iter())
            .filter(|name| SystemKey::BUILT_IN.contains(&SystemKey::named(&name.text)));
        if let Some(name) = roles.chain(operations).chain(keys).next() {
            return Err(name.error(format!("`{name}` is built in; remove it, or use another name")));
        }
        self.require_on_rows(self.operations.values().flatten())?;
        for key in self.named_keys.values() {
            self.require_on_rows(key.ceiling.iter().flatten())?;
            self.check_shares(&key.shares)?;
        }
        self.rules.iter().try_for_each(|rule| self.check_rule(rule))?;
        self.delegates.iter().try_for_each(|(name, limits)| self.check_delegate(name, limits))?;
        self.check_entitlements()
    }

    fn check_rule(&self, Rule { operation, to, of_type, target, .. }: &Rule) -> Result<()> {
        require_text("operation", operation, self.operation_names().chain([ANY]))?;
        if let Some(role) = to {
            let own = self.access_roles.iter().map(|role| role.text.as_str());
            require_text("access role", role, own.chain([AccessRole::OWNER.name()]))?;
        }
        of_type.iter().try_for_each(|name| require("type", name, self.types.keys()))?;
        let Some(target) = target else {
            return Ok(());
        };
        let types = self.kinds_of(of_type.as_ref());
        let hides = self.target(operation, &types, target)? == Target::Column
            && matches!(operation.text.as_str(), ANY | "query" | "get");
        let mut columns = types.iter().filter_map(|declared| declared.columns.get(target));
        if hides && columns.any(|column| !column.is_hideable) {
            return Err(target.error(format!(
                "`{target}` cannot be hidden; give it `hideable = true`, or name the operation `set`"
            )));
        }
        Ok(())
    }

    fn check_delegate(&self, name: &Name, delegate: &Delegate) -> Result<()> {
        delegate.open.iter().try_for_each(|on| require("type", on, self.types.keys()))?;
        self.require_on_types(&delegate.grants)?;
        self.require_on_types(&delegate.denies)?;
        self.require_system_keys(&delegate.system_keys)?;
        let mut limits = (delegate.grants.keys().chain(delegate.denies.keys()))
            .chain(&delegate.open)
            .chain(&delegate.system_keys);
        if !delegate.is_restricted && limits.next().is_some() {
            return Err(name.error(format!("`{name}` is not restricted, so remove its limits")));
        }
        Ok(())
    }

    fn check_entitlements(&self) -> Result<()> {
        self.check_party_tiers(&self.tiers.parties)?;
        for (name, resource) in &self.resources {
            self.require_tiers_for(name)?;
            resource.tier.iter().try_for_each(|tier| self.require_resource_tier(tier))?;
            self.check_party_tiers(&resource.parties)?;
        }
        for (name, entries) in &self.entitlements {
            self.require_tiers_for(name)?;
            if entries.is_empty() {
                return Err(
                    name.error(format!("`{name}` has no entry to take its type from; add one"))
                );
            }
            let mut seen = BTreeSet::new();
            for entry in entries {
                self.require_user_tier(&entry.user_tier)?;
                self.require_resource_tier(&entry.resource_tier)?;
                if !seen.insert((&entry.user_tier, &entry.resource_tier)) {
                    return Err(entry
                        .user_tier
                        .error("these tiers have a value already; keep one"));
                }
            }
        }
        Ok(())
    }

    fn check_party_tiers(&self, parties: &Named<Name>) -> Result<()> {
        parties.keys().try_for_each(|party| self.require_party(party))?;
        parties.values().try_for_each(|tier| self.require_user_tier(tier))
    }

    fn require_tiers_for(&self, name: &Name) -> Result<()> {
        if self.tiers.users.is_empty() {
            return Err(name.error(format!("`{name}` needs tiers; declare them in [tiers]")));
        }
        Ok(())
    }

    pub(super) fn require_user_tier(&self, name: &Name) -> Result<()> {
        require("user tier", name, &self.tiers.users)
    }

    pub(super) fn require_resource_tier(&self, name: &Name) -> Result<()> {
        require("resource tier", name, &self.tiers.resources)
    }

    pub(super) fn require_system_keys(&self, names: &Names) -> Result<()> {
        let own = self.system_keys.iter().map(|key| key.text.as_str());
        let known = own.chain(SystemKey::BUILT_IN.iter().map(SystemKey::name));
        names.iter().try_for_each(|name| require_text("system key", name, known.clone()))
    }

    pub(super) fn operation_names(&self) -> impl Iterator<Item = &str> {
        let own = self.operations.keys().map(|name| name.text.as_str());
        own.chain(Operation::BUILT_IN.iter().map(Operation::name))
    }
}
