//! What start-up checks in the library's tables, and records there.

use std::collections::BTreeMap;

use acl_core::{Lattice, PartyId, Permission, PrivilegeRule, ToPermission};
use acl_migrations::FORMAT_VERSION;

use super::audit::Note;
use super::{Store, principal, state};
use crate::base::error::{Error, Result};
use crate::base::names::check_name;
use crate::base::sql::{Attempts, Lock, Sql, bind, sql};
use crate::decide::Identity;
use crate::schema::catalog::Catalog;
use crate::schema::descriptor::{Descriptor, TableName};
use crate::schema::registry::{Registry, Table};
use crate::store::state::{Change, Counter};

/// The codes in `acl_role_key.kind`.
const TYPE_KEY: i64 = 1;
pub(super) const SYSTEM_KEY: i64 = 2;

const OWN_TABLES: [&str; 25] = [
    "acl_party",
    "acl_membership",
    "acl_privilege",
    "acl_role",
    "acl_role_member",
    "acl_role_key",
    "acl_role_grant",
    "acl_project",
    "acl_project_member",
    "acl_item_key",
    "acl_item_key_entry",
    "acl_project_key",
    "acl_project_key_entry",
    "acl_named_key",
    "acl_named_key_member",
    "acl_declaration",
    "acl_rule",
    "acl_delegate",
    "acl_delegate_limit",
    "acl_entitlement",
    "acl_tier",
    "acl_password",
    "acl_token",
    "acl_login_attempt",
    "acl_audit",
];

/// A privilege as an application declares it.
#[derive(Default)]
pub(crate) struct DeclaredPrivilege {
    pub implies: Vec<Box<dyn ToPermission>>,
    pub implied_by: Vec<Permission>,
}

/// What else an application declares; each has a name and a content.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Declared {
    /// Its bit.
    AccessRole,
    /// The two rankings, as JSON. There is one, with no name.
    Tiers,
    /// An example of its values, as JSON.
    Entitlement,
}

impl Declared {
    fn kind(self) -> &'static str {
        match self {
            Self::AccessRole => "access_role",
            Self::Tiers => "tiers",
            Self::Entitlement => "entitlement",
        }
    }
}

const MOST_ACCESS_ROLES: usize = 63;

/// The privileges, role keys and other declarations of a database.
#[derive(Clone, PartialEq)]
pub(crate) struct Registered {
    pub privileges: Vec<PrivilegeRule>,
    /// By kind and name: the id, unless it is still to be made, and a type's descriptor.
    role_keys: BTreeMap<(i64, String), (Option<i64>, Option<String>)>,
    /// By kind and name.
    declarations: BTreeMap<(String, String), String>,
}

impl Registered {
    pub fn descriptors(&self) -> Result<Vec<Descriptor>> {
        let stored =
            self.role_keys.iter().filter_map(|((_, name), (_, json))| Some((name, json.as_ref()?)));
        let unreadable = |name, error| {
            Error::Schema(format!("the stored descriptor of `{name}` cannot be read: {error}"))
        };
        stored
            .map(|(name, json)| serde_json::from_str(json).map_err(|error| unreadable(name, error)))
            .collect()
    }

    pub fn access_roles(&self) -> BTreeMap<String, u32> {
        let roles =
            self.declarations.iter().filter(|((kind, _), _)| kind == Declared::AccessRole.kind());
        roles.filter_map(|((_, name), bit)| Some((name.clone(), bit.parse().ok()?))).collect()
    }

    pub fn declare(&mut self, what: Declared, name: &str, content: String) {
        self.declarations.insert((what.kind().to_owned(), name.to_owned()), content);
    }

    pub fn declare_access_role(&mut self, role: &acl_core::AccessRole) -> Result<()> {
        check_name("access role", role.name())?;
        let known = self.access_roles();
        if *role == acl_core::AccessRole::OWNER || known.contains_key(role.name()) {
            return Ok(());
        }
        if known.len() >= MOST_ACCESS_ROLES {
            return Err(Error::Invalid(format!(
                "a database holds at most {MOST_ACCESS_ROLES} access roles"
            )));
        }
        self.declare(Declared::AccessRole, role.name(), known.len().to_string());
        Ok(())
    }

    pub fn type_key(&self, table: &TableName) -> Option<i64> {
        self.role_keys.get(&(TYPE_KEY, table.to_string()))?.0
    }

    pub fn system_keys(&self) -> BTreeMap<String, i64> {
        let system = self.role_keys.iter().filter(|((kind, _), _)| *kind == SYSTEM_KEY);
        system.filter_map(|((_, name), (id, _))| Some((name.clone(), (*id)?))).collect()
    }

    pub fn declare_privileges(
        &mut self,
        declared: &BTreeMap<String, DeclaredPrivilege>,
    ) -> Result<()> {
        for name in declared.keys() {
            check_name("privilege", name)?;
            Lattice::reserve(&mut self.privileges, name)?;
        }
        let names = Lattice::new(self.privileges.clone());
        for rule in &mut self.privileges {
            if let Some(declared) = declared.get(&rule.name) {
                let implies: Vec<_> = declared.implies.iter().map(AsRef::as_ref).collect();
                rule.set(implies.as_slice().to_permission(&names)?, &declared.implied_by)?;
            }
        }
        Ok(())
    }

    pub fn declare_type(&mut self, descriptor: &Descriptor, catalog: &Catalog) -> Result<()> {
        let stored = self.role_keys.get(&(TYPE_KEY, descriptor.name.to_string()));
        let stored = stored.and_then(|(_, json)| serde_json::from_str(json.as_ref()?).ok());
        stored.iter().try_for_each(|stored| check_forgets_nothing(stored, descriptor, catalog))?;
        let json =
            serde_json::to_string(descriptor).map_err(|error| Error::Invalid(error.to_string()))?;
        self.role_keys.entry((TYPE_KEY, descriptor.name.to_string())).or_default().1 = Some(json);
        Ok(())
    }

    pub fn declare_system_key(&mut self, name: &str) {
        self.role_keys.entry((SYSTEM_KEY, name.to_owned())).or_default();
    }
}

/// An older version of the application would ignore the denies and the cuts in inheritance that a
/// newer one has made, and the next sweep would remove their keys.
fn check_forgets_nothing(
    stored: &Descriptor,
    declared: &Descriptor,
    catalog: &Catalog,
) -> Result<()> {
    let find = |name: &Option<String>| catalog.find(&declared.name)?.column(name.as_ref()?);
    let columns =
        |table: &Descriptor| [&table.item_key, &table.project_key, &table.inherit].map(find);
    match columns(stored)
        .into_iter()
        .zip(columns(declared))
        .find_map(|(was, is)| if was == is { None } else { was })
    {
        Some(column) => Err(Error::Schema(format!(
            "table `{}`: `{}` has been deciding access, and is no longer declared; declare it, or drop the column",
            declared.name, column.name
        ))),
        None => Ok(()),
    }
}

impl Store<'_> {
    /// What the database says about its tables now.
    pub async fn catalog(self, tables: &[&TableName]) -> Result<Catalog> {
        Catalog::read(self.db, tables).await
    }

    pub async fn check_format(self, catalog: &Catalog) -> Result<()> {
        let require = |table: &str| {
            catalog.find(&TableName::new(table)).map(drop).ok_or_else(|| {
                Error::Schema(format!(
                    "the table `{table}` is missing: run `acl_orm::migrations::Migrator::up`"
                ))
            })
        };
        require("acl_state")?;
        let found = self.db.row(sql!("SELECT format FROM acl_state"), |row| row.integer()).await?;
        let (age, remedy) = match found.ok_or_else(state::no_state)? {
            FORMAT_VERSION => return OWN_TABLES.into_iter().try_for_each(require),
            older if older < FORMAT_VERSION => ("older", "run `acl_orm::migrations::Migrator::up`"),
            _ => ("newer", "upgrade the library"),
        };
        let found = found.unwrap_or_default();
        Err(Error::Schema(format!(
            "the database has format {found}, {age} than this library's {FORMAT_VERSION}: {remedy}"
        )))
    }

    pub async fn registered(self) -> Result<Registered> {
        let query =
            sql!("SELECT bit_index, implies, implied_by, name FROM acl_privilege ORDER BY 1");
        let privileges =
            self.db.rows(query, |row| principal::privilege(row.integer()?, row)).await?;
        let query = sql!("SELECT kind, name, id, descriptor FROM acl_role_key");
        let role_keys = self.db.rows(query, |row| {
            Ok(((row.integer()?, row.text()?), (Some(row.integer()?), row.optional_text()?)))
        });
        let role_keys = role_keys.await?.into_iter().collect();
        let query = sql!("SELECT kind, name, content FROM acl_declaration");
        let declarations =
            self.db.rows(query, |row| Ok(((row.text()?, row.text()?), row.text()?))).await?;
        Ok(Registered { privileges, role_keys, declarations: declarations.into_iter().collect() })
    }

    /// The name and the content of each declaration of one kind, or of the one that is so named.
    pub async fn declared(
        self,
        what: Declared,
        name: Option<&str>,
    ) -> Result<Vec<(String, String)>> {
        let (kind, named) =
            (self.text(what.kind()), name.map(|name| sql!(" AND name = {self.name(name)}")));
        let query = sql!(
            "SELECT name, content FROM acl_declaration WHERE kind = {kind}{named} ORDER BY name"
        );
        self.db.rows(query, |row| Ok((row.text()?, row.text()?))).await
    }

    /// Records what `apply` makes of the stored declarations, in a transaction of its own.
    pub async fn register(
        self,
        apply: impl Fn(&Registered) -> Result<(Registered, Registry)>,
    ) -> Result<(Registered, Registry)> {
        let mut attempts = Attempts::default();
        loop {
            if let Some(result) = attempts.settle(true, self.register_once(&apply).await).await {
                return result;
            }
        }
    }

    async fn register_once(
        self,
        apply: impl Fn(&Registered) -> Result<(Registered, Registry)>,
    ) -> Result<(Registered, Registry)> {
        let transaction = self.db.begin_own().await?;
        let store = Store::on(self.db.inside(&transaction));
        store.state(Lock::Change).await?;
        // Another process may have registered the same things meanwhile.
        let stored = store.registered().await?;
        let (mut registered, registry) = apply(&stored)?;
        for table in registry.tables() {
            if stored.type_key(&table.name).is_none() {
                store.check_no_future_ids(table).await?;
            }
        }
        let mut notes = store.save_declarations(&registered, &stored).await?;
        notes.extend(store.save_privileges(&registered, &stored).await?);
        store.write_notes(Identity::of(PartyId::ROOT), notes).await?;
        store.save_role_keys(&mut registered, &stored).await?;
        store.announce(Change::Directory).await?;
        transaction.commit().await.map(|()| (registered, registry))
    }

    async fn save_declarations(self, new: &Registered, stored: &Registered) -> Result<Vec<Note>> {
        let mut notes = Vec::new();
        for (key @ (kind, name), content) in &new.declarations {
            if stored.declarations.get(key) != Some(content) {
                let (key, value) = (
                    [("kind", self.text(kind)), ("name", self.text(name))],
                    Some(self.text(content)),
                );
                let was = self
                    .replace("acl_declaration", &key, ("content", value), |row| row.text())
                    .await?;
                let note = Note::on("acl_declaration", format!("{kind} {name}"), "declare");
                notes.push(note.changing(was, Some(content.clone())));
            }
        }
        Ok(notes)
    }

    async fn save_privileges(self, new: &Registered, stored: &Registered) -> Result<Vec<Note>> {
        let (lattice, mut notes) = (Lattice::new(new.privileges.clone()), Vec::new());
        let describe = |rule: &PrivilegeRule| {
            let implies = lattice.describe(Permission::from_bits(rule.implies).unwrap_or_default());
            format!("implies {implies}, implied by {}", lattice.name_bits(rule.implied_by))
        };
        for rule in &new.privileges {
            let was = stored.privileges.iter().find(|old| old.bit == rule.bit);
            if was != Some(rule) {
                let bits =
                    Sql::list([rule.implies, rule.implied_by].map(|bits| bind(bits.cast_signed())));
                let rest =
                    ("name, implies, implied_by", Some(sql!("{self.text(&rule.name)}, {bits}")));
                self.replace(
                    "acl_privilege",
                    &[("bit_index", bind(i64::from(rule.bit)))],
                    rest,
                    |_| Ok(()),
                )
                .await?;
                let note = Note::on("acl_privilege", &rule.name, "declare");
                notes.push(note.changing(was.map(describe), Some(describe(rule))));
            }
        }
        Ok(notes)
    }

    /// Gives the new ones their ids.
    async fn save_role_keys(self, new: &mut Registered, stored: &Registered) -> Result<()> {
        for (key @ (kind, name), value) in &mut new.role_keys {
            let descriptor = self.optional_text(value.1.as_deref());
            match value.0 {
                _ if stored.role_keys.get(key) == Some(value) => {}
                Some(id) => {
                    self.run(sql!(
                        "UPDATE acl_role_key SET descriptor = {descriptor} WHERE id = {bind(id)}"
                    ))
                    .await?;
                }
                None => {
                    let id = *value.0.insert(self.next_id(Counter::Record).await?);
                    let row = [
                        ("id", bind(id)),
                        ("kind", bind(*kind)),
                        ("name", self.text(name)),
                        ("descriptor", descriptor),
                    ];
                    self.insert("acl_role_key", &row).await?;
                }
            }
        }
        Ok(())
    }

    /// An id that the library has yet to hand out would give the row to whoever gets it next.
    async fn check_no_future_ids(self, table: &Table) -> Result<()> {
        let columns = [
            (&table.owner, "last_id"),
            (&table.item_key, "last_item_key"),
            (&table.project_key, "last_project_key"),
        ];
        for (column, counter) in columns {
            let Some(column) = column else { continue };
            let later = sql!(
                "SELECT 1 FROM {table.sql()} t, acl_state s WHERE {} > s.{counter}",
                column.of("t")
            );
            if self.db.finds(later).await? {
                return Err(Error::Schema(format!(
                    "table `{}`: `{}` holds ids that this database's library tables never issued; \
                 restore those tables, or set the column to NULL",
                    table.name, column.name
                )));
            }
        }
        Ok(())
    }
}
