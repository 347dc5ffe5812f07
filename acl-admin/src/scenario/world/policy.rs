//! Named keys, rules, delegates, entitlements and accounts.

use std::collections::BTreeSet;

use acl_orm::{Entitlement, Operation, Permission, Rule, SystemKey, Transaction};

use super::World;
use crate::scenario::error::{Blame, Result};
use crate::scenario::model::{ANY, Name, Named, NamedKey, Names};
use crate::scenario::target::{access_role, built_in_operation};

impl World<'_> {
    pub fn operation(&self, name: &Name) -> Result<Operation> {
        if let Some(built_in) = built_in_operation(name) {
            return Ok(built_in.clone());
        }
        let level = self.permission(self.model.operations.get(name).into_iter().flatten())?;
        Ok(Operation::named(&name.text, level))
    }

    pub(super) async fn add_named_keys(&mut self, root: &Transaction) -> Result<()> {
        let keys = root.named_keys();
        for (name, NamedKey { ceiling, shares }) in &self.model.named_keys {
            let ceiling =
                ceiling.as_ref().map_or(Ok(Permission::FULL), |own| self.permission(own))?;
            let id = keys.create(&name.text, ceiling).await.blame(name.line)?;
            self.named_keys.insert(&name.text, id);
            // In the same order as on a row, for the same reasons.
            for (party, denied) in &shares.deny {
                for one in denied {
                    keys.deny(id, self.party(party)?, self.permission([one])?)
                        .await
                        .blame(one.line)?;
                }
            }
            for (party, roles) in &shares.access_roles {
                for role in roles {
                    let to = self.party(party)?;
                    keys.set_access_role(id, to, &access_role(role), true)
                        .await
                        .blame(role.line)?;
                }
            }
            for (party, granted) in &shares.share {
                let (to, granted) = (self.party(party)?, self.permission(granted)?);
                match shares.until.get(party) {
                    Some(end) => keys.share_until(id, to, granted, *end).await,
                    None => keys.share(id, to, granted).await,
                }
                .blame(party.line)?;
            }
        }
        Ok(())
    }

    pub(super) async fn add_rules(&self, root: &Transaction) -> Result<()> {
        for written in &self.model.rules {
            let name = &written.operation;
            let operation = (name.text != ANY).then(|| self.operation(name)).transpose()?;
            let mut rule =
                if written.allows { Rule::allow(operation) } else { Rule::refuse(operation) };
            if let Some(role) = &written.to {
                rule = rule.to(access_role(role));
            }
            if let Some(of_type) = &written.of_type {
                rule = rule.on_table(self.tables.table(of_type)?);
            }
            if let Some(target) = &written.target {
                let types = self.model.kinds_of(written.of_type.as_ref());
                rule = rule
                    .target(self.tables.target(target, self.model.target(name, &types, target)?)?);
            }
            root.rules().add(rule).await.blame(name.line)?;
        }
        Ok(())
    }

    pub(super) async fn add_delegates(&mut self, root: &Transaction) -> Result<()> {
        let (delegates, nothing) = (root.delegates(), Names::new());
        for (name, delegate) in &self.model.delegates {
            let id = delegates.create(&name.text).await.blame(name.line)?;
            self.delegates.insert(&name.text, id);
            delegates.set_restricted(id, delegate.is_restricted).await.blame(name.line)?;
            let listed = delegate.open.iter().chain(delegate.grants.keys());
            for on in listed.chain(delegate.denies.keys()).collect::<BTreeSet<_>>() {
                let granted = self.permission(delegate.grants.get(on).unwrap_or(&nothing))?;
                let denied = self.weakest(delegate.denies.get(on).unwrap_or(&nothing))?;
                delegates
                    .limit_on(id, self.tables.table(on)?, granted, denied)
                    .await
                    .blame(on.line)?;
            }
            for key in &delegate.system_keys {
                delegates.pass_key(id, &SystemKey::named(&key.text), true).await.blame(key.line)?;
            }
        }
        Ok(())
    }

    /// One permission that denies what all of these do. The plain union of `use` and `write` is
    /// `write`, which denies less than `use`; and `full` denies all that `read` does.
    fn weakest(&self, denied: &Names) -> Result<Permission> {
        let each = denied.iter().map(|name| match self.permission([name])? {
            Permission::FULL => Ok(Permission::READ),
            other => Ok(other),
        });
        let each = each.collect::<Result<Vec<_>>>()?;
        let is_weakest =
            |one: &&Permission| !each.iter().any(|other| other != *one && one.contains(*other));
        Ok(each.iter().filter(is_weakest).fold(Permission::NONE, |all, one| all | *one))
    }

    pub(super) async fn add_entitlements(&self, root: &Transaction) -> Result<()> {
        let entitlements = root.entitlements();
        self.set_tiers(root, None, &self.model.tiers.parties).await?;
        for (name, resource) in &self.model.resources {
            if let Some(tier) = &resource.tier {
                entitlements
                    .set_resource_tier(&name.text, Some(&tier.text))
                    .await
                    .blame(tier.line)?;
            }
            self.set_tiers(root, Some(&name.text), &resource.parties).await?;
        }
        for (name, entries) in &self.model.entitlements {
            let entitlement = Entitlement::named(&name.text);
            for entry in entries {
                let (user, resource) = (&entry.user_tier, &entry.resource_tier);
                let set = entitlements.set(&entitlement, &user.text, &resource.text, &entry.value);
                set.await.blame(user.line)?;
            }
        }
        Ok(())
    }

    async fn set_tiers(
        &self,
        root: &Transaction,
        on: Option<&str>,
        tiers: &Named<Name>,
    ) -> Result<()> {
        for (party, tier) in tiers {
            let set = root.entitlements().set_party_tier(self.party(party)?, on, Some(&tier.text));
            set.await.blame(party.line)?;
        }
        Ok(())
    }

    pub(super) async fn set_accounts(&self, root: &Transaction) -> Result<()> {
        for (name, account) in &self.model.accounts {
            let (users, user) = (root.users(), self.party(name)?);
            if let Some(password) = &account.password {
                users.set_password(user, Some(&password.text)).await.blame(password.line)?;
            }
            users.set_expiry(user, account.expires).await.blame(name.line)?;
            users.set_disabled(user, account.is_disabled).await.blame(name.line)?;
        }
        Ok(())
    }
}
