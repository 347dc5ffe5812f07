//! Schema changes that can be repeated, since MySQL cannot roll back a half-done migration.

use sea_orm::{ConnectionTrait, DbBackend, DbErr, Statement};
use sea_orm_migration::SchemaManager;

/// One of the library's tables. In `body`, `NAME` and `DOCUMENT` stand for text types that compare
/// byte for byte on every engine.
pub(crate) struct NewTable {
    pub name: &'static str,
    pub body: &'static str,
    /// The columns of each index besides the constraints' own.
    pub indexes: &'static [&'static [&'static str]],
}

impl NewTable {
    pub async fn create(&self, manager: &SchemaManager<'_>) -> Result<(), DbErr> {
        let (name, document, options) = match manager.get_database_backend() {
            DbBackend::MySql => ("VARBINARY(1020)", "LONGBLOB", " ENGINE = InnoDB"),
            DbBackend::Postgres => ("TEXT COLLATE \"C\"", "TEXT", ""),
            _ => ("TEXT", "TEXT", ""),
        };
        let body = self.body.replace("NAME", name).replace("DOCUMENT", document);
        run(manager, &format!("CREATE TABLE IF NOT EXISTS {} ({body}){options}", self.name))
            .await?;
        let table = Table { manager, schema: None, name: self.name };
        for columns in self.indexes {
            table.add_index(&format!("{}_by_{}", self.name, columns.join("_")), columns).await?;
        }
        Ok(())
    }

    pub async fn remove(&self, manager: &SchemaManager<'_>) -> Result<(), DbErr> {
        run(manager, &format!("DROP TABLE IF EXISTS {}", self.name)).await
    }
}

pub(crate) async fn run(manager: &SchemaManager<'_>, sql: &str) -> Result<(), DbErr> {
    manager.get_connection().execute_unprepared(sql).await.map(drop)
}

/// Inserts rows, leaving those that are there already.
pub(crate) async fn seed(manager: &SchemaManager<'_>, rows: &str) -> Result<(), DbErr> {
    let sql = match manager.get_database_backend() {
        DbBackend::MySql => format!("INSERT IGNORE INTO {rows}"),
        _ => format!("INSERT INTO {rows} ON CONFLICT DO NOTHING"),
    };
    run(manager, &sql).await
}

/// A table that exists.
pub(crate) struct Table<'a> {
    pub manager: &'a SchemaManager<'a>,
    pub schema: Option<&'a str>,
    pub name: &'a str,
}

impl Table<'_> {
    pub async fn add_column(&self, column: &str, definition: &str) -> Result<(), DbErr> {
        if self.has_column(column).await? {
            return Ok(());
        }
        self.alter(&format!("ADD COLUMN {} {definition}", self.quote(column))).await
    }

    pub async fn drop_column(&self, column: &str) -> Result<(), DbErr> {
        if !self.has_column(column).await? {
            return Ok(());
        }
        self.alter(&format!("DROP COLUMN {}", self.quote(column))).await
    }

    pub async fn add_index(&self, index: &str, columns: &[&str]) -> Result<(), DbErr> {
        let columns = columns.iter().map(|c| self.quote(c)).collect::<Vec<_>>().join(", ");
        let table = self.qualified(self.name);
        let target = match self.manager.get_database_backend() {
            DbBackend::MySql if self.has_mysql_index(index).await? => return Ok(()),
            DbBackend::MySql => format!("{} ON {table}", self.quote(index)),
            DbBackend::Postgres => format!("IF NOT EXISTS {} ON {table}", self.quote(index)),
            _ => format!("IF NOT EXISTS {} ON {}", self.qualified(index), self.quote(self.name)),
        };
        run(self.manager, &format!("CREATE INDEX {target} ({columns})")).await
    }

    pub async fn drop_index(&self, index: &str) -> Result<(), DbErr> {
        if self.manager.get_database_backend() != DbBackend::MySql {
            return run(self.manager, &format!("DROP INDEX IF EXISTS {}", self.qualified(index)))
                .await;
        }
        if !self.has_mysql_index(index).await? {
            return Ok(());
        }
        self.alter(&format!("DROP INDEX {}", self.quote(index))).await
    }

    async fn alter(&self, change: &str) -> Result<(), DbErr> {
        run(self.manager, &format!("ALTER TABLE {} {change}", self.qualified(self.name))).await
    }

    async fn has_column(&self, column: &str) -> Result<bool, DbErr> {
        let sql = match self.manager.get_database_backend() {
            DbBackend::MySql => {
                "SELECT 1 FROM information_schema.columns WHERE table_schema = \
                 COALESCE(?, DATABASE()) AND table_name = ? AND column_name = ?"
            }
            DbBackend::Postgres => {
                "SELECT 1 FROM pg_attribute WHERE attrelid = to_regclass(concat_ws('.', \
                 quote_ident($1), quote_ident($2))) AND attname = $3 AND NOT attisdropped"
            }
            _ => {
                "SELECT 1 FROM pragma_table_info(?2, COALESCE(?1, 'main')) \
                 WHERE name = ?3 COLLATE NOCASE"
            }
        };
        self.finds(sql, column).await
    }

    async fn has_mysql_index(&self, index: &str) -> Result<bool, DbErr> {
        let sql = "SELECT 1 FROM information_schema.statistics WHERE table_schema = \
                   COALESCE(?, DATABASE()) AND table_name = ? AND index_name = ?";
        self.finds(sql, index).await
    }

    async fn finds(&self, sql: &str, name: &str) -> Result<bool, DbErr> {
        let values = [self.schema.map(str::to_owned).into(), self.name.into(), name.into()];
        let query =
            Statement::from_sql_and_values(self.manager.get_database_backend(), sql, values);
        Ok(self.manager.get_connection().query_one_raw(query).await?.is_some())
    }

    fn qualified(&self, name: &str) -> String {
        match self.schema {
            Some(schema) => format!("{}.{}", self.quote(schema), self.quote(name)),
            None => self.quote(name),
        }
    }

    fn quote(&self, name: &str) -> String {
        let mark = if self.manager.get_database_backend() == DbBackend::MySql { "`" } else { "\"" };
        format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
    }
}
