//! Application processes on one database. Each is this test program, run again as a node that
//! takes commands on its standard input.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use acl_orm::{Permission, Privilege, Result};
use acl_testkit::{Scratch, on_each_engine};
use sea_orm::{DatabaseConnection, TransactionTrait};

use crate::site::*;

on_each_engine!(
    each_obeys_the_others,
    all_migrate_and_register_at_once,
    one_is_killed_in_mid_write
);

/// Holds the database's URL in a process that is to be a node.
const NODE: &str = "ACL_TEST_NODE";
/// Sets a node's answers apart from what the test harness prints.
const ANSWER: &str = "answer: ";

pub struct Process {
    child: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Process {
    pub fn start(url: &str) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "processes::a_node_answers", "--nocapture"]).env(NODE, url);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut process =
            Self { output: BufReader::new(child.stdout.take().unwrap()).lines(), child };
        assert_eq!(process.answer(), "connected");
        process
    }

    fn tell(&mut self, command: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{command}").unwrap();
    }

    fn next_answer(&mut self) -> Option<String> {
        self.output.find_map(|line| Some(line.ok()?.split_once(ANSWER)?.1.to_owned()))
    }

    fn answer(&mut self) -> String {
        self.next_answer().expect("the node has ended")
    }

    pub fn ask(&mut self, command: &str) -> String {
        self.tell(command);
        self.answer()
    }

    fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

#[test]
fn a_node_answers() {
    match std::env::var(NODE) {
        Ok(url) => acl_testkit::block_on(serve(&url)),
        Err(_) => {
            assert!(Process::start("sqlite::memory:").ask("start a").contains("no such table"))
        }
    }
}

async fn serve(url: &str) {
    let (pool, mut node) = (acl_testkit::connect(url, 1).await, None);
    println!("{ANSWER}connected");
    for line in std::io::stdin().lines() {
        let line = line.unwrap();
        let (command, argument) = line.split_once(' ').unwrap_or((&line, ""));
        if node.is_none() && command != "start" {
            node = Some(Node::open(&pool).await);
        }
        let answer = match &node {
            Some(node) => obey(node, command, argument.parse().unwrap_or_default()).await,
            None => register(&pool, argument).await,
        };
        println!("{ANSWER}{}", answer.unwrap_or_else(|error| error.to_string()));
    }
}

/// Answers with the codes of a privilege that every node declares, and of this node's own.
async fn register(pool: &DatabaseConnection, own: &str) -> Result<String> {
    start(pool).await?;
    let [common, own] = ["common", own].map(Privilege::named);
    let declared = declare(pool).privilege(common.clone(), READ).privilege(own.clone(), READ);
    let root = declared.build().await?.connect_as_root();
    Ok(format!("{} {}", root.permission(common)?.bits(), root.permission(own)?.bits()))
}

async fn obey(node: &Node, command: &str, id: i64) -> Result<String> {
    let (Node { ann, .. }, bob) = (node, node.bob.user());
    // A doc and its share, which are to be stored both or neither.
    let begin_doc = async |id: i64| {
        let transaction = ann.begin().await?;
        run(&transaction, &format!("INSERT INTO doc (id) VALUES ({id})")).await?;
        transaction.table("doc").share_until(id, bob, READ, far_off(id as u64)).await?;
        Result::<_>::Ok(transaction)
    };
    match command {
        "list" => return Ok(format!("{:?}", docs(&node.bob).await)),
        "edit" => drop(run(&node.bob, &format!("UPDATE doc SET n = n + 1 WHERE id = {id}")).await?),
        "lend" => ann.table("doc").share(id, bob, Permission::WRITE).await?,
        "show" => ann.table("folder").share(id, bob, READ).await?,
        "deny" => ann.table("doc").deny(id, bob, READ).await?,
        "unshare" => ann.table("doc").unshare(id, bob).await?,
        "disable" => node.acl.connect_as_root().users().set_disabled(bob, true).await?,
        "leave-open" => std::mem::forget(begin_doc(id).await?),
        _ => {
            for id in id.. {
                begin_doc(id).await?.commit().await?;
                println!("{ANSWER}{id}");
            }
        }
    }
    Ok("done".to_owned())
}

async fn each_obeys_the_others(scratch: &Scratch) {
    Node::first(&scratch.pool).await;
    take_turns(&scratch.url);
    assert_verified(&scratch.url).await;
}

/// Three processes change access in turn, and each of them obeys at once.
pub fn take_turns(url: &str) {
    let mut processes = [(); 3].map(|()| Process::start(url));
    let denied = "access denied: WRITE is missing on `doc`";
    let steps = [
        ("lend 1", "[1]", "done"),
        ("show 1", "[1, 2]", "done"),
        ("unshare 1", "[1, 2]", denied),
        ("deny 2", "[1]", denied),
        ("lend 1", "[1]", "done"),
    ];
    for (turn, (change, seen, edited)) in steps.into_iter().enumerate() {
        assert_eq!(processes[turn % 3].ask(change), "done");
        for process in &mut processes {
            assert_eq!([process.ask("list"), process.ask("edit 1")], [seen, edited], "{change}");
        }
    }
    assert_eq!(processes[0].ask("disable"), "done");
    assert_eq!(processes.map(|mut process| process.ask("list")), ["[]"; 3]);
}

async fn all_migrate_and_register_at_once(scratch: &Scratch) {
    let Scratch { pool, url, .. } = scratch;
    create_tables(pool).await;
    let mut processes = [(); 4].map(|()| Process::start(url));
    for (process, privilege) in processes.iter_mut().zip(["a", "b", "c", "d"]) {
        process.tell(&format!("start {privilege}"));
    }
    let codes = processes.map(|mut process| process.answer());
    let root = declare(pool).build().await.unwrap().connect_as_root();
    let code =
        |name| root.permission(Privilege::new(name)).unwrap_or_else(|_| panic!("{codes:?}")).bits();
    assert_eq!(codes, ["a", "b", "c", "d"].map(|own| format!("{} {}", code("common"), code(own))));
    assert_eq!(root.declarations().await.unwrap().privileges.len(), 5);
    for (count, table) in [(1, "acl_migrations"), (2, "acl_role_key WHERE kind = 1")] {
        assert_eq!(numbers(pool, &format!("SELECT COUNT(*) FROM {table}")).await.unwrap(), [count]);
    }
    assert_verified(url).await;
}

async fn one_is_killed_in_mid_write(scratch: &Scratch) {
    let node = Node::first(&scratch.pool).await;
    let mut process = Process::start(&scratch.url);
    assert_eq!(process.ask("leave-open 3"), "done");
    assert!(docs(&node.bob).await.is_empty());
    process.kill();
    // Its locks went with it, and so did the id of its key.
    node.ann.table("doc").share(1, node.cat.user(), READ).await.unwrap();
    assert_eq!((docs(&node.ann).await, docs(&node.bob).await), (vec![1, 2], vec![]));

    let mut acknowledged = Vec::new();
    for round in 1..=6 {
        let mut process = Process::start(&scratch.url);
        acknowledged.extend([process.ask(&format!("churn {round}000")), process.answer()]);
        std::thread::sleep(std::time::Duration::from_micros(round * 2_300));
        process.kill();
        acknowledged.extend(std::iter::from_fn(|| process.next_answer()));
    }
    assert!(!node.is_all_shared(0).await);
    let (stored, shared) = (docs(&node.ann).await, docs(&node.bob).await);
    assert_eq!(stored[2..], shared, "a doc is there without its share");
    assert!(
        acknowledged.iter().all(|id| shared.contains(&id.parse().unwrap())),
        "{acknowledged:?}"
    );
    assert_verified(&scratch.url).await;
}
