//! The checks that the tests of policy share.

use acl_orm::ToRequest;

pub use crate::fixtures::*;

impl Office {
    /// Every way of asking must name these people, and no others, for one doc.
    pub async fn expect(&self, id: i64, request: impl ToRequest + Clone, names: &str, why: &str) {
        let (all, row) = (self.root.docs(), ok!(doc::Entity::find_by_id(id).one(&self.pool)));
        let listed = ok!(all.who_can(id, request.clone()).users(Page::ALL));
        for (name, person) in
            [("ann", &self.ann), ("bob", &self.bob), ("cat", &self.cat), ("dan", &self.dan)]
        {
            let (docs, asked) = (person.docs(), || request.clone());
            let query = doc::Entity::find_by_id(id).permitted(&person.db, asked());
            let answers = [
                ok!(docs.can(id, asked())),
                ok!(docs.can_each([id], asked()))[0],
                ok!(docs.checker(asked())).allows(row.as_ref().unwrap()),
                ok!(query.one(&person.db)).is_some(),
                ok!(all.explain(id, person.id, asked())).allowed,
                ok!(all.about(person.id).rows(asked(), Page::ALL)).contains(&id),
                listed.iter().any(|party| party.id() == person.id),
            ];
            assert_eq!(
                answers,
                [names.contains(name); 7],
                "{why}: {name} by can, can_each, checker, permitted, explain, rows, who_can"
            );
        }
    }

    /// The explanation of a request on a doc must mention `words`.
    pub async fn explains(&self, id: i64, person: &Person, request: impl ToRequest, words: &str) {
        let text = ok!(self.root.docs().explain(id, person.id, request)).to_string();
        assert!(text.contains(words), "`{words}` is not in: {text}");
    }
}
