//! TOML values that know their line, read strictly.

use std::time::SystemTime;

use sea_orm::JsonValue;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::error::{Error, Result};
use super::model::{Name, Named, Names};
use super::{suggest, value};

/// The engine's limit for its own names, applied to all.
const LONGEST_NAME: usize = 255;
const LONGEST_EXCERPT: usize = 100;

pub(super) struct Document<'a> {
    top: Spanned<DeValue<'a>>,
    line_ends: Vec<usize>,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let line_ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let top = DeTable::parse(text).map_err(|error| {
            let line = line_at(&line_ends, error.span().unwrap_or_default().start);
            let excerpt = text.lines().nth(line - 1).unwrap_or_default().trim().chars();
            let excerpt: String =
                excerpt.filter(|c| !c.is_control()).take(LONGEST_EXCERPT).collect();
            let advice = match error.message() {
                message if message.contains("duplicate") => "; keep one of the two",
                message if message.contains("unquoted key") => "; put the name in double quotes",
                _ => "",
            };
            Error::at(line, format!("not valid TOML: {}{advice}\n    {excerpt}", error.message()))
        })?;
        Ok(Self { top: Spanned::new(top.span(), DeValue::Table(top.into_inner())), line_ends })
    }

    pub fn top(&self) -> Node<'_> {
        Node { key: "", value: &self.top, line_ends: &self.line_ends }
    }
}

fn line_at(line_ends: &[usize], offset: usize) -> usize {
    1 + line_ends.partition_point(|end| *end < offset)
}

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    /// The key that it, or the list that it is in, stands under.
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    line_ends: &'a [usize],
}

/// What a table has under one of its fixed keys, if anything.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    key: &'static str,
    table_line: usize,
    node: Option<Node<'a>>,
}

impl<'a> Node<'a> {
    pub fn line(self) -> usize {
        line_at(self.line_ends, self.value.span().start)
    }

    pub fn flag(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.misfit("true or false"))
    }

    pub fn name(self) -> Result<Name> {
        let text = self.value.get_ref().as_str().ok_or_else(|| self.misfit("a name in quotes"))?;
        name(text, self.line())
    }

    pub fn time(self) -> Result<SystemTime> {
        let wanted = "a date or a time with its zone, such as 2030-01-31 or 2030-01-31T12:00:00Z";
        value::time(self.value.get_ref()).ok_or_else(|| self.misfit(wanted))
    }

    pub fn json(self) -> Result<JsonValue> {
        value::json(self.value.get_ref()).ok_or_else(|| self.misfit("a value that JSON can hold"))
    }

    pub fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    /// A list whose entries are all read alike.
    pub fn list<T>(self, read: impl Fn(Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.into_iter().map(read).collect()
    }

    fn items(self) -> Result<Vec<Self>> {
        let items = self.value.get_ref().as_array().ok_or_else(|| self.misfit("a list, [...]"))?;
        Ok(items.iter().map(|value| Self { value, ..self }).collect())
    }

    /// A list of names, each of them once.
    pub fn names(self) -> Result<Names> {
        let mut names = Names::new();
        for item in self.items()? {
            if let Some(twice) = names.replace(item.name()?) {
                return Err(Error::at(item.line(), format!("`{twice}` is listed twice; keep one")));
            }
        }
        Ok(names)
    }

    /// One name, or a list of them.
    pub fn name_or_names(self) -> Result<Names> {
        if self.value.get_ref().is_array() { self.names() } else { Ok([self.name()?].into()) }
    }

    /// A table whose keys are the file's own names.
    pub fn named<T>(self, read: impl Fn(Self) -> Result<T>) -> Result<Named<T>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.misfit("a table, {...}"))?;
        let entries = table.iter().map(|(key, value)| {
            let name = name(key.get_ref(), line_at(self.line_ends, key.span().start))?;
            Ok((name, read(Self { key: key.get_ref(), value, ..self })?))
        });
        entries.collect()
    }

    /// A table that may have these keys and no others.
    pub fn fields<const N: usize>(self, keys: [&'static str; N]) -> Result<[Field<'a>; N]> {
        let entries = self.named(Ok)?;
        if let Some(stray) = entries.keys().find(|key| !keys.contains(&key.text.as_str())) {
            return Err(suggest::unknown("key", stray, keys));
        }
        Ok(keys.map(|key| Field { key, table_line: self.line(), node: entries.get(key).copied() }))
    }

    fn misfit(self, wanted: &str) -> Error {
        let found = self.value.get_ref().type_str();
        Error::at(self.line(), format!("in `{}`: expected {wanted}, not this {found}", self.key))
    }
}

impl<'a> Field<'a> {
    pub fn required<T>(self, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<T> {
        let missing = || Error::at(self.table_line, format!("`{}` is missing; add it", self.key));
        read(self.node.ok_or_else(missing)?)
    }

    pub fn optional<T>(self, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<Option<T>> {
        self.node.map(read).transpose()
    }

    pub fn or_default<T: Default>(self, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<T> {
        Ok(self.optional(read)?.unwrap_or_default())
    }
}

fn name(text: &str, line: usize) -> Result<Name> {
    if text.is_empty() || text.chars().count() > LONGEST_NAME || text.contains(char::is_control) {
        let rule = format!("a name has 1 to {LONGEST_NAME} characters, and no control characters");
        return Err(Error::at(line, rule));
    }
    Ok(Name { text: text.to_owned(), line })
}
