//! Projects, and the levels that parties have in them.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{Grant, PartyId, Permission, ProjectId};
use serde::Serialize;

use super::records::Which;
use super::{Store, lasts};
use crate::base::error::{Error, Result};
use crate::base::page::Page;
use crate::base::sql::{Predicate, Reader, sql};
use crate::decide::Principal;

/// A project, as one user sees it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Project {
    /// Its id.
    pub id: ProjectId,
    /// Its name.
    pub name: String,
    /// A user or a group, whose level is FULL.
    pub owner: PartyId,
    /// The ceiling of rows that are created while working in it.
    pub default_ceiling: Permission,
    /// The user's own level in it.
    pub level: Permission,
}

/// One party's level in one project, as a member or as its owner.
pub(crate) struct HeldLevel {
    pub project: ProjectId,
    pub holder: PartyId,
    pub level: Grant,
}

pub(crate) fn missing_project(project: ProjectId) -> Error {
    Error::NotFound(format!("the project {project}"))
}

impl Store<'_> {
    /// In the order of their names. Without `lists_all`, only those that the principal is in.
    pub async fn projects(
        self,
        principal: &Principal,
        lists_all: bool,
        wanted: Which<'_, ProjectId>,
        page: Page,
    ) -> Result<Vec<Project>> {
        let mine = self.among("k.id", principal.memberships.keys()).or(lists_all.into());
        let query = sql!(
            "SELECT k.id, k.name, k.owner_id, k.default_ceiling FROM acl_project k \
             WHERE {mine} AND {self.wanted(wanted)} ORDER BY k.name{page}"
        );
        let read = |row: &mut Reader<'_>| {
            let (id, name, owner) = (row.get()?, row.text()?, row.get()?);
            let default_ceiling = row.get::<Grant>()?.as_given();
            Ok(Project { id, name, owner, default_ceiling, level: principal.level_in(id) })
        };
        self.db.rows(query, read).await
    }

    pub async fn project_names(
        self,
        ids: &BTreeSet<ProjectId>,
    ) -> Result<BTreeMap<ProjectId, String>> {
        let query = sql!("SELECT id, name FROM acl_project WHERE {}", self.among("id", ids));
        Ok(self.db.rows(query, |row| Ok((row.get()?, row.text()?))).await?.into_iter().collect())
    }

    pub async fn default_ceiling(self, project: ProjectId) -> Result<Grant> {
        let query = sql!("SELECT default_ceiling FROM acl_project WHERE id = {project}");
        self.db.row(query, |row| row.get()).await?.ok_or_else(|| missing_project(project))
    }

    pub async fn set_default_ceiling(self, project: ProjectId, ceiling: Grant) -> Result<()> {
        self.run(sql!("UPDATE acl_project SET default_ceiling = {ceiling} WHERE id = {project}"))
            .await
    }

    /// The levels in these projects that last at `now`: everyone's, or those of some `holders`.
    pub async fn held_levels(
        self,
        projects: &BTreeSet<ProjectId>,
        holders: Option<&BTreeSet<PartyId>>,
        now: i64,
    ) -> Result<Vec<HeldLevel>> {
        let picks = |project: &'static str, holder: &'static str| {
            let theirs = holders.map_or(Predicate::Always, |holders| self.among(holder, holders));
            self.among(project, projects).and(theirs)
        };
        let query = sql!(
            "SELECT project_id, party_id, granted FROM acl_project_member m WHERE {lasts} AND {members} \
             UNION ALL SELECT id, owner_id, {full} FROM acl_project WHERE {owners} ORDER BY 1, 2",
            lasts = lasts("m", now),
            members = picks("project_id", "party_id"),
            full = Permission::FULL.bits(),
            owners = picks("id", "owner_id"),
        );
        let read = |row: &mut Reader<'_>| {
            Ok(HeldLevel { project: row.get()?, holder: row.get()?, level: row.get()? })
        };
        self.db.rows(query, read).await
    }
}
