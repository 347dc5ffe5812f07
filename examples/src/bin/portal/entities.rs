//! The portal's one table.

/// Rules may hide whom to contact about a dataset.
pub mod dataset {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "portal_dataset")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        #[secured(hideable)]
        pub contact: Option<String>,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}
