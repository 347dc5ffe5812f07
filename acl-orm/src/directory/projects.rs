//! Projects: an owner, members with levels, and the rows that have been put in them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use acl_core::{PartyId, Permission, ProjectId, SystemKey, ToPermission};
use serde::Serialize;

use super::escalation::Manager;
use super::{Member, Membership};
use crate::clock;
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::{Db, Predicate, Sql, bind, in_ids, sql};
use crate::store::Principal;
use crate::store::audit::Note;
use crate::write::{NO_MORE_THAN_HELD, Rights};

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

/// The projects. One that the user is no member of is not found, except with
/// [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Projects<'a>(pub(crate) Session<'a>);

pub(crate) fn missing_project(project: ProjectId) -> Error {
    Error::NotFound(format!("the project {project}"))
}

pub(crate) async fn project_names(
    db: Db<'_>,
    ids: Vec<ProjectId>,
) -> Result<BTreeMap<ProjectId, String>> {
    let query = sql!(
        "SELECT id, name FROM acl_project WHERE {}",
        in_ids(db.engine, "id", ids.into_iter().map(ProjectId::get))
    );
    Ok(db
        .rows(query, |row| Ok((ProjectId::new(row.integer()?), row.text()?)))
        .await?
        .into_iter()
        .collect())
}

impl Projects<'_> {
    /// Adds a project that the user owns. Needs [`SystemKey::CREATE_PROJECTS`].
    pub async fn create(self, name: &str) -> Result<ProjectId> {
        atomically!(self.0, |session| {
            let owner =
                session.manage(&SystemKey::CREATE_PROJECTS).await?.acting(session.actor.user());
            let columns = [
                ("owner_id", owner.get()),
                ("default_ceiling", Permission::FULL.bits().cast_signed()),
            ];
            session
                .add_named("acl_project", "project", name, None, &columns)
                .await
                .map(ProjectId::new)
        })
    }

    /// The project with this id.
    pub async fn get(self, project: ProjectId) -> Result<Project> {
        let found = self.visible(sql!("id = {bind(project.get())}"), Page::ALL).await?;
        found.into_iter().next().ok_or_else(|| missing_project(project))
    }

    /// The project with this name.
    pub async fn find(self, name: &str) -> Result<Option<ProjectId>> {
        let name = self.0.db.engine.text(&name.replace('\0', "\u{1}"));
        Ok(self.visible(sql!("name = {name}"), Page::ALL).await?.first().map(|project| project.id))
    }

    /// The user's projects in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<Project>> {
        self.visible(Sql::of(Predicate::Always), page).await
    }

    pub(crate) async fn level(self, project: ProjectId) -> Result<Permission> {
        Ok(self.get(project).await?.level)
    }

    async fn visible(self, condition: Sql, page: Page) -> Result<Vec<Project>> {
        let (session, _gate) = self.0.enter().await;
        let principal = session.principal().await?;
        let mine = in_ids(
            session.db.engine,
            "id",
            principal.memberships.keys().map(|project| project.get()),
        );
        let visible = mine.or(session.holds_key(&principal, &SystemKey::INSPECT_ACCESS).into());
        let query = sql!(
            "SELECT id, name, owner_id, default_ceiling FROM acl_project WHERE {visible} AND \
             {condition} ORDER BY name{page.clause()}"
        );
        let read = |row: &mut crate::sql::Reader<'_>| {
            let (id, name, owner) =
                (ProjectId::new(row.integer()?), row.text()?, PartyId::new(row.integer()?));
            let default_ceiling = Permission::from_bits(row.bits()?).unwrap_or_default();
            Ok(Project { id, name, owner, default_ceiling, level: principal.level_in(id) })
        };
        session.db.rows(query, read).await
    }

    /// The direct members with their levels, in the order of their names.
    pub async fn members(self, project: ProjectId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        Projects(session).get(project).await?;
        session.members(Member::OF_PROJECT, project.get(), page).await
    }

    /// Sets the level of a user or a group. Needs SET_PERMISSION in the project, and `level` itself.
    pub async fn set_member(
        self,
        project: ProjectId,
        member: PartyId,
        level: impl ToPermission,
    ) -> Result<()> {
        self.admit(project, member, self.0.registry().row_permission(level)?, 0).await
    }

    /// As [`set_member`](Self::set_member), until `end`.
    pub async fn set_member_until(
        self,
        project: ProjectId,
        member: PartyId,
        level: impl ToPermission,
        end: SystemTime,
    ) -> Result<()> {
        self.admit(project, member, self.0.registry().row_permission(level)?, clock::millis(end))
            .await
    }

    async fn admit(
        self,
        project: ProjectId,
        member: PartyId,
        level: Permission,
        ends_at: i64,
    ) -> Result<()> {
        atomically!(self.0, |session| {
            let principal =
                administer(session, project, Permission::SET_PERMISSION, level).await?.0;
            if !level.is_empty() {
                Manager { session, principal: &principal }.may_set_end_for(member)?;
            }
            session
                .set_level(&principal, Member::OF_PROJECT, project.get(), member, level, ends_at)
                .await
        })
    }

    /// Takes a direct member out. Needs SET_PERMISSION in the project.
    pub async fn remove_member(self, project: ProjectId, member: PartyId) -> Result<()> {
        self.set_member(project, member, Permission::NONE).await
    }

    /// Sets the ceiling of rows that are created while working in the project. Needs SET_PERMISSION
    /// in it, and `ceiling` itself.
    pub async fn set_default_ceiling(
        self,
        project: ProjectId,
        ceiling: impl ToPermission,
    ) -> Result<()> {
        let ceiling = self.0.registry().row_permission(ceiling)?;
        atomically!(self.0, |session| {
            let (principal, was) =
                administer(session, project, Permission::SET_PERMISSION, ceiling).await?;
            let code = bind(ceiling.bits().cast_signed());
            session
                .db
                .execute(sql!(
                    "UPDATE acl_project SET default_ceiling = {code} WHERE id = \
                     {bind(project.get())}"
                ))
                .await?;
            let [was, became] = [was.default_ceiling, ceiling]
                .map(|ceiling| Some(principal.lattice.describe(ceiling)));
            session
                .note([Note::on("acl_project", project, "default_ceiling").changing(was, became)])
                .await
        })
    }

    /// Gives the project to another user or group. Needs SET_OWNER in it.
    pub async fn transfer(self, project: ProjectId, owner: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let (principal, was) =
                administer(session, project, Permission::SET_OWNER, Permission::NONE).await?;
            session.set_owner(&principal, "acl_project", project.get(), was.owner, owner).await
        })
    }

    /// Removes the project, and with it all access through it. Its rows stay. Needs DELETE in it.
    pub async fn remove(self, project: ProjectId) -> Result<()> {
        atomically!(self.0, |session| {
            administer(session, project, Permission::DELETE, Permission::NONE).await?;
            session
                .remove_named("acl_project", &[("acl_project_member", "project_id")], project.get())
                .await
        })
    }
}

/// Starts a change of a project that needs `needed` in it, and hands out `given`.
async fn administer(
    session: Session<'_>,
    project: ProjectId,
    needed: Permission,
    given: Permission,
) -> Result<(Arc<Principal>, Project)> {
    let principal = session.lock_directory().await?;
    session.require_no_limits(&principal, "project")?;
    let (rights, project) =
        (Rights { session, principal: &principal }, Projects(session).get(project).await?);
    let level = project.level;
    rights.require(level, needed, "project")?;
    rights.require(level, given, "project").map_err(|denial| denial.because(NO_MORE_THAN_HELD))?;
    Ok((principal, project))
}
