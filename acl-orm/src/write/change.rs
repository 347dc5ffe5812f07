//! The rules for changing rows that exist, by whatever route.

use std::collections::{BTreeSet, HashMap};

use acl_core::Permission;

use super::rows::{Target, ancestry_within_limit};
use super::{Image, Rights, Watch};
use crate::error::{Denial, Error, Result};
use crate::registry::Table;
use crate::sql::{Column, Engine, Key, Lock};
use crate::store::{Facts, Judge, World};

/// Locked rows that the user can see, as they were before a write.
pub(crate) struct Changes<'a> {
    rights: Rights<'a>,
    watch: Watch<'a>,
    pub rows: Vec<Held>,
    /// What the rows depended on.
    pub world: World<'a>,
    /// For the rows on which some assigned column may not change.
    fingerprints: HashMap<Key, Vec<Option<Vec<u8>>>>,
}

pub(crate) struct Held {
    pub image: Image,
    pub held: Permission,
    /// With all of the user's projects counting.
    held_anywhere: Permission,
}

impl<'a> Changes<'a> {
    /// Leaves out the rows that the user may not read.
    pub async fn new(rights: Rights<'a>, watch: Watch<'a>, images: Vec<Image>) -> Result<Self> {
        let (table, mut world) = (watch.table, World::new(watch.registry));
        world
            .support(
                rights.session.db,
                table,
                &images.iter().map(|image| &image.facts).collect::<Vec<_>>(),
            )
            .await?;
        let anywhere = watch.assigns_links_or_access().then(|| rights.principal.in_all_projects());
        let (mut here, mut anywhere) =
            (world.judge(rights.principal), anywhere.as_ref().map(|all| world.judge(all)));
        let rows = images.iter().filter_map(|image| {
            let held = here.on(table, &image.facts);
            let held_anywhere =
                anywhere.as_mut().map_or(held, |judge| judge.on(table, &image.facts));
            (!held.is_empty()).then(|| Held { image: image.clone(), held, held_anywhere })
        });
        let rows = rows.collect();
        Ok(Self { rights, watch, rows, world, fingerprints: HashMap::new() })
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.rows.iter().map(|row| &row.image.key)
    }

    fn table(&self) -> &'a Table {
        self.watch.table
    }

    fn require_column(&self, held: Permission, column: &Column) -> Result<(), Denial> {
        let table = self.table();
        let level = match Some(column) {
            key if key == table.project_key.as_ref() => Permission::USE,
            owner if owner == table.owner.as_ref() => Permission::SET_OWNER,
            _ if !table.is_access_column(column) => table.write_level(column),
            _ if table.kind.is_some_and(acl_core::Kind::is_dependent) => Permission::WRITE,
            _ => Permission::SET_PERMISSION,
        };
        match level {
            Permission::WRITE => self.rights.require(held, level, &table.name),
            _ => self.rights.require(held, level, format_args!("{}.{}", table.name, column.name)),
        }
    }

    /// Such a user may take the row out of that project, with no more than READ on it.
    fn administers_a_project_of(&self, facts: &Facts) -> bool {
        let key = facts.project_key.and_then(|id| self.world.project_keys.get(&id));
        key.into_iter().flat_map(|key| key.entries()).any(|(project, _)| {
            self.rights.principal.level_in(project).contains(Permission::SET_PERMISSION)
        })
    }

    /// Refuses a user who could change none of the assigned columns, before any trigger fires.
    pub async fn check_beforehand(&mut self) -> Result<()> {
        let mut doubtful = Vec::new();
        for Held { image, held, .. } in &self.rows {
            let verdicts: Vec<_> = self
                .watch
                .assigned
                .iter()
                .map(|column| match Some(*column) == self.table().project_key.as_ref() {
                    true if self.administers_a_project_of(&image.facts) => Ok(()),
                    _ => self.require_column(*held, column),
                })
                .collect();
            if !held.contains(Permission::WRITE) && verdicts.iter().all(Result::is_err) {
                verdicts.into_iter().collect::<Result<(), _>>()?;
            }
            if self.watch.plain_columns().any(|column| self.require_column(*held, column).is_err())
            {
                doubtful.push(&image.key);
            }
        }
        self.fingerprints =
            self.watch.fingerprints(self.rights.session.db, &doubtful).await?.into_iter().collect();
        Ok(())
    }

    /// Checks what the write changed. Returns whether that includes access in a tree.
    pub async fn check_afterwards(&self) -> Result<bool> {
        let db = self.rights.session.db;
        let mut changed = Vec::new();
        let mut after = HashMap::new();
        if self.watch.assigns_links_or_access() {
            let images = self.watch.images(db, &self.keys().collect::<Vec<_>>()).await?;
            after.extend(images.into_iter().map(|image| (image.key.clone(), image)));
            for before in &self.rows {
                let after =
                    after.get(&before.image.key).ok_or_else(|| self.table().missing_row())?;
                changed.extend((*after != before.image).then_some((before, after)));
            }
        }
        // References first: any other verdict would show that the row pointed at exists.
        let world = self.check_references(&changed).await?;
        self.check_columns().await?;
        changed.retain(|(before, after)| before.image.facts != after.facts);
        self.check_access(&changed, &world).await?;
        Ok(self.table().is_tree() && !changed.is_empty())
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
        Some(super::rows::unknown_reference(
            table,
            all.filter(|columns| is_assigned(columns)).flatten(),
        ))
    }

    /// Returns what the changed rows depend on now.
    async fn check_references(&self, changed: &[(&Held, &Image)]) -> Result<World<'a>> {
        let (db, table) = (self.rights.session.db, self.table());
        let unknown = || self.unknown_reference().unwrap_or_else(|| table.missing_row());
        let moved = || {
            changed.iter().filter(|(before, after)| before.image.facts.parent != after.facts.parent)
        };
        let mut world = World::new(self.watch.registry);
        if db.engine == Engine::MySql && table.is_tree() && moved().next().is_some() {
            // The other half of a loop may be newer than this transaction's snapshot.
            world.lock = Lock::Share;
        }
        world
            .support(db, table, &changed.iter().map(|(_, after)| &after.facts).collect::<Vec<_>>())
            .await?;
        let mut targets = Vec::new();
        for (index, link) in self.watch.references().enumerate() {
            let repointed = changed.iter().filter(|(before, after)| {
                before.image.references.get(index) != after.references.get(index)
            });
            let keys =
                repointed.filter_map(|(_, after)| after.references.get(index)?.clone()).collect();
            targets.push((link, Target::load(db, &mut world, link, keys).await?));
        }
        let mut judge = world.judge(self.rights.principal);
        let mut held = Vec::new();
        for (link, targets) in &targets {
            held.extend(targets.each_held(&mut judge).map(|held| (held, *link)));
        }
        let parents = table.context.iter().flat_map(|context| {
            moved().filter_map(|(_, after)| Some((context.table, after.facts.parent.as_ref()?)))
        });
        if held.iter().any(|(held, _)| held.is_empty())
            || parents.into_iter().any(|(table, key)| judge.on_key(table, key).is_empty())
        {
            return Err(unknown());
        }
        held.into_iter().try_for_each(|(held, link)| self.rights.require_reference(held, link))?;
        Ok(world)
    }

    async fn check_columns(&self) -> Result<()> {
        let keys: Vec<_> = self.fingerprints.keys().collect();
        let after: HashMap<_, _> =
            self.watch.fingerprints(self.rights.session.db, &keys).await?.into_iter().collect();
        for Held { image, held, .. } in &self.rows {
            let Some(before) = self.fingerprints.get(&image.key) else { continue };
            let after = after.get(&image.key).ok_or_else(|| self.table().missing_row())?;
            for (column, (before, after)) in
                self.watch.plain_columns().zip(before.iter().zip(after))
            {
                if before != after {
                    self.require_column(*held, column)?;
                }
            }
        }
        Ok(())
    }

    async fn check_access(&self, changed: &[(&Held, &Image)], world: &World<'a>) -> Result<()> {
        let (table, everywhere) = (self.table(), self.rights.principal.in_all_projects());
        // A new owner is a right of its own, so it does not count as a gain.
        let same_owner = |(before, after): &(&Held, &Image)| Facts {
            owner: before.image.facts.owner,
            ..after.facts.clone()
        };
        let same_owner: Vec<_> = changed.iter().map(same_owner).collect();
        let (mut here, mut anywhere) =
            (world.judge(self.rights.principal), world.judge(&everywhere));
        let (mut owners, mut moved) = (BTreeSet::new(), Vec::new());
        for ((before, after), same_owner) in changed.iter().zip(&same_owner) {
            let (old, new) = (&before.image.facts, &after.facts);
            self.check_row(before, new, world, &mut here)?;
            owners.extend(new.owner.filter(|_| new.owner != old.owner));
            moved.extend((new.parent != old.parent).then_some((&after.key, new)));
            let gains = !before.held.contains(here.on(table, same_owner))
                || !before.held_anywhere.contains(anywhere.on(table, same_owner));
            if gains && table.kind.is_some_and(acl_core::Kind::has_owner) {
                let denial = Denial::new(Permission::FULL, &table.name);
                return Err(denial
                    .because("a change may not leave its maker with more than before")
                    .into());
            }
        }
        self.rights.require_owners(&owners).await?;
        ancestry_within_limit(self.rights.session.db, world, table, &moved).await
    }

    fn check_row(
        &self,
        before: &Held,
        new: &Facts,
        world: &World<'_>,
        judge: &mut Judge<'_>,
    ) -> Result<()> {
        let (table, old, held) = (self.table(), &before.image.facts, before.held);
        let parent = table.context.as_ref().and_then(|context| context.columns.first());
        let columns = [
            (old.owner != new.owner, table.owner.as_ref()),
            (old.item_key != new.item_key, table.item_key.as_ref()),
            (old.inherit != new.inherit, table.inherit.as_ref()),
            (old.parent != new.parent, parent),
        ];
        for column in columns.into_iter().filter_map(|(changed, column)| column.filter(|_| changed))
        {
            self.require_column(held, column)?;
        }
        if old.parent != new.parent {
            self.rights.require_create(table, new, judge)?;
        }
        self.rights.require_keys(table, held, (old, &self.world), (new, world))
    }

    /// Checks a delete of the rows. Returns whether it reaches into a tree.
    pub async fn check_delete(&self) -> Result<bool> {
        let table = self.table();
        self.rows
            .iter()
            .try_for_each(|row| self.rights.require(row.held, Permission::DELETE, &table.name))?;
        let cascades_into_tree =
            self.rights.check_cascades(table, self.keys().cloned().collect()).await?;
        Ok(cascades_into_tree || (table.is_tree() && !self.rows.is_empty()))
    }
}
