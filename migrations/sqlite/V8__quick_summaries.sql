-- A routine step is one in which reports added all that entered, and decay removed all that left. Older steps count as
-- routine only if they hold a single change, whose first byte says so.
ALTER TABLE list_steps ADD COLUMN is_routine INTEGER NOT NULL DEFAULT 0;
UPDATE list_steps SET is_routine = 1 WHERE added + removed = 1 AND HEX(SUBSTR(changes, 1, 1)) IN ('80', 'C0', '01', '41');
CREATE INDEX list_steps_by_kind ON list_steps (policy_id, is_routine, id, changed_at, added, removed);

CREATE INDEX report_hours_by_reporter ON report_hours (reporter_id, hour, reports);
