//! Rows as people know them: by their label.

use serde::Serialize;

use super::{ByName, Repository};
use crate::base::error::Result;
use crate::base::page::Page;
use crate::guard::listings::Search;
use crate::guard::session::Session;
use crate::schema::registry::Table;
use crate::schema::row_key::{KeyForm, RowKey};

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
        labelled(session, table, Search::Containing(text), page).await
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
        let keys = session.store().resolve_keys(table, &forms).await?;
        labelled(session, table, Search::Keys(&keys), Page::ALL).await
    }
}

async fn labelled(
    session: Session<'_>,
    table: &Table,
    search: Search<'_>,
    page: Page,
) -> Result<Vec<LabelledRow>> {
    let found = session.labels(table, search, page).await?;
    Ok(found.into_iter().map(|(key, label)| LabelledRow { key, label }).collect())
}
