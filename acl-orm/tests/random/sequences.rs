//! Random sequences of writes, with questions in between.

use std::collections::BTreeMap;

use acl_testkit::Scratch;
use sea_orm::TransactionTrait;

use crate::dice::seeds;
use crate::model::{Actor, Refusal, Step};
use crate::round::{Outcome, Round};
use crate::schema::install;
use crate::stage::Stage;

const ROUNDS: u64 = 2;
const STEPS: i64 = 150;
/// Above the ids of the rows that a world starts with.
const FIRST_NEW_ID: i64 = 10;

pub async fn writes_and_questions_agree_with_the_model(scratch: &Scratch) {
    let handles = install(scratch).await;
    Box::pin(crate::corners::check(&handles)).await;
    let mut tally: BTreeMap<_, usize> = BTreeMap::new();
    let mut swept = 0;
    for seed in seeds(ROUNDS) {
        let mut round = Round::begin(&handles, seed).await;
        for new_id in FIRST_NEW_ID..FIRST_NEW_ID + STEPS {
            let step = round.generator().step(new_id);
            let outcome = Box::pin(take(&mut round, &step)).await;
            *tally.entry((step.action.kind(), outcome)).or_default() += 1;
            if round.dice.percent(8) {
                round.note("sweep");
                swept += round.connect(Actor::ROOT).await.sweep().await.unwrap().item_keys;
            }
            round.check_stored_rows().await;
            Box::pin(ask(&mut round)).await;
        }
        Box::pin(round.check_audit_trail()).await;
        round.end().await;
    }

    println!("{tally:?}");
    assert!(swept > 0, "no sweep found a key to remove");
    let total: usize = tally.values().sum();
    for (outcome, least) in [
        (Outcome::Allowed, 35),
        (Outcome::Refused(Refusal::Denied), 8),
        (Outcome::Refused(Refusal::NotFound), 1),
    ] {
        let count: usize = tally.iter().filter(|(key, _)| key.1 == outcome).map(|(_, n)| n).sum();
        assert!(100 * count >= least * total, "only {count} of {total} steps ended as {outcome:?}");
    }
}

async fn take(round: &mut Round<'_>, step: &Step) -> Outcome {
    let db = round.connect(step.actor).await;
    if round.dice.percent(80) {
        return round.take(&db, step).await;
    }
    round.note("begin");
    let (transaction, before) = (db.begin().await.unwrap(), round.world.clone());
    let outcome = round.take(&transaction, step).await;
    // Asking here tempts the caches to keep what is about to be rolled back.
    round.check_lists(&transaction, step.actor).await;
    if round.dice.percent(60) {
        round.note("roll back");
        transaction.rollback().await.unwrap();
        round.world = before;
        round.check_lists(&db, step.actor).await;
    } else {
        round.note("commit");
        transaction.commit().await.unwrap();
    }
    outcome
}

async fn ask(round: &mut Round<'_>) {
    let actor = round.generator().actor();
    let db = round.connect(actor).await;
    // The first reading finds the keyring cold or outdated, and the second finds it warm.
    round.check_lists(&db, actor).await;
    round.check_lists(&db, actor).await;
    match round.dice.below(5) {
        0 | 1 => round.check_own_questions(&db, actor).await,
        2 => round.check_questions_about_others(&db, actor).await,
        _ => {
            let root = round.connect(Actor::ROOT).await;
            round.check_questions_about_others(&root, Actor::ROOT).await;
        }
    }
}
