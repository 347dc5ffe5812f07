//! What one row's access columns say, with names.

use std::collections::BTreeSet;
use std::time::SystemTime;

use acl_core::{AccessRole, ItemKey, ItemKeyId, PartyId, Permission, ProjectId, Share};
use serde::Serialize;

use super::{Repository, Rows};
use crate::base::error::Result;
use crate::guard::inspection::Inspection;
use crate::guard::session::Session;
use crate::schema::row_key::RowKey;
use crate::store::parties::Party;

/// The owner, shares, projects and parent of one row.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sharing {
    /// `None` if it has none, or if the owner has been removed.
    pub owner: Option<Party>,
    /// In the order of the parties' ids.
    pub shares: Vec<ShareEntry>,
    /// The named key that those come from.
    pub named_key: Option<ItemKeyId>,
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
    /// The parts that the party plays.
    pub access_roles: Vec<AccessRole>,
    /// When the grant and the access roles end, or ended.
    pub ends: Option<SystemTime>,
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
        let snapshot = self.session.snapshot().await?;
        let session = snapshot.session();
        let inspection = Inspection::of_one(session, self.table()?, &id, true).await?;
        let (loaded, facts) = (&inspection.loaded, inspection.first()?.1);
        let key =
            facts.item_key.and_then(|id| loaded.item_keys.get(&id)).cloned().unwrap_or_default();
        let ceilings = || {
            facts
                .project_key
                .iter()
                .filter_map(|id| loaded.project_keys.get(id))
                .flat_map(|key| key.entries())
        };
        let mut owners = session.store().parties(&BTreeSet::from_iter(facts.owner)).await?;
        let mut projects =
            session.store().project_names(&ceilings().map(|entry| entry.0).collect()).await?;
        Ok(Sharing {
            owner: owners.pop_first().map(|owner| owner.1),
            shares: share_entries(session, &key).await?,
            named_key: facts
                .item_key
                .filter(|id| loaded.named_keys.contains(id))
                .map(ItemKeyId::new),
            projects: ceilings()
                .filter_map(|(project, ceiling)| {
                    Some(ProjectEntry {
                        project,
                        name: projects.remove(&project)?,
                        ceiling: ceiling.as_given(),
                    })
                })
                .collect(),
            parent: facts.parent.as_ref().map(RowKey::of),
            inherit: facts.inherit,
        })
    }
}

/// Leaves out the parties that have been removed.
pub(crate) async fn share_entries(session: Session<'_>, key: &ItemKey) -> Result<Vec<ShareEntry>> {
    let mut parties =
        session.store().parties(&key.entries().map(|entry| entry.0).collect()).await?;
    let entry = |(party, share): (PartyId, Share)| {
        Some(ShareEntry {
            party: parties.remove(&party)?,
            granted: share.granted.as_given(),
            denied: share.denials(),
            access_roles: session.registry().access_roles_in(share.roles).collect(),
            ends: crate::base::clock::time(share.ends_at),
        })
    };
    Ok(key.entries().filter_map(entry).collect())
}
