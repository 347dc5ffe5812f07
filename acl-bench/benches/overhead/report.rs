//! The figures as Markdown tables, each ratio beside its target.

use std::fmt;

use clap::ValueEnum;

use crate::Engine;
use crate::in_memory::InMemory;
use crate::queries::Query;
use crate::timing::show;
use crate::workload::Workload;

/// Medians, in microseconds.
#[derive(serde::Serialize)]
pub struct Figure {
    pub engine: Engine,
    pub user: &'static str,
    pub query: Query,
    pub bare_us: f64,
    pub guarded_us: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rls_us: Option<f64>,
    #[serde(skip)]
    pub guarded_p99_us: f64,
}

impl Figure {
    pub fn ratio(&self) -> f64 {
        self.guarded_us / self.bare_us
    }

    pub fn target(&self) -> Option<f64> {
        let (postgres, others) = match (self.query, self.user) {
            (Query::Get | Query::Check, _) => (1.3, Some(1.5)),
            (Query::Children, _) => (1.5, Some(2.0)),
            (Query::Page | Query::Join, _) => (2.0, Some(3.0)),
            (Query::Count, "broad") => (2.5, None),
            (Query::Count, _) => (1.0, Some(1.0)),
            (Query::Insert | Query::Update, _) => (2.0, Some(2.0)),
        };
        if self.engine == Engine::Postgres { Some(postgres) } else { others }
    }

    pub fn misses(&self) -> bool {
        self.target().is_some_and(|target| self.ratio() > target)
    }
}

pub struct Extra {
    pub engine: Engine,
    pub what: String,
    pub value: String,
}

pub struct Report {
    heading: String,
    pub figures: Vec<Figure>,
    pub in_memory: Vec<InMemory>,
    pub extras: Vec<Extra>,
}

impl Report {
    pub fn new(workload: &Workload) -> Self {
        let seen: Vec<_> = workload
            .users
            .iter()
            .map(|user| format!("{} sees {}", user.name, user.reads.docs.len()))
            .collect();
        let heading = format!(
            "{} documents in {} folders; {}.",
            workload.docs.len(),
            workload.folders.len(),
            seen.join(", ")
        );
        Self { heading, figures: Vec::new(), in_memory: Vec::new(), extras: Vec::new() }
    }

    fn ratios(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for engine in self.figures.chunk_by(|a, b| a.engine == b.engine) {
            let name = engine.first().map_or("", |figure| figure.engine.name());
            writeln!(
                f,
                "\n| {name} | bare | narrow | typical | broad | target | guarded p99 |\n|---|---|---|---|---|---|---|"
            )?;
            for query in engine.chunk_by(|a, b| a.query == b.query) {
                let each =
                    |cell: &dyn Fn(&Figure) -> String| query.iter().map(cell).collect::<Vec<_>>();
                let ratios = each(&|figure| {
                    if figure.misses() {
                        format!("**{:.2}**", figure.ratio())
                    } else {
                        format!("{:.2}", figure.ratio())
                    }
                });
                let mut targets = each(&|figure| {
                    figure.target().map_or("none".to_owned(), |target| target.to_string())
                });
                targets.dedup();
                let (Some(typical), tails) =
                    (query.get(1), each(&|figure| show(figure.guarded_p99_us)))
                else {
                    continue;
                };
                let (ratios, targets, tails) =
                    (ratios.join(" | "), targets.join("; broad "), tails.join(" / "));
                writeln!(
                    f,
                    "| `{}` | {} | {ratios} | {targets} | {tails} |",
                    typical.query,
                    show(typical.bare_us)
                )?;
            }
        }
        let misses = self.figures.iter().filter(|figure| figure.misses()).count();
        writeln!(
            f,
            "\nGuarded ÷ bare. {misses} of {} miss their target, in bold.",
            self.figures.len()
        )
    }

    fn row_security(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let compared: Vec<_> =
            self.figures.iter().filter_map(|figure| Some((figure, figure.rls_us?))).collect();
        if compared.is_empty() {
            return Ok(());
        }
        writeln!(f, "\n| PostgreSQL | acl | row security | times faster |\n|---|---|---|---|")?;
        for (Figure { query, user, guarded_us, .. }, rls) in &compared {
            writeln!(
                f,
                "| `{query}`, {user} | {} | {} | {:.1} |",
                show(*guarded_us),
                show(*rls),
                rls / guarded_us
            )?;
        }
        let logs: f64 = compared.iter().map(|(figure, rls)| (rls / figure.guarded_us).ln()).sum();
        writeln!(f, "| geometric mean | | | {:.1} |", (logs / compared.len() as f64).exp())
    }

    fn further(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(first) = self.in_memory.first() else {
            return Ok(());
        };
        let peers: String = first.peers.iter().map(|peer| format!(" {} |", peer.0)).collect();
        writeln!(
            f,
            "\n| a check in memory | acl |{peers}\n|---|---|{}",
            "---|".repeat(first.peers.len())
        )?;
        for InMemory { user, ours, peers } in &self.in_memory {
            let peers: String = peers
                .iter()
                .map(|(_, time)| format!(" {} ({:.0} times) |", show(*time), time / ours))
                .collect();
            writeln!(f, "| {user} | {} |{peers}", show(*ours))?;
        }
        let of = |engine: Engine| self.extras.iter().filter(move |extra| extra.engine == engine);
        let engines: Vec<_> = Engine::value_variants()
            .iter()
            .copied()
            .filter(|engine| of(*engine).next().is_some())
            .collect();
        let names: Vec<_> = engines.iter().map(|engine| engine.name()).collect();
        writeln!(f, "\n| | {} |\n|---|{}", names.join(" | "), "---|".repeat(engines.len()))?;
        for row in engines.first().into_iter().flat_map(|engine| of(*engine)) {
            let values: Vec<_> = self
                .extras
                .iter()
                .filter(|extra| extra.what == row.what)
                .map(|extra| extra.value.as_str())
                .collect();
            writeln!(f, "| {} | {} |", row.what, values.join(" | "))?;
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading)?;
        self.ratios(f)?;
        self.row_security(f)?;
        self.further(f)
    }
}
