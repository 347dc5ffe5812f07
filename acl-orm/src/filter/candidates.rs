//! Finds a user's rows through the indexes on the access columns, one index at a time.
//!
//! The result may have more rows than are visible, and never fewer, so it only ever narrows a filter.

use acl_core::{Permission, Request};

use super::{Filter, Row, Test};
use crate::registry::Table;
use crate::sql::{Predicate, SetForm, Snippet, Sql, sql};

impl Filter<'_> {
    /// A query for the keys of all the rows that the principal might see, if indexes can find them.
    pub fn candidates(&self, table: &Table, union: &'static str) -> Option<Sql> {
        let test = Test::permits(
            self.registry,
            self.principal,
            table,
            &Request::Permission(Permission::READ),
        );
        let form = self.form.replace(SetForm::List);
        let ways = self.ways(Row::new(table, &Snippet::new("acl_c"), 0), &test);
        self.form.set(form);
        let select =
            |way| sql!("SELECT {} FROM {table.sql()} acl_c WHERE {way}", table.key_list("acl_c"));
        let ways: Vec<_> =
            ways?.into_iter().filter(|way| !matches!(way, Predicate::Never)).collect();
        (!ways.is_empty()).then(|| Sql::join(ways.into_iter().map(select), union))
    }

    /// Conditions on one column each, of which one holds wherever `test` does.
    fn ways(&self, row: Row<'_>, test: &Test<'_>) -> Option<Vec<Predicate>> {
        match test {
            Test::Known(false) => Some(Vec::new()),
            Test::All(tests) => tests.iter().find_map(|test| self.ways(row, test)),
            Test::Any(tests) => Some(
                tests.iter().map(|test| self.ways(row, test)).collect::<Option<Vec<_>>>()?.concat(),
            ),
            Test::Owned | Test::Shared(_) | Test::InProject(_) => Some(vec![self.write(row, test)]),
            Test::Inherited(link, _) if self.registry.get(link.table).is_tree() => {
                Some(vec![self.write(row, test)])
            }
            _ => None,
        }
    }
}
