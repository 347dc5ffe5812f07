//! Takes a rewritten INSERT apart: its columns, its rows, and what it does about a clash.

use sqlparser::ast::{
    self, ConflictTarget, Expr, OnConflictAction, OnInsert, SetExpr, SqliteOnConflict, Value,
};

use super::lex::CONFLICT_EXPRESSIONS;
use super::plan::{Conflict, Drift, Insert, InsertSource, Operand, Subquery, Upsert};
use super::template::{Marker, Template};
use super::writes::{WrittenTable, is_default};
use super::{drift, names};
use crate::base::error::{Result, unsupported};
use crate::base::sql::{Column, Snippet};
use crate::schema::catalog::{Feature, UniqueKey};
use crate::schema::registry::Verb;

impl WrittenTable<'_> {
    /// `None` for a form of another dialect.
    pub fn insert(&self, insert: &ast::Insert) -> Option<Result<Insert>> {
        let is_plain = !(insert.by_name || insert.overwrite || insert.has_table_keyword)
            && insert.after_columns.is_empty()
            && insert.partitioned.is_none()
            && insert.output.is_none()
            && insert.priority.is_none()
            && insert.insert_alias.is_none()
            && insert.settings.is_none()
            && insert.format_clause.is_none()
            && insert.multi_table_insert_type.is_none()
            && insert.assignments.is_empty();
        is_plain.then(|| self.plain_insert(insert))
    }

    fn plain_insert(&self, insert: &ast::Insert) -> Result<Insert> {
        let mut source = self.source(insert)?;
        let columns = match insert.columns.as_slice() {
            [] => self.implied_columns(&mut source),
            names => names.iter().map(|name| self.column(name)).collect::<Result<_>>()?,
        };
        if (columns.iter().enumerate())
            .any(|(at, column)| columns.iter().take(at).any(|c| c == column))
        {
            return Err(unsupported("a column that is listed twice", "list it once"));
        }
        if matches!(&source, InsertSource::Rows(rows) if rows.iter().any(|row| row.len() != columns.len()))
        {
            return Err(unsupported(
                "a row that does not match the columns",
                "give one value for each",
            ));
        }
        let overriding = insert.overriding.as_ref().map(|how| format!(" {how}"));
        let overriding = Snippet::dangerously_trusted(overriding.unwrap_or_default());
        let table = self.table;
        let mut guarded =
            table.access_columns().chain(table.links().flat_map(|link| &link.columns));
        if overriding.contains("USER") && guarded.any(|column| column.is_counter) {
            let construct = "OVERRIDING USER VALUE, where an identity column decides access";
            return Err(unsupported(construct, "leave it out"));
        }
        let conflict = self.conflict(insert)?;
        table.require_open_for(Verb::Insert)?;
        match conflict {
            Conflict::Update(_) => table.require_open_for(Verb::Update)?,
            Conflict::Replace => table.require_open_for(Verb::Delete)?,
            Conflict::Fail | Conflict::Skip(_) | Conflict::Keep(_) => {}
        }
        Ok(Insert { columns, overriding, source, conflict })
    }

    /// The columns that the values go to when the statement names none.
    fn implied_columns(&self, source: &mut InsertSource) -> Vec<Column> {
        let all = self.table.physical.columns.iter().filter(|column| column.is_implied).cloned();
        let width = match source {
            InsertSource::Rows(rows) => {
                if rows.iter().all(|row| matches!(row.as_slice(), [] | [Operand::Default])) {
                    rows.iter_mut().for_each(Vec::clear);
                    return Vec::new();
                }
                rows.first().map(Vec::len)
            }
            InsertSource::Query(_, open) => open.as_ref().map(|open| open.items.len()),
        };
        // PostgreSQL gives the columns that are left over their defaults.
        let width = if self.rewriter.engine.fills_missing_values() { width } else { None };
        all.take(width.unwrap_or(usize::MAX)).collect()
    }

    fn source(&self, insert: &ast::Insert) -> Result<InsertSource> {
        let Some(query) = insert.source.as_deref() else {
            return Ok(InsertSource::Rows(vec![Vec::new()]));
        };
        let is_bare = query.with.is_none()
            && query.order_by.is_none()
            && query.limit_clause.is_none()
            && query.fetch.is_none();
        match query.body.as_ref() {
            SetExpr::Values(values) if is_bare => {
                let row = |row: &ast::Parens<Vec<Expr>>| {
                    row.content.iter().map(|expr| self.operand(expr)).collect()
                };
                Ok(InsertSource::Rows(values.rows.iter().map(row).collect::<Result<_>>()?))
            }
            _ => {
                let (drift, mut whole) = (drift::of(self.rewriter.engine, query), query.clone());
                // Without a limit, MySQL ignores the order of a subquery.
                if self.rewriter.engine.drops_order_of_subqueries() && query.order_by.is_some() {
                    self.rewriter.fence(&mut whole)?;
                }
                self.keep_values_whole(insert, &mut whole)?;
                let open = self.open_select(insert, query)?;
                Ok(InsertSource::Query(Subquery { text: self.print(whole)?, drift }, open))
            }
        }
    }

    fn operand(&self, expr: &Expr) -> Result<Operand> {
        if let Some(index) = Marker::value_in(expr) {
            return Ok(Operand::Bound(index));
        }
        let literal = match expr {
            Expr::Identifier(word) if is_default(word) => return Ok(Operand::Default),
            Expr::Value(value) => match &value.value {
                Value::Null => return Ok(Operand::Null),
                Value::Number(digits, _) => digits.to_string().parse::<i64>().ok().map(Into::into),
                // The text still has its escapes, so one with any is left to the engine.
                Value::SingleQuotedString(text) if names::is_plain_name(text) => {
                    Some(text.as_str().into())
                }
                _ => None,
            },
            _ => None,
        };
        Ok(match literal {
            Some(value) => Operand::Literal(self.print(expr)?, value),
            None => Operand::Computed(self.print(expr)?, drift::of(self.rewriter.engine, expr)),
        })
    }

    fn conflict(&self, insert: &ast::Insert) -> Result<Conflict> {
        let on = match (insert.or, insert.replace_into, insert.ignore, &insert.on) {
            (None | Some(SqliteOnConflict::Abort), false, false, None) => {
                return Ok(Conflict::Fail);
            }
            (Some(SqliteOnConflict::Replace), _, false, None) | (None, true, false, None) => {
                return Ok(Conflict::Replace);
            }
            (Some(SqliteOnConflict::Ignore), false, false, None) | (None, false, true, None) => {
                return Ok(Conflict::Skip(Template::default()));
            }
            (None, false, false, Some(on)) => on,
            _ => {
                return Err(unsupported(
                    "this way of resolving conflicts",
                    "use ON CONFLICT or ON DUPLICATE KEY alone",
                ));
            }
        };
        let (head, target, assignments, condition) = match on {
            OnInsert::DuplicateKeyUpdate(assignments) => {
                if let Some(column) = self.kept_column(insert, assignments)? {
                    return Ok(Conflict::Keep(column));
                }
                (" ON DUPLICATE KEY UPDATE ".to_owned(), &None, assignments, None)
            }
            OnInsert::OnConflict(ast::OnConflict { conflict_target, action }) => {
                let target = conflict_target.as_ref().map(as_written).unwrap_or_default();
                let OnConflictAction::DoUpdate(update) = action else {
                    return Ok(Conflict::Skip(
                        self.print(format_args!(" ON CONFLICT{target} DO NOTHING"))?,
                    ));
                };
                let head = format!(" ON CONFLICT{target} DO UPDATE SET ");
                (head, conflict_target, &update.assignments, update.selection.as_ref())
            }
            _ => return Err(unsupported("this way of resolving conflicts", "use ON CONFLICT")),
        };
        Ok(Conflict::Update(Upsert {
            head: self.print(head)?,
            arbiters: self.arbiters(target.as_ref()),
            assignments: self.assignments(assignments)?,
            condition: condition.map(|condition| self.print(condition)).transpose()?,
            has_steady_condition: condition
                .is_some_and(|test| drift::of(self.rewriter.engine, test) == Drift::Unlikely),
            names_source: matches!(on, OnInsert::DuplicateKeyUpdate(_))
                && insert
                    .source
                    .as_ref()
                    .is_some_and(|query| !matches!(*query.body, SetExpr::Values(_)))
                && self.names_another_table(assignments),
        }))
    }

    /// Setting columns to themselves is how SeaORM says DO NOTHING on MySQL. It does do something if
    /// the row that is there is returned, or its update is noted.
    fn kept_column(
        &self,
        insert: &ast::Insert,
        written: &[ast::Assignment],
    ) -> Result<Option<Column>> {
        let planned = self.assignments(written)?;
        let keeps_all = written.iter().zip(&planned).all(|(written, planned)| {
            self.named_by(&written.value).is_some_and(|column| planned.columns == [column.clone()])
        });
        let has_effect =
            insert.returning.is_some() || self.table.physical.has(Feature::NotesUpdates);
        let first = planned.into_iter().flat_map(|assignment| assignment.columns).next();
        Ok(if keeps_all && !has_effect { first } else { None })
    }

    fn arbiters(&self, target: Option<&ConflictTarget>) -> Vec<UniqueKey> {
        let (engine, table) = (self.rewriter.engine, &self.table.physical);
        let is_meant = |key: &&UniqueKey| match target {
            Some(ConflictTarget::Columns { columns, .. }) => {
                let named = |name| table.column(&names::fold(engine, name));
                key.columns.len() == columns.len()
                    && columns
                        .iter()
                        .all(|name| named(name).is_some_and(|c| key.columns.contains(c)))
            }
            Some(ConflictTarget::OnConstraint(name)) => {
                names::parts(engine, name) == [key.name.as_str()]
            }
            None => true,
        };
        table.unique_keys.iter().filter(is_meant).cloned().collect()
    }
}

/// Puts the expressions of a conflict target back where they were.
fn as_written(target: &ConflictTarget) -> String {
    match target {
        ConflictTarget::Columns { columns, predicate: Some(moved) }
            if columns.iter().any(|name| name.value == CONFLICT_EXPRESSIONS) =>
        {
            match moved {
                Expr::BinaryOp { left, right, .. } => format!(" {left} WHERE {right}"),
                list => format!(" {list}"),
            }
        }
        plain => plain.to_string(),
    }
}
