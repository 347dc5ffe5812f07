//! The model's steps as calls of the library.

use std::collections::BTreeMap;

use acl_orm::{
    Acl, Connection, Guarded, Link, PartyId, Permission, ProjectId, ProjectScope, Result, RoleId,
    SystemKey,
};
use sea_orm::ConnectionTrait;

use crate::model::{
    Action, Actor, Admin, Assign, Name, PROJECTS, Party, ROLES, Route, Scope, Table, Target, World,
};
use crate::schema::{code, or_null, statement};

/// What the library calls the model's parties, roles, projects and permissions.
pub struct Ids {
    pub parties: BTreeMap<Party, PartyId>,
    pub codes: BTreeMap<Name, Permission>,
    roles: Vec<RoleId>,
    projects: Vec<ProjectId>,
}

impl Ids {
    pub async fn create(acl: &Acl) -> Result<Self> {
        let root = acl.connect_as_root();
        let codes = Name::ALL.map(|name| (name, code(acl, name))).into();
        let mut ids = Self { parties: BTreeMap::new(), codes, roles: vec![], projects: vec![] };
        for party in Party::all() {
            let id = match party {
                Party::Root => PartyId::ROOT,
                Party::Anonymous => PartyId::ANONYMOUS,
                Party::Registered => PartyId::REGISTERED,
                Party::Public => PartyId::PUBLIC,
                Party::User(n) => root.users().create(format!("user {n}").as_str()).await?,
                Party::Group(n) => root.groups().create(&format!("group {n}")).await?,
            };
            ids.parties.insert(party, id);
        }
        for n in 0..ROLES {
            ids.roles.push(root.roles().create(&format!("role {n}")).await?);
        }
        for n in 0..PROJECTS {
            ids.projects.push(root.projects().create(&format!("project {n}")).await?);
        }
        Ok(ids)
    }

    /// Makes room for the next round.
    pub async fn remove(&self, acl: &Acl, world: &World) -> Result<()> {
        let root = acl.connect_as_root();
        for table in Table::ALL.into_iter().rev() {
            root.execute_unprepared(&format!("DELETE FROM {}", table.name())).await?;
        }
        for role in &self.roles {
            root.roles().remove(*role).await?;
        }
        for project in &self.projects {
            root.projects().remove(*project).await?;
        }
        for (group, member) in &world.memberships {
            root.groups().remove_member(self.parties[group], self.parties[member]).await?;
        }
        for (party, id) in &self.parties {
            match party {
                Party::User(_) => root.users().remove(*id).await?,
                Party::Group(_) => root.groups().remove(*id).await?,
                _ => {}
            }
        }
        Ok(())
    }

    pub fn scope(&self, scope: Scope) -> ProjectScope {
        match scope {
            Scope::None => ProjectScope::None,
            Scope::One(project) => ProjectScope::One(self.projects[project]),
            Scope::All => ProjectScope::All,
        }
    }

    pub async fn connect(&self, acl: &Acl, actor: Actor) -> Connection {
        let db = match actor.party {
            Party::Root => acl.connect_as_root(),
            Party::Anonymous => acl.connect_anonymous(),
            user => acl.connect_as(self.parties[&user]).await.unwrap(),
        };
        match actor.scope {
            Scope::None => db,
            Scope::One(project) => db.working_in(self.projects[project]).await.unwrap(),
            Scope::All => db.in_all_projects(),
        }
    }

    /// For a statement, the number of rows that it affected.
    pub async fn perform(&self, db: &Guarded<impl Link>, action: &Action) -> Result<Option<u64>> {
        let rows = |table: Table| db.table(table.name().as_str());
        let execute = async |sql: String| {
            let done = db.execute_raw(statement(db.get_database_backend(), &sql)).await?;
            Ok(Some(done.rows_affected()))
        };
        let (parties, codes) = (&self.parties, &self.codes);
        match *action {
            Action::Insert((table, id), ref assigns) => {
                let (columns, values): (Vec<_>, Vec<_>) =
                    assigns.iter().map(|assign| self.column(*assign)).unzip();
                let (name, columns, values) = (table.name(), columns.join(", "), values.join(", "));
                return execute(format!(
                    "INSERT INTO {name} (id, {columns}) VALUES ({{{id}}}, {values})"
                ))
                .await;
            }
            Action::Update(table, Target::Id(id), ref assigns, Route::Repository) => {
                match assigns[..] {
                    [Assign::Owner(to)] => {
                        rows(table).transfer(id, to.map(|to| parties[&to])).await
                    }
                    [Assign::Parent(to)] => rows(table).move_to(id, to.map(Into::into)).await,
                    [Assign::Inherit(inherit)] => rows(table).set_inherit(id, inherit).await,
                    _ => panic!("the repository has no call for {assigns:?}"),
                }
            }
            Action::Update(table, target, ref assigns, _) => {
                let columns = assigns.iter().map(|assign| self.column(*assign));
                let set: Vec<_> =
                    columns.map(|(name, value)| format!("{name} = {value}")).collect();
                let (name, set) = (table.name(), set.join(", "));
                return execute(format!("UPDATE {name} SET {set} WHERE {}", condition(target)))
                    .await;
            }
            Action::Delete(table, target) => {
                let name = table.name();
                return execute(format!("DELETE FROM {name} WHERE {}", condition(target))).await;
            }
            Action::Share((table, id), party, ref names) => {
                let granted = names.iter().fold(Permission::NONE, |all, name| all | codes[name]);
                rows(table).share(id, parties[&party], granted).await
            }
            Action::Unshare((table, id), party) => rows(table).unshare(id, parties[&party]).await,
            Action::Deny((table, id), party, name) => {
                rows(table).deny(id, parties[&party], codes[&name]).await
            }
            Action::LiftDeny((table, id), party) => {
                rows(table).lift_deny(id, parties[&party]).await
            }
            Action::Ceiling((table, id), project, Some(ceiling)) => {
                rows(table).add_to_project(id, self.projects[project], codes[&ceiling]).await
            }
            Action::Ceiling((table, id), project, None) => {
                rows(table).remove_from_project(id, self.projects[project]).await
            }
            Action::Admin(admin) => self.administer(db, admin).await,
        }
        .map(|()| None)
    }

    async fn administer(&self, db: &Guarded<impl Link>, admin: Admin) -> Result<()> {
        let Self { parties, codes, roles, projects } = self;
        let key = &SystemKey::SHARE_PUBLICLY;
        match admin {
            Admin::Join { group, member } => {
                db.groups().add_member(parties[&group], parties[&member]).await
            }
            Admin::Leave { group, member } => {
                db.groups().remove_member(parties[&group], parties[&member]).await
            }
            Admin::GiveRole(role, to) => db.roles().add_member(roles[role], parties[&to]).await,
            Admin::TakeRole(role, of) => db.roles().remove_member(roles[role], parties[&of]).await,
            Admin::Grant(role, table, grant) => {
                let parts = [
                    grant.on_rows.map(|name| codes[&name]),
                    grant.create.then_some(Permission::CREATE),
                    grant.denied.then_some(Permission::DENIED),
                ];
                let granted = parts.into_iter().flatten().fold(Permission::NONE, Permission::union);
                db.roles().grant_on(roles[role], table.name().as_str(), granted).await
            }
            Admin::SharePublicly(role, true) => db.roles().grant_key(roles[role], key).await,
            Admin::SharePublicly(role, false) => db.roles().revoke_key(roles[role], key).await,
            Admin::ProjectMember(project, party, Some(level)) => {
                db.projects().set_member(projects[project], parties[&party], codes[&level]).await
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

    fn column(&self, assign: Assign) -> (&'static str, String) {
        let bound = |value: Option<i64>| or_null(value.map(|value| format!("{{{value}}}")));
        match assign {
            Assign::Val(val) => ("val", bound(Some(val))),
            Assign::Qty(qty) => ("qty", qty.to_string()),
            Assign::Reference(id) => ("ref_id", bound(id)),
            Assign::Parent(id) => ("parent_id", bound(id)),
            Assign::Inherit(inherit) => ("inherit", inherit.to_string()),
            Assign::Owner(owner) => ("owner_id", bound(owner.map(|to| self.parties[&to].get()))),
        }
    }
}

fn condition(target: Target) -> String {
    match target {
        Target::Id(id) => format!("id = {{{id}}}"),
        Target::WithVal(val) => format!("val = {{{val}}}"),
        Target::Between(first, last) => format!("id BETWEEN {{{first}}} AND {{{last}}}"),
    }
}
