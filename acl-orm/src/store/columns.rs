//! The tables that any application has secured in this database, which this process may not know.

use std::collections::BTreeSet;

use acl_core::{AccessRoles, PartyId};

use super::Store;
use super::registration::Registered;
use crate::base::error::{Error, Result};
use crate::base::sql::{Predicate, Snippet, sql};
use crate::schema::catalog::Catalog;
use crate::schema::descriptor::Descriptor;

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
    /// No row holds `id`.
    pub(super) fn unused(&self, id: &'static str) -> Predicate {
        Predicate::all(self.columns.iter().map(|(table, column)| {
            Predicate::When(sql!("NOT EXISTS (SELECT 1 FROM {table} t WHERE {column} = {id})"))
        }))
    }
}

impl Store<'_> {
    /// The stored descriptors, with the catalog as it is now.
    pub async fn stored_tables(
        self,
        registered: &Registered,
    ) -> Result<(Vec<Descriptor>, Catalog)> {
        let descriptors = registered.descriptors()?;
        let names: Vec<_> = descriptors.iter().map(|table| &table.name).collect();
        let catalog = self.catalog(&names).await?;
        Ok((descriptors, catalog))
    }

    pub async fn stored_columns(self, pick: Pick) -> Result<StoredColumns> {
        let registered = self.registered().await?;
        let (descriptors, catalog) = self.stored_tables(&registered).await?;
        let mut columns = Vec::new();
        for descriptor in &descriptors {
            let Some(name) = pick(descriptor) else { continue };
            // It goes by name alone, since another application may have another search path.
            let tables = catalog.tables.values();
            let found: Vec<_> = tables
                .filter(|table| catalog.same_name(&table.place.1, &descriptor.name.table))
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
        Ok(StoredColumns { registered, pick, columns })
    }

    /// The columns again if a table has been registered since. With the state row locked, none can be.
    pub(super) async fn newer_columns(
        self,
        columns: &StoredColumns,
    ) -> Result<Option<StoredColumns>> {
        match self.registered().await? == columns.registered {
            true => Ok(None),
            false => self.stored_columns(columns.pick).await.map(Some),
        }
    }

    /// Whether one of these parties owns or was given anything, besides roles.
    pub async fn hold_anything(self, parties: &BTreeSet<PartyId>) -> Result<bool> {
        let (given, owned) = (self.among("party_id", parties), self.among("owner_id", parties));
        let mut holdings = vec![
            sql!("acl_item_key_entry WHERE (granted <> 0 OR roles <> 0) AND {given}"),
            sql!("acl_project_member WHERE {given}"),
            sql!("acl_project WHERE {owned}"),
            sql!("acl_named_key WHERE {owned}"),
            sql!("acl_named_key_member WHERE {given}"),
            sql!("acl_tier WHERE {given}"),
        ];
        for (table, owner) in &self.stored_columns(|table| &table.owner).await?.columns {
            holdings.push(sql!("{table} t WHERE {self.among(owner, parties)}"));
        }
        for holding in holdings {
            if self.db.finds(sql!("SELECT 1 FROM {holding}")).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether some key denies anything to one of these parties, or gives it one of the `burdens`.
    pub async fn are_burdened(
        self,
        parties: &BTreeSet<PartyId>,
        burdens: AccessRoles,
    ) -> Result<bool> {
        let theirs = self.among("party_id", parties);
        self.db
            .finds(sql!(
                "SELECT 1 FROM acl_item_key_entry WHERE (denied <> 0 OR (roles & {burdens.get()}) <> 0) AND {theirs}"
            ))
            .await
    }
}
