//! Which names MySQL takes for columns of the relations in one FROM.

use sqlparser::ast::SelectItemQualifiedWildcardKind::ObjectName;
use sqlparser::ast::{Expr, Ident, Query, SelectItem, SetExpr, TableFactor, TableWithJoins};

use super::names;
use super::relations::relations_in;
use super::total::Prover;
use crate::schema::registry::{Registry, Table};

pub(super) struct Scope<'r> {
    registry: &'r Registry,
    /// Each relation whose columns are known, under its name there.
    relations: Vec<(String, Columns<'r>)>,
}

enum Columns<'r> {
    OfTable(&'r Table),
    /// The names in a subquery's list, and the relations that its stars stand for.
    OfSubquery(Vec<String>, Vec<Columns<'r>>),
}

impl<'r> Scope<'r> {
    pub fn of(prover: &Prover<'r>, from: &[TableWithJoins]) -> Self {
        let registry = prover.types.registry;
        let known = relations_in(from).into_iter().filter_map(|factor| match factor {
            TableFactor::Table { name, alias, .. } => {
                let table = names::table(registry, name)
                    .ok()
                    .filter(|table| !prover.types.mentions.may_hide(table))?;
                let known_as =
                    alias.as_ref().map_or(&table.physical.place.1, |alias| &alias.name.value);
                Some((known_as.clone(), Columns::OfTable(table)))
            }
            TableFactor::Derived { subquery, alias: Some(alias), .. }
                if alias.columns.is_empty() =>
            {
                Some((alias.name.value.clone(), Columns::given_by(prover, subquery)?))
            }
            _ => None,
        });
        Self { registry, relations: known.collect() }
    }

    pub fn knows_a_relation(&self) -> bool {
        !self.relations.is_empty()
    }

    /// Whether `name` is sure to be a column of one of the relations.
    pub fn has(&self, name: &Expr) -> bool {
        let (owner, column) = match name {
            Expr::Identifier(column) => (None, column),
            Expr::CompoundIdentifier(path) => match path.as_slice() {
                [owner, column] => (Some(owner), column),
                _ => return false,
            },
            _ => return false,
        };
        self.named(owner).any(|columns| columns.include(column, true))
    }

    /// Whether `name` may be one, whatever stands before the relation's name.
    pub fn may_have(&self, name: &Expr) -> bool {
        names::owner_and_name(name).is_some_and(|(owner, column)| {
            // MySQL has `_rowid` for a key, and disregards accents.
            let is_doubtful = !column.value.is_ascii() || column.value.starts_with('_');
            self.named(owner).any(|columns| is_doubtful || columns.include(column, true))
        })
    }

    fn named(&self, owner: Option<&Ident>) -> impl Iterator<Item = &Columns<'r>> {
        let is_meant = move |known_as: &str| {
            owner.is_none_or(|owner| self.registry.catalog.same_name(&owner.value, known_as))
        };
        self.relations.iter().filter(move |(known_as, _)| is_meant(known_as)).map(|(_, all)| all)
    }
}

impl<'r> Columns<'r> {
    fn given_by(prover: &Prover<'r>, query: &Query) -> Option<Self> {
        let mut body = query.body.as_ref();
        let select = loop {
            body = match body {
                SetExpr::Select(select) => break select,
                SetExpr::Query(inner) => &inner.body,
                SetExpr::SetOperation { left, .. } => left,
                _ => return None,
            };
        };
        let listed = select.projection.iter().filter_map(|item| match item {
            SelectItem::ExprWithAlias { alias, .. } => Some(alias),
            SelectItem::UnnamedExpr(expr) => Some(names::owner_and_name(expr)?.1),
            _ => None,
        });
        let is_starred = |known_as: &str| {
            select.projection.iter().any(|item| match item {
                SelectItem::Wildcard(_) => true,
                SelectItem::QualifiedWildcard(ObjectName(owner), _) => {
                    names::parts(prover.engine, owner) == [known_as]
                }
                _ => false,
            })
        };
        let relations = Scope::of(prover, &select.from).relations.into_iter();
        let starred = relations.filter(|(known_as, _)| is_starred(known_as));
        Some(Self::OfSubquery(
            listed.map(|name| name.value.clone()).collect(),
            starred.map(|(_, columns)| columns).collect(),
        ))
    }

    fn include(&self, name: &Ident, with_invisible: bool) -> bool {
        match self {
            Self::OfTable(table) => (table.physical.column(&name.value))
                .is_some_and(|column| with_invisible || column.is_implied),
            Self::OfSubquery(listed, starred) => {
                listed.iter().any(|listed| listed.eq_ignore_ascii_case(&name.value))
                    || starred.iter().any(|columns| columns.include(name, false))
            }
        }
    }
}
