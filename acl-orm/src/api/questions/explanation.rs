//! An explanation as data and as text.

use crate::schema::row_key::RowKey;
use crate::store::parties::Party;
use std::fmt;

use acl_core::Permission;
use serde::Serialize;

/// Why a party holds a permission on a row, or why not. Its `Display` is a readable account.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// Whom it is about.
    pub party: Party,
    /// The row.
    pub row: Step,
    /// The name of the permission that was asked about.
    pub asked: String,
    /// The answer.
    pub allowed: bool,
    /// All that the party holds on the row: the union of what the paths give, unless a delegate or
    /// a rule says otherwise.
    pub held: Permission,
    /// Everything that gives or takes something from the party, nearest first.
    pub paths: Vec<Path>,
    /// What was decided above the paths.
    pub overrides: Vec<Override>,
}

/// A part of the question that the party's level did not decide.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Override {
    /// The operation or the permission.
    pub about: String,
    /// Which way it went.
    pub allows: bool,
    /// Who decided.
    pub by: Authority,
}

/// What outranks a level.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Authority {
    /// The limits of the delegate.
    Delegate,
    /// The strongest rule that matches.
    Rule(crate::decide::Rule),
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is {} ", self.about, if self.allows { "allowed" } else { "refused" })?;
        match &self.by {
            Authority::Delegate => f.write_str("by the delegate's limits"),
            Authority::Rule(rule) => write!(f, "by the rule that {rule}"),
        }
    }
}

/// A row on a path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Its table.
    pub table: String,
    /// Its key, unless the row is hidden from the user who asked.
    pub key: Option<RowKey>,
}

/// One way from a party to a row.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Path {
    /// The groups that lead from the party to the one that `source` names, in that order.
    pub groups: Vec<Party>,
    /// What stands there.
    pub source: Source,
    /// The row's ancestors up to the one where `source` stands; empty if that is the row itself.
    pub ancestors: Vec<Step>,
    /// The name of what `source` grants or denies.
    pub permission: String,
    /// What arrives at the row.
    pub gives: Permission,
    /// What that means for the permission that was asked about.
    pub outcome: Outcome,
}

/// What a path starts from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Source {
    /// The party is root.
    Root,
    /// Ownership.
    Owner,
    /// The grant on the whole table of the role with this name.
    Role(String),
    /// A share.
    Share,
    /// A share in the named key with this name.
    NamedKey(String),
    /// The access role with this name.
    AccessRole(String),
    /// The project with this name.
    Project(String),
    /// A deny.
    Deny,
    /// DENIED on the whole table, by the role with this name.
    DeniedRole(String),
}

/// What a path does for the permission that was asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// It gives it, or one of several that were asked about together.
    Grants,
    /// It gives too little.
    TooWeak,
    /// It would give it, but for a deny.
    Denied,
    /// It would give it, but a row on the way does not inherit.
    NotInherited,
    /// It would give it, but its project does not count.
    ProjectInactive,
    /// It would give it, but the row links one that the party may not read.
    EndHidden,
    /// It would give it, but its time is over.
    Ended,
    /// It gives an access role, for rules to speak of.
    Assigns,
    /// It is a deny of this permission, on its own row.
    Denies,
    /// It is a deny of something else.
    DeniesOther,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(key) => write!(f, "{} {key}", self.table),
            None => write!(f, "a hidden {}", self.table),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Grants => "grants it",
            Self::TooWeak => "not enough",
            Self::Denied => "cut off by a deny",
            Self::NotInherited => "not inherited",
            Self::ProjectInactive => "the project is not being worked in",
            Self::EndHidden => "a linked row is hidden",
            Self::Ended => "has ended",
            Self::Assigns => "holds",
            Self::Denies => "denies it",
            Self::DeniesOther => "denies something else",
        })
    }
}

impl Explanation {
    /// One of its paths as a sentence, without the outcome.
    pub fn describe(&self, path: &Path) -> String {
        let row = path.ancestors.last().unwrap_or(&self.row);
        let (holder, permission) = (path.groups.last().unwrap_or(&self.party), &path.permission);
        let mut text = match &path.source {
            Source::Root => "root may do everything".to_owned(),
            Source::Owner => format!("{holder} owns {row}"),
            Source::Role(role) => {
                format!("{holder} has the role {role}, with {permission} on every {}", row.table)
            }
            Source::Share => format!("{row} is shared with {holder} for {permission}"),
            Source::Project(project) => {
                format!("{holder} has {permission} on {row} through the project {project}")
            }
            Source::NamedKey(key) => {
                format!("{row} uses the key {key}, which gives {holder} {permission}")
            }
            Source::AccessRole(role) => format!("{holder} is {role} of {row}"),
            Source::Deny => format!("{row} denies {permission} to {holder}"),
            Source::DeniedRole(role) => {
                format!("{holder} has the role {role}, which is DENIED every {}", row.table)
            }
        };
        let mut chain = |first: &dyn fmt::Display, word: &str, rest: Vec<String>| {
            if !rest.is_empty() {
                text += &format!("; {first} is {word} {}", rest.join(&format!(", {word} ")));
            }
        };
        chain(&self.party, "in", path.groups.iter().map(Party::to_string).collect());
        chain(&self.row, "under", path.ancestors.iter().map(Step::to_string).collect());
        text
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if self.allowed { "has" } else { "does not have" };
        write!(f, "{} {verb} {} on {}", self.party, self.asked, self.row)?;
        if !self.party.is_active() {
            f.write_str(", being disabled or expired and so treated as anonymous")?;
        }
        self.overrides.iter().try_for_each(|decision| write!(f, "\n  - {decision}"))?;
        if self.paths.is_empty() && self.overrides.is_empty() {
            return f.write_str(": no ownership, share, role or project leads there");
        }
        self.paths
            .iter()
            .try_for_each(|path| write!(f, "\n  - {}: {}", path.outcome, self.describe(path)))
    }
}
