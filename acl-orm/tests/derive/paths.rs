//! What the emitted code needs from the scope around it.

use acl_orm::{Descriptor, Kind, Permission, Secured};

/// Passes for `acl_orm`, but marks the descriptors that are built through it.
mod facade {
    pub use acl_orm::*;

    pub struct Permission;

    impl Permission {
        pub const USE: acl_orm::Permission = acl_orm::Permission::FULL;
    }
}

mod renamed {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, acl_orm::Secured)]
    #[sea_orm(table_name = "renamed")]
    #[secured(role_only, crate = "super::facade")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[secured(write = "use")]
        pub stock: i64,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[test]
fn paths_go_through_the_named_crate() {
    let expected =
        Descriptor::of::<renamed::Entity>(Kind::RoleOnly).write_level("stock", Permission::FULL);
    assert_eq!(renamed::Entity::descriptor(), expected);
}

/// SeaORM's expanded format, with names that the derive's own must not meet.
mod expanded {
    use acl_orm::sea_orm::entity::prelude::*;

    type T = acl_orm::PartyId;
    type Parent = super::renamed::Entity;

    #[derive(Copy, Clone, Default, Debug, DeriveEntity)]
    #[sea_orm(table_name = "expanded")]
    pub struct Entity;

    #[derive(Clone, Debug, PartialEq, DeriveModel, DeriveActiveModel, acl_orm::Secured)]
    #[secured(ownable)]
    pub struct Model {
        pub id: i64,
        pub owner_id: T,
        #[secured(context = Parent)]
        pub parent_id: i64,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveColumn)]
    pub enum Column {
        Id,
        #[sea_orm(column_name = "keeper")]
        OwnerId,
        ParentId,
    }

    impl ColumnTrait for Column {
        type EntityName = Entity;

        fn def(&self) -> ColumnDef {
            ColumnType::BigInteger.def()
        }
    }

    #[derive(Copy, Clone, Debug, EnumIter, DerivePrimaryKey)]
    pub enum PrimaryKey {
        Id,
    }

    impl PrimaryKeyTrait for PrimaryKey {
        type ValueType = i64;

        fn auto_increment() -> bool {
            true
        }
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[test]
fn the_expanded_format_works() {
    let expected = Descriptor::of::<expanded::Entity>(Kind::Ownable)
        .owner("keeper")
        .context("parent_id", "renamed");
    assert_eq!(expanded::Entity::descriptor(), expected);
}
