//! How root fills a new world at random, whether or not a database follows.

use crate::generate::Generator;
use crate::model::{
    Action, Actor, Admin, DELEGATES, End, Name, Party, RoleGrant, Route, Table, Target,
};

pub trait Stage {
    fn generator(&mut self) -> Generator<'_>;

    async fn as_root(&mut self, action: Option<Action>);

    async fn fill(&mut self) {
        self.fill_directory().await;
        self.fill_tables().await;
        if self.generator().has_policy {
            self.fill_policy().await;
        }
    }

    async fn fill_directory(&mut self) {
        let mut steps = Vec::new();
        for table in Table::ALL.into_iter().filter(|table| !table.is_dependent()) {
            let on_rows =
                (table == Table::Tag).then(|| self.generator().dice.pick([Name::Read, Name::Use]));
            steps.push(Admin::Grant(0, table, RoleGrant { on_rows, create: true, denied: false }));
        }
        steps.extend(Party::users().skip(1).map(|user| Admin::GiveRole(0, user, End::Never)));
        for admin in steps {
            self.as_root(Some(Action::Admin(admin))).await;
        }
        for _ in 0..48 {
            let admin = self.generator().admin();
            self.as_root(admin.map(Action::Admin)).await;
        }
    }

    async fn fill_tables(&mut self) {
        for (table, count) in Table::ALL.into_iter().zip([3, 7, 7, 4, 4, 5]) {
            for id in 1..=count {
                let insert = self.generator().insert(Actor::ROOT, (table, id));
                self.as_root(insert).await;
                if table.has_owner() {
                    let owner = vec![self.generator().owner()];
                    self.as_root(Some(Action::Update(table, Target::Id(id), owner, Route::Sql)))
                        .await;
                }
            }
        }
        for _ in 0..55 {
            let change = self.generator().access(Actor::ROOT);
            self.as_root(change).await;
        }
        for _ in 0..2 {
            let change = self.generator().apply_named_key();
            self.as_root(change).await;
        }
        for _ in 0..6 {
            let edit = self.generator().edit_named_key();
            self.as_root(edit.map(Action::Admin)).await;
        }
    }

    async fn fill_policy(&mut self) {
        for _ in 0..14 {
            let rule = self.generator().rule();
            self.as_root(Some(Action::Admin(Admin::AddRule(rule)))).await;
        }
        for delegate in 0..DELEGATES {
            for table in Table::ALL {
                let limit = self.generator().limit(delegate, table);
                self.as_root(Some(Action::Admin(limit))).await;
            }
        }
    }
}
