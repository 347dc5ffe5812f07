//! Fields that are missing, or do not fit the kind or one another.

#[macro_use]
mod common;

refused!(no_owner: #[secured(ownable)] {});
refused!(no_keys: #[secured(shareable)] { pub owner_id: PartyId });
refused!(no_context: #[secured(dependent)] {});
refused!(no_owning_end: #[secured(junction)] {});

refused!(role_only: #[secured(role_only)] {
    #[secured(owner)]
    pub author: PartyId,
    #[secured(context = "Entity")]
    pub parent_id: i64,
});

refused!(ownable: #[secured(ownable)] {
    pub owner_id: PartyId,
    #[secured(item_key)]
    pub shares: Option<ItemKeyId>,
    #[secured(project_key)]
    pub projects: Option<ProjectKeyId>,
    #[secured(inherit)]
    pub follows: bool,
});

refused!(dependent: #[secured(dependent)] {
    #[secured(context = "super::ownable::Entity")]
    pub parent_id: i64,
    #[secured(inherit)]
    pub follows: bool,
});

refused!(two_owners: #[secured(ownable)] {
    #[secured(owner)]
    pub author: PartyId,
    #[secured(owner)]
    pub editor: PartyId,
});

refused!(two_roles: #[secured(shareable)] {
    #[secured(item_key, project_key)]
    pub key: Option<ItemKeyId>,
    #[secured(context = "Entity")]
    pub owner_id: PartyId,
});

refused!(in_the_primary_key: #[secured(ownable)] {
    #[sea_orm(primary_key)]
    pub owner_id: PartyId,
    #[sea_orm(primary_key)]
    #[secured(context = "Entity")]
    pub parent_id: i64,
    #[sea_orm(primary_key)]
    #[secured(inherit)]
    pub follows: bool,
    #[sea_orm(primary_key)]
    #[secured(write = "use")]
    pub number: i64,
});

refused!(ignored: #[secured(ownable)] {
    #[sea_orm(ignore)]
    pub owner_id: Option<PartyId>,
    #[sea_orm(ignore)]
    #[secured(write = "use")]
    pub cached: i64,
});

refused!(fixed_levels: #[secured(ownable)] {
    #[secured(write = "use")]
    pub owner_id: PartyId,
    #[secured(context = "Entity", reference = "read")]
    pub parent_id: i64,
});

fn main() {}
