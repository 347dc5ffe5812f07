//! The rules that new rows and changed rows have in common.

use std::collections::{BTreeSet, HashMap};

use acl_core::{AccessRoles, Kind, OperationKind, PartyId, Permission, TypeGrant};

use super::Rights;
use crate::base::error::{Denial, Error, Result};
use crate::base::sql::{Column, Db, Key, LOOKUP_CHUNK, Sql, in_keys, sql};
use crate::decide::{AccessOnRow, Judge, LoadedRows, OperationCheck, RowFacts};
use crate::schema::catalog::DEEPEST_ROW;
use crate::schema::registry::{Reference, Registry, Table, TableId};
use crate::store::Store;
use crate::store::parties::missing_party;

pub(super) fn unknown_reference<'c>(
    table: &Table,
    columns: impl Iterator<Item = &'c Column>,
) -> Error {
    let names: BTreeSet<_> =
        columns.map(|column| format!("`{}.{}`", table.name, column.name)).collect();
    Error::NotFound(format!("the row that {} points at", Vec::from_iter(names).join(" or ")))
}

/// Without RETURNING, SeaORM reads a row back after the commit, and would call the write a failure.
pub(super) fn unreadable_afterwards(table: &Table) -> Error {
    let reason = "the row could not be read back; write it with a call that returns no model";
    Denial::new(Permission::READ, &table.name).because(reason).into()
}

/// The primary keys of the rows that the engine takes each value of a foreign key for. A value is
/// left out if there is no such row, and also if it is spelled just as that row's key is.
pub(super) async fn resolve(
    db: Db<'_>,
    registry: &Registry,
    link: &Reference,
    values: BTreeSet<Key>,
) -> Result<HashMap<Key, Vec<Key>>> {
    let (table, mut resolved) = (registry.get(link.table), HashMap::<_, Vec<_>>::new());
    if link.to_columns == table.key && link.is_spelled_alike() {
        return Ok(resolved);
    }
    let list = Sql::list(link.to_columns.iter().map(|column| column.select("t")));
    let find = async |values: &[Key]| {
        let these = in_keys("t", &link.to_columns, values);
        let query = sql!(
            "SELECT {list}, {} FROM {table.sql()} t WHERE {these}",
            table.select_identity("t")
        );
        db.rows(query, |row| Ok((row.key(&link.to_columns)?, table.read_identity(row)?))).await
    };
    for values in Vec::from_iter(values).chunks(LOOKUP_CHUNK) {
        let found = find(values).await?;
        if found.is_empty() {
            continue;
        }
        found.into_iter().for_each(|(spelled, key)| resolved.entry(spelled).or_default().push(key));
        for value in values {
            if !resolved.contains_key(value) {
                let found = find(std::slice::from_ref(value)).await?;
                resolved.extend(
                    (!found.is_empty())
                        .then(|| (value.clone(), found.into_iter().map(|row| row.1).collect())),
                );
            }
        }
    }
    Ok(resolved)
}

/// The rows that some values of a foreign key point at.
pub(super) struct LinkTargets {
    table: TableId,
    /// Their primary keys; `None` for a value that points at nothing.
    keys: Vec<Option<Key>>,
    /// The value that points at each of them.
    values: Vec<Key>,
}

impl LinkTargets {
    pub async fn load(
        db: Db<'_>,
        loaded: &mut LoadedRows<'_>,
        link: &Reference,
        values: BTreeSet<Key>,
    ) -> Result<Self> {
        Self::load_beside(db, loaded, link, values, HashMap::new()).await
    }

    /// `new` has the primary key of each row that is about to be stored, by what would point at it.
    pub async fn load_beside(
        db: Db<'_>,
        loaded: &mut LoadedRows<'_>,
        link: &Reference,
        values: BTreeSet<Key>,
        new: HashMap<Key, Key>,
    ) -> Result<Self> {
        let table = loaded.registry.get(link.table);
        let resolved = resolve(db, loaded.registry, link, values.clone()).await?;
        let (mut keys, mut pointing) = (Vec::new(), Vec::new());
        for value in values {
            match resolved.get(&value) {
                Some(found) => keys.extend(found.iter().cloned().map(Some)),
                None if link.to_columns == table.key => keys.push(Some(value.clone())),
                None => keys.push(new.get(&value).cloned()),
            }
            pointing.resize(keys.len(), value);
        }
        Store::on(db).load_rows(loaded, table, keys.iter().flatten().cloned().collect()).await?;
        Ok(Self { table: table.id, keys, values: pointing })
    }

    pub fn are_visible(&self, judge: &mut Judge<'_>) -> bool {
        self.keys.iter().all(|key| self.is_visible(key, judge))
    }

    /// The values that point at a hidden row or at none.
    pub fn unseen(&self, judge: &mut Judge<'_>) -> BTreeSet<Key> {
        let pairs = self.keys.iter().zip(&self.values);
        pairs.filter(|(key, _)| !self.is_visible(key, judge)).map(|pair| pair.1.clone()).collect()
    }

    fn is_visible(&self, key: &Option<Key>, judge: &mut Judge<'_>) -> bool {
        key.as_ref().is_some_and(|key| !judge.on_key(self.table, key).is_empty())
    }
}

impl Rights<'_> {
    pub(super) fn require_references(
        self,
        from: &Table,
        link: &Reference,
        targets: &LinkTargets,
        judge: &mut Judge<'_>,
    ) -> Result<(), Denial> {
        let table = self.session.registry().get(link.table);
        targets.keys.iter().flatten().try_for_each(|key| {
            let verdict = self.require_operation(
                table,
                &judge.access_by_key(table.id, key),
                &OperationCheck::to_point(from, link),
                &table.name,
            );
            verdict.map_err(|denial| denial.or_because("needed to point at the row"))
        })
    }

    /// The part of creating a row that is about its type, with the access roles held on its parent.
    pub(super) fn require_create_on_type(
        self,
        table: &Table,
        has_parent: bool,
        access_roles: AccessRoles,
    ) -> Result<(), Denial> {
        let roles = self.principal.grant(table);
        let is_part =
            has_parent && table.kind.is_some_and(Kind::is_dependent) && roles != TypeGrant::Denied;
        let level = if is_part || roles.gives(Permission::CREATE) {
            Permission::CREATE
        } else {
            Permission::NONE
        };
        let access = AccessOnRow { level, access_roles, ..AccessOnRow::default() };
        self.require_operation(
            table,
            &access,
            &OperationCheck::new(OperationKind::Create, &[], Permission::CREATE),
            &table.name,
        )
    }

    pub(super) fn require_create(
        self,
        table: &Table,
        facts: &RowFacts,
        judge: &mut Judge<'_>,
    ) -> Result<()> {
        let hidden =
            || unknown_reference(table, table.context.iter().flat_map(|context| &context.columns));
        self.may_create(table, facts, judge)
            .map_err(|denial| denial.map_or_else(hidden, Error::from))
    }

    /// Fails with `None` if the parent is hidden or not there.
    pub fn may_create(
        self,
        table: &Table,
        facts: &RowFacts,
        judge: &mut Judge<'_>,
    ) -> Result<(), Option<Denial>> {
        let (Some(context), Some(parent)) = (&table.context, &facts.parent) else {
            return Ok(self.require_create_on_type(table, false, AccessRoles::NONE)?);
        };
        let (parents, access) = (
            self.session.registry().get(context.table),
            judge.access_by_key(context.table, parent),
        );
        let is_visible = !judge.on_key(context.table, parent).is_empty();
        self.require_create_on_type(
            table,
            true,
            if is_visible { access.access_roles } else { AccessRoles::NONE },
        )?;
        if !is_visible {
            return Err(None);
        }
        let verdict = self.require_operation(
            parents,
            &access,
            &OperationCheck::to_add_child(table),
            &parents.name,
        );
        Ok(verdict
            .map_err(|denial| denial.or_because("it or ADD_CHILD is needed on the parent"))?)
    }

    /// Taking a row away from its parent or its ends needs no level on those, but a rule may refuse it.
    pub(super) fn require_remove<'k>(
        self,
        table: &Table,
        from: impl Iterator<Item = (&'k Reference, &'k Option<Key>)>,
        judge: &mut Judge<'_>,
    ) -> Result<(), Denial> {
        let check = OperationCheck::new(OperationKind::Remove, &table.family, Permission::READ);
        if self.principal.rules.is_empty() {
            return Ok(());
        }
        for (link, key) in from {
            let (other, access) = (
                self.session.registry().get(link.table),
                key.as_ref().map(|key| judge.access_by_key(link.table, key)),
            );
            if let Some(access) = access
                .filter(|access| self.principal.refusing_rule(other, access, &check).is_some())
            {
                self.require_operation(other, &access, &check, &other.name)?;
            }
        }
        Ok(())
    }

    pub(super) async fn require_owners(self, owners: &BTreeSet<PartyId>) -> Result<()> {
        let known = self.session.store().parties(owners).await?;
        owners.iter().try_for_each(|owner| {
            known.get(owner).ok_or_else(|| missing_party(*owner))?;
            self.session.require_may_give_to(self.principal, *owner)
        })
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
    loaded: &LoadedRows<'_>,
    table: &Table,
    moved: &[(&Key, &RowFacts)],
) -> Result<()> {
    if !table.is_tree() {
        return Ok(());
    }
    let mut deepest = 0;
    for (key, facts) in moved {
        let ancestors: Vec<_> = loaded.ancestors(table, facts).collect();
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
            "WITH RECURSIVE acl_down AS (SELECT {key}, 0 AS acl_depth FROM {table.sql()} t \
             WHERE {tops} UNION ALL SELECT {key}, acl_depth + 1 FROM acl_down JOIN \
             {table.sql()} t ON {joined} WHERE acl_depth <= {room}) SELECT 1 FROM acl_down \
             WHERE acl_depth > {room}",
            key = table.key_list("t"),
            joined = context.joins("t", "acl_down")
        );
        if db.finds(below).await? {
            return Err(too_deep(table));
        }
    }
    Ok(())
}
