//! Typed values that depend on a user's tier and a resource's tier.

mod listings;

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use acl_core::{PartyId, Ranks, SystemKey};
pub use listings::{DeclaredEntitlement, EntitlementOverview, TierEntry};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::directory::check_name;
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::sql::{Db, Sql, bind, sql};
use crate::store::audit::Note;
use crate::store::registration::{self, Declared};
use crate::store::{Identity, Principal, parties};

/// A value's JSON is at most this long.
const LARGEST_VALUE: usize = 64 << 10;
/// In `acl_tier`, the party of a resource's own tier, and the resource of a party's global tier.
const NO_PARTY: i64 = 0;
const NO_RESOURCE: &str = "";

/// A named value of type `T`, such as a limit. Declare it with
/// [`AclBuilder::entitlement`](crate::AclBuilder::entitlement).
pub struct Entitlement<T> {
    name: Cow<'static, str>,
    value: PhantomData<fn() -> T>,
}

impl<T> Entitlement<T> {
    /// An entitlement for a `const`.
    pub const fn new(name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), value: PhantomData }
    }

    /// One whose name is known only at run time. With `serde_json::Value` for `T`, it can stand for
    /// any entitlement that is declared.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: Cow::Owned(name.into()), value: PhantomData }
    }

    /// The stored name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl<T> fmt::Debug for Entitlement<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entitlement").field(&self.name).finish()
    }
}

/// A user tier and a resource tier.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tiers {
    /// The user's.
    pub user: String,
    /// The resource's.
    pub resource: String,
}

/// How the value of an entitlement came about.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Entitled<T> {
    /// The tiers of the user and the resource.
    pub tiers: Tiers,
    /// The tiers of the entry that applies, and its value.
    pub entry: Option<(Tiers, T)>,
}

/// Entitlements and tiers. Changes need [`SystemKey::MANAGE_ENTITLEMENTS`].
#[derive(Clone, Copy)]
pub struct Entitlements<'a>(pub(crate) Session<'a>);

/// The two rankings, lowest tier first.
struct Rankings {
    users: Vec<String>,
    resources: Vec<String>,
}

impl Rankings {
    async fn declared(db: Db<'_>) -> Result<Option<Self>> {
        let Some(stored) = registration::declared(db, Declared::Tiers, "").await? else {
            return Ok(None);
        };
        let (users, resources) = serde_json::from_str(&stored).map_err(wrong_type("the tiers"))?;
        Ok(Some(Self { users, resources }))
    }

    async fn load(db: Db<'_>) -> Result<Self> {
        Self::declared(db).await?.ok_or_else(|| {
            Error::Invalid("no tiers are declared: call `AclBuilder::tiers`".to_owned())
        })
    }

    fn ranks(&self, user: &str, resource: &str) -> Result<Ranks> {
        Ok(Ranks { user: rank(&self.users, user)?, resource: rank(&self.resources, resource)? })
    }
}

fn rank(ranking: &[String], tier: &str) -> Result<usize> {
    ranking.iter().position(|known| known == tier).ok_or_else(|| {
        Error::Invalid(format!("`{tier}` is none of the tiers {}", ranking.join(", ")))
    })
}

fn wrong_type(name: &str) -> impl FnOnce(serde_json::Error) -> Error {
    move |error| Error::Invalid(format!("{name} holds another type: {error}"))
}

/// Whether `value` has the type of `example`. A null in the example is an `Option` of any type.
pub(crate) fn fits(example: &Value, value: &Value) -> bool {
    match (example, value) {
        (Value::Null, _)
        | (Value::Bool(_), Value::Bool(_))
        | (Value::String(_), Value::String(_)) => true,
        (Value::Number(example), Value::Number(value)) => example.is_f64() || !value.is_f64(),
        (Value::Array(examples), Value::Array(values)) => values
            .iter()
            .enumerate()
            .all(|(at, value)| examples.get(at).is_none_or(|example| fits(example, value))),
        (Value::Object(examples), Value::Object(values)) => {
            let has_each = examples.iter().all(|(field, example)| {
                values.get(field).is_some_and(|value| fits(example, value))
            });
            examples.is_empty() || (has_each && examples.len() == values.len())
        }
        _ => false,
    }
}

impl Entitlements<'_> {
    /// The value for a user of one tier on a resource of another; `None` if no entry applies.
    pub async fn for_tiers<T: DeserializeOwned>(
        self,
        entitlement: &Entitlement<T>,
        user_tier: &str,
        resource_tier: &str,
    ) -> Result<Option<T>> {
        let (session, _gate) = self.0.enter().await;
        let tiers = Tiers { user: user_tier.to_owned(), resource: resource_tier.to_owned() };
        Ok(entry(session.db, &Rankings::load(session.db).await?, entitlement, &tiers)
            .await?
            .map(|entry| entry.1))
    }

    /// The value for a user on a resource. Asking about another user needs
    /// [`SystemKey::MANAGE_ENTITLEMENTS`] or [`SystemKey::INSPECT_ACCESS`].
    pub async fn for_user<T: DeserializeOwned>(
        self,
        entitlement: &Entitlement<T>,
        user: PartyId,
        resource: &str,
    ) -> Result<Option<T>> {
        Ok(self.explain(entitlement, user, resource).await?.entry.map(|entry| entry.1))
    }

    /// As [`for_user`](Self::for_user), with the tiers that led there. A user has the highest tier
    /// that they or their groups have, everywhere or on this resource, and otherwise the lowest. A
    /// resource with no tier has the highest.
    pub async fn explain<T: DeserializeOwned>(
        self,
        entitlement: &Entitlement<T>,
        user: PartyId,
        resource: &str,
    ) -> Result<Entitled<T>> {
        let (session, _gate) = self.0.enter().await;
        let (db, principal) = (
            session.db,
            if user == session.actor.user() {
                session.principal().await?
            } else {
                session.require_overview(&SystemKey::MANAGE_ENTITLEMENTS).await?;
                Principal::load(session.db, Identity::of(user)).await?.0.into()
            },
        );
        let (rankings, resource) =
            (Rankings::load(db).await?, db.engine.text(&resource.replace('\0', "\u{1}")));
        let query = sql!(
            "SELECT party_id, tier FROM acl_tier WHERE ({} AND resource IN \
             ({db.engine.text(NO_RESOURCE)}, {resource})) OR (party_id = {NO_PARTY} AND \
             resource = {resource})",
            principal.among_parties(db.engine, "party_id")
        );
        let held = db.rows(query, |row| Ok((row.integer()? == NO_PARTY, row.text()?))).await?;
        let has = |of_resource: bool, tier: &String| held.contains(&(of_resource, tier.clone()));
        let user = rankings
            .users
            .iter()
            .rfind(|tier| principal.is_root || has(false, tier))
            .or(rankings.users.first());
        let resource =
            rankings.resources.iter().find(|tier| has(true, tier)).or(rankings.resources.last());
        let tiers = Tiers {
            user: user.cloned().unwrap_or_default(),
            resource: resource.cloned().unwrap_or_default(),
        };
        Ok(Entitled { entry: entry(db, &rankings, entitlement, &tiers).await?, tiers })
    }

    /// Sets the value for users of at least one tier on resources of at most another. A value that
    /// is not of the declared type is refused.
    pub async fn set<T: Serialize>(
        self,
        entitlement: &Entitlement<T>,
        user_tier: &str,
        resource_tier: &str,
        value: &T,
    ) -> Result<()> {
        let value = serde_json::to_value(value).map_err(wrong_type(entitlement.name()))?;
        self.store(entitlement.name(), [user_tier, resource_tier], Some(value)).await
    }

    /// Removes an entry.
    pub async fn unset<T>(
        self,
        entitlement: &Entitlement<T>,
        user_tier: &str,
        resource_tier: &str,
    ) -> Result<()> {
        self.store(entitlement.name(), [user_tier, resource_tier], None).await
    }

    async fn store(
        self,
        name: &str,
        [user_tier, resource_tier]: [&str; 2],
        value: Option<Value>,
    ) -> Result<()> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_ENTITLEMENTS).await?;
            let (db, example) = (session.db, example(session.db, name).await?);
            if let Some(value) = &value {
                Rankings::load(db).await?.ranks(user_tier, resource_tier)?;
                if !fits(&example, value) || value.to_string().len() > LARGEST_VALUE {
                    return Err(Error::Invalid(format!(
                        "`{name}` takes values like {example}, of at most 64 KiB"
                    )));
                }
                // Where this process knows the Rust type, that has the last word.
                session
                    .acl
                    .value_checks
                    .get(name)
                    .map_or(Ok(()), |check| check(value))
                    .map_err(wrong_type(name))?;
            }
            let key = [("name", name), ("user_tier", user_tier), ("resource_tier", resource_tier)]
                .map(|(column, text)| (column, db.engine.text(text)));
            let note = Note::on("acl_entitlement", name, "entitlement");
            let label = |value: String| format!("{value} for {user_tier} on {resource_tier}");
            let value = value.as_ref().map(Value::to_string);
            let was = replace(db, "acl_entitlement", &key, "content", value.as_deref()).await?;
            session.note([note.changing(was.map(label), value.map(label))]).await
        })
    }

    /// Sets the tier of a user or a group, on one resource or with `None` on all. A tier of `None`
    /// removes it.
    pub async fn set_party_tier(
        self,
        party: PartyId,
        resource: Option<&str>,
        tier: Option<&str>,
    ) -> Result<()> {
        self.set_tier(Some(party), resource, tier).await
    }

    /// Sets the tier of a resource, which the application names as it likes.
    pub async fn set_resource_tier(self, resource: &str, tier: Option<&str>) -> Result<()> {
        self.set_tier(None, Some(resource), tier).await
    }

    async fn set_tier(
        self,
        party: Option<PartyId>,
        resource: Option<&str>,
        tier: Option<&str>,
    ) -> Result<()> {
        resource.iter().try_for_each(|resource| check_name("resource", resource))?;
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_ENTITLEMENTS).await?;
            let (db, rankings) = (session.db, Rankings::load(session.db).await?);
            tier.map(|tier| {
                rank(if party.is_some() { &rankings.users } else { &rankings.resources }, tier)
            })
            .transpose()?;
            if let Some(party) = party {
                parties::get(db, party).await?;
            }
            let resource = resource.unwrap_or(NO_RESOURCE);
            let key = [
                ("party_id", bind(party.map_or(NO_PARTY, PartyId::get))),
                ("resource", db.engine.text(resource)),
            ];
            let was = replace(db, "acl_tier", &key, "tier", tier).await?;
            session
                .note([Note { party, ..Note::on("acl_tier", resource, "tier") }
                    .changing(was, tier.map(str::to_owned))])
                .await
        })
    }
}

async fn example(db: Db<'_>, name: &str) -> Result<Value> {
    check_name("entitlement", name)?;
    let stored = registration::declared(db, Declared::Entitlement, name).await?;
    let stored = stored.ok_or_else(|| {
        Error::Invalid(format!(
            "no entitlement is named `{name}`: declare it with `AclBuilder::entitlement`"
        ))
    })?;
    serde_json::from_str(&stored).map_err(wrong_type(name))
}

async fn entry<T: DeserializeOwned>(
    db: Db<'_>,
    rankings: &Rankings,
    entitlement: &Entitlement<T>,
    tiers: &Tiers,
) -> Result<Option<(Tiers, T)>> {
    example(db, entitlement.name()).await?;
    let query = sql!(
        "SELECT user_tier, resource_tier, content FROM acl_entitlement WHERE name = \
         {db.engine.text(entitlement.name())}"
    );
    let entries = db
        .rows(query, |row| Ok((Tiers { user: row.text()?, resource: row.text()? }, row.text()?)))
        .await?;
    let ranked = entries
        .into_iter()
        .filter_map(|entry| Some((rankings.ranks(&entry.0.user, &entry.0.resource).ok()?, entry)));
    let nearest = rankings.ranks(&tiers.user, &tiers.resource)?.nearest(ranked);
    nearest
        .map(|(tiers, json)| {
            Ok((tiers, serde_json::from_str(&json).map_err(wrong_type(entitlement.name()))?))
        })
        .transpose()
}

/// Sets or removes the one text `column` of the row with this key. Returns what it held.
async fn replace(
    db: Db<'_>,
    table: &'static str,
    key: &[(&'static str, Sql)],
    column: &'static str,
    text: Option<&str>,
) -> Result<Option<String>> {
    let row = sql!(
        " FROM {table} WHERE {}",
        Sql::join(key.iter().map(|(column, value)| sql!("{column} = {value}")), " AND ")
    );
    let was = db.row(sql!("SELECT {column}{row}"), |row| row.text()).await?;
    db.execute(sql!("DELETE{row}")).await?;
    if let Some(text) = text {
        let (columns, values) =
            (Sql::list(key.iter().map(|part| part.0)), Sql::list(key.iter().map(|part| &part.1)));
        db.execute(sql!(
            "INSERT INTO {table} ({columns}, {column}) VALUES ({values}, {db.engine.text(text)})"
        ))
        .await?;
    }
    Ok(was)
}
