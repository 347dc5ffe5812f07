//! Sorts each engine's types into families.

use crate::base::sql::{Class, Engine, Family};

/// `category` is PostgreSQL's letter for the type, followed for an array by that of its elements;
/// on SQLite it is `strict` in a STRICT table.
pub(super) fn family(engine: Engine, type_name: &str, category: &str) -> Family {
    match engine {
        Engine::Sqlite => affinity(type_name, category == "strict"),
        Engine::Postgres => of_postgres(type_name, category),
        Engine::MySql | Engine::MariaDb => of_mysql(type_name),
    }
}

pub(super) fn class(engine: Engine, type_name: &str, family: Family) -> Class {
    let has = |parts: &[&str]| parts.iter().any(|part| type_name.contains(part));
    match (engine, family) {
        (_, Family::Integer) => Class::Integer,
        (Engine::MySql | Engine::MariaDb, Family::Bytes | Family::Opaque)
            if type_name != "json" =>
        {
            Class::Bytes
        }
        (Engine::Sqlite, _) if has(&["bool"]) => Class::Integer,
        // sqlx stores a UUID as sixteen bytes, whatever the column is called.
        (Engine::Sqlite, _) if has(&["binary", "blob", "uuid"]) => Class::Bytes,
        _ => Class::Text,
    }
}

/// SQLite tries these rules in this order.
fn affinity(declared: &str, is_strict: bool) -> Family {
    let has = |parts: &[&str]| parts.iter().any(|part| declared.contains(part));
    if has(&["int"]) {
        Family::Integer
    } else if has(&["char", "clob", "text"]) {
        Family::Text
    } else if has(&["blob"]) || declared.is_empty() || (is_strict && declared == "any") {
        Family::Bytes
    } else if has(&["real", "floa", "doub"]) {
        Family::Float
    } else {
        Family::Decimal
    }
}

fn of_postgres(type_name: &str, category: &str) -> Family {
    match (type_name, category) {
        ("smallint" | "integer" | "bigint", _) => Family::Integer,
        ("numeric", _) => Family::Decimal,
        ("real" | "double precision", _) => Family::Float,
        ("bytea", _) => Family::Bytes,
        ("date", _) => Family::Date,
        ("timestamp without time zone", _) => Family::Timestamp,
        ("timestamp with time zone", _) => Family::ZonedTimestamp,
        ("uuid", _) => Family::Uuid,
        ("jsonb", _) => Family::Jsonb,
        ("money", _) => Family::Comparable,
        ("json" | "xml", _) => Family::Opaque,
        (_, "N") => Family::ObjectId,
        (_, "S") => Family::Text,
        (_, "E") => Family::Enum,
        // Booleans, times, addresses, intervals, bit strings and the types of extensions.
        (_, "B" | "D" | "I" | "T" | "V" | "U") => Family::Comparable,
        _ if element(Engine::Postgres, type_name, category).is_some() => Family::Comparable,
        _ => Family::Opaque,
    }
}

/// The family of what a PostgreSQL array or range holds, if it is known to compare.
pub(super) fn element(engine: Engine, type_name: &str, category: &str) -> Option<Family> {
    if !engine.has_arrays_and_composites() {
        return None;
    }
    if let Some((name, category)) = type_name.strip_suffix("[]").zip(category.strip_prefix('A')) {
        let family = of_postgres(name, category);
        return (family != Family::Opaque && category != "R").then_some(family);
    }
    if category != "R" {
        return None;
    }
    let bounds = type_name.strip_suffix("multirange").or_else(|| type_name.strip_suffix("range"));
    match bounds? {
        "int4" | "int8" => Some(Family::Integer),
        "num" => Some(Family::Decimal),
        "date" => Some(Family::Date),
        "ts" => Some(Family::Timestamp),
        "tstz" => Some(Family::ZonedTimestamp),
        _ => None,
    }
}

fn of_mysql(type_name: &str) -> Family {
    match type_name {
        "tinyint" | "smallint" | "mediumint" | "int" | "bigint" | "bit" => Family::Integer,
        "decimal" => Family::Decimal,
        "float" | "double" => Family::Float,
        "char" | "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" => Family::Text,
        "binary" | "varbinary" | "tinyblob" | "blob" | "mediumblob" | "longblob" => Family::Bytes,
        "date" => Family::Date,
        "datetime" | "timestamp" => Family::Timestamp,
        "uuid" => Family::Uuid,
        "enum" => Family::Enum,
        "time" | "year" | "set" | "inet4" | "inet6" => Family::Comparable,
        _ => Family::Opaque,
    }
}
