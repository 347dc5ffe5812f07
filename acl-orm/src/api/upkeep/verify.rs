//! Verifying a database, and repairing it.

use acl_core::{ItemKey, PartyId, Permission};

use crate::api::connection::Connection;
use crate::base::error::{Denial, Result};
use crate::guard::session::{Session, atomically};
use crate::schema::registry::Table;
use crate::store::audit::Note;
use crate::store::state::Change;
use crate::store::verify::{Finding, Flaw};

impl Connection {
    /// Checks the library's tables and the secured ones, and changes nothing. Only root may.
    /// `progress` is told the name of each table as its turn comes.
    pub async fn verify(&self, progress: impl Fn(&str) + Send + Sync) -> Result<Vec<Finding>> {
        examine(self.session(), false, &progress).await
    }

    /// As [`verify`](Self::verify), and mends all but loops. Changes of access wait meanwhile.
    pub async fn repair(&self, progress: impl Fn(&str) + Send + Sync) -> Result<Vec<Finding>> {
        examine(self.session(), true, &progress).await
    }
}

type Progress<'a> = &'a (dyn Fn(&str) + Send + Sync);

async fn examine(
    session: Session<'_>,
    mends: bool,
    progress: Progress<'_>,
) -> Result<Vec<Finding>> {
    let identity = session.actor.identity;
    if identity.party != PartyId::ROOT || identity.delegate.is_some() {
        return Err(Denial::new("root", "system").because("it reads every row").into());
    }
    let mut findings = match mends {
        false => examine_rows(session, false, progress).await?,
        true => atomically!(session, |session| {
            session.lock_state().await?;
            let findings = examine_rows(session, true, progress).await?;
            let notes = findings
                .iter()
                .map(|found| Note::on(&found.table, "", "repair").ending(&found.detail));
            session.note(notes.collect::<Vec<_>>()).await?;
            session.announce(Change::KeyEdit).await?;
            session.announce(Change::Directory).await?;
            session.announce(Change::Tree).await?;
            Ok(findings)
        })?,
    };
    progress("loops");
    findings.extend(session.store().loops(session.registry()).await?);
    progress("indexes");
    findings.extend(session.store().missing_indexes(session.registry(), mends).await?);
    Ok(findings)
}

async fn examine_rows(
    session: Session<'_>,
    mends: bool,
    progress: Progress<'_>,
) -> Result<Vec<Finding>> {
    progress("keys");
    // First, since an owner counts as never issued by these counters.
    let mut findings = session.store().out_of_step(mends).await?;
    for table in session.registry().tables() {
        progress(&table.name.to_string());
        findings.extend(dangling(session, table, mends).await?);
    }
    Ok(findings)
}

async fn dangling(session: Session<'_>, table: &Table, mends: bool) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for column in
        Vec::from_iter([&table.owner, &table.item_key, &table.project_key].into_iter().flatten())
    {
        let count = session.store().count_dangling(table, column).await?;
        if count == 0 {
            continue;
        }
        let is_item_key = table.item_key.as_ref() == Some(column);
        let mends = mends && (is_item_key || column.is_nullable);
        if mends {
            let mut closed = ItemKey::default();
            closed.deny(PartyId::PUBLIC, Permission::READ.as_deny());
            let id = if is_item_key { session.intern_key(&closed).await? } else { None };
            session.store().repoint_dangling(table, column, id).await?;
        }
        let detail = format!("`{}` points at nothing in {count} of its rows", column.name);
        findings.push(Finding::new(Flaw::DanglingKey, &table.name, detail, mends));
    }
    Ok(findings)
}
