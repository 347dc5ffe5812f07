//! The indexes that filters and keyrings depend on.

use acl_migrations::{AccessColumns, SchemaManager};

use super::{Finding, Flaw};
use crate::catalog::Physical;
use crate::declare::TableName;
use crate::error::Result;
use crate::guard::Session;
use crate::sql::{Db, Engine, Sql, bind, sql};

pub(super) async fn missing(session: Session<'_>, mends: bool) -> Result<Vec<Finding>> {
    let (db, registry, mut findings) = (session.db, session.registry(), Vec::new());
    let finding = |table: String, column: &str| {
        Finding::new(Flaw::MissingIndex, table, format!("no index begins with `{column}`"), mends)
    };
    for (table, name, columns) in acl_migrations::indexes() {
        let (Some(physical), Some(first)) =
            (registry.catalog.find(&TableName::new(table)), columns.first())
        else {
            continue;
        };
        if !leading_columns(db, physical).await?.iter().any(|leading| leading == first) {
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
            (leading_columns(db, &table.physical).await?, &table.physical.place);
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
            let Some(first) = columns.first().filter(|_| !is_indexed) else { continue };
            if mends {
                helper.up(&SchemaManager::new(&session.acl.pool.connection)).await?;
            }
            findings.push(finding(table.name.to_string(), &first.name));
        }
    }
    Ok(findings)
}

/// The first column of each index that covers every row.
async fn leading_columns(db: Db<'_>, table: &Physical) -> Result<Vec<String>> {
    let (schema, name) = (bind(table.place.0.as_str()), bind(table.place.1.as_str()));
    let query = match db.engine {
        // Without `sqlite_master`, a connection answers from the schema that it last saw.
        Engine::Sqlite => sql!(
            "SELECT c.name FROM (SELECT 1 FROM sqlite_master LIMIT 1), \
             pragma_index_list({name}, {schema}) i, pragma_index_info(i.name, {schema}) c \
             WHERE c.seqno = 0 AND NOT i.partial UNION SELECT name FROM \
             pragma_table_info({name}, {schema}) WHERE pk = 1"
        ),
        Engine::Postgres => sql!(
            "SELECT a.attname::text FROM pg_index i JOIN pg_attribute a ON a.attrelid = \
             i.indrelid AND a.attnum = i.indkey[0] WHERE i.indpred IS NULL AND i.indisvalid \
             AND i.indrelid = to_regclass({bind(&*table.sql)})"
        ),
        Engine::MySql => sql!(
            "SELECT column_name FROM information_schema.statistics WHERE seq_in_index = 1 AND \
             table_schema = {schema} AND table_name = {name}"
        ),
    };
    db.rows(query, |row| row.text()).await
}
