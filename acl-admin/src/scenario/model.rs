//! What a scenario file says, with the line of each name.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use acl_orm::PartyId;

use super::error::Error;

pub(super) const BUILT_IN_USERS: [(&str, PartyId); 2] =
    [("root", PartyId::ROOT), ("anonymous", PartyId::ANONYMOUS)];
pub(super) const BUILT_IN_GROUPS: [(&str, PartyId); 2] =
    [("registered", PartyId::REGISTERED), ("public", PartyId::PUBLIC)];
pub(super) const ALL_PROJECTS: &str = "*";

/// A name and where it stands. Names compare by their text alone.
#[derive(Clone, Debug)]
pub(super) struct Name {
    pub text: String,
    pub line: usize,
}

pub(super) type Names = BTreeSet<Name>;
pub(super) type Named<T> = BTreeMap<Name, T>;
/// Permissions for each party, project or type.
pub(super) type Grants = Named<Names>;

#[derive(Debug)]
pub(super) struct Model {
    pub users: Names,
    pub privileges: Named<Names>,
    pub groups: Named<Names>,
    pub types: Named<Type>,
    pub roles: Named<Role>,
    pub projects: Named<Project>,
    pub rows: Named<Row>,
    /// In the order of the file.
    pub expectations: Vec<Expectation>,
}

#[derive(Debug)]
pub(super) struct Type {
    pub parent: Option<Name>,
    pub is_dependent: bool,
}

#[derive(Debug)]
pub(super) struct Role {
    pub members: Names,
    pub grants: Grants,
}

#[derive(Debug)]
pub(super) struct Project {
    pub owner: Option<Name>,
    pub members: Grants,
}

#[derive(Debug)]
pub(super) struct Row {
    pub owner: Option<Name>,
    pub parent: Option<Name>,
    pub inherit: Option<bool>,
    pub share: Grants,
    pub deny: Grants,
    pub projects: Grants,
}

#[derive(Debug)]
pub(super) struct Expectation {
    pub line: usize,
    pub project: Option<Name>,
    pub claim: Claim,
}

#[derive(Debug)]
pub(super) enum Claim {
    Check { party: Name, row: Name, can: Names, cannot: Names },
    List { party: Name, of_type: Name, can: Names, rows: Names },
    Who { row: Name, can: Names, users: Names },
}

/// The type and the key in a row's name. The key may hold further colons.
pub(super) fn split_row(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or((name, ""))
}

impl Name {
    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::at(self.line, problem)
    }

    pub fn is_among(&self, built_in: &[(&str, PartyId)]) -> bool {
        built_in.iter().any(|(name, _)| *name == self.text)
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Eq for Name {}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.text.cmp(&other.text)
    }
}

impl Borrow<str> for Name {
    fn borrow(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
