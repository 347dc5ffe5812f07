//! The short list of expressions that give a value whenever their operands do.
//!
//! Whatever is not listed for an engine is taken to fail on some row.

use sqlparser::ast::{
    BinaryOperator as Op, DataType, Expr, Function, InTarget, ObjectName, Query, Select,
    SelectItem, SetExpr, UnaryOperator, Value, Visit,
};

use super::functions::{self, Behaviour};
use super::kinds::{Kinds, Types};
use super::visit::contains;
use super::{Trust, constants, names};
use crate::base::sql::{Engine, Family};
use crate::schema::catalog::Feature;

/// SQLite refuses a longer LIKE pattern when it first gets to it.
const LONGEST_PATTERN: usize = 50_000;
/// The servers match each `%` by recursion, and run out of stack only on a row that matches.
const MOST_WILDCARDS: usize = 100;
/// As in `CONCAT('%', ?, '%')`.
const MOST_PATTERN_PARTS: usize = 3;

/// Says which parts of one statement can fail.
pub(super) struct Prover<'r> {
    pub engine: Engine,
    pub types: Types<'r>,
    pub trust: Trust,
    /// The constants that can fail are evaluated before any row is read.
    pub hoists_constants: bool,
    /// One of the statement's common table expressions can fail.
    pub has_failing_cte: bool,
}

impl Prover<'_> {
    pub fn can_fail(&self, part: &impl Visit) -> bool {
        contains(part, |expr| !self.is_total(expr))
    }

    pub fn list_can_fail(&self, select: &Select) -> bool {
        self.can_fail(&select.projection) || self.star_can_fail(select)
    }

    /// A star stands for the computed columns too.
    pub fn star_can_fail(&self, select: &Select) -> bool {
        self.types.has_computed_column() && select.projection.iter().any(functions::is_star)
    }

    /// Whether a name may be that of a view, or of a common table expression that can fail.
    pub fn can_fail_to_read(&self, name: &ObjectName) -> bool {
        match names::table(self.types.registry, name) {
            Ok(table) if table.is_secured() => false,
            Ok(table) => self.has_failing_cte || table.physical.has(Feature::NotATable),
            // A table that has been given its filter has lost its name.
            Err(_) => self.has_failing_cte || self.types.mentions.has_view(),
        }
    }

    /// Whether this one node gives a value whenever its operands do.
    pub fn is_total(&self, expr: &Expr) -> bool {
        let (engine, has_types) = (self.engine, self.engine.has_static_types());
        if has_types && constants::can_fail_late(expr) {
            return self.hoists_constants;
        }
        if has_types && self.may_mix_collations(expr) {
            return false;
        }
        match expr {
            Expr::Identifier(name) => {
                let is_row = self.types.has_computed_column() && self.types.may_be_row(name);
                !is_row && !self.types.may_be_computed(&name.value)
            }
            Expr::CompoundIdentifier(path) => matches!(path.as_slice(), [.., owner, name]
                if !self.types.may_be_computed_in(owner, name) && !self.types.may_be_call(name)),
            Expr::Wildcard(_) | Expr::QualifiedWildcard(..) => !self.types.has_computed_column(),
            Expr::Value(_)
            | Expr::TypedString(_)
            | Expr::Nested(_)
            | Expr::Tuple(_)
            | Expr::IsNull(_)
            | Expr::IsNotNull(_)
            | Expr::IsTrue(_)
            | Expr::IsNotTrue(_)
            | Expr::IsFalse(_)
            | Expr::IsNotFalse(_)
            | Expr::Trim { .. }
            | Expr::MatchAgainst { .. }
            | Expr::UnaryOp { op: UnaryOperator::Not, .. } => true,
            Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
                self.compares(left, right)
            }
            Expr::Between { expr, low, high, .. } => {
                self.compares(expr, low) && self.compares(expr, high)
            }
            Expr::In { expr, target: InTarget::List(list), .. } => {
                // PostgreSQL may bring the items to one type.
                let all = self.kinds_of(list.iter().chain([&**expr]));
                let widens = |item: &Expr| {
                    has_types
                        && !constants::is_constant(item)
                        && !matches!(item, Expr::Tuple(_))
                        && !self.merges_kinds(self.types.kinds(item), all)
                };
                list.iter().all(|item| self.compares(expr, item) && !widens(item))
            }
            Expr::In { expr, target: InTarget::Subquery(query), .. } => {
                self.compares_with_rows(expr, query) && self.runs_to_its_end(query)
            }
            Expr::AnyOp { left, compare_op, right, .. }
            | Expr::AllOp { left, compare_op, right } => {
                is_comparison(compare_op) && self.compares(left, right)
            }
            Expr::Exists { subquery, .. } => self.runs_to_its_end(subquery),
            // Elsewhere a second row is an error.
            Expr::Subquery(query) => {
                (engine.takes_first_row_of_subquery() || self.is_one_aggregate(query))
                    && self.runs_to_its_end(query)
            }
            Expr::Case { operand, conditions, else_result, .. } => {
                let results =
                    conditions.iter().map(|arm| &arm.result).chain(else_result.as_deref());
                let matches = |operand: &Expr| {
                    conditions.iter().all(|arm| self.compares(operand, &arm.condition))
                };
                self.merges(results) && operand.as_deref().is_none_or(matches)
            }
            Expr::Collate { collation, .. } => {
                !has_types
                    || matches!(&*collation.to_string(), "\"C\"" | "\"POSIX\"" | "\"default\"")
            }
            Expr::UnaryOp { expr, .. } => {
                engine.negates_without_failing() || constants::is_literal(expr)
            }
            Expr::Interval(interval) => {
                engine.computes_intervals_without_failing()
                    || constants::is_literal(&interval.value)
            }
            Expr::BinaryOp { left, op, right } => self.is_total_operator(left, op, right),
            Expr::Like { expr: text, .. } | Expr::ILike { expr: text, .. } => {
                let is_modest = |part: &Value, escape| match part {
                    Value::SingleQuotedString(text) => {
                        !ends_in_escape(text.as_bytes(), escape)
                            && is_modest_pattern(text.as_bytes())
                    }
                    Value::Placeholder(_) => self.trust == Trust::Usual,
                    _ => false,
                };
                self.is_plain_text(text)
                    && like_pattern(engine, expr).is_some_and(|(parts, escape)| {
                        parts.into_iter().all(|part| is_modest(part, escape))
                    })
            }
            Expr::Cast { expr, data_type, .. } => match engine {
                Engine::Sqlite => true,
                Engine::Postgres => *data_type == DataType::Text || constants::is_literal(expr),
                Engine::MySql | Engine::MariaDb => *data_type != DataType::JSON,
            },
            Expr::Substring { .. } => !has_types,
            Expr::Function(function) => self.is_total_call(function),
            _ => false,
        }
    }

    fn is_total_operator(&self, left: &Expr, op: &Op, right: &Expr) -> bool {
        let is = |expr: &Expr, families: &[Family]| self.types.kinds(expr).is_proven(families);
        let is_fixed_or =
            |expr: &Expr, families: &[Family]| matches!(expr, Expr::Value(_)) || is(expr, families);
        match (self.engine, op) {
            (_, Op::And | Op::Or | Op::Is | Op::IsNot) => true,
            (_, op) if is_comparison(op) => self.compares(left, right),
            (Engine::Sqlite, Op::Plus | Op::Minus | Op::Multiply | Op::Divide | Op::Modulo) => true,
            (Engine::Sqlite, Op::BitwiseAnd | Op::BitwiseOr) => true,
            (Engine::Sqlite | Engine::MySql | Engine::MariaDb, Op::StringConcat) => true,
            (Engine::MySql | Engine::MariaDb, Op::Spaceship | Op::Xor) => true,
            (Engine::MySql | Engine::MariaDb, Op::Plus | Op::Minus) => {
                matches!(right, Expr::Interval(_))
            }
            // Bit strings and binary strings of two lengths do not combine.
            (_, Op::BitwiseAnd | Op::BitwiseOr) => {
                is(left, &[Family::Integer]) || is(right, &[Family::Integer])
            }
            // Arrays of two shapes do not.
            (Engine::Postgres, Op::StringConcat) => {
                is_fixed_or(left, &[Family::Text]) && is_fixed_or(right, &[Family::Text])
            }
            // `json` is parsed anew, and may hold what no text can.
            (
                Engine::Postgres,
                Op::Arrow | Op::LongArrow | Op::HashArrow | Op::HashLongArrow | Op::Question,
            ) => is(left, &[Family::Jsonb]),
            (Engine::Postgres, Op::AtArrow | Op::ArrowAt | Op::PGOverlap) => {
                self.compares(left, right)
                    && [left, right].iter().all(|side| {
                        is_fixed_or(side, &[Family::Jsonb, Family::Comparable])
                            || constants::is_constant(side)
                    })
            }
            // On text it first builds a vector, which has a limit.
            (Engine::Postgres, Op::AtAt) => is(left, &[Family::Comparable]),
            _ => false,
        }
    }

    fn is_total_call(&self, function: &Function) -> bool {
        let arguments = || functions::arguments(function);
        match functions::behaviour(self.engine, function) {
            _ if functions::takes_whole_row(function) => {
                !self.types.has_computed_column()
                    && !functions::sorts(function)
                    && functions::bare_name(function).as_deref() == Some("count")
            }
            Some(Behaviour::Aggregate) => true,
            Some(Behaviour::Total) if !self.engine.has_static_types() => true,
            Some(Behaviour::Total) => {
                let name = functions::bare_name(function).unwrap_or_default();
                // Some of these have forms with more arguments that do fail, and extensions add more.
                match name.as_str() {
                    "length" => {
                        arguments().count() == 1
                            && self.kinds_of(arguments()).is_only(&[Family::Text, Family::Bytes])
                    }
                    "random" => arguments().count() == 0,
                    "coalesce" | "nullif" | "greatest" | "least" => self.merges(arguments()),
                    "strpos" | "starts_with" => arguments().all(|text| self.is_plain_text(text)),
                    _ => true,
                }
            }
            Some(Behaviour::Partial) | None => false,
        }
    }

    /// Text that is made from columns of two collations has none, and whatever compares it fails.
    fn may_mix_collations(&self, expr: &Expr) -> bool {
        let combines = matches!(
            expr,
            Expr::Function(_)
                | Expr::Case { .. }
                | Expr::Trim { .. }
                | Expr::BinaryOp { op: Op::StringConcat, .. }
        );
        combines && self.types.has_two_collations && self.types.kinds(expr).meets(Kinds::COLLATED)
    }

    pub fn kinds_of<'e>(&self, parts: impl Iterator<Item = &'e Expr>) -> Kinds {
        parts.fold(Kinds::default(), |kinds, part| kinds | self.types.kinds(part))
    }

    /// PostgreSQL searches no text under a nondeterministic collation, and reads a pattern for bytes
    /// in another way.
    fn is_plain_text(&self, text: &Expr) -> bool {
        let kinds = self.types.kinds(text);
        !self.engine.has_static_types()
            || (!kinds.meets(Kinds::INEXACT)
                && (matches!(text, Expr::Value(_)) || kinds.is_only(&[Family::Text])))
    }

    /// Whether comparing the two needs no conversion of a row's value that can fail.
    fn compares(&self, left: &Expr, right: &Expr) -> bool {
        if !self.engine.has_static_types() {
            return true;
        }
        let (one, other) = (self.types.compared(left), self.types.compared(right));
        let converts =
            |expr: &Expr, from, to| self.converts_badly(from, to) && !constants::is_literal(expr);
        !(converts(left, one, other)
            || converts(right, other, one)
            || self.cannot_compare(one, other))
    }

    pub fn compares_with_rows(&self, expr: &Expr, query: &Query) -> bool {
        !self.engine.has_static_types()
            || self.compares_kinds(self.types.compared(expr), self.types.given_by(query))
    }

    pub fn compares_kinds(&self, one: Kinds, other: Kinds) -> bool {
        !(self.converts_badly(one, other)
            || self.converts_badly(other, one)
            || self.cannot_compare(one, other))
    }

    /// PostgreSQL's implicit casts that fail on some values of a column.
    fn converts_badly(&self, from: Kinds, to: Kinds) -> bool {
        let (from, to) = (from.with_elements(), to.with_elements());
        (from.may_be(Family::Decimal) && to.may_be(Family::Float) && self.types.has_wide_decimal)
            || (from.meets(Kinds::of(&[Family::Integer, Family::Text]))
                && to.may_be(Family::ObjectId))
    }

    /// Whether a value of `from` can be given the type that it has in common with `to`. Dates compare
    /// with timestamps, but reach further than those.
    pub fn merges_kinds(&self, from: Kinds, to: Kinds) -> bool {
        let (from, to) = (from.with_elements(), to.with_elements());
        let widens = (from.may_be(Family::Date) && to.may_be(Family::Timestamp))
            || (from.meets(Kinds::of(&[Family::Date, Family::Timestamp]))
                && to.may_be(Family::ZonedTimestamp));
        !((widens && self.types.has_far_date) || self.converts_badly(from, to))
    }

    /// PostgreSQL finds this out only when it gets to a pair of values.
    pub fn cannot_compare(&self, one: Kinds, other: Kinds) -> bool {
        let opaque = Kinds::of(&[Family::Opaque]);
        (one.meets(opaque) && other.meets(opaque))
            || one == opaque
            || other == opaque
            || (self.types.has_two_collations
                && one.meets(Kinds::COLLATED)
                && other.meets(Kinds::COLLATED))
    }

    /// Whether values can be brought to one type without a conversion that can fail.
    fn merges<'e>(&self, parts: impl Iterator<Item = &'e Expr>) -> bool {
        !self.engine.has_static_types() || {
            // A value that is bound has the type of the column beside it, or one as wide.
            let (bound, others): (Vec<_>, Vec<_>) =
                parts.partition(|part| matches!(part, Expr::Value(_)));
            let (kinds, bound) =
                (self.kinds_of(others.into_iter()), self.kinds_of(bound.into_iter()));
            let is_one =
                |families: &[Family]| kinds.is_only(families) && !self.converts_badly(kinds, bound);
            is_one(&[Family::Integer, Family::Decimal])
                || [
                    Family::Float,
                    Family::Text,
                    Family::Bytes,
                    Family::Uuid,
                    Family::Enum,
                    Family::Jsonb,
                    Family::ZonedTimestamp,
                ]
                .iter()
                .any(|family| is_one(&[*family]))
        }
    }

    fn is_one_aggregate(&self, query: &Query) -> bool {
        let SetExpr::Select(select) = query.body.as_ref() else {
            return false;
        };
        let is_aggregate = |expr: &Expr| {
            matches!(expr, Expr::Function(f)
                if f.over.is_none() && functions::behaviour(self.engine, f) == Some(Behaviour::Aggregate))
        };
        !functions::is_grouped(select)
            && matches!(select.projection.as_slice(),
                [SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. }] if is_aggregate(expr))
    }

    /// Whether a part of a condition raises no warning, which MySQL makes an error in a write.
    pub fn is_quiet(&self, condition: &Expr) -> bool {
        const GROUPS: [&[Family]; 5] = [
            &[Family::Integer, Family::Decimal, Family::Float],
            &[Family::Text],
            &[Family::Bytes],
            &[Family::Uuid],
            &[Family::Date, Family::Timestamp],
        ];
        let is_column =
            |expr: &Expr| matches!(expr, Expr::Identifier(_) | Expr::CompoundIdentifier(_));
        match condition {
            Expr::Nested(inner) => self.is_quiet(inner),
            Expr::IsNull(inner) | Expr::IsNotNull(inner) => is_column(inner),
            Expr::BinaryOp { left, op, right } if is_comparison(op) && is_column(left) => {
                let is_number = matches!(&**right, Expr::Value(value) if matches!(value.value, Value::Number(..)));
                let kinds = self.types.kinds(left) | self.types.kinds(right);
                (is_column(right) || is_number) && GROUPS.iter().any(|group| kinds.is_only(group))
            }
            _ => false,
        }
    }
}

pub(super) fn is_comparison(op: &Op) -> bool {
    matches!(op, Op::Eq | Op::NotEq | Op::Lt | Op::LtEq | Op::Gt | Op::GtEq)
}

/// The parts of the pattern of a LIKE and its escape character, if all are plain values.
pub(super) fn like_pattern(engine: Engine, expr: &Expr) -> Option<(Vec<&Value>, u8)> {
    let (Expr::Like { pattern, escape_char, .. } | Expr::ILike { pattern, escape_char, .. }) = expr
    else {
        return None;
    };
    let parts: Vec<&Expr> = match pattern.as_ref() {
        Expr::Function(function)
            if engine.has_lenient_conversions()
                && functions::bare_name(function).as_deref() == Some("concat") =>
        {
            functions::arguments(function).collect()
        }
        whole => vec![whole],
    };
    let values = parts.into_iter().map(|part| match part {
        Expr::Value(value) => Some(&value.value),
        _ => None,
    });
    let values =
        values.collect::<Option<Vec<_>>>().filter(|all| all.len() <= MOST_PATTERN_PARTS)?;
    let escape = match escape_char.as_deref() {
        None => b'\\',
        Some(Expr::Value(escape)) => match &escape.value {
            Value::SingleQuotedString(text) | Value::EscapedStringLiteral(text) => {
                match text.as_bytes() {
                    [only] => *only,
                    _ => return None,
                }
            }
            _ => return None,
        },
        Some(_) => return None,
    };
    Some((values, escape))
}

pub(super) fn is_modest_pattern(pattern: &[u8]) -> bool {
    let wildcards = pattern.iter().filter(|byte| **byte == b'%').count();
    pattern.len() <= LONGEST_PATTERN && wildcards <= MOST_WILDCARDS
}

pub(super) fn ends_in_escape(pattern: &[u8], escape: u8) -> bool {
    pattern.iter().rev().take_while(|byte| **byte == escape).count() % 2 == 1
}
