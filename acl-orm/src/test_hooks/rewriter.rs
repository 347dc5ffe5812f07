//! The rewriter with no database behind it.

use acl_core::{Kind, Lattice};
use sea_orm::{DbBackend, Value};

use crate::base::error::Result;
use crate::base::sql::{Column, Engine, Predicate, sql};
use crate::rewrite::{self, Body, Form, Gaps, InsertSource, Part, Template};
use crate::schema::catalog::{Catalog, Settings, UniqueKey};
use crate::schema::descriptor::Descriptor;
use crate::schema::registry::{Declarations, Registry};

/// Its schema `s` has the secured tables `a` and `b`, the open table `o` and the undeclared table `x`,
/// each with the columns `id`, `n`, `h` and `owner_id`. In `b`, `h` is hideable.
#[derive(Debug)]
pub struct Rewriter(Registry);

impl Rewriter {
    /// For one engine's dialect.
    pub fn new(backend: DbBackend) -> Result<Self> {
        let engine = Engine::of(backend)?;
        let column = |name: &str| Column { is_nullable: name != "id", ..Column::new(engine, name) };
        let settings = Settings { ignores_case: engine.has_affinities(), ..Settings::default() };
        let mut catalog = Catalog::new(engine, settings);
        for name in ["a", "b", "o", "x"] {
            let table = catalog.add_table(("s".to_owned(), name.to_owned()), true);
            table.columns = ["id", "n", "h", "owner_id"].map(column).into();
            table.unique_keys = vec![UniqueKey {
                name: "key".to_owned(),
                columns: vec![column("id")],
                is_plain: true,
                is_deferrable: false,
            }];
        }
        let [a, b] =
            ["a", "b"].map(|name| Descriptor::new(name, Kind::Ownable, &["id"]).owner("owner_id"));
        let declared = Declarations {
            descriptors: vec![a, b.hideable("h")],
            read_only: vec!["o".into()],
            ..Declarations::default()
        };
        Registry::resolve(catalog, &declared, &Lattice::default()).map(Self)
    }

    /// The queries that would run for a statement: itself, or the parts of a write that can read.
    /// Each filter is written `acl_filter(alias)`, and that of a write's target `acl_target()`.
    pub fn queries(&self, statement: &str) -> Result<Vec<String>> {
        let plan = rewrite::plan(&self.0, statement, rewrite::Trust::Usual)?;
        let sites: Vec<_> = plan
            .sites
            .iter()
            .map(|site| site.filling(Predicate::When(sql!("acl_filter({site.alias})"))))
            .collect();
        let (target, stamp) = (sql!("acl_target()"), sql!("1 = 1"));
        let gaps = Gaps { sites: &sites, target: Some(&target), stamp: Some(&stamp), sources: &[] };
        let fill = |template: &Template| template.fill(gaps);
        let mut queries = Vec::new();
        let batch = match &plan.body {
            Body::Read(query) => {
                queries.push(fill(query));
                None
            }
            Body::Write(batch) => Some(batch),
        };
        for part in batch
            .iter()
            .flat_map(|batch| batch.ctes.iter().map(|cte| &cte.body).chain([&batch.main]))
        {
            match part {
                Part::Query(query) => queries.push(fill(query)),
                Part::Write(write) => match &write.form {
                    Form::Insert(rewrite::Insert {
                        source: InsertSource::Query(query, _), ..
                    }) => queries.push(fill(&query.text)),
                    Form::Insert(_) => {}
                    Form::Update(matching, _) | Form::Delete(matching) => {
                        let source = |source: &rewrite::Subquery| sql!("({fill(&source.text)}) s");
                        let sources: Vec<_> = matching.sources.iter().map(source).collect();
                        queries.push(sql!(
                            "SELECT 1 FROM {} WHERE {fill(&matching.condition)}",
                            matching.from.fill(Gaps { sources: &sources, ..gaps })
                        ));
                    }
                },
            }
        }
        let values = vec![Value::Int(None); plan.values];
        queries.into_iter().map(|query| Ok(query.finish(self.0.engine(), &values)?.sql)).collect()
    }
}
