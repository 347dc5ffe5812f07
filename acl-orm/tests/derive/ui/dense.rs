//! Under `#[sea_orm::model]` the derive runs twice, and still reports each misuse once.

#[macro_use]
mod common;

mod on_a_relation {
    use crate::common::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "t")]
    #[secured(dependent)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub parent_id: i64,
        #[sea_orm(belongs_to, from = "parent_id", to = "id")]
        #[secured(context = "super::no_kind::Entity")]
        pub parent: BelongsTo<super::no_kind::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}

    const _: () = uses::<Entity>();
}

mod no_kind {
    use crate::common::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "t")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod wrong_type {
    use crate::common::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "t")]
    #[secured(ownable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub owner_id: i64,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod compact_model {
    use crate::common::*;

    #[sea_orm::compact_model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "t")]
    #[secured(role_only)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[secured(write = "us")]
        pub stock: i64,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

mod kept_from_the_copy {
    use crate::common::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "t", model_attrs(derive(Secured), secured(role_only)))]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

fn main() {}
