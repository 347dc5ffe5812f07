//! The `acl` command.

mod commands;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::Exit;

/// Row-level access control for SeaORM.
#[derive(Parser)]
#[command(name = "acl", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Build each scenario file's world in a scratch database, and check its expectations
    Test(commands::test::Arguments),
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let exit = match Arguments::try_parse() {
        Ok(Arguments { command: Command::Test(arguments) }) => commands::test::run(arguments).await,
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => {
            let _ = write!(std::io::stderr(), "{}", without_urls(error.to_string()));
            Exit::Error
        }
    };
    ExitCode::from(exit as u8)
}

/// A usage error repeats the argument, and a misplaced URL may hold a password.
fn without_urls(message: String) -> String {
    std::env::args_os().fold(message, |message, argument| {
        match argument.to_string_lossy().split_once("://") {
            Some((_, rest)) => message.replace(&format!("://{rest}"), "://..."),
            None => message,
        }
    })
}
