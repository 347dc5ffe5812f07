//! The queries: the same SeaORM code on each connection, checked and then timed.

use std::fmt;
use std::time::Instant;

use acl_orm::Permission;
use clap::ValueEnum;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use sea_orm::entity::prelude::*;
use sea_orm::{QueryOrder, QuerySelect, Set};

use crate::entities::{doc, folder};
use crate::load::Site;
use crate::report::Figure;
use crate::timing::Samples;
use crate::workload::{User, Workload};
use crate::{Engine, Result, Run, row_security};

const PAGE: usize = 50;
/// Enough for the library to load its sets, and for PostgreSQL to settle on a plan.
const WARM_UP: usize = 25;
const FEWEST_SAMPLES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Query {
    Get,
    Check,
    Children,
    Page,
    Join,
    Count,
    Update,
    Insert,
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl Query {
    /// A document or folder that the user may do this to.
    pub fn pick(self, user: &User, rng: &mut SmallRng) -> Result<i64> {
        let ids = match self {
            Self::Children => &user.reads.folders,
            Self::Insert => &user.writes.folders,
            Self::Update => &user.writes.docs,
            _ => &user.reads.docs,
        };
        Ok(*ids.choose(rng).ok_or("the user reaches no such row")?)
    }

    /// Returns what it found: ids, or a count.
    pub async fn run(self, db: &impl ConnectionTrait, id: i64) -> Result<Vec<i64>> {
        let ids = |docs: Vec<doc::Model>| docs.into_iter().map(|doc| doc.id).collect();
        let newest = || doc::Entity::find().order_by_desc(doc::Column::Id).limit(PAGE as u64);
        Ok(match self {
            Self::Get | Self::Check => {
                Vec::from_iter(doc::Entity::find_by_id(id).one(db).await?.map(|doc| doc.id))
            }
            Self::Children => {
                ids(doc::Entity::find().filter(doc::Column::FolderId.eq(id)).all(db).await?)
            }
            Self::Page => ids(newest().all(db).await?),
            Self::Join => {
                let rows = newest().find_also_related(folder::Entity).all(db).await?;
                rows.into_iter()
                    .flat_map(|(doc, folder)| [doc.id, folder.map_or(0, |folder| -folder.id)])
                    .collect()
            }
            Self::Count => vec![doc::Entity::find().count(db).await?.cast_signed()],
            Self::Update => {
                // A new value each time: an engine may skip a write that changes nothing.
                let title = Set(format!("edited {:?}", Instant::now()));
                vec![
                    doc::ActiveModel { id: Set(id), title, ..Default::default() }
                        .update(db)
                        .await?
                        .id,
                ]
            }
            Self::Insert => {
                let doc = doc::ActiveModel {
                    title: Set("new".to_owned()),
                    folder_id: Set(Some(id)),
                    inherit: Set(true),
                    ..Default::default()
                };
                Vec::from_iter(doc.insert(db).await?.folder_id)
            }
        })
    }

    /// What [`run`](Self::run) must return for `user`, or unguarded.
    fn expected(self, workload: &Workload, user: Option<&User>, id: i64) -> Vec<i64> {
        let seen = || {
            workload.docs.iter().filter(|doc| {
                user.is_none_or(|user| user.reads.docs.binary_search(&doc.id).is_ok())
            })
        };
        let shown =
            |folder: &i64| user.is_none_or(|user| user.reads.folders.binary_search(folder).is_ok());
        match self {
            Self::Get | Self::Check | Self::Update | Self::Insert => vec![id],
            Self::Children => {
                seen().filter(|doc| doc.folder == Some(id)).map(|doc| doc.id).collect()
            }
            Self::Page => seen().rev().take(PAGE).map(|doc| doc.id).collect(),
            Self::Join => seen()
                .rev()
                .take(PAGE)
                .flat_map(|doc| [doc.id, -doc.folder.filter(shown).unwrap_or(0)])
                .collect(),
            Self::Count => vec![seen().count() as i64],
        }
    }

    pub fn verify(
        self,
        workload: &Workload,
        user: Option<&User>,
        id: i64,
        mut found: Vec<i64>,
    ) -> Result<()> {
        if self == Self::Children {
            found.sort_unstable();
        }
        if found == self.expected(workload, user, id) {
            return Ok(());
        }
        Err(format!(
            "{self} gave the wrong rows for {}",
            user.map_or("the bare pool", |user| user.name)
        )
        .into())
    }
}

pub async fn measure(run: &Run, site: &Site, user: &User, query: Query) -> Result<Figure> {
    let (db, rng) = (site.connect_as(user).await?, &mut SmallRng::seed_from_u64(2));
    let guarded = async |id| match query {
        Query::Check => Ok(Vec::from_iter(
            db.repository::<doc::Entity>().can(id, Permission::READ).await?.then_some(id),
        )),
        _ => query.run(&db, id).await,
    };
    let id = query.pick(user, rng)?;
    for _ in 0..if query == Query::Count { 6 } else { WARM_UP } {
        guarded(query.pick(user, rng)?).await?;
    }
    query.verify(&run.workload, None, id, query.run(&site.pool, id).await?)?;
    query.verify(&run.workload, Some(user), id, guarded(id).await?)?;
    if matches!(query, Query::Get | Query::Check) {
        let hidden =
            run.workload.docs.iter().find(|doc| user.reads.docs.binary_search(&doc.id).is_err());
        if !guarded(hidden.map_or(0, |doc| doc.id)).await?.is_empty() {
            return Err(format!("{query} found a hidden row").into());
        }
    }

    let (mut bare, mut ours, start) = (Samples::default(), Samples::default(), Instant::now());
    while start.elapsed() < run.budget() || bare.count() < FEWEST_SAMPLES {
        // Each side has a row of its own, so that neither warms the other's.
        bare.time(query.run(&site.pool, query.pick(user, rng)?)).await?;
        ours.time(guarded(query.pick(user, rng)?)).await?;
    }
    if query == Query::Insert {
        doc::Entity::delete_many()
            .filter(doc::Column::Id.gt(run.workload.docs.len() as i64))
            .exec(&site.pool)
            .await?;
    }
    let compares = site.engine == Engine::Postgres
        && !run.options.no_rls
        && matches!(query, Query::Get | Query::Page | Query::Count);
    Ok(Figure {
        engine: site.engine,
        user: user.name,
        query,
        bare_us: bare.median(),
        guarded_us: ours.median(),
        rls_us: if compares {
            Some(row_security::best(run, site, user, query).await?)
        } else {
            None
        },
        guarded_p99_us: ours.quantile(0.99),
    })
}
