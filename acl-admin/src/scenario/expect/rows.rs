//! Expectations about what may be done to rows.

use std::collections::BTreeSet;

use acl_orm::{Action, ByName, Inquiry, Operation, Page, Permission};
use sea_orm::sea_query::{Expr, ExprTrait, Func, Query};
use sea_orm::{ConnectionTrait, DbErr, TransactionTrait};

use super::Examiner;
use crate::scenario::error::{Error, Result};
use crate::scenario::model::{BUILT_IN_GROUPS, Name, Names, Wanted, split_row};
use crate::scenario::world::FILLING;

/// A [`Wanted`] in the engine's terms.
enum Request {
    Permission(Permission),
    Action(Action),
}

/// The engine's questions are generic over the two kinds of request.
macro_rules! asking {
    ($request:expr, |$asked:ident| $question:expr) => {
        match $request {
            &Request::Permission($asked) => $question,
            Request::Action(action) => {
                let $asked = action.clone();
                $question
            }
        }
    };
}

impl Examiner<'_> {
    pub(super) async fn check(
        &self,
        party: &Name,
        row: &Name,
        answers: &[(Wanted, bool)],
    ) -> Result<Vec<String>> {
        let (table, id) = (self.world.tables.table(row)?, self.world.tables.id(row)?);
        let mut findings = Vec::new();
        for (wanted, is_expected) in answers {
            let request = self.request(wanted, row)?;
            let is_found = self.enforced(party, table, &request, id).await?;
            let inquiry = self.about(party, table)?;
            let is_told = asking!(&request, |asked| inquiry.can(id, asked).await?);
            let headline = if is_found != is_told {
                format!("a fault in acl: the guard answers {is_found}, but `can` {is_told}")
            } else if is_found != *is_expected {
                let verb = match (&request, is_expected) {
                    (Request::Permission(_), true) => "can",
                    (Request::Permission(_), false) => "cannot",
                    (Request::Action(_), true) => "may",
                    (Request::Action(_), false) => "may not",
                };
                format!("expected that {party} {verb} {wanted} {row}")
            } else {
                continue;
            };
            findings.push(self.explained(headline, party, row, &request).await?);
        }
        Ok(findings)
    }

    pub(super) async fn list(
        &self,
        party: &Name,
        of_type: &Name,
        wanted: &Wanted,
        expected: &Names,
    ) -> Result<Vec<String>> {
        let (table, request) = (self.world.tables.table(of_type)?, self.request(wanted, of_type)?);
        let found = self.filtered(party, table, &request, None).await?;
        let mut findings = Vec::new();
        let all = self.world.model.rows.keys();
        for row in all.filter(|row| split_row(&row.text).0 == of_type.text) {
            let is_found = found.contains(&self.world.tables.id(row)?);
            if let Some(headline) = difference(row, expected, is_found) {
                findings.push(self.explained(headline, party, row, &request).await?);
            }
        }
        Ok(findings)
    }

    pub(super) async fn who(
        &self,
        row: &Name,
        wanted: &Wanted,
        expected: &Names,
    ) -> Result<Vec<String>> {
        let (table, id) = (self.world.tables.table(row)?, self.world.tables.id(row)?);
        let (rows, request) = (self.root.table(table), self.request(wanted, row)?);
        let mut who = asking!(&request, |asked| rows.who_can(id, asked)).with_projects(self.scope);
        if let Some(delegate) = self.delegate {
            who = who.through(delegate);
        }
        let found: BTreeSet<_> = who.users(Page::ALL).await?.iter().map(|user| user.id()).collect();
        let mut findings = Vec::new();
        for party in &self.world.model.users {
            let is_found = found.contains(&self.world.party(party)?);
            if let Some(headline) = difference(party, expected, is_found) {
                findings.push(self.explained(headline, party, row, &request).await?);
            }
        }
        Ok(findings)
    }

    /// `on` is a row or a type.
    fn request(&self, wanted: &Wanted, on: &Name) -> Result<Request> {
        let (world, model) = (self.world, self.world.model);
        Ok(match wanted {
            Wanted::Permission(names) => Request::Permission(world.permission(names)?),
            Wanted::Operation { name, target: None } => {
                Request::Action(world.operation(name)?.into())
            }
            Wanted::Operation { name, target: Some(target) } => {
                let types = Vec::from_iter(model.types.get(split_row(&on.text).0));
                let target = world.tables.target(target, model.target(name, &types, target)?)?;
                Request::Action(world.operation(name)?.on(target))
            }
        })
    }

    /// What the guard does. A user's `set` of a column is tried, and rolled back.
    async fn enforced(
        &self,
        party: &Name,
        table: &str,
        request: &Request,
        id: i64,
    ) -> Result<bool> {
        let Some(column) = column(request, &Operation::SET).filter(|_| !self.is_group(party))
        else {
            return Ok(self.filtered(party, table, request, Some(id)).await?.contains(&id));
        };
        let mut update = Query::update();
        update.table(table.to_owned()).value(column, FILLING + 1).and_where(Expr::col("id").eq(id));
        let trial = self.connect(party).await?.begin().await?;
        let outcome = trial.execute(&update).await.map_err(acl_orm::Error::from);
        trial.rollback().await?;
        match outcome {
            Err(acl_orm::Error::Denied(_)) => Ok(false),
            other => Ok(other?.rows_affected() == 1),
        }
    }

    /// The ids that the SQL filter lets through. A user's permissions, and their `get` of a column,
    /// are a SELECT on their own connection.
    async fn filtered(
        &self,
        party: &Name,
        table: &str,
        request: &Request,
        only: Option<i64>,
    ) -> Result<BTreeSet<i64>> {
        let read = column(request, &Operation::GET);
        if self.is_group(party) || (matches!(request, Request::Action(_)) && read.is_none()) {
            let inquiry = self.about(party, table)?;
            let keys = asking!(request, |asked| inquiry.rows(asked, Page::ALL).await?);
            let ids = keys.iter().map(|key| key.to_string().parse::<i64>());
            return ids.map(|id| id.map_err(|error| Error::Database(error.to_string()))).collect();
        }
        let id = || Expr::col((table.to_owned(), "id"));
        let mut select = Query::select();
        select.expr(id()).from(table.to_owned()).and_where_option(only.map(|only| id().eq(only)));
        select.and_where_option(read.map(|column| Expr::col(column).is_not_null()));
        // For READ, the guard's own filter is what is on trial.
        if let Request::Permission(permission) = request
            && *permission != Permission::READ
        {
            let code = Expr::Constant(permission.bits().cast_signed().into());
            select.and_where(Func::cust("acl_permitted").args([id(), code]).into());
        }
        let rows = self.connect(party).await?.query_all(&select).await?;
        let ids = rows.iter().map(|row| row.try_get_by_index(0));
        Ok(ids.collect::<std::result::Result<_, DbErr>>()?)
    }

    fn is_group(&self, party: &Name) -> bool {
        self.world.model.groups.contains_key(party) || party.is_among(&BUILT_IN_GROUPS)
    }

    fn about(&self, party: &Name, table: &str) -> Result<Inquiry<'_, ByName>> {
        let inquiry =
            self.root.table(table).about(self.world.party(party)?).with_projects(self.scope);
        Ok(self.delegate.into_iter().fold(inquiry, Inquiry::through))
    }

    async fn explained(
        &self,
        headline: String,
        party: &Name,
        row: &Name,
        request: &Request,
    ) -> Result<String> {
        let tables = &self.world.tables;
        let (inquiry, id) = (self.about(party, tables.table(row)?)?, tables.id(row)?);
        let mut explanation = asking!(request, |asked| inquiry.explain(id, asked).await?);
        let ancestors = explanation.paths.iter_mut().flat_map(|path| &mut path.ancestors);
        ancestors.chain([&mut explanation.row]).for_each(|step| tables.translate(step));
        explanation.asked = tables.reword(&explanation.asked);
        let decisions = explanation.overrides.iter().map(ToString::to_string);
        let text = decisions.fold(explanation.to_string(), |text, decision| {
            text.replacen(&decision, &tables.reword(&decision), 1)
        });
        Ok(format!("{headline}\n  {}", text.replace('\n', "\n  ")))
    }
}

/// The column, if the request is to do `operation` to one.
fn column(request: &Request, operation: &Operation) -> Option<String> {
    match request {
        Request::Action(action) if action.operation == *operation => action.target.clone(),
        _ => None,
    }
}

fn difference(name: &Name, expected: &Names, is_found: bool) -> Option<String> {
    match (expected.contains(name), is_found) {
        (true, false) => Some(format!("{name} is expected, but missing")),
        (false, true) => Some(format!("{name} is there, but not expected")),
        _ => None,
    }
}
