//! Reading the audit trail.

use std::time::SystemTime;

use acl_core::{DelegateId, PartyId, SystemKey};
use serde::Serialize;

use crate::clock;
use crate::error::Result;
use crate::guard::Session;
use crate::page::Page;
use crate::questions::Inspection;
use crate::repository::{Repository, Rows};
use crate::sql::{Db, Predicate, Sql, bind, sql};
use crate::store::audit;

/// One change of access.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AuditEntry {
    /// When it was made.
    pub at: SystemTime,
    /// Who made it.
    pub actor: PartyId,
    /// Through which delegate.
    pub delegate: Option<DelegateId>,
    /// What kind of change it was, such as `share`, `owner` or `member`.
    pub action: String,
    /// For whom, if it was for one party.
    pub party: Option<PartyId>,
    /// A secured table, or one of the library's such as `acl_role`.
    pub subject: String,
    /// The key of the row, or the id or name of the library's record.
    pub record: String,
    /// What was there before, in words.
    pub before: Option<String>,
    /// What is there since.
    pub after: Option<String>,
}

/// The audit trail, newest entry first. Reading it needs [`SystemKey::INSPECT_ACCESS`].
#[derive(Clone, Copy)]
pub struct Audit<'a>(pub(crate) Session<'a>);

impl Audit<'_> {
    /// Every change.
    pub async fn all(self, page: Page) -> Result<Vec<AuditEntry>> {
        self.matching(Sql::of(Predicate::Always), page).await
    }

    /// The changes that were made for a user or a group.
    pub async fn of_party(self, party: PartyId, page: Page) -> Result<Vec<AuditEntry>> {
        self.matching(sql!("party_id = {bind(party.get())}"), page).await
    }

    async fn matching(self, condition: Sql, page: Page) -> Result<Vec<AuditEntry>> {
        let (session, _gate) = self.0.enter().await;
        session.require_key(&*session.principal().await?, &SystemKey::INSPECT_ACCESS)?;
        entries(session.db, condition, page).await
    }
}

impl<E: Rows> Repository<'_, E> {
    /// The changes of access to one row, newest first. Needs SET_PERMISSION on it, or the system key
    /// [`INSPECT_ACCESS`](SystemKey::INSPECT_ACCESS).
    pub async fn history(&self, id: impl Into<E::Key>, page: Page) -> Result<Vec<AuditEntry>> {
        let (table, id) = (self.table()?, E::form(id.into()));
        let snapshot = self.session.snapshot().await?;
        let session = snapshot.session();
        let record = audit::record(Inspection::of_one(session, table, &id, true).await?.first()?.0);
        let text = |text: &str| session.db.engine.text(text);
        entries(
            session.db,
            sql!(
                "is_gone = 0 AND subject = {text(&table.name.to_string())} AND record = \
                 {text(&record)}"
            ),
            page,
        )
        .await
    }
}

async fn entries(db: Db<'_>, condition: Sql, page: Page) -> Result<Vec<AuditEntry>> {
    let query = sql!(
        "SELECT made_at, actor_id, delegate_id, action, party_id, subject, record, was, \
         became FROM acl_audit WHERE {condition} ORDER BY id DESC{page.clause()}"
    );
    db.rows(query, |row| {
        Ok(AuditEntry {
            at: clock::time(row.integer()?).unwrap_or(SystemTime::UNIX_EPOCH),
            actor: PartyId::new(row.integer()?),
            delegate: row.optional_integer()?.map(DelegateId::new),
            action: row.text()?,
            party: row.optional_integer()?.map(PartyId::new),
            subject: row.text()?,
            record: row.text()?,
            before: row.optional_text()?,
            after: row.optional_text()?,
        })
    })
    .await
}
