//! Taking over a database that is in use: its users, and the owners of its rows.
//!
//! A job keeps no record of its own. What is left to do can be seen from the tables, so a job that
//! was cut short is resumed by starting it again.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;

use crate::api::acl::Acl;
use crate::base::error::{Error, Result};
use crate::base::names::check_name;
use crate::base::sql::{Column, Key};
use crate::guard::session::{Session, atomically};
use crate::schema::descriptor::TableName;
use crate::schema::registry::TableId;
use crate::schema::row_key::RowKey;
use crate::store::adoption::UserColumn;
use crate::store::audit;
use crate::store::audit::Note;
use crate::store::records::Record;
use crate::store::state::Change;

const DEFAULT_BATCH: u32 = 500;
/// A batch's values fit one statement on every engine.
const LARGEST_BATCH: u32 = 5_000;
const MOST_EXAMPLES: usize = 10;

/// A job that goes through a table in short transactions. It can be dropped between any two, or in
/// the middle of one.
#[must_use = "call `next_batch` or `run`"]
pub struct Batches {
    acl: Acl,
    source: UserColumn,
    size: u32,
    /// The key of the last row that is done.
    after: Option<Key>,
    progress: Progress,
    /// How much had changed when the planner was last told.
    analyzed_at: u64,
}

/// How far a job has come.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// The rows that there were to look at when it started.
    pub total: u64,
    /// The rows that it has looked at.
    pub examined: u64,
    /// The users that it has added, or the rows that it has given an owner.
    pub changed: u64,
    /// The rows whose value it could not use.
    pub skipped: u64,
    /// Why, for the first ten of those.
    pub examples: Vec<String>,
}

/// What one batch did.
#[derive(Default)]
struct Done {
    changed: usize,
    problems: Vec<String>,
}

impl Acl {
    /// A job that adds a user for each value in a column of the application's own user table, which
    /// need not be declared. Users who are there already are left as they are.
    pub async fn import_users(&self, table: impl Into<TableName>, column: &str) -> Result<Batches> {
        let name = table.into();
        let catalog = self.0.store().catalog(&[&name]).await?;
        let table =
            catalog.find(&name).ok_or_else(|| Error::NotFound(format!("the table `{name}`")))?;
        let mut keys = table.unique_keys.iter().filter(|key| key.is_plain);
        // SQLite lists its primary key first, and calls its columns nullable.
        let is_whole = |columns: &[Column]| columns.iter().all(|column| !column.is_nullable);
        let key = keys.find(|key| key.name.is_empty() || is_whole(&key.columns));
        let key = key.ok_or_else(|| {
            Error::Invalid(format!("`{name}` needs a primary key, to be read in batches"))
        })?;
        Batches::over(self, UserColumn::new(table, &key.columns, column)?).await
    }

    /// A job that gives each row without an owner to the user whose identifier is in `column`.
    /// It skips a row whose owner was taken away through the library.
    pub async fn backfill_owners(
        &self,
        table: impl Into<TableName>,
        column: &str,
    ) -> Result<Batches> {
        let table = self.0.registry.secured(&table.into())?;
        let owner = (table.owner.clone())
            .ok_or_else(|| Error::Invalid(format!("rows of `{}` have no owner", table.name)))?;
        let mut source = UserColumn::new(&table.physical, &table.key, column)?;
        source.owned = Some((table.id, owner));
        Batches::over(self, source).await
    }
}

impl Batches {
    async fn over(acl: &Acl, source: UserColumn) -> Result<Self> {
        let total = acl.0.store().count_pending(&source).await?;
        let progress = Progress { total, ..Progress::default() };
        Ok(Self {
            acl: acl.clone(),
            source,
            size: DEFAULT_BATCH,
            after: None,
            progress,
            analyzed_at: 0,
        })
    }

    /// How many rows one transaction takes: 500 unless this is called, and from 1 to 5,000.
    pub fn batch_size(self, rows: u32) -> Self {
        Self { size: rows.clamp(1, LARGEST_BATCH), ..self }
    }

    /// Does the next batch and commits it, or returns `None` at the end. After an error, calling it
    /// again repeats that batch.
    pub async fn next_batch(&mut self) -> Result<Option<&Progress>> {
        self.keep_statistics_fresh().await?;
        let (root, source) = (self.acl.connect_as_root(), &self.source);
        let rows = self.acl.0.store().next_pending(source, self.after.as_ref(), self.size).await?;
        let Some((last, _)) = rows.last() else { return Ok(None) };
        let done = atomically!(root.session(), |session| match &source.owned {
            Some((table, owner)) => fill_owners(session, source, *table, owner, &rows).await,
            None => add_users(session, &rows).await,
        })?;
        self.after = Some(last.clone());
        let progress = &mut self.progress;
        progress.examined += rows.len() as u64;
        progress.changed += done.changed as u64;
        progress.skipped += done.problems.len() as u64;
        progress.examples.extend(done.problems);
        progress.examples.truncate(MOST_EXAMPLES);
        Ok(Some(progress))
    }

    async fn keep_statistics_fresh(&mut self) -> Result<()> {
        if self.progress.changed >= (2 * self.analyzed_at).max(DEFAULT_BATCH.into()) {
            self.acl.0.store().refresh_statistics().await?;
            self.analyzed_at = self.progress.changed;
        }
        Ok(())
    }

    /// Does all the batches that are left, and calls `report` after each.
    pub async fn run(mut self, mut report: impl FnMut(&Progress) + Send) -> Result<Progress> {
        while let Some(progress) = self.next_batch().await? {
            report(progress);
        }
        Ok(self.progress)
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { total, examined, changed, skipped, .. } = self;
        write!(f, "{examined} of {total} rows: {changed} changed, {skipped} skipped")
    }
}

impl fmt::Debug for Batches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batches").field("progress", &self.progress).finish_non_exhaustive()
    }
}

/// Names a row by its key, with what is wrong with it.
fn problem(key: &Key, what: impl fmt::Display) -> String {
    format!("row {}: {what}", RowKey::of(key))
}

async fn add_users(session: Session<'_>, rows: &[(Key, String)]) -> Result<Done> {
    let (mut names, mut problems) = (BTreeSet::new(), Vec::new());
    for (key, name) in rows {
        match check_name("user", name) {
            Ok(()) => drop(names.insert(name.as_str())),
            Err(error) => problems.push(problem(key, error)),
        }
    }
    session.lock_state().await?;
    let known = session.store().find_users(&names).await?;
    names.retain(|name| !known.contains_key(*name));
    if !names.is_empty() {
        let users = session.store().add_users(&names).await?.into_iter().zip(&names);
        let notes =
            users.map(|(id, name)| Note::on(Record::Party, id, "create").about(id).becoming(name));
        session.note(Vec::from_iter(notes)).await?;
        session.announce(Change::Directory).await?;
    }
    Ok(Done { changed: names.len(), problems })
}

async fn fill_owners(
    session: Session<'_>,
    source: &UserColumn,
    table: TableId,
    owner: &Column,
    picked: &[(Key, String)],
) -> Result<Done> {
    let (store, table) = (session.store(), session.registry().get(table));
    if table.is_tree() {
        session.lock_state().await?;
    }
    // The application may have changed them since they were picked.
    let rows = store.lock_pending(source, picked).await?;
    let disowned = store.disowned(table, &Vec::from_iter(rows.iter().map(|row| &row.0))).await?;
    let users = store.find_users(&rows.iter().map(|row| row.1.as_str()).collect()).await?;
    let (mut owned, mut problems) = (BTreeMap::<_, Vec<&Key>>::new(), Vec::new());
    for (key, name) in &rows {
        match users.get(name) {
            _ if disowned.contains(&audit::record(key)) => {
                problems.push(problem(key, "its owner was taken away"));
            }
            Some(user) => owned.entry(*user).or_default().push(key),
            None => problems.push(problem(key, format_args!("there is no user `{name:.255}`"))),
        }
    }
    let mut notes = Vec::new();
    for (user, keys) in owned {
        store.fill_owner(table, owner, &keys, user).await?;
        for key in keys {
            notes.push(Note::on_row(table, key, "owner").about(user).becoming("owner"));
        }
    }
    let changed = notes.len();
    session.note(notes).await?;
    if table.is_tree() && changed > 0 {
        session.announce(Change::Tree).await?;
    }
    Ok(Done { changed, problems })
}
