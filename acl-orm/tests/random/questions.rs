//! Reads and questions, each compared with the model's decision.

use acl_orm::{Connection, Explanation, Guarded, Link, Page, Permission, RowKey, ToRequest};

use crate::entities::checked;
use crate::generate::VALUES;
use crate::model::{Actor, Name, Operation, Part, Party, Refusal, Request, RowId, Table};
use crate::round::{Round, refusal};
use crate::schema::{operation, or_null, query, target};
use crate::stage::Stage;

/// No row ever has it.
const ABSENT_ID: i64 = 0;

fn sorted(lines: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    let mut lines: Vec<_> = lines.into_iter().map(|line| line.to_string()).collect();
    lines.sort();
    lines
}

pub fn action(asked: Operation, part: Option<Part>) -> acl_orm::Action {
    part.map_or(operation(asked).into(), |part| operation(asked).on(target(part)))
}

impl Round<'_> {
    /// What `actor`, whose connection `db` is, sees of every table.
    pub async fn check_lists(&self, db: &Guarded<impl Link>, actor: Actor) {
        for table in Table::ALL {
            let seen = query(db, &format!("SELECT id, unit FROM {}", table.name())).await.unwrap();
            let line = |id| format!("{id}, {}", or_null(self.world.unit(actor, (table, id))));
            let expected =
                sorted(self.world.rows_with(actor, table, Name::Read).into_iter().map(line));
            assert_eq!(seen, expected, "SELECT from {table:?} by {actor:?}");
        }
    }

    pub async fn check_own_questions(&mut self, db: &Connection, actor: Actor) {
        let row = self.any_row();
        let request = self.generator().request(row.0);
        self.check_filter_on_hideable_column(db, actor, row.0).await;
        match request {
            Request::Level(name) => {
                let code = self.ids.codes[&name];
                self.ask_own(db, actor, row, request, code, code.bits().to_string()).await;
            }
            Request::Do(asked, part) => {
                let action = action(asked, part);
                let names =
                    std::iter::once(action.operation.name()).chain(action.target.as_deref());
                let names: String = names.map(|name| format!(", '{name}'")).collect();
                let arguments = format!("{}{names}", action.operation.level().bits());
                self.ask_own(db, actor, row, request, action, arguments).await;
            }
        }
    }

    async fn check_filter_on_hideable_column(
        &mut self,
        db: &Connection,
        actor: Actor,
        table: Table,
    ) {
        let wanted = Some(self.dice.below(VALUES)).filter(|_| self.dice.percent(60));
        let test = wanted.map_or("IS NULL".to_owned(), |unit| format!("= {{{unit}}}"));
        let sql = format!("SELECT id FROM {} WHERE unit {test}", table.name());
        let mut expected = self.world.rows_with(actor, table, Name::Read);
        expected.retain(|id| self.world.unit(actor, (table, *id)) == wanted);
        assert_eq!(query(db, &sql).await.unwrap(), sorted(expected), "{actor:?}: {sql}");
    }

    /// `code` is the request for the library, and `arguments` the same for `acl_permitted`.
    async fn ask_own(
        &self,
        db: &Connection,
        actor: Actor,
        row @ (table, id): RowId,
        request: Request,
        code: impl ToRequest + Clone,
        arguments: String,
    ) {
        let (world, from, code) = (&self.world, table.name(), || code.clone());
        let (rows, about) = (db.table(from.as_str()), format!("{actor:?}, {request:?}, {row:?}"));
        let select = async |sql: String| query(db, &sql).await.unwrap();

        let (visible, held) =
            (world.rows_with(actor, table, Name::Read), world.rows_for(actor, table, request));
        let count = select(format!("SELECT COUNT(*) FROM {from}")).await;
        assert_eq!(count, sorted([visible.len()]), "count: {about}");
        let by_id = format!("SELECT id FROM {from} WHERE {from}.id = {{{id}}}");
        let expected = sorted(visible.contains(&id).then_some(id));
        assert_eq!(select(by_id.clone()).await, expected, "get by id: {about}");
        let permitted = format!("acl_permitted({from}.id, {arguments})");
        let list = select(format!("SELECT id FROM {from} WHERE {permitted}")).await;
        assert_eq!(list, sorted(&held), "permitted: {about}");
        let one = select(format!("{by_id} AND {permitted}")).await;
        assert_eq!(one, sorted(held.contains(&id).then_some(id)), "permitted by id: {about}");

        self.check_held(rows.permissions(id).await.unwrap(), actor, row, "permissions");
        assert_eq!(rows.can(id, code()).await.unwrap(), held.contains(&id), "can: {about}");
        let batch: Vec<_> = world.ids(table).into_iter().rev().chain([ABSENT_ID, id]).collect();
        let expected: Vec<_> = batch.iter().map(|id| held.contains(id)).collect();
        assert_eq!(rows.can_each(batch, code()).await.unwrap(), expected, "can_each: {about}");
        let unguarded = self.handles[0].dangerously_unguarded();
        let allowed = Box::pin(checked((db, unguarded), table, code())).await;
        assert_eq!(sorted(allowed), sorted(&held), "checker: {about}");
        Box::pin(self.check_creating(db, actor, row)).await;
        match rows.explain(id, db.user(), code()).await {
            Ok(explanation) if visible.contains(&id) => {
                self.check_explanation(&explanation, actor, row, request);
            }
            Err(error) if error.is_not_found() && !visible.contains(&id) => {}
            other => panic!("explain: {about}: {other:?}"),
        }
    }

    /// Whether a row like `parent` can be created, and each kind of child under it.
    async fn check_creating(&self, db: &Connection, actor: Actor, parent @ (table, id): RowId) {
        let (world, rows) = (&self.world, |table: Table| db.table(table.name().as_str()));
        let answer = rows(table).can_create().await.unwrap();
        assert_eq!(answer, world.may_create(actor, table, None), "{actor:?} creates {table:?}");
        for child in Table::ALL.into_iter().filter(|child| child.parent() == Some(table)) {
            let adding = Request::Do(Operation::Add, Some(Part::Child(child)));
            let expected =
                world.may(actor, parent, adding) && world.may_create(actor, child, Some(parent));
            let answer = rows(child).can_create_under(id).await.unwrap();
            assert_eq!(answer, expected, "{actor:?} creates {child:?} under {parent:?}");
        }
    }

    pub async fn check_questions_about_others(&mut self, db: &Connection, asker: Actor) {
        let row = self.any_row();
        match self.generator().request(row.0) {
            request @ Request::Level(name) => {
                self.ask_about_others(db, asker, row, request, self.ids.codes[&name]).await;
            }
            request @ Request::Do(asked, part) => {
                self.ask_about_others(db, asker, row, request, action(asked, part)).await;
            }
        }
    }

    async fn ask_about_others(
        &mut self,
        db: &Connection,
        asker: Actor,
        row @ (table, id): RowId,
        request: Request,
        code: impl ToRequest + Clone,
    ) {
        let party = self.dice.pick(Party::all().filter(|party| *party != asker.party));
        let delegate = self.generator().actor().delegate;
        let subject = Actor { party, scope: self.generator().scope(), delegate };
        let (world, code, scope) = (&self.world, || code.clone(), self.ids.scope(subject.scope));
        let about = format!("{asker:?} about {subject:?}, {request:?}, {row:?}");
        let rows = db.table(table.name().as_str());
        let mut inquiry = rows.about(self.ids.parties[&party]).with_projects(scope);
        let mut who = rows.who_can(id, code()).with_projects(scope);
        if let Some(delegate) = delegate.map(|delegate| self.ids.delegates[delegate]) {
            (inquiry, who) = (inquiry.through(delegate), who.through(delegate));
        }

        let askable = world.rows_with(asker, table, Name::SetPermission);
        let holds = |id: &i64| world.may(subject, (table, *id), request);
        let expected: Vec<_> = askable.iter().copied().filter(holds).map(RowKey::from).collect();
        assert_eq!(inquiry.rows(code(), Page::ALL).await.unwrap(), expected, "rows: {about}");
        let second: Vec<_> = expected.into_iter().skip(2).take(2).collect();
        assert_eq!(inquiry.rows(code(), Page::new(1, 2)).await.unwrap(), second, "page: {about}");
        let each = inquiry.can_each(askable.clone(), code()).await.unwrap();
        assert_eq!(each, askable.iter().map(holds).collect::<Vec<_>>(), "can_each: {about}");

        if !askable.contains(&id) {
            let is_visible = world.can(asker, row, Name::Read);
            let expected = Some(if is_visible { Refusal::Denied } else { Refusal::NotFound });
            let explained = inquiry.explain(id, code()).await.err();
            assert_eq!(explained.as_ref().map(refusal), expected, "explain: {about}");
            let listed = who.users(Page::ALL).await.err();
            assert_eq!(listed.as_ref().map(refusal), expected, "who_can: {about}");
            return;
        }
        self.check_held(inquiry.permissions(id).await.unwrap(), subject, row, "about");
        assert_eq!(inquiry.can(id, code()).await.unwrap(), holds(&id), "can: {about}");
        self.check_explanation(&inquiry.explain(id, code()).await.unwrap(), subject, row, request);

        let holders =
            || Party::all().filter(|&party| world.may(Actor { party, ..subject }, row, request));
        let users: Vec<_> = holders().filter(|party| party.is_user()).collect();
        assert_eq!(self.parties(who.users(Page::ALL).await.unwrap()), users, "users: {about}");
        let named = world.named(row, subject.scope);
        let direct: Vec<_> = holders().filter(|party| named.contains(party)).collect();
        assert_eq!(self.parties(who.direct(Page::ALL).await.unwrap()), direct, "direct: {about}");
    }

    fn any_row(&mut self) -> RowId {
        let absent = (self.dice.pick(Table::ALL), ABSENT_ID);
        self.dice.pick(self.world.rows.keys().copied().chain([absent]))
    }

    fn parties(&self, listed: Vec<acl_orm::Party>) -> Vec<Party> {
        let known = |id| Party::all().find(|party| self.ids.parties[party] == id).unwrap();
        listed.iter().map(|party| known(party.id())).collect()
    }

    fn check_held(&self, answer: Permission, actor: Actor, row: RowId, question: &str) {
        let names =
            |holds: &dyn Fn(&Name) -> bool| Vec::from_iter(Name::ALL.into_iter().filter(holds));
        assert_eq!(
            names(&|name| answer.contains(self.ids.codes[name])),
            names(&|name| self.world.can(actor, row, *name)),
            "{question}: {actor:?}, {row:?}"
        );
    }

    fn check_explanation(
        &self,
        explanation: &Explanation,
        actor: Actor,
        row: RowId,
        request: Request,
    ) {
        assert_eq!(
            explanation.allowed,
            self.world.may(actor, row, request),
            "{actor:?}: {explanation}"
        );
        self.check_held(explanation.held, actor, row, &format!("held of {explanation}"));
        if !self.world.rules.is_empty() || self.world.is_restricted(actor) {
            // What these decide is on no path.
            return;
        }
        let given = explanation.paths.iter().fold(Permission::NONE, |all, path| all | path.gives);
        self.check_held(given, actor, row, &format!("paths of {explanation}"));
    }
}
