//! INSERT: pin down the guarded values of each new row, check them, and insert those very values.

use std::collections::BTreeSet;

use super::conflict::Clashes;
use super::create::{Births, Proposal, Terms, guarded_columns};
use super::{Context, Vetted, scrub};
use crate::error::{Result, unsupported};
use crate::registry::Table;
use crate::rewrite::{Conflict, Insert, Operand, Source, Template, Write};
use crate::sql::{Cell, Column, Engine, Predicate, Sql, in_keys, sql};

/// How many expressions one query evaluates; engines limit the width of a row.
const WIDEST_QUERY: usize = 500;

/// The rows of an INSERT, with the library's columns filled in.
pub(super) struct NewRows<'a> {
    pub columns: Vec<&'a Column>,
    pub proposals: Vec<Proposal<'a>>,
    pub body: Body,
}

pub(super) enum Body {
    /// For each proposal, the value of each column.
    Values(Vec<Vec<NewValue>>),
    /// A FROM item called `acl_rows`, the value of each column, and the test that a row was checked.
    Query { from: Sql, values: Vec<Sql>, was_checked: Predicate },
}

pub(super) struct NewValue {
    /// `None` for DEFAULT.
    pub sql: Option<Sql>,
    /// It is fixed and of the column's own type, so it compares just as it will once it is stored.
    pub is_exact: bool,
}

impl<'a> Context<'a> {
    pub(super) async fn insert(&self, write: &'a Write, insert: &'a Insert) -> Result<Vetted<'a>> {
        let table = self.table(write);
        let defaults = self.rights.defaults(table).await?;
        let mut columns: Vec<_> = insert.columns.iter().collect();
        for column in
            guarded_columns(table).into_iter().filter(|column| !insert.columns.contains(column))
        {
            if defaults.0.contains_key(column.name.as_str()) {
                columns.push(column);
            } else if column.has_default {
                return Err(unset_link(table, column));
            }
        }
        let pinned = pinned_columns(table, &insert.columns, &defaults);
        let rows = match &insert.source {
            Source::Rows(rows) => {
                self.listed_rows(write, columns, &pinned, rows, &defaults).await?
            }
            Source::Query(query) => {
                let given = insert.columns.len();
                self.selected_rows(write, columns, &pinned, given, query, &defaults).await?
            }
        };
        let Clashes { modifier, clause, changes, updating, changes_tree } =
            self.clashes(write, &insert.conflict, &rows).await?;
        let new = rows.proposals.iter().enumerate().filter(|(index, _)| !updating.contains(index));
        let new: Vec<_> = new.map(|(_, proposal)| proposal).collect();
        let in_order = matches!((&insert.conflict, &rows.body), (Conflict::Fail, Body::Values(_)));
        let unsettled = self.unsettled(table, new.clone()).await?;
        let has_value = |(at, _): &(usize, &Column)| match &insert.source {
            Source::Rows(rows) => rows
                .iter()
                .filter_map(|row| row.get(*at))
                .any(|operand| operand.gives_a_value(self.values)),
            Source::Query(_) => true,
        };
        let given: Vec<_> =
            insert.columns.iter().enumerate().filter(has_value).map(|(_, column)| column).collect();
        self.rights
            .check_creation(
                table,
                &unsettled,
                &Terms { defaults: &defaults, given: &given, in_order },
            )
            .await?;
        let births = Births::expect(self.rights, table, &unsettled).await?;

        let changes_tree = changes_tree || (table.is_tree() && !new.is_empty());
        let sql = sql!(
            "INSERT",
            modifier,
            " INTO ",
            &write.target,
            self.rows_clause(insert, rows),
            clause
        );
        Ok(Vetted { sql, changes, changes_tree, births })
    }

    fn rows_clause(&self, insert: &Insert, rows: NewRows<'_>) -> Sql {
        let head = sql!(
            " (",
            Sql::list(rows.columns.iter().map(|column| &column.quoted)),
            ")",
            &insert.overriding
        );
        match (rows.body, self.rights.session.db.engine) {
            (Body::Values(_), Engine::Sqlite) if rows.columns.is_empty() => sql!(" DEFAULT VALUES"),
            (Body::Values(values), Engine::Postgres) if rows.columns.is_empty() => {
                sql!(" VALUES ", Sql::list(values.iter().map(|_| "(DEFAULT)")))
            }
            (Body::Values(values), _) => {
                let value = |value: NewValue| value.sql.unwrap_or_else(|| sql!("DEFAULT"));
                let row =
                    |row: Vec<NewValue>| sql!("(", Sql::list(row.into_iter().map(value)), ")");
                sql!(head, " VALUES ", Sql::list(values.into_iter().map(row)))
            }
            (Body::Query { from, values, was_checked }, _) => {
                sql!(head, " SELECT ", Sql::list(values), " FROM ", from, " WHERE ", was_checked)
            }
        }
    }

    async fn listed_rows(
        &self,
        write: &Write,
        columns: Vec<&'a Column>,
        pinned: &[&Column],
        rows: &[Vec<Operand>],
        defaults: &Proposal<'a>,
    ) -> Result<NewRows<'a>> {
        let (table, guarded) = (self.table(write), guarded_columns(self.table(write)));
        let (mut proposals, mut open) = (Vec::with_capacity(rows.len()), Vec::new());
        for (index, row) in rows.iter().enumerate() {
            let mut proposal = Proposal::default();
            for (column, operand) in columns.iter().copied().zip(row) {
                let is_guarded = guarded.contains(&column);
                let cell = match operand {
                    Operand::Bound(at) => self.values.get(*at).and_then(|value| column.cell(value)),
                    Operand::Default
                        if is_guarded
                            && column.has_default
                            && !defaults.0.contains_key(column.name.as_str()) =>
                    {
                        return Err(unset_link(table, column));
                    }
                    Operand::Null | Operand::Default => Some(Cell::Null),
                    Operand::Computed(_) => None,
                };
                match cell {
                    Some(cell) if is_guarded || table.key.contains(column) => {
                        drop(proposal.0.insert(&column.name, cell))
                    }
                    None if pinned.contains(&column) => open
                        .extend(self.operand(column, operand).sql.map(|sql| (index, column, sql))),
                    _ => {}
                }
            }
            proposals.push(proposal);
        }
        for open in open.chunks(WIDEST_QUERY) {
            let list =
                Sql::list(open.iter().map(|(_, column, sql)| column.select_value(sql.clone())));
            let read = |row: &mut crate::sql::Reader<'_>| {
                open.iter().map(|(_, column, _)| row.cell(column)).collect()
            };
            let cells: Vec<Vec<Cell>> = self.ask(write, sql!("SELECT ", list), read).await?;
            for ((index, column, _), cell) in open.iter().zip(cells.into_iter().flatten()) {
                proposals
                    .get_mut(*index)
                    .into_iter()
                    .for_each(|proposal| drop(proposal.0.insert(&column.name, cell.clone())));
            }
        }
        proposals.iter_mut().for_each(|proposal| fill_in(proposal, defaults));
        let values = proposals.iter().zip(rows).map(|(proposal, row)| {
            // A key that was worked out above must not be worked out again.
            let is_replaced = |column: &&Column, operand: &Operand| match operand {
                Operand::Null | Operand::Default => guarded.contains(column),
                Operand::Bound(_) | Operand::Computed(_) => pinned.contains(column),
            };
            let value = |(at, column): (usize, &&Column)| match row
                .get(at)
                .filter(|operand| !is_replaced(column, operand))
            {
                Some(operand) => self.operand(column, operand),
                None => NewValue {
                    sql: Some(column.bind(proposal.cell(column))),
                    is_exact: column.holds(proposal.cell(column)),
                },
            };
            columns.iter().enumerate().map(value).collect()
        });
        Ok(NewRows { body: Body::Values(values.collect()), columns, proposals })
    }

    fn operand(&self, column: &Column, operand: &Operand) -> NewValue {
        let sql = match operand {
            Operand::Bound(index) => Some(Sql::caller_value(*index)),
            Operand::Null => Some(sql!("NULL")),
            Operand::Default => None,
            Operand::Computed(value) => Some(self.fill(value)),
        };
        let is_exact = matches!(operand, Operand::Bound(at) if self.values.get(*at).and_then(|value| column.cell(value)).is_some());
        NewValue { sql, is_exact }
    }

    /// The query runs twice: once for the guarded values that it gives, and once to insert. If the
    /// second run gives a value that the first did not, the statement aborts.
    async fn selected_rows(
        &self,
        write: &Write,
        columns: Vec<&'a Column>,
        pinned: &[&Column],
        given: usize,
        query: &Template,
        defaults: &Proposal<'a>,
    ) -> Result<NewRows<'a>> {
        let (table, engine) = (self.table(write), self.rights.session.db.engine);
        let names = Sql::list((0..given).map(|at| format!("acl_{at}")));
        // The limit keeps a planner from testing rows that the query filters out, hidden ones too.
        let from = sql!(
            "(WITH acl_source(",
            names,
            ") AS (",
            self.fill(query),
            ") SELECT * FROM acl_source LIMIT ",
            i64::MAX,
            ") acl_rows"
        );
        let values: Vec<Sql> = (columns.iter().enumerate())
            .map(|(at, column)| {
                match (column.typed(sql!(format!("acl_rows.acl_{at}"))), defaults.cell(column)) {
                    (_, default) if at >= given => column.typed(column.bind(default)),
                    (value, Cell::Null) => value,
                    (value, default) => sql!("COALESCE(", value, ", ", column.bind(default), ")"),
                }
            })
            .collect();
        let varying: Vec<_> = columns
            .iter()
            .zip(&values)
            .take(given)
            .filter(|(column, _)| pinned.contains(column))
            .collect();
        let mut proposals = vec![defaults.clone()];
        if !varying.is_empty() {
            let list =
                Sql::list(varying.iter().map(|(column, value)| column.as_cell((*value).clone())));
            let read = |row: &mut crate::sql::Reader<'_>| {
                let cells =
                    varying.iter().map(|(column, _)| Ok((column.name.as_str(), row.cell(column)?)));
                cells.collect::<Result<_>>().map(Proposal)
            };
            proposals =
                self.ask(write, sql!("SELECT DISTINCT ", list, " FROM ", &from), read).await?;
            proposals.iter_mut().for_each(|proposal| fill_in(proposal, defaults));
        }
        // Each rule is about one column or one foreign key, so each can be tested on its own.
        let own = [&table.owner, &table.item_key, &table.project_key]
            .into_iter()
            .flatten()
            .map(std::slice::from_ref);
        let tests =
            own.chain(table.links().map(|link| link.columns.as_slice())).filter_map(|group| {
                let renamed = group.iter().map(|column| {
                    let at = columns.iter().take(given).position(|listed| *listed == column)?;
                    Some(Column { quoted: format!("acl_{at}"), ..column.clone() })
                });
                let renamed = renamed.collect::<Option<Vec<_>>>()?;
                let checked: BTreeSet<_> =
                    proposals.iter().map(|proposal| proposal.link(group)).collect();
                let unset = renamed
                    .iter()
                    .map(|column| Predicate::When(sql!(column.of("acl_rows"), " IS NULL")));
                let may_be_unset = Predicate::from(checked.contains(&defaults.link(group)));
                let is_checked = in_keys("acl_rows", &renamed, checked.iter().flatten());
                Some(is_checked.or(may_be_unset.and(Predicate::any(unset))))
            });
        let abort = engine.abort(scrub::UNCHECKED_SOURCE, "acl_rows.acl_0");
        let was_checked = match Predicate::all(tests) {
            Predicate::Always => Predicate::Always,
            test => Predicate::When(sql!("CASE WHEN ", test, " THEN 1 = 1 ELSE ", abort, " END")),
        };
        let was_checked = was_checked.and((!proposals.is_empty()).into());
        Ok(NewRows { columns, proposals, body: Body::Query { from, values, was_checked } })
    }
}

/// The columns whose values must be known before the insert: the guarded ones, and the primary key
/// if a row may point at an earlier one or start with access that the audit trail records.
fn pinned_columns<'a>(
    table: &'a Table,
    given: &[Column],
    defaults: &Proposal<'_>,
) -> Vec<&'a Column> {
    let keys = || [&table.item_key, &table.project_key].into_iter().flatten();
    let needs_key = table.links().any(|link| link.table == table.id)
        || keys().any(|column| *defaults.cell(column) != Cell::Null)
        || keys().chain(&table.owner).any(|column| given.contains(column));
    let mut pinned = guarded_columns(table);
    pinned.extend(table.key.iter().filter(|_| needs_key));
    pinned
}

fn fill_in<'a>(proposal: &mut Proposal<'a>, defaults: &Proposal<'a>) {
    for (name, default) in &defaults.0 {
        let cell = proposal.0.entry(name).or_insert(Cell::Null);
        if *cell == Cell::Null {
            cell.clone_from(default);
        }
    }
}

fn unset_link(table: &Table, column: &Column) -> crate::error::Error {
    let construct = format!(
        "`{}.{}` would point at a secured row through its default",
        table.name, column.name
    );
    unsupported(construct, "give it a value")
}
