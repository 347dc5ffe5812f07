//! The keys of the format: from TOML to the model.

mod expectations;
mod policy;

use super::error::{Error, Result};
use super::model::{
    Account, Column, Ends, Grants, Group, Model, NamedKey, Names, Project, Role, Row, Shares, Type,
};
use super::node::{Document, Field, Node};

pub(super) fn model(text: &str) -> Result<Model> {
    let document = Document::parse(text)?;
    let [
        users,
        privileges,
        groups,
        types,
        roles,
        projects,
        rows,
        expect,
        accounts,
        named_keys,
        system_keys,
        access_roles,
        operations,
        rules,
        delegates,
        tiers,
        resources,
        entitlements,
    ] = document.top().fields([
        "users",
        "privileges",
        "groups",
        "types",
        "roles",
        "projects",
        "rows",
        "expect",
        "accounts",
        "named_keys",
        "system_keys",
        "access_roles",
        "operations",
        "rules",
        "delegates",
        "tiers",
        "resources",
        "entitlements",
    ])?;
    Ok(Model {
        users: users.or_default(Node::names)?,
        privileges: privileges.or_default(|node| node.named(Node::name_or_names))?,
        accounts: accounts.or_default(|node| node.named(account))?,
        groups: groups.or_default(|node| node.named(group))?,
        types: types.or_default(|node| node.named(row_type))?,
        roles: roles.or_default(|node| node.named(role))?,
        projects: projects.or_default(|node| node.named(project))?,
        rows: rows.or_default(|node| node.named(row))?,
        named_keys: named_keys.or_default(|node| node.named(named_key))?,
        system_keys: system_keys.or_default(Node::names)?,
        access_roles: access_roles.or_default(Node::names)?,
        operations: operations.or_default(grants)?,
        rules: rules.or_default(|node| node.list(policy::rule))?,
        delegates: delegates.or_default(|node| node.named(policy::delegate))?,
        tiers: tiers.or_default(policy::tiers)?,
        resources: resources.or_default(|node| node.named(policy::resource))?,
        entitlements: entitlements.or_default(|node| node.named(policy::entries))?,
        expectations: expect.or_default(expectations::all)?,
    })
}

fn permission(node: Node<'_>) -> Result<Names> {
    let names = node.name_or_names()?;
    if names.is_empty() {
        return Err(Error::at(node.line(), "the list is empty; name a permission"));
    }
    Ok(names)
}

fn grants(node: Node<'_>) -> Result<Grants> {
    node.named(permission)
}

fn ends(node: Node<'_>) -> Result<Ends> {
    node.named(Node::time)
}

fn account(node: Node<'_>) -> Result<Account> {
    let [disabled, expires, password] = node.fields(["disabled", "expires", "password"])?;
    Ok(Account {
        is_disabled: disabled.or_default(Node::flag)?,
        expires: expires.optional(Node::time)?,
        password: password.optional(Node::name)?,
    })
}

fn group(node: Node<'_>) -> Result<Group> {
    if !node.is_table() {
        return Ok(Group { members: node.names()?, until: Ends::new() });
    }
    let [members, until] = node.fields(["members", "until"])?;
    Ok(Group { members: members.or_default(Node::names)?, until: until.or_default(ends)? })
}

fn row_type(node: Node<'_>) -> Result<Type> {
    let [parent, dependent, kind_of, columns] =
        node.fields(["parent", "dependent", "kind_of", "columns"])?;
    Ok(Type {
        parent: parent.optional(Node::name)?,
        is_dependent: dependent.or_default(Node::flag)?,
        kind_of: kind_of.optional(Node::name)?,
        columns: columns.or_default(|node| node.named(column))?,
    })
}

fn column(node: Node<'_>) -> Result<Column> {
    let [hideable, write] = node.fields(["hideable", "write"])?;
    Ok(Column { is_hideable: hideable.or_default(Node::flag)?, write: write.optional(Node::name)? })
}

fn role(node: Node<'_>) -> Result<Role> {
    let [members, granted, until, system_keys] =
        node.fields(["members", "grants", "until", "system_keys"])?;
    Ok(Role {
        members: members.or_default(Node::names)?,
        until: until.or_default(ends)?,
        grants: granted.or_default(grants)?,
        system_keys: system_keys.or_default(Node::name_or_names)?,
    })
}

fn project(node: Node<'_>) -> Result<Project> {
    let [owner, members, until] = node.fields(["owner", "members", "until"])?;
    Ok(Project {
        owner: owner.optional(Node::name)?,
        members: members.or_default(grants)?,
        until: until.or_default(ends)?,
    })
}

fn shares([share, deny, access_roles, until]: [Field<'_>; 4]) -> Result<Shares> {
    Ok(Shares {
        share: share.or_default(grants)?,
        deny: deny.or_default(grants)?,
        access_roles: access_roles.or_default(|node| node.named(Node::name_or_names))?,
        until: until.or_default(ends)?,
    })
}

fn named_key(node: Node<'_>) -> Result<NamedKey> {
    let [ceiling, rest @ ..] =
        node.fields(["ceiling", "share", "deny", "access_roles", "until"])?;
    Ok(NamedKey { ceiling: ceiling.optional(permission)?, shares: shares(rest)? })
}

fn row(node: Node<'_>) -> Result<Row> {
    let [owner, parent, inherit, projects, named_key, rest @ ..] = node.fields([
        "owner",
        "parent",
        "inherit",
        "projects",
        "named_key",
        "share",
        "deny",
        "access_roles",
        "until",
    ])?;
    Ok(Row {
        owner: owner.optional(Node::name)?,
        parent: parent.optional(Node::name)?,
        inherit: inherit.optional(Node::flag)?,
        shares: shares(rest)?,
        named_key: named_key.optional(Node::name)?,
        projects: projects.or_default(grants)?,
    })
}
