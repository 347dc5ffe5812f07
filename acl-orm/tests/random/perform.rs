//! The model's steps as calls of the library.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use acl_orm::{
    Acl, Connection, DelegateId, Guarded, ItemKeyId, Link, PartyId, Permission, ProjectId,
    ProjectScope, Result, RoleId,
};
use sea_orm::ConnectionTrait;

use crate::model::{
    Action, Actor, Assign, DELEGATES, Edit, End, NAMED_KEYS, Name, PROJECTS, Party, ROLES, Reach,
    Route, Scope, Table, Target, World,
};
use crate::schema::{access_role, code, or_null, statement};

/// What the library calls the model's parties, roles, projects and permissions.
pub struct Ids {
    pub parties: BTreeMap<Party, PartyId>,
    pub codes: BTreeMap<Name, Permission>,
    pub roles: Vec<RoleId>,
    pub projects: Vec<ProjectId>,
    pub named_keys: Vec<ItemKeyId>,
    pub delegates: Vec<DelegateId>,
}

impl Ids {
    pub async fn create(acl: &Acl) -> Result<Self> {
        let root = acl.connect_as_root();
        let codes = Name::ALL.map(|name| (name, code(acl, name))).into();
        let mut ids = Self {
            parties: BTreeMap::new(),
            codes,
            roles: vec![],
            projects: vec![],
            named_keys: vec![],
            delegates: vec![],
        };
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
        for n in 0..NAMED_KEYS {
            let name = format!("key {n}");
            ids.named_keys.push(root.named_keys().create(&name, Permission::FULL).await?);
        }
        for n in 0..DELEGATES {
            ids.delegates.push(root.delegates().create(&format!("delegate {n}")).await?);
        }
        Ok(ids)
    }

    /// Makes room for the next round.
    pub async fn remove(&self, acl: &Acl, world: &World) -> Result<()> {
        let root = acl.connect_as_root();
        for table in Table::ALL.into_iter().rev() {
            root.execute_unprepared(&format!("DELETE FROM {}", table.name())).await?;
        }
        for (rule, _) in root.rules().list().await? {
            root.rules().remove(rule).await?;
        }
        for key in &self.named_keys {
            root.named_keys().remove(*key).await?;
        }
        for delegate in &self.delegates {
            root.delegates().remove(*delegate).await?;
        }
        for role in &self.roles {
            root.roles().remove(*role).await?;
        }
        for project in &self.projects {
            root.projects().remove(*project).await?;
        }
        for (group, member) in world.memberships.union(&world.past_memberships) {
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
        let db = match actor.scope {
            Scope::None => db,
            Scope::One(project) => db.working_in(self.projects[project]).await.unwrap(),
            Scope::All => db.in_all_projects(),
        };
        match actor.delegate {
            None => db,
            Some(delegate) => db.as_delegate(self.delegates[delegate]).await.unwrap(),
        }
    }

    pub fn union(&self, names: impl IntoIterator<Item = Name>) -> Permission {
        names.into_iter().fold(Permission::NONE, |all, name| all | self.codes[&name])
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
            Action::Edit((table, id), reach, party, ref edit) => {
                // A repository and a selection have the same calls, but no trait in common.
                macro_rules! call {
                    ($on:expr, $($first:expr),*) => {
                        match *edit {
                            Edit::Share(ref names, end) => match (self.union(names.clone()), time(end)) {
                                (granted, None) => $on.share($($first),*, granted).await,
                                (granted, Some(end)) => $on.share_until($($first),*, granted, end).await,
                            },
                            Edit::Unshare => $on.unshare($($first),*).await,
                            Edit::Deny(name) => $on.deny($($first),*, codes[&name]).await,
                            Edit::LiftDeny => $on.lift_deny($($first),*).await,
                            Edit::Assign(role) => $on.assign($($first),*, &access_role(role)).await,
                            Edit::Unassign(role) => $on.unassign($($first),*, &access_role(role)).await,
                        }
                    };
                }
                match reach {
                    Reach::Row => call!(rows(table), id, parties[&party]),
                    Reach::Subtree => call!(rows(table).subtree(id), parties[&party]),
                }
            }
            Action::TransferSubtree((table, id), to) => {
                rows(table).subtree(id).transfer(to.map(|to| parties[&to])).await
            }
            Action::NamedKey((table, id), Some(key)) => {
                rows(table).apply_key(id, self.named_keys[key]).await
            }
            Action::NamedKey((table, id), None) => rows(table).detach_key(id).await,
            Action::Ceiling((table, id), project, Some(ceiling)) => {
                rows(table).add_to_project(id, self.projects[project], codes[&ceiling]).await
            }
            Action::Ceiling((table, id), project, None) => {
                rows(table).remove_from_project(id, self.projects[project]).await
            }
            Action::Admin(ref admin) => Box::pin(self.administer(db, admin)).await,
        }
        .map(|()| None)
    }

    fn column(&self, assign: Assign) -> (&'static str, String) {
        let bound = |value: Option<i64>| or_null(value.map(|value| format!("{{{value}}}")));
        match assign {
            Assign::Val(val) => ("val", bound(Some(val))),
            Assign::Qty(qty) => ("qty", qty.to_string()),
            Assign::Unit(unit) => ("unit", bound(unit)),
            Assign::Reference(id) => ("ref_id", bound(id)),
            Assign::Parent(id) => ("parent_id", bound(id)),
            Assign::Inherit(inherit) => ("inherit", inherit.to_string()),
            Assign::Owner(owner) => ("owner_id", bound(owner.map(|to| self.parties[&to].get()))),
        }
    }
}

pub fn time(end: End) -> Option<SystemTime> {
    let year = |year: u64| SystemTime::UNIX_EPOCH + Duration::from_secs((year - 1970) * 31_557_600);
    match end {
        End::Past => Some(year(2000)),
        End::Future => Some(year(2500)),
        End::Never => None,
    }
}

fn condition(target: Target) -> String {
    match target {
        Target::Id(id) => format!("id = {{{id}}}"),
        Target::WithVal(val) => format!("val = {{{val}}}"),
        Target::Between(first, last) => format!("id BETWEEN {{{first}}} AND {{{last}}}"),
    }
}
