//! The commonest writes, without a transaction around them. Whatever these cannot settle in the
//! user's favour goes the long way, which has the last word.

use acl_core::{AccessRoles, Permission};
use sea_orm::Value;
use tracing::Instrument;

use super::create::Proposal;
use super::{Request, Rights, WatchedColumns, WriteContext};
use crate::base::error::{Error, Result};
use crate::base::sql::{Cell, Outcome, Sql, sql};
use crate::decide::{OperationCheck, ProjectScope, Term};
use crate::filter::keyring::SetId;
use crate::filter::{Filters, Sets};
use crate::guard::session::Session;
use crate::rewrite::{
    Assignment, Conflict, Form, Gaps, Insert, InsertSource, Matching, Operand, Part, Site, Write,
    assigned,
};
use crate::schema::catalog::Feature;
use crate::schema::registry::Table;

/// `None` if nothing has been written.
pub(super) async fn shortcut(
    session: Session<'_>,
    request: Request<'_>,
) -> Result<Option<Outcome>> {
    let Request { plan, batch, values, .. } = request;
    let is_simple = batch.ctes.is_empty()
        && plan.sites.is_empty()
        && !plan.is_risky
        && !plan.calls_open_function;
    let write = match &batch.main {
        Part::Write(write) if is_simple => write,
        _ => return Ok(None),
    };
    let table = session.registry().get(write.table);
    // On SQLite a constraint or a trigger can fail a statement and yet keep what it wrote.
    let has = |feature| table.physical.has(feature);
    if session.db.engine.has_conflict_clauses()
        && (has(Feature::FailsHalfway) || has(Feature::Trigger))
    {
        return Ok(None);
    }
    let (session, _gate) = session.enter().await;
    match &write.form {
        Form::Update(matching, assignments) => {
            update_one(session, request, write, matching, assignments).await
        }
        // The checks only read, and the statement is atomic by itself.
        Form::Insert(insert) if is_one_step(session, table, insert, values) => {
            session.become_writer().await?;
            super::run(session, request).instrument(session.actor.span()).await.map(Some)
        }
        _ => Ok(None),
    }
}

/// Whether an insert writes nothing but its rows: no key, no stamp and no audit entry.
fn is_one_step(session: Session<'_>, table: &Table, insert: &Insert, values: &[Value]) -> bool {
    let (InsertSource::Rows(rows), Conflict::Fail) = (&insert.source, &insert.conflict) else {
        return false;
    };
    let gets_keys = table.item_key.is_some()
        && (matches!(session.actor.identity.scope, ProjectScope::One(_))
            || session.actor.default_shares.entries().len() > 0
            || !session.acl.hooks.is_empty());
    let own = [&table.owner, &table.item_key, &table.project_key];
    let is_given = |(column, operand): (_, &Operand)| {
        own.iter().any(|own| own.as_ref() == Some(column)) && operand.gives_a_value(values)
    };
    !table.is_tree()
        && !gets_keys
        && !rows.iter().any(|row| insert.columns.iter().zip(row).any(is_given))
}

/// An update of plain columns by primary key, with the permission as a part of its condition.
async fn update_one(
    session: Session<'_>,
    request: Request<'_>,
    write: &Write,
    matching: &Matching,
    assignments: &[Assignment],
) -> Result<Option<Outcome>> {
    let (registry, engine) = (session.registry(), session.db.engine);
    let table = registry.get(write.table);
    let watch = WatchedColumns { registry, table, assigned: assigned(assignments) };
    let is_plain = matching.is_point
        && matching.limit.is_empty()
        && assignments.len() == watch.assigned.len()
        && !watch.needs_images_after()
        && !matching.has_failing_order
        && registry.checked_actions(&table.physical.place, &write.touch()).is_empty()
        && !watch.assigned.iter().any(|column| table.key.contains(column));
    if !is_plain || !table.is_secured() {
        return Ok(None);
    }
    // In a write, MySQL's subqueries lock what they read: the state row, and every ancestor.
    let avoids_subqueries = engine.locks_what_it_reads();
    if avoids_subqueries
        && table.context.as_ref().is_some_and(|context| !registry.get(context.table).is_tree())
    {
        return Ok(None);
    }
    let keyring = if avoids_subqueries {
        session.keyring().await?
    } else {
        session.become_writer().await?;
        session.likely_keyring().await?
    };
    if !keyring.principal.has_levels_only(table) {
        return Ok(None);
    }
    let permission =
        watch.assigned.iter().fold(Permission::NONE, |all, column| all | table.write_level(column));
    let site = Site::new(table, &write.alias, permission.into(), matching.access.clone());
    let Filters { sites, freshness, missing, .. } =
        session.filters(&keyring, &[site], Sets::Verified).await?;
    let permitted = Sql::join(sites, "");
    if avoids_subqueries && (!missing.is_empty() || permitted.mentions("SELECT")) {
        return Ok(None);
    }
    let target =
        sql!("{permitted}{}", (!avoids_subqueries).then(|| sql!(" AND {freshness.test()}")));
    let gaps = Gaps { target: Some(&target), ..Gaps::default() };
    let set = assignments
        .iter()
        .zip(&watch.assigned)
        .map(|(assignment, column)| sql!("{column.quoted} = {assignment.value.fill(gaps)}"));
    let update = sql!(
        "UPDATE{write.modifier} {write.target} SET {Sql::list(set)} WHERE \
         {matching.condition.fill(gaps)}{write.returning.fill(gaps)}"
    );
    match session.db.run(update.finish(engine, request.values)?, request.wanted.to_the_end()).await
    {
        Ok(outcome) => Ok((outcome.count() > 0).then_some(outcome)),
        // The condition may have failed to convert a value of a hidden row.
        Err(Error::Database(_)) if engine.fails_conversions_in_writes() => Ok(None),
        Err(error) => {
            let reached = registry.reach(&table.physical.place, write.touch());
            let rights = Rights { session, principal: &keyring.principal };
            Err(rights.scrub(error, reached.into_iter().map(|(place, _)| place), &[]))
        }
    }
}

impl WriteContext<'_> {
    /// Leaves out the new rows that the keyring alone shows to be allowed: the user's own, with no
    /// keys and no references, in a tree row that takes children from the user.
    pub(super) async fn unsettled<'p>(
        &self,
        table: &Table,
        mut rows: Vec<&'p Proposal<'p>>,
    ) -> Result<Vec<&'p Proposal<'p>>> {
        let (session, principal) = (self.rights.session, self.rights.principal);
        let context = table.context.as_ref().filter(|context| {
            session.registry().get(context.table).is_tree() && context.compares_alike()
        });
        let Some(context) = context else { return Ok(rows) };
        if table.is_tree() || session.has_changed_access() {
            return Ok(rows);
        }
        let parents = session.registry().get(context.table);
        if !(principal.has_levels_only(table) && principal.has_levels_only(parents))
            || self.rights.require_create_on_type(table, true, AccessRoles::NONE).is_err()
            || principal.grant(parents).gives(Permission::READ)
        {
            return Ok(rows);
        }
        // With levels alone, whoever may add to a row sees it.
        let may_add = principal.passes(parents, &OperationCheck::to_add_child(table));
        let set_of = |term: &Term| match *term {
            Term::Holds(atom) => Some(SetId::Rows(context.table, atom)),
            _ => None,
        };
        let sets: Vec<_> = may_add.terms().into_iter().filter_map(set_of).collect();
        let mut keyring = self.keyring.clone();
        if sets.iter().any(|id| keyring.set(*id).is_none()) && keyring.is_worth_loading(&sets) {
            keyring = session.with_sets(&keyring, &sets).await?;
        }
        let me = Cell::Integer(principal.acting(session.actor.user()).get());
        rows.retain(|row| {
            let takes_children = |parent: Vec<Cell>| {
                may_add.evaluate(&|term| {
                    set_of(term)
                        .and_then(|id| keyring.set(id))
                        .is_some_and(|set| set.contains(&parent))
                })
            };
            let others = [&table.item_key, &table.project_key]
                .into_iter()
                .flatten()
                .chain(table.references.iter().flat_map(|link| &link.columns));
            let is_settled = table.owner.iter().all(|owner| *row.cell(owner) == me)
                && others.into_iter().all(|column| {
                    *row.cell(column) == Cell::Null
                        && column.is_nullable
                        && !table.key.contains(column)
                })
                && row.link(&context.columns).is_some_and(takes_children);
            !is_settled
        });
        Ok(rows)
    }
}
