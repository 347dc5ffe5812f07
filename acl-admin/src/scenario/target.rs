//! What the operation and the target of a rule or a question stand for.

use acl_orm::{AccessRole, Operation};

use super::error::Result;
use super::model::{Model, Name, Type};
use super::suggest;

/// The file's words for the targets of `access`, and their columns.
pub(super) const ACCESS_COLUMNS: [(&str, &str); 5] = [
    ("owner", "owner_id"),
    ("shares", "item_key"),
    ("projects", "project_key"),
    ("parent", "parent_id"),
    ("inherit", "is_inheriting"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Column,
    Type,
    AccessRole,
    AccessColumn(&'static str),
}

pub(super) fn built_in_operation(name: &Name) -> Option<&'static Operation> {
    Operation::BUILT_IN.iter().find(|operation| operation.name() == name.text)
}

impl Model {
    /// The types that a rule about `of_type` matches. Loops have been refused before.
    pub(super) fn kinds_of(&self, of_type: Option<&Name>) -> Vec<&Type> {
        let is_kind = |name: &Name| {
            let mut family =
                std::iter::successors(Some(name), |name| self.types.get(*name)?.kind_of.as_ref());
            of_type.is_none_or(|wanted| family.any(|kind| kind == wanted))
        };
        self.types.iter().filter(|(name, _)| is_kind(name)).map(|(_, kind)| kind).collect()
    }

    /// What `name` means as the target of `operation` on one of `types`.
    pub(super) fn target(&self, operation: &Name, types: &[&Type], name: &Name) -> Result<Target> {
        let columns = types.iter().flat_map(|declared| declared.columns.keys());
        let columns = columns.map(|name| (name.text.as_str(), Target::Column));
        let tables = self.types.keys().map(|name| (name.text.as_str(), Target::Type));
        let roles = self.access_roles.iter().map(|name| (name.text.as_str(), Target::AccessRole));
        let has = |declared: &Type, word| match word {
            "parent" => declared.parent.is_some(),
            "inherit" => declared.parent.is_some() && !declared.is_dependent,
            _ => !declared.is_dependent,
        };
        let access = (ACCESS_COLUMNS.into_iter())
            .filter(|(word, _)| types.iter().any(|declared| has(declared, *word)))
            .map(|(word, column)| (word, Target::AccessColumn(column)));
        let (what, known): (_, Vec<_>) = match operation.text.as_str() {
            "query" | "get" | "set" => ("column", columns.collect()),
            "add" | "remove" => ("type", tables.collect()),
            "access" => ("target", access.chain(roles).collect()),
            "create" | "delete" => {
                return Err(name.error(format!("`{operation}` has no target; remove `target`")));
            }
            _ => ("target", columns.chain(tables).chain(roles).collect()),
        };
        let mut found = known.iter().filter(|(text, _)| *text == name.text).map(|one| one.1);
        match found.next() {
            Some(first) if found.all(|other| other == first) => Ok(first),
            Some(_) => Err(name.error(format!("`{name}` could mean two things here; rename one"))),
            None => Err(suggest::unknown(what, name, known.iter().map(|one| one.0))),
        }
    }
}

pub(super) fn access_role(name: &Name) -> AccessRole {
    AccessRole::named(&name.text)
}
