//! SQL text with its bound values, numbered only when it is whole.
//!
//! It is written with `sql!`, whose holes are those of `format!` but may hold any expression:
//! `sql!("SELECT id FROM {table.sql()} WHERE name = {bind(name)}")`. A hole takes only a [`Hole`],
//! which no string is that was made at run time.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;
use std::sync::Arc;

pub(crate) use acl_derive::sql;
use sea_orm::{Statement, Value, Values};

use super::Engine;
use crate::base::error::{Result, unsupported};

#[derive(Clone, Debug)]
enum Slot {
    Integer(i64),
    /// It is shared, since a piece of SQL is copied into each larger one.
    Value(Arc<Value>),
    /// One of the caller's values, by position.
    Caller(usize),
}

/// A piece of SQL.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sql {
    text: String,
    /// Each value with the offset in `text` where its placeholder belongs.
    slots: Vec<(usize, Slot)>,
}

/// SQL without values that is safe to run as it is, such as a quoted name.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Snippet(Cow<'static, str>);

impl Snippet {
    pub const fn new(text: &'static str) -> Self {
        Self(Cow::Borrowed(text))
    }

    /// One of the library's own names, told from its like by a number.
    pub fn numbered(stem: &'static str, number: usize) -> Self {
        Self(format!("{stem}{number}").into())
    }

    /// The only way from a string to SQL. It is for what the catalog or the rewriter has printed.
    pub fn dangerously_trusted(text: impl Into<String>) -> Self {
        Self(text.into().into())
    }

    /// This name within a table or a schema.
    pub fn under(&self, owner: impl Alias) -> Self {
        Self(format!("{owner}.{self}").into())
    }
}

impl std::ops::Deref for Snippet {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<&Snippet> for String {
    fn from(snippet: &Snippet) -> Self {
        snippet.to_string()
    }
}

impl fmt::Display for Snippet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self)
    }
}

/// What a table is known as in a statement.
pub(crate) trait Alias: Hole + Copy + fmt::Display {
    fn to_snippet(self) -> Snippet {
        Snippet(self.to_string().into())
    }
}

impl Alias for &'static str {}
impl Alias for &Snippet {}

/// A placeholder for `value`.
pub(crate) fn bind(value: impl Into<Value>) -> Sql {
    match value.into() {
        Value::BigInt(Some(number)) => Sql::slot(Slot::Integer(number)),
        other => Sql::shared(Arc::new(other)),
    }
}

impl Sql {
    pub fn of(part: impl Hole) -> Self {
        Self::join([part], "")
    }

    fn slot(slot: Slot) -> Self {
        Self { text: String::new(), slots: vec![(0, slot)] }
    }

    pub fn shared(value: Arc<Value>) -> Self {
        Self::slot(Slot::Value(value))
    }

    pub fn caller_value(index: usize) -> Self {
        Self::slot(Slot::Caller(index))
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.text.contains(text)
    }

    pub fn push(&mut self, part: impl Hole) {
        part.write_to(self);
    }

    pub fn join(parts: impl IntoIterator<Item = impl Hole>, separator: &'static str) -> Self {
        let mut joined = Self::default();
        for (index, part) in parts.into_iter().enumerate() {
            if index > 0 {
                joined.push(separator);
            }
            joined.push(part);
        }
        joined
    }

    pub fn list(parts: impl IntoIterator<Item = impl Hole>) -> Self {
        Self::join(parts, ", ")
    }

    /// Numbers the placeholders, taking the caller's values from `caller`.
    pub fn finish(self, engine: Engine, caller: &[Value]) -> Result<Statement> {
        let mut sql = String::with_capacity(self.text.len() + 4 * self.slots.len());
        let mut values = Vec::with_capacity(self.slots.len());
        // PostgreSQL matches `GROUP BY f($1)` with `SELECT f($1)` only by the number.
        let mut numbers = vec![None; if engine.numbers_placeholders() { caller.len() } else { 0 }];
        let (mut done, is_crowded) = (0, self.slots.len() > engine.most_values());
        for (offset, slot) in self.slots {
            sql.push_str(self.text.get(done..offset).unwrap_or_default());
            done = offset;
            let spelled = match &slot {
                Slot::Integer(number) if is_crowded => literal(engine, &(*number).into()),
                Slot::Value(value) if is_crowded => literal(engine, value),
                _ => None,
            };
            if let Some(spelled) = spelled {
                sql.push_str(&spelled);
                continue;
            }
            let mut number = values.len() + 1;
            match slot {
                Slot::Integer(number) => values.push(number.into()),
                Slot::Value(value) => values.push(Arc::unwrap_or_clone(value)),
                Slot::Caller(index) => match numbers.get_mut(index) {
                    Some(Some(earlier)) => number = *earlier,
                    unnumbered => {
                        unnumbered.into_iter().for_each(|slot| *slot = Some(number));
                        values.push(caller_value(caller, index)?.clone());
                    }
                },
            }
            match engine.numbers_placeholders() {
                true => drop(write!(sql, "${number}")),
                false => sql.push('?'),
            }
        }
        sql.push_str(self.text.get(done..).unwrap_or_default());
        if values.len() > engine.most_values() {
            let construct = format!(
                "with the guard's own it binds {} values, and the engine takes {}",
                values.len(),
                engine.most_values()
            );
            return Err(unsupported(construct, "work in smaller batches"));
        }
        if engine.has_static_types() && !values.is_empty() {
            let _ = write!(sql, " /* {:x} */", types_of(&values));
        }
        Ok(Statement { sql, values: Some(Values(values)), db_backend: engine.backend() })
    }
}

/// One of the guard's own values, for a statement that has no placeholder to spare. Strings are
/// written as hex digits, so nothing of their text reaches the SQL.
fn literal(engine: Engine, value: &Value) -> Option<String> {
    Some(match (engine, value) {
        (Engine::Postgres, Value::BigInt(Some(number))) => format!("CAST('{number}' AS bigint)"),
        (Engine::Sqlite | Engine::MySql | Engine::MariaDb, Value::BigInt(Some(number))) => {
            format!("({number})")
        }
        (Engine::Postgres, Value::Bytes(Some(bytes))) => {
            format!("decode('{}', 'hex')", hex::encode(bytes))
        }
        (Engine::Sqlite | Engine::MySql | Engine::MariaDb, Value::Bytes(Some(bytes))) => {
            format!("x'{}'", hex::encode(bytes))
        }
        (_, Value::String(Some(text))) => {
            let digits = hex::encode(text);
            match engine {
                Engine::Sqlite => format!("(+CAST(x'{digits}' AS TEXT))"),
                Engine::Postgres => format!("convert_from(decode('{digits}', 'hex'), 'UTF8')"),
                Engine::MySql | Engine::MariaDb => format!("_utf8mb4 x'{digits}'"),
            }
        }
        (Engine::Postgres, Value::Array(_, Some(items))) if !items.is_empty() => {
            let items = items.iter().map(|item| literal(engine, item));
            format!("ARRAY[{}]", items.collect::<Option<Vec<_>>>()?.join(", "))
        }
        _ => return None,
    })
}

/// The driver finds a prepared statement by its text alone, and PostgreSQL would read the values as
/// those that it was first given. So the text has to differ wherever their types do.
fn types_of(values: &[Value]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for value in values {
        discriminant(value).hash(&mut hasher);
        if let Value::Array(members, _) = value {
            discriminant(members).hash(&mut hasher);
        }
    }
    hasher.finish()
}

fn caller_value(caller: &[Value], index: usize) -> Result<&Value> {
    caller.get(index).ok_or_else(|| {
        unsupported(format!("placeholder {} has no value", index + 1), "bind one for each")
    })
}

/// What can stand in a hole of `sql!`.
#[diagnostic::on_unimplemented(
    note = "bind a value with `bind`, and quote a name with `Engine::quote`"
)]
pub(crate) trait Hole {
    fn write_to(&self, sql: &mut Sql);
}

impl Hole for &'static str {
    fn write_to(&self, sql: &mut Sql) {
        sql.text.push_str(self);
    }
}

impl Hole for Snippet {
    fn write_to(&self, sql: &mut Sql) {
        sql.text.push_str(self);
    }
}

impl Hole for Sql {
    fn write_to(&self, sql: &mut Sql) {
        let start = sql.text.len();
        sql.text.push_str(&self.text);
        sql.slots.extend(self.slots.iter().map(|(offset, slot)| (start + offset, slot.clone())));
    }
}

impl<T: Hole> Hole for &T {
    fn write_to(&self, sql: &mut Sql) {
        T::write_to(self, sql);
    }
}

impl<T: Hole> Hole for Option<T> {
    fn write_to(&self, sql: &mut Sql) {
        if let Some(part) = self {
            part.write_to(sql);
        }
    }
}

/// A plain number is written out, so one that varies belongs in `bind`.
macro_rules! written_as_digits {
    ($($number:ty),*) => {$(
        impl Hole for $number {
            fn write_to(&self, sql: &mut Sql) {
                let _ = write!(sql.text, "{self}");
            }
        }
    )*};
}

written_as_digits!(i64, u64, usize);
