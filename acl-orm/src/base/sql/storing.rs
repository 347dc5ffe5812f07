//! What a column will hold once it is given a value.
//!
//! Engines round, cut, pad and convert what they store, some of it without an error. A check of
//! the value as it was offered would be a check of another key than the one that the row gets.

use super::{Cell, Class, Column, Engine, Family, Reader, Snippet, Sql, bind, sql};
use crate::base::error::Result;

/// What storing does to a value.
pub(crate) enum Storing {
    /// The column will hold this, and would hold the same if it were given this.
    Gives(Cell),
    /// Only the engine can say, through [`Column::converted`].
    Unknown,
    /// The engine would refuse it or make up another value.
    Misfit,
}

impl Column {
    /// A value that is offered to the column, in the form in which it can be read and bound again.
    pub fn offered(&self, value: Sql) -> Sql {
        match (self.engine, self.class) {
            (Engine::MySql | Engine::MariaDb, Class::Bytes) => sql!("CAST({value} AS BINARY)"),
            (Engine::MySql | Engine::MariaDb, _) if self.type_name == "bit" => {
                sql!("CAST(CAST({value} AS UNSIGNED) AS CHAR)")
            }
            // Sixteen bytes are a UUID too, and no text.
            (Engine::MySql | Engine::MariaDb, _) if self.family == Family::Uuid => {
                sql!("CAST(CAST({value} AS UUID) AS CHAR)")
            }
            // A cast to a number would turn any text into 0 without an error.
            (Engine::MySql | Engine::MariaDb, _) => {
                let zero = match self.family {
                    Family::Integer => "0",
                    Family::Float => "0e0",
                    Family::Decimal => "0.000000000000000000000000000000",
                    _ => return sql!("CAST({value} AS CHAR)"),
                };
                // As text, a quotient or a FLOAT loses digits, and `0x31` is not 49.
                let number = sql!("CAST({value} + {zero} AS CHAR)");
                sql!("IF(CHARSET({value}) = 'binary', {number}, CAST({value} AS CHAR))")
            }
            (Engine::Sqlite | Engine::Postgres, _) => self.select_value(value),
        }
    }

    /// Reads what [`offered`](Self::offered) selected.
    pub fn read_offered(&self, row: &mut Reader<'_>) -> Result<Cell> {
        match (self.engine, self.class) {
            (Engine::MySql | Engine::MariaDb, Class::Integer) => {
                Ok(row.optional_text()?.map_or(Cell::Null, Cell::Text))
            }
            (Engine::Sqlite | Engine::Postgres | Engine::MySql | Engine::MariaDb, _) => {
                row.cell(self)
            }
        }
    }

    /// Binds what [`read_offered`](Self::read_offered) read, to be stored.
    pub fn bind_offered(&self, cell: &Cell) -> Sql {
        match (self.engine, cell) {
            (Engine::MySql | Engine::MariaDb, Cell::Text(digits)) if self.type_name == "bit" => {
                sql!("CAST({bind(digits.as_str())} AS UNSIGNED)")
            }
            (Engine::MySql | Engine::MariaDb, Cell::Text(text)) => bind(text.as_str()),
            (Engine::Sqlite | Engine::Postgres | Engine::MySql | Engine::MariaDb, _) => {
                self.bind(cell)
            }
        }
    }

    /// Hex digits that differ whenever two offered values do, under any collation; `-` for NULL.
    pub fn spelling(&self, value: &Sql) -> Sql {
        let offered = self.offered(value.clone());
        let digits = match self.engine {
            Engine::Sqlite => sql!("hex(quote({value})) || hex({value})"),
            Engine::Postgres => {
                sql!("encode(convert_to(CAST({offered} AS text), 'UTF8'), 'hex')")
            }
            Engine::MySql | Engine::MariaDb => sql!("HEX({offered})"),
        };
        sql!("COALESCE({digits}, '-')")
    }

    pub fn storing(&self, cell: &Cell) -> Storing {
        let is_kept = match (self.engine, cell) {
            (_, Cell::Null) => true,
            (Engine::Sqlite, _) => self.is_kept_by_affinity(cell),
            (Engine::Postgres, Cell::Text(text)) => {
                let may_be_cut = self.type_name != "character varying" || text.ends_with(' ');
                self.full_type == self.type_name || !may_be_cut
            }
            (Engine::Postgres, _) => true,
            (Engine::MySql | Engine::MariaDb, Cell::Text(text)) => match self.family {
                Family::Text => text.is_ascii() || self.character_set() == Some("utf8mb4"),
                _ => self.mysql_cast().is_none(),
            },
            (Engine::MySql | Engine::MariaDb, _) => true,
        };
        match is_kept {
            true => self.fitted(cell.clone()).map_or(Storing::Misfit, Storing::Gives),
            false => Storing::Unknown,
        }
    }

    /// An offered value after the conversion that storing makes. It may name `value` many times.
    pub fn converted(&self, value: &Sql) -> Sql {
        match self.engine {
            Engine::Sqlite => self.with_affinity(value),
            Engine::Postgres => {
                sql!("CAST({value} AS {})", Snippet::dangerously_trusted(&self.full_type))
            }
            Engine::MySql | Engine::MariaDb => match (self.mysql_cast(), self.character_set()) {
                _ if self.class == Class::Integer => sql!("CAST({value} AS DECIMAL(20))"),
                (Some(name), _) => sql!("CAST({value} AS {Snippet::dangerously_trusted(name)})"),
                (None, Some(set)) if self.family == Family::Text => {
                    sql!("CONVERT({value} USING {Snippet::dangerously_trusted(set)})")
                }
                _ => value.clone(),
            },
        }
    }

    /// A converted value as the column holds it. `None` if the column has no room for it.
    pub fn fitted(&self, cell: Cell) -> Option<Cell> {
        match (self.engine, cell) {
            (Engine::Sqlite, Cell::Real(bits)) => {
                let (number, whole) = (f64::from_bits(bits), f64::from_bits(bits) as i64);
                let is_whole = whole as f64 == number && whole != i64::MAX && whole != i64::MIN;
                let prefers_integers = matches!(self.family, Family::Integer | Family::Decimal);
                Some(if is_whole && prefers_integers {
                    Cell::Integer(whole)
                } else {
                    Cell::Real(bits)
                })
            }
            (Engine::MySql | Engine::MariaDb, cell) if cell != Cell::Null => {
                self.fitted_by_mysql(cell)
            }
            (Engine::Sqlite | Engine::Postgres | Engine::MySql | Engine::MariaDb, cell) => {
                Some(cell)
            }
        }
    }

    /// Outside strict mode, and after INSERT IGNORE, MySQL stores the nearest value that fits.
    fn fitted_by_mysql(&self, cell: Cell) -> Option<Cell> {
        let room = self.length.unwrap_or(usize::MAX);
        match (self.family, cell) {
            (Family::Integer, cell) => {
                let number = match &cell {
                    Cell::Text(text) => whole_number(text)?,
                    other => other.integer()?,
                };
                let is_made_up = number == 0 && self.is_counter;
                if is_made_up || !self.holds_integer(number) {
                    return None;
                }
                Cell::of_integer(number)
            }
            (Family::Text, Cell::Text(mut text)) => {
                if self.type_name == "char" {
                    text.truncate(text.trim_end_matches(' ').len());
                }
                let is_counted_in_bytes = self.type_name.ends_with("text");
                let size = if is_counted_in_bytes { text.len() } else { text.chars().count() };
                // Spaces past the end are cut in any mode.
                let excess = size.saturating_sub(room);
                let fits = excess <= text.len() - text.trim_end_matches(' ').len();
                fits.then(|| {
                    text.truncate(text.len() - excess);
                    Cell::Text(text)
                })
            }
            (Family::Bytes, Cell::Bytes(mut bytes)) if bytes.len() <= room => {
                if self.type_name == "binary" {
                    bytes.resize(room, 0);
                }
                Some(Cell::Bytes(bytes))
            }
            (Family::Text | Family::Bytes, _) => None,
            // What is not a label is taken for a position among them.
            (Family::Enum, Cell::Text(text)) => self.label_for(&text).map(Cell::Text),
            (_, Cell::Text(text)) if self.type_name == "year" => text
                .parse()
                .is_ok_and(|year: u16| (1901..=2155).contains(&year))
                .then_some(Cell::Text(text)),
            (Family::Float, _) if self.full_type.contains('(') => None,
            _ if self.type_name == "set" => None,
            (_, Cell::Text(text)) if self.is_unsigned() && text.starts_with('-') => None,
            (_, cell) => Some(cell),
        }
    }

    fn label_for(&self, text: &str) -> Option<String> {
        let list = self.full_type.strip_prefix("enum('")?.strip_suffix("')")?;
        let labels =
            || list.split("','").map(|label| label.replace("''", "'").replace("\\\\", "\\"));
        let ignores_case = self.collation.as_ref().is_some_and(|own| own.sql.ends_with("_ci"));
        (labels().find(|label| label == text))
            .or_else(|| labels().find(|label| ignores_case && label.eq_ignore_ascii_case(text)))
    }

    fn holds_integer(&self, number: i128) -> bool {
        let size = || self.full_type.split(['(', ')']).nth(1)?.parse().ok();
        let bits: u32 = match self.type_name.as_str() {
            "bit" => size().unwrap_or(1),
            "tinyint" => 8,
            "smallint" => 16,
            "mediumint" => 24,
            "int" => 32,
            _ => 64,
        };
        let count = 1_i128 << bits.min(64);
        let lowest = if self.is_unsigned() { 0 } else { -count / 2 };
        (lowest..lowest + count).contains(&number)
    }

    pub(super) fn character_set(&self) -> Option<&str> {
        self.collation.as_ref()?.sql.split('_').next()
    }

    /// The type of the cast that spells a value as the column does.
    fn mysql_cast(&self) -> Option<String> {
        let name = self.type_with_size();
        match self.type_name.as_str() {
            "timestamp" => Some(name.replace("timestamp", "datetime")),
            "decimal" | "date" | "datetime" | "time" | "uuid" | "inet4" | "inet6" => {
                Some(name.to_owned())
            }
            "float" | "double" => Some(self.type_name.clone()),
            _ => None,
        }
    }

    fn is_kept_by_affinity(&self, cell: &Cell) -> bool {
        let is_numeral = |c: char| c.is_ascii_digit() || "+-.eE\0".contains(c) || c.is_whitespace();
        match (self.family, cell) {
            (Family::Bytes, _) | (_, Cell::Bytes(_)) => true,
            (Family::Text, cell) => matches!(cell, Cell::Text(_) | Cell::RawText(_)),
            (_, Cell::Text(text)) => !text.contains('\0') && !text.chars().all(is_numeral),
            (family, Cell::Integer(_)) => family != Family::Float,
            (_, cell) => matches!(cell, Cell::Real(_)),
        }
    }

    fn with_affinity(&self, value: &Sql) -> Sql {
        let cast = |name: &'static str| sql!("CAST({value} AS {name})");
        // The comparison applies numeric affinity to the bare value, which only a numeral takes.
        let is_number = sql!("{} = +{value}", cast("NUMERIC"));
        let (test, name) = match self.family {
            Family::Bytes => return value.clone(),
            Family::Text => (sql!("typeof({value}) <> 'blob'"), "TEXT"),
            Family::Float => (is_number, "REAL"),
            _ => (is_number, "NUMERIC"),
        };
        sql!("CASE WHEN {test} THEN {cast(name)} ELSE {value} END")
    }
}

/// Reads `7` and `7.00`, and nothing that would have to be rounded.
fn whole_number(text: &str) -> Option<i128> {
    let (whole, fraction) =
        text.trim_matches(' ').split_once('.').unwrap_or((text.trim_matches(' '), ""));
    if fraction.chars().all(|digit| digit == '0') { whole.parse().ok() } else { None }
}
