//! Reads the call by which a query asks for more than READ on a table's rows.

use acl_core::{Operation, Permission, Request};
use sqlparser::ast::{Expr, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::functions::{self, PERMITTED};

/// The arguments are a column, a code, and for an operation its name and perhaps its target.
pub(super) fn permitted_call(expr: &Expr) -> Option<(&Expr, Request)> {
    let Expr::Function(function) = expr else {
        return None;
    };
    let FunctionArguments::List(list) = &function.args else {
        return None;
    };
    let [FunctionArg::Unnamed(FunctionArgExpr::Expr(column)), code, names @ ..] =
        list.args.as_slice()
    else {
        return None;
    };
    functions::bare_name(function).filter(|name| name == PERMITTED)?;
    let permission = Permission::from_bits(code.to_string().parse().ok()?)
        .filter(|code| code.on_rows() == *code)?;
    let name = |name: &FunctionArg| {
        Some(name.to_string().strip_prefix('\'')?.strip_suffix('\'')?.to_owned())
    };
    let request = match names {
        [] => Request::Permission(permission),
        [operation] => Request::Action(Operation::named(name(operation)?, permission).into()),
        [operation, target] => {
            Request::Action(Operation::named(name(operation)?, permission).on(name(target)?))
        }
        _ => return None,
    };
    Some((column, request))
}
