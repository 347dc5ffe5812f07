//! The types that the library's tables hold as one integer. In a template, each is a bound value.

use acl_core::{
    AccessRoles, DelegateId, Denies, Grant, ItemKeyId, PartyId, ProjectId, RoleId, RuleId,
};

use super::{Hole, Sql, bind};

pub(crate) trait Stored: Copy {
    fn from_stored(number: i64) -> Self;
    fn stored(self) -> i64;
}

macro_rules! stored_as_integers {
    ($($name:ty),*) => {$(
        impl Stored for $name {
            fn from_stored(number: i64) -> Self {
                Self::new(number)
            }

            fn stored(self) -> i64 {
                self.get()
            }
        }

        impl Hole for $name {
            fn write_to(&self, sql: &mut Sql) {
                sql.push(bind(self.get()));
            }
        }
    )*};
}

stored_as_integers!(PartyId, RoleId, ProjectId, DelegateId, RuleId, ItemKeyId);
stored_as_integers!(Grant, Denies, AccessRoles);

impl Stored for bool {
    fn from_stored(number: i64) -> Self {
        number != 0
    }

    fn stored(self) -> i64 {
        self.into()
    }
}
