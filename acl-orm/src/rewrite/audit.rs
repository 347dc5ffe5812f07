//! Checks that stand apart from the rewriting: what may appear at all, and that nothing was missed.

use std::ops::ControlFlow;

use sqlparser::ast::{
    AccessExpr, BinaryOperator, Expr, Function, Ident, InTarget, JoinOperator, ObjectName, Query,
    Select, SelectFlavor, SetExpr, Statement, TableFactor, Visitor,
};

use super::functions::{self, PERMITTED};
use super::lex::{Lexed, is_word};
use super::names;
use super::template::EDGE;
use super::visit::{Flow, flow, look};
use crate::error::{Error, Result, unsupported};
use crate::registry::Registry;
use crate::sql::Engine;

/// Words that the parser might take for a name where the engine would start a clause.
const CLAUSE_WORDS: [&str; 13] = [
    "SELECT",
    "FROM",
    "JOIN",
    "STRAIGHT_JOIN",
    "WHERE",
    "UNION",
    "INTERSECT",
    "EXCEPT",
    "INTO",
    "ON",
    "USING",
    "IN",
    "WITH",
];

pub(super) struct Survey<'r> {
    registry: &'r Registry,
    selects: usize,
    pub calls_open_function: bool,
}

/// Refuses every construct that the rewriter was not written for.
pub(super) fn survey<'r>(
    registry: &'r Registry,
    statement: &Statement,
    lexed: &Lexed,
) -> Result<Survey<'r>> {
    let mut survey = Survey { registry, selects: 0, calls_open_function: false };
    look(statement, &mut survey)?;
    if survey.selects != lexed.tokens.iter().filter(|token| is_word(Some(token), "SELECT")).count()
    {
        return Err(unsupported(
            "a SELECT stands where the guard does not look",
            "write it as a subquery",
        ));
    }
    Ok(survey)
}

fn foreign(construct: &str) -> Error {
    unsupported(
        construct,
        "rewrite it with joins and subqueries, or wrap it in a view declared open",
    )
}

impl Survey<'_> {
    fn function(&mut self, function: &Function) -> Result<()> {
        let engine = self.registry.engine();
        let name = names::parts(engine, &function.name).join(".");
        let is_declared = |open: &String| {
            *open == name || (engine != Engine::Postgres && open.eq_ignore_ascii_case(&name))
        };
        if self.registry.open_functions.iter().any(is_declared) {
            self.calls_open_function = true;
        } else if functions::behaviour(engine, function).is_none() {
            return Err(unsupported(
                format!("the function `{name}` is not known to be harmless"),
                "if it reads no secured table, declare it with `AclBuilder::open_function`",
            ));
        }
        Ok(())
    }

    fn expression(&mut self, expr: &Expr) -> Result<()> {
        let engine = self.registry.engine();
        match expr {
            Expr::Function(function) => self.function(function),
            Expr::In { target: InTarget::List(_) | InTarget::Subquery(_), .. } => Ok(()),
            Expr::In { .. } => Err(unsupported("`IN table`", "write `IN (SELECT … FROM table)`")),
            Expr::Position { .. } if engine == Engine::Sqlite => {
                Err(unsupported("POSITION", "use `instr`"))
            }
            // PostgreSQL reads `(x).name` as a call of any function `name`.
            Expr::CompoundFieldAccess { root, access_chain } => {
                let is_name = matches!(**root, Expr::Identifier(_));
                let mut rest = access_chain.iter().skip(usize::from(is_name));
                match rest.any(|step| matches!(step, AccessExpr::Dot(_))) {
                    true => {
                        Err(unsupported("a field of a composite value", "select the whole column"))
                    }
                    false => Ok(()),
                }
            }
            Expr::BinaryOp { op: BinaryOperator::PGCustomBinaryOperator(_), .. } => {
                Err(unsupported("`OPERATOR(…)`", "call a function declared open"))
            }
            Expr::JsonAccess { .. }
            | Expr::Struct { .. }
            | Expr::Named { .. }
            | Expr::Dictionary(_)
            | Expr::Map(_)
            | Expr::OuterJoin(_)
            | Expr::Prior(_)
            | Expr::Lambda(_) => Err(foreign("an expression of another SQL dialect")),
            _ => Ok(()),
        }
    }
}

fn check_body(body: &SetExpr) -> Result<()> {
    match body {
        SetExpr::SetOperation { left, right, .. } => {
            check_body(left).and_then(|()| check_body(right))
        }
        SetExpr::Merge(_) => Err(unsupported("MERGE", "use `INSERT … ON CONFLICT`")),
        SetExpr::Table(_) => Err(unsupported("`TABLE name`", "write `SELECT * FROM name`")),
        _ => Ok(()),
    }
}

fn check_select(select: &Select) -> Result<()> {
    if select.into.is_some() {
        return Err(unsupported("`SELECT … INTO`", "use `INSERT … SELECT`"));
    }
    let is_plain = select.flavor == SelectFlavor::Standard
        && select.select_modifiers.as_ref().is_none_or(|modifiers| !modifiers.sql_calc_found_rows)
        && select.optimizer_hints.is_empty()
        && select.lateral_views.is_empty()
        && select.connect_by.is_empty()
        && select.cluster_by.is_empty()
        && select.distribute_by.is_empty()
        && select.sort_by.is_empty()
        && select.top.is_none()
        && select.exclude.is_none()
        && select.prewhere.is_none()
        && select.qualify.is_none()
        && select.value_table_mode.is_none();
    if is_plain { Ok(()) } else { Err(foreign("a clause of another SQL dialect")) }
}

pub(super) fn check_join(operator: &JoinOperator) -> Result<()> {
    use JoinOperator as J;
    match operator {
        J::Join(_) | J::Inner(_) | J::CrossJoin(_) | J::StraightJoin(_) => Ok(()),
        J::Left(_) | J::LeftOuter(_) | J::Right(_) | J::RightOuter(_) | J::FullOuter(_) => Ok(()),
        _ => Err(foreign("a join of another SQL dialect")),
    }
}

impl Visitor for Survey<'_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let is_plain = query.for_clause.is_none()
            && query.settings.is_none()
            && query.format_clause.is_none()
            && query.pipe_operators.is_empty()
            && query.with.iter().flat_map(|with| &with.cte_tables).all(|cte| cte.from.is_none());
        flow(if is_plain {
            check_body(&query.body)
        } else {
            Err(foreign("a clause of another SQL dialect"))
        })
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        self.selects += 1;
        flow(check_select(select))
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        flow(match factor {
            TableFactor::Table {
                args: None,
                version: None,
                json_path: None,
                with_hints,
                with_ordinality: false,
                ..
            } if with_hints.is_empty() => Ok(()),
            TableFactor::Derived { sample: None, .. } | TableFactor::NestedJoin { .. } => Ok(()),
            _ => Err(foreign("a table function")),
        })
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        flow(self.expression(expr))
    }

    fn pre_visit_ident(&mut self, name: &Ident) -> Flow {
        let is_clause =
            |word: &&str| name.quote_style.is_none() && name.value.eq_ignore_ascii_case(word);
        flow(if let Some(word) = CLAUSE_WORDS.into_iter().find(is_clause) {
            Err(unsupported(format!("{word} used as a name"), "quote it"))
        } else if !names::is_plain_name(&name.value) {
            Err(unsupported("a name with a quote or a backslash in it", "choose another"))
        } else {
            Ok(())
        })
    }
}

/// The rewriter renames each relation that it deals with, so any other was missed.
pub(super) fn all_relations_handled(statement: &Statement) -> Result<()> {
    struct Leftovers;

    impl Visitor for Leftovers {
        type Break = Error;

        fn pre_visit_relation(&mut self, name: &ObjectName) -> Flow {
            if name.to_string().starts_with(EDGE) {
                return ControlFlow::Continue(());
            }
            ControlFlow::Break(foreign(&format!(
                "`{name}` stands where the guard cannot filter it"
            )))
        }

        fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
            match expr {
                Expr::Function(function)
                    if functions::bare_name(function).as_deref() == Some(PERMITTED) =>
                {
                    ControlFlow::Break(unsupported(
                        "`permitted` has no secured table in this query, or no known permission",
                        "call it on a secured entity's own query, with a declared permission on rows",
                    ))
                }
                _ => ControlFlow::Continue(()),
            }
        }
    }

    look(statement, &mut Leftovers)
}
