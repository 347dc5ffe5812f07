//! Hand-written SQL sees a database without the hidden rows.

use acl_testkit::{Scratch, on_each_engine};

use crate::world::{World, for_engine};

on_each_engine!(every_table_is_filtered);

const STATEMENTS: &[(&str, &str)] = &[
    // Names, quotes and comments.
    ("spm", "select ID from doc where id = 3 or 1 = 1;"),
    ("spm", "SELECT Doc.id FROM doc Doc"),
    ("sp", "SELECT id FROM DOC"),
    ("sp", "SELECT \"D\".id FROM \"doc\" \"D\""),
    ("s", "SELECT a.id FROM \"DoC\" a, [NOTE] b, `Tag` c, 'author' d"),
    ("sm", "SELECT id FROM `doc`"),
    ("spm", "SELECT id FROM SCHEMA.doc"),
    ("spm", "SELECT SCHEMA.doc.id FROM SCHEMA . doc"),
    ("spm", "SELECT SCHEMA.doc.id FROM SCHEMA.doc LEFT JOIN note USING (id)"),
    (
        "pm",
        "SELECT COUNT(*) FROM (SELECT SCHEMA.author.* FROM SCHEMA.author LEFT JOIN tag USING (id)) x",
    ),
    ("spm", "SELECT id FROM/**/doc -- WHERE 1 = 0"),
    ("spm", "SELECT id FROM doc WHERE body <> 'it''s -- ? $1 ; /*' OR id = 3"),
    ("m", "SELECT id FROM doc WHERE body <> 'a\\'b' AND body <> \"c\\\\\" # done"),
    ("p", "SELECT id FROM doc WHERE body <> E'a\\'b\\\\' AND body <> 'c\\'"),
    ("spm", "SELECT note.id, doc.id FROM doc note, note doc"),
    ("spm", "SELECT digit.id FROM doc digit"),
    ("spm", "SELECT doc.n FROM digit doc"),
    ("spm", "SELECT id, 1 AS owner_id, NULL AS item_key FROM doc"),
    ("p", "SELECT to_json(doc) ->> 'body' FROM doc"),
    // Joins.
    ("spm", "SELECT d.id, a.id FROM doc d, author a"),
    ("spm", "SELECT d.id, a.id FROM doc d CROSS JOIN author a"),
    ("spm", "SELECT id FROM doc LEFT JOIN note USING (id) WHERE note.size IS NULL"),
    ("spm", "SELECT id FROM doc NATURAL LEFT JOIN author"),
    ("spm", "SELECT id FROM doc RIGHT JOIN note USING (id)"),
    ("spm", "SELECT d.id FROM doc d LEFT JOIN author a ON a.id = d.author_id WHERE a.id IS NULL"),
    ("spm", "SELECT n, d.id FROM digit LEFT OUTER JOIN doc d ON d.id = n OR d.id = 3"),
    (
        "spm",
        "SELECT f.id, d.id, a.id FROM folder f LEFT JOIN (doc d JOIN author a ON a.id = d.author_id) ON d.folder_id = f.id",
    ),
    ("spm", "SELECT t.id, d.id, a.id FROM tag t, doc d RIGHT JOIN author a ON a.id = d.author_id"),
    ("m", "SELECT d.id FROM doc d USE INDEX (PRIMARY) STRAIGHT_JOIN note n ON n.doc_id = d.id"),
    ("s", "SELECT id FROM doc WHERE rowid > 0"),
    (
        "p",
        "SELECT f.id, x.id FROM folder f, LATERAL (SELECT id FROM doc WHERE folder_id = f.id ORDER BY size DESC LIMIT 1) x",
    ),
    // Subqueries in each position.
    ("spm", "SELECT (SELECT MAX(size) FROM doc), (SELECT COUNT(*) FROM note)"),
    ("spm", "SELECT n FROM digit WHERE n IN (SELECT id FROM doc)"),
    ("spm", "SELECT n FROM digit WHERE n NOT IN (SELECT id FROM doc)"),
    ("spm", "SELECT n FROM digit WHERE (n, n) IN (SELECT id, doc_id FROM note)"),
    ("spm", "SELECT n FROM digit WHERE NOT EXISTS (SELECT 1 FROM doc WHERE id = n)"),
    (
        "pm",
        "SELECT n FROM digit WHERE n > ALL (SELECT id FROM note) OR n = ANY (SELECT id FROM tag)",
    ),
    (
        "spm",
        "SELECT n FROM digit WHERE n BETWEEN (SELECT MIN(id) FROM author) AND (SELECT MAX(id) FROM note)",
    ),
    ("spm", "SELECT n FROM digit JOIN tag ON n IN (SELECT id FROM doc)"),
    ("spm", "SELECT n FROM digit GROUP BY n HAVING n = (SELECT COUNT(*) FROM doc)"),
    ("spm", "SELECT COUNT(*) FROM digit GROUP BY (SELECT folder_id FROM doc WHERE id = n)"),
    (
        "spm",
        "SELECT n FROM digit ORDER BY COALESCE((SELECT size FROM doc WHERE id = n), 0) DESC LIMIT 2",
    ),
    (
        "sp",
        "SELECT n FROM digit ORDER BY n LIMIT (SELECT COUNT(*) FROM doc) OFFSET (SELECT COUNT(*) FROM note)",
    ),
    (
        "spm",
        "SELECT CASE WHEN EXISTS (SELECT 1 FROM doc WHERE id = 3) THEN 1 ELSE (SELECT COUNT(*) FROM tag) END",
    ),
    ("sp", "SELECT COUNT(*) FILTER (WHERE n IN (SELECT id FROM doc)) FROM digit"),
    (
        "spm",
        "SELECT n, COUNT(*) OVER (PARTITION BY (SELECT folder_id FROM doc WHERE id = n)) FROM digit",
    ),
    (
        "sp",
        "SELECT n, COUNT(*) OVER w FROM digit WINDOW w AS (PARTITION BY (SELECT folder_id FROM doc WHERE id = n))",
    ),
    ("sp", "VALUES ((SELECT COUNT(*) FROM doc))"),
    (
        "p",
        "SELECT cardinality(ARRAY(SELECT id FROM doc)), (ARRAY[1, 2, 3])[(SELECT COUNT(*) FROM tag)]",
    ),
    ("p", "SELECT DISTINCT ON ((SELECT folder_id FROM doc WHERE id = n)) 1 FROM digit"),
    ("spm", "SELECT id FROM doc WHERE EXISTS (SELECT 1 FROM doc WHERE id = 3)"),
    ("spm", "SELECT x.id FROM (SELECT * FROM (SELECT * FROM doc ORDER BY id LIMIT 3) y) x"),
    // Sets, groups and windows.
    ("spm", "SELECT id FROM doc UNION ALL SELECT id FROM note UNION ALL SELECT id FROM tag"),
    ("spm", "SELECT n FROM digit EXCEPT SELECT id FROM doc"),
    ("spm", "SELECT id FROM doc INTERSECT SELECT id FROM note"),
    ("pm", "(SELECT id FROM doc ORDER BY size DESC LIMIT 1) UNION (SELECT id FROM note)"),
    (
        "spm",
        "SELECT doc.body, COUNT(note.id) FROM doc LEFT JOIN note ON doc_id = doc.id GROUP BY doc.id",
    ),
    ("p", "SELECT folder_id, COUNT(*) FROM doc GROUP BY ROLLUP (folder_id)"),
    ("m", "SELECT folder_id, COUNT(*) FROM doc GROUP BY folder_id WITH ROLLUP"),
    ("spm", "SELECT id, ROW_NUMBER() OVER (ORDER BY id), LAG(size) OVER (ORDER BY id) FROM doc"),
    // Common table expressions, and how far each can be seen.
    ("spm", "WITH a AS (SELECT * FROM doc), b AS (SELECT a.id FROM a, note) SELECT id FROM b"),
    ("spm", "WITH digit AS (SELECT id AS n FROM doc) SELECT n FROM digit"),
    (
        "spm",
        "WITH a AS (SELECT id FROM doc) SELECT id FROM a WHERE id IN (WITH a AS (SELECT id FROM note) SELECT id FROM a)",
    ),
    (
        "spm",
        "SELECT n FROM digit, (WITH digit AS (SELECT id FROM doc) SELECT id FROM digit) x WHERE n = x.id",
    ),
    (
        "spm",
        "WITH RECURSIVE up (id, parent_id) AS (SELECT id, parent_id FROM folder WHERE id > 2 UNION ALL SELECT f.id, f.parent_id FROM folder f JOIN up ON up.parent_id = f.id) SELECT id FROM up",
    ),
    (
        "spm",
        "WITH RECURSIVE up (id, parent_id, depth) AS (SELECT id, parent_id, 0 FROM folder WHERE id > 2 UNION ALL SELECT f.id, f.parent_id, depth + 1 FROM folder f JOIN up ON up.parent_id = f.id) SELECT id, depth FROM up",
    ),
    (
        "sp",
        "WITH a AS MATERIALIZED (SELECT id FROM doc), b AS NOT MATERIALIZED (SELECT id FROM a) SELECT id FROM b",
    ),
];

async fn every_table_is_filtered(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let mut statements: Vec<_> = (for_engine(world.backend, STATEMENTS).iter())
        .map(|sql| world.sql(sql.replace("SCHEMA", &world.schema)))
        .collect();
    let joins = [("spm", "INNER"), ("spm", "LEFT"), ("spm", "RIGHT"), ("sp", "FULL OUTER")];
    let joins = for_engine(world.backend, &joins);
    for first in &joins {
        for second in &joins {
            statements.push(world.sql(format!(
                "SELECT f.id, d.id, a.id FROM folder f {first} JOIN doc d ON d.folder_id = f.id \
                 {second} JOIN author a ON a.id = d.author_id"
            )));
        }
    }
    world.assert_as_if_hidden_rows_were_gone(statements).await;
}
