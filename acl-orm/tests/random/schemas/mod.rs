//! On a random schema, a write leaves the hidden rows as they are, and otherwise does what the
//! engine does, unguarded, to a copy without them.
//!
//! The user owns all that is visible, so the only differences are those that the manual lists.

mod design;
mod site;
mod types;
mod writes;

use std::collections::BTreeMap;

use acl_orm::Error;
use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_testkit::Scratch;
use sea_orm::{ConnectionTrait, DbBackend};

use self::design::Unique;
use self::site::{Outcome, Site};
use self::writes::{Form, Write, Writer};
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
const MET_HIDDEN_ROW: &str = "met a hidden row";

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
    if guarded.result.as_ref().is_err_and(|error| is_by_the_manual(site, write, error)) {
        return Ok("refused by the manual");
    }
    let is_clash = |error: &Error| {
        matches!(error, Error::Conflict(_))
            || error.to_string().to_lowercase().contains("unique")
            || error.to_string().contains("Duplicate")
    };
    // A row is checked even if a later one overwrites its link.
    if matches!(guarded.result, Err(Error::NotFound(_)))
        && !write.row_by_row.is_empty()
        && write.sql.contains("link = excluded.link")
        && site.run_row_by_row(write).await.result.is_err()
    {
        return Ok("refused by the manual");
    }
    let mut singly = None;
    // Rows that meet each other may have to be written one at a time.
    if guarded.result.as_ref().is_err_and(is_clash) && !write.row_by_row.is_empty() {
        let singly = singly.insert(site.run_row_by_row(write).await);
        if singly.result.is_ok()
            && singly.visible == expected.visible
            && !singly.changes_hidden_rows
        {
            return Ok("took a statement for each row");
        }
        // Alone, a row may meet a hidden one that it would not have got to.
        let meets_earlier =
            guarded.result.as_ref().is_err_and(|error| error.to_string().contains("earlier row"));
        if meets_earlier && singly.result.is_err() && !singly.changes_hidden_rows {
            return Ok("refused by the manual");
        }
    }
    // The engine itself shows whether a unique key or a foreign key of a hidden row is in the way.
    let by_hand: Outcome = site.run_by_hand(write).await;
    let is_in_the_way = by_hand.changes_hidden_rows || !by_hand.is_like(&expected);
    let copy_says = |words: &str| {
        expected.result.as_ref().is_err_and(|error| error.to_string().contains(words))
    };
    if guarded.result.is_ok()
        && guarded.visible.is_none()
        && write.form == Form::Update
        && copy_says("out of range")
    {
        return Ok("had no row for a value that does not fit");
    }
    let is_upsert = write.form == Form::Upsert && site.design.backend == DbBackend::MySql;
    if is_upsert && guarded.is_like(&by_hand) && copy_says("Cannot add or update a child row") {
        // Alone, a row that stores such a link fails. Here a later row has to overwrite it.
        let is_overwritten = !write.row_by_row.is_empty()
            && site.run_row_by_row(write).await.visible == guarded.visible;
        if is_overwritten || !write.sql.contains("link = VALUES") {
            return Ok("offered a hidden target, and did not store it");
        }
    }
    // An update of a hidden row shows only if it changes something.
    if is_upsert
        && matches!(guarded.result, Err(Error::Conflict(_)))
        && !write.sql.contains("RETURNING")
    {
        let touching = Write {
            sql: format!("{}, {}@.note = 'met'", write.sql, site.design.tables[write.table].name),
            row_by_row: Vec::new(),
            ..*write
        };
        if site.run_by_hand(&touching).await.changes_hidden_rows {
            return Ok(MET_HIDDEN_ROW);
        }
    }
    let is_skipped = write.form == Form::Skip && guarded.is_like(&by_hand);
    match is_in_the_way && (guarded.result.is_err() || is_skipped) {
        true => Ok(MET_HIDDEN_ROW),
        false => fault(&format!("it differs; by hand {by_hand:?}\n  row by row {singly:?}")),
    }
}

/// The refusals that do not depend on any hidden row's being in the way.
fn is_by_the_manual(site: &Site<'_>, write: &Write, error: &Error) -> bool {
    let (design, text) = (&site.design, error.to_string());
    let is_tree = design.tables[0].link.is_some();
    let may_make_loop = is_tree && (write.table == 0 || site.story().contains("SET DEFAULT"));
    match error {
        Error::Invalid(_) => {
            text.contains("primary key of a guarded row cannot be changed")
                || (may_make_loop && text.contains("its own ancestor"))
                // The engine would have stored another value in its place, or skipped the row.
                || (write.form == Form::Skip && (text.contains("does not fit") || text.contains("must be set")))
        }
        // A row is checked even if it is then skipped or replaced, and a loop has no visible parent.
        Error::NotFound(_) => matches!(write.form, Form::Skip | Form::Replace) || may_make_loop,
        Error::Conflict(_) => {
            text.contains("without their parent") && site.story().contains("DEFERRED")
        }
        // A key with an expression may depend on a new rowid, and a tree's actions may change one.
        Error::Unsupported(_) => {
            let has_formula = matches!(
                design.tables[write.table].unique,
                Unique::Generated | Unique::Expression | Unique::Partial
            );
            (has_formula || (is_tree && write.table == 0))
                && text.contains("that other rows point at")
        }
        // Between two types, every row counts that an action could be taken to reach.
        Error::Denied(_) => {
            design.has_unlike_types() && matches!(write.form, Form::Delete | Form::Replace)
        }
        _ => false,
    }
}
