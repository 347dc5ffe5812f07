//! The commands that work on an application's database.

use acl_orm::TokenTerms;
use acl_testkit::{Scratch, on_each_engine};
use serde_json::{Value, json};

use crate::office::{self, PASSWORD, expect};

fn json_of(scratch: &Scratch, line: &str, code: i32) -> Value {
    serde_json::from_str(&expect(scratch, &format!("{line} --json"), code, "")).unwrap()
}

async fn migrates_up_and_down(scratch: &Scratch) {
    expect(scratch, "migrate status", 1, "run `acl migrate up`");
    expect(scratch, "user list", 2, "run `acl migrate up`");
    expect(scratch, "migrate up --as ann", 2, "leave out --as");
    expect(scratch, "migrate up", 0, "up to date");
    assert_eq!(json_of(scratch, "migrate status", 0), json!({ "up_to_date": true, "format": 1 }));
    expect(scratch, "user add ann", 0, "added");
    expect(scratch, "migrate down", 2, "--yes");
    expect(scratch, "user list", 0, "ann\tuser\tactive");
    expect(scratch, "migrate down --yes", 0, "dropped");
    expect(scratch, "migrate status", 1, "missing");
}

async fn manages_the_directory_within_the_acting_users_rights(scratch: &Scratch) {
    let acl = office::open(scratch).await;
    let short = office::run_with(office::command(scratch, "init eve"), "short\n");
    assert!(short.code == Some(2) && short.err.contains("at least 8"), "{short:?}");
    assert_eq!(expect(scratch, "user list eve", 0, ""), "", "a refused init leaves nothing");
    for (line, code, part) in [
        ("user disable ann", 0, ""),
        ("init ann", 2, "disabled"),
        ("user enable ann", 0, ""),
        ("init eve", 0, "2 secured tables"),
        ("init bob", 2, "there is an administrator already"),
        ("user add cat --as bob", 3, "manage_users"),
        ("user add cat --as eve", 0, "added the user cat"),
        ("user add cat", 2, "already"),
        ("user add dan --as nobody", 4, "`nobody`"),
        ("user password cat", 0, "set the password"),
        ("user disable bob", 0, "disabled"),
        ("user list B", 0, "bob\tuser\tinactive"),
        ("user enable bob", 0, "enabled"),
        ("user expire bob --until 2001-01-01", 2, "has passed"),
        ("user expire bob --until 2999-05-17T09:30:00.5+02:00", 2, "is no time"),
        ("user expire bob --until 18446744073709551615s1000000000ns", 2, "is no time"),
        ("user expire bob --until 2999-05-17T09:30:00Z", 0, "expiry"),
        ("user expire bob --until 30d", 0, "expiry"),
        ("group add bob", 0, "added"),
        ("group add-member bob ann --until 2999-01-02T03:04", 0, "ann is in bob"),
        ("group members bob", 0, "ann\tuser\t-\t2999-01-02T03:04:00Z"),
        ("role add reader", 0, "added"),
        ("role grant reader memo raed", 2, "`raed` is no permission"),
        ("role grant reader nemo read", 4, "`nemo`"),
        ("role grant reader memo read,create", 0, "READ | CREATE"),
        ("role grant-key reader create_projects", 0, "gives"),
        ("role show reader", 0, "memo\tREAD | CREATE\n-\tcreate_projects"),
        ("role add-member reader bob", 2, "write `user:bob` or `group:bob`"),
        ("role add-member reader group:bob", 0, "has the role"),
        ("check ann read memo 2", 0, "yes"),
        ("project add launch --as cat", 3, "create_projects"),
        ("project add launch --as ann", 0, "added"),
        ("project add-member launch cat write --as ann", 0, "WRITE"),
        ("project members launch", 0, "cat\tuser\tWRITE"),
        ("project list", 0, "launch\tann"),
        ("place launch use memo 1 --as ann", 0, "at most USE"),
        ("check cat use memo 1", 1, "no"),
        ("check cat use memo 1 --project launch", 0, "yes"),
        ("project remove-member launch cat", 0, ""),
        ("check cat use memo 1 --all-projects", 1, "no"),
        ("group remove-member bob ann", 0, ""),
        ("check ann read memo 2", 1, "no"),
        ("role add-member reader anonymous", 0, ""),
        ("user add anonymous", 0, ""),
        ("role remove-member reader anonymous", 2, "`user:anonymous` or `builtin:anonymous`"),
        ("check builtin:anonymous read memo 2", 0, "yes"),
        ("check user:anonymous read memo 2", 1, "no"),
        ("user remove anonymous", 0, ""),
        ("user add --json", 2, r#"{"error":"invalid""#),
        ("role remove reader", 0, "removed"),
        ("group remove bob", 0, "removed"),
        ("user remove bob", 0, "removed"),
    ] {
        expect(scratch, line, code, part);
    }
    let second = json_of(scratch, "user list --limit 2 --page 2", 0);
    assert_eq!(second, json!([{ "name": "eve", "kind": "user", "state": "active" }]));
    for user in ["eve", "cat"] {
        acl.logins().log_in(user, PASSWORD, TokenTerms::default()).await.unwrap();
    }
}

async fn shares_and_answers_questions(scratch: &Scratch) {
    office::open(scratch).await;
    for (line, code, part) in [
        ("check bob read memo 1", 1, "no"),
        ("check bob read memo 9", 4, "not found"),
        ("share bob write box 1 --as bob", 4, "not found"),
        ("share bob write,publish box 1 --as ann --until 1h", 0, "WRITE | publish"),
        ("check bob publish memo 1", 0, "yes"),
        ("check bob op:set:title memo 1", 0, "yes"),
        ("share bob full memo 1 --as bob", 3, "SET_PERMISSION"),
        ("who-can write memo 1 --as bob", 3, "SET_PERMISSION"),
        ("who-can write memo 1", 0, "ann\tuser\tactive\nbob\tuser"),
        ("who-can write memo 2 --users", 0, "root\tuser\tactive\nbob\tuser"),
        ("deny bob write memo 1", 0, "denies"),
        ("explain bob write memo 1", 1, "memo 1 denies WRITE to bob"),
        ("lift-deny bob memo 1", 0, ""),
        ("explain bob write memo 1", 0, "memo 1 is under box 2, under box 1"),
        ("unshare bob box 1", 0, ""),
        ("check bob read memo 1", 1, "no"),
        ("transfer ann memo 2 --as bob", 0, "ann owns memo 2"),
        ("audit --as bob", 3, "inspect_access"),
        ("audit --party bob --limit 1", 0, "owner\tbob\tmemo\t2"),
        ("sweep --as bob", 3, "sweep_keys"),
        ("sweep", 0, "removed 2 item keys"),
    ] {
        expect(scratch, line, code, part);
    }
    let why = json_of(scratch, "explain ann delete memo 2", 0);
    assert_eq!((&why["held"], &why["paths"][0]["source"]), (&json!("FULL"), &json!("owner")));
    let history = json_of(scratch, "audit box 1", 0);
    assert_eq!(
        (&history[0]["by"], &history[1]["by"], &history[1]["for"]),
        (&json!("root"), &json!("ann"), &json!("bob"))
    );
    assert_eq!(json_of(scratch, "unshare bob memo 1 --as bob", 4)["error"], "not_found");
}

on_each_engine!(
    migrates_up_and_down,
    manages_the_directory_within_the_acting_users_rights,
    shares_and_answers_questions
);

#[test]
fn needs_a_database_and_never_prints_its_password() {
    let run = |arguments: &[&str]| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_acl"));
        command.args(arguments).env_remove("DATABASE_URL");
        office::run_with(command, "")
    };
    run(&["user", "list"]).assert_refused("DATABASE_URL");
    let folder = tempfile::tempdir().unwrap();
    let missing = format!("sqlite://{}", folder.path().join("typo.db").display());
    run(&["user", "list", "--database-url", &missing]).assert_refused("unable to open");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
    assert_eq!(run(&["migrate", "up", "--database-url", &missing]).code, Some(0));
    let malformed =
        run(&["user", "list", "--database-url", "postgres://ann:hunter/2@localhost/app"]);
    malformed.assert_refused("malformed");
    assert!(!malformed.err.contains("hunter"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(run(&["completions", shell]).out.contains("who-can"), "{shell}");
    }
}
