//! Changing who reaches a row. These calls end in the same checks as an UPDATE of the same columns.

use acl_core::{ItemKey, PartyId, Permission, ProjectId, ProjectKey, ToPermission};

use super::{KeyForm, Repository, Rows, resolve_key};
use crate::entity::{HasContext, HasInherit, Ownable, Shareable};
use crate::error::{Denial, Error, Result};
use crate::guard::{Session, atomically};
use crate::registry::Table;
use crate::sql::{Cell, Column, Key, Sql, bind, in_keys, sql};
use crate::store::{Change, World, keys, parties};
use crate::write::{Changes, Rights, Watch};

/// One change of access.
#[derive(Clone, Debug)]
enum Edit {
    Grant(PartyId, Permission),
    Deny(PartyId, Permission),
    LiftDeny(PartyId),
    Ceiling(ProjectId, Permission),
    Owner(Option<PartyId>),
    Inherit(bool),
    Parent(Option<KeyForm>),
}

impl<E: Rows + Shareable> Repository<'_, E> {
    /// Grants `permission` on a row to a user or a group, in place of what was granted to it before.
    /// Needs SET_PERMISSION, and `permission` itself.
    pub async fn share(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.edit(id.into(), Edit::Grant(party, self.on_rows(permission)?)).await
    }

    /// Takes back what [`share`](Self::share) granted to `party`. A deny stays.
    pub async fn unshare(&self, id: impl Into<E::Key>, party: PartyId) -> Result<()> {
        self.edit(id.into(), Edit::Grant(party, Permission::NONE)).await
    }

    /// Denies `permission`, and all that implies it, whatever shares, projects and the parent give.
    /// Denies add up. They bind neither the owner nor a role.
    pub async fn deny(
        &self,
        id: impl Into<E::Key>,
        party: PartyId,
        permission: impl ToPermission,
    ) -> Result<()> {
        self.edit(id.into(), Edit::Deny(party, self.on_rows(permission)?)).await
    }

    /// Lifts every deny on `party`. Needs SET_PERMISSION, and what was denied.
    pub async fn lift_deny(&self, id: impl Into<E::Key>, party: PartyId) -> Result<()> {
        self.edit(id.into(), Edit::LiftDeny(party)).await
    }

    /// Puts a row in a project, or changes its ceiling there. Members get what both the ceiling and
    /// their own level give. Needs USE on the row and the project, and the ceiling itself.
    pub async fn add_to_project(
        &self,
        id: impl Into<E::Key>,
        project: ProjectId,
        ceiling: impl ToPermission,
    ) -> Result<()> {
        self.edit(id.into(), Edit::Ceiling(project, self.on_rows(ceiling)?)).await
    }

    /// Takes a row out of a project. Needs SET_PERMISSION on one of the two.
    pub async fn remove_from_project(
        &self,
        id: impl Into<E::Key>,
        project: ProjectId,
    ) -> Result<()> {
        self.edit(id.into(), Edit::Ceiling(project, Permission::NONE)).await
    }
}

impl<E: Rows + Ownable> Repository<'_, E> {
    /// Gives a row to another user or group, or to nobody. Needs SET_OWNER.
    pub async fn transfer(
        &self,
        id: impl Into<E::Key>,
        owner: impl Into<Option<PartyId>>,
    ) -> Result<()> {
        self.edit(id.into(), Edit::Owner(owner.into())).await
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
        self.edit(id.into(), Edit::Parent(parent.map(form::<E::Parent>))).await
    }
}

impl<E: Rows + HasInherit> Repository<'_, E> {
    /// Says whether a row gets what is held on its parent. Needs SET_PERMISSION.
    pub async fn set_inherit(&self, id: impl Into<E::Key>, inherit: bool) -> Result<()> {
        self.edit(id.into(), Edit::Inherit(inherit)).await
    }
}

fn form<E: Rows>(key: E::Key) -> KeyForm {
    E::form(key)
}

impl<E: Rows> Repository<'_, E> {
    fn on_rows(&self, permission: impl ToPermission) -> Result<Permission> {
        self.session.registry().row_permission(permission)
    }

    async fn edit(&self, id: E::Key, edit: Edit) -> Result<()> {
        let (table, id) = (self.table()?, E::form(id));
        atomically!(self.session, |session| apply(session, table, &id, &edit).await)
    }
}

impl Edit {
    /// The columns that it writes, and what it needs even where it changes nothing.
    fn columns<'t>(&self, table: &'t Table) -> Result<(&'t [Column], Permission)> {
        let one = |column: &'t Option<Column>| column.as_ref().map(std::slice::from_ref);
        let is_dependent = table.kind.is_some_and(acl_core::Kind::is_dependent);
        let (columns, needed, lack) = match self {
            Self::Grant(..) | Self::Deny(..) | Self::LiftDeny(_) => {
                (one(&table.item_key), Permission::SET_PERMISSION, "shares")
            }
            Self::Ceiling(..) => (one(&table.project_key), Permission::READ, "projects"),
            Self::Owner(_) => (one(&table.owner), Permission::SET_OWNER, "owner"),
            Self::Inherit(_) => (one(&table.inherit), Permission::SET_PERMISSION, "inherit flag"),
            Self::Parent(_) => {
                let needed =
                    if is_dependent { Permission::WRITE } else { Permission::SET_PERMISSION };
                (table.context.as_ref().map(|context| context.columns.as_slice()), needed, "parent")
            }
        };
        Ok((
            columns.ok_or_else(|| {
                Error::Invalid(format!("rows of `{}` have no {lack}", table.name))
            })?,
            needed,
        ))
    }
}

async fn apply(session: Session<'_>, table: &Table, id: &KeyForm, edit: &Edit) -> Result<()> {
    let (db, registry) = (session.db, session.registry());
    let (columns, needed) = edit.columns(table)?;
    if table.is_tree() {
        session.lock_state().await?;
    }
    let key = resolve_key(db, table, id).await?;
    let watch = Watch { registry, table, assigned: columns.iter().collect() };
    let images = watch.images(db, &[&key]).await?;
    let principal = session.principal().await?;
    let rights = Rights { session, principal: &principal };
    let changes = Changes::new(rights, watch, images).await?;
    let row = changes.rows.first().ok_or_else(|| table.missing_row())?;
    rights.require(row.held, needed, &table.name)?;

    let facts = &row.image.facts;
    let values = match *edit {
        Edit::Grant(party, permission) | Edit::Deny(party, permission)
            if !permission.is_empty() =>
        {
            parties::get(db, party).await?;
            vec![bind(
                keys::intern(session, &edited_shares(&changes.world, facts.item_key, edit)).await?,
            )]
        }
        Edit::Grant(..) | Edit::Deny(..) | Edit::LiftDeny(_) => {
            vec![bind(
                keys::intern(session, &edited_shares(&changes.world, facts.item_key, edit)).await?,
            )]
        }
        Edit::Ceiling(project, ceiling) => {
            let mut key: ProjectKey = facts
                .project_key
                .and_then(|id| changes.world.project_keys.get(&id))
                .cloned()
                .unwrap_or_default();
            if ceiling.is_empty()
                && !(row.held | principal.level_in(project)).contains(Permission::SET_PERMISSION)
            {
                return Err(Denial::new(Permission::SET_PERMISSION, &table.name).into());
            }
            if principal.is_root && !ceiling.is_empty() {
                crate::directory::Projects(session).get(project).await?;
            }
            if !ceiling.is_empty() && key.get(project) == ceiling.bits() {
                // Or a mere reader could confirm a guess at the row's projects.
                let (none, mut added) = (ProjectKey::default(), ProjectKey::default());
                added.set(project, ceiling.bits());
                rights.require_ceilings(table, row.held, &none, &added)?;
            }
            key.set(project, ceiling.bits());
            vec![bind(keys::intern(session, &key).await?)]
        }
        Edit::Owner(owner) => vec![bind(owner.map(PartyId::get))],
        Edit::Inherit(inherit) => vec![bind(inherit)],
        Edit::Parent(ref parent) => {
            let parent =
                visible_parent(rights, table, parent.as_ref(), facts.parent.as_ref()).await?;
            let cells = parent.unwrap_or_else(|| vec![Cell::Null; columns.len()]);
            columns.iter().zip(&cells).map(|(column, cell)| column.bind(cell)).collect()
        }
    };
    if matches!(edit, Edit::Parent(_)) && columns.iter().any(|column| table.key.contains(column)) {
        return Err(Error::Invalid(format!(
            "the parent of `{}` is a part of its primary key",
            table.name
        )));
    }
    let set = Sql::list(
        columns.iter().zip(values).map(|(column, value)| sql!(&column.quoted, " = ", value)),
    );
    db.execute(sql!(
        "UPDATE ",
        table.sql(),
        " SET ",
        set,
        " WHERE ",
        in_keys(table.sql(), &table.key, changes.keys())
    ))
    .await?;
    if changes.check_afterwards().await? {
        session.announce(Change::Tree).await?;
    }
    Ok(())
}

fn edited_shares(world: &World<'_>, current: Option<i64>, edit: &Edit) -> ItemKey {
    let mut key = current.and_then(|id| world.item_keys.get(&id)).cloned().unwrap_or_default();
    match *edit {
        Edit::Grant(party, permission) => key.grant(party, permission),
        Edit::Deny(party, permission) => key.deny(party, permission),
        Edit::LiftDeny(party) => key.lift_deny(party),
        _ => {}
    }
    key
}

/// Looks before the foreign key does, whose error would tell a hidden parent from none.
async fn visible_parent(
    rights: Rights<'_>,
    table: &Table,
    parent: Option<&KeyForm>,
    current: Option<&Key>,
) -> Result<Option<Key>> {
    let (Some(context), Some(parent)) = (&table.context, parent) else {
        return Ok(None);
    };
    let (db, registry) = (rights.session.db, rights.session.registry());
    let (parents, mut world) = (registry.get(context.table), World::new(registry));
    let key = resolve_key(db, parents, parent).await?;
    world.load(db, parents, [key.clone()].into()).await?;
    if current != Some(&key) && world.judge(rights.principal).on_key(parents.id, &key).is_empty() {
        return Err(parents.missing_row());
    }
    Ok(Some(key))
}
