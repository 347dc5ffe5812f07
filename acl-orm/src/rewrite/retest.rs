//! The parts of a write's condition that MySQL is to test again on each row that it finds.

use std::cell::Cell;

use sqlparser::ast::{Expr, InTarget};

use super::drift;
use super::kinds::Kinds;
use super::plan::Drift;
use super::template::Marker;
use super::visit::contains;
use super::walk::Rewriter;
use crate::sql::{Engine, Family};

/// Each is bound a second time, and the statement has to stay within the engine's limit.
const MOST_VALUES: usize = 200;

/// The text of those `parts` for which an index may be searched, joined by AND.
pub(super) fn searchable(rewriter: &Rewriter<'_>, parts: &[&Expr]) -> String {
    let dates = Kinds::of(&[Family::Date, Family::Timestamp, Family::ZonedTimestamp]);
    let is_unfit = |expr: &Expr| match expr {
        // In a condition, but nowhere else, it holds on the date 0000-00-00.
        Expr::IsNull(inner) => rewriter.risk.prover.types.kinds(inner).meets(dates),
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
