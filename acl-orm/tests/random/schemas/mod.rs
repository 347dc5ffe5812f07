//! On a random schema, a write leaves the hidden rows as they are, and otherwise does what the
//! engine does, unguarded, to a copy without them.
//!
//! The user owns all that is visible, so the only differences are those that the manual lists.

mod design;
mod excuses;
mod site;
mod types;
mod writes;

use std::collections::BTreeMap;

use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_testkit::Scratch;
use sea_orm::{ConnectionTrait, DbBackend};

use self::excuses::{Difference, MET_HIDDEN_ROW};
use self::site::Site;
use self::writes::{Write, Writer};
use crate::dice::{Dice, seeds};

const ROUNDS: u64 = 6;
const WRITES: usize = 50;

pub async fn writes_to_random_schemas_do_what_they_do_without_the_hidden_rows(scratch: &Scratch) {
    Migrator::up(&scratch.pool, None).await.unwrap();
    if scratch.backend == DbBackend::Postgres {
        scratch.pool.execute_unprepared(types::POSTGRES_TYPES).await.unwrap();
    }
    let (mut tally, mut faults) = (BTreeMap::<&str, usize>::new(), Vec::new());
    for seed in seeds(ROUNDS) {
        let mut dice = Dice::new(seed);
        let site = Site::open(scratch, &mut dice, seed).await;
        for _ in 0..WRITES {
            let write = Writer { dice: &mut dice, design: &site.design }.write();
            match Box::pin(compare(&site, &write, dice.percent(30))).await {
                Ok(verdict) => *tally.entry(verdict).or_default() += 1,
                Err(fault) => {
                    faults.push(format!("seed {seed}: {}\n{fault}\n{}", write.sql, site.story()))
                }
            }
        }
        site.close().await;
    }
    println!("{tally:?}");
    assert!(faults.is_empty(), "{} faults\n\n{}", faults.len(), faults.join("\n\n"));
    let (total, count) =
        (tally.values().sum::<usize>(), |verdict| tally.get(verdict).copied().unwrap_or(0));
    assert!(5 * count(CHANGED_ALIKE) >= total && 25 * count(MET_HIDDEN_ROW) >= total, "{tally:?}");
}

const CHANGED_ALIKE: &str = "changed rows alike";

/// Says what kind of case the write was, or what went wrong.
async fn compare(
    site: &Site<'_>,
    write: &Write,
    in_transaction: bool,
) -> Result<&'static str, String> {
    let (guarded, expected) =
        (site.run_guarded(write, in_transaction).await, site.run_on_copy(write).await);
    let fault = |what: &str| Err(format!("{what}\n  guarded {guarded:?}\n  the copy {expected:?}"));
    if guarded.changes_hidden_rows {
        return fault("a hidden row changed");
    }
    if format!("{:?}", guarded.result).contains(site::SECRET) {
        return fault("a hidden value shows");
    }
    if guarded.result.is_err() && guarded.visible.is_some() {
        return fault("it failed, and yet changed rows");
    }
    if guarded.is_like(&expected) {
        return Ok(match (&guarded.result, &guarded.visible) {
            (Err(_), _) => "failed alike",
            (_, None) => "changed nothing alike",
            _ => CHANGED_ALIKE,
        });
    }
    match (Difference { site, write, guarded: &guarded, expected: &expected }).excuse().await {
        Some(excuse) => Ok(excuse),
        None => fault(&format!("it differs; by hand {:?}", site.run_by_hand(write).await)),
    }
}
