//! Which of an engine's errors may quote a value.

use sea_orm::sqlx::error::ErrorKind;

use super::Engine;
use crate::base::failure::EngineError;

impl EngineError<'_> {
    /// What to say in its place, if it could quote a hidden row. With `hides_columns`, the rows that
    /// the statement handled have values that the user may not read either.
    pub fn without_values(&self, engine: Engine, hides_columns: bool) -> Option<&str> {
        let code = self.code.as_str();
        Some(match engine {
            // The detail quotes whole rows, which an action or an exclusion may have picked.
            Engine::Postgres if matches!(code, "23502" | "23514" | "23P01") => self.cause.message(),
            // The value may be from a joined row that was then filtered out.
            Engine::MySql | Engine::MariaDb if self.mysql_number() == Some(1292) => {
                "a value could not be converted"
            }
            _ if !hides_columns || self.quotes_no_value(engine) => return None,
            // The values are in the detail alone.
            Engine::Postgres if code.starts_with("23") => self.cause.message(),
            _ if self.cause.kind() == ErrorKind::UniqueViolation => {
                "a row has a duplicate value for a unique key"
            }
            _ => "the engine's own words are withheld, since they may quote a hidden value",
        })
    }

    /// The errors that name only parts of the statement or the schema, or come from a trusted trigger.
    fn quotes_no_value(&self, engine: Engine) -> bool {
        const ON_POSTGRES: &[&str] = &[
            "21000", "22001", "22012", "25006", "42501", "42702", "42703", "42803", "42804",
            "42P10", "57014", "P0001",
        ];
        const ON_MYSQL: &[u16] = &[
            1048, 1052, 1054, 1064, 1142, 1216, 1217, 1242, 1264, 1290, 1364, 1365, 1406, 1451,
            1452, 1644, 1792, 1836, 1969, 3819, 4025,
        ];
        match engine {
            Engine::Sqlite => self.code != "1" || self.is_mistake_on_sqlite(),
            Engine::Postgres => ON_POSTGRES.contains(&self.code.as_str()),
            Engine::MySql | Engine::MariaDb => {
                self.mysql_number().is_some_and(|number| ON_MYSQL.contains(&number))
            }
        }
    }
}
