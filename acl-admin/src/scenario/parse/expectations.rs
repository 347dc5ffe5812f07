//! The keys of `[expect]`.

use super::permission;
use crate::scenario::error::{Error, Result};
use crate::scenario::model::{Claim, Expectation, Wanted, Whom};
use crate::scenario::node::{Field, Node};

type Reader = fn(Node<'_>) -> Result<Expectation>;

const LISTS: [(&str, Reader); 8] = [
    ("checks", check),
    ("lists", list),
    ("who", who),
    ("creates", create),
    ("system_keys", system_keys),
    ("entitlements", entitled),
    ("logins", login),
    ("history", history),
];

pub(super) fn all(node: Node<'_>) -> Result<Vec<Expectation>> {
    let mut all = Vec::new();
    for (field, (_, read)) in node.fields(LISTS.map(|list| list.0))?.into_iter().zip(LISTS) {
        all.extend(field.or_default(|entries| entries.list(read))?);
    }
    all.sort_by_key(|expectation| expectation.line);
    Ok(all)
}

fn plain(node: Node<'_>, claim: Claim) -> Expectation {
    Expectation { line: node.line(), project: None, delegate: None, claim }
}

fn within(
    node: Node<'_>,
    [project, delegate]: [Field<'_>; 2],
    claim: Claim,
) -> Result<Expectation> {
    let (project, delegate) = (project.optional(Node::name)?, delegate.optional(Node::name)?);
    Ok(Expectation { project, delegate, ..plain(node, claim) })
}

fn check(node: Node<'_>) -> Result<Expectation> {
    let [party, row, can, cannot, may, may_not, target, rest @ ..] = node.fields([
        "party", "row", "can", "cannot", "may", "may_not", "target", "project", "delegate",
    ])?;
    let (target, mut answers) = (target.optional(Node::name)?, Vec::new());
    for (field, answer) in [(may, true), (may_not, false)] {
        let names = field.or_default(Node::name_or_names)?.into_iter();
        answers
            .extend(names.map(|name| (Wanted::Operation { name, target: target.clone() }, answer)));
    }
    if let Some(target) = target.filter(|_| answers.is_empty()) {
        return Err(target.error("`target` belongs to an operation; add `may` or `may_not`"));
    }
    for (field, answer) in [(can, true), (cannot, false)] {
        let names = field.or_default(Node::name_or_names)?.into_iter();
        answers.extend(names.map(|name| (Wanted::Permission([name].into()), answer)));
    }
    if answers.is_empty() {
        let problem = "this check expects nothing; add `can`, `cannot`, `may` or `may_not`";
        return Err(Error::at(node.line(), problem));
    }
    let (party, row) = (party.required(Node::name)?, row.required(Node::name)?);
    within(node, rest, Claim::Check { party, row, answers })
}

fn wanted(node: Node<'_>, [can, may, target]: [Field<'_>; 3]) -> Result<Wanted> {
    match (can.optional(permission)?, may.optional(Node::name)?, target.optional(Node::name)?) {
        (Some(names), None, None) => Ok(Wanted::Permission(names)),
        (None, Some(name), target) => Ok(Wanted::Operation { name, target }),
        _ => Err(Error::at(node.line(), "give either `can`, or `may` and perhaps its `target`")),
    }
}

fn list(node: Node<'_>) -> Result<Expectation> {
    let [party, of_type, rows, can, may, target, rest @ ..] =
        node.fields(["party", "type", "rows", "can", "may", "target", "project", "delegate"])?;
    let claim = Claim::List {
        party: party.required(Node::name)?,
        of_type: of_type.required(Node::name)?,
        wanted: wanted(node, [can, may, target])?,
        rows: rows.required(Node::names)?,
    };
    within(node, rest, claim)
}

fn who(node: Node<'_>) -> Result<Expectation> {
    let [row, users, can, may, target, rest @ ..] =
        node.fields(["row", "users", "can", "may", "target", "project", "delegate"])?;
    let claim = Claim::Who {
        row: row.required(Node::name)?,
        wanted: wanted(node, [can, may, target])?,
        users: users.required(Node::names)?,
    };
    within(node, rest, claim)
}

fn create(node: Node<'_>) -> Result<Expectation> {
    let [user, of_type, parent, allowed, rest @ ..] =
        node.fields(["user", "type", "parent", "allowed", "project", "delegate"])?;
    let claim = Claim::Create {
        user: user.required(Node::name)?,
        of_type: of_type.required(Node::name)?,
        parent: parent.optional(Node::name)?,
        is_allowed: allowed.required(Node::flag)?,
    };
    within(node, rest, claim)
}

fn system_keys(node: Node<'_>) -> Result<Expectation> {
    let [user, holds, lacks, delegate] = node.fields(["user", "holds", "lacks", "delegate"])?;
    let holds = holds.or_default(Node::name_or_names)?;
    let lacks = lacks.or_default(Node::name_or_names)?;
    if holds.is_empty() && lacks.is_empty() {
        return Err(Error::at(node.line(), "this entry expects nothing; add `holds` or `lacks`"));
    }
    let claim = Claim::SystemKeys { user: user.required(Node::name)?, holds, lacks };
    Ok(Expectation { delegate: delegate.optional(Node::name)?, ..plain(node, claim) })
}

fn entitled(node: Node<'_>) -> Result<Expectation> {
    let [name, value, whom @ ..] =
        node.fields(["name", "value", "party", "resource", "user_tier", "resource_tier"])?;
    let [party, resource, user_tier, resource_tier] = whom.map(|field| field.optional(Node::name));
    let whom = match (party?, resource?, user_tier?, resource_tier?) {
        (Some(party), Some(resource), None, None) => Whom::Party { party, resource },
        (None, None, Some(user), Some(resource)) => Whom::Tiers { user, resource },
        _ => {
            let problem = "give either `party` and `resource`, or `user_tier` and `resource_tier`";
            return Err(Error::at(node.line(), problem));
        }
    };
    let (name, value) = (name.required(Node::name)?, value.optional(Node::json)?);
    Ok(plain(node, Claim::Entitled { name, whom, value }))
}

fn login(node: Node<'_>) -> Result<Expectation> {
    let [user, password, allowed] = node.fields(["user", "password", "allowed"])?;
    let claim = Claim::Login {
        user: user.required(Node::name)?,
        password: password.required(Node::name)?,
        is_allowed: allowed.required(Node::flag)?,
    };
    Ok(plain(node, claim))
}

fn history(node: Node<'_>) -> Result<Expectation> {
    let [row, party, changes] = node.fields(["row", "party", "changes"])?;
    let claim = Claim::History {
        row: row.required(Node::name)?,
        party: party.required(Node::name)?,
        changes: changes.required(|node| node.list(Node::name))?,
    };
    Ok(plain(node, claim))
}
