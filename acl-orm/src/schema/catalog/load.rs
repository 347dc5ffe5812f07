//! Reads the catalog from the database.

use std::collections::BTreeMap;

use super::sqlite_ddl::{Definition, default_as_expression};
use super::{
    Action, Catalog, Enforcement, Feature, ForeignKey, Physical, Place, Routine, UniqueKey,
    queries, settings, sqlite_triggers, types, views,
};
use crate::base::error::Result;
use crate::base::sql::{Collation, Column, Db, Engine, Reader, Snippet};
use crate::schema::descriptor::TableName;

/// One column of a foreign key, as the catalog's query gives it.
struct Pointer {
    from: Place,
    name: String,
    column: String,
    to: TableName,
    to_column: String,
    on_delete: Action,
    on_update: Action,
    enforcement: Enforcement,
}

struct Loader {
    catalog: Catalog,
    /// What only the text of a SQLite table's definition says.
    definitions: BTreeMap<Place, Definition>,
}

impl Catalog {
    /// Reads the default schema, those of `tables` and those that their foreign keys lead to; on
    /// PostgreSQL, every schema.
    pub async fn read(db: Db<'_>, tables: &[&TableName]) -> Result<Self> {
        let engine = db.engine;
        let catalog = Self::new(engine, settings::read(db).await?);
        let mut wanted: Vec<_> = tables.iter().filter_map(|table| table.schema.clone()).collect();
        wanted.push(catalog.settings.default_schema.clone());
        let mut loader = Loader { catalog, definitions: BTreeMap::new() };
        let (mut done, mut pointers) = (Vec::<String>::new(), Vec::new());
        while let Some(schema) = wanted.pop() {
            let is_done = |known: &String| loader.catalog.same_name(known, &schema);
            if done.iter().any(|known| engine.lists_all_schemas() || is_done(known)) {
                continue;
            }
            db.rows(queries::tables(engine, &schema), |row| loader.add_table(row)).await?;
            db.rows(queries::columns(engine, &schema), |row| loader.add_column(row)).await?;
            db.rows(queries::unique_keys(engine, &schema), |row| loader.add_unique(row)).await?;
            if let Some(query) = queries::triggers(engine, &schema) {
                db.rows(query, |row| loader.add_trigger(row)).await?;
            }
            let found = db.rows(queries::foreign_keys(engine, &schema), Pointer::read).await?;
            wanted.extend(found.iter().filter_map(|pointer| pointer.to.schema.clone()));
            pointers.extend(found);
            done.push(schema);
        }
        for key in
            pointers.chunk_by(|one, other| (&one.from, &one.name) == (&other.from, &other.name))
        {
            let key = loader.foreign_key(key);
            loader.catalog.foreign_keys.extend(key);
        }
        if let Some(query) = queries::parents(engine) {
            db.rows(query, |row| loader.add_parent(row)).await?;
        }
        if let Some(query) = queries::functions(engine) {
            loader.catalog.functions = db.rows(query, read_routine).await?;
        }
        if let Some(query) = queries::row_functions(engine) {
            loader.catalog.row_functions.extend(db.rows(query, |row| row.text()).await?);
        }
        let mut declared = tables.iter().filter_map(|name| loader.catalog.find(name));
        if declared.any(|table| table.has(Feature::NotATable)) {
            views::read_formulas(db, &mut loader.catalog, &done).await?;
        }
        Ok(loader.catalog)
    }
}

impl Physical {
    /// The first column of each index that covers every row, as of now.
    pub async fn leading_columns(&self, db: Db<'_>) -> Result<Vec<String>> {
        db.rows(queries::leading_columns(db.engine, self), |row| row.text()).await
    }
}

impl Loader {
    fn add_table(&mut self, row: &mut Reader<'_>) -> Result<()> {
        let (engine, place) = (self.catalog.engine, (row.text()?, row.text()?));
        let table = self.catalog.add_table(place.clone(), flag(row)?);
        for feature in queries::FEATURES {
            table.features.extend(flag(row)?.then_some(feature));
        }
        let text = row.text()?;
        if engine.keeps_definitions_as_text() && !table.has(Feature::NotATable) {
            let definition = Definition::read(&text);
            table.features.extend(&definition.features);
            self.definitions.insert(place, definition);
        }
        Ok(())
    }

    fn add_column(&mut self, row: &mut Reader<'_>) -> Result<()> {
        let (engine, place, name) = (self.catalog.engine, (row.text()?, row.text()?), row.text()?);
        let (type_name, full_type, category) = (row.text()?, row.text()?, row.text()?);
        let (collation, is_exact) = (row.optional_text()?, flag(row)?);
        let declared = self.definitions.get(&place).and_then(|table| table.collation(&name));
        let collation = match declared {
            Some(name) => Some(Collation { sql: engine.quote(name), is_exact: false }),
            None => {
                collation.map(|sql| Collation { sql: Snippet::dangerously_trusted(sql), is_exact })
            }
        };
        let family = types::family(engine, &type_name, &category);
        let column = Column {
            class: types::class(engine, &type_name, family),
            family,
            element: types::element(engine, &type_name, &category),
            type_name,
            full_type,
            collation,
            length: row.text()?.parse().ok(),
            default: row.optional_text()?.map(|text| {
                Snippet::dangerously_trusted(match engine {
                    Engine::Sqlite => default_as_expression(text),
                    Engine::Postgres | Engine::MySql | Engine::MariaDb => text,
                })
            }),
            is_counter: flag(row)?,
            is_generated: flag(row)?,
            changes_by_itself: flag(row)?,
            is_implied: flag(row)?,
            is_nullable: flag(row)?,
            can_fail_to_read: flag(row)?,
            is_searched: flag(row)?,
            ..Column::new(engine, &name)
        };
        if let Some(table) = self.catalog.tables.get_mut(&place) {
            if name.eq_ignore_ascii_case("_rowid_") {
                table.features.remove(&Feature::Rowid);
            }
            table.columns.push(column);
        }
        Ok(())
    }

    fn add_trigger(&mut self, row: &mut Reader<'_>) -> Result<()> {
        let (schema, name, text) = (row.text()?, row.text()?, row.text()?);
        for table in self.catalog.tables.values_mut() {
            if table.place.0 == schema && table.place.1.eq_ignore_ascii_case(&name) {
                sqlite_triggers::add_trigger(table, &text);
            }
        }
        Ok(())
    }

    fn add_unique(&mut self, row: &mut Reader<'_>) -> Result<()> {
        let (place, name, column) = ((row.text()?, row.text()?), row.text()?, row.text()?);
        let (is_whole, is_deferrable, collation) = (flag(row)?, flag(row)?, row.optional_text()?);
        let engine = self.catalog.engine;
        let Some(table) = self.catalog.tables.get_mut(&place) else {
            return Ok(());
        };
        let column = table.column(&column).cloned();
        // Under a stricter collation than its column's, an index lets in rows that `=` takes for one.
        let goes_by_column = |column: &Column| match (&column.collation, &collation) {
            (Some(own), Some(index)) if engine.keeps_definitions_as_text() => {
                own.sql.eq_ignore_ascii_case(&engine.quote(index))
            }
            (Some(own), Some(index)) => own.is_exact || *own.sql == **index,
            _ => true,
        };
        if table.unique_keys.last().is_none_or(|key| key.name != name) {
            let columns = Vec::new();
            table.unique_keys.push(UniqueKey { name, columns, is_plain: true, is_deferrable });
        }
        if let Some(key) = table.unique_keys.last_mut() {
            key.is_plain &= is_whole && column.as_ref().is_some_and(goes_by_column);
            key.columns.extend(column);
        }
        Ok(())
    }

    fn add_parent(&mut self, row: &mut Reader<'_>) -> Result<()> {
        let (child, parent) = ((row.text()?, row.text()?), (row.text()?, row.text()?));
        if let Some(child) = self.catalog.tables.get_mut(&child) {
            child.parents.push(parent);
        }
        Ok(())
    }

    /// `None` if it points at a table or a column that is not there, as it may on SQLite.
    fn foreign_key(&self, pointers: &[Pointer]) -> Option<ForeignKey> {
        let first = pointers.first()?;
        let (from, to) = (self.catalog.tables.get(&first.from)?, self.catalog.find(&first.to)?);
        let pairs = pointers.iter().map(|pointer| {
            Some((from.column(&pointer.column)?.clone(), to.column(&pointer.to_column)?.clone()))
        });
        let (columns, to_columns) = pairs.collect::<Option<_>>()?;
        let definition = self.definitions.get(&first.from);
        let enforcement = match first.enforcement {
            _ if !self.catalog.settings.checks_foreign_keys => Enforcement::Lacking,
            _ if definition.is_some_and(|table| table.defers(&first.name)) => Enforcement::Deferred,
            enforcement => enforcement,
        };
        Some(ForeignKey {
            name: first.name.clone(),
            from: first.from.clone(),
            from_sql: from.sql.clone(),
            columns,
            to: to.place.clone(),
            to_columns,
            on_delete: first.on_delete,
            on_update: first.on_update,
            enforcement,
            is_from_partition: false,
            is_to_partition: false,
        })
    }
}

impl Pointer {
    fn read(row: &mut Reader<'_>) -> Result<Self> {
        Ok(Self {
            from: (row.text()?, row.text()?),
            name: row.text()?,
            column: row.text()?,
            to: TableName::in_schema(row.text()?, row.text()?),
            to_column: row.text()?,
            on_delete: action(row)?,
            on_update: action(row)?,
            enforcement: match (flag(row)?, flag(row)?, flag(row)?) {
                (false, ..) => Enforcement::Lacking,
                (_, false, _) => Enforcement::NotValidated,
                (_, _, true) => Enforcement::Deferred,
                _ => Enforcement::Immediate,
            },
        })
    }
}

fn action(row: &mut Reader<'_>) -> Result<Action> {
    Ok(match row.text()?.as_str() {
        "CASCADE" | "c" => Action::Cascade,
        "SET NULL" | "n" => Action::SetNull,
        "RESTRICT" | "r" | "NO ACTION" | "a" => Action::Refuse,
        // An action that is not known is taken to write some value.
        _ => Action::SetDefault,
    })
}

fn read_routine(row: &mut Reader<'_>) -> Result<Routine> {
    let name = row.text()?;
    let (fewest, most) =
        (row.text()?.parse().unwrap_or(0), row.text()?.parse().unwrap_or(usize::MAX));
    Ok(Routine {
        name,
        arguments: fewest..=most,
        is_of_extension: flag(row)?,
        takes_any_row: flag(row)?,
    })
}

fn flag(row: &mut Reader<'_>) -> Result<bool> {
    Ok(row.text()? == "y")
}
