//! Finds, and where that takes no decision mends, what was broken beneath the guard.

mod derived;
mod indexes;
mod loops;

use std::fmt;

use acl_core::{ItemKey, PartyId, Permission};
use serde::Serialize;

use crate::error::{Denial, Result};
use crate::guard::{Connection, Session, atomically};
use crate::registry::Table;
use crate::sql::{bind, sql};
use crate::store::audit::Note;
use crate::store::{Change, keys};

/// Something that is wrong in the database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What kind of thing.
    pub flaw: Flaw,
    /// The table where it is.
    pub table: String,
    /// What it is, in words.
    pub detail: String,
    /// Whether this call has mended it.
    pub is_repaired: bool,
}

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Flaw {
    /// Rows hold a key that is not there, or an owner that was never issued. A repair sets NULL,
    /// or for an item key, which may have held denies, a key that denies READ to `public`.
    DanglingKey,
    /// A group or a row is its own ancestor. Only a person can say where to cut the loop.
    Loop,
    /// A column that the filter searches has no index. A repair adds one.
    MissingIndex,
    /// A key's digest or an id counter does not match what it is derived from.
    OutOfStep,
}

impl Finding {
    fn new(flaw: Flaw, table: impl ToString, detail: String, is_repaired: bool) -> Self {
        Self { flaw, table: table.to_string(), detail, is_repaired }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}{}",
            self.table,
            self.detail,
            if self.is_repaired { " (repaired)" } else { "" }
        )
    }
}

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

pub(crate) async fn add_missing_indexes(session: Session<'_>) -> Result<()> {
    indexes::missing(session, true).await.map(drop)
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
    findings.extend(loops::of_groups(session.db).await?);
    findings.extend(loops::of_rows(session.db, session.registry()).await?);
    progress("indexes");
    findings.extend(indexes::missing(session, mends).await?);
    Ok(findings)
}

async fn examine_rows(
    session: Session<'_>,
    mends: bool,
    progress: Progress<'_>,
) -> Result<Vec<Finding>> {
    progress("keys");
    // First, since an owner counts as never issued by these counters.
    let mut findings = derived::out_of_step(session.db, mends).await?;
    for table in session.registry().tables() {
        progress(&table.name.to_string());
        findings.extend(dangling(session, table, mends).await?);
    }
    Ok(findings)
}

/// The id of a user who was removed is no flaw: it matches nobody, for ever.
async fn dangling(session: Session<'_>, table: &Table, mends: bool) -> Result<Vec<Finding>> {
    let (db, mut findings) = (session.db, Vec::new());
    let columns = [
        (&table.owner, "acl_state k WHERE k.last_id >= "),
        (&table.item_key, "acl_item_key k WHERE k.id = "),
        (&table.project_key, "acl_project_key k WHERE k.id = "),
    ];
    for (column, issued) in columns {
        let Some(column) = column else { continue };
        let held = column.of(table.sql());
        let broken =
            sql!(" WHERE {held} IS NOT NULL AND NOT EXISTS (SELECT 1 FROM {issued}{held})");
        let count: i64 =
            db.integers(sql!("SELECT COUNT(*) FROM {table.sql()}{broken}")).await?.iter().sum();
        if count == 0 {
            continue;
        }
        let is_item_key = table.item_key.as_ref() == Some(column);
        let mends = mends && (is_item_key || column.is_nullable);
        if mends {
            let mut closed = ItemKey::default();
            closed.deny(PartyId::PUBLIC, Permission::READ.as_deny());
            let value = if is_item_key { keys::intern(session, &closed).await? } else { None };
            db.execute(sql!("UPDATE {table.sql()} SET {column.quoted} = {bind(value)}{broken}"))
                .await?;
        }
        let detail = format!("`{}` points at nothing in {count} of its rows", column.name);
        findings.push(Finding::new(Flaw::DanglingKey, &table.name, detail, mends));
    }
    Ok(findings)
}
