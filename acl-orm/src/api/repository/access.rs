//! The calls that change who reaches one row.

use std::time::SystemTime;

use acl_core::{AccessRole, ItemKeyId, PartyId, Permission, ProjectId, ToPermission};

use super::{Repository, Rows, form};
use crate::base::error::Result;
use crate::guard::edit::Edit;
use crate::schema::entity::{HasContext, HasInherit, Ownable, Shareable};

impl<E: Rows + Shareable> Repository<'_, E> {
    /// Grants `permission` on a row to a user or a group, in place of what was granted to it before.
    /// Needs SET_PERMISSION, and whatever the party gains.
    pub async fn share(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.one(id).share(party, permission).await
    }

    /// As [`share`](Self::share), until `end`. The party's access roles on the row end then too.
    pub async fn share_until(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        permission: impl ToPermission,
        end: SystemTime,
    ) -> Result<()> {
        self.one(id).share_until(party, permission, end).await
    }

    /// Takes back what [`share`](Self::share) granted to `party`. A deny stays.
    pub async fn unshare(&self, id: impl Into<E::Key>, party: PartyId) -> Result<()> {
        self.one(id).unshare(party).await
    }

    /// Denies `permission`, and all that implies it, whatever shares, projects and the parent give.
    /// Denies add up; pass several as an array, since `USE | WRITE` is just WRITE.
    /// They bind neither the owner nor a role.
    pub async fn deny(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.one(id).deny(party, permission).await
    }

    /// Lifts every deny on `party`. Needs SET_PERMISSION, and what was denied.
    pub async fn lift_deny(&self, id: impl Into<E::Key>, party: PartyId) -> Result<()> {
        self.one(id).lift_deny(party).await
    }

    /// Gives `party` an access role on a row and on what inherits from it. Needs SET_PERMISSION, and
    /// the role itself or FULL. Nobody gives one to themselves.
    pub async fn assign(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        role: &AccessRole,
    ) -> Result<()> {
        self.one(id).assign(party, role).await
    }

    /// Takes back what [`assign`](Self::assign) gave.
    pub async fn unassign(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        role: &AccessRole,
    ) -> Result<()> {
        self.one(id).unassign(party, role).await
    }

    /// Replaces a row's shares and denies by a [named key](crate::NamedKeys). Needs SET_PERMISSION
    /// and the key's ceiling on the row, and USE on the key.
    pub async fn apply_key(&self, id: impl Into<E::Key>, key: ItemKeyId) -> Result<()> {
        self.one(id).apply_key(key).await
    }

    /// Gives a row its own copy of its named key's entries, which later edits of the key leave alone.
    pub async fn detach_key(&self, id: impl Into<E::Key>) -> Result<()> {
        self.one(id).detach_key().await
    }

    /// Puts a row in a project, or changes its ceiling there. Members get what both the ceiling and
    /// their own level give. Needs USE on the row and the project, and the ceiling itself.
    pub async fn add_to_project(
        &self,
        id: impl Into<E::Key>,
        project: ProjectId,
        ceiling: impl ToPermission,
    ) -> Result<()> {
        self.one(id).add_to_project(project, ceiling).await
    }

    /// Takes a row out of a project. Needs SET_PERMISSION on one of the two.
    pub async fn remove_from_project(
        &self,
        id: impl Into<E::Key>,
        project: ProjectId,
    ) -> Result<()> {
        self.one(id).add_to_project(project, Permission::NONE).await
    }
}

impl<E: Rows + Ownable> Repository<'_, E> {
    /// Gives a row to another user or group, or to nobody. Needs SET_OWNER.
    pub async fn transfer(
        &self,
        id: impl Into<E::Key>,
        owner: impl Into<Option<PartyId>>,
    ) -> Result<()> {
        self.one(id).transfer(owner).await
    }
}

impl<E: Rows + HasContext<Parent: Rows>> Repository<'_, E> {
    /// Moves a row under another parent, or under none. Needs SET_PERMISSION (on a dependent row,
    /// WRITE) and the right to create the row there.
    pub async fn move_to(
        &self,
        id: impl Into<E::Key>,
        parent: Option<<E::Parent as Rows>::Key>,
    ) -> Result<()> {
        self.one(id).edit(Edit::Parent(parent.map(form::<E::Parent>))).await
    }
}

impl<E: Rows + HasInherit> Repository<'_, E> {
    /// Says whether a row gets what is held on its parent. Needs SET_PERMISSION.
    pub async fn set_inherit(&self, id: impl Into<E::Key>, inherit: bool) -> Result<()> {
        self.one(id).edit(Edit::Inherit(inherit)).await
    }
}
