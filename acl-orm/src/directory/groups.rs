//! Groups, which nest.

use std::time::SystemTime;

use acl_core::{PartyId, SystemKey};

use super::escalation::Manager;
use super::{Member, Membership, Party};
use crate::clock;
use crate::error::{Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::sql::{Db, bind, sql};
use crate::store::parties;

/// The longest chain of groups within groups.
const DEEPEST_GROUP: i64 = 200;

/// The groups. Changes and lists need [`SystemKey::MANAGE_GROUPS`].
#[derive(Clone, Copy)]
pub struct Groups<'a>(pub(crate) Session<'a>);

impl Groups<'_> {
    /// Adds an empty group.
    pub async fn create(self, name: &str) -> Result<PartyId> {
        atomically!(self.0, |session| {
            session.manage(&SystemKey::MANAGE_GROUPS).await?;
            if parties::find(session.db, parties::BUILT_IN_GROUP, name).await?.is_some() {
                return Err(super::taken("group", name));
            }
            session
                .add_named("acl_party", "group", name, None, &[("kind", parties::GROUP)])
                .await
                .map(PartyId::new)
        })
    }

    /// The group with this name, `public` and `registered` included. Anyone but `anonymous` may ask.
    pub async fn find(self, name: &str) -> Result<Option<PartyId>> {
        let (session, _gate) = self.0.enter().await;
        session.require_login().await?;
        match parties::find(session.db, parties::GROUP, name).await? {
            None => parties::find(session.db, parties::BUILT_IN_GROUP, name).await,
            found => Ok(found),
        }
    }

    /// The groups in the order of their names, without the built-in ones.
    pub async fn list(self, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        session.list_parties(sql!("WHERE p.kind = {parties::GROUP}"), page).await
    }

    /// The users and groups that are directly in `group`.
    pub async fn members(self, group: PartyId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        require_group(session.db, group).await?;
        session.members(Member::OF_GROUP, group.get(), page).await
    }

    /// The groups that `member` is directly in. Users may ask this about themselves.
    pub async fn of(self, member: PartyId, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        if member != session.actor.user() {
            session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        }
        let groups = session.members(Member::HOLDING, member.get(), page).await?;
        Ok(groups.into_iter().map(|group| group.party).collect())
    }

    /// Puts a user or a group into `group`. A loop is refused, and so is a membership that would
    /// give the caller anything, or give anyone a role stronger than the caller's.
    pub async fn add_member(self, group: PartyId, member: PartyId) -> Result<()> {
        self.admit(group, member, 0).await
    }

    /// As [`add_member`](Self::add_member), until `end`.
    pub async fn add_member_until(
        self,
        group: PartyId,
        member: PartyId,
        end: SystemTime,
    ) -> Result<()> {
        self.admit(group, member, clock::millis(end)).await
    }

    async fn admit(self, group: PartyId, member: PartyId, ends_at: i64) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_GROUPS).await?;
            require_group(session.db, group).await?;
            if member.is_built_in() {
                return Err(Error::Invalid(
                    "a built-in party cannot be put into a group".to_owned(),
                ));
            }
            let manager = Manager { session, principal: &principal };
            let joined = manager.with_groups_above(group).await?;
            if joined.contains(&member) {
                return Err(Error::Invalid("a group would be a member of itself".to_owned()));
            }
            if parties::get(session.db, member).await?.is_group() {
                check_depth(session.db, group, member).await?;
            }
            manager.may_admit(member, &joined).await?;
            if ends_at != 0 {
                manager.may_release(member, group).await?;
            }
            session.set_member(Member::OF_GROUP, group.get(), member, Some(ends_at)).await
        })
    }

    /// Takes a direct member out of `group`. Callers cannot lift a deny on themselves this way.
    pub async fn remove_member(self, group: PartyId, member: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_GROUPS).await?;
            require_group(session.db, group).await?;
            Manager { session, principal: &principal }.may_release(member, group).await?;
            session.set_member(Member::OF_GROUP, group.get(), member, None).await
        })
    }

    /// Removes a group. If a deny reaches its members through it, it must be emptied first: removing
    /// a party never gives anyone access.
    pub async fn remove(self, group: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_GROUPS).await?;
            require_group(session.db, group).await?;
            let has_members = session
                .db
                .finds(sql!("SELECT 1 FROM acl_membership WHERE group_id = {bind(group.get())}"))
                .await?;
            if has_members && (Manager { session, principal: &principal }).restricts(group).await? {
                return Err(Error::Invalid(
                    "removing the group would lift a deny on its members; remove them first"
                        .to_owned(),
                ));
            }
            session.remove_party(group).await
        })
    }
}

async fn require_group(db: Db<'_>, group: PartyId) -> Result<()> {
    match parties::get(db, group).await? {
        party if !party.is_group() => {
            Err(Error::Invalid(format!("the party {group} is a user, not a group")))
        }
        party if group.is_built_in() => {
            Err(Error::Invalid(format!("the members of `{party}` are fixed")))
        }
        _ => Ok(()),
    }
}

/// MySQL stops a recursion after a while, and a group beyond that point could hold a deny.
async fn check_depth(db: Db<'_>, group: PartyId, member: PartyId) -> Result<()> {
    let mut length = 0;
    for (start, from, to) in [(group, "member_id", "group_id"), (member, "group_id", "member_id")] {
        let longest = sql!(
            "WITH RECURSIVE acl_chain(id, steps) AS (SELECT id, 1 FROM acl_party WHERE id = \
             {bind(start.get())} UNION SELECT p.id, steps + 1 FROM acl_chain JOIN \
             acl_membership m ON m.{from} = acl_chain.id JOIN acl_party p ON p.id = m.{to} \
             WHERE p.kind = {parties::GROUP} AND steps <= {DEEPEST_GROUP}) SELECT {} FROM \
             acl_chain",
            db.engine.integer(sql!("MAX(steps)"))
        );
        length += db.integers(longest).await?.into_iter().sum::<i64>();
    }
    if length > DEEPEST_GROUP {
        return Err(Error::Invalid(format!("groups would nest more than {DEEPEST_GROUP} deep")));
    }
    Ok(())
}
