//! The keys of the format: from TOML to the model.

use super::error::{Error, Result};
use super::model::{Claim, Expectation, Grants, Model, Names, Project, Role, Row, Type};
use super::node::{Document, Node};

pub(super) fn model(text: &str) -> Result<Model> {
    let document = Document::parse(text)?;
    let [users, privileges, groups, types, roles, projects, rows, expect] =
        document.top().fields([
            "users",
            "privileges",
            "groups",
            "types",
            "roles",
            "projects",
            "rows",
            "expect",
        ])?;
    Ok(Model {
        users: users.or_default(Node::names)?,
        privileges: privileges.or_default(|node| node.named(Node::name_or_names))?,
        groups: groups.or_default(|node| node.named(Node::names))?,
        types: types.or_default(|node| node.named(row_type))?,
        roles: roles.or_default(|node| node.named(role))?,
        projects: projects.or_default(|node| node.named(project))?,
        rows: rows.or_default(|node| node.named(row))?,
        expectations: expect.or_default(expectations)?,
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

fn row_type(node: Node<'_>) -> Result<Type> {
    let [parent, dependent] = node.fields(["parent", "dependent"])?;
    Ok(Type {
        parent: parent.optional(Node::name)?,
        is_dependent: dependent.or_default(Node::flag)?,
    })
}

fn role(node: Node<'_>) -> Result<Role> {
    let [members, granted] = node.fields(["members", "grants"])?;
    Ok(Role { members: members.or_default(Node::names)?, grants: granted.or_default(grants)? })
}

fn project(node: Node<'_>) -> Result<Project> {
    let [owner, members] = node.fields(["owner", "members"])?;
    Ok(Project { owner: owner.optional(Node::name)?, members: members.or_default(grants)? })
}

fn row(node: Node<'_>) -> Result<Row> {
    let [owner, parent, inherit, share, deny, projects] =
        node.fields(["owner", "parent", "inherit", "share", "deny", "projects"])?;
    Ok(Row {
        owner: owner.optional(Node::name)?,
        parent: parent.optional(Node::name)?,
        inherit: inherit.optional(Node::flag)?,
        share: share.or_default(grants)?,
        deny: deny.or_default(grants)?,
        projects: projects.or_default(grants)?,
    })
}

fn expectations(node: Node<'_>) -> Result<Vec<Expectation>> {
    let [checks, lists, whos] = node.fields(["checks", "lists", "who"])?;
    let mut all = (checks.or_default(Node::items)?.into_iter().map(check))
        .chain(lists.or_default(Node::items)?.into_iter().map(list))
        .chain(whos.or_default(Node::items)?.into_iter().map(who))
        .collect::<Result<Vec<_>>>()?;
    all.sort_by_key(|expectation| expectation.line);
    Ok(all)
}

fn check(node: Node<'_>) -> Result<Expectation> {
    let [party, row, project, can, cannot] =
        node.fields(["party", "row", "project", "can", "cannot"])?;
    let can = can.or_default(Node::name_or_names)?;
    let cannot = cannot.or_default(Node::name_or_names)?;
    if can.is_empty() && cannot.is_empty() {
        return Err(Error::at(node.line(), "this check expects nothing; add `can` or `cannot`"));
    }
    let (party, row) = (party.required(Node::name)?, row.required(Node::name)?);
    let claim = Claim::Check { party, row, can, cannot };
    Ok(Expectation { line: node.line(), project: project.optional(Node::name)?, claim })
}

fn list(node: Node<'_>) -> Result<Expectation> {
    let [party, of_type, project, can, rows] =
        node.fields(["party", "type", "project", "can", "rows"])?;
    let claim = Claim::List {
        party: party.required(Node::name)?,
        of_type: of_type.required(Node::name)?,
        can: can.required(permission)?,
        rows: rows.required(Node::names)?,
    };
    Ok(Expectation { line: node.line(), project: project.optional(Node::name)?, claim })
}

fn who(node: Node<'_>) -> Result<Expectation> {
    let [row, project, can, users] = node.fields(["row", "project", "can", "users"])?;
    let claim = Claim::Who {
        row: row.required(Node::name)?,
        can: can.required(permission)?,
        users: users.required(Node::names)?,
    };
    Ok(Expectation { line: node.line(), project: project.optional(Node::name)?, claim })
}
