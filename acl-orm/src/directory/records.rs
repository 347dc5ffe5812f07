//! The steps that changes of the directory have in common. Each leaves its note in the audit trail.

use acl_core::{PartyId, Permission};

use super::{Member, check_name, find_named, taken};
use crate::clock;
use crate::error::Result;
use crate::guard::Session;
use crate::sql::{Sql, bind, sql};
use crate::store::audit::{self, Note};
use crate::store::{Counter, Principal, State, parties};

impl Member {
    fn pair(self, id: i64, party: PartyId) -> [(&'static str, i64); 2] {
        [(self.party_column, party.get()), (self.of.1, id)]
    }

    fn note(self, id: i64, party: PartyId) -> Note {
        Note::on(self.of.0, id, "member").about(party)
    }
}

impl Session<'_> {
    pub(crate) async fn note(self, notes: impl IntoIterator<Item = Note> + Send) -> Result<()> {
        audit::write(self.db, self.actor, notes).await
    }

    /// Adds a record with a name of its own to `table`, under `id` or a new one.
    pub(super) async fn add_named(
        self,
        table: &'static str,
        what: &str,
        name: &str,
        id: Option<i64>,
        rest: &[(&'static str, i64)],
    ) -> Result<i64> {
        check_name(what, name)?;
        let kind = rest.iter().find(|column| column.0 == "kind");
        let is_taken = match kind {
            Some((_, kind)) => parties::find(self.db, *kind, name).await?.is_some(),
            None => find_named(self.db, table, name).await?.is_some(),
        };
        if is_taken {
            return Err(taken(what, name));
        }
        let id = match id {
            Some(id) => id,
            None => State::next_id(self.db, Counter::Record).await?,
        };
        let columns =
            Sql::list(["id", "name"].into_iter().chain(rest.iter().map(|column| column.0)));
        let values = Sql::list(
            [bind(id), self.db.engine.text(name)]
                .into_iter()
                .chain(rest.iter().map(|column| bind(column.1))),
        );
        self.db.execute(sql!("INSERT INTO {table} ({columns}) VALUES ({values})")).await?;
        let owner = rest.iter().find(|column| column.0 == "owner_id").map(|column| column.1);
        let party = kind.map(|_| id).or(owner).map(PartyId::new);
        self.note([Note { party, ..Note::on(table, id, "create") }.becoming(name)]).await?;
        Ok(id)
    }

    /// Removes a record of `table`, after the rows that mention it.
    pub(super) async fn remove_named(
        self,
        table: &'static str,
        mentions: &[(&'static str, &'static str)],
        id: i64,
    ) -> Result<()> {
        let name = self
            .db
            .row(sql!("SELECT name FROM {table} WHERE id = {bind(id)}"), |row| row.text())
            .await?;
        self.delete_all(mentions, id).await?;
        self.delete_all(&[(table, "id")], id).await?;
        let party = (table == "acl_party").then_some(PartyId::new(id));
        self.note([Note { party, ..Note::on(table, id, "remove") }.changing(name, None)]).await
    }

    /// Deletes, from each table in turn, the rows whose column holds `id`.
    pub(crate) async fn delete_all(
        self,
        mentions: &[(&'static str, &'static str)],
        id: i64,
    ) -> Result<()> {
        for (table, column) in mentions {
            self.db.execute(sql!("DELETE FROM {table} WHERE {column} = {bind(id)}")).await?;
        }
        Ok(())
    }

    /// Replaces the row of a table that relates two records; `None` removes it. Returns the values
    /// of its other `columns` before and after.
    pub(super) async fn relate<const N: usize>(
        self,
        table: &'static str,
        pair: [(&'static str, i64); 2],
        columns: [&'static str; N],
        values: Option<[i64; N]>,
    ) -> Result<(Option<[i64; N]>, Option<[i64; N]>)> {
        let row = sql!(
            " FROM {table} WHERE {}",
            Sql::join(pair.map(|(column, id)| sql!("{column} = {bind(id)}")), " AND ")
        );
        let read = |row: &mut crate::sql::Reader<'_>| {
            let mut old = [0; N];
            old.iter_mut().try_for_each(|slot| row.integer().map(|value| *slot = value))?;
            Ok(old)
        };
        let was = self.db.row(sql!("SELECT {Sql::list(columns)}{row}"), read).await?;
        self.db.execute(sql!("DELETE{row}")).await?;
        if let Some(values) = values {
            let names = Sql::list(pair.map(|part| part.0).into_iter().chain(columns));
            let values = Sql::list(pair.map(|part| part.1).into_iter().chain(values).map(bind));
            self.db.execute(sql!("INSERT INTO {table} ({names}) VALUES ({values})")).await?;
        }
        Ok((was, values))
    }

    /// Makes `party` a member until `ends_at`, or with `None` no member.
    pub(super) async fn set_member(
        self,
        of: Member,
        id: i64,
        party: PartyId,
        ends_at: Option<i64>,
    ) -> Result<()> {
        let (was, became) = self
            .relate(of.table, of.pair(id, party), ["ends_at"], ends_at.map(|end| [end]))
            .await?;
        let describe = |[end]: [i64; 1]| format!("member{}", clock::until(end));
        self.note([of.note(id, party).changing(was.map(describe), became.map(describe))]).await
    }

    /// Sets the level of a member; NONE makes it no member.
    pub(super) async fn set_level(
        self,
        principal: &Principal,
        of: Member,
        id: i64,
        party: PartyId,
        level: Permission,
        ends_at: i64,
    ) -> Result<()> {
        if !level.is_empty() {
            parties::get(self.db, party).await?;
            self.require_may_give_to(principal, party)?;
        }
        let values = (!level.is_empty()).then_some([level.bits().cast_signed(), ends_at]);
        let (was, became) =
            self.relate(of.table, of.pair(id, party), ["granted", "ends_at"], values).await?;
        let describe = |[level, end]: [i64; 2]| {
            principal
                .lattice
                .describe(Permission::from_bits(level.cast_unsigned()).unwrap_or_default())
                + &clock::until(end)
        };
        self.note([of.note(id, party).changing(was.map(describe), became.map(describe))]).await
    }

    pub(super) async fn set_owner(
        self,
        principal: &Principal,
        table: &'static str,
        id: i64,
        was: PartyId,
        owner: PartyId,
    ) -> Result<()> {
        parties::get(self.db, owner).await?;
        self.require_may_give_to(principal, owner)?;
        self.db
            .execute(sql!(
                "UPDATE {table} SET owner_id = {bind(owner.get())} WHERE id = {bind(id)}"
            ))
            .await?;
        let note = |party| Note::on(table, id, "owner").about(party);
        self.note(
            [note(was).ending("owner"), note(owner).becoming("owner")]
                .into_iter()
                .filter(|_| was != owner),
        )
        .await
    }
}
