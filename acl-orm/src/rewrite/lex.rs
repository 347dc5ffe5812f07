//! Splits a statement into tokens, keeping only those that the engine reads the same way.

use sqlparser::dialect::{Dialect, MySqlDialect, PostgreSqlDialect, SQLiteDialect};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::spelling;
use super::template::{EDGE, Marker};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::Engine;

const MOST_BYTES: usize = 4 << 20;
const DEEPEST_BRACKETS: usize = 100;
/// The most tokens from the statement down to a leaf; the items of a list count one at a time.
const LONGEST_EXPRESSION: usize = 20_000;
/// PostgreSQL operators of common extensions (pgvector, pg_trgm, inet) that the parser has no name for.
const KNOWN_OPERATORS: [&str; 13] =
    ["<#>", "<+>", "<~>", "<%>", "<%", "%>", "<<%", "%>>", "<<->", "<<<->", "<->>", "<<=", ">>="];

pub(super) struct Lexed {
    /// Without white space and comments, and with markers for placeholders and lock clauses.
    pub tokens: Vec<TokenWithSpan>,
    pub values: usize,
    pub locks: Vec<String>,
}

pub(super) fn dialect(engine: Engine) -> &'static dyn Dialect {
    match engine {
        Engine::Sqlite => &SQLiteDialect {},
        Engine::Postgres => &PostgreSqlDialect {},
        Engine::MySql | Engine::MariaDb => &MySqlDialect {},
    }
}

pub(super) fn tokens(engine: Engine, sql: &str) -> Result<Vec<TokenWithSpan>> {
    let mut tokenizer = Tokenizer::new(dialect(engine), sql).with_unescape(false);
    spelling::respell(engine, sql, tokenizer.tokenize_with_location().map_err(unreadable)?)
}

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().replace(EDGE, "").chars().take(200).collect();
    unsupported(format!("the guard cannot parse it ({cause})"), "write it in plainer SQL")
}

pub(super) fn lex(engine: Engine, sql: &str) -> Result<Lexed> {
    if sql.len() > MOST_BYTES {
        return Err(unsupported("it is longer than 4 MiB", "bind long values, or split it"));
    }
    if sql.contains(EDGE) {
        return Err(unsupported("it contains a NUL character", "bind that value"));
    }
    if engine.has_executable_comments() && (sql.contains("/*!") || sql.contains("/*M!")) {
        return Err(unsupported(
            "it has an executable comment",
            "write that SQL outside the comment",
        ));
    }
    let mut tokens = tokens(engine, sql)?;
    while tokens.pop_if(|last| last.token == Token::SemiColon).is_some() {}
    check_depth(&tokens)?;
    check_keyword_depth(&tokens)?;
    check_placeholder_style(&tokens)?;
    let mut values = 0;
    for token in &mut tokens {
        check_token(engine, &token.token)?;
        if let Token::Placeholder(text) = &mut token.token {
            let number = placeholder_number(engine, text, values)?;
            values = values.max(number);
            *text = Marker::Value(number - 1).text();
        }
    }
    if engine.has_unparsed_hints() {
        tokens = without_materialization_hints(tokens);
    }
    let (tokens, locks) = set_locks_aside(move_conflict_expressions(tokens));
    Ok(Lexed { tokens, values, locks })
}

/// SQLite and its driver number the bare ones differently beside numbered ones.
fn check_placeholder_style(tokens: &[TokenWithSpan]) -> Result<()> {
    let has = |is_bare: bool| {
        (tokens.iter()).any(
            |token| matches!(&token.token, Token::Placeholder(text) if (text == "?") == is_bare),
        )
    };
    match has(true) && has(false) {
        true => Err(unsupported("bare placeholders beside numbered ones", "use one kind")),
        false => Ok(()),
    }
}

fn placeholder_number(engine: Engine, text: &str, highest: usize) -> Result<usize> {
    let number = match (engine, text.split_at_checked(1)) {
        (Engine::MySql | Engine::MariaDb | Engine::Sqlite, Some(("?", ""))) => Some(highest + 1),
        (Engine::Postgres | Engine::Sqlite, Some(("$", digits)))
        | (Engine::Sqlite, Some(("?", digits))) => digits.parse().ok(),
        _ => None,
    };
    number.filter(|number| (1..=engine.most_values()).contains(number)).ok_or_else(|| {
        let most = engine.most_values();
        unsupported(
            format!("the placeholder `{text}`"),
            &format!("use at most {most} positional ones"),
        )
    })
}

fn check_token(engine: Engine, token: &Token) -> Result<()> {
    let is_plain =
        |c: char| c.is_ascii_alphanumeric() || c == '_' || (!c.is_ascii() && c.is_alphabetic());
    let (construct, instead) = match token {
        Token::SemiColon => ("several statements at once", "run them one at a time"),
        Token::Word(word) if word.quote_style.is_some() => return Ok(()),
        Token::Word(word) if word.keyword == Keyword::TABLE => {
            ("the keyword TABLE", "write `SELECT * FROM name`; run schema changes unguarded")
        }
        Token::Word(word) if !word.value.chars().all(is_plain) => {
            ("a variable, or a bare name with a symbol in it", "bind the value, or quote the name")
        }
        Token::AtSign | Token::Assignment if engine.has_variables() => {
            ("a variable", "bind the value")
        }
        Token::Colon if engine.has_variables() => ("a named placeholder", "use `?`"),
        Token::HexStringLiteral(digits) | Token::SingleQuotedByteStringLiteral(digits)
            if !digits.chars().all(|c| c.is_ascii_hexdigit()) =>
        {
            ("a malformed binary literal", "bind the value")
        }
        Token::CustomBinaryOperator(name) if !KNOWN_OPERATORS.contains(&name.as_str()) => (
            "an unknown operator",
            "put spaces between operators, or call a function declared open",
        ),
        Token::DollarQuotedString(_)
        | Token::UnicodeStringLiteral(_)
        | Token::NationalStringLiteral(_)
        | Token::DoubleQuotedByteStringLiteral(_)
        | Token::QuoteDelimitedStringLiteral(_)
        | Token::NationalQuoteDelimitedStringLiteral(_) => {
            ("this kind of string literal", "bind the value, or use single quotes")
        }
        Token::Char(_)
        | Token::Backslash
        | Token::LBrace
        | Token::RBrace
        | Token::CopyData { .. } => {
            ("a character that is not SQL", "bind the value, or quote the name")
        }
        _ => return Ok(()),
    };
    Err(unsupported(construct, instead))
}

/// Bounds the height of the syntax tree before it is built: `a OR b OR c` nests without brackets.
fn check_depth(tokens: &[TokenWithSpan]) -> Result<()> {
    #[derive(Default)]
    struct Level {
        /// Set operators, which nest across commas.
        sets: usize,
        item: usize,
        below_item: usize,
        tallest_item: usize,
    }
    let height = |level: &Level| level.sets + level.tallest_item.max(level.item + level.below_item);
    let (mut outer, mut level) = (Vec::new(), Level::default());
    for token in tokens {
        match &token.token {
            Token::LParen | Token::LBracket => outer.push(std::mem::take(&mut level)),
            Token::RParen | Token::RBracket => {
                let inner = height(&level) + 1;
                level = outer.pop().unwrap_or_default();
                level.below_item = level.below_item.max(inner);
                level.item += 1;
            }
            Token::Comma => {
                level = Level {
                    sets: level.sets,
                    tallest_item: height(&level) - level.sets,
                    ..Level::default()
                };
            }
            Token::Word(word)
                if matches!(
                    word.keyword,
                    Keyword::UNION | Keyword::INTERSECT | Keyword::EXCEPT | Keyword::MINUS
                ) =>
            {
                level.sets += 1;
            }
            _ => level.item += 1,
        }
        if outer.len() > DEEPEST_BRACKETS {
            return Err(unsupported("its brackets nest more than 100 deep", "flatten it"));
        }
        if height(&level) > LONGEST_EXPRESSION {
            return Err(unsupported(
                "it has an expression of more than 20,000 tokens",
                "use an IN list",
            ));
        }
    }
    Ok(())
}

/// At its own limit the parser takes CASE or NOT for a name, and reports a syntax error instead.
fn check_keyword_depth(tokens: &[TokenWithSpan]) -> Result<()> {
    let (mut cases, mut negations) = (0_usize, 0);
    for token in tokens {
        let is = |word| is_word(Some(token), word);
        cases = (cases + usize::from(is("CASE"))).saturating_sub(usize::from(is("END")));
        negations = if is("NOT") { negations + 1 } else { 0 };
        if cases.max(negations) > DEEPEST_BRACKETS {
            return Err(unsupported("CASE or NOT nests more than 100 deep", "flatten it"));
        }
    }
    Ok(())
}

const LOCK_PHRASES: [&[&str]; 5] = [
    &["FOR", "UPDATE"],
    &["FOR", "SHARE"],
    &["FOR", "NO", "KEY", "UPDATE"],
    &["FOR", "KEY", "SHARE"],
    &["LOCK", "IN", "SHARE", "MODE"],
];

pub(super) fn is_word(token: Option<&TokenWithSpan>, text: &str) -> bool {
    matches!(token.map(|token| &token.token), Some(Token::Word(word))
        if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(text))
}

/// The parser does not know SQLite's `AS [NOT] MATERIALIZED (`, which only advises the planner.
fn without_materialization_hints(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut kept: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
    for token in tokens {
        if token.token == Token::LParen && is_word(kept.last(), "MATERIALIZED") {
            let back = |steps: usize| kept.iter().rev().nth(steps);
            let hint = if is_word(back(1), "NOT") { 2 } else { 1 };
            if is_word(back(hint), "AS") {
                kept.truncate(kept.len() - hint);
            }
        }
        kept.push(token);
    }
    kept
}

/// Stands in a conflict target for expressions, which the parser takes only in its condition.
pub(super) const CONFLICT_EXPRESSIONS: &str = "acl_expressions";

/// Turns `ON CONFLICT (f(a)) WHERE b DO` into `ON CONFLICT (acl_expressions) WHERE (f(a)) AND (b) DO`.
fn move_conflict_expressions(mut tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let is = |at: usize, wanted: &Token| tokens.get(at).is_some_and(|token| token.token == *wanted);
    let starts = |at: &usize| {
        is_word(tokens.get(*at), "ON")
            && is_word(tokens.get(at + 1), "CONFLICT")
            && is(at + 2, &Token::LParen)
    };
    let mut edits = Vec::new();
    for open in (0..tokens.len()).filter(starts).map(|at| at + 2).take(DEEPEST_BRACKETS) {
        let mut depth = 0;
        let close = (open..tokens.len()).find(|at| {
            depth += i32::from(is(*at, &Token::LParen)) - i32::from(is(*at, &Token::RParen));
            depth == 0
        });
        let Some(close) = close else { continue };
        let is_listed = |at: usize| match (at - open) % 2 {
            0 => is(at, &Token::Comma),
            _ => matches!(tokens.get(at).map(|token| &token.token), Some(Token::Word(_))),
        };
        if !(open + 1..close).all(is_listed) {
            let end = (close..tokens.len()).find(|at| is_word(tokens.get(*at), "DO"));
            let has_where = is_word(tokens.get(close + 1), "WHERE");
            edits.push((open, if has_where { end.map(|end| (close + 1, end)) } else { None }));
        }
    }
    let mut put = |range: std::ops::Range<usize>, new: Vec<Token>| {
        if range.end <= tokens.len() {
            tokens.splice(range, new.into_iter().map(TokenWithSpan::wrap));
        }
    };
    for (open, condition) in edits.into_iter().rev() {
        if let Some((start, end)) = condition {
            put(end..end, vec![Token::RParen]);
            put(start..start + 1, vec![Token::make_keyword("AND"), Token::LParen]);
        }
        let stand_in = Token::make_word(CONFLICT_EXPRESSIONS, None);
        put(open..open, vec![Token::LParen, stand_in, Token::RParen, Token::make_keyword("WHERE")]);
    }
    tokens
}

/// The parser knows only some lock clauses. Each is kept as text, and it is shown one that it knows.
fn set_locks_aside(tokens: Vec<TokenWithSpan>) -> (Vec<TokenWithSpan>, Vec<String>) {
    let (mut kept, mut locks) = (Vec::with_capacity(tokens.len()), Vec::new());
    let mut rest = tokens.as_slice();
    while let Some((first, after)) = rest.split_first() {
        let Some((clause, after)) =
            rest.split_at_checked(lock_length(rest)).filter(|s| !s.0.is_empty())
        else {
            kept.push(first.clone());
            rest = after;
            continue;
        };
        let marker = Token::make_word(&Marker::Lock(locks.len()).text(), None);
        let stand_in = ["FOR", "UPDATE", "OF"].map(Token::make_keyword).into_iter().chain([marker]);
        kept.extend(stand_in.map(|token| TokenWithSpan::new(token, first.span)));
        locks.push(clause.iter().map(ToString::to_string).collect::<Vec<_>>().join(" "));
        rest = after;
    }
    (kept, locks)
}

/// How many of the first tokens are a lock phrase and its list of tables.
fn lock_length(tokens: &[TokenWithSpan]) -> usize {
    let starts = |phrase: &&&[&str]| {
        phrase.iter().enumerate().all(|(at, word)| is_word(tokens.get(at), word))
    };
    let Some(mut length) = LOCK_PHRASES.iter().find(starts).map(|phrase| phrase.len()) else {
        return 0;
    };
    let token = |at: usize| tokens.get(at).map(|token| &token.token);
    let mut continues = is_word(tokens.get(length), "OF");
    while continues
        && matches!(token(length + 1), Some(Token::Word(word)) if super::names::is_plain_name(&word.value))
    {
        length += 2;
        continues = matches!(token(length), Some(Token::Comma | Token::Period));
    }
    length
}
