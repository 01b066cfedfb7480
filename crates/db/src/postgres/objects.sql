-- What only PostgreSQL's own SQL can say: kind, name, table, CREATE, DROP, and whether it comes before the tables.
-- It follows SCOPE in structure.rs.
SELECT kind, name, owner, make, remove, stage < 5 FROM (
    SELECT 1 AS stage, oid, 'extension' AS kind, extname::text AS name, NULL::text AS owner,
        format('CREATE EXTENSION IF NOT EXISTS %I', extname) AS make, format('DROP EXTENSION IF EXISTS %I', extname) AS remove
    FROM pg_extension WHERE extname <> 'plpgsql'
  UNION ALL
    SELECT 2, y.oid, 'type', typname, NULL,
        CASE typtype
            WHEN 'e' THEN format('CREATE TYPE %I AS ENUM (%s)', typname,
                (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = y.oid))
            ELSE concat(format('CREATE DOMAIN %I AS %s', typname, format_type(typbasetype, typtypmod)), ' DEFAULT ' || typdefault,
                CASE WHEN typnotnull THEN ' NOT NULL' END,
                (SELECT string_agg(format(' CONSTRAINT %I %s', conname, pg_get_constraintdef(k.oid, true)), '' ORDER BY conname)
                 FROM pg_constraint k WHERE contypid = y.oid AND contype = 'c'))
        END,
        format('DROP TYPE IF EXISTS %I', typname)
    FROM pg_type y WHERE typtype IN ('e', 'd') AND typnamespace IN (TABLE here) AND y.oid NOT IN (TABLE borrowed)
  UNION ALL
    SELECT 3, s.oid, 'sequence', name, NULL,
        format('CREATE SEQUENCE %I AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s%s', name, seqtypid::regtype, seqincrement,
            seqmin, seqmax, seqstart, CASE WHEN seqcycle THEN ' CYCLE' ELSE '' END),
        format('DROP SEQUENCE IF EXISTS %I', name)
    FROM own s JOIN pg_sequence ON seqrelid = s.oid
    WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = s.oid AND deptype IN ('a', 'i'))
  UNION ALL
    -- A function comes first when a table's definition calls it.
    SELECT CASE WHEN EXISTS (
            SELECT FROM pg_depend WHERE refclassid = 'pg_proc'::regclass AND refobjid = p.oid
            AND classid IN ('pg_attrdef'::regclass, 'pg_constraint'::regclass, 'pg_class'::regclass)) THEN 4 ELSE 5 END,
        p.oid, 'function', format('%s(%s)', proname, pg_get_function_identity_arguments(p.oid)), NULL,
        regexp_replace(pg_get_functiondef(p.oid), '^(CREATE OR REPLACE \w+ )("[^"]*"|[^.]*)\.', '\1'),
        format('DROP ROUTINE IF EXISTS %I(%s)', proname, pg_get_function_identity_arguments(p.oid))
    FROM pg_proc p WHERE prokind <> 'a' AND pronamespace IN (TABLE here) AND p.oid NOT IN (TABLE borrowed)
        AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'i')
  UNION ALL
    SELECT 5, oid, lower(word), name, name,
        concat(format('CREATE %s %I', word, name), ' WITH (' || array_to_string(reloptions, ', ') || ')', ' AS', pg_get_viewdef(oid, true)),
        format('DROP %s IF EXISTS %I', word, name)
    FROM own, LATERAL (SELECT CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'MATERIALIZED VIEW' END AS word) AS words WHERE relkind IN ('v', 'm')
  UNION ALL
    SELECT 6, indexrelid, 'index', name, owner, pg_get_indexdef(indexrelid, 0, true), format('DROP INDEX IF EXISTS %I', name)
    FROM indexes WHERE NOT is_plain AND contype IS NULL
  UNION ALL
    SELECT 7, k.oid, 'constraint', conname, t.name,
        format('ALTER TABLE %I ADD CONSTRAINT %I %s', t.name, conname, pg_get_constraintdef(k.oid, true)),
        format('ALTER TABLE %I DROP CONSTRAINT IF EXISTS %I', t.name, conname)
    FROM tables t JOIN pg_constraint k ON conrelid = t.oid
    WHERE k.oid IN (SELECT oid FROM keys WHERE NOT is_plain) OR k.oid IN (SELECT oid FROM odd)
        OR (contype IN ('u', 'x') AND conindid IN (SELECT indexrelid FROM indexes WHERE NOT is_plain))
  UNION ALL
    -- The sequence is looked up as the step runs, since it may get another name when its table is made anew.
    SELECT 8, oid, 'default', column_name, owner,
        format('DO %L', format('BEGIN EXECUTE format(%L, %L, %L, pg_get_serial_sequence(%L, %L)); END',
            'ALTER TABLE %1$I ALTER %2$I SET DEFAULT ' || template, owner, column_name, quote_ident(source), source_column)),
        format('ALTER TABLE %I ALTER %I DROP DEFAULT', owner, column_name)
    FROM shared_defaults
  UNION ALL
    -- A child is made with all its columns and constraints, and joins its parent once it has them.
    SELECT 9, child.oid, 'inheritance', 'from ' || parent.name, child.name,
        format('ALTER TABLE %I INHERIT %I', child.name, parent.name), format('ALTER TABLE %I NO INHERIT %I', child.name, parent.name)
    FROM tables child JOIN pg_inherits ON inhrelid = child.oid JOIN tables parent ON parent.oid = inhparent
  UNION ALL
    SELECT 10, g.oid, 'trigger', tgname, t.name, pg_get_triggerdef(g.oid, true), format('DROP TRIGGER IF EXISTS %I ON %I', tgname, t.name)
    FROM own t JOIN pg_trigger g ON tgrelid = t.oid AND NOT tgisinternal AND NOT t.relispartition
  UNION ALL
    SELECT 11, t.oid, 'comment', coalesce(attname, 'itself'), t.name,
        format('COMMENT ON %s IS %L', target, description), format('COMMENT ON %s IS NULL', target)
    FROM tables t JOIN pg_description d ON classoid = 'pg_class'::regclass AND objoid = t.oid
    LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = objsubid,
    LATERAL (SELECT CASE objsubid WHEN 0 THEN format('TABLE %I', t.name) ELSE format('COLUMN %I.%I', t.name, attname) END AS target) AS targets
) AS objects ORDER BY stage, oid, name
