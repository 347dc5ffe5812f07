//! What SQLite says about a table only in the text of its definition.

use std::collections::{BTreeMap, BTreeSet};

use sqlparser::dialect::SQLiteDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::Feature;

#[derive(Default)]
pub(super) struct Definition {
    pub features: BTreeSet<Feature>,
    /// By the column's name in lower case; in upper case, and never BINARY.
    collations: BTreeMap<String, String>,
    /// For each foreign key in the order of the text, whether it is deferred.
    deferred: Vec<bool>,
}

impl Definition {
    pub fn read(text: &str) -> Self {
        let mut definition = Self::default();
        let Ok(tokens) = Tokenizer::new(&SQLiteDialect {}, text).tokenize() else {
            definition.features.insert(Feature::Unreadable);
            return definition;
        };
        // The columns and constraints, each without what it has in brackets of its own.
        let (mut items, mut depth) = (vec![Vec::new()], 0);
        for token in &tokens {
            match token {
                Token::Whitespace(_) => {}
                Token::LParen => depth += 1,
                Token::RParen => depth -= 1,
                Token::Comma if depth == 1 => items.push(Vec::new()),
                _ if depth == 1 => items.last_mut().into_iter().for_each(|item| item.push(token)),
                _ => {}
            }
        }
        items.iter().for_each(|item| definition.add(item));
        definition
    }

    fn add(&mut self, item: &[&Token]) {
        let says = |at: usize, phrase: &[&str]| {
            phrase.iter().enumerate().all(|(offset, word)| {
                item.get(at + offset).is_some_and(|token| is_word(token, word))
            })
        };
        let name = |at: usize| name_in(item.get(at)?);
        for at in 0..item.len() {
            if says(at, &["ON", "CONFLICT", "REPLACE"]) {
                self.features.insert(Feature::ReplacesOnConflict);
            } else if says(at, &["ON", "CONFLICT", "FAIL"]) {
                self.features.insert(Feature::FailsHalfway);
            } else if says(at, &["ON", "CONFLICT", "IGNORE"]) {
                self.features.insert(Feature::SkipsOnConflict);
            } else if says(at, &["REFERENCES"]) {
                self.deferred.push(false);
            } else if says(at, &["DEFERRABLE"])
                && let Some(last) = self.deferred.last_mut()
            {
                let is_negated = at > 0 && says(at - 1, &["NOT"]);
                *last = !is_negated && says(at + 1, &["INITIALLY", "DEFERRED"]);
            } else if says(at, &["COLLATE"])
                && let Some((column, collation)) = name(0).zip(name(at + 1))
            {
                self.collations.insert(column.to_ascii_lowercase(), collation.to_ascii_uppercase());
            }
        }
        self.collations.retain(|_, collation| collation != "BINARY");
    }

    pub fn collation(&self, column: &str) -> Option<&str> {
        self.collations.get(&column.to_ascii_lowercase()).map(String::as_str)
    }

    /// SQLite numbers the foreign keys from the last one in the text backwards.
    pub fn defers(&self, number: &str) -> bool {
        let found = number.parse().ok().and_then(|number| self.deferred.iter().rev().nth(number));
        found.copied().unwrap_or(true)
    }
}

pub(super) fn is_word(token: &Token, word: &str) -> bool {
    matches!(token, Token::Word(found)
        if found.quote_style.is_none() && found.value.eq_ignore_ascii_case(word))
}

pub(super) fn name_in(token: &Token) -> Option<&str> {
    match token {
        Token::Word(word) => Some(&word.value),
        Token::SingleQuotedString(text) => Some(text),
        _ => None,
    }
}

/// SQLite takes a default that is a name, in any quotes or none, for a string.
pub(super) fn default_as_expression(text: String) -> String {
    const WORDS: [&str; 5] = ["true", "false", "current_date", "current_time", "current_timestamp"];
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || !c.is_ascii();
    let quoted = |open: char, close: char| {
        let inner = text.strip_prefix(open)?.strip_suffix(close)?;
        Some(inner.replace(&format!("{close}{close}"), &close.to_string()))
    };
    let is_bare = text.starts_with(is_letter)
        && text.chars().all(|c| is_letter(c) || c.is_ascii_digit() || c == '$')
        && !WORDS.iter().any(|word| word.eq_ignore_ascii_case(&text));
    let name = quoted('"', '"').or_else(|| quoted('`', '`')).or_else(|| quoted('[', ']'));
    match name.or_else(|| is_bare.then(|| text.clone())) {
        Some(name) => format!("'{}'", name.replace('\'', "''")),
        None => text,
    }
}
