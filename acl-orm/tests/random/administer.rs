//! Root's changes of the directory as calls of the library.

use acl_orm::{Guarded, Link, Permission, Result, SystemKey};

use crate::model::{Admin, Edit, RoleGrant, Rule};
use crate::perform::{Ids, time};
use crate::schema::{access_role, operation, target};

impl Ids {
    pub fn granted(&self, grant: RoleGrant) -> Permission {
        let parts = [
            grant.on_rows.map(|name| self.codes[&name]),
            grant.create.then_some(Permission::CREATE),
            grant.denied.then_some(Permission::DENIED),
        ];
        parts.into_iter().flatten().fold(Permission::NONE, Permission::union)
    }

    pub async fn administer(&self, db: &Guarded<impl Link>, admin: &Admin) -> Result<()> {
        let Self { parties, codes, roles, projects, named_keys, delegates } = self;
        let key = &SystemKey::SHARE_PUBLICLY;
        match *admin {
            Admin::Join { group, member, end } => match time(end) {
                None => db.groups().add_member(parties[&group], parties[&member]).await,
                Some(end) => {
                    db.groups().add_member_until(parties[&group], parties[&member], end).await
                }
            },
            Admin::Leave { group, member } => {
                db.groups().remove_member(parties[&group], parties[&member]).await
            }
            Admin::GiveRole(role, to, end) => match time(end) {
                None => db.roles().add_member(roles[role], parties[&to]).await,
                Some(end) => db.roles().add_member_until(roles[role], parties[&to], end).await,
            },
            Admin::TakeRole(role, of) => db.roles().remove_member(roles[role], parties[&of]).await,
            Admin::Grant(role, table, grant) => {
                db.roles().grant_on(roles[role], table.name().as_str(), self.granted(grant)).await
            }
            Admin::SharePublicly(role, true) => db.roles().grant_key(roles[role], key).await,
            Admin::SharePublicly(role, false) => db.roles().revoke_key(roles[role], key).await,
            Admin::ProjectMember(project, party, Some((level, end))) => {
                let (project, party, level) = (projects[project], parties[&party], codes[&level]);
                match time(end) {
                    None => db.projects().set_member(project, party, level).await,
                    Some(end) => db.projects().set_member_until(project, party, level, end).await,
                }
            }
            Admin::EditNamedKey(key, party, ref edit) => {
                let (keys, key, party) = (db.named_keys(), named_keys[key], parties[&party]);
                match *edit {
                    Edit::Share(ref names, end) => match (self.union(names.clone()), time(end)) {
                        (granted, None) => keys.share(key, party, granted).await,
                        (granted, Some(end)) => keys.share_until(key, party, granted, end).await,
                    },
                    Edit::Unshare => keys.unshare(key, party).await,
                    Edit::Deny(name) => keys.deny(key, party, codes[&name]).await,
                    Edit::LiftDeny => keys.lift_deny(key, party).await,
                    Edit::Assign(role) | Edit::Unassign(role) => {
                        let holds = matches!(edit, Edit::Assign(_));
                        keys.set_access_role(key, party, &access_role(role), holds).await
                    }
                }
            }
            Admin::Disable(user, is) => db.users().set_disabled(parties[&user], is).await,
            Admin::Expire(user, end) => db.users().set_expiry(parties[&user], time(end)).await,
            Admin::Restrict(delegate, is) => {
                db.delegates().set_restricted(delegates[delegate], is).await
            }
            Admin::Limit(delegate, table, Some(limit)) => {
                let side = |name, grants| match limit.create == Some(grants) {
                    true => self.union(name) | Permission::CREATE,
                    false => self.union(name),
                };
                let (granted, denied) = (side(limit.granted, true), side(limit.denied, false));
                db.delegates()
                    .limit_on(delegates[delegate], table.name().as_str(), granted, denied)
                    .await
            }
            Admin::Limit(delegate, table, None) => {
                db.delegates().close(delegates[delegate], table.name().as_str()).await
            }
            Admin::AddRule(rule) => db.rules().add(stored(rule)).await.map(drop),
            Admin::RemoveRule(rule) => {
                let rules = db.rules().list().await?;
                db.rules().remove(rules.iter().find(|(_, r)| *r == stored(rule)).unwrap().0).await
            }
            Admin::ProjectMember(project, party, None) => {
                db.projects().remove_member(projects[project], parties[&party]).await
            }
            Admin::ProjectOwner(project, owner) => {
                db.projects().transfer(projects[project], parties[&owner]).await
            }
            Admin::DefaultCeiling(project, ceiling) => {
                db.projects().set_default_ceiling(projects[project], codes[&ceiling]).await
            }
        }
    }
}

pub fn stored(rule: Rule) -> acl_orm::Rule {
    let mut stored = match rule.allows {
        true => acl_orm::Rule::allow(rule.operation.map(operation)),
        false => acl_orm::Rule::refuse(rule.operation.map(operation)),
    };
    if let Some(role) = rule.role {
        stored = stored.to(access_role(role));
    }
    if let Some(table) = rule.table {
        stored = stored.on_table(table.name().as_str());
    }
    rule.part.into_iter().fold(stored, |stored, part| stored.target(target(part)))
}
