//! One database with its declarations and its caches.

use std::collections::BTreeMap;
use std::sync::Arc;

use quick_cache::Weighter;
use quick_cache::sync::Cache;
use sea_orm::{DatabaseConnection, Value};

use crate::base::error::Result;
use crate::base::sql::Pool;
use crate::filter::FilterShape;
use crate::filter::keyring::{Keyrings, LatestCensus};
use crate::guard::new_rows::Hook;
use crate::rewrite::{self, Plan, Trust};
use crate::schema::registry::Registry;
use crate::store::Store;

/// The application's pool. Outside the guard it gives only the store.
pub(crate) struct Database(pub(super) Pool);

impl Database {
    pub async fn examine(connection: DatabaseConnection) -> Result<Self> {
        Pool::examine(connection).await.map(Self)
    }

    pub fn store(&self) -> Store<'_> {
        Store::on(self.0.db())
    }

    /// It is for handing back to the application, and for nothing else.
    pub fn dangerously_unguarded(&self) -> &DatabaseConnection {
        &self.0.connection
    }
}

/// Whether a value is of an entitlement's Rust type.
pub(crate) type ValueCheck = fn(&serde_json::Value) -> serde_json::Result<()>;

/// What all the sessions on one database have in common.
pub(crate) struct Shared {
    pub database: Database,
    pub registry: Registry,
    /// The id of each system key, by name.
    pub system_keys: BTreeMap<String, i64>,
    pub value_checks: BTreeMap<String, ValueCheck>,
    pub hooks: Vec<Hook>,
    pub forced_shape: Option<FilterShape>,
    pub(super) keyrings: Keyrings,
    pub(super) census: LatestCensus,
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
        database: Database,
        registry: Registry,
        system_keys: BTreeMap<String, i64>,
        cache_bytes: usize,
    ) -> Self {
        let plan_bytes = cache_bytes / 4;
        let plans = Cache::with_weighter(1 + plan_bytes / 4_096, plan_bytes as u64, PlanBytes);
        Self {
            database,
            registry,
            system_keys,
            value_checks: BTreeMap::new(),
            hooks: Vec::new(),
            forced_shape: None,
            census: LatestCensus::default(),
            keyrings: Keyrings::new(cache_bytes - plan_bytes),
            plans,
        }
    }

    pub fn store(&self) -> Store<'_> {
        self.database.store()
    }

    pub fn cached_bytes(&self) -> u64 {
        self.plans.weight() + self.keyrings.bytes()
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
        if let Some(plan) = self.plans.get(key)
            && !sql.starts_with('\0')
        {
            return Ok(plan);
        }
        let plan = Arc::new(rewrite::plan(&self.registry, sql, trust)?);
        self.plans.insert(key.to_owned(), plan.clone());
        Ok(plan)
    }
}
