//! The filter that a statement which changes rows carries itself.
//!
//! The checks name their rows by key. Should the engine take one of those keys for a further row,
//! the filter still keeps the statement away from it unless it is visible.

use acl_core::Permission;

use super::{Changes, LockedRow, WriteContext};
use crate::base::error::Result;
use crate::base::sql::{Alias, Cell, Column, Predicate, Sql, among_values, in_keys, sql};
use crate::filter::{Filter, Sets};
use crate::rewrite::{Access, Need, Site};
use crate::schema::catalog::Action;
use crate::schema::registry::{Table, Touch};

impl Changes<'_> {
    /// The row under `alias` is one of those that were checked, and is visible.
    pub(super) async fn these_if_visible(&self, alias: impl Alias) -> Result<Predicate> {
        let (session, table) = (self.rights.session, self.table());
        let these = in_keys(alias, &table.key, self.keys());
        let (access, sets) = match (self.rows.as_slice(), table.key.as_slice()) {
            ([], _) => return Ok(Predicate::Never),
            _ if !table.is_secured() => return Ok(these),
            ([row], [column]) => match row.image.key.as_slice() {
                [cell] if !matches!(cell, Cell::Rowid(_)) => {
                    (Access::Point(column.bind(cell)), Sets::Unused)
                }
                _ => (Access::Lookup, Sets::Extended),
            },
            _ => (Access::Lookup, Sets::Extended),
        };
        let site = Site::new(table, alias, Permission::READ.into(), access);
        if !session.db.engine.locks_what_it_reads() {
            let filter = session.filters(&self.keyring, &[site], sets).await?.sites;
            return Ok(these.and(Predicate::When(Sql::join(filter, ""))));
        }
        // In a write, MySQL locks what a subquery reads, and lets no trigger change those tables.
        let filter = Filter::live(session.registry(), self.rights.principal).site(&site);
        let cleared = self.cleared_by_own_delete();
        if !filter.has_subquery() && cleared.is_empty() {
            return Ok(these.and(filter.opaque()));
        }
        Ok(self.as_judged_or_cleared(alias, &Vec::from_iter(&self.rows), &cleared))
    }

    /// MySQL lets each row's foreign keys act before it gets to the next row of a delete. So each
    /// of these may have been cleared in a row by the time that its turn comes.
    fn cleared_by_own_delete(&self) -> Vec<&[Column]> {
        let (registry, place) = (self.watch.registry, &self.table().physical.place);
        if !self.watch.assigned.is_empty() {
            return Vec::new();
        }
        let judged = judged_columns(self.table());
        let keys = registry.catalog.foreign_keys.iter().filter(|key| {
            key.from == *place
                && key.on_delete == Action::SetNull
                && key.columns.iter().any(|column| judged.contains(&column))
        });
        let reached = registry.reach(place, Touch::Delete);
        let keys =
            keys.filter(|key| key.to == *place || reached.iter().any(|(to, _)| **to == key.to));
        keys.map(|key| key.columns.as_slice()).collect()
    }

    /// The same without a subquery: each column that the filter would read is as it was in a row
    /// that was found visible.
    pub fn these_as_judged(&self, alias: impl Alias) -> Predicate {
        self.some_as_judged(alias, &self.rows.iter().collect::<Vec<_>>())
    }

    pub fn some_as_judged(&self, alias: impl Alias, rows: &[&LockedRow]) -> Predicate {
        self.as_judged_or_cleared(alias, rows, &[])
    }

    fn as_judged_or_cleared(
        &self,
        alias: impl Alias,
        rows: &[&LockedRow],
        cleared: &[&[Column]],
    ) -> Predicate {
        let table = self.table();
        let columns = judged_columns(table);
        let states = |row: &&LockedRow| {
            let mut states = vec![row.image.access.clone()];
            for key in cleared {
                let cell = |(cell, column): (Cell, &&Column)| {
                    if key.contains(column) { Cell::Null } else { cell }
                };
                let after = states.clone().into_iter();
                states
                    .extend(after.map(|state| {
                        state.into_iter().zip(&columns).map(cell).collect::<Vec<_>>()
                    }));
            }
            states
        };
        let with_flag = |inherits: bool| {
            let alike = rows.iter().filter(|row| row.image.facts.inherit == inherits);
            let flag = table.inherit.iter().map(|flag| Predicate::When(Sql::of(flag.of(alias))));
            let flag = Predicate::all(flag);
            among_values(alias, &columns, alike.flat_map(states)).and(if inherits {
                flag
            } else {
                !flag
            })
        };
        // Through an index on one of these columns, MySQL would lock more rows than the keys name.
        let as_judged = with_flag(true).or(with_flag(false)).opaque();
        in_keys(alias, &table.key, rows.iter().map(|row| &row.image.key)).and(as_judged)
    }

    /// If the row under `alias` is one of these, the links that the write sets have not changed yet.
    pub(super) fn links_as_they_were(&self, alias: impl Alias) -> Predicate {
        let table = self.table();
        Predicate::all(self.links_set().map(|link| {
            let (mut set, mut unset) = (Vec::new(), Vec::new());
            for LockedRow { image, .. } in &self.rows {
                match self.watch.value_of(link, image) {
                    Some(value) => set.push([image.key.clone(), value].concat()),
                    None => unset.push(&image.key),
                }
            }
            let has_null = link.columns.iter().map(|column| sql!("{column.of(alias)} IS NULL"));
            let is_unset = Predicate::any(has_null.map(Predicate::When));
            in_keys(alias, &[&table.key[..], &link.columns].concat(), &set)
                .or(in_keys(alias, &table.key, unset).and(is_unset))
        }))
    }
}

/// The columns besides the inherit flag that the filter of `table` reads.
pub(super) fn judged_columns(table: &Table) -> Vec<&Column> {
    let is_flag = |column: &Column| table.inherit.as_ref() == Some(column);
    let ends = table.ends().iter().flat_map(|end| &end.columns);
    table.access_columns().filter(|column| !is_flag(column)).chain(ends).collect()
}

impl WriteContext<'_> {
    /// What the user needs holds on the row under `alias`, whichever row the engine has in hand.
    pub(super) fn in_hand(&self, table: &Table, alias: impl Alias, need: Need) -> Predicate {
        let site = Site::new(table, alias, need, Access::Lookup);
        match table.is_secured() {
            true => Filter::live(self.rights.session.registry(), self.rights.principal).site(&site),
            false => Predicate::Always,
        }
    }
}
