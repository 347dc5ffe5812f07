//! Typed values that depend on a user's tier and a resource's tier.

mod listings;

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use acl_core::{PartyId, Ranks, SystemKey};
pub use listings::{DeclaredEntitlement, EntitlementOverview};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::api::connection::{Guarded, Link};
use crate::base::error::{Error, Result};
use crate::base::names::check_name;
use crate::decide::Identity;
use crate::guard::session::{Session, atomically};
use crate::store::Store;
use crate::store::audit::Note;
use crate::store::entitlements::{StoredEntry, Tiers};
use crate::store::records::Record;
use crate::store::registration::Declared;

/// A value's JSON is at most this long.
const LARGEST_VALUE: usize = 64 << 10;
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
    async fn declared(store: Store<'_>) -> Result<Option<Self>> {
        let Some((_, stored)) = store.declared(Declared::Tiers, None).await?.pop() else {
            return Ok(None);
        };
        let (users, resources) = serde_json::from_str(&stored).map_err(wrong_type("the tiers"))?;
        Ok(Some(Self { users, resources }))
    }

    async fn load(store: Store<'_>) -> Result<Self> {
        Self::declared(store).await?.ok_or_else(|| {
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
        Ok(entry(session.store(), &Rankings::load(session.store()).await?, entitlement, &tiers)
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
        let store = session.store();
        let principal = if user == session.actor.user() {
            session.principal().await?
        } else {
            session.require_overview(&SystemKey::MANAGE_ENTITLEMENTS).await?;
            store.principal(Identity::of(user)).await?.0.into()
        };
        let rankings = Rankings::load(store).await?;
        let held = store.tiers_on(&principal.subject.parties, resource).await?;
        let has = |of_resource: bool, tier: &String| {
            held.iter().any(|entry| entry.party.is_none() == of_resource && entry.tier == *tier)
        };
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
        Ok(Entitled { entry: entry(store, &rankings, entitlement, &tiers).await?, tiers })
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
            let (store, example) = (session.store(), example(session.store(), name).await?);
            if let Some(value) = &value {
                Rankings::load(store).await?.ranks(user_tier, resource_tier)?;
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
            let note = Note::on(Record::Entitlement, name, "entitlement");
            let label = |value: String| format!("{value} for {user_tier} on {resource_tier}");
            let value = value.as_ref().map(Value::to_string);
            let was =
                store.set_entitlement(name, [user_tier, resource_tier], value.as_deref()).await?;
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
            let (store, rankings) = (session.store(), Rankings::load(session.store()).await?);
            tier.map(|tier| {
                rank(if party.is_some() { &rankings.users } else { &rankings.resources }, tier)
            })
            .transpose()?;
            if let Some(party) = party {
                store.party(party).await?;
            }
            let was = store.set_tier(party, resource, tier).await?;
            let resource = resource.unwrap_or_default();
            session
                .note([Note { party, ..Note::on(Record::Tier, resource, "tier") }
                    .changing(was, tier.map(str::to_owned))])
                .await
        })
    }
}

async fn example(store: Store<'_>, name: &str) -> Result<Value> {
    check_name("entitlement", name)?;
    let stored = store.declared(Declared::Entitlement, Some(name)).await?.pop();
    let (_, stored) = stored.ok_or_else(|| {
        Error::Invalid(format!(
            "no entitlement is named `{name}`: declare it with `AclBuilder::entitlement`"
        ))
    })?;
    serde_json::from_str(&stored).map_err(wrong_type(name))
}

async fn entry<T: DeserializeOwned>(
    store: Store<'_>,
    rankings: &Rankings,
    entitlement: &Entitlement<T>,
    tiers: &Tiers,
) -> Result<Option<(Tiers, T)>> {
    example(store, entitlement.name()).await?;
    let entries = store.entitlement_entries(Some(entitlement.name())).await?;
    let ranked = entries.into_iter().filter_map(|StoredEntry { tiers, json, .. }| {
        Some((rankings.ranks(&tiers.user, &tiers.resource).ok()?, (tiers, json)))
    });
    let nearest = rankings.ranks(&tiers.user, &tiers.resource)?.nearest(ranked);
    nearest
        .map(|(tiers, json)| {
            Ok((tiers, serde_json::from_str(&json).map_err(wrong_type(entitlement.name()))?))
        })
        .transpose()
}

impl<L: Link> Guarded<L> {
    /// Entitlements and tiers.
    pub fn entitlements(&self) -> Entitlements<'_> {
        Entitlements(self.session())
    }
}
