//! What root's changes of the directory leave behind. What has ended is simply not there.

use std::collections::BTreeSet;

use super::writes::Judge;
use super::{Admin, End, Party, Refusal};

fn put<T: Ord>(set: &mut BTreeSet<T>, item: T, is_in: bool) {
    _ = if is_in { set.insert(item) } else { set.remove(&item) };
}

impl Judge<'_> {
    pub fn administer(&mut self, admin: &Admin) {
        let world = &mut self.after;
        match *admin {
            Admin::Join { group, member, end } => {
                put(&mut world.memberships, (group, member), end != End::Past);
                put(&mut world.past_memberships, (group, member), end == End::Past);
                let mut stored = self.before.clone();
                stored.memberships.extend(&self.before.past_memberships);
                let is_loop = !member.is_user() && stored.is_in(group, member);
                self.check(!is_loop && !Party::BUILT_IN.contains(&member), Refusal::Invalid);
            }
            Admin::Leave { group, member } => _ = world.memberships.remove(&(group, member)),
            Admin::GiveRole(role, party, end) => {
                put(&mut world.roles[role].members, party, end != End::Past);
            }
            Admin::TakeRole(role, party) => _ = world.roles[role].members.remove(&party),
            Admin::Grant(role, table, grant) => _ = world.roles[role].grants.insert(table, grant),
            Admin::SharePublicly(role, may) => world.roles[role].shares_publicly = may,
            Admin::ProjectMember(project, party, None | Some((_, End::Past))) => {
                world.projects[project].members.remove(&party);
            }
            Admin::ProjectMember(project, party, Some((level, _))) => {
                world.projects[project].members.insert(party, level);
            }
            Admin::ProjectOwner(project, owner) => world.projects[project].owner = owner,
            Admin::DefaultCeiling(project, name) => world.projects[project].default_ceiling = name,
            Admin::EditNamedKey(key, party, ref edit) => world.named_keys[key].edit(party, edit),
            Admin::Disable(user, is_disabled) => put(&mut world.disabled, user, is_disabled),
            Admin::Expire(user, end) => put(&mut world.expired, user, end == End::Past),
            Admin::Restrict(delegate, is) => world.delegates[delegate].is_restricted = is,
            Admin::Limit(delegate, table, Some(limit)) => {
                world.delegates[delegate].limits.insert(table, limit);
            }
            Admin::Limit(delegate, table, None) => {
                _ = world.delegates[delegate].limits.remove(&table)
            }
            Admin::AddRule(rule) => _ = world.rules.insert(rule),
            Admin::RemoveRule(rule) => _ = world.rules.remove(&rule),
        }
    }
}
