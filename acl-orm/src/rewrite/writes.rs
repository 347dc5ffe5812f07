//! Takes rewritten INSERT, UPDATE and DELETE statements apart, for the checks to put together again.

use std::fmt::Display;
use std::ops::ControlFlow;

use sqlparser::ast::{
    self, BinaryOperator, Expr, FromTable, Ident, JoinConstraint, ObjectName, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, SqliteOnConflict, Statement, TableFactor,
    TableObject, TableWithJoins, UpdateTableFromKind, Visitor,
};

use super::conditions::{bracket, is_subquery, join, require};
use super::fences::{is_search, search_outside_fence, unlisted_beside_all_columns};
use super::plan::{Apart, Batch, Cte, Drift, Form, Matching, Part, Subquery, Write};
use super::relations::{constraint, joins_in};
use super::template::{Marker, Template};
use super::visit::{Flow, contains, look};
use super::walk::{CTE_PREFIX, Rewriter};
use super::{drift, names, parse_own};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::{Column, Snippet};
use crate::schema::registry::{Table, Verb};

/// How many writes the statement has. They may be its body or its outermost CTEs.
pub(super) fn count(statement: &Statement) -> Result<usize> {
    struct Counter(usize);

    impl Visitor for Counter {
        type Break = Error;

        fn pre_visit_statement(&mut self, statement: &Statement) -> Flow {
            self.0 += usize::from(!matches!(statement, Statement::Query(_)));
            ControlFlow::Continue(())
        }
    }

    let mut counter = Counter(0);
    look(statement, &mut counter)?;
    let all = counter.0;
    let outermost = match statement {
        Statement::Query(query) => {
            let ctes = query.with.iter().flat_map(|with| &with.cte_tables).map(|cte| &cte.query);
            ctes.filter(|cte| cte.with.is_none())
                .chain([query])
                .filter_map(|q| write_in(&q.body))
                .count()
        }
        _ => 1,
    };
    if all != outermost {
        return Err(unsupported("a write inside a subquery", "move it to the outermost WITH"));
    }
    Ok(all)
}

fn write_in(body: &SetExpr) -> Option<&Statement> {
    match body {
        SetExpr::Insert(write) | SetExpr::Update(write) | SetExpr::Delete(write) => Some(write),
        _ => None,
    }
}

pub(super) fn batch(rewriter: &Rewriter<'_>, statement: &Statement) -> Result<Batch> {
    let Statement::Query(query) = statement else {
        return Ok(Batch {
            with: "",
            ctes: Vec::new(),
            main: Part::Write(write(rewriter, statement, false)?),
        });
    };
    let all_ctes = || query.with.iter().flat_map(|with| &with.cte_tables);
    let is_recursive = query.with.as_ref().is_some_and(|with| with.recursive);
    // The CTEs that write, and those that read what they return.
    let mut impure: Vec<&str> = Vec::new();
    loop {
        let known = impure.len();
        for cte in all_ctes() {
            let (name, text) = (cte.alias.name.value.as_str(), rewriter.printer.print(&cte.query)?);
            let is_impure = write_in(&cte.query.body).is_some()
                || impure.iter().any(|other| text.mentions(other));
            impure.extend((is_impure && !impure.contains(&name)).then_some(name));
        }
        if impure.len() == known || !is_recursive {
            break;
        }
    }
    let part = |query: &ast::Query| {
        let text = rewriter.printer.print(query)?;
        let is_downstream = impure.iter().any(|name| text.mentions(name));
        Ok::<_, Error>(match write_in(&query.body) {
            Some(statement) => Part::Write(write(rewriter, statement, is_downstream)?),
            None => Part::Query(text),
        })
    };
    let ctes = all_ctes().map(|cte| {
        let materialized = cte.materialized.map(|how| format!("{how} ")).unwrap_or_default();
        let head = rewriter.printer.print(format_args!("{} AS {materialized}", cte.alias))?;
        Ok(Cte {
            head,
            name: Snippet::dangerously_trusted(&cte.alias.name.value),
            drift: drift::of(rewriter.engine, &cte.query),
            body: part(&cte.query)?,
            is_pure: !impure.contains(&cte.alias.name.value.as_str()),
        })
    });
    let batch = Batch {
        with: if is_recursive { "WITH RECURSIVE " } else { "WITH " },
        ctes: ctes.collect::<Result<_>>()?,
        main: part(&ast::Query { with: None, ..(**query).clone() })?,
    };
    // Each write is checked against the rows as they were, which another could falsify.
    let mut tables: Vec<_> = batch.writes().map(|write| write.table).collect();
    tables.sort();
    if tables.windows(2).any(|pair| pair.first() == pair.last()) {
        return Err(unsupported(
            "two writes to one table in a statement",
            "run them in a transaction",
        ));
    }
    Ok(batch)
}

/// The table that one statement writes.
pub(super) struct WrittenTable<'a> {
    pub rewriter: &'a Rewriter<'a>,
    pub table: &'a Table,
    alias: Option<String>,
}

/// The clauses of an UPDATE or a DELETE.
struct Clauses<'s> {
    first: &'s TableWithJoins,
    others: &'s [TableWithJoins],
    condition: &'s Option<Expr>,
    order: &'s Vec<ast::OrderByExpr>,
    limit: &'s Option<Expr>,
    assignments: &'s [ast::Assignment],
    returning: &'s Option<Vec<SelectItem>>,
}

fn write(
    rewriter: &Rewriter<'_>,
    statement: &Statement,
    is_downstream: bool,
) -> Result<Box<Write>> {
    let foreign =
        || unsupported("this form of write", "use a plain INSERT, UPDATE or DELETE on one table");
    let mut modifier = "";
    let (target, form, returning) = match statement {
        Statement::Insert(insert) => {
            let TableObject::TableName(name) = &insert.table else {
                return Err(foreign());
            };
            let alias = insert.table_alias.as_ref().map(|alias| &alias.alias);
            let target = WrittenTable::new(rewriter, name, alias)?;
            modifier = match (insert.or, insert.ignore) {
                (Some(SqliteOnConflict::Abort), _) => " OR ABORT",
                (Some(SqliteOnConflict::Ignore), _) => " OR IGNORE",
                (_, true) => " IGNORE",
                _ => "",
            };
            let form = Form::Insert(target.insert(insert).unwrap_or_else(|| Err(foreign()))?);
            (target, form, &insert.returning)
        }
        Statement::Update(update) if update.output.is_none() && update.settings.is_none() => {
            if update.or.is_some_and(|or| or != SqliteOnConflict::Abort) {
                return Err(unsupported("`UPDATE OR …`", "use a plain UPDATE"));
            }
            modifier = if update.or.is_some() { " OR ABORT" } else { "" };
            let others = match &update.from {
                None => &[],
                Some(UpdateTableFromKind::AfterSet(tables)) => tables.as_slice(),
                Some(UpdateTableFromKind::BeforeSet(_)) => return Err(foreign()),
            };
            let target = WrittenTable::of(rewriter, &update.table).ok_or_else(foreign)??;
            target.table.require_open_for(Verb::Update)?;
            let matching = target.matching(&Clauses {
                first: &update.table,
                others,
                condition: &update.selection,
                order: &update.order_by,
                limit: &update.limit,
                assignments: &update.assignments,
                returning: &update.returning,
            })?;
            let assignments = target.assignments(&update.assignments)?;
            (target, Form::Update(matching, assignments), &update.returning)
        }
        Statement::Delete(delete) if delete.output.is_none() && delete.settings.is_none() => {
            let (FromTable::WithFromKeyword(tables) | FromTable::WithoutKeyword(tables)) =
                &delete.from;
            let others = delete.using.as_deref().unwrap_or_default();
            let is_single = delete.tables.is_empty()
                && (others.is_empty() || rewriter.engine.has_delete_using());
            let first = match tables.as_slice() {
                [first] if is_single && first.joins.is_empty() => first,
                _ => {
                    return Err(unsupported(
                        "a DELETE over joined tables",
                        "use a subquery in WHERE",
                    ));
                }
            };
            let target = WrittenTable::of(rewriter, first).ok_or_else(foreign)??;
            target.table.require_open_for(Verb::Delete)?;
            let matching = target.matching(&Clauses {
                first,
                others,
                condition: &delete.selection,
                order: &delete.order_by,
                limit: &delete.limit,
                assignments: &[],
                returning: &delete.returning,
            })?;
            (target, Form::Delete(matching), &delete.returning)
        }
        _ => return Err(foreign()),
    };
    let alias = rewriter.engine.quote(target.known_as());
    let table = target.table.sql();
    Ok(Box::new(Write {
        table: target.table.id,
        target: if target.alias.is_some() {
            Snippet::dangerously_trusted(format!("{table} AS {alias}"))
        } else {
            table.to_owned()
        },
        returning: target.clause::<SelectItem>(" RETURNING ", returning.iter().flatten())?,
        alias,
        modifier,
        form,
        is_downstream,
    }))
}

impl<'a> WrittenTable<'a> {
    fn new(
        rewriter: &'a Rewriter<'a>,
        name: &ObjectName,
        alias: Option<&ast::Ident>,
    ) -> Result<Self> {
        let sql = rewriter.printer.name(name);
        let found = rewriter.registry.tables().iter().find(|table| Some(&**table.sql()) == sql);
        let table = found.filter(|table| table.is_writable).ok_or_else(|| {
            let name = found.map(|table| table.name.to_string()).unwrap_or_default();
            unsupported(
                format!("`{name}` is declared read-only"),
                "register it with `secure` or `open` to write it",
            )
        })?;
        let alias = alias.map(|alias| names::own_name(rewriter.engine, alias)).transpose()?;
        // The checks name the row that is there through this name.
        if alias.as_deref().unwrap_or(&table.physical.place.1).eq_ignore_ascii_case("excluded") {
            return Err(unsupported("a table called `excluded`", "give it another alias"));
        }
        Ok(Self { rewriter, table, alias })
    }

    fn of(rewriter: &'a Rewriter<'a>, first: &TableWithJoins) -> Option<Result<Self>> {
        match &first.relation {
            TableFactor::Table { name, alias, partitions, inheritance: None, .. }
                if partitions.is_empty() =>
            {
                Some(Self::new(rewriter, name, alias.as_ref().map(|alias| &alias.name)))
            }
            _ => None,
        }
    }

    pub fn known_as(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.table.physical.place.1)
    }

    pub fn print(&self, part: impl Display) -> Result<Template> {
        self.rewriter.printer.print(part)
    }

    /// `keyword` and a list, or nothing if the list is empty.
    fn clause<'i, T: Display + 'i>(
        &self,
        keyword: &str,
        items: impl IntoIterator<Item = &'i T>,
    ) -> Result<Template> {
        let list: Vec<_> = items.into_iter().map(T::to_string).collect();
        self.print(format_args!(
            "{}{}",
            if list.is_empty() { "" } else { keyword },
            list.join(", ")
        ))
    }

    pub fn named_by(&self, expr: &Expr) -> Option<&Column> {
        names::column(self.rewriter.registry, self.table, self.known_as(), expr)
    }

    /// Only real columns count: `rowid` is another name for a key.
    pub fn column(&self, name: &ObjectName) -> Result<Column> {
        let (engine, catalog) = (self.rewriter.engine, &self.rewriter.registry.catalog);
        let column = match names::parts(engine, name).as_slice() {
            [column] => self.table.physical.column(column),
            [table, column]
                if engine.joins_update_targets() && catalog.same_name(table, self.known_as()) =>
            {
                self.table.physical.column(column)
            }
            _ => None,
        };
        column.cloned().ok_or_else(|| {
            let construct = format!("`{name}` is not a column of `{}`", self.table.name);
            unsupported(
                construct,
                "write whole columns of one table; after a migration, build the `Acl` again",
            )
        })
    }

    fn matching(&self, clauses: &Clauses<'_>) -> Result<Matching> {
        let Clauses { first, others, condition, order, limit, .. } = *clauses;
        let engine = self.rewriter.engine;
        let is_joined = !others.is_empty() || !first.joins.is_empty();
        let rejoins = is_joined && self.reads_joined_tables(clauses);
        let parts = self.rewriter.parts_of(condition);
        let is_pinned = |key: &Column| {
            parts.iter().any(|part| {
                matches!(part, Expr::BinaryOp { left, op: BinaryOperator::Eq, right }
                    if self.named_by(left) == Some(key) && matches!(**right, Expr::Value(_)))
            })
        };
        let mut from: Vec<_> = std::iter::once(first).chain(others).cloned().collect();
        let sources = if rejoins { self.take_sources(&mut from)? } else { Vec::new() };
        let is_steady =
            drift::of(engine, condition).max(drift::of(engine, &from)) == Drift::Unlikely;
        let unrepeatable = (rejoins && !is_steady).then(|| {
            unsupported(
                "a write that reads the tables which it joins by a volatile function or a lock",
                "move that into a subquery in FROM, which is then evaluated once",
            )
        });
        // A joined write is planned as a query is.
        let searched_alone = if is_joined { &[] } else { parts.as_slice() };
        let written = self.clause("", clauses.assignments)?;
        let returned = self.clause("", clauses.returning.iter().flatten())?;
        Ok(Matching {
            from: self.clause("", &from)?,
            others: (!others.is_empty())
                .then(|| self.clause("", from.iter().skip(1)))
                .transpose()?,
            is_joined,
            rejoins,
            is_steady,
            unrepeatable,
            sources,
            rereads_ctes: rejoins || written.mentions(CTE_PREFIX) || returned.mentions(CTE_PREFIX),
            retests: engine.fails_conversions_in_writes()
                && !clauses.assignments.is_empty()
                && is_steady
                && !is_joined
                && !contains(condition, is_subquery),
            tested_again: self.to_test_again(searched_alone)?,
            stated_again: self.to_state_again(searched_alone)?,
            apart: self.apart(clauses, &from, is_joined)?,
            has_failing_order: self.rewriter.risk.prover.can_fail(order),
            access: self.rewriter.access(self.table, self.known_as(), &parts)?,
            condition: self.clause("", condition)?,
            order: self.clause(" ORDER BY ", order)?,
            limit: self.clause(" LIMIT ", limit)?,
            is_point: !is_joined && self.table.key.iter().all(is_pinned),
        })
    }

    /// The clauses for a query of the rows in which the target is behind a fence too, if it has to be.
    fn apart(
        &self,
        clauses: &Clauses<'_>,
        from: &[TableWithJoins],
        is_joined: bool,
    ) -> Result<Option<Apart>> {
        let (rewriter, condition) = (self.rewriter, clauses.condition);
        let has_other_scope =
            is_joined || contains(condition, is_subquery) || contains(clauses.order, is_subquery);
        if !(rewriter.risk.can_fail_in_planning && has_other_scope && self.table.is_secured()) {
            return Ok(None);
        }
        let movable = rewriter.movable_parts(condition, false);
        let inside = rewriter.narrowing(&movable, self.table, self.known_as(), is_joined);
        let outside: Vec<_> = (rewriter.parts_of(condition).into_iter())
            .filter(|part| !inside.contains(part))
            .map(|part| bracket(part.clone()))
            .collect();
        let mut from = from.to_vec();
        let is_searched = self.table.physical.columns.iter().any(|column| column.is_searched);
        if is_searched
            && (contains(&outside, is_search)
                || contains(&from, is_search)
                || contains(clauses.order, is_search))
        {
            return Err(search_outside_fence());
        }
        let invisible = || self.table.physical.columns.iter().filter(|column| !column.is_implied);
        let is_natural = |join| matches!(constraint(join), Some(JoinConstraint::Natural));
        if invisible().next().is_some() && joins_in(&from).any(is_natural) {
            return Err(unlisted_beside_all_columns(self.table));
        }
        let mut fenced = parse_own(rewriter.engine, "SELECT * FROM t FOR UPDATE", |parser| {
            parser.parse_query()
        })?;
        rewriter.fence(&mut fenced)?;
        if let (SetExpr::Select(select), Some(first)) = (fenced.body.as_mut(), from.first_mut()) {
            select.from =
                vec![TableWithJoins { relation: first.relation.clone(), joins: Vec::new() }];
            select.selection = join(inside.into_iter().map(bracket), BinaryOperator::And);
            require(&mut select.selection, [Marker::Target.expr()]);
            let named = invisible().map(|column| Expr::Identifier(Ident::new(&column.quoted)));
            select.projection.extend(named.map(SelectItem::UnnamedExpr));
            select.projection.extend(rewriter.system_columns(self.table, self.known_as(), &[]));
            let alias = Some(rewriter.alias(self.known_as()));
            first.relation =
                TableFactor::Derived { lateral: false, subquery: fenced, alias, sample: None };
        }
        let condition = join(outside, BinaryOperator::And);
        Ok(Some(Apart { from: self.clause("", &from)?, condition: self.clause("", &condition)? }))
    }

    /// Whether what is set or returned may depend on more than the target's own row.
    fn reads_joined_tables(&self, clauses: &Clauses<'_>) -> bool {
        let engine = self.rewriter.engine;
        let is_foreign = |expr: &Expr| match expr {
            Expr::Identifier(word) if is_default(word) => false,
            Expr::Identifier(_) | Expr::CompoundIdentifier(_) => self.named_by(expr).is_none(),
            Expr::Function(function) => function.to_string().contains(".*"),
            Expr::Subquery(_) | Expr::Exists { .. } | Expr::QualifiedWildcard(..) => true,
            _ => false,
        };
        // With a join and without, MySQL differs on whether a value sees the assignments before it.
        let reads_own_row =
            |expr: &Expr| engine.assigns_in_order() && self.named_by(expr).is_some();
        let is_foreign_item = |item: &SelectItem| match item {
            SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                contains(expr, is_foreign)
            }
            SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
                names::parts(engine, name) != [self.known_as()]
            }
            _ => !engine.returns_by_table_name(),
        };
        clauses.assignments.iter().enumerate().any(|(position, assignment)| {
            contains(&assignment.value, |expr| {
                is_foreign(expr) || (position > 0 && reads_own_row(expr))
            })
        }) || clauses.returning.iter().flatten().any(is_foreign_item)
    }

    /// Leaves a gap for each subquery in `from` whose rows a second run may not find again.
    fn take_sources(&self, from: &mut [TableWithJoins]) -> Result<Vec<Subquery>> {
        let (engine, mut sources) = (self.rewriter.engine, Vec::new());
        for item in from {
            let joined = item.joins.iter_mut().map(|join| &mut join.relation);
            for factor in std::iter::once(&mut item.relation).chain(joined) {
                let TableFactor::Derived { lateral: false, subquery, alias, .. } = factor else {
                    continue;
                };
                let drift = drift::of(engine, subquery);
                if drift == Drift::Unlikely && subquery.order_by.is_none() {
                    continue;
                }
                let mut gap = parse_own(engine, "SELECT * FROM t", |parser| parser.parse_query())?;
                if let SetExpr::Select(select) = gap.body.as_mut()
                    && let [TableWithJoins { relation: TableFactor::Table { name, .. }, .. }] =
                        select.from.as_mut_slice()
                {
                    *name = Ident::new(Marker::Source(sources.len()).text()).into();
                }
                let query = std::mem::replace(subquery, gap);
                // A table cannot have two columns of one name, as a query can until it renames them.
                let text = match alias.as_ref().filter(|alias| !alias.columns.is_empty()) {
                    Some(alias) => self.print(format_args!("SELECT * FROM ({query}) {alias}"))?,
                    None => self.print(query)?,
                };
                sources.push(Subquery { text, drift });
            }
        }
        Ok(sources)
    }
}

pub(super) fn is_default(word: &Ident) -> bool {
    word.quote_style.is_none() && word.value.eq_ignore_ascii_case("DEFAULT")
}
