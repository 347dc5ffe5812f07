//! Walks of a syntax tree.
//!
//! The parser's walk is generic, and is compiled anew over its whole grammar for each type of
//! visitor. All of ours go through two types, which saves minutes of every release build.

use std::cell::Cell;
use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Ident, ObjectName, Query, Select, Statement, TableFactor, Visit, VisitMut, Visitor,
    VisitorMut,
};

use crate::base::error::{Error, Result};

pub(super) type Flow = ControlFlow<Error>;

pub(super) fn flow(result: Result<()>) -> Flow {
    result.map_or_else(ControlFlow::Break, ControlFlow::Continue)
}

/// Ends a walk that has found what it looks for. Any error does that.
pub(super) fn stop() -> Flow {
    ControlFlow::Break(Error::Invalid(String::new()))
}

pub(super) fn look(part: &impl Visit, visitor: &mut dyn Visitor<Break = Error>) -> Result<()> {
    part.visit(&mut Looking(visitor)).break_value().map_or(Ok(()), Err)
}

pub(super) fn change(
    part: &mut impl VisitMut,
    visitor: &mut dyn VisitorMut<Break = Error>,
) -> Result<()> {
    part.visit(&mut Changing(visitor)).break_value().map_or(Ok(()), Err)
}

/// Whether any expression in `part` passes `test`.
pub(super) fn contains(part: &impl Visit, test: impl Fn(&Expr) -> bool) -> bool {
    struct Finder<F>(F);

    impl<F: Fn(&Expr) -> bool> Visitor for Finder<F> {
        type Break = Error;

        fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
            if self.0(expr) { stop() } else { ControlFlow::Continue(()) }
        }
    }

    look(part, &mut Finder(test)).is_err()
}

/// The same, leaving out the queries in `part`, where a name may mean something else.
pub(super) fn contains_outside_queries(part: &impl Visit, test: impl Fn(&Expr) -> bool) -> bool {
    struct Finder<F> {
        test: F,
        depth: usize,
    }

    impl<F: Fn(&Expr) -> bool> Visitor for Finder<F> {
        type Break = Error;

        fn pre_visit_query(&mut self, _: &Query) -> Flow {
            self.depth += 1;
            ControlFlow::Continue(())
        }

        fn post_visit_query(&mut self, _: &Query) -> Flow {
            self.depth -= 1;
            ControlFlow::Continue(())
        }

        fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
            if self.depth == 0 && (self.test)(expr) { stop() } else { ControlFlow::Continue(()) }
        }
    }

    look(part, &mut Finder { test, depth: 0 }).is_err()
}

/// How many expressions in `part` pass `test`.
pub(super) fn count(part: &impl Visit, test: impl Fn(&Expr) -> bool) -> usize {
    let found = Cell::new(0);
    contains(part, |expr| {
        found.set(found.get() + usize::from(test(expr)));
        false
    });
    found.get()
}

/// Calls `edit` on each expression in `part`, innermost first.
pub(super) fn edit_expressions(
    part: &mut impl VisitMut,
    edit: impl FnMut(&mut Expr),
) -> Result<()> {
    struct Editor<F>(F);

    impl<F: FnMut(&mut Expr)> VisitorMut for Editor<F> {
        type Break = Error;

        fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
            self.0(expr);
            ControlFlow::Continue(())
        }
    }

    change(part, &mut Editor(edit))
}

struct Looking<'a>(&'a mut dyn Visitor<Break = Error>);
struct Changing<'a>(&'a mut dyn VisitorMut<Break = Error>);

/// A visitor's other methods are never called: add one here before relying on it.
macro_rules! forward {
    ($($method:ident($node:ty)),* $(,)?) => {
        type Break = Error;

        $(fn $method(&mut self, node: $node) -> Flow {
            self.0.$method(node)
        })*
    };
}

impl Visitor for Looking<'_> {
    forward! {
        pre_visit_statement(&Statement), post_visit_statement(&Statement),
        pre_visit_query(&Query), post_visit_query(&Query),
        pre_visit_select(&Select), post_visit_select(&Select),
        pre_visit_expr(&Expr), post_visit_expr(&Expr),
        pre_visit_table_factor(&TableFactor), pre_visit_relation(&ObjectName), pre_visit_ident(&Ident),
    }
}

impl VisitorMut for Changing<'_> {
    forward! {
        pre_visit_statement(&mut Statement), post_visit_statement(&mut Statement),
        pre_visit_query(&mut Query), post_visit_query(&mut Query),
        pre_visit_select(&mut Select), post_visit_select(&mut Select),
        pre_visit_expr(&mut Expr), post_visit_expr(&mut Expr),
    }
}
