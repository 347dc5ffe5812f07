//! Files that use named keys, end times, rules, delegates, entitlements, logins and the audit trail.

use acl_testkit::{Scratch, on_each_engine};

use crate::command::{manual, test, test_on};
use crate::files::assert_each_is_named;

on_each_engine!(every_kind_of_policy_holds);

async fn every_kind_of_policy_holds(scratch: &Scratch) {
    test_on(&scratch.url, include_str!("policy.toml")).assert_passed(58);
}

const MISSES: &str = r#"[expect]
checks = [
  { party = "ann", row = "control:blank", may = "get", target = "donor" },
  { party = "ann", row = "sample:liver", may_not = "set", target = "volume" },
  { party = "root", delegate = "importer", row = "sample:liver", can = "read" },
]
who = [{ row = "control:blank", may = "approve", users = ["ann"] }]
creates = [{ user = "bob", type = "sample", allowed = true }]
system_keys = [{ user = "ann", holds = "manage_users", lacks = "shutdown" }]
entitlements = [
  { name = "gene_limit", party = "ann", resource = "atlas", value = 20 },
  { name = "gene_limit", user_tier = "guest", resource_tier = "paid", value = 20 },
]
logins = [{ user = "ann", password = "correct horse", allowed = false }]
history = [{ row = "control:blank", party = "ann", changes = [] }]
"#;

const EXPLAINED: &str = r#"news.toml:52: FAILED
  expected that ann may get donor on control:blank
    ann does not have the operation get donor on control blank
      - get is refused by the rule that anyone may not get donor on sample
      - grants it: ann owns control blank

news.toml:53: FAILED
  expected that ann may not set volume on sample:liver
    ann has the operation set volume on sample liver
      - grants it: sample liver uses the key bench, which gives lab USE; ann is in lab

news.toml:54: FAILED
  expected that root can read sample:liver
    root does not have READ on sample liver
      - READ is refused by the delegate's limits
      - grants it: root may do everything

news.toml:56: FAILED
  bob is there, but not expected
    bob has the operation approve on control blank
      - approve is allowed by the rule that reviewer may approve on any table
      - not enough: control blank is shared with bob for READ
      - holds: bob is reviewer of control blank

news.toml:57: FAILED
  expected that bob may create a row of sample

news.toml:58: FAILED
  expected that ann holds manage_users
  expected that ann lacks shutdown

news.toml:60: FAILED
  expected 20 for gene_limit, but found 5000
    ann has the tier subscriber, and atlas paid; the nearest entry is for subscriber on paid

news.toml:61: FAILED
  expected 20 for gene_limit, but found no value

news.toml:63: FAILED
  expected that ann may not log in

news.toml:64: FAILED
  expected [] for ann in the history of control:blank, but found ["owner"]

0 passed, 10 failed
"#;

#[test]
fn the_manuals_example_holds_and_misses_are_explained_in_its_words() {
    let example = manual("toml")[1];
    test(example).assert_passed(10);
    let run = test(format!("{}{MISSES}", example.split_once("[expect]").unwrap().0));
    assert_eq!((run.code, &*run.out, &*run.err), (Some(1), EXPLAINED, ""), "\n{}", run.out);
}

/// What is replaced in the manual's example | by what | the line and the message.
const MISTAKES: &str = r#"
["reviewer"] | ["reviewer", "owner"] | 2: `owner` is built in
{ refuse = "get" | { refuse = "gets" | 5: unknown operation `gets`; did you mean `get`?
{ refuse = "get" | { refuse = "get", allow = "set" | 5: a rule has either `allow` or `refuse`
{ refuse = "get" | { refuse = "delete" | 5: `delete` has no target
{ refuse = "get" | { refuse = "add" | 5: unknown type `donor`
"get", type = "sample" | "get", type = "sampel" | 5: unknown type `sampel`; did you mean `sample`?
"get", type = "sample", target = "donor" | "get", target = "doner" | 5: unknown column `doner`; did you mean `donor`?
"get", type = "sample", target = "donor" | "get", target = "volume" | 5: `volume` cannot be hidden
"get", type = "sample", target = "donor" | "access", target = "share" | 5: unknown target `share`; did you mean `shares`?
"approve", to = "reviewer" | "approve", to = "reviewr" | 7: unknown access role `reviewr`; did you mean `reviewer`?
approve = "write" | approve = "wirte" | 11: unknown permission `wirte`; did you mean `write`?
approve = "write" | set = "write" | 11: `set` is built in
cat = { disabled | kat = { disabled | 15: unknown user `kat`; did you mean `cat`?
disabled = true | disable = true | 15: unknown key `disable`; did you mean `disabled`?
{ bob = 2020 | { bop = 2020 | 18: unknown entry of `members` `bop`; did you mean `bob`?
2020-01-31 | 2020-01-31T12:00:00 | 18: in `bob`: expected a date or a time with its zone
2020-01-31 | "soon" | 18: in `bob`: expected a date or a time with its zone
write = "use" | write = "us" | 21: unknown permission `us`; did you mean `use`?
kind_of = "sample" | kind_of = "samples" | 22: unknown type `samples`; did you mean `sample`?
kind_of = "sample" | kind_of = "control" | 22: a loop: `control` is a kind of `control`
["shutdown"] } | ["shutdwn"] } | 25: unknown system key `shutdwn`; did you mean `shutdown`?
{ lab = "use" } | { lad = "use" } | 28: unknown party `lad`; did you mean `lab`?
{ lab = "use" } | { lab = "delete" } | 28: access denied: DELETE is missing on `named key` (it is above
{ sample = "read" } | { smaple = "read" } | 31: unknown type `smaple`; did you mean `sample`?
importer = { | importer = { restricted = false, | 31: `importer` is not restricted
["free", "paid"] | [] | 35: the list is empty; name a tier
{ tier = "paid" | { tier = "payd" | 38: unknown resource tier `payd`; did you mean `paid`?
lab = "subscriber" | lab = "subscribed" | 38: unknown user tier `subscribed`; did you mean `subscriber`?
value = 20 | value = nan | 42: in `value`: expected a value that JSON can hold
"paid", value = 5000 | "paid", value = "many" | 43: `gene_limit` takes values like 20
"subscriber", resource_tier = "paid" | "guest", resource_tier = "free" | 43: these tiers have a value already
named_key = "bench" | named_key = "bank" | 47: unknown named key `bank`; choose from `bench`
named_key = "bench" | named_key = "bench", deny = { bob = "use" } | 47: `sample:liver` uses a named key
{ bob = "reviewer" } | { bob = "Reviewer" } | 48: unknown access role `Reviewer`; did you mean `reviewer`?
share = { bob = "read" } | until = { bob = 2999-01-01 } | 48: unknown entry of `share` `bob`
may = "set", | can = "use", | 52: `target` belongs to an operation
may_not = "get", target = "donor" | may_not = "get", target = "volume" | 53: unknown column `volume`
may = "approve" | may = "aprove" | 54: unknown operation `aprove`; did you mean `approve`?
may = "approve" | may = "create" | 54: `create` is about a row to come
"importer", row | "imported", row | 55: unknown delegate `imported`; did you mean `importer`?
can = "use" | can = "use", may = "get" | 57: give either `can`, or `may`
user = "bob" | user = "lab" | 58: unknown user `lab`
"manage_users" | "manage_user" | 59: unknown system key `manage_user`; did you mean `manage_users`?
name = "gene_limit" | name = "gene_limits" | 60: unknown entitlement `gene_limits`; did you mean `gene_limit`?
resource = "atlas" | resource = "atlass" | 60: unknown resource `atlass`; did you mean `atlas`?
resource = "atlas" | resource_tier = "paid" | 60: give either `party` and `resource`
"ann", password | "anne", password | 61: unknown user `anne`; did you mean `ann`?
"bob", changes | "rob", changes | 62: unknown party `rob`; did you mean `bob`?
"#;

#[test]
fn each_mistake_is_named_with_its_line() {
    assert_each_is_named(manual("toml")[1], MISTAKES);
}
