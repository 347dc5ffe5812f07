//! Every kind of change at once, on some nodes, beside readers on all of them.

use std::cell::Cell;

use acl_orm::{Connection, Error, PartyId, Permission, Result};
use acl_testkit::{Scratch, on_each_engine};
use futures_util::future::{join_all, join4};

use crate::site::*;

on_each_engine!(between_two_nodes, on_a_pool_of_one_connection);

const ROUNDS: u64 = 4;

async fn between_two_nodes(scratch: &Scratch) {
    let nodes =
        [Node::first(&scratch.pool).await, Node::open(&scratch.another_pool(4).await).await];
    storm(&nodes).await;
    assert_verified(&scratch.url).await;
}

async fn on_a_pool_of_one_connection(scratch: &Scratch) {
    let nodes = [Node::first(&scratch.another_pool(1).await).await];
    storm(&nodes).await;
    assert_eq!(nodes[0].acl.connect_as_root().repair(|_| ()).await.unwrap(), []);
    assert_verified(&scratch.url).await;
}

/// A way of giving Bob one doc and taking it back.
#[derive(Clone, Copy, Debug)]
enum Way {
    Share = 10,
    LiftDeny,
    MoveDoc,
    MoveFolder,
    Membership,
    Transfer,
    CreateAndDelete,
    DeleteFolder,
}

struct Lane {
    way: Way,
    /// How many changes have begun or ended, so it is even while none is under way.
    edges: Cell<u64>,
    /// The nodes that have read between two changes, as bits.
    read_by: Cell<u64>,
}

/// The folder 2 is open to Bob, and the folder 1 is not.
pub async fn storm(nodes: &[Node]) {
    use Way::*;
    let Node { acl, ann, bob, .. } = &nodes[0];
    let team = acl.connect_as_root().groups().create("team").await.unwrap();
    for rows in [
        "folder (id, folder_id) VALUES (2, NULL), (3, 1), (4, NULL), (5, NULL)",
        "doc (id, folder_id) VALUES (10, 1), (11, 1), (12, 1), (13, 3), (14, 1), (15, 1)",
    ] {
        run(ann, &format!("INSERT INTO {rows}")).await.unwrap();
    }
    ann.table("folder").share(2, bob.user(), READ).await.unwrap();
    ann.table("doc").share(Membership as i64, team, READ).await.unwrap();
    ann.table("doc").deny(LiftDeny as i64, bob.user(), READ).await.unwrap();
    ann.table("doc").move_to(LiftDeny as i64, Some(2.into())).await.unwrap();

    let ways =
        [Share, LiftDeny, MoveDoc, MoveFolder, Membership, Transfer, CreateAndDelete, DeleteFolder];
    let lanes = ways.map(|way| Lane { way, edges: Cell::new(0), read_by: Cell::new(0) });
    let is_over = || lanes.iter().all(|lane| lane.edges.get() > 4 * ROUNDS);
    let sweeps = async {
        let mut swept = 0;
        for node in nodes.iter().cycle().take_while(|_| !is_over()) {
            swept +=
                persist(async || node.acl.connect_as_root().sweep().await).await.unwrap().item_keys;
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
        swept
    };
    let readers =
        nodes.iter().enumerate().map(|(number, node)| read(&node.bob, number, &lanes, is_over));
    let writers = lanes.iter().map(|lane| lane.give_and_take(nodes, team));
    let (swept, ..) = join4(sweeps, join_all(readers), join_all(writers), crowd(nodes)).await;
    assert!(swept > 0, "no sweep met a key");
    assert!(docs(bob).await.is_empty());
}

/// Contention that outlasts the library's own attempts changes nothing, so it is tried again.
async fn persist<T>(call: impl AsyncFn() -> Result<T>) -> Result<T> {
    for _ in 0..10 {
        match call().await {
            Err(Error::Contended(_)) => {}
            settled => return settled,
        }
    }
    call().await
}

impl Lane {
    async fn give_and_take(&self, nodes: &[Node], team: PartyId) {
        for (step, node) in (0..2 * ROUNDS).zip(nodes.iter().cycle().skip(self.way as usize)) {
            self.edges.update(|edges| edges + 1);
            persist(async || self.change(node, team, step).await).await.unwrap();
            self.edges.update(|edges| edges + 1);
            self.read_by.set(0);
            while self.read_by.get().count_ones() < nodes.len() as u32 {
                tokio::time::sleep(std::time::Duration::from_millis(2)).await;
            }
        }
        self.edges.update(|edges| edges + 1);
    }

    async fn change(&self, node: &Node, team: PartyId, step: u64) -> Result<()> {
        let (root, ann, bob) = (node.acl.connect_as_root(), &node.ann, node.bob.user());
        let (id, gives, docs) = (self.way as i64, step.is_multiple_of(2), ann.table("doc"));
        let place = Some(if gives { 2 } else { 1 }.into());
        let sql = async |sql: &str| run(ann, sql).await.map(drop);
        match (self.way, gives) {
            (Way::Share, true) => docs.share_until(id, bob, READ, far_off(step)).await,
            (Way::Share, false) => docs.unshare(id, bob).await,
            (Way::LiftDeny, true) => docs.lift_deny(id, bob).await,
            (Way::LiftDeny, false) => docs.deny(id, bob, READ).await,
            (Way::MoveDoc, _) => docs.move_to(id, place).await,
            (Way::MoveFolder, _) => ann.table("folder").move_to(3, place).await,
            (Way::Membership, true) => root.groups().add_member(team, bob).await,
            (Way::Membership, false) => root.groups().remove_member(team, bob).await,
            (Way::Transfer, _) => root.table("doc").transfer(id, gives.then_some(bob)).await,
            (Way::CreateAndDelete, true) => {
                sql("INSERT INTO doc (id, folder_id) VALUES (16, 2)").await
            }
            (Way::CreateAndDelete, false) => sql("DELETE FROM doc WHERE id = 16").await,
            (Way::DeleteFolder, true) => {
                sql("DELETE FROM folder WHERE id = 6").await?;
                sql("INSERT INTO folder (id, folder_id) VALUES (6, 2)").await?;
                sql("INSERT INTO doc (id, folder_id) VALUES (17, 6)").await
            }
            // The same ids come back, in a place that Bob does not see.
            (Way::DeleteFolder, false) => {
                sql("DELETE FROM folder WHERE id = 6").await?;
                sql("INSERT INTO folder (id, folder_id) VALUES (6, 1)").await?;
                sql("INSERT INTO doc (id, folder_id) VALUES (17, 6)").await
            }
        }
    }
}

/// A read that begins after one change has returned, and ends before the next begins, has one right answer.
async fn read(bob: &Connection, node: usize, lanes: &[Lane], is_over: impl Fn() -> bool) {
    for turn in (0..).take_while(|_| !is_over()) {
        let before: Vec<_> = lanes.iter().map(|lane| lane.edges.get()).collect();
        let seen = persist(async || {
            match turn % 4 {
            0 => numbers(bob, "SELECT id FROM doc").await,
            1 => numbers(bob, "SELECT id FROM doc ORDER BY id DESC LIMIT 20").await,
            2 => streamed(bob, "SELECT id FROM doc").await,
            _ => numbers(bob, "SELECT MAX(id) FROM doc WHERE id IN (1, 10, 11, 12, 13, 14, 15, 16, 17) GROUP BY id").await,
        }
        });
        let seen = seen.await.unwrap();
        assert!(seen.iter().all(|id| *id >= 10), "{seen:?}");
        for (lane, edges) in lanes.iter().zip(before) {
            if edges == lane.edges.get() && edges.is_multiple_of(2) {
                let (sees, is_given) = (seen.contains(&(lane.way as i64)), edges % 4 == 2);
                assert_eq!(
                    sees,
                    is_given,
                    "{:?} after {} changes, in turn {turn}",
                    lane.way,
                    edges / 2
                );
                lane.read_by.update(|nodes| nodes | 1 << node);
            }
        }
    }
}

/// Changes that meet on the same rows.
async fn crowd(nodes: &[Node]) {
    let ann = |number: usize| &nodes[number % nodes.len()].ann;
    let enrol = async |number: usize| {
        let root = nodes[number % nodes.len()].acl.connect_as_root();
        let user = persist(async || root.users().create(number as u64).await).await.unwrap();
        persist(async || ann(number).table("doc").share(1, user, Permission::USE).await)
            .await
            .unwrap();
        persist(async || run(ann(number), "UPDATE doc SET n = n + 1 WHERE id < 3").await)
            .await
            .unwrap();
    };
    join_all((0..6).map(enrol)).await;
    assert_eq!(ann(0).table("doc").sharing(1).await.unwrap().shares.len(), 6, "a share is lost");
    assert_eq!(numbers(ann(1), "SELECT n FROM doc WHERE id < 3").await.unwrap(), [6, 6]);

    let nest = async |(number, (folder, parent)): (usize, (i64, i64))| {
        persist(async || ann(number).table("folder").move_to(folder, Some(parent.into())).await)
            .await
    };
    let halves = join_all([(4, 5), (5, 4)].into_iter().enumerate().map(nest)).await;
    assert!(
        matches!(halves[..], [Ok(()), Err(Error::Invalid(_))] | [Err(Error::Invalid(_)), Ok(())]),
        "{halves:?}"
    );
}
