-- The twin of the SQLite migration, whose comments explain the columns. Each statement can be run again.

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'reports' AND column_name = 'confidence'
    ),
    'DO 0',
    'ALTER TABLE reports
        ADD COLUMN confidence DOUBLE,
        ADD COLUMN banned_until DATETIME,
        ADD INDEX reports_by_ban (pair_id, banned_until)'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'set_aside_reports' AND column_name = 'confidence'
    ),
    'DO 0',
    'ALTER TABLE set_aside_reports
        ADD COLUMN confidence DOUBLE,
        ADD COLUMN banned_until DATETIME'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'policies' AND column_name = 'honour_bans'
    ),
    'DO 0',
    'ALTER TABLE policies
        ADD COLUMN honour_bans BOOLEAN NOT NULL DEFAULT 0,
        ADD COLUMN subnet_min_addresses INT,
        ADD COLUMN max_listed_days INT'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

UPDATE policies SET honour_bans = 1 WHERE name IN ('paranoid', 'moderate');

CREATE TABLE IF NOT EXISTS scorecard_hours (
    source VARCHAR(16) NOT NULL,
    source_id BIGINT NOT NULL,
    hour DATETIME NOT NULL,
    attackers BIGINT NOT NULL,
    held BIGINT NOT NULL,
    held_alone BIGINT NOT NULL,
    PRIMARY KEY (source, source_id, hour)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;

CREATE TABLE IF NOT EXISTS dropped_hours (
    hour DATETIME PRIMARY KEY,
    packets BIGINT NOT NULL
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;
