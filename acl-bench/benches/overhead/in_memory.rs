//! A check in memory, given the row and a warm keyring.

use std::hint::black_box;
use std::time::Instant;

use acl_orm::Permission;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sea_orm::entity::prelude::*;

use crate::entities::doc;
use crate::load::Site;
use crate::queries::Query;
use crate::workload::User;
use crate::{Result, Run};

/// Microseconds for one check.
pub struct InMemory {
    pub user: &'static str,
    pub ours: f64,
    pub peers: Vec<(&'static str, f64)>,
}

pub async fn measure(run: &Run, site: &Site) -> Result<Vec<InMemory>> {
    let (mut all, rng) = (Vec::new(), &mut SmallRng::seed_from_u64(4));
    for user in &run.workload.users {
        run.step(format!("checks in memory for the {} user", user.name));
        // Half of them readable, and half drawn from all.
        let mut ids = (0..100).map(|_| Query::Get.pick(user, rng)).collect::<Result<Vec<_>>>()?;
        ids.extend((0..100).map(|_| rng.random_range(1..=run.workload.docs.len() as i64)));
        let models = doc::Entity::find().filter(doc::Column::Id.is_in(ids)).all(&site.pool).await?;
        let rows: Vec<_> = models.iter().filter_map(|model| run.workload.doc(model.id)).collect();
        let checker = site
            .connect_as(user)
            .await?
            .repository::<doc::Entity>()
            .checker(Permission::READ)
            .await?;
        let ours = time(run, user, rows.iter().map(|row| row.id).zip(&models), |model| {
            Ok(checker.allows(model))
        })?;
        #[cfg(feature = "peers")]
        let peers = crate::peers::measure(run, user, &rows).await?;
        #[cfg(not(feature = "peers"))]
        let peers = Vec::new();
        all.push(InMemory { user: user.name, ours, peers });
    }
    Ok(all)
}

/// Verifies `check` on each document's input, then times it.
pub fn time<T>(
    run: &Run,
    user: &User,
    inputs: impl Iterator<Item = (i64, T)>,
    check: impl Fn(&T) -> Result<bool>,
) -> Result<f64> {
    let inputs: Vec<_> = inputs.collect();
    for (id, input) in &inputs {
        if check(input)? != user.reads.docs.binary_search(id).is_ok() {
            return Err(
                format!("a wrong answer in memory on the document {id} for {}", user.name).into()
            );
        }
    }
    let (start, mut checks) = (Instant::now(), 0);
    while start.elapsed() < run.budget() / 4 {
        inputs.iter().try_for_each(|(_, input)| {
            check(black_box(input)).map(|answer| _ = black_box(answer))
        })?;
        checks += inputs.len();
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / checks as f64)
}
