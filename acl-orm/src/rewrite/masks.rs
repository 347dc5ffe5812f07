//! Makes a hideable column read as NULL for those who may not get it.
//!
//! A table that is read is swapped for a subquery that masks the column. The table that is written
//! cannot be, so there each mention of the column is masked, and whatever could reach it otherwise
//! is refused.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Assignment, AssignmentTarget, Delete, Expr, FromTable, Ident, Insert, OnConflict,
    OnConflictAction, OnInsert, Query, SelectItem, Statement, TableFactor, TableObject,
    TableWithJoins, Value, ValueWithSpan, VisitMut, VisitorMut,
};

use super::collations::{self, Use};
use super::names::owner_and_name;
use super::plan::{Need, Site};
use super::template::Marker;
use super::visit::{Flow, change, flow};
use super::walk::Rewriter;
use super::{Access, functions, names};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::Column;
use crate::schema::registry::Table;

/// What PostgreSQL's RETURNING calls a row before the write and after it.
const VERSIONS: [&str; 2] = ["old", "new"];

impl Rewriter<'_> {
    /// The column, or NULL where it is hidden.
    /// It is read under `owner`, which is `known_as` or another version of the same row.
    fn masked(&mut self, table: &Table, known_as: &str, owner: &str, column: &Column) -> String {
        let (alias, value) = (self.engine.quote(known_as), column.of(&self.engine.quote(owner)));
        let need = Need::Column { column: column.clone(), value };
        self.sites.push(Site::new(table, &alias, need, Access::Scan));
        Marker::Site(self.sites.len() - 1).text()
    }

    fn select_column(&mut self, table: &Table, known_as: &str, column: &Column) -> SelectItem {
        item(match table.hideable.contains(column) {
            true => {
                format!("{} AS {}", self.masked(table, known_as, known_as, column), column.quoted)
            }
            false => column.quoted.to_string(),
        })
    }

    /// The select list that stands for `*`.
    pub fn masked_columns(&mut self, table: &Table, known_as: &str) -> Vec<SelectItem> {
        let columns = table.physical.columns.iter().filter(|column| !is_invisible(column));
        columns.map(|column| self.select_column(table, known_as, column)).collect()
    }

    /// The columns that `*` leaves out and the statement may name. A subquery in the table's place
    /// has to pass them on, or the name would fall to a table further out.
    pub fn unlisted_columns(
        &mut self,
        table: &Table,
        known_as: &str,
        beside: &[&Table],
    ) -> Vec<SelectItem> {
        let mentions = &self.risk.prover.types.mentions;
        let mut columns = self.system_columns(table, known_as, beside);
        let invisible = (table.physical.columns.iter())
            .filter(|column| is_invisible(column) && mentions.has(&column.name));
        columns.extend(invisible.map(|column| self.select_column(table, known_as, column)));
        columns
    }

    /// Those of the engine's own columns, such as `rowid`, that the statement may name.
    pub fn system_columns(
        &self,
        table: &Table,
        known_as: &str,
        beside: &[&Table],
    ) -> Vec<SelectItem> {
        let mentions = &self.risk.prover.types.mentions;
        let system = names::system_columns(self.engine, table);
        let is_named = |name: &&&str| {
            let has_it = |table: &&Table| table.physical.column(name).is_some();
            !has_it(&table)
                && (mentions.has_qualified(known_as, name)
                    || (mentions.has_bare(name) && !beside.iter().any(has_it)))
        };
        system.iter().filter(is_named).map(|name| item(format!("{name} AS {name}"))).collect()
    }

    /// Masks the hideable columns of the table that `statement` writes.
    pub fn mask_target(&mut self, statement: &mut Statement) -> Result<()> {
        let first = |item: &TableWithJoins| match &item.relation {
            TableFactor::Table { name, alias, .. } => Some((
                name.clone(),
                alias.as_ref().map(|alias| alias.name.clone()),
                item.joins.is_empty(),
            )),
            _ => None,
        };
        let target = match &*statement {
            Statement::Insert(Insert {
                table: TableObject::TableName(name), table_alias, ..
            }) => Some((name.clone(), table_alias.as_ref().map(|alias| alias.alias.clone()), true)),
            Statement::Update(update) => first(&update.table),
            Statement::Delete(Delete {
                from: FromTable::WithFromKeyword(from) | FromTable::WithoutKeyword(from),
                ..
            }) => from.first().and_then(first),
            _ => None,
        };
        let Some((name, alias, is_alone)) = target else {
            return Ok(());
        };
        let table = names::table(self.registry, &name)?;
        let known_as = &alias.map_or_else(
            || table.physical.place.1.clone(),
            |alias| names::fold(self.engine, &alias),
        );
        match statement {
            _ if table.hideable.is_empty() => Ok(()),
            Statement::Insert(insert) => {
                let changes_access = match &mut insert.on {
                    Some(OnInsert::DuplicateKeyUpdate(assignments)) => {
                        self.mask_assignments(table, known_as, assignments)?
                    }
                    Some(OnInsert::OnConflict(OnConflict {
                        action: OnConflictAction::DoUpdate(update),
                        ..
                    })) => {
                        self.mask(table, known_as, &mut update.selection)?;
                        self.mask_assignments(table, known_as, &mut update.assignments)?
                    }
                    // A conflict target names an index, and reads no row.
                    _ => false,
                };
                self.mask_returning(table, known_as, &mut insert.returning, changes_access)
            }
            Statement::Update(update) if is_alone && update.from.is_none() => {
                let changes_access =
                    self.mask_assignments(table, known_as, &mut update.assignments)?;
                self.mask(table, known_as, &mut update.selection)?;
                self.mask(table, known_as, &mut update.order_by)?;
                self.mask_returning(table, known_as, &mut update.returning, changes_access)
            }
            Statement::Delete(delete) if is_alone && delete.using.is_none() => {
                self.mask(table, known_as, &mut delete.selection)?;
                self.mask(table, known_as, &mut delete.order_by)?;
                self.mask_returning(table, known_as, &mut delete.returning, false)
            }
            _ => Err(beside_hideable("a join", table)),
        }
    }

    fn mask(&mut self, table: &Table, known_as: &str, part: &mut impl VisitMut) -> Result<()> {
        let around = Vec::new();
        change(
            part,
            &mut Masker { rewriter: self, table, known_as, depth: 0, in_values: false, around },
        )
    }

    /// Returns whether one of them is to an access column. That change is checked only afterwards,
    /// and until then a mask would go by it.
    fn mask_assignments(
        &mut self,
        table: &Table,
        known_as: &str,
        assignments: &mut [Assignment],
    ) -> Result<bool> {
        let mut changes_access = false;
        for Assignment { target, value } in assignments {
            let masks = self.sites.len();
            self.mask(table, known_as, value)?;
            // On MySQL each value sees the assignments before it.
            if changes_access && self.sites.len() > masks && self.engine.assigns_in_order() {
                return Err(after_change_of_access(table));
            }
            let names = match &*target {
                AssignmentTarget::ColumnName(name) => std::slice::from_ref(name),
                AssignmentTarget::Tuple(names) => names,
            };
            let mut columns = names
                .iter()
                .filter_map(|name| table.physical.column(&names::parts(self.engine, name).pop()?));
            changes_access |= columns.any(|column| table.is_access_column(column));
        }
        Ok(changes_access)
    }

    fn mask_returning(
        &mut self,
        table: &Table,
        known_as: &str,
        list: &mut Option<Vec<SelectItem>>,
        changes_access: bool,
    ) -> Result<()> {
        let known_as =
            if self.engine.returns_by_table_name() { &table.physical.place.1 } else { known_as };
        for item in list.iter_mut().flatten() {
            match item {
                SelectItem::UnnamedExpr(expr) => {
                    let column = owner_and_name(expr).and_then(|(_, name)| {
                        table.physical.column(&names::fold(self.engine, name))
                    });
                    if let Some(column) = column.filter(|column| table.hideable.contains(column)) {
                        *item = SelectItem::ExprWithAlias {
                            expr: expr.clone(),
                            alias: Ident::new(&column.quoted),
                        };
                    }
                }
                SelectItem::ExprWithAlias { .. } => {}
                _ => return Err(beside_hideable("`RETURNING *`", table)),
            }
            // The rest of the statement can compute with what a common table expression returns.
            let can_fail = self.is_in_cte() || self.risk.prover.can_fail(&*item);
            let masks = self.sites.len();
            self.mask(table, known_as, item)?;
            if changes_access && can_fail && self.sites.len() > masks {
                return Err(after_change_of_access(table));
            }
        }
        Ok(())
    }
}

fn item(text: String) -> SelectItem {
    SelectItem::UnnamedExpr(Expr::Identifier(Ident::new(text)))
}

fn is_invisible(column: &Column) -> bool {
    column.engine.has_invisible_columns() && !column.is_implied
}

fn after_change_of_access(table: &Table) -> Error {
    unsupported(
        format!(
            "a write to `{}` computes with a hideable column after it has changed access",
            table.name
        ),
        "change the access in a statement of its own",
    )
}

fn beside_hideable(construct: &str, table: &Table) -> Error {
    unsupported(
        format!("{construct} in a write to `{}`, which has a hideable column", table.name),
        "name its columns one by one, outside subqueries and joins",
    )
}

struct Masker<'a, 'r> {
    rewriter: &'a mut Rewriter<'r>,
    table: &'a Table,
    known_as: &'a str,
    /// How many subqueries the walk is in.
    depth: usize,
    /// In MySQL's `VALUES(column)`, which is the new value.
    in_values: bool,
    /// What each expression that the walk is in does with collations.
    around: Vec<Use>,
}

impl Masker<'_, '_> {
    /// Whether some engine would take `name` for the row that is written.
    fn may_be_target(&self, name: &Ident) -> bool {
        let engine = self.rewriter.engine;
        let versions = if engine.has_row_versions() { &VERSIONS[..] } else { &[] };
        let own = [self.known_as, &self.table.physical.place.1];
        let name = names::fold(engine, name);
        own.iter().chain(versions).any(|known| names::may_be_alike(engine, known, &name))
    }

    fn expression(&mut self, expr: &mut Expr) -> Result<()> {
        let (engine, table) = (self.rewriter.engine, self.table);
        let whole_row = || Err(beside_hideable("a whole row", table));
        let Some((owner, name)) = owner_and_name(expr) else {
            return match &*expr {
                Expr::CompoundFieldAccess { root, .. } if matches!(&**root, Expr::Identifier(name) if self.may_be_target(name)) => {
                    whole_row()
                }
                // SQLite takes TRUE and FALSE for columns that are so called.
                Expr::Value(ValueWithSpan { value: Value::Boolean(_), .. })
                | Expr::IsTrue(_)
                | Expr::IsNotTrue(_)
                | Expr::IsFalse(_)
                | Expr::IsNotFalse(_)
                    if engine.reads_true_as_a_name()
                        && ["true", "false"]
                            .iter()
                            .any(|word| table.physical.column(word).is_some()) =>
                {
                    Err(beside_hideable("TRUE or FALSE, which is also a column,", table))
                }
                Expr::MatchAgainst { .. } | Expr::QualifiedWildcard(..) => whole_row(),
                Expr::Function(function) if function.to_string().contains(".*") => whole_row(),
                _ => Ok(()),
            };
        };
        let folded = names::fold(engine, name);
        let column = table.physical.column(&folded);
        let may_be_hidden = table
            .hideable
            .iter()
            .any(|hideable| names::may_be_alike(engine, &hideable.name, &folded));
        match owner {
            Some(owner) if !self.may_be_target(owner) => return Ok(()),
            // PostgreSQL reads `t.f` as `f(t)` if there is no such column.
            Some(_) if column.is_none() && engine.has_whole_row_values() => return whole_row(),
            None if column.is_none()
                && engine.has_whole_row_values()
                && self.may_be_target(name) =>
            {
                return whole_row();
            }
            _ if !may_be_hidden || self.in_values => return Ok(()),
            _ if self.depth > 0 => {
                return Err(beside_hideable("a subquery that may name that column", table));
            }
            _ => {}
        }
        let column = column
            .ok_or_else(|| beside_hideable(&format!("the spelling `{}`", name.value), table))?;
        if engine.has_affinities()
            && collations::may_differ(column, &self.around)
            && self.rewriter.risk.prover.types.mentions_collated_column()
        {
            return Err(unsupported(
                format!(
                    "a write that compares the hideable `{}` where a column has a collation",
                    column.name
                ),
                "compare it with a value only, or choose the rows by a query first",
            ));
        }
        let owner =
            owner.map_or_else(|| self.known_as.to_owned(), |owner| names::fold(engine, owner));
        // Spelled as the catalog does, so that the engine cannot take it for another.
        *expr = Expr::Identifier(Ident::new(match table.hideable.contains(column) {
            true => self.rewriter.masked(table, self.known_as, &owner, column),
            false => column.of(&engine.quote(&owner)).to_string(),
        }));
        Ok(())
    }
}

impl VisitorMut for Masker<'_, '_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        self.depth += 1;
        match self.depth == 1 && query.to_string().contains(".*") {
            true => ControlFlow::Break(beside_hideable("a whole row", self.table)),
            false => ControlFlow::Continue(()),
        }
    }

    fn post_visit_query(&mut self, _: &mut Query) -> Flow {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        self.around.push(Use::by(expr));
        if owner_and_name(expr).is_none() {
            self.in_values = matches!(expr, Expr::Function(function)
                if self.rewriter.engine.has_on_duplicate_key() && matches!(functions::bare_name(function).as_deref(), Some("values" | "value")));
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        self.around.pop();
        let masked = self.expression(expr);
        self.in_values = false;
        flow(masked)
    }
}
