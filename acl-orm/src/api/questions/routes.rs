//! The groups through which a party comes to hold something.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use acl_core::PartyId;

use crate::base::clock;
use crate::base::error::Result;
use crate::store::Store;
use crate::store::parties::Party;

/// A shortest chain of memberships from a party to each of its groups.
pub(super) struct Routes {
    pub party: Party,
    /// For each group, the member through which it is reached.
    reached_from: BTreeMap<PartyId, PartyId>,
    names: BTreeMap<PartyId, Party>,
}

impl Routes {
    pub async fn load(
        store: Store<'_>,
        party: PartyId,
        holders: BTreeSet<PartyId>,
    ) -> Result<Self> {
        let mut above = BTreeMap::<_, Vec<_>>::new();
        store
            .edges_above(party, Some(clock::now()))
            .await?
            .into_iter()
            .for_each(|(member, group)| above.entry(member).or_default().push(group));
        let (mut reached_from, mut next) = (BTreeMap::new(), VecDeque::from([party]));
        while let Some(member) = next.pop_front() {
            for group in above.remove(&member).unwrap_or_default() {
                reached_from.entry(group).or_insert(member);
                next.push_back(group);
            }
        }
        reached_from.remove(&party);
        let mut routes =
            Self { party: store.party(party).await?, reached_from, names: BTreeMap::new() };
        routes.names = store
            .parties(&holders.into_iter().flat_map(|holder| routes.ids_to(holder)).collect())
            .await?;
        Ok(routes)
    }

    /// From the holder back to the party, without the party.
    fn ids_to(&self, holder: PartyId) -> Vec<PartyId> {
        let back =
            std::iter::successors(Some(holder), |group| self.reached_from.get(group).copied());
        back.take_while(|id| *id != self.party.id()).take(self.reached_from.len() + 1).collect()
    }

    pub fn groups_to(&self, holder: PartyId) -> Vec<Party> {
        self.ids_to(holder).iter().rev().filter_map(|id| self.names.get(id)).cloned().collect()
    }
}
