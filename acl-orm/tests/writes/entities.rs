//! One entity of each kind, and a chain of cascades: room, bay, shelf, doc.

use acl_orm::Privilege;

pub const APPROVE: Privilege = Privilege::new("approve");

/// A tree.
pub mod folder {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, Secured, serde::Serialize, serde::Deserialize,
    )]
    #[sea_orm(table_name = "folder")]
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
        #[sea_orm(
            self_ref,
            relation_enum = "Parent",
            from = "parent_id",
            to = "id",
            on_delete = "Cascade"
        )]
        pub parent: BelongsTo<Option<Entity>>,
        #[sea_orm(has_many)]
        pub docs: HasMany<super::doc::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Has a column of each level.
pub mod doc {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, Secured, serde::Serialize, serde::Deserialize,
    )]
    #[sea_orm(table_name = "doc")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[sea_orm(unique)]
        pub title: String,
        #[sea_orm(default_value = "")]
        pub body: String,
        #[secured(write = "use")]
        #[sea_orm(default_value = 10)]
        pub remaining: i32,
        #[secured(write = "restricted_write")]
        pub phone: Option<String>,
        #[secured(write = super::APPROVE)]
        #[sea_orm(default_value = false)]
        pub approved: bool,
        #[secured(context = "super::folder::Entity")]
        pub folder_id: Option<i64>,
        pub shelf_id: Option<i64>,
        #[sea_orm(default_value = true)]
        pub inherit: bool,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(belongs_to, from = "folder_id", to = "id", on_delete = "Cascade")]
        pub folder: BelongsTo<Option<super::folder::Entity>>,
        #[sea_orm(belongs_to, from = "shelf_id", to = "id", on_delete = "Cascade")]
        pub shelf: BelongsTo<Option<super::shelf::Entity>>,
        #[sea_orm(has_many)]
        pub notes: HasMany<super::note::Entity>,
        #[sea_orm(has_many, via = "doc_tag")]
        pub tags: HasMany<super::tag::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A part of its doc.
pub mod note {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, Secured, serde::Serialize, serde::Deserialize,
    )]
    #[sea_orm(table_name = "note")]
    #[secured(dependent)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub words: String,
        #[secured(context = "super::doc::Entity")]
        pub doc_id: i64,
        pub tag_id: Option<i64>,
        #[secured(reference = "read")]
        pub protocol_id: Option<i64>,
        #[sea_orm(belongs_to, from = "doc_id", to = "id", on_delete = "Cascade")]
        pub doc: BelongsTo<super::doc::Entity>,
        #[sea_orm(belongs_to, from = "tag_id", to = "id")]
        pub tag: BelongsTo<Option<super::tag::Entity>>,
        #[sea_orm(belongs_to, from = "protocol_id", to = "id")]
        pub protocol: BelongsTo<Option<super::protocol::Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// The far end of a link.
pub mod tag {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, Secured, serde::Serialize, serde::Deserialize,
    )]
    #[sea_orm(table_name = "tag")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(has_many, via = "doc_tag")]
        pub docs: HasMany<super::doc::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A link, which belongs to its doc.
pub mod doc_tag {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, Secured, serde::Serialize, serde::Deserialize,
    )]
    #[sea_orm(table_name = "doc_tag")]
    #[secured(junction)]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        #[secured(context = "super::doc::Entity")]
        pub doc_id: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub tag_id: i64,
        #[sea_orm(belongs_to, from = "doc_id", to = "id", on_delete = "Cascade")]
        pub doc: BelongsTo<super::doc::Entity>,
        #[sea_orm(belongs_to, from = "tag_id", to = "id", on_delete = "Cascade")]
        pub tag: BelongsTo<super::tag::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Reached through roles alone.
pub mod protocol {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, Secured, serde::Serialize, serde::Deserialize,
    )]
    #[sea_orm(table_name = "protocol")]
    #[secured(role_only)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Open.
pub mod room {

    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, serde::Serialize, serde::Deserialize)]
    #[sea_orm(table_name = "room")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Not declared.
pub mod bay {

    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, serde::Serialize, serde::Deserialize)]
    #[sea_orm(table_name = "bay")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub room_id: i64,
        #[sea_orm(belongs_to, from = "room_id", to = "id", on_delete = "Cascade")]
        pub room: BelongsTo<super::room::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Open.
pub mod shelf {

    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, serde::Serialize, serde::Deserialize)]
    #[sea_orm(table_name = "shelf")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub bay_id: Option<i64>,
        #[sea_orm(belongs_to, from = "bay_id", to = "id", on_delete = "Cascade")]
        pub bay: BelongsTo<Option<super::bay::Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Open, and points at a secured row.
pub mod journal {

    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, serde::Serialize, serde::Deserialize)]
    #[sea_orm(table_name = "journal")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub words: String,
        pub doc_id: Option<i64>,
        #[sea_orm(belongs_to, from = "doc_id", to = "id", on_delete = "Cascade")]
        pub doc: BelongsTo<Option<super::doc::Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}
