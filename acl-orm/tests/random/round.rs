//! One world, kept in step in the model and in the database.

use acl_orm::{Acl, Connection, Error, Guarded, Link};
use sea_orm::{ConnectionTrait, DbBackend};

use crate::dice::Dice;
use crate::generate::Generator;
use crate::model::{Action, Actor, Refusal, Step, Table, World};
use crate::perform::Ids;
use crate::schema::{or_null, query};
use crate::stage::Stage;

pub struct Round<'a> {
    pub dice: Dice,
    pub world: World,
    pub ids: Ids,
    pub has_policy: bool,
    pub handles: &'a [Acl],
    seed: u64,
    journal: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Allowed,
    MatchedNothing,
    Refused(Refusal),
}

impl<'a> Round<'a> {
    pub async fn empty(handles: &'a [Acl], seed: u64) -> Self {
        let ids = Ids::create(&handles[0]).await.unwrap();
        let (dice, world) = (Dice::new(seed), World::new());
        Self {
            dice,
            world,
            ids,
            has_policy: !seed.is_multiple_of(2),
            handles,
            seed,
            journal: Vec::new(),
        }
    }

    /// A new world, which root fills at random. An even seed gives it no rules and no
    /// delegates, without which the library takes other paths.
    pub async fn begin(handles: &'a [Acl], seed: u64) -> Self {
        let mut round = Self::empty(handles, seed).await;
        round.fill().await;
        round.check_stored_rows().await;
        let pool = handles[0].dangerously_unguarded();
        if pool.get_database_backend() == DbBackend::Postgres {
            // Without statistics it takes the tables for large, and compiles each query to code.
            pool.execute_unprepared("ANALYZE").await.unwrap();
        }
        round
    }

    pub async fn end(self) {
        self.ids.remove(&self.handles[0], &self.world).await.unwrap();
    }

    pub fn note(&mut self, line: impl Into<String>) {
        self.journal.push(line.into());
    }

    /// Through any of the handles.
    pub async fn connect(&mut self, actor: Actor) -> Connection {
        self.ids.connect(self.dice.pick(self.handles), actor).await
    }

    /// Takes a step in the database and in the model, which must agree on how it ends.
    pub async fn take(&mut self, db: &Guarded<impl Link>, step: &Step) -> Outcome {
        let Actor { party, scope, delegate } = step.actor;
        self.note(format!("{party:?} in {scope:?} through {delegate:?}: {:?}", step.action));
        let predicted = self.world.predict(step);
        let (refusals, matched) = (predicted.refusals, predicted.matched as u64);
        let outcome = match Box::pin(self.ids.perform(db, &step.action)).await {
            Ok(affected) => {
                assert!(refusals.is_empty(), "allowed, but the model says {refusals:?}");
                // Engines differ on counting a matched row that a cascade removes first.
                let least = match step.action {
                    Action::Delete(Table::Folder, _) => matched.min(1),
                    _ => matched,
                };
                let is_right = affected.is_none_or(|count| (least..=matched).contains(&count));
                assert!(is_right, "{affected:?} rows affected, but the model says {matched}");
                if affected == Some(0) { Outcome::MatchedNothing } else { Outcome::Allowed }
            }
            Err(error) => {
                let refusal = refusal(&error);
                assert!(refusals.contains(&refusal), "{error}; the model's refusals: {refusals:?}");
                self.note(format!("    {error}"));
                Outcome::Refused(refusal)
            }
        };
        self.world = predicted.after;
        outcome
    }

    /// Compares what is stored, read past the guard, with the model.
    pub async fn check_stored_rows(&self) {
        let selects = Table::ALL.map(|table| {
            let owner = if table.has_owner() { "COALESCE(owner_id, 0)" } else { "0" };
            let inherit = if table.is_shareable() { "inherit" } else { "TRUE" };
            format!(
                "SELECT {}, id, parent_id, ref_id, val, qty, unit, {owner}, \
                 CASE WHEN {inherit} THEN 1 ELSE 0 END FROM {}",
                table as u8,
                table.name()
            )
        });
        let pool = self.handles[0].dangerously_unguarded();
        let stored = query(pool, &selects.join(" UNION ALL ")).await.unwrap();
        let lines = self.world.rows.iter().map(|((table, id), row)| {
            let (parent, reference) = (or_null(row.parent), or_null(row.reference));
            let unit = or_null(row.unit);
            let owner = row.owner.map_or(0, |owner| self.ids.parties[&owner].get());
            let (table, val, qty, inherit) =
                (*table as u8, row.val, row.qty, u8::from(row.inherit));
            format!(
                "{table}, {id}, {parent}, {reference}, {val}, {qty}, {unit}, {owner}, {inherit}"
            )
        });
        let mut expected: Vec<_> = lines.collect();
        expected.sort();
        assert_eq!(stored, expected, "the stored rows");
    }
}

impl Stage for Round<'_> {
    async fn as_root(&mut self, action: Option<Action>) {
        if let Some(action) = action {
            let db = self.connect(Actor::ROOT).await;
            self.take(&db, &Step { actor: Actor::ROOT, action }).await;
        }
    }

    fn generator(&mut self) -> Generator<'_> {
        Generator { dice: &mut self.dice, world: &self.world, has_policy: self.has_policy }
    }
}

pub fn refusal(error: &Error) -> Refusal {
    match error {
        Error::Denied(_) => Refusal::Denied,
        Error::NotFound(_) => Refusal::NotFound,
        Error::Invalid(_) => Refusal::Invalid,
        other => panic!("neither allowed nor refused: {other}"),
    }
}

impl Drop for Round<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.journal.join("\n"));
            eprintln!("to run this round again: ACL_TEST_SEED={} ACL_TEST_ROUNDS=1", self.seed);
        }
    }
}
