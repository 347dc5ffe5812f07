//! Switches off MariaDB's cache of a subquery's results where it could mix up two rows.
//!
//! It keeps a result under the outer row's values, and compares those as their columns do. A visible
//! row with `ALICE` would get what was computed for a hidden one with `alice`.

use sqlparser::ast::{Expr, Statement};

use super::conditions::is_subquery;
use super::names::is_name;
use super::total::Prover;
use super::visit::contains;
use crate::sql::Family;

/// What has to stand before each statement that has a part of the caller's in it.
pub(super) fn preamble(prover: &Prover<'_>, statement: &Statement) -> &'static str {
    // Two values of these types are equal only if they are the same.
    const EXACT: [Family; 5] =
        [Family::Integer, Family::Decimal, Family::Uuid, Family::Date, Family::Timestamp];
    let is_inexact = |expr: &Expr| is_name(expr) && !prover.types.kinds(expr).is_proven(&EXACT);
    let may_mix_up = |expr: &Expr| match expr {
        // Their left operand is part of the key.
        Expr::In { expr: left, .. } | Expr::AnyOp { left, .. } | Expr::AllOp { left, .. } => {
            contains(expr, is_subquery) && (contains(expr, is_inexact) || !is_name(left))
        }
        _ => is_subquery(expr) && contains(expr, is_inexact),
    };
    match prover.types.registry.catalog.settings.is_mariadb && contains(statement, may_mix_up) {
        true => "SET STATEMENT optimizer_switch = 'subquery_cache=off' FOR ",
        false => "",
    }
}
