//! Taking over a database that is in use: its users, and the owners of its rows.
//!
//! A job keeps no record of its own. What is left to do can be seen from the tables, so a job that
//! was cut short is resumed by starting it again.

mod owners;
mod users;

use std::fmt;

use serde::Serialize;

use crate::acl::Acl;
use crate::catalog::{Catalog, Physical};
use crate::declare::TableName;
use crate::error::{Error, Result};
use crate::guard::atomically;
use crate::registry::TableId;
use crate::sql::{Column, Db, Key, Predicate, Snippet, Sql, bind, sql};

const DEFAULT_BATCH: u32 = 500;
/// A batch's values fit one statement on every engine.
const LARGEST_BATCH: u32 = 5_000;
const MOST_EXAMPLES: usize = 10;

/// A job that goes through a table in short transactions. It can be dropped between any two, or in
/// the middle of one.
#[must_use = "call `next_batch` or `run`"]
pub struct Batches {
    acl: Acl,
    source: Source,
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

/// A column of the application's that holds identifiers of users.
struct Source {
    /// Quoted and qualified.
    table: Snippet,
    key: Vec<Column>,
    column: Column,
    /// The table again, with its owner column, if that is to be filled.
    owned: Option<(TableId, Column)>,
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
        let catalog = Catalog::read(self.0.db(), &[&name]).await?;
        let table =
            catalog.find(&name).ok_or_else(|| Error::NotFound(format!("the table `{name}`")))?;
        let mut keys = table.unique_keys.iter().filter(|key| key.is_plain);
        // SQLite lists its primary key first, and calls its columns nullable.
        let is_whole = |columns: &[Column]| columns.iter().all(|column| !column.is_nullable);
        let key = keys.find(|key| key.name.is_empty() || is_whole(&key.columns));
        let key = key.ok_or_else(|| {
            Error::Invalid(format!("`{name}` needs a primary key, to be read in batches"))
        })?;
        Batches::over(self, Source::new(table, &key.columns, column)?).await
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
        let source = Source::new(&table.physical, &table.key, column)?;
        Batches::over(self, Source { owned: Some((table.id, owner)), ..source }).await
    }
}

impl Source {
    fn new(table: &Physical, key: &[Column], column: &str) -> Result<Self> {
        let missing = || Error::NotFound(format!("the column `{}.{column}`", table.place.1));
        let column = table.column(column).ok_or_else(missing)?.clone();
        // MySQL sorts those in one order, and compares them in another.
        if key.iter().any(|column| matches!(column.type_name.as_str(), "enum" | "set")) {
            return Err(Error::Invalid(format!(
                "`{}` cannot be read in batches, since its key has an ENUM or a SET",
                table.place.1
            )));
        }
        Ok(Self { table: table.sql.clone(), key: key.to_vec(), column, owned: None })
    }

    /// `FROM` and `WHERE` for those of the rows `t` that are still to be looked at.
    fn pending(&self, among: Predicate) -> Sql {
        let has_no_owner =
            self.owned.as_ref().map(|(_, owner)| sql!(" AND {} IS NULL", owner.of("t")));
        // SQLite lets a primary key be NULL, and nothing comes after that.
        let needed = self.key.iter().filter(|column| column.is_nullable).chain([&self.column]);
        let has_value =
            Sql::join(needed.map(|column| sql!("{} IS NOT NULL", column.of("t"))), " AND ");
        sql!(" FROM {self.table} t WHERE {has_value}{has_no_owner} AND {among}")
    }

    /// The key and the identifier of each such row.
    async fn read(&self, db: Db<'_>, among: Predicate, rest: Sql) -> Result<Vec<(Key, String)>> {
        let list =
            Sql::list(self.key.iter().chain([&self.column]).map(|column| column.select("t")));
        db.rows(sql!("SELECT {list}{self.pending(among)}{rest}"), |row| {
            Ok((row.key(&self.key)?, row.cell(&self.column)?.to_string()))
        })
        .await
    }
}

impl Batches {
    async fn over(acl: &Acl, source: Source) -> Result<Self> {
        let count = sql!("SELECT COUNT(*){source.pending(Predicate::Always)}");
        let total = acl.0.db().integers(count).await?.into_iter().sum::<i64>().unsigned_abs();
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
        let key = Sql::list(source.key.iter().map(|column| column.of("t")));
        let later = self.after.as_ref().map_or(Predicate::Always, |last| {
            let last = source.key.iter().zip(last).map(|(column, cell)| column.bind(cell));
            Predicate::When(sql!("({key}) > ({Sql::list(last)})"))
        });
        let first = sql!(" ORDER BY {key} LIMIT {bind(i64::from(self.size))}");
        let rows = source.read(self.acl.0.db(), later, first).await?;
        let Some((last, _)) = rows.last() else { return Ok(None) };
        let done = atomically!(root.session(), |session| match &source.owned {
            Some((table, owner)) => owners::fill(session, source, *table, owner, &rows).await,
            None => users::add(session, &rows).await,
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

    /// The job fills these tables faster than PostgreSQL notices. Taking them for small, it would read
    /// them whole for each batch.
    async fn keep_statistics_fresh(&mut self) -> Result<()> {
        let (db, changed) = (self.acl.0.db(), self.progress.changed);
        if db.engine.needs_fresh_statistics()
            && changed >= (2 * self.analyzed_at).max(DEFAULT_BATCH.into())
        {
            db.execute(sql!("ANALYZE acl_party, acl_audit")).await?;
            self.analyzed_at = changed;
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
    format!("row {}: {what}", crate::RowKey::of(key))
}
