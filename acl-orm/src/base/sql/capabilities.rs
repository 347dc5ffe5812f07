//! What each engine does in its own way, by name.
//!
//! No code compares engines. It asks for one of these, or has a `match` that names every engine. So a
//! new engine does not compile until it has an answer to each.

use super::Engine;

const YES: bool = true;
const NO: bool = false;

macro_rules! capabilities {
    ($($(#[$doc:meta])* $name:ident: $sqlite:expr, $postgres:expr, $mysql:expr, $mariadb:expr;)*) => {
        impl Engine {$(
            $(#[$doc])*
            pub const fn $name(self) -> bool {
                match self {
                    Self::Sqlite => $sqlite,
                    Self::Postgres => $postgres,
                    Self::MySql => $mysql,
                    Self::MariaDb => $mariadb,
                }
            }
        )*}
    };
}

// The columns are SQLite, PostgreSQL, MySQL and MariaDB.
capabilities! {
    // How statements are read.

    /// A comment that begins with `/*!` is run.
    has_executable_comments: NO, NO, YES, YES;
    /// `@name` and `:name` are variables or placeholders, and no operators.
    has_variables: YES, NO, YES, YES;
    /// Placeholders are `$1`, `$2` and so on, and one may stand in several places.
    numbers_placeholders: NO, YES, NO, NO;
    /// `U&"…"` is a quoted name with escapes.
    has_unicode_names: NO, YES, NO, NO;
    /// `&&` means AND.
    has_ampersands_for_and: NO, NO, YES, YES;
    /// Two strings in a row are one, where the parser sees a string and its alias.
    joins_adjacent_strings: NO, YES, YES, YES;
    /// `x ISNULL` and `x NOTNULL` are conditions.
    has_postfix_null_tests: YES, YES, NO, NO;
    /// Those bind as `=` does, so an operator after one may be read in two ways.
    ranks_null_tests_with_equality: YES, NO, NO, NO;
    /// TRUE and FALSE are columns, where there are such columns.
    reads_true_as_a_name: YES, NO, NO, NO;
    /// `CONVERT(… USING …)` and `_utf8mb4'…'` are syntax.
    has_character_set_syntax: NO, NO, YES, YES;
    /// It has `ARRAY[…]`, subscripts, fields of values and OVERLAY.
    has_arrays_and_composites: NO, YES, NO, NO;
    /// `POSITION(… IN …)` is syntax.
    has_position_syntax: NO, YES, YES, YES;
    /// ONLY and TABLESAMPLE are syntax, and no alias.
    has_table_modifiers: NO, YES, NO, NO;
    /// `DELETE … USING` deletes from one table.
    has_delete_using: NO, YES, NO, NO;
    /// It has `AS MATERIALIZED`, which the parser does not know in its dialect.
    has_unparsed_hints: YES, NO, NO, NO;
    /// A common table expression may name itself without RECURSIVE.
    needs_no_recursive_keyword: YES, NO, NO, NO;

    // What names mean.

    /// It makes a bare name lower case, cuts a long one short, and then compares exactly.
    folds_names: NO, YES, NO, NO;
    /// It drops the spaces at the start of an alias.
    trims_aliases: NO, NO, YES, YES;
    /// WHERE and HAVING can name an item of the select list.
    lets_conditions_name_aliases: YES, NO, YES, YES;
    /// An item without an alias is known by its own text.
    labels_items_by_text: NO, NO, YES, YES;
    /// An item without an alias is known by a column or a function in it.
    labels_items_by_column: NO, YES, NO, NO;
    /// A table's name is its whole row, and `t.f` may be the call `f(t)`.
    has_whole_row_values: NO, YES, NO, NO;
    /// RETURNING knows `old` and `new`.
    has_row_versions: NO, YES, NO, NO;
    /// A star leaves out the columns that an INSERT without names leaves out.
    has_invisible_columns: NO, NO, YES, YES;
    /// RETURNING knows the table by its own name only.
    returns_by_table_name: YES, NO, NO, NO;

    // Types and comparisons.

    /// Each expression has one type, to which its operands are converted. That can fail.
    has_static_types: NO, YES, NO, NO;
    /// A column holds values of any type, and lends comparisons its affinity and collation.
    has_affinities: YES, NO, NO, NO;
    /// A value that does not fit is rounded, cut or made up, in some modes without an error.
    has_lenient_conversions: NO, NO, YES, YES;
    /// The library's text columns are binary, since no collation there compares exactly.
    has_binary_own_text: NO, NO, YES, YES;
    /// A sum of integers can overflow.
    sums_integers_as_integers: YES, NO, NO, NO;
    /// A scalar subquery with several rows is no error.
    takes_first_row_of_subquery: YES, NO, NO, NO;
    /// A negative LIMIT means no limit.
    takes_negative_limits: YES, NO, NO, NO;
    /// A sign before a value cannot fail.
    negates_without_failing: YES, NO, NO, NO;
    /// An INTERVAL of any value cannot fail.
    computes_intervals_without_failing: NO, NO, YES, YES;
    /// A LIKE pattern that ends in its escape fails, but only on a row that matches the rest.
    fails_on_trailing_escape: NO, YES, NO, NO;
    /// In a condition, `date IS NULL` holds of `0000-00-00`.
    has_zero_dates: NO, NO, YES, YES;
    /// A recursive query has the types of its first part, which later values may not fit.
    types_recursion_by_first_part: NO, NO, YES, YES;

    // What its planner does.

    /// It may evaluate an expression on a row that WHERE rejects, so a filter needs a fence.
    evaluates_rejected_rows: NO, NO, YES, YES;
    /// A constant that can fail is evaluated on the first row that comes to it.
    evaluates_constants_late: NO, YES, NO, NO;
    /// Outside WHERE and WHEN, AND and OR do not stop early.
    evaluates_both_sides_for_a_value: YES, NO, NO, NO;
    /// It sorts only the rows that have passed every condition.
    sorts_only_passing_rows: YES, NO, NO, NO;
    /// DISTINCT, a window or a set may sort by all columns, before a filter.
    sorts_by_whole_rows: NO, YES, NO, NO;
    /// Below an outer join, it computes a virtual column as it reads the table.
    computes_columns_as_it_reads: NO, YES, NO, NO;
    /// It may compute a virtual column for every row of a joined table.
    computes_columns_for_joins: YES, NO, NO, NO;
    /// A filter that it cannot look into is tested before a joined subquery's list.
    keeps_opaque_filters_first: NO, YES, NO, NO;
    /// No outer condition takes the place of a grouped subquery's list.
    keeps_grouped_lists_in_place: NO, YES, NO, NO;
    /// An ON can name every table of its FROM.
    lets_on_name_any_table: YES, NO, NO, NO;
    /// It reuses a subquery's result for a row whose text is equal under its collation.
    caches_subqueries_by_collation: NO, NO, NO, YES;
    /// It ignores the order of a subquery that has no limit.
    drops_order_of_subqueries: NO, NO, YES, YES;
    /// A bound LIMIT makes it plan the statement at each run.
    plans_anew_for_bound_limits: YES, NO, NO, NO;
    /// It tests a condition that names no row on every row.
    tests_constants_row_by_row: YES, NO, NO, NO;
    /// It combines several indexes well, even under a LIMIT.
    combines_indexes_for_pages: NO, YES, NO, NO;
    /// It combines several indexes for a condition with OR.
    combines_indexes_for_scans: NO, YES, YES, YES;
    /// It plans `IN` over a union well only if the union has no duplicates.
    needs_distinct_candidates: NO, NO, YES, YES;
    /// For a list of over two values, it builds a temporary table on each run.
    builds_tables_for_lists: YES, NO, NO, NO;
    /// It takes a recursive query's rows for many, unless CROSS JOIN gives the order.
    needs_join_order_in_recursion: YES, NO, NO, NO;
    /// It goes on taking a table for small until that is analyzed.
    needs_fresh_statistics: NO, YES, NO, NO;

    // Writes.

    /// An upsert has no target and no condition, and `VALUES(c)` is its proposed value.
    has_on_duplicate_key: NO, NO, YES, YES;
    /// Each value of a SET list sees the assignments before it.
    assigns_in_order: NO, NO, YES, YES;
    /// An UPDATE names its joins before SET, qualifies what it sets, and may have an order.
    joins_update_targets: NO, NO, YES, YES;
    /// `SET (a, b) = …` assigns several columns.
    has_column_lists_in_set: YES, YES, NO, NO;
    /// An INSERT that names no columns may give fewer values than there are.
    fills_missing_values: NO, YES, NO, NO;
    /// A conversion that warns in a query fails in a write, and quotes the value.
    fails_conversions_in_writes: NO, NO, YES, YES;
    /// It checks a foreign key as it stores each row, perhaps before it finds a clash.
    checks_links_at_once: NO, NO, YES, YES;
    /// It counts missing targets, and looks at the count when the statement ends.
    checks_links_last: YES, NO, NO, NO;
    /// A statement that would write one row twice fails.
    writes_each_row_once: NO, YES, NO, NO;
    /// A statement or a constraint can say REPLACE, IGNORE or FAIL. FAIL keeps what was written.
    has_conflict_clauses: YES, NO, NO, NO;
    /// An INSERT can have RETURNING.
    has_returning: YES, YES, NO, YES;
    /// `BEGIN NOT ATOMIC` runs several statements, and counts the rows of all.
    has_compound_statements: NO, NO, NO, YES;
    /// `LAST_INSERT_ID(n)` sets the id that a statement reports.
    has_settable_insert_id: NO, NO, YES, YES;

    // Transactions and locks.

    /// A writer has the whole database to itself. There are no row locks or isolation levels.
    has_one_writer: YES, NO, NO, NO;
    /// A write or a locking read locks each row that it reads, and a write's subqueries too.
    locks_what_it_reads: NO, NO, YES, YES;
    /// A lock clause does not reach into a subquery.
    locks_only_own_tables: NO, NO, YES, YES;
    /// A lock clause can name the tables that it is about.
    names_locked_tables: NO, YES, NO, NO;
    /// Writes and locking reads find the newest rows, while other reads keep their snapshot.
    reads_past_snapshots: NO, NO, YES, YES;
    /// After any failure, a transaction can only be rolled back.
    fails_whole_transactions: NO, YES, NO, NO;
    /// BEGIN inside a transaction commits it.
    begins_by_committing: NO, NO, YES, YES;
    /// No rollback removes a temporary table, and a plain DROP commits.
    keeps_temporary_tables: NO, NO, YES, YES;
    /// A rollback to a savepoint does not undo a change to a full-text index.
    keeps_full_text_changes: NO, NO, NO, YES;

    // Its driver and its catalog.

    /// The driver loses track of a connection if a call is dropped halfway.
    must_finish_each_call: NO, NO, YES, YES;
    /// With its cache off, the driver prepares a statement and runs it in two steps.
    may_prepare_unnamed: NO, YES, NO, NO;
    /// A setting cuts every query short.
    has_row_limit_setting: NO, NO, YES, YES;
    /// One query of its catalog covers every schema.
    lists_all_schemas: NO, YES, NO, NO;
    /// Some facts about tables, triggers and views are only in the text that made them.
    keeps_definitions_as_text: YES, NO, NO, NO;
}
