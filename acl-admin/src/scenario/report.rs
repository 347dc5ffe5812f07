//! What a run found.

use std::fmt;

/// The outcome of one scenario.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// How many entries of `[expect]` hold.
    pub passed: usize,
    /// The others, in the order of the file.
    pub misses: Vec<Miss>,
}

/// An entry of `[expect]` that does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Miss {
    /// Where the entry begins, counted from 1.
    pub line: usize,
    /// Each wrong answer, followed by the engine's explanation on lines of its own.
    pub findings: Vec<String>,
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FAILED")?;
        let mut lines = self.findings.iter().flat_map(|finding| finding.lines());
        lines.try_for_each(|line| write!(f, "\n  {line}"))
    }
}
