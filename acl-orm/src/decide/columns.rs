//! The formula in terms of a row's own columns. The SQL filter and `Checker` both interpret this.

use acl_core::{AccessSource, Atom, Fact, Formula, HOLDS, Kind, Logic, Permission, TypeGrant};

use super::formula::Term;
use super::principal::Principal;
use crate::base::sql::Column;
use crate::schema::registry::{Reference, Table};

/// Some of the keys that rows can point at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum KeySet {
    /// The item keys that grant the atom to the principal.
    Granting(Atom),
    /// The item keys that exist, and do not deny it.
    NotDenying(Atom),
    /// The item keys that exist.
    Existing,
    /// The project keys that give the atom.
    Projects(Atom),
}

/// A test of one column of a row, or of one of its links.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ColumnTest<'t> {
    IsNull(&'t Column),
    IsTrue(&'t Column),
    /// The column holds one of the principal's parties.
    IsMine(&'t Column),
    KeyIn(&'t Column, KeySet),
    /// The principal holds the atom on the parent, from which the row inherits that same atom.
    Inherited(&'t Reference, Atom),
    /// The principal holds the atom on the parent.
    OnParent(&'t Reference, Atom),
    /// The row that is pointed at is there.
    Exists(&'t Reference),
    /// The row that is pointed at is visible.
    Sees(&'t Reference),
}

type Tests<'t> = Formula<ColumnTest<'t>>;

impl Principal {
    pub fn on_columns<'t>(&self, table: &'t Table, formula: &Formula<Term>) -> Tests<'t> {
        formula.evaluate(&|term| match *term {
            Term::Holds(atom) => self.holds(table, atom),
            Term::Owned => on(&table.owner, ColumnTest::IsMine),
            Term::NotDenied(atom) => self.fact(table, Fact::NotDenied, atom),
            Term::Settled => {
                let parent =
                    table.context.iter().map(|link| if_set(link, ColumnTest::Exists(link)));
                Formula::all([item_key_in(table, KeySet::Existing)].into_iter().chain(parent))
            }
            Term::SeesEnds => {
                let ends = table.context.iter().chain(table.ends());
                Formula::all(ends.map(|link| if_set(link, ColumnTest::Sees(link))))
            }
        })
    }

    pub fn holds<'t>(&self, table: &'t Table, atom: Atom) -> Tests<'t> {
        HOLDS.evaluate(&|fact| self.fact(table, *fact, atom))
    }

    /// The row would hold `atom` if its parent did, and nothing else gave it.
    pub fn inherits<'t>(&self, table: &'t Table, atom: Atom) -> Tests<'t> {
        HOLDS.evaluate(&|fact| match *fact {
            Fact::From(source) => (source == AccessSource::Parent).into(),
            other => self.fact(table, other, atom),
        })
    }

    fn fact<'t>(&self, table: &'t Table, fact: Fact, atom: Atom) -> Tests<'t> {
        let is_permission = atom.access_role.is_empty();
        match fact {
            Fact::From(AccessSource::Role) => self.grant(table).gives_atom(atom).into(),
            Fact::From(AccessSource::Parent) => {
                on(&table.context, |link| ColumnTest::Inherited(link, atom))
            }
            Fact::From(AccessSource::WritableParent) => {
                let gives =
                    |level: Permission| self.lattice.complete(level).contains(atom.permission);
                // What WRITE itself implies is inherited anyway.
                let adds = gives(Permission::DELETE) && !gives(Permission::WRITE);
                if !adds || !table.kind.is_some_and(Kind::is_dependent) {
                    return false.into();
                }
                let writes = self.lattice.atoms(Permission::WRITE);
                Formula::all(
                    writes
                        .map(|write| on(&table.context, |link| ColumnTest::OnParent(link, write))),
                )
            }
            Fact::From(AccessSource::Share) => {
                on(&table.item_key, |key| ColumnTest::KeyIn(key, KeySet::Granting(atom)))
            }
            Fact::From(AccessSource::Project) if is_permission => {
                on(&table.project_key, |key| ColumnTest::KeyIn(key, KeySet::Projects(atom)))
            }
            Fact::From(AccessSource::Owner) if is_permission => {
                on(&table.owner, ColumnTest::IsMine)
            }
            Fact::From(AccessSource::Project | AccessSource::Owner) => false.into(),
            Fact::TypeIsOpen => (self.grant(table) != TypeGrant::Denied).into(),
            Fact::Inherits => {
                Formula::all(table.inherit.iter().map(ColumnTest::IsTrue).map(Formula::Term))
            }
            Fact::NotDenied => item_key_in(table, KeySet::NotDenying(atom)),
        }
    }
}

/// It is false on a table that has no such column or link.
fn on<'t, T>(part: &'t Option<T>, test: impl Fn(&'t T) -> ColumnTest<'t>) -> Tests<'t> {
    Formula::any(part.iter().map(test).map(Formula::Term))
}

/// It is true of a row that has no item key.
fn item_key_in(table: &Table, set: KeySet) -> Tests<'_> {
    let tests = |key| [ColumnTest::IsNull(key), ColumnTest::KeyIn(key, set)].map(Formula::Term);
    Formula::all(table.item_key.iter().map(|key| Formula::any(tests(key))))
}

/// It is true of a row whose link points at nothing.
fn if_set<'t>(link: &'t Reference, test: ColumnTest<'t>) -> Tests<'t> {
    Formula::any(link.columns.iter().map(ColumnTest::IsNull).chain([test]).map(Formula::Term))
}
