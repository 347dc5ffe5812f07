//! Random rules, limits and requests.

use crate::generate::Generator;
use crate::model::{
    AccessRole, Admin, DELEGATES, Limit, Name, Operation, Part, Request, Rule, Table,
};

impl Generator<'_> {
    fn maybe<T>(&mut self, percent: i64, items: impl IntoIterator<Item = T>) -> Option<T> {
        self.dice.any(items).filter(|_| self.dice.percent(percent))
    }

    /// A target that `operation` can have on `table`.
    fn part(&mut self, table: Option<Table>, operation: Option<Operation>) -> Option<Part> {
        let columns = [Part::Val, Part::Qty, Part::Unit];
        let is_child = |child: &Table| {
            table.is_none_or(|table| [child.parent(), child.reference()].contains(&Some(table)))
        };
        let children = Table::ALL.into_iter().skip(1).filter(is_child).map(Part::Child);
        match operation {
            Some(Operation::Get) => self.maybe(80, [Part::Unit]),
            None | Some(Operation::Query) => self.maybe(40, [Part::Unit]),
            Some(Operation::Set | Operation::Modify) => self.maybe(60, columns),
            Some(Operation::Add | Operation::Remove) => self.maybe(60, children),
            _ => None,
        }
    }

    pub fn rule(&mut self) -> Rule {
        let rule = self.any_rule();
        let reads = matches!(rule.operation, None | Some(Operation::Query | Operation::Get));
        let can_hide = rule.table.is_some_and(Table::has_hideable_column);
        if reads && rule.part.is_some() && !can_hide {
            Rule { table: Some(Table::Doc), ..rule }
        } else {
            rule
        }
    }

    fn any_rule(&mut self) -> Rule {
        let role = self.maybe(65, [AccessRole::Owner, AccessRole::Reviewer, AccessRole::Leader]);
        let table = self.maybe(75, Table::ALL.into_iter().chain([Table::Folder, Table::Doc]));
        let operation = self.maybe(88, Operation::ALL.into_iter().chain([Operation::Get; 2]));
        let part = self.part(table, operation);
        let fresh = Rule { role, table, operation, part, allows: self.dice.percent(50) };
        // Precedence shows only between rules that are about the same thing.
        let Some(old) = self.maybe(40, self.world.rules.iter().copied()) else {
            let stops_everything = role.is_none() && table.is_none() && part.is_none();
            return if stops_everything { self.rule() } else { fresh };
        };
        let rival = Rule { allows: !old.allows, ..old };
        match self.dice.below(4) {
            0 if old.table.is_some() || role.is_some() => Rule { role, ..rival },
            1 if !matches!(old.part, Some(Part::Child(_))) => {
                Rule { table: table.or(old.table), ..rival }
            }
            2 => Rule { part: self.part(old.table, old.operation), ..rival },
            _ => {
                let operation = old.operation.and_then(Operation::wider).or(old.operation);
                Rule { operation, ..rival }
            }
        }
    }

    pub fn limit(&mut self, delegate: usize, table: Table) -> Admin {
        let limit = Limit {
            granted: self.maybe(40, Name::ALL),
            denied: self.maybe(35, Name::ALL),
            create: self.maybe(30, [true, false]),
        };
        Admin::Limit(delegate, table, self.maybe(85, [limit]))
    }

    pub fn policy(&mut self) -> Option<Admin> {
        let (delegate, table) = (self.dice.pick(0..DELEGATES), self.dice.pick(Table::ALL));
        Some(match self.dice.below(10) {
            0..=3 => Admin::AddRule(self.rule()),
            4..=6 => Admin::RemoveRule(*self.dice.any(&self.world.rules)?),
            7 | 8 => self.limit(delegate, table),
            _ => Admin::Restrict(delegate, !self.world.delegates[delegate].is_restricted),
        })
    }

    pub fn request(&mut self, table: Table) -> Request {
        if self.dice.percent(50) {
            return Request::Level(self.name());
        }
        let ruled = self.maybe(50, self.world.rules.iter().filter_map(|rule| rule.operation));
        match ruled.unwrap_or_else(|| self.dice.pick(Operation::ALL)) {
            Operation::Create => self.request(table),
            operation @ (Operation::Query | Operation::Modify) => Request::Do(operation, None),
            operation => Request::Do(operation, self.part(Some(table), Some(operation))),
        }
    }
}
