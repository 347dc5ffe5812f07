//! Entities under `#[sea_orm::model]` and `#[sea_orm::compact_model]`, which copy the derive.

use acl_orm::{Descriptor, Kind, Permission, Secured};
use serde_json::json;

mod post {
    use acl_orm::{PartyId, Secured};
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "post")]
    #[secured(ownable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub owner_id: Option<PartyId>,
        #[sea_orm(has_many)]
        pub comments: HasMany<super::comment::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod comment {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, acl_orm::Secured)]
    #[sea_orm(table_name = "comment")]
    #[secured(dependent)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[secured(context = "super::post::Entity")]
        pub post_id: i64,
        #[secured(write = "use")]
        pub likes: i32,
        #[sea_orm(belongs_to, from = "post_id", to = "id")]
        pub post: BelongsTo<super::post::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod draft {
    use acl_orm::{PartyId, Secured};
    use sea_orm::entity::prelude::*;

    #[sea_orm::compact_model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "draft")]
    #[secured(ownable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[secured(context = "super::post::Entity")]
        pub post_id: Option<i64>,
        #[sea_orm(column_name = "author")]
        pub owner_id: PartyId,
        pub post: HasOne<super::post::Entity>,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(
            belongs_to = "super::post::Entity",
            from = "Column::PostId",
            to = "super::post::Column::Id"
        )]
        Post,
    }

    impl Related<super::post::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Post.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

#[test]
fn model_gives_one_impl() {
    assert_eq!(
        post::Entity::descriptor(),
        Descriptor::of::<post::Entity>(Kind::Ownable).owner("owner_id")
    );
    let expected = Descriptor::of::<comment::Entity>(Kind::Dependent)
        .context("post_id", "post")
        .write_level("likes", Permission::USE);
    assert_eq!(comment::Entity::descriptor(), expected);
}

#[test]
fn a_relation_field_is_no_column() {
    let descriptor = serde_json::to_value(comment::Entity::descriptor()).unwrap();
    assert_eq!(descriptor["columns"], json!(["id", "post_id", "likes"]));
}

#[test]
fn compact_model_gives_one_impl() {
    let expected =
        Descriptor::of::<draft::Entity>(Kind::Ownable).context("post_id", "post").owner("author");
    assert_eq!(draft::Entity::descriptor(), expected);
}
