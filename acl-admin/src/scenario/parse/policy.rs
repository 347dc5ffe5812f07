//! The keys of rules, delegates and entitlements.

use super::grants;
use crate::scenario::error::{Error, Result};
use crate::scenario::model::{Delegate, Entry, Name, Resource, Rule, Tiers};
use crate::scenario::node::Node;

pub(super) fn rule(node: Node<'_>) -> Result<Rule> {
    let [allow, refuse, to, of_type, target] =
        node.fields(["allow", "refuse", "to", "type", "target"])?;
    let (allows, operation) = match (allow.optional(Node::name)?, refuse.optional(Node::name)?) {
        (Some(operation), None) => (true, operation),
        (None, Some(operation)) => (false, operation),
        _ => return Err(Error::at(node.line(), "a rule has either `allow` or `refuse`")),
    };
    Ok(Rule {
        allows,
        operation,
        to: to.optional(Node::name)?,
        of_type: of_type.optional(Node::name)?,
        target: target.optional(Node::name)?,
    })
}

pub(super) fn delegate(node: Node<'_>) -> Result<Delegate> {
    let [restricted, open, granted, denied, system_keys] =
        node.fields(["restricted", "open", "grants", "denies", "system_keys"])?;
    Ok(Delegate {
        is_restricted: restricted.optional(Node::flag)?.unwrap_or(true),
        open: open.or_default(Node::name_or_names)?,
        grants: granted.or_default(grants)?,
        denies: denied.or_default(grants)?,
        system_keys: system_keys.or_default(Node::name_or_names)?,
    })
}

pub(super) fn tiers(node: Node<'_>) -> Result<Tiers> {
    let [users, resources, parties] = node.fields(["users", "resources", "parties"])?;
    Ok(Tiers {
        users: users.required(ranking)?,
        resources: resources.required(ranking)?,
        parties: parties.or_default(|node| node.named(Node::name))?,
    })
}

fn ranking(node: Node<'_>) -> Result<Vec<Name>> {
    if node.names()?.is_empty() {
        return Err(Error::at(node.line(), "the list is empty; name a tier"));
    }
    node.list(Node::name)
}

pub(super) fn resource(node: Node<'_>) -> Result<Resource> {
    let [tier, parties] = node.fields(["tier", "parties"])?;
    Ok(Resource {
        tier: tier.optional(Node::name)?,
        parties: parties.or_default(|node| node.named(Node::name))?,
    })
}

pub(super) fn entries(node: Node<'_>) -> Result<Vec<Entry>> {
    node.list(|entry| {
        let [user_tier, resource_tier, value] =
            entry.fields(["user_tier", "resource_tier", "value"])?;
        Ok(Entry {
            user_tier: user_tier.required(Node::name)?,
            resource_tier: resource_tier.required(Node::name)?,
            value: value.required(Node::json)?,
        })
    })
}
