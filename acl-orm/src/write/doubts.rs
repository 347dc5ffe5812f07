//! Makes a write fail alike whether a foreign key's new target is hidden or missing.
//!
//! The engine stops at a missing target, and gets past a hidden one to the statement's next fault. So
//! the new targets are looked at beforehand, and any failure is put down to one that is not visible.
//! That is done only in a second attempt, unless there can be none. A statement that succeeds has had
//! its links checked afterwards.

use std::collections::BTreeSet;

use super::clashes::Clashes;
use super::insert::NewRows;
use super::rows::Target;
use super::{Changes, Context};
use crate::error::Result;
use crate::registry::Reference;
use crate::rewrite::{Assignment, Upsert, Write};
use crate::sql::{Column, Key, Reader, Sql, in_keys, sql};
use crate::store::World;

impl Context<'_> {
    pub(super) fn looks_at_links_first(&self) -> bool {
        self.care.checks_links_first || self.outlives_savepoints
    }

    /// Whether the assignments would point one of the rows at a target that is not visible.
    /// `has_other_rows` if they can read joined or proposed ones.
    pub(super) async fn doubts_assigned_links(
        &self,
        write: &Write,
        (assignments, has_other_rows): (&[Assignment], bool),
        changes: &Changes<'_>,
    ) -> Result<bool> {
        if !self.looks_at_links_first() || changes.rows.is_empty() {
            return Ok(false);
        }
        let new_value = |column: &Column| {
            let Some(set) = assignments.iter().rfind(|set| set.columns.contains(column)) else {
                return Some(column.select(&write.alias));
            };
            let is_known = set.columns.len() == 1
                && set.stands_alone
                && !(has_other_rows && set.may_read_other_rows);
            let value = column.offered(sql!("(", self.fill(&set.value), ")"));
            is_known.then(|| column.as_cell(column.converted(&value)))
        };
        for link in changes.links_set() {
            let Some(new) = link.columns.iter().map(new_value).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let old = link.columns.iter().map(|column| column.select(&write.alias));
            let these = in_keys(&write.alias, &changes.table().key, changes.keys());
            let list = Sql::list(old.chain(new));
            let query = sql!("SELECT ", list, " FROM ", &write.target, " WHERE ", these);
            let read =
                |row: &mut Reader<'_>| Ok((row.link(&link.columns)?, row.link(&link.columns)?));
            let pairs = self.ask(write, query, read).await?.into_iter();
            let values = pairs.filter(|(old, new)| old != new).filter_map(|(_, new)| new).collect();
            if !self.are_visible(link, values).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The same for an upsert, whose assignments may also take what its updating rows offer.
    pub(super) async fn doubts_upserted_links(
        &self,
        write: &Write,
        upsert: &Upsert,
        rows: &NewRows<'_>,
        clashes: &Clashes<'_>,
    ) -> Result<bool> {
        let Some(met) = clashes.changes.as_ref().filter(|_| self.looks_at_links_first()) else {
            return Ok(false);
        };
        let updating = clashes.updating.iter().filter_map(|index| rows.proposals.get(*index));
        let updating = Vec::from_iter(updating);
        for link in met.links_set() {
            if !self.offers_are_visible(link, &updating, Some(met)).await? {
                return Ok(true);
            }
        }
        self.doubts_assigned_links(write, (&upsert.assignments, true), met).await
    }

    pub(super) async fn are_visible(
        &self,
        link: &Reference,
        values: BTreeSet<Key>,
    ) -> Result<bool> {
        let mut world = World::new(self.rights.session.registry());
        let targets = Target::load(self.rights.session.db, &mut world, link, values).await?;
        Ok(targets.are_visible(&mut world.judge(self.rights.principal)))
    }
}
