//! Which types an expression may have, as far as it takes to tell whether a comparison can fail.
//!
//! Names are not resolved. A name may be any column or alias that is so called anywhere in the
//! statement, which can only make the answer more careful.

use std::collections::{BTreeSet, HashMap};
use std::ops::{BitOr, ControlFlow};

use sqlparser::ast::{
    BinaryOperator, DataType, Expr, Ident, ObjectName, Query, SelectItem, SetExpr, Statement,
    Value, Visitor,
};

use super::aliases::{self, Alias};
use super::mentions::Mentions;
use super::visit::{Flow, look};
use super::{Trust, functions, names};
use crate::base::sql::{Column, Family};
use crate::schema::registry::{Registry, Table};

/// How far into an expression its type is looked for.
const DEEPEST: usize = 12;
/// How long a chain of aliases is followed. Past that, an alias may be of any type.
const ALIAS_ROUNDS: usize = 4;

/// A set of families. It is empty for NULL and for a quoted literal, which take the type they meet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Kinds(u32);

impl Kinds {
    /// Text under a collation that is not the default.
    pub const COLLATED: Self = Self(1 << 30);
    /// Text under a collation for which most string functions fail.
    pub const INEXACT: Self = Self(1 << 31);
    const ANY_COLLATION: Self = Self(Self::COLLATED.0 | Self::INEXACT.0);
    /// As many bits again stand for the families in an array or a range.
    const FAMILIES: u32 = Family::Opaque as u32 + 1;
    const EVERY_FAMILY: Self = Self((1 << Self::FAMILIES) - 1);

    pub fn of(families: &[Family]) -> Self {
        Self(families.iter().fold(0, |bits, family| bits | 1 << *family as u32))
    }

    pub fn may_be(self, family: Family) -> bool {
        self.meets(Self::of(&[family]))
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether it is of no family but these.
    pub fn is_only(self, families: &[Family]) -> bool {
        !self.without(Self::of(families)).meets(Self::EVERY_FAMILY)
    }

    /// The same, and it is known to be of one of them.
    pub fn is_proven(self, families: &[Family]) -> bool {
        self.is_only(families) && self.meets(Self::EVERY_FAMILY)
    }

    /// Its own families, and those of the values that it holds.
    pub fn with_elements(self) -> Self {
        self | Self(self.0 >> Self::FAMILIES & Self::EVERY_FAMILY.0)
    }

    fn collations(self) -> Self {
        Self(self.0 & Self::ANY_COLLATION.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    fn of_column(column: &Column) -> Self {
        Self::of(&[column.family])
            | Self(Self::of(column.element.as_slice()).0 << Self::FAMILIES)
            | match &column.collation {
                Some(collation) if collation.is_exact => Self::COLLATED,
                Some(_) => Self::ANY_COLLATION,
                None => Self::default(),
            }
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The types of one statement's names and values.
pub(super) struct Types<'r> {
    pub registry: &'r Registry,
    columns: Vec<&'r Column>,
    by_name: HashMap<String, Kinds>,
    bound: Kinds,
    /// What an expression of an unknown type may be. The rarer families need a source in the statement.
    pub any: Kinds,
    /// Two of its columns have collations that cannot be compared.
    pub has_two_collations: bool,
    /// A column or a constant may hold a decimal that no floating-point number can.
    pub has_wide_decimal: bool,
    /// A column or a constant may hold a date that no timestamp can.
    pub has_far_date: bool,
    /// The lower-case names of its columns that are computed when they are read.
    computed: BTreeSet<String>,
    pub mentions: Mentions<'r>,
}

impl<'r> Types<'r> {
    pub fn of(registry: &'r Registry, statement: &Statement, trust: Trust) -> Self {
        let rare = Kinds::of(&[Family::Float, Family::ObjectId, Family::Opaque]);
        let floats = Kinds::of(if trust == Trust::Usual { &[] } else { &[Family::Float] });
        let bound = Kinds::EVERY_FAMILY.without(rare) | floats;
        let (columns, by_name, computed) = Default::default();
        let mut types = Self {
            registry,
            columns,
            by_name,
            bound,
            any: bound,
            has_two_collations: false,
            has_wide_decimal: trust != Trust::Usual,
            has_far_date: false,
            computed,
            mentions: Mentions::of(registry, statement),
        };
        // It refuses nothing.
        let _ = look(statement, &mut Sources { types: &mut types });
        // On PostgreSQL the name of a relation stands for its whole row, unless a column has it too.
        for name in types.mentions.relations() {
            types.by_name.entry(name.clone()).or_insert(Kinds::of(&[Family::Opaque]));
        }
        let collations =
            types.columns.iter().filter_map(|column| Some(&column.collation.as_ref()?.sql));
        types.has_two_collations = collations.collect::<BTreeSet<_>>().len() > 1;
        let stored = types.columns.iter().map(|column| Kinds::of_column(column));
        let stored = stored.fold(Kinds::default(), Kinds::bitor).with_elements();
        types.has_wide_decimal |= stored.may_be(Family::Decimal);
        types.has_far_date |= stored.meets(Kinds::of(&[Family::Date, Family::Timestamp]));
        types.learn_aliases(statement);
        types
    }

    /// An alias may stand for another, so they are looked at again until their types have settled.
    fn learn_aliases(&mut self, statement: &Statement) {
        for rounds_left in (0..ALIAS_ROUNDS).rev() {
            let found = aliases::of(self, statement);
            let is_alias: BTreeSet<_> = found.iter().map(|alias| alias.name.clone()).collect();
            let (mut has_chain, mut has_grown) = (false, false);
            for Alias { name, kinds, mentions } in found {
                let is_chained =
                    mentions.iter().any(|other| *other != name && is_alias.contains(other));
                let known = self.by_name.entry(name).or_default();
                let grown =
                    *known | if is_chained && rounds_left == 0 { kinds | self.any } else { kinds };
                has_chain |= is_chained;
                has_grown |= std::mem::replace(known, grown) != grown;
            }
            if !(has_chain && has_grown) {
                return;
            }
        }
    }

    pub fn named(&self, name: &str) -> Kinds {
        self.by_name.get(&name.to_lowercase()).copied().unwrap_or(self.any)
    }

    pub fn is_known(&self, name: &str) -> bool {
        self.by_name.contains_key(&name.to_lowercase())
    }

    pub fn has_computed_column(&self) -> bool {
        !self.computed.is_empty()
    }

    /// Whether a name may be a column that is computed when it is read, or a whole row with one.
    pub fn may_be_computed(&self, name: &str) -> bool {
        self.has_computed_column()
            && (self.computed.contains(&name.to_lowercase())
                || self.named(name).may_be(Family::Opaque))
    }

    /// The same for `owner.name`. Where the owner is sure to be a table, only its columns count.
    pub fn may_be_computed_in(&self, owner: &Ident, name: &Ident) -> bool {
        let computes = |table: &&Table| {
            let column = table.physical.column(&names::fold(self.registry.engine(), name));
            column.is_none_or(|column| column.can_fail_to_read)
                || table.physical.formulas.contains(&name.value.to_lowercase())
        };
        self.may_be_computed(&name.value)
            && self.mentions.tables_called(owner).is_none_or(|tables| tables.iter().any(computes))
    }

    /// Whether a bare name may be a table's whole row, although another table has such a column.
    pub fn may_be_row(&self, name: &Ident) -> bool {
        self.registry.engine().has_whole_row_values() && self.mentions.names_a_table_only(name)
    }

    /// PostgreSQL reads `t.f` as `f(t)` if there is no such column.
    pub fn may_be_call(&self, name: &Ident) -> bool {
        let catalog = &self.registry.catalog;
        let name = names::fold(catalog.engine, name);
        // VALUES calls its columns `column1` and so on.
        let is_column = self.is_known(&name)
            || names::SYSTEM_ON_POSTGRES.contains(&name.as_str())
            || name.starts_with("column");
        catalog.engine.has_whole_row_values()
            && (!is_column || catalog.row_functions.contains(&name))
    }

    /// Whether the statement names a column whose collation is not the default.
    pub fn mentions_collated_column(&self) -> bool {
        let mut collated = self.columns.iter().filter(|column| column.collation.is_some());
        collated.any(|column| self.mentions.has_star || self.mentions.has(&column.name))
    }

    /// Those of one side of a comparison, which takes a row apart once.
    pub fn compared(&self, expr: &Expr) -> Kinds {
        match expr {
            Expr::Tuple(parts) => {
                parts.iter().map(|part| self.kinds(part)).fold(Kinds::default(), Kinds::bitor)
            }
            _ => self.kinds(expr),
        }
    }

    pub fn kinds(&self, expr: &Expr) -> Kinds {
        self.kinds_within(expr, DEEPEST)
    }

    /// Those of all the columns that a query gives.
    pub fn given_by(&self, query: &Query) -> Kinds {
        self.of_body(&query.body, DEEPEST)
    }

    /// A row can choose between constants, as with CASE, and so decide whether a conversion fails.
    fn note_extremes(&mut self, expr: &Expr) {
        let kinds = match expr {
            Expr::Value(value) => {
                let text = match &value.value {
                    Value::Number(digits, _) => Some(digits.to_string()),
                    other => other.clone().into_string(),
                };
                self.has_wide_decimal |= text.is_some_and(|text| may_be_wide_number(&text));
                self.has_far_date |= matches!(value.value, Value::Placeholder(_));
                return;
            }
            Expr::TypedString(_) | Expr::Cast { .. } => self.kinds(expr),
            Expr::Function(function) => match functions::result(function) {
                Some(functions::Gives::AsItsArguments) => return,
                _ => self.kinds(expr).without(Kinds::of(&[Family::Decimal])),
            },
            _ => return,
        };
        self.has_wide_decimal |= kinds.may_be(Family::Decimal);
        self.has_far_date |= kinds.meets(Kinds::of(&[Family::Date, Family::Timestamp]));
    }

    fn kinds_within(&self, expr: &Expr, depth: usize) -> Kinds {
        let Some(depth) = depth.checked_sub(1) else { return self.any };
        let all = |parts: &mut dyn Iterator<Item = &Expr>| {
            parts.fold(Kinds::default(), |kinds, part| kinds | self.kinds_within(part, depth))
        };
        match expr {
            Expr::Identifier(name) if self.may_be_row(name) => {
                self.named(&name.value) | Kinds::of(&[Family::Opaque])
            }
            Expr::Identifier(name) => self.named(&name.value),
            Expr::CompoundIdentifier(path) => {
                path.last().map_or(self.any, |name| self.named(&name.value))
            }
            Expr::Value(value) => match &value.value {
                Value::Placeholder(_) => self.bound,
                Value::Number(digits, _) if digits.to_string().parse::<i64>().is_ok() => {
                    Kinds::of(&[Family::Integer])
                }
                Value::Number(..) => Kinds::of(&[Family::Decimal]),
                Value::Boolean(_) => Kinds::of(&[Family::Comparable]),
                _ => Kinds::default(),
            },
            Expr::TypedString(literal) => self.of_type(&literal.data_type),
            Expr::Cast { expr, data_type, .. } => {
                self.of_type(data_type) | self.kinds_within(expr, depth).collations()
            }
            Expr::Nested(inner) | Expr::UnaryOp { expr: inner, .. } => {
                self.kinds_within(inner, depth)
            }
            Expr::Trim { expr, trim_what, trim_characters, .. } => {
                let characters =
                    trim_what.as_deref().into_iter().chain(trim_characters.iter().flatten());
                self.kinds_within(expr, depth) | all(&mut { characters }).collations()
            }
            Expr::Tuple(_) => Kinds::of(&[Family::Opaque]),
            Expr::Array(array) => all(&mut array.elem.iter()),
            Expr::Case { conditions, else_result, .. } => {
                all(&mut conditions.iter().map(|arm| &arm.result).chain(else_result.as_deref()))
            }
            Expr::BinaryOp {
                op: BinaryOperator::LongArrow | BinaryOperator::HashLongArrow,
                right,
                ..
            } => Kinds::of(&[Family::Text]) | self.kinds_within(right, depth).collations(),
            Expr::BinaryOp {
                left, op: BinaryOperator::Arrow | BinaryOperator::HashArrow, ..
            } => self.kinds_within(left, depth),
            Expr::BinaryOp { left, right, .. } => all(&mut [&**left, &**right].into_iter()),
            Expr::Interval(_) => Kinds::of(&[Family::Comparable]),
            Expr::Subquery(query) => self.of_body(&query.body, depth),
            Expr::Function(function) => match functions::result(function) {
                Some(functions::Gives::Always(family)) => {
                    Kinds::of(&[family]) | all(&mut functions::arguments(function)).collations()
                }
                Some(functions::Gives::AsItsArguments) => all(&mut functions::arguments(function)),
                None => self.any,
            },
            _ => self.any,
        }
    }

    fn of_body(&self, body: &SetExpr, depth: usize) -> Kinds {
        let select = match (body, depth.checked_sub(1)) {
            (SetExpr::Select(select), _) => select,
            (SetExpr::Values(values), _) => {
                let all = values.rows.iter().flat_map(|row| row.iter());
                return all.fold(Kinds::default(), |kinds, value| {
                    kinds | self.kinds_within(value, depth)
                });
            }
            (SetExpr::Query(query), Some(depth)) => return self.of_body(&query.body, depth),
            (SetExpr::SetOperation { left, right, .. }, Some(depth)) => {
                return self.of_body(left, depth) | self.of_body(right, depth);
            }
            _ => return self.any,
        };
        let item = |item: &SelectItem| match item {
            SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                self.kinds_within(expr, depth)
            }
            _ => self.any,
        };
        select.projection.iter().map(item).fold(Kinds::default(), Kinds::bitor)
    }

    fn of_type(&self, data_type: &DataType) -> Kinds {
        let name = names::of_type(data_type);
        if let Some(family) = built_in_family(data_type) {
            return Kinds::of(&[family]);
        }
        let is_it = |column: &&&Column| column.type_name.to_lowercase().replace('"', "") == name;
        let unknown = Kinds::EVERY_FAMILY | Kinds::ANY_COLLATION;
        self.columns.iter().find(is_it).map_or(unknown, |column| Kinds::of_column(column))
    }
}

/// That of a type, or of its elements, if it is one of PostgreSQL's own.
fn built_in_family(data_type: &DataType) -> Option<Family> {
    Some(match names::of_type(data_type).as_str() {
        "smallint" | "int" | "integer" | "bigint" | "int2" | "int4" | "int8" => Family::Integer,
        "numeric" | "decimal" => Family::Decimal,
        "real" | "float" | "float4" | "float8" | "double precision" => Family::Float,
        "text" | "varchar" | "character varying" | "char" | "citext" => Family::Text,
        "date" => Family::Date,
        "timestamp" if !data_type.to_string().to_lowercase().contains("zone") => Family::Timestamp,
        "timestamptz" | "timestamp with time zone" => Family::ZonedTimestamp,
        "uuid" => Family::Uuid,
        "jsonb" => Family::Jsonb,
        "bytea" => Family::Bytes,
        "bool" | "boolean" | "interval" | "time" | "inet" | "tsquery" => Family::Comparable,
        _ => return None,
    })
}

/// Finds the statement's columns, and whatever else brings a family into it.
struct Sources<'a, 'r> {
    types: &'a mut Types<'r>,
}

impl Visitor for Sources<'_, '_> {
    type Break = crate::base::error::Error;

    fn pre_visit_relation(&mut self, name: &ObjectName) -> Flow {
        let types = &mut *self.types;
        let Ok(table) = names::table(types.registry, name) else {
            return ControlFlow::Continue(());
        };
        let columns = &table.physical.columns;
        types.computed.extend(table.physical.computed_columns());
        let is_known =
            |first: &Column| types.columns.iter().any(|known| std::ptr::eq(*known, first));
        if !columns.first().is_some_and(is_known) {
            for column in columns {
                let kinds = types.by_name.entry(column.name.to_lowercase()).or_default();
                *kinds = *kinds | Kinds::of_column(column);
                types.any = types.any | *kinds;
                types.columns.push(column);
            }
        }
        ControlFlow::Continue(())
    }

    // After its operands, and so as a rule after the tables that a cast's type may be known from.
    fn post_visit_expr(&mut self, expr: &Expr) -> Flow {
        let types = &mut *self.types;
        types.note_extremes(expr);
        types.any = types.any
            | match expr {
                Expr::Cast { data_type, .. } => types.of_type(data_type),
                Expr::TypedString(literal) => types.of_type(&literal.data_type),
                Expr::Tuple(_) => Kinds::of(&[Family::Opaque]),
                Expr::Function(function) if functions::result(function).is_some() => {
                    Kinds::default()
                }
                Expr::Function(_)
                | Expr::Ceil { .. }
                | Expr::Floor { .. }
                | Expr::Extract { .. }
                | Expr::UnaryOp { .. }
                | Expr::BinaryOp { op: BinaryOperator::PGExp, .. } => Kinds::of(&[Family::Float]),
                _ => Kinds::default(),
            };
        ControlFlow::Continue(())
    }
}

/// Whether PostgreSQL may read a literal as a number outside the range of `real`.
fn may_be_wide_number(text: &str) -> bool {
    const SAFE_LENGTH: usize = 30;
    let number = text.trim().trim_start_matches(['+', '-']);
    number.starts_with(|first: char| first.is_ascii_digit() || first == '.')
        && !number.contains(':')
        && (number.len() > SAFE_LENGTH || number.contains(['e', 'E']))
}
