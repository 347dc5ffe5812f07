//! Named keys: item keys that can be edited, for all the rows that use them at once.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::SystemTime;

use acl_core::{AccessRole, ItemKey, ItemKeyId, PartyId, Permission, ToPermission};
use serde::Serialize;

use super::{Member, Membership, check_name};
use crate::clock;
use crate::error::{Denial, Error, Result};
use crate::guard::{Session, atomically};
use crate::page::Page;
use crate::repository::{ShareEdit, ShareEntry, share_entries};
use crate::sql::{Db, Lock, Predicate, bind, in_ids, sql};
use crate::store::audit::Note;
use crate::store::{Change, Principal, StoredColumns, keys, parties};
use crate::write::{NO_MORE_THAN_HELD, Rights, share_notes};

/// A named key, as one user sees it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NamedKey {
    /// Its id, which is what a row's item key column holds.
    pub id: ItemKeyId,
    /// Its name.
    pub name: String,
    /// A user or a group, whose level on it is FULL.
    pub owner: PartyId,
    /// The most that it can ever grant.
    pub ceiling: Permission,
    /// The user's own level on it: USE to apply it, WRITE to edit it.
    pub level: Permission,
}

/// The named keys. One on which the user has no level is not found.
#[derive(Clone, Copy)]
pub struct NamedKeys<'a>(pub(crate) Session<'a>);

fn missing(key: ItemKeyId) -> Error {
    Error::NotFound(format!("the named key {key}"))
}

/// The named keys that `condition`, on `acl_named_key k`, picks; with the principal's level on each.
pub(crate) async fn named_keys(
    db: Db<'_>,
    principal: &Principal,
    condition: Predicate,
) -> Result<Vec<NamedKey>> {
    let mine = principal.among_parties(db.engine, "m.party_id");
    let query = sql!(
        "SELECT k.id, k.name, k.owner_id, k.ceiling, COALESCE(m.granted, 0) FROM \
         acl_named_key k LEFT JOIN acl_named_key_member m ON m.key_id = k.id AND {mine} AND \
         {} WHERE {condition} ORDER BY k.name",
        clock::lasts("m", clock::now())
    );
    let mut found: Vec<NamedKey> = Vec::new();
    db.rows(query, |row| {
        let (id, name, owner) =
            (ItemKeyId::new(row.integer()?), row.text()?, PartyId::new(row.integer()?));
        let (ceiling, granted) =
            (Permission::from_bits(row.bits()?).unwrap_or_default(), row.bits()?);
        let level = if principal.is_root || principal.is(owner) {
            Permission::FULL
        } else {
            principal.lattice.complete(granted)
        };
        match found.last_mut().filter(|last| last.id == id) {
            Some(last) => last.level |= level,
            None => found.push(NamedKey { id, name, owner, ceiling, level }),
        }
        Ok(())
    })
    .await?;
    Ok(found)
}

impl NamedKeys<'_> {
    /// Adds an empty key that the user owns. Its editors decide for every row that uses it, so
    /// applying it takes holding `ceiling` on the row, and no entry can go beyond that.
    pub async fn create(self, name: &str, ceiling: impl ToPermission) -> Result<ItemKeyId> {
        let ceiling = self.0.registry().row_permission(ceiling)?;
        check_name("named key", name)?;
        atomically!(self.0, |session| {
            session.require_no_limits(&*session.lock_directory().await?, "named key")?;
            let owner = session.require_login().await?;
            let id = keys::create::<ItemKey>(session, sql!("NULL")).await?;
            let columns = [("owner_id", owner.get()), ("ceiling", ceiling.bits().cast_signed())];
            session
                .add_named("acl_named_key", "named key", name, Some(id), &columns)
                .await
                .map(ItemKeyId::new)
        })
    }

    /// Those with a level on the key itself, in the order of their names.
    pub async fn members(self, key: ItemKeyId, page: Page) -> Result<Vec<Membership>> {
        let (session, _gate) = self.0.enter().await;
        NamedKeys(session).get(key).await?;
        session.members(Member::OF_NAMED_KEY, key.get(), page).await
    }

    /// The key with this id.
    pub async fn get(self, key: ItemKeyId) -> Result<NamedKey> {
        self.visible(in_ids(self.0.db.engine, "k.id", [key.get()]))
            .await?
            .pop()
            .ok_or_else(|| missing(key))
    }

    /// The key with this name.
    pub async fn find(self, name: &str) -> Result<Option<ItemKeyId>> {
        let name = self.0.db.engine.text(&name.replace('\0', "\u{1}"));
        Ok(self.visible(Predicate::When(sql!("k.name = {name}"))).await?.pop().map(|key| key.id))
    }

    /// The user's keys in the order of their names.
    pub async fn list(self, page: Page) -> Result<Vec<NamedKey>> {
        Ok(page.cut(self.visible(Predicate::Always).await?))
    }

    async fn visible(self, condition: Predicate) -> Result<Vec<NamedKey>> {
        let (session, _gate) = self.0.enter().await;
        let principal = session.principal().await?;
        let sees_all = session.holds_key(&principal, &acl_core::SystemKey::INSPECT_ACCESS);
        let found = named_keys(session.db, &principal, condition).await?;
        Ok(found.into_iter().filter(|key| sees_all || !key.level.is_empty()).collect())
    }

    /// What the key grants and denies.
    pub async fn entries(self, key: ItemKeyId) -> Result<Vec<ShareEntry>> {
        let (session, _gate) = self.0.enter().await;
        NamedKeys(session).get(key).await?;
        share_entries(session, &load(session.db, key).await?).await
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
            let (db, (principal, named)) =
                (session.db, administer(session, key, Permission::WRITE).await?);
            let was = load(db, key).await?;
            let is = edit.applied_to(&was, party);
            let (old, new) = (was.get(party), is.get(party));
            if edit.adds() {
                parties::get(db, party).await?;
            }
            if new.roles != old.roles || (new.roles != 0 && new.outlasts(old)) {
                session.require_key(&principal, &acl_core::SystemKey::MANAGE_RULES)?;
            }
            let needed = if new.roles == 0 {
                Permission::from_bits(new.granted).unwrap_or(Permission::FULL)
            } else {
                Permission::FULL
            };
            let rights = Rights { session, principal: &principal };
            rights
                .require(principal.lattice.complete(named.ceiling.bits()), needed, "named key")
                .map_err(|denial| denial.because("it is above the key's ceiling"))?;
            rights.require_public_gains(&was, &is)?;
            if old.denied & !new.denied != 0 && principal.is(party) && !principal.is_root {
                return Err(Denial::new("another editor", "named key")
                    .because("nobody lifts a deny on themselves")
                    .into());
            }
            session.delete_all(&[("acl_item_key_entry", "key_id")], key.get()).await?;
            keys::insert_entries(db, key.get(), &is).await?;
            session.announce(Change::KeyEdit).await?;
            session
                .note(share_notes(
                    session.registry(),
                    &Note::on("acl_named_key", key, "share"),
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
            session.set_level(&principal, Member::OF_NAMED_KEY, key.get(), member, level, 0).await
        })
    }

    /// Gives the key to another user or group. Needs SET_OWNER on it.
    pub async fn transfer(self, key: ItemKeyId, owner: PartyId) -> Result<()> {
        atomically!(self.0, |session| {
            let (principal, named) = administer(session, key, Permission::SET_OWNER).await?;
            session.set_owner(&principal, "acl_named_key", key.get(), named.owner, owner).await
        })
    }

    /// Removes a key that no row uses. Needs DELETE on it.
    pub async fn remove(self, key: ItemKeyId) -> Result<()> {
        if self.0.db.is_transaction() {
            return Err(Error::Invalid(
                "a transaction may not see every row that uses a key; remove it outside one"
                    .to_owned(),
            ));
        }
        NamedKeys(self.0).get(key).await?;
        let columns = StoredColumns::load(self.0.db, |table| &table.item_key).await?;
        atomically!(self.0, |session| {
            let (db, this) = (session.db, || {
                sql!("SELECT k.id FROM acl_item_key k WHERE k.id = {bind(key.get())}")
            });
            administer(session, key, Permission::DELETE).await?;
            db.integers(sql!("{this()}{db.engine.lock(Lock::Exclusive)}")).await?;
            let unused = columns.newer(db).await?.as_ref().unwrap_or(&columns).unused("k.id");
            if !db.finds(sql!("{this()} AND {unused}")).await? {
                return Err(Error::Conflict(
                    "rows still use the named key; detach it from them first".to_owned(),
                ));
            }
            session
                .remove_named(
                    "acl_named_key",
                    &[("acl_named_key_member", "key_id"), ("acl_item_key_entry", "key_id")],
                    key.get(),
                )
                .await?;
            session.delete_all(&[("acl_item_key", "id")], key.get()).await?;
            session.announce(Change::KeyEdit).await
        })
    }
}

async fn load(db: Db<'_>, key: ItemKeyId) -> Result<ItemKey> {
    let mut found = HashMap::new();
    keys::load(db, &BTreeSet::from([key.get()]), Lock::None, &mut found).await?;
    found.remove(&key.get()).ok_or_else(|| missing(key))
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
