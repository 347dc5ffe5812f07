//! Random worlds, writes and statements, held to a naive model of the access rules.
//!
//! Each round builds a world from its own seed. `ACL_TEST_SEED` sets the first seed and
//! `ACL_TEST_ROUNDS` the number of rounds. `ACL_TEST_EXTRA_SEED` adds one more round. A failure
//! prints the seed and the steps of its round.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod administer;
mod audit;
mod corners;
mod dice;
mod entities;
mod generate;
mod generate_policy;
mod grammar;
mod in_memory;
mod model;
mod perform;
mod questions;
mod round;
mod schema;
mod schemas;
mod sequences;
mod stage;
mod statements;
mod tiers;
mod twins;

use schemas::writes_to_random_schemas_do_what_they_do_without_the_hidden_rows;
use sequences::writes_and_questions_agree_with_the_model;
use statements::statements_see_a_database_without_the_hidden_rows;
use tiers::entitlements_and_tokens_agree_with_the_model;
use twins::no_outcome_depends_on_a_hidden_value;

acl_testkit::on_each_engine!(
    writes_and_questions_agree_with_the_model,
    statements_see_a_database_without_the_hidden_rows,
    entitlements_and_tokens_agree_with_the_model,
    writes_to_random_schemas_do_what_they_do_without_the_hidden_rows,
    no_outcome_depends_on_a_hidden_value,
);
