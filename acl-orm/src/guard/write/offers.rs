//! The links of an upsert's rows that may turn into updates.
//!
//! InnoDB checks a foreign key as it fills each index, and so perhaps before it finds the clash. A
//! missing target then fails although it would not be stored. A hidden one has to fail too.
//! On every engine, a probe can insert a row that the statement itself does not.

use std::collections::BTreeSet;

use super::create::Proposal;
use super::rows::{LinkTargets, unknown_reference};
use super::{Changes, WatchedColumns, WriteContext};
use crate::base::error::Result;
use crate::base::sql::{Key, LOOKUP_CHUNK, Sql, in_keys, sql};
use crate::decide::LoadedRows;
use crate::schema::registry::{Reference, Table};

impl WriteContext<'_> {
    /// Each of `rows` must point at visible rows, or where one of the rows that are `met` does.
    pub(super) async fn check_offered_links(
        &self,
        table: &Table,
        rows: &[&Proposal<'_>],
        met: Option<&Changes<'_>>,
    ) -> Result<()> {
        let session = self.rights.session;
        for link in table.links() {
            let mut offered: BTreeSet<_> =
                rows.iter().filter_map(|row| row.link(&link.columns)).collect();
            if let Some(met) = met
                && !offered.is_empty()
            {
                let shown = self.values_shown(met, link).await?;
                offered.retain(|value| !shown.contains(value));
            }
            let mut loaded = LoadedRows::new(session.registry());
            let targets = LinkTargets::load(session.db, &mut loaded, link, offered).await?;
            if !targets.are_visible(&mut loaded.judge(self.rights.principal)) {
                if !self.care.probes {
                    self.care.ask_for_probe();
                } else if link.table == table.id {
                    // An earlier row may be the one that it points at.
                    self.care.ask_for_portions();
                }
                return Err(unknown_reference(table, link.columns.iter()));
            }
        }
        Ok(())
    }

    /// A probe fails on a missing target and not on a hidden one, so `rows` may have neither. What a
    /// visible row points at is known to be there, and so is another of the `proposed` rows.
    pub(super) async fn check_links_to_probe(
        &self,
        watch: &WatchedColumns<'_>,
        rows: &[&Proposal<'_>],
        proposed: &[Proposal<'_>],
    ) -> Result<()> {
        let (session, table) = (self.rights.session, watch.table);
        for link in table.links() {
            let mut offered: BTreeSet<_> =
                rows.iter().filter_map(|row| row.link(&link.columns)).collect();

            if link.table == table.id {
                for key in proposed.iter().filter_map(|row| row.link(&link.to_columns)) {
                    offered.remove(&key);
                }
            }
            let mut loaded = LoadedRows::new(session.registry());
            let targets = LinkTargets::load(session.db, &mut loaded, link, offered).await?;
            let unseen = Vec::from_iter(targets.unseen(&mut loaded.judge(self.rights.principal)));
            for values in unseen.chunks(LOOKUP_CHUNK) {
                let these = in_keys("t", &link.columns, values);
                let query = sql!("SELECT {} FROM {table.sql()} t WHERE {these}", watch.select("t"));
                let images = session.db.rows(query, |row| watch.read(row)).await?;
                let visible = Changes::new(self.rights, watch.clone(), images).await?;
                let shown = self.values_shown(&visible, link).await?;
                if !values.iter().all(|value| shown.contains(value)) {
                    return Err(unknown_reference(table, link.columns.iter()));
                }
            }
        }
        Ok(())
    }

    /// The values of `link` that the user can read in these rows.
    async fn values_shown(&self, met: &Changes<'_>, link: &Reference) -> Result<BTreeSet<Key>> {
        let table = met.table();
        let hiding: BTreeSet<_> =
            link.columns.iter().flat_map(|column| met.hiding(column)).collect();
        let keys: Vec<_> = met.keys().filter(|key| !hiding.contains(key)).collect();
        let list = Sql::list(link.columns.iter().map(|column| column.select("t")));
        let (db, mut values) = (self.rights.session.db, BTreeSet::new());
        for keys in keys.chunks(LOOKUP_CHUNK) {
            let these = in_keys("t", &table.key, keys.iter().copied());
            let query = sql!("SELECT {list} FROM {table.sql()} t WHERE {these}");
            values
                .extend(db.rows(query, |row| row.link(&link.columns)).await?.into_iter().flatten());
        }
        Ok(values)
    }
}
