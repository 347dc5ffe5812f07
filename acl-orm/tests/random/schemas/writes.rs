//! Random writes to the tables of a [`Design`].
//!
//! A condition stands between `«` and `»`, after the alias of the table that it is about and a colon.

use sea_orm::DbBackend;

use super::design::{CODES, Design, SITES, Table, Unique};
use crate::dice::Dice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Insert,
    Skip,
    Upsert,
    Replace,
    Update,
    Delete,
}

#[derive(Debug)]
pub struct Write {
    pub form: Form,
    pub table: usize,
    pub sql: String,
    /// The columns and the rows of an insert.
    pub rows: Option<String>,
    pub may_have_several_rows: bool,
}

impl Write {
    /// Whether it is an upsert that sets a link, and has a condition.
    pub fn may_skip_rows(&self) -> bool {
        self.sql.contains("DO UPDATE SET link = excluded.link WHERE")
    }
}

pub struct Writer<'a> {
    pub dice: &'a mut Dice,
    pub design: &'a Design,
}

impl Writer<'_> {
    pub fn write(&mut self) -> Write {
        let (position, backend) = (self.dice.below(3) as usize, self.design.backend);
        let table = &self.design.tables[position];
        let form = match self.dice.pick([
            Form::Insert,
            Form::Skip,
            Form::Upsert,
            Form::Upsert,
            Form::Replace,
            Form::Update,
            Form::Update,
            Form::Delete,
        ]) {
            Form::Replace if backend == DbBackend::Postgres => Form::Upsert,
            form => form,
        };
        let mut rows = None;
        let mut sql = match form {
            Form::Update => self.update(table),
            Form::Delete => format!(
                "DELETE FROM {0}@ WHERE {1}",
                table.name,
                self.condition(table, &format!("{}@", table.name))
            ),
            _ => {
                let rows = rows.insert(self.rows(table));
                self.insert(table, form, rows)
            }
        };
        if self.dice.percent(25) && !(backend == DbBackend::MySql && form == Form::Update) {
            let secret = if table.hides_secret { ", secret" } else { "" };
            let note = format!("{}@.note", table.name);
            sql += &format!(" RETURNING {}{secret}", self.design.spelled(&note));
        }
        let are_several =
            |rows: &String| rows.contains("), (") || rows.ends_with("ORDER BY s.site, s.id");
        let may_have_several_rows = rows.as_ref().is_some_and(are_several);
        Write { form, table: position, sql, rows, may_have_several_rows }
    }

    fn value(&mut self, table: &Table, column: &str) -> String {
        match (column, &table.link) {
            ("id", _) => (*self.dice.pick(table.key.values)).to_owned(),
            ("link", Some(_)) if self.dice.percent(10) => "NULL".to_owned(),
            ("link", Some(link)) => (*self.dice.pick(link.values)).to_owned(),
            ("site", _) => (*self.dice.pick(SITES)).to_owned(),
            ("code", _) => (*self.dice.pick(CODES)).to_owned(),
            ("n", _) => (*self.dice.pick(&["1", "2", "3", "(1 + 1)"])).to_owned(),
            _ => format!("'{}'", self.dice.below(9)),
        }
    }

    fn rows(&mut self, table: &Table) -> String {
        let mut columns = vec!["id", "code", "note"];
        columns.extend(table.link.as_ref().map(|_| "link"));
        columns.extend(self.dice.percent(40).then_some("n"));
        columns.extend(self.design.has_sites.then_some("site"));
        let rows = match self.dice.percent(25) {
            true => self.query(table, &columns),
            false => {
                let count = self.dice.pick([1, 1, 1, 2, 3, 5]);
                let row = |_| {
                    format!(
                        "({})",
                        columns
                            .iter()
                            .map(|column| self.value(table, column))
                            .collect::<Vec<_>>()
                            .join(", ")
                    )
                };
                format!("VALUES {}", (0..count).map(row).collect::<Vec<_>>().join(", "))
            }
        };
        format!("({}) {rows}", columns.join(", "))
    }

    fn insert(&mut self, table: &Table, form: Form, rows: &str) -> String {
        let into = format!("INTO {}@ {rows}", table.name);
        match (form, self.design.backend) {
            (Form::Replace, _) => format!("REPLACE {into}"),
            (Form::Skip, DbBackend::MySql) => format!("INSERT IGNORE {into}"),
            (Form::Skip, DbBackend::Sqlite) if self.dice.percent(50) => {
                format!("INSERT OR IGNORE {into}")
            }
            (Form::Skip, _) => format!("INSERT {into} ON CONFLICT DO NOTHING"),
            (Form::Upsert, _) => format!("INSERT {into} {}", self.upsert(table)),
            _ => format!("INSERT {into}"),
        }
    }

    /// Rows of the table itself, or one row for some row of the table that it points at.
    fn query(&mut self, table: &Table, columns: &[&str]) -> String {
        let link = table.link.as_ref().filter(|_| self.dice.percent(50));
        let source = link.map_or(table, |link| &self.design.tables[link.table]);
        let keeps_key = link.is_none() && self.dice.percent(50);
        let item = |column: &&str| match (*column, link) {
            ("link", Some(link)) => format!("s.{}", link.column),
            ("link", None) | ("note" | "n" | "site", _) => format!("s.{column}"),
            ("id" | "code", _) if keeps_key => format!("s.{column}"),
            _ => self.value(table, column),
        };
        let list = columns.iter().map(item).collect::<Vec<_>>().join(", ");
        let limit = if keeps_key { "" } else { " LIMIT 1" };
        format!(
            "SELECT {list} FROM {}@ s WHERE {} ORDER BY s.site, s.id{limit}",
            source.name,
            self.condition(source, "s")
        )
    }

    fn upsert(&mut self, table: &Table) -> String {
        let is_mysql = self.design.backend == DbBackend::MySql;
        let mut columns = vec!["note", "n", "code"];
        columns.extend(table.link.as_ref().map(|_| "link"));
        let set = match self.dice.pick(columns) {
            "n" => format!("n = {}@.n + 1", table.name),
            column if is_mysql => format!("{column} = VALUES({column})"),
            column => format!("{column} = excluded.{column}"),
        };
        let key = format!("({})", self.design.key().join(", "));
        let target = match table.unique {
            _ if is_mysql => return format!("ON DUPLICATE KEY UPDATE {set}"),
            _ if self.dice.percent(40) => key.as_str(),
            Unique::None => key.as_str(),
            Unique::Code => "(code)",
            Unique::CodeAndNumber => "(code, n)",
            Unique::Generated => "(folded)",
            Unique::Expression => "(lower(code))",
            Unique::Partial => "(code) WHERE n < 3",
        };
        let condition = if self.dice.percent(20) {
            format!(" WHERE {}@.n < 3", table.name)
        } else {
            String::new()
        };
        format!("ON CONFLICT {target} DO UPDATE SET {set}{condition}")
    }

    fn update(&mut self, table: &Table) -> String {
        let own = format!("{}@", table.name);
        let mut columns = vec!["note", "note", "note", "n", "n", "code", "code", "id"];
        columns.extend(table.link.iter().flat_map(|_| ["link", "link"]));
        let set = match self.dice.pick(columns) {
            "note" if table.hides_secret => "note = COALESCE(secret, '5')".to_owned(),
            column => format!("{column} = {}", self.value(table, column)),
        };
        let condition = self.condition(table, &own);
        if table.hides_secret || !self.dice.percent(25) {
            return format!("UPDATE {own} SET {set} WHERE {condition}");
        }
        // Each number is joined once, so that it does not matter which row of a join is used.
        let other = self.dice.pick(&self.design.tables);
        let rows = format!(
            "(SELECT s.n AS k, MAX(s.note) AS most FROM {}@ s WHERE {} GROUP BY s.n) j",
            other.name,
            self.condition(other, "s")
        );
        let set = if self.dice.percent(50) { "note = j.most".to_owned() } else { set };
        match self.design.backend {
            DbBackend::MySql => {
                format!("UPDATE {own} JOIN {rows} ON j.k = {own}.n SET {set} WHERE {condition}")
            }
            _ => format!("UPDATE {own} SET {set} FROM {rows} WHERE j.k = {own}.n AND {condition}"),
        }
    }

    fn condition(&mut self, table: &Table, alias: &str) -> String {
        let mut text = self.test(table, alias);
        if self.dice.percent(30) {
            let operators: &[&str] = if self.design.backend == DbBackend::MySql {
                &["AND", "OR", "XOR"]
            } else {
                &["AND", "OR"]
            };
            for _ in 0..=self.dice.below(2) {
                text = format!("{text} {} {}", self.dice.pick(operators), self.test(table, alias));
            }
        }
        format!("«{alias}:{text}»")
    }

    fn test(&mut self, table: &Table, alias: &str) -> String {
        match (self.dice.below(14), self.design.backend) {
            (0 | 1, _) => format!("{alias}.id = {}", self.value(table, "id")),
            (2, _) => {
                format!("{alias}.id IN ({}, {})", self.value(table, "id"), self.value(table, "id"))
            }
            (3, _) if table.link.is_some() => {
                format!("{alias}.link = {}", self.value(table, "link"))
            }
            (4, _) => format!("{alias}.code = {}", self.value(table, "code")),
            // These fail on the note of a hidden row.
            (5 | 6, DbBackend::Sqlite) => format!("json_extract({alias}.note, '$') > 3"),
            (5 | 6, DbBackend::Postgres) => format!("CAST({alias}.note AS integer) > 3"),
            (5 | 6, _) => format!("{alias}.note > 3"),
            (7, DbBackend::Postgres) => format!("{alias}.code ISNULL"),
            (7, _) => format!("{alias}.n & 0x02 = 0"),
            _ => format!("{alias}.n <> {}", 1 + self.dice.below(4)),
        }
    }
}

/// The statement as a user would write it, or with `by_hand` as one who filters it by the mark would.
pub fn spell(sql: &str, suffix: &str, by_hand: bool) -> String {
    let parts = sql.split(['«', '»']).enumerate().map(|(at, part)| match part.split_once(':') {
        Some((alias, test)) if at % 2 == 1 && by_hand => {
            format!("CASE WHEN {alias}.mark = 0 THEN ({test}) END")
        }
        Some((_, test)) if at % 2 == 1 => format!("({test})"),
        _ => part.to_owned(),
    });
    parts.collect::<String>().replace('@', suffix)
}
