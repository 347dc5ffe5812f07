//! The formula, interpreted on the fields of an entity's models, with all that it needs loaded.

use std::collections::HashSet;
use std::sync::Arc;

use acl_core::{Atom, Formula, Logic, Request};
use sea_orm::{EntityTrait, FromQueryResult, IdenStatic, Iterable, ModelTrait, QueryTrait, Value};

use super::session::Session;
use crate::base::error::{Error, Result};
use crate::base::sql::{Cell, Column, IdSet, Reader, Snippet, Sql, sql};
use crate::decide::ColumnTest;
use crate::filter::keyring::{Census, ExistingKeys, Keyring, Members, SetId};
use crate::filter::{Filter, load_keys_of};
use crate::schema::registry::{Reference, Table};
use crate::store::key_sets::is_inverted;

/// An entity's column, and how the database holds it.
type Field<C> = (C, Column);

/// A test of a model's fields.
#[derive(Clone)]
pub(crate) enum FieldTest<C> {
    IsNull(C),
    IsTrue(C),
    IsMine(Field<C>, Arc<IdSet>),
    In(Vec<Field<C>>, Arc<Members>),
    IsKey(Field<C>, Arc<ExistingKeys>),
    /// The fields hold what they hold in one of the models that these were [spelled] from.
    Like(Vec<C>, Arc<HashSet<String>>),
}

impl<C: Copy> FieldTest<C> {
    pub fn passes(&self, value: &impl Fn(C) -> Value) -> bool {
        let cell = |(field, column): &Field<C>| column.cell(&value(*field)).unwrap_or(Cell::Null);
        match self {
            Self::IsNull(field) => !value(*field).is_some(),
            Self::IsTrue(field) => value(*field) == Value::Bool(Some(true)),
            Self::IsMine(field, parties) => {
                matches!(cell(field), Cell::Integer(id) if parties.contains(id))
            }
            Self::IsKey(field, keys) => {
                matches!(cell(field), Cell::Integer(id) if keys.may_have(id))
            }
            Self::Like(fields, known) => known.contains(&spelled(fields, value)),
            Self::In(fields, members) => match fields.as_slice() {
                [field] => members.contains(&[cell(field)]),
                fields => members.contains(&fields.iter().map(cell).collect::<Vec<_>>()),
            },
        }
    }
}

fn spelled<C: Copy>(fields: &[C], value: &impl Fn(C) -> Value) -> String {
    format!("{:?}", fields.iter().map(|field| value(*field)).collect::<Vec<_>>())
}

/// What a model of `E` must pass for the user to be allowed `request`. The session is a snapshot.
pub(crate) async fn model_tests<E: EntityTrait>(
    session: Session<'_>,
    table: &Table,
    request: &Request,
) -> Result<Formula<FieldTest<E::Column>>> {
    let keyring = session.keyring().await?;
    let principal = &keyring.principal;
    let formula =
        principal.on_columns(table, &principal.permits(session.registry(), table, request));
    let fields = E::Column::iter()
        .filter_map(|field| Some((field, table.physical.column(field.as_str())?.clone())));
    let mut loader = Loader::<E> { session, table, keyring, fields: fields.collect() };
    let mut loaded = Vec::<(&ColumnTest<'_>, Formula<_>)>::new();
    for test in formula.terms() {
        if loaded.iter().all(|(known, _)| *known != test) {
            loaded.push((test, loader.load(*test).await?));
        }
    }
    let each = |test: &ColumnTest<'_>| {
        Formula::any(loaded.iter().filter(|(known, _)| *known == test).map(|found| found.1.clone()))
    };
    Ok(formula.evaluate(&each))
}

struct Loader<'a, E: EntityTrait> {
    session: Session<'a>,
    table: &'a Table,
    keyring: Arc<Keyring>,
    fields: Vec<Field<E::Column>>,
}

impl<E: EntityTrait> Loader<'_, E> {
    async fn load(&mut self, test: ColumnTest<'_>) -> Result<Formula<FieldTest<E::Column>>> {
        let (link, rows) = match test {
            ColumnTest::IsNull(column) => {
                return Ok(Formula::Term(FieldTest::IsNull(self.field(column)?.0)));
            }
            ColumnTest::IsTrue(column) => {
                return Ok(Formula::Term(FieldTest::IsTrue(self.field(column)?.0)));
            }
            ColumnTest::IsMine(column) => {
                let parties = self.keyring.parties.clone();
                return Ok(Formula::Term(FieldTest::IsMine(self.field(column)?, parties)));
            }
            ColumnTest::KeyIn(column, set) => {
                let too_many = "the user has too many keys to check in memory; use `can_each`";
                let keys = self
                    .set(SetId::Keys(set))
                    .await?
                    .ok_or_else(|| Error::Invalid(too_many.to_owned()))?;
                let field = self.field(column)?;
                let mut tests = vec![FieldTest::In(vec![field.clone()], keys)];
                if is_inverted(set) {
                    tests.extend(
                        self.existing_keys().await?.map(|keys| FieldTest::IsKey(field, keys)),
                    );
                }
                return Ok(Formula::all(tests.into_iter().map(Formula::Term)));
            }
            // A model that was read from the table has the parent that its foreign key vouches for.
            ColumnTest::Exists(_) => return Ok(true.into()),
            ColumnTest::Inherited(link, atom) | ColumnTest::OnParent(link, atom) => {
                (link, self.rows_holding(link, atom).await?)
            }
            ColumnTest::Sees(link) => {
                let end = self.session.registry().get(link.table);
                (link, self.keys_of(end, self.filter().rows_seen(end)).await?)
            }
        };
        let fields =
            link.columns.iter().map(|column| self.field(column)).collect::<Result<Vec<_>>>()?;
        let mut tests = Vec::new();
        if !link.is_spelled_alike() || !link.columns.iter().all(Column::is_plain_in_models) {
            tests.push(
                self.as_stored(link, test, fields.iter().map(|field| field.0).collect()).await?,
            );
        }
        tests.extend(link.compares_alike().then_some(FieldTest::In(fields, rows)));
        Ok(Formula::any(tests.into_iter().rev().map(Formula::Term)))
    }

    fn field(&self, column: &Column) -> Result<Field<E::Column>> {
        self.fields.iter().find(|field| field.1 == *column).cloned().ok_or_else(|| {
            Error::Invalid(format!(
                "the entity has no field for `{}.{}`",
                self.table.name, column.name
            ))
        })
    }

    /// `None` if no key has been removed.
    async fn existing_keys(&self) -> Result<Option<Arc<ExistingKeys>>> {
        let last = self.keyring.state.last_item_key;
        let shared = match &self.keyring.census {
            Census::All => return Ok(None),
            Census::Only(keys) => keys.upgrade(),
            Census::Unknown => None,
        };
        match shared {
            Some(keys) => Ok(Some(keys)),
            None => ExistingKeys::load(self.session.db, last).await.map(Some),
        }
    }

    fn filter(&self) -> Filter<'_> {
        Filter::with_sets(self.session.registry(), &self.keyring)
    }

    async fn keys_of(&self, table: &Table, rows: Sql) -> Result<Arc<Members>> {
        load_keys_of(self.session.db, table, rows, usize::MAX).await.map(Arc::new)
    }

    async fn set(&mut self, id: SetId) -> Result<Option<Arc<Members>>> {
        if self.keyring.set(id).is_none() {
            self.keyring = self.session.with_sets(&self.keyring, &[id]).await?;
        }
        Ok(self.keyring.set(id).filter(|set| !matches!(***set, Members::TooMany)).cloned())
    }

    async fn rows_holding(&mut self, link: &Reference, atom: Atom) -> Result<Arc<Members>> {
        let table = self.session.registry().get(link.table);
        if table.is_tree()
            && let Some(kept) = self.set(SetId::Rows(table.id, atom)).await?
        {
            return Ok(kept);
        }
        let rows = self.filter().rows_holding(table, atom);
        self.keys_of(table, rows).await
    }

    /// Only the engine knows which key a date, a decimal or text under a collation points at. So for
    /// such a link, one visible row is read for each value that passes `test`.
    async fn as_stored(
        &self,
        link: &Reference,
        test: ColumnTest<'_>,
        fields: Vec<E::Column>,
    ) -> Result<FieldTest<E::Column>> {
        let (table, db) = (self.table, self.session.db);
        let spelling = |column: &Column| column.spelling(&Sql::of(column.of("acl_p0")));
        let query = sql!(
            "{models} WHERE ({own_key}) IN (SELECT {ranked_key} FROM (SELECT {key}, \
             ROW_NUMBER() OVER (PARTITION BY {values}) AS acl_rank FROM {table.sql()} acl_p0 \
             WHERE {passes}) acl_ranked WHERE acl_rank = 1)",
            models = Snippet::dangerously_trusted(E::find().build(db.engine.backend()).sql),
            own_key = table.key_list(&db.engine.quote(&table.physical.place.1)),
            ranked_key = table.key_list("acl_ranked"),
            key = table.key_list("acl_p0"),
            values = Sql::list(link.columns.iter().map(spelling)),
            passes = self.filter().seen_and_passing(table, test),
        );
        let read = |row: &mut Reader<'_>| {
            let model = E::Model::from_query_result(row.row, "")?;
            Ok(spelled(&fields, &|field| model.get(field)))
        };
        let known = db.rows(query, read).await?.into_iter().collect();
        Ok(FieldTest::Like(fields, Arc::new(known)))
    }
}
