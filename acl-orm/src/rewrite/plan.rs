//! A checked statement, ready for any user's filters.

use acl_core::{Permission, Request};
use sea_orm::Value;

use super::Template;
use super::risk::ends_in_escape;
use crate::catalog::UniqueKey;
use crate::error::{Error, Result, unsupported};
use crate::registry::TableId;
use crate::sql::{Column, Sql};

#[derive(Debug)]
pub(crate) struct Plan {
    pub body: Body,
    pub sites: Vec<Site>,
    /// How many values the caller must bind.
    pub values: usize,
    /// The values that are LIKE patterns, each with its escape character.
    pub patterns: Vec<(usize, char)>,
    /// Some expression could fail on a row, and so tell of it.
    pub is_risky: bool,
    /// It may have effects, so it must not run twice.
    pub calls_open_function: bool,
    /// Any row in the result proves that the stamp in the statement was current.
    pub shows_stamp: bool,
}

impl Plan {
    pub fn check_values(&self, values: &[Value]) -> Result<()> {
        if values.len() < self.values {
            let construct =
                format!("it has {} placeholders and {} values", self.values, values.len());
            return Err(unsupported(construct, "bind a value for each"));
        }
        // PostgreSQL reports this only on a row that matches the rest of the pattern.
        let is_broken = |(index, escape): &(usize, char)| matches!(values.get(*index), Some(Value::String(Some(text))) if ends_in_escape(text, *escape));
        if self.patterns.iter().any(is_broken) {
            return Err(Error::Invalid(
                "a LIKE pattern must not end with its escape character".to_owned(),
            ));
        }
        Ok(())
    }
}

/// A gap for the filter of one table.
#[derive(Debug)]
pub(crate) struct Site {
    pub table: TableId,
    /// Quoted.
    pub alias: String,
    pub need: Need,
    pub access: Access,
}

#[derive(Debug)]
pub(crate) enum Need {
    Request(Request),
    /// That a column of a visible row may be read.
    Column(Column),
}

impl From<Permission> for Need {
    fn from(permission: Permission) -> Self {
        Self::Request(Request::Permission(permission))
    }
}

/// How the statement gets at a table's rows, which decides the filter's shape and never its result.
#[derive(Clone, Debug)]
pub(crate) enum Access {
    /// One row, by this value of its primary key.
    Point(Sql),
    /// Some rows, through an index of the caller's choosing.
    Lookup,
    /// Rows in some order, until a limit is reached.
    Limited,
    /// Perhaps all rows.
    Scan,
}

#[derive(Debug)]
pub(crate) enum Body {
    Read(Template),
    Write(Batch),
}

/// A statement that writes, in its body or in its common table expressions.
#[derive(Debug)]
pub(crate) struct Batch {
    /// `WITH ` or `WITH RECURSIVE `.
    pub with: &'static str,
    pub ctes: Vec<Cte>,
    pub main: Part,
}

impl Batch {
    pub fn writes(&self) -> impl Iterator<Item = &Write> {
        let parts = self.ctes.iter().map(|cte| &cte.body).chain([&self.main]);
        parts.filter_map(|part| match part {
            Part::Write(write) => Some(write.as_ref()),
            Part::Query(_) => None,
        })
    }
}

#[derive(Debug)]
pub(crate) struct Cte {
    /// Up to the opening bracket.
    pub head: Template,
    pub body: Part,
    /// It neither writes nor reads what a write returns, so a check may evaluate it.
    pub is_pure: bool,
}

#[derive(Debug)]
pub(crate) enum Part {
    Query(Template),
    Write(Box<Write>),
}

#[derive(Debug)]
pub(crate) struct Write {
    pub table: TableId,
    /// The table, with its alias if it has one.
    pub target: String,
    /// What its columns are qualified with.
    pub alias: String,
    pub form: Form,
    /// With its keyword; empty if there is none.
    pub returning: Template,
    /// It reads what another write of the statement returns.
    pub is_downstream: bool,
}

#[derive(Debug)]
pub(crate) enum Form {
    Insert(Insert),
    Update(Matching, Vec<Assignment>),
    Delete(Matching),
}

/// The rows that an UPDATE or a DELETE is about.
#[derive(Debug)]
pub(crate) struct Matching {
    /// The target and whatever it is joined to.
    pub from: Template,
    /// The tables of `UPDATE … FROM` or `DELETE … USING`.
    pub others: Option<Template>,
    pub is_joined: bool,
    /// Has the target's gap.
    pub condition: Template,
    /// Each with its keyword; empty if there is none.
    pub order: Template,
    pub limit: Template,
    /// It names one row by its primary key.
    pub is_point: bool,
    pub access: Access,
}

#[derive(Debug)]
pub(crate) struct Assignment {
    pub columns: Vec<Column>,
    pub value: Template,
}

#[derive(Debug)]
pub(crate) struct Insert {
    pub columns: Vec<Column>,
    /// PostgreSQL's `OVERRIDING … VALUE`.
    pub overriding: String,
    pub source: Source,
    pub conflict: Conflict,
}

#[derive(Debug)]
pub(crate) enum Source {
    Rows(Vec<Vec<Operand>>),
    Query(Template),
}

/// One value of a row to insert.
#[derive(Debug)]
pub(crate) enum Operand {
    Bound(usize),
    Null,
    Default,
    Computed(Template),
}

impl Operand {
    /// Anything but NULL and DEFAULT.
    pub fn gives_a_value(&self, values: &[Value]) -> bool {
        match self {
            Self::Bound(index) => values.get(*index).is_none_or(Value::is_some),
            Self::Null | Self::Default => false,
            Self::Computed(_) => true,
        }
    }
}

/// What an INSERT does about a row that is there already.
#[derive(Debug)]
pub(crate) enum Conflict {
    Fail,
    /// Leaves it alone, through a word after INSERT or a clause after the rows.
    Skip {
        modifier: &'static str,
        clause: Template,
    },
    Update(Upsert),
    Replace,
}

#[derive(Debug)]
pub(crate) struct Upsert {
    /// Up to the first assignment.
    pub head: Template,
    /// The unique keys on which a row may clash.
    pub arbiters: Vec<UniqueKey>,
    pub assignments: Vec<Assignment>,
    pub condition: Option<Template>,
}
