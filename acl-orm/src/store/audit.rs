//! The audit trail. It is written in the transaction of the change that it records.

use std::collections::{BTreeMap, BTreeSet};

use std::time::SystemTime;

use acl_core::{DelegateId, PartyId};
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::Store;
use crate::base::clock;
use crate::base::error::Result;
use crate::base::page::Page;
use crate::base::sql::{Key, Lock, Predicate, Reader, Sql, bind, in_ids, sql};
use crate::decide::Identity;
use crate::schema::registry::Table;
use crate::schema::row_key::RowKey;

const COLUMNS: &str =
    "made_at, actor_id, delegate_id, party_id, action, subject, record, was, became";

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

/// Which entries to list.
pub(crate) enum Trail<'a> {
    All,
    OfParty(PartyId),
    OfRow(&'a Table, &'a Key),
}

/// An entry that is yet to be written.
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
    pub fn on(subject: impl ToString, record: impl ToString, action: &'static str) -> Self {
        Self { action, subject: subject.to_string(), record: record.to_string(), ..Self::default() }
    }

    pub fn on_row(table: &Table, key: &Key, action: &'static str) -> Self {
        Self::on(&table.name, record(key), action)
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

impl Store<'_> {
    /// Leaves out the notes that tell of no change.
    pub async fn write_notes(
        self,
        by: Identity,
        notes: impl IntoIterator<Item = Note>,
    ) -> Result<()> {
        let notes: Vec<_> = notes.into_iter().filter(|note| note.was != note.became).collect();
        let author =
            sql!("{bind(clock::now())}, {by.party}, {bind(by.delegate.map(DelegateId::get))}");
        let row = |note: &Note| {
            let names = [note.action, &note.subject, &note.record].map(|name| self.text(name));
            let words = [&note.was, &note.became].map(|text| {
                self.optional_text(text.as_ref().map(|text| text.replace('\0', "")).as_deref())
            });
            let party = bind(note.party.map(PartyId::get));
            sql!("({author}, {party}, {Sql::list(names)}, {Sql::list(words)})")
        };
        for notes in notes.chunks(1_000) {
            let rows = Sql::list(notes.iter().map(row));
            self.run(sql!("INSERT INTO acl_audit ({COLUMNS}) VALUES {rows}")).await?;
        }
        Ok(())
    }

    /// The newest entry comes first.
    pub async fn trail(self, trail: Trail<'_>, page: Page) -> Result<Vec<AuditEntry>> {
        let condition = match trail {
            Trail::All => Sql::of(Predicate::Always),
            Trail::OfParty(party) => sql!("party_id = {party}"),
            Trail::OfRow(table, key) => self.about_rows(table, &[key]),
        };
        let query =
            sql!("SELECT {COLUMNS} FROM acl_audit WHERE {condition} ORDER BY id DESC{page}");
        let read = |row: &mut Reader<'_>| {
            Ok(AuditEntry {
                at: clock::time(row.integer()?).unwrap_or(SystemTime::UNIX_EPOCH),
                actor: row.get()?,
                delegate: row.optional()?,
                party: row.optional()?,
                action: row.text()?,
                subject: row.text()?,
                record: row.text()?,
                before: row.optional_text()?,
                after: row.optional_text()?,
            })
        };
        self.db.rows(query, read).await
    }

    /// Picks the entries about these rows that are still their own.
    fn about_rows(self, table: &Table, keys: &[&Key]) -> Sql {
        let records = Sql::list(keys.iter().map(|key| self.text(&record(key))));
        sql!(
            "is_gone = 0 AND subject = {self.text(&table.name.to_string())} AND record IN ({records})"
        )
    }

    async fn history<T>(
        self,
        table: &Table,
        keys: &[&Key],
        columns: &'static str,
        read: impl Fn(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        // It reads past the snapshot where the delete of the row does.
        let (engine, mut entries) = (self.db.engine, Vec::new());
        let lock = engine.reads_past_snapshots().then(|| engine.lock(Lock::Change));
        for keys in keys.chunks(1_000) {
            let query =
                sql!("SELECT {columns} FROM acl_audit WHERE {self.about_rows(table, keys)}{lock}");
            entries.extend(self.db.rows(query, &read).await?);
        }
        Ok(entries)
    }

    /// The [records](record) of those rows whose last change of owner took the owner away.
    pub async fn disowned(self, table: &Table, keys: &[&Key]) -> Result<BTreeSet<String>> {
        let read = |row: &mut Reader<'_>| {
            Ok((row.integer()?, row.text()?, row.text()?, row.optional_text()?))
        };
        let mut entries = self.history(table, keys, "id, action, record, became", read).await?;
        entries.retain(|entry| entry.1 == "owner");
        entries.sort();
        let last: BTreeMap<_, _> = entries.into_iter().map(|entry| (entry.2, entry.3)).collect();
        Ok(last
            .into_iter()
            .filter(|(_, became)| became.is_none())
            .map(|(record, _)| record)
            .collect())
    }

    /// Marks the history of rows that are deleted, so that a new row under the same key starts afresh.
    pub async fn close_history(self, table: &Table, keys: &[&Key]) -> Result<()> {
        let ids = self.history(table, keys, "id", |row| row.integer()).await?;
        if ids.is_empty() {
            return Ok(());
        }
        self.run(sql!(
            "UPDATE acl_audit SET is_gone = 1 WHERE {}",
            in_ids(self.db.engine, "id", ids)
        ))
        .await
    }
}
