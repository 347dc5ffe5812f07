-- SELECT name FROM tag
SELECT name FROM "public"."tag" AS "tag" WHERE ((("tag"."item_key" = ANY($1) AND ("tag"."item_key"
    IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $2)) OR "tag"."owner_id" = ANY($3))) AND (SELECT
    stamp FROM acl_state WHERE id = 1) = $4;

-- SELECT name FROM tag WHERE id = 1
SELECT name FROM "public"."tag" AS "tag" WHERE ((id = 1) AND (("tag"."item_key" = ANY($1) AND
    ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $2)) OR "tag"."owner_id" =
    ANY($3))) AND (SELECT stamp FROM acl_state WHERE id = 1) = $4;

-- SELECT id FROM tag WHERE name = 'red' OR id > 1 ORDER BY id LIMIT 5
SELECT id FROM "public"."tag" AS "tag" WHERE ((name = 'red' OR id > 1) AND (("tag"."item_key" =
    ANY($1) AND ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $2)) OR
    "tag"."owner_id" = ANY($3))) AND (SELECT stamp FROM acl_state WHERE id = 1) = $4 ORDER BY id
    LIMIT 5;

-- SELECT COUNT(*) FROM folder
SELECT COUNT(*) FROM "public"."folder" AS "folder" WHERE ((("folder"."parent_id" = ANY($1) OR
    "folder"."item_key" = ANY($2)) AND ("folder"."item_key" IS NULL OR "folder"."item_key" + 0
    BETWEEN 1 AND $3)) OR "folder"."owner_id" = ANY($4));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT name FROM protocol
SELECT name FROM "public"."protocol" AS "protocol" WHERE (1 = 0) AND (SELECT directory_stamp FROM
    acl_state WHERE id = 1) = $1;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT name FROM room
SELECT name FROM "public"."room";

-- SELECT words FROM note
SELECT words FROM "public"."note" AS "note" WHERE (EXISTS (SELECT 1 FROM "public"."doc" acl_p1 WHERE
    acl_p1."id" = "note"."doc_id" AND ((((acl_p1."folder_id" = ANY($1) AND acl_p1."inherit") OR
    acl_p1."item_key" = ANY($2)) AND (acl_p1."item_key" IS NULL OR acl_p1."item_key" + 0 BETWEEN 1
    AND $3)) OR acl_p1."owner_id" = ANY($4)))) AND (SELECT stamp FROM acl_state WHERE id = 1) = $5;

-- SELECT doc_id, tag_id FROM doc_tag
SELECT doc_id, tag_id FROM "public"."doc_tag" AS "doc_tag" WHERE ((EXISTS (SELECT 1 FROM
    "public"."doc" acl_p1 WHERE acl_p1."id" = "doc_tag"."doc_id" AND ((((acl_p1."folder_id" = ANY($1)
    AND acl_p1."inherit") OR acl_p1."item_key" = ANY($2)) AND (acl_p1."item_key" IS NULL OR
    acl_p1."item_key" + 0 BETWEEN 1 AND $3)) OR acl_p1."owner_id" = ANY($4))) AND ("doc_tag"."doc_id"
    IS NULL OR EXISTS (SELECT 1 FROM "public"."doc" acl_p1 WHERE acl_p1."id" = "doc_tag"."doc_id" AND
    ((((acl_p1."folder_id" = ANY($5) AND acl_p1."inherit") OR acl_p1."item_key" = ANY($6)) AND
    (acl_p1."item_key" IS NULL OR acl_p1."item_key" + 0 BETWEEN 1 AND $7)) OR acl_p1."owner_id" =
    ANY($8)))) AND ("doc_tag"."tag_id" IS NULL OR EXISTS (SELECT 1 FROM "public"."tag" acl_p1 WHERE
    acl_p1."id" = "doc_tag"."tag_id" AND ((acl_p1."item_key" = ANY($9) AND (acl_p1."item_key" IS NULL
    OR acl_p1."item_key" + 0 BETWEEN 1 AND $10)) OR acl_p1."owner_id" = ANY($11)))))) AND (SELECT
    stamp FROM acl_state WHERE id = 1) = $12;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT id, price FROM doc WHERE price > 10
SELECT id, price FROM (SELECT "id", "title", (CASE WHEN ("doc"."owner_id" = ANY($1) AND
    ("doc"."item_key" IS NULL OR "doc"."item_key" + 0 BETWEEN 1 AND $2 OR ((("doc"."folder_id" =
    ANY($3) AND "doc"."inherit") OR "doc"."item_key" = ANY($4)) AND ("doc"."item_key" IS NULL OR
    "doc"."item_key" + 0 BETWEEN 1 AND $5)) OR "doc"."owner_id" = ANY($6))) THEN "doc"."price" END)
    AS "price", "folder_id", "inherit", "owner_id", "item_key", "project_key" FROM "public"."doc" AS
    "doc" WHERE (((("doc"."folder_id" = ANY($7) AND "doc"."inherit") OR "doc"."item_key" = ANY($8))
    AND ("doc"."item_key" IS NULL OR "doc"."item_key" + 0 BETWEEN 1 AND $9)) OR "doc"."owner_id" =
    ANY($10))) AS "doc" WHERE (price > 10) AND (SELECT stamp FROM acl_state WHERE id = 1) = $11;

-- SELECT t.id FROM tag t JOIN memo m ON m.id = t.id
SELECT t.id FROM "public"."tag" AS "t" JOIN "public"."memo" AS "m" ON m.id = t.id WHERE
    ((("t"."item_key" = ANY($1) AND ("t"."item_key" IS NULL OR "t"."item_key" + 0 BETWEEN 1 AND $2))
    OR "t"."owner_id" = ANY($3)) AND (("m"."item_key" = ANY($4) AND ("m"."item_key" IS NULL OR
    "m"."item_key" + 0 BETWEEN 1 AND $5)) OR "m"."owner_id" = ANY($6))) AND (SELECT stamp FROM
    acl_state WHERE id = 1) = $7;

-- SELECT t.id, m.id FROM tag t LEFT JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM "public"."tag" AS "t" LEFT JOIN "public"."memo" AS "m" ON (m.id = t.id) AND
    (("m"."item_key" = ANY($1) AND ("m"."item_key" IS NULL OR "m"."item_key" + 0 BETWEEN 1 AND $2))
    OR "m"."owner_id" = ANY($3)) WHERE ((("t"."item_key" = ANY($4) AND ("t"."item_key" IS NULL OR
    "t"."item_key" + 0 BETWEEN 1 AND $5)) OR "t"."owner_id" = ANY($6))) AND (SELECT stamp FROM
    acl_state WHERE id = 1) = $7;

-- SELECT t.id, m.id FROM tag t RIGHT JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM "public"."tag" AS "t" RIGHT JOIN "public"."memo" AS "m" ON (m.id = t.id) AND
    (("t"."item_key" = ANY($1) AND ("t"."item_key" IS NULL OR "t"."item_key" + 0 BETWEEN 1 AND $2))
    OR "t"."owner_id" = ANY($3)) WHERE ((("m"."item_key" = ANY($4) AND ("m"."item_key" IS NULL OR
    "m"."item_key" + 0 BETWEEN 1 AND $5)) OR "m"."owner_id" = ANY($6))) AND (SELECT stamp FROM
    acl_state WHERE id = 1) = $7;

-- SELECT id FROM tag LEFT JOIN memo USING (id)
SELECT id FROM (SELECT * FROM "public"."tag" AS "tag" WHERE (("tag"."item_key" = ANY($1) AND
    ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $2)) OR "tag"."owner_id" =
    ANY($3))) AS "tag" LEFT JOIN (SELECT * FROM "public"."memo" AS "memo" WHERE (("memo"."item_key" =
    ANY($4) AND ("memo"."item_key" IS NULL OR "memo"."item_key" + 0 BETWEEN 1 AND $5)) OR
    "memo"."owner_id" = ANY($6))) AS "memo" USING(id) WHERE (SELECT stamp FROM acl_state WHERE id =
    1) = $7;

-- SELECT id FROM tag WHERE id NOT IN (SELECT id FROM memo)
SELECT id FROM "public"."tag" AS "tag" WHERE ((id NOT IN (SELECT id FROM "public"."memo" AS "memo"
    WHERE (("memo"."item_key" = ANY($1) AND ("memo"."item_key" IS NULL OR "memo"."item_key" + 0
    BETWEEN 1 AND $2)) OR "memo"."owner_id" = ANY($3)))) AND (("tag"."item_key" = ANY($4) AND
    ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $5)) OR "tag"."owner_id" =
    ANY($6))) AND (SELECT stamp FROM acl_state WHERE id = 1) = $7;

-- SELECT (SELECT MAX(m.id) FROM memo m WHERE m.id <= t.id) FROM tag t
SELECT (SELECT MAX(m.id) FROM "public"."memo" AS "m" WHERE (m.id <= t.id) AND (("m"."item_key" =
    ANY($1) AND ("m"."item_key" IS NULL OR "m"."item_key" + 0 BETWEEN 1 AND $2)) OR "m"."owner_id" =
    ANY($3))) FROM "public"."tag" AS "t" WHERE (("t"."item_key" = ANY($4) AND ("t"."item_key" IS NULL
    OR "t"."item_key" + 0 BETWEEN 1 AND $5)) OR "t"."owner_id" = ANY($6));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- WITH mine AS (SELECT id FROM tag) SELECT id FROM mine UNION SELECT id FROM memo
WITH "acl_cte_1" AS (SELECT id FROM "public"."tag" AS "tag" WHERE (("tag"."item_key" = ANY($1) AND
    ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $2)) OR "tag"."owner_id" =
    ANY($3))) SELECT id FROM "acl_cte_1" AS "mine" UNION SELECT id FROM "public"."memo" AS "memo"
    WHERE (("memo"."item_key" = ANY($4) AND ("memo"."item_key" IS NULL OR "memo"."item_key" + 0
    BETWEEN 1 AND $5)) OR "memo"."owner_id" = ANY($6));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT id FROM tag WHERE ABS(id * 2) > 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT id FROM "public"."tag" AS "tag" WHERE ((CASE WHEN ("tag"."id" IS NULL OR (("tag"."item_key" =
    ANY($1) AND ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $2)) OR
    "tag"."owner_id" = ANY($3))) THEN (ABS(id * 2) > 1) END) AND (("tag"."item_key" = ANY($4) AND
    ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $5)) OR "tag"."owner_id" =
    ANY($6))) AND (SELECT stamp FROM acl_state WHERE id = 1) = $7;

-- SELECT id FROM tag WHERE acl_permitted(tag.id, 15)
SELECT id FROM "public"."tag" AS "tag" WHERE ((("tag"."owner_id" = ANY($1))) AND (("tag"."item_key"
    = ANY($2) AND ("tag"."item_key" IS NULL OR "tag"."item_key" + 0 BETWEEN 1 AND $3)) OR
    "tag"."owner_id" = ANY($4))) AND (SELECT stamp FROM acl_state WHERE id = 1) = $5;

-- INSERT INTO tag (id, name) VALUES (3, 'green')
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO "public"."tag" ("id", "name", "owner_id", "item_key", "project_key") VALUES (3, 'green',
    $1, NULL, NULL);

-- INSERT INTO note (id, doc_id) VALUES (2, 1)
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t."id" AS BIGINT), CAST(t."owner_id" AS BIGINT), CAST(t."item_key" AS BIGINT),
    CAST(t."project_key" AS BIGINT), CAST(CASE WHEN t."inherit" THEN 1 ELSE 0 END AS BIGINT),
    CAST(t."folder_id" AS BIGINT) FROM "public"."doc" t WHERE t."id" = $1;
WITH RECURSIVE acl_up AS (SELECT t."id" FROM "public"."folder" t WHERE t."id" = $1 UNION SELECT
    p."id" FROM acl_up JOIN "public"."folder" t ON t."id" = acl_up."id" JOIN "public"."folder" p ON
    p."id" = t."parent_id") SELECT CAST(t."id" AS BIGINT), CAST(t."owner_id" AS BIGINT),
    CAST(t."item_key" AS BIGINT), CAST(t."project_key" AS BIGINT), CAST(t."parent_id" AS BIGINT) FROM
    acl_up JOIN "public"."folder" t ON t."id" = acl_up."id";
INSERT INTO "public"."note" ("id", "doc_id") VALUES (2, 1);

-- INSERT INTO memo (id) SELECT id + 10 FROM tag
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO "public"."memo" ("id", "owner_id", "item_key", "project_key") SELECT id + 10, CAST($1 AS
    bigint), CAST(NULL AS bigint), CAST(NULL AS bigint) FROM (SELECT * FROM "public"."tag" AS "tag"
    WHERE CASE WHEN ((("tag"."item_key" = ANY($2) OR ("tag"."item_key" > $3 AND "tag"."item_key" IN
    (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($4) AND
    (acl_e.ends_at = 0 OR acl_e.ends_at > $5)) AND (acl_e.granted & 4611686018427404927) <> 0))) AND
    ("tag"."item_key" IS NULL OR ("tag"."item_key" + 0 BETWEEN 1 AND $6 OR ("tag"."item_key" > $7 AND
    (NOT ("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id
    = ANY($8) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = "tag"."item_key")))))) OR "tag"."owner_id" = ANY($9)) THEN 1 ELSE 0 END = 1 OFFSET 0)
    AS "tag";

-- UPDATE tag SET name = 'blue' WHERE id = 1
UPDATE "public"."tag" SET "name" = 'blue' WHERE (id = 1) AND "tag"."owner_id" = ANY($1) AND (SELECT
    stamp FROM acl_state WHERE id = 1) = $2;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("tag"."id" AS BIGINT), CAST("tag"."owner_id" AS BIGINT), CAST("tag"."item_key" AS
    BIGINT), CAST("tag"."project_key" AS BIGINT), CAST("tag"."owner_id" AS BIGINT),
    CAST("tag"."item_key" AS BIGINT), CAST("tag"."project_key" AS BIGINT) FROM "public"."tag" WHERE
    (id = 1) AND 1 = 1 FOR NO KEY UPDATE OF "tag";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "public"."tag" SET "name" = 'blue' WHERE ("tag"."id" = $1 AND ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($2) AND (acl_e.ends_at = 0 OR acl_e.ends_at
    > $3)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "tag"."item_key") AND
    ("tag"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($4) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "tag"."item_key")) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))) OR
    "tag"."owner_id" = ANY($5)));

-- UPDATE tag SET name = 'blue' WHERE name = 'red'
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("tag"."id" AS BIGINT), CAST("tag"."owner_id" AS BIGINT), CAST("tag"."item_key" AS
    BIGINT), CAST("tag"."project_key" AS BIGINT), CAST("tag"."owner_id" AS BIGINT),
    CAST("tag"."item_key" AS BIGINT), CAST("tag"."project_key" AS BIGINT) FROM "public"."tag" WHERE
    (name = 'red') AND (((("tag"."item_key" = ANY($1) OR ("tag"."item_key" > $2 AND "tag"."item_key"
    IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($3) AND
    (acl_e.ends_at = 0 OR acl_e.ends_at > $4)) AND (acl_e.granted & 4611686018427404927) <> 0))) AND
    ("tag"."item_key" IS NULL OR ("tag"."item_key" + 0 BETWEEN 1 AND $5 OR ("tag"."item_key" > $6 AND
    (NOT ("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id
    = ANY($7) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = "tag"."item_key")))))) OR "tag"."owner_id" = ANY($8)) OR ("tag"."item_key" > $9 OR
    "tag"."project_key" > $10)) FOR NO KEY UPDATE OF "tag";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "public"."tag" SET "name" = 'blue' WHERE ("tag"."id" = $1 AND ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($2) AND (acl_e.ends_at = 0 OR acl_e.ends_at
    > $3)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "tag"."item_key") AND
    ("tag"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($4) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "tag"."item_key")) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))) OR
    "tag"."owner_id" = ANY($5)));

-- UPDATE doc SET price = price + 1 WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("doc"."id" AS BIGINT), CAST("doc"."owner_id" AS BIGINT), CAST("doc"."item_key" AS
    BIGINT), CAST("doc"."project_key" AS BIGINT), CAST(CASE WHEN "doc"."inherit" THEN 1 ELSE 0 END AS
    BIGINT), CAST("doc"."folder_id" AS BIGINT), CAST("doc"."owner_id" AS BIGINT),
    CAST("doc"."item_key" AS BIGINT), CAST("doc"."project_key" AS BIGINT), CAST("doc"."folder_id" AS
    BIGINT) FROM "public"."doc" WHERE (id = 1) AND 1 = 1 FOR NO KEY UPDATE OF "doc";
WITH RECURSIVE acl_up AS (SELECT t."id" FROM "public"."folder" t WHERE t."id" = $1 UNION SELECT
    p."id" FROM acl_up JOIN "public"."folder" t ON t."id" = acl_up."id" JOIN "public"."folder" p ON
    p."id" = t."parent_id") SELECT CAST(t."id" AS BIGINT), CAST(t."owner_id" AS BIGINT),
    CAST(t."item_key" AS BIGINT), CAST(t."project_key" AS BIGINT), CAST(t."parent_id" AS BIGINT) FROM
    acl_up JOIN "public"."folder" t ON t."id" = acl_up."id";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "public"."doc" SET "price" = (CASE WHEN ("doc"."owner_id" = ANY($1) AND ("doc"."item_key" IS
    NULL OR ("doc"."item_key" + 0 BETWEEN 1 AND $2 OR ("doc"."item_key" > $3 AND (NOT
    ("doc"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id =
    ANY($4) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id
    = "doc"."item_key")))) OR ((("doc"."folder_id" = ANY($5) AND "doc"."inherit") OR
    ("doc"."item_key" = ANY($6) OR ("doc"."item_key" > $7 AND "doc"."item_key" IN (SELECT
    acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($8) AND (acl_e.ends_at = 0
    OR acl_e.ends_at > $9)) AND (acl_e.granted & 4611686018427404927) <> 0)))) AND ("doc"."item_key"
    IS NULL OR ("doc"."item_key" + 0 BETWEEN 1 AND $10 OR ("doc"."item_key" > $11 AND (NOT
    ("doc"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id =
    ANY($12) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = "doc"."item_key")))))) OR "doc"."owner_id" = ANY($13))) THEN "doc"."price" END) + 1
    WHERE ("doc"."id" = $14 AND ((((("doc"."folder_id") IN (WITH RECURSIVE acl_tree1(acl_start,
    acl_id) AS (SELECT acl_at1."id", acl_at1."id" FROM "public"."folder" acl_at1 WHERE acl_at1."id"
    IN (SELECT acl_one."folder_id" FROM "public"."doc" acl_one WHERE acl_one."id" IN ($15)) UNION
    SELECT acl_start, acl_next1."id" FROM acl_tree1 JOIN "public"."folder" acl_at1 ON acl_at1."id" =
    acl_tree1.acl_id JOIN "public"."folder" acl_next1 ON acl_next1."id" = acl_at1."parent_id" WHERE
    (acl_at1."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($16) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = acl_at1."item_key")) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = acl_at1."item_key")))) SELECT acl_start
    FROM acl_tree1 JOIN "public"."folder" acl_at1 ON acl_at1."id" = acl_tree1.acl_id WHERE ((EXISTS
    (SELECT 1 FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($17) AND (acl_e.ends_at = 0
    OR acl_e.ends_at > $18)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    acl_at1."item_key") AND (acl_at1."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id = ANY($19) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    acl_at1."item_key")))) OR acl_at1."owner_id" = ANY($20))) AND "doc"."inherit") OR EXISTS (SELECT
    1 FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($21) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > $22)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    "doc"."item_key")) AND ("doc"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id = ANY($23) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = "doc"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    "doc"."item_key")))) OR "doc"."owner_id" = ANY($24)));

-- UPDATE doc SET folder_id = NULL WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("doc"."id" AS BIGINT), CAST("doc"."owner_id" AS BIGINT), CAST("doc"."item_key" AS
    BIGINT), CAST("doc"."project_key" AS BIGINT), CAST(CASE WHEN "doc"."inherit" THEN 1 ELSE 0 END AS
    BIGINT), CAST("doc"."folder_id" AS BIGINT), CAST("doc"."owner_id" AS BIGINT),
    CAST("doc"."item_key" AS BIGINT), CAST("doc"."project_key" AS BIGINT), CAST("doc"."folder_id" AS
    BIGINT) FROM "public"."doc" WHERE (id = 1) AND 1 = 1 FOR NO KEY UPDATE OF "doc";
WITH RECURSIVE acl_up AS (SELECT t."id" FROM "public"."folder" t WHERE t."id" = $1 UNION SELECT
    p."id" FROM acl_up JOIN "public"."folder" t ON t."id" = acl_up."id" JOIN "public"."folder" p ON
    p."id" = t."parent_id") SELECT CAST(t."id" AS BIGINT), CAST(t."owner_id" AS BIGINT),
    CAST(t."item_key" AS BIGINT), CAST(t."project_key" AS BIGINT), CAST(t."parent_id" AS BIGINT) FROM
    acl_up JOIN "public"."folder" t ON t."id" = acl_up."id";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "public"."doc" SET "folder_id" = NULL WHERE ("doc"."id" = $1 AND ((((("doc"."folder_id") IN
    (WITH RECURSIVE acl_tree1(acl_start, acl_id) AS (SELECT acl_at1."id", acl_at1."id" FROM
    "public"."folder" acl_at1 WHERE acl_at1."id" IN (SELECT acl_one."folder_id" FROM "public"."doc"
    acl_one WHERE acl_one."id" IN ($2)) UNION SELECT acl_start, acl_next1."id" FROM acl_tree1 JOIN
    "public"."folder" acl_at1 ON acl_at1."id" = acl_tree1.acl_id JOIN "public"."folder" acl_next1 ON
    acl_next1."id" = acl_at1."parent_id" WHERE (acl_at1."item_key" IS NULL OR (NOT (EXISTS (SELECT 1
    FROM acl_item_key_entry acl_e WHERE acl_e.party_id = ANY($3) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    acl_at1."item_key")))) SELECT acl_start FROM acl_tree1 JOIN "public"."folder" acl_at1 ON
    acl_at1."id" = acl_tree1.acl_id WHERE ((EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    (acl_e.party_id = ANY($4) AND (acl_e.ends_at = 0 OR acl_e.ends_at > $5)) AND (acl_e.granted &
    4611686018427404927) <> 0 AND acl_e.key_id = acl_at1."item_key") AND (acl_at1."item_key" IS NULL
    OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE acl_e.party_id = ANY($6) AND
    (acl_e.denied & 1) <> 0 AND acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM
    acl_item_key acl_k WHERE acl_k.id = acl_at1."item_key")))) OR acl_at1."owner_id" = ANY($7))) AND
    "doc"."inherit") OR EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE (acl_e.party_id =
    ANY($8) AND (acl_e.ends_at = 0 OR acl_e.ends_at > $9)) AND (acl_e.granted & 4611686018427404927)
    <> 0 AND acl_e.key_id = "doc"."item_key")) AND ("doc"."item_key" IS NULL OR (NOT (EXISTS (SELECT
    1 FROM acl_item_key_entry acl_e WHERE acl_e.party_id = ANY($10) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = "doc"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    "doc"."item_key")))) OR "doc"."owner_id" = ANY($11)));
SELECT CAST(t."id" AS BIGINT), CAST(t."owner_id" AS BIGINT), CAST(t."item_key" AS BIGINT),
    CAST(t."project_key" AS BIGINT), CAST(CASE WHEN t."inherit" THEN 1 ELSE 0 END AS BIGINT),
    CAST(t."folder_id" AS BIGINT), CAST(t."owner_id" AS BIGINT), CAST(t."item_key" AS BIGINT),
    CAST(t."project_key" AS BIGINT), CAST(t."folder_id" AS BIGINT) FROM "public"."doc" t WHERE t."id"
    = $1 FOR NO KEY UPDATE;
INSERT INTO acl_audit (made_at, actor_id, delegate_id, party_id, action, subject, record, was,
    became) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, NULL);

-- DELETE FROM memo WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("memo"."id" AS BIGINT), CAST("memo"."owner_id" AS BIGINT), CAST("memo"."item_key" AS
    BIGINT), CAST("memo"."project_key" AS BIGINT), CAST("memo"."owner_id" AS BIGINT),
    CAST("memo"."item_key" AS BIGINT), CAST("memo"."project_key" AS BIGINT) FROM "public"."memo"
    WHERE (id = 1) AND 1 = 1 FOR UPDATE OF "memo";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
DELETE FROM "public"."memo" WHERE ("memo"."id" = $1 AND ((EXISTS (SELECT 1 FROM acl_item_key_entry
    acl_e WHERE (acl_e.party_id = ANY($2) AND (acl_e.ends_at = 0 OR acl_e.ends_at > $3)) AND
    (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "memo"."item_key") AND
    ("memo"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($4) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "memo"."item_key")) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "memo"."item_key")))) OR
    "memo"."owner_id" = ANY($5)));
SELECT CAST(t."id" AS BIGINT) FROM "public"."memo" t WHERE t."id" = $1;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = $1 AND record IN ($2);

-- DELETE FROM tag WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("tag"."id" AS BIGINT), CAST("tag"."owner_id" AS BIGINT), CAST("tag"."item_key" AS
    BIGINT), CAST("tag"."project_key" AS BIGINT), CAST("tag"."owner_id" AS BIGINT),
    CAST("tag"."item_key" AS BIGINT), CAST("tag"."project_key" AS BIGINT) FROM "public"."tag" WHERE
    (id = 1) AND 1 = 1 FOR UPDATE OF "tag";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t."id" AS BIGINT) FROM "public"."tag" t WHERE t."id" = $1 FOR UPDATE;
SELECT CAST(t."doc_id" AS BIGINT), CAST(t."tag_id" AS BIGINT) FROM "public"."doc_tag" t JOIN
    "public"."tag" p ON p."id" = t."tag_id" WHERE p."id" = $1 FOR UPDATE;
DELETE FROM "public"."tag" WHERE ("tag"."id" = $1 AND ((EXISTS (SELECT 1 FROM acl_item_key_entry
    acl_e WHERE (acl_e.party_id = ANY($2) AND (acl_e.ends_at = 0 OR acl_e.ends_at > $3)) AND
    (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "tag"."item_key") AND
    ("tag"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($4) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "tag"."item_key")) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))) OR
    "tag"."owner_id" = ANY($5)));
SELECT CAST(t."id" AS BIGINT) FROM "public"."tag" t WHERE t."id" = $1;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = $1 AND record IN ($2);

-- INSERT INTO tag (id, name) VALUES (1, 'blue') ON CONFLICT (id) DO UPDATE SET name = excluded.name
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t."id" AS BIGINT), CAST(t."owner_id" AS BIGINT), CAST(t."item_key" AS BIGINT),
    CAST(t."project_key" AS BIGINT), CAST(t."owner_id" AS BIGINT), CAST(t."item_key" AS BIGINT),
    CAST(t."project_key" AS BIGINT), CAST(t."id" AS BIGINT) FROM "public"."tag" t WHERE t."id" = $1
    FOR NO KEY UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO "public"."tag" ("id", "name", "owner_id", "item_key", "project_key") VALUES (1, 'blue',
    $1, NULL, NULL) ON CONFLICT(id) DO UPDATE SET "name" = excluded.name WHERE CASE WHEN CASE WHEN
    ("tag"."id" = $2 AND CASE WHEN ("tag"."owner_id" = $3 AND ("tag"."item_key" IS NULL AND
    "tag"."project_key" IS NULL)) THEN 1 ELSE 0 END = 1) THEN 1 = 1 WHEN (CASE WHEN
    (("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id =
    ANY($4) AND (acl_e.ends_at = 0 OR acl_e.ends_at > $5)) AND (acl_e.granted & 4611686018427404927)
    <> 0) AND ("tag"."item_key" IS NULL OR (NOT ("tag"."item_key" IN (SELECT acl_e.key_id FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id = ANY($6) AND (acl_e.denied & 1) <> 0)) AND EXISTS
    (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))) OR "tag"."owner_id" =
    ANY($7)) THEN 1 ELSE 0 END = 0) THEN CAST(CASE WHEN "tag"."id" IS NULL THEN 'acl_hidden_clash?'
    ELSE 'acl_hidden_clash' END AS boolean) WHEN ("tag"."id" = $8 OR (("tag"."item_key" IN (SELECT
    acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($9) AND (acl_e.ends_at = 0
    OR acl_e.ends_at > $10)) AND (acl_e.granted & 4611686018427388024) <> 0) AND ("tag"."item_key" IS
    NULL OR (NOT ("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($11) AND (acl_e.denied & 15) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key
    acl_k WHERE acl_k.id = "tag"."item_key")))) OR "tag"."owner_id" = ANY($12))) THEN 1 = 1 ELSE
    CAST(CASE WHEN "tag"."id" IS NULL THEN 'acl_unchecked_clash?' ELSE 'acl_unchecked_clash' END AS
    boolean) END THEN CASE WHEN 1 = 1 THEN 1 = 1 END END;

-- WITH gone AS (DELETE FROM memo RETURNING id) SELECT id FROM gone
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST("memo"."id" AS BIGINT), CAST("memo"."owner_id" AS BIGINT), CAST("memo"."item_key" AS
    BIGINT), CAST("memo"."project_key" AS BIGINT), CAST("memo"."owner_id" AS BIGINT),
    CAST("memo"."item_key" AS BIGINT), CAST("memo"."project_key" AS BIGINT) FROM "public"."memo"
    WHERE (((("memo"."item_key" = ANY($1) OR ("memo"."item_key" > $2 AND "memo"."item_key" IN (SELECT
    acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($3) AND (acl_e.ends_at = 0
    OR acl_e.ends_at > $4)) AND (acl_e.granted & 4611686018427404927) <> 0))) AND ("memo"."item_key"
    IS NULL OR ("memo"."item_key" + 0 BETWEEN 1 AND $5 OR ("memo"."item_key" > $6 AND (NOT
    ("memo"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id =
    ANY($7) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id
    = "memo"."item_key")))))) OR "memo"."owner_id" = ANY($8)) OR ("memo"."item_key" > $9 OR
    "memo"."project_key" > $10)) FOR UPDATE OF "memo";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
WITH "acl_cte_1" AS (DELETE FROM "public"."memo" WHERE ("memo"."id" = $1 AND ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id = ANY($2) AND (acl_e.ends_at = 0 OR acl_e.ends_at
    > $3)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "memo"."item_key") AND
    ("memo"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id = ANY($4) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "memo"."item_key")) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "memo"."item_key")))) OR
    "memo"."owner_id" = ANY($5))) RETURNING id) SELECT id FROM "acl_cte_1" AS "gone";
SELECT CAST(t."id" AS BIGINT) FROM "public"."memo" t WHERE t."id" = $1;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = $1 AND record IN ($2);

-- SELECT t.id, m.id FROM tag t FULL JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM (SELECT * FROM "public"."tag" AS "t" WHERE (("t"."item_key" = ANY($1) AND
    ("t"."item_key" IS NULL OR "t"."item_key" + 0 BETWEEN 1 AND $2)) OR "t"."owner_id" = ANY($3))) AS
    "t" FULL JOIN (SELECT * FROM "public"."memo" AS "m" WHERE (("m"."item_key" = ANY($4) AND
    ("m"."item_key" IS NULL OR "m"."item_key" + 0 BETWEEN 1 AND $5)) OR "m"."owner_id" = ANY($6))) AS
    "m" ON m.id = t.id WHERE (SELECT stamp FROM acl_state WHERE id = 1) = $7;
