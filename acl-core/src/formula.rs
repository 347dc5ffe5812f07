//! A formula as data, and the one way to interpret it.

use std::ops::Not;

/// Terms that are joined by and, or and not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula<T> {
    /// An answer that no term can change.
    Known(bool),
    /// Each of these holds.
    All(Vec<Self>),
    /// At least one of these holds.
    Any(Vec<Self>),
    /// This does not hold.
    Not(Box<Self>),
    /// Something that an interpreter has to answer.
    Term(T),
}

/// What a formula can be evaluated to, such as a truth value, a SQL condition or another formula.
pub trait Logic: From<bool> + Not<Output = Self> {
    /// It need not take the parts that can no longer matter.
    fn all(parts: impl IntoIterator<Item = Self>) -> Self;

    /// It need not take the parts that can no longer matter.
    fn any(parts: impl IntoIterator<Item = Self>) -> Self;
}

impl<T> Formula<T> {
    /// The formula's value, given that of each term.
    pub fn evaluate<L: Logic>(&self, term: &impl Fn(&T) -> L) -> L {
        match self {
            Self::Known(known) => (*known).into(),
            Self::All(parts) => L::all(parts.iter().map(|part| part.evaluate(term))),
            Self::Any(parts) => L::any(parts.iter().map(|part| part.evaluate(term))),
            Self::Not(part) => !part.evaluate(term),
            Self::Term(one) => term(one),
        }
    }

    /// Its terms, from left to right.
    pub fn terms(&self) -> Vec<&T> {
        match self {
            Self::Known(_) => Vec::new(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::terms).collect(),
            Self::Not(part) => part.terms(),
            Self::Term(one) => vec![one],
        }
    }

    /// Leaves out what is known and flattens what is nested, which keeps the SQL of it shallow.
    fn join(parts: impl IntoIterator<Item = Self>, is_all: bool) -> Self {
        let mut open = Vec::new();
        for part in parts {
            match (part, is_all) {
                (Self::Known(known), _) if known == is_all => {}
                (Self::Known(known), _) => return Self::Known(known),
                (Self::All(inner), true) | (Self::Any(inner), false) => open.extend(inner),
                (other, _) => open.push(other),
            }
        }
        match open.len() {
            0 | 1 => open.pop().unwrap_or(Self::Known(is_all)),
            _ if is_all => Self::All(open),
            _ => Self::Any(open),
        }
    }
}

impl<T> From<bool> for Formula<T> {
    fn from(known: bool) -> Self {
        Self::Known(known)
    }
}

impl<T> Not for Formula<T> {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Known(known) => Self::Known(!known),
            other => Self::Not(Box::new(other)),
        }
    }
}

impl<T> Logic for Formula<T> {
    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }
}

impl Logic for bool {
    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().all(|part| part)
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().any(|part| part)
    }
}
