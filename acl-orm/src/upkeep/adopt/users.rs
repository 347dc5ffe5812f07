//! One batch of importing users.

use std::collections::BTreeSet;

use acl_core::PartyId;

use super::{Done, problem};
use crate::directory::check_name;
use crate::error::Result;
use crate::guard::Session;
use crate::sql::{Key, Sql, bind, sql};
use crate::store::audit::Note;
use crate::store::{Change, Counter, State, parties};

pub(super) async fn add(session: Session<'_>, rows: &[(Key, String)]) -> Result<Done> {
    let (db, mut names, mut problems) = (session.db, BTreeSet::new(), Vec::new());
    for (key, name) in rows {
        match check_name("user", name) {
            Ok(()) => drop(names.insert(name.as_str())),
            Err(error) => problems.push(problem(key, error)),
        }
    }
    session.lock_state().await?;
    let known = parties::find_users(db, &names).await?;
    names.retain(|name| !known.contains_key(*name));
    if names.is_empty() {
        return Ok(Done { changed: 0, problems });
    }
    let ids = State::next_ids(db, Counter::Record, names.len()).await?;
    let users = || ids.clone().zip(&names);
    let values =
        users().map(|(id, name)| sql!("({bind(id)}, {parties::USER}, {db.engine.text(name)})"));
    db.execute(sql!("INSERT INTO acl_party (id, kind, name) VALUES {Sql::list(values)}")).await?;
    let notes = users().map(|(id, name)| {
        Note::on("acl_party", id, "create").about(PartyId::new(id)).becoming(name)
    });
    session.note(notes.collect::<Vec<_>>()).await?;
    session.announce(Change::Directory).await?;
    Ok(Done { changed: names.len(), problems })
}
