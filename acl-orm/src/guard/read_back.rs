//! Tells the writes that SeaORM follows with a read of the row.
//!
//! Without RETURNING, an active model is written and then read back. If the row is hidden by then,
//! SeaORM reports a failure for a write that has committed. Such a write has to be refused instead,
//! but its SQL is no different from that of `update_many`, which reads nothing back.
//!
//! What differs is that SeaORM asks whether there is RETURNING, and runs the write before it next
//! yields: once for an update that it reads back, and twice for such an insert.

use std::cell::Cell;

use sea_orm::Statement;

thread_local! {
    static QUESTIONS: Cell<u8> = const { Cell::new(0) };
}

/// Passes the answer on.
pub(super) fn note_question(has_returning: bool) -> bool {
    QUESTIONS.set(if has_returning { 0 } else { QUESTIONS.get().saturating_add(1) });
    has_returning
}

/// Must be called before the first `await` of the statement that follows the questions.
pub(super) fn is_announced(statement: &Statement) -> bool {
    let needed = if statement.sql.starts_with("UPDATE") { 1 } else { 2 };
    QUESTIONS.replace(0) >= needed
}
