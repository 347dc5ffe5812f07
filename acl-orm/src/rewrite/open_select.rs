//! Opens the select list of `INSERT … SELECT`, so that the library's columns can be added to it.

use sqlparser::ast::{self, Expr, Ident, OnInsert, SelectItem, SetExpr, TableFactor, Value, Visit};

use super::plan::{Item, OpenSelect};
use super::template::{EDGE, Marker};
use super::visit::contains;
use super::writes::{WrittenTable, is_default};
use super::{constants, names};
use crate::base::error::Result;

impl WrittenTable<'_> {
    /// `None` unless the query is one SELECT that names its values.
    pub fn open_select(
        &self,
        insert: &ast::Insert,
        query: &ast::Query,
    ) -> Result<Option<OpenSelect>> {
        let mut around = query.clone();
        let SetExpr::Select(select) = around.body.as_mut() else { return Ok(None) };
        if !self.suits_conflict_clause(insert, select) {
            return Ok(None);
        }
        // An engine may compute the list for rows that it then drops.
        let drops_rows =
            select.distinct.is_some() || query.limit_clause.is_some() || query.fetch.is_some();
        // A view's column may be a volatile formula, which each mention evaluates anew.
        let may_vary = self.rewriter.risk.prover.types.mentions.has_view();
        let gap = SelectItem::UnnamedExpr(Marker::Source(0).expr());
        let list = std::mem::replace(&mut select.projection, vec![gap]);
        let has_position = has_number(&select.group_by) || has_number(&query.order_by);
        let mut items = Vec::with_capacity(list.len());
        for item in &list {
            let (value, alias) = match item {
                SelectItem::UnnamedExpr(value) => (value, None),
                SelectItem::ExprWithAlias { expr, alias } => (expr, Some(alias)),
                _ => return Ok(None),
            };
            let name = names::owner_and_name(value).map(|(_, name)| name);
            let is_replaceable = ((name.is_some() && !may_vary) || constants::is_constant(value))
                && !drops_rows
                && !has_position
                && !alias
                    .or(name)
                    .is_some_and(|label| self.may_refer_to(&around, label, alias.is_some()));
            let alias = alias.map(|alias| format!(" AS {alias}")).unwrap_or_default();
            items.push(Item {
                value: self.print(value)?,
                alias: self.print(alias)?,
                is_replaceable,
            });
        }
        Ok(Some(OpenSelect { around: self.print(around)?, items }))
    }

    /// ORDER BY and HAVING know an item by its label. The other clauses know only an alias.
    pub fn may_refer_to(&self, query: &ast::Query, label: &Ident, is_alias: bool) -> bool {
        let engine = self.rewriter.engine;
        let is_it = |expr: &Expr| matches!(expr, Expr::Identifier(name) if names::may_be_alike(engine, &name.value, &label.value));
        match query.body.as_ref() {
            SetExpr::Select(select) if !is_alias => {
                contains(&query.order_by, is_it)
                    || contains(&select.having, is_it)
                    || contains(&select.group_by, is_it)
            }
            _ => contains(query, is_it),
        }
    }

    /// MySQL's assignments can name the query's tables. Only those that do are given the chance, and
    /// only if the guard's own names for the target cannot be taken for one of those.
    fn suits_conflict_clause(&self, insert: &ast::Insert, select: &ast::Select) -> bool {
        let Some(OnInsert::DuplicateKeyUpdate(assignments)) = &insert.on else { return true };
        let is_apart = |factor: &TableFactor| match factor {
            TableFactor::Table { alias: Some(alias), .. }
            | TableFactor::Derived { alias: Some(alias), .. } => {
                !names::may_be_alike(self.rewriter.engine, &alias.name.value, self.known_as())
            }
            TableFactor::Table { name, .. } => {
                let own = self.rewriter.engine.quote(&self.known_as().to_lowercase());
                self.rewriter
                    .printer
                    .name(name)
                    .is_some_and(|name| !name.to_lowercase().ends_with(&*own))
            }
            _ => false,
        };
        let joined = select.from.iter().flat_map(|item| &item.joins).map(|join| &join.relation);
        let mut factors = select.from.iter().map(|item| &item.relation).chain(joined);
        // A mask stands where a hideable column was named, and is no name of the query's.
        self.table.hideable.is_empty()
            && self.names_another_table(assignments)
            && factors.all(is_apart)
    }

    pub fn names_another_table(&self, assignments: &[ast::Assignment]) -> bool {
        let is_foreign = |expr: &Expr| match expr {
            Expr::Identifier(word) if is_default(word) || word.value.starts_with(EDGE) => false,
            other => names::owner_and_name(other).is_some() && self.named_by(other).is_none(),
        };
        assignments.iter().any(|assignment| contains(&assignment.value, is_foreign))
    }
}

fn has_number(clause: &impl Visit) -> bool {
    contains(
        clause,
        |expr| matches!(expr, Expr::Value(value) if matches!(value.value, Value::Number(..))),
    )
}
