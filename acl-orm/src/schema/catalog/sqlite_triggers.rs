//! What a SQLite trigger may do, as far as its text tells.

use sqlparser::dialect::SQLiteDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::sqlite_ddl::{is_word, name_in};
use super::{Feature, Physical};

/// One of a trigger's statements.
#[derive(Clone, Debug)]
pub(crate) struct TriggerWrite {
    pub table: String,
    /// What a plain UPDATE assigns. `None` if rows may come or go.
    pub columns: Option<Vec<String>>,
}

pub(super) fn add_trigger(table: &mut Physical, text: &str) {
    table.features.insert(Feature::Trigger);
    let Ok(mut tokens) = Tokenizer::new(&SQLiteDialect {}, text).tokenize() else {
        table.features.insert(Feature::SkipsByTrigger);
        return;
    };
    tokens.retain(|token| !matches!(token, Token::Whitespace(_)));
    let says = |at: usize, word: &str| tokens.get(at).is_some_and(|token| is_word(token, word));
    // The event that fires it comes before the table, and is no statement.
    if (0..tokens.len()).take_while(|at| !says(*at, "ON")).any(|at| says(at, "DELETE")) {
        table.features.insert(Feature::MindsDeletes);
    }
    let body = (0..tokens.len()).skip_while(|at| !says(*at, "ON"));
    for at in body {
        if says(at, "RAISE") && says(at + 2, "IGNORE") {
            table.features.insert(Feature::SkipsByTrigger);
        }
        let (target, is_plain_update) = match () {
            () if says(at, "INTO") => (at + 1, false),
            () if says(at, "DELETE") => (at + 2, false),
            () if says(at, "UPDATE") && says(at + 1, "OR") => (at + 3, false),
            () if says(at, "UPDATE") && !says(at + 1, "SET") => (at + 1, true),
            () => continue,
        };
        table.trigger_writes.push(TriggerWrite {
            table: tokens.get(target).and_then(name_in).unwrap_or_default().to_owned(),
            columns: if is_plain_update { tokens.get(target + 1..).map(assigned) } else { None },
        });
    }
}

/// The names before the `=` of each assignment.
fn assigned(rest: &[Token]) -> Vec<String> {
    let (mut names, mut depth, mut is_target) = (Vec::new(), 0, false);
    for token in rest.iter().take_while(|token| **token != Token::SemiColon) {
        match token {
            Token::LParen => depth += 1,
            Token::RParen => depth -= 1,
            Token::Comma if depth == 0 => is_target = true,
            Token::Eq | Token::DoubleEq => is_target = false,
            _ if is_word(token, "SET") => is_target = true,
            _ if is_target => names.extend(name_in(token).map(str::to_owned)),
            _ => {}
        }
    }
    names
}
