//! SQL text with its bound values, numbered only when it is whole.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;
use std::sync::Arc;

use sea_orm::{Statement, Value, Values};

use super::Engine;
use crate::error::{Result, unsupported};

#[derive(Clone, Debug)]
enum Slot {
    Value(Value),
    /// A large value that many statements bind.
    Shared(Arc<Value>),
    /// One of the caller's values, by position.
    Caller(usize),
}

/// A piece of SQL. Text is appended as it is, so it must never be a user's.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sql {
    text: String,
    /// Each value with the offset in `text` where its placeholder belongs.
    slots: Vec<(usize, Slot)>,
}

/// Joins text, numbers and other [`Sql`] into one.
macro_rules! sql {
    ($($part:expr),* $(,)?) => {{
        let mut joined = $crate::sql::Sql::default();
        $($crate::sql::Append::append_to($part, &mut joined);)*
        joined
    }};
}
pub(crate) use sql;

/// A placeholder for `value`.
pub(crate) fn bind(value: impl Into<Value>) -> Sql {
    Sql::of(Slot::Value(value.into()))
}

impl Sql {
    fn of(slot: Slot) -> Self {
        Self { text: String::new(), slots: vec![(0, slot)] }
    }

    pub fn shared(value: Arc<Value>) -> Self {
        Self::of(Slot::Shared(value))
    }

    pub fn caller_value(index: usize) -> Self {
        Self::of(Slot::Caller(index))
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.text.contains(text)
    }

    pub fn push(&mut self, part: impl Append) {
        part.append_to(self);
    }

    pub fn join(parts: impl IntoIterator<Item = impl Append>, separator: &str) -> Self {
        let mut joined = Self::default();
        for (index, part) in parts.into_iter().enumerate() {
            if index > 0 {
                joined.push(separator);
            }
            joined.push(part);
        }
        joined
    }

    pub fn list(parts: impl IntoIterator<Item = impl Append>) -> Self {
        Self::join(parts, ", ")
    }

    /// Numbers the placeholders, taking the caller's values from `caller`.
    pub fn finish(self, engine: Engine, caller: &[Value]) -> Result<Statement> {
        let mut sql = String::with_capacity(self.text.len() + 4 * self.slots.len());
        let mut values = Vec::with_capacity(self.slots.len());
        // PostgreSQL matches `GROUP BY f($1)` with `SELECT f($1)` only by the number.
        let mut numbers = vec![None; if engine == Engine::Postgres { caller.len() } else { 0 }];
        let (mut done, is_crowded) = (0, self.slots.len() > engine.most_values());
        for (offset, slot) in self.slots {
            sql.push_str(self.text.get(done..offset).unwrap_or_default());
            done = offset;
            let spelled = match &slot {
                Slot::Value(value) if is_crowded => literal(engine, value),
                Slot::Shared(value) if is_crowded => literal(engine, value),
                _ => None,
            };
            if let Some(spelled) = spelled {
                sql.push_str(&spelled);
                continue;
            }
            let mut number = values.len() + 1;
            match slot {
                Slot::Value(value) => values.push(value),
                Slot::Shared(value) => values.push(Arc::unwrap_or_clone(value)),
                Slot::Caller(index) => match numbers.get_mut(index) {
                    Some(Some(earlier)) => number = *earlier,
                    unnumbered => {
                        unnumbered.into_iter().for_each(|slot| *slot = Some(number));
                        values.push(caller_value(caller, index)?.clone());
                    }
                },
            }
            match engine {
                Engine::Postgres => drop(write!(sql, "${number}")),
                _ => sql.push('?'),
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
        if engine == Engine::Postgres && !values.is_empty() {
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
        (_, Value::BigInt(Some(number))) => format!("({number})"),
        (Engine::Postgres, Value::Bytes(Some(bytes))) => {
            format!("decode('{}', 'hex')", hex::encode(bytes))
        }
        (_, Value::Bytes(Some(bytes))) => format!("x'{}'", hex::encode(bytes)),
        (_, Value::String(Some(text))) => {
            let digits = hex::encode(text);
            match engine {
                Engine::Sqlite => format!("(+CAST(x'{digits}' AS TEXT))"),
                Engine::Postgres => format!("convert_from(decode('{digits}', 'hex'), 'UTF8')"),
                Engine::MySql => format!("_utf8mb4 x'{digits}'"),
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

/// What [`sql!`] can join.
pub(crate) trait Append {
    fn append_to(self, sql: &mut Sql);
}

impl Append for &str {
    fn append_to(self, sql: &mut Sql) {
        sql.text.push_str(self);
    }
}

impl Append for &String {
    fn append_to(self, sql: &mut Sql) {
        sql.text.push_str(self);
    }
}

impl Append for String {
    fn append_to(self, sql: &mut Sql) {
        sql.text.push_str(&self);
    }
}

impl Append for i64 {
    fn append_to(self, sql: &mut Sql) {
        let _ = write!(sql.text, "{self}");
    }
}

impl Append for Sql {
    fn append_to(self, sql: &mut Sql) {
        let start = sql.text.len();
        sql.text.push_str(&self.text);
        sql.slots.extend(self.slots.into_iter().map(|(offset, slot)| (start + offset, slot)));
    }
}

impl Append for &Sql {
    fn append_to(self, sql: &mut Sql) {
        let start = sql.text.len();
        sql.text.push_str(&self.text);
        sql.slots.extend(self.slots.iter().map(|(offset, slot)| (start + offset, slot.clone())));
    }
}

impl<T: Append> Append for Option<T> {
    fn append_to(self, sql: &mut Sql) {
        if let Some(part) = self {
            part.append_to(sql);
        }
    }
}
