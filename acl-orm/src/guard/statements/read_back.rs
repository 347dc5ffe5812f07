//! Tells the writes that SeaORM follows with a read of the row.
//!
//! Without RETURNING, an active model is written and then read back. If the row is hidden by then,
//! SeaORM reports a failure for a write that has committed. Such a write has to be refused instead,
//! but its SQL is no different from that of `update_many`, which reads nothing back.
//!
//! What differs is the questions that SeaORM asks the connection just before, without yielding.

use std::cell::Cell;

use sea_orm::Statement;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Question {
    Backend,
    /// Whether there is RETURNING, to which the answer was no.
    Returning,
}

use Question::{Backend, Returning};

const BEFORE_UPDATE: &[Question] = &[Returning, Backend];
const BEFORE_INSERT: &[Question] = &[Backend, Returning, Backend, Returning, Backend];

/// The last questions to one connection since its last statement, newest last.
#[derive(Clone, Copy, Default)]
struct Questions {
    connection: usize,
    last: [Option<Question>; BEFORE_INSERT.len()],
}

thread_local! {
    static ASKED: Cell<Questions> = Cell::default();
}

fn take_questions<C>(connection: &C) -> Questions {
    let (connection, asked) = (std::ptr::from_ref(connection).addr(), ASKED.take());
    if asked.connection == connection {
        asked
    } else {
        Questions { connection, ..Questions::default() }
    }
}

pub(crate) fn note<C>(connection: &C, question: Question) {
    let mut asked = take_questions(connection);
    asked.last.rotate_left(1);
    let [.., newest] = &mut asked.last;
    *newest = Some(question);
    ASKED.set(asked);
}

/// Must be called for each statement, before its first `await`.
pub(crate) fn is_announced<C>(connection: &C, statement: &Statement) -> bool {
    let expected = if statement.sql.starts_with("UPDATE") { BEFORE_UPDATE } else { BEFORE_INSERT };
    let asked = take_questions(connection).last;
    expected.iter().rev().zip(asked.iter().rev()).all(|(expected, asked)| Some(*expected) == *asked)
}
