//! What the audit trail says about a change to a row's access columns.

use std::collections::BTreeSet;

use acl_core::{ItemKey, ProjectKey, Share};

use crate::base::clock;
use crate::base::sql::Key;
use crate::decide::{LoadedRows, RowFacts};
use crate::schema::registry::{Registry, Table};
use crate::schema::row_key::RowKey;
use crate::store::audit::Note;

/// A note for each party whose entry differs.
pub(crate) fn of_shares(registry: &Registry, on: &Note, was: &ItemKey, is: &ItemKey) -> Vec<Note> {
    let parties: BTreeSet<_> = was.entries().chain(is.entries()).map(|entry| entry.0).collect();
    let note = |party| {
        on.clone()
            .about(party)
            .changing(describe(registry, was.get(party)), describe(registry, is.get(party)))
    };
    parties.into_iter().filter(|party| was.get(*party) != is.get(*party)).map(note).collect()
}

fn describe(registry: &Registry, share: Share) -> Option<String> {
    let granted = Some(share.granted.as_given()).filter(|granted| !granted.is_empty());
    let roles = registry.access_roles_in(share.roles).map(|role| format!("as {}", role.name()));
    let given: Vec<_> = granted
        .map(|granted| registry.lattice.describe(granted))
        .into_iter()
        .chain(roles)
        .collect();
    let given = (!given.is_empty()).then(|| given.join(", ") + &clock::until(share.ends_at));
    let denied = (!share.denied.is_empty())
        .then(|| format!("denied {}", registry.lattice.describe_denies(share.denied)));
    given.into_iter().chain(denied).reduce(|given, denied| format!("{given}; {denied}"))
}

pub(super) fn of_row(
    table: &Table,
    key: &Key,
    (old, before): (&RowFacts, &LoadedRows<'_>),
    (new, after): (&RowFacts, &LoadedRows<'_>),
) -> Vec<Note> {
    let (registry, on) = (after.registry, |action| Note::on_row(table, key, action));
    let mut notes = Vec::new();
    if old.owner != new.owner {
        notes.extend(old.owner.map(|owner| on("owner").about(owner).ending("owner")));
        notes.extend(new.owner.map(|owner| on("owner").about(owner).becoming("owner")));
    }
    if old.item_key != new.item_key {
        let none = ItemKey::default();
        let was = old.item_key.and_then(|id| before.item_keys.get(&id)).unwrap_or(&none);
        let is = new.item_key.and_then(|id| after.item_keys.get(&id)).unwrap_or(&none);
        notes.extend(of_shares(registry, &on("share"), was, is));
        let named = |facts: &RowFacts, loaded: &LoadedRows<'_>| {
            facts.item_key.filter(|id| loaded.named_keys.contains(id)).map(|id| id.to_string())
        };
        notes.push(on("named_key").changing(named(old, before), named(new, after)));
    }
    if old.project_key != new.project_key {
        let none = ProjectKey::default();
        let was = old.project_key.and_then(|id| before.project_keys.get(&id)).unwrap_or(&none);
        let is = new.project_key.and_then(|id| after.project_keys.get(&id)).unwrap_or(&none);
        for project in
            was.entries().chain(is.entries()).map(|entry| entry.0).collect::<BTreeSet<_>>()
        {
            let ceiling = |key: &ProjectKey| {
                Some(key.get(project).as_given()).filter(|ceiling| !ceiling.is_empty())
            };
            let describe = |key| {
                ceiling(key).map(|ceiling| {
                    format!("{} in project {project}", registry.lattice.describe(ceiling))
                })
            };
            notes.push(on("project").changing(describe(was), describe(is)));
        }
    }
    let parent =
        |facts: &RowFacts| facts.parent.as_ref().map(|parent| RowKey::of(parent).to_string());
    notes.push(on("parent").changing(parent(old), parent(new)));
    notes
        .push(on("inherit").changing(Some(old.inherit.to_string()), Some(new.inherit.to_string())));
    notes
}
