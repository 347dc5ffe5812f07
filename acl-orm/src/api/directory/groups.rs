//! Groups, which nest.

use std::time::SystemTime;

use acl_core::{PartyId, SystemKey};

use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::page::Page;
use crate::guard::directory::Manager;
use crate::guard::session::{Session, atomically};
use crate::store::Store;
use crate::store::members::{Members, Membership};
use crate::store::parties::Party;
use crate::store::records::{NewRecord, Record};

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
            session.add_record(NewRecord::Group, name).await.map(PartyId::new)
        })
    }

    /// The group with this name, `public` and `registered` included. Anyone but `anonymous` may ask.
    pub async fn find(self, name: &str) -> Result<Option<PartyId>> {
        let (session, _gate) = self.0.enter().await;
        session.require_login().await?;
        session.store().find_group(name).await
    }

    /// The groups in the order of their names, without the built-in ones.
    pub async fn list(self, page: Page) -> Result<Vec<Party>> {
        self.search("", page).await
    }

    /// As [`list`](Self::list), for the groups whose name contains `text`.
    pub async fn search(self, text: &str, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        session.store().search_parties(true, text, page).await
    }

    /// The users and groups that are directly in `group`.
    pub async fn members(self, group: PartyId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        require_group(session.store(), group).await?;
        session.store().members(Members::OF_GROUP, group.get(), page).await
    }

    /// The groups that `member` is directly in. Users may ask this about themselves.
    pub async fn of(self, member: PartyId, page: Page) -> Result<Vec<Party>> {
        let (session, _gate) = self.0.enter().await;
        if member != session.actor.user() {
            session.require_overview(&SystemKey::MANAGE_GROUPS).await?;
        }
        let groups = session.store().members(Members::GROUPS, member.get(), page).await?;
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
            require_group(session.store(), group).await?;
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
            if session.store().party(member).await?.is_group() {
                check_depth(session.store(), group, member).await?;
            }
            manager.may_admit(member, &joined).await?;
            if ends_at != 0 {
                manager.may_release(member, group).await?;
            }
            session.set_member(Members::OF_GROUP, group.get(), member, Some(ends_at)).await
        })
    }

    /// Takes a direct member out of `group`. Callers cannot lift a deny on themselves this way.
    pub async fn remove_member(self, group: PartyId, member: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_GROUPS).await?;
            require_group(session.store(), group).await?;
            Manager { session, principal: &principal }.may_release(member, group).await?;
            session.set_member(Members::OF_GROUP, group.get(), member, None).await
        })
    }

    /// Removes a group. If a deny reaches its members through it, it must be emptied first: removing
    /// a party never gives anyone access.
    pub async fn remove(self, group: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let principal = session.manage(&SystemKey::MANAGE_GROUPS).await?;
            require_group(session.store(), group).await?;
            let has_members = session.store().has_members(group).await?;
            if has_members && (Manager { session, principal: &principal }).restricts(group).await? {
                return Err(Error::Invalid(
                    "removing the group would lift a deny on its members; remove them first"
                        .to_owned(),
                ));
            }
            session.remove_record(Record::Party, group.get()).await
        })
    }
}

async fn require_group(store: Store<'_>, group: PartyId) -> Result<()> {
    match store.party(group).await? {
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
async fn check_depth(store: Store<'_>, group: PartyId, member: PartyId) -> Result<()> {
    if store.longest_chain(group, member, DEEPEST_GROUP).await? > DEEPEST_GROUP {
        return Err(Error::Invalid(format!("groups would nest more than {DEEPEST_GROUP} deep")));
    }
    Ok(())
}
