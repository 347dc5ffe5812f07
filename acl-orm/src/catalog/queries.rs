//! Each engine's catalog, brought into one shape. Every column is text, and a flag is `y` or `n`.

use crate::sql::{Engine, Sql, bind, sql};

const POSTGRES_TABLES: &str = "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace \
     AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relpersistence <> 't'";
const OWN_SCHEMAS: &str = "n.nspname NOT IN ('pg_catalog', 'information_schema')";

fn flag(condition: &str) -> String {
    format!("CASE WHEN {condition} THEN 'y' ELSE 'n' END")
}

/// `s.name` is the schema and `m` a row of its `sqlite_master`.
fn sqlite_tables(schema: &str) -> Sql {
    sql!(
        "(SELECT ",
        bind(schema),
        " AS name) s, ",
        Engine::Sqlite.quote(schema),
        ".sqlite_master m"
    )
}

/// Schema, table, visible, obstacle.
pub(super) fn tables(engine: Engine, schema: &str) -> Sql {
    match engine {
        Engine::Sqlite => sql!(
            "SELECT s.name, m.name, ",
            flag("s.name = 'main'"),
            ", CASE \
             WHEN m.type = 'view' THEN 'it is a view' \
             WHEN m.rootpage = 0 THEN 'it is a virtual table' \
             WHEN replace(replace(replace(replace(m.sql, ' ', ''), char(9), ''), char(10), ''), \
             char(13), '') LIKE '%ONCONFLICTREPLACE%' \
             THEN 'its ON CONFLICT REPLACE constraint would delete rows unchecked' END FROM ",
            sqlite_tables(schema),
            " WHERE m.type IN ('table', 'view')"
        ),
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, ",
            flag("pg_table_is_visible(c.oid)"),
            ", CASE WHEN c.relkind NOT IN ('r', 'p') THEN 'it is a view or a foreign table' \
             WHEN c.relkind = 'r' AND EXISTS (SELECT 1 FROM pg_inherits WHERE inhparent = c.oid) \
             THEN 'other tables inherit from it, so its key is not unique' END FROM ",
            POSTGRES_TABLES,
            " WHERE ",
            OWN_SCHEMAS
        ),
        Engine::MySql => sql!(
            "SELECT table_schema, table_name, ",
            flag("table_schema = DATABASE()"),
            ", CASE WHEN engine IS NULL THEN 'it is a view' \
             WHEN engine <> 'InnoDB' THEN 'it is not an InnoDB table, so it cannot roll back' END \
             FROM information_schema.tables WHERE table_schema = ",
            bind(schema)
        ),
    }
}

/// Schema, table, column, type, has a default, generated, nullable; in the table's order.
pub(super) fn columns(engine: Engine, schema: &str) -> Sql {
    match engine {
        Engine::Sqlite => sql!(
            "SELECT s.name, m.name, c.name, lower(c.type), ",
            flag("upper(c.dflt_value) <> 'NULL'"),
            ", ",
            flag("c.hidden <> 0"),
            ", ",
            flag("NOT c.\"notnull\""),
            " FROM ",
            sqlite_tables(schema),
            ", pragma_table_xinfo(m.name, s.name) c WHERE m.type = 'table' AND m.rootpage <> 0 \
             ORDER BY m.name, c.cid"
        ),
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, a.attname::text, format_type(a.atttypid, -1), ",
            flag("a.attidentity <> '' OR pg_get_expr(d.adbin, d.adrelid) NOT LIKE 'NULL%'"),
            ", ",
            flag("a.attgenerated <> ''"),
            ", ",
            flag("NOT a.attnotnull"),
            " FROM ",
            POSTGRES_TABLES,
            " JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped \
             LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum WHERE ",
            OWN_SCHEMAS,
            " ORDER BY c.oid, a.attnum"
        ),
        Engine::MySql => sql!(
            "SELECT table_schema, table_name, column_name, data_type, ",
            flag("column_default <> 'NULL' OR extra LIKE '%auto_increment%'"),
            ", ",
            flag("generation_expression <> ''"),
            ", ",
            flag("is_nullable = 'YES'"),
            " FROM information_schema.columns WHERE table_schema = ",
            bind(schema),
            " ORDER BY table_name, ordinal_position"
        ),
    }
}

/// Schema, table, key, column, plain; in each key's order.
pub(super) fn unique_keys(engine: Engine, schema: &str) -> Sql {
    match engine {
        // A key that is the rowid has no index, so primary keys come from the columns.
        Engine::Sqlite => sql!(
            "SELECT s.name, m.name, '', c.name, 'y', c.pk FROM ",
            sqlite_tables(schema),
            ", pragma_table_info(m.name, s.name) c WHERE m.type = 'table' AND m.rootpage <> 0 \
             AND c.pk > 0 UNION ALL SELECT s.name, m.name, i.name, c.name, ",
            flag("NOT i.partial"),
            ", c.seqno FROM ",
            sqlite_tables(schema),
            ", pragma_index_list(m.name, s.name) i, pragma_index_info(i.name, s.name) c \
             WHERE m.type = 'table' AND m.rootpage <> 0 AND i.\"unique\" AND i.origin <> 'pk' \
             ORDER BY 2, 3, 6"
        ),
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, x.relname::text, a.attname::text, ",
            flag("i.indpred IS NULL AND i.indisvalid"),
            " FROM ",
            POSTGRES_TABLES,
            " JOIN pg_index i ON i.indrelid = c.oid AND i.indisunique \
             JOIN pg_class x ON x.oid = i.indexrelid \
             JOIN unnest(i.indkey::int2[]) WITH ORDINALITY k(number, place) ON k.place <= i.indnkeyatts \
             LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.number WHERE ",
            OWN_SCHEMAS,
            " ORDER BY x.oid, k.place"
        ),
        Engine::MySql => sql!(
            "SELECT table_schema, table_name, index_name, column_name, ",
            flag("sub_part IS NULL"),
            " FROM information_schema.statistics WHERE non_unique = 0 AND table_schema = ",
            bind(schema),
            " ORDER BY table_name, index_name, seq_in_index"
        ),
    }
}

/// Schema, table, key, column, the same three of the target, on delete, deferred.
pub(super) fn foreign_keys(engine: Engine, schema: &str) -> Sql {
    match engine {
        // SQLite does not say which key is deferred, only that one of the table's is.
        Engine::Sqlite => sql!(
            "SELECT s.name, m.name, CAST(f.id AS TEXT), f.\"from\", s.name, f.\"table\", \
             COALESCE(f.\"to\", (SELECT name FROM pragma_table_info(f.\"table\", s.name) \
             WHERE pk = f.seq + 1)), f.on_delete, ",
            flag("m.sql LIKE '%DEFERRABLE%INITIALLY%DEFERRED%'"),
            " FROM ",
            sqlite_tables(schema),
            ", pragma_foreign_key_list(m.name, s.name) f WHERE m.type = 'table' \
             ORDER BY m.name, f.id, f.seq"
        ),
        Engine::Postgres => sql!(
            "SELECT n.nspname::text, c.relname::text, f.conname::text, a.attname::text, \
             tn.nspname::text, t.relname::text, ta.attname::text, f.confdeltype::text, ",
            flag("f.condeferred"),
            " FROM ",
            POSTGRES_TABLES,
            " JOIN pg_constraint f ON f.conrelid = c.oid AND f.contype = 'f' AND f.conparentid = 0 \
             JOIN pg_class t ON t.oid = f.confrelid JOIN pg_namespace tn ON tn.oid = t.relnamespace \
             CROSS JOIN unnest(f.conkey, f.confkey) WITH ORDINALITY k(here, there, place) \
             JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.here \
             JOIN pg_attribute ta ON ta.attrelid = t.oid AND ta.attnum = k.there \
             ORDER BY f.oid, k.place"
        ),
        Engine::MySql => sql!(
            "SELECT k.table_schema, k.table_name, k.constraint_name, k.column_name, \
             k.referenced_table_schema, k.referenced_table_name, k.referenced_column_name, \
             r.delete_rule, 'n' FROM information_schema.key_column_usage k \
             JOIN information_schema.referential_constraints r \
             ON r.table_name = k.table_name AND r.constraint_name = k.constraint_name \
             WHERE k.referenced_table_name IS NOT NULL AND k.table_schema = ",
            bind(schema),
            " AND r.constraint_schema = ",
            bind(schema),
            " ORDER BY k.table_name, k.constraint_name, k.ordinal_position"
        ),
    }
}
