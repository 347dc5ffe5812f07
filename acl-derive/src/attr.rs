//! Step 1: parses `#[secured(..)]`, and the few `#[sea_orm(..)]` words that matter here.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, LitStr, Meta, Path, Result, Token};

use crate::Errors;
use crate::suggest::{list, nearest};

/// A word of `#[secured(..)]`, and how it is stored.
type Word<T> = (&'static str, fn(&mut T, &Entry) -> Result<()>);

const ENTITY_WORDS: &[Word<EntityAttrs>] = &[
    ("role_only", |attrs, entry| attrs.set_kind(Kind::RoleOnly, entry)),
    ("ownable", |attrs, entry| attrs.set_kind(Kind::Ownable, entry)),
    ("shareable", |attrs, entry| attrs.set_kind(Kind::Shareable, entry)),
    ("dependent", |attrs, entry| attrs.set_kind(Kind::Dependent, entry)),
    ("junction", |attrs, entry| attrs.set_kind(Kind::Junction, entry)),
    ("kind_of", |attrs, entry| {
        entry.path("super::sample::Entity").map(|path| attrs.kind_of = Some(path))
    }),
    ("crate", |attrs, entry| entry.path("acl_orm").map(|path| attrs.krate = Some(path))),
];

const FIELD_WORDS: &[Word<FieldAttrs>] = &[
    ("owner", |attrs, entry| attrs.add_role(Role::Owner, entry)),
    ("item_key", |attrs, entry| attrs.add_role(Role::ItemKey, entry)),
    ("project_key", |attrs, entry| attrs.add_role(Role::ProjectKey, entry)),
    ("inherit", |attrs, entry| attrs.add_role(Role::Inherit, entry)),
    ("context", FieldAttrs::set_context),
    ("write", |attrs, entry| entry.level().map(|level| attrs.write = Some(level))),
    ("reference", |attrs, entry| entry.level().map(|level| attrs.reference = Some(level))),
    ("label", |attrs, entry| entry.flag().map(|()| attrs.label = Some(entry.word.clone()))),
    ("hideable", |attrs, entry| entry.flag().map(|()| attrs.hideable = Some(entry.word.clone()))),
];

/// The permissions that can be held on a row; CREATE and DENIED are about a type.
const LEVELS: &[&str] = &[
    "read",
    "use",
    "restricted_write",
    "write",
    "delete",
    "set_owner",
    "set_permission",
    "add_child",
    "full",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    RoleOnly,
    Ownable,
    Shareable,
    Dependent,
    Junction,
}

/// The part that a column plays in deciding access.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Owner,
    ItemKey,
    ProjectKey,
    Inherit,
    Context,
}

pub(crate) enum Level {
    /// The name of a constant of `Permission`.
    BuiltIn(Ident),
    Privilege(Path),
}

/// A value with the word that gave it, for errors to point at.
pub(crate) struct Given<T> {
    pub word: Ident,
    pub value: T,
}

#[derive(Default)]
pub(crate) struct EntityAttrs {
    pub kind: Option<Given<Kind>>,
    pub kind_of: Option<Path>,
    pub krate: Option<Path>,
}

impl EntityAttrs {
    pub fn parse(attrs: &[Attribute], errors: &mut Errors) -> Self {
        parse(attrs, ENTITY_WORDS, (FIELD_WORDS, "a field"), errors)
    }

    fn set_kind(&mut self, kind: Kind, entry: &Entry) -> Result<()> {
        if let Some(Given { word: first, .. }) = &self.kind {
            let second = &entry.word;
            return Err(
                entry.error(format!("an entity has one kind: keep `{first}` or `{second}`"))
            );
        }
        entry.flag()?;
        self.kind = Some(entry.gives(kind));
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct FieldAttrs {
    pub roles: Vec<Given<Role>>,
    pub parent: Option<Path>,
    pub write: Option<Given<Level>>,
    pub reference: Option<Given<Level>>,
    pub hideable: Option<Ident>,
    pub label: Option<Ident>,
}

impl FieldAttrs {
    pub fn parse(attrs: &[Attribute], errors: &mut Errors) -> Self {
        parse(attrs, FIELD_WORDS, (ENTITY_WORDS, "the struct"), errors)
    }

    fn add_role(&mut self, role: Role, entry: &Entry) -> Result<()> {
        entry.flag()?;
        self.roles.push(entry.gives(role));
        Ok(())
    }

    fn set_context(&mut self, entry: &Entry) -> Result<()> {
        let parent = entry.path("super::parent::Entity")?;
        if parent.segments.last().is_some_and(|last| last.ident == "Model") {
            return Err(Error::new_spanned(parent, "name the parent's `Entity`, not its `Model`"));
        }
        self.parent = Some(parent);
        self.roles.push(entry.gives(Role::Context));
        Ok(())
    }
}

/// What `#[sea_orm(..)]` says. Its mistakes are SeaORM's to report.
#[derive(Default)]
pub(crate) struct SeaOrmAttrs {
    pub primary_key: bool,
    pub ignore: bool,
    pub enum_name: Option<String>,
    /// Put on a `Model` by `#[sea_orm::model]` and `#[sea_orm::compact_model]`.
    pub model_ex: bool,
}

impl SeaOrmAttrs {
    pub fn parse(attrs: &[Attribute]) -> Self {
        let mut found = Self::default();
        let ours = attrs.iter().filter(|attr| attr.path().is_ident("sea_orm"));
        for entry in ours.flat_map(entries).flatten() {
            match entry.word.to_string().as_str() {
                "primary_key" => found.primary_key = true,
                "ignore" => found.ignore = true,
                "enum_name" => found.enum_name = entry.value::<LitStr>().map(|name| name.value()),
                "model_ex" => found.model_ex = entry.rest.is_empty(),
                _ => {}
            }
        }
        found
    }
}

pub(crate) fn is_secured(attr: &Attribute) -> bool {
    attr.path().is_ident("secured")
}

/// Goes on after a mistake, so that the stub still knows the crate's path and the parent.
fn parse<T: Default, U>(
    attrs: &[Attribute],
    words: &[Word<T>],
    (other_words, other_place): (&[Word<U>], &str),
    errors: &mut Errors,
) -> T {
    let names: Vec<_> = words.iter().map(|word| word.0).collect();
    let expected = format!("expected {}", list(&names, "or"));
    let mut parsed = T::default();
    let mut seen = Vec::new();
    for attr in attrs.iter().filter(|attr| is_secured(attr)) {
        let entries = entries(attr);
        if entries.is_empty() {
            errors.add(attr, format!("{expected} inside `#[secured(..)]`"));
        }
        for entry in entries {
            let stored = entry.map_err(|error| Error::new(error.span(), &expected));
            let stored = stored.and_then(|entry| {
                let word = entry.word.to_string();
                let problem = match words.iter().find(|known| known.0 == word) {
                    Some((name, store)) if !seen.contains(name) => {
                        seen.push(*name);
                        return store(&mut parsed, &entry);
                    }
                    Some(_) => format!("`{word}` is given twice: remove one"),
                    None if other_words.iter().any(|other| other.0 == word) => {
                        format!("`{word}` belongs on {other_place}: move it there")
                    }
                    None => match nearest(&word, &names) {
                        Some(near) => format!("unknown attribute `{word}`: did you mean `{near}`?"),
                        None => format!("unknown attribute `{word}`: {expected}"),
                    },
                };
                Err(entry.error(problem))
            });
            if let Err(error) = stored {
                errors.push(error);
            }
        }
    }
    parsed
}

/// Splits at the commas first, so that a bad entry does not hide the next one.
fn entries(attr: &Attribute) -> Vec<Result<Entry>> {
    let Meta::List(list) = &attr.meta else {
        return Vec::new();
    };
    let tokens: Vec<_> = list.tokens.clone().into_iter().collect();
    let entry =
        |input: ParseStream| Ok(Entry { word: Ident::parse_any(input)?, rest: input.parse()? });
    tokens
        .split(|token| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ','))
        .filter(|tokens| !tokens.is_empty())
        .map(|tokens| entry.parse2(tokens.iter().cloned().collect()))
        .collect()
}

/// `word` or `word = value`.
struct Entry {
    word: Ident,
    rest: TokenStream,
}

impl Entry {
    fn error(&self, message: String) -> Error {
        Error::new(self.word.span(), message)
    }

    fn gives<T>(&self, value: T) -> Given<T> {
        Given { word: self.word.clone(), value }
    }

    fn malformed(&self, mend: &str) -> Error {
        let Self { word, rest } = self;
        Error::new_spanned(quote::quote!(#word #rest), format!("`{word}` {mend}"))
    }

    fn value<T: syn::parse::Parse>(&self) -> Option<T> {
        self.value_with(T::parse)
    }

    fn value_with<T>(&self, parse: fn(ParseStream) -> Result<T>) -> Option<T> {
        let after_equals =
            |input: ParseStream| input.parse::<Token![=]>().and_then(|_| parse(input));
        after_equals.parse2(self.rest.clone()).ok()
    }

    fn flag(&self) -> Result<()> {
        if self.rest.is_empty() {
            return Ok(());
        }
        Err(self.malformed(&format!("takes no value: write `#[secured({})]`", self.word)))
    }

    /// A path, bare or in a string.
    fn path(&self, example: &str) -> Result<Path> {
        let path = match self.value::<LitStr>() {
            Some(text) => text.parse().ok(),
            None => self.value(),
        };
        path.ok_or_else(|| {
            self.malformed(&format!("takes a path: `{} = \"{example}\"`", self.word))
        })
    }

    fn level(&self) -> Result<Given<Level>> {
        if let Some(name) = self.value::<LitStr>() {
            return built_in(&name).map(|level| self.gives(level));
        }
        let word = &self.word;
        let bare = self.value_with(Ident::parse_any);
        if let Some(name) = bare.filter(|name| LEVELS.iter().any(|level| name == level)) {
            let message = format!("a built-in level goes in quotes: `{word} = \"{name}\"`");
            return Err(Error::new(name.span(), message));
        }
        let privilege = self.value().map(|path| self.gives(Level::Privilege(path)));
        privilege.ok_or_else(|| {
            self.malformed(&format!(
                "takes a level: `{word} = \"use\"`, or `{word} = crate::MODERATE` for a privilege"
            ))
        })
    }
}

fn built_in(literal: &LitStr) -> Result<Level> {
    let name = literal.value();
    if LEVELS.contains(&name.as_str()) {
        return Ok(Level::BuiltIn(Ident::new(&name.to_uppercase(), literal.span())));
    }
    let mend = match nearest(&name, LEVELS) {
        Some(near) => format!("did you mean `{near}`?"),
        None if name.contains("::") => "the path of a privilege goes without quotes".to_owned(),
        None => format!(
            "expected {}; for a privilege, give the path of its `const` without quotes",
            list(LEVELS, "or")
        ),
    };
    Err(Error::new(literal.span(), format!("unknown level `{name}`: {mend}")))
}
