//! Projects: an owner, members with levels, and the rows that have been put in them.

use std::sync::Arc;
use std::time::SystemTime;

use acl_core::{PartyId, Permission, ProjectId, SystemKey, ToPermission};

use crate::base::clock;
use crate::base::error::Result;
use crate::base::page::Page;
use crate::decide::Principal;
use crate::guard::directory::Manager;
use crate::guard::session::{Session, atomically};
use crate::guard::write::{NO_MORE_THAN_HELD, Rights};
use crate::store::audit::Note;
use crate::store::members::{MemberTerms, Members, Membership};
use crate::store::projects::Project;
use crate::store::records::{NewRecord, Record, Which};

/// The projects. One that the user is no member of is not found, except with
/// [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Projects<'a>(pub(crate) Session<'a>);

impl Projects<'_> {
    /// Adds a project that the user owns. Needs [`SystemKey::CREATE_PROJECTS`].
    pub async fn create(self, name: &str) -> Result<ProjectId> {
        atomically!(self.0, |session| {
            let owner =
                session.manage(&SystemKey::CREATE_PROJECTS).await?.acting(session.actor.user());
            session.add_record(NewRecord::Project { owner }, name).await.map(ProjectId::new)
        })
    }

    /// The project with this id.
    pub async fn get(self, project: ProjectId) -> Result<Project> {
        self.0.visible_project(project).await
    }

    /// The project with this name.
    pub async fn find(self, name: &str) -> Result<Option<ProjectId>> {
        let found = self.0.visible_projects(Which::Named(name), Page::ALL).await?;
        Ok(found.first().map(|project| project.id))
    }

    /// The user's projects in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<Project>> {
        self.0.visible_projects(Which::All, page).await
    }

    /// The direct members with their levels, in the order of their names.
    pub async fn members(self, project: ProjectId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        Projects(session).get(project).await?;
        session.store().members(Members::OF_PROJECT, project.get(), page).await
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
                .set_level(
                    &principal,
                    Members::OF_PROJECT,
                    (project.get(), member),
                    MemberTerms { level: level.into(), ends_at },
                )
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
            session.store().set_default_ceiling(project, ceiling.into()).await?;
            let [was, became] = [was.default_ceiling, ceiling]
                .map(|ceiling| Some(principal.lattice.describe(ceiling)));
            session
                .note([Note::on(Record::Project, project, "default_ceiling").changing(was, became)])
                .await
        })
    }

    /// Gives the project to another user or group. Needs SET_OWNER in it.
    pub async fn transfer(self, project: ProjectId, owner: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let (principal, was) =
                administer(session, project, Permission::SET_OWNER, Permission::NONE).await?;
            session.set_owner(&principal, (Record::Project, project.get()), was.owner, owner).await
        })
    }

    /// Removes the project, and with it all access through it. Its rows stay. Needs DELETE in it.
    pub async fn remove(self, project: ProjectId) -> Result<()> {
        atomically!(self.0, |session| {
            administer(session, project, Permission::DELETE, Permission::NONE).await?;
            session.remove_record(Record::Project, project.get()).await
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
