//! Finds a user's rows through the indexes on the access columns, one index at a time.
//!
//! The result may have more rows than are visible, and never fewer, so it only ever narrows a filter.

use acl_core::Formula;

use super::{Filter, Row};
use crate::base::sql::{Predicate, SetForm, Snippet, Sql, sql};
use crate::decide::ColumnTest;
use crate::schema::registry::Table;
use crate::store::key_sets::is_inverted;

impl Filter<'_> {
    /// A query for the keys of all the rows that the principal might see, if indexes can find them.
    pub fn candidates(&self, table: &Table, union: &'static str) -> Option<Sql> {
        let form = self.form.replace(SetForm::List);
        let ways = self.ways(Row::new(table, &Snippet::new("acl_c"), 0), &self.visible(table));
        self.form.set(form);
        let select =
            |way| sql!("SELECT {} FROM {table.sql()} acl_c WHERE {way}", table.key_list("acl_c"));
        let ways: Vec<_> =
            ways?.into_iter().filter(|way| !matches!(way, Predicate::Never)).collect();
        (!ways.is_empty()).then(|| Sql::join(ways.into_iter().map(select), union))
    }

    /// Conditions on one column each, of which one holds wherever `formula` does.
    fn ways(&self, row: Row<'_>, formula: &Formula<ColumnTest<'_>>) -> Option<Vec<Predicate>> {
        let has_index = |test| match test {
            ColumnTest::IsMine(_) => true,
            ColumnTest::KeyIn(_, set) => !is_inverted(set),
            ColumnTest::Inherited(link, _) => self.registry.get(link.table).is_tree(),
            _ => false,
        };
        match formula {
            Formula::Known(false) => Some(Vec::new()),
            Formula::All(parts) => parts.iter().find_map(|part| self.ways(row, part)),
            Formula::Any(parts) => Some(
                parts.iter().map(|part| self.ways(row, part)).collect::<Option<Vec<_>>>()?.concat(),
            ),
            Formula::Term(test) if has_index(*test) => Some(vec![self.test(row, *test)]),
            _ => None,
        }
    }
}
