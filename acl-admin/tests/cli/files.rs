//! Files as editors save them, and files that are wrong.

use crate::command::{manual, start, test};

#[test]
fn marks_line_ends_and_utf16_change_nothing() {
    let text = manual("toml")[0].replace("desk", "\"dësk🙂\"").replace('\n', "\r\n");
    for mark in ["", "\u{feff}"] {
        let encodings = |text: &str| {
            let text = format!("{mark}{text}");
            let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
        };
        for bytes in encodings(&text) {
            test(bytes).assert_passed(5);
        }
        for bytes in encodings(&text.replace("[roles]", "[rolls]")) {
            test(bytes).assert_refused("news.toml:14: unknown key `rolls`; did you mean `roles`?");
        }
    }
}

#[test]
fn unreadable_files_are_refused() {
    test(b"\nusers = [\"Zo\xeb\"]").assert_refused("news.toml:2: this is not UTF-8 or UTF-16");
    test(b"\xff\xfe#\0\n\0#").assert_refused("news.toml:2: this is not UTF-8 or UTF-16");
    test(b"\xff\xfe\0\0#\0\0\0").assert_refused("news.toml:1: this is not UTF-8 or UTF-16");
    test("#".repeat(1 << 20)).assert_passed(0);
    test("#".repeat((1 << 20) + 1)).assert_refused("news.toml:1: the file passes the limit");
    test(format!("users = {}", "[".repeat(100_000))).assert_refused("news.toml:1: not valid TOML");

    let files = [("good", manual("toml")[0].as_bytes()), ("bad", b"user = []")];
    let run = start(&files, &["test", "good", "absent", "bad"]).finish();
    run.assert_refused("absent: cannot read the file");
    run.assert_refused("bad:1: unknown key `user`");
}

/// What is replaced in the manual's example | by what | the line and the message.
const MISTAKES: &str = r#"
dependent = | dependant = | 12: unknown key `dependant`; did you mean `dependent`?
grants = | grant = | 15: unknown key `grant`; did you mean `grants`?
deny = | forbid = | 23: unknown key `forbid`; choose from `owner`, `parent`
checks = | check = | 27: unknown key `check`; did you mean `checks`?
cannot = "read" | canot = "read" | 30: unknown key `canot`; did you mean `cannot`?
["otto"] | ["Otto"] | 8: unknown party `Otto`; did you mean `otto`?
members = ["noor"] | members = ["nor"] | 15: unknown party `nor`; did you mean `noor`?
{ interns = "write" | { intern = "write" | 18: unknown party `intern`; did you mean `interns`?
{ desk = | { pubic = | 21: unknown party `pubic`; did you mean `public`?
["mia", "noor"] | ["mai"] | 33: unknown user `mai`; did you mean `mia`?
["mia", "noor"] | ["desk"] | 33: `desk` is a group
["mia", "noor"] | ["root"] | 33: `users` leaves out `root`
parent = "section:tips" | parent = "section:tip" | 24: unknown row `section:tip`; did you mean `section:tips`?
row = "section:tips" | row = "section:tisp" | 30: unknown row `section:tisp`; did you mean `section:tips`?
"comment:first" = | "coment:first" = | 24: unknown type `coment`; did you mean `comment`?
{ comment = | { comments = | 15: unknown type `comments`; did you mean `comment`?
type = "section" | type = "sections" | 32: unknown type `sections`; did you mean `section`?
{ election = | { elections = | 22: unknown project `elections`; did you mean `election`?
project = "election" | project = "electon" | 29: unknown project `electon`; did you mean `election`?
noor = "publish" | noor = "pubish" | 21: unknown permission `pubish`; did you mean `publish`?
cannot = "read" | cannot = "READ" | 30: unknown permission `READ`; did you mean `read`?
cannot = "read" | cannot = "create" | 30: `create` is about a type
cannot = "read" | cannot = [] | 30: this check expects nothing
noor = "publish" | noor = [] | 21: the list is empty
publish = ["write"] | Publish = [] | 4: permissions are lower-case
publish = ["write"] | publish = ["full"] | 4: `full` cannot be a part of an implication
publish = ["write"] | write = ["delete"] | 4: the built-in `write` cannot be made to imply
["otto"] | ["desk"] | 8: a loop: `desk` contains `interns` contains `desk`
owner = "mia", share | parent = "section:tips", share | 21: a loop: `section:tips` is under `section:news` is under `section:tips`
"noor", "otto"] | "mia"] | 1: `mia` is listed twice
"section:tips" = | "section:polls" = | 23: not valid TOML: duplicate key; keep one
"noor", "otto"] | "noor", "otto", "desk"] | 7: `desk` is a user too
"noor", "otto"] | "root"] | 1: `root` is built in
"noor", "otto"] | "a\u0000"] | 1: a name has 1 to 255 characters
["otto"] | ["public"] | 8: the built-in `public` cannot be in a group
["otto"] | "otto" | 8: in `interns`: expected a list
election = { owner | "*" = { owner | 18: `*` stands for all projects
comment = { parent | "a:b" = { parent | 12: the type `a:b` has a colon
"comment:first" = | comment = | 24: `comment` is not a row's name
parent = "section", dependent | dependent | 12: `comment` is dependent; give it a `parent`
{ parent = "section:tips" } | {} | 24: `comment:first` is dependent; give it a `parent`
{ parent = "section:tips" } | { owner = "mia" } | 24: `comment:first` is dependent, so it has no owner
{ parent = "section" } | {} | 22: the type `section` has no `parent`
rows = ["section:news", | rows = ["comment:first", | 32: `comment:first` does not fit here
party = "interns", type | type | 32: `party` is missing
"#;

#[test]
fn each_mistake_is_named_with_its_line() {
    assert_each_is_named(manual("toml")[0], MISTAKES);
}

pub fn assert_each_is_named(example: &str, mistakes: &str) {
    for mistake in mistakes.trim().lines() {
        let parts: Vec<_> = mistake.split(" | ").collect();
        assert_eq!(example.matches(parts[0]).count(), 1, "{mistake}");
        test(example.replace(parts[0], parts[1]))
            .assert_refused(&format!("error: news.toml:{}", parts[2]));
    }
}

#[test]
fn limits_are_named_with_their_line() {
    let section = |name: &str, value: &str, count: usize| {
        (0..count).fold(format!("[{name}]\n"), |text, n| text + &format!("n{n} = {value}\n"))
    };
    test(section("privileges", "[]", 48)).assert_passed(0);
    test(section("privileges", "[]", 49)).assert_refused(":50: a scenario has at most 48");
    test(section("types", "{}", 200)).assert_passed(0);
    test(section("types", "{}", 201)).assert_refused(":202: a scenario has at most 200");
}
