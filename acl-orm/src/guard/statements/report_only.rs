//! Report-only mode: a statement runs as if its user held everything on some tables, and what the
//! guard would have done otherwise is logged.
//!
//! The guard has no second way of deciding. The statement is tried as the user and undone, and then
//! runs through the same guard with a [lenient](Identity::is_lenient) identity.

use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};

use acl_core::PartyId;
use futures_util::TryStreamExt;
use sea_orm::{FromQueryResult, JsonValue, QueryResult, Statement};

use super::Session;
use crate::base::error::{Error, Result};
use crate::base::sql::{Outcome, RawRows, Wanted};
use crate::decide::Identity;
use crate::guard::session::Actor;
use crate::guard::write::outlives_savepoints;
use crate::rewrite::{Body, Conflict, Form, Plan, Write};
use crate::schema::registry::{Table, Touch};

impl Session<'_> {
    /// Runs one of the application's own SeaORM statements.
    pub async fn submit(self, statement: Statement, wanted: Wanted) -> Result<Outcome> {
        if !self.may_be_lenient() {
            return self.run(statement, wanted).await;
        }
        let (session, _gate) = self.enter().await;
        match Box::pin(session.run_and_report(&statement, wanted)).await {
            Err(refusal) if self.lets_through(&refusal) => {
                let outcome = self.db.run_once(statement.clone(), wanted).await?;
                self.report_refusal(&statement, &refusal);
                Ok(outcome)
            }
            other => other,
        }
    }

    /// As [`submit`](Self::submit), for a stream.
    pub async fn submit_stream(self, statement: Statement) -> Result<RawRows> {
        let (session, _gate) = self.enter().await;
        if !self.may_be_lenient() {
            return session.stream(statement).await;
        }
        match Box::pin(session.stream_and_report(&statement)).await {
            Err(refusal) if self.lets_through(&refusal) => {
                self.report_refusal(&statement, &refusal);
                self.db.stream(statement).await
            }
            other => other,
        }
    }

    /// Code that uses a delegate was written for the guard.
    fn may_be_lenient(self) -> bool {
        self.registry().has_report_only && self.actor.identity.delegate.is_none()
    }

    /// Only where nothing at all is enforced, since such a statement could touch any table.
    fn lets_through(self, error: &Error) -> bool {
        self.registry().enforces_nothing && is_refusal(error) && error.denial().is_none()
    }

    fn lenient_actor(self) -> Actor {
        Actor {
            identity: Identity { is_lenient: true, ..self.actor.identity },
            ..self.actor.clone()
        }
    }

    fn touches_report_only(self, plan: &Plan) -> bool {
        let registry = self.registry();
        let is_reported = |table: &Table| table.is_report_only;
        let reaches = |write: &Write| {
            let table = registry.get(write.table);
            table.links().any(|link| is_reported(registry.get(link.table)))
                || registry
                    .reaches(&table.physical.place, Touch::Delete, |below, _| is_reported(below))
                || registry
                    .reaches(&table.physical.place, write.touch(), |below, _| is_reported(below))
        };
        self.actor.user() != PartyId::ROOT
            && (plan.sites.iter().any(|site| is_reported(registry.get(site.table)))
                || matches!(&plan.body, Body::Write(batch) if batch.writes().any(reaches)))
    }

    async fn run_and_report(self, statement: &Statement, wanted: Wanted) -> Result<Outcome> {
        let plan = self.prepare(statement.clone())?.0;
        let strictly = || self.run(statement.clone(), wanted);
        if !self.touches_report_only(&plan) {
            return strictly().await;
        }
        let is_read = matches!(plan.body, Body::Read(_));
        let cannot_be_undone = self.db.is_transaction()
            && matches!(&plan.body, Body::Write(batch) if outlives_savepoints(self.registry(), batch));
        let trial = if plan.calls_open_function || cannot_be_undone {
            None
        } else if only_adds_rows(&plan) {
            // What passes needs no second run, which would use up ids.
            match strictly().await {
                Err(refusal) if is_refusal(&refusal) => Some(Err(refusal)),
                done => return done,
            }
        } else {
            Some(self.try_and_undo(statement, Some(wanted), is_read).await?)
        };
        let lenient = self.lenient_actor();
        let outcome = self.asking_about(&lenient).run(statement.clone(), wanted).await?;
        self.compare(statement, trial, Digest::of(&outcome, is_read));
        Ok(outcome)
    }

    async fn stream_and_report(self, statement: &Statement) -> Result<RawRows> {
        let plan = self.prepare(statement.clone())?.0;
        if !self.touches_report_only(&plan) {
            return self.stream(statement.clone()).await;
        }
        if !matches!(plan.body, Body::Read(_)) {
            return Ok(self.run_and_report(statement, Wanted::Rows).await?.into_stream());
        }
        let lenient = self.lenient_actor();
        let lenient = self.asking_about(&lenient);
        if plan.calls_open_function {
            self.compare(statement, None, Digest::default());
        } else {
            let trial = self.try_and_undo(statement, None, true).await?;
            self.compare(statement, Some(trial), lenient.digest(statement, None, true).await?);
        }
        lenient.stream(statement.clone()).await
    }

    /// The inner result is the statement's. The outer one fails if the real run cannot follow.
    /// Without `wanted`, it is streamed.
    async fn try_and_undo(
        self,
        statement: &Statement,
        wanted: Option<Wanted>,
        is_read: bool,
    ) -> Result<Result<Digest>> {
        // A query that fails ends a transaction on PostgreSQL alone.
        if is_read && !(self.db.is_transaction() && self.db.engine.fails_whole_transactions()) {
            return Ok(self.digest(statement, wanted, is_read).await);
        }
        // A savepoint outlives its rollback, so one around it releases it.
        let outer = self.begin_atomic().await?;
        let inner = outer.session().begin_atomic().await?;
        let tried = inner.session().digest(statement, wanted, is_read).await;
        inner.undo().await?;
        match tried {
            Err(error @ (Error::Contended(_) | Error::Unavailable(_)))
                if self.db.is_transaction() =>
            {
                Err(error)
            }
            tried if self.db.is_transaction() => outer.finish(Ok(tried)).await,
            tried => outer.undo().await.map(|()| tried),
        }
    }

    async fn digest(
        self,
        statement: &Statement,
        wanted: Option<Wanted>,
        is_read: bool,
    ) -> Result<Digest> {
        match wanted {
            Some(wanted) => Ok(Digest::of(&self.run(statement.clone(), wanted).await?, is_read)),
            None => Digest::of_stream(self.stream(statement.clone()).await?).await,
        }
    }

    fn compare(self, statement: &Statement, trial: Option<Result<Digest>>, real: Digest) {
        match trial {
            Some(Ok(guarded)) if guarded == real => {}
            Some(Ok(guarded)) if guarded.rows == real.rows => {
                self.report(statement, "filtered", "it would have given other values");
            }
            Some(Ok(guarded)) => {
                let (guarded, real) = (guarded.rows, real.rows);
                self.report(statement, "filtered", format!("{guarded} rows in place of {real}"));
            }
            Some(Err(refusal)) if is_refusal(&refusal) => self.report_refusal(statement, &refusal),
            Some(Err(failure)) => self.report(statement, "unknown", failure),
            None => self.report(statement, "unknown", "it calls an open function, so it ran once"),
        }
    }

    fn report_refusal(self, statement: &Statement, refusal: &Error) {
        self.report(statement, "refused", refusal);
    }

    fn report(self, statement: &Statement, verdict: &str, reason: impl Display) {
        tracing::warn!(
            target: "acl::report_only",
            user = self.actor.user().get(),
            verdict,
            %reason,
            statement = statement.sql,
            "NOT ENFORCED"
        );
    }
}

/// The guard's own doing, and not the database's.
fn is_refusal(error: &Error) -> bool {
    use Error::{Conflict, Denied, Invalid, NotFound, Unsupported};
    matches!(error, Denied(_) | NotFound(_) | Unsupported(_) | Invalid(_) | Conflict(_))
}

/// Such a statement does the same for every user whom the guard lets run it.
fn only_adds_rows(plan: &Plan) -> bool {
    let adds = |write: &Write| match &write.form {
        Form::Insert(insert) => {
            matches!(insert.conflict, Conflict::Fail | Conflict::Skip(_) | Conflict::Keep(_))
        }
        _ => false,
    };
    plan.sites.is_empty() && matches!(&plan.body, Body::Write(batch) if batch.writes().all(adds))
}

/// Enough of an outcome to tell it from another. The order of rows does not count.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Digest {
    rows: u64,
    values: u64,
}

impl Digest {
    /// What a write returns holds ids and times that differ from run to run.
    fn of(outcome: &Outcome, is_read: bool) -> Self {
        match outcome {
            Outcome::Rows(rows) if is_read => rows.iter().fold(Self::default(), Self::with),
            _ => Self { rows: outcome.count(), values: 0 },
        }
    }

    async fn of_stream(rows: RawRows) -> Result<Self> {
        rows.try_fold(Self::default(), |all, row| std::future::ready(Ok(all.with(&row)))).await
    }

    fn with(self, row: &QueryResult) -> Self {
        let mut hasher = DefaultHasher::new();
        JsonValue::from_query_result(row, "").ok().hash(&mut hasher);
        // That leaves out what SQLite computes, which has no declared type.
        for at in 0..row.column_names().len() {
            row.try_get_by_index::<i64>(at).ok().hash(&mut hasher);
            row.try_get_by_index::<f64>(at).ok().map(f64::to_bits).hash(&mut hasher);
        }
        Self { rows: self.rows + 1, values: self.values.wrapping_add(hasher.finish()) }
    }
}
