//! An application's database, which the command knows only by its stored descriptors.

use std::io::Write;
use std::process::{Command, Stdio};

use acl_orm::migrations::{AccessColumns, Migrator, MigratorTrait, SchemaManager};
use acl_orm::{AccessRole, Acl, Descriptor, Entitlement, Kind, Permission, Privilege};
use acl_testkit::Scratch;
use sea_orm::ConnectionTrait;

use crate::command::Run;

pub const PASSWORD: &str = "a long password";

/// Ann owns the boxes 1 (`Cabinet`) and 2 (`Drawer`, in 1), and the memo 1 (in 2). Bob owns memo 2.
pub async fn open(scratch: &Scratch) -> Acl {
    let (pool, manager) = (&scratch.pool, SchemaManager::new(&scratch.pool));
    Migrator::up(pool, None).await.unwrap();
    let mut builder = Acl::builder(pool.clone())
        .privilege(Privilege::new("publish"), Permission::USE)
        .access_role(AccessRole::new("reviewer"))
        .tiers(&["guest", "member"], &["open", "closed"])
        .entitlement(&Entitlement::<u32>::new("quota"));
    for table in ["box", "memo"] {
        let columns = "id BIGINT PRIMARY KEY, title VARCHAR(99), box_id BIGINT, FOREIGN KEY (box_id) REFERENCES box (id)";
        pool.execute_unprepared(&format!("CREATE TABLE {table} ({columns})")).await.unwrap();
        AccessColumns::shareable(table)
            .inherit("inherit")
            .context("box_id")
            .up(&manager)
            .await
            .unwrap();
        let descriptor = Descriptor::new(table, Kind::Shareable, &["id"])
            .label("title")
            .context("box_id", "box");
        builder = builder.secure_table(
            descriptor
                .owner("owner_id")
                .item_key("item_key")
                .project_key("project_key")
                .inherit("inherit"),
        );
    }
    let acl = builder.build().await.unwrap();
    let root = acl.connect_as_root();
    let (ann, bob) =
        (root.users().create("ann").await.unwrap(), root.users().create("bob").await.unwrap());
    for rows in [
        format!(
            "box (id, title, box_id, owner_id) VALUES (1, 'Cabinet', NULL, {ann}), (2, 'Drawer', 1, {ann})"
        ),
        format!(
            "memo (id, title, box_id, owner_id) VALUES (1, '<b>Plan</b> 100%', 2, {ann}), (2, 'Diary', NULL, {bob})"
        ),
    ] {
        pool.execute_unprepared(&format!("INSERT INTO {rows}")).await.unwrap();
    }
    acl
}

pub fn command(scratch: &Scratch, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_acl"));
    command.args(line.split(' ')).env("DATABASE_URL", &scratch.url);
    command
}

pub fn run_with(mut command: Command, input: &str) -> Run {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // It may have ended without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let (pid, output) = (child.id(), child.wait_with_output().unwrap());
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { pid, code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

/// Runs the command with [`PASSWORD`] on its input, and asserts its exit code and a part of its output.
#[track_caller]
pub fn expect(scratch: &Scratch, line: &str, code: i32, part: &str) -> String {
    let run = run_with(command(scratch, line), &format!("{PASSWORD}\r\n"));
    assert!(!run.out.contains(PASSWORD) && !run.err.contains(PASSWORD), "{line}: {run:?}");
    assert_eq!(run.code, Some(code), "{line}: {run:?}");
    let said = if code < 2 { run.out } else { run.err };
    assert!(said.contains(part), "{line}: `{part}` is missing in {said:?}");
    said
}
