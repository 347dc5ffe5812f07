//! The functions that read nothing but their arguments.
//!
//! A name is listed only for the engines that build it in: elsewhere it could be anyone's.

use sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, GroupByExpr, OrderBy, Select,
    SelectItem, Visit,
};

use super::visit::contains;
use crate::base::sql::{Engine, Family};

/// Stands in a query for `permitted`, and fails on a connection that is not guarded.
pub(crate) const PERMITTED: &str = "acl_permitted";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Behaviour {
    /// Gives a value for every input.
    Total,
    /// May fail, depending on its input.
    Partial,
    /// Sees only rows that have passed the WHERE clause.
    Aggregate,
}

struct Lists {
    total: &'static str,
    partial: &'static str,
    aggregate: &'static str,
}

const EVERYWHERE: Lists = Lists {
    total: "coalesce nullif lower upper length octet_length ltrim rtrim trim concat concat_ws sign \
            current_date current_time current_timestamp",
    partial: "abs round ceil ceiling floor mod power pow sqrt exp ln log log10 pi sin cos tan asin acos \
              atan atan2 degrees radians replace substr substring format",
    aggregate: "count sum avg min max row_number rank dense_rank percent_rank cume_dist ntile lag lead \
                first_value last_value nth_value",
};

const SQLITE: Lists = Lists {
    total: "ifnull iif instr typeof unicode char random date time datetime julianday \
            unixepoch strftime timediff likely unlikely substr substring round",
    partial: "hex unhex quote printf glob like log2 trunc randomblob zeroblob json jsonb json_array json_array_length \
              json_extract jsonb_extract json_insert json_object json_patch json_quote json_remove \
              json_replace json_set json_type json_valid",
    aggregate: "total group_concat string_agg json_group_array json_group_object",
};

const POSTGRES: Lists = Lists {
    total: "greatest least now localtime localtimestamp clock_timestamp statement_timestamp \
            transaction_timestamp char_length character_length btrim initcap left right reverse strpos \
            starts_with md5 random gen_random_uuid cardinality array_length jsonb_typeof",
    partial: "row array json_typeof to_tsvector plainto_tsquery phraseto_tsquery websearch_to_tsquery \
              ascii chr bit_length lpad rpad repeat translate split_part to_hex encode decode sha256 \
              regexp_replace regexp_match regexp_like regexp_count regexp_substr regexp_split_to_array \
              trunc cbrt div gcd lcm width_bucket age date date_part date_trunc date_bin make_date \
              make_time make_interval make_timestamp make_timestamptz timezone to_char to_date to_number \
              to_timestamp array_append array_cat array_position array_prepend array_remove \
              array_to_string string_to_array unnest generate_series to_json to_jsonb row_to_json \
              json_build_array json_build_object jsonb_build_array jsonb_build_object json_array_length \
              jsonb_array_length json_extract_path json_extract_path_text jsonb_extract_path \
              jsonb_extract_path_text jsonb_insert jsonb_set jsonb_strip_nulls jsonb_path_exists \
              jsonb_path_query_first to_tsquery ts_rank ts_rank_cd ts_headline setweight",
    aggregate: "array_agg string_agg json_agg jsonb_agg json_object_agg jsonb_object_agg bool_and bool_or \
                every bit_and bit_or stddev stddev_pop stddev_samp variance var_pop var_samp corr mode \
                percentile_cont percentile_disc grouping",
};

const MYSQL: Lists = Lists {
    total: "ifnull if isnull greatest least now curdate curtime localtime localtimestamp utc_date \
            utc_time utc_timestamp char_length character_length instr locate left right reverse lcase \
            ucase substr substring substring_index field find_in_set strcmp md5 sha1 sha2 crc32 hex \
            unhex rand uuid row values value default date time year month day hour minute second quarter \
            week weekday dayofmonth dayofweek dayofyear date_add date_sub adddate subdate datediff \
            date_format unix_timestamp from_unixtime last_day",
    partial: "ascii char bit_length bit_count lpad rpad repeat space elt truncate log2 conv to_base64 \
              from_base64 regexp_replace regexp_substr regexp_instr timestamp timestampadd timestampdiff \
              timediff time_to_sec sec_to_time str_to_date convert_tz json_array json_contains \
              json_contains_path json_extract json_insert json_keys json_length json_merge_patch \
              json_object json_quote json_remove json_replace json_search json_set json_type \
              json_unquote json_valid json_value",
    aggregate: "group_concat json_arrayagg json_objectagg bit_and bit_or bit_xor std stddev stddev_pop \
                stddev_samp variance var_pop var_samp",
};

/// The lower-case name of a function that is written bare, as built-in ones are.
pub(super) fn bare_name(function: &Function) -> Option<String> {
    match function.name.0.as_slice() {
        [part] => part
            .as_ident()
            .filter(|n| n.quote_style.is_none())
            .map(|n| n.value.to_ascii_lowercase()),
        _ => None,
    }
}

/// `None` unless the function is known to be harmless.
pub(super) fn behaviour(engine: Engine, function: &Function) -> Option<Behaviour> {
    let name = bare_name(function)?;
    if name == PERMITTED {
        return Some(Behaviour::Total);
    }
    let own = match engine {
        Engine::Sqlite => SQLITE,
        Engine::Postgres => POSTGRES,
        Engine::MySql | Engine::MariaDb => MYSQL,
    };
    [own, EVERYWHERE].into_iter().find_map(|lists| {
        let kinds = [
            (lists.total, Behaviour::Total),
            (lists.partial, Behaviour::Partial),
            (lists.aggregate, Behaviour::Aggregate),
        ];
        kinds
            .into_iter()
            .find(|kind| kind.0.split(' ').any(|known| known == name))
            .map(|kind| kind.1)
    })
}

/// Those of a call's arguments that are expressions.
pub(super) fn arguments(function: &Function) -> impl Iterator<Item = &Expr> {
    listed_arguments(function).filter_map(|argument| match argument {
        FunctionArgExpr::Expr(expr) => Some(expr),
        _ => None,
    })
}

/// Whether one of a call's arguments is `t.*`.
pub(super) fn takes_whole_row(function: &Function) -> bool {
    listed_arguments(function)
        .any(|argument| matches!(argument, FunctionArgExpr::QualifiedWildcard(_)))
}

fn listed_arguments(function: &Function) -> impl Iterator<Item = &FunctionArgExpr> {
    let list = match &function.args {
        FunctionArguments::List(list) => list.args.as_slice(),
        FunctionArguments::None | FunctionArguments::Subquery(_) => &[],
    };
    list.iter().map(|argument| {
        let (FunctionArg::Unnamed(argument)
        | FunctionArg::Named { arg: argument, .. }
        | FunctionArg::ExprNamed { arg: argument, .. }) = argument;
        argument
    })
}

/// Whether an aggregate or a window function takes its rows in some order.
pub(super) fn sorts(function: &Function) -> bool {
    function.over.is_some()
        || !function.within_group.is_empty()
        || matches!(&function.args, FunctionArguments::List(list)
            if list.duplicate_treatment.is_some() || !list.clauses.is_empty())
}

/// Whether a second call may give another value, or do something more. That of a function which is
/// not built in is not known.
pub(super) fn is_volatile(engine: Engine, function: &Function) -> bool {
    const VOLATILE: [&str; 6] =
        ["random", "rand", "randomblob", "uuid", "gen_random_uuid", "clock_timestamp"];
    behaviour(engine, function).is_none()
        || bare_name(function).is_some_and(|name| VOLATILE.contains(&name.as_str()))
}

/// The type of a function's result.
pub(super) enum Gives {
    Always(Family),
    AsItsArguments,
}

/// `None` where it is not known.
pub(super) fn result(function: &Function) -> Option<Gives> {
    Some(match bare_name(function)?.as_str() {
        "count" | "row_number" | "rank" | "dense_rank" | "char_length" | "octet_length"
        | "strpos" | "cardinality" | "array_length" => Gives::Always(Family::Integer),
        "now" | "current_timestamp" => Gives::Always(Family::ZonedTimestamp),
        "current_date" => Gives::Always(Family::Date),
        "md5" | "jsonb_typeof" => Gives::Always(Family::Text),
        "to_tsquery"
        | "plainto_tsquery"
        | "phraseto_tsquery"
        | "websearch_to_tsquery"
        | PERMITTED => Gives::Always(Family::Comparable),
        "coalesce" | "nullif" | "greatest" | "least" | "min" | "max" | "abs" | "lower"
        | "upper" | "ltrim" | "rtrim" | "btrim" => Gives::AsItsArguments,
        _ => return None,
    })
}

pub(super) fn is_star(item: &SelectItem) -> bool {
    matches!(item, SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..))
}

pub(super) fn is_grouped(select: &Select) -> bool {
    !matches!(&select.group_by, GroupByExpr::Expressions(by, _) if by.is_empty())
}

/// Whether `select` might give a row although none passes its WHERE clause.
pub(super) fn may_aggregate_all(engine: Engine, select: &Select, order: Option<&OrderBy>) -> bool {
    fn aggregates(engine: Engine, part: &impl Visit) -> bool {
        contains(
            part,
            |expr| matches!(expr, Expr::Function(function) if matches!(behaviour(engine, function), None | Some(Behaviour::Aggregate))),
        )
    }
    // Grouping sets give a row of totals over nothing.
    is_grouped(select)
        || select.having.is_some()
        || aggregates(engine, &select.projection)
        || aggregates(engine, &select.distinct)
        || aggregates(engine, &select.named_window)
        || order.is_some_and(|order| aggregates(engine, order))
}
