//! The rules for new rows.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{PartyId, Permission, ProjectKey};

use super::Rights;
use super::rows::{Target, too_deep, unknown_reference};
use crate::error::{Denial, Error, Result};
use crate::registry::{DEEPEST_ROW, Table};
use crate::sql::{Cell, Column, Key, bind, sql};
use crate::store::{Facts, ProjectScope, World, keys};

/// The guarded columns of a row to insert, by name. One that is not there is NULL.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Proposal<'a>(pub BTreeMap<&'a str, Cell>);

impl Proposal<'_> {
    pub fn cell(&self, column: &Column) -> &Cell {
        self.0.get(column.name.as_str()).unwrap_or(&Cell::Null)
    }

    pub fn link(&self, columns: &[Column]) -> Option<Key> {
        let key: Key = columns.iter().map(|column| self.cell(column).clone()).collect();
        (!key.contains(&Cell::Null)).then_some(key)
    }

    fn facts(&self, table: &Table) -> Result<Facts> {
        let id = |column: &Option<Column>| match column
            .as_ref()
            .map(|column| (column, self.cell(column)))
        {
            None | Some((_, Cell::Null)) => Ok(None),
            Some((_, Cell::Integer(id))) => Ok(Some(*id)),
            Some((column, _)) => {
                Err(Error::Invalid(format!("`{}.{}` takes an integer", table.name, column.name)))
            }
        };
        Ok(Facts {
            owner: id(&table.owner)?.map(PartyId::new),
            item_key: id(&table.item_key)?,
            project_key: id(&table.project_key)?,
            inherit: false,
            parent: table.context.as_ref().and_then(|context| self.link(&context.columns)),
            ends: Vec::new(),
        })
    }
}

/// The columns whose values a new row is checked for.
pub(super) fn guarded_columns(table: &Table) -> Vec<&Column> {
    let own = [&table.owner, &table.item_key, &table.project_key].into_iter().flatten();
    let guarded: Vec<_> = own.chain(table.links().flat_map(|link| &link.columns)).collect();
    table.physical.columns.iter().filter(|column| guarded.contains(column)).collect()
}

impl<'a> Rights<'a> {
    /// What the library puts into the owner and key columns of a new row that leaves them NULL.
    pub(super) async fn defaults(self, table: &'a Table) -> Result<Proposal<'a>> {
        let mut cells = BTreeMap::new();
        cells.extend(
            table
                .owner
                .iter()
                .map(|column| (column.name.as_str(), Cell::Integer(self.session.actor.user.get()))),
        );
        cells.extend(
            [&table.item_key, &table.project_key]
                .into_iter()
                .flatten()
                .map(|column| (column.name.as_str(), Cell::Null)),
        );
        if let (Some(column), ProjectScope::One(project)) =
            (&table.project_key, self.session.actor.scope)
        {
            self.require(self.principal.level_in(project), Permission::USE, "project").map_err(
                |denial| denial.because("new rows join the project that is being worked in"),
            )?;
            let query =
                sql!("SELECT default_ceiling FROM acl_project WHERE id = ", bind(project.get()));
            let ceiling = self.session.db.row(query, |row| row.bits()).await?;
            let mut key = ProjectKey::default();
            key.set(project, ceiling.ok_or_else(|| crate::directory::missing_project(project))?);
            cells.insert(
                &column.name,
                keys::intern(self.session, &key).await?.map_or(Cell::Null, Cell::Integer),
            );
        }
        Ok(Proposal(cells))
    }

    /// Checks rows to insert. With `in_order`, each is sure to be stored before the next, which
    /// may then point at it.
    pub(super) async fn check_creation(
        self,
        table: &'a Table,
        proposals: &[&Proposal<'_>],
        in_order: bool,
    ) -> Result<()> {
        let (db, me) = (self.session.db, self.session.actor.user);
        let facts =
            proposals.iter().map(|proposal| proposal.facts(table)).collect::<Result<Vec<_>>>()?;
        facts
            .iter()
            .try_for_each(|facts| self.require_create_on_type(table, facts.parent.is_some()))?;
        for link in table.links() {
            // The engine might make up a value, which could point anywhere.
            let is_unset = |column: &&Column| {
                (table.key.contains(column) || !column.is_nullable)
                    && proposals.iter().any(|p| *p.cell(column) == Cell::Null)
            };
            if let Some(column) = link.columns.iter().find(is_unset) {
                return Err(Error::Invalid(format!(
                    "`{}.{}` must be set",
                    table.name, column.name
                )));
            }
        }
        let others: BTreeSet<_> =
            facts.iter().filter_map(|facts| facts.owner).filter(|owner| *owner != me).collect();
        if !others.is_empty() && !self.principal.grant(table).gives(Permission::SET_OWNER) {
            let reason =
                "the creator is the owner: leave the column unset, and transfer the row afterwards";
            return Err(Denial::new(Permission::SET_OWNER, &table.name).because(reason).into());
        }
        self.require_owners(&others).await?;

        let mut world = World::new(self.session.registry());
        world.support(db, table, &facts.iter().collect::<Vec<_>>()).await?;
        let mut targets = Vec::new();
        for link in &table.references {
            let values =
                proposals.iter().filter_map(|proposal| proposal.link(&link.columns)).collect();
            targets.push((link, Target::load(db, &mut world, link, values).await?));
        }
        let points_at_itself = in_order && table.links().any(|link| link.table == table.id);
        if points_at_itself {
            self.check_order(table, proposals, &facts, &mut world)?;
        }
        let mut judge = world.judge(self.principal);
        // Before any other verdict, as for a parent that is not there.
        if let Some(context) = &table.context {
            let mut parents = facts.iter().filter_map(|facts| facts.parent.as_ref());
            if parents.any(|parent| judge.on_key(context.table, parent).is_empty()) {
                return Err(unknown_reference(table, context.columns.iter()));
            }
        }
        for facts in &facts {
            self.require_create(table, facts, &mut judge)?;
            self.require_keys(
                table,
                Permission::FULL,
                (&Facts::default(), &world),
                (facts, &world),
            )?;
            if table.is_tree() && world.ancestors(table, facts).count() > DEEPEST_ROW {
                return Err(too_deep(table));
            }
        }
        for (link, targets) in &targets {
            for held in targets.each_held(&mut judge) {
                if held.is_empty() {
                    return Err(unknown_reference(table, link.columns.iter()));
                }
                self.require_reference(held, link)?;
            }
        }
        Ok(())
    }

    /// Adds the new rows to `world`. A parent must come before its child, which rules out loops.
    fn check_order(
        self,
        table: &Table,
        proposals: &[&Proposal<'_>],
        facts: &[Facts],
        world: &mut World<'_>,
    ) -> Result<()> {
        for (proposal, facts) in proposals.iter().zip(facts) {
            if let (Some(context), Some(parent)) = (&table.context, &facts.parent)
                && world.row(context.table, parent).is_none()
            {
                return Err(unknown_reference(table, context.columns.iter()));
            }
            // A row that has this key already keeps its place, and makes the statement fail.
            if let Some(key) =
                proposal.link(&table.key).filter(|key| world.row(table.id, key).is_none())
            {
                world.insert(
                    table.id,
                    key,
                    Facts { inherit: table.inherit.is_none(), ..facts.clone() },
                );
            }
        }
        Ok(())
    }
}
