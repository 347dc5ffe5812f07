//! Takes a decision apart: the formula is evaluated with each source on its own, down to the row.

use std::collections::BTreeSet;

use acl_core::{
    AccessSource, Denies, Grant, Holding, ItemGrant, ItemKeyId, Kind, PartyId, Permission, Request,
    RowAccess, TypeGrant,
};

use super::routes::Routes;
use super::{Authority, Explanation, Outcome, Override, Path, Source, Step};
use crate::base::error::Result;
use crate::base::sql::Key;
use crate::decide::{AccessOnRow, Decider, LoadedRows, OperationCheck, Principal, RowFacts, Rule};
use crate::guard::inspection::Inspection;
use crate::schema::registry::Table;
use crate::schema::row_key::RowKey;
use crate::store::Store;
use crate::store::records::Which;
use crate::store::roles::HeldGrant;

/// A source, before it is known what comes of it.
struct Found {
    source: Source,
    holder: PartyId,
    /// 0 on the row itself, 1 on its parent, and so on.
    height: usize,
    says: Says,
    /// Why it gives nothing wherever it stands, if so.
    lapse: Option<Outcome>,
}

#[derive(Clone, Copy)]
enum Says {
    Gives(AccessSource, Grant),
    Denies(Denies),
}

/// What may stop a grant on its way down.
#[derive(Clone, Copy)]
struct Obstacles {
    denies: bool,
    inherit_flags: bool,
}

struct Explainer<'a> {
    store: Store<'a>,
    loaded: &'a LoadedRows<'a>,
    principal: &'a Principal,
    /// The row and its ancestors.
    chain: Vec<(&'a Table, &'a Key, &'a RowFacts)>,
    access: AccessOnRow,
    /// The levels of which a source has to give one, to be of any help.
    wanted: Permission,
}

pub(super) async fn explain(
    store: Store<'_>,
    inspection: &Inspection<'_>,
    party: PartyId,
    principal: &Principal,
    request: &Request,
) -> Result<Explanation> {
    let ((key, facts), table, loaded) = (inspection.first()?, inspection.table, &inspection.loaded);
    let (mut judge, checks) = (
        loaded.judge(principal),
        OperationCheck::of_request(principal, loaded.registry, table, request),
    );
    let (asked, wanted) = match request {
        Request::Permission(permission) => (principal.lattice.describe(*permission), *permission),
        Request::Action(action) => (
            format!("the operation {action}"),
            checks
                .iter()
                .flat_map(OperationCheck::levels)
                .fold(Permission::READ, Permission::union),
        ),
    };
    let chain =
        std::iter::once((table, key, facts)).chain(loaded.ancestors(table, facts)).collect();
    let explainer = Explainer {
        store,
        loaded,
        principal,
        chain,
        access: judge.access_on(table, facts),
        wanted,
    };
    let found = explainer.sources(party).await?;
    let routes =
        Routes::load(store, party, found.iter().map(|found| found.holder).collect()).await?;
    let step = |(table, key, _): &(&Table, &Key, &RowFacts)| Step {
        table: table.name.to_string(),
        key: inspection.shows(table, key).then(|| RowKey::of(key)),
    };
    let ancestors: Vec<_> = explainer.chain.iter().skip(1).map(step).collect();
    Ok(Explanation {
        paths: found.into_iter().map(|found| explainer.path(found, &routes, &ancestors)).collect(),
        party: routes.party,
        row: Step { table: table.name.to_string(), key: Some(RowKey::of(key)) },
        asked,
        allowed: judge.grants(table, key, request),
        overrides: explainer.overrides(table, &checks),
        held: judge.on(table, facts),
    })
}

impl Explainer<'_> {
    /// The parts of the question that a delegate or a rule has decided.
    fn overrides(&self, table: &Table, checks: &[OperationCheck<'_>]) -> Vec<Override> {
        let (principal, mut overrides) = (self.principal, Vec::new());
        for check in OperationCheck::to_see(principal, table).iter().chain(checks) {
            let (about, by) = match principal.decider(table, &self.access, check) {
                Decider::Level => continue,
                Decider::Delegate => (principal.lattice.describe(check.level), Authority::Delegate),
                Decider::Rule(rule) => (
                    check.operation_name().to_owned(),
                    Authority::Rule(Rule::of(self.loaded.registry, rule)),
                ),
            };
            let decision =
                Override { about, allows: principal.allows(table, &self.access, check), by };
            overrides.extend((!overrides.contains(&decision)).then_some(decision));
        }
        overrides
    }

    /// All that gives or takes something, nearest first.
    async fn sources(&self, party: PartyId) -> Result<Vec<Found>> {
        let everything = Says::Gives(AccessSource::Owner, Permission::FULL.into());
        if self.principal.is_root {
            return Ok(vec![Found {
                source: Source::Root,
                holder: party,
                height: 0,
                says: everything,
                lapse: None,
            }]);
        }
        let mut found = Vec::new();
        for source in AccessSource::each() {
            // At one height, they are told in this order.
            let (rank, more) = match source {
                AccessSource::Owner => (0, self.owners(everything)),
                AccessSource::Share => (1, self.shares().await?),
                AccessSource::Role => (2, self.roles().await?),
                AccessSource::Project => (3, self.projects().await?),
                // What a parent gives is what was found further up.
                AccessSource::Parent | AccessSource::WritableParent => continue,
            };
            found.extend(more.into_iter().map(|one| (rank, one)));
        }
        found.sort_by_key(|(rank, found)| (found.height, *rank));
        let says_something = |found: &Found| match found.says {
            Says::Gives(source, grant) => !grant.is_empty() || source == AccessSource::Project,
            Says::Denies(denied) => !denied.is_empty(),
        };
        let found = found.into_iter().map(|(_, found)| found);
        Ok(found.filter(|found| self.principal.is(found.holder) && says_something(found)).collect())
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &RowFacts)> {
        self.chain.iter().map(|(_, _, facts)| *facts).enumerate()
    }

    fn owners(&self, says: Says) -> Vec<Found> {
        let owner = |(height, facts): (usize, &RowFacts)| {
            Some(Found { source: Source::Owner, holder: facts.owner?, height, says, lapse: None })
        };
        self.rows().filter_map(owner).collect()
    }

    async fn shares(&self) -> Result<Vec<Found>> {
        let ids = Vec::from_iter(self.loaded.named_keys.iter().copied().map(ItemKeyId::new));
        let (named, mut found) =
            (self.store.named_keys(self.principal, Which::Among(&ids)).await?, Vec::new());
        for (height, facts) in self.rows() {
            let name =
                named.iter().find(|key| Some(key.id.get()) == facts.item_key).map(|key| &key.name);
            let key = facts.item_key.and_then(|id| self.loaded.item_keys.get(&id));
            for (holder, share) in key.iter().flat_map(|key| key.entries()) {
                let lapse = (share.at(self.loaded.now) != share).then_some(Outcome::Ended);
                let mut add =
                    |source, says, lapse| found.push(Found { source, holder, height, says, lapse });
                let gives = |grant| Says::Gives(AccessSource::Share, grant);
                add(
                    name.cloned().map_or(Source::Share, Source::NamedKey),
                    gives(share.granted),
                    lapse,
                );
                add(Source::Deny, Says::Denies(share.denied), None);
                for role in self.loaded.registry.access_roles_in(share.roles) {
                    add(
                        Source::AccessRole(role.name().to_owned()),
                        gives(Permission::READ.into()),
                        lapse,
                    );
                }
            }
        }
        Ok(found)
    }

    async fn roles(&self) -> Result<Vec<Found>> {
        let role_keys = self.chain.iter().map(|(table, ..)| table.role_key).collect();
        let grants = self.store.held_grants(
            role_keys,
            Some(&self.principal.subject.parties),
            self.loaded.now,
        );
        let found = |HeldGrant { role, holder, role_key, granted }| {
            // In a tree, the same grant further up adds nothing.
            let height = self.chain.iter().position(|(table, ..)| table.role_key == role_key)?;
            let (source, says) = match granted.denies_type() {
                true => (Source::DeniedRole(role), Says::Denies(Permission::READ.as_deny())),
                false => (Source::Role(role), Says::Gives(AccessSource::Role, granted.on_rows())),
            };
            Some(Found { source, holder, height, says, lapse: None })
        };
        Ok(grants.await?.into_iter().filter_map(found).collect())
    }

    async fn projects(&self) -> Result<Vec<Found>> {
        let (Principal { lattice, subject, memberships, .. }, mut ceilings) =
            (self.principal, Vec::new());
        for (height, facts) in self.rows() {
            let key = facts.project_key.and_then(|id| self.loaded.project_keys.get(&id));
            let entries = key.into_iter().flat_map(|key| key.entries());
            ceilings.extend(
                entries
                    .filter(|entry| memberships.contains_key(&entry.0))
                    .map(|entry| (height, entry)),
            );
        }
        if ceilings.is_empty() {
            return Ok(Vec::new());
        }
        let ids: BTreeSet<_> = ceilings.iter().map(|(_, entry)| entry.0).collect();
        let levels = self.store.held_levels(&ids, Some(&subject.parties), self.loaded.now).await?;
        let (names, mut found) = (self.store.project_names(&ids).await?, Vec::new());
        for (height, (project, ceiling)) in ceilings {
            found.extend(levels.iter().filter(|held| held.project == project).map(|held| Found {
                source: Source::Project(names.get(&project).cloned().unwrap_or_default()),
                holder: held.holder,
                height,
                says: Says::Gives(
                    AccessSource::Project,
                    (lattice.complete(ceiling) & lattice.complete(held.level)).into(),
                ),
                lapse:
                    (!subject.projects.contains_key(&project)).then_some(Outcome::ProjectInactive),
            }));
        }
        Ok(found)
    }

    fn path(&self, found: Found, routes: &Routes, ancestors: &[Step]) -> Path {
        let lattice = &self.principal.lattice;
        let (permission, (gives, outcome)) = match found.says {
            Says::Gives(source, grant) => {
                (lattice.describe(grant.as_given()), self.assess(&found, source, grant))
            }
            Says::Denies(denied) => {
                let hits = denied.hit(lattice.complete(self.wanted));
                let outcome = if hits { Outcome::Denies } else { Outcome::DeniesOther };
                (lattice.describe_denies(denied), (Permission::NONE, outcome))
            }
        };
        let ancestors = ancestors.iter().take(found.height).cloned().collect();
        Path {
            groups: routes.groups_to(found.holder),
            source: found.source,
            ancestors,
            permission,
            gives,
            outcome,
        }
    }

    /// What arrives of a grant, and what that means.
    fn assess(&self, found: &Found, source: AccessSource, grant: Grant) -> (Permission, Outcome) {
        let is_role = matches!(found.source, Source::AccessRole(_));
        let arrives = |denies, inherit_flags| {
            self.carry_down(found.height, source, grant, Obstacles { denies, inherit_flags })
        };
        let helps = |arrives: Permission| {
            let mut wanted = self.principal.lattice.atoms(self.wanted);
            (is_role && !arrives.is_empty()) || wanted.any(|atom| arrives.contains(atom.permission))
        };
        let outcome = match found.lapse {
            _ if !helps(arrives(false, false)) => Outcome::TooWeak,
            _ if !helps(arrives(false, true)) => Outcome::NotInherited,
            _ if !helps(arrives(true, true)) => Outcome::Denied,
            Some(lapse) => lapse,
            None if is_role => Outcome::Assigns,
            None if self.access.has_hidden_end => Outcome::EndHidden,
            None => Outcome::Grants,
        };
        let counts = found.lapse.is_none() && !is_role && !self.access.has_hidden_end;
        (if counts { arrives(true, true) } else { Permission::NONE }, outcome)
    }

    /// What the row would hold if nothing gave anything but this grant, at this height.
    fn carry_down(
        &self,
        top: usize,
        source: AccessSource,
        grant: Grant,
        obstacles: Obstacles,
    ) -> Permission {
        let Principal { lattice, subject, .. } = self.principal;
        let mut held = Holding::default();
        for (height, (table, _, facts)) in self.chain.iter().enumerate().take(top + 1).rev() {
            let given_by = |one| {
                if (height, one) == (top, source) {
                    lattice.complete(grant)
                } else {
                    Permission::NONE
                }
            };
            let denied = match facts.item_key.map(|id| self.loaded.item_keys.get(&id)) {
                Some(Some(key)) if obstacles.denies => {
                    subject.item_grant(lattice, key, self.loaded.now).denied
                }
                Some(None) if obstacles.denies => ItemGrant::UNKNOWN.denied,
                _ => Denies::NONE,
            };
            let row = RowAccess {
                owned: !given_by(AccessSource::Owner).is_empty(),
                item: ItemGrant {
                    granted: given_by(AccessSource::Share),
                    denied,
                    ..ItemGrant::default()
                },
                projects: given_by(AccessSource::Project),
                parent: (facts.inherit || !obstacles.inherit_flags).then_some(held),
            };
            let roles = match self.principal.grant(table) {
                TypeGrant::Denied if obstacles.denies => TypeGrant::Denied,
                _ => TypeGrant::Granted(given_by(AccessSource::Role)),
            };
            held = acl_core::effective(lattice, table.kind.unwrap_or(Kind::RoleOnly), roles, row);
        }
        held.level
    }
}
