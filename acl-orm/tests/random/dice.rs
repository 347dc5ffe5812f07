//! Seeded choices.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// One seed for each round.
pub fn seeds(default_rounds: u64) -> impl Iterator<Item = u64> {
    let setting = |name: &str, default: u64| match std::env::var(name) {
        Ok(text) => text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")),
        Err(_) => default,
    };
    let first = setting("ACL_TEST_SEED", 1);
    (0..setting("ACL_TEST_ROUNDS", default_rounds)).map(move |round| first.wrapping_add(round))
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
