-- SELECT name FROM tag
SELECT name FROM "main"."tag" AS "tag" WHERE ((("tag"."id") IN (SELECT * FROM (SELECT acl_c."id"
    FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM
    "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("tag"."item_key" IN
    (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer' AND +"tag"."item_key"
    BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7)
    & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?))))) AND
    (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated
    keyring?' ELSE 'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT name FROM tag WHERE id = 1
SELECT name FROM "main"."tag" AS "tag" WHERE ((id = 1) AND (("tag"."item_key" IN (?) AND
    ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer' AND +"tag"."item_key" BETWEEN
    1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7) & 1 AND
    (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?)))) AND (SELECT CASE
    WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE
    'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT id FROM tag WHERE name = 'red' OR id > 1 ORDER BY id LIMIT 5
SELECT id FROM "main"."tag" AS "tag" WHERE ((name = 'red' OR id > 1) AND (("tag"."id") IN (SELECT *
    FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT
    acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("tag"."item_key" IN (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer'
    AND +"tag"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >>
    ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id"
    BETWEEN 1 AND ?))))) AND (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id
    IS NULL THEN 'outdated keyring?' ELSE 'outdated keyring' END) END FROM acl_state WHERE id = 1)
    ORDER BY id LIMIT 5;

-- SELECT COUNT(*) FROM folder
SELECT COUNT(*) FROM "main"."folder" AS "folder" WHERE (("folder"."id") IN (SELECT * FROM (SELECT
    acl_c."id" FROM "main"."folder" acl_c WHERE acl_c."parent_id" IN (?, ?) UNION ALL SELECT
    acl_c."id" FROM "main"."folder" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id"
    FROM "main"."folder" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    ((("folder"."parent_id" IN (?, ?) OR "folder"."item_key" IN (?)) AND ("folder"."item_key" IS NULL
    OR (typeof("folder"."item_key") = 'integer' AND +"folder"."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, "folder"."owner_id" / 7 + 1, 1)) >> ("folder"."owner_id" % 7) & 1 AND
    (typeof("folder"."owner_id") = 'integer' AND +"folder"."owner_id" BETWEEN 1 AND ?))));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT name FROM protocol
SELECT name FROM "main"."protocol" AS "protocol" WHERE (1 = 0) AND (SELECT CASE WHEN directory_stamp
    = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE 'outdated
    keyring' END) END FROM acl_state WHERE id = 1);
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT name FROM room
SELECT name FROM "main"."room";

-- SELECT words FROM note
SELECT words FROM "main"."note" AS "note" WHERE (EXISTS (SELECT 1 FROM "main"."doc" acl_p1 WHERE
    acl_p1."id" = "note"."doc_id" AND ((((acl_p1."folder_id" IN (?, ?) AND acl_p1."inherit") OR
    acl_p1."item_key" IN (?)) AND (acl_p1."item_key" IS NULL OR (typeof(acl_p1."item_key") =
    'integer' AND +acl_p1."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, acl_p1."owner_id" / 7 +
    1, 1)) >> (acl_p1."owner_id" % 7) & 1 AND (typeof(acl_p1."owner_id") = 'integer' AND
    +acl_p1."owner_id" BETWEEN 1 AND ?))))) AND (SELECT CASE WHEN stamp = ? THEN 1 ELSE
    json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE 'outdated keyring' END) END
    FROM acl_state WHERE id = 1);

-- SELECT doc_id, tag_id FROM doc_tag
SELECT doc_id, tag_id FROM "main"."doc_tag" AS "doc_tag" WHERE ((EXISTS (SELECT 1 FROM "main"."doc"
    acl_p1 WHERE acl_p1."id" = "doc_tag"."doc_id" AND ((((acl_p1."folder_id" IN (?, ?) AND
    acl_p1."inherit") OR acl_p1."item_key" IN (?)) AND (acl_p1."item_key" IS NULL OR
    (typeof(acl_p1."item_key") = 'integer' AND +acl_p1."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, acl_p1."owner_id" / 7 + 1, 1)) >> (acl_p1."owner_id" % 7) & 1 AND
    (typeof(acl_p1."owner_id") = 'integer' AND +acl_p1."owner_id" BETWEEN 1 AND ?)))) AND
    ("doc_tag"."doc_id" IS NULL OR EXISTS (SELECT 1 FROM "main"."doc" acl_p1 WHERE acl_p1."id" =
    "doc_tag"."doc_id" AND ((((acl_p1."folder_id" IN (?, ?) AND acl_p1."inherit") OR
    acl_p1."item_key" IN (?)) AND (acl_p1."item_key" IS NULL OR (typeof(acl_p1."item_key") =
    'integer' AND +acl_p1."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, acl_p1."owner_id" / 7 +
    1, 1)) >> (acl_p1."owner_id" % 7) & 1 AND (typeof(acl_p1."owner_id") = 'integer' AND
    +acl_p1."owner_id" BETWEEN 1 AND ?))))) AND ("doc_tag"."tag_id" IS NULL OR EXISTS (SELECT 1 FROM
    "main"."tag" acl_p1 WHERE acl_p1."id" = "doc_tag"."tag_id" AND ((acl_p1."item_key" IN (?) AND
    (acl_p1."item_key" IS NULL OR (typeof(acl_p1."item_key") = 'integer' AND +acl_p1."item_key"
    BETWEEN 1 AND ?))) OR (unicode(substr(?, acl_p1."owner_id" / 7 + 1, 1)) >> (acl_p1."owner_id" %
    7) & 1 AND (typeof(acl_p1."owner_id") = 'integer' AND +acl_p1."owner_id" BETWEEN 1 AND ?)))))))
    AND (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN
    'outdated keyring?' ELSE 'outdated keyring' END) END FROM acl_state WHERE id = 1);
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT id, price FROM doc WHERE price > 10
SELECT id, price FROM (SELECT "id", "title", ((SELECT "doc"."price" WHERE ((unicode(substr(?,
    "doc"."owner_id" / 7 + 1, 1)) >> ("doc"."owner_id" % 7) & 1 AND (typeof("doc"."owner_id") =
    'integer' AND +"doc"."owner_id" BETWEEN 1 AND ?)) AND ("doc"."item_key" IS NULL OR
    (typeof("doc"."item_key") = 'integer' AND +"doc"."item_key" BETWEEN 1 AND ?) OR
    ((("doc"."folder_id" IN (?, ?) AND "doc"."inherit") OR "doc"."item_key" IN (?)) AND
    ("doc"."item_key" IS NULL OR (typeof("doc"."item_key") = 'integer' AND +"doc"."item_key" BETWEEN
    1 AND ?))) OR (unicode(substr(?, "doc"."owner_id" / 7 + 1, 1)) >> ("doc"."owner_id" % 7) & 1 AND
    (typeof("doc"."owner_id") = 'integer' AND +"doc"."owner_id" BETWEEN 1 AND ?)))))) AS "price",
    "folder_id", "inherit", "owner_id", "item_key", "project_key" FROM "main"."doc" AS "doc" WHERE
    (("doc"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."doc" acl_c WHERE
    acl_c."folder_id" IN (?, ?) UNION ALL SELECT acl_c."id" FROM "main"."doc" acl_c WHERE
    acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."doc" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (((("doc"."folder_id" IN (?, ?) AND
    "doc"."inherit") OR "doc"."item_key" IN (?)) AND ("doc"."item_key" IS NULL OR
    (typeof("doc"."item_key") = 'integer' AND +"doc"."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, "doc"."owner_id" / 7 + 1, 1)) >> ("doc"."owner_id" % 7) & 1 AND
    (typeof("doc"."owner_id") = 'integer' AND +"doc"."owner_id" BETWEEN 1 AND ?))))) AS "doc" WHERE
    (price > 10) AND (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL
    THEN 'outdated keyring?' ELSE 'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT t.id FROM tag t JOIN memo m ON m.id = t.id
SELECT t.id FROM "main"."tag" AS "t" JOIN "main"."memo" AS "m" ON m.id = t.id WHERE ((("t"."id") IN
    (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL
    SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("t"."item_key" IN (?) AND ("t"."item_key" IS NULL OR (typeof("t"."item_key") = 'integer' AND
    +"t"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "t"."owner_id" / 7 + 1, 1)) >>
    ("t"."owner_id" % 7) & 1 AND (typeof("t"."owner_id") = 'integer' AND +"t"."owner_id" BETWEEN 1
    AND ?)))) AND (("m"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("m"."item_key" IN (?) AND ("m"."item_key" IS
    NULL OR (typeof("m"."item_key") = 'integer' AND +"m"."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, "m"."owner_id" / 7 + 1, 1)) >> ("m"."owner_id" % 7) & 1 AND
    (typeof("m"."owner_id") = 'integer' AND +"m"."owner_id" BETWEEN 1 AND ?))))) AND (SELECT CASE
    WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE
    'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT t.id, m.id FROM tag t LEFT JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM "main"."tag" AS "t" LEFT JOIN "main"."memo" AS "m" ON (m.id = t.id) AND
    (("m"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."item_key"
    IN (?) UNION ALL SELECT acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."owner_id" IN (?, ?, ?,
    ?)) acl_found) AND (("m"."item_key" IN (?) AND ("m"."item_key" IS NULL OR (typeof("m"."item_key")
    = 'integer' AND +"m"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "m"."owner_id" / 7 + 1,
    1)) >> ("m"."owner_id" % 7) & 1 AND (typeof("m"."owner_id") = 'integer' AND +"m"."owner_id"
    BETWEEN 1 AND ?)))) WHERE ((("t"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag"
    acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."tag" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("t"."item_key" IN (?) AND ("t"."item_key" IS
    NULL OR (typeof("t"."item_key") = 'integer' AND +"t"."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, "t"."owner_id" / 7 + 1, 1)) >> ("t"."owner_id" % 7) & 1 AND
    (typeof("t"."owner_id") = 'integer' AND +"t"."owner_id" BETWEEN 1 AND ?))))) AND (SELECT CASE
    WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE
    'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT t.id, m.id FROM tag t RIGHT JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM "main"."tag" AS "t" RIGHT JOIN "main"."memo" AS "m" ON (m.id = t.id) AND
    (("t"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key"
    IN (?) UNION ALL SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?,
    ?)) acl_found) AND (("t"."item_key" IN (?) AND ("t"."item_key" IS NULL OR (typeof("t"."item_key")
    = 'integer' AND +"t"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "t"."owner_id" / 7 + 1,
    1)) >> ("t"."owner_id" % 7) & 1 AND (typeof("t"."owner_id") = 'integer' AND +"t"."owner_id"
    BETWEEN 1 AND ?)))) WHERE ((("m"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."memo"
    acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("m"."item_key" IN (?) AND ("m"."item_key" IS
    NULL OR (typeof("m"."item_key") = 'integer' AND +"m"."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, "m"."owner_id" / 7 + 1, 1)) >> ("m"."owner_id" % 7) & 1 AND
    (typeof("m"."owner_id") = 'integer' AND +"m"."owner_id" BETWEEN 1 AND ?))))) AND (SELECT CASE
    WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE
    'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT id FROM tag LEFT JOIN memo USING (id)
SELECT id FROM (SELECT * FROM "main"."tag" AS "tag" WHERE (("tag"."id") IN (SELECT * FROM (SELECT
    acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM
    "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("tag"."item_key" IN
    (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer' AND +"tag"."item_key"
    BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7)
    & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?))))) AS "tag"
    LEFT JOIN (SELECT * FROM "main"."memo" AS "memo" WHERE (("memo"."id") IN (SELECT * FROM (SELECT
    acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id"
    FROM "main"."memo" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("memo"."item_key" IN (?) AND ("memo"."item_key" IS NULL OR (typeof("memo"."item_key") =
    'integer' AND +"memo"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "memo"."owner_id" / 7 +
    1, 1)) >> ("memo"."owner_id" % 7) & 1 AND (typeof("memo"."owner_id") = 'integer' AND
    +"memo"."owner_id" BETWEEN 1 AND ?))))) AS "memo" USING(id) WHERE (SELECT CASE WHEN stamp = ?
    THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE 'outdated
    keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT id FROM tag WHERE id NOT IN (SELECT id FROM memo)
SELECT id FROM "main"."tag" AS "tag" WHERE ((id NOT IN (SELECT id FROM "main"."memo" AS "memo" WHERE
    (("memo"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("memo"."item_key" IN (?) AND
    ("memo"."item_key" IS NULL OR (typeof("memo"."item_key") = 'integer' AND +"memo"."item_key"
    BETWEEN 1 AND ?))) OR (unicode(substr(?, "memo"."owner_id" / 7 + 1, 1)) >> ("memo"."owner_id" %
    7) & 1 AND (typeof("memo"."owner_id") = 'integer' AND +"memo"."owner_id" BETWEEN 1 AND ?))))))
    AND (("tag"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE
    acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."tag" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("tag"."item_key" IN (?) AND ("tag"."item_key"
    IS NULL OR (typeof("tag"."item_key") = 'integer' AND +"tag"."item_key" BETWEEN 1 AND ?))) OR
    (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7) & 1 AND
    (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?))))) AND (SELECT CASE
    WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE
    'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT (SELECT MAX(m.id) FROM memo m WHERE m.id <= t.id) FROM tag t
SELECT (SELECT MAX(m.id) FROM "main"."memo" AS "m" WHERE (m.id <= t.id) AND (("m"."id") IN (SELECT *
    FROM (SELECT acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT
    acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("m"."item_key" IN (?) AND ("m"."item_key" IS NULL OR (typeof("m"."item_key") = 'integer' AND
    +"m"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "m"."owner_id" / 7 + 1, 1)) >>
    ("m"."owner_id" % 7) & 1 AND (typeof("m"."owner_id") = 'integer' AND +"m"."owner_id" BETWEEN 1
    AND ?))))) FROM "main"."tag" AS "t" WHERE (("t"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM
    "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."tag"
    acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("t"."item_key" IN (?) AND
    ("t"."item_key" IS NULL OR (typeof("t"."item_key") = 'integer' AND +"t"."item_key" BETWEEN 1 AND
    ?))) OR (unicode(substr(?, "t"."owner_id" / 7 + 1, 1)) >> ("t"."owner_id" % 7) & 1 AND
    (typeof("t"."owner_id") = 'integer' AND +"t"."owner_id" BETWEEN 1 AND ?))));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- WITH mine AS (SELECT id FROM tag) SELECT id FROM mine UNION SELECT id FROM memo
WITH "acl_cte_1" AS (SELECT id FROM "main"."tag" AS "tag" WHERE (("tag"."id") IN (SELECT * FROM
    (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT
    acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("tag"."item_key" IN (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer'
    AND +"tag"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >>
    ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id"
    BETWEEN 1 AND ?))))) SELECT id FROM "acl_cte_1" AS "mine" UNION SELECT id FROM "main"."memo" AS
    "memo" WHERE (("memo"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM "main"."memo" acl_c WHERE
    acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("memo"."item_key" IN (?) AND
    ("memo"."item_key" IS NULL OR (typeof("memo"."item_key") = 'integer' AND +"memo"."item_key"
    BETWEEN 1 AND ?))) OR (unicode(substr(?, "memo"."owner_id" / 7 + 1, 1)) >> ("memo"."owner_id" %
    7) & 1 AND (typeof("memo"."owner_id") = 'integer' AND +"memo"."owner_id" BETWEEN 1 AND ?))));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT id FROM tag WHERE ABS(id * 2) > 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT id FROM "main"."tag" AS "tag" WHERE ((CASE WHEN ("tag"."id" IS NULL OR (("tag"."id") IN
    (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL
    SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("tag"."item_key" IN (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer'
    AND +"tag"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >>
    ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id"
    BETWEEN 1 AND ?))))) THEN CASE WHEN (ABS(id * 2) > 1) THEN 1 END END) AND (("tag"."id") IN
    (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL
    SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("tag"."item_key" IN (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer'
    AND +"tag"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >>
    ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id"
    BETWEEN 1 AND ?))))) AND (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id
    IS NULL THEN 'outdated keyring?' ELSE 'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- SELECT id FROM tag WHERE acl_permitted(tag.id, 15)
SELECT id FROM "main"."tag" AS "tag" WHERE ((((("tag"."id") IN (SELECT * FROM (SELECT acl_c."id"
    FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM
    "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (unicode(substr(?,
    "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") =
    'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?))))) AND (("tag"."id") IN (SELECT * FROM (SELECT
    acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT acl_c."id" FROM
    "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND (("tag"."item_key" IN
    (?) AND ("tag"."item_key" IS NULL OR (typeof("tag"."item_key") = 'integer' AND +"tag"."item_key"
    BETWEEN 1 AND ?))) OR (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7)
    & 1 AND (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?))))) AND
    (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]', CASE WHEN id IS NULL THEN 'outdated
    keyring?' ELSE 'outdated keyring' END) END FROM acl_state WHERE id = 1);

-- INSERT INTO tag (id, name) VALUES (3, 'green')
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO "main"."tag" ("id", "name", "owner_id", "item_key", "project_key") VALUES (3, 'green',
    ?, NULL, NULL);

-- INSERT INTO note (id, doc_id) VALUES (2, 1)
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT t."id", t."owner_id", t."item_key", t."project_key", CAST(CASE WHEN t."inherit" THEN 1 ELSE 0
    END AS BIGINT), t."folder_id" FROM "main"."doc" t WHERE t."id" = ?;
WITH RECURSIVE acl_up AS (SELECT t."id" FROM "main"."folder" t WHERE t."id" = ? UNION SELECT p."id"
    FROM acl_up JOIN "main"."folder" t ON t."id" = acl_up."id" JOIN "main"."folder" p ON p."id" =
    t."parent_id") SELECT t."id", t."owner_id", t."item_key", t."project_key", t."parent_id" FROM
    acl_up JOIN "main"."folder" t ON t."id" = acl_up."id";
INSERT INTO "main"."note" ("id", "doc_id") VALUES (2, 1);

-- INSERT INTO memo (id) SELECT id + 10 FROM tag
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO "main"."memo" ("id", "owner_id", "item_key", "project_key") SELECT id + 10, ?, NULL,
    NULL FROM "main"."tag" AS "tag" WHERE (("tag"."id") IN (SELECT * FROM (SELECT acl_c."id" FROM
    "main"."tag" acl_c WHERE (acl_c."item_key" IN (?) OR (acl_c."item_key" > ? AND acl_c."item_key"
    IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND
    (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0))) UNION
    ALL SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found)
    AND ((("tag"."item_key" IN (?) OR ("tag"."item_key" > ? AND "tag"."item_key" IN (SELECT
    acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND
    (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0))) AND
    ("tag"."item_key" IS NULL OR ((typeof("tag"."item_key") = 'integer' AND +"tag"."item_key" BETWEEN
    1 AND ?) OR ("tag"."item_key" > ? AND (NOT ("tag"."item_key" IN (SELECT acl_e.key_id FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0)) AND
    EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))))) OR
    (unicode(substr(?, "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7) & 1 AND
    (typeof("tag"."owner_id") = 'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?))));

-- UPDATE tag SET name = 'blue' WHERE id = 1
UPDATE acl_state SET id = id WHERE 1 = 0;
UPDATE "main"."tag" SET "name" = 'blue' WHERE (id = 1) AND (unicode(substr(?, "tag"."owner_id" / 7 +
    1, 1)) >> ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") = 'integer' AND
    +"tag"."owner_id" BETWEEN 1 AND ?)) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT "tag"."id", "tag"."owner_id", "tag"."item_key", "tag"."project_key", "tag"."owner_id",
    "tag"."item_key", "tag"."project_key" FROM "main"."tag" WHERE (id = 1) AND 1 = 1;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "main"."tag" SET "name" = 'blue' WHERE ("tag"."id" = ? AND ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    "tag"."item_key") AND ("tag"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry
    acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id =
    "tag"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    "tag"."item_key")))) OR "tag"."owner_id" IN (?, ?, ?, ?)));

-- UPDATE tag SET name = 'blue' WHERE name = 'red'
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT "tag"."id", "tag"."owner_id", "tag"."item_key", "tag"."project_key", "tag"."owner_id",
    "tag"."item_key", "tag"."project_key" FROM "main"."tag" WHERE (name = 'red') AND ((("tag"."id")
    IN (SELECT * FROM (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE (acl_c."item_key" IN (?) OR
    (acl_c."item_key" > ? AND acl_c."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e
    WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427404927) <> 0))) UNION ALL SELECT acl_c."id" FROM "main"."tag" acl_c
    WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND ((("tag"."item_key" IN (?) OR
    ("tag"."item_key" > ? AND "tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e
    WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427404927) <> 0))) AND ("tag"."item_key" IS NULL OR
    ((typeof("tag"."item_key") = 'integer' AND +"tag"."item_key" BETWEEN 1 AND ?) OR
    ("tag"."item_key" > ? AND (NOT ("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry
    acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1
    FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))))) OR (unicode(substr(?,
    "tag"."owner_id" / 7 + 1, 1)) >> ("tag"."owner_id" % 7) & 1 AND (typeof("tag"."owner_id") =
    'integer' AND +"tag"."owner_id" BETWEEN 1 AND ?)))) OR ("tag"."item_key" > ? OR
    "tag"."project_key" > ?));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "main"."tag" SET "name" = 'blue' WHERE ("tag"."id" = ? AND ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    "tag"."item_key") AND ("tag"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry
    acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id =
    "tag"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    "tag"."item_key")))) OR "tag"."owner_id" IN (?, ?, ?, ?)));

-- UPDATE doc SET price = price + 1 WHERE id = 1
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT "doc"."id", "doc"."owner_id", "doc"."item_key", "doc"."project_key", CAST(CASE WHEN
    "doc"."inherit" THEN 1 ELSE 0 END AS BIGINT), "doc"."folder_id", "doc"."owner_id",
    "doc"."item_key", "doc"."project_key", "doc"."folder_id" FROM "main"."doc" WHERE (id = 1) AND 1 =
    1;
WITH RECURSIVE acl_up AS (SELECT t."id" FROM "main"."folder" t WHERE t."id" = ? UNION SELECT p."id"
    FROM acl_up JOIN "main"."folder" t ON t."id" = acl_up."id" JOIN "main"."folder" p ON p."id" =
    t."parent_id") SELECT t."id", t."owner_id", t."item_key", t."project_key", t."parent_id" FROM
    acl_up JOIN "main"."folder" t ON t."id" = acl_up."id";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "main"."doc" SET "price" = ((SELECT "doc"."price" WHERE ((unicode(substr(?, "doc"."owner_id"
    / 7 + 1, 1)) >> ("doc"."owner_id" % 7) & 1 AND (typeof("doc"."owner_id") = 'integer' AND
    +"doc"."owner_id" BETWEEN 1 AND ?)) AND ("doc"."item_key" IS NULL OR ((typeof("doc"."item_key") =
    'integer' AND +"doc"."item_key" BETWEEN 1 AND ?) OR ("doc"."item_key" > ? AND (NOT
    ("doc"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN
    (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = "doc"."item_key")))) OR ((("doc"."folder_id" IN (?, ?) AND "doc"."inherit") OR
    ("doc"."item_key" IN (?) OR ("doc"."item_key" > ? AND "doc"."item_key" IN (SELECT acl_e.key_id
    FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0)))) AND ("doc"."item_key" IS
    NULL OR ((typeof("doc"."item_key") = 'integer' AND +"doc"."item_key" BETWEEN 1 AND ?) OR
    ("doc"."item_key" > ? AND (NOT ("doc"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry
    acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1
    FROM acl_item_key acl_k WHERE acl_k.id = "doc"."item_key")))))) OR (unicode(substr(?,
    "doc"."owner_id" / 7 + 1, 1)) >> ("doc"."owner_id" % 7) & 1 AND (typeof("doc"."owner_id") =
    'integer' AND +"doc"."owner_id" BETWEEN 1 AND ?)))))) + 1 WHERE ("doc"."id" = ? AND
    ((((("doc"."folder_id") IN (WITH RECURSIVE acl_tree1(acl_start, acl_id) AS (SELECT acl_at1."id",
    acl_at1."id" FROM "main"."folder" acl_at1 WHERE acl_at1."id" IN (SELECT acl_one."folder_id" FROM
    "main"."doc" acl_one WHERE acl_one."id" IN (?)) UNION SELECT acl_start, acl_next1."id" FROM
    acl_tree1 CROSS JOIN "main"."folder" acl_at1 ON acl_at1."id" = acl_tree1.acl_id CROSS JOIN
    "main"."folder" acl_next1 ON acl_next1."id" = acl_at1."parent_id" WHERE (acl_at1."item_key" IS
    NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?)
    AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM
    acl_item_key acl_k WHERE acl_k.id = acl_at1."item_key")))) SELECT acl_start FROM acl_tree1 CROSS
    JOIN "main"."folder" acl_at1 ON acl_at1."id" = acl_tree1.acl_id WHERE ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    acl_at1."item_key") AND (acl_at1."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    acl_at1."item_key")))) OR acl_at1."owner_id" IN (?, ?, ?, ?))) AND "doc"."inherit") OR EXISTS
    (SELECT 1 FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at
    = 0 OR acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    "doc"."item_key")) AND ("doc"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = "doc"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    "doc"."item_key")))) OR "doc"."owner_id" IN (?, ?, ?, ?)));

-- UPDATE doc SET folder_id = NULL WHERE id = 1
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT "doc"."id", "doc"."owner_id", "doc"."item_key", "doc"."project_key", CAST(CASE WHEN
    "doc"."inherit" THEN 1 ELSE 0 END AS BIGINT), "doc"."folder_id", "doc"."owner_id",
    "doc"."item_key", "doc"."project_key", "doc"."folder_id" FROM "main"."doc" WHERE (id = 1) AND 1 =
    1;
WITH RECURSIVE acl_up AS (SELECT t."id" FROM "main"."folder" t WHERE t."id" = ? UNION SELECT p."id"
    FROM acl_up JOIN "main"."folder" t ON t."id" = acl_up."id" JOIN "main"."folder" p ON p."id" =
    t."parent_id") SELECT t."id", t."owner_id", t."item_key", t."project_key", t."parent_id" FROM
    acl_up JOIN "main"."folder" t ON t."id" = acl_up."id";
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE "main"."doc" SET "folder_id" = NULL WHERE ("doc"."id" = ? AND ((((("doc"."folder_id") IN
    (WITH RECURSIVE acl_tree1(acl_start, acl_id) AS (SELECT acl_at1."id", acl_at1."id" FROM
    "main"."folder" acl_at1 WHERE acl_at1."id" IN (SELECT acl_one."folder_id" FROM "main"."doc"
    acl_one WHERE acl_one."id" IN (?)) UNION SELECT acl_start, acl_next1."id" FROM acl_tree1 CROSS
    JOIN "main"."folder" acl_at1 ON acl_at1."id" = acl_tree1.acl_id CROSS JOIN "main"."folder"
    acl_next1 ON acl_next1."id" = acl_at1."parent_id" WHERE (acl_at1."item_key" IS NULL OR (NOT
    (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND
    (acl_e.denied & 1) <> 0 AND acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM
    acl_item_key acl_k WHERE acl_k.id = acl_at1."item_key")))) SELECT acl_start FROM acl_tree1 CROSS
    JOIN "main"."folder" acl_at1 ON acl_at1."id" = acl_tree1.acl_id WHERE ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    acl_at1."item_key") AND (acl_at1."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = acl_at1."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    acl_at1."item_key")))) OR acl_at1."owner_id" IN (?, ?, ?, ?))) AND "doc"."inherit") OR EXISTS
    (SELECT 1 FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at
    = 0 OR acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    "doc"."item_key")) AND ("doc"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = "doc"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    "doc"."item_key")))) OR "doc"."owner_id" IN (?, ?, ?, ?)));
SELECT t."id", t."owner_id", t."item_key", t."project_key", CAST(CASE WHEN t."inherit" THEN 1 ELSE 0
    END AS BIGINT), t."folder_id", t."owner_id", t."item_key", t."project_key", t."folder_id" FROM
    "main"."doc" t WHERE t."id" = ?;
INSERT INTO acl_audit (made_at, actor_id, delegate_id, party_id, action, subject, record, was,
    became) VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL);

-- DELETE FROM memo WHERE id = 1
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT "memo"."id", "memo"."owner_id", "memo"."item_key", "memo"."project_key", "memo"."owner_id",
    "memo"."item_key", "memo"."project_key" FROM "main"."memo" WHERE (id = 1) AND 1 = 1;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
DELETE FROM "main"."memo" WHERE ("memo"."id" = ? AND ((EXISTS (SELECT 1 FROM acl_item_key_entry
    acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "memo"."item_key") AND
    ("memo"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "memo"."item_key"))
    AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "memo"."item_key")))) OR
    "memo"."owner_id" IN (?, ?, ?, ?)));
SELECT t."id" FROM "main"."memo" t WHERE t."id" = ?;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = ? AND record IN (?);

-- DELETE FROM tag WHERE id = 1
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT "tag"."id", "tag"."owner_id", "tag"."item_key", "tag"."project_key", "tag"."owner_id",
    "tag"."item_key", "tag"."project_key" FROM "main"."tag" WHERE (id = 1) AND 1 = 1;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT t."id" FROM "main"."tag" t WHERE t."id" = ?;
SELECT t."doc_id", t."tag_id" FROM "main"."doc_tag" t JOIN "main"."tag" p ON p."id" = t."tag_id"
    WHERE p."id" = ?;
DELETE FROM "main"."tag" WHERE ("tag"."id" = ? AND ((EXISTS (SELECT 1 FROM acl_item_key_entry acl_e
    WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id = "tag"."item_key") AND
    ("tag"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND acl_e.key_id = "tag"."item_key"))
    AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))) OR
    "tag"."owner_id" IN (?, ?, ?, ?)));
SELECT t."id" FROM "main"."tag" t WHERE t."id" = ?;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = ? AND record IN (?);

-- INSERT INTO tag (id, name) VALUES (1, 'blue') ON CONFLICT (id) DO UPDATE SET name = excluded.name
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT t."id", t."owner_id", t."item_key", t."project_key", t."owner_id", t."item_key",
    t."project_key", t."id" FROM "main"."tag" t WHERE t."id" = ?;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO "main"."tag" ("id", "name", "owner_id", "item_key", "project_key") VALUES (1, 'blue', ?,
    NULL, NULL) ON CONFLICT(id) DO UPDATE SET "name" = excluded.name WHERE CASE WHEN CASE WHEN
    ("tag"."id" = ? AND CASE WHEN ("tag"."owner_id" = ? AND ("tag"."item_key" IS NULL AND
    "tag"."project_key" IS NULL)) THEN 1 ELSE 0 END = 1) THEN 1 = 1 WHEN (CASE WHEN
    (("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN
    (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND (acl_e.granted &
    4611686018427404927) <> 0) AND ("tag"."item_key" IS NULL OR (NOT ("tag"."item_key" IN (SELECT
    acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied
    & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key")))) OR
    "tag"."owner_id" IN (?, ?, ?, ?)) THEN 1 ELSE 0 END = 0) THEN json_extract('[]', CASE WHEN
    "tag"."id" IS NULL THEN 'acl_hidden_clash?' ELSE 'acl_hidden_clash' END) WHEN ("tag"."id" = ? OR
    (("tag"."item_key" IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN
    (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND (acl_e.granted &
    4611686018427388024) <> 0) AND ("tag"."item_key" IS NULL OR (NOT ("tag"."item_key" IN (SELECT
    acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied
    & 15) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = "tag"."item_key"))))
    OR "tag"."owner_id" IN (?, ?, ?, ?))) THEN 1 = 1 ELSE json_extract('[]', CASE WHEN "tag"."id" IS
    NULL THEN 'acl_unchecked_clash?' ELSE 'acl_unchecked_clash' END) END THEN CASE WHEN 1 = 1 THEN 1
    = 1 END END;

-- INSERT OR REPLACE INTO memo (id) VALUES (1)
UPDATE acl_state SET id = id WHERE 1 = 0;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT t."id", t."owner_id", t."item_key", t."project_key", t."owner_id", t."item_key",
    t."project_key", t."id" FROM "main"."memo" t WHERE t."id" = ?;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
DELETE FROM "main"."memo" WHERE ("main"."memo"."id" = ? AND ((EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0 AND acl_e.key_id =
    "main"."memo"."item_key") AND ("main"."memo"."item_key" IS NULL OR (NOT (EXISTS (SELECT 1 FROM
    acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0 AND
    acl_e.key_id = "main"."memo"."item_key")) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = "main"."memo"."item_key")))) OR "main"."memo"."owner_id" IN (?, ?, ?, ?)));
INSERT OR ABORT INTO "main"."memo" ("id", "owner_id", "item_key", "project_key") VALUES (1, ?, NULL,
    NULL);
INSERT OR REPLACE INTO "main"."memo" ("id", "owner_id", "item_key", "project_key") VALUES (1, ?,
    NULL, NULL);
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = ? AND record IN (?);

-- SELECT t.id, m.id FROM tag t FULL JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM (SELECT * FROM "main"."tag" AS "t" WHERE (("t"."id") IN (SELECT * FROM
    (SELECT acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT
    acl_c."id" FROM "main"."tag" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("t"."item_key" IN (?) AND ("t"."item_key" IS NULL OR (typeof("t"."item_key") = 'integer' AND
    +"t"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "t"."owner_id" / 7 + 1, 1)) >>
    ("t"."owner_id" % 7) & 1 AND (typeof("t"."owner_id") = 'integer' AND +"t"."owner_id" BETWEEN 1
    AND ?))))) AS "t" FULL JOIN (SELECT * FROM "main"."memo" AS "m" WHERE (("m"."id") IN (SELECT *
    FROM (SELECT acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."item_key" IN (?) UNION ALL SELECT
    acl_c."id" FROM "main"."memo" acl_c WHERE acl_c."owner_id" IN (?, ?, ?, ?)) acl_found) AND
    (("m"."item_key" IN (?) AND ("m"."item_key" IS NULL OR (typeof("m"."item_key") = 'integer' AND
    +"m"."item_key" BETWEEN 1 AND ?))) OR (unicode(substr(?, "m"."owner_id" / 7 + 1, 1)) >>
    ("m"."owner_id" % 7) & 1 AND (typeof("m"."owner_id") = 'integer' AND +"m"."owner_id" BETWEEN 1
    AND ?))))) AS "m" ON m.id = t.id WHERE (SELECT CASE WHEN stamp = ? THEN 1 ELSE json_extract('[]',
    CASE WHEN id IS NULL THEN 'outdated keyring?' ELSE 'outdated keyring' END) END FROM acl_state
    WHERE id = 1);
