//! Chooses each filter's shape from the keyring and the statement.

use acl_core::Permission;

use super::condition::Filter;
use crate::base::sql::{Engine, Predicate, SetForm, Sql, sql};
use crate::filter::keyring::{Keyring, SetId};
use crate::rewrite::{Access, Need, Site};
use crate::schema::registry::{Registry, TableId};
use crate::store::state::Freshness;

/// A user with more ids than this sees too many rows as a rule to be worth counting them.
const FEW_IDS: usize = 200;
/// Up to here, finding rows through the key columns' indexes beats reading the whole table.
const MANY_IDS: usize = 4_000;

/// A shape that tests can force on every filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "test-hooks"), allow(dead_code))]
pub enum FilterShape {
    /// Subqueries on the library's tables.
    Subqueries,
    /// Lists of ids.
    Lists,
    /// Lists of ids, after indexes have found the candidates.
    Indexed,
    /// A bit for each id.
    Bits,
    /// A byte for each id.
    Bytes,
}

/// How far a statement relies on a keyring's sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sets {
    /// Not at all.
    Unused,
    /// Wholly: it runs again if they turn out to be outdated.
    Verified,
    /// It runs once, so it looks up any key that is newer than they are.
    Extended,
}

/// The filters of one statement.
pub(crate) struct Filters {
    pub sites: Vec<Sql>,
    /// What must still be current for them to be right.
    pub freshness: Freshness,
    /// The sets that would make them quicker.
    pub missing: Vec<SetId>,
    /// The tables of which it would help to know whether the user sees few rows.
    pub uncounted: Vec<TableId>,
    /// Without those sets, they still cost little.
    pub can_probe: bool,
}

impl Filters {
    pub fn of(
        registry: &Registry,
        keyring: &Keyring,
        sites: &[Site],
        sets: Sets,
        forced: Option<FilterShape>,
    ) -> Self {
        let filter = match sets != Sets::Unused && forced != Some(FilterShape::Subqueries) {
            true => Filter {
                is_forced: forced.is_some(),
                looks_past_sets: sets == Sets::Extended,
                ..Filter::with_sets(registry, keyring)
            },
            false => Filter::live(registry, &keyring.principal),
        };
        let mut uncounted = Vec::new();
        let write = |site: &Site| {
            let shape = forced
                .unwrap_or_else(|| best_shape(registry.engine(), keyring, site, &mut uncounted));
            in_shape(&filter, site, shape)
        };
        Self {
            sites: sites.iter().map(write).collect(),
            uncounted,
            freshness: keyring.freshness(filter.uses_sets.get()),
            missing: filter.missing.take(),
            can_probe: forced.is_none()
                && sites.iter().all(|site| matches!(site.access, Access::Point(_))),
        }
    }
}

fn best_shape(
    engine: Engine,
    keyring: &Keyring,
    site: &Site,
    uncounted: &mut Vec<TableId>,
) -> FilterShape {
    let reads = || keyring.principal.lattice.atoms(Permission::READ);
    let ids = || reads().map(|read| keyring.size(read)).sum::<usize>();
    match site.access {
        Access::Point(_) | Access::Lookup => FilterShape::Bits,
        Access::LockedInOrder => FilterShape::Bytes,
        Access::Limited if ids() > FEW_IDS => FilterShape::Bytes,
        Access::Limited => match keyring.sees_few(site.table) {
            Some(true) if engine.combines_indexes_for_pages() => FilterShape::Lists,
            Some(true) => FilterShape::Indexed,
            known => {
                uncounted.extend(known.is_none().then_some(site.table));
                FilterShape::Bytes
            }
        },
        Access::Scan if ids() > MANY_IDS => FilterShape::Bytes,
        Access::Scan if engine.combines_indexes_for_scans() => FilterShape::Lists,
        Access::Scan => FilterShape::Indexed,
    }
}

fn in_shape(filter: &Filter<'_>, site: &Site, shape: FilterShape) -> Sql {
    let table = filter.registry.get(site.table);
    filter.form.set(match shape {
        FilterShape::Lists => SetForm::List,
        FilterShape::Bits | FilterShape::Indexed => SetForm::Packed,
        FilterShape::Bytes | FilterShape::Subqueries => SetForm::Wide,
    });
    let mut passes = filter.site(site);
    if site.comes_first && passes.has_subquery() {
        passes = passes.opaque();
    }
    if matches!(site.access, Access::LockedInOrder) {
        return site.filling(passes.opaque());
    }
    // A MySQL write may not read its own table, and the other engines need no help with one row.
    let is_indexed = shape == FilterShape::Indexed
        && filter.keyring.is_some()
        && !table.has_nullable_key()
        && !matches!(site.access, Access::Point(_))
        && matches!((&site.need, &passes), (Need::Request(_), Predicate::When(_)));
    let union = if filter.registry.engine().needs_distinct_candidates() {
        " UNION "
    } else {
        " UNION ALL "
    };
    if is_indexed && let Some(rows) = filter.candidates(table, union) {
        let key = table.key_list(&site.alias);
        return sql!("(({key}) IN (SELECT * FROM ({rows}) acl_found) AND {passes})");
    }
    site.filling(passes)
}
