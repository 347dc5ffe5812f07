//! The typed calls for one secured table.

mod access;
mod crud;
mod key;
mod labels;
mod selection;
mod sharing;

use std::fmt;
use std::marker::PhantomData;

pub(crate) use key::form;
pub use key::{ByName, Rows};
pub use labels::LabelledRow;
pub use selection::Selection;
pub(crate) use sharing::share_entries;
pub use sharing::{ProjectEntry, ShareEntry, Sharing};

use crate::api::connection::{Guarded, Link};
use crate::base::error::Result;
use crate::guard::session::Session;
use crate::schema::descriptor::TableName;
use crate::schema::entity::Secured;
use crate::schema::registry::Table;

/// One user's calls on the rows of one secured entity.
///
/// A row that the user may not read is [not found](crate::Error::NotFound).
pub struct Repository<'a, E> {
    pub(crate) session: Session<'a>,
    name: TableName,
    entity: PhantomData<fn() -> E>,
}

impl<'a, E> Repository<'a, E> {
    pub(crate) fn new(session: Session<'a>, name: TableName) -> Self {
        Self { session, name, entity: PhantomData }
    }

    pub(crate) fn table(&self) -> Result<&'a Table> {
        self.session.registry().secured(&self.name)
    }
}

impl<E> Clone for Repository<'_, E> {
    fn clone(&self) -> Self {
        Self::new(self.session, self.name.clone())
    }
}

impl<E> fmt::Debug for Repository<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Repository").field(&self.name).finish()
    }
}

impl<L: Link> Guarded<L> {
    /// The typed calls for one entity: those that SQL has no word for, and typed errors.
    pub fn repository<E: Secured>(&self) -> Repository<'_, E> {
        Repository::new(self.session(), TableName::of::<E>())
    }

    /// The same calls for a secured table that is known only by name.
    pub fn table(&self, name: impl Into<TableName>) -> Repository<'_, ByName> {
        Repository::new(self.session(), name.into())
    }
}
