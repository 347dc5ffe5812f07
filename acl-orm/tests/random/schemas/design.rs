//! A random schema of three tables: shelves, the parts under them, and memos that point at either.
//!
//! In its SQL, `@` stands for what follows each table's name, so that one text serves the guarded
//! tables and their copy.

use acl_orm::{Descriptor, Kind, PartyId};
use sea_orm::DbBackend;

use super::types::{Family, any_family};
use crate::dice::Dice;

pub const CODES: &[&str] =
    &["'k'", "'K'", "'l'", "'m'", "'mn'", "'o'", "'p'", "'q'", "'r'", "NULL"];
/// What comes before `id` in a key of two columns.
pub const SITES: &[&str] = &["'a'", "'a'", "'a'", "'a'", "'a'", "'A'", "'é'"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unique {
    None,
    Code,
    /// With `n`, which has a default.
    CodeAndNumber,
    Generated,
    Expression,
    /// On MySQL of a prefix, and elsewhere of some rows.
    Partial,
}

#[derive(Debug)]
pub struct Link {
    pub table: usize,
    /// `id` or `code`.
    pub column: &'static str,
    pub type_name: &'static str,
    pub values: &'static [&'static str],
    pub is_context: bool,
    /// Its actions and when it is checked.
    clauses: String,
}

impl Link {
    pub fn is_deferred(&self) -> bool {
        self.clauses.contains("DEFERRED")
    }
}

#[derive(Debug)]
pub struct Table {
    pub name: &'static str,
    pub kind: Kind,
    pub key: Family,
    pub key_type: &'static str,
    pub link: Option<Link>,
    pub unique: Unique,
    pub hides_secret: bool,
    is_partitioned: bool,
}

#[derive(Debug)]
pub struct Design {
    pub backend: DbBackend,
    /// Each primary key begins with the column `site`, which each link to one shares.
    pub has_sites: bool,
    pub tables: Vec<Table>,
}

impl Design {
    pub fn random(dice: &mut Dice, backend: DbBackend) -> Self {
        let mut design = Self { backend, has_sites: dice.percent(25), tables: Vec::new() };
        for (position, name) in ["shelf", "part", "memo"].into_iter().enumerate() {
            let key = any_family(dice, backend);
            let is_partitioned = backend == DbBackend::Postgres && dice.percent(25);
            let unique = match dice.pick([
                Unique::None,
                Unique::Code,
                Unique::Code,
                Unique::CodeAndNumber,
                Unique::Generated,
                Unique::Expression,
                Unique::Partial,
            ]) {
                _ if is_partitioned => Unique::None,
                Unique::Expression if backend == DbBackend::MySql => Unique::Generated,
                unique => unique,
            };
            let kind =
                if position == 1 && dice.percent(60) { Kind::Dependent } else { Kind::Ownable };
            let (key_type, hides_secret) = (*dice.pick(key.types), dice.percent(20));
            design.tables.push(Table {
                name,
                kind,
                key,
                key_type,
                link: None,
                unique,
                hides_secret,
                is_partitioned,
            });
            design.tables[position].link = match position {
                0 => dice.percent(50).then(|| design.link(dice, position, 0, true)),
                1 => Some(design.link(dice, position, 0, true)),
                _ => {
                    let to = dice.below(2) as usize;
                    Some(design.link(dice, position, to, false))
                }
            };
        }
        design
    }

    fn link(&self, dice: &mut Dice, from: usize, table: usize, is_context: bool) -> Link {
        let target = &self.tables[table];
        let (column, type_name, values) = match !is_context
            && target.unique == Unique::Code
            && dice.percent(70)
        {
            true => ("code", "VARCHAR(4)", CODES),
            false if dice.percent(35) => ("id", *dice.pick(target.key.types), target.key.values),
            false => ("id", target.key_type, target.key.values),
        };
        let mut actions = vec!["CASCADE", "CASCADE", "NO ACTION", "RESTRICT"];
        // They would set the site too, which is a part of the key.
        if self.tables[from].kind != Kind::Dependent && !(self.has_sites && column == "id") {
            actions.push("SET NULL");
            actions.extend((self.backend != DbBackend::MySql).then_some("SET DEFAULT"));
        }
        let mut clauses =
            format!("ON DELETE {} ON UPDATE {}", dice.pick(&actions), dice.pick(&actions));
        if self.backend != DbBackend::MySql && dice.percent(15) {
            clauses += " DEFERRABLE INITIALLY DEFERRED";
        }
        Link { table, column, type_name, values, is_context, clauses }
    }

    pub fn key(&self) -> &'static [&'static str] {
        if self.has_sites { &["site", "id"] } else { &["id"] }
    }

    fn foreign_key(&self, link: &Link) -> String {
        let site = if self.has_sites && link.column == "id" { "site, " } else { "" };
        let target = self.tables[link.table].name;
        format!("FOREIGN KEY ({site}link) REFERENCES {target}@ ({site}{})", link.column)
    }

    /// A table that takes any rows for `table` whose links fit and point at something.
    pub fn create_link_tester(&self, table: &Table) -> Option<String> {
        let link = table.link.as_ref()?;
        let required = if table.kind == Kind::Dependent { " NOT NULL" } else { "" };
        Some(format!(
            "CREATE TABLE tester@ (id {}, code VARCHAR(4), note VARCHAR(20), n INTEGER, {}, link {}{required}, {})",
            table.key_type,
            self.site_column(),
            link.type_name,
            self.foreign_key(link)
        ))
    }

    fn site_column(&self) -> String {
        let spelling = match self.backend {
            DbBackend::Sqlite => " COLLATE NOCASE",
            DbBackend::MySql => " CHARACTER SET latin1",
            _ => "",
        };
        format!("site VARCHAR(2){spelling} NOT NULL DEFAULT 'a'")
    }

    /// Whether a foreign key's type is not that of the key which it points at.
    pub fn has_unlike_types(&self) -> bool {
        let mut links = self.tables.iter().filter_map(|table| table.link.as_ref());
        links.any(|link| link.column == "id" && link.type_name != self.tables[link.table].key_type)
    }

    /// The owner's default stands in, on the copy, for what the guard fills in.
    pub fn create(&self, dice: &mut Dice, owner: PartyId) -> Vec<String> {
        self.tables.iter().flat_map(|table| self.create_table(dice, table, owner)).collect()
    }

    fn create_table(&self, dice: &mut Dice, table: &Table, owner: PartyId) -> Vec<String> {
        let Table { name, key_type, .. } = table;
        let mut items = vec![
            format!("id {key_type} NOT NULL"),
            self.site_column(),
            "code VARCHAR(4), n INTEGER NOT NULL DEFAULT 1, note VARCHAR(20), secret VARCHAR(20)"
                .to_owned(),
            format!(
                "mark INTEGER NOT NULL DEFAULT 0, owner_id BIGINT DEFAULT {owner}, inherit BOOLEAN DEFAULT TRUE"
            ),
        ];
        let mut later = Vec::new();
        match (table.unique, self.backend) {
            (Unique::Generated, _) => items
                .push("folded VARCHAR(4) GENERATED ALWAYS AS (lower(code)) STORED UNIQUE".into()),
            (Unique::Expression, _) => {
                later.push(format!("CREATE UNIQUE INDEX {name}@_u ON {name}@ (lower(code))"))
            }
            (Unique::Partial, DbBackend::MySql) => {
                later.push(format!("CREATE UNIQUE INDEX u ON {name}@ (code(1))"))
            }
            (Unique::Partial, _) => {
                later.push(format!("CREATE UNIQUE INDEX {name}@_u ON {name}@ (code) WHERE n < 3"))
            }
            _ => {}
        }
        let mut constraints = vec![format!("PRIMARY KEY ({})", self.key().join(", "))];
        constraints.extend(match table.unique {
            Unique::Code => Some("UNIQUE (code)".to_owned()),
            Unique::CodeAndNumber => Some("UNIQUE (code, n)".to_owned()),
            _ => None,
        });
        let mut partitions = Vec::new();
        if table.is_partitioned {
            let partition = |part| {
                format!(
                    "CREATE TABLE {name}@_{part} PARTITION OF {name}@ FOR VALUES WITH (MODULUS 2, REMAINDER {part})"
                )
            };
            partitions.extend([0, 1].map(partition));
        }
        if let Some(link) = &table.link {
            let rest = match table.kind {
                Kind::Dependent => " NOT NULL".to_owned(),
                _ if link.clauses.contains("DEFAULT") => {
                    // The longest values do not fit every type of their family.
                    let fits =
                        |value: &&&str| !value.starts_with("42949") && !value.starts_with("10000");
                    let values: Vec<_> = link.values.iter().filter(fits).collect();
                    format!(" DEFAULT ({})", dice.pick(&values))
                }
                _ => String::new(),
            };
            items.push(format!("link {}{rest}", link.type_name));
            let key = format!("{} {}", self.foreign_key(link), link.clauses);
            match table.is_partitioned && !link.is_context {
                true => {
                    later.extend([0, 1].map(|part| format!("ALTER TABLE {name}@_{part} ADD {key}")))
                }
                false => constraints.push(key),
            }
        }
        let options = match self.backend {
            _ if table.is_partitioned => " PARTITION BY HASH (id)",
            DbBackend::Sqlite if dice.percent(20) => " WITHOUT ROWID",
            _ => "",
        };
        let create = format!(
            "CREATE TABLE {name}@ ({}, {}){options}",
            items.join(", "),
            constraints.join(", ")
        );
        [vec![create], partitions, later].concat()
    }

    pub fn descriptor(&self, table: &Table, suffix: &str) -> Descriptor {
        let mut descriptor =
            Descriptor::new(format!("{}{suffix}", table.name).as_str(), table.kind, self.key());
        if let Some(link) = table.link.as_ref().filter(|link| link.is_context) {
            let parent = format!("{}{suffix}", self.tables[link.table].name);
            for column in self.has_sites.then_some("site").into_iter().chain(["link"]) {
                descriptor = descriptor.context(column, parent.as_str());
            }
        }
        if table.kind == Kind::Ownable {
            descriptor = descriptor.owner("owner_id");
            if table.link.as_ref().is_some_and(|link| link.is_context) {
                descriptor = descriptor.inherit("inherit");
            }
        }
        if table.hides_secret { descriptor.hideable("secret") } else { descriptor }
    }

    /// A query for each row as one text, which tells apart any two values. `marked` picks the hidden
    /// rows, with their secrets, or the others without.
    pub fn dump(&self, marked: bool) -> String {
        let rows = self.tables.iter().map(|table| {
            let mut columns = vec!["site", "id", "code", "n", "note", "owner_id", "inherit"];
            columns.extend(table.link.as_ref().map(|_| "link"));
            columns.extend(marked.then_some("secret"));
            let cells: Vec<_> = columns.iter().map(|column| self.spelled(column)).collect();
            let line = match self.backend {
                DbBackend::MySql => {
                    format!("CONCAT_WS(' ', '{}', {})", table.name, cells.join(", "))
                }
                _ => format!("'{} ' || {}", table.name, cells.join(" || ' ' || ")),
            };
            format!("SELECT {line} FROM {}@ WHERE mark = {}", table.name, u8::from(marked))
        });
        rows.collect::<Vec<_>>().join(" UNION ALL ")
    }

    pub fn spelled(&self, column: &str) -> String {
        match self.backend {
            DbBackend::Sqlite => format!("typeof({column}) || ':' || hex({column})"),
            DbBackend::Postgres => {
                format!("COALESCE('[' || CAST({column} AS text) || ']', '-') COLLATE \"C\"")
            }
            _ => format!("COALESCE(HEX(CAST({column} AS BINARY)), '-')"),
        }
    }
}
