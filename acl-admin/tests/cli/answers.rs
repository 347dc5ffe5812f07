//! Expectations that hold, and expectations that do not.

use acl_testkit::{Scratch, on_each_engine};

use crate::command::{manual, start, test, test_on};

on_each_engine!(every_feature_holds_and_every_kind_of_miss_is_explained);

const MISSES: &str = r#"users = ["ida", "kim"]
groups = { staff = ["ida"] }
types = { box = {} }
rows = { "box:a" = { share = { staff = "use" } }, "box:b" = { owner = "kim" } }
[expect]
who = [{ row = "box:a", can = "read", users = ["kim"] }]
lists = [{ party = "ida", type = "box", can = "read", rows = ["box:b"] }]
checks = [
  { party = "ida", row = "box:a", can = ["read", "write"], cannot = ["use", "delete"] },
  { party = "staff", row = "box:b", can = "read" },
  { party = "kim", row = "box:b", can = "full" },
]
"#;

const EXPLAINED: &str = "\
news.toml:6: FAILED
  ida is there, but not expected
    ida has READ on box a
      - grants it: box a is shared with staff for USE; ida is in staff
  kim is expected, but missing
    kim does not have READ on box a: no ownership, share, role or project leads there

news.toml:7: FAILED
  box:a is there, but not expected
    ida has READ on box a
      - grants it: box a is shared with staff for USE; ida is in staff
  box:b is expected, but missing
    ida does not have READ on box b: no ownership, share, role or project leads there

news.toml:9: FAILED
  expected that ida can write box:a
    ida does not have WRITE on box a
      - not enough: box a is shared with staff for USE; ida is in staff
  expected that ida cannot use box:a
    ida has USE on box a
      - grants it: box a is shared with staff for USE; ida is in staff

news.toml:10: FAILED
  expected that staff can read box:b
    staff does not have READ on box b: no ownership, share, role or project leads there

1 passed, 4 failed
";

async fn every_feature_holds_and_every_kind_of_miss_is_explained(scratch: &Scratch) {
    test_on(&scratch.url, include_str!("features.toml")).assert_passed(20);
    let run = test_on(&scratch.url, MISSES);
    assert_eq!((run.code, &*run.out, &*run.err), (Some(1), EXPLAINED, ""));
}

#[test]
fn the_manual_shows_what_the_command_prints() {
    let (example, printed) = (manual("toml")[0], manual("text"));
    test(example).assert_passed(5);
    let run = test(example.replace(r#"cannot = "read""#, r#"can = "read""#));
    assert_eq!((run.code, &*run.out), (Some(1), printed[0]));
    test(example.replace(r#"party = "noor""#, r#"party = "nor""#)).assert_refused(printed[1]);
}

#[test]
fn files_have_worlds_of_their_own_and_one_count() {
    let files = [("a", MISSES.as_bytes()), ("b", manual("toml")[0].as_bytes()), ("empty", b"")];
    let run = start(&files, &["test", "a", "b", "empty", "b"]).finish();
    assert_eq!((run.code, run.out.lines().last()), (Some(1), Some("11 passed, 4 failed")));
}
