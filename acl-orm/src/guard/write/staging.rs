//! Evaluates a subquery once, into a temporary table that a check and the write both read.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::WriteContext;
use crate::base::error::Result;
use crate::base::sql::{Snippet, Sql, Wanted, sql};
use crate::rewrite::Drift;

impl WriteContext<'_> {
    /// Whether a second evaluation would have to be feared, or has been seen to differ.
    pub(super) fn must_stage(&self, drift: Drift) -> bool {
        drift == Drift::Likely || self.care.stages
    }

    /// Returns the name of the table that now has the rows of `query`.
    pub(super) async fn stage(&self, query: Sql) -> Result<Snippet> {
        let db = self.rights.session.db;
        let query = sql!("{self.with}{query}");
        // The driver keeps statements by their text, so each name must always have the same columns.
        let mut hasher = DefaultHasher::new();
        let position = self.staged.lock().await.len();
        (position, query.clone().finish(db.engine, self.values)?.sql).hash(&mut hasher);
        let name = db.engine.temporary_table(hasher.finish() as usize);
        // No rollback removes one on MySQL, so a write that was cancelled may have left it.
        if db.engine.keeps_temporary_tables() {
            self.drop_stage(&name).await?;
        }
        let create = sql!("CREATE TEMPORARY TABLE {name} AS {query}");
        self.staged.lock().await.push(name.clone());
        db.run(self.statement(create)?, Wanted::Effect).await?;
        Ok(name)
    }

    /// A query for the rows of `stage`, which were those of `original`. A temporary table on SQLite has
    /// no collations, but a union has those of its first query.
    pub(super) fn as_collated(&self, original: &Sql, stage: &Snippet) -> Sql {
        let tables = self.rights.session.registry().tables().iter();
        let mut columns = tables.flat_map(|table| &table.physical.columns);
        let may_matter = self.engine().has_affinities()
            && (original.mentions("COLLATE") || columns.any(|column| column.collation.is_some()));
        let first = may_matter.then(|| sql!("SELECT * FROM ({original}) WHERE 0 UNION ALL "));
        sql!("{first}SELECT * FROM {stage}")
    }

    pub(super) async fn drop_stages(&self) -> Result<()> {
        for name in std::mem::take(&mut *self.staged.lock().await) {
            self.drop_stage(&name).await?;
        }
        Ok(())
    }

    async fn drop_stage(&self, name: &Snippet) -> Result<()> {
        let db = self.rights.session.db;
        // Without the word, MySQL would commit the transaction.
        let kind = if db.engine.keeps_temporary_tables() { "TEMPORARY TABLE" } else { "TABLE" };
        db.execute(sql!("DROP {kind} IF EXISTS {name}")).await.map(drop)
    }
}
