//! Fills the scratch database, as root and through the calls that an application would make.

mod policy;

use std::collections::BTreeMap;

use acl_orm::{
    Acl, DelegateId, ItemKeyId, PartyId, Permission, Privilege, ProjectId, SystemKey, Transaction,
};
use sea_orm::sea_query::Query;
use sea_orm::{ConnectionTrait, DatabaseConnection, TransactionTrait};

use super::error::{Blame, Result};
use super::model::{BUILT_IN_GROUPS, BUILT_IN_USERS, Model, Name, Row, split_row};
use super::suggest;
use super::tables::Tables;
use super::target::access_role;

/// What each of the file's columns holds, so that NULL means hidden.
pub(super) const FILLING: i64 = 1;

pub(super) struct World<'a> {
    pub model: &'a Model,
    pub acl: Acl,
    pub tables: Tables<'a>,
    parties: BTreeMap<&'a str, PartyId>,
    projects: BTreeMap<&'a str, ProjectId>,
    named_keys: BTreeMap<&'a str, ItemKeyId>,
    delegates: BTreeMap<&'a str, DelegateId>,
}

impl<'a> World<'a> {
    pub async fn build(model: &'a Model, pool: DatabaseConnection) -> Result<Self> {
        let tables = Tables::of(model);
        let acl = tables.create(model, pool).await?;
        let parties = BUILT_IN_USERS.into_iter().chain(BUILT_IN_GROUPS).collect();
        let (projects, named_keys, delegates) = Default::default();
        let mut world = Self { model, acl, tables, parties, projects, named_keys, delegates };
        let root = world.acl.connect_as_root().begin().await?;
        world.add_parties(&root).await?;
        world.add_roles(&root).await?;
        world.add_projects(&root).await?;
        world.add_named_keys(&root).await?;
        for (name, row) in model.rows_parents_first()? {
            world.add_row(&root, name, row).await?;
        }
        world.add_rules(&root).await?;
        world.add_delegates(&root).await?;
        world.add_entitlements(&root).await?;
        world.set_accounts(&root).await?;
        root.commit().await?;
        Ok(world)
    }

    pub fn party(&self, name: &Name) -> Result<PartyId> {
        find("party", name, &self.parties)
    }

    pub fn project(&self, name: &Name) -> Result<ProjectId> {
        find("project", name, &self.projects)
    }

    pub fn delegate(&self, name: &Name) -> Result<DelegateId> {
        find("delegate", name, &self.delegates)
    }

    /// The union of these permissions.
    pub fn permission<'n>(&self, names: impl IntoIterator<Item = &'n Name>) -> Result<Permission> {
        let names: Vec<_> = names.into_iter().map(|name| Privilege::named(&name.text)).collect();
        Ok(self.acl.connect_as_root().permission(names.as_slice())?)
    }

    async fn add_parties(&mut self, root: &Transaction) -> Result<()> {
        for user in &self.model.users {
            self.parties
                .insert(&user.text, root.users().create(&user.text).await.blame(user.line)?);
        }
        for group in self.model.groups.keys() {
            let id = root.groups().create(&group.text).await.blame(group.line)?;
            self.parties.insert(&group.text, id);
        }
        for (group, declared) in &self.model.groups {
            for member in &declared.members {
                let (group, id) = (self.party(group)?, self.party(member)?);
                match declared.until.get(member) {
                    Some(end) => root.groups().add_member_until(group, id, *end).await,
                    None => root.groups().add_member(group, id).await,
                }
                .blame(member.line)?;
            }
        }
        Ok(())
    }

    async fn add_roles(&self, root: &Transaction) -> Result<()> {
        let roles = root.roles();
        for (name, role) in &self.model.roles {
            let id = roles.create(&name.text).await.blame(name.line)?;
            for (on, granted) in &role.grants {
                let (table, granted) = (self.tables.table(on)?, self.permission(granted)?);
                roles.grant_on(id, table, granted).await.blame(on.line)?;
            }
            for member in &role.members {
                match role.until.get(member) {
                    Some(end) => roles.add_member_until(id, self.party(member)?, *end).await,
                    None => roles.add_member(id, self.party(member)?).await,
                }
                .blame(member.line)?;
            }
            for key in &role.system_keys {
                roles.grant_key(id, &SystemKey::named(&key.text)).await.blame(key.line)?;
            }
        }
        Ok(())
    }

    async fn add_projects(&mut self, root: &Transaction) -> Result<()> {
        let projects = root.projects();
        for (name, project) in &self.model.projects {
            let id = projects.create(&name.text).await.blame(name.line)?;
            self.projects.insert(&name.text, id);
            for (member, level) in &project.members {
                let (party, level) = (self.party(member)?, self.permission(level)?);
                match project.until.get(member) {
                    Some(end) => projects.set_member_until(id, party, level, *end).await,
                    None => projects.set_member(id, party, level).await,
                }
                .blame(member.line)?;
            }
            if let Some(owner) = &project.owner {
                projects.transfer(id, self.party(owner)?).await.blame(owner.line)?;
            }
        }
        Ok(())
    }

    async fn add_row(&self, root: &Transaction, name: &Name, row: &Row) -> Result<()> {
        let (table, id) = (self.tables.table(name)?, self.tables.id(name)?);
        let parent = row.parent.as_ref().map(|parent| self.tables.id(parent)).transpose()?;
        let declared = self.model.types.get(split_row(&name.text).0);
        let mut cells = vec![("id", id)];
        cells.extend(parent.map(|parent| ("parent_id", parent)));
        for column in declared.iter().flat_map(|declared| declared.columns.keys()) {
            cells.push((self.tables.column(column)?, FILLING));
        }
        let (columns, values): (Vec<_>, Vec<_>) =
            cells.into_iter().map(|(column, value)| (column.to_owned(), value)).unzip();
        let mut insert = Query::insert();
        insert.into_table(table.to_owned()).columns(columns);
        insert
            .values(values.into_iter().map(Into::into))
            .map_err(|error| name.error(error.to_string()))?;
        root.execute(&insert).await.blame(name.line)?;
        if declared.is_some_and(|of| of.is_dependent) {
            return Ok(());
        }

        let rows = root.table(table);
        // Also without an owner, since root has become one by creating the row.
        let owner = row.owner.as_ref().map(|owner| self.party(owner)).transpose()?;
        rows.transfer(id, owner).await.blame(name.line)?;
        if row.inherit == Some(false) && parent.is_some() {
            rows.set_inherit(id, false).await.blame(name.line)?;
        }
        for (party, denied) in &row.shares.deny {
            // One by one: the union of `use` and `write` is `write`, which denies less than `use`.
            for one in denied {
                rows.deny(id, self.party(party)?, self.permission([one])?).await.blame(one.line)?;
            }
        }
        for (party, roles) in &row.shares.access_roles {
            for role in roles {
                rows.assign(id, self.party(party)?, &access_role(role)).await.blame(role.line)?;
            }
        }
        // Last, since any later change for the party would sweep away a share that has ended.
        for (party, granted) in &row.shares.share {
            let (to, granted) = (self.party(party)?, self.permission(granted)?);
            match row.shares.until.get(party) {
                Some(end) => rows.share_until(id, to, granted, *end).await,
                None => rows.share(id, to, granted).await,
            }
            .blame(party.line)?;
        }
        if let Some(key) = &row.named_key {
            rows.apply_key(id, find("named key", key, &self.named_keys)?).await.blame(key.line)?;
        }
        for (project, ceiling) in &row.projects {
            let (joined, ceiling) = (self.project(project)?, self.permission(ceiling)?);
            rows.add_to_project(id, joined, ceiling).await.blame(project.line)?;
        }
        Ok(())
    }
}

fn find<T: Copy>(what: &str, name: &Name, ids: &BTreeMap<&str, T>) -> Result<T> {
    let id = ids.get(name.text.as_str()).copied();
    id.ok_or_else(|| suggest::unknown(what, name, ids.keys().copied()))
}
