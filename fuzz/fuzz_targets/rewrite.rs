//! The rewriter never panics, and in whatever it accepts, each secured table has its filter and
//! the hideable column its mask.

#![no_main]

use std::ops::ControlFlow;
use std::sync::LazyLock;

use acl_orm::sea_orm::DbBackend;
use acl_orm::test_hooks::Rewriter;
use sqlparser::ast::{
    BinaryOperator, Expr, JoinConstraint, JoinOperator, ObjectName, Query, Select, SelectItem,
    TableFactor, TableWithJoins, Visit, Visitor,
};
use sqlparser::dialect::{Dialect, MySqlDialect, PostgreSqlDialect, SQLiteDialect};
use sqlparser::parser::{Parser, ParserOptions};

static REWRITERS: LazyLock<[Rewriter; 3]> = LazyLock::new(|| {
    [DbBackend::Sqlite, DbBackend::Postgres, DbBackend::MySql]
        .map(|backend| Rewriter::new(backend).unwrap())
});

libfuzzer_sys::fuzz_target!(|statement: &str| {
    let dialects: [&dyn Dialect; 3] = [&SQLiteDialect {}, &PostgreSqlDialect {}, &MySqlDialect {}];
    for (rewriter, dialect) in REWRITERS.iter().zip(dialects) {
        for query in rewriter.queries(statement).unwrap_or_default() {
            let parser =
                Parser::new(dialect).with_options(ParserOptions::new().with_unescape(false));
            // The parser does not know every lock clause that the rewriter keeps.
            if let Ok(parsed) =
                parser.try_with_sql(&query).and_then(|mut parser| parser.parse_statements())
            {
                assert_eq!(parsed.len(), 1, "{query}");
                if let ControlFlow::Break(problem) = parsed.visit(&mut Filtered) {
                    panic!("{problem} in {query}");
                }
            }
        }
    }
});

fn bare(name: impl ToString) -> String {
    name.to_string().replace(['"', '`'], "")
}

struct Filtered;

impl Visitor for Filtered {
    type Break = String;

    fn pre_visit_relation(&mut self, name: &ObjectName) -> ControlFlow<String> {
        match bare(name).as_str() {
            "s.a" | "s.b" | "s.o" => ControlFlow::Continue(()),
            cte if cte.starts_with("acl_cte_") => ControlFlow::Continue(()),
            other => ControlFlow::Break(format!("the relation {other}")),
        }
    }

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<String> {
        let (mut secured, mut required) = (Vec::new(), Vec::new());
        select.from.iter().for_each(|item| collect(item, &mut secured, &mut required));
        select.selection.iter().for_each(|condition| conjuncts(condition, &mut required));
        if let [only] = select.from.as_slice()
            && let TableFactor::Table { name, .. } = &only.relation
            && bare(name) == "s.b"
            && only.joins.is_empty()
        {
            require_masks(select)?;
        }
        // The first table of a write stands under the target's filter.
        let is_write = required.iter().any(|part| part == "acl_target()");
        match secured
            .iter()
            .skip(usize::from(is_write))
            .find(|alias| !required.contains(&format!("acl_filter({alias})")))
        {
            Some(alias) => ControlFlow::Break(format!("no filter for {alias}")),
            None => ControlFlow::Continue(()),
        }
    }
}

/// A query of `b` alone has no star, and names `h` only within a mask.
fn require_masks(select: &Select) -> ControlFlow<String> {
    let is_star =
        |item| matches!(item, &SelectItem::Wildcard(_) | &SelectItem::QualifiedWildcard(..));
    if select.projection.iter().any(is_star) {
        return ControlFlow::Break("a star over `b`".to_owned());
    }
    select.projection.visit(&mut Masked::default())?;
    select.selection.visit(&mut Masked::default())
}

/// Counts the masks and subqueries around an expression. SQLite's mask is a subquery, and in
/// any other one `h` may be another table's.
#[derive(Default)]
struct Masked(usize);

fn is_mask(expr: &Expr) -> bool {
    matches!(expr, Expr::Case { .. }) && expr.to_string().starts_with("CASE WHEN acl_filter(")
}

impl Visitor for Masked {
    type Break = String;

    fn pre_visit_query(&mut self, _: &Query) -> ControlFlow<String> {
        self.0 += 1;
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<String> {
        self.0 -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<String> {
        self.0 += usize::from(is_mask(expr));
        let name = match expr {
            Expr::Identifier(name) => Some(name),
            Expr::CompoundIdentifier(parts) => parts.last(),
            _ => None,
        };
        match name {
            Some(name) if self.0 == 0 && name.value == "h" => {
                ControlFlow::Break(format!("no mask for {expr}"))
            }
            _ => ControlFlow::Continue(()),
        }
    }

    fn post_visit_expr(&mut self, expr: &Expr) -> ControlFlow<String> {
        self.0 -= usize::from(is_mask(expr));
        ControlFlow::Continue(())
    }
}

fn collect(item: &TableWithJoins, secured: &mut Vec<String>, required: &mut Vec<String>) {
    for factor in
        std::iter::once(&item.relation).chain(item.joins.iter().map(|join| &join.relation))
    {
        match factor {
            TableFactor::Table { name, alias, .. }
                if matches!(bare(name).as_str(), "s.a" | "s.b") =>
            {
                secured.push(
                    alias
                        .as_ref()
                        .map_or_else(|| bare(name).replace("s.", ""), |alias| bare(&alias.name)),
                );
            }
            TableFactor::NestedJoin { table_with_joins, .. } => {
                collect(table_with_joins, secured, required)
            }
            _ => {}
        }
    }
    for join in &item.joins {
        use JoinOperator::{Left, LeftOuter, Right, RightOuter};
        if let Left(on) | LeftOuter(on) | Right(on) | RightOuter(on) = &join.join_operator
            && let JoinConstraint::On(condition) = on
        {
            conjuncts(condition, required);
        }
    }
}

fn conjuncts(condition: &Expr, parts: &mut Vec<String>) {
    match condition {
        Expr::BinaryOp { left, op: BinaryOperator::And, right } => {
            [left, right].iter().for_each(|side| conjuncts(side, parts))
        }
        Expr::Nested(inner) => conjuncts(inner, parts),
        part => parts.push(bare(part)),
    }
}
