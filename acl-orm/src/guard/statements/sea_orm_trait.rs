//! SeaORM's trait for a connection, in terms of a session.

use sea_orm::{ConnectionTrait, DbBackend, DbErr, ExecResult, QueryResult, Statement};

use super::read_back::{self, Question};
use crate::base::sql::Wanted;
use crate::guard::session::Session;

/// Implements the trait for a type that has a `session`.
macro_rules! connection_trait {
    ($run:ident, $($header:tt)*) => {
        #[async_trait::async_trait]
        $($header)* {
            fn get_database_backend(&self) -> DbBackend {
                read_back::note(self, Question::Backend);
                self.session().registry().engine().backend()
            }

            fn support_returning(&self) -> bool {
                let has_returning = self.session().registry().engine().backend().support_returning();
                if !has_returning {
                    read_back::note(self, Question::Returning);
                }
                has_returning
            }

            async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
                let session = self.session().starting(self, &statement);
                Ok(session.$run(statement, Wanted::Effect).await?.effect()?)
            }

            async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
                let script = Statement::from_string(self.session().registry().engine().backend(), sql);
                let session = self.session().starting(self, &script);
                Ok(session.$run(script, Wanted::Script).await?.effect()?)
            }

            async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
                let session = self.session().starting(self, &statement);
                Ok(session.$run(statement, Wanted::FirstRow).await?.rows().into_iter().next())
            }

            async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
                let session = self.session().starting(self, &statement);
                Ok(session.$run(statement, Wanted::Rows).await?.rows())
            }
        }
    };
}

pub(crate) use connection_trait;

// The library's own calls are enforced in report-only mode too.
connection_trait!(run, impl ConnectionTrait for Session<'_>);

impl Session<'_> {
    fn session(self) -> Self {
        self
    }

    /// The session for a statement that `connection` has just been given.
    pub fn starting<C>(self, connection: &C, statement: &Statement) -> Self {
        Self { is_read_back: read_back::is_announced(connection, statement), ..self }
    }
}
