CREATE TABLE IF NOT EXISTS join_keys (
    id BIGINT AUTO_INCREMENT PRIMARY KEY,
    name VARCHAR(128) NOT NULL,
    key_hash CHAR(64) NOT NULL UNIQUE,
    prefix VARCHAR(16) NOT NULL,
    policy_id BIGINT NOT NULL,
    max_uses INT,
    uses INT NOT NULL DEFAULT 0,
    hourly_limit INT,
    expires_at DATETIME,
    revoked_at DATETIME,
    created_at DATETIME NOT NULL,
    FOREIGN KEY (policy_id) REFERENCES policies (id) ON DELETE CASCADE
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;

-- The columns from `heard_at` on are what the host's agent has last told. `problems` has one on each line.
CREATE TABLE IF NOT EXISTS hosts (
    id BIGINT AUTO_INCREMENT PRIMARY KEY,
    reporter_id BIGINT NOT NULL UNIQUE,
    consumer_id BIGINT NOT NULL UNIQUE,
    join_key_id BIGINT NOT NULL,
    created_at DATETIME NOT NULL,
    heard_at DATETIME,
    version VARCHAR(128),
    list_serial BIGINT,
    latest_serial BIGINT,
    entries BIGINT NOT NULL DEFAULT 0,
    is_watch_only BOOLEAN NOT NULL DEFAULT 0,
    dropped_packets BIGINT NOT NULL DEFAULT 0,
    reports_waiting BIGINT NOT NULL DEFAULT 0,
    problems TEXT,
    FOREIGN KEY (reporter_id) REFERENCES reporters (id) ON DELETE CASCADE,
    FOREIGN KEY (consumer_id) REFERENCES consumers (id) ON DELETE CASCADE
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;

-- The addresses that have logged in at a reporter. Its logins from `first_login_at` on were less than a week apart.
CREATE TABLE IF NOT EXISTS known_good (
    reporter_id BIGINT NOT NULL,
    ip_bin BINARY(16) NOT NULL,
    first_login_at DATETIME NOT NULL,
    last_login_at DATETIME NOT NULL,
    PRIMARY KEY (reporter_id, ip_bin),
    KEY known_good_by_address (ip_bin),
    FOREIGN KEY (reporter_id) REFERENCES reporters (id) ON DELETE CASCADE
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;
