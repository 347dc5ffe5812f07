//! Makes foreign keys on partitions, and to them, count for the tables that statements name.

use std::collections::BTreeSet;

use crate::base::sql::Column;
use crate::schema::catalog::{Catalog, Enforcement, ForeignKey, Place};

/// A declared table stands for its partitions, and so does one that is no partition itself.
pub(super) fn lift_foreign_keys(catalog: &mut Catalog, declared: &BTreeSet<Place>) {
    let mut lifted = Vec::new();
    for key in &catalog.foreign_keys {
        for from in standing_for(catalog, &key.from, declared) {
            for to in standing_for(catalog, &key.to, declared) {
                lifted.extend(between(catalog, key, from, to));
            }
        }
    }
    catalog.foreign_keys = lifted;
}

/// The tables under whose names the rows of `place` are written, or reached by other foreign keys.
fn standing_for<'a>(
    catalog: &'a Catalog,
    place: &'a Place,
    declared: &'a BTreeSet<Place>,
) -> BTreeSet<&'a Place> {
    let line = catalog.wholes_of(place);
    let mut found: BTreeSet<_> = line.iter().copied().filter(|at| declared.contains(at)).collect();
    if found.is_empty() {
        found.extend(line.last());
    }
    found.extend(declared.iter().filter(|other| catalog.wholes_of(other).contains(&place)));
    found
}

fn between(catalog: &Catalog, key: &ForeignKey, from: &Place, to: &Place) -> Option<ForeignKey> {
    let (here, there) = (catalog.tables.get(from)?, catalog.tables.get(to)?);
    let columns = |columns: &[Column], place: &Place| {
        let table = catalog.tables.get(place)?;
        columns.iter().map(|column| table.column(&column.name).cloned()).collect::<Option<_>>()
    };
    let covers_all_rows = catalog.wholes_of(from).contains(&&key.from);
    let points_into_table = catalog.wholes_of(&key.to).contains(&to);
    Some(ForeignKey {
        from: from.clone(),
        from_sql: if covers_all_rows { here.sql.clone() } else { key.from_sql.clone() },
        columns: columns(&key.columns, from)?,
        to: there.place.clone(),
        to_columns: columns(&key.to_columns, to)?,
        enforcement: match covers_all_rows && points_into_table {
            true => key.enforcement,
            false => Enforcement::Lacking,
        },
        is_from_partition: !covers_all_rows,
        is_to_partition: !catalog.wholes_of(to).contains(&&key.to),
        ..key.clone()
    })
}
