//! Where foreign keys carry a delete or an update.

use super::{Registry, Table};
use crate::base::sql::Column;
use crate::schema::catalog::{Action, Enforcement, ForeignKey, Place};

/// What happens to some rows of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Touch<'a> {
    Delete,
    /// These columns may change.
    Update(Vec<&'a Column>),
    /// Their parent is deleted, and the engine would let them stay for now.
    Orphan,
}

impl Registry {
    /// The foreign keys that act when rows of `place` are touched, and what each does in turn.
    pub fn actions<'a>(
        &'a self,
        place: &Place,
        touch: &Touch<'_>,
    ) -> Vec<(&'a ForeignKey, Touch<'a>)> {
        let mut actions = Vec::new();
        for key in self.catalog.foreign_keys.iter().filter(|key| key.to == *place) {
            let action = match touch {
                Touch::Delete => key.on_delete,
                Touch::Update(columns) if self.may_change(key, columns) => key.on_update,
                Touch::Update(_) | Touch::Orphan => continue,
            };
            actions.extend(match (action, touch) {
                (Action::Refuse, _) => None,
                (Action::Cascade, Touch::Delete) => Some((key, Touch::Delete)),
                _ => Some((key, Touch::Update(key.columns.iter().collect()))),
            });
            let lets_rows_stay = key.enforcement == Enforcement::Lacking
                || (key.enforcement != Enforcement::Immediate && action == Action::Refuse);
            if *touch == Touch::Delete && lets_rows_stay && self.is_context(key) {
                actions.push((key, Touch::Orphan));
            }
        }
        actions
    }

    /// Whether writing `columns` can change what `key` points at. A secured row's own key never changes.
    fn may_change(&self, key: &ForeignKey, columns: &[&Column]) -> bool {
        let fixed = self.secured_at(&key.to).map_or(&[][..], |table| &table.key);
        key.to_columns.iter().any(|column| {
            !fixed.contains(column) && (column.changes_by_itself || columns.contains(&column))
        })
    }

    fn is_context(&self, key: &ForeignKey) -> bool {
        let context = self.secured_at(&key.from).and_then(|table| table.context.as_ref());
        context.is_some_and(|context| {
            self.get(context.table).physical.place == key.to
                && context.columns.iter().all(|column| key.columns.contains(column))
        })
    }

    /// All that touching rows of `place` can lead to through foreign keys, and that touch itself.
    pub fn reach<'a>(&'a self, place: &'a Place, touch: Touch<'a>) -> Vec<(&'a Place, Touch<'a>)> {
        let (mut seen, mut next) = (Vec::new(), vec![(place, touch)]);
        while let Some(step) = next.pop() {
            if !seen.contains(&step) {
                let onward = self.actions(step.0, &step.1);
                next.extend(onward.into_iter().map(|(key, touch)| (&key.from, touch)));
                seen.push(step);
            }
        }
        seen
    }

    /// Whether touching rows of `place` can, there or through foreign keys, touch rows of a declared
    /// table in a way that passes `test`.
    pub fn reaches<'a>(
        &'a self,
        place: &'a Place,
        touch: Touch<'a>,
        test: impl Fn(&Table, &Touch<'_>) -> bool,
    ) -> bool {
        (self.reach(place, touch).iter())
            .any(|(place, touch)| self.declared_at(place).is_some_and(|table| test(table, touch)))
    }

    /// A foreign key of only one partition, which rows may leave or enter when `columns` are written.
    /// To the key, that is a delete or an insert.
    pub fn key_across_partitions(&self, place: &Place, columns: &[&Column]) -> Option<&ForeignKey> {
        // Each unique key has the columns by which rows are partitioned, and a secured row's is fixed.
        let table = self.catalog.tables.get(place)?;
        let is_written = |column: &Column| column.changes_by_itself || columns.contains(&column);
        let may_move = !columns.is_empty()
            && table.unique_keys.iter().all(|key| key.columns.iter().any(is_written));
        if !may_move || self.secured_at(place).is_some() {
            return None;
        }
        self.catalog.foreign_keys.iter().find(|key| {
            (key.to == *place && key.is_to_partition && key.on_delete != Action::Refuse)
                || (key.from == *place
                    && key.is_from_partition
                    && self.secured_at(&key.to).is_some())
        })
    }

    /// Whether the touch can change a FULLTEXT index on MariaDB. A rollback to a savepoint does not
    /// undo that, and the server aborts if the row is then written again.
    pub fn outlives_savepoints<'a>(&'a self, place: &'a Place, touch: Touch<'a>) -> bool {
        let changes_index = |(place, touch): &(&Place, Touch<'_>)| {
            let columns =
                self.catalog.tables.get(*place).into_iter().flat_map(|table| &table.columns);
            columns.filter(|column| column.is_searched).any(|column| match touch {
                Touch::Delete => true,
                Touch::Update(columns) => {
                    columns.contains(&column) || (column.is_generated && !columns.is_empty())
                }
                Touch::Orphan => false,
            })
        };
        self.engine().keeps_full_text_changes()
            && self.reach(place, touch).iter().any(changes_index)
    }

    /// The actions of touching rows of `place` that lead to something which has to be checked.
    pub fn checked_actions<'a>(
        &'a self,
        place: &Place,
        touch: &Touch<'_>,
    ) -> Vec<(&'a ForeignKey, Touch<'a>)> {
        let mut actions = self.actions(place, touch);
        actions.retain(|(key, next)| self.reaches(&key.from, next.clone(), Table::checks));
        actions
    }
}

impl Table {
    /// Whether the guard has a say in touching its rows.
    pub fn checks(&self, touch: &Touch<'_>) -> bool {
        self.is_secured()
            || matches!(touch, Touch::Update(columns) if self.references.iter().any(|link| link.may_change_with(columns)))
    }

    /// Whether touching its rows can change what is held on the rows of a tree.
    pub fn reshapes_tree(&self, touch: &Touch<'_>) -> bool {
        self.is_tree()
            && match touch {
                Touch::Delete => true,
                Touch::Update(columns) => {
                    columns.iter().any(|column| self.is_access_column(column))
                }
                Touch::Orphan => false,
            }
    }
}
