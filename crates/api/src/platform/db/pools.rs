//! Opening each engine, with the settings that every connection needs.

use std::time::Duration;

use anyhow::{Context, ensure};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection, Database, MySql, Sqlite,
    mysql::{MySqlConnectOptions, MySqlSslMode},
    pool::PoolOptions,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
};

use super::{
    Lane, ROWS_PER_STATEMENT,
    files::{self, OpenFiles},
    link::Link,
};
use crate::platform::{
    config::{DatabaseConfig, Driver, SslMode, Synchronous},
    error::Result,
};

const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);
/// Room for each row count of the few multi-row statements that reports use.
const WRITER_STATEMENTS: usize = 10 * ROWS_PER_STATEMENT;

pub(super) enum Pool {
    Sqlite(sqlx::Pool<Sqlite>),
    MySql(sqlx::Pool<MySql>),
}

impl Pool {
    pub(super) async fn acquire(&self) -> sqlx::Result<Link> {
        Ok(match self {
            Self::Sqlite(pool) => Link::Sqlite(pool.acquire().await?),
            Self::MySql(pool) => Link::MySql(pool.acquire().await?),
        })
    }

    pub(super) async fn close(&self) {
        match self {
            Self::Sqlite(pool) => pool.close().await,
            Self::MySql(pool) => pool.close().await,
        }
    }
}

pub(super) struct Pools {
    /// Of one connection.
    pub writer: Pool,
    /// One for each lane.
    pub readers: Vec<Pool>,
    pub engine: Engine,
}

pub(super) enum Engine {
    Sqlite {
        files: OpenFiles,
        /// A read-only connection that is closed last. SQLite then leaves the log's index on the disk, which would
        /// otherwise need free space at the next start.
        last_connection: Pool,
    },
    MySql,
    Galera,
}

impl Engine {
    pub(super) fn require_files_in_place(&self) -> Result<()> {
        match self {
            Self::Sqlite { files, .. } => files.require_in_place(),
            Self::MySql | Self::Galera => Ok(()),
        }
    }
}

pub(super) async fn open(config: &DatabaseConfig, create: bool) -> anyhow::Result<Pools> {
    match config.driver {
        Driver::Sqlite => sqlite(config, create).await,
        Driver::MySql => mysql(config).await,
    }
}

fn options<D: Database>(connections: u32, wait: Duration) -> PoolOptions<D> {
    PoolOptions::new().max_connections(connections).acquire_timeout(wait)
}

async fn sqlite(config: &DatabaseConfig, create: bool) -> anyhow::Result<Pools> {
    let path = &config.sqlite_path;
    ensure!(create || path.exists(), "there is no database at {}; run `irdb-api migrate` first", path.display());
    files::make_private(path)?;
    let synchronous = match config.sqlite_synchronous {
        Synchronous::Normal => SqliteSynchronous::Normal,
        Synchronous::Full => SqliteSynchronous::Full,
    };
    let shared = SqliteConnectOptions::new()
        .filename(path)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(synchronous)
        .busy_timeout(Duration::from_secs(5))
        .foreign_keys(true)
        .row_buffer_size(4096)
        .disable_statement_logging();
    // Reports land on scattered index pages. A long log lets one checkpoint cover many writes to each page. The cache
    // holds what a batch of a thousand or two touches; a larger one gains little over the system's.
    let writer = shared
        .clone()
        .statement_cache_capacity(WRITER_STATEMENTS)
        .pragma("cache_size", "-8192")
        .pragma("wal_autocheckpoint", "61440")
        .pragma("journal_size_limit", "268435456");
    let local =
        |connections, wait| options(connections, wait).test_before_acquire(false).idle_timeout(None).max_lifetime(None);
    // The writer connects first and alone, because the switch to WAL does not wait for other connections.
    let writer = local(1, ACQUIRE_TIMEOUT)
        .connect_with(writer)
        .await
        .with_context(|| format!("cannot open {}", path.display()))?;
    // Any commit empties a reader's cache, so it need only hold the upper pages of a few trees.
    let reader = shared.pragma("cache_size", "-1024");
    let last_connection = local(1, ACQUIRE_TIMEOUT).connect_lazy_with(reader.clone().read_only(true));
    // Its first read opens the log.
    let opened = sqlx::raw_sql("PRAGMA schema_version").execute(&last_connection).await;
    opened.with_context(|| format!("cannot read {}", path.display()))?;
    let engine = Engine::Sqlite { files: OpenFiles::of(path)?, last_connection: Pool::Sqlite(last_connection) };
    let readers = |lane: Lane| {
        let limits = lane.limits();
        Pool::Sqlite(local(limits.connections, limits.wait).connect_lazy_with(reader.clone()))
    };
    Ok(Pools { writer: Pool::Sqlite(writer), readers: Lane::ALL.map(readers).into(), engine })
}

async fn mysql(config: &DatabaseConfig) -> anyhow::Result<Pools> {
    let mut shared = MySqlConnectOptions::new()
        .host(&config.mysql_host)
        .port(config.mysql_port)
        .database(&config.mysql_database)
        .username(&config.mysql_username)
        .ssl_mode(match config.mysql_ssl_mode {
            SslMode::Disabled => MySqlSslMode::Disabled,
            SslMode::Preferred => MySqlSslMode::Preferred,
            SslMode::Required => MySqlSslMode::Required,
            // The driver always trusts the public authorities too. Without the name, anyone's certificate would pass.
            SslMode::VerifyCa | SslMode::VerifyIdentity => MySqlSslMode::VerifyIdentity,
        })
        .disable_statement_logging();
    if let Some(password) = &config.mysql_password {
        shared = shared.password(password.expose());
    }
    if let Some(authority) = &config.mysql_ssl_ca {
        shared = shared.ssl_ca(authority);
    }
    // A pool would retry, and then report only that it timed out.
    let context = || format!("cannot connect to MySQL at {}:{}", config.mysql_host, config.mysql_port);
    let probe = tokio::time::timeout(2 * ACQUIRE_TIMEOUT, shared.connect()).await.with_context(context)?;
    let mut probe = probe.with_context(context)?;
    let in_galera = sqlx::raw_sql("SHOW VARIABLES WHERE Variable_name = 'wsrep_on' AND Value = 'ON'");
    let is_galera = !in_galera.fetch_all(&mut probe).await.with_context(context)?.is_empty();
    probe.close().await.with_context(context)?;
    // After a failover, the new node may not yet have applied all that the old one had acknowledged.
    let catch_up = if is_galera { "; SET SESSION wsrep_sync_wait = 7, wsrep_dirty_reads = OFF" } else { "" };

    let pool = |connections, wait, session: String, connect| {
        let options = options::<MySql>(connections, wait).after_connect(move |conn, _| {
            let session = AssertSqlSafe(format!("{session}{catch_up}"));
            Box::pin(async move { sqlx::raw_sql(session).execute(conn).await.map(drop) })
        });
        Pool::MySql(options.connect_lazy_with(connect))
    };
    // The server drops a silent writer after a minute, so a replica that vanishes cannot keep the write lock.
    let writing = "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED;
        SET SESSION innodb_lock_wait_timeout = 20, lock_wait_timeout = 20, wait_timeout = 60";
    let writer = shared.clone().statement_cache_capacity(WRITER_STATEMENTS);
    let readers = |lane: Lane| {
        let limits = lane.limits();
        let seconds = limits.deadline.as_secs();
        // MariaDB and MySQL name the deadline differently, and each skips the other's comment.
        let reading = format!(
            "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ;
            SET SESSION lock_wait_timeout = 20
            /*M! , max_statement_time = {seconds} */ /*!50708 , max_execution_time = {seconds}000 */"
        );
        pool(limits.connections, limits.wait, reading, shared.clone())
    };
    // If a cluster rolls a transaction back in silence, the statements that follow must not commit one by one.
    let writing = if is_galera { format!("{writing}, autocommit = 0") } else { writing.to_owned() };
    Ok(Pools {
        writer: pool(1, ACQUIRE_TIMEOUT, writing, writer),
        readers: Lane::ALL.map(readers).into(),
        engine: if is_galera { Engine::Galera } else { Engine::MySql },
    })
}
