//! The `Secured` derive of acl. Use it through `acl-orm`, which re-exports it.

// Four steps, a file each: `attr` parses what was written, `model` gives each field its part,
// `validate` finds the misuses, `expand` writes the impls. A new attribute starts as a line in
// `FIELD_WORDS` or `ENTITY_WORDS`.
mod attr;
mod expand;
mod model;
mod suggest;
// Apart from those, the macro in which `acl-orm` writes its SQL.
mod template;
mod validate;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::DeriveInput;

use crate::model::Model;

/// For `acl-orm` alone, whose `sql::text` module describes it.
#[doc(hidden)]
#[proc_macro]
pub fn sql(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let expanded = syn::parse(input).and_then(template::Template::expand);
    expanded.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Declares how the rows of a SeaORM entity are secured. Put it on the entity's `Model`.
///
/// On the struct, `#[secured(..)]` takes exactly one kind: `role_only`, `ownable`, `shareable`,
/// `dependent` or `junction`. Add `crate = "path"` if `acl-orm` goes by another name, and
/// `kind_of = "super::sample::Entity"` to make the rules about that entity match this one too.
///
/// | on a field | says |
/// |---|---|
/// | `owner` | this is the owner, in place of `owner_id` |
/// | `item_key`, `project_key`, `inherit` | this is used in place of the field of that name |
/// | `context = "super::folder::Entity"` | this foreign key points at the context parent |
/// | `write = "use"` | the level needed to change this column, in place of WRITE |
/// | `reference = "read"` | the level needed on the row pointed at, in place of USE |
/// | `hideable` | rules may hide this `Option`, which then reads as NULL |
/// | `label` | the console shows a row by this |
///
/// A level is a built-in permission in lower case, or the path of a `const` `Privilege`.
#[proc_macro_derive(Secured, attributes(secured))]
pub fn derive_secured(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    derive(&syn::parse_macro_input!(input as DeriveInput)).into()
}

fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let model = Model::new(input, &mut errors);
    // Only the copy sees the relation fields, so it alone can tell a misplaced attribute from a
    // missing one.
    if model.has_copy {
        return expand::left_to_copy(&model);
    }
    match validate::validate(&model, &mut errors) {
        Some(kind) => expand::secured(&model, kind),
        None => errors
            .0
            .iter()
            .map(syn::Error::to_compile_error)
            .chain([expand::stub(&model)])
            .collect(),
    }
}

/// Every misuse found so far, so that one build shows them all.
#[derive(Default)]
struct Errors(Vec<syn::Error>);

impl Errors {
    fn push(&mut self, error: syn::Error) {
        self.0.push(error);
    }

    fn add(&mut self, at: impl ToTokens, message: impl std::fmt::Display) {
        self.push(syn::Error::new_spanned(at, message));
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
