-- What a dump does not describe, each as the subject of a warning. It follows SCOPE in structure.rs.
SELECT 'The schema ' || nspname FROM pg_namespace n
WHERE nspname !~ '^(pg_|information_schema$)' AND n.oid NOT IN (TABLE here)
    AND EXISTS (SELECT FROM pg_class c WHERE relnamespace = n.oid AND c.oid NOT IN (TABLE borrowed))
UNION ALL
SELECT CASE WHEN relispartition THEN 'The partition ' WHEN relkind = 'p' THEN 'The partitioning of '
    WHEN relkind = 'f' THEN 'The foreign table ' WHEN relkind = 'c' THEN 'The composite type '
    WHEN relrowsecurity THEN 'The row security of ' ELSE 'The storage, rules or inheritance of ' END || name
FROM own WHERE relkind IN ('p', 'f', 'c') OR (relkind = 'r' AND (relrowsecurity OR relhasrules OR relpersistence = 'u'
    OR reloptions IS NOT NULL OR oid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent NOT IN (SELECT oid FROM tables WHERE relkind = 'r'))))
UNION ALL
SELECT 'The ' || kind || ' ' || name FROM (
    SELECT 'aggregate' AS kind, proname AS name, pronamespace AS namespace, oid FROM pg_proc WHERE prokind = 'a'
    UNION ALL SELECT 'range type', typname, typnamespace, oid FROM pg_type WHERE typtype = 'r'
    UNION ALL SELECT 'collation', collname, collnamespace, oid FROM pg_collation
    UNION ALL SELECT 'operator', oprname, oprnamespace, oid FROM pg_operator
    UNION ALL SELECT 'operator class', opcname, opcnamespace, oid FROM pg_opclass
    UNION ALL SELECT 'text search configuration', cfgname, cfgnamespace, oid FROM pg_ts_config
    UNION ALL SELECT 'text search dictionary', dictname, dictnamespace, oid FROM pg_ts_dict
    UNION ALL SELECT 'statistics object', stxname, stxnamespace, oid FROM pg_statistic_ext
) AS named WHERE namespace IN (TABLE here) AND oid NOT IN (TABLE borrowed)
UNION ALL
SELECT CASE WHEN condeferrable THEN 'The deferral' ELSE 'The INCLUDE or WITH clause' END || ' of the primary key of ' || owner
FROM indexes WHERE indisprimary AND NOT is_plain AND NOT indisexclusion
UNION ALL
SELECT format('The start, step or cycle of the sequence of %s.%s', owner, column_name) FROM counters
WHERE seqstart <> 1 OR seqincrement <> 1 OR seqcycle
UNION ALL
SELECT format('The storage or compression of %s.%s', t.name, attname)
FROM tables t JOIN pg_attribute a ON attrelid = t.oid AND attnum > 0 JOIN pg_type y ON y.oid = atttypid
WHERE attstorage <> typstorage OR to_jsonb(a) ->> 'attcompression' <> ''
UNION ALL
SELECT format('The policy %s on %s', polname, t.name) FROM tables t JOIN pg_policy ON polrelid = t.oid WHERE NOT relrowsecurity
UNION ALL
SELECT format('The ENABLE or DISABLE setting of the trigger %s on %s', tgname, t.name)
FROM tables t JOIN pg_trigger ON tgrelid = t.oid WHERE NOT tgisinternal AND tgenabled <> 'O'
UNION ALL
SELECT 'The replica identity of ' || name FROM tables WHERE relreplident <> 'd'
UNION ALL
SELECT 'Who is granted what on ' || name FROM tables WHERE cardinality(relacl) > 1
