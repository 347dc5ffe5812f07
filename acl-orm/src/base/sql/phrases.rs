//! The parts of the guard's own writes that each engine spells in its own way.

use super::{Alias, Column, Engine, Family, Hole, Predicate, Snippet, Sql, sql};

impl Engine {
    /// The head of an upsert on any unique key, up to its first assignment.
    pub fn on_any_clash(self) -> &'static str {
        match self {
            Self::Sqlite | Self::Postgres => " ON CONFLICT DO UPDATE SET ",
            Self::MySql | Self::MariaDb => " ON DUPLICATE KEY UPDATE ",
        }
    }

    /// What follows the table in an INSERT of `count` rows that gives no column a value.
    pub fn default_rows(self, count: usize) -> Sql {
        let rows = |row| Sql::list(std::iter::repeat_n::<&'static str>(row, count));
        match self {
            Self::Sqlite => sql!(" DEFAULT VALUES"),
            Self::Postgres => sql!(" VALUES {}", rows("(DEFAULT)")),
            Self::MySql | Self::MariaDb => sql!(" () VALUES {}", rows("()")),
        }
    }

    /// The texts, with commas between them.
    pub fn with_commas(self, texts: impl IntoIterator<Item = Sql>) -> Sql {
        match self {
            Self::Sqlite | Self::Postgres => sql!("({})", Sql::join(texts, " || ',' || ")),
            Self::MySql | Self::MariaDb => sql!("CONCAT_WS(',', {Sql::list(texts)})"),
        }
    }

    /// Something for an [abort](Self::abort) to mention, where `value` may be a constant.
    pub fn unknown_to_planner(self, value: impl Hole) -> Sql {
        match self {
            Self::Postgres => sql!("pg_catalog.random()"),
            Self::Sqlite | Self::MySql | Self::MariaDb => Sql::of(value),
        }
    }

    /// The name of a temporary table.
    pub fn temporary_table(self, number: usize) -> Snippet {
        let stem = match self {
            Self::Sqlite => "temp.acl_stage_",
            Self::Postgres => "pg_temp.acl_stage_",
            Self::MySql | Self::MariaDb => "acl_stage_",
        };
        Snippet::numbered(stem, number)
    }

    /// A query whose limit cuts nothing, and keeps a planner from moving conditions past it.
    pub fn fenced_query(self) -> &'static str {
        match self {
            Self::Sqlite => "SELECT 1 LIMIT -1 OFFSET 0",
            Self::Postgres => "SELECT 1 OFFSET 0",
            Self::MySql | Self::MariaDb => "SELECT 1 LIMIT 9223372036854775807",
        }
    }
}

impl Column {
    /// One assignment to the column of the written table.
    pub fn set_to(&self, table: impl Alias, value: impl Hole) -> Sql {
        match self.engine.joins_update_targets() {
            true => sql!("{self.of(table)} = {value}"),
            false => sql!("{self.quoted} = {value}"),
        }
    }

    /// The value that an upsert proposes for the column.
    pub fn proposed(&self, table: impl Alias) -> Sql {
        match self.engine.has_on_duplicate_key() {
            true => sql!("VALUES({self.of(table)})"),
            false => Sql::of(self.of("excluded")),
        }
    }

    /// The row under `table` has `value` in the column already, to the letter.
    pub fn holds_already(&self, table: impl Alias, value: &Sql) -> Predicate {
        let (old, new) = (Sql::of(self.of(table)), sql!("({value})"));
        let is_spelled_alike =
            Predicate::When(sql!("{self.spelling(&old)} = {self.spelling(&new)}"));
        match self.engine {
            Engine::Sqlite | Engine::Postgres => is_spelled_alike,
            // It takes a number for a position among an ENUM's labels.
            Engine::MySql | Engine::MariaDb => is_spelled_alike.and(self.engine.same(old, new)),
        }
    }

    /// Storing `value` would leave the column as it is, and not only equal under its collation.
    pub fn is_unchanged_by(&self, table: impl Alias, value: &Sql) -> Predicate {
        let (old, value) = (Sql::of(self.of(table)), sql!("({value})"));
        let (old, value) = match (self.engine, self.family) {
            (Engine::Sqlite, _) => (sql!("{old} COLLATE BINARY"), value),
            (Engine::Postgres, Family::Integer) => (old, value),
            (Engine::Postgres, _) => (self.spelling(&old), self.spelling(&self.converted(&value))),
            (Engine::MySql | Engine::MariaDb, Family::Text) => {
                (self.spelling(&old), self.spelling(&value))
            }
            (Engine::MySql | Engine::MariaDb, _) => (old, value),
        };
        self.engine.same(old, value)
    }

    /// An action might take the column, in the row `from`, to point at `there` in the row `to`. Between
    /// unlike columns, an engine's actions and its checks do not always compare in one way.
    pub fn may_point_at(&self, from: impl Alias, there: &Self, to: impl Alias) -> Predicate {
        let (own, target) = (self.of(from), there.of(to));
        let as_checked = Predicate::When(sql!("{target} = {self.pointing_at(there, from)}"));
        match (self.engine, &self.collation) {
            _ if self.compares_like(there) => as_checked,
            (Engine::Sqlite, _) => {
                as_checked.or(Predicate::When(sql!("({target} = {own} OR +{target} = {own})")))
            }
            (Engine::Postgres, Some(collation)) if !collation.is_exact => {
                as_checked.or(Predicate::When(sql!("{target} = {own} COLLATE {collation.sql}")))
            }
            (Engine::Postgres | Engine::MySql | Engine::MariaDb, _) => as_checked,
        }
    }

    /// Whether a model's field for the column is spelled as the database spells its value.
    pub fn is_plain_in_models(&self) -> bool {
        match self.engine {
            // It keeps a date as text too, but under a type of another name.
            Engine::Sqlite => {
                let is_named = |part: &&str| self.type_name.contains(part);
                self.class != super::Class::Text
                    || !["date", "time", "real", "dec"].iter().any(is_named)
            }
            Engine::Postgres | Engine::MySql | Engine::MariaDb => {
                matches!(self.family, Family::Integer | Family::Uuid)
                    || self.cell(&"".into()).is_some()
            }
        }
    }
}
