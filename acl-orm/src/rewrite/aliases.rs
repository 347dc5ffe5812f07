//! Finds the names that a statement makes up, and the types of what they stand for.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Query, Select, SelectItem, Statement, TableAlias, TableFactor, Visitor,
};

use super::kinds::{Kinds, Types};
use super::mentions::alias_of;
use super::names;
use super::visit::{Flow, look};

pub(super) struct Alias {
    pub name: String,
    pub kinds: Kinds,
    /// The names in what it stands for.
    pub mentions: Vec<String>,
}

pub(super) fn of(types: &Types<'_>, statement: &Statement) -> Vec<Alias> {
    let mut aliases = Aliases { types, found: Vec::new() };
    // It refuses nothing.
    let _ = look(statement, &mut aliases);
    aliases.found
}

struct Aliases<'a, 'r> {
    types: &'a Types<'r>,
    found: Vec<Alias>,
}

impl Aliases<'_, '_> {
    fn add_list(&mut self, alias: &TableAlias) {
        self.found.extend(alias.columns.iter().map(|column| Alias {
            name: column.name.value.to_lowercase(),
            kinds: self.types.any,
            mentions: Vec::new(),
        }));
    }
}

impl Visitor for Aliases<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        query
            .with
            .iter()
            .flat_map(|with| &with.cte_tables)
            .for_each(|cte| self.add_list(&cte.alias));
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        alias_of(factor).into_iter().for_each(|alias| self.add_list(alias));
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        for item in &select.projection {
            let (name, expr) = match item {
                SelectItem::ExprWithAlias { expr, alias } => {
                    // MySQL trims it.
                    let name = alias.value.to_lowercase();
                    let trimmed =
                        name.trim_start_matches(|c: char| c.is_whitespace() || c.is_control());
                    (
                        if self.types.registry.engine().trims_aliases() {
                            trimmed.to_owned()
                        } else {
                            name
                        },
                        expr,
                    )
                }
                // PostgreSQL names such a column after the function, or after what is cast.
                SelectItem::UnnamedExpr(expr @ Expr::Function(function)) => {
                    (function.name.to_string().to_lowercase(), expr)
                }
                SelectItem::UnnamedExpr(
                    expr @ (Expr::Cast { .. } | Expr::Case { .. } | Expr::Nested(_)),
                ) => {
                    let kinds = self.types.kinds(expr);
                    let named = names::mentioned_in(expr).into_iter();
                    self.found.extend(named.map(|name| Alias {
                        name,
                        kinds,
                        mentions: Vec::new(),
                    }));
                    continue;
                }
                _ => continue,
            };
            let (kinds, mentions) = (self.types.kinds(expr), names::mentioned_in(expr));
            self.found.push(Alias { name, kinds, mentions });
        }
        ControlFlow::Continue(())
    }
}
