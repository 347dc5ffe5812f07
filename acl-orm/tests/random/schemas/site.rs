//! The tables of one [`Design`], twice: guarded with Ann's hidden rows, and unguarded without them.

use acl_orm::{Acl, Connection, Error, Kind, Operation, PartyId, Permission, Rule};
use acl_testkit::Scratch;
use sea_orm::{ConnectionTrait, DatabaseConnection, DbBackend, DbErr, TransactionTrait};

use super::design::{CODES, Design, SITES, Table};
use super::writes::{Form, Write, spell};
use crate::dice::Dice;
use crate::schema::query;

/// In every hidden row, and every hidden column.
pub const SECRET: &str = "classified";
const ATTEMPTS_PER_TABLE: usize = 5;

#[derive(Debug)]
pub struct Outcome {
    /// The count, or the rows that were returned.
    pub result: Result<Vec<String>, Error>,
    /// The visible rows, if they have changed.
    pub visible: Option<Vec<String>>,
    pub changes_hidden_rows: bool,
    /// It has left a row among its own ancestors.
    pub has_loop: bool,
}

impl Outcome {
    pub fn is_like(&self, other: &Self) -> bool {
        self.result.as_ref().ok() == other.result.as_ref().ok() && self.visible == other.visible
    }
}

/// One set of the tables, and the statements that fill it.
#[derive(Default)]
struct Tables {
    suffix: String,
    rows: Vec<String>,
}

pub struct Site<'a> {
    pub design: Design,
    pool: &'a DatabaseConnection,
    bob: Connection,
    definitions: Vec<String>,
    original: Tables,
    copy: Tables,
    visible: Vec<String>,
    hidden: Vec<String>,
}

impl<'a> Site<'a> {
    pub async fn open(scratch: &'a Scratch, dice: &mut Dice, seed: u64) -> Self {
        let (pool, root) = (
            &scratch.pool,
            Acl::builder(scratch.pool.clone()).build().await.unwrap().connect_as_root(),
        );
        let user = async |name: &str| root.users().create(format!("{name}{seed}")).await.unwrap();
        let (ann, bob) = (user("ann").await, user("bob").await);
        let tables = |suffix: String| Tables { suffix, ..Tables::default() };
        let (original, copy) = (tables(format!("_{seed}")), tables(format!("_{seed}_copy")));
        let (design, definitions) = loop {
            let design = Design::random(dice, scratch.backend);
            let definitions = design.create(dice, bob);
            // An engine does not take a foreign key between every two types.
            match run_all(pool, &definitions, &original.suffix).await {
                Ok(()) => break (design, definitions),
                Err(_) => drop_tables(pool, &design, &original.suffix).await,
            }
        };
        run_all(pool, &definitions, &copy.suffix).await.unwrap();
        let bob = secure(pool, &design, &original.suffix, bob).await;
        let mut site = Self {
            design,
            pool,
            bob,
            definitions,
            original,
            copy,
            visible: Vec::new(),
            hidden: Vec::new(),
        };
        site.fill(dice, ann).await;
        (site.visible, site.hidden) =
            (site.dump(&site.original, false).await, site.dump(&site.original, true).await);
        assert_eq!(site.dump(&site.copy, false).await, site.visible, "{}", site.story());
        site
    }

    /// The engine decides which of some random rows fit, and whose parent each has.
    async fn fill(&mut self, dice: &mut Dice, ann: PartyId) {
        let fits = async |row: &str, tables: &Tables| {
            self.pool.execute_unprepared(&row.replace('@', &tables.suffix)).await.is_ok()
        };
        for table in &self.design.tables {
            for is_hidden in (0..2 * ATTEMPTS_PER_TABLE).map(|attempt| attempt % 2 == 1) {
                for _ in 0..4 {
                    let row = new_row(dice, &self.design, table, is_hidden.then_some(ann));
                    let on_copy = if table.hides_secret {
                        row.replacen(&format!("'{SECRET}')"), "NULL)", 1)
                    } else {
                        row.clone()
                    };
                    // A row that fits there too has a parent of Bob's, or none.
                    let fits_copy = (!is_hidden || table.kind == Kind::Dependent)
                        && fits(&on_copy, &self.copy).await;
                    let is_added = fits_copy != is_hidden && fits(&row, &self.original).await;
                    if is_added && self.has_loop(&self.original).await {
                        self.restore(&self.original).await;
                    } else if is_added {
                        self.original.rows.push(row);
                        self.copy.rows.extend(fits_copy.then_some(on_copy));
                        break;
                    }
                    if fits_copy {
                        self.restore(&self.copy).await;
                    }
                }
            }
        }
    }

    /// Under a collation, even two spellings can make a row its own parent. The guard hides a loop.
    async fn has_loop(&self, tables: &Tables) -> bool {
        let sql = "WITH RECURSIVE up (site, link, steps) AS (SELECT site, link, 0 FROM shelf@ UNION ALL
            SELECT s.site, s.link, steps + 1 FROM up JOIN shelf@ s ON s.site = up.site AND s.id = up.link
            WHERE steps < 30) SELECT 'loop' FROM up WHERE steps = 30";
        self.design.tables[0].link.is_some()
            && !query(self.pool, &sql.replace('@', &tables.suffix)).await.unwrap().is_empty()
    }

    async fn restore(&self, tables: &Tables) {
        let (first, last) = match self.design.backend {
            DbBackend::Sqlite => ("BEGIN; PRAGMA defer_foreign_keys = ON", "COMMIT"),
            DbBackend::Postgres => ("BEGIN; SET LOCAL synchronous_commit = off", "COMMIT"),
            _ => ("BEGIN", "COMMIT"),
        };
        let mut script = vec![first.to_owned(), "DELETE FROM memo@; DELETE FROM part@".to_owned()];
        script.extend(
            self.design.tables[0].link.as_ref().map(|_| "UPDATE shelf@ SET link = NULL".to_owned()),
        );
        script.push("DELETE FROM shelf@".to_owned());
        script.extend(tables.rows.iter().cloned().chain([last.to_owned()]));
        let script = script.join("; ").replace('@', &tables.suffix);
        self.pool
            .execute_unprepared(&script)
            .await
            .unwrap_or_else(|error| panic!("{error}: {}", self.story()));
    }

    async fn dump(&self, tables: &Tables, marked: bool) -> Vec<String> {
        query(self.pool, &self.design.dump(marked).replace('@', &tables.suffix)).await.unwrap()
    }

    /// Looks at what a write did to `tables`, and puts them back as they were.
    async fn outcome(&self, tables: &Tables, result: Result<Vec<String>, DbErr>) -> Outcome {
        let visible = Some(self.dump(tables, false).await).filter(|rows| *rows != self.visible);
        let has_hidden_rows = tables.suffix == self.original.suffix;
        let changes_hidden_rows = has_hidden_rows && self.dump(tables, true).await != self.hidden;
        let has_loop = visible.is_some() && self.has_loop(tables).await;
        if visible.is_some() || changes_hidden_rows || result.is_ok() {
            self.restore(tables).await;
        }
        Outcome { result: result.map_err(Error::from), visible, changes_hidden_rows, has_loop }
    }

    pub async fn run_guarded(&self, write: &Write, in_transaction: bool) -> Outcome {
        let sql = spell(&write.sql, &self.original.suffix, false);
        let result = match in_transaction {
            false => self.run(&self.bob, write, &sql).await,
            true => {
                let transaction = self.bob.begin().await.unwrap();
                let result = self.run(&transaction, write, &sql).await;
                transaction.commit().await.and(result)
            }
        };
        self.outcome(&self.original, result).await
    }

    /// Guarded, on the rows of the copy.
    pub async fn run_without_hidden_rows(&self, write: &Write) -> Outcome {
        let suffix = self.original.suffix.clone();
        self.restore(&Tables { suffix, rows: self.copy.rows.clone() }).await;
        self.run_guarded(write, false).await
    }

    /// Whether the link of each row of an insert can be stored on the copy, as it is before the insert.
    pub async fn links_fit(&self, write: &Write) -> bool {
        let create = self.design.create_link_tester(&self.design.tables[write.table]);
        let (Some(create), Some(rows)) = (create, &write.rows) else { return true };
        let run = async |sql: &str| {
            self.pool.execute_unprepared(&spell(sql, &self.copy.suffix, false)).await
        };
        run(&create).await.unwrap();
        let fit = run(&format!("INSERT INTO tester@ {rows}")).await.is_ok();
        run("DROP TABLE tester@").await.unwrap();
        fit
    }

    /// Whether SQLite, unguarded, updates a hidden row even to the values that it has.
    pub async fn touches_hidden_row(&self, write: &Write) -> bool {
        let for_each_table = async |sql: &str| {
            let statements = self.design.tables.iter().map(|table| sql.replace('#', table.name));
            run_all(self.pool, &Vec::from_iter(statements), &self.original.suffix).await.unwrap();
        };
        for_each_table(
            "CREATE TRIGGER on_#@ BEFORE UPDATE ON #@ WHEN old.mark = 1 BEGIN SELECT RAISE(ABORT, 'touched'); END",
        )
        .await;
        let sql = spell(&write.sql, &self.original.suffix, true);
        let result = self.run(self.pool, write, &sql).await;
        for_each_table("DROP TRIGGER on_#@").await;
        let outcome = self.outcome(&self.original, result).await;
        outcome.result.is_err_and(|error| error.to_string().contains("touched"))
    }

    /// Whether SQLite, on the copy, leaves a row under another spelling of a key that was there.
    pub async fn respells_a_key(&self, write: &Write) -> bool {
        let name = self.design.tables[write.table].name;
        let result = self.run(self.pool, write, &spell(&write.sql, &self.copy.suffix, false)).await;
        let respelled = format!(
            "SELECT 'row' FROM {name}{} new JOIN {name}{} old ON new.id = old.id AND new.site = old.site
            WHERE old.mark = 0 AND quote(new.id) || new.site <> quote(old.id) || old.site",
            self.copy.suffix, self.original.suffix
        );
        let rows = query(self.pool, &respelled).await.unwrap();
        self.outcome(&self.copy, result).await;
        !rows.is_empty()
    }

    pub async fn run_on_copy(&self, write: &Write) -> Outcome {
        let result = self.run(self.pool, write, &spell(&write.sql, &self.copy.suffix, false)).await;
        self.outcome(&self.copy, result).await
    }

    /// Unguarded beside the hidden rows, which each condition leaves out.
    pub async fn run_by_hand(&self, write: &Write) -> Outcome {
        let sql = spell(&write.sql, &self.original.suffix, true)
            .replace("COALESCE(secret,", "COALESCE(NULL,")
            .replace(", secret", ", NULL");
        self.outcome(&self.original, self.run(self.pool, write, &sql).await).await
    }

    async fn run(
        &self,
        db: &impl ConnectionTrait,
        write: &Write,
        sql: &str,
    ) -> Result<Vec<String>, DbErr> {
        if sql.contains("RETURNING") {
            return query(db, sql).await;
        }
        let count = db.execute_unprepared(sql).await?.rows_affected();
        // MySQL counts a row that replaces its very twin as one, and the guard as two.
        let is_comparable =
            !(write.form == Form::Replace && self.design.backend == DbBackend::MySql);
        Ok(Vec::from_iter(is_comparable.then(|| count.to_string())))
    }

    /// All that it takes to make the guarded tables again.
    pub fn story(&self) -> String {
        [&self.definitions[..], &self.original.rows].concat().join(";\n")
    }

    pub async fn close(self) {
        for tables in [&self.original, &self.copy] {
            self.restore(&Tables { suffix: tables.suffix.clone(), rows: Vec::new() }).await;
            drop_tables(self.pool, &self.design, &tables.suffix).await;
        }
    }
}

async fn run_all(
    pool: &DatabaseConnection,
    statements: &[String],
    suffix: &str,
) -> Result<(), DbErr> {
    pool.execute_unprepared(&statements.join("; ").replace('@', suffix)).await.map(drop)
}

async fn drop_tables(pool: &DatabaseConnection, design: &Design, suffix: &str) {
    let drops: Vec<_> = design
        .tables
        .iter()
        .rev()
        .map(|table| format!("DROP TABLE IF EXISTS {}@", table.name))
        .collect();
    run_all(pool, &drops, suffix).await.unwrap();
}

async fn secure(
    pool: &DatabaseConnection,
    design: &Design,
    suffix: &str,
    user: PartyId,
) -> Connection {
    let descriptors = design.tables.iter().map(|table| design.descriptor(table, suffix));
    let acl =
        descriptors.fold(Acl::builder(pool.clone()), |builder, table| builder.secure_table(table));
    let acl = acl.build().await.unwrap_or_else(|error| panic!("{error}: {design:#?}"));
    let root = acl.connect_as_root();
    let role = root.roles().create(format!("makers{suffix}").as_str()).await.unwrap();
    root.roles().add_member(role, user).await.unwrap();
    for rule in root.rules().list().await.unwrap() {
        root.rules().remove(rule.0).await.unwrap();
    }
    for table in &design.tables {
        let name = format!("{}{suffix}", table.name);
        root.roles().grant_on(role, name.as_str(), Permission::CREATE).await.unwrap();
        if table.hides_secret {
            root.rules()
                .add(Rule::refuse(Operation::GET).on_table(name.as_str()).target("secret"))
                .await
                .unwrap();
        }
    }
    acl.connect_as(user).await.unwrap()
}

/// With `stranger`, a row of theirs that inherits nothing.
fn new_row(dice: &mut Dice, design: &Design, table: &Table, stranger: Option<PartyId>) -> String {
    let note = stranger.map_or_else(|| dice.below(9).to_string(), |_| SECRET.to_owned());
    let mut cells = vec![
        ("id", (*dice.pick(table.key.values)).to_owned()),
        ("code", (*dice.pick(CODES)).to_owned()),
        ("n", (1 + dice.below(3)).to_string()),
        ("note", format!("'{note}'")),
    ];
    if let Some(link) = &table.link {
        let is_unset = table.kind != Kind::Dependent && dice.percent(30);
        let id = &cells[0].1;
        let value =
            *dice.pick(link.values.iter().filter(|value| table.name != "shelf" || *value != id));
        cells.push(("link", if is_unset { "NULL" } else { value }.to_owned()));
    }
    cells.extend(design.has_sites.then(|| ("site", (*dice.pick(SITES)).to_owned())));
    if let Some(owner) = stranger {
        cells.extend([
            ("mark", "1".to_owned()),
            ("owner_id", owner.to_string()),
            ("inherit", "FALSE".to_owned()),
        ]);
    }
    cells.extend(
        (table.hides_secret || stranger.is_some()).then(|| ("secret", format!("'{SECRET}'"))),
    );
    let (columns, values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
    format!("INSERT INTO {}@ ({}) VALUES ({})", table.name, columns.join(", "), values.join(", "))
}
