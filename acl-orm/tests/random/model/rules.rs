//! Operation rules, and which of them wins.

use super::{Name, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AccessRole {
    Owner,
    Reviewer,
    Leader,
}

impl AccessRole {
    pub const ASSIGNABLE: [Self; 2] = [Self::Reviewer, Self::Leader];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    Query,
    Get,
    Modify,
    Set,
    Add,
    Remove,
    Create,
    Delete,
    Access,
    /// The application's own, with the level RESTRICTED_WRITE.
    Approve,
}

impl Operation {
    pub const ALL: [Self; 10] = [
        Self::Query,
        Self::Get,
        Self::Modify,
        Self::Set,
        Self::Add,
        Self::Remove,
        Self::Create,
        Self::Delete,
        Self::Access,
        Self::Approve,
    ];

    pub fn wider(self) -> Option<Self> {
        match self {
            Self::Get => Some(Self::Query),
            Self::Set | Self::Add | Self::Remove => Some(Self::Modify),
            _ => None,
        }
    }
}

/// The target of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Val,
    Qty,
    /// The one column that can be hidden.
    Unit,
    Child(Table),
}

/// `None` is `any`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule {
    pub role: Option<AccessRole>,
    pub table: Option<Table>,
    pub operation: Option<Operation>,
    pub part: Option<Part>,
    pub allows: bool,
}

/// What a question is about.
#[derive(Clone, Copy, Debug)]
pub enum Request {
    Level(Name),
    Do(Operation, Option<Part>),
}

impl Rule {
    /// Greater is stronger; `None` if the rule is about something else.
    pub fn strength(
        &self,
        table: Table,
        operation: Operation,
        part: Option<Part>,
    ) -> Option<impl Ord + use<>> {
        let distance = table.family().position(|kind| self.table.is_none_or(|t| t == kind))?;
        let is_target = match (self.part, part) {
            (Some(Part::Child(named)), Some(Part::Child(child))) => {
                child.family().any(|t| t == named)
            }
            (named, _) => named.is_none() || named == part,
        };
        let is_narrow = self.operation == Some(operation);
        let matches =
            (is_narrow || self.operation.is_none() || self.operation == operation.wider())
                && is_target;
        let named = [
            self.role.is_some(),
            self.table.is_some(),
            self.operation.is_some(),
            self.part.is_some(),
        ];
        matches.then_some((named, std::cmp::Reverse(distance), is_narrow, !self.allows))
    }
}
