//! The indexes that filters and keyrings depend on.

use acl_migrations::{AccessColumns, SchemaManager};

use super::{Finding, Flaw};
use crate::base::error::Result;
use crate::base::sql::{Sql, sql};
use crate::schema::descriptor::TableName;
use crate::schema::registry::Registry;
use crate::store::Store;

impl Store<'_> {
    pub async fn missing_indexes(self, registry: &Registry, mends: bool) -> Result<Vec<Finding>> {
        let (db, mut findings) = (self.db, Vec::new());
        let finding = |table: String, column: &str| {
            Finding::new(
                Flaw::MissingIndex,
                table,
                format!("no index begins with `{column}`"),
                mends,
            )
        };
        for (table, name, columns) in acl_migrations::indexes() {
            let (Some(physical), Some(first)) =
                (registry.catalog.find(&TableName::new(table)), columns.first())
            else {
                continue;
            };
            if !physical.leading_columns(db).await?.iter().any(|leading| leading == first) {
                if mends {
                    db.execute(sql!(
                        "CREATE INDEX {db.engine.quote(&name)} ON {table} ({Sql::list(columns)})"
                    ))
                    .await?;
                }
                findings.push(finding(table.to_owned(), first));
            }
        }
        for table in registry.tables().iter().filter(|table| table.is_secured()) {
            let (leading, (schema, name)) =
                (table.physical.leading_columns(db).await?, &table.physical.place);
            let blank = || AccessColumns::on(name).in_schema(schema);
            // Which of the three a column is called makes no difference to its index.
            let keys = [&table.owner, &table.item_key, &table.project_key].into_iter().flatten();
            let mut wanted: Vec<_> =
                keys.map(|key| (std::slice::from_ref(key), blank().owner(&key.name))).collect();
            wanted.extend(table.context.iter().map(|context| {
                (
                    context.columns.as_slice(),
                    context.columns.iter().fold(blank(), |all, column| all.context(&column.name)),
                )
            }));
            for (columns, helper) in wanted {
                let is_indexed = columns.iter().any(|column| leading.contains(&column.name));
                let (Some(first), false) = (columns.first(), is_indexed) else { continue };
                if mends {
                    helper.up(&SchemaManager::new(db.pool())).await?;
                }
                findings.push(finding(table.name.to_string(), &first.name));
            }
        }
        Ok(findings)
    }
}
