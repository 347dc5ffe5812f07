//! A statement has the same outcome in two sets of tables that differ only in a hidden value.
//!
//! In one of them that value makes formulas fail, and leads to an open row that does too. The
//! statements name hidden rows by their keys, since a planner may fetch such a row early.

use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_orm::{Acl, Connection, Descriptor, Kind};
use acl_testkit::Scratch;
use sea_orm::{ConnectionTrait, DbBackend, TransactionTrait};

use crate::dice::{Dice, seeds};
use crate::schema::query;

const ROUNDS: u64 = 4;
const STATEMENTS: usize = 150;
/// What follows the secured tables' names, and the size of their hidden rows.
const TWINS: [(&str, i64); 2] = [("_large", 5000), ("_small", 1)];

/// An open table, for writes that only read the secured ones.
mod log {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "log")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

pub async fn no_outcome_depends_on_a_hidden_value(scratch: &Scratch) {
    let bob = set_up(scratch).await;
    let (mut faults, mut total, mut answered) = (Vec::new(), 0, 0);
    for seed in seeds(ROUNDS) {
        let mut writer = Writer { dice: Dice::new(seed), backend: scratch.backend, aliases: 0 };
        for _ in 0..STATEMENTS {
            let sql = writer.statement();
            let mut outcomes = Vec::new();
            for (suffix, _) in TWINS {
                outcomes.push(outcome(&bob, &sql, suffix).await);
            }
            if outcomes[0].as_ref().ok() != outcomes[1].as_ref().ok() {
                faults.push(format!("seed {seed}: {sql}\n  {outcomes:?}"));
            }
            total += 1;
            answered += usize::from(outcomes[1].is_ok());
        }
    }
    println!("{answered} of {total} ran without an error");
    assert!(faults.is_empty(), "{} faults\n\n{}", faults.len(), faults.join("\n\n"));
    assert!(2 * answered > total, "only {answered} of {total} ran without an error");
}

/// The rows of a query; or the count of a write, and the rows that it leaves.
async fn outcome(bob: &Connection, sql: &str, suffix: &str) -> Result<Vec<String>, sea_orm::DbErr> {
    let sql = sql.replace('@', suffix);
    if sql.starts_with("SELECT") || sql.starts_with("WITH") {
        return query(bob, &sql).await;
    }
    let transaction = bob.begin().await?;
    let outcome = async {
        let count = transaction.execute_unprepared(&sql).await?.rows_affected();
        let rows = ["file@", "part@", "log"].map(|name| format!("SELECT id, size, n FROM {name}"));
        let mut left = query(&transaction, &rows.join(" UNION ALL ").replace('@', suffix)).await?;
        left.push(count.to_string());
        Ok(left)
    }
    .await;
    transaction.rollback().await?;
    outcome
}

fn overflow(backend: DbBackend, size: &str) -> String {
    match backend {
        DbBackend::Sqlite => format!("abs(-9223372036854775807 - ({size} = 5000))"),
        _ => format!("({size} * 9223372036854775807)"),
    }
}

/// Bob sees the rows 1 and 3 of each table. Only Ann's rows 2 and 4 have 7 for `n`.
async fn set_up(scratch: &Scratch) -> Connection {
    let pool = &scratch.pool;
    Migrator::up(pool, None).await.unwrap();
    let root = Acl::builder(pool.clone()).build().await.unwrap().connect_as_root();
    let (ann, bob) = (root.users().create("ann").await, root.users().create("bob").await);
    let (ann, bob) = (ann.unwrap(), bob.unwrap());
    let (columns, failing) = (
        "id BIGINT PRIMARY KEY, size BIGINT NOT NULL, n BIGINT",
        overflow(scratch.backend, "size"),
    );
    let mut script = format!(
        "CREATE TABLE tally ({columns}); INSERT INTO tally VALUES (0, 0, 0), (1, 1, 1), (5000, 5000, 2);
        CREATE TABLE log ({columns}); INSERT INTO log VALUES (1, 2, 0);
        CREATE VIEW computed AS SELECT id, size, {failing} AS n FROM tally;
        CREATE VIEW picky AS SELECT * FROM tally WHERE {failing} > 0"
    );
    let open = ["tally", "computed", "picky"].into_iter();
    let builder = Acl::builder(pool.clone()).open::<log::Entity>();
    let mut builder = open.fold(builder, |all, name| all.open_read_only(name));
    for (suffix, size) in TWINS {
        let (file, part) = (format!("file{suffix}"), format!("part{suffix}"));
        script += &format!(
            "; CREATE TABLE {file} ({columns}, owner_id BIGINT);
            CREATE TABLE {part} ({columns}, up BIGINT, FOREIGN KEY (up) REFERENCES {file} (id));
            INSERT INTO {file} VALUES (1, 1, 0, {bob}), (2, {size}, 7, {ann}), (3, 0, 1, {bob}), (4, {size}, 7, {ann});
            INSERT INTO {part} SELECT id, size, n, id FROM {file}"
        );
        let parts = Descriptor::new(part.as_str(), Kind::Dependent, &["id"]);
        builder = builder
            .secure_table(Descriptor::new(file.as_str(), Kind::Ownable, &["id"]).owner("owner_id"))
            .secure_table(parts.context("up", file.as_str()));
    }
    pool.execute_unprepared(&script).await.unwrap();
    builder.build().await.unwrap().connect_as(bob).await.unwrap()
}

struct Writer {
    dice: Dice,
    backend: DbBackend,
    aliases: usize,
}

/// A FROM clause with its WHERE, and the aliases that are known there.
struct Rows {
    sql: String,
    scope: Vec<String>,
}

impl Writer {
    fn statement(&mut self) -> String {
        self.aliases = 0;
        if self.dice.percent(30) { self.write() } else { self.query() }
    }

    fn write(&mut self) -> String {
        let table = self.dice.pick(["file@", "part@"]).to_owned();
        let mut scope = vec![table.clone()];
        let (pin, is_mysql) = (self.pin(&table), self.backend == DbBackend::MySql);
        match self.dice.below(7) {
            0 | 1 => format!("DELETE FROM {table} WHERE {pin} AND {}", self.test(&scope, 2)),
            2 | 3 => {
                let (value, test) = (self.value(&scope, 1), self.test(&scope, 2));
                let order = (is_mysql && self.dice.percent(30))
                    .then(|| format!(" ORDER BY {}, id LIMIT 1", self.value(&scope, 1)));
                let order = order.unwrap_or_default();
                format!("UPDATE {table} SET n = {value} WHERE {pin} AND {test}{order}")
            }
            4 => {
                let (other, alias) = self.relation(&mut scope);
                let (value, test) = (self.value(&scope, 1), self.test(&scope, 1));
                let condition = format!("{pin} AND {alias}.id = {table}.size AND {test}");
                match is_mysql {
                    true => format!(
                        "UPDATE {table} JOIN {other} SET {table}.n = {value} WHERE {condition}"
                    ),
                    false => {
                        format!("UPDATE {table} SET n = {value} FROM {other} WHERE {condition}")
                    }
                }
            }
            5 => format!("UPDATE log SET n = {}", self.value_of_subquery(&["log".to_owned()], 2)),
            _ => {
                let Rows { sql, scope } = self.rows(&[], 2);
                let value = self.value(&scope, 1);
                format!("INSERT INTO log (id, size, n) SELECT 10 + t1.id, 0, {value} {sql}")
            }
        }
    }

    fn query(&mut self) -> String {
        let Rows { sql, scope } = self.rows(&[], 2);
        let (one, other) = (self.value(&scope, 2), self.value(&scope, 1));
        let test = self.test(&scope, 1);
        match self.dice.below(15) {
            0 => format!("SELECT count(*), {one} {sql}"),
            1 => format!("SELECT count(*), max({one}) OVER () {sql}"),
            2 => format!("SELECT max({one}), min({other}) {sql}"),
            3 => format!("SELECT {one} {sql} ORDER BY {other}"),
            4 => format!("SELECT DISTINCT {one} {sql}"),
            5 => {
                let all = scope.iter().map(|alias| format!("{alias}.id, {alias}.size, {alias}.n"));
                let all = Vec::from_iter(all).join(", ");
                format!("SELECT count(*), {one} {sql} GROUP BY {all} HAVING {test}")
            }
            6 => format!("SELECT {one}, row_number() OVER () * 0 {sql}"),
            7 => {
                let second = self.rows(&[], 1);
                let set = self.dice.pick(["UNION", "UNION ALL", "EXCEPT", "INTERSECT"]);
                let value = self.value(&second.scope, 1);
                format!("SELECT {one} {sql} {set} SELECT {value} {}", second.sql)
            }
            8 | 9 => {
                let inner = match self.dice.below(4) {
                    0 => {
                        format!("SELECT max({one}) AS id, {other} AS size, 7 AS n {sql} GROUP BY 2")
                    }
                    1 => format!("SELECT DISTINCT 2 AS id, {one} AS size, {other} AS n {sql}"),
                    _ => format!("SELECT 2 AS id, {one} AS size, {other} AS n {sql}"),
                };
                let around = ["c".to_owned()];
                let (value, test) = (self.value(&around, 1), self.test(&around, 1));
                match self.dice.percent(50) {
                    true => format!("WITH c AS ({inner}) SELECT {value} FROM c WHERE {test}"),
                    false => format!("SELECT {value} FROM ({inner}) c WHERE {test}"),
                }
            }
            10 => format!("SELECT sum({one}) OVER (PARTITION BY {other}) {sql}"),
            11 => format!("SELECT count(DISTINCT {one}) {sql} HAVING max({other}) > 0"),
            _ => format!("SELECT {one} {sql}"),
        }
    }

    fn relation(&mut self, scope: &mut Vec<String>) -> (String, String) {
        self.aliases += 1;
        let alias = format!("t{}", self.aliases);
        let name = match self.dice.below(16) {
            0..=4 => "file@",
            5..=8 => "part@",
            9..=11 => "tally",
            12 => "computed",
            13 => "picky",
            14 => "(SELECT * FROM file@)",
            _ => "(SELECT * FROM part@ WHERE id = 2)",
        };
        scope.push(alias.clone());
        (format!("{name} {alias}"), alias)
    }

    /// The scope of the result has `outer` in it too.
    fn rows(&mut self, outer: &[String], depth: usize) -> Rows {
        let mut scope = outer.to_vec();
        let (mut from, first) = self.relation(&mut scope);
        for _ in 0..self.dice.pick([0, 0, 0, 0, 1, 1, 2]) {
            let first = self.dice.pick(&scope[outer.len()..]).clone();
            let (relation, second) = self.relation(&mut scope);
            let join =
                self.dice.pick(["JOIN", "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"]);
            let mut on = match self.dice.below(3) {
                0 => format!("{second}.id = {first}.size"),
                1 => format!("{first}.id = {second}.size"),
                _ => self.pin(&second),
            };
            if self.dice.percent(30) {
                on += &format!(" AND {}", self.test(&scope[outer.len()..], 0));
            }
            from += &format!(" {join} {relation} ON {on}");
        }
        let mut parts = vec![match self.dice.any(outer).filter(|_| self.dice.percent(60)) {
            Some(around) => format!("{first}.id = {around}.size"),
            None => self.pin(&first),
        }];
        parts.extend((0..self.dice.below(3)).map(|_| self.test(&scope, depth)));
        Rows { sql: format!("FROM {from} WHERE {}", parts.join(" AND ")), scope }
    }

    fn pin(&mut self, alias: &str) -> String {
        let test = self.dice.pick(["id = 2", "id = 2", "id = 2", "n = 7", "id = 1", "id < 5"]);
        format!("{alias}.{test}")
    }

    fn test(&mut self, scope: &[String], depth: usize) -> String {
        let not = self.dice.pick(["", "", "NOT "]);
        match self.dice.below(if depth == 0 { 2 } else { 6 }) {
            0 => format!("{} > 0", self.value(scope, depth)),
            1 => format!("{} = {}", self.value(scope, depth), self.value(scope, 0)),
            2 | 3 => format!("{not}EXISTS (SELECT 1 {})", self.rows(scope, depth - 1).sql),
            _ => {
                let outer = if self.dice.percent(50) { scope } else { &[] };
                let Rows { sql, scope: inner } = self.rows(outer, depth - 1);
                let (one, other) = (self.value(scope, 0), self.value(&inner, 0));
                format!("{one} {not}IN (SELECT {other} {sql})")
            }
        }
    }

    fn value(&mut self, scope: &[String], depth: usize) -> String {
        let alias = self.dice.pick(scope);
        match self.dice.below(if depth == 0 { 5 } else { 7 }) {
            0 | 1 => format!("{alias}.size"),
            2 => format!("{alias}.{}", self.dice.pick(["id", "n"])),
            3 | 4 => overflow(self.backend, &format!("{alias}.size")),
            _ => self.value_of_subquery(scope, depth),
        }
    }

    fn value_of_subquery(&mut self, outer: &[String], depth: usize) -> String {
        let Rows { sql, scope } = self.rows(outer, depth - 1);
        let value = self.value(&scope, 0);
        match self.dice.percent(50) {
            true => format!("(SELECT max({value}) {sql})"),
            false => format!("(SELECT {value} {sql} LIMIT 1)"),
        }
    }
}
