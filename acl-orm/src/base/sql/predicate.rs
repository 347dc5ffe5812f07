//! Conditions that fold away when their answer is known.

use acl_core::Logic;

use super::{Hole, Sql, sql};

/// A condition. Its SQL binds at least as tightly as a comparison, and NULL counts as false.
#[derive(Clone, Debug)]
pub(crate) enum Predicate {
    Always,
    Never,
    When(Sql),
}

impl Predicate {
    pub fn and(self, other: Self) -> Self {
        Self::all([self, other])
    }

    pub fn or(self, other: Self) -> Self {
        Self::any([self, other])
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(parts, true, " AND ")
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(parts, false, " OR ")
    }

    /// Wraps the condition in a larger one that fails whenever it does.
    pub fn within(self, wrap: impl FnOnce(Self) -> Sql) -> Self {
        match self {
            Self::Never => Self::Never,
            possible => Self::When(wrap(possible)),
        }
    }

    pub fn has_subquery(&self) -> bool {
        matches!(self, Self::When(condition) if condition.mentions("SELECT"))
    }

    /// The same condition, from which a planner takes no index and no join.
    pub fn opaque(self) -> Self {
        match self {
            Self::When(condition) => {
                Self::When(sql!("CASE WHEN {condition} THEN 1 ELSE 0 END = 1"))
            }
            known => known,
        }
    }

    fn combine(
        parts: impl IntoIterator<Item = Self>,
        neutral: bool,
        operator: &'static str,
    ) -> Self {
        let mut open = Vec::new();
        for part in parts {
            match part {
                Self::When(sql) => open.push(sql),
                known if matches!(known, Self::Always) != neutral => return known,
                _ => {}
            }
        }
        match open.len() {
            0 => neutral.into(),
            1 => Self::When(Sql::join(open, "")),
            _ => Self::When(sql!("({Sql::join(open, operator)})")),
        }
    }
}

impl From<bool> for Predicate {
    fn from(known: bool) -> Self {
        if known { Self::Always } else { Self::Never }
    }
}

impl Hole for Predicate {
    fn write_to(&self, sql: &mut Sql) {
        match self {
            Self::Always => sql.push("1 = 1"),
            Self::Never => sql.push("1 = 0"),
            Self::When(condition) => sql.push(condition),
        }
    }
}

impl std::ops::Not for Predicate {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Always => Self::Never,
            Self::Never => Self::Always,
            // SQLite would take TRUE for any column or alias of the caller's that is so called.
            Self::When(condition) => {
                Self::When(sql!("(CASE WHEN {condition} THEN 1 ELSE 0 END = 0)"))
            }
        }
    }
}

impl Logic for Predicate {
    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::all(parts)
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::any(parts)
    }
}
