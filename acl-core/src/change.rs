//! What pointing a row at another key hands out.

use std::collections::BTreeSet;

use crate::{Grant, ItemKey, Lattice, Permission, ProjectId, ProjectKey};

/// What going from `before` to `after` gives that is not in `held`, by a grant or by a lifted deny.
pub fn granted_beyond(
    lattice: &Lattice,
    held: Permission,
    before: &ItemKey,
    after: &ItemKey,
) -> Option<Permission> {
    let granted = after.entries().filter_map(|(party, share)| {
        let was = before.get(party);
        let covered = if share.outlasts(was) { held } else { held | lattice.complete(was.granted) };
        (!covered.contains(lattice.complete(share.granted))).then_some(share.granted)
    });
    let lifted = before.entries().filter_map(|(party, share)| {
        let lifted = Grant(share.denied.without(after.get(party).denied).0);
        (!held.contains(lattice.complete(lifted))).then_some(lifted)
    });
    granted.chain(lifted).next().map(|beyond| Permission::completing(beyond.0))
}

/// A ceiling that differs between two project keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProjectChange {
    /// The project.
    pub project: ProjectId,
    /// The new ceiling, if it gives anything that the old one did not.
    pub raised_to: Option<Permission>,
    /// The old ceiling gave something that the new one does not.
    pub lowered: bool,
}

/// Each project whose ceiling differs between `before` and `after`.
pub fn project_changes(
    lattice: &Lattice,
    before: &ProjectKey,
    after: &ProjectKey,
) -> Vec<ProjectChange> {
    let projects: BTreeSet<_> = before.entries().chain(after.entries()).map(|e| e.0).collect();
    let changed = projects.into_iter().filter(|p| before.get(*p) != after.get(*p));
    changed
        .map(|project| {
            let old = lattice.complete(before.get(project));
            let new = lattice.complete(after.get(project));
            ProjectChange {
                project,
                // Another spelling of the same ceiling may mean more once implications change.
                raised_to: (old == new || !old.contains(new))
                    .then(|| Permission::completing(after.get(project).0)),
                lowered: !new.contains(old),
            }
        })
        .collect()
}
