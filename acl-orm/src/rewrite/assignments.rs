//! Takes the SET list of an UPDATE or an upsert apart, and notes what each value depends on.

use sqlparser::ast::{self, AssignmentTarget, Expr, Function};

use super::conditions::is_subquery;
use super::fences::is_search;
use super::plan::{Assignment, Drift};
use super::visit::contains;
use super::writes::{WrittenTable, is_default};
use super::{drift, functions, names};
use crate::base::error::{Result, unsupported};
use crate::base::sql::Column;

impl WrittenTable<'_> {
    pub fn assignments(&self, assignments: &[ast::Assignment]) -> Result<Vec<Assignment>> {
        let mut earlier = Vec::<Column>::new();
        let mut assignment = |assignment: &ast::Assignment| {
            let names = match &assignment.target {
                AssignmentTarget::ColumnName(name) => std::slice::from_ref(name),
                // It would be written without its brackets, and so be given the row and not its value.
                AssignmentTarget::Tuple(names)
                    if names.len() == 1
                        && self.rewriter.engine.has_whole_row_values()
                        && !is_subquery(&assignment.value) =>
                {
                    return Err(unsupported("this list of one column", "write `column = value`"));
                }
                AssignmentTarget::Tuple(names) => names,
            };
            let columns: Vec<_> =
                names.iter().map(|name| self.column(name)).collect::<Result<_>>()?;
            let value = &assignment.value;
            // On MySQL each value sees the assignments before it.
            let is_assigned = |expr: &Expr| {
                self.rewriter.engine.assigns_in_order()
                    && self.named_by(expr).is_some_and(|column| earlier.contains(column))
            };
            let stands_alone = drift::of(self.rewriter.engine, value) == Drift::Unlikely
                && !matches!(value, Expr::Identifier(word) if is_default(word))
                && !contains(value, is_assigned);
            earlier.extend(columns.iter().cloned());
            let is_fixed = self.is_fixed(value);
            let may_read_other_rows = self.names_another_table(std::slice::from_ref(assignment))
                || contains(value, is_proposed_on_mysql);
            let names_no_column = !contains(value, may_read_a_row);
            let takes_offer =
                matches!(columns.as_slice(), [own] if self.offered_by(value) == Some(own));
            let has_subquery = contains(value, is_subquery);
            let is_null = match value {
                Expr::Identifier(word) if is_default(word) => {
                    !columns.iter().any(Column::has_default)
                }
                other => matches!(other, Expr::Value(value) if value.value == ast::Value::Null),
            };
            let value = self.print(value)?;
            Ok(Assignment {
                columns,
                value,
                is_fixed,
                stands_alone,
                may_read_other_rows,
                names_no_column,
                takes_offer,
                has_subquery,
                is_null,
            })
        };
        // MySQL has no lists of columns, and is left to say so.
        match self.rewriter.engine.has_column_lists_in_set() {
            false => assignments.iter().map(assignment).collect(),
            true => assignments.iter().flat_map(one_by_one).map(|set| assignment(&set)).collect(),
        }
    }

    /// The column of an upsert's proposed row that `value` is.
    fn offered_by(&self, value: &Expr) -> Option<&Column> {
        let name = match value {
            _ if !self.is_fixed(value) => return None,
            Expr::Function(call) => functions::arguments(call).next()?,
            name => name,
        };
        let (_, name) = names::owner_and_name(name)?;
        self.table.physical.column(&names::fold(self.rewriter.engine, name))
    }

    fn is_fixed(&self, value: &Expr) -> bool {
        let has_values_function = self.rewriter.engine.has_on_duplicate_key();
        match value {
            Expr::Value(_) => true,
            Expr::CompoundIdentifier(path) => {
                !has_values_function
                    && path
                        .first()
                        .is_some_and(|owner| names::fold(self.rewriter.engine, owner) == "excluded")
            }
            other => has_values_function && is_proposed_on_mysql(other),
        }
    }
}

/// Takes `(a, b) = (1, 2)` apart, so that each column is checked with its own value.
fn one_by_one(assignment: &ast::Assignment) -> Vec<ast::Assignment> {
    let values = match &assignment.value {
        Expr::Tuple(values) => values.clone(),
        Expr::Function(call) => values_of_row(call),
        _ => Vec::new(),
    };
    match &assignment.target {
        // In a list a star stands for several values, and on its own for one row.
        AssignmentTarget::Tuple(names)
            if names.len() == values.len() && !values.iter().any(is_star) =>
        {
            let targets = names.iter().cloned().map(AssignmentTarget::ColumnName);
            targets.zip(values).map(|(target, value)| ast::Assignment { target, value }).collect()
        }
        _ => vec![assignment.clone()],
    }
}

/// Empty unless the call is `ROW(…)` with nothing but values in it.
fn values_of_row(call: &Function) -> Vec<Expr> {
    let values = Vec::from_iter(functions::arguments(call).cloned());
    let plain = format!("ROW({})", Vec::from_iter(values.iter().map(Expr::to_string)).join(", "));
    if plain.eq_ignore_ascii_case(&call.to_string()) { values } else { Vec::new() }
}

fn is_star(expr: &Expr) -> bool {
    match expr {
        Expr::Nested(inner) => is_star(inner),
        other => matches!(other, Expr::QualifiedWildcard(..)),
    }
}

/// A mask is a name too, and a subquery may have a filter.
fn may_read_a_row(expr: &Expr) -> bool {
    let takes_row = matches!(expr, Expr::Function(call) if functions::takes_whole_row(call));
    names::is_name(expr) || is_search(expr) || is_subquery(expr) || is_star(expr) || takes_row
}

fn is_proposed_on_mysql(expr: &Expr) -> bool {
    matches!(expr, Expr::Function(call)
        if matches!(functions::bare_name(call).as_deref(), Some("values" | "value")))
}
