//! The entities of the laboratory example: one of each kind.

#![allow(missing_docs, reason = "SeaORM generates most of these items")]

/// Folders nest, and what is held on one reaches everything in it.
pub mod folder {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "lab_folder")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[secured(context = "Entity")]
        pub parent_id: Option<i64>,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(self_ref, relation_enum = "Parent", from = "parent_id", to = "id")]
        pub parent: BelongsTo<Option<Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Whoever may use a sample may also note how much of it is left.
pub mod sample {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "lab_sample")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[secured(write = "use")]
        pub remaining_ml: i32,
        #[secured(context = "super::folder::Entity")]
        pub folder_id: Option<i64>,
        pub protocol_id: Option<i64>,
        #[sea_orm(default_value = true)]
        pub inherit: bool,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(belongs_to, from = "folder_id", to = "id")]
        pub folder: BelongsTo<Option<super::folder::Entity>>,
        #[sea_orm(belongs_to, from = "protocol_id", to = "id")]
        pub protocol: BelongsTo<Option<super::protocol::Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// An annotation is a part of its sample.
pub mod annotation {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "lab_annotation")]
    #[secured(dependent)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub text: String,
        #[secured(context = "super::sample::Entity")]
        pub sample_id: i64,
        #[sea_orm(belongs_to, from = "sample_id", to = "id", on_delete = "Cascade")]
        pub sample: BelongsTo<super::sample::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Reference protocols belong to nobody: roles alone reach them.
pub mod protocol {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "lab_protocol")]
    #[secured(role_only)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
    }

    impl ActiveModelBehavior for ActiveModel {}
}
