//! Upserts and REPLACE: the rows that are there already get the checks of an update or a delete.
//!
//! Finding those rows ahead of the statement can miss some: hidden ones, new ones, and those of
//! unique keys over expressions. So the statement itself aborts on any row that was not checked.

use std::collections::{BTreeMap, BTreeSet};

use super::insert::{Body, NewRows, NewValue};
use super::{Changes, Context, Image, Watch, scrub};
use crate::catalog::UniqueKey;
use crate::error::Result;
use crate::rewrite::{Conflict, Upsert, Write};
use crate::sql::{Engine, Key, Lock, Predicate, Sql, in_keys, sql};

/// How many new rows one query looks for; SQLite limits the depth of an expression.
const ROWS_PER_LOOKUP: usize = 200;

#[derive(Default)]
pub(super) struct Clashes<'a> {
    /// What follows the word INSERT.
    pub modifier: &'static str,
    /// What follows the rows.
    pub clause: Sql,
    pub changes: Option<Changes<'a>>,
    /// The new rows that are sure to update a checked row, and so create nothing.
    pub updating: BTreeSet<usize>,
    pub changes_tree: bool,
}

/// A locked row that has a unique key of a new row.
struct Clash {
    image: Image,
    /// The new row that is sure to meet it.
    met_by: Option<usize>,
}

impl<'a> Context<'a> {
    pub(super) async fn clashes(
        &self,
        write: &'a Write,
        conflict: &'a Conflict,
        rows: &NewRows<'_>,
    ) -> Result<Clashes<'a>> {
        match conflict {
            Conflict::Fail => Ok(Clashes::default()),
            Conflict::Skip { modifier, clause } => {
                Ok(Clashes { modifier, clause: self.fill(clause), ..Clashes::default() })
            }
            Conflict::Update(upsert) => self.upsert(write, upsert, rows).await,
            Conflict::Replace => self.replace(write, rows).await,
        }
    }

    async fn upsert(
        &self,
        write: &'a Write,
        upsert: &'a Upsert,
        rows: &NewRows<'_>,
    ) -> Result<Clashes<'a>> {
        let (table, engine) = (self.table(write), self.rights.session.db.engine);
        let watch = self.watch(table, &upsert.assignments);
        let (head, condition) = (
            self.fill(&upsert.head),
            upsert.condition.as_ref().map(|condition| self.fill(condition)),
        );
        if !table.is_secured() && !watch.assigns_links_or_access() {
            let set = self.set_list(write, &upsert.assignments, None)?;
            return Ok(Clashes {
                clause: sql!(head, set, condition.map(|c| sql!(" WHERE ", c))),
                ..Clashes::default()
            });
        }
        let mut found = Vec::new();
        for key in &upsert.arbiters {
            // An earlier row of the statement could update an assigned key out of the way.
            let stays = key.is_plain
                && key
                    .columns
                    .iter()
                    .all(|c| table.key.contains(c) || !watch.assigned.contains(&c));
            let clashes = self.lock_clashes(write, &watch, key, rows, Lock::Change).await?;
            found.extend(
                clashes
                    .into_iter()
                    .map(|clash| Clash { met_by: clash.met_by.filter(|_| stays), ..clash }),
            );
        }
        let mut changes = Changes::new(self.rights, watch, distinct(&found)).await?;
        changes.check_beforehand().await?;
        let checked: BTreeSet<&Key> = changes.keys().collect();
        let updating = found
            .iter()
            .filter(|clash| checked.contains(&clash.image.key))
            .filter_map(|clash| clash.met_by)
            .collect();

        let was_checked = in_keys(&write.alias, &table.key, checked);
        let first = table.key.first().map(|column| column.of(&write.alias)).unwrap_or_default();
        let (abort, set) = (
            engine.abort(scrub::UNCHECKED_CLASH, &first),
            self.set_list(write, &upsert.assignments, Some(&changes))?,
        );
        let clause = match engine {
            Engine::MySql => sql!(
                head,
                &first,
                " = CASE WHEN ",
                was_checked,
                " THEN ",
                &first,
                " WHEN ",
                abort,
                " THEN ",
                &first,
                " END, ",
                set
            ),
            _ => {
                let condition = condition.unwrap_or_else(|| sql!(Predicate::Always));
                sql!(
                    head,
                    set,
                    " WHERE CASE WHEN ",
                    was_checked,
                    " THEN (",
                    condition,
                    ") ELSE ",
                    abort,
                    " END"
                )
            }
        };
        Ok(Clashes { clause, changes: Some(changes), updating, ..Clashes::default() })
    }

    /// Deletes the visible rows that are in the way. A plain INSERT then fails on any other.
    async fn replace(&self, write: &'a Write, rows: &NewRows<'_>) -> Result<Clashes<'a>> {
        let (table, watch) = (self.table(write), self.watch(self.table(write), &[]));
        let mut found = Vec::new();
        for key in table.physical.unique_keys.iter().filter(|key| key.is_plain) {
            found.extend(self.lock_clashes(write, &watch, key, rows, Lock::Exclusive).await?);
        }
        if !found.is_empty() && matches!(rows.body, Body::Query { .. }) {
            let construct = "a REPLACE whose rows come from a query and meet existing rows";
            return Err(crate::error::unsupported(construct, "use an upsert"));
        }
        let visible = Changes::new(self.rights, watch, distinct(&found)).await?;
        let changes_tree = visible.check_delete().await?;
        let doomed = in_keys(table.sql(), &table.key, visible.keys());
        let deleted = self
            .rights
            .session
            .db
            .execute(sql!("DELETE FROM ", table.sql(), " WHERE ", doomed))
            .await;
        deleted.map_err(|error| scrub::scrub(error, None))?;
        Ok(Clashes { changes_tree, ..Clashes::default() })
    }

    async fn lock_clashes(
        &self,
        write: &Write,
        watch: &Watch<'_>,
        key: &UniqueKey,
        rows: &NewRows<'_>,
        lock: Lock,
    ) -> Result<Vec<Clash>> {
        let engine = self.rights.session.db.engine;
        let positions = key
            .columns
            .iter()
            .map(|column| rows.columns.iter().position(|listed| *listed == column));
        let Some(positions) =
            positions.collect::<Option<Vec<_>>>().filter(|found| !found.is_empty())
        else {
            return Ok(Vec::new());
        };
        let find = async |met_by: Sql, wanted: Sql| {
            let query = sql!(
                "SELECT ",
                watch.select("acl_old"),
                ", ",
                engine.integer(met_by),
                " FROM ",
                watch.table.sql(),
                " acl_old WHERE ",
                wanted,
                engine.lock(lock)
            );
            let read = |row: &mut crate::sql::Reader<'_>| {
                Ok(Clash {
                    image: watch.read(row)?,
                    met_by: row.optional_integer()?.and_then(|at| at.try_into().ok()),
                })
            };
            self.ask(write, query, read).await
        };
        let listed = match &rows.body {
            Body::Values(listed) => listed,
            Body::Query { from, values, .. } => {
                let old = Sql::list(key.columns.iter().map(|column| column.of("acl_old")));
                let new = Sql::list(positions.iter().filter_map(|at| values.get(*at)));
                return find(
                    sql!("NULL"),
                    sql!("(", old, ") IN (SELECT ", new, " FROM ", from, ")"),
                )
                .await;
            }
        };
        let tests = listed.iter().zip(0_i64..).filter_map(|(row, index)| {
            let values: Vec<&NewValue> = positions.iter().filter_map(|at| row.get(*at)).collect();
            let equal = key.columns.iter().zip(&values).map(|(column, value)| {
                Some(sql!(
                    column.of("acl_old"),
                    " = ",
                    column.typed(sql!("(", value.sql.as_ref()?, ")"))
                ))
            });
            let test = sql!("(", Sql::join(equal.collect::<Option<Vec<_>>>()?, " AND "), ")");
            let is_sure = values.iter().all(|value| value.is_exact);
            Some((test, if is_sure { index } else { -1 }))
        });
        let mut found = Vec::new();
        for tests in tests.collect::<Vec<_>>().chunks(ROWS_PER_LOOKUP) {
            let arms = Sql::join(
                tests.iter().map(|(test, index)| sql!(" WHEN ", test, " THEN ", *index)),
                "",
            );
            found.extend(
                find(
                    sql!("CASE", arms, " END"),
                    Sql::join(tests.iter().map(|test| &test.0), " OR "),
                )
                .await?,
            );
        }
        Ok(found)
    }
}

fn distinct(clashes: &[Clash]) -> Vec<Image> {
    let by_key: BTreeMap<_, _> =
        clashes.iter().map(|clash| (&clash.image.key, &clash.image)).collect();
    by_key.into_values().cloned().collect()
}
