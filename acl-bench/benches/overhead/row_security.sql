-- PL/pgSQL, so that each function keeps its plan between calls.
DO $$ BEGIN CREATE ROLE acl_bench_reader; EXCEPTION WHEN duplicate_object THEN END $$;
GRANT acl_bench_reader TO current_user;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO acl_bench_reader;
ALTER TABLE doc ENABLE ROW LEVEL SECURITY;

CREATE OR REPLACE FUNCTION me() RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE
    RETURN current_setting('bench.me')::bigint;

CREATE OR REPLACE FUNCTION my_parties() RETURNS bigint[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE above(id) AS (
            SELECT me() UNION SELECT group_id FROM above JOIN acl_membership ON member_id = id)
        SELECT id FROM above);
END $$;

CREATE OR REPLACE FUNCTION my_item_keys() RETURNS bigint[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE parties bigint[] := my_parties();
BEGIN
    RETURN ARRAY(SELECT key_id FROM acl_item_key_entry WHERE party_id = ANY(parties) AND granted & 1 <> 0);
END $$;

CREATE OR REPLACE FUNCTION my_denied_keys() RETURNS bigint[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE parties bigint[] := my_parties();
BEGIN
    RETURN ARRAY(SELECT key_id FROM acl_item_key_entry WHERE party_id = ANY(parties) AND denied & 1 <> 0);
END $$;

CREATE OR REPLACE FUNCTION my_project_keys() RETURNS bigint[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE parties bigint[] := my_parties();
BEGIN
    RETURN ARRAY(
        SELECT key_id FROM acl_project_member JOIN acl_project_key_entry USING (project_id)
        WHERE party_id = ANY(parties) AND granted & ceiling & 1 <> 0);
END $$;

CREATE OR REPLACE FUNCTION my_folders() RETURNS bigint[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    parties bigint[] := my_parties();
    shared bigint[] := my_item_keys();
    denied bigint[] := my_denied_keys();
    in_project bigint[] := my_project_keys();
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE below(id) AS (
            SELECT id FROM folder WHERE owner_id = ANY(parties) OR (
                (item_key = ANY(shared) OR project_key = ANY(in_project))
                AND (item_key IS NULL OR item_key <> ALL(denied)))
            UNION
            SELECT f.id FROM below JOIN folder f ON f.folder_id = below.id
            WHERE f.inherit AND (f.item_key IS NULL OR f.item_key <> ALL(denied)))
        SELECT id FROM below);
END $$;

CREATE OR REPLACE FUNCTION may_read(
    parties bigint[], owner bigint, item bigint, project bigint, inherits boolean, parent bigint
) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    grants bigint;
    denies bigint;
BEGIN
    LOOP
        IF owner = ANY(parties) THEN RETURN true; END IF;
        IF item IS NOT NULL THEN
            SELECT bit_or(granted), bit_or(denied) INTO grants, denies
            FROM acl_item_key_entry WHERE key_id = item AND party_id + 0 = ANY(parties);
            IF denies & 1 <> 0 THEN RETURN false; END IF;
            IF grants & 1 <> 0 THEN RETURN true; END IF;
        END IF;
        IF project IS NOT NULL THEN
            PERFORM FROM acl_project_key_entry JOIN acl_project_member USING (project_id)
            WHERE key_id = project AND party_id + 0 = ANY(parties) AND granted & ceiling & 1 <> 0;
            IF FOUND THEN RETURN true; END IF;
        END IF;
        IF NOT inherits OR parent IS NULL THEN RETURN false; END IF;
        SELECT owner_id, item_key, project_key, inherit, folder_id
        INTO owner, item, project, inherits, parent FROM folder WHERE id = parent;
    END LOOP;
END $$;
