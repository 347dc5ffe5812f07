//! Tells whether evaluating a part of a statement twice is likely to give two results.

use std::ops::ControlFlow;

use sqlparser::ast::{Expr, Query, TableFactor, Visit, Visitor};

use super::functions;
use super::plan::Drift;
use super::visit::{Flow, look, stop};
use crate::sql::Engine;

pub(super) fn of(engine: Engine, part: &impl Visit) -> Drift {
    find(part, &mut Finder { engine, counts_any_query: false })
}

/// For a value that is evaluated before rows are deleted or after: any table may have changed.
pub(super) fn around_a_delete(engine: Engine, value: &Expr) -> Drift {
    find(value, &mut Finder { engine, counts_any_query: true })
}

fn find(part: &impl Visit, finder: &mut Finder) -> Drift {
    if look(part, finder).is_ok() { Drift::Unlikely } else { Drift::Likely }
}

struct Finder {
    engine: Engine,
    counts_any_query: bool,
}

impl Visitor for Finder {
    type Break = crate::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let skips_rows = query.locks.iter().any(|lock| lock.nonblock.is_some());
        if self.counts_any_query || skips_rows { stop() } else { ControlFlow::Continue(()) }
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        match factor {
            TableFactor::Table { sample: Some(_), .. } => stop(),
            _ => ControlFlow::Continue(()),
        }
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        match expr {
            Expr::Function(function) if functions::is_volatile(self.engine, function) => stop(),
            _ => ControlFlow::Continue(()),
        }
    }
}
