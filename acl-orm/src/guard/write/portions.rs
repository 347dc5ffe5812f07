//! Upserts and REPLACEs whose rows meet each other.
//!
//! The checks know the rows that were there before the statement. If one of its rows has to change
//! what an earlier one wrote, the rows are halved until no two of a portion meet. Each portion is a
//! guarded statement of its own, and all are in one transaction. SQLite and MySQL write rows one
//! after the other anyway, and PostgreSQL refuses to write a row twice.

use std::ops::Range;
use std::sync::atomic::Ordering;

use super::targets::may_be_for_a_target;
use super::{Precautions, Request, WriteContext};
use crate::base::error::{Error, Result};
use crate::base::sql::{Outcome, Snippet, Sql, Wanted, sql};
use crate::rewrite::{
    Batch, Conflict, Drift, Form, Insert, InsertSource, Operand, Part, Subquery, Template, Write,
};
use crate::schema::catalog::Feature;
use crate::schema::registry::Registry;

/// The statement's insert, if it does the same in portions as it does whole.
pub(super) fn divisible<'b>(
    registry: &Registry,
    batch: &'b Batch,
) -> Option<(&'b Write, &'b Insert)> {
    let Part::Write(write) = &batch.main else { return None };
    let Form::Insert(insert) = &write.form else { return None };
    let mut clauses = vec![&write.returning];
    match &insert.conflict {
        _ if registry.engine().writes_each_row_once() => return None,
        Conflict::Fail | Conflict::Skip(_) | Conflict::Keep(_) => return None,
        Conflict::Replace => {}
        Conflict::Update(upsert) if upsert.names_source => return None,
        Conflict::Update(upsert) => {
            clauses.extend(upsert.assignments.iter().map(|assignment| &assignment.value));
            clauses.extend(&upsert.condition);
        }
    }
    // An engine may evaluate a subquery once for all rows, and before the first is written.
    let sees_earlier_rows = |operand: &Operand| match operand {
        Operand::Computed(text, _) if text.has_subquery() => {
            let mut reached = registry.reach(write.place(registry), write.touch()).into_iter();
            let tables = &registry.catalog.tables;
            write.may_change_what_is_read(registry, text)
                || reached
                    .any(|(place, _)| tables.get(place).is_none_or(|t| t.has(Feature::Trigger)))
        }
        _ => false,
    };
    let has_rows_to_divide = match &insert.source {
        InsertSource::Rows(rows) => rows.len() > 1 && !rows.iter().flatten().any(sees_earlier_rows),
        InsertSource::Query(..) => true,
    };
    (has_rows_to_divide && !clauses.into_iter().any(Template::has_subquery))
        .then_some((write, insert))
}

/// What to report for a portion's `error`, given how the rows failed before they were divided. With a
/// missing target in place of a hidden one, they would not have been divided.
pub(super) fn last_word(earlier: Option<Error>, error: Error) -> Error {
    match earlier {
        Some(verdict @ (Error::Denied(_) | Error::NotFound(_))) if may_be_for_a_target(&error) => {
            verdict
        }
        _ => error,
    }
}

/// The rows of an insert, of which any range can be had again.
enum AllRows<'a> {
    Listed(&'a [Vec<Operand>]),
    Staged { table: Snippet, count: usize },
}

impl AllRows<'_> {
    fn count(&self) -> usize {
        match self {
            Self::Listed(rows) => rows.len(),
            Self::Staged { count, .. } => *count,
        }
    }

    fn portion(&self, range: Range<usize>) -> InsertSource {
        match self {
            Self::Listed(rows) => InsertSource::Rows(rows.get(range).unwrap_or_default().to_vec()),
            Self::Staged { table, .. } => {
                let query =
                    Subquery { text: Template::of_rows(table, range), drift: Drift::Unlikely };
                InsertSource::Query(query, None)
            }
        }
    }
}

impl<'a> WriteContext<'a> {
    pub(super) async fn write_in_portions(
        &mut self,
        request: Request<'a>,
        (write, insert): (&'a Write, &'a Insert),
    ) -> Result<Outcome> {
        let session = self.rights.session;
        self.prepare_ctes(request.batch).await?;
        let rows = self.all_rows(insert).await?;
        // A portion that failed could not be undone, so none is tried that may have to be halved.
        let most_rows = if self.outlives_savepoints { 1 } else { rows.count().div_ceil(2).max(1) };
        let (mut pending, mut outcomes) = (Vec::new(), Vec::new());
        pending.push((0..rows.count(), None));
        while let Some((range, mut earlier)) = pending.pop() {
            if range.len() <= most_rows {
                let portion = Insert {
                    columns: insert.columns.clone(),
                    overriding: insert.overriding.clone(),
                    source: rows.portion(range.clone()),
                    conflict: insert.conflict.clone(),
                };
                let batch = write.with_form(Form::Insert(portion));
                let mut care = Precautions::for_portion(session.registry(), &batch, range.len());
                let (plan, values) = (request.plan, request.values);
                let result =
                    session.write_whole(plan, &batch, values, request.wanted, &mut care).await;
                if !care.divides {
                    outcomes.push(result.map_err(|error| last_word(earlier, error))?);
                    self.has_written.store(true, Ordering::Relaxed);
                    continue;
                }
                earlier = result.err().map(|error| last_word(earlier, error));
            }
            let middle = range.start + range.len() / 2;
            pending.extend([(middle..range.end, earlier.clone()), (range.start..middle, earlier)]);
        }
        match request.wanted {
            Wanted::Effect | Wanted::Script => self.sum_of(outcomes).await,
            Wanted::FirstRow | Wanted::Rows => {
                Ok(Outcome::Rows(outcomes.into_iter().flat_map(Outcome::rows).collect()))
            }
        }
    }

    async fn all_rows(&self, insert: &'a Insert) -> Result<AllRows<'a>> {
        let table = match &insert.source {
            InsertSource::Rows(rows) => return Ok(AllRows::Listed(rows)),
            InsertSource::Query(query, _) => self.stage_source(query, insert.columns.len()).await?,
        };
        let counts = self.rights.session.db.integers(sql!("SELECT COUNT(*) FROM {table}")).await?;
        let count = counts.first().and_then(|count| usize::try_from(*count).ok()).unwrap_or(0);
        Ok(AllRows::Staged { table, count })
    }

    /// Only a statement can make SeaORM's result. So as many rows as all portions have counted are
    /// put into a temporary table.
    async fn sum_of(&self, outcomes: Vec<Outcome>) -> Result<Outcome> {
        let db = self.rights.session.db;
        let count = i64::try_from(outcomes.iter().map(Outcome::count).sum::<u64>()).unwrap_or(0);
        let table = self.stage(sql!("SELECT 0 AS n WHERE 1 = 0")).await?;
        let rows = match db.engine.has_settable_insert_id() {
            true => {
                let ids = outcomes.into_iter().filter_map(|outcome| outcome.effect().ok());
                let id = ids.map(|effect| effect.last_insert_id()).find(|id| *id != 0).unwrap_or(0);
                let others = (1..count).map(|_| ", (0)");
                // The function tells the client this id.
                sql!(" VALUES (0 * LAST_INSERT_ID({id})){}", Sql::join(others, ""))
            }
            // SeaORM panics when it is asked for a negative rowid, so none is passed on: the last is 0.
            false => {
                let rowids = (0..count).rev().map(|rowid| sql!("({rowid})"));
                sql!(" (rowid) VALUES {Sql::list(rowids)}")
            }
        };
        let statement = match count {
            0 => sql!("DELETE FROM {table}"),
            _ => sql!("INSERT INTO {table}{rows}"),
        };
        db.execute(statement).await.map(Outcome::Effect)
    }
}
