//! The traits that `#[derive(Secured)]` implements.

use sea_orm::EntityTrait;

use super::descriptor::Descriptor;

/// An entity whose rows are guarded. Derive it on the entity's `Model`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a secured entity",
    note = "add `Secured` to the derives of its `Model`, with a kind such as `#[secured(shareable)]`"
)]
pub trait Secured: EntityTrait {
    /// The table and the columns that decide access to its rows.
    fn descriptor() -> Descriptor;
}

/// A secured entity whose rows have an owner.
#[diagnostic::on_unimplemented(
    message = "rows of `{Self}` have no owner",
    note = "declare it `#[secured(ownable)]` or `#[secured(shareable)]`"
)]
pub trait Ownable {}

/// A secured entity whose rows can be shared and put in projects.
#[diagnostic::on_unimplemented(
    message = "rows of `{Self}` cannot be shared",
    note = "declare it `#[secured(shareable)]`"
)]
pub trait Shareable: Ownable {}

/// A secured entity whose rows have a context parent.
#[diagnostic::on_unimplemented(
    message = "rows of `{Self}` have no context parent",
    note = "mark its foreign key with `#[secured(context = \"super::parent::Entity\")]`"
)]
pub trait HasContext {
    /// The parent's entity.
    type Parent;
}

/// A secured entity whose rows can stop inheriting from their parent.
#[diagnostic::on_unimplemented(
    message = "rows of `{Self}` have no inherit flag",
    note = "add the field `pub inherit: bool` to its `Model`"
)]
pub trait HasInherit: HasContext {}
