-- `weight_at_report` includes the confidence. `banned_until` is the end of the ban that a report asks for.
ALTER TABLE reports ADD COLUMN confidence REAL;
ALTER TABLE reports ADD COLUMN banned_until TEXT;
ALTER TABLE set_aside_reports ADD COLUMN confidence REAL;
ALTER TABLE set_aside_reports ADD COLUMN banned_until TEXT;
CREATE INDEX reports_by_ban ON reports (pair_id, banned_until) WHERE banned_until IS NOT NULL;

ALTER TABLE policies ADD COLUMN honour_bans INTEGER NOT NULL DEFAULT 0;
ALTER TABLE policies ADD COLUMN subnet_min_addresses INTEGER;
ALTER TABLE policies ADD COLUMN max_listed_days INTEGER;
UPDATE policies SET honour_bans = 1 WHERE name IN ('paranoid', 'moderate');

-- How many attackers came in each hour, and how many of them a `policy` or a `feed` held already. The source `all`
-- counts every attacker.
CREATE TABLE scorecard_hours (
    source TEXT NOT NULL,
    source_id INTEGER NOT NULL,
    hour TEXT NOT NULL,
    attackers INTEGER NOT NULL,
    held INTEGER NOT NULL,
    held_alone INTEGER NOT NULL,
    PRIMARY KEY (source, source_id, hour)
) WITHOUT ROWID;

-- What all consumers have told of in each hour.
CREATE TABLE dropped_hours (
    hour TEXT PRIMARY KEY,
    packets INTEGER NOT NULL
) WITHOUT ROWID;
