//! Entities written with `DeriveEntityModel` alone.

use acl_orm::{
    Descriptor, HasContext, HasInherit, ItemKeyId, Kind, Ownable, PartyId, Permission, Privilege,
    ProjectKeyId, Secured, Shareable, TableName,
};
use sea_orm::entity::prelude::*;
use serde_json::json;

const MODERATE: Privilege = Privilege::new("moderate");

macro_rules! entity {
    ($name:ident: $(#[$attr:meta])* { $($fields:tt)* }) => {
        mod $name {
            use super::*;

            #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
            $(#[$attr])*
            pub struct Model { $($fields)* }

            #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

entity!(folder: #[sea_orm(table_name = "folder")] #[secured(shareable)] {
    #[sea_orm(primary_key)]
    pub id: i64,
    #[secured(context = "Entity")]
    pub parent_id: Option<i64>,
    pub inherit: bool,
    pub owner_id: Option<PartyId>,
    pub item_key: Option<ItemKeyId>,
    pub project_key: Option<ProjectKeyId>,
});

#[test]
fn fields_are_found_by_name() {
    let expected = Descriptor::of::<folder::Entity>(Kind::Shareable)
        .context("parent_id", "folder")
        .inherit("inherit")
        .owner("owner_id")
        .item_key("item_key")
        .project_key("project_key");
    assert_eq!(folder::Entity::descriptor(), expected);
}

type MaybeParty = Option<PartyId>;
type Flag = bool;

entity!(picked: #[sea_orm(table_name = "picked")] #[secured(shareable)] {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
    #[secured(context = super::folder::Entity)]
    pub folder_id: i64,
    #[sea_orm(nullable)]
    #[secured(owner)]
    pub author: MaybeParty,
    #[secured(item_key)]
    pub shares: std::option::Option<acl_orm::ItemKeyId>,
    #[secured(project_key)]
    pub projects: Option<ProjectKeyId>,
    #[secured(inherit)]
    pub follows: Flag,
    #[secured(write = "full")]
    pub owner_id: String,
    pub item_key: String,
    pub project_key: String,
    pub inherit: String,
});

#[test]
fn an_attribute_beats_a_name_and_aliases_pass() {
    let expected = Descriptor::of::<picked::Entity>(Kind::Shareable)
        .context("folder_id", "folder")
        .owner("author")
        .item_key("shares")
        .project_key("projects")
        .inherit("follows")
        .write_level("owner_id", Permission::FULL);
    assert_eq!(picked::Entity::descriptor(), expected);
}

entity!(setting: #[sea_orm(table_name = "setting")] #[secured(role_only)] {
    #[sea_orm(primary_key)]
    pub name: String,
    pub owner_id: i32,
    pub inherit: i32,
    #[sea_orm(ignore)]
    pub item_key: i32,
});

entity!(diary: #[sea_orm(table_name = "diary")] #[secured(ownable)] {
    #[sea_orm(primary_key)]
    pub id: i32,
    pub owner_id: PartyId,
    pub item_key: i32,
    pub project_key: i32,
    pub inherit: bool,
});

entity!(cover: #[sea_orm(table_name = "cover")] #[secured(dependent)] {
    #[sea_orm(primary_key, auto_increment = false)]
    #[secured(context = "super::diary::Entity")]
    pub diary_id: i32,
    pub owner_id: Option<PartyId>,
    pub inherit: bool,
});

#[test]
fn a_name_means_nothing_where_the_kind_lacks_the_role() {
    assert_eq!(setting::Entity::descriptor(), Descriptor::of::<setting::Entity>(Kind::RoleOnly));
    assert_eq!(
        diary::Entity::descriptor(),
        Descriptor::of::<diary::Entity>(Kind::Ownable).owner("owner_id")
    );
    assert_eq!(
        cover::Entity::descriptor(),
        Descriptor::of::<cover::Entity>(Kind::Dependent).context("diary_id", "diary")
    );
}

entity!(shelf:
    #[sea_orm(schema_name = "store", table_name = "Shelf", rename_all = "camelCase")]
    #[secured(ownable)]
{
    #[sea_orm(primary_key)]
    pub room_name: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub number: i32,
    pub r#owner_id: Option<PartyId>,
    #[sea_orm(default_value = -1, column_name = "Left, ml", enum_name = "Left")]
    #[secured(write = "use")]
    pub remaining: i32,
    #[secured(write = "use")]
    pub r#type: i32,
    #[secured(write = "use")]
    pub self_: i32,
    #[secured(write = "use")]
    pub line_2: i32,
});

#[test]
fn columns_have_the_names_that_sea_orm_gives_them() {
    let descriptor = serde_json::to_value(shelf::Entity::descriptor()).unwrap();
    assert_eq!(descriptor["name"], json!({ "schema": "store", "table": "Shelf" }));
    assert_eq!(descriptor["key"], json!(["roomName", "number"]));
    assert_eq!(descriptor["owner"], "ownerId");
    assert_eq!(
        descriptor["write_levels"],
        json!({ "Left, ml": 3, "type": 3, "self": 3, "line2": 3 })
    );
}

entity!(placing: #[sea_orm(table_name = "placing")] #[secured(junction)] {
    #[sea_orm(primary_key)]
    #[secured(context = "super::shelf::Entity")]
    pub room: String,
    #[sea_orm(primary_key)]
    #[secured(context = crate::compact::shelf::Entity)]
    pub shelf: i32,
    #[sea_orm(primary_key)]
    #[secured(reference = "read")]
    pub diary_id: i32,
});

#[test]
fn a_composite_context_may_spell_its_parent_in_two_ways() {
    let shelf = TableName::in_schema("store", "Shelf");
    let expected = Descriptor::of::<placing::Entity>(Kind::Junction)
        .context("room", shelf.clone())
        .context("shelf", shelf)
        .reference_level("diary_id", Permission::READ);
    assert_eq!(placing::Entity::descriptor(), expected);
}

entity!(levels: #[sea_orm(table_name = "levels")] #[secured(role_only)] {
    #[sea_orm(primary_key)]
    pub id: i64,
    #[secured(write = "read", reference = "use")]
    pub a: i64,
    #[secured(write = "restricted_write")]
    #[secured(reference = "write")]
    pub b: i64,
    #[secured(write = "delete", reference = "set_owner",)]
    pub c: i64,
    #[secured(write = "set_permission", reference = "add_child")]
    pub d: i64,
    #[secured(write = "full", reference = MODERATE)]
    pub e: i64,
    #[secured(write = crate::compact::MODERATE)]
    pub f: i64,
});

#[test]
fn a_level_is_a_built_in_name_or_a_privilege() {
    let expected = Descriptor::of::<levels::Entity>(Kind::RoleOnly)
        .write_level("a", Permission::READ)
        .reference_level("a", Permission::USE)
        .write_level("b", Permission::RESTRICTED_WRITE)
        .reference_level("b", Permission::WRITE)
        .write_level("c", Permission::DELETE)
        .reference_level("c", Permission::SET_OWNER)
        .write_level("d", Permission::SET_PERMISSION)
        .reference_level("d", Permission::ADD_CHILD)
        .write_level("e", Permission::FULL)
        .reference_level("e", MODERATE)
        .write_level("f", MODERATE);
    assert_eq!(levels::Entity::descriptor(), expected);
}

/// `ui/markers.rs` has the markers that an entity lacks.
#[test]
fn markers_follow_the_declaration() {
    fn ownable<E: Ownable>() {}
    fn all<E: Shareable + HasInherit>() {}
    fn child<E: HasContext<Parent = P>, P>() {}

    ownable::<diary::Entity>();
    all::<folder::Entity>();
    all::<picked::Entity>();
    child::<folder::Entity, folder::Entity>();
    child::<cover::Entity, diary::Entity>();
    child::<placing::Entity, shelf::Entity>();
}
