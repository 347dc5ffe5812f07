//! What start-up checks in the library's tables, and records there.

use std::collections::BTreeMap;

use acl_core::{Lattice, Permission, PrivilegeRule, ToPermission};
use acl_migrations::FORMAT_VERSION;

use super::audit::{self, Note};
use super::{Counter, Identity, State, principal, state};
use crate::catalog::Catalog;
use crate::declare::{Descriptor, TableName};
use crate::error::{Error, Result};
use crate::guard::Actor;
use crate::registry::Table;
use crate::sql::{Db, bind, sql};

/// The codes in `acl_role_key.kind`.
pub(crate) const TYPE_KEY: i64 = 1;
pub(crate) const SYSTEM_KEY: i64 = 2;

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

pub(crate) async fn check_format(db: Db<'_>, catalog: &Catalog) -> Result<()> {
    let require = |table: &str| {
        catalog.find(&TableName::new(table)).map(drop).ok_or_else(|| {
            Error::Schema(format!(
                "the table `{table}` is missing: run `acl_orm::migrations::Migrator::up`"
            ))
        })
    };
    require("acl_state")?;
    let found = db.row(sql!("SELECT format FROM acl_state"), |row| row.integer()).await?;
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
    pub fn kind(self) -> &'static str {
        match self {
            Self::AccessRole => "access_role",
            Self::Tiers => "tiers",
            Self::Entitlement => "entitlement",
        }
    }
}

const MOST_ACCESS_ROLES: usize = 63;

pub(crate) async fn declared(db: Db<'_>, what: Declared, name: &str) -> Result<Option<String>> {
    let (kind, name) = (db.engine.text(what.kind()), db.engine.text(name));
    db.row(
        sql!("SELECT content FROM acl_declaration WHERE kind = {kind} AND name = {name}"),
        |row| row.text(),
    )
    .await
}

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
    pub async fn read(db: Db<'_>) -> Result<Self> {
        let query =
            sql!("SELECT bit_index, implies, implied_by, name FROM acl_privilege ORDER BY 1");
        let privileges = db.rows(query, |row| principal::privilege(row.integer()?, row)).await?;
        let query = sql!("SELECT kind, name, id, descriptor FROM acl_role_key");
        let role_keys = db.rows(query, |row| {
            Ok(((row.integer()?, row.text()?), (Some(row.integer()?), row.optional_text()?)))
        });
        let role_keys = role_keys.await?.into_iter().collect();
        let query = sql!("SELECT kind, name, content FROM acl_declaration");
        let declarations =
            db.rows(query, |row| Ok(((row.text()?, row.text()?), row.text()?))).await?;
        Ok(Self { privileges, role_keys, declarations: declarations.into_iter().collect() })
    }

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
        crate::directory::check_name("access role", role.name())?;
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

    pub fn role_key(&self, kind: i64, name: &str) -> Option<i64> {
        self.role_keys.get(&(kind, name.to_owned()))?.0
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
            crate::directory::check_name("privilege", name)?;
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

    /// Writes what differs from `stored`. The state row must be locked.
    pub async fn save(&mut self, db: Db<'_>, stored: &Self) -> Result<()> {
        let text = |text: &str| db.engine.text(text);
        let mut notes = Vec::new();
        for (key @ (kind, name), content) in &self.declarations {
            let was = stored.declarations.get(key);
            if was != Some(content) {
                db.execute(sql!(
                    "DELETE FROM acl_declaration WHERE kind = {text(kind)} AND name = \
                     {text(name)}"
                ))
                .await?;
                let values = sql!("{text(kind)}, {text(name)}, {text(content)}");
                db.execute(sql!(
                    "INSERT INTO acl_declaration (kind, name, content) VALUES ({values})"
                ))
                .await?;
                notes.push(
                    Note::on("acl_declaration", format!("{kind} {name}"), "declare")
                        .changing(was.cloned(), Some(content.clone())),
                );
            }
        }
        let lattice = Lattice::new(self.privileges.clone());
        let describe = |rule: &PrivilegeRule| {
            let implies = lattice.describe(Permission::from_bits(rule.implies).unwrap_or_default());
            format!("implies {implies}, implied by {}", lattice.name_bits(rule.implied_by))
        };
        for rule in &self.privileges {
            let was = stored.privileges.iter().find(|old| old.bit == rule.bit);
            notes.push(
                Note::on("acl_privilege", &rule.name, "declare")
                    .changing(was.map(describe), Some(describe(rule))),
            );
        }
        audit::write(db, &Actor::new(Identity::of(acl_core::PartyId::ROOT)), notes).await?;
        for rule in self.privileges.iter().filter(|rule| !stored.privileges.contains(rule)) {
            let bit = || bind(i64::from(rule.bit));
            db.execute(sql!("DELETE FROM acl_privilege WHERE bit_index = {bit()}")).await?;
            db.execute(sql!(
                "INSERT INTO acl_privilege (bit_index, name, implies, implied_by) VALUES \
                 ({bit()}, {text(&rule.name)}, {bind(rule.implies.cast_signed())}, {})",
                bind(rule.implied_by.cast_signed())
            ))
            .await?;
        }
        for (key, value) in self
            .role_keys
            .iter_mut()
            .filter(|(key, value)| stored.role_keys.get(key) != Some(value))
        {
            let descriptor = value.1.as_deref().map_or(sql!("NULL"), text);
            db.execute(match value.0 {
                Some(id) => {
                    sql!("UPDATE acl_role_key SET descriptor = {descriptor} WHERE id = {bind(id)}")
                }
                None => sql!(
                    "INSERT INTO acl_role_key (id, kind, name, descriptor) VALUES ({}, \
                     {key.0}, {text(&key.1)}, {descriptor})",
                    bind(*value.0.insert(State::next_id(db, Counter::Record).await?))
                ),
            })
            .await?;
        }
        Ok(())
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
        .find_map(|(was, is)| was.filter(|_| was != is))
    {
        Some(column) => Err(Error::Schema(format!(
            "table `{}`: `{}` has been deciding access, and is no longer declared; declare it, or drop the column",
            declared.name, column.name
        ))),
        None => Ok(()),
    }
}

/// An id that the library has yet to hand out would give the row to whoever gets it next.
pub(crate) async fn check_no_future_ids(db: Db<'_>, table: &Table) -> Result<()> {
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
        if db.finds(later).await? {
            return Err(Error::Schema(format!(
                "table `{}`: `{}` holds ids that this database's library tables never issued; \
                 restore those tables, or set the column to NULL",
                table.name, column.name
            )));
        }
    }
    Ok(())
}
