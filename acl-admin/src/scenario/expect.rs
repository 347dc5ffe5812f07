//! Asks the engine what the file expects, and explains each answer that differs.

use std::collections::BTreeSet;

use acl_orm::{ByName, Connection, Inquiry, Page, PartyId, Permission, ProjectScope};
use sea_orm::sea_query::{Expr, ExprTrait, Func, Query};
use sea_orm::{ConnectionTrait, DbErr};

use super::error::{Error, Result};
use super::model::{ALL_PROJECTS, BUILT_IN_GROUPS, Claim, Expectation, Name, Names, split_row};
use super::report::{Miss, Report};
use super::world::World;

pub(super) async fn check(world: &World<'_>) -> Result<Report> {
    let mut report = Report::default();
    for Expectation { line, project, claim } in &world.model.expectations {
        let scope = match project {
            None => ProjectScope::None,
            Some(project) if project.text == ALL_PROJECTS => ProjectScope::All,
            Some(project) => ProjectScope::One(world.project(project)?),
        };
        let examiner = Examiner { world, root: world.acl.connect_as_root(), scope };
        match examiner.findings(claim).await? {
            findings if findings.is_empty() => report.passed += 1,
            findings => report.misses.push(Miss { line: *line, findings }),
        }
    }
    Ok(report)
}

struct Examiner<'a> {
    world: &'a World<'a>,
    root: Connection,
    scope: ProjectScope,
}

/// Whether one party holds one permission on one row.
#[derive(Clone, Copy)]
struct Question<'a> {
    party: &'a Name,
    row: &'a Name,
    permission: Permission,
}

impl Examiner<'_> {
    async fn findings(&self, claim: &Claim) -> Result<Vec<String>> {
        match claim {
            Claim::Check { party, row, can, cannot } => self.check(party, row, can, cannot).await,
            Claim::List { party, of_type, can, rows } => self.list(party, of_type, can, rows).await,
            Claim::Who { row, can, users } => self.who(row, can, users).await,
        }
    }

    async fn check(
        &self,
        party: &Name,
        row: &Name,
        can: &Names,
        cannot: &Names,
    ) -> Result<Vec<String>> {
        let (table, id) = (self.world.tables.table(row)?, self.world.tables.id(row)?);
        let mut findings = Vec::new();
        let wanted = can.iter().map(|name| (name, true));
        for (name, is_expected) in wanted.chain(cannot.iter().map(|name| (name, false))) {
            let permission = self.world.permission([name])?;
            let is_found = self.filtered(party, table, permission, Some(id)).await?.contains(&id);
            let is_told = self.about(party, table)?.can(id, permission).await?;
            let headline = if is_found != is_told {
                format!("a fault in acl: the filter answers {is_found}, but `can` {is_told}")
            } else if is_found != is_expected {
                let verb = if is_expected { "can" } else { "cannot" };
                format!("expected that {party} {verb} {name} {row}")
            } else {
                continue;
            };
            findings.push(self.explained(headline, Question { party, row, permission }).await?);
        }
        Ok(findings)
    }

    async fn list(
        &self,
        party: &Name,
        of_type: &Name,
        can: &Names,
        expected: &Names,
    ) -> Result<Vec<String>> {
        let (table, permission) = (self.world.tables.table(of_type)?, self.world.permission(can)?);
        let found = self.filtered(party, table, permission, None).await?;
        let mut findings = Vec::new();
        let all = self.world.model.rows.keys();
        for row in all.filter(|row| split_row(&row.text).0 == of_type.text) {
            let is_found = found.contains(&self.world.tables.id(row)?);
            if let Some(headline) = difference(row, expected, is_found) {
                findings.push(self.explained(headline, Question { party, row, permission }).await?);
            }
        }
        Ok(findings)
    }

    async fn who(&self, row: &Name, can: &Names, expected: &Names) -> Result<Vec<String>> {
        let (table, id) = (self.world.tables.table(row)?, self.world.tables.id(row)?);
        let permission = self.world.permission(can)?;
        let who = self.root.table(table).who_can(id, permission).with_projects(self.scope);
        let found: BTreeSet<_> = who.users(Page::ALL).await?.iter().map(|user| user.id()).collect();
        let mut findings = Vec::new();
        for party in &self.world.model.users {
            let is_found = found.contains(&self.world.party(party)?);
            if let Some(headline) = difference(party, expected, is_found) {
                findings.push(self.explained(headline, Question { party, row, permission }).await?);
            }
        }
        Ok(findings)
    }

    /// The ids that the SQL filter lets through; for a user, in a SELECT on their own connection.
    async fn filtered(
        &self,
        party: &Name,
        table: &str,
        permission: Permission,
        only: Option<i64>,
    ) -> Result<BTreeSet<i64>> {
        if self.world.model.groups.contains_key(party) || party.is_among(&BUILT_IN_GROUPS) {
            let keys = self.about(party, table)?.rows(permission, Page::ALL).await?;
            let ids = keys.iter().map(|key| key.to_string().parse::<i64>());
            return ids.map(|id| id.map_err(|error| Error::Database(error.to_string()))).collect();
        }
        let id = || Expr::col((table.to_owned(), "id"));
        let mut select = Query::select();
        select.expr(id()).from(table.to_owned()).and_where_option(only.map(|only| id().eq(only)));
        // For READ, the guard's own filter is what is on trial.
        if permission != Permission::READ {
            let code = Expr::Constant(permission.bits().cast_signed().into());
            select.and_where(Func::cust("acl_permitted").args([id(), code]).into());
        }
        let rows = self.connect(self.world.party(party)?).await?.query_all(&select).await?;
        let ids = rows.iter().map(|row| row.try_get_by_index(0));
        Ok(ids.collect::<std::result::Result<_, DbErr>>()?)
    }

    async fn connect(&self, user: PartyId) -> Result<Connection> {
        let db = self.world.acl.connect_as(user).await?;
        Ok(match self.scope {
            ProjectScope::All => db.in_all_projects(),
            ProjectScope::One(project) => match db.working_in(project).await {
                // A user who is no member stays outside, with what they have there.
                Err(error) if error.is_not_found() => db,
                inside => inside?,
            },
            _ => db,
        })
    }

    fn about(&self, party: &Name, table: &str) -> Result<Inquiry<'_, ByName>> {
        Ok(self.root.table(table).about(self.world.party(party)?).with_projects(self.scope))
    }

    async fn explained(&self, headline: String, question: Question<'_>) -> Result<String> {
        let (Question { party, row, permission }, tables) = (question, &self.world.tables);
        let inquiry = self.about(party, tables.table(row)?)?;
        let mut explanation = inquiry.explain(tables.id(row)?, permission).await?;
        let ancestors = explanation.paths.iter_mut().flat_map(|path| &mut path.ancestors);
        ancestors.chain([&mut explanation.row]).for_each(|step| tables.translate(step));
        Ok(format!("{headline}\n  {}", explanation.to_string().replace('\n', "\n  ")))
    }
}

fn difference(name: &Name, expected: &Names, is_found: bool) -> Option<String> {
    match (expected.contains(name), is_found) {
        (true, false) => Some(format!("{name} is expected, but missing")),
        (false, true) => Some(format!("{name} is there, but not expected")),
        _ => None,
    }
}
