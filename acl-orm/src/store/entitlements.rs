//! The entries of entitlements, and the tiers of parties and resources.

use std::collections::BTreeSet;

use acl_core::PartyId;
use serde::Serialize;

use super::Store;
use crate::base::error::Result;
use crate::base::page::Page;
use crate::base::sql::{Reader, Sql, sql};

/// In `acl_tier`, the party of a resource's own tier, and the resource of a party's global tier.
const NO_PARTY: PartyId = PartyId::new(0);
const NO_RESOURCE: &str = "";

/// A user tier and a resource tier.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tiers {
    /// The user's.
    pub user: String,
    /// The resource's.
    pub resource: String,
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

/// The value of one entitlement for two tiers.
pub(crate) struct StoredEntry {
    pub name: String,
    pub tiers: Tiers,
    pub json: String,
}

impl Store<'_> {
    /// The entries of one entitlement, or of all.
    pub async fn entitlement_entries(self, name: Option<&str>) -> Result<Vec<StoredEntry>> {
        let named = name.map(|name| sql!(" WHERE name = {self.name(name)}"));
        let query = sql!(
            "SELECT name, user_tier, resource_tier, content FROM acl_entitlement{named} ORDER BY 2, 3"
        );
        let read = |row: &mut Reader<'_>| {
            let (name, tiers) = (row.text()?, Tiers { user: row.text()?, resource: row.text()? });
            Ok(StoredEntry { name, tiers, json: row.text()? })
        };
        self.db.rows(query, read).await
    }

    /// Returns the value that was there.
    pub async fn set_entitlement(
        self,
        name: &str,
        [user, resource]: [&str; 2],
        json: Option<&str>,
    ) -> Result<Option<String>> {
        let key = [("name", name), ("user_tier", user), ("resource_tier", resource)];
        let key = key.map(|(column, text)| (column, self.text(text)));
        let value = json.map(|json| self.text(json));
        self.replace("acl_entitlement", &key, ("content", value), |row| row.text()).await
    }

    async fn tiers_where(self, rest: Sql) -> Result<Vec<TierEntry>> {
        let read = |row: &mut Reader<'_>| {
            Ok(TierEntry {
                party: Some(row.get()?).filter(|party| *party != NO_PARTY),
                resource: Some(row.text()?).filter(|resource| resource != NO_RESOURCE),
                tier: row.text()?,
            })
        };
        self.db.rows(sql!("SELECT party_id, resource, tier FROM acl_tier {rest}"), read).await
    }

    pub async fn tiers(self, page: Page) -> Result<Vec<TierEntry>> {
        self.tiers_where(sql!("ORDER BY 1, 2{page}")).await
    }

    /// The tiers that these parties have on a resource, and the resource's own.
    pub async fn tiers_on(
        self,
        parties: &BTreeSet<PartyId>,
        resource: &str,
    ) -> Result<Vec<TierEntry>> {
        let (theirs, resource) = (self.among("party_id", parties), self.name(resource));
        self.tiers_where(sql!(
            "WHERE ({theirs} AND resource IN ({self.text(NO_RESOURCE)}, {resource})) \
             OR (party_id = {NO_PARTY} AND resource = {resource})"
        ))
        .await
    }

    /// Returns the tier that was there.
    pub async fn set_tier(
        self,
        party: Option<PartyId>,
        resource: Option<&str>,
        tier: Option<&str>,
    ) -> Result<Option<String>> {
        let key = [
            ("party_id", Sql::of(party.unwrap_or(NO_PARTY))),
            ("resource", self.text(resource.unwrap_or(NO_RESOURCE))),
        ];
        self.replace("acl_tier", &key, ("tier", tier.map(|tier| self.text(tier))), |row| row.text())
            .await
    }
}
