//! Every entitlement and tier, for those who look after them.

use acl_core::SystemKey;
use serde::Serialize;
use serde_json::Value;

use super::{Entitlements, Rankings, wrong_type};
use crate::base::error::Result;
use crate::base::page::Page;
use crate::store::entitlements::{TierEntry, Tiers};
use crate::store::registration::Declared;

/// The declared tiers and entitlements, with their entries.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EntitlementOverview {
    /// From the lowest up.
    pub user_tiers: Vec<String>,
    /// From the lowest up.
    pub resource_tiers: Vec<String>,
    /// In the order of their names.
    pub entitlements: Vec<DeclaredEntitlement>,
}

/// One entitlement, with its values as JSON.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DeclaredEntitlement {
    /// Its name.
    pub name: String,
    /// A value of its type.
    pub example: Value,
    /// What has been set.
    pub entries: Vec<(Tiers, Value)>,
}

impl Entitlements<'_> {
    /// What is declared and set. Needs [`SystemKey::MANAGE_ENTITLEMENTS`] or
    /// [`SystemKey::INSPECT_ACCESS`].
    #[doc(hidden)]
    pub async fn overview(self) -> Result<EntitlementOverview> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ENTITLEMENTS).await?;
        let store = session.store();
        let Some(Rankings { users, resources }) = Rankings::declared(store).await? else {
            return Ok(EntitlementOverview::default());
        };
        let json = |text: String| serde_json::from_str(&text).map_err(wrong_type("an entitlement"));
        let mut entitlements = Vec::new();
        for (name, example) in store.declared(Declared::Entitlement, None).await? {
            entitlements.push(DeclaredEntitlement {
                name,
                example: json(example)?,
                entries: Vec::new(),
            });
        }
        for entry in store.entitlement_entries(None).await? {
            if let Some(declared) =
                entitlements.iter_mut().find(|declared| declared.name == entry.name)
            {
                declared.entries.push((entry.tiers, json(entry.json)?));
            }
        }
        Ok(EntitlementOverview { user_tiers: users, resource_tiers: resources, entitlements })
    }

    /// The tiers that have been given: first to resources, then to parties. Needs what
    /// [`overview`](Self::overview) needs.
    #[doc(hidden)]
    pub async fn tiers(self, page: Page) -> Result<Vec<TierEntry>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ENTITLEMENTS).await?;
        session.store().tiers(page).await
    }
}
