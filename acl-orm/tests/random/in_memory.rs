//! The interpreters of the formula against the model, over more cases than a database has time for.

use std::collections::BTreeMap;

use acl_core::{ItemKey, ProjectKey};
use acl_orm::test_hooks::{Answers, Asker, InMemory, StoredRow};
use acl_orm::{PartyId, Permission, ProjectId};
use acl_testkit::{DbBackend, Scratch};

use crate::administer::stored;
use crate::dice::{Dice, seeds};
use crate::generate::Generator;
use crate::model::{AccessRole, Action, Actor, End, Key, Name, Party, Request, Step, Table, World};
use crate::perform::Ids;
use crate::questions::action;
use crate::schema::install;
use crate::stage::Stage;

const WORLDS: u64 = 160;
const ASKERS: usize = 12;
/// They come on top of one for each permission.
const OPERATIONS: usize = 6;

struct Imagined {
    dice: Dice,
    world: World,
    has_policy: bool,
}

impl Stage for Imagined {
    fn generator(&mut self) -> Generator<'_> {
        Generator { dice: &mut self.dice, world: &self.world, has_policy: self.has_policy }
    }

    async fn as_root(&mut self, action: Option<Action>) {
        if let Some(action) = action {
            self.world = self.world.predict(&Step { actor: Actor::ROOT, action }).after;
        }
    }
}

#[test]
fn the_interpreters_agree_with_the_model() {
    // The database gives the declarations and the ids, and is not asked again.
    acl_testkit::run(DbBackend::Sqlite, async |scratch: &Scratch| {
        let acl = &install(scratch).await[0];
        let ids = Ids::create(acl).await.unwrap();
        let mut tally = BTreeMap::<bool, usize>::new();
        for seed in seeds(WORLDS) {
            let has_policy = !seed.is_multiple_of(4);
            let mut stage = Imagined { dice: Dice::new(seed), world: World::new(), has_policy };
            stage.fill().await;
            let mut rows = InMemory::new(acl);
            for &(table, id) in stage.world.rows.keys() {
                rows.insert(&table.name(), id, ids.row(&stage.world, (table, id))).unwrap();
            }
            for _ in 0..ASKERS {
                let actor = stage.generator().actor();
                let answers = rows.asked_by(ids.asker(&stage.world, actor)).unwrap();
                for table in Table::ALL {
                    for verdict in compare(&mut stage, &ids, (actor, &answers), table, seed) {
                        *tally.entry(verdict).or_default() += 1;
                    }
                }
            }
        }
        let (allowed, refused) = (tally[&true], tally[&false]);
        println!("{allowed} cases allowed, and {refused} refused");
        assert!(allowed + refused > 5_000 * seeds(WORLDS).count());
        assert!(10 * allowed.min(refused) > allowed + refused);
    });
}

/// Returns the verdict of each case, which is one request on one row.
fn compare(
    stage: &mut Imagined,
    ids: &Ids,
    (actor, answers): (Actor, &Answers<'_>),
    table: Table,
    seed: u64,
) -> Vec<bool> {
    let operations = std::iter::repeat_with(|| stage.generator().request(table));
    let operations = operations.filter(|request| matches!(request, Request::Do(..)));
    let requests: Vec<_> =
        operations.take(OPERATIONS).chain(Name::ALL.map(Request::Level)).collect();
    let (world, name, rows) = (&stage.world, table.name(), stage.world.ids(table));
    let held =
        |id: &i64| (world.effective(actor, (table, *id)), answers.permissions(&name, *id).unwrap());
    let held: Vec<_> = rows.iter().map(held).collect();
    let mut verdicts = Vec::new();
    for request in requests {
        let granted = match request {
            Request::Level(level) => answers.grants(&name, &rows, ids.codes[&level]),
            Request::Do(operation, part) => answers.grants(&name, &rows, action(operation, part)),
        };
        for ((id, [by_judge, by_columns]), (names, code)) in
            rows.iter().zip(granted.unwrap()).zip(&held)
        {
            let (expected, by_permissions) = match request {
                Request::Level(level) => (names.contains(&level), code.contains(ids.codes[&level])),
                Request::Do(..) => (world.may(actor, (table, *id), request), by_judge),
            };
            assert_eq!(
                [by_judge, by_columns, by_permissions],
                [expected; 3],
                "seed {seed}: {actor:?}, {request:?} on {table:?} {id}"
            );
            verdicts.push(expected);
        }
    }
    verdicts
}

impl Ids {
    fn row(&self, world: &World, id: (Table, i64)) -> StoredRow {
        let (row, mut project_key) = (&world.rows[&id], ProjectKey::default());
        for (project, ceiling) in &row.ceilings {
            project_key.set(self.projects[*project], self.union(ceiling.clone()).into());
        }
        StoredRow {
            owner: row.owner.map(|owner| self.parties[&owner]),
            item_key: self.item_key(world.key(id)),
            project_key,
            inherit: row.inherit,
            parent: row.parent,
            other_end: row.reference,
        }
    }

    fn item_key(&self, key: &Key) -> ItemKey {
        let mut stored = ItemKey::default();
        for (party, names) in &key.shares {
            stored.grant(self.parties[party], self.union(names.clone()));
        }
        for (party, names) in &key.denies {
            names
                .iter()
                .for_each(|name| stored.deny(self.parties[party], self.codes[name].as_deny()));
        }
        for (party, role) in &key.access_roles {
            // Bits are given out in the order of declaration.
            let bit = AccessRole::ASSIGNABLE.iter().position(|known| known == role).unwrap();
            stored.assign(self.parties[party], bit as u32, true);
        }
        for (party, end) in &key.ends {
            stored.end(self.parties[party], if *end == End::Past { 1 } else { i64::MAX });
        }
        stored
    }

    fn asker(&self, world: &World, actor: Actor) -> Asker {
        let is_mine = |other: &Party| world.is_in(actor.party, *other);
        let parties: Vec<PartyId> =
            Party::all().filter(is_mine).map(|party| self.parties[&party]).collect();
        let grants = world.roles_of(actor.party).flat_map(|role| &role.grants);
        let mut levels = Vec::<(ProjectId, Permission)>::new();
        for (id, project) in self.projects.iter().zip(&world.projects) {
            let members = project.members.iter().chain([(&project.owner, &Name::Full)]);
            levels.extend(
                members
                    .filter(|(party, _)| is_mine(party))
                    .map(|(_, name)| (*id, self.codes[name])),
            );
        }
        let limits = actor.delegate.filter(|_| world.is_restricted(actor)).map(|delegate| {
            let limits = world.delegates[delegate].limits.iter();
            limits
                .map(|(table, limit)| {
                    (table.name(), self.union(limit.granted), self.union(limit.denied))
                })
                .collect()
        });
        Asker {
            parties,
            grants: grants.map(|(table, grant)| (table.name(), self.granted(*grant))).collect(),
            levels,
            scope: self.scope(actor.scope),
            rules: world.rules.iter().copied().map(stored).collect(),
            limits,
        }
    }
}
