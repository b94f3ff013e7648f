-- The twin of the SQLite migration, whose comments explain the columns. Each statement can be run again.

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'manual_blocks' AND column_name = 'policy_ids'
    ),
    'DO 0',
    'ALTER TABLE manual_blocks
        ADD COLUMN policy_ids VARCHAR(3000) CHARACTER SET ascii COLLATE ascii_bin NOT NULL DEFAULT '''',
        DROP INDEX network_key,
        ADD UNIQUE KEY manual_blocks_by_network (network_key, policy_ids)'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'allowlist' AND column_name = 'policy_ids'
    ),
    'DO 0',
    'ALTER TABLE allowlist
        ADD COLUMN policy_ids VARCHAR(3000) CHARACTER SET ascii COLLATE ascii_bin NOT NULL DEFAULT '''',
        DROP INDEX network_key,
        ADD UNIQUE KEY allowlist_by_network (network_key, policy_ids)'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'feeds' AND column_name = 'policy_ids'
    ),
    'DO 0',
    'ALTER TABLE feeds
        ADD COLUMN policy_ids VARCHAR(3000) CHARACTER SET ascii COLLATE ascii_bin NOT NULL DEFAULT '''''
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;
