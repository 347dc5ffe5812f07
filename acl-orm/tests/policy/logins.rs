//! Passwords, tokens and throttling.

use acl_orm::{Authenticator, Token, TokenTerms};

use crate::office::*;

on_each_engine!(logins_give_nothing_away_and_tokens_end);

/// Stands in for a directory service.
struct Accepts(&'static str);

#[async_trait::async_trait]
impl Authenticator for Accepts {
    async fn verify(&self, _: &str, secret: &str) -> acl_orm::Result<bool> {
        Ok(secret == self.0)
    }
}

async fn logins_give_nothing_away_and_tokens_end(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, cat, dan, .. } = &o;
    let (logins, users, terms) = (o.acl.logins(), root.db.users(), TokenTerms::default);
    ok!(ann.run("INSERT INTO doc (id) VALUES (1)"));
    fails!(Invalid, users.set_password(ann.id, Some("short")));
    fails!(Denied, bob.db.users().set_password(ann.id, Some("bob's choice")));
    ok!(users.set_password(ann.id, Some("correct horse")));
    let token = ok!(logins.log_in("ann", "correct horse", terms()));
    assert_eq!(Person::on(ok!(logins.connect(&token))).sees("doc").await, [1]);
    assert!(!format!("{token:?}").contains(token.secret()));
    fails!(Unsupported, root.column("SELECT hash FROM acl_password"));
    let wrong = fails!(Unauthenticated, logins.log_in("ann", "wrong horse", terms()));
    assert_eq!(fails!(Unauthenticated, logins.log_in("nobody", "wrong horse", terms())), wrong);
    fails!(Unauthenticated, ann.db.users().change_password("wrong horse", "battery staple"));
    ok!(ann.db.users().change_password("correct horse", "battery staple"));
    fails!(Unauthenticated, logins.connect(&token));
    ok!(logins.log_in("ann", "battery staple", terms()));

    let outside = async |name: &str, secret: &str| {
        logins.log_in_with(&Accepts("ticket"), name, secret, terms()).await
    };
    for name in ["root", "anonymous", "ghost", "BOB", "bob ", "b\0b", ""] {
        assert_eq!(fails!(Unauthenticated, outside(name, "ticket")), wrong, "{name:?}");
    }
    for name in ["cat", "stranger"] {
        for _ in 0..5 {
            assert_eq!(fails!(Unauthenticated, outside(name, "guess")), wrong);
        }
        let error = fails!(Unauthenticated, outside(name, "ticket"));
        assert!(error.to_string().contains("too many"), "{error}");
    }
    let (first, second) = (ok!(outside("bob", "ticket")), ok!(outside("bob", "ticket")));
    ok!(logins.log_out(&first));
    fails!(Unauthenticated, logins.connect(&first));
    assert_eq!(ok!(logins.connect(&second)).user(), bob.id);
    ok!(users.set_disabled(bob.id, true));
    fails!(Unauthenticated, logins.connect(&second));
    assert_eq!(fails!(Unauthenticated, outside("bob", "ticket")), wrong);
    fails!(Denied, bob.db.users().issue_token(terms()));
    ok!(users.set_disabled(bob.id, false));
    fails!(Denied, cat.db.users().revoke_tokens(bob.id));
    ok!(bob.db.users().revoke_tokens(bob.id));
    fails!(Unauthenticated, logins.connect(&second));
    fails!(Unauthenticated, logins.connect(&Token::from_secret("")));
    let expired = ok!(bob.db.users().issue_token(terms().lasting(Duration::ZERO)));
    fails!(Unauthenticated, logins.connect(&expired));

    let client = ok!(root.db.delegates().create("client"));
    let limited = ok!(ann.db.users().issue_token(terms().through(client)));
    let limited = Person::on(ok!(logins.connect(&limited)));
    assert!(limited.sees("doc").await.is_empty());
    fails!(Denied, limited.db.users().issue_token(terms()));
    fails!(Denied, limited.db.users().set_contact(ann.id, None, Some("client@example.org")));

    ok!(ann.db.users().set_contact(ann.id, Some("Ann"), Some("ann@example.org")));
    assert_eq!(ok!(ann.db.users().account(ann.id)).display_name.as_deref(), Some("Ann"));
    fails!(Denied, bob.db.users().account(ann.id));
    fails!(Denied, bob.db.users().set_contact(ann.id, None, None));
    fails!(Denied, ann.db.users().set_expiry(ann.id, None));
    // Ann has a role that Dan lacks, which her password would give him.
    o.grant_key(dan.id, &SystemKey::MANAGE_USERS).await;
    fails!(Denied, dan.db.users().set_password(ann.id, None));
    let last = ok!(outside("ann", "ticket"));
    ok!(users.remove(ann.id));
    fails!(Unauthenticated, logins.connect(&last));
}
