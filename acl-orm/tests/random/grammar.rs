//! Random queries that an engine accepts, and whose result does not depend on its plan.
//!
//! A number in braces is bound. Every subquery in FROM has the columns `id`, `val` and `parent_id`.

use std::collections::BTreeSet;

use sea_orm::DatabaseBackend::{self, MySql, Postgres, Sqlite};

use crate::dice::Dice;
use crate::generate::VALUES;
use crate::model::Table;

/// Stands for the name of the default schema.
pub const SCHEMA: &str = "<schema>";

/// Encloses text that is needed only if a table may be read through a subquery.
const IF_SWAPPED: &str = "§";

/// Something in FROM, by the name that its columns are qualified with.
#[derive(Clone)]
struct Relation {
    name: String,
    is_table: bool,
}

pub struct Grammar<'a> {
    dice: &'a mut Dice,
    backend: DatabaseBackend,
    /// How many more joins and subqueries there may be.
    budget: i64,
    names: BTreeSet<String>,
    ctes: Vec<String>,
}

impl<'a> Grammar<'a> {
    pub fn new(dice: &'a mut Dice, backend: DatabaseBackend) -> Self {
        let budget = 1 + dice.below(5);
        Self { dice, backend, budget, names: BTreeSet::new(), ctes: Vec::new() }
    }

    pub fn statement(&mut self) -> String {
        let sql = self.any_statement();
        // Beside these the guard may swap any table for a subquery, which has no key to group by.
        let may_swap = self.backend == Postgres
            && ["FULL", "RIGHT", "USING", "NATURAL", " IN (", " ANY (", " ALL ("]
                .iter()
                .any(|words| sql.contains(words));
        let parts = sql.split(IF_SWAPPED).enumerate();
        parts.filter(|(index, _)| index % 2 == 0 || may_swap).map(|(_, part)| part).collect()
    }

    fn any_statement(&mut self) -> String {
        if self.dice.percent(85) {
            return self.query();
        }
        let (from, own) = self.sources(&[]);
        // SQLite cannot always expand a star over a shared column.
        let shares_columns = from.contains("USING") || from.contains("NATURAL");
        let star = match self.dice.percent(50) {
            _ if self.backend == Sqlite && shares_columns && own.len() > 2 => self.column(&own),
            true => "*".to_owned(),
            false => format!("{}.*", self.dice.pick(&own).name),
        };
        let filter = self.filter(&own);
        let order = match self.dice.percent(40) {
            true => format!(" ORDER BY {}", self.scalar_subquery(&own)),
            false => String::new(),
        };
        format!("SELECT {star} FROM {from}{filter}{order}")
    }

    fn spend(&mut self, percent: i64) -> bool {
        let spends = self.budget > 0 && self.dice.percent(percent);
        self.budget -= i64::from(spends);
        spends
    }

    fn query(&mut self) -> String {
        let outer_ctes = self.ctes.len();
        // On MariaDB the body of an inner common table expression cannot always see an outer one.
        let may_nest = self.backend != sea_orm::DbBackend::MySql || outer_ctes == 0;
        let mut sql = if may_nest && self.spend(18) { self.with() } else { String::new() };
        sql += &self.select();
        if self.spend(15) {
            let operator = self.dice.pick(["UNION", "UNION ALL", "INTERSECT", "EXCEPT"]);
            sql += &match self.backend != Sqlite && self.dice.percent(30) {
                true => format!(" {operator} ({})", self.select()),
                false => format!(" {operator} {}", self.select()),
            };
        }
        if self.dice.percent(15) {
            let (limit, offset) = (1 + self.dice.below(5), self.dice.below(2));
            sql += &format!(" ORDER BY 1 DESC, 2, 3 LIMIT {{{limit}}} OFFSET {offset}");
        }
        self.ctes.truncate(outer_ctes);
        sql
    }

    fn with(&mut self) -> String {
        let name = self.fresh_name();
        let sql = if self.dice.percent(40) {
            let ((start, first), (next, step)) =
                (self.table(Table::Folder), self.table(Table::Folder));
            let (filter, a, b) = (self.filter(std::slice::from_ref(&first)), first.name, step.name);
            let (near, far) = self.dice.pick([("id", "parent_id"), ("parent_id", "id")]);
            format!(
                "WITH RECURSIVE {name} (id, val, parent_id) AS (SELECT {a}.id, {a}.val, \
                 {a}.parent_id FROM {start}{filter} UNION ALL SELECT {b}.id, {name}.val + 1, \
                 {b}.parent_id FROM {next} JOIN {name} ON {b}.{near} = {name}.{far}) "
            )
        } else {
            let hint = match self.backend {
                Postgres => self.dice.pick(["", "", "MATERIALIZED ", "NOT MATERIALIZED "]),
                // SQLite has these hints too, but the guard's parser does not read them there.
                _ => "",
            };
            format!("WITH {name} AS {hint}({}) ", self.query())
        };
        self.ctes.push(name);
        sql
    }

    fn select(&mut self) -> String {
        let (from, own) = self.sources(&[]);
        let (filter, key) = (self.filter(&own), self.column(&own));
        let (mut distinct, mut tail) = ("", String::new());
        let [id, val, parent] = match self.dice.below(12) {
            0 => ["COUNT(*)".to_owned(), self.aggregate(&own), self.aggregate(&own)],
            1 | 2 => {
                tail = format!(" GROUP BY {key}");
                if self.dice.percent(50) {
                    tail += &format!(" HAVING {} >= {}", self.aggregate(&own), self.value(&[]));
                }
                [key, self.aggregate(&own), "COUNT(*)".to_owned()]
            }
            // The other columns depend on the primary key.
            3 if own[0].is_table => {
                let first = &own[0].name;
                tail = format!(" GROUP BY {first}.id");
                // With these the guard may swap the table for a subquery, which has no key.
                let swaps = ["LATERAL", "JOIN ("];
                // So it does with a table that has a hideable column.
                let mut masked = Table::ALL.into_iter().filter(|table| table.has_hideable_column());
                let is_swapped = swaps.iter().any(|word| from.contains(word))
                    || masked.any(|table| from.to_lowercase().contains(&table.name()));
                let edge = if self.backend == Postgres && is_swapped { "" } else { IF_SWAPPED };
                tail += &format!("{edge}, {first}.val{edge}");
                [format!("{first}.id"), format!("{first}.val"), self.aggregate(&own)]
            }
            4 | 5 => {
                let (part, summed) = (self.column(&own), self.column(&own));
                let rank = self.dice.pick(["RANK", "DENSE_RANK"]);
                let rank = format!("{rank}() OVER (ORDER BY {key})");
                [key, rank, format!("SUM({summed}) OVER (PARTITION BY {part})")]
            }
            _ => {
                distinct = self.dice.pick(["", "", "", "DISTINCT "]);
                [key, self.value(&own), self.value(&own)]
            }
        };
        let select = self.dice.pick(["SELECT", "select", "SELECT /* FROM doc */", "SELECT -- '\n"]);
        format!(
            "{select} {distinct}{id} AS id, {val} AS val, {parent} AS parent_id \
             FROM {from}{filter}{tail}"
        )
    }

    /// A FROM clause and its relations. Its ON conditions may name those of `outer`.
    fn sources(&mut self, outer: &[Relation]) -> (String, Vec<Relation>) {
        let (mut sql, first) = self.relation();
        let mut own = vec![first];
        while own.len() < 3 && self.spend(45) {
            let (joined, right) = self.join(&own, outer);
            sql += &joined;
            own.extend(right);
        }
        if own.len() < 3 && self.spend(10) {
            let (other, relation) = self.relation();
            sql += &format!(", {other}");
            own.push(relation);
        }
        (sql, own)
    }

    fn join(&mut self, left: &[Relation], outer: &[Relation]) -> (String, Vec<Relation>) {
        if self.backend == Postgres && self.dice.percent(10) {
            let (from, own) = self.sources(&[]);
            let (row, name) = (self.dice.pick(&own).name.clone(), self.fresh_name());
            let sql = format!(
                " LEFT JOIN LATERAL (SELECT {row}.id, {row}.val, {row}.parent_id FROM {from} \
                 WHERE {}) {name} ON TRUE",
                self.equality(left, &own)
            );
            return (sql, vec![Relation { name, is_table: false }]);
        }
        let mut kinds =
            vec!["JOIN", "INNER JOIN", "LEFT JOIN", "LEFT OUTER JOIN", "RIGHT JOIN", "CROSS JOIN"];
        if self.backend != MySql {
            kinds.extend(["FULL JOIN", "FULL OUTER JOIN"]);
        }
        let kind = self.dice.pick(kinds);
        let (mut sql, first) = self.relation();
        let mut right = vec![first];
        if self.spend(20) {
            let (joined, more) = self.join(&right, &[]);
            sql = format!("({sql}{joined})");
            right.extend(more);
        }
        // A shared column must be unambiguous on both sides.
        let is_pair = left.len() == 1 && right.len() == 1;
        let sql = if kind == "CROSS JOIN" {
            format!(" {kind} {sql}")
        } else if is_pair && self.dice.percent(25) {
            format!(" {kind} {sql} USING ({})", self.dice.pick(["id", "val", "val, parent_id"]))
        } else if is_pair && self.dice.percent(8) {
            format!(" NATURAL {kind} {sql}")
        } else {
            let mut on = self.equality(left, &right);
            if self.dice.percent(40) {
                on += &format!(" AND ({})", self.condition(&[left, &right, outer].concat()));
            }
            format!(" {kind} {sql} ON {on}")
        };
        (sql, right)
    }

    fn relation(&mut self) -> (String, Relation) {
        let source = match self.dice.any(self.ctes.clone()).filter(|_| self.dice.percent(60)) {
            Some(cte) => cte,
            None if self.spend(15) => format!("({})", self.query()),
            None => {
                let table =
                    self.dice.pick(Table::ALL.into_iter().chain([Table::Folder, Table::Doc]));
                return self.table(table);
            }
        };
        let name = self.fresh_name();
        (format!("{source} AS {name}"), Relation { name, is_table: false })
    }

    fn table(&mut self, table: Table) -> (String, Relation) {
        let mut sql = self.spell(&table.name(), self.backend != MySql);
        if self.dice.percent(20) {
            sql = format!("{}.{sql}", self.dice.pick([SCHEMA.to_owned(), self.quote(SCHEMA)]));
        }
        // Without an alias, or under the name of any table.
        let like = if self.dice.percent(70) { table } else { self.dice.pick(Table::ALL) };
        let name = match self.dice.percent(40) && self.names.insert(like.name()) {
            true if like == table => return (sql, Relation { name: like.name(), is_table: true }),
            true => like.name(),
            false => self.fresh_name(),
        };
        let keyword = self.dice.pick([" AS ", " "]);
        (format!("{sql}{keyword}{name}"), Relation { name, is_table: true })
    }

    fn fresh_name(&mut self) -> String {
        let number = self.names.len();
        let name = match self.dice.below(8) {
            0 => self.quote(&format!("Odd-name {number}")),
            1 => self.quote(&format!("select{number}")),
            2 => format!("T{number}"),
            _ => format!("t{number}"),
        };
        self.names.insert(name.clone());
        name
    }

    fn quote(&self, name: &str) -> String {
        if self.backend == MySql { format!("`{name}`") } else { format!("\"{name}\"") }
    }

    fn spell(&mut self, name: &str, any_case: bool) -> String {
        match (self.dice.below(10), self.backend) {
            (0 | 1, _) => self.quote(name),
            (2, _) if any_case => name.to_uppercase(),
            (3, Sqlite | MySql) if any_case => format!("`{}`", name.to_uppercase()),
            (4, Sqlite) => format!("[{name}]"),
            _ => name.to_owned(),
        }
    }

    fn column(&mut self, scope: &[Relation]) -> String {
        let (relation, column) =
            (self.dice.pick(scope), self.dice.pick(["id", "val", "parent_id"]));
        let column = if relation.is_table && self.dice.percent(8) { "ref_id" } else { column };
        format!("{}.{}", relation.name, self.spell(column, true))
    }

    fn equality(&mut self, left: &[Relation], right: &[Relation]) -> String {
        if self.dice.percent(50) {
            let column = self.dice.pick(["id", "val"]);
            let (left, right) = (self.dice.pick(left), self.dice.pick(right));
            return format!("{}.{column} = {}.{column}", left.name, right.name);
        }
        format!("{} = {}", self.column(left), self.column(right))
    }

    fn constant(&mut self) -> String {
        let number = self.dice.below(VALUES);
        if self.dice.percent(60) { format!("{{{number}}}") } else { number.to_string() }
    }

    /// A column, or an expression that fails on a hidden row.
    fn operand(&mut self, scope: &[Relation]) -> String {
        let Relation { name, is_table } = self.dice.pick(scope);
        match self.dice.below(14) {
            0 if *is_table => format!("abs({name}.unit)"),
            1 if *is_table => format!("({name}.unit * 2)"),
            2 if *is_table => {
                let integer = if self.backend == MySql { "SIGNED" } else { "BIGINT" };
                format!("CAST({name}.digits AS {integer})")
            }
            _ => self.column(scope),
        }
    }

    fn value(&mut self, scope: &[Relation]) -> String {
        if self.spend(15) {
            return self.scalar_subquery(scope);
        }
        match self.dice.below(10) {
            _ if scope.is_empty() => self.constant(),
            0 => format!("COALESCE({}, {})", self.value(scope), self.constant()),
            1 => format!("({} + {})", self.column(scope), self.constant()),
            2 => format!(
                "CASE WHEN {} THEN {} ELSE 0 END",
                self.condition(scope),
                self.column(scope)
            ),
            _ => self.operand(scope),
        }
    }

    fn aggregate(&mut self, own: &[Relation]) -> String {
        let function = self.dice.pick(["COUNT(", "COUNT(DISTINCT ", "SUM(", "min(", "Max("]);
        format!("{function}{})", self.operand(own))
    }

    /// `FROM … WHERE …` of a subquery, which may be correlated with `outer`.
    fn subquery_tail(&mut self, outer: &[Relation]) -> (String, Vec<Relation>) {
        let (from, own) = self.sources(outer);
        let filter = match !outer.is_empty() && self.dice.percent(50) {
            true => format!(" WHERE {}", self.equality(&own, outer)),
            false => self.filter(&[&own, outer].concat()),
        };
        (format!("FROM {from}{filter}"), own)
    }

    fn scalar_subquery(&mut self, outer: &[Relation]) -> String {
        let (tail, own) = self.subquery_tail(outer);
        format!("(SELECT {} {tail})", self.aggregate(&own))
    }

    fn filter(&mut self, scope: &[Relation]) -> String {
        match self.dice.percent(45) {
            true => format!(" WHERE {}", self.condition(scope)),
            false => String::new(),
        }
    }

    fn condition(&mut self, scope: &[Relation]) -> String {
        if self.spend(35) {
            let ((tail, own), not) = (self.subquery_tail(scope), self.dice.pick(["", "", "NOT "]));
            let (left, right) = (self.operand(scope), self.operand(&own));
            return match self.dice.below(5) {
                0 | 1 => format!("{not}EXISTS (SELECT 1 {tail})"),
                2 if self.backend != Sqlite => {
                    format!("{left} >= {} (SELECT {right} {tail})", self.dice.pick(["ANY", "ALL"]))
                }
                _ => format!("{left} {not}IN (SELECT {right} {tail})"),
            };
        }
        match self.dice.below(12) {
            // Without brackets, which the guard has to supply.
            0 | 1 => format!("{} OR {}", self.condition(scope), self.condition(scope)),
            2 => format!("{} AND {}", self.condition(scope), self.condition(scope)),
            3 => format!("NOT ({})", self.condition(scope)),
            4 => format!("{} IS {}NULL", self.operand(scope), self.dice.pick(["", "NOT "])),
            5 => format!("{} IN ({}, {})", self.operand(scope), self.constant(), self.value(scope)),
            6 => format!("{}.id = {}", self.dice.pick(scope).name, self.constant()),
            _ => {
                let operator = self.dice.pick([">=", ">=", "<>", "<="]);
                format!("{} {operator} {}", self.value(scope), self.constant())
            }
        }
    }
}
