//! Checks on rows that are in memory already, with no round trip.

use std::fmt;

use acl_core::{Formula, ToRequest};
use sea_orm::ModelTrait;

use crate::api::repository::Repository;
use crate::base::error::Result;
use crate::guard::model_tests::{FieldTest, model_tests};
use crate::schema::entity::Secured;

/// Decides one permission for models of one entity in memory, in nanoseconds.
///
/// It answers **as of when it was made**, from the models' own fields. Use it to show or hide
/// controls on rows that were just read; a write is checked on its own.
pub struct Checker<E: Secured>(Formula<FieldTest<E::Column>>);

impl<E: Secured> Checker<E> {
    /// Whether the user holds the permission on `row`.
    pub fn allows(&self, row: &E::Model) -> bool {
        self.0.evaluate(&|test| test.passes(&|column| row.get(column)))
    }
}

impl<E: Secured> fmt::Debug for Checker<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Checker")
    }
}

impl<E: Secured> Repository<'_, E> {
    /// Loads what it takes to decide `request` for many models without asking the database. That
    /// includes the keys of all the parents on which the user holds it.
    pub async fn checker(&self, request: impl ToRequest) -> Result<Checker<E>> {
        let (table, request) = (self.table()?, self.session.registry().request(request)?);
        let snapshot = self.session.snapshot().await?;
        model_tests::<E>(snapshot.session(), table, &request).await.map(Checker)
    }
}
