-- 0.1.0 stored a feed's path and query in the audit log, and either may be a key. Only the URL's origin stays.
UPDATE audit_log SET details_json = json_set(details_json, '$.before.url', masked.scheme || masked.host || '/********')
FROM (
    SELECT id, scheme, substr(authority, instr(authority, '@') + 1) AS host FROM (
        SELECT id, scheme, substr(rest, 1, instr(rest || '/', '/') - 1) AS authority FROM (
            SELECT id, substr(url, 1, instr(url, '://') + 2) AS scheme, substr(url, instr(url, '://') + 3) AS rest FROM (
                SELECT id, json_extract(details_json, '$.before.url') AS url FROM audit_log WHERE target_type = 'feed'
            ) WHERE url LIKE 'http%://%'
        )
    )
) AS masked
WHERE audit_log.id = masked.id;

UPDATE audit_log SET details_json = json_set(details_json, '$.after.url', masked.scheme || masked.host || '/********')
FROM (
    SELECT id, scheme, substr(authority, instr(authority, '@') + 1) AS host FROM (
        SELECT id, scheme, substr(rest, 1, instr(rest || '/', '/') - 1) AS authority FROM (
            SELECT id, substr(url, 1, instr(url, '://') + 2) AS scheme, substr(url, instr(url, '://') + 3) AS rest FROM (
                SELECT id, json_extract(details_json, '$.after.url') AS url FROM audit_log WHERE target_type = 'feed'
            ) WHERE url LIKE 'http%://%'
        )
    )
) AS masked
WHERE audit_log.id = masked.id;
