//! The library's own queries of secured tables. Each carries the user's filter.

use acl_core::{Permission, Request};

use super::session::Session;
use crate::base::error::Result;
use crate::base::page::Page;
use crate::base::sql::{Key, Predicate, Reader, Sql, in_keys, sql};
use crate::filter::{Filters, Sets};
use crate::rewrite::{Access, Need, Site};
use crate::schema::registry::Table;
use crate::schema::row_key::{KeyForm, RowKey};

/// Which rows to list with their labels.
pub(crate) enum Search<'a> {
    /// Those whose label or key contains this text.
    Containing(&'a str),
    Keys(&'a [Key]),
}

/// Holds on the rows of one table on which some user may do something.
pub(crate) struct RowFilter(Sql);

impl Session<'_> {
    pub async fn row_filter(self, table: &Table, request: Request) -> Result<RowFilter> {
        let site = Site::new(table, "t", Need::Request(request), Access::Scan);
        let filters = self.filters(&*self.keyring().await?, &[site], Sets::Extended).await?;
        Ok(RowFilter(Sql::join(filters.sites, "")))
    }

    /// The keys, in order, of the rows that pass both filters: `as_stored` for a model to read, or
    /// else for [`Reader::key`].
    pub async fn keys_passing<T>(
        self,
        table: &Table,
        (first, second): (RowFilter, Option<RowFilter>),
        (page, as_stored): (Page, bool),
        read: impl FnMut(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (key, second) = (table.key_list("t"), second.map(|filter| sql!(" AND {filter.0}")));
        let list = if as_stored {
            key.clone()
        } else {
            Sql::list(table.key.iter().map(|key| key.select("t")))
        };
        let query =
            sql!("SELECT {list} FROM {table.sql()} t WHERE {first.0}{second} ORDER BY {key}{page}");
        self.db.rows(query, read).await
    }

    /// The key and the label of each visible row that the search finds, in the order of the keys.
    pub async fn labels(
        self,
        table: &Table,
        search: Search<'_>,
        page: Page,
    ) -> Result<Vec<(RowKey, Option<String>)>> {
        let engine = self.db.engine;
        let is_found = match search {
            Search::Containing(text) => {
                let columns = table.label.iter().chain(&table.key);
                Predicate::any(columns.map(|column| engine.contains(column.of("t"), text)))
            }
            Search::Keys(keys) => in_keys("t", &table.key, keys),
        };
        let RowFilter(is_visible) =
            self.row_filter(table, Request::Permission(Permission::READ)).await?;
        let label = table.label.iter().map(|label| engine.as_text(label.of("t")));
        let query = sql!(
            "SELECT {list} FROM {table.sql()} t WHERE {is_visible} AND ({is_found}) ORDER BY {key}{page}",
            list = Sql::list(table.key.iter().map(|key| key.select("t")).chain(label)),
            key = table.key_list("t"),
        );
        let read = |row: &mut Reader<'_>| {
            let key = RowKey::of(&row.key(&table.key)?);
            Ok((key, if table.label.is_some() { row.optional_text()? } else { None }))
        };
        self.db.rows(query, read).await
    }

    /// Whether the user may do what is requested to one row. `None` if one statement cannot tell, as
    /// when the remembered keyring turns out to be outdated.
    pub async fn can_at_once(
        self,
        table: &Table,
        id: &KeyForm,
        request: Request,
    ) -> Result<Option<bool>> {
        let key = self.store().resolve_key(table, id).await?;
        let ([column], [cell]) = (table.key.as_slice(), key.as_slice()) else {
            return Ok(None);
        };
        let site = Site::new(table, "t", Need::Request(request), Access::Point(column.bind(cell)));
        let Filters { sites, freshness, .. } =
            self.filters(&*self.likely_keyring().await?, &[site], Sets::Verified).await?;
        let join = sql!("{table.sql()} t ON {}", in_keys("t", &table.key, [&key]));
        let test = sql!("t.{column.quoted} IS NOT NULL AND {}", Sql::join(sites, ""));
        self.store().test_if_fresh(freshness, join, test).await
    }
}
