//! Membership in lists of any length, within each engine's limit on bound values.

use std::collections::{BTreeMap, BTreeSet};

use sea_orm::Value;

use super::{Alias, Cell, Class, Column, Engine, Hole, Key, Predicate, Snippet, Sql, bind, sql};

/// How many keys one look-up asks for.
pub(crate) const LOOKUP_CHUNK: usize = 5_000;
/// Up to here a list is bound value by value.
const SHORT: usize = 32;

/// `column` is one of `ids`.
pub(crate) fn in_ids(
    engine: Engine,
    column: impl Hole,
    ids: impl IntoIterator<Item = i64>,
) -> Predicate {
    let ids: Vec<i64> = ids.into_iter().collect();
    Predicate::When(match engine {
        _ if ids.is_empty() => return Predicate::Never,
        Engine::Postgres => sql!("{column} = ANY({bind(ids)})"),
        _ if ids.len() <= SHORT => sql!("{column} IN ({Sql::list(padded(&ids).map(bind))})"),
        Engine::Sqlite => {
            let json = serde_json::Value::from(ids).to_string();
            sql!("{column} IN (SELECT value FROM json_each({bind(json)}))")
        }
        Engine::MySql | Engine::MariaDb => sql!("{column} IN ({Sql::list(ids)})"),
    })
}

/// `value` is one of `texts`, none of which has a NUL character in it.
pub(crate) fn in_texts(engine: Engine, value: &Sql, texts: BTreeSet<String>) -> Predicate {
    let texts = Vec::from_iter(texts);
    Predicate::When(match engine {
        _ if texts.is_empty() => return Predicate::Never,
        Engine::Postgres => sql!("{value} IN (SELECT unnest({bind(texts)}))"),
        Engine::Sqlite => {
            let json = serde_json::Value::from(texts).to_string();
            sql!("{value} IN (SELECT value FROM json_each({bind(json)}))")
        }
        Engine::MySql | Engine::MariaDb => {
            sql!("{value} IN ({})", Sql::list(texts.into_iter().map(bind)))
        }
    })
}

/// Repeats the list up to a power of two, so that few statement texts serve all lengths.
fn padded(ids: &[i64]) -> impl Iterator<Item = i64> {
    ids.iter().copied().cycle().take(ids.len().next_power_of_two())
}

/// The `columns` of `table` hold one of `keys`. A key with a NULL in it names no row.
pub(crate) fn in_keys<'k>(
    table: impl Alias,
    columns: &[Column],
    keys: impl IntoIterator<Item = &'k Key>,
) -> Predicate {
    let Some(engine) = columns.first().map(|column| column.engine) else {
        return Predicate::Never;
    };
    let (mut rowids, mut plain, mut awkward, mut foreign) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for key in keys.into_iter().filter(|key| !key.contains(&Cell::Null)) {
        match key.first() {
            Some(Cell::Rowid(rowid)) => rowids.push(*rowid),
            _ if engine.has_affinities() && !key.iter().all(survives_json) => awkward.push(key),
            _ if engine.has_character_set_syntax() && needs_converting(columns, key) => {
                if key.iter().any(has_question_mark) { &mut awkward } else { &mut foreign }
                    .push(key)
            }
            _ => plain.push(key),
        }
    }
    let names = || Sql::list(columns.iter().map(|column| column.of(table)));
    let is_key = |key: &Key| {
        let equal =
            |(column, cell): (&Column, &Cell)| sql!("{column.of(table)} = {column.bind(cell)}");
        Predicate::all(columns.iter().zip(key).map(equal).map(Predicate::When))
    };
    let awkward = match awkward.is_empty() {
        true => Predicate::Never,
        false if engine.has_character_set_syntax() => {
            Predicate::any(awkward.into_iter().map(is_key))
        }
        false => Predicate::When(sql!("({names()}) IN (VALUES {rows(columns, &awkward)})")),
    };
    let plain = match (plain.as_slice(), columns, integers(&plain, 0)) {
        ([], ..) => Predicate::Never,
        ([only], ..) => is_key(only),
        (_, [column], Some(ids)) => in_ids(engine, column.of(table), ids),
        (keys, ..) => {
            let rows = match engine {
                Engine::Postgres => unnested(columns, keys),
                Engine::Sqlite => from_json(columns, keys),
                Engine::MySql | Engine::MariaDb => rows(columns, keys),
            };
            Predicate::When(sql!("({names()}) IN ({rows})"))
        }
    };
    let foreign = in_converted(table, columns, &foreign);
    Predicate::any([plain, awkward, foreign, in_ids(engine, sql!("{table}._rowid_"), rowids)])
}

/// As [`in_keys`], but a NULL among the `values` matches a NULL in its column.
pub(crate) fn among_values(
    table: impl Alias,
    columns: &[&Column],
    values: impl IntoIterator<Item = Key>,
) -> Predicate {
    let mut by_nulls = BTreeMap::<Vec<bool>, BTreeSet<Key>>::new();
    for mut cells in values {
        let nulls = cells.iter().map(|cell| *cell == Cell::Null).collect();
        cells.retain(|cell| *cell != Cell::Null);
        by_nulls.entry(nulls).or_default().insert(cells);
    }
    Predicate::any(by_nulls.into_iter().map(|(nulls, keys)| {
        let (unset, set): (Vec<_>, Vec<_>) = columns.iter().zip(nulls).partition(|pair| pair.1);
        let set: Vec<Column> = set.into_iter().map(|(column, _)| (*column).clone()).collect();
        let unset = unset.iter().map(|(column, _)| sql!("{column.of(table)} IS NULL"));
        let listed = if set.is_empty() { Predicate::Always } else { in_keys(table, &set, &keys) };
        listed.and(Predicate::all(unset.map(Predicate::When)))
    }))
}

/// In a list of rows, MariaDB compares text without converting it to its column's character set.
fn needs_converting(columns: &[Column], key: &Key) -> bool {
    let differs = |(column, cell): (&Column, &Cell)| match (cell, column.character_set()) {
        (_, Some("utf8mb4" | "utf8mb3" | "utf8")) => false,
        (Cell::Text(text), Some("ascii" | "latin1")) => !text.is_ascii(),
        (cell, set) => matches!(cell, Cell::Text(_)) && set.is_some(),
    };
    columns.len() > 1 && columns.iter().zip(key).any(differs)
}

fn has_question_mark(cell: &Cell) -> bool {
    matches!(cell, Cell::Text(text) if text.contains('?'))
}

/// None of the `keys` may have a question mark. Converting puts one for each character that a set
/// lacks, so a row that has one is not among them.
fn in_converted(table: impl Alias, columns: &[Column], keys: &[&Key]) -> Predicate {
    if keys.is_empty() {
        return Predicate::Never;
    }
    let convert = |(column, cell): (&Column, &Cell)| match (
        cell,
        column.character_set().zip(column.collation.as_ref()),
    ) {
        (Cell::Integer(number), _) => Sql::of(*number),
        (Cell::Text(_), Some((set, collation))) => {
            sql!(
                "CONVERT({column.bind(cell)} USING {Snippet::dangerously_trusted(set)}) \
                 COLLATE {collation.sql}"
            )
        }
        _ => column.bind(cell),
    };
    let rows =
        keys.iter().map(|key| sql!("({})", Sql::list(columns.iter().zip(*key).map(convert))));
    let names = Sql::list(columns.iter().map(|column| column.of(table)));
    let is_narrow = |column: &&Column| {
        column
            .character_set()
            .is_some_and(|set| !["utf8mb4", "utf16", "utf16le", "utf32"].contains(&set))
    };
    let is_unmarked = columns.iter().filter(is_narrow).map(|column| {
        let bytes = sql!("CAST(CONVERT({column.of(table)} USING utf8mb4) AS BINARY)");
        Predicate::When(sql!("INSTR({bytes}, CHAR(63)) = 0"))
    });
    Predicate::When(sql!("({names}) IN ({Sql::list(rows)})")).and(Predicate::all(is_unmarked))
}

/// SQLite's JSON ends text at a NUL character, and may round a number.
fn survives_json(cell: &Cell) -> bool {
    match cell {
        Cell::Text(text) => !text.contains('\0'),
        Cell::Integer(_) | Cell::Bytes(_) => true,
        _ => false,
    }
}

fn rows(columns: &[Column], keys: &[&Key]) -> Sql {
    Sql::list(keys.iter().map(|key| {
        let cells = columns.iter().zip(*key).map(|(column, cell)| match cell {
            Cell::Integer(number) => Sql::of(*number),
            other => column.bind(other),
        });
        sql!("({Sql::list(cells)})")
    }))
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
        let numbers = if column.class == Class::Integer { integers(keys, index) } else { None };
        let texts = || keys.iter().filter_map(|key| key.get(index)).map(Cell::to_string);
        bind(numbers.map_or_else(|| Value::from(texts().collect::<Vec<_>>()), Value::from))
    });
    let names = || (0..columns.len()).map(|index| Snippet::numbered("c", index));
    let values = columns.iter().zip(names()).map(|(column, name)| match column.class {
        Class::Integer => Sql::of(name),
        _ => column.typed(Sql::of(name)),
    });
    let (values, arrays, names) = (Sql::list(values), Sql::list(arrays), Sql::list(names()));
    sql!("SELECT {values} FROM unnest({arrays}) AS acl_list({names})")
}

/// JSON has no bytes, so those travel as an array that holds their hex digits.
fn from_json(columns: &[Column], keys: &[&Key]) -> Sql {
    let encode = |cell: &Cell| match cell {
        Cell::Integer(number) => (*number).into(),
        Cell::Text(text) => text.as_str().into(),
        Cell::Bytes(bytes) => [hex::encode(bytes)].into(),
        _ => serde_json::Value::Null,
    };
    let json: serde_json::Value =
        keys.iter().map(|key| key.iter().map(encode).collect::<serde_json::Value>()).collect();
    let values = (0..columns.len())
        .map(|index| sql!("COALESCE(unhex(value ->> '$[{index}][0]'), value ->> '$[{index}]')"));
    sql!("SELECT {Sql::list(values)} FROM json_each({bind(json.to_string())})")
}
