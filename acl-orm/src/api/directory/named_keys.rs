//! Named keys: item keys that can be edited, for all the rows that use them at once.

use std::sync::Arc;
use std::time::SystemTime;

use acl_core::{AccessRole, ItemKey, ItemKeyId, PartyId, Permission, ToPermission};

use crate::api::repository::{ShareEntry, share_entries};
use crate::base::clock;
use crate::base::error::{Denial, Error, Result};
use crate::base::names::check_name;
use crate::base::page::Page;
use crate::decide::Principal;
use crate::guard::edit::ShareEdit;
use crate::guard::session::{Session, atomically};
use crate::guard::write::{NO_MORE_THAN_HELD, Rights, share_notes};
use crate::store::audit::Note;
use crate::store::members::{MemberTerms, Members, Membership};
use crate::store::named_keys::NamedKey;
use crate::store::records::{NewRecord, Record, Which};
use crate::store::state::Change;

/// The named keys. One on which the user has no level is not found.
#[derive(Clone, Copy)]
pub struct NamedKeys<'a>(pub(crate) Session<'a>);

impl NamedKeys<'_> {
    /// Adds an empty key that the user owns. Its editors decide for every row that uses it, so
    /// applying it takes holding `ceiling` on the row, and no entry can go beyond that.
    pub async fn create(self, name: &str, ceiling: impl ToPermission) -> Result<ItemKeyId> {
        let ceiling = self.0.registry().row_permission(ceiling)?;
        check_name("named key", name)?;
        atomically!(self.0, |session| {
            session.require_no_limits(&*session.lock_directory().await?, "named key")?;
            let owner = session.require_login().await?;
            let id = ItemKeyId::new(session.store().add_key(&ItemKey::default(), true).await?);
            session.announce(Change::NewKey).await?;
            session
                .add_record(NewRecord::NamedKey { id, owner, ceiling: ceiling.into() }, name)
                .await
                .map(ItemKeyId::new)
        })
    }

    /// Those with a level on the key itself, in the order of their names.
    pub async fn members(self, key: ItemKeyId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        NamedKeys(session).get(key).await?;
        session.store().members(Members::OF_NAMED_KEY, key.get(), page).await
    }

    /// The key with this id.
    pub async fn get(self, key: ItemKeyId) -> Result<NamedKey> {
        self.0.visible_named_key(key).await
    }

    /// The key with this name.
    pub async fn find(self, name: &str) -> Result<Option<ItemKeyId>> {
        Ok(self.0.visible_named_keys(Which::Named(name)).await?.pop().map(|key| key.id))
    }

    /// The user's keys in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<NamedKey>> {
        Ok(page.cut(self.0.visible_named_keys(Which::All).await?))
    }

    /// What the key grants and denies.
    pub async fn entries(self, key: ItemKeyId) -> Result<Vec<ShareEntry>> {
        let (session, _gate) = self.0.enter().await;
        NamedKeys(session).get(key).await?;
        share_entries(session, &session.store().entries(key).await?).await
    }

    /// Grants `permission` to a party on every row that uses the key, in place of its earlier grant.
    pub async fn share(
        self,
        key: ItemKeyId,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.edit(key, party, ShareEdit::Grant(self.0.registry().row_permission(permission)?, 0))
            .await
    }

    /// As [`share`](Self::share), with an end time.
    pub async fn share_until(
        self,
        key: ItemKeyId,
        party: PartyId,
        permission: impl ToPermission,
        end: SystemTime,
    ) -> Result<()> {
        self.edit(
            key,
            party,
            ShareEdit::Grant(self.0.registry().row_permission(permission)?, clock::millis(end)),
        )
        .await
    }

    /// Takes back a party's grant.
    pub async fn unshare(self, key: ItemKeyId, party: PartyId) -> Result<()> {
        self.share(key, party, Permission::NONE).await
    }

    /// Denies `permission` to a party on every row that uses the key.
    pub async fn deny(
        self,
        key: ItemKeyId,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.edit(key, party, ShareEdit::Deny(self.0.registry().row_deny(permission)?)).await
    }

    /// Lifts every deny on a party.
    pub async fn lift_deny(self, key: ItemKeyId, party: PartyId) -> Result<()> {
        self.edit(key, party, ShareEdit::LiftDeny).await
    }

    /// Gives a party an access role on every row that uses the key, or takes it away. Rules on who
    /// may hand out a role cannot be checked for all those rows, so this needs
    /// [`MANAGE_RULES`](crate::SystemKey::MANAGE_RULES) and a ceiling of FULL.
    pub async fn set_access_role(
        self,
        key: ItemKeyId,
        party: PartyId,
        role: &AccessRole,
        holds: bool,
    ) -> Result<()> {
        self.edit(key, party, ShareEdit::Role(self.0.registry().access_role(role)?, holds)).await
    }

    async fn edit(self, key: ItemKeyId, party: PartyId, edit: ShareEdit) -> Result<()> {
        atomically!(self.0, |session| {
            let (principal, named) = administer(session, key, Permission::WRITE).await?;
            let was = session.store().entries(key).await?;
            let is = edit.applied_to(&was, party);
            let (old, new) = (was.get(party), is.get(party));
            if edit.adds() {
                session.store().party(party).await?;
            }
            if new.roles != old.roles || (!new.roles.is_empty() && new.outlasts(old)) {
                session.require_key(&principal, &acl_core::SystemKey::MANAGE_RULES)?;
            }
            let needed =
                if new.roles.is_empty() { new.granted.as_given() } else { Permission::FULL };
            let rights = Rights { session, principal: &principal };
            rights
                .require(principal.lattice.complete(named.ceiling), needed, "named key")
                .map_err(|denial| denial.because("it is above the key's ceiling"))?;
            rights.require_public_gains(&was, &is)?;
            if !old.denied.without(new.denied).is_empty()
                && principal.is(party)
                && !principal.is_root
            {
                return Err(Denial::new("another editor", "named key")
                    .because("nobody lifts a deny on themselves")
                    .into());
            }
            session.store().replace_entries(key, &is).await?;
            session.announce(Change::KeyEdit).await?;
            session
                .note(share_notes(
                    session.registry(),
                    &Note::on(Record::NamedKey, key, "share"),
                    &was,
                    &is,
                ))
                .await
        })
    }

    /// Sets a party's level on the key itself: USE to apply it, WRITE to edit it. Needs
    /// SET_PERMISSION on the key, and `level` itself.
    pub async fn set_member(
        self,
        key: ItemKeyId,
        member: PartyId,
        level: Permission,
    ) -> Result<()> {
        let level = self.0.registry().row_permission(level)?;
        atomically!(self.0, |session| {
            let (principal, named) = administer(session, key, Permission::SET_PERMISSION).await?;
            Rights { session, principal: &principal }
                .require(named.level, level, "named key")
                .map_err(|denial| denial.because(NO_MORE_THAN_HELD))?;
            let terms = MemberTerms { level: level.into(), ends_at: 0 };
            session.set_level(&principal, Members::OF_NAMED_KEY, (key.get(), member), terms).await
        })
    }

    /// Gives the key to another user or group. Needs SET_OWNER on it.
    pub async fn transfer(self, key: ItemKeyId, owner: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let (principal, named) = administer(session, key, Permission::SET_OWNER).await?;
            session.set_owner(&principal, (Record::NamedKey, key.get()), named.owner, owner).await
        })
    }

    /// Removes a key that no row uses. Needs DELETE on it.
    pub async fn remove(self, key: ItemKeyId) -> Result<()> {
        if self.0.is_in_transaction() {
            return Err(Error::Invalid(
                "a transaction may not see every row that uses a key; remove it outside one"
                    .to_owned(),
            ));
        }
        NamedKeys(self.0).get(key).await?;
        let columns = self.0.store().stored_columns(|table| &table.item_key).await?;
        atomically!(self.0, |session| {
            administer(session, key, Permission::DELETE).await?;
            if !session.store().is_key_unused(key, &columns).await? {
                return Err(Error::Conflict(
                    "rows still use the named key; detach it from them first".to_owned(),
                ));
            }
            session.remove_record(Record::NamedKey, key.get()).await?;
            session.announce(Change::KeyEdit).await
        })
    }
}

/// Starts a change of a key that needs `needed` on it.
async fn administer(
    session: Session<'_>,
    key: ItemKeyId,
    needed: Permission,
) -> Result<(Arc<Principal>, NamedKey)> {
    let principal = session.lock_directory().await?;
    session.require_no_limits(&principal, "named key")?;
    let named = NamedKeys(session).get(key).await?;
    Rights { session, principal: &principal }.require(named.level, needed, "named key")?;
    Ok((principal, named))
}
