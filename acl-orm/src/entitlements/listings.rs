//! Every entitlement and tier, for those who look after them.

use acl_core::{PartyId, SystemKey};
use serde::Serialize;
use serde_json::Value;

use super::{Entitlements, NO_PARTY, NO_RESOURCE, Rankings, Tiers, wrong_type};
use crate::error::Result;
use crate::page::Page;
use crate::sql::{Reader, sql};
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

/// The tier of a party, of a party on one resource, or of a resource.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TierEntry {
    /// `None` for a resource's own tier.
    pub party: Option<PartyId>,
    /// `None` for a party's tier on every resource.
    pub resource: Option<String>,
    /// The tier.
    pub tier: String,
}

impl Entitlements<'_> {
    /// What is declared and set. Needs [`SystemKey::MANAGE_ENTITLEMENTS`] or
    /// [`SystemKey::INSPECT_ACCESS`].
    #[doc(hidden)]
    pub async fn overview(self) -> Result<EntitlementOverview> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ENTITLEMENTS).await?;
        let db = session.db;
        let Some(Rankings { users, resources }) = Rankings::declared(db).await? else {
            return Ok(EntitlementOverview::default());
        };
        let json = |text: String| serde_json::from_str(&text).map_err(wrong_type("an entitlement"));
        let kind = db.engine.text(Declared::Entitlement.kind());
        let query =
            sql!("SELECT name, content FROM acl_declaration WHERE kind = {kind} ORDER BY name");
        let read = |row: &mut Reader<'_>| {
            Ok(DeclaredEntitlement {
                name: row.text()?,
                example: json(row.text()?)?,
                entries: Vec::new(),
            })
        };
        let mut entitlements = db.rows(query, read).await?;
        let query = sql!(
            "SELECT name, user_tier, resource_tier, content FROM acl_entitlement ORDER BY 2, 3"
        );
        db.rows(query, |row| {
            let name = row.text()?;
            let entry = (Tiers { user: row.text()?, resource: row.text()? }, json(row.text()?)?);
            if let Some(declared) = entitlements.iter_mut().find(|declared| declared.name == name) {
                declared.entries.push(entry);
            }
            Ok(())
        })
        .await?;
        Ok(EntitlementOverview { user_tiers: users, resource_tiers: resources, entitlements })
    }

    /// The tiers that have been given: first to resources, then to parties. Needs what
    /// [`overview`](Self::overview) needs.
    #[doc(hidden)]
    pub async fn tiers(self, page: Page) -> Result<Vec<TierEntry>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_ENTITLEMENTS).await?;
        let query =
            sql!("SELECT party_id, resource, tier FROM acl_tier ORDER BY 1, 2{page.clause()}");
        let read = |row: &mut Reader<'_>| {
            Ok(TierEntry {
                party: Some(row.integer()?).filter(|id| *id != NO_PARTY).map(PartyId::new),
                resource: Some(row.text()?).filter(|resource| resource != NO_RESOURCE),
                tier: row.text()?,
            })
        };
        session.db.rows(query, read).await
    }
}
