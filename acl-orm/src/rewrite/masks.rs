//! Makes a hideable column read as NULL for those who may not get it.
//!
//! A table that is read is swapped for a subquery that masks the column. The table that is written
//! cannot be, so there each mention of the column is masked, and whatever could reach it otherwise
//! is refused.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Delete, Expr, FromTable, Ident, Insert, Query, SelectItem, Statement, TableFactor, TableObject,
    TableWithJoins, VisitMut, VisitorMut,
};

use super::plan::{Need, Site};
use super::template::Marker;
use super::visit::{Flow, change, flow};
use super::walk::Rewriter;
use super::{Access, functions, names};
use crate::error::{Error, Result, unsupported};
use crate::registry::Table;
use crate::sql::Column;

impl Rewriter<'_> {
    /// The column, or NULL where it is hidden.
    fn masked(&mut self, table: &Table, known_as: &str, column: &Column) -> String {
        let alias = self.engine.quote(known_as);
        let value = column.of(&alias);
        self.sites.push(Site {
            table: table.id,
            alias,
            need: Need::Column(column.clone()),
            access: Access::Scan,
        });
        format!("CASE WHEN {} THEN {value} END", Marker::Site(self.sites.len() - 1).text())
    }

    /// The select list that stands for `*`.
    pub fn masked_columns(&mut self, table: &Table, known_as: &str) -> Vec<SelectItem> {
        let item = |column: &Column| match table.hideable.contains(column) {
            true => format!("{} AS {}", self.masked(table, known_as, column), column.quoted),
            false => column.quoted.clone(),
        };
        table
            .physical
            .columns
            .iter()
            .map(item)
            .map(|text| SelectItem::UnnamedExpr(Expr::Identifier(Ident::new(text))))
            .collect()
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
                self.mask(table, known_as, &mut insert.on)?;
                self.mask_returning(table, known_as, &mut insert.returning)
            }
            Statement::Update(update) if is_alone && update.from.is_none() => {
                self.mask(table, known_as, &mut update.assignments)?;
                self.mask(table, known_as, &mut update.selection)?;
                self.mask(table, known_as, &mut update.order_by)?;
                self.mask_returning(table, known_as, &mut update.returning)
            }
            Statement::Delete(delete) if is_alone && delete.using.is_none() => {
                self.mask(table, known_as, &mut delete.selection)?;
                self.mask(table, known_as, &mut delete.order_by)?;
                self.mask_returning(table, known_as, &mut delete.returning)
            }
            _ => Err(beside_hideable("a join", table)),
        }
    }

    fn mask(&mut self, table: &Table, known_as: &str, part: &mut impl VisitMut) -> Result<()> {
        change(part, &mut Masker { rewriter: self, table, known_as, depth: 0, in_values: false })
    }

    fn mask_returning(
        &mut self,
        table: &Table,
        known_as: &str,
        list: &mut Option<Vec<SelectItem>>,
    ) -> Result<()> {
        for item in list.iter_mut().flatten() {
            match item {
                SelectItem::UnnamedExpr(expr) => {
                    let column = names::column(self.registry, table, known_as, expr);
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
        }
        self.mask(table, known_as, list)
    }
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
}

impl Masker<'_, '_> {
    fn expression(&mut self, expr: &mut Expr) -> Result<()> {
        let is_target = |name: &Ident| name.value.eq_ignore_ascii_case(self.known_as);
        let is_hideable = |name: &Ident| {
            self.table.hideable.iter().any(|column| column.name.eq_ignore_ascii_case(&name.value))
        };
        let is_column = |name: &Ident| {
            self.table.physical.column(&names::fold(self.rewriter.engine, name)).is_some()
        };
        let (might_be_hidden, is_whole_row) = match &*expr {
            Expr::Identifier(name) => {
                (is_hideable(name) && !self.in_values, is_target(name) && !is_column(name))
            }
            // PostgreSQL reads `t.f` as `f(t)` if there is no such column.
            Expr::CompoundIdentifier(path) => match path.as_slice() {
                [.., owner, name] if is_target(owner) => (is_hideable(name), !is_column(name)),
                _ => (false, false),
            },
            Expr::CompoundFieldAccess { root, .. } => {
                (false, matches!(&**root, Expr::Identifier(name) if is_target(name)))
            }
            Expr::MatchAgainst { .. } | Expr::QualifiedWildcard(..) => (false, true),
            Expr::Function(function) => (false, function.to_string().contains(".*")),
            _ => (false, false),
        };
        if is_whole_row {
            return Err(beside_hideable("a whole row", self.table));
        }
        if !might_be_hidden {
            return Ok(());
        }
        let column = names::column(self.rewriter.registry, self.table, self.known_as, expr)
            .filter(|_| self.depth == 0);
        let column = column
            .ok_or_else(|| beside_hideable("a subquery that may name that column", self.table))?;
        *expr =
            Expr::Identifier(Ident::new(self.rewriter.masked(self.table, self.known_as, column)));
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
        if !matches!(expr, Expr::Identifier(_)) {
            self.in_values = matches!(expr, Expr::Function(function)
                if self.rewriter.engine == crate::sql::Engine::MySql && matches!(functions::bare_name(function).as_deref(), Some("values" | "value")));
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        let masked = self.expression(expr);
        self.in_values = false;
        flow(masked)
    }
}
