//! Each engine's catalog, brought into one shape. Every column is text, and a flag is `y` or `n`.

use super::{Feature, Physical, Place};
use crate::base::sql::{Engine, Hole, Sql, bind, sql};

const POSTGRES_TABLES: &str = "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace \
     AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relpersistence <> 't'";
const OWN_SCHEMAS: &str = "n.nspname NOT IN ('pg_catalog', 'information_schema')";
const NO: &str = "1 = 0";

/// The flags of [`tables`], in their order.
pub(super) const FEATURES: [Feature; 10] = [
    Feature::NotATable,
    Feature::Inherited,
    Feature::CannotRollBack,
    Feature::Rowid,
    Feature::Trigger,
    Feature::NotesUpdates,
    Feature::RowSecurity,
    Feature::Partitioned,
    Feature::Partition,
    Feature::IndexesRowid,
];

fn flags<const N: usize>(conditions: [impl Hole; N]) -> Sql {
    Sql::list(conditions.map(|condition| sql!("CASE WHEN {condition} THEN 'y' ELSE 'n' END")))
}

/// `s.name` is the schema and `m` a row of its `sqlite_master`.
fn sqlite_tables(schema: &str) -> Sql {
    let master = sql!("{Engine::Sqlite.quote(schema)}.sqlite_master");
    sql!("(SELECT {bind(schema)} AS name) s, {master} m")
}

/// Schema, table, visible, each of [`FEATURES`], and on SQLite the definition.
pub(super) fn tables(engine: Engine, schema: &str) -> Sql {
    match engine {
        Engine::Sqlite => {
            let indexes_rowid = sql!(
                "EXISTS (SELECT 1 FROM {engine.quote(schema)}.sqlite_master i WHERE \
                 i.tbl_name = m.name COLLATE NOCASE AND EXISTS (SELECT 1 FROM (VALUES \
                 ('rowid'), ('oid'), ('_rowid_')) WHERE lower(i.sql) || ' ' GLOB 'create \
                 unique *[^a-z0-9_]' || column1 || '[^a-z0-9_]*'))"
            );
            let has_rowid = "m.rootpage <> 0 AND NOT \
                (SELECT l.wr FROM pragma_table_list(m.name) l WHERE l.schema = s.name COLLATE NOCASE)";
            sql!(
                "SELECT s.name, m.name, {}, {flags([indexes_rowid])}, m.sql FROM \
                 {sqlite_tables(schema)} WHERE m.type IN ('table', 'view')",
                flags([
                    "s.name = 'main'",
                    "m.rootpage = 0",
                    NO,
                    "(SELECT journal_mode FROM pragma_journal_mode) = 'off'",
                    has_rowid,
                    NO,
                    NO,
                    NO,
                    NO,
                    NO,
                ])
            )
        }
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, {}, '' FROM {POSTGRES_TABLES} WHERE \
             {OWN_SCHEMAS}",
            flags([
                "pg_table_is_visible(c.oid)",
                "c.relkind NOT IN ('r', 'p')",
                "c.relkind = 'r' AND EXISTS (SELECT 1 FROM pg_inherits WHERE inhparent = c.oid)",
                NO,
                NO,
                "EXISTS (SELECT 1 FROM pg_trigger WHERE NOT tgisinternal \
                 AND COALESCE(pg_partition_root(tgrelid), tgrelid) = COALESCE(pg_partition_root(c.oid), c.oid))",
                NO,
                "c.relrowsecurity AND row_security_active(c.oid)",
                "c.relkind = 'p'",
                "c.relispartition",
                NO,
            ])
        ),
        Engine::MySql | Engine::MariaDb => sql!(
            "SELECT t.table_schema, t.table_name, {}, '' FROM information_schema.tables t \
             LEFT JOIN (SELECT event_object_table AS name, MAX(event_manipulation LIKE \
             '%UPDATE%') AS on_update FROM information_schema.triggers WHERE \
             event_object_schema = {bind(schema)} GROUP BY event_object_table) g ON g.name = \
             t.table_name WHERE t.table_schema = {bind(schema)}",
            flags([
                "t.table_schema = DATABASE()",
                "t.engine IS NULL",
                NO,
                "t.engine <> 'InnoDB'",
                NO,
                "g.name IS NOT NULL",
                "g.on_update OR t.table_type = 'SYSTEM VERSIONED'",
                NO,
                NO,
                NO,
                NO,
            ])
        ),
    }
}

/// Schema, table, column, type, full type, category, collation, exact, length, default, and the
/// flags counter, generated, changes by itself, implied, nullable, can fail to read and
/// searched; in the table's order.
pub(super) fn columns(engine: Engine, schema: &str) -> Sql {
    match engine {
        Engine::Sqlite => {
            // A primary key that has no index is the rowid, which is never NULL and ignores a default.
            let is_rowid = "c.pk > 0 AND NOT EXISTS \
                (SELECT 1 FROM pragma_index_list(m.name, s.name) WHERE origin = 'pk')";
            let is_nullable = sql!("NOT c.\"notnull\" AND NOT ({is_rowid})");
            // An index has had it computed for every row.
            let is_virtual = "c.hidden = 2 AND NOT EXISTS (SELECT 1 FROM \
                pragma_index_list(m.name, s.name) i, pragma_index_info(i.name, s.name) k \
                WHERE NOT i.partial AND k.cid = c.cid)";
            sql!(
                "SELECT s.name, m.name, c.name, lower(c.type), lower(c.type), (SELECT CASE \
                 WHEN l.strict THEN 'strict' END FROM pragma_table_list(m.name) l WHERE \
                 l.schema = s.name COLLATE NOCASE), NULL, 'n', NULL, CASE WHEN \
                 upper(c.dflt_value) <> 'NULL' AND NOT ({is_rowid}) THEN c.dflt_value END, \
                 {}, {flags([is_nullable])}, {flags([is_virtual, NO])} FROM \
                 {sqlite_tables(schema)}, pragma_table_xinfo(m.name, s.name) c WHERE m.type = \
                 'table' AND m.rootpage <> 0 ORDER BY m.name, c.cid",
                flags([NO, "c.hidden <> 0", "c.hidden <> 0", "c.hidden = 0",])
            )
        }
        Engine::Postgres => sql!(
            "{POSTGRES_BASE_TYPES} SELECT n.nspname::text, c.relname::text, a.attname::text, \
             format_type(b.oid, -1), format_type(b.oid, GREATEST(a.atttypmod, u.typmod, -1)), \
             b.typcategory::text || COALESCE(CASE WHEN b.typcategory = 'A' THEN e.typcategory \
             END::text, ''), CASE WHEN o.collname <> 'default' THEN format('%I.%I', \
             p.nspname, o.collname) END, {}, NULL::text, (SELECT CASE WHEN text !~ \
             '^NULL(::[^()]*([(][0-9,]*[)])?)*$' THEN text END FROM \
             COALESCE(pg_get_expr(d.adbin, d.adrelid), t.typdefault) text), {} FROM \
             {POSTGRES_TABLES} JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND \
             NOT a.attisdropped JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN acl_base u ON \
             u.oid = t.oid JOIN pg_type b ON b.oid = COALESCE(u.base, t.oid) LEFT JOIN \
             pg_type e ON e.oid = b.typelem LEFT JOIN pg_collation o ON o.oid = \
             a.attcollation LEFT JOIN pg_namespace p ON p.oid = o.collnamespace LEFT JOIN \
             pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum WHERE {OWN_SCHEMAS} \
             ORDER BY c.oid, a.attnum",
            flags(["o.collisdeterministic"]),
            flags([
                "a.attidentity <> ''",
                "a.attgenerated <> ''",
                "a.attgenerated <> ''",
                "1 = 1",
                "NOT a.attnotnull",
                "a.attgenerated = 'v'",
                NO,
            ])
        ),
        Engine::MySql | Engine::MariaDb => sql!(
            "SELECT table_schema, table_name, column_name, data_type, column_type, '', \
             collation_name, 'n', CAST(character_maximum_length AS CHAR), \
             NULLIF(column_default, 'NULL'), {} FROM information_schema.columns LEFT JOIN \
             (SELECT DISTINCT table_name AS searched_in, column_name AS searched FROM \
             information_schema.statistics WHERE index_type = 'FULLTEXT' AND table_schema = \
             {bind(schema)}) s ON searched_in = table_name AND searched = column_name WHERE \
             table_schema = {bind(schema)} ORDER BY BINARY table_name, ordinal_position",
            flags([
                "extra LIKE '%auto_increment%'",
                "generation_expression <> ''",
                "generation_expression <> '' OR extra LIKE '%on update%'",
                "extra NOT LIKE '%INVISIBLE%'",
                "is_nullable = 'YES'",
                // MariaDB makes up a value, and MySQL itself computes one for each row that it stores.
                NO,
                "searched IS NOT NULL",
            ])
        ),
    }
}

/// `acl_base` has the type beneath each domain, and beneath each array of a domain.
const POSTGRES_BASE_TYPES: &str = "WITH RECURSIVE acl_step(oid, base, typmod) AS (\
     SELECT oid, typbasetype, typtypmod FROM pg_type WHERE typtype = 'd' \
     UNION ALL SELECT d.typarray, b.typarray, d.typtypmod FROM pg_type d \
     JOIN pg_type b ON b.oid = d.typbasetype WHERE d.typtype = 'd' AND b.typarray <> 0), \
     acl_chain(oid, base, typmod) AS (SELECT * FROM acl_step \
     UNION ALL SELECT h.oid, s.base, GREATEST(h.typmod, s.typmod) FROM acl_chain h \
     JOIN acl_step s ON s.oid = h.base), \
     acl_base AS (SELECT * FROM acl_chain WHERE base NOT IN (SELECT oid FROM acl_step))";

/// Schema, table, key, column, whole, deferrable, collation; in each key's order.
pub(super) fn unique_keys(engine: Engine, schema: &str) -> Sql {
    match engine {
        // A key that is the rowid has no index, so it comes from the columns.
        Engine::Sqlite => sql!(
            "SELECT s.name, m.name, '', c.name, 'y', 'n', NULL, c.pk FROM \
             {sqlite_tables(schema)}, pragma_table_info(m.name, s.name) c WHERE m.type = \
             'table' AND m.rootpage <> 0 AND c.pk > 0 AND NOT EXISTS (SELECT 1 FROM \
             pragma_index_list(m.name, s.name) WHERE origin = 'pk') UNION ALL SELECT s.name, \
             m.name, CASE WHEN i.origin = 'pk' THEN '' ELSE i.name END, c.name, {}, 'n', \
             c.coll, c.seqno FROM {sqlite_tables(schema)}, pragma_index_list(m.name, s.name) \
             i, pragma_index_xinfo(i.name, s.name) c WHERE m.type = 'table' AND m.rootpage <> \
             0 AND i.\"unique\" AND c.key ORDER BY 2, 3, 8",
            flags(["NOT i.partial"])
        ),
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, x.relname::text, a.attname::text, {}, \
             (SELECT format('%I.%I', p.nspname, o.collname) FROM pg_collation o JOIN \
             pg_namespace p ON p.oid = o.collnamespace WHERE o.oid = i.indcollation[k.place - \
             1]) FROM {POSTGRES_TABLES} JOIN pg_index i ON i.indrelid = c.oid AND \
             i.indisunique JOIN pg_class x ON x.oid = i.indexrelid JOIN \
             unnest(i.indkey::int2[]) WITH ORDINALITY k(number, place) ON k.place <= \
             i.indnkeyatts JOIN pg_opclass l ON l.oid = i.indclass[k.place - 1] LEFT JOIN \
             pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.number WHERE {OWN_SCHEMAS} \
             ORDER BY x.oid, k.place",
            flags([
                "i.indpred IS NULL AND i.indisvalid \
                 AND (l.opcintype = a.atttypid OR a.atttypid::regtype::text !~ 'citext$')",
                "EXISTS (SELECT 1 FROM pg_constraint WHERE conindid = x.oid AND contype <> 'f' \
                 AND condeferrable)",
            ])
        ),
        // System versioning adds the end of a row's life to each key. Current rows all have the same.
        Engine::MySql | Engine::MariaDb => sql!(
            "SELECT table_schema, table_name, index_name, column_name, {}, 'n', NULL FROM \
             information_schema.statistics WHERE non_unique = 0 AND table_schema = \
             {bind(schema)} AND (table_name, COALESCE(column_name, '')) NOT IN (SELECT \
             table_name, column_name FROM information_schema.columns WHERE \
             generation_expression = 'ROW END' AND table_schema = {bind(schema)}) AND NOT \
             (column_name <=> 'row_end' AND table_name IN (SELECT table_name FROM \
             information_schema.tables WHERE table_type = 'SYSTEM VERSIONED' AND table_schema \
             = {bind(schema)})) ORDER BY BINARY table_name, index_name, seq_in_index",
            flags(["sub_part IS NULL"])
        ),
    }
}

/// Schema, table, key, column, the same three of the target, on delete, on update, and the flags
/// enforced, valid and deferred.
pub(super) fn foreign_keys(engine: Engine, schema: &str) -> Sql {
    match engine {
        Engine::Sqlite => sql!(
            "SELECT s.name, m.name, CAST(f.id AS TEXT), f.\"from\", s.name, f.\"table\", \
             COALESCE(f.\"to\", (SELECT name FROM pragma_table_info(f.\"table\", s.name) \
             WHERE pk = f.seq + 1)), f.on_delete, f.on_update, 'y', 'y', 'n' FROM \
             {sqlite_tables(schema)}, pragma_foreign_key_list(m.name, s.name) f WHERE m.type \
             = 'table' ORDER BY m.name, f.id, f.seq"
        ),
        // Triggers enforce a key, so one that is NOT ENFORCED has none. Partitions have their own.
        Engine::Postgres => sql!(
            "WITH RECURSIVE acl_kin(root, oid) AS (SELECT oid, oid FROM pg_constraint WHERE \
             contype = 'f' AND conparentid = 0 UNION ALL SELECT k.root, f.oid FROM acl_kin k \
             JOIN pg_constraint f ON f.conparentid = k.oid), acl_enforced AS (SELECT k.root \
             FROM acl_kin k JOIN pg_trigger g ON g.tgconstraint = k.oid GROUP BY k.root \
             HAVING bool_and(g.tgenabled IN ('O', 'A'))) SELECT n.nspname::text, \
             c.relname::text, f.conname::text, a.attname::text, tn.nspname::text, \
             t.relname::text, ta.attname::text, f.confdeltype::text, f.confupdtype::text, {} \
             FROM {POSTGRES_TABLES} JOIN pg_constraint f ON f.conrelid = c.oid AND f.contype \
             = 'f' AND f.conparentid = 0 JOIN pg_class t ON t.oid = f.confrelid JOIN \
             pg_namespace tn ON tn.oid = t.relnamespace CROSS JOIN unnest(f.conkey, \
             f.confkey) WITH ORDINALITY k(here, there, place) JOIN pg_attribute a ON \
             a.attrelid = c.oid AND a.attnum = k.here JOIN pg_attribute ta ON ta.attrelid = \
             t.oid AND ta.attnum = k.there ORDER BY f.oid, k.place",
            flags(["f.oid IN (SELECT root FROM acl_enforced)", "f.convalidated", "f.condeferred"])
        ),
        Engine::MySql | Engine::MariaDb => sql!(
            "SELECT k.table_schema, k.table_name, k.constraint_name, k.column_name, \
             k.referenced_table_schema, k.referenced_table_name, k.referenced_column_name, \
             r.delete_rule, r.update_rule, 'y', 'y', 'n' FROM \
             information_schema.key_column_usage k JOIN \
             information_schema.referential_constraints r ON BINARY r.table_name = BINARY \
             k.table_name AND r.constraint_name = k.constraint_name WHERE \
             k.referenced_table_name IS NOT NULL AND k.table_schema = {bind(schema)} AND \
             r.constraint_schema = {bind(schema)} ORDER BY BINARY k.table_name, \
             k.constraint_name, k.ordinal_position"
        ),
    }
}

/// The schema and name of each partition or inheriting table, and those of its parent.
pub(super) fn parents(engine: Engine) -> Option<Sql> {
    match engine {
        Engine::Postgres => Some(sql!(
            "SELECT n.nspname::text, c.relname::text, pn.nspname::text, p.relname::text FROM \
             {POSTGRES_TABLES} JOIN pg_inherits i ON i.inhrelid = c.oid JOIN pg_class p ON \
             p.oid = i.inhparent JOIN pg_namespace pn ON pn.oid = p.relnamespace"
        )),
        Engine::Sqlite | Engine::MySql | Engine::MariaDb => None,
    }
}

/// Name, fewest and most arguments, whether it is an extension's, and whether it takes any row. On
/// MySQL a built-in function always wins over a stored one.
pub(super) fn functions(engine: Engine) -> Option<Sql> {
    match engine {
        Engine::Sqlite => Some(sql!(
            "SELECT DISTINCT lower(name), CAST(narg AS TEXT), CAST(narg AS TEXT), 'n', 'n' \
             FROM pragma_function_list WHERE NOT builtin"
        )),
        Engine::Postgres => Some(sql!(
            "SELECT DISTINCT p.proname::text, (p.pronargs - p.pronargdefaults)::text, CASE \
             WHEN p.provariadic = 0 THEN p.pronargs::text END, {} FROM pg_proc p JOIN \
             pg_namespace n ON n.oid = p.pronamespace WHERE n.nspname = ANY \
             (current_schemas(false)) AND {OWN_SCHEMAS}",
            flags([
                "EXISTS (SELECT 1 FROM pg_depend d WHERE d.classid = 'pg_proc'::regclass \
                 AND d.objid = p.oid AND d.deptype = 'e')",
                "p.proargtypes[0] IN (SELECT oid FROM pg_type WHERE typtype = 'p')"
            ])
        )),
        Engine::MySql | Engine::MariaDb => None,
    }
}

/// The name of each function that can take a whole row as its only argument, and may fail.
pub(super) fn row_functions(engine: Engine) -> Option<Sql> {
    match engine {
        Engine::Postgres => Some(sql!(
            "SELECT DISTINCT p.proname::text FROM pg_proc p JOIN pg_type t ON t.oid = \
             p.proargtypes[0] WHERE p.proname <> 'count' AND p.pronargs - p.pronargdefaults \
             <= 1 AND (t.typtype = 'c' OR t.typbasetype IN (SELECT oid FROM pg_type WHERE \
             typtype IN ('c', 'd')) OR t.typname IN ('record', 'any', 'anyelement', \
             'anynonarray', 'anycompatible', 'anycompatiblenonarray') OR (p.provariadic <> 0 \
             AND p.pronargs = 1))"
        )),
        Engine::Sqlite | Engine::MySql | Engine::MariaDb => None,
    }
}

/// Schema, table and definition of each trigger on SQLite. A temporary one may be on any schema.
pub(super) fn triggers(engine: Engine, schema: &str) -> Option<Sql> {
    match engine {
        Engine::Sqlite => Some(sql!(
            "SELECT {bind(schema)}, tbl_name, sql FROM (SELECT * FROM \
             {engine.quote(schema)}.sqlite_master UNION ALL SELECT * FROM temp.sqlite_master) \
             WHERE type = 'trigger'"
        )),
        Engine::Postgres | Engine::MySql | Engine::MariaDb => None,
    }
}

/// Schema, name and definition of each view. On MySQL that is empty for a user who may not see it.
pub(super) fn views(engine: Engine, schema: &str) -> Sql {
    match engine {
        Engine::Sqlite => {
            sql!("SELECT s.name, m.name, m.sql FROM {sqlite_tables(schema)} WHERE m.type = 'view'")
        }
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, pg_get_viewdef(c.oid) FROM \
             {POSTGRES_TABLES} WHERE c.relkind = 'v' AND {OWN_SCHEMAS}"
        ),
        Engine::MySql | Engine::MariaDb => sql!(
            "SELECT table_schema, table_name, view_definition FROM information_schema.views \
             WHERE table_schema = {bind(schema)}"
        ),
    }
}

/// The name of each column of one view on SQLite, in their order. It fails if the view is broken.
pub(super) fn sqlite_view_columns((schema, view): &Place) -> Sql {
    sql!("SELECT name FROM pragma_table_info({bind(view)}, {bind(schema)}) ORDER BY cid")
}

/// The first column of each index that covers every row.
pub(super) fn leading_columns(engine: Engine, table: &Physical) -> Sql {
    let (schema, name) = (bind(table.place.0.as_str()), bind(table.place.1.as_str()));
    match engine {
        // Without `sqlite_master`, a connection answers from the schema that it last saw.
        Engine::Sqlite => sql!(
            "SELECT c.name FROM (SELECT 1 FROM sqlite_master LIMIT 1), \
             pragma_index_list({name}, {schema}) i, pragma_index_info(i.name, {schema}) c \
             WHERE c.seqno = 0 AND NOT i.partial UNION SELECT name FROM \
             pragma_table_info({name}, {schema}) WHERE pk = 1"
        ),
        Engine::Postgres => sql!(
            "SELECT a.attname::text FROM pg_index i JOIN pg_attribute a ON a.attrelid = \
             i.indrelid AND a.attnum = i.indkey[0] WHERE i.indpred IS NULL AND i.indisvalid \
             AND i.indrelid = to_regclass({bind(&*table.sql)})"
        ),
        Engine::MySql | Engine::MariaDb => sql!(
            "SELECT column_name FROM information_schema.statistics WHERE seq_in_index = 1 AND \
             table_schema = {schema} AND table_name = {name}"
        ),
    }
}
