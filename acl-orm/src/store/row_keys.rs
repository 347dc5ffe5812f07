//! Turns the keys that a caller gives into those that the database has.

use sea_orm::Value;

use super::Store;
use crate::base::error::Result;
use crate::base::sql::{Cell, Column, Key, Sql, bind, sql};
use crate::schema::registry::Table;
use crate::schema::row_key::KeyForm;

/// How many values one query converts; engines limit the width of a row.
const WIDEST_QUERY: usize = 500;

impl Store<'_> {
    /// A key that fits no row of the table has NULLs in it, and so matches none.
    pub async fn resolve_keys(self, table: &Table, forms: &[KeyForm]) -> Result<Vec<Key>> {
        let mut keys: Vec<Key> = Vec::with_capacity(forms.len());
        let mut open: Vec<(usize, usize, &Column, &Value)> = Vec::new();
        for (row, form) in forms.iter().enumerate() {
            let cell = |(at, column): (usize, _)| match form {
                KeyForm::Text(text) if text.parts().len() == table.key.len() => {
                    Column::parse(column, text.parts().get(at)?)
                }
                KeyForm::Text(_) => None,
                KeyForm::Values(values) => {
                    let value = values.get(at)?;
                    let cell = column.cell(value);
                    open.extend(cell.is_none().then_some((row, at, column, value)));
                    cell
                }
            };
            keys.push(
                table
                    .key
                    .iter()
                    .enumerate()
                    .map(cell)
                    .map(|cell| cell.unwrap_or(Cell::Null))
                    .collect(),
            );
        }
        // Only the engine knows how it spells a date or a decimal.
        for open in open.chunks(WIDEST_QUERY) {
            let list = Sql::list(
                open.iter()
                    .map(|(_, _, column, value)| column.select_value(bind((*value).clone()))),
            );
            self.db
                .row(sql!("SELECT {list}"), |found| {
                    for (row, at, column, _) in open {
                        let cell = found.cell(column)?;
                        keys.get_mut(*row)
                            .and_then(|key| key.get_mut(*at))
                            .into_iter()
                            .for_each(|slot| slot.clone_from(&cell));
                    }
                    Ok(())
                })
                .await?;
        }
        Ok(keys)
    }

    pub async fn resolve_key(self, table: &Table, form: &KeyForm) -> Result<Key> {
        self.resolve_keys(table, std::slice::from_ref(form))
            .await?
            .pop()
            .ok_or_else(|| table.missing_row())
    }
}
