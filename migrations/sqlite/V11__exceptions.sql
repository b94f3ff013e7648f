-- `policy_ids` is empty for every policy, and otherwise a JSON array in rising order. One network can now have several
-- entries, and SQLite drops a unique key only with its table. The last id that was given out carries over.

CREATE TABLE new_manual_blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL CHECK (kind IN ('ip', 'subnet')),
    ip_bin BLOB,
    network_bin BLOB,
    prefix_length INTEGER,
    network_key BLOB NOT NULL,
    network_text TEXT NOT NULL,
    reason TEXT NOT NULL,
    expires_at TEXT,
    created_at TEXT NOT NULL,
    created_by_user_id INTEGER REFERENCES users (id) ON DELETE SET NULL,
    import_audit_id INTEGER,
    changed_by INTEGER,
    policy_ids TEXT NOT NULL DEFAULT '',
    UNIQUE (network_key, policy_ids)
);
INSERT INTO sqlite_sequence (name, seq) SELECT 'new_manual_blocks', seq FROM sqlite_sequence WHERE name = 'manual_blocks';
INSERT INTO new_manual_blocks SELECT *, '' FROM manual_blocks;
DROP TABLE manual_blocks;
ALTER TABLE new_manual_blocks RENAME TO manual_blocks;

CREATE TABLE new_allowlist (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL CHECK (kind IN ('ip', 'subnet')),
    ip_bin BLOB,
    network_bin BLOB,
    prefix_length INTEGER,
    network_key BLOB NOT NULL,
    network_text TEXT NOT NULL,
    reason TEXT NOT NULL,
    expires_at TEXT,
    created_at TEXT NOT NULL,
    created_by_user_id INTEGER REFERENCES users (id) ON DELETE SET NULL,
    import_audit_id INTEGER,
    changed_by INTEGER,
    policy_ids TEXT NOT NULL DEFAULT '',
    UNIQUE (network_key, policy_ids)
);
INSERT INTO sqlite_sequence (name, seq) SELECT 'new_allowlist', seq FROM sqlite_sequence WHERE name = 'allowlist';
INSERT INTO new_allowlist SELECT *, '' FROM allowlist;
DROP TABLE allowlist;
ALTER TABLE new_allowlist RENAME TO allowlist;

ALTER TABLE feeds ADD COLUMN policy_ids TEXT NOT NULL DEFAULT '';
