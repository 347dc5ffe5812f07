#![allow(unused)]

pub use acl_orm::{ItemKeyId, PartyId, ProjectKeyId, Secured};
pub use sea_orm::entity::prelude::*;

/// A module with an entity: these attributes, an `id` and these fields.
macro_rules! entity {
    ($name:ident: $(#[$($attr:tt)*])* { $($fields:tt)* } $($items:tt)*) => {
        mod $name {
            use crate::common::*;

            #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
            #[sea_orm(table_name = "t")]
            $(#[$($attr)*])*
            pub struct Model {
                #[sea_orm(primary_key)]
                pub id: i64,
                $($fields)*
            }

            #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}

            $($items)*
        }
    };
}

/// An entity that the derive refuses, and a use of it that only the stub keeps from failing.
macro_rules! refused {
    ($($entity:tt)*) => {
        entity!($($entity)* const _: () = uses::<Entity>(););
    };
}

pub const fn uses<E: Secured + acl_orm::Shareable + acl_orm::HasInherit>() {}
