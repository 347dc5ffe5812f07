SET foreign_key_checks = 0;
CREATE TABLE `acl_audit` (
  `id` bigint(20) NOT NULL AUTO_INCREMENT,
  `made_at` bigint(20) NOT NULL,
  `actor_id` bigint(20) NOT NULL,
  `delegate_id` bigint(20) DEFAULT NULL,
  `action` varbinary(1020) NOT NULL,
  `party_id` bigint(20) DEFAULT NULL,
  `subject` varbinary(1020) NOT NULL,
  `record` varbinary(1020) NOT NULL,
  `was` longblob DEFAULT NULL,
  `became` longblob DEFAULT NULL,
  `is_gone` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  KEY `acl_audit_by_subject_record` (`subject`,`record`),
  KEY `acl_audit_by_party_id` (`party_id`)
) ENGINE=InnoDB AUTO_INCREMENT=42 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_audit` VALUES
(1,1797742609985,1,NULL,'create',NULL,'acl_role','113',NULL,'author',0),
(2,1797742609993,1,NULL,'grant',NULL,'acl_role','113',NULL,'CREATE on folder',0),
(3,1797742610001,1,NULL,'grant',NULL,'acl_role','113',NULL,'CREATE on doc',0),
(4,1797742610010,1,NULL,'create',114,'acl_party','114',NULL,'ann',0),
(5,1797742610016,1,NULL,'create',115,'acl_party','115',NULL,'bob',0),
(6,1797742610021,1,NULL,'create',116,'acl_party','116',NULL,'cat',0),
(7,1797742610049,1,NULL,'member',114,'acl_role','113',NULL,'member',0),
(8,1797742610090,1,NULL,'declare',NULL,'acl_declaration','access_role reviewer',NULL,'0',0),
(9,1797742610090,1,NULL,'declare',NULL,'acl_declaration','entitlement quota',NULL,'0',0),
(10,1797742610090,1,NULL,'declare',NULL,'acl_declaration','tiers ',NULL,'[[\"guest\",\"member\"],[\"open\",\"closed\"]]',0),
(11,1797742610090,1,NULL,'declare',NULL,'acl_privilege','publish',NULL,'implies USE, implied by NONE',0),
(12,1797742610099,1,NULL,'create',118,'acl_party','118',NULL,'tëam ',0),
(13,1797742610104,1,NULL,'create',119,'acl_party','119',NULL,'staff',0),
(14,1797742610112,1,NULL,'member',118,'acl_party','119',NULL,'member',0),
(15,1797742610121,1,NULL,'member',115,'acl_party','118',NULL,'member until 5138-11-16T09:46:40Z',0),
(16,1797742610127,1,NULL,'create',NULL,'acl_role','120',NULL,'exporter',0),
(17,1797742610134,1,NULL,'grant',NULL,'acl_role','120',NULL,'export',0),
(18,1797742610141,1,NULL,'member',119,'acl_role','120',NULL,'member',0),
(19,1797742610158,114,NULL,'share',119,'folder','1',NULL,'publish',0),
(20,1797742610176,114,NULL,'share',118,'doc','2',NULL,'denied READ',0),
(21,1797742610186,114,NULL,'share',115,'doc','3',NULL,'READ until 1970-01-01T00:00:01Z',0),
(22,1797742610191,1,NULL,'create',1,'acl_project','121',NULL,'apollo',0),
(23,1797742610199,1,NULL,'member',116,'acl_project','121',NULL,'WRITE',0),
(24,1797742610211,1,NULL,'project',NULL,'doc','4',NULL,'USE in project 121',0),
(25,1797742610219,114,NULL,'create',114,'acl_named_key','4',NULL,'press',0),
(26,1797742610229,114,NULL,'share',115,'acl_named_key','4',NULL,'WRITE',0),
(27,1797742610237,114,NULL,'member',116,'acl_named_key','4',NULL,'USE',0),
(28,1797742610248,114,NULL,'share',115,'doc','5',NULL,'WRITE',0),
(29,1797742610248,114,NULL,'named_key',NULL,'doc','5',NULL,'4',0),
(30,1797742610265,114,NULL,'share',116,'doc','6',NULL,'READ',0),
(31,1797742610275,114,NULL,'share',116,'doc','6','READ','READ, as reviewer',0),
(32,1797742610282,1,NULL,'rule',NULL,'acl_rule','122',NULL,'reviewer may set n on doc',0),
(33,1797742610287,1,NULL,'create',123,'acl_party','123',NULL,'gone',0),
(34,1797742610294,114,NULL,'owner',114,'doc','7','owner',NULL,0),
(35,1797742610294,114,NULL,'owner',123,'doc','7',NULL,'owner',0),
(36,1797742610302,1,NULL,'remove',123,'acl_party','123','gone',NULL,0),
(37,1797742610308,1,NULL,'create',NULL,'acl_delegate','124',NULL,'script',0),
(38,1797742610314,1,NULL,'limit',NULL,'acl_delegate','124',NULL,'doc: granted NONE, denied WRITE',0),
(39,1797742610322,1,NULL,'entitlement',NULL,'acl_entitlement','quota',NULL,'50 for member on closed',0),
(40,1797742610329,1,NULL,'tier',118,'acl_tier','',NULL,'member',0),
(41,1797742610398,1,NULL,'password',115,'acl_party','115',NULL,'set',0);
CREATE TABLE `acl_declaration` (
  `kind` varbinary(1020) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `content` longblob NOT NULL,
  PRIMARY KEY (`kind`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_declaration` VALUES
('access_role','reviewer','0'),
('entitlement','quota','0'),
('tiers','','[[\"guest\",\"member\"],[\"open\",\"closed\"]]');
CREATE TABLE `acl_delegate` (
  `id` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `restricted` bigint(20) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `name` (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_delegate` VALUES
(124,'script',1);
CREATE TABLE `acl_delegate_limit` (
  `delegate_id` bigint(20) NOT NULL,
  `key_id` bigint(20) NOT NULL,
  `granted` bigint(20) NOT NULL,
  `denied` bigint(20) NOT NULL,
  PRIMARY KEY (`delegate_id`,`key_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_delegate_limit` VALUES
(124,101,0,8);
CREATE TABLE `acl_entitlement` (
  `name` varbinary(1020) NOT NULL,
  `user_tier` varbinary(1020) NOT NULL,
  `resource_tier` varbinary(1020) NOT NULL,
  `content` longblob NOT NULL,
  PRIMARY KEY (`name`,`user_tier`,`resource_tier`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_entitlement` VALUES
('quota','member','closed','50');
CREATE TABLE `acl_item_key` (
  `id` bigint(20) NOT NULL,
  `digest` varbinary(1020) DEFAULT NULL,
  `follows` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  UNIQUE KEY `digest` (`digest`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_item_key` VALUES
(1,'a41da5f604be0073b5d0692994d61212e7259c643a4284c8a7d89a57f183eb78',0),
(2,'497289c9bdcbea6438a8f877b8e9851a7df1b83df68ba52caf3a0aaa686eb143',-4174808071055810623),
(3,'8fe627fcfe4f9c0920b43dc6fe87e8da49550725fc407235b7bc76932899807c',7620390414761723113),
(4,NULL,-7405231668159256365),
(5,'f644d40e15d1f5fe2ee13798583eaed1e70acaac5925ecdd003bbe235e2210b9',2465186460528831707),
(6,'558b18ebb9916ed72ecac3d04ab49e897b5a8a35c4ae0be2a8e43e4aff126daf',-2737197161734711028);
CREATE TABLE `acl_item_key_entry` (
  `key_id` bigint(20) NOT NULL,
  `party_id` bigint(20) NOT NULL,
  `granted` bigint(20) NOT NULL,
  `denied` bigint(20) NOT NULL,
  `roles` bigint(20) NOT NULL DEFAULT 0,
  `ends_at` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`key_id`,`party_id`),
  KEY `acl_item_key_entry_by_party_id_key_id` (`party_id`,`key_id`),
  KEY `acl_item_key_entry_by_ends_at` (`ends_at`),
  CONSTRAINT `acl_item_key_entry_ibfk_1` FOREIGN KEY (`key_id`) REFERENCES `acl_item_key` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_item_key_entry` VALUES
(1,119,16385,0,0,0),
(2,118,0,1,0,0),
(3,115,1,0,0,1000),
(4,115,15,0,0,0),
(5,116,1,0,0,0),
(6,116,1,0,1,0);
CREATE TABLE `acl_login_attempt` (
  `digest` varbinary(1020) NOT NULL,
  `failures` bigint(20) NOT NULL,
  `last_at` bigint(20) NOT NULL,
  PRIMARY KEY (`digest`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_login_attempt` VALUES
('77af778b51abd4a3c51c5ddd97204a9c3ae614ebccb75a606c3b6865aed6744e',1,1797742610445);
CREATE TABLE `acl_membership` (
  `member_id` bigint(20) NOT NULL,
  `group_id` bigint(20) NOT NULL,
  `ends_at` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`member_id`,`group_id`),
  KEY `acl_membership_by_group_id_member_id` (`group_id`,`member_id`),
  CONSTRAINT `acl_membership_ibfk_1` FOREIGN KEY (`member_id`) REFERENCES `acl_party` (`id`),
  CONSTRAINT `acl_membership_ibfk_2` FOREIGN KEY (`group_id`) REFERENCES `acl_party` (`id`),
  CONSTRAINT `CONSTRAINT_1` CHECK (`member_id` <> `group_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_membership` VALUES
(115,118,100000000000000),
(118,119,0);
CREATE TABLE `acl_migrations` (
  `version` varchar(255) NOT NULL,
  `applied_at` bigint(20) NOT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_migrations` VALUES
('acl_0001_keys',1797742609);
CREATE TABLE `acl_named_key` (
  `id` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `owner_id` bigint(20) NOT NULL,
  `ceiling` bigint(20) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `name` (`name`),
  CONSTRAINT `acl_named_key_ibfk_1` FOREIGN KEY (`id`) REFERENCES `acl_item_key` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_named_key` VALUES
(4,'press',114,15);
CREATE TABLE `acl_named_key_member` (
  `party_id` bigint(20) NOT NULL,
  `key_id` bigint(20) NOT NULL,
  `granted` bigint(20) NOT NULL,
  `ends_at` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`party_id`,`key_id`),
  KEY `acl_named_key_member_by_key_id` (`key_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_named_key_member` VALUES
(116,4,3,0);
CREATE TABLE `acl_party` (
  `id` bigint(20) NOT NULL,
  `kind` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `disabled` bigint(20) NOT NULL DEFAULT 0,
  `ends_at` bigint(20) NOT NULL DEFAULT 0,
  `display_name` varbinary(1020) DEFAULT NULL,
  `email` varbinary(1020) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `kind` (`kind`,`name`),
  CONSTRAINT `CONSTRAINT_1` CHECK (`kind` between 1 and 4)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_party` VALUES
(1,3,'root',0,0,NULL,NULL),
(2,3,'anonymous',0,0,NULL,NULL),
(3,4,'registered',0,0,NULL,NULL),
(4,4,'public',0,0,NULL,NULL),
(114,1,'ann',0,0,NULL,NULL),
(115,1,'bob',0,0,NULL,NULL),
(116,1,'cat',0,0,NULL,NULL),
(118,2,'tëam ',0,0,NULL,NULL),
(119,2,'staff',0,0,NULL,NULL);
CREATE TABLE `acl_password` (
  `party_id` bigint(20) NOT NULL,
  `hash` varbinary(1020) NOT NULL,
  PRIMARY KEY (`party_id`),
  CONSTRAINT `acl_password_ibfk_1` FOREIGN KEY (`party_id`) REFERENCES `acl_party` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_password` VALUES
(115,'$argon2id$v=19$m=19456,t=2,p=1$EMaVIdgOm5V9dHEXJhFBCQ$+Q34etmFX0TQ0C9oC7/5zyCc7TrJIJYmukCkJ4QYL6M');
CREATE TABLE `acl_privilege` (
  `bit_index` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `implies` bigint(20) NOT NULL,
  `implied_by` bigint(20) NOT NULL,
  PRIMARY KEY (`bit_index`),
  UNIQUE KEY `name` (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_privilege` VALUES
(14,'publish',3,0);
CREATE TABLE `acl_project` (
  `id` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `owner_id` bigint(20) NOT NULL,
  `default_ceiling` bigint(20) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `name` (`name`),
  KEY `acl_project_by_owner_id` (`owner_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_project` VALUES
(121,'apollo',1,9223372036854775423);
CREATE TABLE `acl_project_key` (
  `id` bigint(20) NOT NULL,
  `digest` varbinary(1020) NOT NULL,
  `follows` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  UNIQUE KEY `digest` (`digest`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_project_key` VALUES
(1,'0b6d30ec0706ae02dacb806c52fa6ca6b0697f817af0d147e323c28041cfe3cc',4878153411827695659);
CREATE TABLE `acl_project_key_entry` (
  `key_id` bigint(20) NOT NULL,
  `project_id` bigint(20) NOT NULL,
  `ceiling` bigint(20) NOT NULL,
  PRIMARY KEY (`key_id`,`project_id`),
  KEY `acl_project_key_entry_by_project_id_key_id` (`project_id`,`key_id`),
  CONSTRAINT `acl_project_key_entry_ibfk_1` FOREIGN KEY (`key_id`) REFERENCES `acl_project_key` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_project_key_entry` VALUES
(1,121,3);
CREATE TABLE `acl_project_member` (
  `party_id` bigint(20) NOT NULL,
  `project_id` bigint(20) NOT NULL,
  `granted` bigint(20) NOT NULL,
  `ends_at` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`party_id`,`project_id`),
  KEY `acl_project_member_by_project_id` (`project_id`),
  CONSTRAINT `acl_project_member_ibfk_1` FOREIGN KEY (`party_id`) REFERENCES `acl_party` (`id`),
  CONSTRAINT `acl_project_member_ibfk_2` FOREIGN KEY (`project_id`) REFERENCES `acl_project` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_project_member` VALUES
(116,121,15,0);
CREATE TABLE `acl_role` (
  `id` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `name` (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_role` VALUES
(113,'author'),
(120,'exporter');
CREATE TABLE `acl_role_grant` (
  `role_id` bigint(20) NOT NULL,
  `key_id` bigint(20) NOT NULL,
  `granted` bigint(20) NOT NULL,
  PRIMARY KEY (`role_id`,`key_id`),
  KEY `acl_role_grant_by_key_id` (`key_id`),
  CONSTRAINT `acl_role_grant_ibfk_1` FOREIGN KEY (`role_id`) REFERENCES `acl_role` (`id`),
  CONSTRAINT `acl_role_grant_ibfk_2` FOREIGN KEY (`key_id`) REFERENCES `acl_role_key` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_role_grant` VALUES
(113,101,128),
(113,102,128),
(120,117,3);
CREATE TABLE `acl_role_key` (
  `id` bigint(20) NOT NULL,
  `kind` bigint(20) NOT NULL,
  `name` varbinary(1020) NOT NULL,
  `descriptor` longblob DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `kind` (`kind`,`name`),
  CONSTRAINT `CONSTRAINT_1` CHECK (`kind` in (1,2))
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_role_key` VALUES
(101,1,'doc','{\"name\":{\"schema\":null,\"table\":\"doc\"},\"kind\":\"shareable\",\"key\":[\"id\"],\"columns\":[],\"owner\":\"owner_id\",\"item_key\":\"item_key\",\"project_key\":\"project_key\",\"inherit\":null,\"context\":{\"folder_id\":{\"schema\":null,\"table\":\"folder\"}},\"relations\":[],\"write_levels\":{},\"reference_levels\":{},\"hideable\":[],\"label\":null,\"kind_of\":null}'),
(102,1,'folder','{\"name\":{\"schema\":null,\"table\":\"folder\"},\"kind\":\"shareable\",\"key\":[\"id\"],\"columns\":[],\"owner\":\"owner_id\",\"item_key\":\"item_key\",\"project_key\":\"project_key\",\"inherit\":null,\"context\":{\"folder_id\":{\"schema\":null,\"table\":\"folder\"}},\"relations\":[],\"write_levels\":{},\"reference_levels\":{},\"hideable\":[],\"label\":null,\"kind_of\":null}'),
(103,2,'create_projects',NULL),
(104,2,'inspect_access',NULL),
(105,2,'manage_delegates',NULL),
(106,2,'manage_entitlements',NULL),
(107,2,'manage_groups',NULL),
(108,2,'manage_roles',NULL),
(109,2,'manage_rules',NULL),
(110,2,'manage_users',NULL),
(111,2,'share_publicly',NULL),
(112,2,'sweep_keys',NULL),
(117,2,'export',NULL);
CREATE TABLE `acl_role_member` (
  `party_id` bigint(20) NOT NULL,
  `role_id` bigint(20) NOT NULL,
  `ends_at` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`party_id`,`role_id`),
  KEY `acl_role_member_by_role_id_party_id` (`role_id`,`party_id`),
  CONSTRAINT `acl_role_member_ibfk_1` FOREIGN KEY (`party_id`) REFERENCES `acl_party` (`id`),
  CONSTRAINT `acl_role_member_ibfk_2` FOREIGN KEY (`role_id`) REFERENCES `acl_role` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_role_member` VALUES
(114,113,0),
(119,120,0);
CREATE TABLE `acl_rule` (
  `id` bigint(20) NOT NULL,
  `holder` bigint(20) NOT NULL,
  `table_name` varbinary(1020) DEFAULT NULL,
  `operation` varbinary(1020) DEFAULT NULL,
  `target` varbinary(1020) DEFAULT NULL,
  `allows` bigint(20) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_rule` VALUES
(122,0,'doc','set','n',1);
CREATE TABLE `acl_state` (
  `id` bigint(20) NOT NULL,
  `format` bigint(20) NOT NULL,
  `stamp` bigint(20) NOT NULL,
  `directory_stamp` bigint(20) NOT NULL,
  `tree_stamp` bigint(20) NOT NULL,
  `last_id` bigint(20) NOT NULL,
  `last_item_key` bigint(20) NOT NULL,
  `last_project_key` bigint(20) NOT NULL,
  `key_stamp` bigint(20) NOT NULL DEFAULT 0,
  `edit_stamp` bigint(20) NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  CONSTRAINT `CONSTRAINT_1` CHECK (`id` = 1)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_state` VALUES
(1,1,1789934039056626202,1789934039056626202,-8091594339967951038,124,6,1,-5947329323667867151,4969508867233836637);
CREATE TABLE `acl_tier` (
  `party_id` bigint(20) NOT NULL,
  `resource` varbinary(1020) NOT NULL,
  `tier` varbinary(1020) NOT NULL,
  PRIMARY KEY (`party_id`,`resource`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_tier` VALUES
(118,'','member');
CREATE TABLE `acl_token` (
  `digest` varbinary(1020) NOT NULL,
  `party_id` bigint(20) NOT NULL,
  `delegate_id` bigint(20) DEFAULT NULL,
  `resource` varbinary(1020) DEFAULT NULL,
  `ends_at` bigint(20) NOT NULL,
  PRIMARY KEY (`digest`),
  KEY `acl_token_by_party_id` (`party_id`),
  CONSTRAINT `acl_token_ibfk_1` FOREIGN KEY (`party_id`) REFERENCES `acl_party` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `acl_token` VALUES
('bd2d7154ebefe95bc2728d434d95b9964b8fdb0f97458cce21482e61907ec8ad',115,124,NULL,9223372036854775807);
CREATE TABLE `doc` (
  `id` bigint(20) NOT NULL,
  `n` bigint(20) DEFAULT NULL,
  `folder_id` bigint(20) DEFAULT NULL,
  `owner_id` bigint(20) DEFAULT NULL,
  `item_key` bigint(20) DEFAULT NULL,
  `project_key` bigint(20) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `folder_id` (`folder_id`),
  KEY `ix_acl_doc_owner_id` (`owner_id`),
  KEY `ix_acl_doc_item_key` (`item_key`),
  KEY `ix_acl_doc_project_key` (`project_key`),
  CONSTRAINT `doc_ibfk_1` FOREIGN KEY (`folder_id`) REFERENCES `folder` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `doc` VALUES
(1,0,1,114,NULL,NULL),
(2,0,1,114,2,NULL),
(3,NULL,NULL,114,3,NULL),
(4,NULL,NULL,114,NULL,1),
(5,NULL,NULL,114,4,NULL),
(6,NULL,NULL,114,6,NULL),
(7,NULL,NULL,123,NULL,NULL);
CREATE TABLE `folder` (
  `id` bigint(20) NOT NULL,
  `n` bigint(20) DEFAULT NULL,
  `folder_id` bigint(20) DEFAULT NULL,
  `owner_id` bigint(20) DEFAULT NULL,
  `item_key` bigint(20) DEFAULT NULL,
  `project_key` bigint(20) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `folder_id` (`folder_id`),
  KEY `ix_acl_folder_owner_id` (`owner_id`),
  KEY `ix_acl_folder_item_key` (`item_key`),
  KEY `ix_acl_folder_project_key` (`project_key`),
  CONSTRAINT `folder_ibfk_1` FOREIGN KEY (`folder_id`) REFERENCES `folder` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `folder` VALUES
(1,NULL,NULL,114,1,NULL);
CREATE TABLE `kept` (
  `secret` text DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `kept` VALUES
('41ab2eda5126f89ef132d4d24a11aac6a1110eb20d03df3e99ac431d9177f51f');
