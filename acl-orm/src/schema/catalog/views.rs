//! Finds the columns of views that are computed as they are read.
//!
//! An engine puts such a formula wherever the column is named. It can then fail only for the rows
//! that a hidden one is joined to, and so tell of that.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, ObjectName, Query, Select, SelectItem, SetExpr, Statement, TableFactor, Visit, Visitor,
};
use sqlparser::dialect::{Dialect, MySqlDialect, PostgreSqlDialect, SQLiteDialect};
use sqlparser::parser::Parser;

use super::{Catalog, Physical, Place, queries};
use crate::base::error::{Error, Result};
use crate::base::sql::{Db, Engine, Family, Reader};

/// A longer definition is not parsed, since its tree could be too deep to walk.
const LONGEST_DEFINITION: usize = 20_000;
/// Ample for a definition of that length.
const STACK_BYTES: usize = 64 << 20;
/// PostgreSQL may convert the columns of a union to these, which fails on some values.
const CONVERTED_TO: [Family; 4] =
    [Family::Float, Family::Timestamp, Family::ZonedTimestamp, Family::ObjectId];

struct View {
    definition: String,
    columns: Vec<String>,
}

/// Fills in the formulas of the views in `schemas`.
pub(super) async fn read_formulas(
    db: Db<'_>,
    catalog: &mut Catalog,
    schemas: &[String],
) -> Result<()> {
    let mut views = BTreeMap::new();
    for schema in schemas {
        let read = |row: &mut Reader<'_>| Ok(((row.text()?, row.text()?), row.text()?));
        for (place, definition) in db.rows(queries::views(db.engine, schema), read).await? {
            let columns = column_names(db, catalog, &place).await?;
            views.insert(place, View { definition, columns });
        }
    }
    mark_formulas(catalog, &views);
    Ok(())
}

async fn column_names(db: Db<'_>, catalog: &Catalog, view: &Place) -> Result<Vec<String>> {
    if !db.engine.keeps_definitions_as_text() {
        let columns = catalog.tables.get(view).into_iter().flat_map(|view| &view.columns);
        return Ok(columns.map(|column| column.name.clone()).collect());
    }
    match db.rows(queries::sqlite_view_columns(view), |row| row.text()).await {
        // It names something that is not there, so no statement can read it either.
        Err(Error::Database(_)) => Ok(Vec::new()),
        names => names,
    }
}

/// Marks each column of each view, unless it is known to be a stored one or a literal.
fn mark_formulas(catalog: &mut Catalog, views: &BTreeMap<Place, View>) {
    let engine = catalog.engine;
    let shapes: Vec<_> = stacker::grow(STACK_BYTES, || {
        views.iter().map(|(place, view)| (place, view, Shape::of(engine, view))).collect()
    });
    // A view may read another, so they are gone through until no more are found.
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (place, view, shape) in &shapes {
            let beneath = shape.formulas_beneath(catalog);
            let Some(table) = catalog.tables.get_mut(*place) else { continue };
            for (at, name) in view.columns.iter().enumerate() {
                let may_be_converted = engine.has_static_types()
                    && shape.has_set
                    && table.column(name).is_none_or(|column| {
                        CONVERTED_TO.contains(&column.element.unwrap_or(column.family))
                    });
                if may_be_converted || beneath.as_ref().is_none_or(|all| shape.computes(at, all)) {
                    has_grown |= table.formulas.insert(name.to_lowercase());
                }
            }
        }
    }
}

/// One item of a select list.
#[derive(Clone, PartialEq, Eq)]
enum Item {
    /// By its name in lower case.
    Column(String),
    Literal,
    Star,
    Formula,
}

/// What a definition does with the columns that it reads. Names are in lower case.
#[derive(Default)]
struct Shape {
    /// Each relation that it names, with its schema if that is given.
    relations: BTreeSet<(Option<String>, String)>,
    ctes: BTreeSet<String>,
    /// Some select list in it has a formula, or may have one.
    has_formula: bool,
    has_set: bool,
    /// A name in its outermost lists may be something else than a column of one of its relations.
    renames: bool,
    /// Its outermost select lists, if their items can be matched with the view's columns.
    lists: Option<Vec<Vec<Item>>>,
}

impl Shape {
    fn of(engine: Engine, view: &View) -> Self {
        let Some(query) = parse(engine, &view.definition) else {
            return Self { has_formula: true, ..Self::default() };
        };
        let mut shape = Self::default();
        let _ = query.visit(&mut shape);
        let spread = |list| spread_star(list, view.columns.len());
        if !shape.renames {
            shape.lists =
                lists_of(&query.body).and_then(|all| all.into_iter().map(spread).collect());
        }
        shape
    }

    /// The computed columns of its relations. `None` if one is in a schema that was not read.
    fn formulas_beneath(&self, catalog: &Catalog) -> Option<BTreeSet<String>> {
        let mut formulas = BTreeSet::new();
        for (schema, name) in &self.relations {
            let may_be_it = |table: &&Physical| {
                table.place.1.to_lowercase() == *name
                    && schema.as_ref().is_none_or(|schema| table.place.0.to_lowercase() == *schema)
            };
            let mut tables = catalog.tables.values().filter(may_be_it).peekable();
            if tables.peek().is_none() && !(schema.is_none() && self.ctes.contains(name)) {
                return None;
            }
            formulas.extend(tables.flat_map(Physical::computed_columns));
        }
        Some(formulas)
    }

    /// Whether the column at this position may be a formula.
    fn computes(&self, at: usize, beneath: &BTreeSet<String>) -> bool {
        let Some(lists) = &self.lists else { return self.has_formula || !beneath.is_empty() };
        lists.iter().any(|list| match list.get(at) {
            Some(Item::Column(name)) => beneath.contains(name),
            Some(Item::Literal) => false,
            Some(Item::Star) => !beneath.is_empty(),
            Some(Item::Formula) | None => true,
        })
    }
}

impl Visitor for Shape {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let ctes = query.with.iter().flat_map(|with| &with.cte_tables);
        self.ctes.extend(ctes.map(|cte| cte.alias.name.value.to_lowercase()));
        self.renames |= query.with.is_some();
        self.has_set |= matches!(*query.body, SetExpr::SetOperation { .. });
        self.has_formula |= lists_of(&query.body).is_none();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<()> {
        self.has_formula |= select.projection.iter().any(|item| Item::of(item) == Item::Formula);
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        match factor {
            TableFactor::Table { name, args: None, alias, .. } => {
                self.relations.insert(schema_and_name(name));
                self.renames |= alias.iter().any(|alias| !alias.columns.is_empty());
            }
            TableFactor::NestedJoin { alias, .. } => self.renames |= alias.is_some(),
            TableFactor::Derived { .. } => self.renames = true,
            _ => (self.has_formula, self.renames) = (true, true),
        }
        ControlFlow::Continue(())
    }
}

impl Item {
    fn of(item: &SelectItem) -> Self {
        let expr = match item {
            SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => expr,
            SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..) => return Self::Star,
            _ => return Self::Formula,
        };
        match expr {
            Expr::Identifier(name) => Self::Column(name.value.to_lowercase()),
            Expr::CompoundIdentifier(path) => {
                path.last().map_or(Self::Formula, |name| Self::Column(name.value.to_lowercase()))
            }
            Expr::Value(_) => Self::Literal,
            _ => Self::Formula,
        }
    }
}

/// The select list of each operand of a set, or of a lone query. `None` if one has none.
fn lists_of(body: &SetExpr) -> Option<Vec<Vec<Item>>> {
    let (mut lists, mut rest) = (Vec::new(), vec![body]);
    while let Some(body) = rest.pop() {
        match body {
            SetExpr::Select(select) => lists.push(select.projection.iter().map(Item::of).collect()),
            SetExpr::SetOperation { left, right, .. } => rest.extend([&**left, &**right]),
            SetExpr::Query(query) => rest.push(&query.body),
            _ => return None,
        }
    }
    Some(lists)
}

/// The list with an item for each of `width` columns. `None` if it has several stars.
fn spread_star(list: Vec<Item>, width: usize) -> Option<Vec<Item>> {
    let spread = match list.split(|item| *item == Item::Star).collect::<Vec<_>>().as_slice() {
        [whole] => whole.to_vec(),
        [before, after] => {
            let stars = vec![Item::Star; width.checked_sub(before.len() + after.len())?];
            [*before, &stars, *after].concat()
        }
        _ => return None,
    };
    (spread.len() == width).then_some(spread)
}

/// SQLite keeps the whole CREATE VIEW, and the servers only its query.
fn parse(engine: Engine, definition: &str) -> Option<Box<Query>> {
    let dialect: &dyn Dialect = match engine {
        Engine::Sqlite => &SQLiteDialect {},
        Engine::Postgres => &PostgreSqlDialect {},
        Engine::MySql | Engine::MariaDb => &MySqlDialect {},
    };
    if definition.len() > LONGEST_DEFINITION {
        return None;
    }
    match Parser::parse_sql(dialect, definition).ok()?.pop()? {
        Statement::CreateView(view) => Some(view.query),
        Statement::Query(query) => Some(query),
        _ => None,
    }
}

fn schema_and_name(name: &ObjectName) -> (Option<String>, String) {
    let mut parts =
        name.0.iter().rev().filter_map(|part| Some(part.as_ident()?.value.to_lowercase()));
    let name = parts.next().unwrap_or_default();
    (parts.next(), name)
}
