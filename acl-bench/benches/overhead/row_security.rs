//! The same rules as PostgreSQL policies over the same tables.
//!
//! No one policy suits every query, so there are three, and each figure is that of the quickest. The
//! user is fixed for the connection, and JIT is off: both spare the policies a cost.

use rand::SeedableRng;
use rand::rngs::SmallRng;
use sea_orm::{ConnectOptions, ConnectionTrait, Database};

use crate::load::Site;
use crate::queries::Query;
use crate::timing::Samples;
use crate::workload::User;
use crate::{Result, Run};

const SET_UP: &str = include_str!("row_security.sql");

/// The user's keys and folders, computed once for each statement and then hashed.
const BY_SETS: &str = "owner_id IN (SELECT unnest(my_parties())) OR ((
        item_key IN (SELECT unnest(my_item_keys())) OR project_key IN (SELECT unnest(my_project_keys()))
        OR (inherit AND folder_id IN (SELECT unnest(my_folders()))))
    AND (item_key IS NULL OR item_key NOT IN (SELECT unnest(my_denied_keys()))))";

/// The same sets as arrays, which the indexes on the columns can use.
const BY_INDEXES: &str = "owner_id = ANY((SELECT my_parties())::bigint[]) OR ((
        item_key = ANY((SELECT my_item_keys())::bigint[]) OR project_key = ANY((SELECT my_project_keys())::bigint[])
        OR (inherit AND folder_id = ANY((SELECT my_folders())::bigint[])))
    AND (item_key IS NULL OR item_key <> ALL((SELECT my_denied_keys())::bigint[])))";

/// Each row on its own, walking up from it.
const BY_ROW: &str = "owner_id = (SELECT me()) OR may_read((SELECT my_parties()), owner_id, item_key, project_key, inherit, folder_id)";

/// The median under the best policy for this query and user.
pub async fn best(run: &Run, site: &Site, user: &User, query: Query) -> Result<f64> {
    site.pool.execute_unprepared(SET_UP).await?;
    let mut best = f64::INFINITY;
    for policy in [BY_SETS, BY_INDEXES, BY_ROW] {
        let switch = format!(
            "DROP POLICY IF EXISTS readers ON doc; CREATE POLICY readers ON doc FOR SELECT USING ({policy})"
        );
        site.pool.execute_unprepared(&switch).await?;
        best = best.min(median(run, site, user, query, best).await?);
    }
    site.pool.execute_unprepared("ALTER TABLE doc DISABLE ROW LEVEL SECURITY").await?;
    Ok(best)
}

/// Gives up on a policy that is far slower than `to_beat`.
async fn median(run: &Run, site: &Site, user: &User, query: Query, to_beat: f64) -> Result<f64> {
    let mut options = ConnectOptions::new(&site.url);
    options.max_connections(1).sqlx_logging(false);
    let db = Database::connect(options).await?;
    let timeout = if to_beat.is_finite() { (to_beat * 3e-3) as u64 + 50 } else { 0 };
    let settings = format!(
        "SET ROLE acl_bench_reader; SET bench.me = '{}'; SET jit = off; SET statement_timeout = {timeout}",
        user.id
    );
    db.execute_unprepared(&settings).await?;
    let (mut samples, rng) = (Samples::default(), &mut SmallRng::seed_from_u64(2));
    let id = query.pick(user, rng)?;
    let timed = async {
        query.verify(&run.workload, Some(user), id, query.run(&db, id).await?)?;
        while samples.total() < run.budget().as_secs_f64() * 0.4e6 || samples.count() < 3 {
            samples.time(query.run(&db, query.pick(user, rng)?)).await?;
        }
        Result::Ok(())
    };
    let outcome = timed.await;
    db.close().await?;
    match outcome {
        Ok(()) => Ok(samples.median()),
        Err(error) if error.to_string().contains("statement timeout") => Ok(f64::INFINITY),
        Err(error) => Err(error),
    }
}
