//! Notes how a statement gets at each table, for choosing the filter's shape.

use sqlparser::ast::{BinaryOperator, Expr, InTarget, LimitClause, Query, Select, UnaryOperator};

use super::plan::{Access, Site};
use super::template::{Gaps, Marker};
use super::walk::Rewriter;
use super::{conditions, functions, names};
use crate::base::error::Result;
use crate::base::sql::Column;
use crate::schema::registry::Table;

impl Rewriter<'_> {
    /// For the sites from `first` on, which are those of `select`.
    pub fn note_access(&mut self, first: usize, select: &Select, is_limited: bool) -> Result<()> {
        let parts = self.parts_of(&select.selection);
        let stops_early = is_limited && !functions::may_aggregate_all(self.engine, select, None);
        let locks_what_it_reads =
            stops_early && self.engine.locks_what_it_reads() && !self.locks().is_empty();
        let mut sites = self.sites.split_off(first);
        let leader = sites.first().map(|site| site.alias.clone());
        for site in &mut sites {
            let known_as = site.alias.trim_matches(['"', '`']);
            // A joined table is usually reached from the rows of the first.
            let is_joined = Some(&site.alias) != leader.as_ref();
            site.access = match self.access(self.registry.get(site.table), known_as, &parts)? {
                Access::Scan | Access::Lookup if locks_what_it_reads => Access::LockedInOrder,
                Access::Scan if is_joined && stops_early => Access::Lookup,
                Access::Scan if stops_early => Access::Limited,
                access => access,
            };
        }
        self.sites.extend(sites);
        Ok(())
    }

    /// SQLite parses a statement again each time that 1 is bound to its LIMIT, as SeaORM's `one` does,
    /// and the filters make that slow. A query by primary key has no use for a new plan, so a plus sign
    /// hides the value from the planner.
    pub fn keep_plan_of_point_query(&self, query: &mut Query) {
        let is_point = |site: &Site| matches!(site.access, Access::Point(_));
        if self.engine.plans_anew_for_bound_limits()
            && self.sites.iter().any(is_point)
            && self.sites.iter().all(is_point)
            && let Some(LimitClause::LimitOffset { limit: Some(limit), .. }) =
                &mut query.limit_clause
            && Marker::value_in(limit).is_some()
        {
            *limit = Expr::UnaryOp { op: UnaryOperator::Plus, expr: Box::new(limit.clone()) };
        }
    }

    /// The parts of a condition, all of which must hold.
    pub fn parts_of<'e>(&self, condition: &'e Option<Expr>) -> Vec<&'e Expr> {
        condition.iter().flat_map(|whole| conditions::conjuncts(self.registry, whole)).collect()
    }

    /// What the `parts` of a condition, all of which must hold, say about the table `known_as`.
    pub fn access(&self, table: &Table, known_as: &str, parts: &[&Expr]) -> Result<Access> {
        let named = |expr| names::column(self.registry, table, known_as, expr);
        let mut access = Access::Scan;
        for part in parts {
            let column = match part {
                Expr::BinaryOp { left, op: BinaryOperator::Eq, right } => {
                    match (named(left), &**right) {
                        (Some(column), Expr::Value(_))
                            if std::slice::from_ref(column) == table.key =>
                        {
                            return Ok(Access::Point(
                                self.printer.print(right)?.fill(Gaps::default()),
                            ));
                        }
                        (column, _) => column.or_else(|| named(right)),
                    }
                }
                Expr::In { expr, target: InTarget::List(_), negated: false, .. } => named(expr),
                _ => None,
            };
            if column.is_some_and(|column| self.leads_an_index(table, column)) {
                access = Access::Lookup;
            }
        }
        Ok(access)
    }

    /// Foreign keys are taken to be indexed.
    fn leads_an_index(&self, table: &Table, column: &Column) -> bool {
        let unique = table.physical.unique_keys.iter().map(|key| &key.columns);
        let foreign = self
            .registry
            .catalog
            .foreign_keys
            .iter()
            .filter(|key| key.from == table.physical.place);
        table.is_access_column(column)
            || unique.chain(foreign.map(|key| &key.columns)).any(|key| key.first() == Some(column))
    }
}
