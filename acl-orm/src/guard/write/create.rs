//! The rules for new rows.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use acl_core::{AccessRoles, ItemKey, PartyId, Permission, ProjectKey};

use super::Rights;
use super::rows::{LinkTargets, resolve, too_deep, unknown_reference, unreadable_afterwards};
use super::shares::RightsOnRow;
use crate::base::error::{Denial, Error, Result};
use crate::base::sql::{Cell, Column, Key};
use crate::decide::{AccessOnRow, Judge, LoadedRows, OperationCheck, ProjectScope, RowFacts};
use crate::guard::new_rows::NewRows;
use crate::guard::session::Session;
use crate::schema::catalog::DEEPEST_ROW;
use crate::schema::registry::Table;
use crate::store::named_keys::NamedKey;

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

    pub fn facts(&self, table: &Table) -> Result<RowFacts> {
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
        Ok(RowFacts {
            owner: id(&table.owner)?.map(PartyId::new),
            item_key: id(&table.item_key)?,
            project_key: id(&table.project_key)?,
            inherit: table.inherit.is_none(),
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

/// What holds for all the rows of one insert.
pub(super) struct InsertTerms<'a> {
    pub defaults: &'a Proposal<'a>,
    /// The columns that are given a value.
    pub given: &'a [&'a Column],
    /// A row's parent, or a row that it points at, may be another of them.
    pub may_point_at_each_other: bool,
    /// None of them is skipped, replaced or turned into an update.
    pub stores_every_row: bool,
    /// The caller will read them back, and take a hidden one for a failure.
    pub must_be_visible: bool,
}

impl<'a> Rights<'a> {
    /// What the library puts into the owner and key columns of a new row that leaves them NULL.
    pub(super) async fn defaults(self, table: &'a Table) -> Result<Proposal<'a>> {
        let (mut cells, creator) =
            (BTreeMap::new(), self.principal.acting(self.session.actor.user()));
        // A row that slips through report-only mode must not end up with every visitor for its owner.
        let owner = match creator == PartyId::ANONYMOUS && self.principal.is_lenient_on(table) {
            true => Cell::Null,
            false => Cell::Integer(creator.get()),
        };
        cells.extend(table.owner.iter().map(|column| (column.name.as_str(), owner.clone())));
        cells.extend(table.project_key.iter().map(|column| (column.name.as_str(), Cell::Null)));
        if let Some(column) = &table.item_key {
            let (Session { actor, acl, .. }, registry) = (self.session, self.session.registry());
            self.require_public_gains(&ItemKey::default(), &actor.default_shares)?;
            let key = ItemKey::clone(&actor.default_shares);
            let mut rows =
                NewRows { registry, table: &table.name, creator, scope: actor.identity.scope, key };
            acl.hooks.iter().try_for_each(|hook| hook(&mut rows))?;
            cells.insert(
                &column.name,
                self.session.intern_key(&rows.key).await?.map_or(Cell::Null, Cell::Integer),
            );
        }
        if let (Some(column), ProjectScope::One(project)) =
            (&table.project_key, self.session.actor.identity.scope)
        {
            self.require(self.principal.level_in(project), Permission::USE, "project").map_err(
                |denial| denial.because("new rows join the project that is being worked in"),
            )?;
            let mut key = ProjectKey::default();
            key.set(project, self.session.store().default_ceiling(project).await?);
            cells.insert(
                &column.name,
                self.session.intern_key(&key).await?.map_or(Cell::Null, Cell::Integer),
            );
        }
        Ok(Proposal(cells))
    }

    /// Checks rows to insert.
    pub(super) async fn check_creation(
        self,
        table: &'a Table,
        proposals: &[&Proposal<'_>],
        terms: &InsertTerms<'_>,
    ) -> Result<()> {
        if proposals.is_empty() {
            return Ok(());
        }
        let mut facts =
            proposals.iter().map(|proposal| proposal.facts(table)).collect::<Result<Vec<_>>>()?;
        if self.principal.has_levels_only(table) {
            for facts in &facts {
                self.require_create_on_type(table, facts.parent.is_some(), AccessRoles::NONE)?;
            }
        }
        require_links_set(table, proposals)?;
        self.require_first_owners(table, &facts).await?;
        let mut loaded = self.load_parents(table, &mut facts).await?;
        let targets = self.load_targets(table, proposals, terms, &mut loaded).await?;
        // What the library fills in is not the creator's doing.
        let default = terms.defaults.facts(table)?;
        let without_default = |facts: &RowFacts| RowFacts {
            item_key: facts.item_key.filter(|key| Some(*key) != default.item_key),
            ..facts.clone()
        };
        let chosen: Vec<_> = facts.iter().map(without_default).collect();
        let named = self.hold_keys(table, &loaded, chosen.iter()).await?;
        if terms.may_point_at_each_other && table.links().any(|link| link.table == table.id) {
            add_new_rows(table, proposals, &facts, &mut loaded)?;
        }
        let mut judge = loaded.judge(self.principal);
        require_visible_parents(table, &facts, &mut judge)?;
        for (facts, chosen) in facts.iter().zip(chosen) {
            self.require_create(table, facts, &mut judge)?;
            let project_key = chosen.project_key.filter(|key| Some(*key) != default.project_key);
            let chosen = RowFacts { project_key, ..chosen };
            let access = self.require_first_keys(table, &chosen, (&loaded, &named), &mut judge)?;
            let access_roles = access.access_roles | judge.access_on(table, facts).access_roles;
            self.require_given_columns(
                table,
                &AccessOnRow { access_roles, ..access },
                terms.given,
            )?;
            if table.is_tree() && loaded.ancestors(table, facts).count() > DEEPEST_ROW {
                return Err(too_deep(table));
            }
            if terms.must_be_visible && judge.on(table, facts).is_empty() {
                return Err(unreadable_afterwards(table));
            }
        }
        for (link, targets) in table.references.iter().zip(&targets) {
            if !targets.are_visible(&mut judge) {
                return Err(unknown_reference(table, link.columns.iter()));
            }
            self.require_references(table, link, targets, &mut judge)?;
        }
        Ok(())
    }

    /// Spells each row's parent as that spells its own key, and loads all that the rows depend on.
    async fn load_parents(
        self,
        table: &'a Table,
        facts: &mut [RowFacts],
    ) -> Result<LoadedRows<'a>> {
        let registry = self.session.registry();
        if let Some(context) = &table.context {
            let values = facts.iter().filter_map(|facts| facts.parent.clone()).collect();
            let parents = resolve(self.session.db, registry, context, values).await?;
            for parent in facts.iter_mut().filter_map(|facts| facts.parent.as_mut()) {
                if let Some(key) = parents.get(parent).and_then(|found| found.first()) {
                    parent.clone_from(key);
                }
            }
        }
        let mut loaded = LoadedRows::new(registry);
        self.session.store().load_support(&mut loaded, table, &Vec::from_iter(&*facts)).await?;
        Ok(loaded)
    }

    /// The rows that each of the table's references would point at.
    async fn load_targets(
        self,
        table: &Table,
        proposals: &[&Proposal<'_>],
        terms: &InsertTerms<'_>,
        loaded: &mut LoadedRows<'_>,
    ) -> Result<Vec<LinkTargets>> {
        let mut targets = Vec::new();
        for link in &table.references {
            let values = proposals.iter().filter_map(|row| row.link(&link.columns)).collect();
            let mut new = HashMap::new();
            if link.table == table.id && terms.stores_every_row {
                new.extend(
                    proposals
                        .iter()
                        .filter_map(|row| row.link(&link.to_columns).zip(row.link(&table.key))),
                );
            }
            targets
                .push(LinkTargets::load_beside(self.session.db, loaded, link, values, new).await?);
        }
        Ok(targets)
    }

    async fn require_first_owners(self, table: &Table, facts: &[RowFacts]) -> Result<()> {
        let me = self.principal.acting(self.session.actor.user());
        let others: BTreeSet<_> =
            facts.iter().filter_map(|facts| facts.owner).filter(|owner| *owner != me).collect();
        let may_choose = self.principal.has_by_role(table.role_key, Permission::SET_OWNER)
            || self.principal.is_lenient_on(table);
        if !others.is_empty() && !may_choose {
            let reason =
                "the creator is the owner: leave the column unset, and transfer the row afterwards";
            return Err(Denial::new(Permission::SET_OWNER, &table.name).because(reason).into());
        }
        self.require_owners(&others).await
    }

    /// Checks the keys that the creator chose. Returns the creator's access on the row without them.
    fn require_first_keys(
        self,
        table: &Table,
        chosen: &RowFacts,
        (loaded, named): (&LoadedRows<'_>, &HashMap<i64, NamedKey>),
        judge: &mut Judge<'_>,
    ) -> Result<AccessOnRow> {
        let parent = table.context.as_ref().zip(chosen.parent.as_ref());
        let above = parent
            .map(|(context, key)| judge.access_by_key(context.table, key))
            .unwrap_or_default();
        let access_roles = above.access_roles;
        let access = AccessOnRow {
            level: Permission::FULL,
            is_owner: table.owner.is_some(),
            access_roles,
            ..AccessOnRow::default()
        };
        if let Some(column) = &table.item_key
            && chosen.item_key.is_some()
        {
            self.require_operation(
                table,
                &access,
                &OperationCheck::to_change(table, column),
                &table.name,
            )?;
        }
        let held = RightsOnRow { held: self.principal.permissions(table, &access), access, named };
        self.require_keys(table, &held, (&RowFacts::default(), loaded), (chosen, loaded))?;
        Ok(access)
    }

    /// A rule about one column binds the creator too.
    fn require_given_columns(
        self,
        table: &Table,
        access: &AccessOnRow,
        given: &[&Column],
    ) -> Result<()> {
        for column in given.iter().filter(|column| !table.is_access_column(column)) {
            let check = OperationCheck::to_change(table, column);
            if self
                .principal
                .refusing_rule(table, access, &check)
                .is_some_and(|rule| rule.target.is_some())
            {
                self.require_operation(
                    table,
                    access,
                    &check,
                    format_args!("{}.{}", table.name, column.name),
                )?;
            }
        }
        Ok(())
    }
}

/// This comes before any other verdict, as it does for a parent that is not there.
fn require_visible_parents(table: &Table, facts: &[RowFacts], judge: &mut Judge<'_>) -> Result<()> {
    let Some(context) = &table.context else { return Ok(()) };
    let mut parents = facts.iter().filter_map(|facts| facts.parent.as_ref());
    match parents.any(|parent| judge.on_key(context.table, parent).is_empty()) {
        true => Err(unknown_reference(table, context.columns.iter())),
        false => Ok(()),
    }
}

/// The engine might make up a value in place of a NULL, which could point anywhere.
fn require_links_set(table: &Table, proposals: &[&Proposal<'_>]) -> Result<()> {
    let is_unset = |column: &&Column| {
        (table.key.contains(column) || !column.is_nullable)
            && proposals.iter().any(|row| *row.cell(column) == Cell::Null)
    };
    match table.links().flat_map(|link| &link.columns).find(is_unset) {
        Some(column) => {
            Err(Error::Invalid(format!("`{}.{}` must be set", table.name, column.name)))
        }
        None => Ok(()),
    }
}

/// Adds the new rows to `loaded`, so that they can point at one another in any order but a loop.
fn add_new_rows<'w>(
    table: &'w Table,
    proposals: &[&Proposal<'_>],
    facts: &[RowFacts],
    loaded: &mut LoadedRows<'w>,
) -> Result<()> {
    let mut new = BTreeMap::<Key, Option<&RowFacts>>::new();
    for (proposal, facts) in proposals.iter().zip(facts) {
        // A row that has this key already keeps its place.
        if let Some(key) =
            proposal.link(&table.key).filter(|key| loaded.row(table.id, key).is_none())
        {
            // Of two rows under one key, it is not known which will be stored.
            let known = new.entry(key).or_insert(Some(facts));
            *known = known.filter(|known| *known == facts);
        }
    }
    let new: Vec<_> = new.into_iter().filter_map(|(key, facts)| Some((key, facts?))).collect();
    for (key, facts) in &new {
        loaded.insert(table.id, key.clone(), (*facts).clone());
    }
    let is_in_loop = |(key, facts): &(Key, &RowFacts)| {
        loaded
            .ancestors(table, facts)
            .take(DEEPEST_ROW + 1)
            .any(|(above, other, _)| above.id == table.id && other == key)
    };
    // No order would let each of them find its parent.
    match new.iter().any(is_in_loop) {
        true => {
            Err(unknown_reference(table, table.context.iter().flat_map(|context| &context.columns)))
        }
        false => Ok(()),
    }
}
