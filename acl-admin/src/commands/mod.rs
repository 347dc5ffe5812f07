//! The subcommands, and what they have in common.

mod interrupt;
pub mod test;

use std::fmt::Display;
use std::io::Write;

/// The exit codes.
#[derive(Clone, Copy)]
pub enum Exit {
    Success = 0,
    Miss = 1,
    Error = 2,
    Interrupted = 130,
}

/// Unlike `println!`, it outlives a reader that has gone, so the exit code still tells.
fn say(line: impl Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

fn warn(problem: impl Display) {
    let _ = writeln!(std::io::stderr(), "warning: {problem}");
}

fn complain(problem: impl Display) -> Exit {
    let _ = writeln!(std::io::stderr(), "error: {problem}");
    Exit::Error
}
