//! The seeded data, and who sees what of it by a decision that shares no code with the library.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

pub const GROUPS: Range<i64> = 1_000..2_000;
pub const PROJECTS: Range<i64> = 2_000..2_500;
pub const USERS: Range<i64> = 3_000..13_000;
const ITEM_KEYS: i64 = 20_000;
const PROJECT_KEYS: i64 = 2_000;
/// The codes of READ and WRITE, and the bit that is each one's own.
pub const READ: i64 = 1;
const WRITE: i64 = 15;
const WRITE_BIT: i64 = 8;

#[derive(Clone, Copy)]
pub struct Row {
    pub id: i64,
    pub folder: Option<i64>,
    pub inherit: bool,
    pub owner: i64,
    pub item_key: Option<i64>,
    pub project_key: Option<i64>,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub party: i64,
    pub granted: i64,
    pub denied: i64,
}

pub struct Workload {
    pub folders: Vec<Row>,
    pub docs: Vec<Row>,
    /// The groups that each user or group is directly in.
    pub memberships: BTreeMap<i64, BTreeSet<i64>>,
    pub item_keys: BTreeMap<i64, Vec<Entry>>,
    /// For each project, its members' levels.
    pub projects: BTreeMap<i64, BTreeMap<i64, i64>>,
    /// For each key, its projects' ceilings.
    pub project_keys: BTreeMap<i64, BTreeMap<i64, i64>>,
    pub users: Vec<User>,
}

/// One of the users who are measured.
pub struct User {
    pub name: &'static str,
    pub id: i64,
    pub reads: Reach,
    pub writes: Reach,
}

/// The ids, in order, of the rows on which a user holds a permission.
pub struct Reach {
    pub folders: Vec<i64>,
    pub docs: Vec<i64>,
}

impl Workload {
    pub fn generate(rows: u32) -> Self {
        let (rng, rows) = (&mut SmallRng::seed_from_u64(1), i64::from(rows));
        let level = |rng: &mut SmallRng| if rng.random() { READ } else { WRITE };
        let (folders, roots) = (rows / 50, rows / 5_000);
        let mut memberships: BTreeMap<_, BTreeSet<_>> =
            USERS.map(|user| (user, joined(rng, 3))).collect();
        memberships.extend(
            GROUPS
                .skip(1)
                .map(|group| (group, [GROUPS.start + (group - GROUPS.start - 1) / 4].into())),
        );
        let item_key = |rng: &mut SmallRng| {
            let party = |rng: &mut SmallRng| {
                if rng.random() { rng.random_range(GROUPS) } else { rng.random_range(USERS) }
            };
            let parties: BTreeSet<_> = (0..rng.random_range(1..=4)).map(|_| party(rng)).collect();
            let denies = rng.random_bool(0.02);
            let entry = |(at, party)| match denies && at == 0 {
                true => Entry { party, granted: 0, denied: READ },
                false => Entry { party, granted: level(rng), denied: 0 },
            };
            parties.into_iter().enumerate().map(entry).collect()
        };
        let row = |rng: &mut SmallRng, id, folder, keyed, in_project| Row {
            id,
            folder,
            inherit: !rng.random_bool(0.02),
            owner: rng.random_range(USERS),
            item_key: rng.random_bool(keyed).then(|| rng.random_range(1..=ITEM_KEYS)),
            project_key: rng.random_bool(in_project).then(|| rng.random_range(1..=PROJECT_KEYS)),
        };
        let mut workload = Self {
            memberships,
            item_keys: (1..=ITEM_KEYS).map(|key| (key, item_key(rng))).collect(),
            projects: PROJECTS
                .map(|project| {
                    (project, (0..20).map(|_| (rng.random_range(USERS), level(rng))).collect())
                })
                .collect(),
            project_keys: (1..=PROJECT_KEYS)
                .map(|key| {
                    (
                        key,
                        (0..rng.random_range(1..=2))
                            .map(|_| (rng.random_range(PROJECTS), level(rng)))
                            .collect(),
                    )
                })
                .collect(),
            folders: (1..=folders)
                .map(|id| {
                    let parent = (id > roots).then(|| rng.random_range(1..id));
                    row(rng, id, parent, 0.15, 0.0)
                })
                .collect(),
            docs: (1..=rows)
                .map(|id| {
                    let folder = rng.random_range(1..=folders);
                    row(rng, id, Some(folder), 0.3, 0.2)
                })
                .collect(),
            users: Vec::new(),
        };
        for (name, groups, share) in
            [("narrow", 0, 0.0001), ("typical", 3, 0.03), ("broad", 300, 0.5)]
        {
            let user = workload.pick(rng, name, groups, share);
            workload.users.push(user);
        }
        workload
    }

    /// Of some owners of a folder, the one who sees nearest to `share` of the documents once they
    /// have joined `groups` groups.
    fn pick(&mut self, rng: &mut SmallRng, name: &'static str, groups: usize, share: f64) -> User {
        let mut candidates = Vec::new();
        for _ in 0..40 {
            let owner = self.folders.choose(rng).map(|folder| folder.owner);
            let Some(id) = owner.filter(|id| self.users.iter().all(|user| user.id != *id)) else {
                continue;
            };
            let joined = joined(rng, groups);
            let sample = self.docs.get(..200_000).unwrap_or(&self.docs);
            let seen =
                self.reach(id, &joined, READ, sample).docs.len() as f64 / sample.len() as f64;
            candidates.push(((seen - share).abs(), id, joined));
        }
        let (_, id, joined) =
            candidates.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let (reads, writes) = (
            self.reach(id, &joined, READ, &self.docs),
            self.reach(id, &joined, WRITE_BIT, &self.docs),
        );
        self.memberships.insert(id, joined);
        User { name, id, reads, writes }
    }

    /// A user with the groups that they are in, directly or not.
    pub fn parties(&self, user: i64, joined: &BTreeSet<i64>) -> BTreeSet<i64> {
        let above =
            |group: &i64| self.memberships.get(group).and_then(|groups| groups.first().copied());
        joined
            .iter()
            .flat_map(|group| std::iter::successors(Some(*group), above))
            .chain([user])
            .collect()
    }

    fn reach(&self, user: i64, joined: &BTreeSet<i64>, bit: i64, docs: &[Row]) -> Reach {
        let parties = self.parties(user, joined);
        let keys = |test: &dyn Fn(&Entry) -> bool| -> BTreeSet<_> {
            let matching = self.item_keys.iter().filter(|(_, entries)| {
                entries.iter().any(|e| parties.contains(&e.party) && test(e))
            });
            matching.map(|(key, _)| Some(*key)).collect()
        };
        let (granted, denied) =
            (keys(&|entry| entry.granted & bit != 0), keys(&|entry| entry.denied != 0));
        let level = |project: &i64| {
            self.projects.get(project).and_then(|members| members.get(&user)).copied().unwrap_or(0)
        };
        let gives = |ceilings: &BTreeMap<i64, i64>| {
            ceilings.iter().any(|(project, ceiling)| level(project) & ceiling & bit != 0)
        };
        let in_project: BTreeSet<_> =
            self.project_keys.iter().filter(|key| gives(key.1)).map(|key| Some(*key.0)).collect();
        let holds = |row: &Row, folders: &[i64]| {
            let inherited = row.inherit
                && row.folder.is_some_and(|folder| folders.binary_search(&folder).is_ok());
            let reached = inherited
                || granted.contains(&row.item_key)
                || in_project.contains(&row.project_key);
            row.owner == user || (reached && !denied.contains(&row.item_key))
        };
        // A folder comes after its parent.
        let mut folders = Vec::new();
        for folder in &self.folders {
            folders.extend(holds(folder, &folders).then_some(folder.id));
        }
        Reach {
            docs: docs.iter().filter(|doc| holds(doc, &folders)).map(|doc| doc.id).collect(),
            folders,
        }
    }

    pub fn doc(&self, id: i64) -> Option<&Row> {
        self.docs.get(usize::try_from(id - 1).ok()?)
    }
}

fn joined(rng: &mut SmallRng, count: usize) -> BTreeSet<i64> {
    let mut groups = BTreeSet::new();
    while groups.len() < count {
        groups.insert(rng.random_range(GROUPS));
    }
    groups
}
