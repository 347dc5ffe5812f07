//! The entities of [`World`](crate::world::World).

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
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(self_ref, relation_enum = "Parent", from = "parent_id", to = "id")]
        pub parent: BelongsTo<Option<Entity>>,
        #[sea_orm(has_many)]
        pub docs: HasMany<super::doc::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

pub mod author {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "author")]
    #[secured(ownable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub owner_id: Option<PartyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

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
        #[sea_orm(unique)]
        pub body: String,
        pub size: i64,
        #[secured(context = "super::folder::Entity")]
        pub folder_id: Option<i64>,
        pub author_id: Option<i64>,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(belongs_to, from = "folder_id", to = "id")]
        pub folder: BelongsTo<Option<super::folder::Entity>>,
        #[sea_orm(belongs_to, from = "author_id", to = "id")]
        pub author: BelongsTo<Option<super::author::Entity>>,
        #[sea_orm(has_many)]
        pub notes: HasMany<super::note::Entity>,
        #[sea_orm(has_many, via = "doc_tag")]
        pub tags: HasMany<super::tag::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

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
        pub body: String,
        pub size: i64,
        #[secured(context = "super::doc::Entity")]
        pub doc_id: i64,
        #[sea_orm(belongs_to, from = "doc_id", to = "id")]
        pub doc: BelongsTo<super::doc::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

pub mod tag {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "tag")]
    #[secured(ownable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub owner_id: Option<PartyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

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
        #[sea_orm(belongs_to, from = "doc_id", to = "id")]
        pub doc: BelongsTo<super::doc::Entity>,
        #[sea_orm(belongs_to, from = "tag_id", to = "id")]
        pub tag: BelongsTo<super::tag::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Open to everyone.
pub mod digit {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "digit")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub n: i64,
    }

    impl ActiveModelBehavior for ActiveModel {}
}
