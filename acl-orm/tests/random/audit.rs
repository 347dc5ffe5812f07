//! The latest entries of the audit trail give today's shares and owners.

use acl_orm::Page;

use crate::model::{AccessRole, Actor, End, Held, Name, Party, implied};
use crate::round::Round;
use crate::schema::access_role;

impl Round<'_> {
    pub async fn check_audit_trail(&mut self) {
        let root = self.connect(Actor::ROOT).await;
        // The edits of a named key are in the trail of that key.
        let rows =
            self.world.rows.iter().filter(|(id, row)| id.0.has_owner() && !row.has_had_named_key);
        for ((table, id), row) in rows {
            let history = root.table(table.name().as_str()).history(*id, Page::ALL).await.unwrap();
            for (party, key) in Party::all().map(|party| (party, &row.own_key)) {
                let about = format!("{party:?} on {table:?} {id}: {history:?}");
                let latest = |action: &str| {
                    let mut entries = history.iter().filter(|entry| entry.action == action);
                    let entry = entries.find(|entry| entry.party == Some(self.ids.parties[&party]));
                    entry.map(|entry| entry.after.clone().unwrap_or_default())
                };
                if let Some(owner) = latest("owner") {
                    assert_eq!(!owner.is_empty(), row.owner == Some(party), "owner: {about}");
                }

                let text = latest("share").unwrap_or_default();
                let (given, denied) = text.split_once("denied ").unwrap_or((&text, ""));
                assert_eq!(!denied.is_empty(), key.denies.contains_key(&party), "denies: {about}");
                let given = given.trim_end_matches("; ");
                let (given, end) = given.split_once(" until ").unwrap_or((given, ""));
                assert_eq!(end.is_empty(), key.end(party) == End::Never, "end: {about}");
                let words: Vec<_> = given.split([',', '|']).map(str::trim).collect();
                let is_named = |name: &Name| {
                    words.iter().any(|word| {
                        word.replace('_', "").eq_ignore_ascii_case(&format!("{name:?}"))
                    })
                };
                let granted: Held =
                    Name::ALL.into_iter().filter(is_named).flat_map(implied).collect();
                assert_eq!(
                    granted,
                    key.shares.get(&party).cloned().unwrap_or_default(),
                    "share: {about}"
                );
                for role in AccessRole::ASSIGNABLE {
                    let is_named =
                        words.contains(&format!("as {}", access_role(role).name()).as_str());
                    assert_eq!(
                        is_named,
                        key.access_roles.contains(&(party, role)),
                        "{role:?}: {about}"
                    );
                }
            }
        }
    }
}
