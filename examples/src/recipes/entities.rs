//! The entities that the recipes speak of.

#![allow(missing_docs, reason = "SeaORM generates most of these items")]

/// A protein that a site works on.
pub mod target {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "target")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A sample, perhaps of a target.
pub mod sample {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "sample")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[secured(context = "super::target::Entity")]
        pub target_id: Option<i64>,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(belongs_to, from = "target_id", to = "id")]
        pub target: BelongsTo<Option<super::target::Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// The rules about samples match reference samples too.
pub mod reference_sample {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "reference_sample")]
    #[secured(ownable, kind_of = "super::sample::Entity")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub owner_id: Option<PartyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A component is a part of its sample.
pub mod component {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "component")]
    #[secured(dependent)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[secured(context = "super::sample::Entity")]
        pub sample_id: i64,
        #[sea_orm(belongs_to, from = "sample_id", to = "id")]
        pub sample: BelongsTo<super::sample::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A forum is a tree of folders.
pub mod folder {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "folder")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[secured(context = "Entity")]
        pub parent_id: Option<i64>,
        #[sea_orm(default_value = true)]
        pub inherit: bool,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(self_ref, relation_enum = "Parent", from = "parent_id", to = "id")]
        pub parent: BelongsTo<Option<Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A message belongs to its author, and sits in a folder.
pub mod message {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "message")]
    #[secured(ownable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub text: String,
        #[secured(context = "super::folder::Entity")]
        pub folder_id: i64,
        pub owner_id: Option<PartyId>,
        #[sea_orm(belongs_to, from = "folder_id", to = "id")]
        pub folder: BelongsTo<super::folder::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}
