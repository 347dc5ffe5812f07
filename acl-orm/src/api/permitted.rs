//! Filtering a query by a permission other than READ.

use acl_core::{Permission, Request, ToRequest};
use sea_orm::sea_query::{Expr, Func};
use sea_orm::{Iterable, PrimaryKeyToColumn, QueryFilter, Select, Value};

use crate::api::connection::{Guarded, Link};
use crate::rewrite::PERMITTED;
use crate::schema::entity::Secured;

/// Adds [`permitted`](Self::permitted) to the queries of secured entities.
pub trait Permitted: Sized {
    /// Keeps only the rows on which the user who runs the query holds a permission, or may do an
    /// operation. On a connection that is not guarded, the query fails.
    #[must_use]
    fn permitted(self, db: &Guarded<impl Link>, request: impl ToRequest) -> Self;
}

impl<E: Secured> Permitted for Select<E> {
    fn permitted(self, db: &Guarded<impl Link>, request: impl ToRequest) -> Self {
        let is_plain =
            |name: &&str| name.chars().all(|c| c.is_alphanumeric() || "_-. ".contains(c));
        let code = |permission: Permission| Value::from(permission.bits().cast_signed());
        let arguments = match db.session().registry().request(request) {
            Ok(Request::Permission(permission)) => Some(vec![code(permission)]),
            Ok(Request::Action(action)) => {
                let names =
                    || std::iter::once(action.operation.name()).chain(action.target.as_deref());
                let arguments =
                    std::iter::once(code(action.operation.level())).chain(names().map(Value::from));
                names().all(|name| is_plain(&name)).then(|| arguments.collect())
            }
            Err(_) => None,
        };
        // With no arguments to speak of, the guard refuses the query when it runs.
        let key =
            E::PrimaryKey::iter().take(1).map(|key| Expr::col((E::default(), key.into_column())));
        self.filter(Expr::from(
            Func::cust(PERMITTED)
                .args(key.chain(arguments.into_iter().flatten().map(Expr::Constant))),
        ))
    }
}
