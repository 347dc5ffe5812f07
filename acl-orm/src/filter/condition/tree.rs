//! Recursive queries for what is held on the rows of a tree.
//!
//! Neither is correlated with the caller's row, which MySQL would not allow.

use acl_core::Atom;

use super::{Filter, Row};
use crate::base::sql::{Predicate, Snippet, Sql, sql};
use crate::schema::registry::Table;

impl Filter<'_> {
    /// The row keeps what it has from its parent.
    fn passes_on(&self, row: Row<'_>, atom: Atom) -> Predicate {
        self.write(row, &self.principal.inherits(row.table, atom))
    }

    /// The keys of all rows on which the principal holds `atom`: those that give it within one turn
    /// of the cycle of types, and from them downwards.
    pub(super) fn downwards(&self, table: &Table, atom: Atom, depth: usize) -> Sql {
        let (found, top) =
            (Snippet::numbered("acl_tree", depth), Snippet::numbered("acl_top", depth));
        let parents_left = Some(table.cycle.len().saturating_sub(1));
        let tops = self.holds(Row { parents_left, ..Row::new(table, &top, depth) }, atom);
        let (mut joins, mut above) = (Sql::default(), found.clone());
        let children =
            table.cycle.iter().rev().skip(1).chain([&table.id]).map(|id| self.registry.get(*id));
        for (step, child) in children.enumerate() {
            let alias = Snippet::numbered("acl_down", step);
            let link =
                child.context.iter().map(|context| Predicate::When(context.joins(&alias, &above)));
            let passes =
                Predicate::all(link).and(self.passes_on(Row::new(child, &alias, depth), atom));
            joins.push(sql!(" JOIN {child.sql()} {alias} ON {passes}"));
            above = alias;
        }
        sql!(
            "WITH RECURSIVE {found} AS (SELECT {table.key_list(&top)} FROM {table.sql()} \
             {top} WHERE {tops} UNION SELECT {table.key_list(&above)} FROM {found}{joins}) \
             SELECT * FROM {found}"
        )
    }

    /// Those of the keys in `start` on which the principal holds `atom`, from them upwards.
    /// `None` unless the table is its own parent and has a key of one column.
    pub(super) fn upwards(
        &self,
        table: &Table,
        atom: Atom,
        start: &Sql,
        depth: usize,
    ) -> Option<Sql> {
        let ([key], [_], [parent]) = (
            table.key.as_slice(),
            table.cycle.as_slice(),
            table.context.as_ref()?.columns.as_slice(),
        ) else {
            return None;
        };
        let (found, at, next) = (
            Snippet::numbered("acl_tree", depth),
            Snippet::numbered("acl_at", depth),
            Snippet::numbered("acl_next", depth),
        );
        let row = Row { is_probed: true, parents_left: Some(0), ..Row::new(table, &at, depth) };
        // SQLite takes the chain for long, and would test the whole table first unless told the order.
        let join = if self.registry.engine().needs_join_order_in_recursion() {
            " CROSS JOIN "
        } else {
            " JOIN "
        };
        let (rows, own, above) = (table.sql(), key.of(&at), key.of(&next));
        let here = sql!("FROM {found}{join}{rows} {at} ON {own} = {found}.acl_id");
        Some(sql!(
            "WITH RECURSIVE {found}(acl_start, acl_id) AS (\
             SELECT {own}, {own} FROM {rows} {at} WHERE {own} IN ({start}) \
             UNION SELECT acl_start, {above} {here}{join}{rows} {next} \
             ON {above} = {parent.pointing_at(key, &at)} WHERE {self.passes_on(row, atom)}) \
             SELECT acl_start {here} WHERE {self.holds(row, atom)}"
        ))
    }
}
