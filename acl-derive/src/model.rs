//! Step 2: the entity as the derive sees it, with each field's part found by attribute or by name.

use heck::ToUpperCamelCase;
use proc_macro2::Ident;
use syn::ext::IdentExt;
use syn::{Attribute, Data, DeriveInput, Path, Type, parse_quote};

use crate::Errors;
use crate::attr::{self, EntityAttrs, FieldAttrs, Given, Kind, Role, SeaOrmAttrs};

impl Kind {
    /// The roles that an entity of this kind has to fill.
    pub fn required(self) -> &'static [Role] {
        match self {
            Self::RoleOnly => &[],
            Self::Ownable => &[Role::Owner],
            Self::Shareable => &[Role::Owner, Role::ItemKey, Role::ProjectKey],
            Self::Dependent | Self::Junction => &[Role::Context],
        }
    }

    pub fn allows(self, role: Role) -> bool {
        let owned = matches!(self, Self::Ownable | Self::Shareable);
        self.required().contains(&role) || owned && matches!(role, Role::Context | Role::Inherit)
    }
}

impl Role {
    /// The name and type of the field that has this role when no attribute picks another.
    pub fn default_field(self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::Owner => Some(("owner_id", "Option<PartyId>")),
            Self::ItemKey => Some(("item_key", "Option<ItemKeyId>")),
            Self::ProjectKey => Some(("project_key", "Option<ProjectKeyId>")),
            Self::Inherit => Some(("inherit", "bool")),
            Self::Context => None,
        }
    }

    /// Its attribute, and its method on `Descriptor`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Owner => "owner",
            Self::ItemKey => "item_key",
            Self::ProjectKey => "project_key",
            Self::Inherit => "inherit",
            Self::Context => "context",
        }
    }

    /// What messages call it.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Owner => "owner",
            Self::ItemKey => "item key",
            Self::ProjectKey => "project key",
            Self::Inherit => "inherit flag",
            Self::Context => "context",
        }
    }
}

pub(crate) struct Model<'a> {
    pub input: &'a DeriveInput,
    /// Whether SeaORM has copied this struct, derives and all, to a `ModelEx`.
    pub has_copy: bool,
    pub krate: Path,
    pub kind_of: Option<Path>,
    pub kind: Option<Given<Kind>>,
    pub fields: Vec<Field<'a>>,
}

impl<'a> Model<'a> {
    pub fn new(input: &'a DeriveInput, errors: &mut Errors) -> Self {
        let EntityAttrs { kind, kind_of, krate } = EntityAttrs::parse(&input.attrs, errors);
        let fields = match &input.data {
            Data::Struct(data) => {
                data.fields.iter().filter_map(|f| Field::new(f, errors)).collect()
            }
            Data::Enum(_) | Data::Union(_) => Vec::new(),
        };
        let mut model = Self {
            input,
            has_copy: SeaOrmAttrs::parse(&input.attrs).model_ex,
            krate: krate.unwrap_or_else(|| parse_quote!(::acl_orm)),
            kind,
            kind_of,
            fields,
        };
        model.find_by_name();
        model
    }

    pub fn has(&self, role: Role) -> bool {
        self.fields.iter().any(|field| field.roles().any(|held| held == role))
    }

    /// The parent, as each context field names it.
    pub fn parents(&self) -> impl Iterator<Item = &Path> {
        self.fields.iter().filter_map(|field| field.attrs.parent.as_ref())
    }

    fn find_by_name(&mut self) {
        let Some(Given { value: kind, .. }) = self.kind else {
            return;
        };
        let inherit =
            (kind.allows(Role::Inherit) && self.has(Role::Context)).then_some(Role::Inherit);
        for role in kind.required().iter().copied().chain(inherit) {
            if !self.has(role)
                && let Some((name, _)) = role.default_field()
                && let Some(field) = self.fields.iter_mut().find(|f| f.name.unraw() == name)
            {
                field.role_by_name = Some(role);
            }
        }
    }
}

pub(crate) struct Field<'a> {
    pub name: &'a Ident,
    pub ty: &'a Type,
    /// Its first `#[secured]`.
    pub attribute: Option<&'a Attribute>,
    pub attrs: FieldAttrs,
    pub sea_orm: SeaOrmAttrs,
    pub role_by_name: Option<Role>,
}

impl<'a> Field<'a> {
    fn new(field: &'a syn::Field, errors: &mut Errors) -> Option<Self> {
        Some(Self {
            name: field.ident.as_ref()?,
            ty: &field.ty,
            attribute: field.attrs.iter().find(|attr| attr::is_secured(attr)),
            attrs: FieldAttrs::parse(&field.attrs, errors),
            sea_orm: SeaOrmAttrs::parse(&field.attrs),
            role_by_name: None,
        })
    }

    /// At most one, in a valid model.
    pub fn roles(&self) -> impl Iterator<Item = Role> {
        self.role_by_name.into_iter().chain(self.attrs.roles.iter().map(|role| role.value))
    }

    /// SeaORM too goes by the name of the type.
    pub fn is_relation(&self) -> bool {
        let Type::Path(ty) = self.ty else {
            return false;
        };
        let last = ty.path.segments.last();
        last.is_some_and(|last| ["BelongsTo", "HasOne", "HasMany"].iter().any(|n| last.ident == n))
    }

    /// The variant of `Column` that SeaORM makes for this field.
    pub fn variant(&self) -> Ident {
        let name = match &self.sea_orm.enum_name {
            Some(name) => name.clone(),
            None => self.name.unraw().to_string().to_upper_camel_case(),
        };
        // The one keyword in upper camel case.
        let name = if name == "Self" { "Self_" } else { &name };
        // SeaORM reports a name that is no identifier.
        let mut variant = syn::parse_str(name).unwrap_or_else(|_| self.name.clone());
        variant.set_span(self.name.span());
        variant
    }
}
