//! Checks that every name is declared and fits its place, before any database is touched.

mod expectations;
mod policy;

use acl_orm::Permission;

use super::error::Result;
use super::model::{
    ALL_PROJECTS, BUILT_IN_GROUPS, BUILT_IN_USERS, Ends, Model, Name, Named, Names, Row, Shares,
    Type, split_row,
};
use super::{nesting, suggest};

const BUILT_IN_PERMISSIONS: [&str; 11] = [
    "read",
    "use",
    "restricted_write",
    "write",
    "delete",
    "set_owner",
    "set_permission",
    "add_child",
    "full",
    "create",
    "denied",
];
const MOST_PRIVILEGES: usize = 48;
/// Each is a real table on somebody's server.
const MOST_TYPES: usize = 200;
const MOST_COLUMNS: usize = 100;

pub(super) fn check(model: &Model) -> Result<()> {
    model.check_parties()?;
    model.check_privileges()?;
    model.check_types()?;
    model.check_policy()?;
    model.check_roles()?;
    model.check_projects()?;
    model.rows.keys().try_for_each(|name| model.type_of(name).map(drop))?;
    model.rows.iter().try_for_each(|(name, row)| model.check_row(name, row))?;
    model.rows_parents_first()?;
    model.expectations.iter().try_for_each(|expectation| model.check_expectation(expectation))
}

impl Model {
    pub(super) fn rows_parents_first(&self) -> Result<Vec<(&Name, &Row)>> {
        nesting::order(&self.rows, "is under", |row| row.parent.iter())
    }

    fn check_parties(&self) -> Result<()> {
        if let Some(name) = self.users.iter().chain(self.groups.keys()).find(|n| is_built_in(n)) {
            return Err(name.error(format!("`{name}` is built in; remove it, or use another name")));
        }
        for (group, declared) in &self.groups {
            if self.users.contains(group) {
                return Err(group.error(format!("`{group}` is a user too; rename one of the two")));
            }
            require_given(&declared.until, &declared.members, "members")?;
            for member in &declared.members {
                self.require_party(member)?;
                if is_built_in(member) {
                    return Err(member.error(format!(
                        "the built-in `{member}` cannot be in a group; give to it directly"
                    )));
                }
            }
        }
        self.accounts.keys().try_for_each(|user| require("user", user, &self.users))?;
        nesting::order(&self.groups, "contains", |group| group.members.iter()).map(drop)
    }

    fn check_privileges(&self) -> Result<()> {
        let built_in = |name: &Name| Permission::from_name(&name.text);
        let own = self.privileges.keys().filter(|name| built_in(name).is_none());
        at_most(MOST_PRIVILEGES, "privileges", own)?;
        for (name, implied) in &self.privileges {
            let lower = name.text.to_lowercase();
            if name.text != lower {
                return Err(name.error(format!("permissions are lower-case; write `{lower}`")));
            }
            for one in implied.iter().chain([name]) {
                self.require_permission(one)?;
                if matches!(one.text.as_str(), "create" | "denied" | "full") {
                    return Err(one.error(format!(
                        "`{one}` cannot be a part of an implication; list single permissions on a row"
                    )));
                }
                if built_in(name).zip(built_in(one)).is_some_and(|(a, b)| !a.contains(b)) {
                    return Err(one.error(format!(
                        "the built-in `{name}` cannot be made to imply the built-in `{one}`; \
                         declare a privilege that implies both"
                    )));
                }
            }
        }
        Ok(())
    }

    fn check_types(&self) -> Result<()> {
        at_most(MOST_TYPES, "types", self.types.keys())?;
        for (name, declared) in &self.types {
            if name.text.contains(':') {
                return Err(name.error(format!(
                    "the type `{name}` has a colon, which ends the type in a row's name; rename it"
                )));
            }
            if let Some(parent) = &declared.parent {
                find("type", parent, &self.types)?;
            } else if declared.is_dependent {
                return Err(name.error(format!("`{name}` is dependent; give it a `parent`")));
            }
            declared
                .kind_of
                .iter()
                .try_for_each(|wider| require("type", wider, self.types.keys()))?;
            at_most(MOST_COLUMNS, "columns in a type", declared.columns.keys())?;
            self.require_on_rows(declared.columns.values().flat_map(|column| &column.write))?;
        }
        nesting::order(&self.types, "is a kind of", |declared| declared.kind_of.iter()).map(drop)
    }

    fn check_roles(&self) -> Result<()> {
        for role in self.roles.values() {
            role.members.iter().try_for_each(|member| self.require_party(member))?;
            require_given(&role.until, &role.members, "members")?;
            self.require_on_types(&role.grants)?;
            self.require_system_keys(&role.system_keys)?;
        }
        Ok(())
    }

    fn check_projects(&self) -> Result<()> {
        for (name, project) in &self.projects {
            if name.text == ALL_PROJECTS {
                return Err(name.error("`*` stands for all projects; use another name"));
            }
            let mut parties = project.owner.iter().chain(project.members.keys());
            parties.try_for_each(|party| self.require_party(party))?;
            require_given(&project.until, project.members.keys(), "members")?;
            project.members.values().try_for_each(|level| self.require_on_rows(level))?;
        }
        Ok(())
    }

    fn check_row(&self, name: &Name, row: &Row) -> Result<()> {
        let declared = self.type_of(name)?;
        let has_shares = row.shares.parties().next().is_some();
        let has_own_access = row.owner.is_some()
            || has_shares
            || row.named_key.is_some()
            || !row.projects.is_empty();
        if declared.is_dependent && (has_own_access || row.inherit == Some(false)) {
            return Err(name.error(format!(
                "`{name}` is dependent, so it has no owner, shares, denies or projects, and always \
                 inherits; set those on its parent"
            )));
        }
        row.owner.iter().try_for_each(|party| self.require_party(party))?;
        self.check_shares(&row.shares)?;
        if let Some(key) = &row.named_key {
            find("named key", key, &self.named_keys)?;
            if has_shares {
                return Err(key.error(format!(
                    "`{name}` uses a named key, so it has no shares, denies or access roles of its \
                     own; put those in `{key}`"
                )));
            }
        }
        for project in row.projects.keys() {
            find("project", project, &self.projects)?;
        }
        self.require_on_rows(row.projects.values().flatten())?;
        self.check_parent(name, row.parent.as_ref(), declared)
    }

    /// `name` is a row, or the type of a row to be created.
    fn check_parent(&self, name: &Name, parent: Option<&Name>, declared: &Type) -> Result<()> {
        let of_type = split_row(&name.text).0;
        match (parent, &declared.parent) {
            (Some(parent), Some(parent_type)) => self.require_row_of(parent, parent_type),
            (Some(parent), None) => Err(parent
                .error(format!("the type `{of_type}` has no `parent`; give it one in [types]"))),
            (None, _) if declared.is_dependent => {
                Err(name.error(format!("`{name}` is dependent; give it a `parent`")))
            }
            (None, _) => Ok(()),
        }
    }

    fn check_shares(&self, shares: &Shares) -> Result<()> {
        shares.parties().try_for_each(|party| self.require_party(party))?;
        self.require_on_rows(shares.share.values().chain(shares.deny.values()).flatten())?;
        let mut roles = shares.access_roles.values().flatten();
        roles.try_for_each(|role| require("access role", role, &self.access_roles))?;
        require_given(&shares.until, shares.share.keys(), "share")
    }

    fn require_on_types(&self, grants: &Named<Names>) -> Result<()> {
        grants.keys().try_for_each(|on| require("type", on, self.types.keys()))?;
        grants.values().flatten().try_for_each(|name| self.require_permission(name))
    }

    fn type_of(&self, row: &Name) -> Result<&Type> {
        match split_row(&row.text) {
            ("", _) | (_, "") => {
                Err(row.error(format!("`{row}` is not a row's name; write \"TYPE:KEY\"")))
            }
            (of_type, _) => {
                find("type", &Name { text: of_type.to_owned(), line: row.line }, &self.types)
            }
        }
    }

    fn require_row_of(&self, row: &Name, of_type: &Name) -> Result<()> {
        find("row", row, &self.rows)?;
        if split_row(&row.text).0 != of_type.text {
            return Err(row.error(format!("`{row}` does not fit here; name a `{of_type}` row")));
        }
        Ok(())
    }

    fn require_party(&self, name: &Name) -> Result<()> {
        if self.users.contains(name) || self.groups.contains_key(name) || is_built_in(name) {
            return Ok(());
        }
        let own = self.users.iter().chain(self.groups.keys()).map(|name| name.text.as_str());
        let built_in = BUILT_IN_USERS.iter().chain(&BUILT_IN_GROUPS).map(|party| party.0);
        Err(suggest::unknown("party", name, own.chain(built_in)))
    }

    fn require_own_user(&self, name: &Name) -> Result<()> {
        if self.users.contains(name) {
            Ok(())
        } else if name.is_among(&BUILT_IN_USERS) {
            Err(name.error(format!("`users` leaves out `{name}`; ask about it in `checks`")))
        } else if self.require_party(name).is_ok() {
            Err(name.error(format!("`{name}` is a group; list its users")))
        } else {
            Err(suggest::unknown("user", name, self.users.iter().map(|user| user.text.as_str())))
        }
    }

    fn require_permission(&self, name: &Name) -> Result<()> {
        let own = self.privileges.keys().map(|name| name.text.as_str());
        let known = own.chain(BUILT_IN_PERMISSIONS);
        if known.clone().any(|known| known == name.text) {
            return Ok(());
        }
        Err(suggest::unknown("permission", name, known))
    }

    fn require_on_rows<'n>(&self, names: impl IntoIterator<Item = &'n Name>) -> Result<()> {
        for name in names {
            self.require_permission(name)?;
            if Permission::from_name(&name.text).is_some_and(|known| known.on_rows() != known) {
                return Err(name.error(format!(
                    "`{name}` is about a type, not a row; use it in a role's `grants`"
                )));
            }
        }
        Ok(())
    }
}

fn is_built_in(party: &Name) -> bool {
    party.is_among(&BUILT_IN_USERS) || party.is_among(&BUILT_IN_GROUPS)
}

fn find<'a, T>(what: &str, name: &Name, declared: &'a Named<T>) -> Result<&'a T> {
    let known = declared.keys().map(|name| name.text.as_str());
    declared.get(name).ok_or_else(|| suggest::unknown(what, name, known))
}

fn require<'a>(what: &str, name: &Name, known: impl IntoIterator<Item = &'a Name>) -> Result<()> {
    require_text(what, name, known.into_iter().map(|name| name.text.as_str()))
}

fn require_text<'a>(what: &str, name: &Name, known: impl Iterator<Item = &'a str>) -> Result<()> {
    let known: Vec<_> = known.collect();
    if known.contains(&name.text.as_str()) {
        Ok(())
    } else {
        Err(suggest::unknown(what, name, known))
    }
}

/// An end time for a party that is given nothing would end nothing.
fn require_given<'a>(
    ends: &Ends,
    given: impl IntoIterator<Item = &'a Name>,
    key: &str,
) -> Result<()> {
    let given: Vec<_> = given.into_iter().collect();
    let what = format!("entry of `{key}`");
    ends.keys().try_for_each(|party| require(&what, party, given.iter().copied()))
}

fn at_most<'a>(limit: usize, what: &str, names: impl Iterator<Item = &'a Name>) -> Result<()> {
    let mut names: Vec<_> = names.collect();
    names.sort_by_key(|name| name.line);
    match names.get(limit) {
        Some(name) => Err(name.error(format!("a scenario has at most {limit} {what}; split it"))),
        None => Ok(()),
    }
}
