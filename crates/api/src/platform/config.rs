//! Every variable that the API reads, with its default and its bounds.

use std::{collections::BTreeMap, net::SocketAddr, path::PathBuf};

use irdb_core::{IpSet, Role, wire::GeoipProvider, word_enum};
use irdb_service::{logging::Logging, secret::Secret, settings::Settings};
use url::Url;

word_enum!(Driver { Sqlite = "sqlite", MySql = "mysql" });
word_enum!(Synchronous { Normal = "normal", Full = "full" });
word_enum!(SslMode {
    Disabled = "disabled",
    Preferred = "preferred",
    Required = "required",
    VerifyCa = "verify_ca",
    VerifyIdentity = "verify_identity",
});

const MAX_RATE: u32 = 100_000_000;
const MAX_DAYS: u32 = 36_500;
/// 24 days. ipset takes no timeout of 25.
const MAX_DECISION_SECONDS: u32 = 2_073_600;

#[derive(Debug)]
pub struct Config {
    pub logging: Logging,
    pub listen: SocketAddr,
    pub app_secret: Secret,
    pub service_token: Option<Secret>,
    pub internal_token: Option<Secret>,
    pub trusted_proxies: IpSet,
    pub ui_origin: Url,
    pub rate_limit: u32,
    pub check_rate_limit: u32,
    pub default_role: Option<Role>,
    pub cutoff_days: u32,
    pub feed_stale_days: u32,
    pub feed_allow_private_urls: bool,
    pub feed_contact: Option<String>,
    pub webhook_allow_private_urls: bool,
    pub decision_seconds: u32,
    pub database: DatabaseConfig,
    pub jobs: JobsConfig,
    pub geoip: GeoipConfig,
    /// Each variable's value in force, with secrets masked.
    pub effective: BTreeMap<String, Option<String>>,
}

#[derive(Debug)]
pub struct DatabaseConfig {
    pub driver: Driver,
    pub sqlite_path: PathBuf,
    pub sqlite_synchronous: Synchronous,
    pub mysql_host: String,
    pub mysql_port: u16,
    pub mysql_database: String,
    pub mysql_username: String,
    pub mysql_password: Option<Secret>,
    pub mysql_ssl_mode: SslMode,
    pub mysql_ssl_ca: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug)]
pub struct JobsConfig {
    pub recompute_interval_seconds: u32,
    pub recompute_max_seconds: u32,
    pub recompute_max_rows: u32,
    pub audit_retention_days: u32,
    pub geoip_interval_days: u32,
    pub report_retention_days: Option<u32>,
    pub metadata_retention_days: Option<u32>,
    pub list_history_days: u32,
}

#[derive(Clone, Debug)]
pub struct GeoipConfig {
    pub enabled: bool,
    pub provider: GeoipProvider,
    pub country_path: PathBuf,
    pub asn_path: PathBuf,
    pub account_id: Option<String>,
    pub license_key: Option<Secret>,
    pub mirror: Option<Url>,
}

impl Config {
    pub fn read(mut settings: Settings) -> anyhow::Result<Self> {
        let is_one_tenant = settings.optional_url("OIDC_ISSUER").is_some_and(|issuer| is_one_entra_tenant(&issuer));
        let default_role =
            settings.text("OIDC_DEFAULT_ROLE", if is_one_tenant { "viewer" } else { "none" }).to_lowercase();
        if default_role != "none" && default_role.parse::<Role>().is_err() {
            settings.problem("OIDC_DEFAULT_ROLE", "must be one of: none, viewer, operator, admin");
        }

        let cutoff_days = settings.number("SCORE_REPORT_HARD_CUTOFF_DAYS", 365, 1..=MAX_DAYS);
        let jobs = JobsConfig::read(&mut settings);
        if jobs.report_retention_days.is_some_and(|days| days < cutoff_days) {
            let problem = format!(
                "must be at least SCORE_REPORT_HARD_CUTOFF_DAYS ({cutoff_days}), because a report is kept for as \
                 long as it counts; lower both to keep reports for less"
            );
            settings.problem("REPORT_RETENTION_DAYS", problem);
        }
        Ok(Self {
            logging: Logging::read(&mut settings),
            listen: settings.listen_address("API_LISTEN", 8081),
            app_secret: settings.own_secret("APP_SECRET").unwrap_or_default(),
            service_token: settings.own_secret("UI_SERVICE_TOKEN"),
            internal_token: settings.own_secret("INTERNAL_JOB_TOKEN"),
            trusted_proxies: settings.networks("TRUSTED_PROXIES"),
            ui_origin: settings.url("UI_ORIGIN", "http://localhost:8080"),
            rate_limit: settings.number("API_RATE_LIMIT_PER_SECOND", 60, 1..=MAX_RATE),
            check_rate_limit: settings.number("API_CHECK_RATE_LIMIT_PER_SECOND", 10_000, 1..=MAX_RATE),
            default_role: default_role.parse().ok(),
            cutoff_days,
            feed_stale_days: settings.number("FEED_STALE_DAYS", 14, 1..=MAX_DAYS),
            feed_allow_private_urls: settings.flag("FEED_ALLOW_PRIVATE_URLS", false),
            feed_contact: settings.optional("FEED_CONTACT", contact),
            webhook_allow_private_urls: settings.flag("WEBHOOK_ALLOW_PRIVATE_URLS", false),
            decision_seconds: settings.number(
                "CROWDSEC_DECISION_SECONDS",
                MAX_DECISION_SECONDS,
                8..=MAX_DECISION_SECONDS,
            ),
            database: DatabaseConfig::read(&mut settings),
            jobs,
            geoip: GeoipConfig::read(&mut settings),
            effective: settings.finish()?,
        })
    }
}

impl DatabaseConfig {
    fn read(settings: &mut Settings) -> Self {
        let driver = settings.word("DB_DRIVER", Driver::Sqlite);
        let mut for_mysql = |name: &str| {
            if driver == Driver::MySql {
                settings.require(name, "when DB_DRIVER is mysql");
            }
            settings.optional_text(name).unwrap_or_default()
        };
        Self {
            driver,
            mysql_host: for_mysql("DB_MYSQL_HOST"),
            mysql_database: for_mysql("DB_MYSQL_DATABASE"),
            mysql_username: for_mysql("DB_MYSQL_USERNAME"),
            mysql_port: settings.number("DB_MYSQL_PORT", 3306, 1..=u16::MAX.into()) as u16,
            mysql_password: settings.secret("DB_MYSQL_PASSWORD"),
            mysql_ssl_mode: settings.word("DB_MYSQL_SSL_MODE", SslMode::Preferred),
            mysql_ssl_ca: settings.optional_text("DB_MYSQL_SSL_CA").map(PathBuf::from),
            sqlite_path: settings.text("DB_SQLITE_PATH", "data/irdb.sqlite").into(),
            sqlite_synchronous: settings.word("DB_SQLITE_SYNCHRONOUS", Synchronous::Full),
        }
    }
}

impl JobsConfig {
    fn read(settings: &mut Settings) -> Self {
        Self {
            recompute_interval_seconds: settings.number("SCORE_RECOMPUTE_INTERVAL_SECONDS", 300, 1..=31_536_000),
            recompute_max_seconds: settings.number("JOB_RECOMPUTE_MAX_RUNTIME_SECONDS", 240, 1..=86_400),
            recompute_max_rows: settings.number("JOB_RECOMPUTE_MAX_ROWS_PER_TICK", 5000, 1..=1_000_000),
            audit_retention_days: settings.number("JOB_AUDIT_RETENTION_DAYS", 180, 1..=MAX_DAYS),
            geoip_interval_days: settings.number("JOB_GEOIP_REFRESH_INTERVAL_DAYS", 7, 1..=MAX_DAYS),
            report_retention_days: settings.optional_number("REPORT_RETENTION_DAYS", 1..=MAX_DAYS),
            metadata_retention_days: settings.optional_number("REPORT_METADATA_RETENTION_DAYS", 1..=MAX_DAYS),
            list_history_days: settings.number("LIST_HISTORY_RETENTION_DAYS", 30, 1..=MAX_DAYS),
        }
    }
}

impl GeoipConfig {
    fn read(settings: &mut Settings) -> Self {
        Self {
            enabled: settings.flag("GEOIP_ENABLED", true),
            provider: settings.word("GEOIP_PROVIDER", GeoipProvider::Maxmind),
            country_path: settings.text("GEOIP_COUNTRY_DB", "data/geoip/GeoLite2-Country.mmdb").into(),
            asn_path: settings.text("GEOIP_ASN_DB", "data/geoip/GeoLite2-ASN.mmdb").into(),
            account_id: settings.optional_text("MAXMIND_ACCOUNT_ID"),
            license_key: settings.secret("MAXMIND_LICENSE_KEY"),
            mirror: settings.optional_url("GEOIP_DOWNLOAD_BASE_URL"),
        }
    }
}

/// Only then is everyone who can sign in a member of the organisation. With Google, say, that is anyone at all.
fn is_one_entra_tenant(issuer: &Url) -> bool {
    const HOSTS: [&str; 3] = ["login.microsoftonline.com", "login.microsoftonline.us", "sts.windows.net"];
    const PERSONAL_ACCOUNTS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";
    let tenant = issuer.path().split('/').nth(1).unwrap_or_default();
    let is_guid = tenant.len() == 36 && tenant.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    issuer.domain().is_some_and(|host| HOSTS.contains(&host))
        && is_guid
        && !tenant.eq_ignore_ascii_case(PERSONAL_ACCOUNTS)
}

/// It becomes part of a header.
fn contact(text: &str) -> Result<String, &'static str> {
    let is_plain = text.len() <= 200 && text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    is_plain.then(|| text.to_owned()).ok_or("must be at most 200 characters of plain ASCII")
}
