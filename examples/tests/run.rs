//! Runs the examples as a user would.

#![allow(clippy::unwrap_used, reason = "a test that cannot go on has failed")]

use std::process::Command;

use acl_testkit::{Scratch, on_each_engine};

/// What the program prints, with runs of spaces made one.
fn output(program: &str, database_url: Option<&str>) -> String {
    let mut command = Command::new(program);
    command.env_remove("DATABASE_URL").envs(database_url.map(|url| ("DATABASE_URL", url)));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    text.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

#[test]
fn lab_shows_who_sees_what() {
    let text = output(env!("CARGO_BIN_EXE_lab"), None);
    let mut rest = text.as_str();
    for expected in [
        "bob samples: annotations: 0 protocols: 1",
        "eve samples: liver, kidney, serum annotations: 1 protocols: 0",
        "bob samples: serum annotations: 0",
        "cat samples: rack/liver, rack/kidney annotations: 1",
        "cat samples: rack/liver annotations: 1",
        "cat does not have READ on lab_sample 2",
        "dan samples: annotations: 0",
        "dan in kinases samples: liver annotations: 1",
        "drawn: 8 ml left",
        "refused: access denied: WRITE is missing on `lab_sample`",
    ] {
        assert!(rest.contains(expected), "`{expected}` is missing or out of order in:\n{text}");
        rest = rest.split_once(expected).unwrap().1;
    }
}

async fn lab_prints_the_same_on_every_engine_and_every_run(scratch: &Scratch) {
    let expected = output(env!("CARGO_BIN_EXE_lab"), None);
    for _ in 0..2 {
        assert_eq!(output(env!("CARGO_BIN_EXE_lab"), Some(&scratch.url)), expected);
    }
}

on_each_engine!(lab_prints_the_same_on_every_engine_and_every_run);
