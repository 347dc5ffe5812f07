//! Figures that have no target: cold users, reads beside changes, large folders, who-can, memory.

use std::time::{Duration, Instant};

use acl_orm::prelude::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sea_orm::entity::prelude::*;
use sea_orm::{IntoActiveModel, Set};

use crate::entities::{doc, folder};
use crate::load::{self, Site};
use crate::queries::Query;
use crate::report::Extra;
use crate::timing::{Samples, show};
use crate::workload::{GROUPS, USERS, User, Workload};
use crate::{Result, Run};

pub async fn measure(run: &Run, site: &Site) -> Result<Vec<Extra>> {
    let mut extras = Vec::new();
    let mut add =
        |what: String, value: String| extras.push(Extra { engine: site.engine, what, value });
    for user in &run.workload.users {
        run.step(format!("{}: a cold and a disturbed {} user", site.engine.name(), user.name));
        let ((get, _), (page, bytes)) =
            (cold(site, user, Query::Get).await?, cold(site, user, Query::Page).await?);
        add(
            format!("first `get` / first `page`, {}", user.name),
            format!("{} / {}", show(get), show(page)),
        );
        add(format!("keyring, {}", user.name), format!("{} KiB", bytes >> 10));
        let (mut quiet, mut busy) =
            (reads(run, site, user).await?, beside_changes(run, site, user).await?);
        let mean = |samples: &Samples| samples.total() / samples.count() as f64;
        let ratios =
            format!("{:.2} / {:.2}", busy.median() / quiet.median(), mean(&busy) / mean(&quiet));
        add(format!("`page` beside changes ÷ quiet, median / mean, {}", user.name), ratios);
    }
    run.step(format!("{}: who-can, and a large folder", site.engine.name()));
    add("who-can, first 100 users".to_owned(), show(who_can(run, site).await?));
    let (descendants, share, shift) = large_folder(run, site).await?;
    add(
        format!("share / move a folder with {descendants} descendants"),
        format!("{} / {}", show(share), show(shift)),
    );
    Ok(extras)
}

/// The first query of a user whom the library has not met, and what it keeps afterwards.
async fn cold(site: &Site, user: &User, query: Query) -> Result<(f64, u64)> {
    let (mut samples, mut bytes, rng) = (Samples::default(), 0, &mut SmallRng::seed_from_u64(3));
    for _ in 0..5 {
        let acl = load::guard(&site.pool).await?;
        // Root has the statement planned, and needs no keyring.
        query.run(&acl.connect_as_root(), 1).await?;
        let (db, before) =
            (acl.connect_as(PartyId::new(user.id)).await?.in_all_projects(), acl.cached_bytes());
        samples.time(query.run(&db, query.pick(user, rng)?)).await?;
        bytes = acl.cached_bytes() - before;
    }
    Ok((samples.median(), bytes))
}

async fn reads(run: &Run, site: &Site, user: &User) -> Result<Samples> {
    let (db, mut samples, start) =
        (site.connect_as(user).await?, Samples::default(), Instant::now());
    while start.elapsed() < run.budget() {
        samples.time(Query::Page.run(&db, 0)).await?;
    }
    Ok(samples)
}

/// Reads while another pool makes 50 changes of sharing a second, each to a new key, and 5 of
/// membership. The rows are drawn from documents and folders alike, and put back afterwards.
async fn beside_changes(run: &Run, site: &Site, user: &User) -> Result<Samples> {
    let (pool, workload) = (load::connect(&site.url).await?, &run.workload);
    let root = load::guard(&pool).await?.connect_as_root();
    let bystanders: Vec<_> =
        USERS.filter(|id| workload.users.iter().all(|user| user.id != *id)).collect();
    let (rng, start) = (&mut SmallRng::seed_from_u64(user.id.cast_unsigned()), Instant::now());
    let (mut shared, mut joined) = (Vec::new(), Vec::new());
    let changes = async {
        let mut ticks = tokio::time::interval(Duration::from_millis(20));
        for (tick, party) in
            bystanders.iter().copied().enumerate().take_while(|_| start.elapsed() < run.budget())
        {
            let (table, row) = any_row(workload, rng)?;
            root.table(table).share(row.id, PartyId::new(party), Permission::USE).await?;
            shared.push((table, row));
            if let Some(group) = GROUPS.into_iter().find(|group| {
                tick % 10 == 0
                    && workload.memberships.get(&party).is_none_or(|of| !of.contains(group))
            }) {
                root.groups().add_member(PartyId::new(group), PartyId::new(party)).await?;
                joined.push((PartyId::new(group), PartyId::new(party)));
            }
            ticks.tick().await;
        }
        Result::Ok(())
    };
    let (samples, ()) = tokio::try_join!(reads(run, site, user), changes)?;
    for (table, row) in shared {
        let key = row.item_key.map_or("NULL".to_owned(), |key| key.to_string());
        root.execute_unprepared(&format!(
            "UPDATE {table} SET item_key = {key} WHERE id = {}",
            row.id
        ))
        .await?;
    }
    for (group, party) in joined {
        root.groups().remove_member(group, party).await?;
    }
    pool.close().await?;
    Ok(samples)
}

fn any_row(
    workload: &Workload,
    rng: &mut SmallRng,
) -> Result<(&'static str, crate::workload::Row)> {
    let at = rng.random_range(0..workload.docs.len() + workload.folders.len());
    let folder = || workload.folders.get(at - workload.docs.len()).map(|row| ("folder", *row));
    Ok(workload.docs.get(at).map(|row| ("doc", *row)).or_else(folder).ok_or("no such row")?)
}

async fn who_can(run: &Run, site: &Site) -> Result<f64> {
    let (root, mut samples) = (site.acl.connect_as_root(), Samples::default());
    for doc in run.workload.docs.iter().take(25) {
        let readers = root
            .repository::<doc::Entity>()
            .who_can(doc.id, Permission::READ)
            .with_projects(acl_orm::ProjectScope::All);
        samples.time(async { Ok(readers.users(Page::new(0, 100)).await?) }).await?;
    }
    Ok(samples.median())
}

/// Gathers a tenth of the roots under one folder, then shares it and moves it.
async fn large_folder(run: &Run, site: &Site) -> Result<(usize, f64, f64)> {
    let (root, workload) = (site.acl.connect_as_root(), &run.workload);
    let folders = root.repository::<folder::Entity>();
    let new = || folder::ActiveModel {
        title: Set("large".to_owned()),
        inherit: Set(true),
        ..Default::default()
    };
    let (large, other) = (folders.create(new()).await?, folders.create(new()).await?);
    let gathered =
        (workload.folders.iter().filter(|folder| folder.folder.is_none()).count() as i64 / 10)
            .max(1);
    let gather = |parent: Option<i64>| {
        folder::Entity::update_many()
            .col_expr(folder::Column::FolderId, Expr::value(parent))
            .filter(folder::Column::Id.lte(gathered))
    };
    gather(Some(large.id)).exec(&root).await?;
    let mut below = std::collections::HashSet::new();
    for folder in &workload.folders {
        below.extend(
            (folder.id <= gathered || folder.folder.is_some_and(|id| below.contains(&id)))
                .then_some(folder.id),
        );
    }
    let docs =
        workload.docs.iter().filter(|doc| doc.folder.is_some_and(|id| below.contains(&id))).count();

    let (mut share, mut shift) = (Samples::default(), Samples::default());
    for (round, party) in USERS.take(6).enumerate() {
        share
            .time(async {
                Ok(folders.share(large.id, PartyId::new(party), Permission::READ).await?)
            })
            .await?;
        shift
            .time(async {
                Ok(folders.move_to(large.id, (round % 2 == 0).then_some(other.id)).await?)
            })
            .await?;
    }
    gather(None).exec(&root).await?;
    for folder in [large, other] {
        folder.into_active_model().delete(&root).await?;
    }
    Ok((docs + below.len(), share.median(), shift.median()))
}
