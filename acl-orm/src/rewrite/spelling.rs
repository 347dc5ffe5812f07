//! Holds each token to the text that it came from.
//!
//! The parser's tokens forget some of what was written: `0x04` becomes `X'04'`, and `0X4` a zero
//! with an alias. Printed again, they would mean something else to the engine.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan};

use super::lex::is_word;
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::Engine;

/// The tokens without white space and comments, each of which prints as what it meant.
pub(super) fn respell(
    engine: Engine,
    sql: &str,
    tokens: Vec<TokenWithSpan>,
) -> Result<Vec<TokenWithSpan>> {
    let mut source = RemainingText { rest: sql, at: Location::new(1, 1) };
    let mut kept: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
    for TokenWithSpan { token, span } in tokens {
        let text = source.take(span);
        let touching = kept.last_mut().filter(|last| last.span.end == span.start);
        let token = match (token, touching.map(|last| &mut last.token)) {
            (Token::Whitespace(_), _) => continue,
            (Token::Word(_), Some(Token::Number(digits, false)))
                if digits == "0" && is_hex(text) =>
            {
                digits.push_str(text);
                continue;
            }
            (Token::Word(word), Some(Token::Number(..))) if word.quote_style.is_none() => {
                return Err(unsupported(
                    "a word that touches a number",
                    "put a space between them",
                ));
            }
            (Token::HexStringLiteral(_), _) if text.starts_with('0') => {
                Token::Number(text.to_owned(), false)
            }
            (Token::Number(_, false), _) => Token::Number(text.to_owned(), false),
            (Token::EscapedStringLiteral(value), _) if !has_plain_escapes(text) => {
                // The engine takes such escapes for bytes, and the parser for letters.
                if !value.is_ascii() || text.contains("\\v") {
                    return Err(misread());
                }
                Token::EscapedStringLiteral(value)
            }
            (Token::Word(word), Some(Token::Ampersand))
                if engine.has_unicode_names() && word.quote_style.is_some() =>
            {
                if is_word(kept.iter().rev().nth(1), "U") {
                    return Err(misread());
                }
                Token::Word(word)
            }
            (Token::Overlap, _) if engine.has_ampersands_for_and() => Token::make_keyword("AND"),
            (token, _) => token,
        };
        if engine.joins_adjacent_strings() && passes_for_alias(&token, kept.last()) {
            return Err(unsupported(
                "a string or a type in several parts",
                "write it in one, or put AS before an alias",
            ));
        }
        kept.push(TokenWithSpan { token, span });
    }
    if !engine.has_postfix_null_tests() { Ok(kept) } else { spell_out_null_tests(engine, kept) }
}

/// The engine takes it for a part of what comes before, and the parser for an alias.
fn passes_for_alias(token: &Token, before: Option<&TokenWithSpan>) -> bool {
    let is_string = |token: &Token| {
        matches!(
            token,
            Token::SingleQuotedString(_)
                | Token::DoubleQuotedString(_)
                | Token::EscapedStringLiteral(_)
        )
    };
    match token {
        Token::Word(word) => word.keyword == Keyword::VARYING && is_word(before, "NCHAR"),
        _ => is_string(token) && before.is_some_and(|before| is_string(&before.token)),
    }
}

fn misread() -> Error {
    unsupported(
        "an escape that the guard might misread",
        "bind the value, or write the letter itself",
    )
}

fn is_hex(text: &str) -> bool {
    text.strip_prefix('X')
        .is_some_and(|digits| !digits.is_empty() && digits.chars().all(|c| c.is_ascii_hexdigit()))
}

fn has_plain_escapes(text: &str) -> bool {
    let mut letters = text.chars();
    while letters.any(|letter| letter == '\\') {
        if letters.next().is_some_and(|next| next.is_ascii_digit() || "xv".contains(next)) {
            return false;
        }
    }
    true
}

/// The parser takes the postfix operator ISNULL for an alias, and prints NOTNULL in other words.
fn spell_out_null_tests(engine: Engine, tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    let mut kept: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let is_name = is_word(kept.last(), "AS")
            || kept.last().is_some_and(|last| last.token == Token::Period);
        let words: &[&str] = match is_word(Some(&token), "ISNULL") {
            true if !is_name => &["IS", "NULL"],
            false if !is_name && is_word(Some(&token), "NOTNULL") => &["IS", "NOT", "NULL"],
            _ => {
                kept.push(token);
                continue;
            }
        };
        // SQLite's IS takes a whole expression, which would swallow an operator that follows.
        let ends_here = tokens.peek().is_none_or(|next| {
            matches!(next.token, Token::Word(_) | Token::Comma | Token::RParen | Token::SemiColon)
        });
        if engine.ranks_null_tests_with_equality() && !ends_here {
            return Err(unsupported(
                "an operator after ISNULL or NOTNULL",
                "put the test in brackets",
            ));
        }
        kept.extend(
            words.iter().map(|word| TokenWithSpan::new(Token::make_keyword(word), token.span)),
        );
    }
    Ok(kept)
}

/// The text that is still to come, and where it begins.
struct RemainingText<'a> {
    rest: &'a str,
    at: Location,
}

impl<'a> RemainingText<'a> {
    fn take(&mut self, span: Span) -> &'a str {
        self.advance_to(span.start);
        self.advance_to(span.end)
    }

    fn advance_to(&mut self, end: Location) -> &'a str {
        let mut length = 0;
        for letter in self.rest.chars() {
            if self.at >= end {
                break;
            }
            length += letter.len_utf8();
            self.at = match letter {
                '\n' => Location::new(self.at.line + 1, 1),
                _ => Location::new(self.at.line, self.at.column + 1),
            };
        }
        let (passed, rest) = self.rest.split_at_checked(length).unwrap_or_default();
        self.rest = rest;
        passed
    }
}
