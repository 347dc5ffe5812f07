-- SELECT name FROM tag
SELECT name FROM `app`.`tag` AS `tag` WHERE (((`tag`.`item_key` IN (?) AND (`tag`.`item_key` IS NULL
    OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?, ?, ?))) AND (SELECT stamp
    FROM acl_state WHERE id = 1) = ?;

-- SELECT name FROM tag WHERE id = 1
SELECT name FROM `app`.`tag` AS `tag` WHERE ((id = 1) AND ((`tag`.`item_key` IN (?) AND
    (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?,
    ?, ?))) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;

-- SELECT id FROM tag WHERE name = 'red' OR id > 1 ORDER BY id LIMIT 5
SELECT id FROM `app`.`tag` AS `tag` WHERE ((name = 'red' OR id > 1) AND ((`tag`.`id`) IN (SELECT *
    FROM (SELECT acl_c.`id` FROM `app`.`tag` acl_c WHERE acl_c.`item_key` IN (?) UNION SELECT
    acl_c.`id` FROM `app`.`tag` acl_c WHERE acl_c.`owner_id` IN (?, ?, ?, ?)) acl_found) AND
    ((`tag`.`item_key` IN (?) AND (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?))
    OR `tag`.`owner_id` IN (?, ?, ?, ?)))) AND (SELECT stamp FROM acl_state WHERE id = 1) = ? ORDER
    BY id LIMIT 5;

-- SELECT COUNT(*) FROM folder
SELECT COUNT(*) FROM `app`.`folder` AS `folder` WHERE (((`folder`.`parent_id` IN (?, ?) OR
    `folder`.`item_key` IN (?)) AND (`folder`.`item_key` IS NULL OR `folder`.`item_key` + 0 BETWEEN 1
    AND ?)) OR `folder`.`owner_id` IN (?, ?, ?, ?));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT name FROM protocol
SELECT name FROM `app`.`protocol` AS `protocol` WHERE (1 = 0) AND (SELECT directory_stamp FROM
    acl_state WHERE id = 1) = ?;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT name FROM room
SELECT name FROM `app`.`room`;

-- SELECT words FROM note
SELECT words FROM `app`.`note` AS `note` WHERE (EXISTS (SELECT 1 FROM `app`.`doc` acl_p1 WHERE
    acl_p1.`id` = `note`.`doc_id` AND ((((acl_p1.`folder_id` IN (?, ?) AND acl_p1.`inherit`) OR
    acl_p1.`item_key` IN (?)) AND (acl_p1.`item_key` IS NULL OR acl_p1.`item_key` + 0 BETWEEN 1 AND
    ?)) OR acl_p1.`owner_id` IN (?, ?, ?, ?)))) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;

-- SELECT doc_id, tag_id FROM doc_tag
SELECT doc_id, tag_id FROM `app`.`doc_tag` AS `doc_tag` WHERE ((EXISTS (SELECT 1 FROM `app`.`doc`
    acl_p1 WHERE acl_p1.`id` = `doc_tag`.`doc_id` AND ((((acl_p1.`folder_id` IN (?, ?) AND
    acl_p1.`inherit`) OR acl_p1.`item_key` IN (?)) AND (acl_p1.`item_key` IS NULL OR
    acl_p1.`item_key` + 0 BETWEEN 1 AND ?)) OR acl_p1.`owner_id` IN (?, ?, ?, ?))) AND
    (`doc_tag`.`doc_id` IS NULL OR EXISTS (SELECT 1 FROM `app`.`doc` acl_p1 WHERE acl_p1.`id` =
    `doc_tag`.`doc_id` AND ((((acl_p1.`folder_id` IN (?, ?) AND acl_p1.`inherit`) OR
    acl_p1.`item_key` IN (?)) AND (acl_p1.`item_key` IS NULL OR acl_p1.`item_key` + 0 BETWEEN 1 AND
    ?)) OR acl_p1.`owner_id` IN (?, ?, ?, ?)))) AND (`doc_tag`.`tag_id` IS NULL OR EXISTS (SELECT 1
    FROM `app`.`tag` acl_p1 WHERE acl_p1.`id` = `doc_tag`.`tag_id` AND ((acl_p1.`item_key` IN (?) AND
    (acl_p1.`item_key` IS NULL OR acl_p1.`item_key` + 0 BETWEEN 1 AND ?)) OR acl_p1.`owner_id` IN (?,
    ?, ?, ?)))))) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT id, price FROM doc WHERE price > 10
SELECT id, price FROM (SELECT `id`, `title`, (CASE WHEN (`doc`.`owner_id` IN (?, ?, ?, ?) AND
    (`doc`.`item_key` IS NULL OR `doc`.`item_key` + 0 BETWEEN 1 AND ? OR (((`doc`.`folder_id` IN (?,
    ?) AND `doc`.`inherit`) OR `doc`.`item_key` IN (?)) AND (`doc`.`item_key` IS NULL OR
    `doc`.`item_key` + 0 BETWEEN 1 AND ?)) OR `doc`.`owner_id` IN (?, ?, ?, ?))) THEN `doc`.`price`
    END) AS `price`, `folder_id`, `inherit`, `owner_id`, `item_key`, `project_key` FROM `app`.`doc`
    AS `doc` WHERE ((((`doc`.`folder_id` IN (?, ?) AND `doc`.`inherit`) OR `doc`.`item_key` IN (?))
    AND (`doc`.`item_key` IS NULL OR `doc`.`item_key` + 0 BETWEEN 1 AND ?)) OR `doc`.`owner_id` IN
    (?, ?, ?, ?))) AS `doc` WHERE (price > 10) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;

-- SELECT t.id FROM tag t JOIN memo m ON m.id = t.id
SELECT t.id FROM `app`.`tag` AS `t` JOIN `app`.`memo` AS `m` ON m.id = t.id WHERE (((`t`.`item_key`
    IN (?) AND (`t`.`item_key` IS NULL OR `t`.`item_key` + 0 BETWEEN 1 AND ?)) OR `t`.`owner_id` IN
    (?, ?, ?, ?)) AND ((`m`.`item_key` IN (?) AND (`m`.`item_key` IS NULL OR `m`.`item_key` + 0
    BETWEEN 1 AND ?)) OR `m`.`owner_id` IN (?, ?, ?, ?))) AND (SELECT stamp FROM acl_state WHERE id =
    1) = ?;

-- SELECT t.id, m.id FROM tag t LEFT JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM `app`.`tag` AS `t` LEFT JOIN `app`.`memo` AS `m` ON (m.id = t.id) AND
    ((`m`.`item_key` IN (?) AND (`m`.`item_key` IS NULL OR `m`.`item_key` + 0 BETWEEN 1 AND ?)) OR
    `m`.`owner_id` IN (?, ?, ?, ?)) WHERE (((`t`.`item_key` IN (?) AND (`t`.`item_key` IS NULL OR
    `t`.`item_key` + 0 BETWEEN 1 AND ?)) OR `t`.`owner_id` IN (?, ?, ?, ?))) AND (SELECT stamp FROM
    acl_state WHERE id = 1) = ?;

-- SELECT t.id, m.id FROM tag t RIGHT JOIN memo m ON m.id = t.id
SELECT t.id, m.id FROM `app`.`tag` AS `t` RIGHT JOIN `app`.`memo` AS `m` ON (m.id = t.id) AND
    ((`t`.`item_key` IN (?) AND (`t`.`item_key` IS NULL OR `t`.`item_key` + 0 BETWEEN 1 AND ?)) OR
    `t`.`owner_id` IN (?, ?, ?, ?)) WHERE (((`m`.`item_key` IN (?) AND (`m`.`item_key` IS NULL OR
    `m`.`item_key` + 0 BETWEEN 1 AND ?)) OR `m`.`owner_id` IN (?, ?, ?, ?))) AND (SELECT stamp FROM
    acl_state WHERE id = 1) = ?;

-- SELECT id FROM tag LEFT JOIN memo USING (id)
SELECT id FROM (SELECT * FROM `app`.`tag` AS `tag` WHERE ((`tag`.`item_key` IN (?) AND
    (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?,
    ?, ?))) AS `tag` LEFT JOIN (SELECT * FROM `app`.`memo` AS `memo` WHERE ((`memo`.`item_key` IN (?)
    AND (`memo`.`item_key` IS NULL OR `memo`.`item_key` + 0 BETWEEN 1 AND ?)) OR `memo`.`owner_id` IN
    (?, ?, ?, ?))) AS `memo` USING(id) WHERE (SELECT stamp FROM acl_state WHERE id = 1) = ?;

-- SELECT id FROM tag WHERE id NOT IN (SELECT id FROM memo)
SET STATEMENT optimizer_switch = 'subquery_cache=off' FOR SELECT id FROM `app`.`tag` AS `tag` WHERE
    ((id NOT IN (SELECT id FROM `app`.`memo` AS `memo` WHERE ((`memo`.`item_key` IN (?) AND
    (`memo`.`item_key` IS NULL OR `memo`.`item_key` + 0 BETWEEN 1 AND ?)) OR `memo`.`owner_id` IN (?,
    ?, ?, ?)))) AND ((`tag`.`item_key` IN (?) AND (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0
    BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?, ?, ?))) AND (SELECT stamp FROM acl_state WHERE id
    = 1) = ?;

-- SELECT (SELECT MAX(m.id) FROM memo m WHERE m.id <= t.id) FROM tag t
SET STATEMENT optimizer_switch = 'subquery_cache=off' FOR SELECT (SELECT MAX(m.id) FROM `app`.`memo`
    AS `m` WHERE (m.id <= t.id) AND ((`m`.`item_key` IN (?) AND (`m`.`item_key` IS NULL OR
    `m`.`item_key` + 0 BETWEEN 1 AND ?)) OR `m`.`owner_id` IN (?, ?, ?, ?))) FROM `app`.`tag` AS `t`
    WHERE ((`t`.`item_key` IN (?) AND (`t`.`item_key` IS NULL OR `t`.`item_key` + 0 BETWEEN 1 AND ?))
    OR `t`.`owner_id` IN (?, ?, ?, ?));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- WITH mine AS (SELECT id FROM tag) SELECT id FROM mine UNION SELECT id FROM memo
WITH `acl_cte_1` AS (SELECT id FROM `app`.`tag` AS `tag` WHERE ((`tag`.`item_key` IN (?) AND
    (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?,
    ?, ?))) SELECT id FROM `acl_cte_1` AS `mine` UNION SELECT id FROM `app`.`memo` AS `memo` WHERE
    ((`memo`.`item_key` IN (?) AND (`memo`.`item_key` IS NULL OR `memo`.`item_key` + 0 BETWEEN 1 AND
    ?)) OR `memo`.`owner_id` IN (?, ?, ?, ?));
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;

-- SELECT id FROM tag WHERE ABS(id * 2) > 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT id FROM `app`.`tag` AS `tag` WHERE ((CASE WHEN (`tag`.`id` IS NULL OR ((`tag`.`item_key` IN
    (?) AND (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id`
    IN (?, ?, ?, ?))) THEN (ABS(id * 2) > 1) END) AND ((`tag`.`item_key` IN (?) AND (`tag`.`item_key`
    IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?, ?, ?))) AND
    (SELECT stamp FROM acl_state WHERE id = 1) = ?;

-- SELECT id FROM tag WHERE acl_permitted(tag.id, 15)
SELECT id FROM `app`.`tag` AS `tag` WHERE (((`tag`.`owner_id` IN (?, ?, ?, ?))) AND
    ((`tag`.`item_key` IN (?) AND (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?))
    OR `tag`.`owner_id` IN (?, ?, ?, ?))) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;

-- INSERT INTO tag (id, name) VALUES (3, 'green')
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO `app`.`tag` (`id`, `name`, `owner_id`, `item_key`, `project_key`) VALUES (3, 'green', ?,
    NULL, NULL);

-- INSERT INTO note (id, doc_id) VALUES (2, 1)
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(CASE WHEN t.`inherit` THEN 1 ELSE 0 END AS SIGNED),
    CAST(t.`folder_id` AS SIGNED) FROM `app`.`doc` t WHERE t.`id` = ?;
WITH RECURSIVE acl_up AS (SELECT t.`id` FROM `app`.`folder` t WHERE t.`id` = ? UNION SELECT p.`id`
    FROM acl_up JOIN `app`.`folder` t ON t.`id` = acl_up.`id` JOIN `app`.`folder` p ON p.`id` =
    t.`parent_id`) SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS
    SIGNED), CAST(t.`project_key` AS SIGNED), CAST(t.`parent_id` AS SIGNED) FROM acl_up JOIN
    `app`.`folder` t ON t.`id` = acl_up.`id`;
INSERT INTO `app`.`note` (`id`, `doc_id`) VALUES (2, 1);

-- INSERT INTO memo (id) SELECT id + 10 FROM tag
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO `app`.`memo` (`id`, `owner_id`, `item_key`, `project_key`) SELECT id + 10, ?, NULL, NULL
    FROM (SELECT * FROM `app`.`tag` AS `tag` WHERE CASE WHEN (((`tag`.`item_key` IN (?) OR
    (`tag`.`item_key` > ? AND `tag`.`item_key` IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e
    WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427404927) <> 0))) AND (`tag`.`item_key` IS NULL OR (`tag`.`item_key`
    + 0 BETWEEN 1 AND ? OR (`tag`.`item_key` > ? AND (NOT (`tag`.`item_key` IN (SELECT acl_e.key_id
    FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0))
    AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = `tag`.`item_key`)))))) OR
    `tag`.`owner_id` IN (?, ?, ?, ?)) THEN 1 ELSE 0 END = 1 LIMIT 9223372036854775807) AS `tag`;

-- UPDATE tag SET name = 'blue' WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE `app`.`tag` SET `name` = 'blue' WHERE (id = 1) AND `tag`.`owner_id` IN (?, ?, ?, ?);
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(`tag`.`id` AS SIGNED), CAST(`tag`.`owner_id` AS SIGNED), CAST(`tag`.`item_key` AS
    SIGNED), CAST(`tag`.`project_key` AS SIGNED), CAST(`tag`.`owner_id` AS SIGNED),
    CAST(`tag`.`item_key` AS SIGNED), CAST(`tag`.`project_key` AS SIGNED), CAST(IF((id = 1), 1, 0) AS
    SIGNED) FROM `app`.`tag` WHERE (id = 1) AND 1 = 1 FOR UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE `app`.`tag` SET `tag`.`name` = 'blue' WHERE (`tag`.`id` = ? AND CASE WHEN (`tag`.`owner_id` =
    ? AND (`tag`.`item_key` IS NULL AND `tag`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1) AND CASE
    WHEN (`tag`.`id` = ? AND CASE WHEN (`tag`.`owner_id` = ? AND (`tag`.`item_key` IS NULL AND
    `tag`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1) THEN IF((id = 1) AND 1 = 1, 1, 1) END;

-- UPDATE tag SET name = 'blue' WHERE name = 'red'
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(`tag`.`id` AS SIGNED), CAST(`tag`.`owner_id` AS SIGNED), CAST(`tag`.`item_key` AS
    SIGNED), CAST(`tag`.`project_key` AS SIGNED), CAST(`tag`.`owner_id` AS SIGNED),
    CAST(`tag`.`item_key` AS SIGNED), CAST(`tag`.`project_key` AS SIGNED), CAST(IF((name = 'red'), 1,
    0) AS SIGNED) FROM `app`.`tag` WHERE (name = 'red') AND ((((`tag`.`item_key` IN (?) OR
    (`tag`.`item_key` > ? AND `tag`.`item_key` IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e
    WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427404927) <> 0))) AND (`tag`.`item_key` IS NULL OR (`tag`.`item_key`
    + 0 BETWEEN 1 AND ? OR (`tag`.`item_key` > ? AND (NOT (`tag`.`item_key` IN (SELECT acl_e.key_id
    FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0))
    AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id = `tag`.`item_key`)))))) OR
    `tag`.`owner_id` IN (?, ?, ?, ?)) OR (`tag`.`item_key` > ? OR `tag`.`project_key` > ?)) FOR
    UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE `app`.`tag` SET `tag`.`name` = 'blue' WHERE (`tag`.`id` = ? AND CASE WHEN (`tag`.`owner_id` =
    ? AND (`tag`.`item_key` IS NULL AND `tag`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1) AND CASE
    WHEN (`tag`.`id` = ? AND CASE WHEN (`tag`.`owner_id` = ? AND (`tag`.`item_key` IS NULL AND
    `tag`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1) THEN IF((name = 'red') AND 1 = 1, 1, 1) END;

-- UPDATE doc SET price = price + 1 WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(`doc`.`id` AS SIGNED), CAST(`doc`.`owner_id` AS SIGNED), CAST(`doc`.`item_key` AS
    SIGNED), CAST(`doc`.`project_key` AS SIGNED), CAST(CASE WHEN `doc`.`inherit` THEN 1 ELSE 0 END AS
    SIGNED), CAST(`doc`.`folder_id` AS SIGNED), CAST(`doc`.`owner_id` AS SIGNED),
    CAST(`doc`.`item_key` AS SIGNED), CAST(`doc`.`project_key` AS SIGNED), CAST(`doc`.`folder_id` AS
    SIGNED), CAST(IF((id = 1), 1, 0) AS SIGNED) FROM `app`.`doc` WHERE (id = 1) AND 1 = 1 FOR UPDATE;
WITH RECURSIVE acl_up AS (SELECT t.`id` FROM `app`.`folder` t WHERE t.`id` = ? UNION SELECT p.`id`
    FROM acl_up JOIN `app`.`folder` t ON t.`id` = acl_up.`id` JOIN `app`.`folder` p ON p.`id` =
    t.`parent_id`) SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS
    SIGNED), CAST(t.`project_key` AS SIGNED), CAST(t.`parent_id` AS SIGNED) FROM acl_up JOIN
    `app`.`folder` t ON t.`id` = acl_up.`id`;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE `app`.`doc` SET `doc`.`price` = (CASE WHEN (`doc`.`owner_id` IN (?, ?, ?, ?) AND
    (`doc`.`item_key` IS NULL OR (`doc`.`item_key` + 0 BETWEEN 1 AND ? OR (`doc`.`item_key` > ? AND
    (NOT (`doc`.`item_key` IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id
    IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = `doc`.`item_key`)))) OR (((`doc`.`folder_id` IN (?, ?) AND `doc`.`inherit`) OR
    (`doc`.`item_key` IN (?) OR (`doc`.`item_key` > ? AND `doc`.`item_key` IN (SELECT acl_e.key_id
    FROM acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0)))) AND (`doc`.`item_key` IS
    NULL OR (`doc`.`item_key` + 0 BETWEEN 1 AND ? OR (`doc`.`item_key` > ? AND (NOT (`doc`.`item_key`
    IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN (?, ?, ?, ?) AND
    (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE acl_k.id =
    `doc`.`item_key`)))))) OR `doc`.`owner_id` IN (?, ?, ?, ?))) THEN `doc`.`price` END) + 1 WHERE
    (`doc`.`id` = ? AND CASE WHEN (((`doc`.`owner_id` = ? AND `doc`.`folder_id` = ?) AND
    (`doc`.`item_key` IS NULL AND `doc`.`project_key` IS NULL)) AND `doc`.`inherit`) THEN 1 ELSE 0
    END = 1) AND CASE WHEN (`doc`.`id` = ? AND CASE WHEN (((`doc`.`owner_id` = ? AND
    `doc`.`folder_id` = ?) AND (`doc`.`item_key` IS NULL AND `doc`.`project_key` IS NULL)) AND
    `doc`.`inherit`) THEN 1 ELSE 0 END = 1) THEN IF((id = 1) AND 1 = 1, 1, 1) END;

-- UPDATE doc SET folder_id = NULL WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(`doc`.`id` AS SIGNED), CAST(`doc`.`owner_id` AS SIGNED), CAST(`doc`.`item_key` AS
    SIGNED), CAST(`doc`.`project_key` AS SIGNED), CAST(CASE WHEN `doc`.`inherit` THEN 1 ELSE 0 END AS
    SIGNED), CAST(`doc`.`folder_id` AS SIGNED), CAST(`doc`.`owner_id` AS SIGNED),
    CAST(`doc`.`item_key` AS SIGNED), CAST(`doc`.`project_key` AS SIGNED), CAST(`doc`.`folder_id` AS
    SIGNED), CAST(IF((id = 1), 1, 0) AS SIGNED) FROM `app`.`doc` WHERE (id = 1) AND 1 = 1 FOR UPDATE;
WITH RECURSIVE acl_up AS (SELECT t.`id` FROM `app`.`folder` t WHERE t.`id` = ? UNION SELECT p.`id`
    FROM acl_up JOIN `app`.`folder` t ON t.`id` = acl_up.`id` JOIN `app`.`folder` p ON p.`id` =
    t.`parent_id`) SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS
    SIGNED), CAST(t.`project_key` AS SIGNED), CAST(t.`parent_id` AS SIGNED) FROM acl_up JOIN
    `app`.`folder` t ON t.`id` = acl_up.`id`;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
UPDATE `app`.`doc` SET `doc`.`folder_id` = NULL WHERE (`doc`.`id` = ? AND CASE WHEN
    (((`doc`.`owner_id` = ? AND `doc`.`folder_id` = ?) AND (`doc`.`item_key` IS NULL AND
    `doc`.`project_key` IS NULL)) AND `doc`.`inherit`) THEN 1 ELSE 0 END = 1) AND CASE WHEN
    (`doc`.`id` = ? AND CASE WHEN (((`doc`.`owner_id` = ? AND `doc`.`folder_id` = ?) AND
    (`doc`.`item_key` IS NULL AND `doc`.`project_key` IS NULL)) AND `doc`.`inherit`) THEN 1 ELSE 0
    END = 1) THEN IF((id = 1) AND 1 = 1, 1, 1) END;
SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(CASE WHEN t.`inherit` THEN 1 ELSE 0 END AS SIGNED),
    CAST(t.`folder_id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(t.`folder_id` AS SIGNED) FROM `app`.`doc` t WHERE t.`id` =
    ? FOR UPDATE;
INSERT INTO acl_audit (made_at, actor_id, delegate_id, party_id, action, subject, record, was,
    became) VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL);

-- DELETE FROM memo WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(`memo`.`id` AS SIGNED), CAST(`memo`.`owner_id` AS SIGNED), CAST(`memo`.`item_key` AS
    SIGNED), CAST(`memo`.`project_key` AS SIGNED), CAST(`memo`.`owner_id` AS SIGNED),
    CAST(`memo`.`item_key` AS SIGNED), CAST(`memo`.`project_key` AS SIGNED), CAST(IF((id = 1), 1, 0)
    AS SIGNED) FROM `app`.`memo` WHERE (id = 1) AND 1 = 1 FOR UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
DELETE FROM `app`.`memo` WHERE (`memo`.`id` = ? AND CASE WHEN (`memo`.`owner_id` = ? AND
    (`memo`.`item_key` IS NULL AND `memo`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1);
SELECT CAST(t.`id` AS SIGNED) FROM `app`.`memo` t WHERE t.`id` = ?;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = ? AND record IN (?) FOR UPDATE;

-- DELETE FROM tag WHERE id = 1
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(`tag`.`id` AS SIGNED), CAST(`tag`.`owner_id` AS SIGNED), CAST(`tag`.`item_key` AS
    SIGNED), CAST(`tag`.`project_key` AS SIGNED), CAST(`tag`.`owner_id` AS SIGNED),
    CAST(`tag`.`item_key` AS SIGNED), CAST(`tag`.`project_key` AS SIGNED), CAST(IF((id = 1), 1, 0) AS
    SIGNED) FROM `app`.`tag` WHERE (id = 1) AND 1 = 1 FOR UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t.`id` AS SIGNED) FROM `app`.`tag` t WHERE t.`id` = ? FOR UPDATE;
SELECT CAST(t.`doc_id` AS SIGNED), CAST(t.`tag_id` AS SIGNED) FROM `app`.`doc_tag` t JOIN
    `app`.`tag` p ON p.`id` = t.`tag_id` WHERE p.`id` = ? FOR UPDATE;
DELETE FROM `app`.`tag` WHERE (`tag`.`id` = ? AND CASE WHEN (`tag`.`owner_id` = ? AND
    (`tag`.`item_key` IS NULL AND `tag`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1);
SELECT CAST(t.`id` AS SIGNED) FROM `app`.`tag` t WHERE t.`id` = ?;
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = ? AND record IN (?) FOR UPDATE;

-- INSERT INTO tag (id, name) VALUES (1, 'blue') ON DUPLICATE KEY UPDATE name = VALUES(name)
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(t.`id` AS SIGNED) FROM `app`.`tag` t WHERE t.`id` = ? FOR
    UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
INSERT INTO `app`.`tag` (`id`, `name`, `owner_id`, `item_key`, `project_key`) VALUES (1, 'blue', ?,
    NULL, NULL) ON DUPLICATE KEY UPDATE `tag`.`id` = IF(CASE WHEN (`tag`.`id` = ? AND CASE WHEN
    (`tag`.`owner_id` = ? AND (`tag`.`item_key` IS NULL AND `tag`.`project_key` IS NULL)) THEN 1 ELSE
    0 END = 1) THEN 1 = 1 WHEN (CASE WHEN ((`tag`.`item_key` IN (SELECT acl_e.key_id FROM
    acl_item_key_entry acl_e WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR
    acl_e.ends_at > ?)) AND (acl_e.granted & 4611686018427404927) <> 0) AND (`tag`.`item_key` IS NULL
    OR (NOT (`tag`.`item_key` IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE
    acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.denied & 1) <> 0)) AND EXISTS (SELECT 1 FROM
    acl_item_key acl_k WHERE acl_k.id = `tag`.`item_key`)))) OR `tag`.`owner_id` IN (?, ?, ?, ?))
    THEN 1 ELSE 0 END = 0) THEN (LENGTH(CONCAT('acl_hidden_clash', `tag`.`id` IS NULL)) + ~0 > 0)
    WHEN (`tag`.`id` = ? OR ((`tag`.`item_key` IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e
    WHERE (acl_e.party_id IN (?, ?, ?, ?) AND (acl_e.ends_at = 0 OR acl_e.ends_at > ?)) AND
    (acl_e.granted & 4611686018427388024) <> 0) AND (`tag`.`item_key` IS NULL OR (NOT
    (`tag`.`item_key` IN (SELECT acl_e.key_id FROM acl_item_key_entry acl_e WHERE acl_e.party_id IN
    (?, ?, ?, ?) AND (acl_e.denied & 15) <> 0)) AND EXISTS (SELECT 1 FROM acl_item_key acl_k WHERE
    acl_k.id = `tag`.`item_key`)))) OR `tag`.`owner_id` IN (?, ?, ?, ?))) THEN 1 = 1 ELSE
    (LENGTH(CONCAT('acl_unchecked_clash', `tag`.`id` IS NULL)) + ~0 > 0) END, `tag`.`id`,
    `tag`.`id`), `tag`.`name` = VALUES(name);

-- REPLACE INTO memo (id) VALUES (1)
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
SELECT CAST(t.`id` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(t.`owner_id` AS SIGNED), CAST(t.`item_key` AS SIGNED),
    CAST(t.`project_key` AS SIGNED), CAST(t.`id` AS SIGNED) FROM `app`.`memo` t WHERE t.`id` = ? FOR
    UPDATE;
SELECT stamp, directory_stamp, tree_stamp, key_stamp, edit_stamp, last_item_key, last_project_key
    FROM acl_state WHERE id = 1;
DELETE FROM `app`.`memo` WHERE (`app`.`memo`.`id` = ? AND CASE WHEN (`app`.`memo`.`owner_id` = ? AND
    (`app`.`memo`.`item_key` IS NULL AND `app`.`memo`.`project_key` IS NULL)) THEN 1 ELSE 0 END = 1);
INSERT INTO `app`.`memo` (`id`, `owner_id`, `item_key`, `project_key`) VALUES (1, ?, NULL, NULL);
SELECT id FROM acl_audit WHERE is_gone = 0 AND subject = ? AND record IN (?) FOR UPDATE;

-- SELECT name FROM tag WHERE name < NOW()
SELECT name FROM `app`.`tag` AS `tag` WHERE ((name < NOW()) AND ((`tag`.`item_key` IN (?) AND
    (`tag`.`item_key` IS NULL OR `tag`.`item_key` + 0 BETWEEN 1 AND ?)) OR `tag`.`owner_id` IN (?, ?,
    ?, ?))) AND (SELECT stamp FROM acl_state WHERE id = 1) = ?;
