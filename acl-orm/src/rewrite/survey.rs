//! What may appear in a statement at all. It stands apart from the rewriting, and comes before it.

use sqlparser::ast::{
    AccessExpr, BinaryOperator, CastKind, DataType, Expr, Function, FunctionArguments, Ident,
    InTarget, Join, JoinOperator, Query, SearchModifier, Select, SelectFlavor, SetExpr, Statement,
    TableFactor, Value, Visitor,
};

use super::lex::{Lexed, is_word};
use super::visit::{Flow, flow, look};
use super::{functions, names};
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::Engine;
use crate::schema::catalog::Routine;
use crate::schema::registry::Registry;

/// What MySQL takes before a string for its character set. Any other word would be a column.
const INTRODUCERS: [&str; 6] = ["_utf8mb4", "_utf8mb3", "_utf8", "_latin1", "_ascii", "_binary"];

/// Words that the parser might take for a name where the engine would start a clause.
const CLAUSE_WORDS: [&str; 13] = [
    "SELECT",
    "FROM",
    "JOIN",
    "STRAIGHT_JOIN",
    "WHERE",
    "UNION",
    "INTERSECT",
    "EXCEPT",
    "INTO",
    "ON",
    "USING",
    "IN",
    "WITH",
];

const DECLARE_IT: &str =
    "if it reads no secured table, declare it with `AclBuilder::open_function`";

pub(super) struct Survey<'r> {
    registry: &'r Registry,
    selects: usize,
    pub calls_open_function: bool,
}

/// Refuses every construct that the rewriter was not written for.
pub(super) fn survey<'r>(
    registry: &'r Registry,
    statement: &Statement,
    lexed: &Lexed,
) -> Result<Survey<'r>> {
    let mut survey = Survey { registry, selects: 0, calls_open_function: false };
    look(statement, &mut survey)?;
    if survey.selects != lexed.tokens.iter().filter(|token| is_word(Some(token), "SELECT")).count()
    {
        return Err(unsupported(
            "a SELECT stands where the guard does not look",
            "write it as a subquery",
        ));
    }
    Ok(survey)
}

pub(super) fn foreign(construct: &str) -> Error {
    unsupported(
        construct,
        "rewrite it with joins and subqueries, or wrap it in a view declared open",
    )
}

impl Survey<'_> {
    /// Notes a call of a function that is declared open.
    fn is_open(&mut self, name: &str) -> bool {
        let ignores_case = !self.registry.engine().folds_names();
        let is_declared =
            |open: &String| *open == name || (ignores_case && open.eq_ignore_ascii_case(name));
        let is_open = self.registry.open_functions.iter().any(is_declared);
        self.calls_open_function |= is_open;
        is_open
    }

    fn function(&mut self, function: &Function) -> Result<()> {
        let engine = self.registry.engine();
        let name = names::parts(engine, &function.name).join(".");
        if self.is_open(&name) {
            return Ok(());
        }
        if functions::behaviour(engine, function).is_none() {
            return Err(unsupported(
                format!("the function `{name}` is not known to be harmless"),
                DECLARE_IT,
            ));
        }
        let given = match &function.args {
            FunctionArguments::List(list) => list.args.len(),
            FunctionArguments::Subquery(_) => 1,
            FunctionArguments::None => 0,
        };
        let name = name.to_ascii_lowercase();
        // A lone star is no argument, and `t.*` is one.
        self.built_in(&name, functions::arguments(function).count())?;
        self.built_in(&name, given + function.within_group.len())
    }

    /// PostgreSQL reads `t.f` as `f(t)` if there is no such column.
    fn column(&mut self, name: &Ident) -> Result<()> {
        let (registry, name) = (self.registry, names::fold(self.registry.engine(), name));
        let is_called = |function: &Routine| function.takes_any_row && function.name == name;
        if registry.catalog.functions.iter().any(is_called)
            && registry.tables().iter().all(|table| table.physical.column(&name).is_none())
            && !self.is_open(&name)
        {
            return Err(unsupported(format!("`{name}` may be a function of the row"), DECLARE_IT));
        }
        Ok(())
    }

    /// The engine picks among functions of one name by their arguments, and may pick the application's.
    fn built_in(&mut self, name: &str, arguments: usize) -> Result<()> {
        let is_shadowed = self.registry.catalog.functions.iter().any(|function| {
            function.name == name
                && function.arguments.contains(&arguments)
                && !function.is_of_extension
        });
        if is_shadowed && !self.is_open(name) {
            let construct = format!("`{name}` may be the application's own function of that name");
            return Err(unsupported(construct, DECLARE_IT));
        }
        Ok(())
    }

    /// Names every kind of expression, so that a new one in the parser cannot pass unseen.
    fn expression(&mut self, expr: &Expr) -> Result<()> {
        let engine = self.registry.engine();
        let only_if = |is_known: bool| match is_known {
            true => Ok(()),
            false => Err(foreign("an expression of another SQL dialect")),
        };
        match expr {
            Expr::Function(function) => self.function(function),
            Expr::CompoundIdentifier(path) => path.last().map_or(Ok(()), |name| self.column(name)),
            Expr::Substring { substring_from, substring_for, shorthand, .. } => {
                let count = 1 + substring_from.iter().chain(substring_for).count();
                self.built_in(if *shorthand { "substr" } else { "substring" }, count)
            }
            Expr::Ceil { .. } => self.built_in("ceil", 1).and(self.built_in("ceil", 2)),
            Expr::Floor { .. } => self.built_in("floor", 1).and(self.built_in("floor", 2)),
            Expr::Trim { .. } => self.built_in("trim", 1).and(self.built_in("trim", 2)),
            // Elsewhere these are ordinary names, which any function could have.
            Expr::Convert { .. } => only_if(engine.has_character_set_syntax()),
            Expr::Overlay { .. } => only_if(engine.has_arrays_and_composites()),
            Expr::Position { .. } if !engine.has_position_syntax() => {
                Err(unsupported("POSITION", "use `instr`"))
            }
            Expr::In { target, .. } => match target {
                InTarget::List(_) | InTarget::Subquery(_) => Ok(()),
                InTarget::Table { .. } | InTarget::Unnest(_) => {
                    Err(unsupported("`IN table`", "write `IN (SELECT … FROM table)`"))
                }
            },
            // PostgreSQL reads `(x).name` as a call of any function `name`.
            Expr::CompoundFieldAccess { root, access_chain } => {
                let is_name = matches!(**root, Expr::Identifier(_));
                if let Some(AccessExpr::Dot(Expr::Identifier(name))) = access_chain.first() {
                    self.column(name)?;
                }
                let mut rest = access_chain.iter().skip(usize::from(is_name));
                match rest.any(|step| matches!(step, AccessExpr::Dot(_))) {
                    true => {
                        Err(unsupported("a field of a composite value", "select the whole column"))
                    }
                    false => only_if(engine.has_arrays_and_composites()),
                }
            }
            Expr::BinaryOp { op: BinaryOperator::PGCustomBinaryOperator(_), .. } => {
                Err(unsupported("`OPERATOR(…)`", "call a function declared open"))
            }
            Expr::MatchAgainst { opt_search_modifier, .. } => match opt_search_modifier {
                None
                | Some(SearchModifier::InNaturalLanguageMode | SearchModifier::InBooleanMode) => {
                    Ok(())
                }
                Some(
                    SearchModifier::WithQueryExpansion
                    | SearchModifier::InNaturalLanguageModeWithQueryExpansion,
                ) => Err(unsupported(
                    "WITH QUERY EXPANSION searches for words that it takes from hidden rows",
                    "leave it out",
                )),
            },
            // Where the engine has no such literal, these are a column and its alias.
            Expr::TypedString(literal) => only_if(match engine {
                Engine::Postgres => true,
                Engine::MySql | Engine::MariaDb => {
                    matches!(
                        literal.data_type,
                        DataType::Date | DataType::Time(..) | DataType::Timestamp(..)
                    )
                }
                Engine::Sqlite => false,
            }),
            Expr::Prefixed { prefix, .. } => only_if(
                engine.has_character_set_syntax()
                    && INTRODUCERS.contains(&prefix.value.to_ascii_lowercase().as_str()),
            ),
            Expr::Interval(interval) => only_if(match engine {
                Engine::MySql | Engine::MariaDb => true,
                // Before anything but a string, the word is a column.
                Engine::Postgres => matches!(&*interval.value, Expr::Value(value)
                    if matches!(value.value, Value::SingleQuotedString(_) | Value::EscapedStringLiteral(_))),
                Engine::Sqlite => false,
            }),
            Expr::Array(_) => only_if(engine.has_arrays_and_composites()),
            Expr::Cast { kind, .. } => {
                only_if(matches!(kind, CastKind::Cast | CastKind::DoubleColon))
            }
            Expr::JsonAccess { .. }
            | Expr::Struct { .. }
            | Expr::Named { .. }
            | Expr::Dictionary(_)
            | Expr::Map(_)
            | Expr::OuterJoin(_)
            | Expr::Prior(_)
            | Expr::Lambda(_) => only_if(false),
            // These read nothing but their operands, which the walk comes to next.
            Expr::Identifier(_)
            | Expr::Value(_)
            | Expr::Nested(_)
            | Expr::Tuple(_)
            | Expr::Wildcard(_)
            | Expr::QualifiedWildcard(..)
            | Expr::IsFalse(_)
            | Expr::IsNotFalse(_)
            | Expr::IsTrue(_)
            | Expr::IsNotTrue(_)
            | Expr::IsNull(_)
            | Expr::IsNotNull(_)
            | Expr::IsUnknown(_)
            | Expr::IsNotUnknown(_)
            | Expr::IsDistinctFrom(..)
            | Expr::IsNotDistinctFrom(..)
            | Expr::IsJson { .. }
            | Expr::IsNormalized { .. }
            | Expr::Between { .. }
            | Expr::BinaryOp { .. }
            | Expr::UnaryOp { .. }
            | Expr::Like { .. }
            | Expr::ILike { .. }
            | Expr::SimilarTo { .. }
            | Expr::RLike { .. }
            | Expr::AnyOp { .. }
            | Expr::AllOp { .. }
            | Expr::MemberOf(_)
            | Expr::AtTimeZone { .. }
            | Expr::Extract { .. }
            | Expr::Position { .. }
            | Expr::Collate { .. }
            | Expr::Case { .. }
            | Expr::Exists { .. }
            | Expr::Subquery(_)
            | Expr::GroupingSets(_)
            | Expr::Cube(_)
            | Expr::Rollup(_) => Ok(()),
        }
    }
}

fn check_body(body: &SetExpr) -> Result<()> {
    match body {
        SetExpr::SetOperation { left, right, .. } => {
            check_body(left).and_then(|()| check_body(right))
        }
        SetExpr::Merge(_) => Err(unsupported("MERGE", "use `INSERT … ON CONFLICT`")),
        SetExpr::Table(_) => Err(unsupported("`TABLE name`", "write `SELECT * FROM name`")),
        SetExpr::Select(_)
        | SetExpr::Query(_)
        | SetExpr::Values(_)
        | SetExpr::Insert(_)
        | SetExpr::Update(_)
        | SetExpr::Delete(_) => Ok(()),
    }
}

fn check_select(select: &Select) -> Result<()> {
    if select.into.is_some() {
        return Err(unsupported("`SELECT … INTO`", "use `INSERT … SELECT`"));
    }
    let is_plain = select.flavor == SelectFlavor::Standard
        && select.select_modifiers.as_ref().is_none_or(|modifiers| !modifiers.sql_calc_found_rows)
        && select.optimizer_hints.is_empty()
        && select.lateral_views.is_empty()
        && select.connect_by.is_empty()
        && select.cluster_by.is_empty()
        && select.distribute_by.is_empty()
        && select.sort_by.is_empty()
        && select.top.is_none()
        && select.exclude.is_none()
        && select.prewhere.is_none()
        && select.qualify.is_none()
        && select.value_table_mode.is_none();
    if is_plain { Ok(()) } else { Err(foreign("a clause of another SQL dialect")) }
}

fn word_after_table() -> Error {
    unsupported("a word after a table that may be its alias", "write AS before an alias")
}

pub(super) fn check_join(Join { global, join_operator, relation: _ }: &Join) -> Result<()> {
    use JoinOperator as J;
    match join_operator {
        _ if *global => Err(word_after_table()),
        J::Join(_) | J::Inner(_) | J::CrossJoin(_) | J::StraightJoin(_) => Ok(()),
        J::Left(_) | J::LeftOuter(_) | J::Right(_) | J::RightOuter(_) | J::FullOuter(_) => Ok(()),
        _ => Err(foreign("a join of another SQL dialect")),
    }
}

impl Visitor for Survey<'_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &Query) -> Flow {
        let is_plain = query.for_clause.is_none()
            && query.settings.is_none()
            && query.format_clause.is_none()
            && query.pipe_operators.is_empty()
            && query.with.iter().flat_map(|with| &with.cte_tables).all(|cte| cte.from.is_none());
        flow(if is_plain {
            check_body(&query.body)
        } else {
            Err(foreign("a clause of another SQL dialect"))
        })
    }

    fn pre_visit_select(&mut self, select: &Select) -> Flow {
        self.selects += 1;
        flow(check_select(select))
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> Flow {
        flow(match factor {
            TableFactor::Table {
                args: None,
                version: None,
                json_path: None,
                with_ordinality: false,
                with_hints,
                sample,
                alias,
                inheritance,
                name: _,
                partitions: _,
                index_directives: _,
            } if with_hints.is_empty() => {
                // Elsewhere these words are an alias, under which the filter would not find its table.
                let has_modifiers = self.registry.engine().has_table_modifiers();
                let is_plain = (has_modifiers || (sample.is_none() && inheritance.is_none()))
                    && alias.as_ref().is_none_or(|alias| alias.at.is_none());
                if is_plain { Ok(()) } else { Err(word_after_table()) }
            }
            TableFactor::Derived { sample: None, .. } | TableFactor::NestedJoin { .. } => Ok(()),
            _ => Err(foreign("a table function")),
        })
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> Flow {
        flow(self.expression(expr))
    }

    fn pre_visit_ident(&mut self, name: &Ident) -> Flow {
        let is_clause =
            |word: &&str| name.quote_style.is_none() && name.value.eq_ignore_ascii_case(word);
        flow(if let Some(word) = CLAUSE_WORDS.into_iter().find(is_clause) {
            Err(unsupported(format!("{word} used as a name"), "quote it"))
        } else if !names::is_plain_name(&name.value) {
            Err(unsupported("a name with a quote or a backslash in it", "choose another"))
        } else if !self.registry.catalog.settings.has_utf8_names
            && !name.value.is_ascii()
            && (name.quote_style.is_none() || name.value.len() > names::LONGEST_ON_POSTGRES)
        {
            Err(unsupported(
                "a bare or long name beyond ASCII, in a database that is not UTF-8",
                "quote or shorten it",
            ))
        } else {
            Ok(())
        })
    }
}
