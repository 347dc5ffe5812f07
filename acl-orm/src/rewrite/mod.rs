//! The security boundary: turns a caller's statement into a [`Plan`], or refuses it.
//!
//! A plan knows nothing of any user. It is the statement as printed from its syntax tree, with a
//! gap for a filter wherever a secured table is read. The caller's own text is never run.

mod access;
mod aggregates;
mod aliases;
mod assignments;
mod audit;
mod collations;
mod conditions;
mod constants;
mod drift;
mod fences;
mod functions;
mod inserts;
mod kinds;
mod lex;
mod masks;
mod mentions;
mod names;
mod open_select;
mod parse;
mod permitted;
mod plan;
mod planned_rows;
mod qualified;
mod relations;
mod retest;
mod risk;
mod scope;
mod shield;
mod spelling;
mod subqueries;
mod survey;
mod template;
mod total;
mod visit;
mod walk;
mod whole_values;
mod writes;

pub(crate) use functions::PERMITTED;
pub(crate) use plan::*;
use sqlparser::ast::{SetExpr, Statement};
use sqlparser::parser::{Parser, ParserError};
pub(crate) use template::{Gaps, Template};
use template::{Marker, Printer};
pub(crate) use walk::CTE_PREFIX;
use walk::Rewriter;

use crate::base::error::{Result, unsupported};
use crate::base::sql::Engine;
use crate::schema::registry::Registry;

/// Syntax trees are dropped and compared by recursion. This is ample for the deepest one that
/// [`lex`] lets through, and is only touched as far as it is used.
const STACK_BYTES: usize = 64 << 20;

pub(crate) fn plan(registry: &Registry, sql: &str, trust: Trust) -> Result<Plan> {
    stacker::grow(STACK_BYTES, || plan_on_this_stack(registry, sql, trust))
}

fn plan_on_this_stack(registry: &Registry, sql: &str, trust: Trust) -> Result<Plan> {
    let engine = registry.engine();
    let lexed = lex::lex(engine, sql)?;
    let mut statement = parse::parse(engine, &lexed)?;
    let is_write = writes::count(&statement)? > 0;
    let survey = survey::survey(registry, &statement, &lexed)?;
    qualified::shorten(registry, &mut statement)?;
    let risk = risk::assess(registry, &statement, is_write, trust);
    aggregates::refuse_in_write(&risk.prover, &statement)?;
    let preamble = preamble(registry, &statement);

    let printer = Printer::new(lexed.locks);
    let mut rewriter = Rewriter::new(registry, printer, &risk, is_write);
    visit::change(&mut statement, &mut rewriter)?;
    rewriter.refuse_searches_outside_fences()?;
    audit::all_filters_placed(&rewriter, &statement)?;

    let mut shows_stamp = false;
    let body = match &mut statement {
        Statement::Query(query) if !is_write => {
            // A row that comes back from such a query has passed its WHERE clause.
            if let SetExpr::Select(select) = query.body.as_mut()
                && !rewriter.sites.is_empty()
                && !functions::may_aggregate_all(engine, select, query.order_by.as_ref())
            {
                conditions::require(&mut select.selection, [Marker::Stamp.expr()]);
                shows_stamp = true;
            }
            rewriter.keep_plan_of_point_query(query);
            Body::Read(rewriter.printer.print(format_args!("{preamble}{query}"))?)
        }
        _ if is_write => Body::Write(writes::batch(&rewriter, &statement)?),
        _ => return Err(unsupported("it is not a query", "run it on the unguarded connection")),
    };
    Ok(Plan {
        body,
        sites: rewriter.sites,
        values: lexed.values,
        expectations: risk.expectations.clone(),
        is_risky: risk.filters_first,
        calls_open_function: survey.calls_open_function,
        shows_stamp,
        preamble,
    })
}

/// What has to stand before each statement that has a part of the caller's in it.
///
/// MariaDB keeps a subquery's result under the outer row's values, and compares those as their columns
/// do. A visible row with `ALICE` would get what was computed for a hidden one with `alice`.
fn preamble(registry: &Registry, statement: &Statement) -> &'static str {
    let has_subquery = || visit::contains(statement, conditions::is_subquery);
    match registry.engine().caches_subqueries_by_collation() && has_subquery() {
        true => "SET STATEMENT optimizer_switch = 'subquery_cache=off' FOR ",
        false => "",
    }
}

/// Parses a piece of the library's own SQL.
fn parse_own<T>(
    engine: Engine,
    sql: &str,
    part: impl FnOnce(&mut Parser<'_>) -> Result<T, ParserError>,
) -> Result<T> {
    let parser = Parser::new(lex::dialect(engine)).try_with_sql(sql);
    parser.and_then(|mut parser| part(&mut parser)).map_err(lex::unreadable)
}
