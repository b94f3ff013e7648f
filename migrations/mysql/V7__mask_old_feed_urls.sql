-- 0.1.0 stored a feed's path and query in the audit log, and either may be a key. Only the URL's origin stays.
UPDATE audit_log SET details_json = JSON_SET(details_json, '$.before.url', CONCAT(
    SUBSTRING_INDEX(JSON_UNQUOTE(JSON_EXTRACT(details_json, '$.before.url')), '://', 1),
    '://',
    SUBSTRING_INDEX(SUBSTRING_INDEX(SUBSTRING_INDEX(
        JSON_UNQUOTE(JSON_EXTRACT(details_json, '$.before.url')), '/', 3), '/', -1), '@', -1),
    '/********'
))
WHERE CASE WHEN target_type = 'feed' THEN JSON_UNQUOTE(JSON_EXTRACT(details_json, '$.before.url')) END LIKE 'http%://%';

UPDATE audit_log SET details_json = JSON_SET(details_json, '$.after.url', CONCAT(
    SUBSTRING_INDEX(JSON_UNQUOTE(JSON_EXTRACT(details_json, '$.after.url')), '://', 1),
    '://',
    SUBSTRING_INDEX(SUBSTRING_INDEX(SUBSTRING_INDEX(
        JSON_UNQUOTE(JSON_EXTRACT(details_json, '$.after.url')), '/', 3), '/', -1), '@', -1),
    '/********'
))
WHERE CASE WHEN target_type = 'feed' THEN JSON_UNQUOTE(JSON_EXTRACT(details_json, '$.after.url')) END LIKE 'http%://%';
