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
use crate::sql::{Column, Engine};

/// What PostgreSQL's RETURNING calls a row before the write and after it.
const VERSIONS: [&str; 2] = ["old", "new"];

impl Rewriter<'_> {
    /// The column, or NULL where it is hidden.
    /// It is read under `owner`, which is `known_as` or another version of the same row.
    fn masked(&mut self, table: &Table, known_as: &str, owner: &str, column: &Column) -> String {
        let (alias, value) = (self.engine.quote(known_as), column.of(&self.engine.quote(owner)));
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
            true => {
                format!("{} AS {}", self.masked(table, known_as, known_as, column), column.quoted)
            }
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
        }
        // SQLite's RETURNING knows the table by its own name only.
        let known_as =
            if self.engine == Engine::Sqlite { &table.physical.place.1 } else { known_as };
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

/// The last two parts of a name.
fn owner_and_name(expr: &Expr) -> Option<(Option<&Ident>, &Ident)> {
    match expr {
        Expr::Identifier(name) => Some((None, name)),
        Expr::CompoundIdentifier(path) => Some((path.iter().rev().nth(1), path.last()?)),
        _ => None,
    }
}

impl Masker<'_, '_> {
    /// Whether some engine would take `name` for the row that is written.
    fn may_be_target(&self, name: &Ident) -> bool {
        let engine = self.rewriter.engine;
        let versions = if engine == Engine::Postgres { &VERSIONS[..] } else { &[] };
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
            Some(_) if column.is_none() && engine == Engine::Postgres => return whole_row(),
            None if column.is_none() && engine == Engine::Postgres && self.may_be_target(name) => {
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
        let owner =
            owner.map_or_else(|| self.known_as.to_owned(), |owner| names::fold(engine, owner));
        // Spelled as the catalog does, so that the engine cannot take it for another.
        *expr = Expr::Identifier(Ident::new(match table.hideable.contains(column) {
            true => self.rewriter.masked(table, self.known_as, &owner, column),
            false => column.of(&engine.quote(&owner)),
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
        if owner_and_name(expr).is_none() {
            self.in_values = matches!(expr, Expr::Function(function)
                if self.rewriter.engine == Engine::MySql && matches!(functions::bare_name(function).as_deref(), Some("values" | "value")));
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        let masked = self.expression(expr);
        self.in_values = false;
        flow(masked)
    }
}
