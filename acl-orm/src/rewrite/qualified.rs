//! Shortens `schema.table.column` to `table.column`.
//!
//! A table may be swapped for a subquery, which is in no schema. The long name would then fail, and
//! it crashes a MariaDB 10.11 server.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, ObjectName, Select, SelectItem, SelectItemQualifiedWildcardKind, Statement, TableFactor,
    Visitor, VisitorMut,
};

use super::names;
use super::visit::{Flow, change, flow, look};
use crate::base::error::{Error, Result, unsupported};
use crate::schema::registry::{Registry, TableId};

struct Relations<'r> {
    registry: &'r Registry,
    /// The lower-case name of each relation in the statement, with its table unless it is an alias.
    names: Vec<(String, Option<TableId>)>,
}

pub(super) fn shorten(registry: &Registry, statement: &mut Statement) -> Result<()> {
    let mut relations = Relations { registry, names: Vec::new() };
    look(statement, &mut relations)?;
    change(statement, &mut relations)
}

impl Relations<'_> {
    /// Makes sure that the last part of `name` means the same table on its own.
    fn check(&self, name: &ObjectName) -> Result<()> {
        let table = names::table(self.registry, name)?;
        let short = table.physical.place.1.to_lowercase();
        if self.names.iter().any(|(known, id)| *known == short && *id != Some(table.id)) {
            return Err(unsupported(
                format!("a column of `{name}`, while another table is called `{short}`"),
                "give each an alias",
            ));
        }
        Ok(())
    }
}

impl Visitor for Relations<'_> {
    type Break = Error;

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        match factor {
            TableFactor::Table { alias: Some(alias), .. }
            | TableFactor::Derived { alias: Some(alias), .. }
            | TableFactor::NestedJoin { alias: Some(alias), .. } => {
                self.names.push((alias.name.value.to_lowercase(), None));
            }
            TableFactor::Table { name, .. } => {
                let id = names::table(self.registry, name).ok().map(|table| table.id);
                let last = names::parts(self.registry.engine(), name).pop();
                self.names.extend(last.map(|last| (last.to_lowercase(), id)));
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }
}

impl VisitorMut for Relations<'_> {
    type Break = Error;

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        for item in &mut select.projection {
            if let SelectItem::QualifiedWildcard(kind, _) = item
                && let SelectItemQualifiedWildcardKind::ObjectName(name) = kind
                && name.0.len() > 1
            {
                flow(self.check(name))?;
                name.0.remove(0);
            }
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        if let Expr::CompoundIdentifier(path) = expr
            && let [table @ .., _] = path.as_slice()
            && table.len() > 1
        {
            flow(self.check(&table.to_vec().into()))?;
            path.remove(0);
        }
        ControlFlow::Continue(())
    }
}
