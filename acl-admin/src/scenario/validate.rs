//! Checks that every name is declared and fits its place, before any database is touched.

use acl_orm::Permission;

use super::error::Result;
use super::model::{
    ALL_PROJECTS, BUILT_IN_GROUPS, BUILT_IN_USERS, Claim, Expectation, Model, Name, Named, Names,
    Row, Type, split_row,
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

pub(super) fn check(model: &Model) -> Result<()> {
    model.check_parties()?;
    model.check_privileges()?;
    model.check_types()?;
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
        for (group, members) in &self.groups {
            if self.users.contains(group) {
                return Err(group.error(format!("`{group}` is a user too; rename one of the two")));
            }
            for member in members {
                self.require_party(member)?;
                if is_built_in(member) {
                    return Err(member.error(format!(
                        "the built-in `{member}` cannot be in a group; give to it directly"
                    )));
                }
            }
        }
        nesting::order(&self.groups, "contains", Names::iter).map(drop)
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
        }
        Ok(())
    }

    fn check_roles(&self) -> Result<()> {
        for role in self.roles.values() {
            role.members.iter().try_for_each(|member| self.require_party(member))?;
            for (on, granted) in &role.grants {
                find("type", on, &self.types)?;
                granted.iter().try_for_each(|name| self.require_permission(name))?;
            }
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
            project.members.values().try_for_each(|level| self.require_on_rows(level))?;
        }
        Ok(())
    }

    fn check_row(&self, name: &Name, row: &Row) -> Result<()> {
        let (declared, of_type) = (self.type_of(name)?, split_row(&name.text).0);
        let mut parties = row.owner.iter().chain(row.share.keys()).chain(row.deny.keys());
        let has_own_access = parties.clone().next().is_some() || !row.projects.is_empty();
        if declared.is_dependent && (has_own_access || row.inherit == Some(false)) {
            return Err(name.error(format!(
                "`{name}` is dependent, so it has no owner, shares, denies or projects, and always \
                 inherits; set those on its parent"
            )));
        }
        parties.try_for_each(|party| self.require_party(party))?;
        for project in row.projects.keys() {
            find("project", project, &self.projects)?;
        }
        let mut levels = row.share.values().chain(row.deny.values()).chain(row.projects.values());
        levels.try_for_each(|level| self.require_on_rows(level))?;
        match (&row.parent, &declared.parent) {
            (Some(parent), Some(parent_type)) => self.require_row_of(parent, parent_type),
            (Some(parent), None) => Err(parent
                .error(format!("the type `{of_type}` has no `parent`; give it one in [types]"))),
            (None, _) if declared.is_dependent => {
                Err(name.error(format!("`{name}` is dependent; give it a `parent`")))
            }
            (None, _) => Ok(()),
        }
    }

    fn check_expectation(&self, expectation: &Expectation) -> Result<()> {
        if let Some(project) = expectation.project.as_ref().filter(|p| p.text != ALL_PROJECTS) {
            find("project", project, &self.projects)?;
        }
        match &expectation.claim {
            Claim::Check { party, row, can, cannot } => {
                self.require_party(party)?;
                find("row", row, &self.rows)?;
                self.require_on_rows(can)?;
                self.require_on_rows(cannot)
            }
            Claim::List { party, of_type, can, rows } => {
                self.require_party(party)?;
                find("type", of_type, &self.types)?;
                self.require_on_rows(can)?;
                rows.iter().try_for_each(|row| self.require_row_of(row, of_type))
            }
            Claim::Who { row, can, users } => {
                find("row", row, &self.rows)?;
                self.require_on_rows(can)?;
                users.iter().try_for_each(|user| self.require_own_user(user))
            }
        }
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

    fn require_on_rows(&self, names: &Names) -> Result<()> {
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

fn at_most<'a>(limit: usize, what: &str, names: impl Iterator<Item = &'a Name>) -> Result<()> {
    let mut names: Vec<_> = names.collect();
    names.sort_by_key(|name| name.line);
    match names.get(limit) {
        Some(name) => Err(name.error(format!("a scenario has at most {limit} {what}; split it"))),
        None => Ok(()),
    }
}
