//! Declaring tables and privileges, and checking them against the database.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use acl_core::{AccessRole, Lattice, Permission, Privilege, SystemKey, ToPermission};
use acl_migrations::{Migrator, MigratorTrait};
use sea_orm::{DatabaseConnection, EntityTrait};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::api::acl::Acl;
use crate::api::entitlements::Entitlement;
use crate::base::error::{Error, Result};
use crate::base::failure::is_read_only;
use crate::base::names::check_name;
use crate::filter::FilterShape;
use crate::guard::new_rows::{Hook, NewRows};
use crate::guard::session::{Database, Shared, ValueCheck};
use crate::schema::catalog::Catalog;
use crate::schema::descriptor::{Descriptor, TableName};
use crate::schema::entity::Secured;
use crate::schema::registry::{Declarations, Registry};
use crate::store::registration::{Declared, DeclaredPrivilege, Registered};

const DEFAULT_CACHE_BYTES: usize = 64 << 20;

/// Says which tables a guarded connection may name. Any other table is refused.
#[must_use = "call `build`"]
pub struct AclBuilder {
    pool: DatabaseConnection,
    declared: Declarations,
    privileges: BTreeMap<String, DeclaredPrivilege>,
    access_roles: Vec<AccessRole>,
    system_keys: Vec<SystemKey>,
    tiers: Option<[Vec<String>; 2]>,
    /// With an example of each one's values.
    entitlements: BTreeMap<String, (serde_json::Result<Value>, ValueCheck)>,
    hooks: Vec<Hook>,
    cache_bytes: usize,
    forced_shape: Option<FilterShape>,
    syncs_schema: bool,
}

impl Acl {
    /// Starts declaring the tables of the database behind `pool`.
    pub fn builder(pool: DatabaseConnection) -> AclBuilder {
        AclBuilder::new(pool)
    }
}

impl AclBuilder {
    fn new(pool: DatabaseConnection) -> Self {
        let (declared, privileges, access_roles, tiers, entitlements, hooks) = Default::default();
        Self {
            pool,
            declared,
            privileges,
            access_roles,
            system_keys: SystemKey::BUILT_IN.to_vec(),
            tiers,
            entitlements,
            hooks,
            cache_bytes: DEFAULT_CACHE_BYTES,
            forced_shape: None,
            syncs_schema: false,
        }
    }

    /// Guards an entity.
    pub fn secure<E: Secured>(self) -> Self {
        self.secure_table(E::descriptor())
    }

    /// Guards a table that has no entity.
    pub fn secure_table(mut self, descriptor: Descriptor) -> Self {
        if !self.declared.descriptors.contains(&descriptor) {
            self.declared.descriptors.push(descriptor);
        }
        self
    }

    /// Guards every table that an application has secured in this database, by its stored
    /// descriptor. This is for tools, which have none of the application's code.
    #[doc(hidden)]
    pub async fn secure_stored(self) -> Result<Self> {
        let database = Database::examine(self.pool.clone()).await?;
        let store = database.store();
        store.check_format(&store.catalog(&[]).await?).await?;
        let (stored, catalog) = store.stored_tables(&store.registered().await?).await?;
        // The descriptor of a table that has been dropped stays behind.
        Ok(stored
            .into_iter()
            .filter(|table| catalog.find(&table.name).is_some())
            .fold(self, Self::secure_table))
    }

    /// Lets every user read and write an entity. Its foreign keys to secured rows, and deletes that
    /// cascade to them, are still checked.
    pub fn open<E: EntityTrait>(self) -> Self {
        self.secure_table(Descriptor::open::<E>())
    }

    /// Lets every user read a table or a view, **unfiltered**, whatever the view selects from.
    pub fn open_read_only(mut self, table: impl Into<TableName>) -> Self {
        let table = table.into();
        if !self.declared.read_only.contains(&table) {
            self.declared.read_only.push(table);
        }
        self
    }

    /// Lets statements call a function, spelled as they spell it (`name` or `schema.name`).
    /// Whatever it reads or writes is **not guarded**.
    pub fn open_function(mut self, name: &str) -> Self {
        self.declared.functions.insert(name.to_owned());
        self
    }

    /// **Switches the guard off** for SeaORM's statements on a secured entity: every user reads and
    /// writes all of its rows. What would have been refused or filtered is logged as a warning with
    /// the `tracing` target `acl::report_only`. This is for adopting the library table by table.
    pub fn dangerously_report_only<E: Secured>(mut self) -> Self {
        self.declared.report_only.push(TableName::of::<E>());
        self.secure::<E>()
    }

    /// As [`dangerously_report_only`](Self::dangerously_report_only), for every secured table.
    /// Statements that the guard would refuse outright also run, **as they are written**.
    pub fn dangerously_report_only_everything(mut self) -> Self {
        self.declared.enforces_nothing = true;
        self
    }

    /// For an application that has SeaORM make its tables from its entities, and has no migrations:
    /// makes [`build`](Self::build) run the library's, and index the columns that decide access.
    pub fn sync_schema(self) -> Self {
        Self { syncs_schema: true, ..self }
    }

    /// Declares a privilege with what it implies besides READ. This replaces its stored
    /// implications, for the grants that exist too.
    pub fn privilege(mut self, privilege: Privilege, implies: impl ToPermission + 'static) -> Self {
        self.privileges
            .entry(privilege.name().to_owned())
            .or_default()
            .implies
            .push(Box::new(implies));
        self
    }

    /// Makes a built-in permission imply a privilege, which this also declares.
    pub fn imply(mut self, built_in: Permission, privilege: Privilege) -> Self {
        self.privileges.entry(privilege.name().to_owned()).or_default().implied_by.push(built_in);
        self
    }

    /// Declares an access role, for rules to speak of.
    pub fn access_role(mut self, role: AccessRole) -> Self {
        self.access_roles.push(role);
        self
    }

    /// Declares a system key of the application's own.
    pub fn system_key(mut self, key: SystemKey) -> Self {
        self.system_keys.push(key);
        self
    }

    /// Declares the tiers of users and of resources, each from the lowest up.
    pub fn tiers(self, users: &[&str], resources: &[&str]) -> Self {
        Self {
            tiers: Some(
                [users, resources]
                    .map(|tiers| tiers.iter().map(|tier| (*tier).to_owned()).collect()),
            ),
            ..self
        }
    }

    /// Declares an entitlement, and with it the type of its values.
    pub fn entitlement<T: Serialize + DeserializeOwned + Default>(
        self,
        entitlement: &Entitlement<T>,
    ) -> Self {
        self.entitlement_like(entitlement, &T::default())
    }

    /// As [`entitlement`](Self::entitlement), with the type taken from an example.
    pub fn entitlement_like<T: Serialize + DeserializeOwned>(
        mut self,
        entitlement: &Entitlement<T>,
        example: &T,
    ) -> Self {
        let check: ValueCheck = |value| T::deserialize(value).map(drop);
        self.entitlements
            .insert(entitlement.name().to_owned(), (serde_json::to_value(example), check));
        self
    }

    /// Has `hook` give new shareable rows their first shares and access roles, unless a row comes
    /// with an item key of its own. What the hook gives is not checked; an error refuses the insert.
    pub fn on_new_rows(
        mut self,
        hook: impl Fn(&mut NewRows<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.hooks.push(Arc::new(hook));
        self
    }

    /// Bounds the memory of the caches, 64 MiB unless this is called.
    pub fn cache_bytes(self, cache_bytes: usize) -> Self {
        Self { cache_bytes, ..self }
    }

    #[cfg(feature = "test-hooks")]
    #[doc(hidden)]
    pub fn force_filter_shape(mut self, shape: Option<FilterShape>) -> Self {
        self.forced_shape = shape;
        self
    }

    /// Checks the declarations against the database, and records those that are new or changed.
    /// Foreign and unique keys are read here: build again after a migration.
    pub async fn build(self) -> Result<Acl> {
        if self.syncs_schema {
            Migrator::up(&self.pool, None).await?;
        }
        let database = Database::examine(self.pool.clone()).await?;
        let store = database.store();
        let catalog = store.catalog(&Vec::from_iter(self.declared.names())).await?;
        store.check_format(&catalog).await?;
        let stored = store.registered().await?;
        let (mut registered, mut registry) = self.apply(&stored, &catalog)?;
        if registered != stored {
            let registering = store.register(|stored| self.apply(stored, &catalog));
            (registered, registry) = registering.await.map_err(on_a_replica)?;
        }
        registry.set_role_keys(|name| registered.type_key(name));
        if self.syncs_schema {
            store.missing_indexes(&registry, true).await?;
        }
        warn_of_report_only(&registry);
        let mut shared =
            Shared::new(database, registry, registered.system_keys(), self.cache_bytes);
        shared.value_checks =
            self.entitlements.into_iter().map(|(name, (_, check))| (name, check)).collect();
        (shared.hooks, shared.forced_shape) = (self.hooks, self.forced_shape);
        Ok(Acl(Arc::new(shared)))
    }

    /// What `stored` becomes with these declarations.
    fn apply(&self, stored: &Registered, catalog: &Catalog) -> Result<(Registered, Registry)> {
        let mut registered = stored.clone();
        registered.declare_privileges(&self.privileges)?;
        for descriptor in
            self.declared.descriptors.iter().filter(|descriptor| descriptor.kind.is_some())
        {
            registered.declare_type(descriptor, catalog)?;
        }
        for key in &self.system_keys {
            check_name("system key", key.name())?;
            registered.declare_system_key(key.name());
        }
        self.access_roles.iter().try_for_each(|role| registered.declare_access_role(role))?;
        for ranking in self.tiers.iter().flatten() {
            ranking.iter().try_for_each(|tier| check_name("tier", tier))?;
            if ranking.is_empty() || BTreeSet::from_iter(ranking).len() < ranking.len() {
                return Err(Error::Invalid(
                    "a ranking has at least one tier, and none twice".to_owned(),
                ));
            }
        }
        self.tiers.iter().for_each(|tiers| {
            registered.declare(Declared::Tiers, "", serde_json::json!(tiers).to_string())
        });
        for (name, (example, _)) in &self.entitlements {
            check_name("entitlement", name)?;
            let example = example
                .as_ref()
                .map_err(|error| Error::Invalid(format!("the type of `{name}`: {error}")))?;
            registered.declare(Declared::Entitlement, name, example.to_string());
        }
        let lattice = Lattice::new(registered.privileges.clone());
        let mut registry = Registry::resolve(catalog.clone(), &self.declared, &lattice)?;
        registry.access_roles = registered.access_roles();
        Ok((registered, registry))
    }
}

fn warn_of_report_only(registry: &Registry) {
    if registry.has_report_only {
        let tables = registry.tables().iter().filter(|table| table.is_report_only);
        let tables = tables.map(|table| table.name.to_string()).collect::<Vec<_>>().join(", ");
        let everything = registry.enforces_nothing;
        tracing::warn!(target: "acl::report_only", tables, everything, "ACCESS CONTROL IS OFF");
    }
}

fn on_a_replica(error: Error) -> Error {
    match &error {
        Error::Database(cause) if is_read_only(cause) => Error::Schema(
            "these declarations are not recorded, and the database is read-only: build with them \
             on the primary first, and let the replica catch up"
                .to_owned(),
        ),
        _ => error,
    }
}

impl fmt::Debug for AclBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AclBuilder").field("declared", &self.declared).finish_non_exhaustive()
    }
}
