//! The connection's settings that the guard depends on.

use std::collections::BTreeMap;

use super::DEEPEST_ROW;
use crate::base::error::{Error, Result};
use crate::base::sql::{Db, Engine, Sql, sql};

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub default_schema: String,
    /// Whether `Sample` and `sample` are one table.
    pub ignores_case: bool,
    pub checks_foreign_keys: bool,
    /// Whether MySQL checks the unique keys besides the primary one.
    pub checks_unique_keys: bool,
    /// Whether SQLite fires delete triggers for a row that is replaced.
    pub has_recursive_triggers: bool,
    /// Whether `||` joins strings. On MySQL it may mean OR.
    pub pipes_concatenate: bool,
    /// Whether PostgreSQL keeps names in UTF-8. Otherwise it folds and cuts them in other ways.
    pub has_utf8_names: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            default_schema: String::new(),
            ignores_case: false,
            checks_foreign_keys: true,
            checks_unique_keys: true,
            has_recursive_triggers: false,
            pipes_concatenate: true,
            has_utf8_names: true,
        }
    }
}

/// The parts of `sql_mode` under which MySQL reads statements and values as the guard does.
const UNDERSTOOD_MODES: &str = "ALLOW_INVALID_DATES ERROR_FOR_DIVISION_BY_ZERO HIGH_NOT_PRECEDENCE \
    IGNORE_BAD_TABLE_OPTIONS IGNORE_SPACE MYSQL323 MYSQL40 NO_AUTO_CREATE_USER NO_AUTO_VALUE_ON_ZERO \
    NO_DIR_IN_CREATE NO_ENGINE_SUBSTITUTION NO_FIELD_OPTIONS NO_KEY_OPTIONS NO_TABLE_OPTIONS \
    NO_UNSIGNED_SUBTRACTION NO_ZERO_DATE NO_ZERO_IN_DATE ONLY_FULL_GROUP_BY PAD_CHAR_TO_FULL_LENGTH \
    PIPES_AS_CONCAT REAL_AS_FLOAT SIMULTANEOUS_ASSIGNMENT STRICT_ALL_TABLES STRICT_TRANS_TABLES \
    TIME_ROUND_FRACTIONAL TIME_TRUNCATE_FRACTIONAL TRADITIONAL";

/// A setting under which no statement would be safe, unless its value passes the test.
struct Requirement {
    name: &'static str,
    is_met: fn(&str) -> bool,
    /// What to set it to.
    remedy: &'static str,
}

const fn requirement(
    name: &'static str,
    is_met: fn(&str) -> bool,
    remedy: &'static str,
) -> Requirement {
    Requirement { name, is_met, remedy }
}

const SQLITE: &[Requirement] = &[requirement("encoding", |value| value == "UTF-8", "UTF-8")];

const POSTGRES: &[Requirement] = &[
    requirement("standard_conforming_strings", |value| value == "on", "on"),
    requirement("client_encoding", |value| value == "UTF8", "UTF8"),
    // With fewer, two floating-point keys print alike.
    requirement("extra_float_digits", |value| value.parse().is_ok_and(|n: i32| n > 0), "1 or more"),
];

const MYSQL: &[Requirement] = &[
    // Under these, a pooled connection would go by an old snapshot, or by uncommitted grants.
    requirement("autocommit", |value| value == "ON", "ON"),
    requirement("completion_type", |value| value == "NO_CHAIN", "NO_CHAIN"),
    requirement("tx_isolation", reads_committed, "READ-COMMITTED or stricter"),
    requirement("transaction_isolation", reads_committed, "READ-COMMITTED or stricter"),
    requirement("system_versioning_asof", |value| value == "DEFAULT", "DEFAULT"),
    // It would cut the guard's own queries short, without an error.
    requirement(
        "max_recursive_iterations",
        |value| value.parse().is_ok_and(|most: usize| most > DEEPEST_ROW + 1),
        "1000 or more",
    ),
    // It makes `IS NULL` true of the row that the connection inserted last.
    requirement("sql_auto_is_null", |value| value == "OFF", "OFF"),
    // In another character set a backslash can be half of a letter, and keys lose letters.
    requirement("character_set_client", is_utf8, "utf8mb4"),
    requirement("character_set_connection", is_utf8, "utf8mb4"),
    requirement("character_set_results", is_utf8, "utf8mb4"),
];

fn reads_committed(level: &str) -> bool {
    level != "READ-UNCOMMITTED"
}

fn is_utf8(character_set: &str) -> bool {
    character_set.starts_with("utf8")
}

pub(super) async fn read(db: Db<'_>) -> Result<Settings> {
    let (query, requirements) = match db.engine {
        Engine::Sqlite => (
            "SELECT 'encoding', encoding FROM pragma_encoding \
             UNION ALL SELECT 'foreign_keys', CAST(foreign_keys AS TEXT) FROM pragma_foreign_keys \
             UNION ALL SELECT 'recursive_triggers', CAST(recursive_triggers AS TEXT) \
             FROM pragma_recursive_triggers",
            SQLITE,
        ),
        Engine::Postgres => ("SELECT name, setting FROM pg_settings", POSTGRES),
        Engine::MySql | Engine::MariaDb => ("SHOW VARIABLES", MYSQL),
    };
    let values = db.rows(Sql::of(query), |row| Ok((row.text()?, row.text()?))).await?;
    let values = BTreeMap::from_iter(values);
    let value = |name: &str| values.get(name).map_or("", String::as_str);
    let mut default_schema = "main".to_owned();
    if db.engine.has_row_limit_setting() {
        // This limit cuts every query short, and SHOW too, so it is asked for on its own.
        let query = sql!("SELECT DATABASE(), CAST(@@sql_select_limit AS CHAR) LIMIT 1");
        let row = db.row(query, |row| Ok((row.text()?, row.text()?))).await?;
        let (schema, limit) = row.unwrap_or_default();
        if limit.parse() != Ok(u64::MAX) {
            return Err(unusable("set `sql_select_limit` to DEFAULT"));
        }
        default_schema = schema;
    }
    for Requirement { name, is_met, remedy } in requirements {
        if values.get(*name).is_some_and(|value| !is_met(value)) {
            return Err(unusable(&format!("set `{name}` to {remedy}")));
        }
    }
    let character_set = |side: &str| value(&format!("character_set_{side}"));
    if ["client", "results"].map(character_set) != [character_set("connection"); 2] {
        return Err(unusable("give it one character set, with `SET NAMES utf8mb4`"));
    }
    let modes = || value("sql_mode").split_terminator(',');
    if let Some(mode) =
        modes().find(|mode| !UNDERSTOOD_MODES.split(' ').any(|known| known == *mode))
    {
        return Err(unusable(&format!("take {mode} out of `sql_mode`")));
    }
    Ok(match db.engine {
        Engine::Sqlite => Settings {
            default_schema,
            ignores_case: true,
            checks_foreign_keys: value("foreign_keys") == "1",
            has_recursive_triggers: value("recursive_triggers") == "1",
            ..Settings::default()
        },
        Engine::Postgres => Settings {
            checks_foreign_keys: value("session_replication_role") != "replica",
            has_utf8_names: value("server_encoding") == "UTF8",
            ..Settings::default()
        },
        Engine::MySql | Engine::MariaDb => Settings {
            default_schema,
            ignores_case: value("lower_case_table_names") != "0",
            checks_foreign_keys: value("foreign_key_checks") == "ON",
            checks_unique_keys: value("unique_checks") == "ON",
            pipes_concatenate: modes().any(|mode| mode == "PIPES_AS_CONCAT"),

            ..Settings::default()
        },
    })
}

fn unusable(remedy: &str) -> Error {
    Error::Schema(format!("the guard cannot work on this connection: {remedy}"))
}
