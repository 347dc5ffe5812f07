//! One batch of filling in owners.

use std::collections::BTreeMap;

use super::{Done, Source, problem};
use crate::directory::check_name;
use crate::error::Result;
use crate::guard::Session;
use crate::registry::TableId;
use crate::sql::{Column, Key, Lock, Sql, bind, in_keys, sql};
use crate::store::audit::{self, Note};
use crate::store::{Change, parties};

pub(super) async fn fill(
    session: Session<'_>,
    source: &Source,
    table: TableId,
    owner: &Column,
    picked: &[(Key, String)],
) -> Result<Done> {
    let (db, table) = (session.db, session.registry().get(table));
    if table.is_tree() {
        session.lock_state().await?;
    }
    // The application may have changed them since they were picked.
    let these = in_keys("t", &table.key, picked.iter().map(|row| &row.0));
    let rows = source.read(db, these, Sql::of(db.engine.lock(Lock::Change))).await?;
    let keys: Vec<_> = rows.iter().map(|row| &row.0).collect();
    let disowned = audit::disowned(db, table, &keys).await?;

    let is_name = |name: &&str| check_name("user", name).is_ok();
    let names = rows.iter().map(|row| row.1.as_str()).filter(is_name).collect();
    let users = parties::find_users(db, &names).await?;
    let (mut owned, mut done) = (BTreeMap::<_, Vec<&Key>>::new(), Done::default());
    for (key, name) in &rows {
        match users.get(name) {
            _ if disowned.contains(&audit::record(key)) => {
                done.problems.push(problem(key, "its owner was taken away"));
            }
            Some(user) => owned.entry(*user).or_default().push(key),
            None => {
                done.problems.push(problem(key, format_args!("there is no user `{name:.255}`")))
            }
        }
    }
    let mut notes = Vec::new();
    for (user, keys) in owned {
        let these = in_keys(table.sql(), &table.key, keys.iter().copied());
        let set = sql!("{owner.quoted} = {bind(user.get())}");
        db.execute(sql!("UPDATE {table.sql()} SET {set} WHERE {these}")).await?;
        for key in keys {
            notes.push(Note::on_row(table, key, "owner").about(user).becoming("owner"));
        }
    }
    done.changed = notes.len();
    session.note(notes).await?;
    if table.is_tree() && done.changed > 0 {
        session.announce(Change::Tree).await?;
    }
    Ok(done)
}
