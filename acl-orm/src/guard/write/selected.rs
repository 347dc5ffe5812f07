//! The rows of `INSERT … SELECT`.
//!
//! The query is read twice: once for the pinned values that it gives, and once to insert. If the
//! second reading gives values that the first did not, the statement aborts.

use std::collections::BTreeSet;

use super::WriteContext;
use super::create::Proposal;
use super::failures::Abort;
use super::insert::{Body, Layout, NewRows};
use crate::base::error::Result;
use crate::base::sql::{Cell, Column, Reader, Snippet, Sql, in_texts, sql};
use crate::rewrite::{Conflict, Gaps, OpenSelect, Subquery};

/// Each column that the query gives a value, with that value.
type Offers<'a> = Vec<(&'a Column, Sql)>;

impl<'a> WriteContext<'a> {
    pub(super) async fn selected_rows(
        &self,
        layout: &Layout<'a>,
        query: &Subquery,
        open: Option<&OpenSelect>,
    ) -> Result<NewRows<'a>> {
        let given = layout.insert.columns.len();
        let columns = || layout.columns.iter().copied().take(given);
        let offers: Offers<'a> =
            columns().zip((0_usize..).map(|at| sql!("acl_rows.acl_{at}"))).collect();
        let pinned = pinned_among(layout, &offers);
        let mut from = self.source_of(query, given);
        let deletes_first = self.care.probes && matches!(layout.insert.conflict, Conflict::Replace);
        let is_staged = deletes_first
            || ((self.care.probes || !pinned.is_empty()) && self.must_stage(query.drift));
        if is_staged {
            self.require_own_rows(layout.write)?;
            from = sql!("{} acl_rows", self.stage_source(query, given).await?);
        }
        let (proposals, checked) = match pinned.is_empty() {
            true => (vec![Proposal::default()], BTreeSet::new()),
            false => {
                self.distinct_proposals(layout, &pinned, &self.spelled(&pinned), &from).await?
            }
        };
        let fits = |open: &&OpenSelect| {
            let mut items = columns().zip(&open.items);
            open.items.len() == given
                && items.all(|(column, item)| {
                    item.is_replaceable
                        || (!layout.pinned.contains(&column) && layout.fallback(column).is_none())
                })
        };
        let query = match open.filter(fits) {
            Some(open) if !is_staged => self.in_place(layout, open, checked),
            _ => self.around(layout, &offers, from, checked),
        };
        Ok(layout.rows(proposals, Body::Query(query)))
    }

    /// The caller's own query, with the library's columns added and its pinned values tested.
    fn in_place(&self, layout: &Layout<'a>, open: &OpenSelect, checked: BTreeSet<String>) -> Sql {
        let values = open.items.iter().map(|item| self.fill(&item.value));
        let offers: Offers<'a> = layout.columns.iter().copied().zip(values).collect();
        let mut test = self.was_checked(layout, &offers, checked);
        let mut list = Vec::with_capacity(layout.columns.len());
        for ((column, offer), item) in offers.iter().zip(&open.items) {
            let value = match layout.pinned.contains(column) {
                true => {
                    let value = self.to_store(layout, column, offer);
                    match test.take() {
                        Some(test) => sql!("CASE WHEN {test} THEN {value} END"),
                        None => value,
                    }
                }
                false => layout.or_default(column, offer.clone()),
            };
            list.push(sql!("{value}{self.fill(&item.alias)}"));
        }
        let list = Sql::list(list.into_iter().chain(filled_in(layout)));
        open.around.fill(Gaps { sites: &self.sites, sources: &[list], ..Gaps::default() })
    }

    /// A query over the caller's, for one that cannot be added to.
    fn around(
        &self,
        layout: &Layout<'a>,
        offers: &Offers<'a>,
        from: Sql,
        checked: BTreeSet<String>,
    ) -> Sql {
        let values = offers.iter().map(|(column, offer)| self.to_store(layout, column, offer));
        let test = self.was_checked(layout, offers, checked).unwrap_or_else(|| sql!("1 = 1"));
        sql!("SELECT {} FROM {from} WHERE {test}", Sql::list(values.chain(filled_in(layout))))
    }

    /// An offered value in the form in which it was checked.
    fn to_store(&self, layout: &Layout<'a>, column: &'a Column, offer: &Sql) -> Sql {
        if !layout.guarded.contains(&column) {
            return layout.or_default(column, column.typed(offer.clone()));
        }
        let value = match self.engine().has_static_types() {
            true => column.typed(offer.clone()),
            false => column.converted(&column.offered(offer.clone())),
        };
        match layout.defaults.cell(column) {
            Cell::Null => value,
            default => sql!("COALESCE({value}, {column.bind(default)})"),
        }
    }

    /// Holds on a row whose pinned values are among those `checked`, and aborts on any other.
    fn was_checked(
        &self,
        layout: &Layout<'a>,
        offers: &Offers<'a>,
        checked: BTreeSet<String>,
    ) -> Option<Sql> {
        let (engine, pinned) = (self.engine(), pinned_among(layout, offers));
        let spelled = pinned.first().map(|_| self.spelled(&pinned))?;
        // PostgreSQL would abort while it plans, if the values were constants.
        let abort = Abort::UncheckedSource.sql(engine, engine.unknown_to_planner(&spelled));
        let test = in_texts(engine, &spelled, checked);
        Some(sql!("CASE WHEN {test} THEN 1 = 1 ELSE {abort} END"))
    }

    /// One text that differs whenever one of the values does.
    fn spelled(&self, offers: &[&(&'a Column, Sql)]) -> Sql {
        let spellings = offers.iter().map(|(column, value)| column.spelling(value));
        self.engine().with_commas(spellings)
    }

    /// Keeps the rows of `query` in a temporary table with the columns of [`Self::source_of`].
    pub(super) async fn stage_source(&self, query: &Subquery, width: usize) -> Result<Snippet> {
        // A column with an affinity would convert what the later parts of a union give.
        let bare = if self.engine().has_affinities() { "+" } else { "" };
        let list = Sql::list((0..width).map(|at| sql!("{bare}acl_{at} AS acl_{at}")));
        self.stage(sql!("SELECT {list} FROM {self.source_of(query, width)}")).await
    }

    /// A FROM item called `acl_rows`, whose columns are `acl_0` and so on.
    fn source_of(&self, query: &Subquery, width: usize) -> Sql {
        let names = Sql::list((0..width).map(|at| sql!("acl_{at}")));
        // PostgreSQL lets a query have more columns than there are names for them, but not a union.
        let as_wide = self.engine().has_static_types().then(|| {
            sql!(" UNION ALL SELECT {} WHERE false", Sql::list((0..width).map(|_| "NULL")))
        });
        // The limit keeps a planner from testing rows that the query filters out, hidden ones too.
        let rows = sql!("SELECT * FROM acl_source{as_wide} LIMIT {i64::MAX}");
        sql!("(WITH acl_source({names}) AS ({self.fill(&query.text)}) {rows}) acl_rows")
    }

    /// The combinations of pinned values that the query gives, and how each is `spelled`.
    async fn distinct_proposals(
        &self,
        layout: &Layout<'a>,
        varying: &[&(&'a Column, Sql)],
        spelled: &Sql,
        from: &Sql,
    ) -> Result<(Vec<Proposal<'a>>, BTreeSet<String>)> {
        let list = Sql::list(varying.iter().map(|(column, value)| column.offered(value.clone())));
        let read = |row: &mut Reader<'_>| {
            let cells = varying.iter().map(|(column, _)| Ok((*column, column.read_offered(row)?)));
            Ok((cells.collect::<Result<Vec<_>>>()?, row.text()?))
        };
        let rows = self
            .query(layout.write, sql!("SELECT DISTINCT {list}, {spelled} FROM {from}"), read)
            .await?;
        let offers = rows.iter().flat_map(|row| &row.0).map(|(column, cell)| (*column, cell));
        let conversions = self.convert(offers.collect()).await?;
        let mut proposals = Vec::with_capacity(rows.len());
        for (cells, _) in &rows {
            let mut proposal = Proposal::default();
            for (column, offered) in cells {
                let stored = self.stored(layout, column, Some(offered), &conversions)?;
                proposal.0.extend(stored.map(|cell| (column.name.as_str(), cell)));
            }
            proposals.push(proposal);
        }
        Ok((proposals, rows.into_iter().map(|row| row.1).collect()))
    }
}

fn pinned_among<'o, 'a>(layout: &Layout<'a>, offers: &'o Offers<'a>) -> Vec<&'o (&'a Column, Sql)> {
    offers.iter().filter(|(column, _)| layout.pinned.contains(column)).collect()
}

/// The values of the columns that the library adds.
fn filled_in(layout: &Layout<'_>) -> impl Iterator<Item = Sql> {
    let added = layout.columns.iter().skip(layout.insert.columns.len());
    added.map(|column| column.typed(column.bind(layout.defaults.cell(column))))
}
