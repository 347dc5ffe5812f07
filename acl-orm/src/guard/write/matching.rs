//! UPDATE and DELETE: find and lock the visible rows that match, then write exactly those.

use std::collections::HashSet;

use acl_core::Permission;

use super::targets::RowsBeside;
use super::{Changes, RowImage, Vetted, WatchedColumns, WriteContext, may_change_tree};
use crate::base::error::Result;
use crate::base::sql::{Lock, Predicate, Reader, Sql, bind, sql};
use crate::filter::Sets;
use crate::rewrite::{Assignment, Gaps, Matching, Site, Template, Write, assigned};
use crate::schema::registry::Table;
use crate::store::key_sets::has_unseen_key;

/// The rows of one UPDATE or DELETE, in the form in which its statement names them.
struct Matched<'m> {
    matching: &'m Matching,
    /// For each of its subqueries, itself or the table that has its rows.
    sources: Vec<Sql>,
    /// `None` if the rows need no check, and so have not been looked for.
    rows: Option<Predicate>,
}

impl Matched<'_> {
    /// The locks keep the caller's condition true, so it is needed again only to read joined rows.
    fn repeats_the_search(&self) -> bool {
        self.rows.is_none() || self.matching.rejoins
    }
}

impl<'a> WriteContext<'a> {
    pub(super) async fn update(
        &self,
        write: &'a Write,
        matching: &Matching,
        assignments: &'a [Assignment],
    ) -> Result<Vetted<'a>> {
        let (registry, engine) = (self.rights.session.registry(), self.rights.session.db.engine);
        let (mut matched, mut vetted) = (self.matched(write, matching).await?, Vetted::default());
        if self.is_checked(write) {
            // A row that comes to point at the old values would be missed by the actions' checks.
            let acts = !registry
                .checked_actions(&self.table(write).physical.place, &write.touch())
                .is_empty();
            let lock = if acts { Lock::Exclusive } else { Lock::Change };
            let mut changes =
                self.lock_matches(write, &matched, self.watch(write, assignments), lock).await?;
            changes.note_unforeseen_links(
                assignments,
                matching.is_steady,
                RowsBeside::of(matching),
            );
            changes.check_beforehand().await?;
            vetted.effects = changes.follow_update().await?;
            matched.rows = Some(changes.these_if_visible(&write.alias).await?);
            vetted.expected_rows = matching.rejoins.then_some(changes.rows.len());
            vetted.changes = Some(changes);
        }
        let target = match engine.joins_update_targets() && matched.repeats_the_search() {
            true => self.fill_for(&matching.from, &matched, &matched.rows),
            false => Sql::of(&write.target),
        };
        let set = self.set_list(write, assignments, vetted.changes.as_ref())?;
        let rest = self.others_and_condition(" FROM ", &matched);
        vetted.sql = sql!("UPDATE{write.modifier} {target} SET {set}{rest}");
        Ok(vetted)
    }

    pub(super) async fn delete(&self, write: &'a Write, matching: &Matching) -> Result<Vetted<'a>> {
        let (mut matched, mut vetted) = (self.matched(write, matching).await?, Vetted::default());
        if self.is_checked(write) {
            let visible =
                self.lock_matches(write, &matched, self.watch(write, &[]), Lock::Exclusive).await?;
            vetted.effects = visible.check_delete().await?;
            matched.rows = Some(visible.these_if_visible(&write.alias).await?);
            vetted.expected_rows = matching.rejoins.then_some(visible.rows.len());
            vetted.rows_to_delete = visible.rows.len();
        }
        vetted.sql =
            sql!("DELETE FROM {write.target}{}", self.others_and_condition(" USING ", &matched));
        Ok(vetted)
    }

    /// The visible rows that an update is about, locked.
    pub(super) async fn rows_to_update(
        &self,
        write: &Write,
        matching: &Matching,
        assignments: &'a [Assignment],
    ) -> Result<Changes<'a>> {
        let matched = self.matched(write, matching).await?;
        self.lock_matches(write, &matched, self.watch(write, assignments), Lock::Change).await
    }

    /// Whether the rows that it changes or deletes have to be known.
    pub(super) fn is_checked(&self, write: &Write) -> bool {
        let place = &self.table(write).physical.place;
        self.rights.session.registry().reaches(place, write.touch(), Table::checks)
    }

    pub(super) fn watch(&self, write: &Write, assignments: &'a [Assignment]) -> WatchedColumns<'a> {
        WatchedColumns {
            registry: self.rights.session.registry(),
            table: self.table(write),
            assigned: assigned(assignments),
        }
    }

    async fn matched<'m>(&self, write: &Write, matching: &'m Matching) -> Result<Matched<'m>> {
        let mut sources = Vec::new();
        let is_read_twice = self.is_checked(write) && !write.is_downstream;
        for source in &matching.sources {
            let mut rows = self.fill(&source.text);
            if is_read_twice && self.must_stage(source.drift) {
                let stage = self.stage(sql!("SELECT * FROM ({rows}) acl_source")).await?;
                rows = self.as_collated(&rows, &stage);
            }
            sources.push(sql!("({rows}) acl_source"));
        }
        Ok(Matched { matching, sources, rows: None })
    }

    async fn lock_matches(
        &self,
        write: &Write,
        matched: &Matched<'_>,
        watch: WatchedColumns<'a>,
        lock: Lock,
    ) -> Result<Changes<'a>> {
        let (matching, engine) = (matched.matching, self.rights.session.db.engine);
        if let Some(refusal) = &matching.unrepeatable {
            return Err(refusal.clone());
        }
        let target = Some(self.may_be_visible(write, matching).await?);
        let of = engine.names_locked_tables().then(|| sql!(" OF {write.alias}"));
        let (from, condition) = match &matching.apart {
            Some(apart) => (&apart.from, &apart.condition),
            None => (&matching.from, &matching.condition),
        };
        let is_retested = !matching.tested_again.is_empty();
        let query = sql!(
            "SELECT {watch.select(&write.alias)}{verdict} FROM {from} WHERE \
             {condition}{self.fill(&matching.order)}{self.fill(&matching.limit)}{engine.lock(lock)}{of}",
            verdict = is_retested.then(|| sql!(
                ", {}",
                engine.integer(sql!("IF({self.fill(&matching.tested_again)}, 1, 0)"))
            )),
            from = self.fill_for(from, matched, &target),
            condition = self.fill_for(condition, matched, &target)
        );
        let read = |row: &mut Reader<'_>| {
            let image = watch.read(row)?;
            Ok((!is_retested || row.integer()? == 1).then_some(image))
        };
        let mut images: Vec<RowImage> =
            self.query(write, query, read).await?.into_iter().flatten().collect();
        let mut seen = HashSet::new();
        images.retain(|image| !matching.is_joined || seen.insert(image.key.clone()));
        Changes::new(self.rights, watch, images).await
    }

    /// Some of the rows that pass may be hidden: [`Changes`] has the last word on that.
    async fn may_be_visible(&self, write: &Write, matching: &Matching) -> Result<Predicate> {
        let table = self.table(write);
        let is_risky = self.plan.is_risky || matching.has_failing_order;
        if !table.is_secured() || (matching.is_point && !is_risky) {
            return Ok(Predicate::Always);
        }
        let (session, state) = (self.rights.session, self.keyring.state);
        let site = Site::new(table, &write.alias, Permission::READ.into(), matching.access.clone());
        let site = Site { comes_first: is_risky, ..site };
        let filters = session.filters(&self.keyring, &[site], Sets::Extended).await?;
        let visible = Predicate::When(Sql::join(filters.sites, ""));
        // While we wait for its lock, a row may get a key that is too new for the filter to see.
        let keys =
            [(&table.item_key, state.last_item_key), (&table.project_key, state.last_project_key)];
        let newer = keys.into_iter().filter_map(|(column, last)| {
            Some(Predicate::When(sql!("{column.as_ref()?.of(&write.alias)} > {bind(last)}")))
        });
        if is_risky || !matching.limit.is_empty() {
            return Ok(visible);
        }
        let mut passes = visible.or(Predicate::any(newer));
        // Under the lock on access, the state is newer than the snapshot that MySQL reads keys in.
        if session.is_in_callers_snapshot()
            && (session.has_changed_access() || may_change_tree(session, write))
        {
            passes = passes.or(has_unseen_key(table, &write.alias));
        }
        Ok(passes)
    }

    /// Fills a template in which the target's rows are `rows`, or all of them.
    fn fill_for(
        &self,
        template: &Template,
        matched: &Matched<'_>,
        rows: &Option<Predicate>,
    ) -> Sql {
        let target = Sql::of(rows.clone().unwrap_or(Predicate::Always));
        template.fill(Gaps {
            sites: &self.sites,
            target: Some(&target),
            stamp: None,
            sources: &matched.sources,
        })
    }

    /// What follows the target, or its assignments. `keyword` brings in the other tables.
    fn others_and_condition(&self, keyword: &'static str, matched: &Matched<'_>) -> Sql {
        let Matched { matching, rows, .. } = matched;
        let fill = |template| self.fill_for(template, matched, rows);
        let order = self.fill(&matching.order);
        match rows {
            Some(rows) if !matched.repeats_the_search() => {
                let has_order =
                    self.rights.session.db.engine.joins_update_targets() && !matching.is_joined;
                // It is evaluated on rows that were found to match, for its errors alone.
                let retest = matching.retests.then(|| {
                    let condition = self.fill_for(&matching.condition, matched, &None);
                    sql!(" AND CASE WHEN {rows} THEN IF({condition}, 1, 1) END")
                });
                let stated = &matching.stated_again;
                let stated = (!stated.is_empty()).then(|| sql!(" AND {self.fill(stated)}"));
                sql!(" WHERE {rows}{stated}{retest}{has_order.then_some(order)}")
            }
            _ => {
                let others = matching.others.as_ref().map(|others| sql!("{keyword}{fill(others)}"));
                sql!(
                    "{others} WHERE \
                     {fill(&matching.condition)}{order}{self.fill(&matching.limit)}"
                )
            }
        }
    }
}
