//! A guarded statement gives what it would give if the hidden rows were not there, and the
//! hidden values were NULL.

use std::panic::{AssertUnwindSafe, resume_unwind};

use acl_testkit::Scratch;
use futures_util::FutureExt;
use sea_orm::{ConnectionTrait, DbBackend};

use crate::dice::seeds;
use crate::grammar::{Grammar, SCHEMA};
use crate::model::{Actor, Name, Operation, Part, Request, Table, World};
use crate::round::Round;
use crate::schema::{create_tables, install, query};
use crate::stage::Stage;

const ROUNDS: u64 = 2;
const READERS: usize = 4;
const STATEMENTS: usize = 50;

pub async fn statements_see_a_database_without_the_hidden_rows(scratch: &Scratch) {
    let copy = Scratch::create(scratch.backend).await.unwrap();
    let outcome = AssertUnwindSafe(Box::pin(compare(scratch, &copy))).catch_unwind().await;
    copy.remove().await;
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

async fn compare(original: &Scratch, copy: &Scratch) {
    let handles = install(original).await;
    // A visible row may point at a hidden one.
    create_tables(&copy.pool, false).await;
    let (mut total, mut non_empty, mut filtered, mut tripped) = (0, 0, 0, 0);
    for seed in seeds(ROUNDS) {
        let mut round = Round::begin(&handles, seed).await;
        for _ in 0..READERS {
            let actor = reader(&mut round);
            let db = round.connect(actor).await;
            copy_visible_rows(&round.world, actor, original, copy).await;
            for _ in 0..STATEMENTS {
                let sql = Grammar::new(&mut round.dice, original.backend).statement();
                let (on_copy, sql) = (in_schema_of(copy, &sql), in_schema_of(original, &sql));
                let expected = (query(&copy.pool, &on_copy).await)
                    .unwrap_or_else(|error| panic!("the engine rejects {on_copy}: {error}"));
                let guarded = (query(&db, &sql).await)
                    .unwrap_or_else(|error| panic!("{actor:?}: {sql}: {error}"));
                assert_eq!(guarded, expected, "{actor:?}: {sql}");

                total += 1;
                non_empty += usize::from(!expected.is_empty());
                match query(&original.pool, &sql).await {
                    Ok(all) => filtered += usize::from(!expected.is_empty() && all != expected),
                    Err(_) => tripped += 1,
                }
            }
        }
        round.end().await;
    }
    let tally = format!(
        "of {total} statements, {non_empty} gave rows, {filtered} of them others than without the \
         guard, and {tripped} fail without it"
    );
    println!("{tally}");
    assert!(3 * non_empty >= total && 8 * filtered >= total && tripped > 0, "{tally}");
}

/// Of a few users, the one who comes nearest to seeing two rows in three.
fn reader(round: &mut Round<'_>) -> Actor {
    let candidates = [(); 6].map(|()| round.generator().actor());
    let world = &round.world;
    let distance = |actor: &Actor| {
        let seen = world.rows.keys().filter(|id| world.can(*actor, **id, Name::Read)).count();
        seen.abs_diff(world.rows.len() * 2 / 3)
    };
    candidates.into_iter().min_by_key(distance).unwrap()
}

fn in_schema_of(scratch: &Scratch, sql: &str) -> String {
    let schema = match scratch.backend {
        DbBackend::Sqlite => "main",
        DbBackend::Postgres => "public",
        _ => &scratch.name,
    };
    sql.replace(SCHEMA, schema)
}

/// Also gives the hidden rows and columns values on which arithmetic and casts fail, so that an expression
/// which is evaluated on one gives itself away.
async fn copy_visible_rows(world: &World, actor: Actor, original: &Scratch, copy: &Scratch) {
    for table in Table::ALL {
        let ids = world.rows_with(actor, table, Name::Read);
        let among = |ids: Vec<i64>| {
            format!("id IN (0{})", ids.iter().map(|id| format!(", {id}")).collect::<String>())
        };
        let shown =
            among(world.rows_for(actor, table, Request::Do(Operation::Get, Some(Part::Unit))));
        let (name, visible) = (table.name(), among(ids));
        let mark = format!(
            "UPDATE {name} SET unit = CASE WHEN {shown} THEN 1 ELSE -{} - 1 END, \
             digits = CASE WHEN {visible} THEN '2' ELSE 'secret' END",
            i64::MAX
        );
        original.pool.execute_unprepared(&mark).await.unwrap();
        copy.pool.execute_unprepared(&format!("DELETE FROM {name}")).await.unwrap();
        let rows = query(&original.pool, &format!("SELECT * FROM {name} WHERE {visible}")).await;
        let rows = rows.unwrap().join("), (");
        if !rows.is_empty() {
            let insert = format!("INSERT INTO {name} VALUES ({rows})");
            copy.pool.execute_unprepared(&insert).await.unwrap();
            let hide = format!("UPDATE {name} SET unit = NULL WHERE NOT {shown}");
            copy.pool.execute_unprepared(&hide).await.unwrap();
        }
    }
}
