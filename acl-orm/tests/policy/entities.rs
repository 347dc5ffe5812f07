//! One entity of each kind that rules treat differently.

/// A tree.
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

/// Has a column that can be hidden.
pub mod doc {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "doc")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub title: Option<String>,
        #[secured(hideable)]
        pub price: Option<i64>,
        #[secured(context = "super::folder::Entity")]
        pub folder_id: Option<i64>,
        #[sea_orm(default_value = true)]
        pub inherit: bool,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(belongs_to, from = "folder_id", to = "id", on_delete = "Cascade")]
        pub folder: BelongsTo<Option<super::folder::Entity>>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// In the family of `doc`.
pub mod memo {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "memo")]
    #[secured(shareable, kind_of = "super::doc::Entity")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A part of its doc.
pub mod note {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "note")]
    #[secured(dependent)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[secured(context = "super::doc::Entity")]
        pub doc_id: i64,
        #[sea_orm(belongs_to, from = "doc_id", to = "id", on_delete = "Cascade")]
        pub doc: BelongsTo<super::doc::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// The far end of a link.
pub mod tag {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "tag")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// A link.
pub mod doc_tag {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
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
