//! Who may do something to a row, in a number of statements that does not grow with the answer.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{DelegateId, PartyId, Permission, ProjectId, Request, ToRequest};

use super::Inspection;
use crate::clock;
use crate::directory::Party;
use crate::error::Result;
use crate::page::Page;
use crate::policy::{Policy, load_limits};
use crate::registry::Table;
use crate::repository::{KeyForm, Repository, Rows};
use crate::sql::{Db, Predicate, bind, in_ids, sql};
use crate::store::{Facts, Principal, ProjectScope, World, parties};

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
        let session = snapshot.session();
        let inspection = Inspection::of_one(session, table, &self.id, true).await?;
        let ((key, facts), world) = (inspection.first()?, &inspection.world);
        let limits = match self.delegate {
            Some(delegate) => load_limits(session.db, delegate).await?,
            None => None,
        };
        let policy = Policy { rules: inspection.asker.policy.rules.clone(), limits };
        let nobody =
            Principal { lattice: inspection.asker.lattice.clone(), policy, ..Principal::default() };
        let holdings = Holdings::load(session.db, world, &nobody, self.scope).await?;
        let members = members_below(session.db, &holdings.mentioned, expands, world.now).await?;
        let named = holdings.named_on(world, table, facts);

        // Parties that are in the same groups get the same answer.
        let mut verdicts = BTreeMap::new();
        let mut holds_as = |id: PartyId, is_user: bool| {
            let groups = members.get(&id).into_iter().flat_map(|member| &member.1);
            let root = (id == PartyId::ROOT).then_some(&PartyId::ROOT);
            let parties: BTreeSet<_> =
                groups.chain(parties::implied_groups(id, is_user)).chain(root).copied().collect();
            let decide = |parties: &BTreeSet<_>| {
                world.judge(&holdings.principal(parties)).grants(table, key, &wanted)
            };
            *verdicts.entry(parties).or_insert_with_key(decide)
        };
        // The users whom nothing mentions all get the answer of one who is not there.
        let (if_active, if_inactive) =
            (holds_as(PartyId::new(0), true), holds_as(PartyId::ANONYMOUS, true));
        let mut candidates: Vec<_> = members.values().map(|member| member.0.clone()).collect();
        if expands {
            let is_active =
                || Predicate::When(sql!("(p.disabled = 0 AND {})", clock::lasts("p", world.now)));
            let built_in = Predicate::When(sql!("p.id <= {PartyId::ANONYMOUS.get()}"));
            let likely = Predicate::any([
                built_in,
                is_active().and(if_active.into()),
                (!is_active()).and(if_inactive.into()),
            ]);
            let enough = page.end().saturating_add(members.len() as u64 + 2).cast_signed();
            let query = sql!(
                "SELECT {parties::COLUMNS} FROM acl_party p WHERE {parties::IS_USER} AND \
                 {likely} ORDER BY p.id LIMIT {bind(enough)}"
            );
            candidates.extend(session.db.rows(query, parties::read).await?);
        }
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
}

/// What each party has on a world's rows, types and projects.
struct Holdings<'a> {
    /// Has the lattice, the rules and the limits.
    nobody: &'a Principal,
    scope: ProjectScope,
    roles: BTreeMap<PartyId, Vec<(i64, u64)>>,
    projects: BTreeMap<PartyId, Vec<(ProjectId, u64)>>,
    /// Every party that can make a difference.
    mentioned: BTreeSet<PartyId>,
}

impl<'a> Holdings<'a> {
    async fn load(
        db: Db<'_>,
        world: &World<'_>,
        nobody: &'a Principal,
        scope: ProjectScope,
    ) -> Result<Self> {
        let (mut roles, mut projects) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        let role_keys: BTreeSet<_> = world.all_rows().map(|(table, _)| table.role_key).collect();
        let query = sql!(
            "SELECT m.party_id, g.key_id, g.granted FROM acl_role_grant g JOIN \
             acl_role_member m ON m.role_id = g.role_id WHERE {} AND {}",
            in_ids(db.engine, "g.key_id", role_keys),
            clock::lasts("m", world.now)
        );
        for (party, grant) in
            db.rows(query, |row| Ok((row.integer()?, (row.integer()?, row.bits()?)))).await?
        {
            roles.entry(PartyId::new(party)).or_default().push(grant);
        }
        let counts = |project: &ProjectId| {
            scope == ProjectScope::All || scope == ProjectScope::One(*project)
        };
        let counting = world
            .project_keys
            .values()
            .flat_map(|key| key.entries())
            .map(|entry| entry.0)
            .filter(counts);
        let counting: BTreeSet<_> = counting.map(ProjectId::get).collect();
        let query = sql!(
            "SELECT party_id, project_id, granted FROM acl_project_member m WHERE {lasts} AND \
             {among} UNION ALL SELECT owner_id, id, {bits} FROM acl_project WHERE {among2}",
            lasts = clock::lasts("m", world.now),
            among = in_ids(db.engine, "project_id", counting.clone()),
            bits = Permission::FULL.bits().cast_signed(),
            among2 = in_ids(db.engine, "id", counting)
        );
        for (party, level) in db
            .rows(query, |row| Ok((row.integer()?, (ProjectId::new(row.integer()?), row.bits()?))))
            .await?
        {
            projects.entry(PartyId::new(party)).or_default().push(level);
        }
        let mentioned = (world.all_rows().filter_map(|(_, facts)| facts.owner))
            .chain(world.item_keys.values().flat_map(|key| key.entries()).map(|entry| entry.0))
            .chain(roles.keys().chain(projects.keys()).copied())
            .collect();
        Ok(Self { nobody, scope, roles, projects, mentioned })
    }

    /// The parties that are given something on a row, or on an ancestor that it inherits from.
    fn named_on(&self, world: &World<'_>, table: &Table, facts: &Facts) -> BTreeSet<PartyId> {
        let ancestors = world.ancestors(table, facts).map(|(table, _, facts)| (table, facts));
        let mut named = BTreeSet::new();
        for (table, facts) in std::iter::once((table, facts)).chain(ancestors) {
            named.extend(facts.owner);
            if let Some(key) = facts.item_key.and_then(|id| world.item_keys.get(&id)) {
                let grants = key.entries().filter(|(_, share)| {
                    share.at(world.now).granted != 0 || share.at(world.now).roles != 0
                });
                named.extend(grants.map(|entry| entry.0));
            }
            let on_rows = |(key, granted): &(i64, u64)| {
                *key == table.role_key && granted & Permission::FULL.bits() != 0
            };
            let holders = self.roles.iter().filter(|(_, grants)| grants.iter().any(on_rows));
            named.extend(holders.map(|entry| entry.0));
            if let Some(key) = facts.project_key.and_then(|id| world.project_keys.get(&id)) {
                let has_row = |level: &(ProjectId, u64)| key.entries().any(|e| e.0 == level.0);
                let members = self.projects.iter().filter(|(_, levels)| levels.iter().any(has_row));
                named.extend(members.map(|entry| entry.0));
            }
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
            for (key, granted) in self.roles.get(party).into_iter().flatten() {
                *principal.role_grants.entry(*key).or_default() |= granted;
            }
            for (project, level) in self.projects.get(party).into_iter().flatten() {
                principal.add_level(*project, *level, self.scope);
            }
        }
        principal
    }
}

/// Each party at or below `tops`, with those of `tops` that it is or is in.
async fn members_below(
    db: Db<'_>,
    tops: &BTreeSet<PartyId>,
    expands: bool,
    now: i64,
) -> Result<BTreeMap<PartyId, (Party, BTreeSet<PartyId>)>> {
    let only_tops = (!expands).then(|| sql!(" WHERE {}", parties::among(db.engine, "p.id", tops)));
    let query = sql!(
        "WITH RECURSIVE acl_below(top, id) AS (SELECT id, id FROM acl_party WHERE {} UNION \
         SELECT top, m.member_id FROM acl_below JOIN acl_membership m ON m.group_id = \
         acl_below.id AND {}) SELECT {parties::COLUMNS}, top FROM acl_below JOIN acl_party p \
         ON p.id = acl_below.id{only_tops}",
        parties::among(db.engine, "id", tops),
        clock::lasts("m", now)
    );
    let mut members = BTreeMap::new();
    for (party, top) in
        db.rows(query, |row| Ok((parties::read(row)?, PartyId::new(row.integer()?)))).await?
    {
        members.entry(party.id()).or_insert((party, BTreeSet::new())).1.insert(top);
    }
    Ok(members)
}
