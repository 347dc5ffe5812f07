//! Misuses that only the type checker sees.

#[macro_use]
mod common;

type Id = i64;

entity!(fields: #[secured(shareable)] {
    pub owner_id: crate::Id,
    pub item_key: ItemKeyId,
    #[secured(project_key)]
    pub projects: Option<ItemKeyId>,
    #[secured(context = "Entity")]
    pub parent_id: i64,
    pub inherit: Option<bool>,
});

mod open {
    use crate::common::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "t")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

entity!(parent_not_secured: #[secured(dependent)] {
    #[secured(context = "super::open::Entity")]
    pub a: i64,
    #[secured(context = "super::open::Entity")]
    pub b: i64,
});

entity!(parent_not_found: #[secured(dependent)] {
    #[secured(context = "super::nowhere::Entity")]
    pub a: i64,
});

entity!(two_parents: #[secured(junction)] {
    #[secured(context = "super::fields::Entity")]
    pub a: i64,
    #[secured(context = "super::no_privilege::Entity")]
    pub b: i64,
});

entity!(no_privilege: #[secured(role_only)] {
    #[secured(write = acl_orm::Permission::NONE)]
    pub a: i64,
});

fn main() {}

entity!(hidden_but_required: #[secured(role_only)] {
    #[secured(hideable)]
    pub salary: i64,
});

entity!(hidden_owner: #[secured(ownable)] {
    #[secured(hideable)]
    pub owner_id: Option<PartyId>,
});

entity!(kind_of_not_secured: #[secured(role_only, kind_of = "super::open::Entity")] {});
