//! Membership in lists of any length, within each engine's limit on bound values.

use sea_orm::Value;

use super::{Cell, Class, Column, Engine, Key, Predicate, Sql, bind, sql};

/// How many keys one look-up asks for.
pub(crate) const LOOKUP_CHUNK: usize = 5_000;
/// Up to here a list is bound value by value.
const SHORT: usize = 32;

/// `column` is one of `ids`.
pub(crate) fn in_ids(
    engine: Engine,
    column: &str,
    ids: impl IntoIterator<Item = i64>,
) -> Predicate {
    let ids: Vec<i64> = ids.into_iter().collect();
    Predicate::When(match engine {
        _ if ids.is_empty() => return Predicate::Never,
        Engine::Postgres => sql!(column, " = ANY(", bind(ids), ")"),
        _ if ids.len() <= SHORT => sql!(column, " IN (", Sql::list(padded(&ids).map(bind)), ")"),
        Engine::Sqlite => {
            let json = serde_json::Value::from(ids).to_string();
            sql!(column, " IN (SELECT value FROM json_each(", bind(json), "))")
        }
        Engine::MySql => sql!(column, " IN (", Sql::list(ids), ")"),
    })
}

/// Repeats the list up to a power of two, so that few statement texts serve all lengths.
fn padded(ids: &[i64]) -> impl Iterator<Item = i64> {
    ids.iter().copied().cycle().take(ids.len().next_power_of_two())
}

/// The `columns` of `table` hold one of `keys`.
pub(crate) fn in_keys<'k>(
    table: &str,
    columns: &[Column],
    keys: impl IntoIterator<Item = &'k Key>,
) -> Predicate {
    let keys: Vec<&Key> = keys.into_iter().filter(|key| !key.contains(&Cell::Null)).collect();
    let (Some(first), Some(engine)) = (keys.first(), columns.first().map(|column| column.engine))
    else {
        return Predicate::Never;
    };
    if keys.len() == 1 {
        let equal =
            |(column, cell): (&Column, &Cell)| sql!(column.of(table), " = ", column.bind(cell));
        return Predicate::all(columns.iter().zip(*first).map(equal).map(Predicate::When));
    }
    if let ([column], Some(ids)) = (columns, integers(&keys, 0)) {
        return in_ids(engine, &column.of(table), ids);
    }
    let rows = match engine {
        Engine::Postgres => unnested(columns, &keys),
        Engine::Sqlite => from_json(columns, &keys),
        Engine::MySql => Sql::list(keys.iter().map(|key| {
            let cells = columns.iter().zip(*key).map(|(column, cell)| match cell {
                Cell::Integer(number) => sql!(*number),
                other => column.bind(other),
            });
            sql!("(", Sql::list(cells), ")")
        })),
    };
    let names = Sql::list(columns.iter().map(|column| column.of(table)));
    Predicate::When(sql!("(", names, ") IN (", rows, ")"))
}

fn integers(keys: &[&Key], index: usize) -> Option<Vec<i64>> {
    let integer = |key: &&Key| match key.get(index) {
        Some(Cell::Integer(number)) => Some(*number),
        _ => None,
    };
    keys.iter().map(integer).collect()
}

fn unnested(columns: &[Column], keys: &[&Key]) -> Sql {
    let arrays = columns.iter().enumerate().map(|(index, column)| {
        let numbers = integers(keys, index).filter(|_| column.class == Class::Integer);
        let texts = || keys.iter().filter_map(|key| key.get(index)).map(Cell::to_string);
        bind(numbers.map_or_else(|| Value::from(texts().collect::<Vec<_>>()), Value::from))
    });
    let names = || (0..columns.len()).map(|index| format!("c{index}"));
    let values = columns.iter().zip(names()).map(|(column, name)| match column.class {
        Class::Integer => sql!(name),
        _ => column.typed(sql!(name)),
    });
    let (values, arrays, names) = (Sql::list(values), Sql::list(arrays), Sql::list(names()));
    sql!("SELECT ", values, " FROM unnest(", arrays, ") AS acl_list(", names, ")")
}

/// JSON has no bytes, so those travel as an array that holds their hex digits.
fn from_json(columns: &[Column], keys: &[&Key]) -> Sql {
    let encode = |cell: &Cell| match cell {
        Cell::Null => serde_json::Value::Null,
        Cell::Integer(number) => (*number).into(),
        Cell::Text(text) => text.as_str().into(),
        Cell::Bytes(bytes) => [hex::encode(bytes)].into(),
    };
    let json: serde_json::Value =
        keys.iter().map(|key| key.iter().map(encode).collect::<serde_json::Value>()).collect();
    let values = (0..columns.len())
        .map(|index| format!("COALESCE(unhex(value ->> '$[{index}][0]'), value ->> '$[{index}]')"));
    sql!("SELECT ", Sql::list(values), " FROM json_each(", bind(json.to_string()), ")")
}
