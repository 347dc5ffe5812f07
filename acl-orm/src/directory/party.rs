//! How parties are named.

use std::fmt;

use acl_core::PartyId;

use crate::error::{Error, Result};
use crate::sql::Db;
use crate::store::parties;

/// A user or a group.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Party {
    id: PartyId,
    is_group: bool,
    name: String,
    is_active: bool,
}

impl Party {
    pub(crate) fn new(id: PartyId, is_group: bool, name: String, is_active: bool) -> Self {
        Self { id, is_group, name, is_active }
    }

    /// False for a user who is disabled or expired.
    pub fn is_active(&self) -> bool {
        self.is_active
    }

    /// Its id.
    pub fn id(&self) -> PartyId {
        self.id
    }

    /// Whether it is a group.
    pub fn is_group(&self) -> bool {
        self.is_group
    }

    /// A group's name, or the application's identifier of a user.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// The application's own identifier of a user: an integer, a UUID or text. It is kept as text, so
/// `7` and `"7"` are the same user.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct UserName(pub(crate) String);

/// A user, by [`UserName`] or by [`PartyId`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UserRef(Named);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Named {
    ById(PartyId),
    ByName(UserName),
}

macro_rules! user_name_from {
    ($($source:ty),*) => {$(
        impl From<$source> for UserName {
            fn from(identifier: $source) -> Self {
                Self(identifier.to_string())
            }
        }
    )*};
}
user_name_from!(&str, String, &String, i32, i64, u32, u64, uuid::Uuid);

impl<T: Into<UserName>> From<T> for UserRef {
    fn from(name: T) -> Self {
        Self(Named::ByName(name.into()))
    }
}

impl From<PartyId> for UserRef {
    fn from(id: PartyId) -> Self {
        Self(Named::ById(id))
    }
}

impl UserRef {
    pub(crate) async fn resolve(self, db: Db<'_>) -> Result<PartyId> {
        match self.0 {
            Named::ById(id) if parties::get(db, id).await?.is_group() => {
                Err(Error::Invalid(format!("the party {id} is a group, not a user")))
            }
            Named::ById(id) => Ok(id),
            Named::ByName(UserName(name)) => {
                let found = parties::find(db, parties::USER, &name).await?;
                found.ok_or_else(|| Error::NotFound(format!("the user `{name}`")))
            }
        }
    }
}
