//! The interpreters of the formula, on rows and askers that no database holds.

use acl_core::{
    Atom, Formula, Grant, ItemKey, PartyId, Permission, ProjectId, ProjectKey, Request, ToRequest,
};

use crate::api::acl::Acl;
use crate::base::error::Result;
use crate::base::sql::{Cell, Column, Key};
use crate::decide::{
    ColumnTest, KeySet, Limit, LoadedRows, Principal, ProjectScope, RowFacts, Rule, Term,
};
use crate::schema::registry::{Reference, Table};

/// The access columns of a row with an integer key, and what its keys hold.
#[derive(Debug)]
#[allow(missing_docs, reason = "the fields are named as the columns are")]
pub struct StoredRow {
    pub owner: Option<PartyId>,
    pub item_key: ItemKey,
    pub project_key: ProjectKey,
    pub inherit: bool,
    pub parent: Option<i64>,
    pub other_end: Option<i64>,
}

/// What the directory would say about one party.
#[derive(Debug)]
pub struct Asker {
    /// Itself and its groups.
    pub parties: Vec<PartyId>,
    /// What its roles give, by table.
    pub grants: Vec<(String, Permission)>,
    /// Its levels in projects.
    pub levels: Vec<(ProjectId, Permission)>,
    /// Which of those count.
    pub scope: ProjectScope,
    /// All rules.
    pub rules: Vec<Rule>,
    /// What a restricted delegate is granted and denied, by table.
    pub limits: Option<Vec<(String, Permission, Permission)>>,
}

/// Rows of the tables that an [`Acl`] declares.
pub struct InMemory<'a>(LoadedRows<'a>);

impl<'a> InMemory<'a> {
    /// It has no rows, and never asks the database.
    pub fn new(acl: &'a Acl) -> Self {
        Self(LoadedRows::new(&acl.0.registry))
    }

    /// Adds a row. An empty key is stored as NULL.
    pub fn insert(&mut self, table: &str, id: i64, row: StoredRow) -> Result<()> {
        let (table, loaded) = (self.0.registry.secured(&table.into())?, &mut self.0);
        let unused = i64::try_from(loaded.all_rows().count()).unwrap_or_default();
        let facts = RowFacts {
            owner: row.owner,
            item_key: (row.item_key != ItemKey::default()).then_some(unused),
            project_key: (row.project_key != ProjectKey::default()).then_some(unused),
            inherit: row.inherit,
            parent: row.parent.map(key),
            ends: table.ends().iter().map(|_| row.other_end.map(key)).collect(),
        };
        loaded.item_keys.insert(unused, row.item_key);
        loaded.project_keys.insert(unused, row.project_key);
        loaded.insert(table.id, key(id), facts);
        Ok(())
    }

    /// The answers for one party.
    pub fn asked_by(&self, asker: Asker) -> Result<Answers<'_>> {
        let registry = self.0.registry;
        let role_key = |table: &str| registry.secured(&table.into()).map(|table| table.role_key);
        let mut principal = Principal {
            is_root: asker.parties.contains(&PartyId::ROOT),
            lattice: registry.lattice.clone(),
            rules: asker.rules.iter().map(|rule| rule.to_store(registry)).collect::<Result<_>>()?,
            ..Principal::default()
        };
        principal.subject.parties.extend(asker.parties);
        for (table, granted) in asker.grants {
            *principal.role_grants.entry(role_key(&table)?).or_default() |= granted.into();
        }
        for (project, level) in asker.levels {
            principal.add_level(project, level.into(), asker.scope);
        }
        let limit = |(table, granted, denied): (String, Permission, Permission)| {
            Ok((role_key(&table)?, Limit { granted: granted.into(), denied: denied.as_deny() }))
        };
        let limits = asker.limits.map(|all| all.into_iter().map(limit).collect::<Result<_>>());
        principal.limits = limits.transpose()?;
        Ok(Answers { loaded: &self.0, principal })
    }
}

fn key(id: i64) -> Key {
    vec![Cell::Integer(id)]
}

/// What each interpreter says about one party.
pub struct Answers<'a> {
    loaded: &'a LoadedRows<'a>,
    principal: Principal,
}

impl Answers<'_> {
    /// What is held on a row, as checks of writes and explanations work it out.
    pub fn permissions(&self, table: &str, id: i64) -> Result<Permission> {
        let table = self.loaded.registry.secured(&table.into())?;
        Ok(self.loaded.judge(&self.principal).on_key(table.id, &key(id)))
    }

    /// Whether a request is granted on each row: by the judge, and by the tests of columns from
    /// which filters and checkers are made.
    pub fn grants(
        &self,
        table: &str,
        ids: &[i64],
        request: impl ToRequest,
    ) -> Result<Vec<[bool; 2]>> {
        let (loaded, principal) = (self.loaded, &self.principal);
        let (table, request) =
            (loaded.registry.secured(&table.into())?, loaded.registry.request(request)?);
        let tests =
            principal.on_columns(table, &principal.permits(loaded.registry, table, &request));
        let mut judge = loaded.judge(principal);
        let both = |key: Key| {
            let row = loaded.row(table.id, &key);
            [
                judge.grants(table, &key, &request),
                row.is_some_and(|row| self.passes(table, row, &tests)),
            ]
        };
        Ok(ids.iter().copied().map(key).map(both).collect())
    }

    /// Each test is made as SQL makes it.
    fn passes(&self, table: &Table, row: &RowFacts, tests: &Formula<ColumnTest<'_>>) -> bool {
        let (loaded, principal) = (self.loaded, &self.principal);
        let value = |column: &Column| match table.item_key.as_ref() == Some(column) {
            true => row.item_key,
            false => row.project_key,
        };
        let linked = |link: &Reference, formula: &dyn Fn(&Table) -> Formula<Term>| {
            let there = loaded.registry.get(link.table);
            let mut keys = row.links(table).filter(|(known, _)| *known == link);
            (keys.next().and_then(|(_, key)| loaded.row(there.id, key))).is_some_and(|row| {
                self.passes(there, row, &principal.on_columns(there, &formula(there)))
            })
        };
        tests.evaluate(&|test| match *test {
            ColumnTest::IsNull(column) if table.item_key.as_ref() == Some(column) => {
                row.item_key.is_none()
            }
            ColumnTest::IsNull(column) => {
                row.links(table).all(|(link, _)| !link.columns.contains(column))
            }
            ColumnTest::IsTrue(_) => row.inherit,
            ColumnTest::IsMine(_) => row.owner.is_some_and(|owner| principal.is(owner)),
            ColumnTest::KeyIn(column, set) => value(column).is_some_and(|id| self.is_in(id, set)),
            ColumnTest::Inherited(link, atom) | ColumnTest::OnParent(link, atom) => {
                linked(link, &|_| Formula::Term(Term::Holds(atom)))
            }
            ColumnTest::Exists(link) => linked(link, &|_| true.into()),
            ColumnTest::Sees(link) => linked(link, &|end| {
                principal.permits(loaded.registry, end, &Request::Permission(Permission::READ))
            }),
        })
    }

    fn is_in(&self, id: i64, set: KeySet) -> bool {
        let (loaded, principal) = (self.loaded, &self.principal);
        let gives = |granted: Grant, atom: Atom| granted.get() & atom.granted_by.get() != 0;
        let entries = loaded.item_keys.get(&id).into_iter().flat_map(ItemKey::entries);
        let mut mine = entries
            .filter(|(party, _)| principal.is(*party))
            .map(|(_, share)| share.at(loaded.now));
        match set {
            KeySet::Granting(atom) => {
                mine.any(|share| gives(share.granted, atom) || share.roles.meet(atom.access_role))
            }
            KeySet::NotDenying(atom) => !mine.any(|share| share.denied.hit(atom.permission)),
            KeySet::Existing => loaded.item_keys.contains_key(&id),
            KeySet::Projects(atom) => loaded.project_keys.get(&id).is_some_and(|key| {
                let mut levels = principal.subject.projects.iter();
                levels.any(|(project, level)| {
                    level.contains(atom.permission) && gives(key.get(*project), atom)
                })
            }),
        }
    }
}
