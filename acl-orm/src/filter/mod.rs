//! The decision as a SQL condition on a table's rows.

use acl_core::{Atom, Kind, Permission, TypeGrant};

use crate::registry::{Reference, Registry, Table};
use crate::rewrite::Site;
use crate::sql::{Predicate, Sql, in_ids, sql};
use crate::store::Principal;

/// Writes the conditions of one principal.
#[derive(Clone, Copy)]
pub(crate) struct Filter<'a> {
    pub registry: &'a Registry,
    pub principal: &'a Principal,
}

/// A row that a condition is about.
#[derive(Clone, Copy)]
struct Row<'a> {
    table: &'a Table,
    alias: &'a str,
    /// How many subqueries lie between it and the caller's table; keeps aliases apart.
    depth: usize,
}

/// How far up a condition follows parents that are on a cycle of types.
#[derive(Clone, Copy)]
enum Reach {
    All,
    Parents(usize),
}

impl Filter<'_> {
    pub fn sites(self, sites: &[Site]) -> Vec<Sql> {
        let filter =
            |site: &Site| self.permits(self.registry.get(site.table), &site.alias, site.permission);
        sites.iter().map(|site| sql!(filter(site))).collect()
    }

    /// The principal holds `permission` on the row of `table` that is called `alias`.
    pub fn permits(self, table: &Table, alias: &str, permission: Permission) -> Predicate {
        let row = Row { table, alias, depth: 0 };
        let atoms = self.principal.lattice.atoms(permission | Permission::READ);
        let held = Predicate::all(atoms.map(|atom| self.holds(row, atom, Reach::All)));
        if table.kind != Some(Kind::Junction) || self.principal.is_root {
            return held;
        }
        let ends = table.context.iter().chain(table.ends()).map(|end| {
            end.is_unset(alias)
                .or(self.through(row, end, |end| self.holds_all(end, Permission::READ)))
        });
        held.and(Predicate::all(ends))
    }

    fn holds_all(self, row: Row<'_>, permission: Permission) -> Predicate {
        Predicate::all(
            self.principal.lattice.atoms(permission).map(|atom| self.holds(row, atom, Reach::All)),
        )
    }

    fn holds(self, row: Row<'_>, atom: Atom, reach: Reach) -> Predicate {
        match self.principal.grant(row.table) {
            TypeGrant::Denied => return Predicate::Never,
            roles if roles.gives(atom.permission) => return Predicate::Always,
            TypeGrant::Granted(_) => {}
        }
        let inherited = self.inherits(row).and(self.parent_gives(row, atom, reach));
        let reached =
            Predicate::any([self.shared(row, atom), self.in_project(row, atom), inherited]);
        self.owned(row).or(reached.and(self.not_denied(row, atom)))
    }

    fn owned(self, row: Row<'_>) -> Predicate {
        let among = |owner: &crate::sql::Column| {
            self.principal.among_parties(owner.engine, &owner.of(row.alias))
        };
        row.table.owner.as_ref().map_or(Predicate::Never, among)
    }

    /// The item keys with an entry for the principal in which `column` has one of `bits`.
    fn item_keys(self, column: &str, bits: u64) -> Sql {
        let mine = self.principal.among_parties(self.registry.engine(), "acl_e.party_id");
        sql!(
            "(SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE ",
            mine,
            " AND (acl_e.",
            column,
            " & ",
            bits.cast_signed(),
            ") <> 0)"
        )
    }

    fn shared(self, row: Row<'_>, atom: Atom) -> Predicate {
        let Some(key) = &row.table.item_key else {
            return Predicate::Never;
        };
        Predicate::When(sql!(key.of(row.alias), " IN ", self.item_keys("granted", atom.granted_by)))
    }

    fn not_denied(self, row: Row<'_>, atom: Atom) -> Predicate {
        let Some(key) = row.table.item_key.as_ref().map(|key| key.of(row.alias)) else {
            return Predicate::Always;
        };
        // A key that the statement cannot see might deny anything.
        Predicate::When(sql!(
            "(",
            &key,
            " IS NULL OR (",
            &key,
            " NOT IN ",
            self.item_keys("denied", atom.permission.bits()),
            " AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = ",
            &key,
            ")))"
        ))
    }

    fn in_project(self, row: Row<'_>, atom: Atom) -> Predicate {
        let Some(key) = &row.table.project_key else {
            return Predicate::Never;
        };
        let projects = self
            .principal
            .subject
            .projects
            .iter()
            .filter(|(_, level)| level.contains(atom.permission));
        in_ids(key.engine, "acl_e.project_id", projects.map(|(project, _)| project.get())).within(
            |mine| {
                sql!(
                    key.of(row.alias),
                    " IN (SELECT acl_e.key_id FROM acl_project_key_entry acl_e WHERE ",
                    mine,
                    " AND (acl_e.ceiling & ",
                    atom.granted_by.cast_signed(),
                    ") <> 0)"
                )
            },
        )
    }

    fn inherits(self, row: Row<'_>) -> Predicate {
        row.table
            .inherit
            .as_ref()
            .map_or(Predicate::Always, |flag| Predicate::When(sql!(flag.of(row.alias))))
    }

    fn parent_gives(self, row: Row<'_>, atom: Atom, reach: Reach) -> Predicate {
        let Some(context) = &row.table.context else {
            return Predicate::Never;
        };
        let lattice = &self.principal.lattice;
        let gives =
            |permission: Permission| lattice.complete(permission.bits()).contains(atom.permission);
        // On a dependent row, WRITE on the parent gives DELETE.
        let by_write = row.table.kind.is_some_and(Kind::is_dependent)
            && gives(Permission::DELETE)
            && !gives(Permission::WRITE);
        let writes = lattice.atoms(Permission::WRITE).filter(|_| by_write);
        let by_write =
            Predicate::any(writes.map(|write| self.parent_holds(row, context, write, Reach::All)));
        by_write.or(self.parent_holds(row, context, atom, reach))
    }

    fn parent_holds(
        self,
        row: Row<'_>,
        context: &Reference,
        atom: Atom,
        reach: Reach,
    ) -> Predicate {
        let parent = self.registry.get(context.table);
        match (self.principal.grant(parent), reach) {
            (TypeGrant::Denied, _) | (_, Reach::Parents(0)) => Predicate::Never,
            // The foreign key vouches that the parent exists.
            (roles, _) if roles.gives(atom.permission) => context.is_set(row.alias),
            (_, Reach::Parents(left)) => self
                .through(row, context, |parent| self.holds(parent, atom, Reach::Parents(left - 1))),
            _ if parent.is_tree() => {
                let columns = Sql::list(context.columns.iter().map(|column| column.of(row.alias)));
                Predicate::When(sql!(
                    "(",
                    columns,
                    ") IN (",
                    self.tree(parent, atom, row.depth + 1),
                    ")"
                ))
            }
            _ => self.through(row, context, |parent| self.holds(parent, atom, Reach::All)),
        }
    }

    /// The row that `link` points at passes `test`.
    fn through(
        self,
        row: Row<'_>,
        link: &Reference,
        test: impl FnOnce(Row<'_>) -> Predicate,
    ) -> Predicate {
        let (table, depth) = (self.registry.get(link.table), row.depth + 1);
        let alias = &format!("acl_p{depth}");
        test(Row { table, alias, depth }).within(|passes| {
            sql!(
                "EXISTS (SELECT 1 FROM ",
                table.sql(),
                " ",
                alias,
                " WHERE ",
                link.joins(row.alias, alias),
                " AND ",
                passes,
                ")"
            )
        })
    }

    /// The keys of the rows of a tree on which the principal holds `atom`: those that give it
    /// within one turn of the cycle of types, and from them downwards.
    fn tree(self, table: &Table, atom: Atom, depth: usize) -> Sql {
        let (found, top) = (format!("acl_tree{depth}"), format!("acl_top{depth}"));
        let turn = Reach::Parents(table.cycle.len().saturating_sub(1));
        let tops = self.holds(Row { table, alias: &top, depth }, atom, turn);
        let (mut joins, mut above) = (Sql::default(), found.clone());
        let downwards =
            table.cycle.iter().rev().skip(1).chain([&table.id]).map(|id| self.registry.get(*id));
        for (step, child) in downwards.enumerate() {
            let alias = format!("acl_down{depth}_{step}");
            let row = Row { table: child, alias: &alias, depth };
            let link =
                child.context.iter().map(|context| Predicate::When(context.joins(&alias, &above)));
            let is_open = Predicate::from(self.principal.grant(child) != TypeGrant::Denied);
            let passes = Predicate::all(link.chain([
                is_open,
                self.inherits(row),
                self.not_denied(row, atom),
            ]));
            joins.push(sql!(" JOIN ", child.sql(), " ", &alias, " ON ", passes));
            above = alias;
        }
        sql!(
            "WITH RECURSIVE ",
            &found,
            " AS (SELECT ",
            table.key_list(&top),
            " FROM ",
            table.sql(),
            " ",
            &top,
            " WHERE ",
            tops,
            " UNION SELECT ",
            table.key_list(&above),
            " FROM ",
            &found,
            joins,
            ") SELECT * FROM ",
            &found
        )
    }
}
