//! Follows the actions of foreign keys ahead of the database, through tables of every kind.
//!
//! No action may reach a hidden row. What it does to a visible one is held to the same rules as if
//! the user had done it, except that a plain reference to a deleted row may always be cleared.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use acl_core::Permission;

use super::audited_inserts::keys_where;
use super::carried::judged_columns;
use super::image::Fingerprints;
use super::{Changes, Rights, WatchedColumns};
use crate::base::error::{Denial, Error, Result, unsupported};
use crate::base::sql::{Column, Db, Key, LOOKUP_CHUNK, Lock, Predicate, Reader, Sql, in_keys, sql};
use crate::decide::{LoadedRows, OperationCheck};
use crate::schema::catalog::{Action, Feature, ForeignKey, Physical, Place};
use crate::schema::registry::{Registry, Table, TableId, Touch, Verb};
use crate::store::Store;

/// What a write does besides changing its own rows' columns.
#[derive(Default)]
pub(crate) struct Effects<'a> {
    /// The secured rows that it deletes.
    removed: Vec<(&'a Table, Vec<Key>)>,
    /// The visible rows that an action may change.
    changed: Vec<Changes<'a>>,
    /// The hidden rows that an action would change if the values that they point at did.
    hidden: Vec<(WatchedColumns<'a>, Fingerprints)>,
    /// A table whose rows would lose their parent, unless the statement puts that back.
    pub(super) orphans: Option<&'a Table>,
    /// One of those parents goes by a cascade, and so is not put back.
    pub(super) orphans_by_cascade: bool,
}

impl<'a> Effects<'a> {
    pub fn extend(&mut self, other: Self) {
        self.removed.extend(other.removed);
        self.changed.extend(other.changed);
        self.hidden.extend(other.hidden);
    }

    pub(super) fn without_orphans(self) -> Result<Self> {
        match self.orphans {
            Some(table) => Err(Error::Conflict(format!(
                "rows of `{}` would be left without their parent; delete or move them first",
                table.name
            ))),
            None => Ok(self),
        }
    }

    pub fn changed(&self) -> &[Changes<'a>] {
        &self.changed
    }

    /// Stands for any failure of the write, if a hidden row may have been its cause.
    pub fn refusal_for_failure(&self) -> Option<Error> {
        self.hidden.first().map(|(watch, _)| changes_hidden_row(watch.table))
    }

    /// For a delete that may have spared some of its rows, as a trigger can make it.
    pub(super) async fn forget_survivors(&mut self, db: Db<'_>, registry: &Registry) -> Result<()> {
        for (table, keys) in &mut self.removed {
            let mut survivors = BTreeSet::new();
            for chunk in keys.chunks(LOOKUP_CHUNK) {
                survivors.extend(keys_where(db, table, in_keys("t", &table.key, chunk)).await?);
            }
            // MySQL may have changed such a row before its turn, and nothing has checked that change.
            let place = &table.physical.place;
            let updates_it = |(to, touch): &(&Place, Touch<'_>)| {
                *to == place && matches!(touch, Touch::Update(_))
            };
            if !survivors.is_empty()
                && db.engine.checks_links_at_once()
                && registry.reach(place, Touch::Delete).iter().any(updates_it)
            {
                return Err(unsupported(
                    format!(
                        "a delete from `{}` that changes a row before it gets to it",
                        table.name
                    ),
                    "delete the rows that point at the others first",
                ));
            }
            keys.retain(|key| !survivors.contains(key));
        }
        Ok(())
    }

    /// Checks what the actions changed. Returns whether the write reshaped a tree.
    pub async fn finish(&self, rights: Rights<'_>) -> Result<bool> {
        let (db, mut changed_tree) = (rights.session.db, false);
        for (watch, before) in &self.hidden {
            if watch.fingerprints(db, &watch.assigned, &Vec::from_iter(before.keys())).await?
                != *before
            {
                return Err(changes_hidden_row(watch.table));
            }
        }
        for changes in &self.changed {
            changed_tree |= changes.check_afterwards().await?;
        }
        for (table, keys) in &self.removed {
            Store::on(db).close_history(table, &Vec::from_iter(keys)).await?;
            changed_tree |= table.is_tree() && !keys.is_empty();
        }
        Ok(changed_tree)
    }
}

fn changes_hidden_row(table: &Table) -> Error {
    Denial::new(Permission::WRITE, &table.name).because("a foreign key would change it").into()
}

/// Some rows that are touched: with `via`, those that point at a row whose columns hold one of
/// `keys`, and otherwise the written table's own rows with these keys.
struct Step<'a> {
    place: &'a Place,
    touch: Touch<'a>,
    via: Option<&'a ForeignKey>,
    keys: Vec<Key>,
    /// They are changed whatever values the write sets.
    is_certain: bool,
    /// The rows that they point at were reached by an action themselves.
    is_remote: bool,
}

/// The rows of one declared table that the actions reach.
#[derive(Default)]
struct Reached<'a> {
    deleted: BTreeSet<Key>,
    /// With whether the parent of each goes by a cascade.
    orphaned: BTreeMap<Key, bool>,
    /// With whether each is sure to change.
    updated: BTreeMap<Key, bool>,
    /// Those of them to which more is done than clearing a plain reference.
    rewritten: BTreeSet<Key>,
    columns: Vec<&'a Column>,
}

impl<'a> Reached<'a> {
    fn add(&mut self, table: &Table, step: &Step<'a>, keys: Vec<Key>) {
        match &step.touch {
            Touch::Delete => self.deleted.extend(keys),
            Touch::Orphan => keys
                .into_iter()
                .for_each(|key| *self.orphaned.entry(key).or_default() |= step.is_remote),
            Touch::Update(_) if keys.is_empty() => {}
            Touch::Update(columns) => {
                let new: Vec<_> =
                    columns.iter().filter(|column| !self.columns.contains(column)).collect();
                self.columns.extend(new);
                let decides_access = |column: &&Column| {
                    judged_columns(table).contains(column) || table.key.contains(column)
                };
                let only_clears = step.is_certain
                    && step.via.is_some_and(|key| key.on_delete == Action::SetNull)
                    && !columns.iter().any(decides_access);
                if !only_clears {
                    self.rewritten.extend(keys.iter().cloned());
                }
                keys.into_iter()
                    .for_each(|key| *self.updated.entry(key).or_default() |= step.is_certain);
            }
        }
    }
}

impl<'a> Rights<'a> {
    /// Locks the rows that touching those with `keys` reaches, and checks what can be known beforehand.
    pub(crate) async fn follow(
        self,
        table: &'a Table,
        keys: Vec<Key>,
        touch: Touch<'a>,
    ) -> Result<Effects<'a>> {
        let (registry, mut effects) = (self.session.registry(), Effects::default());
        let own: BTreeSet<_> =
            if touch == Touch::Delete { keys.iter().cloned().collect() } else { BTreeSet::new() };
        let first = Step {
            place: &table.physical.place,
            touch,
            via: None,
            keys,
            is_certain: false,
            is_remote: false,
        };
        for (id, mut reached) in self.walk(table, first).await? {
            let is_gone = |key: &Key| id == table.id && own.contains(key);
            reached.deleted.retain(|key| !is_gone(key));
            reached.orphaned.retain(|key, _| !is_gone(key) && !reached.deleted.contains(key));
            reached.updated.retain(|key, _| !is_gone(key) && !reached.deleted.contains(key));
            self.check_reached(registry.get(id), reached, &mut effects).await?;
        }
        effects.removed.extend(table.is_secured().then(|| (table, Vec::from_iter(own))));
        Ok(effects)
    }

    /// Goes from table to table, along each foreign key that acts.
    async fn walk(
        self,
        written: &'a Table,
        first: Step<'a>,
    ) -> Result<BTreeMap<TableId, Reached<'a>>> {
        let registry = self.session.registry();
        let (mut pending, mut seen) = (vec![first], HashSet::new());
        let mut reached = BTreeMap::<_, Reached<'a>>::new();
        while let Some(step) = pending.pop() {
            let checked = registry
                .declared_at(step.place)
                .filter(|table| step.via.is_some() && table.checks(&step.touch));
            let onward = registry.checked_actions(step.place, &step.touch);
            if checked.is_none() && onward.is_empty() {
                continue;
            }
            let (keys, next) = self.lock_rows(written, &step, checked, &onward).await?;
            if let Some(table) = checked {
                keys.iter().try_for_each(|key| table.require_whole_key(key))?;
                reached.entry(table.id).or_default().add(table, &step, keys);
            }
            for ((key, touch), values) in onward.into_iter().zip(next) {
                let is_certain = step.touch == Touch::Delete;
                let way =
                    (std::ptr::from_ref(key).addr(), std::mem::discriminant(&touch), is_certain);
                let keys: Vec<_> =
                    values.into_iter().filter(|value| seen.insert((way, value.clone()))).collect();
                pending.extend((!keys.is_empty()).then_some(Step {
                    place: &key.from,
                    touch,
                    via: Some(key),
                    keys,
                    is_certain,
                    is_remote: step.via.is_some(),
                }));
            }
        }
        Ok(reached)
    }

    /// Locks the rows of a step. Returns their keys if their table is `checked`, and for each `onward`
    /// foreign key the values that it may point at.
    async fn lock_rows(
        self,
        written: &Table,
        step: &Step<'_>,
        checked: Option<&Table>,
        onward: &[(&ForeignKey, Touch<'_>)],
    ) -> Result<(Vec<Key>, Vec<BTreeSet<Key>>)> {
        let (db, registry) = (self.session.db, self.session.registry());
        let pointed_at =
            onward.iter().flat_map(|(key, _)| &key.to_columns).map(|column| column.select("t"));
        let list = Sql::list(
            checked.map(|table| table.select_identity("t")).into_iter().chain(pointed_at),
        );
        let (mut keys, mut next) = (Vec::new(), vec![BTreeSet::new(); onward.len()]);
        let mut read = |row: &mut Reader<'_>| {
            keys.extend(checked.map(|table| table.read_identity(row)).transpose()?);
            for ((key, _), values) in onward.iter().zip(&mut next) {
                values.extend(row.link(&key.to_columns)?);
            }
            Ok(())
        };
        for chunk in step.keys.chunks(LOOKUP_CHUNK) {
            let rows = match step.via {
                Some(key) => pointing_rows(registry, key, chunk)?,
                None => sql!("{written.sql()} t WHERE {}", in_keys("t", &written.key, chunk)),
            };
            db.rows(sql!("SELECT {list} FROM {rows}{db.engine.lock(Lock::Exclusive)}"), &mut read)
                .await?;
        }
        Ok((keys, next))
    }

    async fn check_reached(
        self,
        table: &'a Table,
        reached: Reached<'a>,
        effects: &mut Effects<'a>,
    ) -> Result<()> {
        let (db, registry) = (self.session.db, self.session.registry());
        effects.orphans = effects.orphans.or((!reached.orphaned.is_empty()).then_some(table));
        effects.orphans_by_cascade |= reached.orphaned.values().any(|is_remote| *is_remote);
        if !reached.deleted.is_empty() {
            self.require_cascaded_delete(table, &reached.deleted).await?;
            effects.removed.push((table, Vec::from_iter(reached.deleted)));
        }
        if reached.updated.is_empty() {
            return Ok(());
        }
        table.require_open_for(Verb::Update)?;
        let watch = WatchedColumns { registry, table, assigned: reached.columns };
        let images = watch.images(db, &Vec::from_iter(reached.updated.keys())).await?;
        let mut changes = Changes::new(self, watch.clone(), images).await?;
        let visible: BTreeSet<_> = changes.keys().collect();
        let hidden: Vec<_> =
            reached.updated.iter().filter(|(key, _)| !visible.contains(key)).collect();
        if hidden.iter().any(|(_, is_certain)| **is_certain) {
            return Err(changes_hidden_row(table));
        }
        if !hidden.is_empty() {
            let keys: Vec<_> = hidden.into_iter().map(|(key, _)| key).collect();
            let before = watch.fingerprints(db, &watch.assigned, &keys).await?;
            effects.hidden.push((watch, before));
        }
        changes.rows.retain(|row| reached.rewritten.contains(&row.image.key));
        changes.remember_doubtful_columns().await?;
        effects.changed.push(changes);
        Ok(())
    }

    async fn require_cascaded_delete(self, table: &'a Table, keys: &BTreeSet<Key>) -> Result<()> {
        let (db, registry) = (self.session.db, self.session.registry());
        let images = WatchedColumns { registry, table, assigned: Vec::new() }
            .images(db, &Vec::from_iter(keys))
            .await?;
        let mut loaded = LoadedRows::new(registry);
        Store::on(db)
            .load_support(
                &mut loaded,
                table,
                &images.iter().map(|image| &image.facts).collect::<Vec<_>>(),
            )
            .await?;
        let (mut judge, check) =
            (loaded.judge(self.principal), OperationCheck::of_permission(Permission::DELETE));
        // The other ends of a junction row do not count: it goes with any of them.
        let may_delete = |access| {
            self.principal.sees(table, &access) && self.principal.allows(table, &access, &check)
        };
        if images.len() < keys.len()
            || !images.iter().all(|image| may_delete(judge.access_on(table, &image.facts)))
        {
            return Err(Denial::new(Permission::DELETE, &table.name)
                .because("the delete would cascade to it")
                .into());
        }
        Ok(())
    }
}

/// What follows FROM to give, as `t`, every row on which `key` might act for these values.
fn pointing_rows(registry: &Registry, key: &ForeignKey, values: &[Key]) -> Result<Sql> {
    let refusal = |cause: &str, instead| {
        Err(unsupported(
            format!("the foreign key `{}` of `{}` acts on {cause}", key.name, key.from.1),
            instead,
        ))
    };
    let hides_rows = |table: &Physical| table.has(Feature::RowSecurity);
    let tables = &registry.catalog.tables;
    let (Some(parent), false) =
        (tables.get(&key.to), tables.get(&key.from).is_some_and(hides_rows))
    else {
        return refusal(
            "rows that PostgreSQL's row security hides from the guard",
            "turn that off for this role",
        );
    };
    let pairs = || key.columns.iter().zip(&key.to_columns);
    if pairs().any(|(here, there)| here.is_matched_by_bytes_with(there)) {
        return refusal("rows that it matches across two types", "give its columns the same type");
    }
    let on = Predicate::all(pairs().map(|(here, there)| here.may_point_at("t", there, "p")));
    Ok(sql!(
        "{key.from_sql} t JOIN {parent.sql} p ON {on} WHERE {}",
        in_keys("p", &key.to_columns, values)
    ))
}
