//! Parses a statement, and makes sure that the tree says what the tokens said.

use sqlparser::ast::Statement;
use sqlparser::parser::{Parser, ParserError, ParserOptions};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use super::lex::{self, Lexed, is_word};
use super::template::{EDGE, Marker};
use crate::base::error::{Result, unsupported};
use crate::base::sql::Engine;

/// Room for the deepest brackets that `lex` lets through, and a bound on nesting without them.
const RECURSION_LIMIT: usize = 450;
const FIRST_WORDS: [&str; 7] =
    ["SELECT", "WITH", "VALUES", "INSERT", "REPLACE", "UPDATE", "DELETE"];
/// Words that the printer adds or leaves out without changing the meaning.
const OPTIONAL_WORDS: [&str; 2] = ["AS", "OUTER"];

pub(super) fn parse(engine: Engine, lexed: &Lexed) -> Result<Statement> {
    let first = lexed.tokens.iter().find(|token| token.token != Token::LParen);
    if !FIRST_WORDS.iter().any(|word| is_word(first, word)) {
        let start: String =
            first.map(ToString::to_string).unwrap_or_default().chars().take(40).collect();
        return Err(unsupported(
            format!("a statement that begins with `{}`", start.replace(EDGE, "")),
            "only SELECT, INSERT, UPDATE and DELETE are guarded: use `begin` for transactions, \
             and the unguarded connection for the rest",
        ));
    }
    let mut parser = Parser::new(lex::dialect(engine))
        .with_options(ParserOptions::new().with_unescape(false))
        .with_recursion_limit(RECURSION_LIMIT)
        .with_tokens_with_locations(lexed.tokens.clone());
    let parsed = parser.parse_statement().and_then(|statement| {
        parser.expect_token(&Token::EOF)?;
        Ok(statement)
    });
    let statement = parsed.map_err(|error| match error {
        ParserError::RecursionLimitExceeded => unsupported("it nests too deeply", "flatten it"),
        other => lex::unreadable(other),
    })?;
    if !prints_back(engine, &statement, &lexed.tokens) {
        return Err(unsupported(
            "the guard's parser does not print it back as it was written",
            "write it in plainer SQL, with its clauses in the usual order and its values bound",
        ));
    }
    Ok(statement)
}

fn prints_back(engine: Engine, statement: &Statement, written: &[TokenWithSpan]) -> bool {
    let placeholder = if engine.numbers_placeholders() { " $1 " } else { " ? " };
    let printed = statement.to_string();
    let segments =
        printed.split(EDGE).enumerate().map(|(at, segment)| match Marker::read(segment) {
            _ if at % 2 == 0 => segment,
            Some(Marker::Value(_)) => placeholder,
            _ => "acl_lock",
        });
    lex::tokens(engine, &segments.collect::<String>()).is_ok_and(|printed| {
        // On SQLite, REPLACE is printed as INSERT OR REPLACE.
        let is_long_form =
            is_word(written.first(), "REPLACE") && is_word(printed.first(), "INSERT");
        essence(&printed).skip(if is_long_form { 2 } else { 0 }).eq(essence(written))
    })
}

fn essence(tokens: &[TokenWithSpan]) -> impl Iterator<Item = Token> {
    let needed =
        |token: &&TokenWithSpan| !OPTIONAL_WORDS.iter().any(|word| is_word(Some(token), word));
    tokens.iter().filter(needed).map(|token| match &token.token {
        Token::Word(word) if word.value.starts_with(EDGE) => Token::make_keyword("ACL_LOCK"),
        Token::Word(word) if word.quote_style.is_none() => {
            Token::make_keyword(&word.value.to_ascii_uppercase())
        }
        Token::Placeholder(_) => Token::Placeholder(String::new()),
        Token::DoubleEq => Token::Eq,
        other => other.clone(),
    })
}
