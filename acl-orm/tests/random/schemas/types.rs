//! The types that a key may have, each with values that some engine takes for one another.

use sea_orm::DbBackend;

use crate::dice::Dice;

/// Types between which the engine takes a foreign key.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    pub types: &'static [&'static str],
    pub values: &'static [&'static str],
}

/// What the PostgreSQL types below need.
pub const POSTGRES_TYPES: &str = "
    CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE DOMAIN brief AS VARCHAR(2);
    CREATE DOMAIN wide AS BIGINT;
    CREATE TYPE shade AS ENUM ('a', 'b', 'c', 'd', 'e', 'f', 'g')";

const INTEGERS: &[&str] =
    &["1", "2", "3", "'4'", "5", "0", "-1", "7", "2.0", "4294967297", "4294967298"];
const LETTERS: &[&str] =
    &["'a'", "'A'", "'a '", "'b'", "'B'", "'ab'", "'ab '", "'é'", "'e'", "'c'", "''", "'1'"];
const DECIMALS: &[&str] = &[
    "1",
    "1.0",
    "1.04",
    "1.5",
    "2",
    "'2.50'",
    "2.5",
    "3",
    "10000000000000000001",
    "10000000000000000002",
];
const TIMES: &[&str] = &[
    "'2024-02-28'",
    "'2024-02-29'",
    "'2024-2-29'",
    "'2024-02-29 00:00:00.04'",
    "'2024-02-29 10:00:00'",
    "'2024-03-01'",
    "'2024-03-02'",
    "'2024-03-03'",
];
const UUIDS: &[&str] = &[
    "'0000000a-0000-4000-8000-000000000001'",
    "'0000000A-0000-4000-8000-000000000001'",
    "'0000000a000040008000000000000002'",
    "'0000000a-0000-4000-8000-000000000002'",
    "'0000000a-0000-4000-8000-000000000003'",
    "'0000000a-0000-4000-8000-000000000004'",
    "'0000000a-0000-4000-8000-000000000005'",
    "'0000000a-0000-4000-8000-000000000006'",
];
const LABELS: &[&str] = &["'a'", "'b'", "'c'", "'d'", "'e'", "'f'", "'g'"];

const fn family(types: &'static [&'static str], values: &'static [&'static str]) -> Family {
    Family { types, values }
}

const SQLITE: &[Family] = &[
    family(&["INTEGER", "BIGINT"], INTEGERS),
    family(&["TEXT", "TEXT COLLATE NOCASE", "TEXT COLLATE RTRIM"], LETTERS),
    family(
        &["BIGINT", "TEXT", "TEXT COLLATE NOCASE", "BLOB", "NUMERIC", "REAL", "uuid"],
        &[
            "1", "'1'", "'01'", "'1.0'", "1.0", "1.5", "2", "'1,2'", "'a'", "'A'", "x'61'", "3",
            "0.1", "1e100",
        ],
    ),
    family(
        &["TEXT", "BLOB", "uuid_text"],
        &[
            "'a'",
            "x'61'",
            "CAST(x'610062' AS TEXT)",
            "x'610062'",
            "CAST(x'ff' AS TEXT)",
            "x'ff'",
            "'b'",
            "x''",
            "''",
        ],
    ),
];

const POSTGRES: &[Family] = &[
    family(&["BIGINT", "INTEGER", "wide"], INTEGERS),
    family(&["TEXT", "VARCHAR(2)", "CHAR(2)", "brief", "TEXT COLLATE \"C\""], LETTERS),
    family(&["TEXT COLLATE loose", "TEXT"], LETTERS),
    family(&["NUMERIC", "NUMERIC(22, 1)"], DECIMALS),
    family(
        &["DOUBLE PRECISION", "REAL"],
        &["1", "0.1", "1.5", "'-0'", "0", "2", "16777217", "16777216"],
    ),
    family(&["DATE", "TIMESTAMP(1)", "TIMESTAMP"], TIMES),
    family(&["UUID"], UUIDS),
    family(&["shade"], LABELS),
    family(&["BYTEA"], &["'a'", "'\\x61'", "'\\x00'", "'\\xff'", "''", "'b'", "'A'"]),
];

const MYSQL: &[Family] = &[
    family(&["BIGINT"], INTEGERS),
    family(&["TINYINT"], &["1", "2", "3", "127", "128", "-128", "'4'", "5"]),
    family(
        &["BIGINT UNSIGNED"],
        &[
            "1",
            "2",
            "3",
            "9223372036854775807",
            "9223372036854775808",
            "18446744073709551614",
            "18446744073709551615",
        ],
    ),
    family(&["VARCHAR(3)", "VARCHAR(2)", "CHAR(3)"], LETTERS),
    family(&["VARCHAR(3) COLLATE utf8mb4_bin", "VARCHAR(2) COLLATE utf8mb4_bin"], LETTERS),
    family(
        &["VARCHAR(3) COLLATE utf8mb4_nopad_bin", "VARCHAR(2) COLLATE utf8mb4_nopad_bin"],
        LETTERS,
    ),
    family(&["VARCHAR(3) CHARACTER SET latin1"], LETTERS),
    family(
        &["VARBINARY(3)", "BINARY(2)"],
        &["'a'", "'A'", "x'6100'", "x'ff'", "x'ff00'", "'b'", "''", "'ab'"],
    ),
    family(&["DECIMAL(22, 1)"], DECIMALS),
    family(&["DOUBLE"], &["1", "0.1", "1.5", "2", "1e100", "0.30000000000000004", "0.3"]),
    family(
        &["DATE"],
        &[
            "'2024-02-28'",
            "'2024-02-29'",
            "'2024-2-29'",
            "'2024-03-01'",
            "'2024-03-02'",
            "20240303",
        ],
    ),
    family(&["DATETIME(1)"], TIMES),
    family(&["UUID"], UUIDS),
    family(&["ENUM('g', 'f', 'e', 'd', 'c', 'b', 'a')"], LABELS),
];

pub fn any_family(dice: &mut Dice, backend: DbBackend) -> Family {
    *dice.pick(match backend {
        DbBackend::Sqlite => SQLITE,
        DbBackend::Postgres => POSTGRES,
        _ => MYSQL,
    })
}
