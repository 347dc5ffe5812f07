//! Guarded INSERT, UPDATE and DELETE.
//!
//! Each write locks the rows that it is about and checks what can be known beforehand. The caller's
//! statement then runs on exactly those rows, and carries the filter itself. Last, what it changed in
//! them is checked: comparing a row before and after holds for any expression. A failed check rolls
//! everything back.

mod actions;
mod assignments;
mod attempts;
mod audited_inserts;
mod care;
mod carried;
mod change;
mod clashes;
mod create;
mod failures;
mod foresight;
mod hazards;
mod image;
mod insert;
mod matching;
mod notes;
mod offers;
mod portions;
mod replace;
mod rights;
mod rows;
mod selected;
mod shares;
mod shortcut;
mod staging;
mod targets;
mod upsert;
mod values;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use actions::Effects;
use care::Precautions;
pub(crate) use change::{Changes, LockedRow};
pub(crate) use hazards::outlives_savepoints;
pub(crate) use image::{RowImage, WatchedColumns};
pub(crate) use notes::of_shares as share_notes;
pub(crate) use rights::Rights;
pub(crate) use rows::NO_MORE_THAN_HELD;
use sea_orm::{Statement, Value};

use self::audited_inserts::{AuditedInserts, ForbiddenInserts};
use self::failures::Abort;
use crate::base::error::{Error, Result, unsupported};
use crate::base::sql::{Engine, Outcome, Reader, Snippet, Sql, Wanted, sql};
use crate::filter::Sets;
use crate::filter::keyring::Keyring;
use crate::guard::session::Session;
use crate::rewrite::{Batch, Conflict, Form, Gaps, Insert, Part, Plan, Template, Write};
use crate::schema::registry::{Table, Touch};
use crate::store::state::Change;

/// One of the caller's statements that writes.
#[derive(Clone, Copy)]
struct Request<'a> {
    pub plan: &'a Plan,
    pub batch: &'a Batch,
    pub values: &'a [Value],
    pub wanted: Wanted,
    pub care: &'a Precautions,
}

/// What the checks of one statement work with.
struct WriteContext<'a> {
    rights: Rights<'a>,
    keyring: Arc<Keyring>,
    plan: &'a Plan,
    values: &'a [Value],
    care: &'a Precautions,
    sites: Vec<Sql>,
    /// The common table expressions that a check may read.
    with: Sql,
    /// The names of the temporary tables that have been made for it.
    staged: tokio::sync::Mutex<Vec<Snippet>>,
    /// A rollback to a savepoint would leave some of the statement behind.
    outlives_savepoints: bool,
    /// Rows have been changed or deleted.
    has_written: AtomicBool,
}

/// A write that has passed its first checks.
#[derive(Default)]
struct Vetted<'a> {
    sql: Sql,
    /// The rows to look at again afterwards.
    changes: Option<Changes<'a>>,
    effects: Effects<'a>,
    changes_tree: bool,
    /// The new rows that the audit trail has to hear of.
    audited_inserts: Option<AuditedInserts<'a>>,
    forbidden: Option<ForbiddenInserts<'a>>,
    /// How many rows were checked, if the statement searches for them a second time.
    expected_rows: Option<usize>,
    /// How many rows a DELETE was found to be about.
    rows_to_delete: usize,
}

async fn run(session: Session<'_>, request: Request<'_>) -> Result<Outcome> {
    let keyring = keyring_for(session, request.batch).await?;
    let (mut context, mut vetted) =
        (WriteContext::new(session, request, &keyring).await?, Vec::new());
    let result = context.check_and_run(request, &mut vetted).await;
    context.conclude(result, request.batch, &vetted).await
}

/// For a statement whose [`Precautions`] has come to divide it.
async fn run_in_portions(session: Session<'_>, request: Request<'_>) -> Result<Outcome> {
    let Some(insert) = portions::divisible(session.registry(), request.batch) else {
        return run(session, request).await;
    };
    let keyring = keyring_for(session, request.batch).await?;
    let mut context = WriteContext::new(session, request, &keyring).await?;
    let result = context.write_in_portions(request, insert).await;
    context.conclude(result, request.batch, &[]).await
}

/// The lock on access comes before any row's, so that writers take their locks in one order.
async fn keyring_for(session: Session<'_>, batch: &Batch) -> Result<Arc<Keyring>> {
    match batch.writes().any(|write| may_change_tree(session, write)) {
        true => session.keyring_at(&session.lock_state().await?).await,
        false => session.keyring().await,
    }
}

fn with_clause(batch: &Batch, ctes: Vec<Sql>) -> Sql {
    if ctes.is_empty() { Sql::default() } else { sql!("{batch.with}{Sql::list(ctes)} ") }
}

fn is_replace(write: &Write) -> bool {
    matches!(&write.form, Form::Insert(Insert { conflict: Conflict::Replace, .. }))
}

fn may_change_tree(session: Session<'_>, write: &Write) -> bool {
    let table = session.registry().get(write.table);
    (table.is_tree() && matches!(write.form, Form::Insert(_)))
        || session.registry().reaches(&table.physical.place, write.touch(), Table::reshapes_tree)
}

impl<'a> WriteContext<'a> {
    async fn new(
        session: Session<'a>,
        request: Request<'a>,
        keyring: &'a Arc<Keyring>,
    ) -> Result<Self> {
        let Request { plan, batch, values, care, .. } = request;
        Ok(Self {
            rights: Rights { session, principal: &keyring.principal },
            keyring: keyring.clone(),
            plan,
            values,
            care,
            sites: session.filters(keyring, &plan.sites, Sets::Extended).await?.sites,
            with: Sql::default(),
            staged: tokio::sync::Mutex::default(),
            outlives_savepoints: outlives_savepoints(session.registry(), batch),
            has_written: AtomicBool::default(),
        })
    }

    /// Clears up, and makes an error fit for the caller.
    async fn conclude<T>(
        &self,
        result: Result<T>,
        batch: &Batch,
        vetted: &[Vetted<'_>],
    ) -> Result<T> {
        let db = self.rights.session.db;
        let error = match result {
            Ok(outcome) => return self.drop_stages().await.map(|()| outcome),
            Err(error) => error,
        };
        // The rollback removes them on the other engines. If this fails, so has the connection.
        if db.engine.keeps_temporary_tables() {
            let _ = self.drop_stages().await;
        }
        let all = || vetted.iter().filter_map(|write| write.changes.as_ref());
        let points_nowhere = all().any(|changes| {
            changes.sets_links() && failures::points_nowhere(&error, changes.table())
        });
        let stands_for_that = matches!(error, Error::Database(_))
            && all().any(|changes| changes.in_place_of(&error, vetted.len()).is_some());
        let error = self.explain(error, batch, vetted);
        // A hidden target may have been stored, so a missing one has to end the transaction too.
        let is_for_a_target = points_nowhere || (stands_for_that && !self.care.will_go_on());
        if self.outlives_savepoints && (self.has_written.load(Ordering::Relaxed) || is_for_a_target)
        {
            db.give_up().await;
        }
        Err(error)
    }

    async fn check_and_run(
        &mut self,
        request: Request<'a>,
        vetted: &mut Vec<Vetted<'a>>,
    ) -> Result<Outcome> {
        let (batch, db) = (request.batch, self.rights.session.db);
        let mut bodies = self.prepare_ctes(batch).await?;
        for (cte, body) in batch.ctes.iter().zip(&mut bodies).filter(|(cte, _)| !cte.is_pure) {
            *body = self.part(&cte.body, vetted).await?;
        }
        let ctes =
            batch.ctes.iter().zip(bodies).map(|(cte, body)| sql!("{self.fill(&cte.head)}({body})"));
        let whole =
            sql!("{with_clause(batch, ctes.collect())}{}", self.part(&batch.main, vetted).await?);
        let outcome = db.run(self.statement(whole)?, request.wanted.to_the_end()).await?;
        self.has_written.store(true, Ordering::Relaxed);
        if let (Part::Write(write), Some(expected)) =
            (&batch.main, vetted.last().and_then(|last| last.expected_rows))
            && (request.wanted == Wanted::Effect || !write.returning.is_empty())
            && outcome.count() != expected as u64
            && !self.care.stages
        {
            self.care.ask_for_stage();
            return Err(Abort::UncheckedSource.error(self.table(write)));
        }
        let main_count = (batch.writes().count() == 1 && matches!(batch.main, Part::Write(_)))
            .then(|| outcome.count());
        for write in vetted.iter_mut().filter(|write| write.rows_to_delete > 0) {
            if main_count != Some(write.rows_to_delete as u64) {
                write.effects.forget_survivors(db, self.rights.session.registry()).await?;
            }
        }
        self.check_afterwards(batch, vetted).await.map(|()| outcome)
    }

    /// Returns the body of each common table expression that only reads, and lets the checks read them.
    async fn prepare_ctes(&mut self, batch: &'a Batch) -> Result<Vec<Sql>> {
        let body = |part: &Part| {
            if let Part::Query(query) = part { self.fill(query) } else { Sql::default() }
        };
        let mut bodies: Vec<_> = batch.ctes.iter().map(|cte| body(&cte.body)).collect();
        let is_read_twice = match &batch.main {
            _ if !batch.writes().any(|write| {
                self.is_checked(write) || self.table(write).links().next().is_some()
            }) =>
            {
                false
            }
            Part::Write(write) if batch.writes().count() == 1 => match &write.form {
                Form::Update(matching, _) | Form::Delete(matching) => matching.rereads_ctes,
                Form::Insert(_) => true,
            },
            _ => true,
        };
        let pure = |context: &Self, bodies: &[Sql]| {
            let pure = batch.ctes.iter().zip(bodies).filter(|(cte, _)| cte.is_pure);
            with_clause(
                batch,
                pure.map(|(cte, body)| sql!("{context.fill(&cte.head)}({body})")).collect(),
            )
        };
        self.with = pure(self, &bodies);
        for (position, cte) in batch.ctes.iter().enumerate() {
            if is_read_twice && cte.is_pure && self.must_stage(cte.drift) {
                let stage = self.stage(sql!("SELECT * FROM {cte.name}")).await?;
                if let Some(body) = bodies.get_mut(position) {
                    *body = match body.mentions(&cte.name) {
                        true => sql!("SELECT * FROM {stage}"),
                        false => self.as_collated(body, &stage),
                    };
                }
                self.with = pure(self, &bodies);
            }
        }
        Ok(bodies)
    }

    async fn check_afterwards(&self, batch: &Batch, vetted: &[Vetted<'a>]) -> Result<()> {
        let session = self.rights.session;
        for write in batch.writes().filter(|write| matches!(write.form, Form::Insert(_))) {
            self.check_deferred_key(self.table(write)).await?;
        }
        // Another write's verdict, or its name, would show that the rows pointed at exist.
        let unforeseen = vetted.iter().filter_map(|write| write.changes.as_ref());
        let unforeseen = Vec::from_iter(unforeseen.filter(|changes| changes.has_unforeseen_link));
        if vetted.len() > 1 {
            let mut verdict = Ok(());
            for changes in &unforeseen {
                match changes.check_links_afterwards().await {
                    Err(error) if error.is_not_found() => {
                        let first = unforeseen.first().and_then(|first| first.unknown_reference());
                        return Err(first.unwrap_or(error));
                    }
                    Err(denied @ Error::Denied(_)) => verdict = verdict.and(Err(denied)),
                    other => other?,
                }
            }
            verdict?;
        }
        let mut changed_tree = false;
        for write in vetted {
            if let Some(forbidden) = &write.forbidden {
                forbidden.require_none(session.db, write.changes.as_ref()).await?;
            }
            if let Some(changes) = &write.changes {
                changed_tree |= changes.check_changes(self.care.is_read_back).await?;
            }
            changed_tree |= write.effects.finish(self.rights).await? || write.changes_tree;
            if let Some(audited_inserts) = &write.audited_inserts {
                audited_inserts.note(session).await?;
            }
        }
        if changed_tree {
            session.announce(Change::Tree).await?;
        }
        Ok(())
    }

    /// Two rows under one key, even until the commit, would be one row to every later check.
    async fn check_deferred_key(&self, table: &Table) -> Result<()> {
        let db = self.rights.session.db;
        let is_own = |key: &&crate::schema::catalog::UniqueKey| {
            key.is_plain && key.columns.iter().all(|column| table.key.contains(column))
        };
        let mut keys = table.physical.unique_keys.iter().filter(is_own);
        if !db.is_transaction() || !table.is_secured() || !keys.clone().all(|key| key.is_deferrable)
        {
            return Ok(());
        }
        let Some(key) = keys.next() else { return Ok(()) };
        let name =
            sql!("{}.{db.engine.quote(&key.name)}", db.engine.quote(&table.physical.place.0));
        db.execute(sql!("SET CONSTRAINTS {name} IMMEDIATE")).await.map(drop)
    }

    /// What the caller is told of a failure. It may ask for another attempt, with more care.
    fn explain(&self, error: Error, batch: &Batch, vetted: &[Vetted<'_>]) -> Error {
        let refusal =
            vetted.iter().find_map(|write| Some(write.forbidden.as_ref()?.refusal.clone()));
        let first = match (&error, batch.writes().next()) {
            (Error::Database(_), Some(first)) => first,
            // This may be for a hidden target, where the engine would have refused a missing one.
            (Error::NotFound(_), _) => return refusal.unwrap_or(error),
            _ => return error,
        };
        let abort = Abort::of(&error);
        let refusal = if failures::is_interruption(&error) { None } else { refusal };
        let rows_may_meet = abort == Some(Abort::UncheckedClash)
            || (is_replace(first) && failures::is_unique_violation(&error));
        // A REPLACE deletes for all of its rows before it inserts the first.
        let order_may_matter = is_replace(first) && failures::is_foreign_key_violation(&error);
        if (rows_may_meet && self.care.probes) || order_may_matter {
            self.care.ask_for_portions();
        }
        match abort {
            Some(Abort::UncheckedClash) => self.care.ask_for_probe(),
            Some(Abort::UncheckedSource) => self.care.ask_for_stage(),
            // The row may be too new for the statement to see what it depends on.
            Some(Abort::HiddenClash) if !self.care.probes => self.care.ask_for_probe(),
            None if rows_may_meet && !self.care.probes => self.care.ask_for_probe(),
            _ => {}
        }
        let mut changed = vetted.iter().filter_map(|write| write.changes.as_ref());
        if let Some(unknown) = changed.find_map(|rows| rows.in_place_of(&error, vetted.len())) {
            return refusal.unwrap_or(unknown);
        }
        // Whether a row that may not be created would have clashed is none of the user's business.
        // Its missing target also makes a probe fail, and so leaves the other rows unchecked.
        let may_be_for_that_row = |refusal: &Error| {
            abort.is_none_or(|abort| abort == Abort::HiddenClash)
                || (rows_may_meet && self.care.probes && matches!(refusal, Error::NotFound(_)))
        };
        if let Some(refusal) = refusal.filter(may_be_for_that_row) {
            return refusal;
        }
        if let Some(abort) = abort {
            return abort.error(self.table(first));
        }
        let registry = self.rights.session.registry();
        let touched = batch.writes().filter(|write| write.touch() != Touch::Update(Vec::new()));
        let reached =
            touched.flat_map(|write| registry.reach(write.place(registry), write.touch()));
        let parts: Vec<_> =
            vetted.iter().map(|write| (write.changes.as_ref(), &write.effects)).collect();
        self.rights.scrub(error, reached.map(|(place, _)| place), &parts)
    }

    async fn part(&self, part: &'a Part, vetted: &mut Vec<Vetted<'a>>) -> Result<Sql> {
        let write = match part {
            Part::Query(query) => return Ok(self.fill(query)),
            Part::Write(write) => write,
        };
        let mut one = match &write.form {
            Form::Insert(insert) => self.insert(write, insert).await?,
            Form::Update(matching, assignments) => {
                self.update(write, matching, assignments).await?
            }
            Form::Delete(matching) => self.delete(write, matching).await?,
        };
        let sql = sql!("{std::mem::take(&mut one.sql)}{self.fill(&write.returning)}");
        vetted.push(one);
        Ok(sql)
    }

    fn engine(&self) -> Engine {
        self.rights.session.db.engine
    }

    fn table(&self, write: &Write) -> &'a Table {
        self.rights.session.registry().get(write.table)
    }

    fn fill(&self, template: &Template) -> Sql {
        template.fill(Gaps { sites: &self.sites, ..Gaps::default() })
    }

    /// Makes a statement of text that has parts of the caller's write in it.
    fn statement(&self, text: Sql) -> Result<Statement> {
        sql!("{self.plan.preamble}{text}").finish(self.engine(), self.values)
    }

    /// A check cannot read what another write of the statement returns, without making that write.
    fn require_own_rows(&self, write: &Write) -> Result<()> {
        if write.is_downstream {
            return Err(unsupported(
                "a write that needs checking reads what another write of the statement returns",
                "run the two one after the other in a transaction",
            ));
        }
        Ok(())
    }

    /// Runs a query that has parts of the caller's write in it.
    async fn query<T>(
        &self,
        write: &Write,
        query: Sql,
        read: impl FnMut(&mut Reader<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.require_own_rows(write)?;
        let db = self.rights.session.db;
        let rows = db.query(self.statement(sql!("{self.with}{query}"))?).await?;
        Reader::each(db.engine, &rows, read)
    }
}
