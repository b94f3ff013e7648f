use std::{path::PathBuf, process::Command, sync::Arc};

use sqlx::{AssertSqlSafe, Connection, MySqlConnection, Row, SqliteConnection};
use tempfile::TempDir;
use url::Url;

use super::unique;

/// An empty database, and a folder, that only one test uses.
#[derive(Clone)]
pub struct Database {
    folder: Arc<TempDir>,
    mysql: Option<Url>,
}

macro_rules! on_either {
    ($db:expr, $sql:expr, $row:ident => $read:expr $(, before closing $then:expr)?) => {
        match &$db.mysql {
            Some(url) => {
                let mut conn = MySqlConnection::connect(url.as_str()).await.unwrap();
                let rows = sqlx::raw_sql(AssertSqlSafe($sql)).fetch_all(&mut conn).await.unwrap();
                $($then;)?
                rows.iter().map(|$row| $read).collect()
            }
            None => {
                let url = format!("sqlite://{}?mode=rwc", $db.path("irdb.sqlite").display());
                let mut conn = SqliteConnection::connect(&url).await.unwrap();
                let rows = sqlx::raw_sql(AssertSqlSafe($sql)).fetch_all(&mut conn).await.unwrap();
                $($then;)?
                conn.close().await.unwrap();
                rows.iter().map(|$row| $read).collect()
            }
        }
    };
}

impl Database {
    pub async fn new() -> Self {
        let mysql = std::env::var("IRDB_TEST_MYSQL_URL").ok().map(|url| url.parse::<Url>().unwrap());
        let mut db = Self { folder: Arc::new(TempDir::new().unwrap()), mysql };
        if let Some(mut url) = db.mysql.clone() {
            let name = unique("irdb_test");
            db.run(&format!("CREATE DATABASE {name}")).await;
            url.set_path(&name);
            db.mysql = Some(url);
        }
        db
    }

    pub fn engine(&self) -> &'static str {
        if self.mysql.is_some() { "mysql" } else { "sqlite" }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn settings(&self) -> Vec<(String, String)> {
        let path = |name| self.path(name).display().to_string();
        let mut settings = vec![
            ("DB_DRIVER", self.engine().to_owned()),
            ("DB_SQLITE_PATH", path("irdb.sqlite")),
            ("GEOIP_COUNTRY_DB", path("country.mmdb")),
            ("GEOIP_ASN_DB", path("asn.mmdb")),
        ];
        if let Some(url) = &self.mysql {
            settings.extend([
                ("DB_MYSQL_HOST", url.host_str().unwrap().to_owned()),
                ("DB_MYSQL_PORT", url.port().unwrap_or(3306).to_string()),
                ("DB_MYSQL_DATABASE", url.path()[1..].to_owned()),
                ("DB_MYSQL_USERNAME", url.username().to_owned()),
                ("DB_MYSQL_PASSWORD", url.password().unwrap_or_default().to_owned()),
            ]);
        }
        settings.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    pub async fn run(&self, script: &str) {
        on_either!(self, script, _row => ())
    }

    /// Runs `meanwhile` while nobody can write to `table`.
    pub async fn with_locked(&self, table: &str, meanwhile: impl Future<Output = ()>) {
        let lock =
            if self.mysql.is_some() { format!("LOCK TABLES {table} READ") } else { "BEGIN IMMEDIATE".to_owned() };
        on_either!(self, lock, _row => (), before closing meanwhile.await)
    }

    /// SQLite's files as they are on the disk, or a dump of MySQL. Another process reads them, which spares SQLite's locks.
    pub fn all_bytes(&self) -> Vec<u8> {
        let mut command = Command::new(if self.mysql.is_some() { "mysqldump" } else { "cat" });
        match &self.mysql {
            Some(url) => command
                .args(["--no-defaults", "--single-transaction", "-h", url.host_str().unwrap(), "-u", url.username()])
                .args(["-P", &url.port().unwrap_or(3306).to_string(), &url.path()[1..]])
                .env("MYSQL_PWD", url.password().unwrap_or_default()),
            None => command.args(["irdb.sqlite", "irdb.sqlite-wal"].map(|name| self.path(name))),
        };
        let output = command.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// Of a statement with one column.
    pub async fn texts(&self, select: &str) -> Vec<String> {
        on_either!(self, select, row => row.get_unchecked::<String, _>(0))
    }

    /// `from` is a statement's part after `FROM`.
    pub async fn count(&self, from: &str) -> i64 {
        let counts: Vec<i64> = on_either!(self, format!("SELECT COUNT(*) FROM {from}"), row => row.get::<i64, _>(0));
        counts[0]
    }
}
