//! Takes a decision apart: each source on its own is carried down to the row.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use acl_core::{ItemGrant, Kind, PartyId, Permission, ProjectId, Request, RowAccess, TypeGrant};

use super::{Authority, Explanation, Inspection, Outcome, Override, Path, Source, Step};
use crate::clock;
use crate::directory::{NamedKey, Party, Rule, project_names};
use crate::error::Result;
use crate::policy::{Ask, Verdict};
use crate::registry::Table;
use crate::repository::RowKey;
use crate::sql::{Db, Key, in_ids, sql};
use crate::store::{Facts, Principal, parties};

/// A source, before it is known what comes of it.
struct Found {
    source: Source,
    holder: PartyId,
    /// 0 on the row itself, 1 on its parent, and so on.
    height: usize,
    /// As it is stored: a grant's code, or a deny's own bits.
    bits: u64,
    /// Why it gives nothing wherever it stands, if so.
    lapse: Option<Outcome>,
}

/// What may stop a grant on its way down.
#[derive(Clone, Copy)]
struct Obstacles {
    denies: bool,
    inherit_flags: bool,
}

struct Explainer<'a> {
    inspection: &'a Inspection<'a>,
    principal: &'a Principal,
    /// The row and its ancestors.
    chain: Vec<(&'a Table, &'a Key, &'a Facts)>,
    wanted: Permission,
    reads_ends: bool,
}

pub(super) async fn explain(
    db: Db<'_>,
    inspection: &Inspection<'_>,
    party: PartyId,
    principal: &Principal,
    request: &Request,
) -> Result<Explanation> {
    let ((key, facts), table, world) = (inspection.first()?, inspection.table, &inspection.world);
    let mut judge = world.judge(principal);
    let (held, standing) = (judge.on(table, facts), judge.standing(table, facts));
    let (asked, asks): (_, Vec<_>) = match request {
        Request::Permission(permission) => {
            let members =
                principal.lattice.members(*permission).filter(|member| *member != Permission::READ);
            (principal.lattice.describe(*permission), members.map(Ask::of_permission).collect())
        }
        Request::Action(action) => (
            format!("the operation {action}"),
            Ask::to_do(principal, world.registry, table, action),
        ),
    };
    let wanted = match request {
        Request::Permission(permission) => *permission,
        Request::Action(_) => {
            asks.iter().flat_map(Ask::levels).fold(Permission::READ, Permission::union)
        }
    };
    let mut overrides = Vec::new();
    for ask in Ask::to_see(principal, table).iter().chain(&asks) {
        let verdict = principal.verdict(table, &standing, ask);
        let (about, by) = match verdict {
            Verdict::Level(_) => continue,
            Verdict::Delegate(_) => (principal.lattice.describe(ask.level), Authority::Delegate),
            Verdict::Rule(rule) => (
                ask.operation.unwrap_or_default().to_owned(),
                Authority::Rule(Rule::of(world.registry, rule)),
            ),
        };
        let decision = Override { about, allows: verdict.allows(), by };
        overrides.extend((!overrides.contains(&decision)).then_some(decision));
    }
    let explainer = Explainer {
        inspection,
        principal,
        chain: std::iter::once((table, key, facts)).chain(world.ancestors(table, facts)).collect(),
        wanted,
        reads_ends: judge.reads_ends(table, facts),
    };
    let named = crate::directory::named_keys(
        db,
        principal,
        in_ids(db.engine, "k.id", world.named_keys.iter().copied()),
    )
    .await?;
    let mut found = explainer.on_rows(&named);
    found.extend(explainer.roles(db).await?);
    found.extend(explainer.projects(db).await?);
    if principal.is_root {
        found = vec![Found {
            source: Source::Root,
            holder: party,
            height: 0,
            bits: Permission::FULL.bits(),
            lapse: None,
        }];
    }
    found.sort_by_key(|found| found.height);

    let routes = Routes::load(db, party, found.iter().map(|found| found.holder).collect()).await?;
    let steps: Vec<_> = (explainer.chain.iter())
        .map(|(table, key, _)| Step {
            table: table.name.to_string(),
            key: inspection.shows(table, key).then(|| RowKey::of(key)),
        })
        .collect();
    let paths = found.into_iter().map(|found| {
        let (permission, gives, outcome) = explainer.assess(&found);
        let ancestors = steps.iter().skip(1).take(found.height).cloned().collect();
        Path {
            groups: routes.groups_to(found.holder),
            source: found.source,
            ancestors,
            permission,
            gives,
            outcome,
        }
    });
    Ok(Explanation {
        paths: paths.collect(),
        party: routes.party,
        row: Step { table: table.name.to_string(), key: Some(RowKey::of(key)) },
        asked,
        allowed: judge.grants(table, key, request),
        overrides,
        held,
    })
}

impl Explainer<'_> {
    fn on_rows(&self, named: &[NamedKey]) -> Vec<Found> {
        let (mut found, world) = (Vec::new(), &self.inspection.world);
        for (height, (_, _, facts)) in self.chain.iter().enumerate() {
            let mut add = |source, holder, bits, lapse| {
                if bits != 0 && self.principal.is(holder) {
                    found.push(Found { source, holder, height, bits, lapse });
                }
            };
            facts
                .owner
                .into_iter()
                .for_each(|owner| add(Source::Owner, owner, Permission::FULL.bits(), None));
            let name =
                named.iter().find(|key| Some(key.id.get()) == facts.item_key).map(|key| &key.name);
            let key = facts.item_key.and_then(|id| world.item_keys.get(&id));
            for (party, share) in key.iter().flat_map(|key| key.entries()) {
                let lapse = (share.at(world.now) != share).then_some(Outcome::Ended);
                add(
                    name.cloned().map_or(Source::Share, Source::NamedKey),
                    party,
                    share.granted,
                    lapse,
                );
                add(Source::Deny, party, share.denied, None);
                for role in world.registry.access_roles_in(share.roles) {
                    add(
                        Source::AccessRole(role.name().to_owned()),
                        party,
                        Permission::READ.bits(),
                        lapse,
                    );
                }
            }
        }
        found
    }

    async fn roles(&self, db: Db<'_>) -> Result<Vec<Found>> {
        let query = sql!(
            "SELECT r.name, m.party_id, g.key_id, g.granted FROM acl_role_member m JOIN \
             acl_role r ON r.id = m.role_id JOIN acl_role_grant g ON g.role_id = m.role_id \
             WHERE {} AND {} ORDER BY 1, 2",
            self.principal.among_parties(db.engine, "m.party_id"),
            clock::lasts("m", self.inspection.world.now)
        );
        let mut found = Vec::new();
        for (name, holder, key, bits) in db
            .rows(query, |row| Ok((row.text()?, row.integer()?, row.integer()?, row.bits()?)))
            .await?
        {
            // In a tree, the same grant further up adds nothing.
            let Some(height) = self.chain.iter().position(|(table, ..)| table.role_key == key)
            else {
                continue;
            };
            let (source, bits) = match bits & Permission::DENIED.bits() {
                0 => (Source::Role(name), bits & Permission::FULL.bits()),
                _ => (Source::DeniedRole(name), Permission::READ.bits()),
            };
            found.extend((bits != 0).then_some(Found {
                source,
                holder: PartyId::new(holder),
                height,
                bits,
                lapse: None,
            }));
        }
        Ok(found)
    }

    async fn projects(&self, db: Db<'_>) -> Result<Vec<Found>> {
        let keys = self.chain.iter().map(|(_, _, facts)| {
            facts.project_key.and_then(|id| self.inspection.world.project_keys.get(&id))
        });
        let ceilings = keys.enumerate().flat_map(|(height, key)| {
            key.into_iter().flat_map(|key| key.entries()).map(move |entry| (height, entry))
        });
        let ceilings: Vec<_> = ceilings
            .filter(|(_, entry)| self.principal.memberships.contains_key(&entry.0))
            .collect();
        if ceilings.is_empty() {
            return Ok(Vec::new());
        }
        let ids = || ceilings.iter().map(|(_, entry)| entry.0);
        let among = |column| in_ids(db.engine, column, ids().map(ProjectId::get));
        let mine = |column| self.principal.among_parties(db.engine, column);
        let query = sql!(
            "SELECT project_id, party_id, granted FROM acl_project_member m WHERE {lasts} AND \
             {among} UNION ALL SELECT id, owner_id, {bits} FROM acl_project WHERE {among2} \
             ORDER BY 1, 2",
            lasts = clock::lasts("m", self.inspection.world.now),
            among = among("project_id").and(mine("party_id")),
            bits = Permission::FULL.bits().cast_signed(),
            among2 = among("id").and(mine("owner_id"))
        );
        let levels = db
            .rows(query, |row| {
                Ok((ProjectId::new(row.integer()?), PartyId::new(row.integer()?), row.bits()?))
            })
            .await?;
        let (names, lattice) = (project_names(db, ids().collect()).await?, &self.principal.lattice);
        let found = ceilings.iter().flat_map(|&(height, (project, ceiling))| {
            let name = names.get(&project).cloned().unwrap_or_default();
            levels.iter().filter(move |level| level.0 == project).map(move |&(_, holder, level)| {
                Found {
                    source: Source::Project(name.clone()),
                    holder,
                    height,
                    bits: (lattice.complete(ceiling) & lattice.complete(level)).bits(),
                    lapse: (!self.principal.subject.projects.contains_key(&project))
                        .then_some(Outcome::ProjectInactive),
                }
            })
        });
        Ok(found.collect())
    }

    /// The name of what a source says, what of it arrives, and what that means.
    fn assess(&self, found: &Found) -> (String, Permission, Outcome) {
        let lattice = &self.principal.lattice;
        if matches!(found.source, Source::Deny | Source::DeniedRole(_)) {
            let hits = lattice.complete(self.wanted.bits()).bits() & found.bits != 0;
            return (
                lattice.name_bits(found.bits),
                Permission::NONE,
                if hits { Outcome::Denies } else { Outcome::DeniesOther },
            );
        }
        let is_role = matches!(found.source, Source::AccessRole(_));
        let helps = |denies, inherit_flags| {
            let arrives = self.carry_down(found, Obstacles { denies, inherit_flags });
            (is_role && !arrives.is_empty())
                || lattice.atoms(self.wanted).any(|atom| arrives.contains(atom.permission))
        };
        let outcome = match found.lapse {
            _ if !helps(false, false) => Outcome::TooWeak,
            _ if !helps(false, true) => Outcome::NotInherited,
            _ if !helps(true, true) => Outcome::Denied,
            Some(lapse) => lapse,
            _ if is_role => Outcome::Assigns,
            _ if !self.reads_ends => Outcome::EndHidden,
            _ => Outcome::Grants,
        };
        let arrives = self.carry_down(found, Obstacles { denies: true, inherit_flags: true });
        let gives = if found.lapse.is_none() && !is_role && self.reads_ends {
            arrives
        } else {
            Permission::NONE
        };
        (lattice.describe(Permission::from_bits(found.bits).unwrap_or_default()), gives, outcome)
    }

    fn carry_down(&self, found: &Found, obstacles: Obstacles) -> Permission {
        let Principal { lattice, subject, .. } = self.principal;
        let (granted, mut held) = (lattice.complete(found.bits), Permission::NONE);
        for (height, (table, _, facts)) in
            self.chain.iter().enumerate().take(found.height + 1).rev()
        {
            let key = facts
                .item_key
                .filter(|_| obstacles.denies)
                .map(|id| self.inspection.world.item_keys.get(&id));
            let denied = key.map_or(0, |key| {
                key.map_or(ItemGrant::UNKNOWN, |key| {
                    subject.item_grant(lattice, key, self.inspection.world.now)
                })
                .denied
            });
            let mut row = RowAccess {
                item: ItemGrant { granted: Permission::NONE, denied, roles: 0 },
                ..RowAccess::default()
            };
            let mut roles = Permission::NONE;
            match found.source {
                _ if height < found.height => {
                    row.parent = if facts.inherit || !obstacles.inherit_flags {
                        held
                    } else {
                        Permission::NONE
                    }
                }
                Source::Root | Source::Owner => row.owned = true,
                Source::Role(_) => roles = granted,
                _ => row.item.granted = granted,
            }
            let is_denied = obstacles.denies && self.principal.grant(table) == TypeGrant::Denied;
            let roles = if is_denied { TypeGrant::Denied } else { TypeGrant::Granted(roles) };
            held = acl_core::effective(lattice, table.kind.unwrap_or(Kind::RoleOnly), roles, row);
        }
        held
    }
}

/// A shortest chain of memberships from a party to each of its groups.
struct Routes {
    party: Party,
    /// For each group, the member through which it is reached.
    reached_from: BTreeMap<PartyId, PartyId>,
    names: BTreeMap<PartyId, Party>,
}

impl Routes {
    async fn load(db: Db<'_>, party: PartyId, holders: BTreeSet<PartyId>) -> Result<Self> {
        let mut above = BTreeMap::<_, Vec<_>>::new();
        parties::edges_above(db, party, Some(clock::now()))
            .await?
            .into_iter()
            .for_each(|(member, group)| above.entry(member).or_default().push(group));
        let (mut reached_from, mut next) = (BTreeMap::new(), VecDeque::from([party]));
        while let Some(member) = next.pop_front() {
            for group in above.remove(&member).unwrap_or_default() {
                reached_from.entry(group).or_insert(member);
                next.push_back(group);
            }
        }
        reached_from.remove(&party);
        let mut routes =
            Self { party: parties::get(db, party).await?, reached_from, names: BTreeMap::new() };
        routes.names = parties::load(
            db,
            &holders.into_iter().flat_map(|holder| routes.ids_to(holder)).collect(),
        )
        .await?;
        Ok(routes)
    }

    /// From the holder back to the party, without the party.
    fn ids_to(&self, holder: PartyId) -> Vec<PartyId> {
        let back =
            std::iter::successors(Some(holder), |group| self.reached_from.get(group).copied());
        back.take_while(|id| *id != self.party.id()).take(self.reached_from.len() + 1).collect()
    }

    fn groups_to(&self, holder: PartyId) -> Vec<Party> {
        self.ids_to(holder).iter().rev().filter_map(|id| self.names.get(id)).cloned().collect()
    }
}
