//! Keeps those who manage groups and roles from becoming stronger by it.

use std::collections::BTreeSet;

use acl_core::{PartyId, Permission, SystemKey, TypeGrant};

use crate::error::{Denial, Error, Result};
use crate::guard::Session;
use crate::registry::Table;
use crate::sql::{Hole, Sql, sql};
use crate::store::{Principal, StoredColumns, parties, registration};
use crate::write::NO_MORE_THAN_HELD;

/// A user who holds the system key for the change at hand.
#[derive(Clone, Copy)]
pub(super) struct Manager<'a> {
    pub session: Session<'a>,
    pub principal: &'a Principal,
}

/// One grant of a role.
pub(super) struct KeyGrant {
    pub key: i64,
    pub name: String,
    pub is_system: bool,
    pub granted: u64,
}

impl KeyGrant {
    pub fn on_table(table: &Table, permission: Permission) -> Self {
        Self {
            key: table.role_key,
            name: table.name.to_string(),
            is_system: false,
            granted: permission.bits(),
        }
    }

    pub fn of_key(session: Session<'_>, key: &SystemKey, is_granted: bool) -> Result<Self> {
        let unknown = || {
            Error::NotFound(format!(
                "the system key `{key}`; declare it with `AclBuilder::system_key`"
            ))
        };
        let id = session.acl.system_keys.get(key.name()).ok_or_else(unknown)?;
        let granted = if is_granted { Permission::USE.bits() } else { 0 };
        Ok(Self { key: *id, name: key.to_string(), is_system: true, granted })
    }
}

impl Manager<'_> {
    /// Someone whose own access will end could otherwise put that end off.
    pub fn may_set_end_for(self, member: PartyId) -> Result<()> {
        if self.principal.is(member)
            && self.principal.changes_at.is_some()
            && !self.principal.is_root
        {
            return Err(own_membership("nobody prolongs their own access; ask another manager"));
        }
        Ok(())
    }

    pub async fn may_give_roles_of(self, parties: &BTreeSet<PartyId>) -> Result<()> {
        Ok(self.grants_held_by(parties).await?.iter().try_for_each(|grant| self.may_give(grant))?)
    }
    pub async fn with_groups_above(self, party: PartyId) -> Result<BTreeSet<PartyId>> {
        let edges = parties::edges_above(self.session.db, party, None).await?;
        Ok(edges.into_iter().map(|edge| edge.1).chain([party]).collect())
    }

    fn among(self, column: impl Hole, parties: &BTreeSet<PartyId>) -> Sql {
        Sql::of(parties::among(self.session.db.engine, column, parties))
    }

    /// The grants of the roles that `roles`, a condition on `g.role_id`, picks.
    pub async fn grants(self, roles: Sql) -> Result<Vec<KeyGrant>> {
        let query = sql!(
            "SELECT k.id, k.name, k.kind, g.granted FROM acl_role_grant g JOIN acl_role_key k \
             ON k.id = g.key_id WHERE {roles} ORDER BY k.kind, k.name"
        );
        let read = |row: &mut crate::sql::Reader<'_>| {
            let (key, name) = (row.integer()?, row.text()?);
            Ok(KeyGrant {
                key,
                name,
                is_system: row.integer()? == registration::SYSTEM_KEY,
                granted: row.bits()?,
            })
        };
        self.session.db.rows(query, read).await
    }

    async fn grants_held_by(self, parties: &BTreeSet<PartyId>) -> Result<Vec<KeyGrant>> {
        self.grants(sql!(
            "g.role_id IN (SELECT role_id FROM acl_role_member WHERE {})",
            self.among("party_id", parties)
        ))
        .await
    }

    /// Handing out a role's grant takes holding it through one's own roles.
    pub fn may_give(self, grant: &KeyGrant) -> Result<(), Denial> {
        let lattice = &self.principal.lattice;
        let TypeGrant::Granted(given) = TypeGrant::from_roles(lattice, grant.granted) else {
            return Ok(());
        };
        if given.is_empty() || self.principal.has_by_role(grant.key, given) {
            return Ok(());
        }
        let denial = match grant.is_system {
            true => Denial::new(&grant.name, "system"),
            false => Denial::new(
                lattice.describe(Permission::from_bits(grant.granted).unwrap_or(given)),
                &grant.name,
            ),
        };
        Err(denial.because(NO_MORE_THAN_HELD))
    }

    /// Someone who is denied a type lifts that deny for nobody.
    pub fn may_take_away(self, grant: &KeyGrant) -> Result<(), Denial> {
        if grant.granted & Permission::DENIED.bits() != 0
            && self.principal.grant_on_key(grant.key) == TypeGrant::Denied
        {
            return Err(Denial::new(Permission::READ, &grant.name)
                .because("nobody lifts a deny on themselves"));
        }
        Ok(())
    }

    /// `member` is about to be in all of `joined`.
    pub async fn may_admit(self, member: PartyId, joined: &BTreeSet<PartyId>) -> Result<()> {
        if self.principal.is_unbounded() {
            return Ok(());
        }
        self.may_give_roles_of(joined).await?;
        self.may_set_end_for(member)?;
        if !self.principal.is(member) {
            return Ok(());
        }
        self.session.require_newest_keys()?;
        let new = joined - &self.principal.subject.parties;
        let mut holdings = vec![
            sql!(
                "acl_item_key_entry WHERE (granted <> 0 OR roles <> 0) AND {}",
                self.among("party_id", &new)
            ),
            sql!("acl_project_member WHERE {}", self.among("party_id", &new)),
            sql!("acl_project WHERE {}", self.among("owner_id", &new)),
            sql!("acl_named_key WHERE {}", self.among("owner_id", &new)),
            sql!("acl_named_key_member WHERE {}", self.among("party_id", &new)),
            sql!("acl_tier WHERE {}", self.among("party_id", &new)),
        ];
        for (table, owner) in
            StoredColumns::load(self.session.db, |table| &table.owner).await?.each()
        {
            holdings.push(sql!("{table} t WHERE {self.among(owner, &new)}"));
        }
        for holding in holdings {
            if self.session.db.finds(sql!("SELECT 1 FROM {holding}")).await? {
                return Err(own_membership(
                    "nobody joins a group that holds anything; ask another manager",
                ));
            }
        }
        Ok(())
    }

    /// `member` is about to leave `group`.
    pub async fn may_release(self, member: PartyId, group: PartyId) -> Result<()> {
        if !self.principal.is_root && self.principal.is(member) && self.restricts(group).await? {
            return Err(own_membership("nobody lifts a deny on themselves; ask another manager"));
        }
        Ok(())
    }

    /// Whether being in `group` can cost a member anything.
    pub async fn restricts(self, group: PartyId) -> Result<bool> {
        self.session.require_newest_keys()?;
        let groups = self.with_groups_above(group).await?;
        let refusals = self.principal.policy.rules.iter().filter(|rule| !rule.allows);
        let burdens = refusals.fold(0, |bits, rule| match rule.holder {
            acl_core::Holder::Role(bit) => bits | acl_core::Atom::of_access_role(bit).access_role,
            _ => bits,
        });
        let denies = sql!(
            "SELECT 1 FROM acl_item_key_entry WHERE (denied <> 0 OR (roles & \
             {burdens.cast_signed()}) <> 0) AND {}",
            self.among("party_id", &groups)
        );
        Ok(self.session.db.finds(denies).await?
            || self
                .grants_held_by(&groups)
                .await?
                .iter()
                .any(|grant| grant.granted & Permission::DENIED.bits() != 0))
    }
}

fn own_membership(reason: &str) -> crate::Error {
    Denial::new("another manager", "group").because(reason).into()
}
