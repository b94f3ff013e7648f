-- The twin of the SQLite migration, whose comments explain the columns. Each statement can be run again.

SET @add_columns = IF(
    EXISTS (
        SELECT 1 FROM information_schema.columns
        WHERE table_schema = DATABASE() AND table_name = 'list_steps' AND column_name = 'is_routine'
    ),
    'DO 0',
    'ALTER TABLE list_steps ADD COLUMN is_routine BOOLEAN NOT NULL DEFAULT 0'
);
PREPARE add_columns FROM @add_columns;
EXECUTE add_columns;
DEALLOCATE PREPARE add_columns;

UPDATE list_steps SET is_routine = 1 WHERE added + removed = 1 AND HEX(SUBSTR(changes, 1, 1)) IN ('80', 'C0', '01', '41');

SET @add_index = IF(
    EXISTS (
        SELECT 1 FROM information_schema.statistics
        WHERE table_schema = DATABASE() AND index_name = 'list_steps_by_kind'
    ),
    'DO 0',
    'CREATE INDEX list_steps_by_kind ON list_steps (policy_id, is_routine, id, changed_at, added, removed)'
);
PREPARE add_index FROM @add_index;
EXECUTE add_index;
DEALLOCATE PREPARE add_index;

SET @add_index = IF(
    EXISTS (
        SELECT 1 FROM information_schema.statistics
        WHERE table_schema = DATABASE() AND index_name = 'report_hours_by_reporter'
    ),
    'DO 0',
    'CREATE INDEX report_hours_by_reporter ON report_hours (reporter_id, hour, reports)'
);
PREPARE add_index FROM @add_index;
EXECUTE add_index;
DEALLOCATE PREPARE add_index;
