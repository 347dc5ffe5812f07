//! The SET list of an UPDATE or an upsert, which aborts on a new key or a guess at a hidden value.

use super::failures::Abort;
use super::{Changes, WriteContext};
use crate::base::error::{Result, unsupported};
use crate::base::sql::{Sql, in_keys, sql};
use crate::rewrite::{Assignment, Write};

impl WriteContext<'_> {
    pub(super) fn set_list(
        &self,
        write: &Write,
        assignments: &[Assignment],
        checked: Option<&Changes<'_>>,
    ) -> Result<Sql> {
        let list = assignments.iter().map(|assignment| self.assignment(write, assignment, checked));
        Ok(Sql::list(list.collect::<Result<Vec<_>>>()?))
    }

    fn assignment(
        &self,
        write: &Write,
        assignment: &Assignment,
        checked: Option<&Changes<'_>>,
    ) -> Result<Sql> {
        let (table, engine) = (self.table(write), self.rights.session.db.engine);
        let (columns, value) = (&assignment.columns, self.fill(&assignment.value));
        // Rows are known by their primary keys.
        let is_key = checked.is_some_and(Changes::needs_fixed_keys)
            && columns.iter().any(|column| table.key.contains(column));
        let [column] = columns.as_slice() else {
            if is_key || columns.iter().any(|column| table.hideable.contains(column)) {
                return Err(unsupported(
                    "a primary key or hideable column in a list of columns to set",
                    "leave it out",
                ));
            }
            return Ok(sql!(
                "({}) = {value}",
                Sql::list(columns.iter().map(|column| &column.quoted))
            ));
        };
        let old = column.of(&write.alias);
        let keep_if = |test: Sql, abort: Abort| {
            let abort = abort.sql(engine, &old);
            sql!("CASE WHEN {test} THEN {old} WHEN {abort} THEN {old} END")
        };
        let hidden = checked.map(|changes| changes.hiding(column)).unwrap_or_default();
        let value = if !hidden.is_empty() {
            // The NULL that was read is no new value. Any other would be a guess at the old one.
            let kept = keep_if(sql!("({value}) IS NULL"), Abort::HiddenColumn);
            if checked.is_some_and(|changes| changes.rows.len() == hidden.len()) {
                kept
            } else {
                // Beside a value of another type, the old one would be converted.
                let these = in_keys(&write.alias, &table.key, hidden);
                let value = column.typed(sql!("({value})"));
                sql!("CASE WHEN {these} THEN {kept} ELSE {value} END")
            }
        } else if is_key {
            keep_if(Sql::of(column.is_unchanged_by(&write.alias, &value)), Abort::KeyChanged)
        } else {
            value
        };
        Ok(column.set_to(&write.alias, value))
    }
}
