//! A checked statement, ready for any user's filters.

use acl_core::{Permission, Request};
use sea_orm::Value;

use super::total::{ends_in_escape, is_modest_pattern};
use super::{CTE_PREFIX, Template};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::{Alias, Column, Engine, Predicate, Snippet, Sql, integer_value, sql};
use crate::schema::catalog::{Feature, Place, UniqueKey};
use crate::schema::registry::{Registry, Table, TableId, Touch};

#[derive(Debug)]
pub(crate) struct Plan {
    pub body: Body,
    pub sites: Vec<Site>,
    /// How many values the caller must bind.
    pub values: usize,
    pub expectations: Expectations,
    /// Some expression could fail on a row, and so tell of it.
    pub is_risky: bool,
    /// It may have effects, so it must not run twice.
    pub calls_open_function: bool,
    /// Any row in the result proves that the stamp in the statement was current.
    pub shows_stamp: bool,
    /// What goes before a write, and before each check that has a part of it. A query's text has it already.
    pub preamble: &'static str,
}

/// What a plan takes for granted about the caller's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Trust {
    /// They meet its [`Expectations`].
    Usual,
    /// Nothing, which may cost it an index.
    None,
}

/// What the values must be like for the statement's conditions not to fail.
#[derive(Clone, Debug, Default)]
pub(crate) struct Expectations {
    /// The values that are LIKE patterns, each with its escape character.
    pub patterns: Vec<(usize, u8)>,
    /// The values that are a LIMIT or an OFFSET.
    pub counts: Vec<usize>,
    /// A floating-point value would have a decimal column converted.
    pub minds_floats: bool,
    /// A decimal value could be converted to a floating-point one.
    pub minds_decimals: bool,
}

impl Plan {
    /// Returns the trust that these values deserve.
    pub fn check_values(&self, engine: Engine, values: &[Value]) -> Result<Trust> {
        if values.len() < self.values {
            let construct =
                format!("it has {} placeholders and {} values", self.values, values.len());
            return Err(unsupported(construct, "bind a value for each"));
        }
        let Expectations { patterns, counts, minds_floats, minds_decimals } = &self.expectations;
        let is_minded = |value: &Value| {
            (*minds_floats && is_float(value)) || (*minds_decimals && is_unbounded_decimal(value))
        };
        let mut is_usual = !values.iter().any(is_minded)
            && counts
                .iter()
                .all(|index| values.get(*index).and_then(integer_value).is_some_and(|n| n >= 0));
        for (index, escape) in patterns {
            let pattern = match values.get(*index) {
                Some(Value::String(text)) => text.as_deref().unwrap_or_default().as_bytes(),
                _ => {
                    is_usual = false;
                    continue;
                }
            };
            // PostgreSQL reports this only on a row that matches the rest of the pattern.
            if engine.fails_on_trailing_escape() && ends_in_escape(pattern, *escape) {
                return Err(Error::Invalid(
                    "a LIKE pattern must not end with its escape character".to_owned(),
                ));
            }
            is_usual &= is_modest_pattern(pattern);
        }
        Ok(if is_usual { Trust::Usual } else { Trust::None })
    }
}

fn is_float(value: &Value) -> bool {
    use sea_orm::sea_query::ArrayType;
    matches!(
        value,
        Value::Float(_) | Value::Double(_) | Value::Array(ArrayType::Float | ArrayType::Double, _)
    )
}

/// `BigDecimal` goes by its name, because only the application's features bring that variant in.
fn is_unbounded_decimal(value: &Value) -> bool {
    !matches!(value, Value::Int(_) | Value::BigInt(_) | Value::String(_) | Value::Uuid(_))
        && format!("{:?}", value.array_type()) == "BigDecimal"
}

/// A gap for the filter of one table.
#[derive(Debug)]
pub(crate) struct Site {
    pub table: TableId,
    /// Quoted.
    pub alias: Snippet,
    pub need: Need,
    pub access: Access,
    /// It must be tested as the table is read. A planner could make a subquery in it the last join.
    pub comes_first: bool,
}

impl Site {
    pub fn new(table: &Table, alias: impl Alias, need: Need, access: Access) -> Self {
        Self { table: table.id, alias: alias.to_snippet(), need, access, comes_first: false }
    }

    /// What goes into the gap, given the condition under which its need is met.
    pub fn filling(&self, passes: Predicate) -> Sql {
        let Need::Column { column, value } = &self.need else { return Sql::of(passes) };
        match passes {
            Predicate::Always => Sql::of(value),
            // A CASE would compare without the column's affinity and collation.
            _ if column.engine.has_affinities() => {
                let collation = column.collation.as_ref().map(|c| sql!(" COLLATE {c.sql}"));
                sql!("((SELECT {value} WHERE {passes}){collation})")
            }
            _ => sql!("(CASE WHEN {passes} THEN {value} END)"),
        }
    }
}

#[derive(Debug)]
pub(crate) enum Need {
    Request(Request),
    /// That a column of a visible row may be read. The gap is for `value`, or NULL where it may not.
    Column {
        column: Column,
        value: Snippet,
    },
    /// That it may be given another value.
    Change(Column),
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
    /// The same on MySQL, which locks each row that it reads. If the filter's indexes took the place
    /// of the one that gives the order, it would read and lock all of the user's rows.
    LockedInOrder,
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
    /// Quoted.
    pub name: Snippet,
    pub body: Part,
    pub drift: Drift,
    /// It neither writes nor reads what a write returns, so a check may evaluate it.
    pub is_pure: bool,
}

/// Whether a second evaluation of something may give other rows than the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Drift {
    /// Only if the tables change in between.
    Unlikely,
    /// It calls a volatile function, or skips locked rows.
    Likely,
}

/// A query that both a check and the write itself read.
#[derive(Debug)]
pub(crate) struct Subquery {
    pub text: Template,
    pub drift: Drift,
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
    pub target: Snippet,
    /// What its columns are qualified with.
    pub alias: Snippet,
    /// What follows the first word: how constraints are met with, where that is said.
    pub modifier: &'static str,
    pub form: Form,
    /// With its keyword; empty if there is none.
    pub returning: Template,
    /// It reads what another write of the statement returns.
    pub is_downstream: bool,
}

impl Write {
    pub fn place<'r>(&self, registry: &'r Registry) -> &'r Place {
        &registry.get(self.table).physical.place
    }

    /// A statement of its own that does something else to the same table, and returns the same.
    pub fn with_form(&self, form: Form) -> Batch {
        let write = Self {
            target: self.target.clone(),
            alias: self.alias.clone(),
            returning: self.returning.clone(),
            form,
            ..*self
        };
        Batch { with: "", ctes: Vec::new(), main: Part::Write(Box::new(write)) }
    }

    /// Whether it, or a foreign key that it sets off, may change a table that `text` reads.
    pub fn may_change_what_is_read(&self, registry: &Registry, text: &Template) -> bool {
        let is_read = |table: &Table| text.mentions(table.sql());
        let is_view = |table: &&Table| table.physical.has(Feature::NotATable);
        text.mentions(CTE_PREFIX)
            || registry.tables().iter().filter(is_view).any(is_read)
            || registry.reaches(self.place(registry), self.touch(), |table, _| is_read(table))
    }

    /// What it does to rows that are there already.
    pub fn touch(&self) -> Touch<'_> {
        match &self.form {
            Form::Update(_, assignments) => Touch::Update(assigned(assignments)),
            Form::Insert(Insert { conflict: Conflict::Update(upsert), .. }) => {
                Touch::Update(assigned(&upsert.assignments))
            }
            Form::Delete(_) | Form::Insert(Insert { conflict: Conflict::Replace, .. }) => {
                Touch::Delete
            }
            Form::Insert(_) => Touch::Update(Vec::new()),
        }
    }
}

pub(crate) fn assigned(assignments: &[Assignment]) -> Vec<&Column> {
    assignments.iter().flat_map(|assignment| &assignment.columns).collect()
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
    /// The write reads the tables that it is joined to, so it has to join them again.
    pub rejoins: bool,
    /// A second search finds the rows that the first did.
    pub is_steady: bool,
    /// Why it cannot join them again, if its rows have to be found beforehand.
    pub unrepeatable: Option<Error>,
    /// What goes into the gaps for subqueries, in `from` and `others`.
    pub sources: Vec<Subquery>,
    /// The write reads a common table expression for more than to find its rows.
    pub rereads_ctes: bool,
    /// MySQL is to evaluate the condition in the write too, where it refuses a failed conversion.
    pub retests: bool,
    /// The parts of the condition that MySQL's query for the rows tests again on each that it finds.
    pub tested_again: Template,
    /// The parts that the write then states beside those rows' keys.
    pub stated_again: Template,
    /// What finds the rows, if MySQL must not plan that with a hidden one in hand.
    pub apart: Option<Apart>,
    /// Rows are ordered by something that can fail.
    pub has_failing_order: bool,
    /// Has the target's gap.
    pub condition: Template,
    /// Each with its keyword; empty if there is none.
    pub order: Template,
    pub limit: Template,
    /// It names one row by its primary key.
    pub is_point: bool,
    pub access: Access,
}

/// The FROM and the WHERE of a write, with the target filtered in a subquery.
#[derive(Debug)]
pub(crate) struct Apart {
    pub from: Template,
    pub condition: Template,
}

#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub columns: Vec<Column>,
    pub value: Template,
    /// The value is a constant, or a column of the row that an upsert proposes.
    pub is_fixed: bool,
    /// A query of the row alone can evaluate it: it is not DEFAULT, and calls nothing volatile.
    pub stands_alone: bool,
    /// It has a name that is not the written row's, or takes a proposed row's value.
    pub may_read_other_rows: bool,
    pub names_no_column: bool,
    /// The value is the one that an upsert proposes for the same column.
    pub takes_offer: bool,
    pub has_subquery: bool,
    /// The value is NULL, or the DEFAULT of a column that has none.
    pub is_null: bool,
}

#[derive(Debug)]
pub(crate) struct Insert {
    pub columns: Vec<Column>,
    /// PostgreSQL's `OVERRIDING … VALUE`.
    pub overriding: Snippet,
    pub source: InsertSource,
    pub conflict: Conflict,
}

#[derive(Debug)]
pub(crate) enum InsertSource {
    Rows(Vec<Vec<Operand>>),
    Query(Subquery, Option<OpenSelect>),
}

/// The query of an INSERT, where its select list can be added to. It then need not be made a subquery,
/// which would change how its values are typed and rounded.
#[derive(Debug)]
pub(crate) struct OpenSelect {
    /// Has one gap for a source, which stands for the whole list.
    pub around: Template,
    pub items: Vec<Item>,
}

#[derive(Debug)]
pub(crate) struct Item {
    pub value: Template,
    /// With its keyword; empty if there is none.
    pub alias: Template,
    /// It is a column or a constant that no other clause refers to, so it can be tested in place.
    pub is_replaceable: bool,
}

/// One value of a row to insert.
#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Bound(usize),
    Null,
    Default,
    /// A plain number or string, with its value.
    Literal(Template, Value),
    /// With whether it reads a table or calls a volatile function.
    Computed(Template, Drift),
}

impl Operand {
    /// Anything but NULL and DEFAULT.
    pub fn gives_a_value(&self, values: &[Value]) -> bool {
        match self {
            Self::Bound(index) => values.get(*index).is_none_or(Value::is_some),
            Self::Null | Self::Default => false,
            Self::Literal(..) | Self::Computed(..) => true,
        }
    }
}

/// What an INSERT does about a row that is there already.
#[derive(Clone, Debug)]
pub(crate) enum Conflict {
    Fail,
    /// Leaves it alone, through the write's modifier or this clause after the rows.
    Skip(Template),
    /// Leaves it alone on MySQL, by setting this column to itself.
    Keep(Column),
    Update(Upsert),
    Replace,
}

#[derive(Clone, Debug)]
pub(crate) struct Upsert {
    /// Up to the first assignment.
    pub head: Template,
    /// The unique keys on which a row may clash.
    pub arbiters: Vec<UniqueKey>,
    pub assignments: Vec<Assignment>,
    pub condition: Option<Template>,
    /// A second evaluation of the condition gives what the first did.
    pub has_steady_condition: bool,
    /// On MySQL, an assignment may name a column of the query that gives the rows.
    pub names_source: bool,
}
