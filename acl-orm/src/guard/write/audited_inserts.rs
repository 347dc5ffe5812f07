//! Finds the rows that an insert created, which the statement itself does not tell.

use std::collections::{BTreeMap, BTreeSet};

use acl_core::PartyId;

use super::create::{InsertTerms, Proposal, guarded_columns};
use super::{Changes, Rights, notes};
use crate::base::error::{Error, Result};
use crate::base::sql::{
    Column, Db, Key, LOOKUP_CHUNK, Predicate, among_values, bind, in_keys, sql,
};
use crate::decide::{LoadedRows, RowFacts};
use crate::guard::session::Session;
use crate::schema::registry::Table;
use crate::store::rows::{read_facts, select_facts};

/// Rows of an upsert that the user may not create. It stands if each of them meets a row to update.
pub(super) struct ForbiddenInserts<'a> {
    table: &'a Table,
    /// Holds on any row that one of them could become.
    alike: Predicate,
    before: BTreeSet<Key>,
    pub refusal: Error,
}

impl<'a> ForbiddenInserts<'a> {
    /// `refusal` is what checking all of `rows` together gave.
    pub async fn among(
        rights: Rights<'a>,
        table: &'a Table,
        rows: &[&Proposal<'_>],
        terms: &InsertTerms<'_>,
        refusal: Error,
    ) -> Result<Self> {
        let guarded = guarded_columns(table);
        let cells = |row: &Proposal<'_>, columns: &[&Column]| {
            columns.iter().map(|column| row.cell(column).clone()).collect::<Key>()
        };
        let mut groups = BTreeMap::<Key, Vec<&Proposal<'_>>>::new();
        rows.iter().for_each(|row| groups.entry(cells(row, &guarded)).or_default().push(row));
        let mut refused: Vec<&Proposal<'_>> = Vec::new();
        for group in groups.values() {
            match rights.check_creation(table, group, terms).await {
                Err(Error::Denied(_) | Error::NotFound(_)) => refused.extend(group),
                checked => checked?,
            }
        }
        // The refusal may be for how they go together.
        if refused.is_empty() {
            refused.extend(rows);
        }
        // Not by their keys, which the engine may make up or a trigger may change.
        let alike = among_values("t", &guarded, refused.iter().map(|row| cells(row, &guarded)));
        let before = keys_where(rights.session.db, table, alike.clone()).await?;
        Ok(Self { table, alike, before, refusal })
    }

    /// A row that was `updated` may have come to look like one of them.
    pub async fn require_none(&self, db: Db<'_>, updated: Option<&Changes<'_>>) -> Result<()> {
        // Otherwise a new row could have taken the key of one.
        let updated = updated.filter(|changes| changes.needs_fixed_keys());
        let updated: BTreeSet<_> = updated.into_iter().flat_map(Changes::keys).collect();
        let after = keys_where(db, self.table, self.alike.clone()).await?;
        match after.iter().all(|key| self.before.contains(key) || updated.contains(key)) {
            true => Ok(()),
            false => Err(self.refusal.clone()),
        }
    }
}

pub(super) async fn keys_where(
    db: Db<'_>,
    table: &Table,
    condition: Predicate,
) -> Result<BTreeSet<Key>> {
    let query =
        sql!("SELECT {} FROM {table.sql()} t WHERE {condition}", table.select_identity("t"));
    let keys = db.rows(query, |row| table.read_identity(row)).await?;
    keys.iter().try_for_each(|key| table.require_whole_key(key))?;
    Ok(keys.into_iter().collect())
}

/// New rows that start with more than their creator for an owner. An insert does not say which keys
/// it made up, so those rows are looked for past the highest key there was.
pub(super) struct AuditedInserts<'a> {
    table: &'a Table,
    keys: Vec<Key>,
    highest: Option<i64>,
    /// The owner and keys of each.
    expected: BTreeSet<[Option<i64>; 3]>,
}

fn ids(facts: &RowFacts) -> [Option<i64>; 3] {
    [facts.owner.map(PartyId::get), facts.item_key, facts.project_key]
}

impl<'a> AuditedInserts<'a> {
    pub async fn expect(
        rights: Rights<'_>,
        table: &'a Table,
        proposals: &[&Proposal<'_>],
        may_exist: bool,
    ) -> Result<Option<Self>> {
        let plain = [
            table
                .owner
                .as_ref()
                .map(|_| rights.principal.acting(rights.session.actor.user()).get()),
            None,
            None,
        ];
        let mut audited_inserts =
            Self { table, keys: Vec::new(), highest: None, expected: BTreeSet::new() };
        let mut lacks_keys = false;
        for proposal in proposals {
            let ids = ids(&proposal.facts(table)?);
            if ids != plain {
                audited_inserts.expected.insert(ids);
                let key = proposal.link(&table.key);
                lacks_keys |= key.is_none();
                audited_inserts.keys.extend(key);
            }
        }
        if may_exist && !audited_inserts.keys.is_empty() {
            let these = in_keys("t", &table.key, &audited_inserts.keys);
            let existing = keys_where(rights.session.db, table, these).await?;
            audited_inserts.keys.retain(|key| !existing.contains(key));
        }
        if lacks_keys && table.has_integer_key() {
            let highest =
                rights.session.db.engine.integer(sql!("COALESCE(MAX({}), 0)", table.key_list("t")));
            audited_inserts.highest = rights
                .session
                .db
                .row(sql!("SELECT {highest} FROM {table.sql()} t"), |row| row.integer())
                .await?;
        }
        Ok((!audited_inserts.expected.is_empty()).then_some(audited_inserts))
    }

    pub async fn note(&self, session: Session<'_>) -> Result<()> {
        let (table, mut loaded) = (self.table, LoadedRows::new(session.registry()));
        let later = self
            .highest
            .map(|highest| Predicate::When(sql!("{} > {bind(highest)}", table.key_list("t"))));
        let mut rows = BTreeMap::new();
        for picked in self
            .keys
            .chunks(LOOKUP_CHUNK)
            .map(|keys| in_keys("t", &table.key, keys))
            .chain(later)
            .collect::<Vec<_>>()
        {
            let query = sql!(
                "SELECT {} FROM {table.sql()} t WHERE {picked}",
                select_facts(session.registry(), table, "t")
            );
            rows.extend(session.db.rows(query, |row| read_facts(table, row)).await?);
        }
        rows.retain(|_, facts| self.expected.contains(&ids(facts)));
        session
            .store()
            .load_support(&mut loaded, table, &rows.values().collect::<Vec<_>>())
            .await?;
        let notes = rows.iter().flat_map(|(key, facts)| {
            let blank =
                RowFacts { owner: None, item_key: None, project_key: None, ..facts.clone() };
            notes::of_row(table, key, (&blank, &loaded), (facts, &loaded))
        });
        session.note(notes.collect::<Vec<_>>()).await
    }
}
