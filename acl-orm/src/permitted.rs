//! Filtering a query by a permission other than READ.

use acl_core::ToPermission;
use sea_orm::sea_query::{Expr, Func};
use sea_orm::{Iterable, PrimaryKeyToColumn, QueryFilter, Select};

use crate::entity::Secured;
use crate::guard::{Guarded, Link};
use crate::rewrite::PERMITTED;

/// Adds [`permitted`](Self::permitted) to the queries of secured entities.
pub trait Permitted: Sized {
    /// Keeps only the rows on which the user who runs the query holds `permission`.
    /// On a connection that is not guarded, the query fails.
    #[must_use]
    fn permitted(self, db: &Guarded<impl Link>, permission: impl ToPermission) -> Self;
}

impl<E: Secured> Permitted for Select<E> {
    fn permitted(self, db: &Guarded<impl Link>, permission: impl ToPermission) -> Self {
        // An unknown privilege becomes a code that the guard refuses when the query runs.
        let code = db.permission(permission).map_or(-1, |known| known.bits().cast_signed());
        let key =
            E::PrimaryKey::iter().take(1).map(|key| Expr::col((E::default(), key.into_column())));
        self.filter(Expr::from(
            Func::cust(PERMITTED).args(key.chain([Expr::Constant(code.into())])),
        ))
    }
}
