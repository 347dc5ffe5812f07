//! An entity has only the markers that it declares, and each says how to get it.

#[macro_use]
mod common;

entity!(setting: #[secured(role_only)] {});

entity!(diary: #[secured(ownable)] {
    pub owner_id: PartyId,
    pub inherit: bool,
});

entity!(page: #[secured(dependent)] {
    #[secured(context = "super::diary::Entity")]
    pub diary_id: i64,
});

fn ownable<E: acl_orm::Ownable>() {}
fn shareable<E: acl_orm::Shareable>() {}
fn has_context<E: acl_orm::HasContext>() {}
fn has_inherit<E: acl_orm::HasInherit>() {}

fn main() {
    ownable::<setting::Entity>();
    ownable::<page::Entity>();
    shareable::<diary::Entity>();
    has_context::<diary::Entity>();
    has_inherit::<page::Entity>();
}
