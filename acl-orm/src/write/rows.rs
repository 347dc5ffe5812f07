//! The rules that new rows and changed rows have in common.

use std::collections::BTreeSet;

use acl_core::{
    ItemKey, Kind, PartyId, Permission, ProjectKey, TypeGrant, granted_beyond, project_changes,
};

use super::Rights;
use crate::error::{Denial, Error, Result};
use crate::registry::{DEEPEST_ROW, Reference, Table, TableId};
use crate::sql::{Column, Db, Key, LOOKUP_CHUNK, Sql, in_keys, sql};
use crate::store::{Facts, Judge, World, parties};

pub(super) fn unknown_reference<'c>(
    table: &Table,
    columns: impl Iterator<Item = &'c Column>,
) -> Error {
    let names: BTreeSet<_> =
        columns.map(|column| format!("`{}.{}`", table.name, column.name)).collect();
    Error::NotFound(format!("the row that {} points at", Vec::from_iter(names).join(" or ")))
}

/// The rows that some values of a foreign key point at.
pub(super) struct Target {
    table: TableId,
    /// Their primary keys; `None` for a value that points at nothing.
    keys: Vec<Option<Key>>,
}

impl Target {
    pub async fn load(
        db: Db<'_>,
        world: &mut World<'_>,
        link: &Reference,
        values: BTreeSet<Key>,
    ) -> Result<Self> {
        let table = world.registry.get(link.table);
        let values = Vec::from_iter(values);
        let mut keys: Vec<_> = values.iter().cloned().map(Some).collect();
        if link.to_columns != table.key {
            keys.clear();
            let list = Sql::list(
                link.to_columns.iter().chain(&table.key).map(|column| column.select("t")),
            );
            for values in values.chunks(LOOKUP_CHUNK) {
                let query = sql!(
                    "SELECT ",
                    &list,
                    " FROM ",
                    table.sql(),
                    " t WHERE ",
                    in_keys("t", &link.to_columns, values)
                );
                let found = db
                    .rows(query, |row| Ok((row.key(&link.to_columns)?, row.key(&table.key)?)))
                    .await?;
                let known: BTreeSet<_> = found.iter().map(|pair| &pair.0).collect();
                keys.extend(values.iter().filter(|value| !known.contains(value)).map(|_| None));
                keys.extend(found.into_iter().map(|pair| Some(pair.1)));
            }
        }
        world.load(db, table, keys.iter().flatten().cloned().collect()).await?;
        Ok(Self { table: table.id, keys })
    }

    pub fn each_held(&self, judge: &mut Judge<'_>) -> impl Iterator<Item = Permission> {
        self.keys
            .iter()
            .map(|key| key.as_ref().map_or(Permission::NONE, |key| judge.on_key(self.table, key)))
    }
}

impl Rights<'_> {
    pub(super) fn require_reference(
        self,
        held: Permission,
        link: &Reference,
    ) -> Result<(), Denial> {
        let target = &self.session.registry().get(link.table).name;
        self.require(held, link.level, target)
            .map_err(|denial| denial.because("needed to point at the row"))
    }

    /// What can be said about creating a row before its parent is known.
    pub(super) fn require_create_on_type(
        self,
        table: &Table,
        has_parent: bool,
    ) -> Result<(), Denial> {
        let roles = self.principal.grant(table);
        let is_part = has_parent && table.kind.is_some_and(Kind::is_dependent);
        if roles.gives(Permission::CREATE) || (is_part && roles != TypeGrant::Denied) {
            return Ok(());
        }
        Err(Denial::new(Permission::CREATE, &table.name))
    }

    pub(super) fn require_create(
        self,
        table: &Table,
        facts: &Facts,
        judge: &mut Judge<'_>,
    ) -> Result<()> {
        self.require_create_on_type(table, facts.parent.is_some())?;
        let (Some(context), Some(parent)) = (&table.context, &facts.parent) else {
            return Ok(());
        };
        match judge.on_key(context.table, parent) {
            Permission::NONE => Err(unknown_reference(table, context.columns.iter())),
            held if held.contains(Permission::ADD_CHILD) || held.contains(Permission::WRITE) => {
                Ok(())
            }
            _ => {
                let denial = Denial::new(
                    Permission::WRITE,
                    &self.session.registry().get(context.table).name,
                );
                Err(denial.because("it or ADD_CHILD is needed on the parent").into())
            }
        }
    }

    pub(super) async fn require_owners(self, owners: &BTreeSet<PartyId>) -> Result<()> {
        let known = parties::load(self.session.db, owners).await?;
        owners.iter().try_for_each(|owner| {
            known.get(owner).ok_or_else(|| parties::missing(*owner))?;
            self.session.require_may_give_to(self.principal, *owner)
        })
    }

    /// The rules for pointing a row, on which the user holds `held`, at other keys.
    pub(super) fn require_keys(
        self,
        table: &Table,
        held: Permission,
        (old, before): (&Facts, &World<'_>),
        (new, after): (&Facts, &World<'_>),
    ) -> Result<()> {
        let unknown = |column: &Option<Column>| unknown_reference(table, column.iter());
        if old.item_key != new.item_key {
            let none = ItemKey::default();
            let was = old.item_key.and_then(|id| before.item_keys.get(&id)).unwrap_or(&none);
            let is = new.item_key.map_or(Some(&none), |id| after.item_keys.get(&id));
            self.require_shares(table, held, was, is.ok_or_else(|| unknown(&table.item_key))?)?;
        }
        if old.project_key != new.project_key {
            let none = ProjectKey::default();
            let was = old.project_key.and_then(|id| before.project_keys.get(&id)).unwrap_or(&none);
            let is = new.project_key.map_or(Some(&none), |id| after.project_keys.get(&id));
            self.require_ceilings(
                table,
                held,
                was,
                is.ok_or_else(|| unknown(&table.project_key))?,
            )?;
        }
        Ok(())
    }

    pub fn require_shares(
        self,
        table: &Table,
        held: Permission,
        was: &ItemKey,
        is: &ItemKey,
    ) -> Result<()> {
        let lattice = &self.principal.lattice;
        if let Some(beyond) = granted_beyond(lattice, held, was, is) {
            return Err(Denial::new(lattice.describe(beyond), &table.name)
                .because(NO_MORE_THAN_HELD)
                .into());
        }
        let gains = |party| {
            let (was, is) = (was.get(party), is.get(party));
            !lattice.complete(was.granted).contains(lattice.complete(is.granted))
        };
        let mut gaining = is.entries().map(|entry| entry.0).filter(|party| gains(*party));
        gaining.try_for_each(|party| self.session.require_may_give_to(self.principal, party))
    }

    pub fn require_ceilings(
        self,
        table: &Table,
        held: Permission,
        was: &ProjectKey,
        is: &ProjectKey,
    ) -> Result<()> {
        for change in project_changes(&self.principal.lattice, was, is) {
            let level = self.principal.level_in(change.project);
            if let Some(ceiling) = change.raised_to {
                self.require(held, Permission::USE, &table.name)?;
                self.require(level, Permission::USE, "project")?;
                self.require(held, ceiling, &table.name)
                    .map_err(|denial| denial.because(NO_MORE_THAN_HELD))?;
            }
            if change.lowered {
                self.require(held | level, Permission::SET_PERMISSION, &table.name).map_err(
                    |denial| denial.because("it is needed on the row or on the project"),
                )?;
            }
        }
        Ok(())
    }
}

pub(crate) const NO_MORE_THAN_HELD: &str = "nobody grants more than they hold";

pub(super) fn too_deep(table: &Table) -> Error {
    Error::Invalid(format!(
        "a row of `{}` would have more than {DEEPEST_ROW} ancestors",
        table.name
    ))
}

/// Refuses moves that made a loop or too deep a tree.
pub(super) async fn ancestry_within_limit(
    db: Db<'_>,
    world: &World<'_>,
    table: &Table,
    moved: &[(&Key, &Facts)],
) -> Result<()> {
    let mut deepest = 0;
    for (key, facts) in moved.iter().filter(|_| table.is_tree()) {
        let ancestors: Vec<_> = world.ancestors(table, facts).collect();
        if ancestors.iter().any(|(above, other, _)| above.id == table.id && other == key) {
            return Err(Error::Invalid(format!(
                "a row of `{}` would be its own ancestor",
                table.name
            )));
        }
        deepest = deepest.max(ancestors.len());
    }
    let room = DEEPEST_ROW.checked_sub(deepest).ok_or_else(|| too_deep(table))? as i64;
    let Some(context) =
        table.context.as_ref().filter(|context| context.table == table.id && deepest > 0)
    else {
        return Ok(());
    };
    for moved in moved.chunks(LOOKUP_CHUNK) {
        let tops = in_keys("t", &table.key, moved.iter().map(|row| row.0));
        let below = sql!(
            "WITH RECURSIVE acl_down AS (SELECT ",
            table.key_list("t"),
            ", 0 AS acl_depth FROM ",
            table.sql(),
            " t WHERE ",
            tops,
            " UNION ALL SELECT ",
            table.key_list("t"),
            ", acl_depth + 1 FROM acl_down JOIN ",
            table.sql(),
            " t ON ",
            context.joins("t", "acl_down"),
            " WHERE acl_depth <= ",
            room,
            ") SELECT 1 FROM acl_down WHERE acl_depth > ",
            room
        );
        if db.finds(below).await? {
            return Err(too_deep(table));
        }
    }
    Ok(())
}
