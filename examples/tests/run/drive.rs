//! The drive example over HTTP: the extractor, and errors as statuses.

use std::process::Command;

use acl_testkit::web::{Served, Visitor};

pub fn serve() -> Served {
    Served::start(Command::new(env!("CARGO_BIN_EXE_drive")).env("PORT", "0"), "is at ")
}

#[test]
fn handlers_without_permission_code_answer_401_403_and_404() {
    let served = serve();
    let mut stranger = Visitor::new(&served.address);
    stranger.get("documents").shows(401, &[]);
    assert_eq!(stranger.get("access").header("location"), "./access/tables");
    assert_eq!(stranger.get("access/tables").header("location"), "/");
    stranger.cookies.insert("drive_user".to_owned(), "root".to_owned());
    stranger.get("documents").shows(401, &[]);

    let [mut ann, mut dan] = ["ann", "dan"].map(|user| {
        let mut visitor = Visitor::new(&served.address);
        visitor.post("", &[("user", user)]).shows(303, &[]);
        visitor
    });
    ann.get("documents").shows(200, &["Launch plan Plans", "Salaries"]).hides(&["Reading list"]);
    dan.get("documents").shows(200, &["Launch plan"]).hides(&["Plans", "Salaries", "Handbook"]);
    let text = [("title", "Mine"), ("body", "now")];
    for path in ["documents/3", "documents/99"] {
        for answer in
            [dan.get(path), dan.post(path, &text), dan.post(&format!("{path}/delete"), &[])]
        {
            assert_eq!((answer.status, &*answer.body), (404, "not found"), "{path}");
        }
    }
    dan.post("documents/2", &text).shows(403, &["WRITE is missing"]);
    dan.post("documents/2/delete", &[]).shows(403, &["DELETE is missing"]);
    dan.post("documents", &text).shows(403, &["CREATE is missing"]);
    ann.post("documents/2", &text).shows(303, &[]);
    dan.get("documents/2").shows(200, &["Mine"]);
    let created = ann.post("documents", &text).shows(303, &[]).header("location")[1..].to_owned();
    ann.post(&format!("{created}/delete"), &[]).shows(303, &[]);
    ann.get(&created).shows(404, &[]);
}
