//! Where foreign keys carry a delete or an update.

use super::{Registry, Table};
use crate::catalog::{Action, Enforcement, ForeignKey, Place};
use crate::sql::Column;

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

    /// Whether touching rows of `place` can, there or through foreign keys, touch rows of a declared
    /// table in a way that passes `test`.
    pub fn reaches<'a>(
        &'a self,
        place: &'a Place,
        touch: Touch<'a>,
        test: impl Fn(&Table, &Touch<'_>) -> bool,
    ) -> bool {
        let (mut seen, mut next) = (Vec::new(), vec![(place, touch)]);
        while let Some(step) = next.pop() {
            if seen.contains(&step) {
                continue;
            }
            let (place, touch) = &step;
            if self.declared_at(place).is_some_and(|table| test(table, touch)) {
                return true;
            }
            next.extend(
                self.actions(place, touch).into_iter().map(|(key, next)| (&key.from, next)),
            );
            seen.push(step);
        }
        false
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
            || matches!(touch, Touch::Update(columns) if self.references.iter().any(|link| link.is_among(columns)))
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
