//! Who may do something to a row, in a number of statements that does not grow with the answer.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{AccessSource, DelegateId, PartyId, Request, ToRequest};

use crate::api::repository::{Repository, Rows};
use crate::base::error::Result;
use crate::base::page::Page;
use crate::decide::{LoadedRows, Principal, ProjectScope, RowFacts};
use crate::guard::inspection::Inspection;
use crate::schema::registry::Table;
use crate::schema::row_key::KeyForm;
use crate::store::Store;
use crate::store::parties::{Party, implied_groups};
use crate::store::projects::HeldLevel;
use crate::store::roles::HeldGrant;

/// The parties that hold a permission on one row. Asking needs SET_PERMISSION on the row, or the
/// system key [`INSPECT_ACCESS`](crate::SystemKey::INSPECT_ACCESS).
#[derive(Debug)]
#[must_use = "call `direct` or `users`"]
pub struct WhoCan<'a, E> {
    repository: Repository<'a, E>,
    id: KeyForm,
    wanted: Result<Request>,
    delegate: Option<DelegateId>,
    scope: ProjectScope,
}

impl<'a, E: Rows> Repository<'a, E> {
    /// Asks who holds a permission, or may do an operation, on a row. No project counts, unless
    /// [`with_projects`](WhoCan::with_projects) says so.
    pub fn who_can(&self, id: impl Into<E::Key>, request: impl ToRequest) -> WhoCan<'a, E> {
        let wanted = self.session.registry().request(request);
        WhoCan {
            repository: self.clone(),
            id: E::form(id.into()),
            wanted,
            delegate: None,
            scope: ProjectScope::None,
        }
    }
}

impl<E: Rows> WhoCan<'_, E> {
    /// Asks for whom a delegate could do it.
    pub fn through(self, delegate: DelegateId) -> Self {
        Self { delegate: Some(delegate), ..self }
    }

    /// Says which projects count.
    pub fn with_projects(self, scope: ProjectScope) -> Self {
        Self { scope, ..self }
    }

    /// The users and groups that an owner column, a share, a role or a project names, and that hold
    /// the permission; in the order of their ids.
    pub async fn direct(&self, page: Page) -> Result<Vec<Party>> {
        self.answer(false, page).await
    }

    /// Every user who holds the permission, `root` and `anonymous` included; in the order of their ids.
    pub async fn users(&self, page: Page) -> Result<Vec<Party>> {
        self.answer(true, page).await
    }

    async fn answer(&self, expands: bool, page: Page) -> Result<Vec<Party>> {
        let (table, wanted) = (self.repository.table()?, self.wanted.clone()?);
        let snapshot = self.repository.session.snapshot().await?;
        let store = snapshot.session().store();
        let inspection = Inspection::of_one(snapshot.session(), table, &self.id, true).await?;
        let ((key, facts), loaded) = (inspection.first()?, &inspection.loaded);
        let nobody = self.nobody(store, &inspection.asker).await?;
        let holdings = Holdings::load(store, loaded, nobody, self.scope).await?;
        let mut members = BTreeMap::new();
        for (party, top) in
            store.members_below(&holdings.mentioned(loaded), expands, loaded.now).await?
        {
            members.entry(party.id()).or_insert((party, BTreeSet::new())).1.insert(top);
        }

        // Parties that are in the same groups get the same answer.
        let mut verdicts = BTreeMap::new();
        let mut holds_as = |id: PartyId, is_user: bool| {
            let groups = members.get(&id).into_iter().flat_map(|member| &member.1);
            let root = (id == PartyId::ROOT).then_some(&PartyId::ROOT);
            let parties: BTreeSet<_> =
                groups.chain(implied_groups(id, is_user)).chain(root).copied().collect();
            let decide = |parties: &BTreeSet<_>| {
                loaded.judge(&holdings.principal(parties)).grants(table, key, &wanted)
            };
            *verdicts.entry(parties).or_insert_with_key(decide)
        };
        // The users whom nothing mentions all get the answer of one who is not there.
        let (if_active, if_inactive) =
            (holds_as(PartyId::new(0), true), holds_as(PartyId::ANONYMOUS, true));
        let mut candidates: Vec<_> = members.values().map(|member| member.0.clone()).collect();
        if expands {
            let enough = page.end().saturating_add(members.len() as u64 + 2);
            candidates
                .extend(store.first_users((if_active, if_inactive), enough, loaded.now).await?);
        }
        let named = holdings.named_on(loaded, table, facts);
        let answer = candidates.into_iter().filter(|party| {
            let is_wanted = if expands { !party.is_group() } else { named.contains(&party.id()) };
            is_wanted
                && if party.is_active() {
                    holds_as(party.id(), !party.is_group())
                } else {
                    if_inactive
                }
        });
        Ok(page
            .cut(answer.map(|party| (party.id(), party)).collect::<BTreeMap<_, _>>().into_values()))
    }

    /// Someone who is no party at all, under the same rules and through the delegate.
    async fn nobody(&self, store: Store<'_>, asker: &Principal) -> Result<Principal> {
        let limits = match self.delegate {
            Some(delegate) => store.limits(delegate).await?,
            None => None,
        };
        Ok(Principal {
            lattice: asker.lattice.clone(),
            rules: asker.rules.clone(),
            limits,
            ..Principal::default()
        })
    }
}

/// What each party has on the types and projects of some loaded rows.
struct Holdings {
    nobody: Principal,
    scope: ProjectScope,
    roles: BTreeMap<PartyId, Vec<HeldGrant>>,
    projects: BTreeMap<PartyId, Vec<HeldLevel>>,
}

impl Holdings {
    async fn load(
        store: Store<'_>,
        loaded: &LoadedRows<'_>,
        nobody: Principal,
        scope: ProjectScope,
    ) -> Result<Self> {
        let mut holdings =
            Self { nobody, scope, roles: BTreeMap::new(), projects: BTreeMap::new() };
        let role_keys = loaded.all_rows().map(|(table, _)| table.role_key).collect();
        for grant in store.held_grants(role_keys, None, loaded.now).await? {
            holdings.roles.entry(grant.holder).or_default().push(grant);
        }
        let projects =
            loaded.project_keys.values().flat_map(|key| key.entries()).map(|entry| entry.0);
        let counting = projects.filter(|project| scope.counts(*project)).collect();
        for level in store.held_levels(&counting, None, loaded.now).await? {
            holdings.projects.entry(level.holder).or_default().push(level);
        }
        Ok(holdings)
    }

    /// Each party that `source` names on one row, and whether it gives that party anything.
    fn named_by(
        &self,
        source: AccessSource,
        loaded: &LoadedRows<'_>,
        table: &Table,
        facts: &RowFacts,
    ) -> Vec<(PartyId, bool)> {
        match source {
            AccessSource::Owner => facts.owner.map(|owner| (owner, true)).into_iter().collect(),
            AccessSource::Share => {
                let key = facts.item_key.and_then(|id| loaded.item_keys.get(&id));
                let entries = key.into_iter().flat_map(|key| key.entries());
                entries
                    .map(|(party, share)| (party, share.at(loaded.now).gives_anything()))
                    .collect()
            }
            AccessSource::Role => {
                let grants =
                    self.roles.values().flatten().filter(|grant| grant.role_key == table.role_key);
                grants.map(|grant| (grant.holder, !grant.granted.on_rows().is_empty())).collect()
            }
            AccessSource::Project => {
                let key = facts.project_key.and_then(|id| loaded.project_keys.get(&id));
                let has_row =
                    |level: &&HeldLevel| key.is_some_and(|key| !key.get(level.project).is_empty());
                self.projects
                    .values()
                    .flatten()
                    .filter(has_row)
                    .map(|level| (level.holder, true))
                    .collect()
            }
            // The parent is looked at in its turn.
            AccessSource::Parent | AccessSource::WritableParent => Vec::new(),
        }
    }

    /// Every party that can make a difference on one of the rows.
    fn mentioned(&self, loaded: &LoadedRows<'_>) -> BTreeSet<PartyId> {
        let on_row = |(table, facts)| {
            AccessSource::each().flat_map(move |source| self.named_by(source, loaded, table, facts))
        };
        loaded.all_rows().flat_map(on_row).map(|(party, _)| party).collect()
    }

    /// The parties that are given something on a row, or on an ancestor that it inherits from.
    fn named_on(
        &self,
        loaded: &LoadedRows<'_>,
        table: &Table,
        facts: &RowFacts,
    ) -> BTreeSet<PartyId> {
        let ancestors = loaded.ancestors(table, facts).map(|(table, _, facts)| (table, facts));
        let mut named = BTreeSet::new();
        for (table, facts) in std::iter::once((table, facts)).chain(ancestors) {
            let all =
                AccessSource::each().flat_map(|source| self.named_by(source, loaded, table, facts));
            named.extend(all.filter(|(_, is_given)| *is_given).map(|(party, _)| party));
            if !facts.inherit {
                break;
            }
        }
        named
    }

    /// Someone who is exactly these parties.
    fn principal(&self, parties: &BTreeSet<PartyId>) -> Principal {
        let mut principal =
            Principal { is_root: parties.contains(&PartyId::ROOT), ..self.nobody.clone() };
        principal.subject.parties.clone_from(parties);
        for party in parties {
            for grant in self.roles.get(party).into_iter().flatten() {
                *principal.role_grants.entry(grant.role_key).or_default() |= grant.granted;
            }
            for held in self.projects.get(party).into_iter().flatten() {
                principal.add_level(held.project, held.level, self.scope);
            }
        }
        principal
    }
}
