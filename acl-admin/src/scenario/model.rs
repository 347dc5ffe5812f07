//! What a scenario file says, with the line of each name.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::SystemTime;

use acl_orm::PartyId;
use sea_orm::JsonValue;

use super::error::Error;

pub(super) const BUILT_IN_USERS: [(&str, PartyId); 2] =
    [("root", PartyId::ROOT), ("anonymous", PartyId::ANONYMOUS)];
pub(super) const BUILT_IN_GROUPS: [(&str, PartyId); 2] =
    [("registered", PartyId::REGISTERED), ("public", PartyId::PUBLIC)];
pub(super) const ALL_PROJECTS: &str = "*";
/// In a rule, every operation.
pub(super) const ANY: &str = "any";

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
/// When each party's share or membership ends.
pub(super) type Ends = Named<SystemTime>;

#[derive(Debug)]
pub(super) struct Model {
    pub users: Names,
    pub privileges: Named<Names>,
    pub accounts: Named<Account>,
    pub groups: Named<Group>,
    pub types: Named<Type>,
    pub roles: Named<Role>,
    pub projects: Named<Project>,
    pub rows: Named<Row>,
    pub named_keys: Named<NamedKey>,
    pub system_keys: Names,
    pub access_roles: Names,
    /// The level that each needs where no rule matches.
    pub operations: Grants,
    pub rules: Vec<Rule>,
    pub delegates: Named<Delegate>,
    pub tiers: Tiers,
    pub resources: Named<Resource>,
    pub entitlements: Named<Vec<Entry>>,
    /// In the order of the file.
    pub expectations: Vec<Expectation>,
}

#[derive(Debug)]
pub(super) struct Account {
    pub is_disabled: bool,
    pub expires: Option<SystemTime>,
    pub password: Option<Name>,
}

#[derive(Debug)]
pub(super) struct Group {
    pub members: Names,
    pub until: Ends,
}

#[derive(Debug)]
pub(super) struct Type {
    pub parent: Option<Name>,
    pub is_dependent: bool,
    pub kind_of: Option<Name>,
    pub columns: Named<Column>,
}

#[derive(Debug)]
pub(super) struct Column {
    pub is_hideable: bool,
    pub write: Option<Name>,
}

#[derive(Debug)]
pub(super) struct Role {
    pub members: Names,
    pub until: Ends,
    pub grants: Grants,
    pub system_keys: Names,
}

#[derive(Debug)]
pub(super) struct Project {
    pub owner: Option<Name>,
    pub members: Grants,
    pub until: Ends,
}

/// What the item key of a row, or a named key, says.
#[derive(Debug)]
pub(super) struct Shares {
    pub share: Grants,
    pub deny: Grants,
    pub access_roles: Named<Names>,
    pub until: Ends,
}

#[derive(Debug)]
pub(super) struct NamedKey {
    pub ceiling: Option<Names>,
    pub shares: Shares,
}

#[derive(Debug)]
pub(super) struct Row {
    pub owner: Option<Name>,
    pub parent: Option<Name>,
    pub inherit: Option<bool>,
    pub shares: Shares,
    pub named_key: Option<Name>,
    pub projects: Grants,
}

#[derive(Debug)]
pub(super) struct Rule {
    pub allows: bool,
    pub operation: Name,
    pub to: Option<Name>,
    pub of_type: Option<Name>,
    pub target: Option<Name>,
}

#[derive(Debug)]
pub(super) struct Delegate {
    pub is_restricted: bool,
    pub open: Names,
    pub grants: Grants,
    pub denies: Grants,
    pub system_keys: Names,
}

/// The two rankings, lowest first, and each party's tier on every resource.
#[derive(Debug, Default)]
pub(super) struct Tiers {
    pub users: Vec<Name>,
    pub resources: Vec<Name>,
    pub parties: Named<Name>,
}

#[derive(Debug)]
pub(super) struct Resource {
    pub tier: Option<Name>,
    pub parties: Named<Name>,
}

/// One value of an entitlement.
#[derive(Debug)]
pub(super) struct Entry {
    pub user_tier: Name,
    pub resource_tier: Name,
    pub value: JsonValue,
}

#[derive(Debug)]
pub(super) struct Expectation {
    pub line: usize,
    pub project: Option<Name>,
    pub delegate: Option<Name>,
    pub claim: Claim,
}

#[derive(Debug)]
pub(super) enum Claim {
    Check { party: Name, row: Name, answers: Vec<(Wanted, bool)> },
    List { party: Name, of_type: Name, wanted: Wanted, rows: Names },
    Who { row: Name, wanted: Wanted, users: Names },
    Create { user: Name, of_type: Name, parent: Option<Name>, is_allowed: bool },
    SystemKeys { user: Name, holds: Names, lacks: Names },
    Entitled { name: Name, whom: Whom, value: Option<JsonValue> },
    Login { user: Name, password: Name, is_allowed: bool },
    History { row: Name, party: Name, changes: Vec<Name> },
}

/// What a party may or may not do to a row.
#[derive(Debug)]
pub(super) enum Wanted {
    Permission(Names),
    Operation { name: Name, target: Option<Name> },
}

/// Whose entitlement, and where.
#[derive(Debug)]
pub(super) enum Whom {
    Party { party: Name, resource: Name },
    Tiers { user: Name, resource: Name },
}

impl Shares {
    pub fn parties(&self) -> impl Iterator<Item = &Name> {
        self.share.keys().chain(self.deny.keys()).chain(self.access_roles.keys())
    }
}

impl fmt::Display for Wanted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Permission(names) => {
                f.write_str(&names.iter().map(|name| &*name.text).collect::<Vec<_>>().join(", "))
            }
            Self::Operation { name, target: None } => write!(f, "{name}"),
            Self::Operation { name, target: Some(target) } => write!(f, "{name} {target} on"),
        }
    }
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
