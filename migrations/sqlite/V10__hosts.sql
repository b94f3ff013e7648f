CREATE TABLE join_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    key_hash TEXT NOT NULL UNIQUE,
    prefix TEXT NOT NULL,
    policy_id INTEGER NOT NULL REFERENCES policies (id) ON DELETE CASCADE,
    max_uses INTEGER,
    uses INTEGER NOT NULL DEFAULT 0,
    hourly_limit INTEGER,
    expires_at TEXT,
    revoked_at TEXT,
    created_at TEXT NOT NULL
);

-- The columns from `heard_at` on are what the host's agent has last told. `problems` has one on each line.
CREATE TABLE hosts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    reporter_id INTEGER NOT NULL UNIQUE REFERENCES reporters (id) ON DELETE CASCADE,
    consumer_id INTEGER NOT NULL UNIQUE REFERENCES consumers (id) ON DELETE CASCADE,
    join_key_id INTEGER NOT NULL,
    created_at TEXT NOT NULL,
    heard_at TEXT,
    version TEXT,
    list_serial INTEGER,
    latest_serial INTEGER,
    entries INTEGER NOT NULL DEFAULT 0,
    is_watch_only INTEGER NOT NULL DEFAULT 0,
    dropped_packets INTEGER NOT NULL DEFAULT 0,
    reports_waiting INTEGER NOT NULL DEFAULT 0,
    problems TEXT
);

-- The addresses that have logged in at a reporter. Its logins from `first_login_at` on were less than a week apart.
CREATE TABLE known_good (
    reporter_id INTEGER NOT NULL REFERENCES reporters (id) ON DELETE CASCADE,
    ip_bin BLOB NOT NULL,
    first_login_at TEXT NOT NULL,
    last_login_at TEXT NOT NULL,
    PRIMARY KEY (reporter_id, ip_bin)
) WITHOUT ROWID;
CREATE INDEX known_good_by_address ON known_good (ip_bin);
