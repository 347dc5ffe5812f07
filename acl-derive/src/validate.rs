//! Step 3: finds the misuses that need no type information, one error for each.

use proc_macro2::Span;
use syn::{Data, DataStruct, DeriveInput, Error, Fields, Result};

use crate::Errors;
use crate::attr::{Given, Kind, Role};
use crate::model::{Field, Model};
use crate::suggest::list;

/// The kind of a valid model. With `None`, `errors` is not empty.
///
/// A missing primary key is left to SeaORM, which reports it.
pub(crate) fn validate(model: &Model, errors: &mut Errors) -> Option<Kind> {
    if let Err(error) = shape(model.input) {
        errors.push(error);
    }
    // What did not parse would be reported again as missing.
    if !errors.is_empty() {
        return None;
    }
    let Some(kind) = &model.kind else {
        errors.push(Error::new(
            Span::call_site(),
            "a secured entity needs a kind: add `#[secured(..)]` with `role_only`, `ownable`, \
             `shareable`, `dependent` or `junction`",
        ));
        return None;
    };
    let fields = model.fields.iter().map(|field| {
        is_column(field)?;
        roles(model, kind, field)?;
        levels(field)
    });
    for error in std::iter::once(required(model, kind)).chain(fields).filter_map(Result::err) {
        errors.push(error);
    }
    errors.is_empty().then_some(kind.value)
}

fn fail(at: impl quote::ToTokens, message: impl std::fmt::Display) -> Result<()> {
    Err(Error::new_spanned(at, message))
}

fn shape(input: &DeriveInput) -> Result<()> {
    let name = &input.ident;
    if !matches!(input.data, Data::Struct(DataStruct { fields: Fields::Named(_), .. })) {
        return fail(name, "derive `Secured` on an entity's `Model`, a struct with named fields");
    }
    if name != "Model" && name != "ModelEx" {
        return fail(
            name,
            "derive `Secured` on an entity's `Model`: the struct must have that name",
        );
    }
    if !input.generics.params.is_empty() {
        return fail(&input.generics, "a secured `Model` cannot be generic: remove the parameters");
    }
    Ok(())
}

fn required(model: &Model, kind: &Given<Kind>) -> Result<()> {
    let word = &kind.word;
    let mut missing = Vec::new();
    for role in kind.value.required().iter().filter(|role| !model.has(**role)) {
        let Some((name, ty)) = role.default_field() else {
            return fail(
                word,
                format!(
                    "`{word}` needs a context: mark the foreign key to the parent with \
                     `#[secured(context = \"super::parent::Entity\")]`"
                ),
            );
        };
        missing.push((format!("pub {name}: {ty}"), format!("#[secured({})]", role.word())));
    }
    let (fields, marks): (Vec<_>, Vec<_>) = missing.into_iter().unzip();
    let (the_field, another) = match fields.len() {
        0 => return Ok(()),
        1 => ("the field", "add it, or mark another"),
        _ => ("the fields", "add them, or mark others"),
    };
    let (fields, marks) = (list(&fields, "and"), list(&marks, "and"));
    fail(word, format!("`{word}` needs {the_field} {fields}: {another} with {marks}"))
}

fn is_column(field: &Field) -> Result<()> {
    let name = field.name;
    let (why, mend) = if field.is_relation() {
        ("is a relation", "move this attribute to the field that holds the foreign key")
    } else if field.sea_orm.ignore {
        ("has `#[sea_orm(ignore)]`", "remove that or this attribute")
    } else {
        return Ok(());
    };
    match (field.attribute, field.role_by_name) {
        (Some(attribute), _) => {
            fail(attribute, format!("`{name}` {why}, so it is no column: {mend}"))
        }
        (None, Some(role)) => fail(
            name,
            format!(
                "`{name}` is the {} by its name, but {why}: make it a column, or rename it",
                role.noun()
            ),
        ),
        (None, None) => Ok(()),
    }
}

fn roles(model: &Model, kind: &Given<Kind>, field: &Field) -> Result<()> {
    let name = field.name;
    let mut held = field.role_by_name;
    for Given { word, value: role } in &field.attrs.roles {
        let noun = role.noun();
        if !kind.value.allows(*role) {
            let kinds = match role {
                Role::Owner | Role::Inherit => "`ownable` or `shareable`",
                Role::ItemKey | Role::ProjectKey => "`shareable`",
                Role::Context => "`dependent`, `junction`, `ownable` or `shareable`",
            };
            let kind = &kind.word;
            return fail(
                word,
                format!("`{kind}` has no {noun}: remove `{word}`, or make the entity {kinds}"),
            );
        }
        if let Some(first) = held.replace(*role) {
            let how = if field.role_by_name.is_some() { " by its name" } else { "" };
            return fail(
                word,
                format!(
                    "`{name}` is the {}{how}, so it cannot be the {noun} too: give each a field of its own",
                    first.noun()
                ),
            );
        }
        // A parent with a composite key takes several fields.
        if *role != Role::Context
            && let Some(first) = model.fields.iter().find(|f| f.roles().any(|r| r == *role))
            && first.name != name
        {
            let first = first.name;
            return fail(
                word,
                format!("`{first}` is already the {noun}: keep `{word}` on one field"),
            );
        }
        if *role == Role::Inherit && !model.has(Role::Context) {
            return fail(
                word,
                "there is no parent to inherit from: remove `inherit`, or mark a foreign key with \
                 `#[secured(context = \"super::parent::Entity\")]`",
            );
        }
    }
    match held {
        Some(role) if role != Role::Context && field.sea_orm.primary_key => fail(
            name,
            format!(
                "the {} can change, so it cannot be in the primary key: give the key a field of its own",
                role.noun()
            ),
        ),
        _ => Ok(()),
    }
}

fn levels(field: &Field) -> Result<()> {
    let name = field.name;
    if let Some(role) = field.roles().next()
        && let Some(Given { word, .. }) =
            field.attrs.write.as_ref().or(field.attrs.reference.as_ref())
    {
        let noun = role.noun();
        return fail(
            word,
            format!("`{name}` is the {noun}, whose levels are fixed: remove `{word}`"),
        );
    }
    if let Some(word) = &field.attrs.hideable
        && (field.sea_orm.primary_key || field.roles().next().is_some())
    {
        return fail(
            word,
            format!(
                "`{name}` identifies the row or decides access, so it cannot be hidden: remove `hideable`"
            ),
        );
    }
    if let (Some(word), Some(_)) = (&field.attrs.label, &field.attrs.hideable) {
        return fail(
            word,
            format!("`{name}` can be hidden, so it cannot be the label: label another field"),
        );
    }
    match &field.attrs.write {
        Some(Given { word, .. }) if field.sea_orm.primary_key => {
            fail(word, "the primary key of a secured row cannot be changed: remove `write`")
        }
        _ => Ok(()),
    }
}
