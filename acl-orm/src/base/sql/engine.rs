//! The engines, and how each spells what all of them can do.

use sea_orm::DbBackend;

use super::{Hole, Predicate, Snippet, Sql, bind, sql};
use crate::base::error::{Error, Result};

/// In characters.
const LONGEST_SEARCH: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    Sqlite,
    Postgres,
    MySql,
    MariaDb,
}

/// How a read holds on to its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lock {
    None,
    /// Against removal. On MySQL this also reads past the transaction's snapshot.
    Share,
    /// Against changes, while new rows may still point at them.
    Change,
    /// Against everything.
    Exclusive,
}

impl Engine {
    /// SeaORM has one backend for MySQL and MariaDB, so a pool goes on to ask the server.
    pub fn of(backend: DbBackend) -> Result<Self> {
        match backend {
            DbBackend::Sqlite => Ok(Self::Sqlite),
            DbBackend::Postgres => Ok(Self::Postgres),
            DbBackend::MySql => Ok(Self::MySql),
            other => Err(Error::Schema(format!("{other:?} is not a supported engine"))),
        }
    }

    pub fn backend(self) -> DbBackend {
        match self {
            Self::Sqlite => DbBackend::Sqlite,
            Self::Postgres => DbBackend::Postgres,
            Self::MySql | Self::MariaDb => DbBackend::MySql,
        }
    }

    pub fn quote(self, name: &str) -> Snippet {
        let mark = self.quote_mark();
        let name = name.replace(mark, &format!("{mark}{mark}"));
        Snippet::dangerously_trusted(format!("{mark}{name}{mark}"))
    }

    pub fn quote_mark(self) -> char {
        match self {
            Self::Sqlite | Self::Postgres => '"',
            Self::MySql | Self::MariaDb => '`',
        }
    }

    pub fn most_values(self) -> usize {
        match self {
            Self::Sqlite => 32_766,
            Self::Postgres | Self::MySql | Self::MariaDb => 65_535,
        }
    }

    /// SQLite needs none: a writer has the whole database to itself.
    pub fn lock(self, lock: Lock) -> &'static str {
        match (self, lock) {
            (Self::Sqlite, _) | (_, Lock::None) => "",
            (Self::Postgres, Lock::Share) => " FOR KEY SHARE",
            (Self::Postgres, Lock::Change) => " FOR NO KEY UPDATE",
            (Self::MySql | Self::MariaDb, Lock::Share) => " LOCK IN SHARE MODE",
            (Self::MySql | Self::MariaDb, Lock::Change | Lock::Exclusive)
            | (Self::Postgres, Lock::Exclusive) => " FOR UPDATE",
        }
    }

    /// `value` as a 64-bit integer.
    pub fn integer(self, value: Sql) -> Sql {
        let name = match self {
            Self::Sqlite | Self::Postgres => "BIGINT",
            Self::MySql | Self::MariaDb => "SIGNED",
        };
        sql!("CAST({value} AS {name})")
    }

    /// A value for one of the library's text columns, which are binary on MySQL.
    pub fn text(self, text: &str) -> Sql {
        if self.has_binary_own_text() { bind(text.as_bytes().to_vec()) } else { bind(text) }
    }

    /// A column of any type as text.
    pub fn as_text(self, column: impl Hole) -> Sql {
        match self {
            Self::MySql | Self::MariaDb => sql!("CONVERT({column} USING utf8mb4)"),
            Self::Sqlite | Self::Postgres => sql!("CAST({column} AS text)"),
        }
    }

    /// The column contains `text`, whatever the case of its letters. Accents and spaces count. The
    /// pattern spells out each letter's cases, since no two engines' collations agree on them.
    pub fn contains(self, column: impl Hole, text: &str) -> Predicate {
        if text.is_empty() {
            return Predicate::Always;
        }
        // Either would make some engine fail.
        if text.contains('\0') || text.chars().count() > LONGEST_SEARCH {
            return Predicate::Never;
        }
        let pattern: String = text.chars().map(|letter| self.in_any_case(letter)).collect();
        let (test, pattern) = match self {
            Self::Sqlite => (" GLOB ", format!("*{pattern}*")),
            Self::Postgres => (" COLLATE \"C\" ~ ", pattern),
            Self::MySql | Self::MariaDb => (" COLLATE utf8mb4_bin REGEXP ", pattern),
        };
        Predicate::When(sql!("{self.as_text(column)}{test}{bind(pattern)}"))
    }

    fn in_any_case(self, letter: char) -> String {
        let others = [letter.to_lowercase().to_string(), letter.to_uppercase().to_string()];
        let others = others
            .into_iter()
            .filter(|other| other.chars().count() == 1 && !other.contains(letter));
        let others: String = others.collect();
        match self {
            _ if !others.is_empty() => format!("[{letter}{others}]"),
            Self::Sqlite if "*?[".contains(letter) => format!("[{letter}]"),
            Self::Postgres | Self::MySql | Self::MariaDb if letter.is_ascii_punctuation() => {
                format!("\\{letter}")
            }
            Self::Sqlite | Self::Postgres | Self::MySql | Self::MariaDb => letter.to_string(),
        }
    }

    /// A condition that aborts its statement with `tag` in the error's text. It mentions `column`
    /// so that no planner evaluates it ahead of time.
    pub fn abort(self, tag: &'static str, column: impl Hole) -> Sql {
        let text = sql!("CASE WHEN {column} IS NULL THEN '{tag}?' ELSE '{tag}' END");
        match self {
            Self::Sqlite => sql!("json_extract('[]', {text})"),
            Self::Postgres => sql!("CAST({text} AS boolean)"),
            // The error quotes only the start of the expression.
            Self::MySql | Self::MariaDb => {
                sql!("(LENGTH(CONCAT('{tag}', {column} IS NULL)) + ~0 > 0)")
            }
        }
    }

    /// Two values are equal, or both are NULL.
    pub fn same(self, one: Sql, other: Sql) -> Predicate {
        let operator = match self {
            Self::Sqlite => " IS ",
            Self::Postgres => " IS NOT DISTINCT FROM ",
            Self::MySql | Self::MariaDb => " <=> ",
        };
        Predicate::When(sql!("({one}{operator}{other})"))
    }
}
