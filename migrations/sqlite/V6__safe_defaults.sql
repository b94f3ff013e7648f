ALTER TABLE policies ADD COLUMN list_private INTEGER NOT NULL DEFAULT 0;
ALTER TABLE policies ADD COLUMN list_public_services INTEGER NOT NULL DEFAULT 0;

-- The addresses that each signed-in user has lately called from.
CREATE TABLE user_addresses (
    user_id INTEGER NOT NULL,
    ip_bin BLOB NOT NULL,
    seen_at TEXT NOT NULL,
    PRIMARY KEY (user_id, ip_bin)
) WITHOUT ROWID;
CREATE INDEX user_addresses_by_address ON user_addresses (ip_bin);
CREATE INDEX token_addresses_by_address ON token_addresses (ip_bin);

-- The entries of a feed that have an expiry of their own. Its other entries are in `feed_chunks`.
CREATE TABLE expiring_feed_entries (
    feed_id INTEGER NOT NULL REFERENCES feeds (id) ON DELETE CASCADE,
    network_key BLOB NOT NULL,
    expires_at TEXT NOT NULL,
    PRIMARY KEY (feed_id, network_key)
) WITHOUT ROWID;

-- Since when every download has been an empty list, while the feed still has its older entries.
ALTER TABLE feeds ADD COLUMN empty_since TEXT;

-- The steps before this one are from before damage to the journal. They are kept as history, but lead to no list.
ALTER TABLE list_heads ADD COLUMN first_step_id INTEGER NOT NULL DEFAULT 0;

-- The receiver has asked to be sent nothing until then.
ALTER TABLE webhooks ADD COLUMN paused_until TEXT;
