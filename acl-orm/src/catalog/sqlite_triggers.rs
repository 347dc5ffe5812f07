//! What a SQLite trigger may write, as far as its text tells.

use sqlparser::dialect::SQLiteDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::{Feature, Physical};

/// Notes on each of a schema's `tables` what the trigger with this `text` may do to it.
pub(super) fn note_writes<'t>(text: &str, tables: impl Iterator<Item = &'t mut Physical>) {
    let tokens = Tokenizer::new(&SQLiteDialect {}, text).tokenize().ok();
    let tokens = tokens.map(|all| {
        Vec::from_iter(all.into_iter().filter(|token| !matches!(token, Token::Whitespace(_))))
    });
    let writes = tokens.as_deref().map(writes);
    for table in tables {
        let Some(writes) = &writes else {
            table.features.insert(Feature::RowsByTrigger);
            continue;
        };
        for write in writes.iter().filter(|write| write.table.eq_ignore_ascii_case(&table.place.1))
        {
            let sets_rowid =
                |name: &&str| ["rowid", "oid", "_rowid_"].contains(&&*name.to_lowercase());
            match write.names.as_ref().filter(|names| !names.iter().any(sets_rowid)) {
                Some(names) => {
                    let columns = names.iter().filter_map(|name| table.column(name)).cloned();
                    table.set_by_triggers.extend(Vec::from_iter(columns));
                }
                None => table.features.extend([Feature::RowsByTrigger]),
            }
        }
    }
}

struct Write<'a> {
    table: &'a str,
    /// Every name in the assignments of a plain UPDATE. `None` if rows may come or go.
    names: Option<Vec<&'a str>>,
}

fn writes(tokens: &[Token]) -> Vec<Write<'_>> {
    let says = |at: usize, word: &str| tokens.get(at).is_some_and(|token| is_word(token, word));
    let write = |at: usize| {
        let (table, is_plain_update) = match () {
            () if says(at, "INTO") => (at + 1, false),
            () if says(at, "DELETE") && says(at + 1, "FROM") => (at + 2, false),
            () if says(at, "UPDATE") && says(at + 1, "OR") => (at + 3, false),
            () if says(at, "UPDATE") => (at + 1, true),
            () => return None,
        };
        let names = is_plain_update.then(|| assigned(tokens.get(table + 1..).unwrap_or_default()));
        Some(Write { table: name(tokens.get(table)?)?, names })
    };
    (0..tokens.len()).filter_map(write).collect()
}

fn assigned(rest: &[Token]) -> Vec<&str> {
    let mut depth = 0;
    let goes_on = |token: &&Token| {
        depth += i32::from(**token == Token::LParen) - i32::from(**token == Token::RParen);
        **token != Token::SemiColon && !(depth == 0 && is_word(token, "WHERE"))
    };
    rest.iter().take_while(goes_on).filter_map(name).collect()
}

fn is_word(token: &Token, word: &str) -> bool {
    matches!(token, Token::Word(found)
        if found.quote_style.is_none() && found.value.eq_ignore_ascii_case(word))
}

fn name(token: &Token) -> Option<&str> {
    match token {
        Token::Word(word) => Some(&word.value),
        Token::SingleQuotedString(text) => Some(text),
        _ => None,
    }
}
