//! Checks on rows that are in memory already, with no round trip.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use acl_core::{Atom, ToRequest, TypeGrant};
use sea_orm::{FromQueryResult, IdenStatic, Iterable, ModelTrait, QueryTrait, Value};

use crate::declare::Secured;
use crate::error::{Error, Result};
use crate::filter::{Filter, Test};
use crate::guard::Session;
use crate::keyring::{Keyring, Members, SetId, load_rows};
use crate::registry::{Reference, Table};
use crate::repository::Repository;
use crate::sql::{Cell, Column, IdSet, Reader, Snippet, Sql, sql};

/// Decides one permission for models of one entity in memory, in nanoseconds.
///
/// It answers **as of when it was made**, from the models' own fields. Use it to show or hide
/// controls on rows that were just read; a write is checked on its own.
pub struct Checker<E: Secured>(Check<E::Column>);

/// An entity's column, and how the database holds it.
type Field<C> = (C, Column);

enum Check<C> {
    Known(bool),
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    IsNull(C),
    IsTrue(C),
    Owner(Field<C>, Arc<IdSet>),
    In(Vec<Field<C>>, Arc<Members>),
    /// The fields hold what they hold in one of the models that these were [spelled] from.
    Like(Vec<C>, HashSet<String>),
}

impl<E: Secured> Checker<E> {
    /// Whether the user holds the permission on `row`.
    pub fn allows(&self, row: &E::Model) -> bool {
        self.0.passes(&|column| row.get(column))
    }
}

impl<E: Secured> fmt::Debug for Checker<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Checker")
    }
}

impl<C: Copy> Check<C> {
    fn passes(&self, value: &impl Fn(C) -> Value) -> bool {
        let cell = |(field, column): &Field<C>| column.cell(&value(*field)).unwrap_or(Cell::Null);
        match self {
            Self::Known(known) => *known,
            Self::All(checks) => checks.iter().all(|check| check.passes(value)),
            Self::Any(checks) => checks.iter().any(|check| check.passes(value)),
            Self::Not(check) => !check.passes(value),
            Self::IsNull(field) => !value(*field).is_some(),
            Self::IsTrue(field) => value(*field) == Value::Bool(Some(true)),
            Self::Owner(field, parties) => {
                matches!(cell(field), Cell::Integer(id) if parties.contains(id))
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

impl<E: Secured> Repository<'_, E> {
    /// Loads what it takes to decide `request` for many models without asking the database. That
    /// includes the keys of all the parents on which the user holds it.
    pub async fn checker(&self, request: impl ToRequest) -> Result<Checker<E>> {
        let (table, request) = (self.table()?, self.session.registry().request(request)?);
        let snapshot = self.session.snapshot().await?;
        let session = snapshot.session();
        let keyring = session.keyring().await?;
        let test = Test::permits(session.registry(), &keyring.principal, table, &request);
        let fields = E::Column::iter()
            .filter_map(|field| Some((field, table.physical.column(field.as_str())?.clone())));
        let mut compiler = Compiler::<E> { session, table, keyring, fields: fields.collect() };
        Ok(Checker(compiler.compile(&test).await?))
    }
}

struct Compiler<'a, E: Secured> {
    session: Session<'a>,
    table: &'a Table,
    keyring: Arc<Keyring>,
    fields: Vec<Field<E::Column>>,
}

impl<E: Secured> Compiler<'_, E> {
    fn field(&self, column: &Column) -> Result<Field<E::Column>> {
        self.fields.iter().find(|field| field.1 == *column).cloned().ok_or_else(|| {
            Error::Invalid(format!(
                "the entity has no field for `{}.{}`",
                self.table.name, column.name
            ))
        })
    }

    fn compile<'s>(
        &'s mut self,
        test: &'s Test<'_>,
    ) -> futures_util::future::BoxFuture<'s, Result<Check<E::Column>>> {
        Box::pin(async move {
            let table = self.table;
            Ok(match (test, &table.owner, &table.item_key, &table.project_key, &table.inherit) {
                (Test::Known(known), ..) => Check::Known(*known),
                (Test::All(tests), ..) => Check::All(self.each(tests).await?),
                (Test::Any(tests), ..) => Check::Any(self.each(tests).await?),
                (Test::Owned, Some(owner), ..) => {
                    Check::Owner(self.field(owner)?, self.keyring.parties.clone())
                }
                (Test::Inherits, .., Some(flag)) => Check::IsTrue(self.field(flag)?.0),
                (Test::Shared(atom), _, Some(key), ..) => {
                    self.key_in(key, SetId::Granted(*atom)).await?
                }
                (Test::InProject(atom), _, _, Some(key), _) => {
                    self.key_in(key, SetId::Projects(*atom)).await?
                }
                (Test::NotDenied(atom), _, Some(key), ..) => Check::Any(vec![
                    Check::IsNull(self.field(key)?.0),
                    self.key_in(key, SetId::Denied(*atom)).await?,
                ]),
                (Test::Settled, _, Some(key), ..) => {
                    let last = self.keyring.state.last_item_key;
                    let known = Members::Ids(IdSet::all_but(key.engine, Vec::new(), last), last);
                    Check::Any(vec![
                        Check::IsNull(self.field(key)?.0),
                        Check::In(vec![self.field(key)?], Arc::new(known)),
                    ])
                }
                (Test::Inherited(link, atom) | Test::Linked(link, atom), ..) => {
                    let direct = self.linked(link, *atom).await?;
                    self.or_as_stored(direct, link, test).await?
                }
                (Test::Not(test), ..) => Check::Not(Box::new(self.compile(test).await?)),
                (Test::Sees(link), ..) => {
                    let (registry, end) =
                        (self.session.registry(), self.session.registry().get(link.table));
                    let seen = Filter::with_sets(registry, &self.keyring).rows_seen(end);
                    let seen = self.among(
                        link,
                        Arc::new(load_rows(self.session.db, end, seen, usize::MAX).await?),
                    );
                    let seen = self.or_as_stored(seen?, link, test).await;
                    let unset =
                        link.columns.iter().map(|column| Ok(Check::IsNull(self.field(column)?.0)));
                    Check::Any(unset.chain([seen]).collect::<Result<_>>()?)
                }
                (Test::Inherits | Test::NotDenied(_) | Test::Settled, ..) => Check::Known(true),
                (Test::Owned | Test::Shared(_) | Test::InProject(_), ..) => Check::Known(false),
            })
        })
    }

    async fn each(&mut self, tests: &[Test<'_>]) -> Result<Vec<Check<E::Column>>> {
        let mut checks = Vec::with_capacity(tests.len());
        for test in tests {
            checks.push(self.compile(test).await?);
        }
        Ok(checks)
    }

    async fn set(&mut self, id: SetId) -> Result<Option<Arc<Members>>> {
        if self.keyring.set(id).is_none() {
            self.keyring = self.session.with_sets(&self.keyring, &[id]).await?;
        }
        Ok(self.keyring.set(id).filter(|set| !matches!(***set, Members::TooMany)).cloned())
    }

    async fn key_in(&mut self, column: &Column, id: SetId) -> Result<Check<E::Column>> {
        let too_many = || {
            Error::Invalid(
                "the user has too many keys to check in memory; use `can_each`".to_owned(),
            )
        };
        Ok(Check::In(vec![self.field(column)?], self.set(id).await?.ok_or_else(too_many)?))
    }

    async fn linked(&mut self, link: &Reference, atom: Atom) -> Result<Check<E::Column>> {
        let (registry, db) = (self.session.registry(), self.session.db);
        let table = registry.get(link.table);
        if self.keyring.principal.grant(table) == TypeGrant::Denied {
            return Ok(Check::Known(false));
        }
        let kept =
            if table.is_tree() { self.set(SetId::Rows(table.id, atom)).await? } else { None };
        let rows = match kept {
            Some(rows) => rows,
            None => {
                let rows = Filter::with_sets(registry, &self.keyring).rows_holding(table, atom);
                Arc::new(load_rows(db, table, rows, usize::MAX).await?)
            }
        };
        self.among(link, rows)
    }

    /// Only the engine knows which key a date, a decimal or text under a collation points at. So for
    /// such a link, one visible row is read for each value that passes `test`.
    async fn or_as_stored(
        &self,
        direct: Check<E::Column>,
        link: &Reference,
        test: &Test<'_>,
    ) -> Result<Check<E::Column>> {
        if link.is_spelled_alike() && link.columns.iter().all(Column::is_plain_in_models) {
            return Ok(direct);
        }
        let (table, db) = (self.table, self.session.db);
        let filter = Filter::with_sets(self.session.registry(), &self.keyring);
        let values =
            link.columns.iter().map(|column| column.spelling(&Sql::of(column.of("acl_p0"))));
        let ranked = sql!(
            "SELECT {}, ROW_NUMBER() OVER (PARTITION BY {Sql::list(values)}) AS acl_rank FROM \
             {table.sql()} acl_p0 WHERE {}",
            table.key_list("acl_p0"),
            filter.seen_and_passing(table, test)
        );
        let firsts = sql!(
            "SELECT {} FROM ({ranked}) acl_ranked WHERE acl_rank = 1",
            table.key_list("acl_ranked")
        );
        let own = db.engine.quote(&table.physical.place.1);
        let query = sql!(
            "{} WHERE ({table.key_list(&own)}) IN ({firsts})",
            Snippet::dangerously_trusted(E::find().build(db.engine.backend()).sql)
        );
        let fields = link
            .columns
            .iter()
            .map(|column| Ok(self.field(column)?.0))
            .collect::<Result<Vec<_>>>()?;
        let read = |row: &mut Reader<'_>| {
            let model = E::Model::from_query_result(row.row, "")?;
            Ok(spelled(&fields, &|field| model.get(field)))
        };
        let known = db.rows(query, read).await?.into_iter().collect();
        let stored = Check::Like(fields, known);
        Ok(if link.compares_alike() { Check::Any(vec![direct, stored]) } else { stored })
    }

    fn among(&self, link: &Reference, rows: Arc<Members>) -> Result<Check<E::Column>> {
        Ok(Check::In(
            link.columns.iter().map(|column| self.field(column)).collect::<Result<_>>()?,
            rows,
        ))
    }
}
