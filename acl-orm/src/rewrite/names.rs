//! Reads names the way each engine does.

use std::cell::RefCell;

use sqlparser::ast::{DataType, Expr, Ident, ObjectName};

use super::visit::contains;
use crate::base::error::{Result, unsupported};
use crate::base::sql::{Column, Engine};
use crate::schema::catalog::Feature;
use crate::schema::descriptor::TableName;
use crate::schema::registry::{RESERVED_PREFIX, Registry, Table};

/// PostgreSQL cuts a name to this many bytes, without an error.
pub(super) const LONGEST_ON_POSTGRES: usize = 63;

/// The columns that the engine gives a table of itself.
pub(super) const SYSTEM_ON_POSTGRES: [&str; 6] =
    ["ctid", "tableoid", "xmin", "xmax", "cmin", "cmax"];
pub(super) const SYSTEM_ON_SQLITE: [&str; 3] = ["rowid", "oid", "_rowid_"];

/// Whether a name means the same in any quotes.
pub(super) fn is_plain_name(name: &str) -> bool {
    !name.contains(['"', '\'', '`', '\\'])
}

/// The name that the engine looks up.
pub(super) fn fold(engine: Engine, name: &Ident) -> String {
    let mut folded = match name.quote_style {
        None if engine.folds_names() => name.value.to_ascii_lowercase(),
        _ => name.value.clone(),
    };
    if engine.folds_names() {
        folded.truncate(folded.floor_char_boundary(LONGEST_ON_POSTGRES));
    }
    folded
}

/// Whether some engine could take the two for one name. Beyond ASCII they disagree on case and
/// accents, so there any letter counts as equal to any other.
pub(super) fn may_be_alike(engine: Engine, one: &str, other: &str) -> bool {
    let is_alike =
        |(a, b): (char, char)| a.eq_ignore_ascii_case(&b) || !a.is_ascii() || !b.is_ascii();
    let (one, other) = (one.trim_end(), other.trim_end());
    match engine {
        Engine::MySql | Engine::MariaDb => {
            one.chars().count() == other.chars().count()
                && one.chars().zip(other.chars()).all(is_alike)
        }
        Engine::Sqlite | Engine::Postgres => one.eq_ignore_ascii_case(other),
    }
}

/// The last part of each name in `expr`, in lower case.
pub(super) fn mentioned_in(expr: &Expr) -> Vec<String> {
    let found = RefCell::new(Vec::new());
    contains(expr, |part| {
        let name = match part {
            Expr::Identifier(name) => Some(name),
            Expr::CompoundIdentifier(path) => path.last(),
            _ => None,
        };
        found.borrow_mut().extend(name.map(|name| name.value.to_lowercase()));
        false
    });
    found.into_inner()
}

/// The last two parts of a name.
pub(super) fn owner_and_name(expr: &Expr) -> Option<(Option<&Ident>, &Ident)> {
    match expr {
        Expr::Identifier(name) => Some((None, name)),
        Expr::CompoundIdentifier(path) => Some((path.iter().rev().nth(1), path.last()?)),
        _ => None,
    }
}

pub(super) fn is_name(expr: &Expr) -> bool {
    owner_and_name(expr).is_some()
}

/// Whether MySQL takes the word for a unit where one can stand.
pub(super) fn is_unit_of_time(word: &Ident) -> bool {
    const UNITS: [&str; 9] =
        ["microsecond", "second", "minute", "hour", "day", "week", "month", "quarter", "year"];
    let word = word.value.to_ascii_lowercase();
    UNITS.contains(&word.trim_start_matches("sql_tsi_"))
}

pub(super) fn parts(engine: Engine, name: &ObjectName) -> Vec<String> {
    name.0
        .iter()
        .map(|part| part.as_ident().map(|ident| fold(engine, ident)).unwrap_or_default())
        .collect()
}

/// A type's name in lower case, without its quotes, its size or the brackets of an array.
pub(super) fn of_type(data_type: &DataType) -> String {
    let text = data_type.to_string().to_lowercase().replace('"', "");
    text.split(['(', '[']).next().unwrap_or_default().trim_end().to_owned()
}

pub(super) fn is_reserved(name: &str) -> bool {
    name.to_ascii_lowercase().starts_with(RESERVED_PREFIX)
}

/// An alias or a CTE name, which must not stand in for one that the filters use.
pub(super) fn own_name(engine: Engine, name: &Ident) -> Result<String> {
    if is_reserved(&name.value) {
        return Err(unsupported(
            format!("the name `{}` begins with `acl_`", name.value),
            "choose another",
        ));
    }
    Ok(fold(engine, name))
}

pub(super) fn table<'r>(registry: &'r Registry, name: &ObjectName) -> Result<&'r Table> {
    let name = match parts(registry.engine(), name).as_slice() {
        [table] => TableName::new(table),
        [schema, table] => TableName::in_schema(schema, table),
        _ => return Err(unsupported(format!("the name `{name}`"), "write at most `schema.table`")),
    };
    registry.find(&name).ok_or_else(|| match is_reserved(&name.table) {
        true => {
            unsupported(format!("`{name}` is one of the library's tables"), "use the library's API")
        }
        false => unsupported(
            format!("`{name}` is neither secured nor declared open"),
            "register it with `AclBuilder::secure`, `open` or `open_read_only`",
        ),
    })
}

/// The column of `table` that `expr` names, bare or under `alias`.
pub(super) fn column<'t>(
    registry: &Registry,
    table: &'t Table,
    alias: &str,
    expr: &Expr,
) -> Option<&'t Column> {
    let engine = registry.engine();
    let name = match expr {
        Expr::Identifier(name) => name,
        Expr::CompoundIdentifier(path) => match path.as_slice() {
            [owner, name] if registry.catalog.same_name(&fold(engine, owner), alias) => name,
            _ => return None,
        },
        _ => return None,
    };
    table.physical.column(&fold(engine, name))
}

/// The columns that a table has without declaring them.
pub(super) fn system_columns(engine: Engine, table: &Table) -> &'static [&'static str] {
    match engine {
        Engine::Postgres => &SYSTEM_ON_POSTGRES,
        Engine::Sqlite if table.physical.has(Feature::Rowid) => &SYSTEM_ON_SQLITE,
        Engine::MySql | Engine::MariaDb if table.has_integer_key() => &["_rowid"],
        Engine::Sqlite | Engine::MySql | Engine::MariaDb => &[],
    }
}
