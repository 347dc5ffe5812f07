//! The statements that something in the schema could carry past the guard's checks.
//!
//! Only those are refused, with the cause named. The rest of the table stays in use.

use super::{Registry, Table};
use crate::base::error::{Error, Result, unsupported};
use crate::schema::catalog::{Enforcement, Feature};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Read,
    Insert,
    Update,
    Delete,
}

const EVERYTHING: &[Verb] = &[Verb::Read, Verb::Insert, Verb::Update, Verb::Delete];
const WRITES: &[Verb] = &[Verb::Insert, Verb::Update, Verb::Delete];
const STORING: &[Verb] = &[Verb::Insert, Verb::Update];

#[derive(Debug)]
pub(crate) struct Closure {
    verbs: &'static [Verb],
    refusal: Error,
}

impl Table {
    pub fn require_open_for(&self, verb: Verb) -> Result<()> {
        let closure = self.closures.iter().find(|closure| closure.verbs.contains(&verb));
        closure.map_or(Ok(()), |closure| Err(closure.refusal.clone()))
    }
}

impl Registry {
    pub(super) fn closures(&self, table: &Table) -> Vec<Closure> {
        let mut closures = Vec::new();
        let mut close = |verbs, cause: String, instead: &str| {
            let refusal = unsupported(format!("table `{}`: {cause}", table.name), instead);
            closures.push(Closure { verbs, refusal });
        };
        let features = [
            (
                Feature::CannotRollBack,
                WRITES,
                "it cannot roll back",
                "make it an InnoDB table, or on SQLite turn `journal_mode` on",
            ),
            (
                Feature::Unreadable,
                WRITES,
                "its definition cannot be read",
                "write it in plainer SQL",
            ),
            (
                Feature::ReplacesOnConflict,
                STORING,
                "its ON CONFLICT REPLACE constraint would replace rows and values unchecked",
                "take that clause out, and write REPLACE or an upsert",
            ),
        ];
        for (feature, verbs, cause, instead) in features {
            if table.physical.has(feature) {
                close(verbs, cause.to_owned(), instead);
            }
        }
        if let Some(secured) = self.secured_relative(table) {
            let cause = format!("it shares rows with the secured table `{}`", secured.name);
            close(EVERYTHING, cause, "use that table, or secure this one too");
        }
        let guarded = table.access_columns().chain(table.links().flat_map(|link| &link.columns));
        for column in guarded.filter(|column| column.changes_by_itself) {
            let cause = format!("the engine writes `{}`, which decides access", column.name);
            let verbs = if column.is_generated { STORING } else { &[Verb::Update] };
            close(verbs, cause, "make it an ordinary column");
        }
        let keys = self.catalog.foreign_keys.iter().filter(|key| key.from == table.physical.place);
        for key in keys.filter(|key| self.secured_at(&key.to).is_some()) {
            let mut pairs = key.columns.iter().zip(&key.to_columns);
            if let Some((here, _)) =
                pairs.find(|(here, there)| here.is_matched_by_bytes_with(there))
            {
                let cause =
                    format!("`{}` has another type than the key that it points at", here.name);
                close(STORING, cause, "give the two the same type");
            }
        }
        for child in self.tables() {
            let context = child.context.iter().filter(|context| context.table == table.id);
            for context in context.filter(|context| context.enforcement < Enforcement::Deferred) {
                let state = match context.enforcement {
                    Enforcement::NotValidated => "is NOT VALID",
                    _ => "is not enforced on all of its rows",
                };
                let cause = format!(
                    "the foreign key on the context of `{}` {state}, so a new row could become the \
                     parent of a stranger's",
                    child.name
                );
                close(
                    &[Verb::Insert],
                    cause,
                    "enforce and validate it, with foreign key checks on",
                );
            }
        }
        let primary = table.physical.unique_keys.iter().find(|key| key.name == "PRIMARY");
        let is_primary =
            primary.is_some_and(|key| key.columns.iter().all(|c| table.key.contains(c)));
        if !self.catalog.settings.checks_unique_keys && table.is_secured() && !is_primary {
            close(&[Verb::Insert], "its key is not checked".to_owned(), "turn `unique_checks` on");
        }
        closures
    }

    /// The secured table of which an open one is a partition, or the other way round.
    fn secured_relative(&self, table: &Table) -> Option<&Table> {
        let is_above = |one: &Table, other: &Table| {
            self.catalog.line_of(&other.physical.place).contains(&&one.physical.place)
        };
        let mut secured =
            self.tables().iter().filter(|other| other.is_secured() && !table.is_secured());
        secured.find(|other| is_above(other, table) || is_above(table, other))
    }
}
