//! Groups and rows that are their own ancestors.

use std::collections::{BTreeMap, BTreeSet};

use super::{Finding, Flaw};
use crate::base::error::Result;
use crate::base::sql::{Db, Sql, sql};
use crate::schema::registry::Registry;
use crate::schema::row_key::RowKey;
use crate::store::{Store, parties};

/// How many members of loops a finding names.
const MOST_NAMED: usize = 10;

impl Store<'_> {
    pub async fn loops(self, registry: &Registry) -> Result<Vec<Finding>> {
        let of_groups = of_groups(self.db).await?;
        Ok(of_groups.into_iter().chain(of_rows(self.db, registry).await?).collect())
    }
}

async fn of_groups(db: Db<'_>) -> Result<Option<Finding>> {
    let query = sql!(
        "SELECT p.name, g.name FROM acl_membership m JOIN acl_party p ON p.id = m.member_id \
         JOIN acl_party g ON g.id = m.group_id WHERE p.kind = {parties::GROUP}"
    );
    let edges = db.rows(query, |row| Ok((row.text()?, row.text()?))).await?;
    Ok(finding(
        "acl_membership",
        "groups are members of themselves; remove one membership",
        in_loops(edges),
    ))
}

async fn of_rows(db: Db<'_>, registry: &Registry) -> Result<Vec<Finding>> {
    let (trees, mut edges) =
        (|| registry.tables().iter().filter(|table| table.is_tree()), Vec::new());
    for table in trees() {
        let Some(context) = &table.context else { continue };
        let parents = registry.get(context.table);
        let columns = table
            .key
            .iter()
            .map(|key| key.select("t"))
            .chain(parents.key.iter().map(|key| key.select("p")));
        let query = sql!(
            "SELECT {Sql::list(columns)} FROM {table.sql()} t JOIN {parents.sql()} p ON {}",
            context.joins("t", "p")
        );
        edges.extend(
            db.rows(query, |row| {
                Ok(((table.id, row.key(&table.key)?), (parents.id, row.key(&parents.key)?)))
            })
            .await?,
        );
    }
    let looped = in_loops(edges);
    let of_table = trees().filter_map(|table| {
        let keys =
            looped.iter().filter(|row| row.0 == table.id).map(|row| RowKey::of(&row.1).to_string());
        finding(
            &table.name.to_string(),
            "rows are their own ancestors; clear the parent of one",
            keys.collect(),
        )
    });
    Ok(of_table.collect())
}

fn finding(table: &str, problem: &str, names: BTreeSet<String>) -> Option<Finding> {
    let (count, named) = (names.len(), names.into_iter().take(MOST_NAMED).collect::<Vec<_>>());
    let detail = format!("{count} {problem}: {}", named.join("; "));
    (count > 0).then(|| Finding::new(Flaw::Loop, table, detail, false))
}

/// The nodes on loops, or between two of them.
fn in_loops<N: Ord + Clone>(edges: Vec<(N, N)>) -> BTreeSet<N> {
    let reversed = |edges: Vec<(N, N)>| edges.into_iter().map(|(from, to)| (to, from)).collect();
    without_sources(reversed(without_sources(edges))).into_iter().map(|edge| edge.0).collect()
}

/// Peels off the nodes that nothing leads to, until there are none.
fn without_sources<N: Ord + Clone>(edges: Vec<(N, N)>) -> Vec<(N, N)> {
    let (mut onward, mut incoming) = (BTreeMap::<N, Vec<N>>::new(), BTreeMap::<N, usize>::new());
    for (from, to) in edges {
        *incoming.entry(to.clone()).or_default() += 1;
        onward.entry(from).or_default().push(to);
    }
    let mut sources: Vec<_> =
        onward.keys().filter(|node| !incoming.contains_key(node)).cloned().collect();
    while let Some(source) = sources.pop() {
        for next in onward.remove(&source).unwrap_or_default() {
            let left = incoming.entry(next.clone()).or_insert(1);
            *left -= 1;
            sources.extend((*left == 0).then_some(next));
        }
    }
    onward
        .into_iter()
        .flat_map(|(from, tos)| tos.into_iter().map(move |to| (from.clone(), to)))
        .collect()
}
