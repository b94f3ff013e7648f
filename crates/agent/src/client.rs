//! Calls IRDB's public API.

use std::{
    env, fs,
    io::{BufReader, Read},
    path::Path,
    time::Duration,
};

use anyhow::{Context, Result};
use irdb_core::Ip;
use reqwest::{
    Certificate, StatusCode, Url,
    blocking::{self, RequestBuilder},
    header::CONTENT_TYPE,
    redirect::Policy,
};
use serde::{Serialize, de::DeserializeOwned};

use crate::config::ApiUrl;

/// A follower's request is held for up to this many seconds.
pub const LONGEST_WAIT: u64 = 25;
/// Room for a list of over ten million entries.
const LONGEST_REPLY: u64 = 256 << 20;
const PROXY_VARIABLES: [&str; 6] = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"];

#[derive(Clone)]
pub struct Client {
    http: blocking::Client,
    url: Url,
    token: String,
}

/// IRDB, or a proxy in front of it, has answered with a failure.
#[derive(Debug)]
pub struct Refusal(pub StatusCode);

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0.as_u16() {
            401 | 403 => write!(f, "IRDB refuses this host's token ({})", self.0),
            _ => write!(f, "the answer was {}", self.0),
        }
    }
}

impl std::error::Error for Refusal {}

impl Client {
    pub fn new(ApiUrl(url): &ApiUrl, ca_file: Option<&Path>, token: &str) -> Result<Self> {
        #[expect(deprecated, reason = "the API uses ring too, which builds without CMake")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let mut builder = blocking::Client::builder()
            .user_agent(concat!("irdb-agent/", env!("CARGO_PKG_VERSION")))
            .redirect(Policy::none())
            .connect_timeout(Duration::from_secs(5))
            // The API closes idle connections after ten seconds, and a request sent just then would fail.
            .pool_idle_timeout(Duration::from_secs(5))
            .timeout(Duration::from_secs(LONGEST_WAIT + 20));
        if let Some(path) = ca_file {
            let read = || anyhow::Ok(Certificate::from_pem_bundle(&fs::read(path)?)?);
            builder = builder.tls_certs_merge(read().with_context(|| format!("cannot read {}", path.display()))?);
        }
        Ok(Self { http: builder.build()?, url: url.clone(), token: token.to_owned() })
    }

    pub fn with_token(&self, token: &str) -> Self {
        Self { token: token.to_owned(), ..self.clone() }
    }

    /// Those that its requests go to now: IRDB's own, and those of any proxy.
    pub fn addresses(&self) -> Vec<Ip> {
        let proxies = PROXY_VARIABLES.into_iter().filter_map(|name| Url::parse(&env::var(name).ok()?).ok());
        let resolved = proxies.chain([self.url.clone()]).filter_map(|url| url.socket_addrs(|| Some(0)).ok());
        resolved.flatten().map(|address| address.ip().into()).collect()
    }

    /// `route` follows `/api/v1/`.
    pub fn get<T: DeserializeOwned>(&self, route: &str) -> Result<T> {
        self.send(self.http.get(format!("{}api/v1/{route}", self.url)))?.context("the answer is empty")
    }

    /// `None` for an answer that has no body.
    pub fn post<T: DeserializeOwned>(&self, route: &str, body: &impl Serialize) -> Result<Option<T>> {
        let request = self.http.post(format!("{}api/v1/{route}", self.url));
        self.send(request.header(CONTENT_TYPE, "application/json").body(serde_json::to_vec(body)?))
    }

    fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<Option<T>> {
        let reply = request.bearer_auth(&self.token).send().map_err(reqwest::Error::without_url)?;
        match reply.status() {
            StatusCode::NO_CONTENT => Ok(None),
            status if status.is_success() => {
                let body = BufReader::new(reply.take(LONGEST_REPLY));
                serde_json::from_reader(body).map(Some).context("the answer is cut short, or is not IRDB's")
            }
            status => Err(Refusal(status).into()),
        }
    }
}
