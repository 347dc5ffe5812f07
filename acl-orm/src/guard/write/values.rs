//! The values of new rows that are listed: each that matters is evaluated once, and known as it will be stored.

use std::collections::BTreeMap;

use super::WriteContext;
use super::create::Proposal;
use super::insert::{Body, Layout, NewRows, NewValue, is_overridden, unset_link};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::{Cell, Column, Reader, Sql, Storing, sql};
use crate::rewrite::{Conflict, Drift, Operand};

/// How many expressions one query evaluates; engines limit the width of a row.
const WIDEST_QUERY: usize = 500;

/// What a column holds after each value that it was offered, for those that only the engine can say.
#[derive(Default)]
pub(super) struct Conversions<'a>(BTreeMap<(&'a str, Cell), Cell>);

impl Conversions<'_> {
    /// `None` if it is not known, or if the engine would make up another value.
    fn stored(&self, column: &Column, offered: &Cell) -> Option<Cell> {
        match column.storing(offered) {
            Storing::Gives(cell) => Some(cell),
            Storing::Misfit => None,
            Storing::Unknown => {
                let converted = self.0.get(&(column.name.as_str(), offered.clone()))?;
                column.fitted(converted.clone()).filter(|cell| *cell != Cell::Null)
            }
        }
    }
}

impl<'a> WriteContext<'a> {
    pub(super) async fn listed_rows(
        &self,
        layout: &Layout<'a>,
        rows: &[Vec<Operand>],
    ) -> Result<NewRows<'a>> {
        let offered = self.offered_values(layout, rows).await?;
        let pinned = offered.iter().flat_map(|row| layout.columns.iter().copied().zip(row));
        let pinned = pinned.filter_map(|(column, cell)| Some((column, cell.as_ref()?)));
        let conversions = self
            .convert(pinned.filter(|(column, _)| layout.pinned.contains(column)).collect())
            .await?;
        let (mut proposals, mut values) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
        for (operands, offered) in rows.iter().zip(offered) {
            let (mut proposal, mut row) =
                (Proposal::default(), Vec::with_capacity(layout.columns.len()));
            for (at, column) in layout.columns.iter().copied().enumerate() {
                let operand = operands.get(at).unwrap_or(&Operand::Null);
                let offered = offered.get(at).map_or(Some(&Cell::Null), Option::as_ref);
                let stored = self.stored(layout, column, offered, &conversions)?;
                let value = self.new_value(layout, column, operand, offered, stored);
                if layout.pinned.contains(&column) || self.table(layout.write).key.contains(column)
                {
                    proposal
                        .0
                        .extend(value.stored.clone().map(|cell| (column.name.as_str(), cell)));
                }
                row.push(value);
            }
            proposals.push(proposal);
            values.push(row);
        }
        Ok(layout.rows(proposals, Body::Values(values)))
    }

    /// The value of each operand, where it is plain or has to be worked out now.
    async fn offered_values(
        &self,
        layout: &Layout<'a>,
        rows: &[Vec<Operand>],
    ) -> Result<Vec<Vec<Option<Cell>>>> {
        let (mut offered, mut open) = (Vec::with_capacity(rows.len()), Vec::new());
        // REPLACE is worked out before any row is deleted, and may then be tried more than once.
        let is_replace = matches!(layout.insert.conflict, Conflict::Replace);
        for (index, row) in rows.iter().enumerate() {
            let mut cells = Vec::with_capacity(row.len());
            for (at, (column, operand)) in layout.columns.iter().copied().zip(row).enumerate() {
                let is_filled_in = layout.defaults.0.contains_key(column.name.as_str());
                let cell = match operand {
                    Operand::Bound(at) => self.values.get(*at).and_then(|value| column.cell(value)),
                    Operand::Literal(_, value) => column.cell(value),
                    Operand::Default
                        if layout.guarded.contains(&column)
                            && column.has_default()
                            && !is_filled_in =>
                    {
                        return Err(unset_link(self.table(layout.write), column));
                    }
                    Operand::Null | Operand::Default => Some(Cell::Null),
                    Operand::Computed(..) => None,
                };
                let drifts = is_replace && self.drifts_in_replace(layout, operand);
                if cell.is_none() && (drifts || layout.pinned.contains(&column)) {
                    open.extend(self.operand(operand).map(|value| (index, at, column, value)));
                }
                cells.push(cell);
            }
            offered.push(cells);
        }
        for open in open.chunks(WIDEST_QUERY) {
            let list =
                Sql::list(open.iter().map(|(.., column, value)| column.offered(sql!("({value})"))));
            let read = |row: &mut Reader<'_>| {
                for (index, at, column, _) in open {
                    let cell = column.read_offered(row)?;
                    let slot =
                        offered.get_mut(*index).and_then(|cells: &mut Vec<_>| cells.get_mut(*at));
                    slot.into_iter().for_each(|slot| *slot = Some(cell.clone()));
                }
                Ok(())
            };
            if self.query(layout.write, sql!("SELECT {list}"), read).await?.len() != 1 {
                return Err(unsupported(
                    "a function in VALUES that gives a set of keys",
                    "use `INSERT … SELECT`",
                ));
            }
        }
        Ok(offered)
    }

    fn drifts_in_replace(&self, layout: &Layout<'a>, operand: &Operand) -> bool {
        let Operand::Computed(text, drift) = operand else { return false };
        // On SQLite even the time may not move on between two runs. On MySQL a value goes through
        // text if it is worked out now, so a subquery waits unless the deletes can change it.
        self.engine().has_conflict_clauses()
            || *drift == Drift::Likely
            || layout.write.may_change_what_is_read(self.rights.session.registry(), text)
    }

    fn operand(&self, operand: &Operand) -> Option<Sql> {
        match operand {
            Operand::Bound(index) => Some(Sql::caller_value(*index)),
            Operand::Null => Some(sql!("NULL")),
            Operand::Default => None,
            Operand::Literal(text, _) | Operand::Computed(text, _) => Some(self.fill(text)),
        }
    }

    /// Asks the engine what storing makes of those values for which that is not plain.
    pub(super) async fn convert(
        &self,
        offers: Vec<(&'a Column, &Cell)>,
    ) -> Result<Conversions<'a>> {
        let unknown = offers
            .into_iter()
            .filter(|(column, cell)| matches!(column.storing(cell), Storing::Unknown));
        let unknown: BTreeMap<_, _> =
            unknown.map(|(column, cell)| ((column.name.as_str(), cell), column)).collect();
        let mut conversions = Conversions::default();
        for chunk in Vec::from_iter(unknown).chunks(WIDEST_QUERY) {
            let list = chunk.iter().map(|((_, cell), column)| {
                column.as_cell(column.converted(&column.bind_offered(cell)))
            });
            let read = |row: &mut Reader<'_>| {
                for ((name, cell), column) in chunk {
                    conversions.0.insert((name, (*cell).clone()), row.cell(column)?);
                }
                Ok(())
            };
            self.rights.session.db.rows(sql!("SELECT {Sql::list(list)}"), read).await?;
        }
        Ok(conversions)
    }

    /// What the column will hold. For one that decides access, that has to be known.
    pub(super) fn stored(
        &self,
        layout: &Layout<'_>,
        column: &Column,
        offered: Option<&Cell>,
        conversions: &Conversions<'_>,
    ) -> Result<Option<Cell>> {
        let offered = if is_overridden(layout.insert, column) { None } else { offered };
        match offered.and_then(|cell| conversions.stored(column, cell)) {
            None if layout.guarded.contains(&column) => {
                let (table, type_name) = (&self.table(layout.write).name, &column.full_type);
                Err(Error::Invalid(format!(
                    "a value does not fit `{table}.{}`, which is {type_name}",
                    column.name
                )))
            }
            stored => Ok(stored),
        }
    }

    fn new_value(
        &self,
        layout: &Layout<'_>,
        column: &Column,
        operand: &Operand,
        offered: Option<&Cell>,
        stored: Option<Cell>,
    ) -> NewValue {
        let is_guarded = layout.guarded.contains(&column);
        if is_guarded && stored == Some(Cell::Null) {
            let default = layout.defaults.cell(column);
            return NewValue { sql: Some(column.bind(default)), stored: Some(default.clone()) };
        }
        let sql = match (offered, &stored, operand) {
            // PostgreSQL stores just what was checked, or fails. The others might make something up.
            (Some(offered), Some(stored), _)
                if is_guarded && offered != stored && !column.engine.has_static_types() =>
            {
                Some(column.bind(stored))
            }
            // What was worked out above must not be worked out again.
            (Some(offered), _, Operand::Computed(..)) => Some(column.bind_offered(offered)),
            (Some(offered), _, Operand::Bound(at))
                if is_guarded
                    && self.values.get(*at).and_then(|value| column.cell(value)).is_none() =>
            {
                Some(column.bind_offered(offered))
            }
            (Some(offered), _, Operand::Literal(_, value))
                if is_guarded && column.cell(value).is_none() =>
            {
                Some(column.bind_offered(offered))
            }
            _ => self.operand(operand),
        };
        NewValue { sql: sql.map(|sql| layout.or_default(column, sql)), stored }
    }
}
