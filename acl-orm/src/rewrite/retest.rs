//! The parts of a write's condition that MySQL is to test again on each row that it finds.

use std::cell::Cell;

use sqlparser::ast::{Expr, InTarget};

use super::kinds::Kinds;
use super::plan::Drift;
use super::template::Marker;
use super::visit::contains;
use super::walk::Rewriter;
use super::{drift, functions};
use crate::sql::{Engine, Family};

/// Each is bound a second time, and the statement has to stay within the engine's limit.
const MOST_VALUES: usize = 200;

/// The text of those `parts` for which an index may be searched, joined by AND.
pub(super) fn searchable(rewriter: &Rewriter<'_>, parts: &[&Expr]) -> String {
    let dates = Kinds::of(&[Family::Date, Family::Timestamp, Family::ZonedTimestamp]);
    let may_be_date = |expr: &Expr| rewriter.risk.prover.types.kinds(expr).meets(dates);
    let is_unfit = |expr: &Expr| match expr {
        // In a condition, but nowhere else, the date 0000-00-00 is NULL.
        Expr::IsNull(inner) | Expr::IsNotNull(inner) => may_be_date(inner),
        Expr::Function(function) if functions::bare_name(function).as_deref() == Some("isnull") => {
            functions::arguments(function).any(may_be_date)
        }
        _ => is_subquery(expr) || (Marker::of(expr).is_some() && Marker::value_in(expr).is_none()),
    };
    let is_fit = |part: &&&Expr| {
        rewriter.engine == Engine::MySql
            && !contains(**part, is_unfit)
            && drift::of(Engine::MySql, **part) == Drift::Unlikely
    };
    let mut fit: Vec<_> = parts.iter().filter(is_fit).map(|part| (values_in(part), part)).collect();
    fit.sort_by_key(|(values, _)| *values);
    let mut total = 0;
    let tests = fit.into_iter().map_while(|(values, part)| {
        total += values;
        (total <= MOST_VALUES).then(|| format!("({part})"))
    });
    Vec::from_iter(tests).join(" AND ")
}

fn values_in(part: &Expr) -> usize {
    let count = Cell::new(0);
    contains(part, |expr| {
        count.set(count.get() + usize::from(Marker::value_in(expr).is_some()));
        false
    });
    count.get()
}

pub(super) fn is_subquery(expr: &Expr) -> bool {
    matches!(
        expr,
        Expr::Subquery(_) | Expr::Exists { .. } | Expr::In { target: InTarget::Subquery(_), .. }
    )
}
