//! Walks a statement, keeping track of its common table expressions, and has every FROM secured.

use sqlparser::ast::{
    Expr, FromTable, Ident, LockClause, Query, Select, Statement, TableObject, UpdateTableFromKind,
    VisitorMut,
};

use super::fences::Searches;
use super::plan::Site;
use super::relations::Placement;
use super::risk::Assessment;
use super::template::Printer;
use super::visit::{Flow, flow};
use super::{conditions, functions, names, parse_own};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::Engine;
use crate::schema::descriptor::TableName;
use crate::schema::registry::{Registry, Table};

/// How the new name of each common table expression begins.
pub(crate) const CTE_PREFIX: &str = "acl_cte_";

/// The common table expressions and the lock clauses of one query.
struct Scope {
    /// Each one's name as written, and the name it is given. Under its own name, one that the
    /// engine scopes differently could turn out to be a real table.
    ctes: Vec<(String, String)>,
    is_recursive: bool,
    /// How many of them the walk has left behind.
    passed: usize,
    locks: Vec<LockClause>,
    is_limited: bool,
}

pub(super) struct Rewriter<'r> {
    pub registry: &'r Registry,
    pub engine: Engine,
    pub printer: Printer,
    pub sites: Vec<Site>,
    /// If the statement is risky, no condition may be moved into a subquery.
    pub risk: &'r Assessment<'r>,
    pub is_write: bool,
    pub searches: Searches<'r>,
    scopes: Vec<Scope>,
    ctes_named: usize,
}

impl<'r> Rewriter<'r> {
    pub fn new(
        registry: &'r Registry,
        printer: Printer,
        risk: &'r Assessment<'r>,
        is_write: bool,
    ) -> Self {
        let engine = registry.engine();
        Self {
            registry,
            engine,
            printer,
            sites: Vec::new(),
            risk,
            is_write,
            searches: Searches::default(),
            scopes: Vec::new(),
            ctes_named: 0,
        }
    }

    /// The quoted new name of the common table expression that `name` means here.
    pub fn cte(&self, name: &str) -> Option<String> {
        let in_sight = self.scopes.iter().rev().flat_map(|scope| {
            scope.ctes.iter().take(if scope.is_recursive { usize::MAX } else { scope.passed })
        });
        let is_same = |written: &str| {
            written == name || (!self.engine.folds_names() && written.eq_ignore_ascii_case(name))
        };
        in_sight.into_iter().find(|cte| is_same(&cte.0)).map(|cte| cte.1.clone())
    }

    /// Whether the write that the walk is in has a query around its own.
    pub fn is_in_cte(&self) -> bool {
        self.scopes.len() > 1
    }

    /// The lock clauses of the query that the walk is in.
    pub fn locks(&self) -> &[LockClause] {
        self.scopes.last().map_or(&[], |scope| &scope.locks)
    }

    fn enter(&mut self, query: &mut Query) -> Result<()> {
        // SQLite needs no RECURSIVE, and SeaORM's recursive links leave it out.
        let is_recursive = self.engine.needs_no_recursive_keyword()
            || query.with.as_ref().is_some_and(|with| with.recursive);
        let mut ctes = Vec::new();
        for cte in query.with.iter_mut().flat_map(|with| &mut with.cte_tables) {
            let written = names::own_name(self.engine, &cte.alias.name)?;
            if self.registry.find(&TableName::new(&written)).is_some_and(Table::is_secured) {
                let construct = format!(
                    "the common table expression `{written}` is named like a secured table"
                );
                return Err(unsupported(construct, "give it another name"));
            }
            self.ctes_named += 1;
            let given = self.engine.quote(&format!("{CTE_PREFIX}{}", self.ctes_named)).to_string();
            cte.alias.name = Ident::new(&given);
            ctes.push((written, given));
        }
        self.scopes.push(Scope {
            ctes,
            is_recursive,
            passed: 0,
            locks: query.locks.clone(),
            is_limited: query.limit_clause.is_some() || query.fetch.is_some(),
        });
        Ok(())
    }

    fn leave(&mut self, query: &mut Query) -> Result<()> {
        self.scopes.pop();
        // The walk meets a query's common table expressions before anything else in it.
        self.scopes.last_mut().into_iter().for_each(|outer| outer.passed += 1);
        if self.risk.is_risky
            && let Some(with) = &mut query.with
        {
            for cte in &mut with.cte_tables {
                // One that reads itself is computed on its own anyway, and may not have a limit.
                if !self.printer.print(&cte.query)?.mentions(&cte.alias.name.value) {
                    self.fence(&mut cte.query)?;
                }
            }
        }
        Ok(())
    }

    fn select(&mut self, select: &mut Select) -> Result<()> {
        let (engine, prover) = (self.engine, &self.risk.prover);
        let is_grouped = functions::is_grouped(select);
        let is_outermost = self.scopes.len() == 1 && !self.is_write;
        let having_can_fail = prover.can_fail(&select.having);
        // An outer condition takes the place of the select list of `x IN (SELECT f(y) …)`.
        let list_can_move = !(is_outermost
            || (is_grouped && engine.keeps_grouped_lists_in_place()))
            && prover.list_can_fail(select);
        let apart = self.risk.fences_tables
            || list_can_move
            || prover.filters_by_failing_alias(select)
            || (having_can_fail && !is_grouped && engine.evaluates_rejected_rows());
        if having_can_fail && is_grouped {
            // A condition without an aggregate would be moved into WHERE.
            let after_grouping: Expr =
                parse_own(engine, "COUNT(*) >= 0", |parser| parser.parse_expr())?;
            select.having = select
                .having
                .take()
                .map(|having| conditions::only_when(engine, after_grouping, having));
        }
        self.keep_as_subquery(select)?;
        let has_star = select.projection.iter().any(functions::is_star);
        let (from, first_site) = (select.from.iter_mut().collect(), self.sites.len());
        self.secure(from, &mut select.selection, Placement { apart, has_target: false, has_star })?;
        let is_limited = self.scopes.last().is_some_and(|scope| scope.is_limited);
        self.note_access(first_site, select, is_limited)
    }

    fn statement(&mut self, statement: &mut Statement) -> Result<()> {
        let returning = match &*statement {
            Statement::Update(update) => &update.returning,
            Statement::Delete(delete) => &delete.returning,
            _ => &None,
        };
        let has_star = returning.iter().flatten().any(functions::is_star);
        let placement = Placement { apart: self.risk.fences_tables, has_target: true, has_star };
        match statement {
            Statement::Insert(insert) => {
                if let TableObject::TableName(name) = &mut insert.table {
                    *name = self.printer.handled(names::table(self.registry, name)?.sql());
                }
                Ok(())
            }
            Statement::Update(update) => {
                let others = update.from.iter_mut().flat_map(|from| match from {
                    UpdateTableFromKind::BeforeSet(tables)
                    | UpdateTableFromKind::AfterSet(tables) => tables,
                });
                let from = std::iter::once(&mut update.table).chain(others).collect();
                self.secure(from, &mut update.selection, placement)
            }
            Statement::Delete(delete) => {
                let (FromTable::WithFromKeyword(tables) | FromTable::WithoutKeyword(tables)) =
                    &mut delete.from;
                let from = tables.iter_mut().chain(delete.using.iter_mut().flatten()).collect();
                self.secure(from, &mut delete.selection, placement)
            }
            _ => Ok(()),
        }
    }
}

impl VisitorMut for Rewriter<'_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        flow(self.enter(query))
    }

    fn post_visit_query(&mut self, query: &mut Query) -> Flow {
        flow(self.leave(query))
    }

    fn post_visit_select(&mut self, select: &mut Select) -> Flow {
        flow(self.select(select))
    }

    fn post_visit_statement(&mut self, statement: &mut Statement) -> Flow {
        flow(self.mask_target(statement).and_then(|()| self.statement(statement)))
    }
}
