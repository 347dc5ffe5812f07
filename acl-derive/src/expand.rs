//! Step 4: writes the impls, with the checks that only the compiler can make.
//!
//! Each check is a local trait whose `on_unimplemented` is the message. It is applied to the user's
//! own tokens, so aliases work and the error points at them. Local names start with `__` because
//! those tokens are resolved in the same scope.

use heck::ToUpperCamelCase;
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Data, Path};

use crate::attr::{Kind, Level, Role};
use crate::model::{Field, Model};

pub(crate) fn secured(model: &Model, kind: Kind) -> TokenStream {
    let acl = &model.krate;
    let kind = match kind {
        Kind::RoleOnly => quote!(RoleOnly),
        Kind::Ownable => quote!(Ownable),
        Kind::Shareable => quote!(Shareable),
        Kind::Dependent => quote!(Dependent),
        Kind::Junction => quote!(Junction),
    };
    let types = model.fields.iter().flat_map(|f| f.roles().map(|role| check_type(acl, f, role)));
    let parent = bind_parent(model);
    let optional =
        model.fields.iter().filter(|field| field.attrs.hideable.is_some()).map(check_optional);
    let family = model.kind_of.iter();
    let calls = model.fields.iter().map(|field| builder_calls(acl, field));
    let body = quote! {
        #(#types)*
        #parent
        #(#optional)*
        #acl::Descriptor::of::<Self>(#acl::Kind::#kind) #(#calls)* #(.kind_of({ fn __family<E: #acl::Secured>() -> #acl::TableName { #acl::TableName::of::<E>() } __family::<#family>() }))*
    };
    impls(model, &body, |role| model.has(role))
}

/// Goes out with the errors. It has every marker, so that no use of the entity adds an error.
pub(crate) fn stub(model: &Model) -> TokenStream {
    // On `Relation` or `Column`, a stub would clash with the impl of the `Model` beside it.
    if matches!(model.input.data, Data::Enum(_)) && model.input.ident != "Model" {
        return TokenStream::new();
    }
    let acl = &model.krate;
    impls(model, &quote!(#acl::Descriptor::of::<Self>(#acl::Kind::RoleOnly)), |_| true)
}

/// For a `Model` whose `ModelEx` does the work: fails if the derive did not reach that copy.
pub(crate) fn left_to_copy(model: &Model) -> TokenStream {
    if model.input.ident != "Model" {
        return TokenStream::new();
    }
    let acl = &model.krate;
    quote! {
        const _: () = {
            #[diagnostic::on_unimplemented(
                message = "`Secured` has to reach `ModelEx` as well as `Model`",
                note = "move it from `model_attrs(..)` to the struct's own `#[derive(..)]`"
            )]
            trait __Derived {}
            #[diagnostic::do_not_recommend]
            impl<E: #acl::Secured> __Derived for E {}
            const fn __check<E: __Derived>() {}
            __check::<Entity>();
        };
    }
}

fn impls(model: &Model, descriptor: &TokenStream, has: impl Fn(Role) -> bool) -> TokenStream {
    let acl = &model.krate;
    let parent = model.parents().next().map_or_else(|| quote!(Self), Path::to_token_stream);
    let secured =
        quote!(#acl::Secured for Entity { fn descriptor() -> #acl::Descriptor { #descriptor } });
    let markers = [
        (Role::Owner, quote!(#acl::Ownable for Entity {})),
        (Role::ItemKey, quote!(#acl::Shareable for Entity {})),
        (Role::Context, quote!(#acl::HasContext for Entity { type Parent = #parent; })),
        (Role::Inherit, quote!(#acl::HasInherit for Entity {})),
    ];
    let markers = markers.into_iter().filter_map(|(role, marker)| has(role).then_some(marker));
    let all = std::iter::once(secured).chain(markers);
    // A list of the application's other entities is no help in an error about this one.
    quote!(#(#[automatically_derived] #[diagnostic::do_not_recommend] impl #all)*)
}

fn builder_calls(acl: &Path, field: &Field) -> TokenStream {
    let variant = field.variant();
    let column = quote!(#acl::sea_orm::IdenStatic::as_str(&Column::#variant));
    let role = field.roles().map(|role| {
        let method = format_ident!("{}", role.word());
        let parent =
            (role == Role::Context).then(|| quote!(::core::clone::Clone::clone(&__parent)));
        quote!(.#method(#column, #parent))
    });
    let write = field.attrs.write.iter().map(|given| level(acl, &given.value));
    let reference = field.attrs.reference.iter().map(|given| level(acl, &given.value));
    let hideable = field.attrs.hideable.as_ref().map(|_| quote!(.hideable(#column)));
    let label = field.attrs.label.as_ref().map(|_| quote!(.label(#column)));
    quote!(#label #hideable #(#role)* #(.write_level(#column, #write))* #(.reference_level(#column, #reference))*)
}

fn level(acl: &Path, level: &Level) -> TokenStream {
    match level {
        Level::BuiltIn(name) => quote!(#acl::Permission::#name),
        // Not just `Into<Level>`: that would let in `Permission::NONE` and `Permission::CREATE`.
        Level::Privilege(path) => quote!({
            #[diagnostic::on_unimplemented(
                message = "a level given by path must be a `Privilege`",
                label = "this is a `{Self}`",
                note = "name a built-in level in quotes, such as \"use\""
            )]
            trait __Privilege: ::core::convert::Into<#acl::Level> {}
            #[diagnostic::do_not_recommend]
            impl __Privilege for #acl::Privilege {}
            fn __level(privilege: impl __Privilege) -> #acl::Level {
                ::core::convert::Into::into(privilege)
            }
            __level(#path)
        }),
    }
}

fn check_type(acl: &Path, field: &Field, role: Role) -> TokenStream {
    let option = quote!(::core::option::Option);
    let (expected, allowed) = match role {
        Role::Owner => (
            "`Option<PartyId>` or `PartyId`",
            vec![quote!(#option<#acl::PartyId>), quote!(#acl::PartyId)],
        ),
        Role::ItemKey => ("`Option<ItemKeyId>`", vec![quote!(#option<#acl::ItemKeyId>)]),
        Role::ProjectKey => ("`Option<ProjectKeyId>`", vec![quote!(#option<#acl::ProjectKeyId>)]),
        Role::Inherit => ("`bool`", vec![quote!(::core::primitive::bool)]),
        Role::Context => return TokenStream::new(),
    };
    let Field { name, ty, .. } = field;
    let message = format!("`{name}` is the {}, so its type must be {expected}", role.noun());
    let note = format!("change the type, or put `#[secured({})]` on another field", role.word());
    // With one name for all, rustc would point out a "similarly named trait".
    let fits = format_ident!("__{}Type", role.word().to_upper_camel_case());
    quote!({
        #[diagnostic::on_unimplemented(message = #message, label = "this is `{Self}`", note = #note)]
        trait #fits {}
        #(#[diagnostic::do_not_recommend] impl #fits for #allowed {})*
        fn __check<T: #fits>() {}
        __check::<#ty>();
    })
}

fn check_optional(Field { name, ty, .. }: &Field) -> TokenStream {
    let message = format!("`{name}` reads as NULL when it is hidden, so it must be an `Option`");
    quote!({
        #[diagnostic::on_unimplemented(message = #message, label = "this is `{Self}`")]
        trait __Optional {}
        #[diagnostic::do_not_recommend]
        impl<T> __Optional for ::core::option::Option<T> {}
        fn __check<T: __Optional>() {}
        __check::<#ty>();
    })
}

/// Binds `__parent` to the parent's table.
fn bind_parent(model: &Model) -> TokenStream {
    let acl = &model.krate;
    let mut parents = model.parents();
    let Some(first) = parents.next() else {
        return TokenStream::new();
    };
    // Two spellings may be one entity, which only the compiler knows.
    let spelling = first.to_token_stream().to_string();
    let others = parents.filter(|other| other.to_token_stream().to_string() != spelling);
    quote! {
        fn __table<Parent: #acl::Secured>() -> #acl::TableName {
            #acl::TableName::of::<Parent>()
        }
        let __parent = __table::<#first>();
        #({
            #[diagnostic::on_unimplemented(
                message = "an entity has one context parent, but this names a second",
                label = "an earlier field names `{Parent}`",
                note = "keep `context` on the foreign key to one parent; others need no attribute"
            )]
            trait __Same<Parent> {}
            #[diagnostic::do_not_recommend]
            impl<Parent> __Same<Parent> for Parent {}
            fn __check<Parent, Other: __Same<Parent>>() {}
            __check::<<Self as #acl::HasContext>::Parent, #others>();
        })*
    }
}
