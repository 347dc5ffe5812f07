//! Rows as people know them: by their label.

use acl_core::Permission;
use serde::Serialize;

use super::{ByName, KeyForm, Repository, RowKey, resolve_keys};
use crate::error::Result;
use crate::filter::Sets;
use crate::guard::Session;
use crate::page::Page;
use crate::registry::Table;
use crate::rewrite::{Access, Site};
use crate::sql::{Predicate, Sql, in_keys, sql};

/// A row that the user may read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LabelledRow {
    /// Its primary key.
    pub key: RowKey,
    /// Its label column as text, if the table has one and it is not NULL.
    pub label: Option<String>,
}

impl Repository<'_, ByName> {
    /// The readable rows whose label or key contains `text`, in the order of their keys.
    pub async fn search(&self, text: &str, page: Page) -> Result<Vec<LabelledRow>> {
        let table = self.table()?;
        let snapshot = self.session.snapshot().await?;
        let session = snapshot.session();
        let columns = table.label.iter().chain(&table.key);
        let matches = columns.map(|column| session.db.engine.contains(&column.of("t"), text));
        labelled(session, table, Predicate::any(matches), page).await
    }

    /// Those of the rows with these keys that the user may read.
    #[doc(hidden)]
    pub async fn labels(&self, keys: &[RowKey]) -> Result<Vec<LabelledRow>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let table = self.table()?;
        let snapshot = self.session.snapshot().await?;
        let session = snapshot.session();
        let forms: Vec<_> = keys.iter().cloned().map(KeyForm::Text).collect();
        let keys = resolve_keys(session.db, table, &forms).await?;
        let among = Predicate::When(sql!("({})", in_keys("t", &table.key, &keys)));
        labelled(session, table, among, Page::ALL).await
    }
}

async fn labelled(
    session: Session<'_>,
    table: &Table,
    condition: Predicate,
    page: Page,
) -> Result<Vec<LabelledRow>> {
    let need = Permission::READ.into();
    let site = Site::new(table, "t", need, Access::Scan);
    let filter = session.filters(&*session.keyring().await?, &[site], Sets::Extended).await?.sites;
    let label = table.label.iter().map(|label| session.db.engine.as_text(&label.of("t")));
    let query = sql!(
        "SELECT {columns} FROM {table.sql()} t WHERE {list} AND {condition} ORDER BY \
         {key}{page.clause()}",
        columns = Sql::list(table.key.iter().map(|key| key.select("t")).chain(label)),
        list = Sql::join(filter, " AND "),
        key = table.key_list("t")
    );
    let read = |row: &mut crate::sql::Reader<'_>| {
        let key = RowKey::of(&row.key(&table.key)?);
        let label = if table.label.is_some() { row.optional_text()? } else { None };
        Ok(LabelledRow { key, label })
    };
    session.db.rows(query, read).await
}
