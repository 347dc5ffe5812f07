//! Printed SQL with gaps. In the syntax tree a gap is a marker between NUL characters, which no
//! statement may contain.

use std::fmt::Display;

use sqlparser::ast::{Expr, Ident, ObjectName, Value};

use crate::base::error::{Result, unsupported};
use crate::base::sql::{Snippet, Sql};

pub(super) const EDGE: char = '\0';
/// What the parser is shown in place of a lock clause, before that clause's marker.
const LOCK_STAND_IN: &str = "FOR UPDATE OF ";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Marker {
    /// One of the caller's values.
    Value(usize),
    /// A table's filter.
    Site(usize),
    /// The filter of the table that is being written.
    Target,
    /// The test that the filters are current.
    Stamp,
    /// The name of a relation that has been dealt with.
    Name(usize),
    Lock(usize),
    /// A subquery that a write joins, or the table in which its rows are kept.
    Source(usize),
}

impl Marker {
    pub fn text(self) -> String {
        let (kind, index) = match self {
            Self::Value(index) => ('v', index),
            Self::Site(index) => ('s', index),
            Self::Target => ('t', 0),
            Self::Stamp => ('m', 0),
            Self::Name(index) => ('n', index),
            Self::Lock(index) => ('l', index),
            Self::Source(index) => ('q', index),
        };
        format!("{EDGE}{kind}{index}{EDGE}")
    }

    pub fn read(text: &str) -> Option<Self> {
        let (kind, index) = text.trim_matches(EDGE).split_at_checked(1)?;
        let index = index.parse().ok()?;
        match kind {
            "v" => Some(Self::Value(index)),
            "s" => Some(Self::Site(index)),
            "t" => Some(Self::Target),
            "m" => Some(Self::Stamp),
            "n" => Some(Self::Name(index)),
            "l" => Some(Self::Lock(index)),
            "q" => Some(Self::Source(index)),
            _ => None,
        }
    }

    /// The marker that `expr` is, if it is one.
    pub fn of(expr: &Expr) -> Option<Self> {
        match expr {
            Expr::Value(value) => match &value.value {
                Value::Placeholder(text) => Self::read(text),
                _ => None,
            },
            _ => None,
        }
    }

    /// Which of the caller's values `expr` is, if it is one.
    pub fn value_in(expr: &Expr) -> Option<usize> {
        if let Self::Value(index) = Self::of(expr)? { Some(index) } else { None }
    }

    pub fn expr(self) -> Expr {
        Expr::value(Value::Placeholder(self.text()))
    }
}

/// Prints parts of a syntax tree as templates.
pub(super) struct Printer {
    names: Vec<String>,
    locks: Vec<String>,
}

impl Printer {
    pub fn new(locks: Vec<String>) -> Self {
        Self { names: Vec::new(), locks }
    }

    /// A name that prints as `sql`, and shows that its relation has been dealt with.
    pub fn handled(&mut self, sql: &str) -> ObjectName {
        self.names.push(sql.to_owned());
        Ident::new(Marker::Name(self.names.len() - 1).text()).into()
    }

    /// What a name from [`handled`](Self::handled) prints as.
    pub fn name(&self, name: &ObjectName) -> Option<&str> {
        match Marker::read(name.to_string().strip_prefix(EDGE)?)? {
            Marker::Name(index) => self.names.get(index).map(String::as_str),
            _ => None,
        }
    }

    pub fn print(&self, part: impl Display) -> Result<Template> {
        let broken = || unsupported("it does not print back as it was written", "simplify it");
        let (mut pieces, mut text) = (Vec::new(), String::new());
        for (position, segment) in part.to_string().split(EDGE).enumerate() {
            if position % 2 == 0 {
                text.push_str(segment);
                continue;
            }
            match Marker::read(segment).ok_or_else(broken)? {
                Marker::Name(index) => text.push_str(self.names.get(index).ok_or_else(broken)?),
                Marker::Lock(index) => {
                    text.truncate(text.strip_suffix(LOCK_STAND_IN).ok_or_else(broken)?.len());
                    text.push_str(self.locks.get(index).ok_or_else(broken)?);
                }
                gap => pieces.push((Snippet::dangerously_trusted(std::mem::take(&mut text)), gap)),
            }
        }
        Ok(Template { pieces, tail: Snippet::dangerously_trusted(text) })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Template {
    /// Each gap with the text before it.
    pieces: Vec<(Snippet, Marker)>,
    tail: Snippet,
}

/// What goes into the gaps. One that is left empty matches no row.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gaps<'a> {
    pub sites: &'a [Sql],
    pub target: Option<&'a Sql>,
    pub stamp: Option<&'a Sql>,
    pub sources: &'a [Sql],
}

impl Template {
    /// Some rows of a table without an index, which is read in the order in which it was filled.
    pub fn of_rows(table: &Snippet, rows: std::ops::Range<usize>) -> Self {
        let text = format!("SELECT * FROM {table} LIMIT {} OFFSET {}", rows.len(), rows.start);
        Self { pieces: Vec::new(), tail: Snippet::dangerously_trusted(text) }
    }

    /// A string that has the word in it passes for one too.
    pub fn has_subquery(&self) -> bool {
        self.mentions("SELECT ")
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.tail.is_empty()
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.tail.contains(text) || self.pieces.iter().any(|piece| piece.0.contains(text))
    }

    pub fn fill(&self, gaps: Gaps<'_>) -> Sql {
        let mut sql = Sql::default();
        for (text, gap) in &self.pieces {
            sql.push(text);
            let filter = match gap {
                Marker::Value(index) => {
                    sql.push(Sql::caller_value(*index));
                    continue;
                }
                Marker::Site(index) => gaps.sites.get(*index),
                Marker::Target => gaps.target,
                Marker::Stamp => gaps.stamp,
                Marker::Source(index) => gaps.sources.get(*index),
                Marker::Name(_) | Marker::Lock(_) => None,
            };
            match filter {
                Some(filter) => sql.push(filter),
                None => sql.push("1 = 0"),
            }
        }
        sql.push(&self.tail);
        sql
    }
}
