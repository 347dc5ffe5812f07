//! A doc that has a column that can be hidden.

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
    pub title: Option<String>,
    #[secured(hideable)]
    pub price: Option<i64>,
    #[secured(context = "crate::fixtures::folder::Entity")]
    pub folder_id: Option<i64>,
    #[sea_orm(default_value = true)]
    pub inherit: bool,
    pub owner_id: Option<PartyId>,
    pub item_key: Option<ItemKeyId>,
    pub project_key: Option<ProjectKeyId>,
    #[sea_orm(belongs_to, from = "folder_id", to = "id", on_delete = "Cascade")]
    pub folder: BelongsTo<Option<crate::fixtures::folder::Entity>>,
}

impl ActiveModelBehavior for ActiveModel {}
