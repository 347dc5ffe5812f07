//! Turns what the application declared into tables, or says what does not fit the database.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{Kind, Lattice, Permission};

use super::{RESERVED_PREFIX, Reference, Registry, Table, TableId, partitions};
use crate::base::error::{Error, Result};
use crate::base::sql::{Class, Column};
use crate::schema::catalog::{Catalog, Enforcement, Feature, Physical};
use crate::schema::descriptor::{Descriptor, Level, TableName};

/// What an application tells the builder about its schema.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    pub descriptors: Vec<Descriptor>,
    pub read_only: Vec<TableName>,
    pub functions: BTreeSet<String>,
    pub report_only: Vec<TableName>,
    pub enforces_nothing: bool,
}

impl Declarations {
    pub fn names(&self) -> impl Iterator<Item = &TableName> {
        self.descriptors.iter().map(|descriptor| &descriptor.name).chain(&self.read_only)
    }
}

impl Registry {
    pub fn resolve(
        mut catalog: Catalog,
        declared: &Declarations,
        lattice: &Lattice,
    ) -> Result<Self> {
        let places = declared.names().filter_map(|name| Some(catalog.find(name)?.place.clone()));
        let places = places.collect();
        partitions::lift_foreign_keys(&mut catalog, &places);
        let mut registry = Self {
            catalog,
            tables: Vec::new(),
            lattice: lattice.clone(),
            access_roles: BTreeMap::new(),
            open_functions: declared.functions.clone(),
            has_report_only: declared.enforces_nothing || !declared.report_only.is_empty(),
            enforces_nothing: declared.enforces_nothing,
        };
        for descriptor in &declared.descriptors {
            let blank = registry.blank(&descriptor.name)?;
            registry.tables.push(with_columns(blank, descriptor, lattice)?);
        }
        for name in &declared.read_only {
            let blank = registry.blank(name)?;
            registry.tables.push(blank);
        }
        let links = (registry.tables.iter().zip(&declared.descriptors))
            .map(|(table, descriptor)| registry.links(table, descriptor, lattice))
            .collect::<Result<Vec<_>>>()?;
        for (table, (context, references)) in registry.tables.iter_mut().zip(links) {
            (table.context, table.references) = (context, references);
        }
        let cycles: Vec<_> = registry.tables.iter().map(|table| registry.cycle(table)).collect();
        for (table, cycle) in registry.tables.iter_mut().zip(cycles) {
            table.cycle = cycle;
        }
        for (table, descriptor) in registry.tables.iter_mut().zip(&declared.descriptors) {
            table.family = family(descriptor, &declared.descriptors)?;
        }
        let reported = declared.report_only.iter().map(|name| Ok(registry.secured(name)?.id));
        let reported = reported.collect::<Result<Vec<_>>>()?;
        for table in registry.tables.iter_mut().filter(|table| table.is_secured()) {
            table.is_report_only = declared.enforces_nothing || reported.contains(&table.id);
        }
        registry.tables.iter().try_for_each(|table| registry.check_links(table))?;
        let closures: Vec<_> =
            registry.tables.iter().map(|table| registry.closures(table)).collect();
        for (table, closures) in registry.tables.iter_mut().zip(closures) {
            table.closures = closures;
        }
        Ok(registry)
    }

    pub fn set_role_keys(&mut self, role_key: impl Fn(&TableName) -> Option<i64>) {
        for table in &mut self.tables {
            table.role_key = role_key(&table.name).unwrap_or_default();
        }
    }

    fn blank(&self, name: &TableName) -> Result<Table> {
        if name.table.to_ascii_lowercase().starts_with(RESERVED_PREFIX) {
            return Err(mismatch(
                name,
                "names that begin with `acl_` are kept for the library's tables",
            ));
        }
        if self.find(name).is_some() {
            return Err(mismatch(name, "it is declared twice, in different ways; keep one"));
        }
        let physical = self.catalog.find(name);
        let physical =
            physical.ok_or_else(|| mismatch(name, "there is no such table; create it first"))?;
        Ok(Table {
            id: TableId(self.tables.len()),
            name: name.clone(),
            physical: physical.clone(),
            kind: None,
            is_writable: false,
            is_report_only: false,
            role_key: 0,
            key: Vec::new(),
            owner: None,
            item_key: None,
            project_key: None,
            inherit: None,
            context: None,
            references: Vec::new(),
            write_levels: BTreeMap::new(),
            hideable: Vec::new(),
            label: None,
            family: vec![name.to_string()],
            cycle: Vec::new(),
            closures: Vec::new(),
        })
    }

    /// The context and the other references, from foreign keys and from the entity's relations.
    fn links(
        &self,
        table: &Table,
        descriptor: &Descriptor,
        lattice: &Lattice,
    ) -> Result<(Option<Reference>, Vec<Reference>)> {
        let keys = self.catalog.foreign_keys.iter().filter(|key| key.from == table.physical.place);
        let constrained = keys.filter_map(|key| {
            Some(reference(&key.columns, self.secured_at(&key.to)?, &key.to_columns))
        });
        let related = descriptor.relations.iter().filter_map(|relation| {
            let target = self.secured(&relation.table).ok()?;
            let here = columns(table, &relation.columns).ok()?;
            let found = reference(&here, target, &columns(target, &relation.to_columns).ok()?);
            (found.to_columns == target.key).then_some(found)
        });
        let context = self.context(table, descriptor)?;
        let mut references: Vec<Reference> = Vec::new();
        for found in constrained.chain(related) {
            let same =
                |known: &Reference| known.table == found.table && known.pairs().eq(found.pairs());
            if !context.iter().chain(&references).any(same) {
                references.push(found);
            }
        }
        for (name, level) in &descriptor.reference_levels {
            let column = column(table, name)?;
            let mut using =
                references.iter_mut().filter(|r| r.columns.contains(&column)).peekable();
            if using.peek().is_none() {
                let problem =
                    format!("`{name}` has a `reference` level but points at no secured table");
                return Err(mismatch(&table.name, &problem));
            }
            let level = row_level(table, level, lattice)?;
            using.for_each(|reference| reference.level = level);
        }
        Ok((context, references))
    }

    /// A parent that could be deleted from under its children would hand them to whoever next
    /// creates a row with its key. So the context needs a foreign key.
    fn context(&self, table: &Table, descriptor: &Descriptor) -> Result<Option<Reference>> {
        let Some(parent_name) = descriptor.context.values().next() else {
            return Ok(None);
        };
        let parent = self.secured(parent_name).map_err(|_| {
            mismatch(
                &table.name,
                &format!("its context `{parent_name}` is not secured; register it too"),
            )
        })?;
        let here = columns(table, descriptor.context.keys())?;
        let keys = self.catalog.foreign_keys.iter().filter(|key| {
            (&key.from, &key.to) == (&table.physical.place, &parent.physical.place)
                && same_set(&key.columns, &here)
                && same_set(&key.to_columns, &parent.key)
        });
        let key = keys.max_by_key(|key| key.enforcement).ok_or_else(|| {
            let names = descriptor.context.keys().cloned().collect::<Vec<_>>().join(", ");
            let problem = format!(
                "add a foreign key from its context ({names}) to the primary key of `{parent_name}`"
            );
            mismatch(&table.name, &problem)
        })?;
        let enforcement = key.enforcement;
        Ok(Some(Reference { enforcement, ..reference(&key.columns, parent, &key.to_columns) }))
    }

    fn cycle(&self, table: &Table) -> Vec<TableId> {
        let parent = |id: &TableId| self.get(*id).context.as_ref().map(|context| context.table);
        let mut chain: Vec<_> =
            std::iter::successors(parent(&table.id), parent).take(self.tables.len()).collect();
        chain.truncate(chain.iter().position(|id| *id == table.id).map_or(0, |at| at + 1));
        chain
    }

    fn check_links(&self, table: &Table) -> Result<()> {
        let fail = |problem: &str| Err(mismatch(&table.name, problem));
        let is_junction = |link: &Reference| self.get(link.table).kind == Some(Kind::Junction);
        if table.context.iter().chain(table.ends()).any(is_junction) {
            return fail(
                "a junction row cannot be a parent or an end; declare that table `dependent`",
            );
        }
        // It would inherit what everyone holds there.
        let mut above = table.context.iter().chain(table.ends()).map(|link| self.get(link.table));
        if let Some(above) = above.find(|above| above.is_report_only && !table.is_report_only) {
            return fail(&format!(
                "it cannot be enforced while `{}`, which its access depends on, is report-only",
                above.name
            ));
        }
        if table.ends().iter().any(|end| end.to_columns != self.get(end.table).key) {
            return fail("each end of a junction must be a primary key");
        }
        let is_fixed = |column: &&Column| {
            !column.is_nullable
                || table.key.contains(column)
                || table.is_access_column(column)
                || table.ends().iter().any(|end| end.columns.contains(column))
        };
        if let Some(column) = table.hideable.iter().find(is_fixed) {
            return fail(&format!(
                "`{}` is hideable, so it must be nullable, and neither identify the row nor decide access",
                column.name
            ));
        }
        if table.label.as_ref().is_some_and(|label| table.hideable.contains(label)) {
            return fail("its label cannot be hideable");
        }
        Ok(())
    }
}

fn with_columns(table: Table, descriptor: &Descriptor, lattice: &Lattice) -> Result<Table> {
    let fail = |problem: &str| Err(mismatch(&table.name, problem));
    let obstacles = [
        (Feature::NotATable, "it is a view, or a foreign or virtual table"),
        (Feature::Inherited, "other tables inherit from it, so its key is not unique"),
    ];
    if let Some((_, obstacle)) = obstacles.iter().find(|found| table.physical.has(found.0)) {
        return fail(&format!("{obstacle}; at most it can be declared with `open_read_only`"));
    }
    if let Some(problem) = misfit(descriptor) {
        return fail(problem);
    }
    columns(&table, &descriptor.columns)?;
    let key = columns(&table, &descriptor.key)?;
    if !is_unique(&table.physical, &key) {
        return fail(
            "its declared primary key is not a unique key of the table; add the constraint",
        );
    }
    let id_column = |name: &Option<String>| match name.as_ref().map(|name| column(&table, name)) {
        Some(Ok(column)) if column.class != Class::Integer => {
            Err(mismatch(&table.name, &format!("`{}` must be a BIGINT column", column.name)))
        }
        other => other.transpose(),
    };
    let levels = descriptor
        .write_levels
        .iter()
        .map(|(name, level)| Ok((column(&table, name)?.name, row_level(&table, level, lattice)?)));
    Ok(Table {
        kind: descriptor.kind,
        is_writable: true,
        owner: id_column(&descriptor.owner)?,
        item_key: id_column(&descriptor.item_key)?,
        project_key: id_column(&descriptor.project_key)?,
        inherit: descriptor.inherit.as_ref().map(|name| column(&table, name)).transpose()?,
        write_levels: levels.collect::<Result<_>>()?,
        hideable: columns(&table, &descriptor.hideable)?,
        label: descriptor.label.as_ref().map(|name| column(&table, name)).transpose()?,
        key,
        ..table
    })
}

fn family(descriptor: &Descriptor, all: &[Descriptor]) -> Result<Vec<String>> {
    let (mut family, mut next) = (vec![descriptor.name.to_string()], &descriptor.kind_of);
    while let Some(name) = next {
        let wider = all.iter().find(|other| {
            other.name == *name && other.kind.is_some() && !family.contains(&name.to_string())
        });
        let problem = || {
            format!(
                "it is a kind of `{name}`, which must be secured too, and no kind of it in turn"
            )
        };
        next = &wider.ok_or_else(|| mismatch(&descriptor.name, &problem()))?.kind_of;
        family.push(name.to_string());
    }
    Ok(family)
}

/// The derive rules these out; a descriptor built by hand may not.
fn misfit(descriptor: &Descriptor) -> Option<&'static str> {
    let kind = descriptor.kind?;
    let has_context = !descriptor.context.is_empty();
    let keys = [&descriptor.item_key, &descriptor.project_key];
    let own =
        [&descriptor.owner, &descriptor.item_key, &descriptor.project_key, &descriptor.inherit];
    if kind.has_owner() != descriptor.owner.is_some() {
        Some("ownable and shareable tables have an owner column, and no others")
    } else if keys.iter().any(|key| key.is_some() != (kind == Kind::Shareable)) {
        Some("shareable tables have item and project key columns, and no others")
    } else if (kind.is_dependent() && !has_context) || (kind == Kind::RoleOnly && has_context) {
        Some("dependent and junction tables have a context, and role-only tables have none")
    } else if own
        .iter()
        .copied()
        .flatten()
        .chain(descriptor.write_levels.keys())
        .any(|c| descriptor.key.contains(c))
    {
        Some(
            "the primary key cannot hold the owner, a key or the inherit flag, or have a `write` level",
        )
    } else if descriptor.inherit.is_some() && !(has_context && kind.has_owner()) {
        Some("an inherit flag needs an owner and a context")
    } else {
        None
    }
}

fn is_unique(table: &Physical, columns: &[Column]) -> bool {
    table.unique_keys.iter().any(|key| key.is_plain && same_set(&key.columns, columns))
}

fn same_set(one: &[Column], other: &[Column]) -> bool {
    one.len() == other.len() && one.iter().all(|column| other.contains(column))
}

fn reference(here: &[Column], target: &Table, there: &[Column]) -> Reference {
    let mut pairs: Vec<_> = here.iter().cloned().zip(there.iter().cloned()).collect();
    pairs.sort_by_key(|(_, there)| target.key.iter().position(|key| key == there));
    let (columns, to_columns) = pairs.into_iter().unzip();
    let enforcement = Enforcement::Lacking;
    Reference { columns, table: target.id, to_columns, level: Permission::USE, enforcement }
}

fn row_level(table: &Table, level: &Level, lattice: &Lattice) -> Result<Permission> {
    match level.resolve(lattice).map_err(|error| mismatch(&table.name, &error.to_string()))? {
        level if level.is_empty() || level.on_rows() != level => {
            Err(mismatch(&table.name, "a column's level must be a permission on a row"))
        }
        level => Ok(level),
    }
}

fn column(table: &Table, name: &str) -> Result<Column> {
    table.physical.column(name).cloned().ok_or_else(|| {
        let problem = format!(
            "it has no column `{name}`; add it in a migration (`AccessColumns` adds the library's)"
        );
        mismatch(&table.name, &problem)
    })
}

fn columns<'a>(table: &Table, names: impl IntoIterator<Item = &'a String>) -> Result<Vec<Column>> {
    names.into_iter().map(|name| column(table, name)).collect()
}

fn mismatch(table: &TableName, problem: &str) -> Error {
    Error::Schema(format!("table `{table}`: {problem}"))
}
