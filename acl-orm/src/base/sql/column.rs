//! A column as the database describes it, and how its values are selected, compared and bound.

use sea_orm::Value;
use sea_orm::sea_query::OptionEnum;
use uuid::Uuid;

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use super::{Alias, Cell, Engine, Snippet, Sql, bind, sql};

/// Is selected in place of a value that could not be bound again. It is random, so that nobody can
/// give a row this key.
pub(super) static GARBLED: LazyLock<String> =
    LazyLock::new(|| format!("acl: garbled {:x}", RandomState::new().hash_one(0)));

/// Which [`Cell`] a column's values become. Whatever is not a number or bytes travels as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Integer,
    Text,
    Bytes,
}

/// A group of types whose values compare with one another without a conversion that can fail.
///
/// On SQLite it is the column's affinity: `Decimal` stands for NUMERIC, and `Bytes` for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Integer,
    Decimal,
    Float,
    Text,
    Bytes,
    Date,
    Timestamp,
    ZonedTimestamp,
    Uuid,
    Enum,
    Jsonb,
    /// PostgreSQL's `oid` and its aliases, to which integers are converted implicitly.
    ObjectId,
    /// Any other type that compares without failing.
    Comparable,
    /// A type of which that is not known.
    Opaque,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub engine: Engine,
    pub name: String,
    pub quoted: Snippet,
    /// As the engine spells it, without a length. For a domain, it is the type beneath.
    pub type_name: String,
    /// The same with its length, precision and sign.
    pub full_type: String,
    pub class: Class,
    pub family: Family,
    /// That of the values in an array or a range on PostgreSQL.
    pub element: Option<Family>,
    /// `None` for the default one on SQLite and PostgreSQL.
    pub collation: Option<Collation>,
    /// The most characters or bytes that a string holds on MySQL.
    pub length: Option<usize>,
    /// The text of its default, or of its domain's.
    pub default: Option<Snippet>,
    /// It is AUTO_INCREMENT or an identity, so the engine may put a number in place of a value.
    pub is_counter: bool,
    pub is_generated: bool,
    /// It is computed when it is read, which can fail on a row that is stored.
    pub can_fail_to_read: bool,
    /// An update can change it without naming it.
    pub changes_by_itself: bool,
    /// An INSERT that names no columns gives it a value.
    pub is_implied: bool,
    pub is_nullable: bool,
    /// It is in a FULLTEXT index.
    pub is_searched: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Collation {
    /// As it follows the word COLLATE.
    pub sql: Snippet,
    /// Only strings of the same bytes are equal under it.
    pub is_exact: bool,
}

impl Column {
    /// A nullable BIGINT, to be filled in further.
    pub fn new(engine: Engine, name: &str) -> Self {
        Self {
            engine,
            name: name.to_owned(),
            quoted: engine.quote(name),
            type_name: "bigint".to_owned(),
            full_type: "bigint".to_owned(),
            class: Class::Integer,
            family: Family::Integer,
            element: None,
            collation: None,
            length: None,
            default: None,
            is_counter: false,
            is_generated: false,
            can_fail_to_read: false,
            changes_by_itself: false,
            is_implied: true,
            is_nullable: true,
            is_searched: false,
        }
    }

    pub fn has_default(&self) -> bool {
        self.default.is_some() || self.is_counter
    }

    pub fn is_unsigned(&self) -> bool {
        self.engine.has_lenient_conversions()
            && (self.type_name == "bit" || self.full_type.contains(" unsigned"))
    }

    /// The column under a table's quoted name or alias.
    pub fn of(&self, table: impl Alias) -> Snippet {
        self.quoted.under(table)
    }

    /// Selects the column for [`Reader::cell`](super::Reader::cell).
    pub fn select(&self, table: impl Alias) -> Sql {
        let column = self.of(table);
        let cell = self.as_cell(Sql::of(&column));
        // Under some character sets and date styles, the text of a value reads as another value.
        let survives = match (self.engine, self.family, self.character_set()) {
            (Engine::Postgres, Family::ZonedTimestamp | Family::Comparable, _) => {
                self.engine.same(self.typed(cell.clone()), Sql::of(&column))
            }
            (Engine::MySql | Engine::MariaDb, _, Some(set))
                if !["ascii", "latin1"].contains(&set) =>
            {
                let bytes = |text: Sql| sql!("CAST({text} AS BINARY)");
                let back = sql!("CONVERT({cell} USING {Snippet::dangerously_trusted(set)})");
                self.engine.same(bytes(back), bytes(Sql::of(&column)))
            }
            (Engine::Sqlite | Engine::Postgres | Engine::MySql | Engine::MariaDb, ..) => {
                return cell;
            }
        };
        sql!("CASE WHEN {survives} THEN {cell} ELSE '{GARBLED.as_str()}' END")
    }

    /// Selects `value` in the same way, as a value of the column's type.
    pub fn select_value(&self, value: Sql) -> Sql {
        self.as_cell(self.typed(sql!("({value})")))
    }

    pub fn as_cell(&self, value: Sql) -> Sql {
        match (self.engine, self.class) {
            (Engine::Sqlite, _) => value,
            (_, Class::Integer) if self.is_unsigned() => sql!("CAST({value} AS UNSIGNED)"),
            (engine, Class::Integer) => engine.integer(value),
            (Engine::Postgres, _) => sql!("CAST({value} AS text)"),
            // A FLOAT prints with too few digits to tell all of its values apart.
            (Engine::MySql | Engine::MariaDb, _) if self.family == Family::Float => {
                sql!("CAST({value} + 0e0 AS CHAR)")
            }
            (Engine::MySql | Engine::MariaDb, Class::Text) => sql!("CAST({value} AS CHAR)"),
            (Engine::MySql | Engine::MariaDb, Class::Bytes) => sql!("CAST({value} AS BINARY)"),
        }
    }

    /// Selects, for [`Reader::bytes`](super::Reader::bytes), something that differs whenever the
    /// column's value does.
    pub fn fingerprint(&self, table: impl Alias) -> Sql {
        let column = self.of(table);
        match self.engine {
            // `quote` alone would stop at a NUL character.
            Engine::Sqlite => sql!("CAST(quote({column}) || hex({column}) AS BLOB)"),
            Engine::Postgres => sql!("sha256(convert_to(CAST({column} AS text), 'UTF8'))"),
            Engine::MySql | Engine::MariaDb if self.family == Family::Float => {
                sql!("CAST({column} + 0e0 AS BINARY)")
            }
            Engine::MySql | Engine::MariaDb => sql!("UNHEX(SHA2(CAST({column} AS BINARY), 256))"),
        }
    }

    /// `value` in the column's type, without the length that would cut it.
    pub fn typed(&self, value: Sql) -> Sql {
        match self.engine {
            Engine::Postgres => sql!("CAST({value} AS {self.type_sql()})"),
            Engine::Sqlite | Engine::MySql | Engine::MariaDb => value,
        }
    }

    pub fn bind(&self, cell: &Cell) -> Sql {
        match cell {
            Cell::Null | Cell::Rowid(_) => sql!("NULL"),
            Cell::Integer(number) => bind(*number),
            Cell::Unsigned(number) => Sql::of(number),
            Cell::Real(bits) => bind(f64::from_bits(*bits)),
            // MySQL compares a decimal with text as two floating-point numbers.
            Cell::Text(text)
                if self.engine.has_lenient_conversions() && self.family == Family::Decimal =>
            {
                sql!(
                    "CAST({bind(text.as_str())} AS {})",
                    Snippet::dangerously_trusted(self.type_with_size())
                )
            }
            Cell::Text(text) => self.typed(bind(text.as_str())),
            // The plus takes away the affinity that the cast has.
            Cell::RawText(bytes) => sql!("(+CAST({bind(bytes.clone())} AS TEXT))"),
            Cell::Bytes(bytes) => bind(bytes.clone()),
        }
    }

    fn type_sql(&self) -> Snippet {
        Snippet::dangerously_trusted(&self.type_name)
    }

    /// A MySQL type without the words that follow its size.
    pub(super) fn type_with_size(&self) -> &str {
        self.full_type.split(' ').next().unwrap_or_default()
    }

    /// The cell for `value`, where that is plain without asking the database.
    pub fn cell(&self, value: &Value) -> Option<Cell> {
        let is_any = self.engine.has_affinities();
        let takes_bytes = is_any || self.class == Class::Bytes;
        let takes_text = match self.engine {
            Engine::Sqlite => true,
            Engine::Postgres => {
                self.family == Family::Enum
                    || matches!(self.type_name.as_str(), "text" | "character varying")
            }
            Engine::MySql | Engine::MariaDb => self.class == Class::Text,
        };
        match value {
            _ if *value == value.as_null() => Some(Cell::Null),
            Value::Uuid(Some(id)) if self.family == Family::Uuid => {
                Some(Cell::Text(id.to_string()))
            }
            Value::Uuid(Some(id)) if takes_bytes => Some(Cell::Bytes(id.as_bytes().to_vec())),
            Value::Bytes(Some(bytes)) if takes_bytes => Some(Cell::Bytes(bytes.clone())),
            Value::String(Some(text)) if takes_text => Some(Cell::Text(text.clone())),
            Value::Enum(OptionEnum::Some(label)) if takes_text => {
                Some(Cell::Text(label.value.to_string()))
            }
            Value::BigUnsigned(Some(number)) if self.is_unsigned() => {
                Cell::of_integer((*number).into())
            }
            _ if is_any || self.class == Class::Integer => integer_value(value).map(Cell::Integer),
            _ => None,
        }
    }

    /// The cell that prints as `text`.
    pub fn parse(&self, text: &str) -> Option<Cell> {
        match self.class {
            Class::Integer if self.is_unsigned() => Cell::of_integer(text.parse().ok()?),
            Class::Integer => text.parse().ok().map(Cell::Integer),
            Class::Text if self.type_name == "uuid" => {
                Uuid::parse_str(text).ok().map(|id| Cell::Text(id.to_string()))
            }
            Class::Text => (!text.contains('\0')).then(|| Cell::Text(text.to_owned())),
            Class::Bytes => hex::decode(text.replace('-', "")).ok().map(Cell::Bytes),
        }
    }

    /// Whether two values that are equal are also spelled alike.
    pub fn has_one_spelling(&self) -> bool {
        let is_exact = self.collation.as_ref().is_none_or(|collation| collation.is_exact);
        match (self.engine, self.family) {
            // Without an affinity, 1 and 1.0 are both kept as they are.
            (Engine::Sqlite, family) => is_exact && family != Family::Bytes,
            (_, Family::Integer | Family::Uuid | Family::Bytes) => true,
            (Engine::Postgres, Family::Enum) => true,
            (Engine::Postgres, Family::Text) => is_exact && self.type_name != "citext",
            (Engine::Postgres | Engine::MySql | Engine::MariaDb, _) => false,
        }
    }

    /// Whether a foreign key from this column to `there` compares values as the column itself does.
    pub fn compares_like(&self, there: &Self) -> bool {
        self.has_type_like(there) && self.has_collation_like(there)
    }

    /// InnoDB takes a foreign key between any two types that it stores alike, and then
    /// matches the stored bytes, which SQL has no way to compare.
    pub fn is_matched_by_bytes_with(&self, there: &Self) -> bool {
        self.engine.has_lenient_conversions() && !self.has_type_like(there)
    }

    fn has_type_like(&self, there: &Self) -> bool {
        let both = |test: &dyn Fn(&Self) -> bool| test(self) && test(there);
        match self.engine {
            Engine::Sqlite => {
                self.family == there.family
                    || both(&|column| matches!(column.family, Family::Integer | Family::Decimal))
            }
            Engine::Postgres => {
                self.type_name == there.type_name
                    || both(&|column| column.family == Family::Integer)
                    || both(&|column| matches!(&*column.type_name, "text" | "character varying"))
            }
            Engine::MySql | Engine::MariaDb => {
                self.full_type == there.full_type
                    || (self.family == there.family
                        && matches!(self.family, Family::Integer | Family::Text | Family::Bytes))
            }
        }
    }

    fn has_collation_like(&self, there: &Self) -> bool {
        match (&self.collation, &there.collation) {
            (Some(only), None) | (None, Some(only)) => only.is_exact,
            (here, there) => here == there,
        }
    }

    /// The column under `table`, as a foreign key compares it with `there`: in that one's type and
    /// collation.
    pub fn pointing_at(&self, there: &Self, table: impl Alias) -> Sql {
        let mut value = Sql::of(self.of(table));
        if !self.has_type_like(there) {
            match self.engine {
                Engine::Sqlite => value = sql!("(+{value})"),
                Engine::Postgres => {
                    value = sql!("CAST({value} AS {there.type_sql()})");
                }
                Engine::MySql | Engine::MariaDb => {}
            }
        }
        let collate = |default| match &there.collation {
            Some(collation) => sql!("({value} COLLATE {collation.sql})"),
            None => sql!("({value} COLLATE {Snippet::new(default)})"),
        };
        match self.engine {
            _ if self.has_collation_like(there) => value,
            Engine::Sqlite => collate("BINARY"),
            Engine::Postgres => collate("\"default\""),
            // It takes no foreign key between two collations.
            Engine::MySql | Engine::MariaDb => value,
        }
    }
}

pub(crate) fn integer_value(value: &Value) -> Option<i64> {
    match *value {
        Value::Bool(flag) => flag.map(i64::from),
        Value::TinyInt(number) => number.map(i64::from),
        Value::SmallInt(number) => number.map(i64::from),
        Value::Int(number) => number.map(i64::from),
        Value::BigInt(number) => number,
        Value::TinyUnsigned(number) => number.map(i64::from),
        Value::SmallUnsigned(number) => number.map(i64::from),
        Value::Unsigned(number) => number.map(i64::from),
        Value::BigUnsigned(number) => number?.try_into().ok(),
        _ => None,
    }
}
