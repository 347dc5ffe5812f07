//! Checks of the entries of `[expect]`.

use super::{find, require, require_text};
use crate::scenario::error::Result;
use crate::scenario::model::{
    ALL_PROJECTS, BUILT_IN_USERS, Claim, Expectation, Model, Name, Type, Wanted, Whom,
};

impl Model {
    pub(super) fn check_expectation(&self, expectation: &Expectation) -> Result<()> {
        if let Some(project) = expectation.project.as_ref().filter(|p| p.text != ALL_PROJECTS) {
            find("project", project, &self.projects)?;
        }
        if let Some(delegate) = &expectation.delegate {
            find("delegate", delegate, &self.delegates)?;
        }
        match &expectation.claim {
            Claim::Check { party, row, answers } => {
                self.require_party(party)?;
                find("row", row, &self.rows)?;
                let declared = self.type_of(row)?;
                answers.iter().try_for_each(|(wanted, _)| self.check_wanted(wanted, declared))
            }
            Claim::List { party, of_type, wanted, rows } => {
                self.require_party(party)?;
                self.check_wanted(wanted, find("type", of_type, &self.types)?)?;
                rows.iter().try_for_each(|row| self.require_row_of(row, of_type))
            }
            Claim::Who { row, wanted, users } => {
                find("row", row, &self.rows)?;
                self.check_wanted(wanted, self.type_of(row)?)?;
                users.iter().try_for_each(|user| self.require_own_user(user))
            }
            Claim::Create { user, of_type, parent, .. } => {
                self.require_user(user)?;
                self.check_parent(of_type, parent.as_ref(), find("type", of_type, &self.types)?)
            }
            Claim::SystemKeys { user, holds, lacks } => {
                self.require_user(user)?;
                self.require_system_keys(holds)?;
                self.require_system_keys(lacks)
            }
            Claim::Entitled { name, whom, .. } => {
                find("entitlement", name, &self.entitlements)?;
                match whom {
                    Whom::Party { party, resource } => {
                        self.require_party(party)?;
                        require("resource", resource, self.resources.keys())
                    }
                    Whom::Tiers { user, resource } => {
                        self.require_user_tier(user)?;
                        self.require_resource_tier(resource)
                    }
                }
            }
            Claim::Login { user, .. } => require("user", user, &self.users),
            Claim::History { row, party, .. } => {
                find("row", row, &self.rows)?;
                self.require_party(party)
            }
        }
    }

    fn check_wanted(&self, wanted: &Wanted, declared: &Type) -> Result<()> {
        match wanted {
            Wanted::Permission(names) => self.require_on_rows(names),
            Wanted::Operation { name, .. } if name.text == "create" => {
                Err(name.error("`create` is about a row to come; ask about it in `creates`"))
            }
            Wanted::Operation { name, target } => {
                require_text("operation", name, self.operation_names())?;
                target
                    .iter()
                    .try_for_each(|target| self.target(name, &[declared], target).map(drop))
            }
        }
    }

    fn require_user(&self, name: &Name) -> Result<()> {
        let own = self.users.iter().map(|user| user.text.as_str());
        require_text("user", name, own.chain(BUILT_IN_USERS.map(|user| user.0)))
    }
}
