//! Writes the audit trail, in the transaction of the change that it records.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{DelegateId, PartyId};
use sha2::{Digest, Sha256};

use crate::clock;
use crate::error::Result;
use crate::guard::Actor;
use crate::registry::Table;
use crate::repository::RowKey;
use crate::sql::{Db, Key, Lock, Reader, Sql, bind, in_ids, sql};

/// One change of access.
#[derive(Clone, Debug, Default)]
pub(crate) struct Note {
    pub action: &'static str,
    /// For whom.
    pub party: Option<PartyId>,
    /// A secured table, or one of the library's.
    pub subject: String,
    /// The key of a row, or the id or name of one of the library's records.
    pub record: String,
    pub was: Option<String>,
    pub became: Option<String>,
}

impl Note {
    pub fn on(subject: &str, record: impl ToString, action: &'static str) -> Self {
        Self { action, subject: subject.to_owned(), record: record.to_string(), ..Self::default() }
    }

    pub fn on_row(table: &Table, key: &Key, action: &'static str) -> Self {
        Self::on(&table.name.to_string(), record(key), action)
    }

    pub fn about(self, party: PartyId) -> Self {
        Self { party: Some(party), ..self }
    }

    pub fn changing(self, was: Option<String>, became: Option<String>) -> Self {
        Self { was, became, ..self }
    }

    pub fn becoming(self, became: impl ToString) -> Self {
        self.changing(None, Some(became.to_string()))
    }

    pub fn ending(self, was: impl ToString) -> Self {
        self.changing(Some(was.to_string()), None)
    }
}

/// A row's key as text; its digest if that would not fit an index or is not plain.
pub(crate) fn record(key: &Key) -> String {
    let text = match RowKey::of(key).parts() {
        [only] => only.clone(),
        parts => serde_json::Value::from(parts).to_string(),
    };
    if text.len() <= 255 && !text.contains('\0') { text } else { hex::encode(Sha256::digest(text)) }
}

/// Leaves out the notes that tell of no change.
pub(crate) async fn write(
    db: Db<'_>,
    actor: &Actor,
    notes: impl IntoIterator<Item = Note>,
) -> Result<()> {
    let notes: Vec<_> = notes.into_iter().filter(|note| note.was != note.became).collect();
    let (now, engine) = (clock::now(), db.engine);
    let text = |text: &Option<String>| {
        text.as_deref().map_or(sql!("NULL"), |text| engine.text(&text.replace('\0', "")))
    };
    for notes in notes.chunks(1_000) {
        let rows = notes.iter().map(|note| {
            let ids = [
                Some(now),
                Some(actor.user().get()),
                actor.identity.delegate.map(DelegateId::get),
                note.party.map(PartyId::get),
            ];
            let names = [note.action, &note.subject, &note.record].map(|name| engine.text(name));
            sql!(
                "({})",
                Sql::list(
                    ids.map(bind)
                        .into_iter()
                        .chain(names)
                        .chain([text(&note.was), text(&note.became)])
                )
            )
        });
        let columns =
            "made_at, actor_id, delegate_id, party_id, action, subject, record, was, became";
        db.execute(sql!("INSERT INTO acl_audit ({columns}) VALUES {Sql::list(rows)}")).await?;
    }
    Ok(())
}

/// The entries about these rows that are still their own.
async fn history<T>(
    db: Db<'_>,
    table: &Table,
    keys: &[&Key],
    columns: &'static str,
    read: impl Fn(&mut Reader<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    let mut entries = Vec::new();
    for keys in keys.chunks(1_000) {
        let query = sql!(
            "SELECT {columns} FROM acl_audit WHERE is_gone = 0 AND subject = {text} AND \
             record IN ({list}){lock}",
            text = db.engine.text(&table.name.to_string()),
            list = Sql::list(keys.iter().map(|key| db.engine.text(&record(key)))),
            lock = // Past the snapshot, as the delete of the row goes.
            db.engine.reads_past_snapshots().then(|| db.engine.lock(Lock::Change))
        );
        entries.extend(db.rows(query, &read).await?);
    }
    Ok(entries)
}

/// The [records](record) of those rows whose last change of owner took the owner away.
pub(crate) async fn disowned(db: Db<'_>, table: &Table, keys: &[&Key]) -> Result<BTreeSet<String>> {
    let read =
        |row: &mut Reader<'_>| Ok((row.integer()?, row.text()?, row.text()?, row.optional_text()?));
    let mut entries = history(db, table, keys, "id, action, record, became", read).await?;
    entries.retain(|entry| entry.1 == "owner");
    entries.sort();
    let last: BTreeMap<_, _> = entries.into_iter().map(|entry| (entry.2, entry.3)).collect();
    Ok(last.into_iter().filter(|(_, became)| became.is_none()).map(|(record, _)| record).collect())
}

/// Marks the history of rows that are deleted, so that a new row under the same key starts afresh.
pub(crate) async fn close(db: Db<'_>, table: &Table, keys: &[&Key]) -> Result<()> {
    let ids = history(db, table, keys, "id", |row| row.integer()).await?;
    if !ids.is_empty() {
        db.execute(sql!("UPDATE acl_audit SET is_gone = 1 WHERE {}", in_ids(db.engine, "id", ids)))
            .await?;
    }
    Ok(())
}
