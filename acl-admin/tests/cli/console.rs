//! The console over HTTP, as `acl serve` runs it.

use acl_orm::{Acl, Entitlement, Page, Permission};
use acl_testkit::web::{Answer, Served, Visitor};
use acl_testkit::{Scratch, on_each_engine};

use crate::office::{self, PASSWORD, expect};

const MEMO: &str = "row?table=memo&key=1";

/// Eve is the administrator.
async fn serve(scratch: &Scratch) -> (Acl, Served) {
    let acl = office::open(scratch).await;
    expect(scratch, "init eve", 0, "");
    let root = acl.connect_as_root();
    for name in ["ann", "bob"] {
        let user = root.users().find(name).await.unwrap().unwrap();
        root.users().set_password(user, Some(PASSWORD)).await.unwrap();
    }
    (acl, Served::start(&mut office::command(scratch, "serve --listen 127.0.0.1:0"), "is at "))
}

/// Sends a form of `shown`, which is the page at `path`. `fields` is like a query, unencoded.
fn send(visitor: &mut Visitor, path: &str, shown: &Answer, fields: &str) -> Answer {
    let fields = fields.split('&').map(|field| field.split_once('=').unwrap());
    let hidden = [("csrf", shown.field("csrf")), ("version", shown.field("version"))];
    visitor.post(path, &fields.chain(hidden).collect::<Vec<_>>())
}

fn submit(visitor: &mut Visitor, path: &str, fields: &str) -> Answer {
    let shown = visitor.get(path);
    send(visitor, path, &shown, fields)
}

/// Submits a form that must be taken, and follows its redirect. Returns the path and the page.
#[track_caller]
fn save(visitor: &mut Visitor, path: &str, fields: &str) -> (String, Answer) {
    let next = submit(visitor, path, fields).shows(303, &[]).header("location").to_owned();
    let page = visitor.get(&next);
    page.shows(200, &[]);
    (next.replace("&saved=1", ""), page)
}

fn log_in(served: &Served, name: &str) -> Visitor {
    let mut visitor = Visitor::new(&served.address);
    save(&mut visitor, "login", &format!("action=log_in&name={name}&password={PASSWORD}"));
    visitor
}

async fn lets_in_only_logged_in_users_and_genuine_forms(scratch: &Scratch) {
    let (acl, served) = serve(scratch).await;
    let mut stranger = Visitor::new(&served.address);
    assert_eq!(stranger.get("").header("location"), "tables");
    assert_eq!(stranger.get(MEMO).shows(303, &[]).header("location"), "login");
    let [wrong, unknown] = ["ann", "root"].map(|name| {
        submit(&mut stranger, "login", &format!("action=log_in&name={name}&password=guess"))
    });
    assert_eq!(wrong.shows(401, &["is wrong"]).hides(&["guess"]).text(), unknown.text());
    let entry =
        submit(&mut stranger, "login", &format!("action=log_in&name=ann&password={PASSWORD}"));
    assert!(entry.header("set-cookie").contains("HttpOnly; SameSite=Strict"), "{entry:?}");

    let (mut ann, share) = (stranger, "action=share&party=bob&permission=READ");
    let page = ann.get(MEMO);
    assert!(page.header("content-security-policy").starts_with("default-src 'none'"));
    page.shows(200, &["&#60;b&#62;Plan"]).hides(&["<b>", "<script", "http://", "https://"]);
    let fields = [
        ("action", "share"),
        ("party", "bob"),
        ("permission", "READ"),
        ("version", page.field("version")),
    ];
    ann.post(MEMO, &fields).shows(403, &["Nothing was saved"]);
    let foreign = log_in(&served, "bob").get("account");
    ann.post(MEMO, &[&fields[..], &[("csrf", foreign.field("csrf"))]].concat()).shows(403, &[]);
    for (name, value) in
        [("sec-fetch-site", "same-site"), ("origin", "http://other.example"), ("origin", "null")]
    {
        ann.headers = vec![(name, value.to_owned())];
        send(&mut ann, MEMO, &page, share).shows(403, &[]);
    }
    ann.headers = vec![("origin", served.address.trim_end_matches('/').to_owned())];
    send(&mut ann, MEMO, &page, &format!("{share}&more={}", "x".repeat(256 << 10))).shows(413, &[]);
    let bob = acl.connect_as("bob").await.unwrap();
    assert_eq!(bob.table("memo").permissions(1).await.unwrap(), Permission::NONE);
    send(&mut ann, MEMO, &page, share).shows(303, &[]);
    assert_eq!(bob.table("memo").permissions(1).await.unwrap(), Permission::READ);

    let session = ann.cookies.clone();
    send(&mut ann, "login", &page, "action=log_out").shows(303, &[]);
    ann.cookies = session;
    assert_eq!(
        ann.get(MEMO).header("location"),
        "login",
        "the token is revoked, not just forgotten"
    );

    let mut bob = log_in(&served, "bob");
    submit(&mut bob, "account", "action=change_password&old=guess&password=another password")
        .shows(401, &["is wrong"]);
    submit(
        &mut bob,
        "account",
        &format!("action=change_password&old={PASSWORD}&password=another password"),
    )
    .shows(303, &[]);
    save(&mut bob, "login", "action=log_in&name=bob&password=another password");
}

async fn an_owner_shares_and_others_see_no_more_than_they_may(scratch: &Scratch) {
    let (acl, served) = serve(scratch).await;
    let (mut ann, mut bob) = (log_in(&served, "ann"), log_in(&served, "bob"));
    assert_eq!(bob.get(MEMO).shows(404, &[]).text(), bob.get("row?table=memo&key=9").text());
    bob.get("rows?table=memo").shows(200, &["Diary"]).hides(&["Plan"]);
    bob.get("rows?table=memo&q=plan").shows(200, &["No row"]);
    bob.get("why?table=memo&key=1&party=ann").shows(200, &["not found"]).hides(&["Plan"]);
    bob.get("view-as?table=memo&party=ann").shows(200, &["No row"]).hides(&["Plan"]);
    for page in [
        "users",
        "user?id=1",
        "groups",
        "group?id=3",
        "roles",
        "role?id=1",
        "rules",
        "delegates",
        "entitlements",
        "audit",
    ] {
        bob.get(page).shows(403, &["Access denied"]).hides(&["eve", "href=\"audit\""]);
        submit(&mut bob, page, "action=create&name=mine").shows(403, &[]);
    }
    for odd in [
        "nothing",
        "row?table=acl_party&key=1",
        "row?table=memo",
        "row?table=memo&key=%00",
        "project?id=x",
    ] {
        assert!(matches!(bob.get(odd).status, 404 | 422), "{odd}");
    }
    for (search, expected) in
        [("0%25", "Plan"), ("pLaN", "Plan"), ("_", "No row"), ("%00", "No row"), ("'!", "No row")]
    {
        ann.get(&format!("rows?table=memo&q={search}")).shows(200, &[expected]);
    }
    ann.get("rows?table=memo&page=18446744073709551615").shows(200, &["No row"]);

    save(
        &mut ann,
        "row?table=box&key=1",
        "action=share&party=bob&permission=WRITE&also=publish&until=2999-01-02T03:04",
    );
    ann.get(MEMO).shows(200, &["Parent Drawer", "bob WRITE publish 2999-01-02 03:04 UTC Cabinet"]);
    ann.get("why?table=memo&key=1&party=bob&permission=WRITE")
        .shows(200, &["bob has WRITE", "box Cabinet box Drawer memo"]);
    ann.get("view-as?table=box&party=bob").shows(200, &["Cabinet", "Drawer"]);
    bob.get(MEMO).shows(200, &["It takes SET_PERMISSION"]).hides(&["ann", "History"]);
    let rejected = submit(&mut ann, MEMO, "action=share&party=bop&permission=USE");
    assert!(
        rejected.shows(404, &["`bop`"]).body.contains("value=\"bop\""),
        "what was typed is kept"
    );
    submit(&mut ann, MEMO, "action=share&party=public&permission=READ")
        .shows(403, &["share_publicly"]);

    // Two tabs: the second must not undo what it has not seen.
    let stale = ann.get(MEMO);
    save(&mut ann, MEMO, "action=deny&party=bob&permission=WRITE")
        .1
        .shows(200, &["Saved.", "ann share bob denied WRITE"]);
    let told = send(&mut ann, MEMO, &stale, "action=share&party=bob&permission=DELETE");
    told.shows(409, &["someone else changed this", "Lift deny"]);
    assert!(told.body.contains("value=\"DELETE\" selected"), "what was chosen is kept");
    let db = acl.connect_as("bob").await.unwrap();
    let held = async || db.describe(db.table("memo").permissions(1).await.unwrap());
    assert_eq!(held().await, "RESTRICTED_WRITE | publish");
    for (fields, expected) in [
        ("action=lift_deny&party=bob", "WRITE | publish"),
        ("action=stop_inheriting", "NONE"),
        ("action=share&party=bob&permission=SET_PERMISSION", "SET_PERMISSION"),
        ("action=unshare&party=bob", "NONE"),
        ("action=inherit", "WRITE | publish"),
    ] {
        save(&mut ann, MEMO, fields);
        assert_eq!(held().await, expected, "{fields}");
    }
    save(&mut ann, MEMO, "action=assign&party=bob&role=reviewer")
        .1
        .shows(200, &["bob reviewer Take role"]);
    save(&mut ann, "row?table=box&key=1", "action=unshare&party=bob");
    save(&mut ann, MEMO, "action=transfer&party=bob");
    bob.get(MEMO)
        .shows(200, &["You may not see who has access to box 2"])
        .hides(&["Drawer", "Cabinet"]);
    save(&mut bob, "row?table=memo&key=2", "action=transfer&party=ann")
        .1
        .shows(200, &["no access to this any more"])
        .hides(&["Diary"]);
}

async fn an_administrator_manages_every_kind_of_record(scratch: &Scratch) {
    let (acl, served) = serve(scratch).await;
    let (root, mut eve) = (acl.connect_as_root(), log_in(&served, "eve"));
    let mut create =
        |list, fields: &str| save(&mut eve, list, &format!("action=create&{fields}")).0;
    let (user, group, role) = (
        create("users", "name=<i>cat"),
        create("groups", "name=team"),
        create("roles", "name=clerk"),
    );
    let (project, delegate) =
        (create("projects", "name=launch"), create("delegates", "name=importer"));
    let key = create("keys", "name=readers&permission=USE");
    let [user, group, role, project, delegate, key] =
        [&user, &group, &role, &project, &delegate, &key].map(String::as_str);
    for (page, fields, shown) in [
        (user, "action=contact&display_name=Catherine&email=", "Name Catherine"),
        (user, "action=disable", "State disabled"),
        (user, "action=expiry&until=2999-01-01", "Expires 2999-01-01"),
        (group, "action=add_member&party=bob&until=2999-01-01", "bob 2999-01-01"),
        (role, "action=grant&table=box&permission=READ&also=CREATE", "box READ CREATE Revoke"),
        (role, "action=grant_key&system_key=sweep_keys", "sweep_keys Revoke"),
        (role, "action=add_member&party=team", "team group Remove"),
        (project, "action=add_member&party=team&permission=USE", "team group USE"),
        (project, "action=ceiling&permission=WRITE", "New rows give at most WRITE"),
        (MEMO, "action=join_project&name=launch&permission=READ", "launch READ Take out"),
        (key, "action=share&party=bob&permission=USE", "bob USE Unshare"),
        (key, "action=add_member&party=ann&permission=WRITE", "ann WRITE Remove"),
        (MEMO, "action=apply_key&name=readers", "From the named key readers"),
        (
            delegate,
            "action=open&table=memo&granted=CREATE&denied=USE&denied=DELETE",
            "memo CREATE USE DELETE Close",
        ),
        (delegate, "action=open_key&system_key=sweep_keys", "sweep_keys system key"),
        (delegate, "action=unrestrict", "has all that its user has"),
        (
            "rules",
            "action=add&effect=refuse&role=reviewer&operation=delete&table=memo",
            "reviewer may not delete on memo",
        ),
        (
            "entitlements",
            "action=set&name=quota&user_tier=member&resource_tier=closed&value=7",
            "member closed 7",
        ),
        ("entitlements", "action=party_tier&party=team&tier=member", "team member Remove"),
        ("entitlements", "action=resource_tier&resource=atlas&tier=open", "atlas open Remove"),
    ] {
        save(&mut eve, page, fields).1.shows(200, &[shown]).hides(&["<i>"]);
    }
    let bob = acl.connect_as("bob").await.unwrap();
    assert_eq!(bob.table("memo").permissions(1).await.unwrap(), Permission::USE);
    assert_eq!(
        bob.entitlements()
            .for_user(&Entitlement::<u32>::new("quota"), bob.user(), "atlas")
            .await
            .unwrap(),
        Some(7)
    );
    submit(
        &mut eve,
        "entitlements",
        "action=set&name=quota&user_tier=guest&resource_tier=open&value=\"7\"",
    )
    .shows(422, &["takes values like"]);
    submit(&mut eve, delegate, "action=open&table=memo&granted=READ")
        .shows(409, &["open already", "USE DELETE Close"]);
    eve.get(&user.replace("user", "group")).shows(404, &[]);
    submit(&mut eve, group, "action=add_member&party=team").shows(422, &["member of itself"]);
    eve.get("roles").shows(200, &["Role box memo System keys", "clerk READ CREATE sweep_keys"]);
    eve.get("privileges").shows(200, &["publish USE", "reviewer"]);
    eve.get("audit?party=team").shows(200, &["eve member team"]);
    eve.get("users?q=THERIN").shows(200, &["cat inactive"]).hides(&[">bob<"]);

    submit(&mut eve, key, "action=remove").shows(409, &["rows still use"]);
    save(&mut eve, MEMO, "action=detach_key");
    for page in [key, delegate, project, role, group, user] {
        save(&mut eve, page, "action=remove");
        eve.get(page).shows(404, &[]);
    }
    for number in 0..50 {
        root.users().create(format!("user {number:02}")).await.unwrap();
    }
    eve.get("users").shows(200, &["user 46 Next"]).hides(&["user 47"]);
    eve.get("users?page=1").shows(200, &["User user 47", "Previous"]).hides(&["Next"]);
    assert_eq!(root.users().list(Page::ALL).await.unwrap().len(), 53);
}

on_each_engine!(
    lets_in_only_logged_in_users_and_genuine_forms,
    an_owner_shares_and_others_see_no_more_than_they_may,
    an_administrator_manages_every_kind_of_record,
);
