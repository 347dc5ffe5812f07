//! Makes one change of access on some rows. It ends in the same checks as an UPDATE of the same columns.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::{Denies, ItemKey, ItemKeyId, PartyId, Permission, ProjectId, ProjectKey};
use sea_orm::{QueryResult, Statement};

use crate::base::error::{Denial, Error, Result};
use crate::base::sql::{Cell, Column, Key, LOOKUP_CHUNK, Lock, Sql, Wanted, bind, in_keys, sql};
use crate::decide::{LoadedRows, OperationCheck};
use crate::guard::session::Session;
use crate::guard::write::{Changes, LockedRow, Rights, WatchedColumns};
use crate::schema::registry::{Table, TableId, Touch, Verb};
use crate::schema::row_key::KeyForm;
use crate::store::Store;
use crate::store::state::Change;

/// The rows that an edit is about.
#[derive(Debug)]
pub(crate) enum Picked {
    One(KeyForm),
    Subtree(KeyForm),
    /// A query for primary keys, and how to read one.
    Query(Statement, fn(&QueryResult) -> Result<KeyForm>),
}

impl Picked {
    async fn keys(&self, session: Session<'_>, table: &Table) -> Result<BTreeSet<Key>> {
        let keys = match self {
            Self::One(id) | Self::Subtree(id) => {
                vec![session.store().resolve_key(table, id).await?]
            }
            Self::Query(query, read) => {
                let rows = session.run(query.clone(), Wanted::Rows).await?.rows();
                let ids = rows.iter().map(read).collect::<Result<Vec<_>>>()?;
                session.store().resolve_keys(table, &ids).await?
            }
        };
        Ok(keys.into_iter().collect())
    }
}

/// A change of access, which is the same for each of the rows.
#[derive(Clone, Debug)]
pub(crate) enum Edit {
    Share(PartyId, ShareEdit),
    NamedKey(Option<ItemKeyId>),
    Ceiling(ProjectId, Permission),
    Owner(Option<PartyId>),
    Inherit(bool),
    Parent(Option<KeyForm>),
}

/// A change to one party's entry in an item key.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ShareEdit {
    /// With an end time, or 0.
    Grant(Permission, i64),
    Deny(Denies),
    LiftDeny,
    /// The bit of an access role, and whether it is held.
    Role(u32, bool),
}

impl ShareEdit {
    /// Whether the party has to exist.
    pub fn adds(self) -> bool {
        matches!(self, Self::Grant(permission, _) if !permission.is_empty())
            || matches!(self, Self::Deny(denied) if !denied.is_empty())
            || matches!(self, Self::Role(_, true))
    }

    pub fn applied_to(self, key: &ItemKey, party: PartyId) -> ItemKey {
        let mut key = key.clone();
        if self.adds() {
            // What has ended must not come back to life with what is given now.
            key.set(party, key.get(party).at(crate::base::clock::now()));
        }
        match self {
            Self::Grant(Permission::NONE, 0) => key.grant(party, Permission::NONE),
            Self::Grant(permission, ends_at) => {
                key.grant(party, permission);
                key.end(party, ends_at);
            }
            Self::Deny(denied) => key.deny(party, denied),
            Self::LiftDeny => key.lift_deny(party),
            Self::Role(bit, holds) => key.assign(party, bit, holds),
        }
        key
    }
}

impl Edit {
    /// The columns that it writes, or what the table lacks for it.
    fn columns<'t>(&self, table: &'t Table) -> Result<&'t [Column], &'static str> {
        let one = |column: &'t Option<Column>| column.as_ref().map(std::slice::from_ref);
        match self {
            Self::Share(..) | Self::NamedKey(_) => one(&table.item_key).ok_or("shares"),
            Self::Ceiling(..) => one(&table.project_key).ok_or("projects"),
            Self::Owner(_) => one(&table.owner).ok_or("owner"),
            Self::Inherit(_) => one(&table.inherit).ok_or("inherit flag"),
            Self::Parent(_) => {
                table.context.as_ref().map(|context| context.columns.as_slice()).ok_or("parent")
            }
        }
    }
}

pub(crate) async fn apply(
    session: Session<'_>,
    top: &Table,
    picked: &Picked,
    edit: &Edit,
) -> Result<()> {
    let columns = edit
        .columns(top)
        .map_err(|lack| Error::Invalid(format!("rows of `{}` have no {lack}", top.name)))?;
    if columns.iter().any(|column| top.key.contains(column)) {
        return Err(Error::Invalid(format!(
            "the parent of `{}` is a part of its primary key",
            top.name
        )));
    }
    let touch = Touch::Update(columns.iter().collect());
    if matches!(edit, Edit::NamedKey(None)) {
        // A copy of outdated entries would bring back a share for good.
        session.lock_newest_state().await?;
    } else if session.registry().reaches(&top.physical.place, touch, Table::reshapes_tree) {
        // A tree has only trees above it, so no other subtree has one in it.
        session.lock_state().await?;
    }
    let watch = watching(session, top, columns);
    let keys = picked.keys(session, top).await?;
    let images = watch.images(session.db, &Vec::from_iter(&keys)).await?;
    let principal = session.principal().await?;
    let rights = Rights { session, principal: &principal };
    let first = Changes::new(rights, watch, images).await?;
    if first.rows.is_empty() && !matches!(picked, Picked::Query(..)) {
        return Err(top.missing_row());
    }
    first.rows.iter().try_for_each(|row| require(&first, row, columns, edit))?;
    require_subjects(rights, edit).await?;
    // Every row is judged before any is changed: handing over the top takes the rest out of reach.
    let below = match picked {
        Picked::Subtree(_) => judge_descendants(&first, edit).await?,
        Picked::One(_) | Picked::Query(..) => Vec::new(),
    };
    write_all(rights, &Vec::from_iter([(first, columns)].into_iter().chain(below)), edit).await
}

/// Locked rows of one table, with the columns that the edit writes there.
type Judged<'a> = (Changes<'a>, &'a [Column]);

fn watching<'a>(session: Session<'a>, table: &'a Table, columns: &[Column]) -> WatchedColumns<'a> {
    let assigned = table.physical.columns.iter().filter(|column| columns.contains(column));
    WatchedColumns { registry: session.registry(), table, assigned: assigned.collect() }
}

async fn judge_descendants<'a>(top: &Changes<'a>, edit: &Edit) -> Result<Vec<Judged<'a>>> {
    let (session, mut all) = (top.rights.session, Vec::new());
    for (table, keys) in descendants(session, top.table(), top.keys().cloned().collect()).await? {
        let table = session.registry().get(table);
        let Ok(columns) = edit.columns(table) else { continue };
        let watch = watching(session, table, columns);
        let images = watch.images(session.db, &Vec::from_iter(&keys)).await?;
        let below = Changes::new(top.rights, watch, images).await?;
        if below.rows.len() < keys.len() {
            return Err(Denial::new(Permission::READ, &table.name)
                .because("the subtree has a hidden row")
                .into());
        }
        below.rows.iter().try_for_each(|row| require(&below, row, columns, edit))?;
        all.push((below, columns));
    }
    Ok(all)
}

/// Writes the rows, and checks what that has changed.
async fn write_all(rights: Rights<'_>, all: &[Judged<'_>], edit: &Edit) -> Result<()> {
    let registry = rights.session.registry();
    let mut effects = Vec::new();
    for (changes, _) in all {
        changes.table().require_open_for(Verb::Update)?;
        effects.push(changes.follow_update().await?);
    }
    for ((changes, columns), effects) in all.iter().zip(&effects) {
        let written = write(rights, changes, columns, edit).await;
        written.map_err(|error| {
            let touch = Touch::Update(columns.iter().collect());
            let reached = registry.reach(&changes.table().physical.place, touch);
            rights.scrub(
                error,
                reached.into_iter().map(|(place, _)| place),
                &[(Some(changes), effects)],
            )
        })?;
    }
    let mut changed_tree = false;
    for ((changes, _), effects) in all.iter().zip(&effects) {
        changed_tree |= changes.check_afterwards().await?;
        changed_tree |= effects.finish(rights).await?;
    }
    if changed_tree {
        rights.session.announce(Change::Tree).await?;
    }
    Ok(())
}

/// What an edit needs even where it changes nothing, so that it confirms no guess.
fn require(changes: &Changes<'_>, row: &LockedRow, columns: &[Column], edit: &Edit) -> Result<()> {
    let (rights, table) = (changes.rights, changes.table());
    match *edit {
        Edit::Ceiling(project, Permission::NONE) => Ok(rights.require(
            row.held | rights.principal.level_in(project),
            Permission::SET_PERMISSION,
            &table.name,
        )?),
        Edit::Ceiling(project, ceiling) => {
            let current =
                row.image.facts.project_key.and_then(|id| changes.loaded.project_keys.get(&id));
            let (none, mut added) = (ProjectKey::default(), ProjectKey::default());
            if current.is_some_and(|key| key.get(project) == ceiling.into()) {
                added.set(project, ceiling.into());
            }
            rights.require_ceilings(table, row.held, &none, &added)
        }
        _ => Ok(columns.iter().try_for_each(|column| {
            rights.require_operation(
                table,
                &row.access,
                &OperationCheck::to_change(table, column),
                &table.name,
            )
        })?),
    }
}

/// The party, project or key that an edit names must be there.
async fn require_subjects(rights: Rights<'_>, edit: &Edit) -> Result<()> {
    match *edit {
        Edit::Share(party, share) if share.adds() => {
            rights.session.store().party(party).await.map(drop)
        }
        Edit::NamedKey(Some(key)) => rights.session.visible_named_key(key).await.map(drop),
        // Anyone else needs a level in it.
        Edit::Ceiling(project, ceiling) if rights.principal.is_root && !ceiling.is_empty() => {
            rights.session.store().default_ceiling(project).await.map(drop)
        }
        _ => Ok(()),
    }
}

/// Locks every row under `tops`, hidden or not, level by level.
async fn descendants(
    session: Session<'_>,
    top: &Table,
    tops: BTreeSet<Key>,
) -> Result<BTreeMap<TableId, BTreeSet<Key>>> {
    let (db, mut found) = (session.db, BTreeMap::<TableId, BTreeSet<Key>>::new());
    let mut pending =
        std::collections::VecDeque::from([(top.id, Vec::from_iter(tops.iter().cloned()))]);
    while let Some((parent, keys)) = pending.pop_front() {
        for child in session.registry().tables() {
            let Some(context) = child.context.as_ref().filter(|context| context.table == parent)
            else {
                continue;
            };
            let (list, mut new) = (child.select_identity("t"), Vec::new());
            for keys in keys.chunks(LOOKUP_CHUNK) {
                let parents = session.registry().get(parent);
                let query = sql!(
                    "SELECT {list} FROM {child.sql()} t JOIN {parents.sql()} p ON {} WHERE \
                     {}{db.engine.lock(Lock::Exclusive)}",
                    context.joins("t", "p"),
                    in_keys("p", &parents.key, keys)
                );
                new.extend(db.rows(query, |row| child.read_identity(row)).await?);
            }
            new.retain(|key| {
                !(child.id == top.id && tops.contains(key))
                    && found.entry(child.id).or_default().insert(key.clone())
            });
            pending.extend((!new.is_empty()).then_some((child.id, new)));
        }
    }
    Ok(found)
}

/// One UPDATE for all the rows that have the same key now.
async fn write(
    rights: Rights<'_>,
    changes: &Changes<'_>,
    columns: &[Column],
    edit: &Edit,
) -> Result<()> {
    let (session, table, loaded) = (rights.session, changes.table(), &changes.loaded);
    let mut alike = BTreeMap::<_, Vec<&LockedRow>>::new();
    for row in &changes.rows {
        let current = match edit {
            Edit::Share(..) | Edit::NamedKey(None) => row.image.facts.item_key,
            Edit::Ceiling(..) => row.image.facts.project_key,
            _ => None,
        };
        alike.entry(current).or_default().push(row);
    }
    for (current, rows) in alike {
        let shares =
            || current.and_then(|id| loaded.item_keys.get(&id)).cloned().unwrap_or_default();
        let values = match *edit {
            Edit::Share(..) if current.is_some_and(|id| loaded.named_keys.contains(&id)) => {
                return Err(Error::Invalid(format!(
                    "a row of `{}` uses a named key: edit the key, or call `detach_key` first",
                    table.name
                )));
            }
            Edit::Share(party, share) => {
                vec![bind(session.intern_key(&share.applied_to(&shares(), party)).await?)]
            }
            Edit::NamedKey(None) => vec![bind(session.intern_key(&shares()).await?)],
            Edit::NamedKey(Some(key)) => vec![bind(key.get())],
            Edit::Ceiling(project, ceiling) => {
                let mut key = current
                    .and_then(|id| loaded.project_keys.get(&id))
                    .cloned()
                    .unwrap_or_default();
                key.set(project, ceiling.into());
                vec![bind(session.intern_key(&key).await?)]
            }
            Edit::Owner(owner) => vec![bind(owner.map(PartyId::get))],
            Edit::Inherit(inherit) => vec![bind(inherit)],
            Edit::Parent(ref parent) => {
                let current = rows.first().and_then(|row| row.image.facts.parent.as_ref());
                let cells = visible_parent(rights, table, parent.as_ref(), current)
                    .await?
                    .unwrap_or_else(|| vec![Cell::Null; columns.len()]);
                columns.iter().zip(&cells).map(|(column, cell)| column.bind(cell)).collect()
            }
        };
        let set = Sql::list(
            columns.iter().zip(values).map(|(column, value)| sql!("{column.quoted} = {value}")),
        );
        for rows in rows.chunks(LOOKUP_CHUNK) {
            let these = changes.some_as_judged(table.sql(), rows);
            session.db.execute(sql!("UPDATE {table.sql()} SET {set} WHERE {these}")).await?;
        }
    }
    Ok(())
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
    let (parents, mut loaded) = (registry.get(context.table), LoadedRows::new(registry));
    let key = Store::on(db).resolve_key(parents, parent).await?;
    Store::on(db).load_rows(&mut loaded, parents, [key.clone()].into()).await?;
    if current != Some(&key) && loaded.judge(rights.principal).on_key(parents.id, &key).is_empty() {
        return Err(parents.missing_row());
    }
    Ok(Some(key))
}
