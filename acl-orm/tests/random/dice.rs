//! Seeded choices.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

pub fn seeds(default_rounds: u64) -> impl Iterator<Item = u64> {
    let setting = |name: &str| {
        let text = std::env::var(name).ok()?;
        Some(text.parse::<u64>().unwrap_or_else(|_| panic!("{name} must be a whole number")))
    };
    let first = setting("ACL_TEST_SEED").unwrap_or(1);
    let rounds = 0..setting("ACL_TEST_ROUNDS").unwrap_or(default_rounds);
    rounds.map(move |round| first.wrapping_add(round)).chain(setting("ACL_TEST_EXTRA_SEED"))
}
pub struct Dice(SmallRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(SmallRng::seed_from_u64(seed))
    }

    pub fn below(&mut self, end: i64) -> i64 {
        self.0.random_range(0..end)
    }

    pub fn percent(&mut self, chance: i64) -> bool {
        self.below(100) < chance
    }

    pub fn any<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items: Vec<_> = items.into_iter().collect();
        (!items.is_empty()).then(|| items.swap_remove(self.0.random_range(0..items.len())))
    }

    pub fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> T {
        self.any(items).expect("something to pick from")
    }
}
