//! Typed values by tier.

use acl_orm::{Entitlement, TokenTerms};
use serde_json::{Value, json};

use crate::office::*;

on_each_engine!(the_nearest_entry_applies_however_it_is_asked_for);

async fn the_nearest_entry_applies_however_it_is_asked_for(scratch: &Scratch) {
    let o = Office::open(scratch).await;
    let Office { root, ann, bob, .. } = &o;
    let (all, anonymous) = (root.db.entitlements(), o.acl.connect_anonymous());
    assert_eq!(ok!(all.for_tiers(&GENES, "subscriber", "open")), None);
    ok!(all.set(&GENES, "guest", "open", &20));
    ok!(all.set(&GENES, "member", "paid", &100));
    ok!(all.set(&GENES, "subscriber", "paid", &9_999));
    for (user, resource, value) in
        [("guest", "open", Some(20)), ("guest", "paid", None), ("member", "open", Some(100))]
    {
        assert_eq!(ok!(anonymous.entitlements().for_tiers(&GENES, user, resource)), value);
    }

    let group = ok!(root.db.groups().create("subscribers"));
    ok!(root.db.groups().add_member(group, ann.id));
    ok!(all.set_resource_tier("yeast", Some("open")));
    ok!(all.set_party_tier(PartyId::REGISTERED, None, Some("member")));
    ok!(all.set_party_tier(group, Some("mouse"), Some("subscriber")));
    for (db, resource, value) in [
        (&anonymous, "yeast", Some(20)),
        (&anonymous, "mouse", None),
        (&anonymous, "YEAST", None),
        (&bob.db, "mouse", Some(100)),
        (&ann.db, "mouse", Some(9_999)),
        (&ann.db, "yeast", Some(100)),
    ] {
        assert_eq!(ok!(db.entitlements().for_user(&GENES, db.user(), resource)), value);
        assert_eq!(ok!(all.for_user(&GENES, db.user(), resource)), value);
    }
    let tiers = ok!(all.explain(&GENES, ann.id, "mouse")).tiers;
    assert_eq!((&*tiers.user, &*tiers.resource), ("subscriber", "paid"));
    let token = ok!(ann.db.users().issue_token(TokenTerms::default().on_resource("mouse")));
    assert_eq!(ok!(o.acl.logins().entitlement(&GENES, &token)), Some(9_999));
    ok!(o.acl.logins().switch_resource(&token, "yeast"));
    assert_eq!(ok!(o.acl.logins().entitlement(&GENES, &token)), Some(100));
    ok!(root.db.users().set_disabled(ann.id, true));
    assert_eq!(ok!(all.for_user(&GENES, ann.id, "mouse")), None);

    for wrong in [json!("many"), json!(1.5), json!(-1), json!(null), json!([1])] {
        fails!(Invalid, all.set(&Entitlement::<Value>::named("genes"), "guest", "open", &wrong));
    }
    fails!(Invalid, all.for_tiers(&Entitlement::<String>::named("genes"), "guest", "open"));
    fails!(Invalid, all.for_tiers(&Entitlement::<u32>::named("jeans"), "guest", "open"));
    fails!(Invalid, all.set(&GENES, "emperor", "open", &1));
    fails!(Invalid, all.set_resource_tier("yeast", Some("member")));
    let own = bob.db.entitlements();
    fails!(Denied, own.for_user(&GENES, ann.id, "mouse"));
    fails!(Denied, own.set(&GENES, "member", "paid", &1_000));
    fails!(Denied, own.set_party_tier(bob.id, None, Some("subscriber")));
    fails!(Denied, own.set_resource_tier("mouse", Some("open")));
    o.grant_key(bob.id, &SystemKey::MANAGE_ENTITLEMENTS).await;
    ok!(own.unset(&GENES, "member", "paid"));
    assert_eq!(ok!(own.for_user(&GENES, bob.id, "yeast")), Some(20));
}
