//! The same check in Cedar and Casbin.
//!
//! Neither can follow "inherits unless denied on the way" by itself. So each is given what our
//! checker has, the user's keys and readable folders worked out beforehand, and only evaluates the
//! last step. Requests are built outside the timing.

use std::collections::{HashMap, HashSet};

use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityUid, PolicySet, Request,
    RestrictedExpression,
};

use crate::in_memory::time;
use crate::workload::{READ, Row, User};
use crate::{Result, Run};

const CEDAR_POLICY: &str = "permit (principal, action, resource) when {
    principal.parties.contains(resource.owner) || (
        ((resource.inherit && principal.folders.contains(resource.folder))
            || principal.shared.contains(resource.item_key)
            || principal.projects.contains(resource.project_key))
        && !principal.denied.contains(resource.item_key))
};";

const CASBIN_MODEL: &str = "
[request_definition]
r = sub, owner, folder, shared, project, denied
[policy_definition]
p = act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.owner, r.sub) || ((g(r.folder, r.sub) || g(r.shared, r.sub) || g(r.project, r.sub)) && !g(r.denied, r.sub))
";

pub async fn measure(run: &Run, user: &User, rows: &[&Row]) -> Result<Vec<(&'static str, f64)>> {
    let workload = &run.workload;
    let parties =
        workload.parties(user.id, workload.memberships.get(&user.id).ok_or("no such user")?);
    let keys = |denied: bool| -> Vec<i64> {
        let mine = |entry: &crate::workload::Entry| {
            parties.contains(&entry.party)
                && (if denied { entry.denied } else { entry.granted }) & READ != 0
        };
        workload.item_keys.iter().filter(|key| key.1.iter().any(mine)).map(|key| *key.0).collect()
    };
    let is_member = |project: &i64| {
        workload.projects.get(project).is_some_and(|members| members.contains_key(&user.id))
    };
    let projects = workload
        .project_keys
        .iter()
        .filter(|key| key.1.keys().any(is_member))
        .map(|key| *key.0)
        .collect();
    let sets = [
        ("parties", parties.iter().copied().collect()),
        ("folders", user.reads.folders.clone()),
        ("shared", keys(false)),
        ("projects", projects),
        ("denied", keys(true)),
    ];
    Ok(vec![
        ("Cedar", cedar(run, user, rows, &sets)?),
        ("Casbin", casbin(run, user, rows, &sets).await?),
    ])
}

fn cedar(run: &Run, user: &User, rows: &[&Row], sets: &[(&str, Vec<i64>)]) -> Result<f64> {
    let long = |id: Option<i64>| RestrictedExpression::new_long(id.unwrap_or(0));
    let (principal, action): (EntityUid, EntityUid) =
        (r#"User::"me""#.parse()?, r#"Action::"read""#.parse()?);
    let set = |(name, ids): &(&str, Vec<i64>)| {
        (name.to_string(), RestrictedExpression::new_set(ids.iter().map(|id| long(Some(*id)))))
    };
    let mut entities =
        vec![Entity::new(principal.clone(), sets.iter().map(set).collect(), HashSet::new())?];
    let mut requests = Vec::new();
    for row in rows {
        let doc: EntityUid = format!(r#"Doc::"{}""#, row.id).parse()?;
        let attributes = [
            ("owner", long(Some(row.owner))),
            ("folder", long(row.folder)),
            ("item_key", long(row.item_key)),
            ("project_key", long(row.project_key)),
            ("inherit", RestrictedExpression::new_bool(row.inherit)),
        ];
        let attributes: HashMap<_, _> =
            attributes.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        entities.push(Entity::new(doc.clone(), attributes, HashSet::new())?);
        requests.push((
            row.id,
            Request::new(principal.clone(), action.clone(), doc, Context::empty(), None)?,
        ));
    }
    let (entities, policies, authorizer) = (
        Entities::from_entities(entities, None)?,
        CEDAR_POLICY.parse::<PolicySet>()?,
        Authorizer::new(),
    );
    time(run, user, requests.into_iter(), |request| {
        Ok(authorizer.is_authorized(request, &policies, &entities).decision() == Decision::Allow)
    })
}

/// Each link leads from a key to the user, so that a look-up has one edge to follow.
async fn casbin(run: &Run, user: &User, rows: &[&Row], sets: &[(&str, Vec<i64>)]) -> Result<f64> {
    let mut enforcer =
        Enforcer::new(DefaultModel::from_str(CASBIN_MODEL).await?, MemoryAdapter::default())
            .await?;
    let links = sets.iter().flat_map(|(name, ids)| {
        ids.iter().map(move |id| vec![format!("{name}{id}"), "me".to_owned()])
    });
    enforcer.add_policy(vec!["read".to_owned()]).await?;
    enforcer.add_grouping_policies(links.collect()).await?;
    let requests = rows.iter().map(|row| {
        let ids = [
            Some(row.owner),
            row.folder.filter(|_| row.inherit),
            row.item_key,
            row.project_key,
            row.item_key,
        ];
        let names =
            sets.iter().zip(ids).map(|((name, _), id)| format!("{name}{}", id.unwrap_or(0)));
        (row.id, std::iter::once("me".to_owned()).chain(names).collect::<Vec<_>>())
    });
    time(run, user, requests, |request| Ok(enforcer.enforce(request.clone())?))
}
