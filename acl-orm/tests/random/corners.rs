//! Short sequences that random rounds meet too seldom.

use acl_orm::Acl;

use crate::model::{
    AccessRole, Action, Actor, Admin, Assign, Edit, End, Limit, Name, Operation, Part, Party,
    Reach, Refusal, RoleGrant, Rule, Step, Table, Target,
};
use crate::round::{Outcome, Round};

const USER: Actor = Actor { party: Party::User(0), ..Actor::ROOT };
const DELEGATE: Actor = Actor { delegate: Some(0), ..USER };
const DENIED: Outcome = Outcome::Refused(Refusal::Denied);

pub async fn check(handles: &[Acl]) {
    let mut round = Round::empty(handles, 0).await;
    let mut expect = async |actor, action, outcome| {
        let (db, step) = (round.connect(actor).await, Step { actor, action });
        assert_eq!(round.take(&db, &step).await, outcome, "{step:?}");
    };
    let refuse = |operation, part| {
        let (operation, part) = (Some(operation), Some(part));
        Admin::AddRule(Rule { role: None, table: None, operation, part, allows: false })
    };
    let all = RoleGrant { on_rows: Some(Name::Full), create: true, denied: false };
    let limit = |denied| Some(Limit { granted: None, denied, create: None });
    for admin in [
        Admin::GiveRole(0, USER.party, End::Never),
        Admin::Grant(0, Table::Tag, all),
        Admin::Grant(0, Table::Doc, all),
        Admin::Limit(0, Table::Tag, limit(Some(Name::Write))),
        Admin::Limit(0, Table::Doc, limit(None)),
        refuse(Operation::Set, Part::Unit),
        refuse(Operation::Remove, Part::Child(Table::Doc)),
    ] {
        expect(Actor::ROOT, Action::Admin(admin), Outcome::Allowed).await;
    }

    // A delegate that loses WRITE is not thereby free of its user's column rules.
    let tag = |unit| Action::Insert((Table::Tag, 1), vec![Assign::Val(0), Assign::Unit(unit)]);
    expect(USER, tag(Some(1)), DENIED).await;
    expect(DELEGATE, tag(Some(1)), DENIED).await;
    expect(DELEGATE, tag(None), Outcome::Allowed).await;

    // Nor is one to which the parent's table is closed, or a user who has DENIED on it.
    let folder = (Table::Folder, 1);
    let doc = Action::Insert((Table::Doc, 1), vec![Assign::Val(0), Assign::Parent(Some(1))]);
    expect(Actor::ROOT, Action::Insert(folder, vec![Assign::Val(0)]), Outcome::Allowed).await;
    expect(Actor::ROOT, doc, Outcome::Allowed).await;
    let delete = || Action::Delete(Table::Doc, Target::Id(1));
    expect(USER, delete(), DENIED).await;
    expect(DELEGATE, delete(), DENIED).await;
    let shut = Admin::Grant(0, Table::Folder, RoleGrant { denied: true, ..RoleGrant::default() });
    expect(Actor::ROOT, Action::Admin(shut), Outcome::Allowed).await;
    expect(USER, delete(), DENIED).await;
    expect(Actor::ROOT, delete(), Outcome::Allowed).await;

    // Root is in `public`, but has no access of its own to prolong.
    for edit in [
        Edit::Share(vec![Name::Read], End::Future),
        Edit::Assign(AccessRole::Reviewer),
        Edit::Share(vec![Name::Read], End::Never),
    ] {
        let action = Action::Edit(folder, Reach::Row, Party::Public, edit);
        expect(Actor::ROOT, action, Outcome::Allowed).await;
    }
    round.end().await;
}
