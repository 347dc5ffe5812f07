//! The tables that any application has secured in this database, which this process may not know.

use super::registration::Registered;
use crate::catalog::Catalog;
use crate::declare::Descriptor;
use crate::error::{Error, Result};
use crate::sql::{Db, Predicate, Snippet, sql};

/// The stored descriptors, with the catalog as it is now.
pub(crate) async fn stored_tables(
    db: Db<'_>,
    registered: &Registered,
) -> Result<(Vec<Descriptor>, Catalog)> {
    let descriptors = registered.descriptors()?;
    let names: Vec<_> = descriptors.iter().map(|table| &table.name).collect();
    let catalog = Catalog::read(db, &names).await?;
    Ok((descriptors, catalog))
}

/// Picks the owner column, or one of the key columns.
pub(crate) type Pick = fn(&Descriptor) -> &Option<String>;

/// Each column of one kind, in all of those tables.
pub(crate) struct StoredColumns {
    registered: Registered,
    pick: Pick,
    /// The table, and the column under the alias `t`.
    columns: Vec<(Snippet, Snippet)>,
}

impl StoredColumns {
    pub async fn load(db: Db<'_>, pick: Pick) -> Result<Self> {
        let registered = Registered::read(db).await?;
        let (descriptors, catalog) = stored_tables(db, &registered).await?;
        let mut columns = Vec::new();
        for descriptor in &descriptors {
            let Some(name) = pick(descriptor) else { continue };
            // By name alone, since another application may have another search path.
            let tables = catalog
                .tables
                .values()
                .filter(|table| catalog.same_name(&table.place.1, &descriptor.name.table));
            let found: Vec<_> = tables
                .filter_map(|table| Some((table.sql.clone(), table.column(name)?.of("t"))))
                .collect();
            if found.is_empty() && catalog.find(&descriptor.name).is_some() {
                return Err(Error::Schema(format!(
                    "table `{}`: its column `{name}` is gone; register it again",
                    descriptor.name
                )));
            }
            columns.extend(found);
        }
        Ok(Self { registered, pick, columns })
    }

    /// The columns again if a table has been registered since. With the state row locked, none can be.
    pub async fn newer(&self, db: Db<'_>) -> Result<Option<Self>> {
        match Registered::read(db).await? == self.registered {
            true => Ok(None),
            false => Self::load(db, self.pick).await.map(Some),
        }
    }

    /// Each table, with its column under the alias `t`.
    pub fn each(&self) -> impl Iterator<Item = &(Snippet, Snippet)> {
        self.columns.iter()
    }

    /// No row holds `id`.
    pub fn unused(&self, id: &'static str) -> Predicate {
        let none = |(table, column): &(Snippet, Snippet)| {
            sql!("NOT EXISTS (SELECT 1 FROM {table} t WHERE {column} = {id})")
        };
        Predicate::all(self.each().map(none).map(Predicate::When))
    }
}
