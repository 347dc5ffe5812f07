//! Reads users' identifiers from the application's own tables, and makes users and owners of them.

use std::collections::BTreeSet;

use acl_core::PartyId;

use super::state::Counter;
use super::{Store, parties};
use crate::base::error::{Error, Result};
use crate::base::sql::{Column, Key, Lock, Predicate, Snippet, Sql, bind, in_keys, sql};
use crate::schema::catalog::Physical;
use crate::schema::registry::{Table, TableId};

/// A column of the application's that holds identifiers of users.
pub(crate) struct UserColumn {
    table: Snippet,
    key: Vec<Column>,
    column: Column,
    /// The table again, with its owner column, if that is to be filled.
    pub owned: Option<(TableId, Column)>,
}

impl UserColumn {
    pub fn new(table: &Physical, key: &[Column], column: &str) -> Result<Self> {
        let missing = || Error::NotFound(format!("the column `{}.{column}`", table.place.1));
        let column = table.column(column).ok_or_else(missing)?.clone();
        // MySQL sorts those in one order, and compares them in another.
        if key.iter().any(|column| matches!(column.type_name.as_str(), "enum" | "set")) {
            return Err(Error::Invalid(format!(
                "`{}` cannot be read in batches, since its key has an ENUM or a SET",
                table.place.1
            )));
        }
        Ok(Self { table: table.sql.clone(), key: key.to_vec(), column, owned: None })
    }

    /// `FROM` and `WHERE` for the rows `t` that are still to be looked at.
    fn pending(&self) -> Sql {
        let has_no_owner =
            self.owned.as_ref().map(|(_, owner)| sql!(" AND t.{owner.quoted} IS NULL"));
        // SQLite lets a primary key be NULL, and nothing comes after that.
        let needed = self.key.iter().filter(|column| column.is_nullable).chain([&self.column]);
        let has_value =
            Sql::join(needed.map(|column| sql!("t.{column.quoted} IS NOT NULL")), " AND ");
        sql!("FROM {self.table} t WHERE {has_value}{has_no_owner}")
    }
}

impl Store<'_> {
    pub async fn count_pending(self, source: &UserColumn) -> Result<u64> {
        let counts = self.db.integers(sql!("SELECT COUNT(*) {source.pending()}")).await?;
        Ok(counts.into_iter().sum::<i64>().unsigned_abs())
    }

    /// The key and the identifier of each pending row that `rest` picks.
    async fn pending_where(self, source: &UserColumn, rest: Sql) -> Result<Vec<(Key, String)>> {
        let list =
            Sql::list(source.key.iter().chain([&source.column]).map(|column| column.select("t")));
        let query = sql!("SELECT {list} {source.pending()} AND {rest}");
        self.db
            .rows(query, |row| Ok((row.key(&source.key)?, row.cell(&source.column)?.to_string())))
            .await
    }

    /// The next `count` pending rows past the key `after`.
    pub async fn next_pending(
        self,
        source: &UserColumn,
        after: Option<&Key>,
        count: u32,
    ) -> Result<Vec<(Key, String)>> {
        let key = Sql::list(source.key.iter().map(|column| column.of("t")));
        let later = after.map_or(Predicate::Always, |last| {
            let last = source.key.iter().zip(last).map(|(column, cell)| column.bind(cell));
            Predicate::When(sql!("({key}) > ({Sql::list(last)})"))
        });
        self.pending_where(source, sql!("{later} ORDER BY {key} LIMIT {bind(i64::from(count))}"))
            .await
    }

    /// Locks those of the `picked` rows that are still pending, and reads them again.
    pub async fn lock_pending(
        self,
        source: &UserColumn,
        picked: &[(Key, String)],
    ) -> Result<Vec<(Key, String)>> {
        let these = in_keys("t", &source.key, picked.iter().map(|row| &row.0));
        self.pending_where(source, sql!("{these}{self.db.engine.lock(Lock::Change)}")).await
    }

    pub async fn fill_owner(
        self,
        table: &Table,
        owner: &Column,
        keys: &[&Key],
        user: PartyId,
    ) -> Result<()> {
        let these = in_keys(table.sql(), &table.key, keys.iter().copied());
        self.run(sql!("UPDATE {table.sql()} SET {owner.quoted} = {user} WHERE {these}")).await
    }

    /// Returns their ids, in the order of `names`. The state row must be locked.
    pub async fn add_users(self, names: &BTreeSet<&str>) -> Result<Vec<PartyId>> {
        let ids =
            Vec::from_iter(self.next_ids(Counter::Record, names.len()).await?.map(PartyId::new));
        let rows = ids
            .iter()
            .zip(names)
            .map(|(id, name)| sql!("({id}, {parties::USER}, {self.text(name)})"));
        let rows = Sql::list(rows);
        self.run(sql!("INSERT INTO acl_party (id, kind, name) VALUES {rows}")).await.map(|()| ids)
    }

    /// A job fills these tables faster than a planner may notice. Taking them for small, it would read
    /// them whole for each batch.
    pub async fn refresh_statistics(self) -> Result<()> {
        if self.db.engine.needs_fresh_statistics() {
            self.run(sql!("ANALYZE acl_party, acl_audit")).await?;
        }
        Ok(())
    }
}
