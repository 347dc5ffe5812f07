//! What one row's access columns say, with names.

use std::collections::BTreeSet;

use acl_core::{PartyId, Permission, ProjectId};
use serde::Serialize;

use super::{Repository, RowKey, Rows};
use crate::directory::{Party, project_names};
use crate::error::Result;
use crate::questions::Inspection;
use crate::store::parties;

/// The owner, shares, projects and parent of one row.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sharing {
    /// `None` if it has none, or if the owner has been removed.
    pub owner: Option<Party>,
    /// In the order of the parties' ids.
    pub shares: Vec<ShareEntry>,
    /// In the order of the projects' ids.
    pub projects: Vec<ProjectEntry>,
    /// The key of its context parent.
    pub parent: Option<RowKey>,
    /// Whether it gets what is held on its parent.
    pub inherit: bool,
}

/// What a row grants and denies to one party.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ShareEntry {
    /// A user or a group.
    pub party: Party,
    /// As it was granted.
    pub granted: Permission,
    /// Each is denied with all that implies it.
    pub denied: Vec<Permission>,
}

/// A project that a row is in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ProjectEntry {
    /// The project.
    pub project: ProjectId,
    /// Its name.
    pub name: String,
    /// The most that any member gets on the row.
    pub ceiling: Permission,
}

impl<E: Rows> Repository<'_, E> {
    /// The owner, shares, projects and parent of a row. Needs SET_PERMISSION on it, or the system
    /// key [`INSPECT_ACCESS`](crate::SystemKey::INSPECT_ACCESS).
    pub async fn sharing(&self, id: impl Into<E::Key>) -> Result<Sharing> {
        let id = E::form(id.into());
        let (session, _gate) = self.session.enter().await;
        let inspection = Inspection::of_one(session, self.table()?, &id, true).await?;
        let (world, facts) = (&inspection.world, inspection.first()?.1);
        let shares = || {
            facts
                .item_key
                .iter()
                .filter_map(|id| world.item_keys.get(id))
                .flat_map(|key| key.entries())
        };
        let ceilings = || {
            facts
                .project_key
                .iter()
                .filter_map(|id| world.project_keys.get(id))
                .flat_map(|key| key.entries())
        };
        let named: BTreeSet<PartyId> = shares().map(|entry| entry.0).chain(facts.owner).collect();
        let parties = parties::load(session.db, &named).await?;
        let mut projects =
            project_names(session.db, ceilings().map(|entry| entry.0).collect()).await?;
        let code = |bits| Permission::from_bits(bits).unwrap_or_default();
        Ok(Sharing {
            owner: facts.owner.and_then(|owner| parties.get(&owner)).cloned(),
            shares: shares()
                .filter_map(|(party, share)| {
                    Some(ShareEntry {
                        party: parties.get(&party)?.clone(),
                        granted: code(share.granted),
                        denied: share.denials(),
                    })
                })
                .collect(),
            projects: ceilings()
                .filter_map(|(project, ceiling)| {
                    Some(ProjectEntry {
                        project,
                        name: projects.remove(&project)?,
                        ceiling: code(ceiling),
                    })
                })
                .collect(),
            parent: facts.parent.as_ref().map(RowKey::of),
            inherit: facts.inherit,
        })
    }
}
