//! Digests and counters, against what they are derived from.

use std::collections::{BTreeSet, HashMap};

use acl_core::{ItemKey, ProjectKey};

use super::{Finding, Flaw};
use crate::base::error::Result;
use crate::base::sql::{Db, Lock, bind, sql};
use crate::store::Store;
use crate::store::keys::{self, StoredKey};

/// Begins the digest of a key that rows may go on using, but that no new share finds.
const RETIRED: &str = "retired:";

const COUNTED: [(&str, &str); 8] = [
    ("last_id", "acl_party"),
    ("last_id", "acl_role"),
    ("last_id", "acl_role_key"),
    ("last_id", "acl_project"),
    ("last_id", "acl_rule"),
    ("last_id", "acl_delegate"),
    ("last_item_key", "acl_item_key"),
    ("last_project_key", "acl_project_key"),
];

impl Store<'_> {
    pub async fn out_of_step(self, mends: bool) -> Result<Vec<Finding>> {
        let db = self.db;
        let mut findings = Vec::new();
        for (counter, table) in COUNTED {
            let highest = || sql!("(SELECT MAX(id) FROM {table})");
            if db.finds(sql!("SELECT 1 FROM acl_state WHERE {counter} < {highest()}")).await? {
                if mends {
                    db.execute(sql!("UPDATE acl_state SET {counter} = {highest()}")).await?;
                }
                let detail = format!("`{counter}` is behind the ids in `{table}`");
                findings.push(Finding::new(Flaw::OutOfStep, "acl_state", detail, mends));
            }
        }
        findings.extend(digests::<ItemKey>(db, mends).await?);
        findings.extend(digests::<ProjectKey>(db, mends).await?);
        Ok(findings)
    }
}

/// A key with the digest of other entries would be handed to whoever asks for those.
async fn digests<K: StoredKey>(db: Db<'_>, mends: bool) -> Result<Vec<Finding>> {
    let (mut findings, mut after) = (Vec::new(), 0);
    loop {
        let query = sql!(
            "SELECT id, digest FROM {K::TABLE} WHERE digest IS NOT NULL AND id > \
             {bind(after)} ORDER BY id LIMIT 1000"
        );
        let stored = db.rows(query, |row| Ok((row.integer()?, row.text()?))).await?;
        let Some(last) = stored.last() else { return Ok(findings) };
        after = last.0;
        let (ids, mut loaded) =
            (stored.iter().map(|key| key.0).collect::<BTreeSet<_>>(), HashMap::<_, K>::new());
        Store::on(db).load_keys(&ids, Lock::None, &mut loaded).await?;
        for (id, digest) in stored {
            if digest.starts_with(RETIRED)
                || loaded.get(&id).is_none_or(|key| keys::digest(&key.rows()) == digest)
            {
                continue;
            }
            if mends {
                let retired = db.engine.text(&format!("{RETIRED}{id}"));
                db.execute(sql!("UPDATE {K::TABLE} SET digest = {retired} WHERE id = {bind(id)}"))
                    .await?;
            }
            let detail =
                format!("the entries of key {id} were changed; review the rows that use it");
            findings.push(Finding::new(Flaw::OutOfStep, K::TABLE, detail, mends));
        }
    }
}
