//! A doc that has a column of each level.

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
    #[secured(write = crate::fixtures::APPROVE)]
    #[sea_orm(default_value = false)]
    pub approved: bool,
    #[secured(context = "crate::fixtures::folder::Entity")]
    pub folder_id: Option<i64>,
    pub shelf_id: Option<i64>,
    #[sea_orm(default_value = true)]
    pub inherit: bool,
    pub owner_id: Option<PartyId>,
    pub item_key: Option<ItemKeyId>,
    pub project_key: Option<ProjectKeyId>,
    #[sea_orm(belongs_to, from = "folder_id", to = "id", on_delete = "Cascade")]
    pub folder: BelongsTo<Option<crate::fixtures::folder::Entity>>,
    #[sea_orm(belongs_to, from = "shelf_id", to = "id", on_delete = "Cascade")]
    pub shelf: BelongsTo<Option<crate::fixtures::shelf::Entity>>,
    #[sea_orm(has_many)]
    pub notes: HasMany<crate::fixtures::note::Entity>,
    #[sea_orm(has_many, via = "doc_tag")]
    pub tags: HasMany<crate::fixtures::tag::Entity>,
}

impl ActiveModelBehavior for ActiveModel {}
