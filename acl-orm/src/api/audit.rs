//! Reading the audit trail.

use acl_core::{PartyId, SystemKey};

use crate::api::connection::{Guarded, Link};
use crate::api::repository::{Repository, Rows};
use crate::base::error::Result;
use crate::base::page::Page;
use crate::guard::inspection::Inspection;
use crate::guard::session::Session;
use crate::store::audit::{AuditEntry, Trail};

/// The audit trail, newest entry first. Reading it needs [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Audit<'a>(pub(crate) Session<'a>);

impl Audit<'_> {
    /// Every change.
    pub async fn all(self, page: Page) -> Result<Vec<AuditEntry>> {
        self.matching(Trail::All, page).await
    }

    /// The changes that were made for a user or a group.
    pub async fn of_party(self, party: PartyId, page: Page) -> Result<Vec<AuditEntry>> {
        self.matching(Trail::OfParty(party), page).await
    }

    async fn matching(self, trail: Trail<'_>, page: Page) -> Result<Vec<AuditEntry>> {
        let (session, _gate) = self.0.enter().await;
        session.require_key(&*session.principal().await?, &SystemKey::INSPECT_ACCESS)?;
        session.store().trail(trail, page).await
    }
}

impl<E: Rows> Repository<'_, E> {
    /// The changes of access to one row, newest first. Needs SET_PERMISSION on it, or the system key
    /// [`INSPECT_ACCESS`](SystemKey::INSPECT_ACCESS).
    pub async fn history(&self, id: impl Into<E::Key>, page: Page) -> Result<Vec<AuditEntry>> {
        let (table, id) = (self.table()?, E::form(id.into()));
        let snapshot = self.session.snapshot().await?;
        let session = snapshot.session();
        let inspection = Inspection::of_one(session, table, &id, true).await?;
        session.store().trail(Trail::OfRow(table, inspection.first()?.0), page).await
    }
}

impl<L: Link> Guarded<L> {
    /// The audit trail.
    pub fn audit(&self) -> Audit<'_> {
        Audit(self.session())
    }
}
