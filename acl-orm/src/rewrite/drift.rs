//! Tells whether evaluating a part of a statement twice is likely to give two results.

use std::ops::ControlFlow;

use sqlparser::ast::{Expr, Query, TableFactor, Visit, Visitor};

use super::functions;
use super::plan::Drift;
use super::visit::{Flow, look, stop};
use crate::base::sql::Engine;

pub(super) fn of(engine: Engine, part: &impl Visit) -> Drift {
    if look(part, &mut Finder { engine }).is_ok() { Drift::Unlikely } else { Drift::Likely }
}

struct Finder {
    engine: Engine,
}

impl Visitor for Finder {
    type Break = crate::base::error::Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let skips_rows = query.locks.iter().any(|lock| lock.nonblock.is_some());
        if skips_rows { stop() } else { ControlFlow::Continue(()) }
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
