//! How an application names its users.

use acl_core::PartyId;

use crate::base::error::{Error, Result};
use crate::store::Store;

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
    pub(crate) async fn resolve(self, store: Store<'_>) -> Result<PartyId> {
        match self.0 {
            Named::ById(id) if store.party(id).await?.is_group() => {
                Err(Error::Invalid(format!("the party {id} is a group, not a user")))
            }
            Named::ById(id) => Ok(id),
            Named::ByName(UserName(name)) => {
                let found = store.find_user(&name).await?;
                found.ok_or_else(|| Error::NotFound(format!("the user `{name}`")))
            }
        }
    }
}
