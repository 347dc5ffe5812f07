//! INSERT: pin down the guarded values of each new row, check them, and insert those very values.

use super::audited_inserts::{AuditedInserts, ForbiddenInserts};
use super::clashes::Clashes;
use super::create::{InsertTerms, Proposal, guarded_columns};
use super::{Changes, Precautions, Vetted, WriteContext};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::{Cell, Column, Engine, Snippet, Sql, sql};
use crate::rewrite::{Conflict, Insert, InsertSource, Write};
use crate::schema::catalog::Feature;
use crate::schema::registry::Table;

/// The rows of an INSERT, with the library's columns filled in.
pub(super) struct NewRows<'a> {
    pub columns: Vec<&'a Column>,
    /// PostgreSQL's `OVERRIDING … VALUE`.
    pub overriding: &'a Snippet,
    pub proposals: Vec<Proposal<'a>>,
    pub body: Body,
}

pub(super) enum Body {
    /// For each proposal, the value of each column.
    Values(Vec<Vec<NewValue>>),
    /// A query that gives them, and aborts on one that was not checked.
    Query(Sql),
}

pub(super) struct NewValue {
    /// `None` for DEFAULT.
    pub sql: Option<Sql>,
    /// What the column will hold, if that is known.
    pub stored: Option<Cell>,
}

/// What is known of an INSERT before its rows are looked at.
pub(super) struct Layout<'a> {
    pub write: &'a Write,
    pub insert: &'a Insert,
    /// The caller's columns, and then the library's.
    pub columns: Vec<&'a Column>,
    pub guarded: Vec<&'a Column>,
    /// The columns whose values must be known before the insert.
    pub pinned: Vec<&'a Column>,
    pub defaults: Proposal<'a>,
}

impl<'a> WriteContext<'a> {
    pub(super) async fn insert(&self, write: &'a Write, insert: &'a Insert) -> Result<Vetted<'a>> {
        let (table, layout) = (self.table(write), self.layout(write, insert).await?);
        let rows = self.new_rows(&layout).await?;
        let mut clashes = self.clashes(write, &insert.conflict, &rows).await?;
        let new = rows
            .proposals
            .iter()
            .enumerate()
            .filter(|(index, _)| !clashes.updating.contains(index));
        let new: Vec<_> = new.map(|(_, proposal)| proposal).collect();
        let changes_tree = table.is_tree() && !new.is_empty();
        let unsettled = self.unsettled(table, new).await?;
        let forbidden = self.check_new_rows(&layout, &unsettled).await?;
        if self.engine().checks_links_at_once() && matches!(insert.conflict, Conflict::Update(_)) {
            // The clustered index comes first, so a clash there is found before any link is checked.
            // But one that is stored is checked at once, and a later row may hide that it was.
            let may_hide = rows.may_be_several(self.care)
                && clashes.changes.as_ref().is_some_and(Changes::sets_links);
            let is_unchecked = |index: &usize| {
                (may_hide || !clashes.updating_by_primary_key.contains(index))
                    && (forbidden.is_some() || clashes.updating.contains(index))
            };
            let offered = rows.proposals.iter().enumerate().filter(|row| is_unchecked(&row.0));
            let offered: Vec<_> = offered.map(|(_, proposal)| proposal).collect();
            self.check_offered_links(table, &offered, clashes.changes.as_ref()).await?;
        }
        let may_exist = !matches!(insert.conflict, Conflict::Fail | Conflict::Replace);
        let audited_inserts =
            AuditedInserts::expect(self.rights, table, &unsettled, may_exist).await?;

        let modifier = clashes.modifier.unwrap_or(write.modifier);
        let mut sql = sql!(
            "INSERT{modifier} INTO {write.target}{rows.clause(self.engine())}{clashes.clause}"
        );
        if let Some(rehearsal) = clashes.rehearsal.take() {
            sql = self.end_rehearsal(write, rehearsal, sql, &rows).await?;
        }
        let Clashes { changes, effects, .. } = clashes;
        Ok(Vetted {
            sql,
            changes,
            effects,
            changes_tree,
            audited_inserts,
            forbidden,
            ..Vetted::default()
        })
    }

    pub(super) async fn new_rows(&self, layout: &Layout<'a>) -> Result<NewRows<'a>> {
        match &layout.insert.source {
            InsertSource::Rows(rows) => self.listed_rows(layout, rows).await,
            InsertSource::Query(query, open) => {
                self.selected_rows(layout, query, open.as_ref()).await
            }
        }
    }

    pub(super) async fn layout(&self, write: &'a Write, insert: &'a Insert) -> Result<Layout<'a>> {
        let table = self.table(write);
        let (defaults, guarded) = (self.rights.defaults(table).await?, guarded_columns(table));
        let mut columns: Vec<_> = insert.columns.iter().collect();
        for column in guarded.iter().filter(|column| !insert.columns.contains(column)) {
            if defaults.0.contains_key(column.name.as_str()) {
                columns.push(column);
            } else if column.has_default() {
                return Err(unset_link(table, column));
            }
        }
        // The key is needed if a row may point at another, or start with access that is audited.
        let keys = || [&table.item_key, &table.project_key].into_iter().flatten();
        let needs_key = table.links().any(|link| link.table == table.id)
            || keys().any(|column| *defaults.cell(column) != Cell::Null)
            || keys().chain(&table.owner).any(|column| insert.columns.contains(column));
        let mut pinned = guarded.clone();
        pinned
            .extend(table.key.iter().filter(|column| needs_key && !is_overridden(insert, column)));
        let pointed_at = table.references.iter().filter(|link| link.table == table.id);
        pinned.extend(
            pointed_at.flat_map(|link| &link.to_columns).filter(|column| !column.is_counter),
        );
        Ok(Layout { write, insert, columns, guarded, pinned, defaults })
    }

    /// An upsert may go ahead with rows that could not be created, as long as it creates none of them.
    async fn check_new_rows(
        &self,
        layout: &Layout<'a>,
        rows: &[&Proposal<'_>],
    ) -> Result<Option<ForbiddenInserts<'a>>> {
        let (table, insert) = (self.table(layout.write), layout.insert);
        let has_value = |(at, _): &(usize, &Column)| match &insert.source {
            InsertSource::Rows(rows) => rows
                .iter()
                .filter_map(|row| row.get(*at))
                .any(|operand| operand.gives_a_value(self.values)),
            InsertSource::Query(..) => true,
        };
        let given: Vec<_> =
            insert.columns.iter().enumerate().filter(has_value).map(|(_, column)| column).collect();
        let stores_every_row = matches!(insert.conflict, Conflict::Fail)
            && !table.physical.has(Feature::SkipsOnConflict);
        let terms = InsertTerms {
            defaults: &layout.defaults,
            given: &given,
            // Of two spellings of one key, either could be the one that is stored.
            may_point_at_each_other: stores_every_row
                || table.key.iter().all(Column::has_one_spelling),
            stores_every_row,
            must_be_visible: self.care.is_read_back,
        };
        match self.rights.check_creation(table, rows, &terms).await {
            Err(refusal @ (Error::Denied(_) | Error::NotFound(_)))
                if matches!(insert.conflict, Conflict::Update(_)) =>
            {
                ForbiddenInserts::among(self.rights, table, rows, &terms, refusal).await.map(Some)
            }
            checked => checked.map(|()| None),
        }
    }
}

impl NewRows<'_> {
    pub fn may_be_several(&self, care: &Precautions) -> bool {
        match &self.body {
            Body::Values(rows) => rows.len() > 1,
            Body::Query(_) => !care.is_one_row,
        }
    }

    /// Whether each row is known to have a value for `column`.
    pub fn always_gives(&self, column: &Column) -> bool {
        let position = self.columns.iter().position(|listed| *listed == column);
        let is_set =
            |value: &NewValue| value.stored.as_ref().is_some_and(|cell| *cell != Cell::Null);
        matches!((&self.body, position), (Body::Values(rows), Some(at))
            if rows.iter().all(|row| row.get(at).is_some_and(is_set)))
    }

    /// Whether each row's value for `column` is known, or is one that no other row can have.
    pub fn knows(&self, column: &Column) -> bool {
        let Body::Values(rows) = &self.body else { return false };
        let is_unset = !column.is_generated && column.default.is_none();
        let is_known =
            |value: &NewValue| value.stored.is_some() && (value.sql.is_some() || is_unset);
        match self.columns.iter().position(|listed| *listed == column) {
            Some(at) => rows.iter().all(|row| row.get(at).is_some_and(is_known)),
            None => is_unset,
        }
    }

    /// The list of columns, and the rows.
    pub fn clause(&self, engine: Engine) -> Sql {
        let head = sql!(
            " ({}){self.overriding}",
            Sql::list(self.columns.iter().map(|column| &column.quoted))
        );
        match &self.body {
            Body::Values(values) if self.columns.is_empty() => engine.default_rows(values.len()),
            Body::Values(values) => {
                let value = |value: &NewValue| value.sql.clone().unwrap_or_else(|| sql!("DEFAULT"));
                let row = |row: &Vec<NewValue>| sql!("({Sql::list(row.iter().map(value))})");
                sql!("{head} VALUES {Sql::list(values.iter().map(row))}")
            }
            Body::Query(query) => sql!("{head} {query}"),
        }
    }
}

impl<'a> Layout<'a> {
    pub fn rows(&self, mut proposals: Vec<Proposal<'a>>, body: Body) -> NewRows<'a> {
        for proposal in &mut proposals {
            for (name, default) in &self.defaults.0 {
                let cell = proposal.0.entry(name).or_insert(Cell::Null);
                if *cell == Cell::Null {
                    cell.clone_from(default);
                }
            }
        }
        NewRows {
            columns: self.columns.clone(),
            overriding: &self.insert.overriding,
            proposals,
            body,
        }
    }

    /// SQLite's REPLACE puts a column's default in place of a NULL that it may not hold.
    pub fn fallback<'c>(&self, column: &'c Column) -> Option<&'c Snippet> {
        let replaces = column.engine.has_conflict_clauses()
            && matches!(self.insert.conflict, Conflict::Replace);
        let applies = replaces && !column.is_nullable && !self.guarded.contains(&column);
        if applies { column.default.as_ref() } else { None }
    }

    pub fn or_default(&self, column: &Column, value: Sql) -> Sql {
        match self.fallback(column) {
            Some(default) => sql!("COALESCE({value}, ({default}\n))"),
            None => value,
        }
    }
}

/// The engine ignores the value that the column is given.
pub(super) fn is_overridden(insert: &Insert, column: &Column) -> bool {
    column.is_counter && insert.overriding.contains("USER")
}

pub(super) fn unset_link(table: &Table, column: &Column) -> Error {
    let construct = format!(
        "`{}.{}` would point at a secured row through its default",
        table.name, column.name
    );
    unsupported(construct, "give it a value")
}
