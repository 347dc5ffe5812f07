//! The rules for changing rows that exist, by whatever route.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use acl_core::{AccessRoles, Holder, Permission, StoredRule};

use super::actions::Effects;
use super::failures::{hidden_column, key_changed};
use super::image::Fingerprints;
use super::rows::{LinkTargets, ancestry_within_limit, unreadable_afterwards};
use super::shares::RightsOnRow;
use super::{Rights, RowImage, WatchedColumns, notes};
use crate::base::error::{Denial, Error, Result};
use crate::base::sql::{Column, Key, Lock};
use crate::decide::{AccessOnRow, Judge, LoadedRows, OperationCheck, RowFacts};
use crate::filter::keyring::Keyring;
use crate::schema::registry::{Reference, Table, Touch};
use crate::store::Store;

/// Locked rows that the user can see, as they were before a write.
pub(crate) struct Changes<'a> {
    pub rights: Rights<'a>,
    pub(super) watch: WatchedColumns<'a>,
    pub rows: Vec<LockedRow>,
    /// What the rows depended on.
    pub loaded: LoadedRows<'a>,
    /// For the rows on which some assigned column may not change.
    fingerprints: Fingerprints,
    /// The user's keyring as of after the rows were locked.
    pub(super) keyring: Arc<Keyring>,
    /// Only the write itself can find out where it points one of their links.
    pub(super) has_unforeseen_link: bool,
}

pub(crate) struct LockedRow {
    pub image: RowImage,
    pub held: Permission,
    pub access: AccessOnRow,
    /// With all of the user's projects counting.
    held_anywhere: Permission,
}

impl<'a> Changes<'a> {
    /// Leaves out the rows that the user may not read.
    pub async fn new(
        rights: Rights<'a>,
        watch: WatchedColumns<'a>,
        images: Vec<RowImage>,
    ) -> Result<Self> {
        let (table, mut loaded) = (watch.table, LoadedRows::new(watch.registry));
        rights
            .session
            .store()
            .load_support(
                &mut loaded,
                table,
                &images.iter().map(|image| &image.facts).collect::<Vec<_>>(),
            )
            .await?;
        let keyring = rights.require_current().await?;
        let anywhere = watch.needs_images_after().then(|| rights.principal.in_all_projects());
        let (mut here, mut anywhere) =
            (loaded.judge(rights.principal), anywhere.as_ref().map(|all| loaded.judge(all)));
        let rows = images.iter().filter_map(|image| {
            let held = here.on(table, &image.facts);
            let held_anywhere =
                anywhere.as_mut().map_or(held, |judge| judge.on(table, &image.facts));
            (!held.is_empty()).then(|| LockedRow {
                image: image.clone(),
                held,
                access: here.access_on(table, &image.facts),
                held_anywhere,
            })
        });
        let rows: Vec<LockedRow> = rows.collect();
        rows.iter().try_for_each(|row| table.require_whole_key(&row.image.key))?;
        let (fingerprints, has_unforeseen_link) = (HashMap::new(), false);
        Ok(Self { rights, watch, rows, loaded, fingerprints, keyring, has_unforeseen_link })
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.rows.iter().map(|row| &row.image.key)
    }

    pub fn table(&self) -> &'a Table {
        self.watch.table
    }

    /// Whether the rows are looked for again by their keys, or pass access on through them.
    pub(super) fn needs_fixed_keys(&self) -> bool {
        self.table().is_secured() || self.watch.needs_images_after()
    }

    /// The foreign keys to secured rows that the write can change, its context too.
    pub(super) fn links_set(&self) -> impl Iterator<Item = &'a Reference> {
        self.table().links().filter(|link| link.may_change_with(&self.watch.assigned))
    }

    pub(super) fn sets_links(&self) -> bool {
        self.links_set().next().is_some()
    }

    /// The rows on which the user may not read `column`.
    pub fn hiding(&self, column: &Column) -> Vec<&Key> {
        let rows = self
            .rows
            .iter()
            .filter(|row| self.rights.principal.hides(self.table(), &row.access, column));
        rows.map(|row| &row.image.key).collect()
    }

    fn require_column(&self, row: &LockedRow, column: &Column) -> Result<(), Denial> {
        let (table, check) = (self.table(), OperationCheck::to_change(self.table(), column));
        match check.level {
            Permission::WRITE if !check.is_named_by_a_rule(self.rights.principal, table) => {
                self.rights.require_operation(table, &row.access, &check, &table.name)
            }
            _ => self.rights.require_operation(
                table,
                &row.access,
                &check,
                format_args!("{}.{}", table.name, column.name),
            ),
        }
    }

    /// A column that is hidden on a row has to stay as it is there.
    fn require_value(&self, row: &LockedRow, column: &Column) -> Result<(), Denial> {
        self.require_column(row, column)?;
        match self.rights.principal.hides(self.table(), &row.access, column) {
            true => Err(hidden_column(self.table())),
            false => Ok(()),
        }
    }

    /// Such a user may take the row out of that project, with no more than READ on it.
    fn administers_a_project_of(&self, facts: &RowFacts) -> bool {
        let key = facts.project_key.and_then(|id| self.loaded.project_keys.get(&id));
        key.into_iter().flat_map(|key| key.entries()).any(|(project, _)| {
            self.rights.principal.level_in(project).contains(Permission::SET_PERMISSION)
        })
    }

    /// Refuses a user who could change none of the assigned columns, before any trigger fires.
    pub async fn check_beforehand(&mut self) -> Result<()> {
        for row @ LockedRow { image, held, .. } in &self.rows {
            let verdicts: Vec<_> = self
                .watch
                .assigned
                .iter()
                .map(|column| match Some(*column) == self.table().project_key.as_ref() {
                    true if self.administers_a_project_of(&image.facts) => Ok(()),
                    _ => self.require_column(row, column),
                })
                .collect();
            if !held.contains(Permission::WRITE) && verdicts.iter().all(Result::is_err) {
                verdicts.into_iter().collect::<Result<(), _>>()?;
            }
        }
        self.remember_doubtful_columns().await
    }

    /// Notes the values of the assigned columns on the rows where some of them may not change.
    pub(super) async fn remember_doubtful_columns(&mut self) -> Result<()> {
        let is_doubtful = |row: &&LockedRow| {
            self.watch.plain_columns().any(|column| self.require_value(row, column).is_err())
        };
        let doubtful: Vec<_> =
            self.rows.iter().filter(is_doubtful).map(|row| &row.image.key).collect();
        self.fingerprints = self.plain_fingerprints(&doubtful).await?;
        Ok(())
    }

    async fn plain_fingerprints(&self, keys: &[&Key]) -> Result<Fingerprints> {
        let columns: Vec<_> = self.watch.plain_columns().collect();
        self.watch.fingerprints(self.rights.session.db, &columns, keys).await
    }

    /// Follows the foreign keys that act when the assigned columns change.
    pub async fn follow_update(&self) -> Result<Effects<'a>> {
        let touch = Touch::Update(self.watch.assigned.clone());
        self.rights.follow(self.table(), self.keys().cloned().collect(), touch).await
    }

    /// Checks what the write changed. Returns whether that includes access in a tree.
    pub async fn check_afterwards(&self) -> Result<bool> {
        self.check_changes(false).await
    }

    /// The same. With `must_stay_visible`, the caller will read the rows back.
    pub(super) async fn check_changes(&self, must_stay_visible: bool) -> Result<bool> {
        let after = self.images_afterwards().await?;
        let mut changed = self.changed(&after)?;
        // References first: any other verdict would show that the row pointed at exists.
        let loaded = self.check_references(&changed).await?;
        self.check_columns().await?;
        changed.retain(|(before, after)| before.image.facts != after.facts);
        self.check_access(&changed, &loaded).await?;
        let mut judge = loaded.judge(self.rights.principal);
        if must_stay_visible
            && changed.iter().any(|(_, after)| judge.on(self.table(), &after.facts).is_empty())
        {
            return Err(unreadable_afterwards(self.table()));
        }
        Ok(self.table().is_tree() && !changed.is_empty())
    }

    /// Checks no more than where the rows point now.
    pub(super) async fn check_links_afterwards(&self) -> Result<()> {
        let after = self.images_afterwards().await?;
        self.check_references(&self.changed(&after)?).await.map(drop)
    }

    async fn images_afterwards(&self) -> Result<HashMap<Key, RowImage>> {
        if !self.watch.needs_images_after() {
            return Ok(HashMap::new());
        }
        let keys = Vec::from_iter(self.keys());
        let images = self.watch.images(self.rights.session.db, &keys).await?;
        Ok(images.into_iter().map(|image| (image.key.clone(), image)).collect())
    }

    /// Each row that has changed, before and after.
    fn changed<'i>(
        &self,
        after: &'i HashMap<Key, RowImage>,
    ) -> Result<Vec<(&LockedRow, &'i RowImage)>> {
        let mut changed = Vec::new();
        if !self.watch.needs_images_after() {
            return Ok(changed);
        }
        for before in &self.rows {
            let after = after.get(&before.image.key).ok_or_else(key_changed)?;
            changed.extend((*after != before.image).then_some((before, after)));
        }
        Ok(changed)
    }

    /// The error for pointing an assigned foreign key at a row that is hidden or not there.
    pub fn unknown_reference(&self) -> Option<Error> {
        let table = self.table();
        let is_assigned =
            |columns: &[Column]| columns.iter().any(|column| self.watch.assigned.contains(&column));
        table.links().find(|link| is_assigned(&link.columns))?;
        let keys = self
            .watch
            .registry
            .catalog
            .foreign_keys
            .iter()
            .filter(|key| key.from == table.physical.place);
        let all = keys.map(|key| &key.columns).chain(table.links().map(|link| &link.columns));
        let columns = all.filter(|columns| is_assigned(columns)).flatten();
        Some(match super::rows::unknown_reference(table, columns) {
            Error::NotFound(row) if self.has_unforeseen_link => Error::NotFound(format!(
                "{row}, unless the statement has another fault; assign a plain value to see which"
            )),
            error => error,
        })
    }

    /// Returns what the changed rows depend on now.
    async fn check_references(
        &self,
        changed: &[(&LockedRow, &RowImage)],
    ) -> Result<LoadedRows<'a>> {
        let (db, table) = (self.rights.session.db, self.table());
        let unknown = || self.unknown_reference().unwrap_or_else(|| table.missing_row());
        let moved = || {
            changed.iter().filter(|(before, after)| before.image.facts.parent != after.facts.parent)
        };
        let mut loaded = LoadedRows::new(self.watch.registry);
        if db.engine.reads_past_snapshots() && table.is_tree() && moved().next().is_some() {
            // The other half of a loop may be newer than this transaction's snapshot.
            loaded.lock = Lock::Share;
        }
        Store::on(db)
            .load_support(
                &mut loaded,
                table,
                &changed.iter().map(|(_, after)| &after.facts).collect::<Vec<_>>(),
            )
            .await?;
        let mut targets = Vec::new();
        for (index, link) in self.watch.references().enumerate() {
            let repointed = changed.iter().filter(|(before, after)| {
                before.image.references.get(index) != after.references.get(index)
            });
            let keys =
                repointed.filter_map(|(_, after)| after.references.get(index)?.clone()).collect();
            targets.push((link, LinkTargets::load(db, &mut loaded, link, keys).await?));
        }
        let mut judge = loaded.judge(self.rights.principal);
        let parents = table.context.iter().flat_map(|context| {
            moved().filter_map(|(_, after)| Some((context.table, after.facts.parent.as_ref()?)))
        });
        if !targets.iter().all(|(_, targets)| targets.are_visible(&mut judge))
            || parents.into_iter().any(|(table, key)| judge.on_key(table, key).is_empty())
        {
            return Err(unknown());
        }
        targets.iter().try_for_each(|(link, targets)| {
            self.rights.require_references(table, link, targets, &mut judge)
        })?;
        Ok(loaded)
    }

    async fn check_columns(&self) -> Result<()> {
        let after = self.plain_fingerprints(&Vec::from_iter(self.fingerprints.keys())).await?;
        for row @ LockedRow { image, .. } in &self.rows {
            let Some(before) = self.fingerprints.get(&image.key) else { continue };
            let after = after.get(&image.key).ok_or_else(key_changed)?;
            for (column, (before, after)) in
                self.watch.plain_columns().zip(before.iter().zip(after))
            {
                if before != after {
                    self.require_value(row, column)?;
                }
            }
        }
        Ok(())
    }

    async fn check_access(
        &self,
        changed: &[(&LockedRow, &RowImage)],
        loaded: &LoadedRows<'a>,
    ) -> Result<()> {
        let (table, everywhere) = (self.table(), self.rights.principal.in_all_projects());
        // A new owner is a right of its own, so it does not count as a gain.
        let same_owner = |(before, after): &(&LockedRow, &RowImage)| RowFacts {
            owner: before.image.facts.owner,
            ..after.facts.clone()
        };
        let same_owner: Vec<_> = changed.iter().map(same_owner).collect();
        let rekeyed = changed.iter().map(|(before, after)| {
            let (old, new) = (&before.image.facts, &after.facts);
            let (item_key, project_key) = (
                new.item_key.filter(|key| Some(*key) != old.item_key),
                new.project_key.filter(|key| Some(*key) != old.project_key),
            );
            RowFacts { item_key, project_key, ..RowFacts::default() }
        });
        let named =
            self.rights.hold_keys(table, loaded, rekeyed.collect::<Vec<_>>().iter()).await?;
        let (mut here, mut anywhere) =
            (loaded.judge(self.rights.principal), loaded.judge(&everywhere));
        let (mut owners, mut moved, mut notes) = (BTreeSet::new(), Vec::new(), Vec::new());
        for ((before, after), same_owner) in changed.iter().zip(&same_owner) {
            let (old, new) = (&before.image.facts, &after.facts);
            self.check_row(before, new, &mut here)?;
            let holding = RightsOnRow { held: before.held, access: before.access, named: &named };
            self.rights.require_keys(table, &holding, (old, &self.loaded), (new, loaded))?;
            owners.extend(new.owner.filter(|owner| Some(*owner) != old.owner));
            moved.extend((new.parent != old.parent).then_some((&after.key, new)));
            if same_owner != old && table.kind.is_some_and(acl_core::Kind::has_owner) {
                let gains = !before.held.contains(here.on(table, same_owner))
                    || !before.held_anywhere.contains(anywhere.on(table, same_owner))
                    || self.gains_by_access_roles(before, here.access_on(table, same_owner))
                    || self.prolongs_own_share(before, new, loaded);
                if gains {
                    return Err(Denial::new(Permission::FULL, &table.name)
                        .because("a change may not leave its maker with more than before")
                        .into());
                }
            }
            notes.extend(notes::of_row(table, &after.key, (old, &self.loaded), (new, loaded)));
        }
        self.rights.require_owners(&owners).await?;
        ancestry_within_limit(self.rights.session.db, loaded, table, &moved).await?;
        self.rights.session.note(notes).await
    }

    /// An access role can be an asset, or through a rule that refuses, a burden.
    fn gains_by_access_roles(&self, before: &LockedRow, after: AccessOnRow) -> bool {
        let (principal, was) = (self.rights.principal, before.access);
        let shed = was.access_roles.without(after.access_roles);
        let is_shed = |rule: &StoredRule| {
            !rule.allows
                && matches!(rule.holder, Holder::Role(bit) if shed.meet(AccessRoles::of_bit(bit)))
        };
        let gains = !after.access_roles.without(was.access_roles).is_empty()
            && was.level != Permission::FULL;
        !principal.is_root && (gains || principal.rules.iter().any(is_shed))
    }

    /// Whoever holds a row through a share that will end gives nothing on it to their own parties.
    fn prolongs_own_share(
        &self,
        before: &LockedRow,
        new: &RowFacts,
        loaded: &LoadedRows<'_>,
    ) -> bool {
        let (principal, old, none) =
            (self.rights.principal, &before.image.facts, acl_core::ItemKey::default());
        let was = old.item_key.and_then(|id| self.loaded.item_keys.get(&id)).unwrap_or(&none);
        let is = new.item_key.and_then(|id| loaded.item_keys.get(&id)).unwrap_or(&none);
        let keeps_a_way = self.rights.gaining(was, is).any(|party| principal.is(party))
            || new
                .item_key
                .is_some_and(|id| old.item_key != Some(id) && loaded.named_keys.contains(&id));
        keeps_a_way
            && !principal.is_root
            && Judge::new(&self.loaded, principal, i64::MAX).access_on(self.table(), old)
                != before.access
    }

    fn check_row(&self, before: &LockedRow, new: &RowFacts, judge: &mut Judge<'_>) -> Result<()> {
        let (table, old) = (self.table(), &before.image.facts);
        let parent = table.context.as_ref().and_then(|context| context.columns.first());

        let columns = [
            (old.owner != new.owner, table.owner.as_ref()),
            (old.item_key != new.item_key, table.item_key.as_ref()),
            (old.inherit != new.inherit, table.inherit.as_ref()),
            (old.parent != new.parent, parent),
        ];
        for (is_changed, column) in columns {
            if is_changed && let Some(column) = column {
                self.require_column(before, column)?;
            }
        }
        // A project's administrator needs no level on the row, but limits and rules still bind.
        if let Some(column) = &table.project_key
            && old.project_key != new.project_key
            && !self.rights.principal.has_levels_only(table)
        {
            let access =
                AccessOnRow { level: before.access.level | Permission::USE, ..before.access };
            self.rights.require_operation(
                table,
                &access,
                &OperationCheck::to_change(table, column),
                &table.name,
            )?;
        }
        if old.parent != new.parent {
            self.rights.require_create(table, new, judge)?;
        }
        let left = table
            .context
            .iter()
            .zip([(&old.parent, &new.parent)])
            .chain(table.ends().iter().zip(old.ends.iter().zip(&new.ends)));
        let left = left.filter(|(_, (old, new))| old != new).map(|(link, (old, _))| (link, old));
        Ok(self.rights.require_remove(
            table,
            left,
            &mut self.loaded.judge(self.rights.principal),
        )?)
    }

    /// Checks a delete of the rows, and of all that goes with them.
    pub async fn check_delete(&self) -> Result<Effects<'a>> {
        self.check_removal().await?.without_orphans()
    }

    /// The same for a REPLACE, which may put the parent of an orphan back.
    pub(super) async fn check_removal(&self) -> Result<Effects<'a>> {
        let table = self.table();
        let mut judge = self.loaded.judge(self.rights.principal);
        for LockedRow { image: RowImage { facts, .. }, access, .. } in &self.rows {
            self.rights.require_operation(
                table,
                access,
                &OperationCheck::of_permission(Permission::DELETE),
                &table.name,
            )?;
            let links = table
                .context
                .iter()
                .zip([&facts.parent])
                .chain(table.ends().iter().zip(&facts.ends));
            self.rights.require_remove(table, links, &mut judge)?;
        }
        self.rights.follow(table, self.keys().cloned().collect(), Touch::Delete).await
    }
}
