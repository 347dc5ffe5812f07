//! The handle that an application keeps: one for each database.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use acl_core::PartyId;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use sea_orm::{DatabaseConnection, Value};

use crate::declare::AclBuilder;
use crate::directory::UserRef;
use crate::error::Result;
use crate::guard::{Actor, Connection};
use crate::keyring::Keyrings;
use crate::registry::Registry;
use crate::rewrite::{self, Plan, Trust};
use crate::sql::{Db, Pool};
use crate::store::{Change, Identity, State};

/// The secured tables of one database. Cheap to clone; take a connection from it for each user.
#[derive(Clone)]
pub struct Acl(pub(crate) Arc<Shared>);

/// Whether a value is of an entitlement's Rust type.
pub(crate) type ValueCheck = fn(&serde_json::Value) -> serde_json::Result<()>;

pub(crate) struct Shared {
    pub pool: Pool,
    pub registry: Registry,
    /// The id of each system key, by name.
    pub system_keys: BTreeMap<String, i64>,
    pub value_checks: BTreeMap<String, ValueCheck>,
    pub hooks: Vec<crate::declare::Hook>,
    pub keyrings: Keyrings,
    plans: Cache<String, Arc<Plan>, PlanBytes>,
}

#[derive(Clone)]
struct PlanBytes;

impl Weighter<String, Arc<Plan>> for PlanBytes {
    fn weight(&self, sql: &String, plan: &Arc<Plan>) -> u64 {
        (1_024 + 4 * sql.len() + 64 * plan.values) as u64
    }
}

impl Shared {
    /// A quarter of `cache_bytes` goes to plans, and the rest to keyrings.
    pub fn new(
        pool: Pool,
        registry: Registry,
        system_keys: BTreeMap<String, i64>,
        cache_bytes: usize,
    ) -> Self {
        let plan_bytes = cache_bytes / 4;
        let plans = Cache::with_weighter(1 + plan_bytes / 4_096, plan_bytes as u64, PlanBytes);
        Self {
            pool,
            registry,
            system_keys,
            value_checks: BTreeMap::new(),
            hooks: Vec::new(),
            keyrings: Keyrings::new(cache_bytes - plan_bytes),
            plans,
        }
    }

    pub fn db(&self) -> Db<'_> {
        self.pool.db()
    }

    /// The plan that is safe for a statement with these values.
    pub fn plan(&self, sql: &str, values: &[Value]) -> Result<Arc<Plan>> {
        let usual = self.cached_plan(sql, sql, Trust::Usual)?;
        match usual.check_values(self.registry.engine(), values)? {
            Trust::Usual => Ok(usual),
            // No statement has a NUL character in it, so this key is no other's.
            Trust::None => self.cached_plan(&format!("\0{sql}"), sql, Trust::None),
        }
    }

    fn cached_plan(&self, key: &str, sql: &str, trust: Trust) -> Result<Arc<Plan>> {
        if let Some(plan) = self.plans.get(key).filter(|_| !sql.starts_with('\0')) {
            return Ok(plan);
        }
        let plan = Arc::new(rewrite::plan(&self.registry, sql, trust)?);
        self.plans.insert(key.to_owned(), plan.clone());
        Ok(plan)
    }
}

impl Acl {
    /// Starts declaring the tables of the database behind `pool`.
    pub fn builder(pool: DatabaseConnection) -> AclBuilder {
        AclBuilder::new(pool)
    }

    /// A guarded connection for a user, named by the application's own identifier or by a
    /// [`PartyId`]. The application vouches for who the user is.
    ///
    /// No identifier names a built-in user: `"root"` is an ordinary user, if there is one.
    pub async fn connect_as(&self, user: impl Into<UserRef>) -> Result<Connection> {
        let user = user.into().resolve(self.0.db()).await?;
        Ok(Connection::new(self.clone(), Actor::new(Identity::of(user))))
    }

    /// A guarded connection for someone who has not logged in.
    pub fn connect_anonymous(&self) -> Connection {
        Connection::new(self.clone(), Actor::new(Identity::of(PartyId::ANONYMOUS)))
    }

    /// A guarded connection that may do everything: for set-up and for trusted jobs.
    pub fn connect_as_root(&self) -> Connection {
        Connection::new(self.clone(), Actor::new(Identity::of(PartyId::ROOT)))
    }

    /// Tells every process that owner, key, parent or inherit columns were written unguarded, or rows
    /// inserted or deleted, in a table that is its own ancestor. Until then, or for a minute, the
    /// rows below those may be filtered as before.
    pub async fn announce_unguarded_changes(&self) -> Result<()> {
        State::announce(self.0.db(), Change::Tree).await
    }

    /// About how much memory the caches hold now.
    pub fn cached_bytes(&self) -> u64 {
        self.0.plans.weight() + self.0.keyrings.bytes()
    }

    /// The pool beneath the guard. **Nothing on it is filtered or checked.**
    pub fn dangerously_unguarded(&self) -> &DatabaseConnection {
        &self.0.pool.connection
    }
}

impl fmt::Debug for Acl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Acl").field("engine", &self.0.registry.engine()).finish_non_exhaustive()
    }
}
