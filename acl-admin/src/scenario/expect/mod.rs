//! Asks the engine what the file expects, and explains each answer that differs.

mod rows;
mod users;

use acl_orm::{Connection, DelegateId, ProjectScope};

use super::error::Result;
use super::model::{ALL_PROJECTS, Claim, Expectation, Name};
use super::report::{Miss, Report};
use super::world::World;

pub(super) async fn check(world: &World<'_>) -> Result<Report> {
    let mut report = Report::default();
    for Expectation { line, project, delegate, claim } in &world.model.expectations {
        let scope = match project {
            None => ProjectScope::None,
            Some(project) if project.text == ALL_PROJECTS => ProjectScope::All,
            Some(project) => ProjectScope::One(world.project(project)?),
        };
        let delegate = delegate.as_ref().map(|name| world.delegate(name)).transpose()?;
        let examiner = Examiner { world, root: world.acl.connect_as_root(), scope, delegate };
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
    delegate: Option<DelegateId>,
}

impl Examiner<'_> {
    async fn findings(&self, claim: &Claim) -> Result<Vec<String>> {
        let finding = match claim {
            Claim::Check { party, row, answers } => return self.check(party, row, answers).await,
            Claim::List { party, of_type, wanted, rows } => {
                return self.list(party, of_type, wanted, rows).await;
            }
            Claim::Who { row, wanted, users } => return self.who(row, wanted, users).await,
            Claim::SystemKeys { user, holds, lacks } => {
                return self.system_keys(user, holds, lacks).await;
            }
            Claim::Create { user, of_type, parent, is_allowed } => {
                self.create(user, of_type, parent.as_ref(), *is_allowed).await?
            }
            Claim::Entitled { name, whom, value } => {
                self.entitled(name, whom, value.as_ref()).await?
            }
            Claim::Login { user, password, is_allowed } => {
                self.login(user, password, *is_allowed).await?
            }
            Claim::History { row, party, changes } => self.history(row, party, changes).await?,
        };
        Ok(finding.into_iter().collect())
    }

    async fn connect(&self, user: &Name) -> Result<Connection> {
        let db = self.world.acl.connect_as(self.world.party(user)?).await?;
        let db = match self.scope {
            ProjectScope::All => db.in_all_projects(),
            ProjectScope::One(project) => match db.working_in(project).await {
                // A user who is no member stays outside, with what they have there.
                Err(error) if error.is_not_found() => db,
                inside => inside?,
            },
            _ => db,
        };
        match self.delegate {
            Some(delegate) => Ok(db.as_delegate(delegate).await?),
            None => Ok(db),
        }
    }
}
