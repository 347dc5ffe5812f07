//! The differences from the copy that the manual lists. Each must be borne out by the database: the
//! wording of an error is never enough.

use acl_orm::Error;
use sea_orm::DbBackend;

use super::design::Unique;
use super::site::{Outcome, Site};
use super::writes::{Form, Write};

pub const MET_HIDDEN_ROW: &str = "met a hidden row";

/// A write whose guarded outcome is not the copy's.
pub struct Difference<'a> {
    pub site: &'a Site<'a>,
    pub write: &'a Write,
    pub guarded: &'a Outcome,
    pub expected: &'a Outcome,
}

impl Difference<'_> {
    /// Says what kind of case it is, if it is one that the manual lists.
    pub async fn excuse(&self) -> Option<&'static str> {
        let by_the_manual = match &self.guarded.result {
            Ok(_) => self.had_no_row().then_some("had no row for a value that does not fit"),
            Err(error) => self.reason_for(error).await,
        };
        match by_the_manual {
            None => self.met_hidden_row().await.then_some(MET_HIDDEN_ROW),
            known => known,
        }
    }

    fn had_no_row(&self) -> bool {
        let does_not_fit = |error: &Error| error.to_string().contains("out of range");
        self.write.form == Form::Update
            && self.guarded.visible.is_none()
            && self.expected.result.as_ref().is_err_and(does_not_fit)
    }

    /// The refusals that do not depend on any hidden row's being in the way.
    async fn reason_for(&self, error: &Error) -> Option<&'static str> {
        let Self { site, write, expected, .. } = self;
        let says = |words: &str| error.to_string().contains(words);
        let links = || site.design.tables.iter().filter_map(|table| table.link.as_ref());
        match error {
            Error::Invalid(_) if says("primary key") => {
                let mut to_it = links().filter(|link| link.table == write.table);
                let is_pointed_at = to_it.clone().next().is_some();
                let is_known_by_code = to_it.any(|link| link.column == "code");
                let replaces_it = write.form == Form::Replace
                    && self.is_on(DbBackend::Sqlite)
                    && (is_known_by_code || (is_pointed_at && site.respells_a_key(write).await));
                (replaces_it || write.sql.contains("SET id = ")).then_some("changed a primary key")
            }
            Error::Invalid(_) if says("its own ancestor") => {
                expected.has_loop.then_some("made a loop")
            }
            Error::NotFound(_) if expected.has_loop => Some("made a loop"),
            // Each row is checked, even one that is then skipped, replaced or overwritten.
            Error::NotFound(_) | Error::Invalid(_) if self.may_not_store_each_row() => {
                (!site.links_fit(write).await).then_some("offered a link that does not fit")
            }
            Error::Conflict(_) if says("without their parent") => {
                let may_orphan = links().any(|link| link.is_context && link.is_deferred());
                (write.form == Form::Replace && may_orphan).then_some("left a row without a parent")
            }
            // A key with an expression may depend on a new rowid, and a tree's actions may change one.
            Error::Unsupported(_) if says("that other rows point at") => {
                let table = &site.design.tables[write.table];
                let has_formula = matches!(
                    table.unique,
                    Unique::Generated | Unique::Expression | Unique::Partial
                );
                (has_formula || (write.table == 0 && table.link.is_some()))
                    .then_some("could not be foreseen")
            }
            _ => None,
        }
    }

    fn may_not_store_each_row(&self) -> bool {
        match self.write.form {
            Form::Skip | Form::Replace => true,
            Form::Upsert => {
                self.write.may_have_several_rows
                    || self.write.may_skip_rows()
                    || self.has_key_that_only_the_engine_reads()
                    || self.is_on(DbBackend::MySql)
            }
            Form::Insert | Form::Update | Form::Delete => false,
        }
    }

    fn has_key_that_only_the_engine_reads(&self) -> bool {
        let key_type = self.site.design.tables[self.write.table].key_type;
        let kinds = ["DOUBLE", "REAL", "NUMERIC", "BYTEA", "DATE", "TIME"];
        self.is_on(DbBackend::Postgres) && kinds.iter().any(|kind| key_type.starts_with(kind))
    }

    fn is_on(&self, backend: DbBackend) -> bool {
        self.site.design.backend == backend
    }

    /// The engine itself shows whether a unique key or a foreign key of a hidden row is in the way.
    async fn met_hidden_row(&self) -> bool {
        let Self { site, write, guarded, expected } = self;
        let by_hand = site.run_by_hand(write).await;
        let error = match &guarded.result {
            Ok(_) => return write.form == Form::Skip && guarded.is_like(&by_hand),
            Err(error) => error,
        };
        if by_hand.changes_hidden_rows || !by_hand.is_like(expected) {
            return true;
        }
        match error {
            // An update of a hidden row shows only if it changes something.
            Error::Conflict(_) if write.form == Form::Upsert && self.is_on(DbBackend::MySql) => {
                let marking = format!(", {}@.note = 'met'", site.design.tables[write.table].name);
                let end = write.sql.find(" RETURNING").unwrap_or(write.sql.len());
                let sql = format!("{}{marking}", &write.sql[..end]);
                site.run_by_hand(&Write { sql, rows: None, ..**write }).await.changes_hidden_rows
            }
            Error::Denied(_)
                if self.is_on(DbBackend::Sqlite) && site.touches_hidden_row(write).await =>
            {
                true
            }
            // Between two types, every row counts that an action could be taken to reach.
            Error::Denied(_) if site.design.has_unlike_types() => {
                if !matches!(write.form, Form::Delete | Form::Replace) {
                    return false;
                }
                let alone = site.run_without_hidden_rows(write).await;
                match &alone.result {
                    Err(error) if !alone.is_like(expected) => {
                        self.reason_for(error).await.is_some()
                    }
                    _ => alone.is_like(expected),
                }
            }
            _ => false,
        }
    }
}
