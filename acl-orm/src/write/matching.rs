//! UPDATE and DELETE: find and lock the visible rows that match, then write exactly those.

use std::collections::HashSet;

use acl_core::Permission;

use super::{Changes, Context, Image, Vetted, Watch, scrub};
use crate::error::{Result, unsupported};
use crate::filter::Sets;
use crate::registry::Table;
use crate::rewrite::{Assignment, Gaps, Matching, Site, Template, Write};
use crate::sql::{Engine, Lock, Predicate, Sql, bind, in_keys, sql};

impl<'a> Context<'a> {
    pub(super) async fn update(
        &self,
        write: &'a Write,
        matching: &Matching,
        assignments: &'a [Assignment],
    ) -> Result<Vetted<'a>> {
        let (table, engine) = (self.table(write), self.rights.session.db.engine);
        let watch = self.watch(table, assignments);
        let mut changes = None;
        if table.is_secured() || watch.assigns_links_or_access() {
            let images = self.lock_matches(write, matching, &watch, Lock::Change).await?;
            let mut visible = Changes::new(self.rights, watch, images).await?;
            visible.check_beforehand().await?;
            changes = Some(visible);
        }
        let rows =
            changes.as_ref().map(|changes| in_keys(&write.alias, &table.key, changes.keys()));
        let set = self.set_list(write, assignments, changes.as_ref())?;
        let target = if engine == Engine::MySql {
            self.fill_for(&matching.from, &rows)
        } else {
            sql!(&write.target)
        };
        let others =
            matching.others.as_ref().map(|others| sql!(" FROM ", self.fill_for(others, &rows)));
        let sql = sql!("UPDATE ", target, " SET ", set, others, self.where_clause(matching, rows));
        Ok(Vetted { sql, changes, changes_tree: false, births: None })
    }

    pub(super) async fn delete(&self, write: &'a Write, matching: &Matching) -> Result<Vetted<'a>> {
        let (table, registry) = (self.table(write), self.rights.session.registry());
        let (mut rows, mut changes_tree) = (None, false);
        if registry.delete_reaches(&table.physical.place, |_| true) {
            let watch = self.watch(table, &[]);
            let images = self.lock_matches(write, matching, &watch, Lock::Exclusive).await?;
            let visible = Changes::new(self.rights, watch, images).await?;
            changes_tree = visible.check_delete().await?;
            rows = Some(in_keys(&write.alias, &table.key, visible.keys()));
        }
        let others =
            matching.others.as_ref().map(|others| sql!(" USING ", self.fill_for(others, &rows)));
        let sql = sql!("DELETE FROM ", &write.target, others, self.where_clause(matching, rows));
        Ok(Vetted { sql, changes: None, changes_tree, births: None })
    }

    pub(super) fn watch(&self, table: &'a Table, assignments: &'a [Assignment]) -> Watch<'a> {
        let assigned = assignments.iter().flat_map(|assignment| &assignment.columns).collect();
        Watch { registry: self.rights.session.registry(), table, assigned }
    }

    /// Some of the rows may be hidden: [`Changes`] has the last word on that.
    async fn lock_matches(
        &self,
        write: &Write,
        matching: &Matching,
        watch: &Watch<'_>,
        lock: Lock,
    ) -> Result<Vec<Image>> {
        let engine = self.rights.session.db.engine;
        let target = Some(self.may_be_visible(write, matching).await?);
        let of = (engine == Engine::Postgres).then(|| sql!(" OF ", &write.alias));
        let query = sql!(
            "SELECT ",
            watch.select(&write.alias),
            " FROM ",
            self.fill_for(&matching.from, &target),
            " WHERE ",
            self.fill_for(&matching.condition, &target),
            self.fill(&matching.order),
            self.fill(&matching.limit),
            engine.lock(lock),
            of
        );
        let mut images = self.ask(write, query, |row| watch.read(row)).await?;
        let mut seen = HashSet::new();
        images.retain(|image| !matching.is_joined || seen.insert(image.key.clone()));
        Ok(images)
    }

    async fn may_be_visible(&self, write: &Write, matching: &Matching) -> Result<Predicate> {
        let table = self.table(write);
        if matching.is_point && !self.plan.is_risky {
            return Ok(Predicate::Always);
        }
        let (session, state) = (self.rights.session, self.keyring.state);
        let site = Site {
            table: table.id,
            alias: write.alias.clone(),
            need: Permission::READ.into(),
            access: matching.access.clone(),
        };
        let filters = session.filters(&self.keyring, &[site], Sets::Extended).await?;
        let visible = Predicate::When(Sql::join(filters.sites, ""));
        // While we wait for its lock, a row may get a key that is too new for the filter to see.
        let keys =
            [(&table.item_key, state.last_item_key), (&table.project_key, state.last_project_key)];
        let newer = keys.into_iter().filter_map(|(column, last)| {
            Some(Predicate::When(sql!(column.as_ref()?.of(&write.alias), " > ", bind(last))))
        });
        let is_strict = self.plan.is_risky || !matching.limit.is_empty();
        Ok(if is_strict { visible } else { visible.or(Predicate::any(newer)) })
    }

    /// Fills a template in which the target's rows are `rows`, or all of them.
    fn fill_for(&self, template: &Template, rows: &Option<Predicate>) -> Sql {
        let target = sql!(rows.clone().unwrap_or(Predicate::Always));
        template.fill(Gaps { sites: &self.sites, target: Some(&target), stamp: None })
    }

    /// The locks keep the caller's condition true, so it is needed again only to join other tables.
    fn where_clause(&self, matching: &Matching, rows: Option<Predicate>) -> Sql {
        let order = self.fill(&matching.order);
        match rows {
            Some(rows) if !matching.is_joined => {
                let has_order = self.rights.session.db.engine == Engine::MySql;
                sql!(" WHERE ", rows, has_order.then_some(order))
            }
            rows => sql!(
                " WHERE ",
                self.fill_for(&matching.condition, &rows),
                order,
                self.fill(&matching.limit)
            ),
        }
    }

    /// Rows are known by their primary keys, so on checked rows a change of one aborts the statement.
    pub(super) fn set_list(
        &self,
        write: &Write,
        assignments: &[Assignment],
        checked: Option<&Changes<'_>>,
    ) -> Result<Sql> {
        let (table, engine) = (self.table(write), self.rights.session.db.engine);
        let assignment = |Assignment { columns, value }: &Assignment| {
            let is_key =
                checked.is_some() && columns.iter().any(|column| table.key.contains(column));
            let value = self.fill(value);
            let [column] = columns.as_slice() else {
                if is_key || columns.iter().any(|column| table.hideable.contains(column)) {
                    return Err(unsupported(
                        "a primary key or hideable column in a list of columns to set",
                        "leave it out",
                    ));
                }
                return Ok(sql!(
                    "(",
                    Sql::list(columns.iter().map(|column| &column.quoted)),
                    ") = ",
                    value
                ));
            };
            let old = column.of(&write.alias);
            let name = if engine == Engine::MySql { &old } else { &column.quoted };
            if let Some(hidden) =
                checked.map(|changes| changes.hiding(column)).filter(|hidden| !hidden.is_empty())
            {
                // The NULL that was read is no new value. Any other would be a guess at the old one.
                let (hidden, abort) = (
                    in_keys(&write.alias, &table.key, hidden),
                    engine.abort(scrub::HIDDEN_COLUMN, &old),
                );
                let kept = sql!(
                    "CASE WHEN (",
                    &value,
                    ") IS NULL THEN ",
                    &old,
                    " WHEN ",
                    abort,
                    " THEN ",
                    &old,
                    " END"
                );
                return Ok(sql!(
                    name,
                    " = CASE WHEN ",
                    hidden,
                    " THEN ",
                    kept,
                    " ELSE (",
                    value,
                    ") END"
                ));
            }
            if !is_key {
                return Ok(sql!(name, " = ", value));
            }
            let abort = engine.abort(scrub::KEY_CHANGED, &old);
            Ok(sql!(
                name,
                " = CASE WHEN ",
                &old,
                " = (",
                value,
                ") THEN ",
                &old,
                " WHEN ",
                abort,
                " THEN ",
                &old,
                " END"
            ))
        };
        Ok(Sql::list(assignments.iter().map(assignment).collect::<Result<Vec<_>>>()?))
    }
}
