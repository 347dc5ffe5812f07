PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE folder (id BIGINT PRIMARY KEY, n BIGINT, folder_id BIGINT, "owner_id" BIGINT, "item_key" BIGINT, "project_key" BIGINT, FOREIGN KEY (folder_id) REFERENCES folder (id) ON DELETE CASCADE);
INSERT INTO folder VALUES(1,NULL,NULL,114,1,NULL);
CREATE TABLE doc (id BIGINT PRIMARY KEY, n BIGINT, folder_id BIGINT, "owner_id" BIGINT, "item_key" BIGINT, "project_key" BIGINT, FOREIGN KEY (folder_id) REFERENCES folder (id) ON DELETE CASCADE);
INSERT INTO doc VALUES(1,0,1,114,NULL,NULL);
INSERT INTO doc VALUES(2,0,1,114,2,NULL);
INSERT INTO doc VALUES(3,NULL,NULL,114,3,NULL);
INSERT INTO doc VALUES(4,NULL,NULL,114,NULL,1);
INSERT INTO doc VALUES(5,NULL,NULL,114,4,NULL);
INSERT INTO doc VALUES(6,NULL,NULL,114,6,NULL);
INSERT INTO doc VALUES(7,NULL,NULL,123,NULL,NULL);
CREATE TABLE IF NOT EXISTS "acl_migrations" ( "version" varchar NOT NULL PRIMARY KEY, "applied_at" integer NOT NULL );
INSERT INTO acl_migrations VALUES('acl_0001_keys',1797742612);
CREATE TABLE acl_party (id BIGINT NOT NULL PRIMARY KEY,
               kind BIGINT NOT NULL,
               name TEXT NOT NULL,
               disabled BIGINT NOT NULL DEFAULT 0,
               ends_at BIGINT NOT NULL DEFAULT 0,
               display_name TEXT,
               email TEXT,
               UNIQUE (kind, name),
               CHECK (kind BETWEEN 1 AND 4));
INSERT INTO acl_party VALUES(1,3,'root',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(2,3,'anonymous',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(3,4,'registered',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(4,4,'public',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(114,1,'ann',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(115,1,'bob',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(116,1,'cat',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(118,2,'tëam ',0,0,NULL,NULL);
INSERT INTO acl_party VALUES(119,2,'staff',0,0,NULL,NULL);
CREATE TABLE acl_membership (member_id BIGINT NOT NULL,
               group_id BIGINT NOT NULL,
               ends_at BIGINT NOT NULL DEFAULT 0,
               PRIMARY KEY (member_id, group_id),
               FOREIGN KEY (member_id) REFERENCES acl_party (id),
               FOREIGN KEY (group_id) REFERENCES acl_party (id),
               CHECK (member_id <> group_id));
INSERT INTO acl_membership VALUES(118,119,0);
INSERT INTO acl_membership VALUES(115,118,100000000000000);
CREATE TABLE acl_privilege (bit_index BIGINT NOT NULL PRIMARY KEY,
               name TEXT NOT NULL UNIQUE,
               implies BIGINT NOT NULL,
               implied_by BIGINT NOT NULL);
INSERT INTO acl_privilege VALUES(14,'publish',3,0);
CREATE TABLE acl_role (id BIGINT NOT NULL PRIMARY KEY,
               name TEXT NOT NULL UNIQUE);
INSERT INTO acl_role VALUES(113,'author');
INSERT INTO acl_role VALUES(120,'exporter');
CREATE TABLE acl_role_member (party_id BIGINT NOT NULL,
               role_id BIGINT NOT NULL,
               ends_at BIGINT NOT NULL DEFAULT 0,
               PRIMARY KEY (party_id, role_id),
               FOREIGN KEY (party_id) REFERENCES acl_party (id),
               FOREIGN KEY (role_id) REFERENCES acl_role (id));
INSERT INTO acl_role_member VALUES(114,113,0);
INSERT INTO acl_role_member VALUES(119,120,0);
CREATE TABLE acl_role_key (id BIGINT NOT NULL PRIMARY KEY,
               kind BIGINT NOT NULL,
               name TEXT NOT NULL,
               descriptor TEXT,
               UNIQUE (kind, name),
               CHECK (kind IN (1, 2)));
INSERT INTO acl_role_key VALUES(101,1,'doc','{"name":{"schema":null,"table":"doc"},"kind":"shareable","key":["id"],"columns":[],"owner":"owner_id","item_key":"item_key","project_key":"project_key","inherit":null,"context":{"folder_id":{"schema":null,"table":"folder"}},"relations":[],"write_levels":{},"reference_levels":{},"hideable":[],"label":null,"kind_of":null}');
INSERT INTO acl_role_key VALUES(102,1,'folder','{"name":{"schema":null,"table":"folder"},"kind":"shareable","key":["id"],"columns":[],"owner":"owner_id","item_key":"item_key","project_key":"project_key","inherit":null,"context":{"folder_id":{"schema":null,"table":"folder"}},"relations":[],"write_levels":{},"reference_levels":{},"hideable":[],"label":null,"kind_of":null}');
INSERT INTO acl_role_key VALUES(103,2,'create_projects',NULL);
INSERT INTO acl_role_key VALUES(104,2,'inspect_access',NULL);
INSERT INTO acl_role_key VALUES(105,2,'manage_delegates',NULL);
INSERT INTO acl_role_key VALUES(106,2,'manage_entitlements',NULL);
INSERT INTO acl_role_key VALUES(107,2,'manage_groups',NULL);
INSERT INTO acl_role_key VALUES(108,2,'manage_roles',NULL);
INSERT INTO acl_role_key VALUES(109,2,'manage_rules',NULL);
INSERT INTO acl_role_key VALUES(110,2,'manage_users',NULL);
INSERT INTO acl_role_key VALUES(111,2,'share_publicly',NULL);
INSERT INTO acl_role_key VALUES(112,2,'sweep_keys',NULL);
INSERT INTO acl_role_key VALUES(117,2,'export',NULL);
CREATE TABLE acl_role_grant (role_id BIGINT NOT NULL,
               key_id BIGINT NOT NULL,
               granted BIGINT NOT NULL,
               PRIMARY KEY (role_id, key_id),
               FOREIGN KEY (role_id) REFERENCES acl_role (id),
               FOREIGN KEY (key_id) REFERENCES acl_role_key (id));
INSERT INTO acl_role_grant VALUES(113,102,128);
INSERT INTO acl_role_grant VALUES(113,101,128);
INSERT INTO acl_role_grant VALUES(120,117,3);
CREATE TABLE acl_project (id BIGINT NOT NULL PRIMARY KEY,
               name TEXT NOT NULL UNIQUE,
               owner_id BIGINT NOT NULL,
               default_ceiling BIGINT NOT NULL);
INSERT INTO acl_project VALUES(121,'apollo',1,9223372036854775423);
CREATE TABLE acl_project_member (party_id BIGINT NOT NULL,
               project_id BIGINT NOT NULL,
               granted BIGINT NOT NULL,
               ends_at BIGINT NOT NULL DEFAULT 0,
               PRIMARY KEY (party_id, project_id),
               FOREIGN KEY (party_id) REFERENCES acl_party (id),
               FOREIGN KEY (project_id) REFERENCES acl_project (id));
INSERT INTO acl_project_member VALUES(116,121,15,0);
CREATE TABLE acl_item_key (id BIGINT NOT NULL PRIMARY KEY,
               digest TEXT UNIQUE,
               follows BIGINT NOT NULL DEFAULT 0);
INSERT INTO acl_item_key VALUES(1,'a41da5f604be0073b5d0692994d61212e7259c643a4284c8a7d89a57f183eb78',0);
INSERT INTO acl_item_key VALUES(2,'497289c9bdcbea6438a8f877b8e9851a7df1b83df68ba52caf3a0aaa686eb143',2462596029317134083);
INSERT INTO acl_item_key VALUES(3,'8fe627fcfe4f9c0920b43dc6fe87e8da49550725fc407235b7bc76932899807c',-25548117658849335);
INSERT INTO acl_item_key VALUES(4,NULL,352478934851396593);
INSERT INTO acl_item_key VALUES(5,'f644d40e15d1f5fe2ee13798583eaed1e70acaac5925ecdd003bbe235e2210b9',6586567945397484063);
INSERT INTO acl_item_key VALUES(6,'558b18ebb9916ed72ecac3d04ab49e897b5a8a35c4ae0be2a8e43e4aff126daf',3703362695696433146);
CREATE TABLE acl_item_key_entry (key_id BIGINT NOT NULL,
               party_id BIGINT NOT NULL,
               granted BIGINT NOT NULL,
               denied BIGINT NOT NULL,
               roles BIGINT NOT NULL DEFAULT 0,
               ends_at BIGINT NOT NULL DEFAULT 0,
               PRIMARY KEY (key_id, party_id),
               FOREIGN KEY (key_id) REFERENCES acl_item_key (id));
INSERT INTO acl_item_key_entry VALUES(1,119,16385,0,0,0);
INSERT INTO acl_item_key_entry VALUES(2,118,0,1,0,0);
INSERT INTO acl_item_key_entry VALUES(3,115,1,0,0,1000);
INSERT INTO acl_item_key_entry VALUES(4,115,15,0,0,0);
INSERT INTO acl_item_key_entry VALUES(5,116,1,0,0,0);
INSERT INTO acl_item_key_entry VALUES(6,116,1,0,1,0);
CREATE TABLE acl_project_key (id BIGINT NOT NULL PRIMARY KEY,
               digest TEXT NOT NULL UNIQUE,
               follows BIGINT NOT NULL DEFAULT 0);
INSERT INTO acl_project_key VALUES(1,'0b6d30ec0706ae02dacb806c52fa6ca6b0697f817af0d147e323c28041cfe3cc',-2541243529503398537);
CREATE TABLE acl_project_key_entry (key_id BIGINT NOT NULL,
               project_id BIGINT NOT NULL,
               ceiling BIGINT NOT NULL,
               PRIMARY KEY (key_id, project_id),
               FOREIGN KEY (key_id) REFERENCES acl_project_key (id));
INSERT INTO acl_project_key_entry VALUES(1,121,3);
CREATE TABLE acl_named_key (id BIGINT NOT NULL PRIMARY KEY,
               name TEXT NOT NULL UNIQUE,
               owner_id BIGINT NOT NULL,
               ceiling BIGINT NOT NULL,
               FOREIGN KEY (id) REFERENCES acl_item_key (id));
INSERT INTO acl_named_key VALUES(4,'press',114,15);
CREATE TABLE acl_named_key_member (party_id BIGINT NOT NULL,
               key_id BIGINT NOT NULL,
               granted BIGINT NOT NULL,
               ends_at BIGINT NOT NULL DEFAULT 0,
               PRIMARY KEY (party_id, key_id));
INSERT INTO acl_named_key_member VALUES(116,4,3,0);
CREATE TABLE acl_declaration (kind TEXT NOT NULL,
               name TEXT NOT NULL,
               content TEXT NOT NULL,
               PRIMARY KEY (kind, name));
INSERT INTO acl_declaration VALUES('access_role','reviewer','0');
INSERT INTO acl_declaration VALUES('entitlement','quota','0');
INSERT INTO acl_declaration VALUES('tiers','','[["guest","member"],["open","closed"]]');
CREATE TABLE acl_rule (id BIGINT NOT NULL PRIMARY KEY,
               holder BIGINT NOT NULL,
               table_name TEXT,
               operation TEXT,
               target TEXT,
               allows BIGINT NOT NULL);
INSERT INTO acl_rule VALUES(122,0,'doc','set','n',1);
CREATE TABLE acl_delegate (id BIGINT NOT NULL PRIMARY KEY,
               name TEXT NOT NULL UNIQUE,
               restricted BIGINT NOT NULL);
INSERT INTO acl_delegate VALUES(124,'script',1);
CREATE TABLE acl_delegate_limit (delegate_id BIGINT NOT NULL,
               key_id BIGINT NOT NULL,
               granted BIGINT NOT NULL,
               denied BIGINT NOT NULL,
               PRIMARY KEY (delegate_id, key_id));
INSERT INTO acl_delegate_limit VALUES(124,101,0,8);
CREATE TABLE acl_entitlement (name TEXT NOT NULL,
               user_tier TEXT NOT NULL,
               resource_tier TEXT NOT NULL,
               content TEXT NOT NULL,
               PRIMARY KEY (name, user_tier, resource_tier));
INSERT INTO acl_entitlement VALUES('quota','member','closed','50');
CREATE TABLE acl_tier (party_id BIGINT NOT NULL,
               resource TEXT NOT NULL,
               tier TEXT NOT NULL,
               PRIMARY KEY (party_id, resource));
INSERT INTO acl_tier VALUES(118,'','member');
CREATE TABLE acl_password (party_id BIGINT NOT NULL PRIMARY KEY,
               hash TEXT NOT NULL,
               FOREIGN KEY (party_id) REFERENCES acl_party (id));
INSERT INTO acl_password VALUES(115,'$argon2id$v=19$m=19456,t=2,p=1$T3w8yZErBadDVXnfghdyQA$8+hwLMkZDv0GLk75ceVbLaEF/QWbK102fX8hCb8ea6g');
CREATE TABLE acl_token (digest TEXT NOT NULL PRIMARY KEY,
               party_id BIGINT NOT NULL,
               delegate_id BIGINT,
               resource TEXT,
               ends_at BIGINT NOT NULL,
               FOREIGN KEY (party_id) REFERENCES acl_party (id));
INSERT INTO acl_token VALUES('2194184e9efe3795a1eb846fd685951203ada4531b76eb031318232d5d1db541',115,124,NULL,9223372036854775807);
CREATE TABLE acl_login_attempt (digest TEXT NOT NULL PRIMARY KEY,
               failures BIGINT NOT NULL,
               last_at BIGINT NOT NULL);
INSERT INTO acl_login_attempt VALUES('77af778b51abd4a3c51c5ddd97204a9c3ae614ebccb75a606c3b6865aed6744e',1,1797742612941);
CREATE TABLE acl_audit (id INTEGER PRIMARY KEY,
               made_at BIGINT NOT NULL,
               actor_id BIGINT NOT NULL,
               delegate_id BIGINT,
               action TEXT NOT NULL,
               party_id BIGINT,
               subject TEXT NOT NULL,
               record TEXT NOT NULL,
               was TEXT,
               became TEXT,
               is_gone BIGINT NOT NULL DEFAULT 0);
INSERT INTO acl_audit VALUES(1,1797742612681,1,NULL,'create',NULL,'acl_role','113',NULL,'author',0);
INSERT INTO acl_audit VALUES(2,1797742612685,1,NULL,'grant',NULL,'acl_role','113',NULL,'CREATE on folder',0);
INSERT INTO acl_audit VALUES(3,1797742612688,1,NULL,'grant',NULL,'acl_role','113',NULL,'CREATE on doc',0);
INSERT INTO acl_audit VALUES(4,1797742612690,1,NULL,'create',114,'acl_party','114',NULL,'ann',0);
INSERT INTO acl_audit VALUES(5,1797742612693,1,NULL,'create',115,'acl_party','115',NULL,'bob',0);
INSERT INTO acl_audit VALUES(6,1797742612695,1,NULL,'create',116,'acl_party','116',NULL,'cat',0);
INSERT INTO acl_audit VALUES(7,1797742612707,1,NULL,'member',114,'acl_role','113',NULL,'member',0);
INSERT INTO acl_audit VALUES(8,1797742612730,1,NULL,'declare',NULL,'acl_declaration','access_role reviewer',NULL,'0',0);
INSERT INTO acl_audit VALUES(9,1797742612730,1,NULL,'declare',NULL,'acl_declaration','entitlement quota',NULL,'0',0);
INSERT INTO acl_audit VALUES(10,1797742612730,1,NULL,'declare',NULL,'acl_declaration','tiers ',NULL,'[["guest","member"],["open","closed"]]',0);
INSERT INTO acl_audit VALUES(11,1797742612730,1,NULL,'declare',NULL,'acl_privilege','publish',NULL,'implies USE, implied by NONE',0);
INSERT INTO acl_audit VALUES(12,1797742612739,1,NULL,'create',118,'acl_party','118',NULL,'tëam ',0);
INSERT INTO acl_audit VALUES(13,1797742612746,1,NULL,'create',119,'acl_party','119',NULL,'staff',0);
INSERT INTO acl_audit VALUES(14,1797742612756,1,NULL,'member',118,'acl_party','119',NULL,'member',0);
INSERT INTO acl_audit VALUES(15,1797742612764,1,NULL,'member',115,'acl_party','118',NULL,'member until 5138-11-16T09:46:40Z',0);
INSERT INTO acl_audit VALUES(16,1797742612771,1,NULL,'create',NULL,'acl_role','120',NULL,'exporter',0);
INSERT INTO acl_audit VALUES(17,1797742612776,1,NULL,'grant',NULL,'acl_role','120',NULL,'export',0);
INSERT INTO acl_audit VALUES(18,1797742612781,1,NULL,'member',119,'acl_role','120',NULL,'member',0);
INSERT INTO acl_audit VALUES(19,1797742612791,114,NULL,'share',119,'folder','1',NULL,'publish',0);
INSERT INTO acl_audit VALUES(20,1797742612796,114,NULL,'share',118,'doc','2',NULL,'denied READ',0);
INSERT INTO acl_audit VALUES(21,1797742612799,114,NULL,'share',115,'doc','3',NULL,'READ until 1970-01-01T00:00:01Z',0);
INSERT INTO acl_audit VALUES(22,1797742612802,1,NULL,'create',1,'acl_project','121',NULL,'apollo',0);
INSERT INTO acl_audit VALUES(23,1797742612806,1,NULL,'member',116,'acl_project','121',NULL,'WRITE',0);
INSERT INTO acl_audit VALUES(24,1797742612816,1,NULL,'project',NULL,'doc','4',NULL,'USE in project 121',0);
INSERT INTO acl_audit VALUES(25,1797742612822,114,NULL,'create',114,'acl_named_key','4',NULL,'press',0);
INSERT INTO acl_audit VALUES(26,1797742612828,114,NULL,'share',115,'acl_named_key','4',NULL,'WRITE',0);
INSERT INTO acl_audit VALUES(27,1797742612834,114,NULL,'member',116,'acl_named_key','4',NULL,'USE',0);
INSERT INTO acl_audit VALUES(28,1797742612839,114,NULL,'share',115,'doc','5',NULL,'WRITE',0);
INSERT INTO acl_audit VALUES(29,1797742612839,114,NULL,'named_key',NULL,'doc','5',NULL,'4',0);
INSERT INTO acl_audit VALUES(30,1797742612842,114,NULL,'share',116,'doc','6',NULL,'READ',0);
INSERT INTO acl_audit VALUES(31,1797742612846,114,NULL,'share',116,'doc','6','READ','READ, as reviewer',0);
INSERT INTO acl_audit VALUES(32,1797742612849,1,NULL,'rule',NULL,'acl_rule','122',NULL,'reviewer may set n on doc',0);
INSERT INTO acl_audit VALUES(33,1797742612852,1,NULL,'create',123,'acl_party','123',NULL,'gone',0);
INSERT INTO acl_audit VALUES(34,1797742612856,114,NULL,'owner',114,'doc','7','owner',NULL,0);
INSERT INTO acl_audit VALUES(35,1797742612856,114,NULL,'owner',123,'doc','7',NULL,'owner',0);
INSERT INTO acl_audit VALUES(36,1797742612861,1,NULL,'remove',123,'acl_party','123','gone',NULL,0);
INSERT INTO acl_audit VALUES(37,1797742612864,1,NULL,'create',NULL,'acl_delegate','124',NULL,'script',0);
INSERT INTO acl_audit VALUES(38,1797742612867,1,NULL,'limit',NULL,'acl_delegate','124',NULL,'doc: granted NONE, denied WRITE',0);
INSERT INTO acl_audit VALUES(39,1797742612870,1,NULL,'entitlement',NULL,'acl_entitlement','quota',NULL,'50 for member on closed',0);
INSERT INTO acl_audit VALUES(40,1797742612873,1,NULL,'tier',118,'acl_tier','',NULL,'member',0);
INSERT INTO acl_audit VALUES(41,1797742612906,1,NULL,'password',115,'acl_party','115',NULL,'set',0);
CREATE TABLE acl_state (id BIGINT NOT NULL PRIMARY KEY,
               format BIGINT NOT NULL,
               stamp BIGINT NOT NULL,
               directory_stamp BIGINT NOT NULL,
               tree_stamp BIGINT NOT NULL,
               last_id BIGINT NOT NULL,
               last_item_key BIGINT NOT NULL,
               last_project_key BIGINT NOT NULL,
               key_stamp BIGINT NOT NULL DEFAULT 0,
               edit_stamp BIGINT NOT NULL DEFAULT 0,
               CHECK (id = 1));
INSERT INTO acl_state VALUES(1,1,-698399764250572049,-698399764250572049,7695153338565114990,124,6,1,-6221305468548725355,-3376983155151548836);
CREATE TABLE kept (secret TEXT);
INSERT INTO kept VALUES('ba97ade40fb28a8a0382ecd1ebce6e1f7915d43fe2d293f31c59449b0f1f03f6');
CREATE INDEX "acl_membership_by_group_id_member_id" ON "acl_membership" ("group_id", "member_id");
CREATE INDEX "acl_role_member_by_role_id_party_id" ON "acl_role_member" ("role_id", "party_id");
CREATE INDEX "acl_role_grant_by_key_id" ON "acl_role_grant" ("key_id");
CREATE INDEX "acl_project_by_owner_id" ON "acl_project" ("owner_id");
CREATE INDEX "acl_project_member_by_project_id" ON "acl_project_member" ("project_id");
CREATE INDEX "acl_item_key_entry_by_party_id_key_id" ON "acl_item_key_entry" ("party_id", "key_id");
CREATE INDEX "acl_item_key_entry_by_ends_at" ON "acl_item_key_entry" ("ends_at");
CREATE INDEX "acl_project_key_entry_by_project_id_key_id" ON "acl_project_key_entry" ("project_id", "key_id");
CREATE INDEX "acl_named_key_member_by_key_id" ON "acl_named_key_member" ("key_id");
CREATE INDEX "acl_token_by_party_id" ON "acl_token" ("party_id");
CREATE INDEX "acl_audit_by_subject_record" ON "acl_audit" ("subject", "record");
CREATE INDEX "acl_audit_by_party_id" ON "acl_audit" ("party_id");
CREATE INDEX "ix_acl_folder_owner_id" ON "folder" ("owner_id");
CREATE INDEX "ix_acl_folder_item_key" ON "folder" ("item_key");
CREATE INDEX "ix_acl_folder_project_key" ON "folder" ("project_key");
CREATE INDEX "ix_acl_folder_context" ON "folder" ("folder_id");
CREATE INDEX "ix_acl_doc_owner_id" ON "doc" ("owner_id");
CREATE INDEX "ix_acl_doc_item_key" ON "doc" ("item_key");
CREATE INDEX "ix_acl_doc_project_key" ON "doc" ("project_key");
CREATE INDEX "ix_acl_doc_context" ON "doc" ("folder_id");
COMMIT;
