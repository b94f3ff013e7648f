-- The twin of the SQLite migration, whose comments explain the columns. Each statement can be run again.

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'policies' AND column_name = 'list_private'
    ),
    'DO 0',
    'ALTER TABLE policies
        ADD COLUMN list_private BOOLEAN NOT NULL DEFAULT 0,
        ADD COLUMN list_public_services BOOLEAN NOT NULL DEFAULT 0'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

CREATE TABLE IF NOT EXISTS user_addresses (
    user_id BIGINT NOT NULL,
    ip_bin BINARY(16) NOT NULL,
    seen_at DATETIME NOT NULL,
    PRIMARY KEY (user_id, ip_bin),
    KEY user_addresses_by_address (ip_bin)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;

SET @add_index = IF(
    EXISTS (
        SELECT 1 FROM information_schema.statistics
        WHERE table_schema = DATABASE() AND index_name = 'token_addresses_by_address'
    ),
    'DO 0',
    'CREATE INDEX token_addresses_by_address ON token_addresses (ip_bin)'
);
PREPARE add_index FROM @add_index;
EXECUTE add_index;
DEALLOCATE PREPARE add_index;

CREATE TABLE IF NOT EXISTS expiring_feed_entries (
    feed_id BIGINT NOT NULL,
    network_key BINARY(17) NOT NULL,
    expires_at DATETIME NOT NULL,
    PRIMARY KEY (feed_id, network_key),
    FOREIGN KEY (feed_id) REFERENCES feeds (id) ON DELETE CASCADE
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'feeds' AND column_name = 'empty_since'
    ),
    'DO 0',
    'ALTER TABLE feeds
        ADD COLUMN empty_since DATETIME'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'list_heads' AND column_name = 'first_step_id'
    ),
    'DO 0',
    'ALTER TABLE list_heads
        ADD COLUMN first_step_id BIGINT NOT NULL DEFAULT 0'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'webhooks' AND column_name = 'paused_until'
    ),
    'DO 0',
    'ALTER TABLE webhooks
        ADD COLUMN paused_until DATETIME'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;
